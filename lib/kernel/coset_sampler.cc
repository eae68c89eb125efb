// SPDX-License-Identifier: GPL-3.0-or-later
#include "coset_sampler.h"

#include "copy_strided.h"

namespace gr::coopsense {

// Each coset sweeps this many blocks in turn, so lines that cosets share are still at hand.
constexpr int64_t blocks_in_cache = 64;

int sample_size(sample_type type)
{
    return type == sample_type::cf32 ? 8 : type == sample_type::cs16 ? 4 : 2;
}

coset_sampler::coset_sampler(const sensor_config& config)
    : d_block_length(config.checked().block_length),
      d_vector_length(config.vector_length()),
      d_groups(config.groups),
      d_schedule(config)
{
}

void coset_sampler::gather(const void* samples,
                           sample_type type,
                           int64_t blocks,
                           gr_complex* vectors)
{
    switch (type) {
    case sample_type::cf32:
        return gather_as(static_cast<const gr_complex*>(samples), blocks, vectors);
    case sample_type::cs16:
        return gather_as(static_cast<const iq<int16_t>*>(samples), blocks, vectors);
    case sample_type::cs8:
        return gather_as(static_cast<const iq<int8_t>*>(samples), blocks, vectors);
    case sample_type::cu8:
        return gather_as(static_cast<const iq<uint8_t>*>(samples), blocks, vectors);
    }
}

template <typename T>
void coset_sampler::gather_as(const T* samples, int64_t blocks, gr_complex* vectors)
{
    while (blocks > 0) {
        const auto& cosets = d_groups[d_schedule.group()];
        const int64_t run = d_schedule.stay(std::min(blocks, blocks_in_cache));
        if (static_cast<int>(cosets.size()) < d_vector_length)
            std::fill_n(vectors, run * d_vector_length, gr_complex{});
        for (size_t m = 0; m < cosets.size(); m++)
            copy_strided(samples + cosets[m], d_block_length, run, vectors + m, d_vector_length);
        samples += run * d_block_length;
        vectors += run * d_vector_length;
        d_schedule.advance(run);
        blocks -= run;
    }
}

} // namespace gr::coopsense
