// SPDX-License-Identifier: GPL-3.0-or-later
#include "lag_products.h"

#include "pair_products.h"

#include <algorithm>
#include <cmath>

namespace gr::coopsense {
namespace {

// Costs are per block, in units of one complex multiply-add in a tile. They were fitted by timing.
constexpr double cost_of_volk_product = 4;
constexpr double cost_of_spectral_product = 1.5;
constexpr double cost_of_fft_point_per_stage = 2.5;
constexpr double cost_of_fft_call = 200;

double direct_cost(int channels, int lags)
{
    return double(channels) * channels * (lags + 1) *
           (has_wide_vectors() ? 1 : cost_of_volk_product);
}

double transform_cost(int size)
{
    // FFTW's untimed plans are poor at 128 points, and once a frame outgrows the first cache.
    const double handicap = size == 128 ? 1.7 : std::sqrt(std::max(size / 2048.0, 1.0));
    return handicap * cost_of_fft_point_per_stage * size * std::log2(size) + cost_of_fft_call;
}

double fft_cost(int channels, int lags, int size, int64_t blocks)
{
    const double pairs = double(channels) * channels;
    const double transform = transform_cost(size);
    const double frames = std::ceil(double(blocks) / (size - lags));
    const double frame = 2 * channels * transform + cost_of_spectral_product * pairs * size;
    return (frames * frame + pairs * transform) / blocks;
}

} // namespace

std::unique_ptr<lag_products>
lag_products::make(product_method method, int channels, int lags, int64_t blocks)
{
    int shortest = 32;
    while (shortest < 2 * lags)
        shortest *= 2;
    int size = shortest;
    for (int longer = 2 * shortest; longer <= 16 * lags; longer *= 2)
        if (fft_cost(channels, lags, longer, blocks) < fft_cost(channels, lags, size, blocks))
            size = longer;

    const bool fft = method == product_method::cheapest
                         ? fft_cost(channels, lags, size, blocks) < direct_cost(channels, lags)
                         : method == product_method::fft;
    return fft ? make_fft_products(channels, lags, size) : make_direct_products(channels, lags);
}

} // namespace gr::coopsense
