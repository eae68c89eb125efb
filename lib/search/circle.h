// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bits.h"

#include <stdexcept>

namespace coopsense::search {

using Lags = Bits<2>;   // lags from 1 to N/2, stored less one; lag N-d goes with lag d
using Places = Bits<4>; // places on the circle, from 0 to N-1

// The N places of a block, with the tables that turn differences into sets.
class Circle
{
public:
    static constexpr int longest = 256;

    explicit Circle(int length) : d_length(length)
    {
        if (length < 2 || length > longest)
            throw std::invalid_argument("this search needs a block length from 2 to 256");
        for (int place = 0; place < length; ++place)
            d_places.insert(place);
        for (int lag = 1; 2 * lag <= length; ++lag) {
            d_lags.insert(lag - 1);
            for (const int index : { lag, length - lag, length + lag, 2 * length - lag })
                d_lag_of[index].insert(lag - 1);
            d_either_side[lag - 1].insert(lag);
            d_either_side[lag - 1].insert(length - lag);
        }
    }

    int length() const { return d_length; }
    const Lags& lags() const { return d_lags; }
    const Places& places() const { return d_places; }
    const Lags& lag_between(int one, int other) const { return d_lag_of[d_length + one - other]; }

    //! The places that are one of `lags` away from place 0.
    Places reach(const Lags& lags) const
    {
        Places places{};
        lags.for_each([&](int index) { places = places | d_either_side[index]; });
        return places;
    }

private:
    int d_length;
    Lags d_lags{};
    Places d_places{};
    std::array<Lags, 2 * longest> d_lag_of{};
    std::array<Places, longest / 2> d_either_side{};
};

// The graph that joins two places when the lag between them is one of a given set.
class LagGraph
{
public:
    LagGraph(const Circle& circle, const Lags& lags) : d_circle(circle)
    {
        const Places reach = circle.reach(lags);
        const int word = circle.length() / 64, bit = circle.length() % 64;
        for (int i = 0; i < 4; ++i) {
            d_twice_round[i] |= reach.words[i];
            d_twice_round[i + word] |= reach.words[i] << bit;
            d_twice_round[i + word + 1] |= reach.words[i] >> 1 >> (63 - bit);
        }
    }

    Places neighbours(int place) const
    {
        const unsigned start = d_circle.length() - place, word = start / 64, bit = start % 64;
        Places places;
        for (int i = 0; i < 4; ++i)
            places.words[i] = d_twice_round[word + i] >> bit | d_twice_round[word + i + 1]
                                                                   << 1 << (63 - bit);
        return places & d_circle.places();
    }

private:
    const Circle& d_circle;
    std::array<std::uint64_t, 9> d_twice_round{};
};

// How well a set of lags fits together into rulers.
struct Fit {
    int triangles = 0;   //!< in proportion to the rulers of three marks that use only those lags
    int hardest_lag = 1; //!< the lag in the fewest of them
};

inline Fit fit(const Circle& circle, const Lags& lags)
{
    const LagGraph graph(circle, lags);
    const Places around_zero = graph.neighbours(0);
    Fit result;
    int fewest = Circle::longest;
    lags.for_each([&](int index) {
        const int triangles = (around_zero & graph.neighbours(index + 1)).size();
        result.triangles += triangles;
        if (triangles < fewest) {
            fewest = triangles;
            result.hardest_lag = index + 1;
        }
    });
    return result;
}

} // namespace coopsense::search
