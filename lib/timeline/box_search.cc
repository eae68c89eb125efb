// SPDX-License-Identifier: GPL-3.0-or-later
#include "box_search.h"

#include "kernel/simd.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::coopsense {
namespace {

// All empirical. A box ends where its level has fallen to `faintest` of its mean, or into the
// noise, and the log-likelihood ratio has fallen by `give_up`.
constexpr double faintest = 1.0 / 30, give_up = 8;
// In standard errors: how far noise dips below zero; a box that a seed has led to; and a cell
// that exceeds a given threshold.
constexpr float deepest_dip = 3.5, sure = 4.5, certain = 1000;
constexpr double outside = 0.005; // of the power, beyond each edge of an occupied bandwidth

//! The mean excess of a row or column of a box. One that cannot be seen has an infinite error.
struct reading {
    double mean, error;
};

/*!
 * How far the signal in [first, last) reaches along one axis, while `at` has a finite mean.
 *
 * From its peak, add up the log-likelihood ratio of signal to none each way, and end at the
 * maximum. This is Page's CUSUM estimate of a change point.
 */
template <typename Profile>
void fit_extent(int& first, int& last, Profile at)
{
    int peak = first;
    double mean = 0;
    reading best{ 0, INFINITY };
    for (int n = first; n < last; n++) {
        const reading here = at(n);
        mean += std::isnan(here.mean) ? 0 : here.mean / (last - first);
        if (here.mean - here.error > best.mean - best.error)
            best = here, peak = n;
    }
    const double level = std::max({ mean, best.mean - 3 * best.error, std::abs(best.mean) / 8 });
    const auto walk = [&](int direction) {
        int end = peak;
        double total = 0, most = 0;
        for (int n = peak + direction; total > most - give_up; n += direction) {
            const auto [value, error] = at(n);
            const double half = std::min(std::max(3 * error, faintest * level), level / 2);
            if ((total += 2 * half * (value - half) / (error * error)) > most)
                most = total, end = n;
        }
        return end;
    };
    first = walk(-1), last = walk(1) + 1;
}

//! Each cell's excess over the ceiling, in standard errors. Zero if it is unmeasured or taken.
struct score_row {
    template <typename>
    INLINE static void run(const search_input* in, size_t slice, float* __restrict out)
    {
        const size_t bins = in->bins, start = slice * bins;
        const float *psd = in->psd + start, *ceiling = in->ceiling, *errors = in->errors;
        const float* leakage = in->leakage ? in->leakage + start : errors;
        const float scale = in->scales[slice], weight = in->leakage != nullptr;
        const auto* taken = reinterpret_cast<const unsigned char*>(in->taken + start);
        for (size_t f = 0; f < bins; f++) {
            const float own = scale * errors[f], leaked = weight * leakage[f];
            const float score = (psd[f] - ceiling[f]) / (leaked > own ? leaked : own);
            out[f] = (score == score) & (taken[f] == 0) ? score : 0;
        }
        for (size_t f = 0; in->exact && f < bins; f++)
            out[f] = out[f] > 0 ? certain : 0;
    }
};

class search
{
public:
    search(const search_input& input, std::vector<float>& memory) : in(input)
    {
        while (d_stride < in.bins)
            d_stride *= 2;
        memory.resize(std::max(memory.size(), size_t(in.slices) * d_stride));
        d_scores = memory.data();
        for (int t = 0; t < in.slices; t++) {
            run_vectorised<score_row>(&in, t, &score(t, 0));
            std::fill(&score(t, 0) + in.bins, &score(t, 0) + d_stride, 0);
        }
    }

    std::vector<found_box> boxes()
    {
        std::vector<found_box> found;
        for (const auto& [tile, limit, rank] : find_seeds(in, d_scores, d_stride)) {
            const bool gone = in.taken[cell(tile.first, tile.low)] &&
                              in.taken[cell(tile.last - 1, tile.high - 1)];
            if (gone || total(tile) <= limit)
                continue;
            box fitted = grown(tile);
            if (score(fitted) < std::min(score(tile) / 2, double(sure)))
                fitted = tile;
            const bool ghost = is_ghost(fitted);
            if (ghost)
                fitted.low = 0, fitted.high = in.bins;
            if ((!ghost || score(fitted) > sure) && !is_modulation(fitted))
                if (const found_box each = measured(fitted); each.excess > 0)
                    found.push_back(each);
            for (int t = fitted.first; t < fitted.last; t++) {
                std::fill_n(&score(t, fitted.low), fitted.high - fitted.low, 0);
                std::fill_n(in.taken + cell(t, fitted.low), fitted.high - fitted.low, true);
            }
        }
        return found;
    }

private:
    size_t cell(int t, int f) const { return size_t(t) * in.bins + f; }
    float& score(int t, int f) const { return d_scores[size_t(t) * d_stride + f]; }
    bool is_free(int t, int f) const
    {
        return !in.taken[cell(t, f)] && !std::isnan(in.psd[cell(t, f)] - in.level[f]);
    }
    double error(int t, int f) const
    {
        return std::max(in.scales[t] * in.errors[f], in.leakage ? in.leakage[cell(t, f)] : 0);
    }

    double total(box part) const
    {
        double sum = 0;
        for (int t = part.first; t < part.last; t++)
            sum += std::accumulate(&score(t, part.low), &score(t, 0) + part.high, 0.f);
        return sum;
    }

