// SPDX-License-Identifier: GPL-3.0-or-later
// How a report's batches scatter about its mean. docs/error-bars.md has the derivation.
#pragma once

#include "kernel/aligned.h"
#include "kernel/transform.h"

#include <complex>
#include <cstdint>

namespace gr::coopsense {

constexpr int batch_count = 16;

//! A report's arrays. A row is the sums that share a count.
template <typename Real>
struct batched_sums {
    int64_t rows, row_size;
    const std::complex<double>* sums;     //!< [row, sum]
    const double* counts;                 //!< [row]
    const std::complex<Real>* batch_sums; //!< [batch, row, sum]
    const double* batch_counts;           //!< [batch, row]
};

//! Adds `scale` times the batches, less what the report's own mean would put into them.
template <typename Real>
void add_scatter(const batched_sums<Real>& report, double scale, std::complex<double>* total);

//! Turns the batches of one report after another into deviations of a linear estimate's bins.
class bin_deviations
{
public:
    //! Equation i takes the sum at `places[i]` for a measurement of `lags[i]`, below `bins`.
    bin_deviations(std::vector<int64_t> places, std::vector<int64_t> lags, int row_size, int bins);

    /*!
     * \param gains The factor with which each equation enters the spectrum.
     * \param result [batch, bin], ascending in frequency.
     */
    template <typename Real>
    void operator()(const batched_sums<Real>& report, const double* gains, double* result);

private:
    void transform_lags(double* result);

    std::vector<int64_t> d_places, d_lags, d_rows;
    int d_bins, d_stride;
    std::vector<std::complex<double>> d_means, d_by_lag;
    std::vector<double> d_factors;
    aligned_samples d_folded, d_spectra;
    transform d_transform;
};

/*!
 * Sums over the batches of `deviations` [batch, bin], as `sums` [4, bin]: their squares, their
 * products with the batches 1 and 2 further round, and the squares of those that stay below zero
 * when `weights` [batch] times `lift` [bin] is added.
 */
void sum_batch_products(const double* deviations,
                        const double* weights,
                        const double* lift,
                        int64_t bins,
                        double* sums);

} // namespace gr::coopsense
