// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "meter.h"
#include "schedule.h"

#include <algorithm>

namespace gr::coopsense {

/*!
 * Which batch a sensor is adding to, block by block.
 *
 * Time is cut into turns of whole cycles, and turn t goes to batch t % batches. Turns grow
 * with the record. That makes them few, and long enough to be independent of each other.
 */
class batch_schedule
{
public:
    //! A turn is this share of the cycles so far, so a round of 16 adds a quarter to them.
    static constexpr int64_t cycles_so_far_per_turn = 64;

    batch_schedule(const sensor_config& config, reporting reports, const schedule& dwells)
        : d_batches(config.batches()),
          d_longest_turn(longest_turn(config, reports)),
          d_left(d_batches > 1 ? dwells.blocks_in(1) : INT64_MAX)
    {
    }

    int batch() const { return d_batch; }

    //! How many of the next `blocks` blocks are in this turn.
    int64_t stay(int64_t blocks) const { return std::min(blocks, d_left); }

    //! Moves on by at most stay() blocks, which `dwells` has already done.
    void advance(int64_t blocks, const schedule& dwells)
    {
        if ((d_left -= blocks) > 0)
            return;
        d_cycles += d_turn;
        if (++d_batch == d_batches) {
            d_batch = 0;
            d_turn = std::clamp<int64_t>(d_cycles / cycles_so_far_per_turn, 1, d_longest_turn);
        }
        d_left = dwells.blocks_in(d_turn);
    }

    //! In cycles. Each periodic report is to reach every batch.
    static int64_t longest_turn(const sensor_config& config, reporting reports)
    {
        const int64_t cycles = config.report_length() / config.cycle_length();
        return reports == reporting::periodic ? std::max<int64_t>(cycles / config.batches(), 1)
                                              : INT64_MAX;
    }

private:
    int d_batches;
    int64_t d_longest_turn;
    int64_t d_left;
    int64_t d_turn = 1;
    int64_t d_cycles = 0;
    int d_batch = 0;
};

} // namespace gr::coopsense
