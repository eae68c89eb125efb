// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coopsense/report_source.h>

namespace gr::coopsense {

//! A coset_selector and a correlation_estimator in one thread: full-rate samples in, reports out.
class COOPSENSE_API sensor : virtual public report_source
{
public:
    using sptr = std::shared_ptr<sensor>;

    static sptr make(const sensor_config& config, sample_type type = sample_type::cf32);
};

} // namespace gr::coopsense
