// SPDX-License-Identifier: GPL-3.0-or-later
#include "slicer.h"

#include "kernel/aligned.h"
#include "kernel/coset_sampler.h"
#include "kernel/duty_meter.h"
#include "kernel/simd.h"
#include "kernel/transform.h"

#include <utility>

namespace gr::coopsense {
namespace {

constexpr int tile = 40;            // earlier samples whose products stay in registers
constexpr int blocks_at_once = 256; // gathered before they are multiplied
constexpr float slices_in_a_mean = 64;

class duty_slicer : public slicer
{
public:
    explicit duty_slicer(const sensor_config& config) : d_meter(config) {}

    void feed(item_span samples) override { d_meter.feed(samples, INT64_MAX); }
    void interrupt() override { d_meter.interrupt(); }

    float take(float* psd, float*) override
    {
        const measurement taken = d_meter.take();
        const double scale = 1 / taken.counts[0];
        for (size_t f = 0; f < taken.powers.size() / 2; f++)
            psd[f] = taken.powers[f] * scale;
        return taken.counts[0];
    }

private:
    duty_meter d_meter;
};

//! From the sums of i z and of q z, adds that of (i + jq) conj(z) to `sums`.
template <typename Vector, size_t... I>
INLINE void
add_conjugate(const Vector& by_i, const Vector& by_q, void* sums, std::index_sequence<I...>)
{
    Vector total;
    std::memcpy(&total, sums, sizeof total);
    total += by_i * Vector{ (I % 2 ? -1.f : 1.f)... } + Vector{ by_q[I ^ 1]... };
    std::memcpy(sums, &total, sizeof total);
}

/*!
 * Multiplies each coset of `count` blocks by the `reach` samples up to that block's end.
 *
 * `sums` is [coset][earlier sample]. It has room for one more coset, and so has `blocks`.
 */
struct add_products {
    template <typename Vector>
    INLINE static void
    run(const gr_complex* blocks, int width, int count, int reach, gr_complex* sums)
    {
        constexpr int step = width_of<Vector> / 2, ways = 5, rows = step == 8 ? 2 : 1;
        for (int a = 0; a < width; a += rows) {
            for (int first = 0; first < reach; first += ways * step) {
                Vector by_i[rows * ways]{}, by_q[rows * ways]{}, earlier;
                for (const gr_complex* y = blocks; y < blocks + count * width; y += width) {
#pragma GCC unroll 10
                    for (int n = 0; n < rows * ways; n++) {
                        std::memcpy(
                            &earlier, y + width - reach + first + n / rows * step, sizeof earlier);
                        by_i[n] += y[a + n % rows].real() * earlier;
                        by_q[n] += y[a + n % rows].imag() * earlier;
                    }
                }
#pragma GCC unroll 10
                for (int n = 0; n < rows * ways; n++)
                    add_conjugate(by_i[n],
                                  by_q[n],
                                  sums + (a + n % rows) * reach + first + n / rows * step,
                                  std::make_index_sequence<2 * step>());
            }
        }
    }
};

//! Subtracts `offset` from `count` samples, and returns what they added up to before.
struct take_out {
    template <typename>
    INLINE static gr_complex run(gr_complex* samples, int count, gr_complex offset)
    {
        float *values = reinterpret_cast<float*>(samples), i = 0, q = 0;
#pragma omp simd reduction(+ : i, q)
        for (int64_t n = 0; n < count; n++) {
            i += values[2 * n], q += values[2 * n + 1];
            values[2 * n] -= offset.real(), values[2 * n + 1] -= offset.imag();
        }
        return { i, q };
    }
};

/*!
 * The method `ls` for one slice after another: each lag is the mean of its products.
 *
 * The receiver's offset is taken out first and its power put back last. It then shows in the
 * spectrum, but its products with the noise do not fold onto other bins.
 */
class coset_slicer : public slicer
{
public:
    coset_slicer(const sensor_config& config,
                 const std::vector<float>& taper,
                 const std::vector<float>& shares)
        : d_block_length(config.block_length),
          d_width(config.vector_length()),
          d_bins(config.bins),
          d_taper(taper),
          d_gains(taper),
          d_sampler(config),
          d_schedule(config),
          d_transform(d_bins, 1, d_bins, FFTW_FORWARD),
          d_lags(d_bins),
          d_both(d_bins),
          d_counts(d_bins)
    {
        for (size_t k = 0; k < taper.size(); k++) {
            d_gains[k] *= shares.at(k);
            d_taper[k] /= config.hop ? 1 : config.groups.size(); // each group restores a part
        }
        for (int group = 0; group < int(config.groups.size()); group++)
            if (config.hop || group == config.own_group())
                d_patterns.push_back(pattern_of(config.groups[group], config.block_lags()));
        d_reach = (d_reach + tile - 1) / tile * tile;
        for (pattern& each : d_patterns) {
            each.sums.resize((d_width + 1) * d_reach);
            for (product& pair : each.products)
                pair.place = (pair.coset + 1) * d_reach - 1 - pair.place;
        }
        d_kept.resize(d_reach + blocks_at_once * d_width + 1);
    }

