// SPDX-License-Identifier: GPL-3.0-or-later
// PMT's own Python converters go element by element, too slowly for thousands of reports a second.
#pragma once

#include <pmt/pmt.h>
#include <pybind11/pybind11.h>

//! A PDU from a dict and a vector. Values are bool, int, float, str, bytes or flat arrays.
pmt::pmt_t pack_pdu(const pybind11::dict& meta, const pybind11::object& data);

//! The reverse. A value of any other type becomes None.
pybind11::tuple unpack_pdu(const pmt::pmt_t& pdu);
