// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coopsense/sensor_config.h>
#include <pmt/pmt.h>

namespace gr::coopsense::tags {

inline const pmt::pmt_t time = pmt::intern("rx_time");
inline const pmt::pmt_t rate = pmt::intern("rx_rate");
inline const pmt::pmt_t freq = pmt::intern("rx_freq");
inline const pmt::pmt_t date = pmt::intern("recording_time");
inline const pmt::pmt_t settled = pmt::intern("coopsense_settled");
inline const pmt::pmt_t torn = pmt::intern("coset_torn");
inline const pmt::pmt_t schedule = pmt::intern("coset_schedule");

//! Radios differ in which of these they send after an overflow, so any of them marks a gap.
inline bool is_break(const pmt::pmt_t& key) { return key == time || key == rate || key == freq; }

//! Equal for a selector and an estimator that agree on what each vector holds.
inline std::string describe_schedule(const sensor_config& config)
{
    if (config.is_duty_cycle())
        return "plan " + config.fingerprint;
    return "plan " + config.fingerprint + ", group " + std::to_string(config.own_group()) +
           (config.has_dwells() ? ", dwell " + std::to_string(config.dwell) : "");
}

} // namespace gr::coopsense::tags