    void feed(item_span samples) override
    {
        gr_complex* fresh = d_kept.data() + d_reach;
        while (samples.count > 0) {
            const progress step = d_sampler.gather(samples, d_schedule.stay(blocks_at_once), fresh);
            const int blocks = step.blocks;
            samples = samples.after(step.items);
            pattern& now = d_patterns[d_schedule.pattern()];
            d_total += run_vectorised<take_out>(fresh, blocks * d_width, d_offset);
            d_samples += blocks * now.cosets;
            run_vectorised<add_products>(fresh, d_width, blocks, d_reach, now.sums.data());
            d_run += blocks;
            for (size_t k = 0; k < now.counts.size(); k++)
                now.counts[k] += std::clamp<int64_t>(d_run - k, 0, blocks);
            std::copy_n(d_kept.begin() + blocks * d_width, d_reach, d_kept.begin());
            if (d_schedule.advance(blocks))
                end_run();
        }
    }

    void interrupt() override
    {
        d_sampler.realign();
        end_run();
    }

    float take(float* psd, float* folded) override
    {
        std::fill(d_lags.begin(), d_lags.end(), 0);
        std::fill(d_counts.begin(), d_counts.end(), 0);
        for (pattern& each : d_patterns) {
            for (const product& pair : each.products) {
                d_lags[pair.lag] += each.sums[pair.place];
                d_counts[pair.lag] += each.counts[pair.block_lag];
            }
            std::fill(each.sums.begin(), each.sums.end(), 0);
            std::fill(each.counts.begin(), each.counts.end(), 0);
        }
        const gr_complex mean = std::exchange(d_total, 0) / std::exchange(d_samples, 0);
        const float removed = std::norm(mean) - std::norm(mean - d_offset);
        if (std::isfinite(removed))
            d_offset += (mean - d_offset) / (d_slices = std::min(d_slices + 1, slices_in_a_mean));

        // Lag -k is the conjugate of lag k, and wraps round to bins - k. Both results are real,
        // so one transform gives them: the lags that N divides go in again as imaginary parts.
        const int lags = d_gains.size();
        float variance = 0;
#pragma omp simd reduction(+ : variance)
        for (int k = 0; k < lags; k++) {
            d_counts[k] = d_gains[k] / (d_counts[k] + (d_gains[k] == 0));
            variance += 2 * d_gains[k] * d_counts[k];
        }
        std::fill(d_both.begin(), d_both.end(), 0);
        for (int k = 0; k < lags; k++)
            d_both[k] = d_lags[k] * d_counts[k] + removed * d_taper[k];
        for (int k = 1; k < lags; k++)
            d_both[d_bins - k] += std::conj(d_lags[k] * d_counts[k]) + removed * d_taper[k];
        for (int k = 0; k < lags; k += d_block_length) {
            const gr_complex lag = d_lags[k] * d_counts[k];
            d_both[k] += gr_complex(-lag.imag(), lag.real());
            if (k > 0)
                d_both[d_bins - k] += gr_complex(lag.imag(), lag.real());
        }
        d_transform(d_both.data(), d_lags.data());
        const int below = d_bins / 2, above = d_bins - below;
        for (int f = 0; f < below; f++)
            psd[f] = d_lags[above + f].real(), folded[f] = d_lags[above + f].imag();
        for (int f = 0; f < above; f++)
            psd[below + f] = d_lags[f].real(), folded[below + f] = d_lags[f].imag();
        return variance - d_gains[0] * d_counts[0];
    }

private:
    struct product {
        int coset, place, block_lag, lag;
    };
    struct pattern {
        int cosets;
        std::vector<product> products;
        std::vector<float> counts; // by block lag
        aligned_samples sums;      // [coset][earlier sample]
    };

    //! Until `d_reach` is known, a product's place is how far back its earlier sample lies.
    pattern pattern_of(const std::vector<int>& cosets, int block_lags)
    {
        pattern made{ int(cosets.size()), {}, std::vector<float>(block_lags + 1), {} };
        for (int k = 0; k <= block_lags; k++)
            for (int a = 0; a < made.cosets; a++)
                for (int b = 0; b < made.cosets; b++) {
                    const int lag = k * d_block_length + cosets[a] - cosets[b];
                    if (lag >= 0 && lag < int(d_gains.size())) {
                        made.products.push_back({ a, (k + 1) * d_width - 1 - b, k, lag });
                        d_reach = std::max(d_reach, made.products.back().place + 1);
                    }
                }
        return made;
    }

    void end_run()
    {
        std::fill_n(d_kept.begin(), d_reach, 0);
        d_run = 0;
    }

    int d_block_length, d_width, d_bins, d_reach = 1;
    std::vector<float> d_taper, d_gains;
    coset_sampler d_sampler;
    schedule d_schedule;
    transform d_transform;
    std::vector<pattern> d_patterns;
    aligned_samples d_kept; // `d_reach` earlier samples, and then the new blocks
    aligned_samples d_lags, d_both;
    std::vector<float> d_counts; // by lag
    int64_t d_run = 0;           // blocks since the last hop, dither or gap
    gr_complex d_offset = 0, d_total = 0;
    float d_samples = 0, d_slices = 0;
};

} // namespace

std::unique_ptr<slicer> slicer::make(const sensor_config& config,
                                     const std::vector<float>& taper,
                                     const std::vector<float>& shares)
{
    if (config.is_duty_cycle())
        return std::make_unique<duty_slicer>(config);
    return std::make_unique<coset_slicer>(config, taper, shares);
}

} // namespace gr::coopsense
