// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <cstring>

namespace gr::coopsense {

template <typename T>
struct iq {
    T i, q;
};

//! One 8-byte move, where assignment would make two.
inline void store(const gr_complex& in, gr_complex& out) { std::memcpy(&out, &in, sizeof out); }
inline void store(iq<int16_t> in, gr_complex& out) { out = { in.i / 32768.f, in.q / 32768.f }; }
inline void store(iq<int8_t> in, gr_complex& out) { out = { in.i / 128.f, in.q / 128.f }; }
inline void store(iq<uint8_t> in, gr_complex& out)
{
    out = { (in.i - 127.5f) / 128.f, (in.q - 127.5f) / 128.f };
}

//! Copies `count` evenly spaced samples, scaling integers to a full scale of 1.
template <typename T>
void copy_strided(const T* in, size_t in_stride, size_t count, gr_complex* out, size_t out_stride)
{
#pragma GCC unroll 4
    for (size_t n = 0; n < count; n++)
        store(in[n * in_stride], out[n * out_stride]);
}

} // namespace gr::coopsense