    double score(box part) const
    {
        return total(part) /
               std::sqrt((part.last - part.first) * in.variances[part.high - part.low]);
    }

    //! Noisy bins have less weight. `widening` allows for their correlation.
    reading mean_of(box part, double widening) const
    {
        double weights = 0, sum = 0, squares = 0;
        for (int f = part.low; f < part.high; f++) {
            const double weight = 1 / (double(in.errors[f]) * in.errors[f]);
            for (int t = part.first; t < part.last; t++)
                if (is_free(t, f)) {
                    const double weighted = weight * error(t, f);
                    weights += weight, sum += weighted * score(t, f),
                        squares += weighted * weighted;
                }
        }
        return weights > 0 ? reading{ sum / weights, std::sqrt(squares * widening) / weights }
                           : reading{ 0, INFINITY };
    }

    //! Under an earlier box or a steady signal, a signal cannot be seen, and so may go on.
    box grown(box part) const
    {
        const int run = in.runs[(part.first + part.last) / 2];
        for (int round = 0; round < 3; round++) {
            const box old = part;
            fit_extent(part.low, part.high, [&](int f) {
                if (f < 0 || f >= in.bins || std::isnan(in.level[f]))
                    return reading{ NAN, NAN };
                const double neighbours = in.exact ? 1 : 1.9; // they are not independent evidence
                const auto [mean, error] = mean_of({ old.first, old.last, f, f + 1 }, neighbours);
                return reading{ mean, error + in.level[f] - in.floor[f] };
            });
            const int width = part.high - part.low;
            fit_extent(part.first, part.last, [&](int t) {
                if (t < 0 || t >= in.slices || in.runs[t] != run)
                    return reading{ NAN, NAN };
                return mean_of({ t, t + 1, part.low, part.high }, in.variances[width] / width);
            });
            if (old.first == part.first && old.last == part.last)
                break;
        }
        return part;
    }

    /*!
     * Whether other bins dip below zero half as far as the box rises. It then says only when.
     *
     * A pulse much shorter than a slice leaves few products, which scatter more than noise's.
     */
    bool is_ghost(box part) const
    {
        const int slices = part.last - part.first;
        double dip = 0, rise = 0;
        for (int f = 0; in.leakage && slices <= 3 && f < in.bins; f++) {
            double sum = 0;
            for (int t = part.first; t < part.last; t++)
                sum += is_free(t, f) ? in.psd[cell(t, f)] / error(t, f) : 0;
            dip = std::max(dip, -sum);
            if (f >= part.low && f < part.high)
                rise = std::max(rise, total({ part.first, part.last, f, f + 1 }));
        }
        return dip > std::max(deepest_dip * std::sqrt(slices), rise / 2);
    }

    //! Whether the box is on or at the edge of a steady signal, whose power has not doubled.
    bool is_modulation(box part) const
    {
        const auto raised = [&](int f) { return in.level[f] > 2 * in.floor[f]; };
        int low = std::max(part.low - 2, 0), high = std::min(part.high + 2, in.bins), count = 0;
        for (int f = low; f < high; f++)
            count += raised(f);
        if (2 * count < part.high - part.low)
            return false;
        while (low > 0 && raised(low))
            low--;
        while (high < in.bins && raised(high - 1))
            high++;
        double surplus = 0;
        for (int t = part.first; t < part.last; t++)
            for (int f = low; f < high; f++) {
                const double beyond = in.psd[cell(t, f)] - 2 * in.level[f] + in.floor[f];
                surplus += std::isnan(beyond) ? 0 : beyond;
            }
        return surplus < 0;
    }

    found_box measured(box part) const
    {
        const int slices = part.last - part.first, bins = part.high - part.low;
        std::vector<double> sums(slices), spectrum(bins);
        for (int t = part.first; t < part.last; t++)
            for (int f = part.low; f < part.high; f++) {
                const double excess = is_free(t, f) ? in.psd[cell(t, f)] - in.level[f] : 0;
                sums[t - part.first] += excess, spectrum[f - part.low] += excess / slices;
            }
        const int peak = std::max_element(spectrum.begin(), spectrum.end()) - spectrum.begin();
        double positive = 0;
        for (double& each : spectrum)
            positive += each = std::max(each, 0.0);
        const auto edge = [&](double share) {
            int f = 0;
            for (share *= positive; f < bins - 1 && share > spectrum[f]; f++)
                share -= spectrum[f];
            return float(part.low + f + share / spectrum[f]);
        };
        const double whole = std::accumulate(sums.begin(), sums.end(), 0.0);
        const double usual = slices > 2 ? (whole - sums[0] - sums.back()) / (slices - 2) : 0;
        const auto missed = [&](double sum) {
            return usual > 0 ? float(std::clamp(1 - sum / usual, 0.0, 0.9)) : 0;
        };
        return { part.first,
                 part.last,
                 part.low,
                 part.high,
                 part.low + peak,
                 float(score(part)),
                 edge(outside),
                 edge(1 - outside),
                 float(spectrum[peak]),
                 float(whole / slices),
                 missed(sums[0]),
                 missed(sums.back()) };
    }

    const search_input& in;
    int d_stride = 1;
    float* d_scores;
};

} // namespace

std::vector<found_box> find_boxes(const search_input& input)
{
    thread_local std::vector<float> memory; // fresh pages would cost more than the search
    return search(input, memory).boxes();
}

} // namespace gr::coopsense
