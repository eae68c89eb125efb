// SPDX-License-Identifier: GPL-3.0-or-later
#include "correlator.h"

#include <cmath>

namespace gr::coopsense {
namespace {

// Above this, sums of squares could overflow single precision.
constexpr float largest_value = 1e12f;

// Removing a mean takes a notch out of the DC bin, of about bins / (M x blocks averaged).
constexpr int64_t mean_blocks_per_bin = 256;
constexpr int64_t fewest_mean_blocks = 65536;

//! Counts without an early exit, which lets the loop vectorise. A NaN fails the comparison.
#if defined(__x86_64__) && defined(__GLIBC__)
[[gnu::target_clones("avx512f", "avx2", "default")]]
#endif
bool all_valid(const gr_complex* samples, int64_t count)
{
    const float* values = reinterpret_cast<const float*>(samples);
    int invalid = 0;
    for (int64_t i = 0; i < 2 * count; i++)
        invalid |= !(std::fabs(values[i]) <= largest_value);
    return !invalid;
}

} // namespace

correlator::correlator(const sensor_config& config, product_method method)
    : d_hop(config.checked().hop),
      d_remove_dc(config.remove_dc),
      d_vector_length(config.vector_length()),
      d_width(config.largest_group()),
      d_lags(config.block_lags()),
      d_span_length(std::max(fewest_mean_blocks, mean_blocks_per_bin * config.bins)),
      d_span_left(d_span_length),
      d_schedule(config)
{
    const int patterns = d_hop ? static_cast<int>(config.groups.size()) : 1;
    const int64_t blocks = std::max<int64_t>(config.report_length() / patterns, 1);
    for (int p = 0; p < patterns; p++) {
        const int group = d_hop ? p : config.own_group();
        const int cosets = static_cast<int>(config.groups[group].size());
        d_pending.groups.push_back(group);
        d_patterns.emplace_back(cosets, d_remove_dc, d_lags, method, blocks);
    }
    clear_pending();
}

void correlator::push(const gr_complex* vectors, int64_t blocks)
{
    while (blocks > 0) {
        const int64_t slice = std::min<int64_t>(blocks, 256);
        if (all_valid(vectors, slice * d_vector_length)) {
            push_valid(vectors, slice);
        } else {
            for (int64_t l = 0; l < slice; l++) {
                const gr_complex* vector = vectors + l * d_vector_length;
                if (all_valid(vector, pattern().cosets())) {
                    push_valid(vector, 1);
                } else {
                    d_pending.invalid++;
                    d_invalid_blocks++;
                    skip();
                }
            }
        }
        vectors += slice * d_vector_length;
        blocks -= slice;
    }
}

void correlator::push_valid(const gr_complex* vectors, int64_t blocks)
{
    d_unbroken = true;
    d_pending.blocks += blocks;
    while (blocks > 0) {
        const int64_t run = d_schedule.stay(std::min(blocks, d_span_left));
        if (d_remove_dc && d_span_left == d_span_length)
            begin_span(vectors, run);
        pattern_sums& current = pattern();
        current.append(vectors, d_vector_length, run);
        if (d_schedule.advance(run))
            current.end_run();
        if (d_remove_dc && (d_span_left -= run) == 0) {
            add_span(1);
            clear_span();
        }
        vectors += run * d_vector_length;
        blocks -= run;
    }
}

void correlator::interrupt()
{
    pattern().end_run();
    d_pending.breaks += d_unbroken;
    d_unbroken = false;
}

void correlator::skip()
{
    pattern().end_run();
    d_schedule.advance(1);
}

void correlator::restart()
{
    pattern().end_run();
    d_unbroken = false;
    clear_span();
    clear_pending();
}

measurement correlator::take()
{
    add_span(1);
    measurement taken = d_pending;
    const size_t matrix = size_t(d_width) * d_width;
    for (size_t p = 0; p < d_patterns.size(); p++) {
        double* counts = &taken.counts[p * (d_lags + 1)];
        d_patterns[p].take_counts(counts);
        taken.samples += static_cast<int64_t>(counts[0]) * d_patterns[p].cosets();
        for (int a = 0; a < d_width; a++)
            taken.energy += taken.sums[p * (d_lags + 1) * matrix + a * (d_width + 1)].real();
    }
    // Rounding can leave less than nothing of a constant once its mean is gone.
    taken.energy = std::max(taken.energy, 0.0);

    clear_pending();
    if (d_remove_dc)
        add_span(-1); // the span goes on, and what was just told of it must not be told again
    else
        clear_span();
    return taken;
}

//! Takes out a first guess at the mean, or a large one would swamp single-precision products.
void correlator::begin_span(const gr_complex* vectors, int64_t blocks)
{
    gr_complexd total = 0;
    for (int64_t l = 0; l < blocks; l++)
        total += vectors[l * d_vector_length];
    for (auto& pattern : d_patterns)
        pattern.set_offset(gr_complex(total / double(blocks)));
}

void correlator::clear_span()
{
    for (auto& pattern : d_patterns) {
        lag_sums& sums = pattern.sums();
        std::fill(sums.begin(), sums.end(), 0);
    }
    d_span_left = d_span_length;
}

//! Adds the span's sums of (y_a - mean) conj(y_b - mean), times `sign`, to the pending ones.
void correlator::add_span(double sign)
{
    const gr_complexd mean = d_remove_dc ? span_mean() : 0;
    gr_complexd* out = d_pending.sums.data();
    for (auto& pattern : d_patterns) {
        const int n = pattern.channels(), ones = pattern.cosets();
        const gr_complexd* in = pattern.sums().data();
        for (int k = 0; k <= d_lags; k++, in += n * n, out += d_width * d_width) {
            for (int a = 0; a < pattern.cosets(); a++) {
                for (int b = 0; b < pattern.cosets(); b++) {
                    gr_complexd sum = in[a * n + b];
                    if (d_remove_dc)
                        sum += std::norm(mean) * in[ones * n + ones] -
                               std::conj(mean) * in[a * n + ones] - mean * in[ones * n + b];
                    out[a * d_width + b] += sign * sum;
                }
            }
        }
    }
}

//! One mean for all cosets: a mean for each would also remove tones at multiples of rate / N.
gr_complexd correlator::span_mean()
{
    gr_complexd total = 0;
    double samples = 0;
    for (auto& pattern : d_patterns) {
        const int n = pattern.channels(), ones = pattern.cosets();
        const lag_sums& sums = pattern.sums();
        for (int a = 0; a < ones; a++)
            total += sums[a * n + ones];
        samples += ones * sums[ones * n + ones].real();
    }
    return samples > 0.5 ? total / samples : 0;
}

void correlator::clear_pending()
{
    const size_t counts = d_patterns.size() * (d_lags + 1);
    d_pending = { std::move(d_pending.groups),
                  lag_sums(counts * d_width * d_width),
                  std::vector<double>(counts) };
}

} // namespace gr::coopsense
