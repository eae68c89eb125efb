// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "correlator.h"
#include "coset_sampler.h"

namespace gr::coopsense {

//! Passes whole blocks of full-rate samples through `sampler` into `sums`, a cacheful at a time.
inline void sample_and_correlate(
    const void* samples, sample_type type, int64_t blocks, coset_sampler& sampler, correlator& sums)
{
    constexpr int scratch_samples = 1024;
    thread_local aligned_samples vectors;
    vectors.resize(std::max(scratch_samples, sampler.vector_length()));
    const int64_t at_once = vectors.size() / sampler.vector_length();
    for (int64_t done = 0; done < blocks; done += at_once) {
        const int64_t count = std::min(at_once, blocks - done);
        sampler.gather(static_cast<const char*>(samples) + done * sampler.block_size(type),
                       type,
                       count,
                       vectors.data());
        sums.push(vectors.data(), count);
    }
}

} // namespace gr::coopsense
