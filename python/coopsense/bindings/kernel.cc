// SPDX-License-Identifier: GPL-3.0-or-later
// The correlation kernel on arrays. It loads without GNU Radio's Python modules, which is quicker.
#include "kernel/sample_and_correlate.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::coopsense;

namespace {

//! A sensor that takes chunks of any length.
class array_sensor
{
public:
    array_sensor(const sensor_config& config, product_method method)
        : d_sampler(config),
          d_correlator(config, method)
    {
    }

    void feed(const py::array& samples, sample_type type)
    {
        if (!(samples.flags() & py::array::c_style) || samples.nbytes() % sample_size(type))
            throw std::invalid_argument("samples must be contiguous and whole");
        const char* next = static_cast<const char*>(samples.data());
        size_t left = samples.nbytes();
        const py::gil_scoped_release unlocked;

        const size_t block_size = d_sampler.block_size(type);
        if (!d_partial.empty()) {
            if (type != d_partial_type)
                throw std::invalid_argument("the sample type changed within a block");
            const size_t taken = std::min(left, block_size - d_partial.size());
            d_partial.insert(d_partial.end(), next, next + taken);
            next += taken;
            left -= taken;
            if (d_partial.size() < block_size)
                return;
            sample_and_correlate(d_partial.data(), type, 1, d_sampler, d_correlator);
        }
        sample_and_correlate(next, type, left / block_size, d_sampler, d_correlator);
        d_partial.assign(next + left - left % block_size, next + left);
        d_partial_type = type;
    }

    void interrupt()
    {
        d_partial.clear();
        d_correlator.interrupt();
    }

    measurement take() { return d_correlator.take(); }

private:
    coset_sampler d_sampler;
    correlator d_correlator;
    std::vector<char> d_partial;
    sample_type d_partial_type = sample_type::cf32;
};

template <typename T>
py::array_t<T> to_array(const std::vector<T>& values)
{
    return py::array_t<T>(values.size(), values.data());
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

    py::class_<sensor_config>(module, "sensor_config")
        .def(py::init<>())
        .def_readwrite("block_length", &sensor_config::block_length)
        .def_readwrite("groups", &sensor_config::groups)
        .def_readwrite("hop", &sensor_config::hop)
        .def_readwrite("fingerprint", &sensor_config::fingerprint)
        .def_readwrite("index", &sensor_config::index)
        .def_readwrite("bins", &sensor_config::bins)
        .def_readwrite("dwell", &sensor_config::dwell)
        .def_readwrite("blocks_per_report", &sensor_config::blocks_per_report)
        .def_readwrite("remove_dc", &sensor_config::remove_dc)
        .def_readwrite("sample_rate", &sensor_config::sample_rate)
        .def_readwrite("center_freq", &sensor_config::center_freq);

    py::class_<measurement>(module, "measurement")
        .def_readonly("groups", &measurement::groups)
        .def_property_readonly("sums", [](const measurement& m) { return to_array(m.sums); })
        .def_property_readonly("counts", [](const measurement& m) { return to_array(m.counts); })
        .def_readonly("blocks", &measurement::blocks)
        .def_readonly("invalid", &measurement::invalid)
        .def_readonly("breaks", &measurement::breaks)
        .def_readonly("samples", &measurement::samples)
        .def_readonly("energy", &measurement::energy);

    py::class_<array_sensor>(module, "array_sensor")
        .def(py::init<const sensor_config&, product_method>())
        .def("feed", &array_sensor::feed)
        .def("interrupt", &array_sensor::interrupt)
        .def("take", &array_sensor::take);
}
