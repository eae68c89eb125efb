// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string_view>
#include <vector>

namespace gr::coopsense {

//! The rows of a log from rtl_power, hackrf_sweep or soapy_power.
struct log_rows {
    //! For each row: year, month, day, hour, minute, second, lowest Hz, highest Hz, step, samples.
    static constexpr int heading = 10;
    std::vector<double> headings;
    std::vector<float> levels; //!< in dB, row after row: one for each step, or NaN
    size_t unread = 0;         //!< lines that are neither blank nor rows
};

//! Reads the lines of `text` that end in a newline. It is quicker without the levels.
log_rows parse_log(std::string_view text, bool with_levels);

} // namespace gr::coopsense
