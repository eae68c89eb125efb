// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd.h"

#include <cstring>
#include <utility>

namespace gr::coopsense {

//! Lane i of `out` is lane Choice::lane(i, width) of `a` followed by `b`.
template <typename Choice, typename Vector, int... I>
INLINE void shuffle(const Vector& a, const Vector& b, Vector& out, std::integer_sequence<int, I...>)
{
    out = __builtin_shufflevector(a, b, Choice::lane(I, width_of<Vector>)...);
}

//! Deals the lanes of two vectors out to two others, by the rules Choice<0> and Choice<1>.
template <template <int> typename Choice, typename Vector>
INLINE void deal(const Vector& a, const Vector& b, Vector& first, Vector& second)
{
    constexpr auto lanes = std::make_integer_sequence<int, width_of<Vector>>();
    Vector one, other;
    shuffle<Choice<0>>(a, b, one, lanes);
    shuffle<Choice<1>>(a, b, other, lanes);
    first = one, second = other;
}

template <int Odd>
struct every_other {
    static constexpr int lane(int i, int) { return 2 * i + Odd; }
};

template <int Upper>
struct interleaved {
    static constexpr int lane(int i, int width) { return (i + Upper * width) / 2 + i % 2 * width; }
};

//! Transposes each 2-by-2 matrix of blocks of `Block` lanes.
template <int Block>
struct blocks_of {
    template <int Second>
    struct exchanged {
        static constexpr int lane(int i, int width)
        {
            return Second * Block + (i & Block ? width + i - Block : i);
        }
    };
};

//! A vector of complex numbers with I and Q apart, so that their products need no shuffles.
template <typename Vector>
struct split {
    Vector re, im;

    INLINE void load(const void* from)
    {
        std::memcpy(&re, from, sizeof re);
        std::memcpy(&im, static_cast<const char*>(from) + sizeof re, sizeof im);
    }

    INLINE void store(void* to) const
    {
        std::memcpy(to, &re, sizeof re);
        std::memcpy(static_cast<char*>(to) + sizeof re, &im, sizeof im);
    }

    //! From I and Q by turns.
    INLINE void load_samples(const void* from)
    {
        load(from);
        deal<every_other>(re, im, re, im);
    }

    INLINE void store_samples(void* to) const
    {
        split mixed;
        deal<interleaved>(re, im, mixed.re, mixed.im);
        mixed.store(to);
    }

    INLINE void operator*=(const split& other)
    {
        *this = { re * other.re - im * other.im, re * other.im + im * other.re };
    }
};

//! Exchanges lane i of row k with lane k of row i, among as many rows as there are lanes.
template <typename Vector, int Block = width_of<Vector> / 2>
INLINE void transpose(split<Vector>* rows)
{
#pragma GCC unroll 16
    for (int row = 0; row < width_of<Vector>; row++) {
        if (!(row & Block)) {
            split<Vector>&a = rows[row], &b = rows[row + Block];
            deal<blocks_of<Block>::template exchanged>(a.re, b.re, a.re, b.re);
            deal<blocks_of<Block>::template exchanged>(a.im, b.im, a.im, b.im);
        }
    }
    if constexpr (Block > 1)
        transpose<Vector, Block / 2>(rows);
}

} // namespace gr::coopsense
