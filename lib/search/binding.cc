// SPDX-License-Identifier: GPL-3.0-or-later
#include "search.h"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <tuple>

namespace py = pybind11;
using namespace coopsense::search;

namespace {

// Python runs its signal handlers only when it is given the chance, and Ctrl-C is one.
void check_signals()
{
    const py::gil_scoped_acquire locked;
    if (PyErr_CheckSignals())
        throw py::error_already_set();
}

} // namespace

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
           std::int64_t work,
           py::handle progress) {
            std::vector<SymmetricRuler> rulers;
            for (const auto& [scale, shift, leaders] : start)
                rulers.push_back({ scale, shift, leaders });
            const auto tell = [&](std::int64_t done) {
                const py::gil_scoped_acquire locked;
                check_signals();
                if (!progress.is_none())
                    progress(done);
            };
            const auto result = tabu(block_length, multiplier, needed, rulers, seed, work, tell);
            return std::tuple(result.missing, result.rulers, result.work);
        },
        unlocked);
    module.def(
        "beam",
        [](int block_length, int cosets, int groups, std::uint64_t seed, std::int64_t work) {
            return beam(block_length, cosets, groups, seed, work, check_signals);
        },
        unlocked);
    module.def(
        "exhaustive",
        [](int block_length, int cosets, int groups, std::int64_t work) {
            const auto result = exhaustive(block_length, cosets, groups, work, check_signals);
            return std::tuple(result.finished, result.rulers);
        },
        unlocked);
}
