// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace coopsense::search {

// SplitMix64. The standard library's distributions differ between implementations.
class Random
{
public:
    explicit Random(std::uint64_t seed) : d_state(seed) {}

    int below(int limit)
    {
        std::uint64_t bits = d_state += 0x9e3779b97f4a7c15;
        bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
        bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
        return static_cast<int>(((bits ^ (bits >> 31)) >> 32) * limit >> 32);
    }

private:
    std::uint64_t d_state;
};

} // namespace coopsense::search
