// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coopsense/report_source.h>

namespace gr::coopsense {

//! Turns M-vectors, from a coset_selector or from multi-coset hardware, into reports.
class COOPSENSE_API correlation_estimator : virtual public report_source
{
public:
    using sptr = std::shared_ptr<correlation_estimator>;

    static sptr make(const sensor_config& config);
};

} // namespace gr::coopsense
