// SPDX-License-Identifier: GPL-3.0-or-later
#include "periodogram_sums.h"

#include "simd.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::coopsense {
namespace {

// Removing a mean takes about one periodogram out of the DC bin: 0.1% of this many.
constexpr int periodograms_in_a_mean = 1024;

const float* floats(const gr_complex* samples) { return reinterpret_cast<const float*>(samples); }
float* floats(gr_complex* samples) { return reinterpret_cast<float*>(samples); }

struct sum_squares {
    template <typename Vector>
    INLINE static float run(const float* values, int count)
    {
        // Several totals, so that no addition waits for the one before it.
        constexpr int width = width_of<Vector>, ways = 4;
        Vector totals[ways]{}, value;
        int n = 0;
        while (n + ways * width <= count) {
            for (Vector& total : totals) {
                std::memcpy(&value, values + n, sizeof value);
                total += value * value;
                n += width;
            }
        }
        const Vector total = (totals[0] + totals[1]) + (totals[2] + totals[3]);
        float energy = 0;
        for (int lane = 0; lane < width; lane++)
            energy += total[lane];
        for (; n < count; n++)
            energy += values[n] * values[n];
        return energy;
    }
};

// The compiler vectorises the plain loops below. VOLK may multiply on ORC, which is slow and
// leaves flush-to-zero on in the caller's thread.
struct multiply {
    template <typename>
    INLINE static void run(const float* a, const float* b, int count, float* __restrict out)
    {
        for (int n = 0; n < count; n++)
            out[n] = a[n] * b[n];
    }
};

struct add_powers {
    template <typename>
    INLINE static void run(const float* values, int count, float* __restrict sums)
    {
        for (int64_t n = 0; n < count; n++)
            sums[n] += values[2 * n] * values[2 * n] + values[2 * n + 1] * values[2 * n + 1];
    }
};

//! Moves a whole run's sum to the totals, in one pass. It becomes the previous run.
struct add_whole_run {
    template <typename>
    INLINE static void run(float* __restrict sums,
                           int bins,
                           double difference_weight,
                           float* __restrict previous,
                           double* __restrict powers,
                           double* __restrict differences)
    {
        for (int64_t f = 0; f < bins; f++) {
            const float power = sums[f];
            const double difference = power - previous[f]; // its square could overflow a float
            sums[f] = 0;
            previous[f] = power;
            powers[f] += power;
            differences[f] += difference_weight * difference * difference;
        }
    }
};

struct subtract {
    template <typename Vector>
    INLINE static void run(const gr_complex* in, gr_complex offset, int count, gr_complex* out)
    {
        constexpr int step = width_of<Vector> / 2;
        Vector offsets{}, values;
        for (int lane = 0; lane < 2 * step; lane++)
            offsets[lane] = lane % 2 ? offset.imag() : offset.real();
        int n = 0;
        for (; n + step <= count; n += step) {
            std::memcpy(&values, in + n, sizeof values);
            values -= offsets;
            std::memcpy(floats(out + n), &values, sizeof values);
        }
        for (; n < count; n++)
            out[n] = in[n] - offset;
    }
};

} // namespace

periodogram_sums::periodogram_sums(const sensor_config& config, int periodograms_in_a_run)
    : d_bins(config.bins),
      d_per_run(periodograms_in_a_run),
      d_remove_dc(config.remove_dc),
      d_window(config.window.begin(), config.window.end()),
      d_window_sum(std::accumulate(d_window.begin(), d_window.end(), 0.0)),
      d_transform(d_bins, 1, d_bins, FFTW_FORWARD),
      d_tapered(d_bins),
      d_spectrum(d_bins),
      d_run(d_bins),
      d_previous_run(d_bins),
      d_powers(d_bins),
      d_differences(d_bins)
{
    for (const float weight : d_window)
        d_weights.insert(d_weights.end(), 2, weight);
}

void periodogram_sums::add(const gr_complex* segment, int fresh)
{
    if (d_remove_dc)
        segment = without_mean(segment);
    d_energy += run_vectorised<sum_squares>(floats(segment + d_bins - fresh), 2 * fresh);
    d_samples += fresh;
    float* tapered = floats(d_tapered.data());
    run_vectorised<multiply>(floats(segment), d_weights.data(), 2 * d_bins, tapered);
    d_transform(d_tapered.data(), d_spectrum.data());
    run_vectorised<add_powers>(floats(d_spectrum.data()), d_bins, d_run.data());
    d_periodogram_count++;
    if (++d_in_run == d_per_run)
        end_run();
}

/*!
 * The mean is that of the segments' tapered means, since a plain one would take in the
 * sidelobes of strong signals. As in Welford's method, the k-th deviation from the mean so far
 * is scaled by sqrt(1 - 1/k). The DC bin then adds up the squares about the final mean.
 */
const gr_complex* periodogram_sums::without_mean(const gr_complex* segment)
{
    gr_complex *centred = d_spectrum.data(), total;
    run_vectorised<subtract>(segment, d_mean, d_bins, centred);
    volk_32fc_32f_dot_prod_32fc(&total, centred, d_window.data(), d_bins);
    const gr_complex deviation = total / float(d_window_sum);
    const float k = d_in_mean = d_in_mean % periodograms_in_a_mean + 1;
    run_vectorised<subtract>(centred, deviation * (1 - std::sqrt(1 - 1 / k)), d_bins, centred);
    d_mean += deviation / k;
    return centred;
}

void periodogram_sums::end_run()
{
    const int compared = std::exchange(d_has_previous, true);
    run_vectorised<add_whole_run>(d_run.data(),
                                  d_bins,
                                  compared,
                                  d_previous_run.data(),
                                  d_powers.data(),
                                  d_differences.data());
    d_difference_count += compared;
    d_in_run = 0;
}

void periodogram_sums::start_run()
{
    if (std::exchange(d_in_run, 0) > 0) {
        add_run(1);
        std::fill(d_run.begin(), d_run.end(), 0);
    }
}

//! Adds `sign` times the unfinished run to the total.
void periodogram_sums::add_run(int sign)
{
    for (int64_t f = 0; f < d_bins; f++)
        d_powers[f] += sign * d_run[f];
}

void periodogram_sums::restart()
{
    d_mean = 0;
    d_in_mean = 0;
    d_has_previous = false;
    start_run();
}

void periodogram_sums::take(measurement& measured)
{
    add_run(1);
    measured.powers.resize(2 * d_bins);
    for (int f = 0; f < d_bins; f++) {
        const int ascending = (f + d_bins / 2) % d_bins;
        measured.powers[ascending] = std::exchange(d_powers[f], 0);
        measured.powers[d_bins + ascending] = std::exchange(d_differences[f], 0) / (2 * d_per_run);
    }
    add_run(-1); // the run goes on, and what was just told of it must not be told again
    measured.counts = { double(std::exchange(d_periodogram_count, 0)),
                        double(std::exchange(d_difference_count, 0)) };
    measured.samples = std::exchange(d_samples, 0);
    measured.energy = std::exchange(d_energy, 0);
}

} // namespace gr::coopsense
