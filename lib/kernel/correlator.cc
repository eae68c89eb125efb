// SPDX-License-Identifier: GPL-3.0-or-later
#include "correlator.h"

namespace gr::coopsense {
namespace {

// Removing a mean takes a notch out of the DC bin, of about bins / (M x blocks averaged).
constexpr int64_t mean_blocks_per_bin = 256;
constexpr int64_t fewest_mean_blocks = 65536;

// Blocks that are checked for NaN together.
constexpr int64_t slice_length = 256;

//! Adds up the `parts` equal parts of `values`.
template <typename T>
std::vector<T> total_of(const std::vector<T>& values, int parts)
{
    std::vector<T> total(values.size() / parts);
    for (auto value = values.begin(); value != values.end();)
        for (T& sum : total)
            sum += *value++;
    return total;
}

} // namespace

correlator::correlator(const sensor_config& config, reporting reports, product_method method)
    : d_remove_dc(config.checked_multi_coset().remove_dc),
      d_reporting(reports),
      d_vector_length(config.vector_length()),
      d_width(config.largest_group()),
      d_lags(config.block_lags()),
      d_batches(config.batches()),
      d_span_length(std::max(fewest_mean_blocks, mean_blocks_per_bin * config.bins)),
      d_span_left(d_span_length),
      d_schedule(config),
      d_batch_schedule(config, reports, d_schedule)
{
    const int patterns = config.hop ? static_cast<int>(config.groups.size()) : 1;
    const int turns = reports == reporting::periodic ? d_batches : 1;
    const int64_t flush_interval =
        std::max(config.report_length() / turns, config.cycle_length()) / patterns;
    for (int p = 0; p < patterns; p++) {
        const int group = config.hop ? p : config.own_group();
        d_pending.groups.push_back(group);
        d_patterns.emplace_back(config, group, method, flush_interval);
    }
    d_sums.resize(size_t(d_batches) * patterns * (d_lags + 1) * d_width * d_width);
}

progress correlator::feed(item_span vectors, int64_t most_blocks)
{
    const int64_t blocks = std::min(vectors.count, most_blocks);
    for (int64_t done = 0; done < blocks; done += slice_length) {
        const int64_t count = std::min(blocks - done, slice_length);
        const auto* slice = static_cast<const gr_complex*>(vectors.data) + done * d_vector_length;
        if (all_valid(slice, count * d_vector_length)) {
            feed_valid(slice, count);
            continue;
        }
        for (int64_t l = 0; l < count; l++) {
            const gr_complex* vector = slice + l * d_vector_length;
            if (all_valid(vector, pattern().cosets())) {
                feed_valid(vector, 1);
            } else {
                d_pending.invalid++;
                d_invalid_blocks++;
                skip(1);
            }
        }
    }
    return { blocks, blocks };
}

void correlator::feed_valid(const gr_complex* vectors, int64_t blocks)
{
    d_unbroken = true;
    d_pending.blocks += blocks;
    d_clipping.inspect(vectors, blocks, d_vector_length); // the first coset is never padding
    while (blocks > 0) {
        const int64_t run = d_batch_schedule.stay(d_schedule.stay(std::min(blocks, d_span_left)));
        if (d_remove_dc && d_span_left == d_span_length)
            begin_span(vectors, run);
        pattern_sums& current = pattern();
        current.set_batch(d_batch_schedule.batch());
        current.append(vectors, d_vector_length, run);
        if (d_schedule.advance(run))
            current.end_run();
        d_batch_schedule.advance(run, d_schedule);
        if (d_remove_dc && (d_span_left -= run) == 0) {
            add_span(1);
            clear_span();
        }
        vectors += run * d_vector_length;
        blocks -= run;
    }
}

void correlator::discard(item_span vectors) { skip(vectors.count); }

void correlator::skip(int64_t blocks)
{
    while (blocks > 0) {
        const int64_t run = d_batch_schedule.stay(d_schedule.stay(blocks));
        pattern().end_run();
        d_schedule.advance(run);
        d_batch_schedule.advance(run, d_schedule);
        blocks -= run;
    }
}

void correlator::interrupt()
{
    pattern().end_run();
    d_pending.breaks += d_unbroken;
    d_unbroken = false;
}

void correlator::restart(const sensor_config& retuned)
{
    pattern().end_run();
    d_unbroken = false;
    d_batch_schedule = batch_schedule(retuned, d_reporting, d_schedule);
    clear_span();
    clear_pending();
}

measurement correlator::take()
{
    add_span(1);
    const size_t row = d_lags + 1, matrix = size_t(d_width) * d_width;
    std::vector<double> counts(d_batches * d_patterns.size() * row);
    for (int batch = 0; batch < d_batches; batch++)
        for (size_t p = 0; p < d_patterns.size(); p++)
            d_patterns[p].take_counts(batch, &counts[(batch * d_patterns.size() + p) * row]);

    measurement taken = d_pending;
    taken.sums = total_of(d_sums, d_batches);
    taken.counts = total_of(counts, d_batches);
    if (d_batches > 1) {
        taken.batch_sums = std::vector<gr_complex>(d_sums.begin(), d_sums.end());
        taken.batch_counts = std::move(counts);
    }
    for (size_t p = 0; p < d_patterns.size(); p++) {
        taken.samples += static_cast<int64_t>(taken.counts[p * row]) * d_patterns[p].cosets();
        for (int a = 0; a < d_width; a++)
            taken.energy += taken.sums[p * row * matrix + a * (d_width + 1)].real();
    }
    taken.clipped = d_clipping.take(taken.samples);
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
    for (auto& pattern : d_patterns)
        pattern.clear_sums();
    d_span_left = d_span_length;
}

//! Adds the span's sums of (y_a - mean) conj(y_b - mean), times `sign`, to the pending ones.
void correlator::add_span(double sign)
{
    const gr_complexd mean = d_remove_dc ? span_mean() : 0;
    gr_complexd* out = d_sums.data();
    for (int batch = 0; batch < d_batches; batch++) {
        for (auto& pattern : d_patterns) {
            pattern.add_centred(batch, mean, sign, d_width, out);
            out += size_t(d_lags + 1) * d_width * d_width;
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
        for (int batch = 0; batch < d_batches; batch++) {
            const lag_sums& sums = pattern.sums(batch);
            for (int a = 0; a < ones; a++)
                total += sums[a * n + ones];
            samples += ones * sums[ones * n + ones].real();
        }
    }
    return samples > 0.5 ? total / samples : 0;
}

void correlator::clear_pending()
{
    measurement empty;
    empty.groups = std::move(d_pending.groups);
    d_pending = std::move(empty);
    std::fill(d_sums.begin(), d_sums.end(), 0);
}

} // namespace gr::coopsense
