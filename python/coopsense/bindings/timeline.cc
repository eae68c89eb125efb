// SPDX-License-Identifier: GPL-3.0-or-later
// The loops behind spectrograms, of samples and of logs.
#include "arrays.h"
#include "timeline/box_search.h"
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

//! `by_bin` has the level, the floor, the ceiling and the errors; `tiles` the limits and scatters.
py::list search_boxes(const array_of<float>& psd,
                      const std::optional<array_of<float>>& leakage,
                      py::array_t<bool, py::array::c_style> taken,
                      const array_of<float>& scales,
                      const array_of<int>& runs,
                      const array_of<float>& by_bin,
                      const array_of<float>& variances,
                      bool exact,
                      const array_of<float>& tiles)
{
    const int slices = psd.shape(0), bins = psd.shape(1);
    if (taken.size() != psd.size() || (leakage && leakage->size() != psd.size()) ||
        scales.size() != slices || runs.size() != slices || by_bin.shape(1) != bins ||
        variances.size() <= bins || 1 << tiles.shape(2) > 2 * bins)
        throw std::invalid_argument("the arrays of a spectrogram must agree in size");
    py::list boxes;
    for (const found_box& b : find_boxes({ slices,
                                           bins,
                                           psd.data(),
                                           leakage ? leakage->data() : nullptr,
                                           taken.mutable_data(),
                                           scales.data(),
                                           runs.data(),
                                           by_bin.data(0),
                                           by_bin.data(1),
                                           by_bin.data(2),
                                           by_bin.data(3),
                                           variances.data(),
                                           exact,
                                           tiles.data(0),
                                           tiles.data(1),
                                           int(tiles.shape(1)),
                                           int(tiles.shape(2)) }))
        boxes.append(py::make_tuple(b.first,
                                    b.last,
                                    b.low,
                                    b.high,
                                    b.peak,
                                    b.score,
                                    b.lower,
                                    b.upper,
                                    b.peak_excess,
                                    b.excess,
                                    b.missed_first,
                                    b.missed_last));
    return boxes;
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
    module.def("find_boxes", &search_boxes);
    module.def("parse_log", &log_arrays);
}
