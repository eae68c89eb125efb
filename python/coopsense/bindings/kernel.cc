// SPDX-License-Identifier: GPL-3.0-or-later
// The correlation kernel on arrays. It loads without GNU Radio's Python modules, which is quicker.
#include "arrays.h"
#include "kernel/meter.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

using namespace gr::coopsense;

namespace {

void feed(meter& sensor, const py::array& samples, sample_type type)
{
    if (!(samples.flags() & py::array::c_style) || samples.nbytes() % sample_size(type))
        throw std::invalid_argument("samples must be contiguous and whole");
    const item_span items{ samples.data(), samples.nbytes() / sample_size(type), type };
    const py::gil_scoped_release unlocked;
    sensor.feed(items);
}

void feed_vectors(meter& sensor, const py::array_t<gr_complex, py::array::c_style>& vectors)
{
    const item_span items{
        vectors.data(), vectors.shape(0), sample_type::cf32, int(vectors.shape(1))
    };
    const py::gil_scoped_release unlocked;
    sensor.feed_vectors(items);
}

//! A getter that copies one of a measurement's vectors into an array.
template <typename T>
auto copy_of(std::vector<T> measurement::*member)
{
    return [member](const measurement& measured) {
        return py::array_t<T>((measured.*member).size(), (measured.*member).data());
    };
}

} // namespace

PYBIND11_MODULE(_kernel, module)
{
    py::enum_<sample_type>(module, "sample_type")
        .value("cf32", sample_type::cf32)
        .value("cs16", sample_type::cs16)
        .value("cs8", sample_type::cs8)
        .value("cu8", sample_type::cu8);

    py::enum_<product_method>(module, "product_method")
        .value("cheapest", product_method::cheapest)
        .value("direct", product_method::direct)
        .value("fft", product_method::fft);

    py::enum_<reporting>(module, "reporting")
        .value("periodic", reporting::periodic)
        .value("on_demand", reporting::on_demand);

    py::class_<sensor_config>(module, "sensor_config")
        .def(py::init<>())
        .def(py::init<const sensor_config&>())
        .def_readwrite("block_length", &sensor_config::block_length)
        .def_readwrite("groups", &sensor_config::groups)
        .def_readwrite("hop", &sensor_config::hop)
        .def_readwrite("dither", &sensor_config::dither)
        .def_readwrite("share", &sensor_config::share)
        .def_readwrite("window", &sensor_config::window)
        .def_readwrite("name", &sensor_config::name)
        .def_readwrite("site", &sensor_config::site)
        .def_readwrite("fingerprint", &sensor_config::fingerprint)
        .def_readwrite("index", &sensor_config::index)
        .def_readwrite("bins", &sensor_config::bins)
        .def_readwrite("dwell", &sensor_config::dwell)
        .def_readwrite("blocks_per_report", &sensor_config::blocks_per_report)
        .def_readwrite("batched", &sensor_config::batched)
        .def_readwrite("remove_dc", &sensor_config::remove_dc)
        .def_readwrite("sample_rate", &sensor_config::sample_rate)
        .def_readwrite("center_freq", &sensor_config::center_freq);

    py::class_<measurement>(module, "measurement")
        .def_readonly("groups", &measurement::groups)
        .def_property_readonly("sums", copy_of(&measurement::sums))
        .def_property_readonly("powers", copy_of(&measurement::powers))
        .def_property_readonly("counts", copy_of(&measurement::counts))
        .def_property_readonly("batch_sums", copy_of(&measurement::batch_sums))
        .def_property_readonly("batch_counts", copy_of(&measurement::batch_counts))
        .def_readonly("blocks", &measurement::blocks)
        .def_readonly("invalid", &measurement::invalid)
        .def_readonly("breaks", &measurement::breaks)
        .def_readonly("samples", &measurement::samples)
        .def_readonly("clipped", &measurement::clipped)
        .def_readonly("energy", &measurement::energy);

    py::class_<meter>(module, "meter")
        .def(py::init(&meter::make))
        .def("feed", &feed)
        .def("feed_vectors", &feed_vectors)
        .def("restart", &meter::restart)
        .def("realign", &meter::realign)
        .def("interrupt", &meter::interrupt)
        .def("take", &meter::take);

    bind_array_loops(module);
    bind_batch_loops(module);
    bind_timeline(module);
}
