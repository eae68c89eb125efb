// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pattern_sums.h"
#include "schedule.h"

namespace gr::coopsense {

//! What a sensor measured since its last report.
struct measurement {
    std::vector<int> groups;    //!< whose patterns it used
    lag_sums sums;              //!< [group][lag][coset][coset], padded to the plan's largest group
    std::vector<double> counts; //!< [group][lag]
    int64_t blocks = 0;
    int64_t invalid = 0; //!< blocks left out for holding a NaN, an Inf or a huge value
    int64_t breaks = 0;
    int64_t samples = 0; //!< kept samples
    double energy = 0;   //!< their summed squared magnitude
};

/*!
 * Turns a sensor's M-vectors into sums of lagged products.
 *
 * The result does not depend on how the vectors are cut into calls, and consecutive
 * measurements add up to one long one. With remove_dc, that stays true because each
 * measurement also corrects the earlier ones for the better mean.
 */
class correlator
{
public:
    explicit correlator(const sensor_config& config,
                        product_method method = product_method::cheapest);

    void push(const gr_complex* vectors, int64_t blocks);

    //! Marks a gap in the stream: no product spans it.
    void interrupt();

    //! Lets one block go by unused, keeping a hopping sensor in step.
    void skip();

    //! Starts on another signal, as after a retune. Call take() first.
    void restart();

    measurement take();

    //! Whether take() has anything to tell.
    bool has_news() const { return d_pending.blocks > 0 || d_pending.invalid > 0; }
    int64_t invalid_blocks() const { return d_invalid_blocks; }

private:
    pattern_sums& pattern() { return d_patterns[d_hop ? d_schedule.group() : 0]; }
    void push_valid(const gr_complex* vectors, int64_t blocks);
    void begin_span(const gr_complex* vectors, int64_t blocks);
    void clear_span();
    void add_span(double sign);
    gr_complexd span_mean();
    void clear_pending();

    bool d_hop;
    bool d_remove_dc;
    int d_vector_length;
    int d_width;
    int d_lags;
    int64_t d_span_length; // blocks that share one mean
    int64_t d_span_left;
    schedule d_schedule;
    std::vector<pattern_sums> d_patterns;
    measurement d_pending;
    bool d_unbroken = false;
    int64_t d_invalid_blocks = 0;
};

} // namespace gr::coopsense
