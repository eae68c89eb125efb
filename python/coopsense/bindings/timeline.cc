// SPDX-License-Identifier: GPL-3.0-or-later
// The loops behind spectrograms, of samples and of logs.
#include "arrays.h"
#include "timeline/log_rows.h"
#include "timeline/slicer.h"

#include <pybind11/stl.h>

using namespace gr::coopsense;

namespace {

using rows = py::array_t<float, py::array::c_style>;

//! Feeds all of `samples`, and ends a slice at each of `cuts`, in a row of the three results.
void cut(slicer& sensor,
         const py::array& samples,
         sample_type type,
         const array_of<int64_t>& cuts,
         rows psd,
         rows folded,
         rows weights)
{
    const item_span items{ samples.data(), samples.nbytes() / sample_size(type), type };
    int64_t done = 0;
    for (py::ssize_t n = 0; n < cuts.size(); done = cuts.at(n++)) {
        sensor.feed(items.first(std::min(cuts.at(n), items.count)).after(done));
        weights.mutable_at(n) = sensor.take(psd.mutable_data(n), folded.mutable_data(n));
    }
    sensor.feed(items.after(done));
}

py::tuple log_arrays(std::string_view text, bool with_levels)
{
    const log_rows read = parse_log(text, with_levels);
    return py::make_tuple(py::array_t<double>(read.headings.size(), read.headings.data()),
                          py::array_t<float>(read.levels.size(), read.levels.data()),
                          read.unread);
}

} // namespace

void bind_timeline(py::module& module)
{
    py::class_<slicer>(module, "slicer")
        .def(py::init(&slicer::make))
        .def("cut", &cut)
        .def("interrupt", &slicer::interrupt);
    module.def("parse_log", &log_arrays);
}
