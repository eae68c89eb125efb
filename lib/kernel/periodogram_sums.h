// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "aligned.h"
#include "meter.h"
#include "transform.h"

namespace gr::coopsense {

/*!
 * Adds up Welch's periodograms, and the squared differences between consecutive runs.
 *
 * For runs of n periodograms with sums S and S', the difference is (S - S')^2 / 2n. Its mean
 * is the variance that one periodogram adds to a long sum, overlap included.
 */
class periodogram_sums
{
public:
    periodogram_sums(const sensor_config& config, int periodograms_in_a_run);

    //! Takes `bins` samples, of which the last `fresh` were in no earlier segment.
    void add(const gr_complex* segment, int fresh);

    //! The next segment starts a run. An unfinished run enters no difference.
    void start_run();

    //! Forgets the mean and the previous run.
    void restart();

    //! Moves the sums since the last call to `measured`, with the samples and their energy.
    void take(measurement& measured);

private:
    const gr_complex* without_mean(const gr_complex* segment);
    void add_run(int sign);
    void end_run();

    int d_bins;
    int d_per_run;
    bool d_remove_dc;
    aligned_floats d_window;
    aligned_floats d_weights; // the window's, for I and Q alike
    double d_window_sum;
    transform d_transform;
    aligned_samples d_tapered;
    aligned_samples d_spectrum;
    gr_complex d_mean = 0;
    int d_in_mean = 0;

    aligned_floats d_run; // its sum of periodograms
    aligned_floats d_previous_run;
    int d_in_run = 0;
    bool d_has_previous = false;

    std::vector<double> d_powers, d_differences; // in the transform's order
    int64_t d_periodogram_count = 0;
    int64_t d_difference_count = 0;
    int64_t d_samples = 0;
    double d_energy = 0;
};

} // namespace gr::coopsense
