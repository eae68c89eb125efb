// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "circle.h"

#include <algorithm>

namespace coopsense::search {

constexpr int most_marks = 16;
constexpr int most_waste = 31;
using Marks = std::array<std::uint8_t, most_marks>;

inline int pairs_of(int marks) { return marks * (marks - 1) / 2; }

// The pairs of marks that a plan has beyond one for each lag.
inline int checked_slack(const Circle& circle, int cosets, int groups)
{
    if (cosets < 3 || cosets > std::min(most_marks, circle.length()))
        throw std::invalid_argument("this search needs from 3 to 16 cosets, and at most N");
    if (groups < 1 || groups > Circle::longest)
        throw std::invalid_argument("this search needs from 1 to 256 groups");
    const int slack = groups * pairs_of(cosets) - circle.lags().size();
    if (slack > most_waste)
        throw std::invalid_argument("this search needs at most 31 differences to spare");
    return slack;
}

// Visits every ruler that has marks at 0 and `lag`, apart from mirror images, and wastes at most
// a given number of its pairs. A pair is wasted unless it measures an open lag for the first time.
// `visit(marks, still_open)` returns whether to go on.
template <typename Visit>
class RulerWalk
{
public:
    RulerWalk(const Circle& circle, int size, const Lags& open, std::int64_t& work, Visit visit)
        : d_circle(circle),
          d_graph(circle, open),
          d_size(size),
          d_open(open),
          d_work(work),
          d_visit(visit)
    {
    }

    //! False if `visit` or the lack of work ended the walk early.
    bool through(int lag, int waste)
    {
        d_marks[1] = lag;
        Places free = d_circle.places();
        free.erase(0);
        free.erase(lag);
        const Places one = d_graph.neighbours(0), other = d_graph.neighbours(lag);
        Places* wasting = d_wasting[2].data();
        std::fill_n(wasting, waste + 1, free);
        wasting[0] = free & one & other;
        wasting[1] = free & (one | other);
        return extend(2, d_open - d_circle.lag_between(0, lag), waste);
    }

private:
    // Places are tried in order of the waste that they are sure to cause. Once those that cause
    // less than `least` are done with, each mark still to come costs at least that much.
    bool extend(int count, const Lags& open, int waste)
    {
        const Places* wasting = d_wasting[count].data();
        const int to_come = d_size - count;
        Places untried = wasting[waste];
        for (int least = 0; least * to_come <= waste; ++least) {
            for (int place; (place = (untried & wasting[least]).first()) >= 0;) {
                if (--d_work < 0)
                    return false;
                untried.erase(place);
                Lags measured{};
                for (int i = 0; i < count; ++i)
                    measured = measured | d_circle.lag_between(place, d_marks[i]);
                const int left = waste - count + (measured & open).size();
                d_marks[count] = place;
                if (left >= least * (to_come - 1) &&
                    !descend(count + 1, open - measured, left, untried))
                    return false;
                if (count == 2)
                    untried.erase((d_marks[1] - place + d_circle.length()) % d_circle.length());
            }
        }
        return true;
    }

    bool descend(int count, const Lags& open, int waste, const Places& untried)
    {
        if (count == d_size)
            return d_visit(d_marks, open);
        const Places joined = d_graph.neighbours(d_marks[count - 1]);
        const Places* before = d_wasting[count - 1].data();
        Places* after = d_wasting[count].data();
        after[0] = before[0] & joined & untried;
        for (int pairs = 1; pairs <= waste; ++pairs)
            after[pairs] = ((before[pairs] & joined) | before[pairs - 1]) & untried;
        return after[waste].size() < d_size - count || extend(count, open, waste);
    }

    const Circle& d_circle;
    const LagGraph d_graph;
    const int d_size;
    const Lags d_open;
    std::int64_t& d_work;
    Visit d_visit;
    Marks d_marks{};
    // [count][k]: the places whose lags to all but at most k of the first `count` marks are open.
    std::array<std::array<Places, most_waste + 1>, most_marks> d_wasting;
};

} // namespace coopsense::search
