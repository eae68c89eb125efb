// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coopsense/sensor_config.h>
#include <gnuradio/sync_decimator.h>

namespace gr::coopsense {

/*!
 * \brief Keeps M of every N complex samples, as one M-vector.
 *
 * Each stream tag moves to the vector of its block. The first vector is tagged
 * "coset_schedule". A block with an rx_time, rx_rate or rx_freq tag after its first
 * sample spans a gap, and is tagged "coset_torn".
 */
class COOPSENSE_API coset_selector : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<coset_selector>;

    static sptr make(const sensor_config& config);
};

} // namespace gr::coopsense
