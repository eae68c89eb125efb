// SPDX-License-Identifier: GPL-3.0-or-later
// The loops that a fusion centre runs for every sensor, and that NumPy makes too slow.
#pragma once

#include <pybind11/numpy.h>

namespace py = pybind11;

//! A frame's arrays may lie anywhere, so the loops ask for an aligned copy if they need one.
template <typename T>
using array_of = py::
    array_t<T, py::array::c_style | py::array::forcecast | py::detail::npy_api::NPY_ARRAY_ALIGNED_>;

void bind_array_loops(py::module& module);
void bind_batch_loops(py::module& module);
void bind_timeline(py::module& module);
