// SPDX-License-Identifier: GPL-3.0-or-later
#include "coset_sampler.h"

#include <cstring>

namespace gr::coopsense {
namespace {

// Each coset sweeps this many blocks in turn, so lines that cosets share are still at hand.
constexpr int64_t blocks_in_cache = 64;

template <typename T>
struct iq {
    T i, q;
};

//! One 8-byte move, where assignment would make two.
void store(const gr_complex& in, gr_complex& out) { std::memcpy(&out, &in, sizeof out); }
void store(iq<int16_t> in, gr_complex& out) { out = { in.i / 32768.f, in.q / 32768.f }; }
void store(iq<int8_t> in, gr_complex& out) { out = { in.i / 128.f, in.q / 128.f }; }
void store(iq<uint8_t> in, gr_complex& out)
{
    out = { (in.i - 127.5f) / 128.f, (in.q - 127.5f) / 128.f };
}

//! Copies one coset of `count` blocks, and meanwhile fetches the coset at `soon` into the cache.
template <typename T>
void gather_coset(
    const T* in, const T* soon, size_t block_length, size_t count, gr_complex* out, size_t stride)
{
#pragma GCC unroll 4
    for (size_t n = 0; n < count; n++) {
        __builtin_prefetch(soon + n * block_length);
        store(in[n * block_length], out[n * stride]);
    }
}

} // namespace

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
        d_schedule.advance(run);
        const auto& next = d_groups[d_schedule.group()];
        for (size_t m = 0; m < cosets.size(); m++) {
            // The processor cannot foresee a hop, and does not fetch across pages by itself.
            const T* soon = run < blocks && m < next.size()
                                ? samples + run * d_block_length + next[m]
                                : samples + cosets[m];
            gather_coset(
                samples + cosets[m], soon, d_block_length, run, vectors + m, d_vector_length);
        }
        samples += run * d_block_length;
        vectors += run * d_vector_length;
        blocks -= run;
    }
}

} // namespace gr::coopsense
