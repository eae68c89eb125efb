// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../kernel/meter.h"
#include "config_symbols.h"
#include "stream_clock.h"

#include <pmt/pmt.h>

namespace gr::coopsense {

//! What follows a report: more of the same, other settings, or nothing.
enum class sequel { same, change, none };

//! The PDU that docs/blocks.md describes.
pmt::pmt_t report_pdu(const sensor_config& config,
                      const config_symbols& symbols,
                      const measurement& measured,
                      const interval& when,
                      int64_t run,
                      int64_t sequence,
                      sequel next);

} // namespace gr::coopsense
