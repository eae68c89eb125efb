// SPDX-License-Identifier: GPL-3.0-or-later
#include "batches.h"

#include "kernel/simd.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::coopsense {
namespace {

struct scatter_loop {
    template <typename, typename Real>
    INLINE static void run(const batched_sums<Real>* report, double scale, double* __restrict total)
    {
        const int64_t size = 2 * report->row_size;
        const Real* __restrict dealt = reinterpret_cast<const Real*>(report->batch_sums);
        for (int batch = 0; batch < batch_count; batch++) {
            const double* __restrict whole = reinterpret_cast<const double*>(report->sums);
            const double* counts = report->batch_counts + batch * report->rows;
            for (int64_t row = 0; row < report->rows; row++) {
                const double share = counts[row] / std::max(report->counts[row], 1.0);
                for (int64_t n = 0; n < size; n++)
                    total[n] += scale * (dealt[n] - share * whole[n]);
                total += size, dealt += size, whole += size;
            }
        }
    }
};

struct product_loop {
    template <typename>
    INLINE static void run(const double* deviations,
                           const double* weights,
                           const double* __restrict lift,
                           int64_t bins,
                           double* sums)
    {
        const auto of_batch = [=](int batch) { return deviations + batch % batch_count * bins; };
        double *squares = sums, *first = sums + bins, *second = first + bins, *low = second + bins;
        for (int batch = 0; batch < batch_count; batch++) {
            const double *own = of_batch(batch), *next = of_batch(batch + 1);
            const double *after = of_batch(batch + 2), weight = weights[batch];
#pragma omp simd
            for (int64_t bin = 0; bin < bins; bin++) {
                const double lifted = own[bin] + weight * lift[bin];
                const double below = lifted < 0 ? lifted : 0;
                squares[bin] += own[bin] * own[bin];
                first[bin] += own[bin] * next[bin];
                second[bin] += own[bin] * after[bin];
                low[bin] += below * below;
            }
        }
    }
};

} // namespace

template <typename Real>
void add_scatter(const batched_sums<Real>& report, double scale, std::complex<double>* total)
{
    run_vectorised<scatter_loop>(&report, scale, reinterpret_cast<double*>(total));
}

bin_deviations::bin_deviations(std::vector<int64_t> places,
                               std::vector<int64_t> lags,
                               int row_size,
                               int bins)
    : d_places(std::move(places)),
      d_lags(std::move(lags)),
      d_bins(bins),
      d_stride((bins + 7) / 8 * 8),
      d_means(d_places.size()),
      d_by_lag(size_t(batch_count) * bins),
      d_folded(size_t(batch_count / 2) * d_stride),
      d_spectra(d_folded.size()),
      d_transform(bins, batch_count / 2, d_stride, FFTW_FORWARD)
{
    for (const int64_t place : d_places)
        d_rows.push_back(place / row_size);
}

template <typename Real>
void bin_deviations::operator()(const batched_sums<Real>& report,
                                const double* gains,
                                double* result)
{
    const size_t equations = d_places.size();
    for (size_t i = 0; i < equations; i++)
        d_means[i] = report.sums[d_places[i]] / std::max(report.counts[d_rows[i]], 1.0);
    d_factors.resize(report.rows);
    std::fill(d_by_lag.begin(), d_by_lag.end(), 0);
    for (int batch = 0; batch < batch_count; batch++) {
        const auto* sums = report.batch_sums + batch * report.rows * report.row_size;
        const double* counts = report.batch_counts + batch * report.rows;
        for (int64_t row = 0; row < report.rows; row++) {
            const double whole = report.counts[row];
            d_factors[row] = 1 / std::sqrt(std::max(whole * (whole - counts[row]), 1.0));
        }
        std::complex<double>* by_lag = &d_by_lag[size_t(batch) * d_bins];
        for (size_t i = 0; i < equations; i++) {
            const std::complex<double> sum = sums[d_places[i]];
            const int64_t row = d_rows[i];
            by_lag[d_lags[i]] += (sum - counts[row] * d_means[i]) * (gains[i] * d_factors[row]);
        }
    }
    transform_lags(result);
}

void bin_deviations::transform_lags(double* result)
{
    // Single precision is as fine as the batches are, once they are scaled into its range.
    const double* values = reinterpret_cast<const double*>(d_by_lag.data());
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (size_t n = 0; n < 2 * d_by_lag.size(); n++)
        largest = std::max(largest, std::abs(values[n]));
    const int exponent = std::ilogb(std::max(largest, std::numeric_limits<double>::min()));
    const double down = std::ldexp(1.0, -exponent), up = std::ldexp(1.0, exponent);

    // Lag -k wraps round to bins - k. Each transform is real, so two share a complex one.
    const int bins = d_bins, highest = (bins + 1) / 2;
    for (int pair = 0; pair < batch_count / 2; pair++) {
        const std::complex<double>*even = &d_by_lag[size_t(2) * pair * bins], *odd = even + bins;
        gr_complex* folded = &d_folded[size_t(pair) * d_stride];
        folded[0] = gr_complex(down * even[0].real(), down * odd[0].real());
        for (int k = 1; k < bins; k++) {
            const auto a = even[k] + conj(even[bins - k]), b = odd[k] + conj(odd[bins - k]);
            folded[k] = gr_complex(down * (a.real() - b.imag()), down * (a.imag() + b.real()));
        }
    }
    d_transform(d_folded.data(), d_spectra.data());
    for (int pair = 0; pair < batch_count / 2; pair++, result += 2 * bins) {
        gr_complex* spectrum = &d_spectra[size_t(pair) * d_stride];
        std::rotate(spectrum, spectrum + highest, spectrum + bins);
        for (int bin = 0; bin < bins; bin++) {
            result[bin] = up * spectrum[bin].real();
            result[bins + bin] = up * spectrum[bin].imag();
        }
    }
}

void sum_batch_products(
    const double* deviations, const double* weights, const double* lift, int64_t bins, double* sums)
{
    std::fill_n(sums, 4 * bins, 0);
    run_vectorised<product_loop>(deviations, weights, lift, bins, sums);
}

template void add_scatter(const batched_sums<float>&, double, std::complex<double>*);
template void add_scatter(const batched_sums<double>&, double, std::complex<double>*);
template void bin_deviations::operator()(const batched_sums<float>&, const double*, double*);
template void bin_deviations::operator()(const batched_sums<double>&, const double*, double*);

} // namespace gr::coopsense
