// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::coopsense {

//! Samples that are multiplied side by side: one cache line.
constexpr int lanes = 8;

//! Lane i of channel c at step s is at c * channel_stride + s * step_stride + i.
struct sample_layout {
    int channels;
    size_t channel_stride;
    int steps;
    size_t step_stride;
};

/*!
 * sums[a][b][i] += sum over steps s of x[a][s][i] * conj(y[b][s][i]).
 *
 * VOLK takes one pair at a time, and so waits on memory. This keeps a tile of pairs in
 * registers, which uses each sample that it loads several times.
 */
void add_pair_products(const gr_complex* x,
                       const gr_complex* y,
                       const sample_layout& layout,
                       gr_complex* sums);

//! Whether that runs on AVX2 or AVX-512 here. VOLK_GENERIC turns them off, as it does in VOLK.
bool has_wide_vectors();

} // namespace gr::coopsense
