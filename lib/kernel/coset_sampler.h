// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "schedule.h"

#include <gnuradio/gr_complex.h>

namespace gr::coopsense {

//! Bytes in one complex sample.
int sample_size(sample_type type);

//! Picks the cosets out of whole blocks, and converts only those to complex floats.
class coset_sampler
{
public:
    explicit coset_sampler(const sensor_config& config);

    int vector_length() const { return d_vector_length; }
    size_t block_size(sample_type type) const { return size_t(d_block_length) * sample_size(type); }

    //! Reads `blocks` blocks, and writes as many vectors.
    void gather(const void* samples, sample_type type, int64_t blocks, gr_complex* vectors);

    //! Lets one block go by unread, keeping a hopping sensor in step.
    void skip() { d_schedule.advance(1); }

private:
    template <typename T>
    void gather_as(const T* samples, int64_t blocks, gr_complex* vectors);

    int d_block_length;
    int d_vector_length;
    std::vector<std::vector<int>> d_groups;
    schedule d_schedule;
};

} // namespace gr::coopsense
