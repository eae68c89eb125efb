// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coopsense/correlation_estimator.h>
#include <gnuradio/coopsense/coset_selector.h>
#include <gnuradio/coopsense/outlet.h>
#include <gnuradio/coopsense/sensor.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>

namespace py = pybind11;
using namespace gr::coopsense;

namespace {

//! Whether anything but the Python `block` itself holds its C++ half: a flowgraph, or a
//! connect() that has fetched that half and not yet handed it over.
bool is_in_use(const py::object& block)
{
    const py::object gateway = block.attr("gateway");
    // Always there are the Python object's share, and the references of `block` and `gateway`.
    return gateway.cast<gr::basic_block&>().weak_from_this().use_count() > 1 ||
           gateway.ref_count() > 2;
}

template <typename T>
using flat_array = py::array_t<T, py::array::c_style | py::array::forcecast>;

pmt::pmt_t array_to_pmt(const py::array& array)
{
    switch (array.dtype().kind()) {
    case 'c':
        if (array.itemsize() == sizeof(std::complex<float>))
            return pmt::init_c32vector(array.size(), flat_array<std::complex<float>>(array).data());
        return pmt::init_c64vector(array.size(), flat_array<std::complex<double>>(array).data());
    case 'i':
        return pmt::init_s32vector(array.size(), flat_array<int32_t>(array).data());
    default:
        return pmt::init_f64vector(array.size(), flat_array<double>(array).data());
    }
}

pmt::pmt_t to_pmt(const py::handle& value)
{
    if (py::isinstance<py::bool_>(value))
        return pmt::from_bool(value.cast<bool>());
    if (py::isinstance<py::int_>(value))
        return value < py::int_(1L << 30) ? pmt::from_long(value.cast<long>())
                                          : pmt::from_uint64(value.cast<uint64_t>());
    if (py::isinstance<py::float_>(value))
        return pmt::from_double(value.cast<double>());
    if (py::isinstance<py::str>(value))
        return pmt::intern(value.cast<std::string>());
    if (py::isinstance<py::bytes>(value)) {
        const auto bytes = value.cast<std::string>();
        return pmt::init_u8vector(bytes.size(), reinterpret_cast<const uint8_t*>(bytes.data()));
    }
    return array_to_pmt(value.cast<py::array>());
}

template <typename T>
py::object to_array(const pmt::pmt_t& vector)
{
    size_t bytes = 0;
    const void* elements = pmt::length(vector) ? pmt::uniform_vector_elements(vector, bytes) : "";
    return py::array_t<T>(bytes / sizeof(T), static_cast<const T*>(elements));
}

py::object to_python(const pmt::pmt_t& value)
{
    if (pmt::is_symbol(value))
        return py::str(pmt::symbol_to_string(value));
    if (pmt::is_real(value))
        return py::float_(pmt::to_double(value));
    if (pmt::is_integer(value))
        return py::int_(pmt::to_long(value));
    if (pmt::is_uint64(value))
        return py::int_(pmt::to_uint64(value));
    if (pmt::is_bool(value))
        return py::bool_(pmt::to_bool(value));
    if (pmt::is_f64vector(value))
        return to_array<double>(value);
    if (pmt::is_c64vector(value))
        return to_array<std::complex<double>>(value);
    if (pmt::is_c32vector(value))
        return to_array<std::complex<float>>(value);
    if (pmt::is_s32vector(value))
        return to_array<int32_t>(value);
    if (pmt::is_u8vector(value))
        return to_array<uint8_t>(value).attr("tobytes")();
    return py::none();
}

/*!
 * A PDU from a dict and a vector. Values are bool, int, float, str, bytes or flat arrays.
 * PMT's own Python converters go element by element, too slowly for thousands of reports a second.
 */
pmt::pmt_t pack_pdu(const py::dict& meta, const py::object& data)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto& [key, value] : meta)
        dict = pmt::dict_add(dict, to_pmt(key), to_pmt(value));
    return pmt::cons(dict, to_pmt(data));
}

//! The reverse. A value of any other type becomes None.
py::tuple unpack_pdu(const pmt::pmt_t& pdu)
{
    if (!pdu || !pmt::is_pair(pdu))
        throw py::value_error("it is not a PDU");
    py::dict meta;
    for (auto rest = pmt::car(pdu); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const auto item = pmt::car(rest);
        if (pmt::is_pair(item) && pmt::is_symbol(pmt::car(item)))
            meta[to_python(pmt::car(item))] = to_python(pmt::cdr(item));
    }
    return py::make_tuple(meta, to_python(pmt::cdr(pdu)));
}

} // namespace

PYBIND11_MODULE(_blocks, module)
{
    // These register the base classes and the argument types.
    py::module::import("gnuradio.gr");
    py::module::import("gnuradio.coopsense._kernel");

    py::class_<coset_selector,
               gr::sync_decimator,
               gr::sync_block,
               gr::block,
               gr::basic_block,
               coset_selector::sptr>(module, "coset_selector")
        .def(py::init(&coset_selector::make));

    // A setter waits for work(), which must not stall every Python block meanwhile.
    const py::call_guard<py::gil_scoped_release> unlocked;
    py::class_<report_source, gr::block, gr::basic_block, std::shared_ptr<report_source>>(
        module, "report_source")
        .def("set_sample_rate", &report_source::set_sample_rate, py::arg("sample_rate"), unlocked)
        .def("sample_rate", &report_source::sample_rate, unlocked)
        .def("set_center_freq", &report_source::set_center_freq, py::arg("center_freq"), unlocked)
        .def("center_freq", &report_source::center_freq, unlocked)
        .def("invalid_blocks", &report_source::invalid_blocks, unlocked);

    py::class_<correlation_estimator, report_source, correlation_estimator::sptr>(
        module, "correlation_estimator", py::multiple_inheritance())
        .def(py::init(&correlation_estimator::make));

    py::class_<sensor, report_source, sensor::sptr>(module, "sensor", py::multiple_inheritance())
        .def(py::init(&sensor::make))
        .def("_reconfigure", &sensor::reconfigure, unlocked);

    py::class_<outlet>(module, "outlet")
        .def(py::init<>())
        .def_static("senders_port", &outlet::senders_port)
        .def_static("queue_length", &outlet::queue_length)
        .def("open", &outlet::open)
        .def("close", &outlet::close)
        .def("congested", &outlet::congested);

    module.def("is_in_use", &is_in_use);
    module.def("pack_pdu", &pack_pdu);
    module.def("unpack_pdu", &unpack_pdu);
}
