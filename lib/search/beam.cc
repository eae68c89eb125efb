// SPDX-License-Identifier: GPL-3.0-or-later

// Chooses one ruler after another, keeping at each depth the partial plans whose open lags hold
// the most triangles: those are by far the likeliest to split into further rulers.

#include "ruler_walk.h"
#include "search.h"

#include <tuple>

namespace coopsense::search {
namespace {

struct Partial {
    Lags open;
    int rank; // lower is better
    int next_lag;
    int parent;
    Marks marks;

    bool operator<(const Partial& other) const
    {
        return std::tie(rank, open.words, parent, marks) <
               std::tie(other.rank, other.open.words, other.parent, other.marks);
    }
};

using Level = std::vector<Partial>;

void keep_best(Level& level, std::size_t width)
{
    std::sort(level.begin(), level.end());
    const auto same = [](const Partial& one, const Partial& other) {
        return one.open.words == other.open.words;
    };
    level.erase(std::unique(level.begin(), level.end(), same), level.end());
    level.resize(std::min(width, level.size()));
}

// Waste is worth most in the last ruler, which has the least choice.
int allowed_waste(int groups_left, int slack_left)
{
    return groups_left == 1 ? slack_left : groups_left == 2 ? std::min(slack_left, 2) : 0;
}

// Gives one more ruler to the best of `parents`, and drops those that the work does not reach.
Level grow(
    const Circle& circle, int cosets, int groups_left, Level& parents, std::int64_t work, Poll poll)
{
    const std::size_t width = std::clamp<std::int64_t>(work / 40, 1, 4'000'000);
    const std::int64_t most_each = parents.size() == 1 ? work : work / 16 + 1;
    Level children;
    int worst_rank = INT32_MAX, parent = 0;
    for (; parent < static_cast<int>(parents.size()) && work > 0; ++parent) {
        if (parent % 256 == 0)
            poll();
        const Lags& open = parents[parent].open;
        std::int64_t share = most_each;
        RulerWalk walk(circle, cosets, open, share, [&](const Marks& marks, const Lags& rest) {
            const Fit fitted = fit(circle, rest);
            const int rank = (rest.size() << 16) - fitted.triangles;
            share -= rest.size() / 3;
            if (rank < worst_rank)
                children.push_back({ rest, rank, fitted.hardest_lag, parent, marks });
            if (children.size() > 2 * width) {
                keep_best(children, width);
                if (children.size() == width)
                    worst_rank = children.back().rank;
            }
            if (rest.size() == 0)
                work = 0;
            return work > 0;
        });
        const int slack_left = groups_left * pairs_of(cosets) - open.size();
        walk.through(parents[parent].next_lag, allowed_waste(groups_left, slack_left));
        work -= most_each - share + 1;
    }
    parents.resize(parent);
    parents.shrink_to_fit();
    keep_best(children, width);
    return children;
}

} // namespace

std::optional<Rulers>
beam(int block_length, int cosets, int groups, std::uint64_t seed, std::int64_t work, Poll poll)
{
    const Circle circle(block_length);
    if (checked_slack(circle, cosets, groups) < 0)
        return std::nullopt;
    const int first_lag = 1 + Random(seed).quickly_below(block_length / 2);
    std::vector<Level> levels{ { Partial{ circle.lags(), 0, first_lag, 0, {} } } };
    const std::int64_t part = work / (groups + 3 * std::min(groups, 4));
    for (int left = groups; left > 0 && levels.back().front().open.size() > 0; --left) {
        // The last four rulers are the hard ones.
        const std::int64_t share = left > 4 ? part : 4 * part;
        levels.push_back(grow(circle, cosets, left, levels.back(), share, poll));
        if (levels.back().empty())
            return std::nullopt;
    }
    Rulers rulers;
    for (int depth = levels.size() - 1, index = 0; depth > 0; --depth) {
        const Partial& partial = levels[depth][index];
        rulers.emplace_back(partial.marks.begin(), partial.marks.begin() + cosets);
        index = partial.parent;
    }
    return rulers;
}

} // namespace coopsense::search
