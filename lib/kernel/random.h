// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::coopsense {

/*!
 * SplitMix64, which gives the same numbers on every platform and is easy to put in hardware.
 *
 * Steele, Lea and Flood, "Fast splittable pseudorandom number generators", OOPSLA 2014.
 */
class random_numbers
{
public:
    explicit random_numbers(uint64_t seed) : d_state(seed) {}

    //! Uniform from 0 to `limit` - 1. The modulo's bias is below `limit` / 2^64.
    int64_t below(int64_t limit) { return static_cast<int64_t>(next() % limit); }

    //! The same with no division, for the searches' inner loops. Its bias is below `limit` / 2^32.
    int quickly_below(int limit) { return static_cast<int>((next() >> 32) * limit >> 32); }

private:
    uint64_t next()
    {
        uint64_t z = d_state += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }

    uint64_t d_state;
};

} // namespace gr::coopsense
