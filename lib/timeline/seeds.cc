// SPDX-License-Identifier: GPL-3.0-or-later
// Tiles of 1, 2, 4, ... slices and bins, which overlap by half. Each size is made from the last.
#include "box_search.h"
#include "kernel/simd.h"

#include <algorithm>
#include <cstdint>

namespace gr::coopsense {
namespace {

constexpr int cells_in_cache = 2048;

//! out[n] = in[Step * n] + in[Step * n + distance]. Returns how many exceed `limit`.
template <int Step>
struct add_pairs {
    template <typename>
    INLINE static int
    run(const float* in, int64_t distance, int64_t count, float limit, float* __restrict out)
    {
        int above = 0;
        for (int64_t n = 0; n < count; n++)
            above += (out[n] = in[Step * n] + in[Step * n + distance]) > limit;
        return above;
    }
};

bool none_above(const float* some, float limit)
{
    return !std::count_if(some, some + 32, [=](float sum) { return sum > limit; });
}

} // namespace

std::vector<seed> find_seeds(const search_input& in, const float* scores, int stride)
{
    std::vector<seed> seeds;
    const int at_once = std::max(cells_in_cache / stride, 1), cells = at_once * stride;
    std::vector<float> one(cells + 2), other(cells + 2);
    thread_local std::vector<float> kept; // every other row of a size: those that do not overlap
    kept.resize(std::max(kept.size(), size_t(in.slices / 2 + 1) * stride));
    for (int d = 0, rows = in.slices; d < in.durations && rows > (d > 0); d++) {
        // A single slice is added to itself, so the first limits are doubled.
        const int tiles = rows - (d > 0), step = std::max(1 << d >> 1, 1), times = d ? 1 : 2;
        const float* source = d < 2 ? scores : kept.data();
        for (int row = 0; row < tiles; row += at_once) {
            int count = std::min(at_once, tiles - row) * stride;
            for (int w = 0; w < in.widths; w++, std::swap(one, other)) {
                const float limit = times * in.limits[d * in.widths + w];
                const float* start = source + size_t(row) * stride;
                float* sums = one.data();
                count >>= w > 1;
                const int above =
                    w == 0 ? run_vectorised<add_pairs<1>>(start, d ? stride : 0, count, limit, sums)
                    : w == 1 ? run_vectorised<add_pairs<1>>(other.data(), 1, count, limit, sums)
                             : run_vectorised<add_pairs<2>>(other.data(), 2, count, limit, sums);
                for (int r = row % 2; d && !w && r < count / stride; r += 2)
                    std::copy_n(sums + r * stride, stride, &kept[size_t(row + r) / 2 * stride]);
                const int hop = std::max(1 << w >> 1, 1), width = 1 << w;
                for (int n = 0; above && n < count; n++) {
                    while (n % 32 == 0 && n + 32 < count && none_above(sums + n, limit))
                        n += 32;
                    if (sums[n] <= limit)
                        continue;
                    const int first = (row + n * hop / stride) * step, low = n * hop % stride;
                    const bool falls = low + hop + width > in.bins || sums[n] > sums[n + 1];
                    if (low + width <= in.bins && falls && (!low || sums[n] >= sums[n - 1]))
                        seeds.push_back({ { first, first + (1 << d), low, low + width },
                                          limit / times,
                                          sums[n] / times / in.scatters[d * in.widths + w] });
                }
            }
        }
        rows = d ? rows / 2 : rows;
    }
    std::stable_sort(seeds.begin(), seeds.end(), [](auto& a, auto& b) { return a.rank > b.rank; });
    return seeds;
}

} // namespace gr::coopsense
