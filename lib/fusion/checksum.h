// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <string_view>

namespace gr::coopsense {

/*!
 * Up to 127 bytes that have the same CRC-32 as `message`, so that zlib has less to go through.
 * Empty if `message` is short, or the processor cannot multiply without carry.
 */
std::string folded_for_crc32(std::string_view message);

} // namespace gr::coopsense
