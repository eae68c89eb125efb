// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "random.h"

#include <gnuradio/coopsense/sensor_config.h>

#include <algorithm>

namespace gr::coopsense {

/*!
 * Which of its patterns a sensor is on, block by block.
 *
 * With dither, each cycle after the first draws a length for its dwells, so that no periodic
 * signal stays in step with them. All sensors draw the same lengths. Those that start together
 * then put the same stretch of a signal into the same batch, as the error bars assume.
 */
class schedule
{
public:
    explicit schedule(const sensor_config& config)
        : d_patterns(config.hop ? static_cast<int>(config.groups.size()) : 1),
          d_usual(d_patterns > 1 || config.dither ? config.dwell : INT64_MAX),
          d_spread(config.dwell_spread()),
          d_cycle(config.cycle_length()),
          d_first(config.index % d_patterns)
    {
    }

    //! The group if the sensor hops, and otherwise 0.
    int pattern() const { return d_pattern; }

    //! How many of the next `blocks` blocks are in this dwell.
    int64_t stay(int64_t blocks) const { return std::min(blocks, d_left); }

    //! Moves on by at most stay() blocks. True if a dwell ended, which no product spans.
    bool advance(int64_t blocks)
    {
        d_left -= blocks;
        if (d_left > 0)
            return false;
        d_pattern = d_pattern + 1 == d_patterns ? 0 : d_pattern + 1;
        if (d_spread > 0 && d_pattern == d_first)
            d_dwell = d_usual - d_spread + d_random.below(2 * d_spread + 1);
        d_left = d_dwell;
        return true;
    }

    //! Blocks in the next `cycles` cycles.
    int64_t blocks_in(int64_t cycles) const
    {
        if (d_spread == 0)
            return cycles * d_cycle;
        schedule ahead = *this;
        int64_t blocks = 0;
        for (int64_t dwells = cycles * d_patterns; dwells > 0; dwells--) {
            blocks += ahead.d_left;
            ahead.advance(ahead.d_left);
        }
        return blocks;
    }

private:
    int d_patterns;
    int64_t d_usual;
    int64_t d_spread;
    int64_t d_cycle;
    int d_first;
    int d_pattern = d_first;
    int64_t d_dwell = d_usual;
    int64_t d_left = d_usual;
    random_numbers d_random{ UINT64_MAX }; // no sensor's index, which seeds its skips
};

} // namespace gr::coopsense
