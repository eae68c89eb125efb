// SPDX-License-Identifier: GPL-3.0-or-later
#include "cross_spectra.h"

#include <cstdlib>
#include <cstring>

namespace gr::coopsense {
namespace {

//! The sums for `Rows` channels of x against one of y stay in registers across the frames.
template <typename Vector, int Rows>
[[gnu::always_inline]] inline void
add_tile(const float* x, const float* y, int frames, size_t row, size_t frame, float* cross)
{
    constexpr int lanes = sizeof(Vector) / sizeof(float);
    for (size_t f = 0; f < row; f += lanes) {
        // I and Q stay interleaved: `same` gathers ii and qq, `swapped` gathers iq and qi.
        Vector same[Rows] = {}, swapped[Rows] = {};
        for (int n = 0; n < frames; n++) {
            Vector b, b_swapped;
            std::memcpy(&b, y + n * frame + f, sizeof b);
            for (int i = 0; i < lanes; i++)
                b_swapped[i] = b[i ^ 1];
            for (int r = 0; r < Rows; r++) {
                Vector a;
                std::memcpy(&a, x + n * frame + r * row + f, sizeof a);
                same[r] += a * b;
                swapped[r] += a * b_swapped;
            }
        }
        for (int r = 0; r < Rows; r++) {
            Vector total, own, other;
            for (int i = 0; i < lanes; i++) {
                own[i] = i & 1 ? swapped[r][i] : same[r][i];
                other[i] = i & 1 ? -swapped[r][i ^ 1] : same[r][i ^ 1];
            }
            std::memcpy(&total, cross + r * frame + f, sizeof total);
            total += own + other;
            std::memcpy(cross + r * frame + f, &total, sizeof total);
        }
    }
}

template <typename Vector>
[[gnu::always_inline]] inline void
add_all(const float* x, const float* y, int frames, int channels, int size, float* cross)
{
    const size_t row = 2 * size_t(size), frame = channels * row;
    for (int a = 0; a < channels;) {
        const int rows = channels - a >= 4 ? 4 : 1;
        for (int b = 0; b < channels; b++) {
            float* out = cross + a * frame + b * row;
            if (rows == 4)
                add_tile<Vector, 4>(x + a * row, y + b * row, frames, row, frame, out);
            else
                add_tile<Vector, 1>(x + a * row, y + b * row, frames, row, frame, out);
        }
        a += rows;
    }
}

using four_floats = float __attribute__((vector_size(16)));
using eight_floats = float __attribute__((vector_size(32)));

void add_portable(const float* x, const float* y, int frames, int channels, int size, float* cross)
{
    add_all<four_floats>(x, y, frames, channels, size, cross);
}

#ifdef __x86_64__
[[gnu::target("avx2,fma")]] void
add_avx2(const float* x, const float* y, int frames, int channels, int size, float* cross)
{
    add_all<eight_floats>(x, y, frames, channels, size, cross);
}
#endif

auto best_kernel()
{
#ifdef __x86_64__
    // The variable that makes VOLK choose its generic kernels does the same here.
    if (!std::getenv("VOLK_GENERIC") && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("fma"))
        return add_avx2;
#endif
    return add_portable;
}

} // namespace

void add_cross_spectra(
    const gr_complex* x, const gr_complex* y, int frames, int channels, int size, gr_complex* cross)
{
    static const auto kernel = best_kernel();
    kernel(reinterpret_cast<const float*>(x),
           reinterpret_cast<const float*>(y),
           frames,
           channels,
           size,
           reinterpret_cast<float*>(cross));
}

} // namespace gr::coopsense
