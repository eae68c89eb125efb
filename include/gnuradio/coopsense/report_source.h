// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/coopsense/sensor_config.h>

namespace gr::coopsense {

/*!
 * \brief A block that publishes sums of lagged products on its "reports" port.
 *
 * An rx_time, rx_rate or rx_freq tag is a break that no product spans. A new rate or
 * frequency also ends the report. While a subscriber has a backlog, reports grow
 * longer instead of queueing.
 *
 * After a change through a setter, the waiting input and 0.1 s more are discarded.
 */
class COOPSENSE_API report_source : virtual public gr::block
{
public:
    //! In Hz, until the next rx_rate tag.
    virtual void set_sample_rate(double sample_rate) = 0;
    virtual double sample_rate() = 0;

    //! In Hz, until the next rx_freq tag. gr-soapy sends no tag for an ordinary retune.
    virtual void set_center_freq(double center_freq) = 0;
    virtual double center_freq() = 0;

    //! Blocks left out so far for holding a NaN, an Inf or a value beyond 1e12.
    virtual int64_t invalid_blocks() = 0;
};

} // namespace gr::coopsense
