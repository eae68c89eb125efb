// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <algorithm>

namespace gr::coopsense {

/*!
 * Gets `block` a large input buffer, since thread wake-ups cost more than its arithmetic.
 *
 * The scheduler sizes a buffer by its reader's output multiple. A multiple that stayed
 * would delay slow streams and lose the end of a file, so start() must call take_any_chunk().
 */
inline void ask_for_large_buffer(gr::block& block, size_t input_bytes_per_item)
{
    constexpr size_t chunk_bytes = 2 << 20;
    // With fewer items, the scheduler warns about rounding the block's own buffer to pages.
    constexpr size_t fewest_items = 256;
    block.set_output_multiple(std::max(chunk_bytes / input_bytes_per_item, fewest_items));
}

inline void take_any_chunk(gr::block& block) { block.set_output_multiple(1); }

} // namespace gr::coopsense
