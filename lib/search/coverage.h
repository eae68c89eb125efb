// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search.h"

#include <algorithm>
#include <utility>

namespace coopsense::search {

// Counts the pairs of marks that measure each class of lags. A class is a lag, its negative, and
// their products with the powers of a multiplier. It is open while no counted pair measures it.
//
// With spares, a ruler counts once for a class however often it measures it. Then only the pairs
// of the ruler that has been entered are counted, and one more for each class that enough other
// rulers measure. Without spares every pair is counted throughout.
//
// The functions that change counts return the work done.
class Coverage
{
public:
    static constexpr int padding = 64; // readable bytes past the end of `open_from`

    Coverage(int length, int multiplier, int needed)
        : d_length(length),
          d_needed(needed),
          d_class_of(2 * length),
          d_open(2 * length + padding)
    {
        for (int first = 1; first < length; ++first) {
            if (d_class_of[first])
                continue;
            ++d_open_classes;
            for (int lag = first; !d_class_of[lag]; lag = lag * multiplier % length) {
                for (const int index : { lag, length - lag, length + lag, 2 * length - lag }) {
                    d_class_of[index] = d_open_classes;
                    d_open[index] = 1;
                }
                d_members.push_back(lag);
            }
            d_starts.push_back(d_members.size());
        }
        d_pairs.resize(d_open_classes + 1);
        d_rulers.resize(d_pairs.size());
        d_seen.resize(d_pairs.size());
        d_pairs[0] = 1; // the class of lag 0 is never open
    }

    bool has_spares() const { return d_needed > 1; }
    int open_classes() const { return d_open_classes; }
    int class_between(int one, int other) const { return d_class_of[d_length + one - other]; }
    bool is_open(int lag_class) const { return d_pairs[lag_class] == 0; }

    //! For each place, 1 if its lag to `mark` is open.
    const std::uint8_t* open_from(int mark) const { return &d_open[d_length - mark]; }

    //! The measurements that the included rulers lack.
    int shortfall() const
    {
        int total = 0;
        for (std::size_t i = 1; i < d_pairs.size(); ++i)
            total += is_open(i) ? d_needed - d_rulers[i] : 0;
        return total;
    }

    //! Whether this is the first sight of a class since `forget_seen`.
    bool see(int lag_class) { return std::exchange(d_seen[lag_class], d_sighting) != d_sighting; }
    void forget_seen() { ++d_sighting; }

    int include(const Ruler& ruler)
    {
        return has_spares() ? count_ruler(ruler, +1) : add_pairs({}, ruler);
    }
    int enter(const Ruler& ruler) { return count_ruler(ruler, -1) + add_pairs({}, ruler); }
    int leave(const Ruler& ruler) { return count_ruler(ruler, +1) + remove_pairs({}, ruler); }

    //! Counts the pairs that have a mark in `moved`.
    int add_pairs(const Ruler& kept, const Ruler& moved)
    {
        return for_each_pair(kept, moved, [&](int lag_class) { add(lag_class); });
    }

    int remove_pairs(const Ruler& kept, const Ruler& moved)
    {
        return for_each_pair(kept, moved, [&](int lag_class) { remove(lag_class); });
    }

private:
    template <typename Visit>
    int for_each_pair(const Ruler& kept, const Ruler& moved, Visit visit)
    {
        for (auto mark = moved.begin(); mark != moved.end(); ++mark) {
            for (const int other : kept)
                visit(class_between(*mark, other));
            for (auto other = moved.begin(); other != mark; ++other)
                visit(class_between(*mark, *other));
        }
        // The lags of one class, on average, all have to be written.
        return moved.size() * (2 * kept.size() + moved.size()) *
               (2 + d_members.size() / (d_pairs.size() - 1));
    }

    int count_ruler(const Ruler& ruler, int change)
    {
        forget_seen();
        return for_each_pair({}, ruler, [&](int lag_class) {
            if (!see(lag_class))
                return;
            const bool had_enough = d_rulers[lag_class] >= d_needed;
            if (((d_rulers[lag_class] += change) >= d_needed) != had_enough)
                had_enough ? remove(lag_class) : add(lag_class);
        });
    }

    void add(int lag_class)
    {
        if (d_pairs[lag_class]++ == 0)
            set_open(lag_class, false);
    }

    void remove(int lag_class)
    {
        if (--d_pairs[lag_class] == 0)
            set_open(lag_class, true);
    }

    void set_open(int lag_class, bool open)
    {
        d_open_classes += open ? 1 : -1;
        std::uint8_t* middle = &d_open[d_length];
        const int length = d_length, end = d_starts[lag_class + 1];
        for (int i = d_starts[lag_class]; i < end; ++i) {
            const int lag = d_members[i];
            middle[lag - length] = middle[-lag] = middle[lag] = middle[length - lag] = open;
        }
    }

    const int d_length;
    const int d_needed;
    int d_open_classes = 0;
    std::vector<int> d_class_of;
    std::vector<std::uint8_t> d_open;
    std::vector<int> d_members;
    std::vector<int> d_starts{ 0, 0 }; // of each class in d_members
    std::vector<int> d_pairs;
    std::vector<int> d_rulers;
    std::vector<std::int64_t> d_seen;
    std::int64_t d_sighting = 0;
};

} // namespace coopsense::search
