// SPDX-License-Identifier: GPL-3.0-or-later
#include "ruler_walk.h"
#include "search.h"

namespace coopsense::search {
namespace {

struct Exhaustion {
    const Circle circle;
    const int cosets;
    std::int64_t work;
    Rulers rulers;
    Poll poll;
    std::int64_t visits = 0;

    // Some ruler must measure the hardest open lag, and a shift puts two of its marks at 0 and
    // that lag. So trying all such rulers, at each depth, tries every plan.
    bool complete(const Lags& open, int groups)
    {
        if (open.size() == 0)
            return true;
        if (groups == 0)
            return false;
        work -= open.size() / 2;
        if (++visits % 4096 == 0)
            poll();
        const int slack = groups * pairs_of(cosets) - open.size();
        return complete_through(fit(circle, open).hardest_lag, slack, open, groups);
    }

    bool complete_through(int lag, int waste, const Lags& open, int groups)
    {
        bool found = false;
        RulerWalk walk(circle, cosets, open, work, [&](const Marks& marks, const Lags& rest) {
            found = complete(rest, groups - 1);
            if (found)
                rulers.emplace_back(marks.begin(), marks.begin() + cosets);
            return !found;
        });
        walk.through(lag, waste);
        return found;
    }

    // The thriftiest ruler wastes no more than its share of the slack, and some multiplier turns
    // any one of its lags into a divisor of N. Starting from it leaves far fewer first rulers.
    bool complete_from_thriftiest(int groups, int slack)
    {
        for (int lag = 1; 2 * lag <= circle.length(); ++lag)
            if (circle.length() % lag == 0 &&
                complete_through(lag, slack / groups, circle.lags(), groups))
                return true;
        return false;
    }
};

} // namespace

ExhaustiveResult exhaustive(int block_length, int cosets, int groups, std::int64_t work, Poll poll)
{
    Exhaustion search{ Circle(block_length), cosets, work, {}, poll };
    const int slack = checked_slack(search.circle, cosets, groups);
    if (slack < 0)
        return { true, std::nullopt };
    if (groups > 1 && slack > 0 ? search.complete_from_thriftiest(groups, slack)
                                : search.complete(search.circle.lags(), groups))
        return { true, search.rulers };
    return { search.work >= 0, std::nullopt };
}

} // namespace coopsense::search
