// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

namespace coopsense::search {

// A small set of numbers. Unlike std::bitset, it can be ordered and walked quickly.
template <int Words>
struct Bits {
    // Not zeroed unless made with {}, so that the search's scratch space costs nothing to make.
    std::array<std::uint64_t, Words> words;

    void insert(int number) { words[number / 64] |= std::uint64_t{ 1 } << number % 64; }
    void erase(int number) { words[number / 64] &= ~(std::uint64_t{ 1 } << number % 64); }

    int size() const
    {
        int total = 0;
        for (const auto word : words)
            total += __builtin_popcountll(word);
        return total;
    }

    //! The smallest member, or -1.
    int first() const
    {
        for (int i = 0; i < Words; ++i)
            if (words[i])
                return 64 * i + __builtin_ctzll(words[i]);
        return -1;
    }

    template <typename Visit>
    void for_each(Visit visit) const
    {
        for (int i = 0; i < Words; ++i)
            for (auto word = words[i]; word; word &= word - 1)
                visit(64 * i + __builtin_ctzll(word));
    }

    friend Bits operator&(Bits left, const Bits& right)
    {
        for (int i = 0; i < Words; ++i)
            left.words[i] &= right.words[i];
        return left;
    }

    friend Bits operator|(Bits left, const Bits& right)
    {
        for (int i = 0; i < Words; ++i)
            left.words[i] |= right.words[i];
        return left;
    }

    friend Bits operator-(Bits left, const Bits& right)
    {
        for (int i = 0; i < Words; ++i)
            left.words[i] &= ~right.words[i];
        return left;
    }
};

} // namespace coopsense::search
