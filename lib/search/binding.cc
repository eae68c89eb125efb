// SPDX-License-Identifier: GPL-3.0-or-later
#include "search.h"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <tuple>

namespace py = pybind11;
using namespace coopsense::search;

PYBIND11_MODULE(_search, module)
{
    module.doc() = "The inner loops of coopsense.design. See lib/search/search.h.";
    const py::call_guard<py::gil_scoped_release> unlocked;

    module.def(
        "tabu",
        [](int block_length,
           int multiplier,
           int needed,
           const std::vector<std::tuple<int, int, Ruler>>& start,
           std::uint64_t seed,
           std::int64_t work) {
            std::vector<SymmetricRuler> rulers;
            for (const auto& [scale, shift, leaders] : start)
                rulers.push_back({ scale, shift, leaders });
            const auto result = tabu(block_length, multiplier, needed, rulers, seed, work);
            return std::tuple(result.missing, result.rulers, result.work);
        },
        unlocked);
    module.def("beam", &beam, unlocked);
    module.def(
        "exhaustive",
        [](int block_length, int cosets, int groups, std::int64_t work) {
            const auto result = exhaustive(block_length, cosets, groups, work);
            return std::tuple(result.finished, result.rulers);
        },
        unlocked);
}
