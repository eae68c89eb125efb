// SPDX-License-Identifier: GPL-3.0-or-later

// Each step moves one orbit of marks (one mark, in a ruler with no symmetry). It takes the first
// move that does no harm, or else the least harmful, and does not undo a recent one.

#include "coverage.h"
#include "search.h"

#include <algorithm>
#include <array>
#include <climits>
#include <cstring>
#include <numeric>
#include <stdexcept>

namespace coopsense::search {
namespace {

constexpr int most_marks = 127; // so that a byte can hold a count of them, and a flag
constexpr std::int64_t work_between_calls = 1 << 24;

struct Move {
    int change = INT_MAX; // in what is missing
    int ruler = 0;
    int orbit = 0;
    int place = 0;
};

struct PastMove {
    Move move; // `place` is the one that was left
    std::int64_t stays_until = 0;
    std::int64_t barred_until = 0;
};

class Tabu
{
public:
    Tabu(int length, int multiplier, int needed, std::vector<SymmetricRuler> start, Random random)
        : d_length(length),
          d_rulers(std::move(start)),
          d_random(random),
          d_coverage(length, multiplier, needed)
    {
        for (int ruler = 0; ruler < static_cast<int>(d_rulers.size()); ++ruler) {
            if (gather(ruler).size() > most_marks)
                throw std::invalid_argument("this search needs at most 127 cosets");
            d_coverage.include(d_marks);
        }
        d_missing = d_coverage.shortfall();
    }

    TabuResult run(std::int64_t work, const Progress& progress)
    {
        int fewest = d_missing;
        auto best = d_rulers;
        for (std::int64_t told = 0; d_missing > 0 && d_work < work; ++d_step) {
            if (d_work - told > work_between_calls)
                progress(told = d_work);
            if (const Move move = choose(); move.change < INT_MAX)
                apply(move);
            if (d_missing < fewest) {
                fewest = d_missing;
                best = d_rulers;
                d_work += 4 * d_rulers.size();
            }
        }
        d_rulers = best;
        Rulers rulers;
        for (int ruler = 0; ruler < static_cast<int>(d_rulers.size()); ++ruler)
            rulers.push_back(gather(ruler));
        return { fewest, rulers, d_work };
    }

private:
    Move choose()
    {
        Move best;
        const int rulers = d_rulers.size(), first_ruler = d_random.quickly_below(rulers);
        for (int i = 0; i < rulers && best.change > 0; ++i) {
            const int ruler = (first_ruler + i) % rulers, orbits = d_rulers[ruler].leaders.size();
            enter(ruler);
            for (int j = 0, first = d_random.quickly_below(orbits); j < orbits && best.change > 0;
                 ++j) {
                d_work += 40;
                if (const int orbit = (first + j) % orbits; !must_stay(ruler, orbit))
                    try_moving(ruler, orbit, best);
            }
            leave(ruler);
        }
        return best;
    }

    void try_moving(int ruler, int orbit, Move& best)
    {
        const int before = d_coverage.open_classes();
        d_work += 2 * d_coverage.remove_pairs(gather(ruler, orbit), d_orbit);
        const int loss = d_coverage.open_classes() - before, others = d_marks.size();
        const int size = d_orbit.size();
        const auto unchanged = measure(d_rulers[ruler], d_orbit[0], size).signature;
        for (int first = 0; first < d_length; first += Coverage::padding) {
            const int needed = best.change == INT_MAX ? 0 : loss - best.change + 1 - size / 2;
            if (needed > others)
                break;
            for_each_promising(first, std::max(needed, 0), [&](int place) {
                const Gain gain = measure(d_rulers[ruler], place, size);
                if (gain.fits && loss - gain.classes < best.change && gain.signature != unchanged &&
                    (!barred(ruler, place) || d_missing + loss == gain.classes))
                    best = { loss - gain.classes, ruler, orbit, place };
            });
        }
        d_coverage.add_pairs(d_marks, d_orbit);
    }

    // Of 64 places, visits those with at least `needed` open lags to the marks. The counts are
    // bytes, added eight to a word, and start so that reaching `needed` sets the top bit.
    template <typename Visit>
    void for_each_promising(int first, int needed, Visit visit)
    {
        constexpr std::uint64_t each_byte = 0x0101010101010101;
        std::uint64_t sums[8], any = 0;
        std::fill_n(sums, 8, (128 - needed) * each_byte);
        for (const int mark : d_marks) {
            const std::uint8_t* open = d_coverage.open_from(mark) + first;
            for (int i = 0; i < 8; ++i) {
                std::uint64_t word;
                std::memcpy(&word, open + 8 * i, 8);
                sums[i] += word;
            }
        }
        d_work += 4 + 2 * d_marks.size();
        for (const auto sum : sums)
            any |= sum;
        if (!(any & 128 * each_byte))
            return;
        const auto* counts = reinterpret_cast<const std::uint8_t*>(sums);
        for (int i = 0; i < 8; ++i)
            if (sums[i] & 128 * each_byte)
                for (int j = 8 * i; j < 8 * i + 8 && first + j < d_length; ++j)
                    if (counts[j] >= 128)
                        visit(first + j);
    }

    struct Gain {
        bool fits = true;            // the place's orbit has the right size
        int classes = 0;             // open classes that it would measure
        std::uint64_t signature = 0; // the same for places that measure the same classes
    };

    Gain measure(const SymmetricRuler& ruler, int place, int size)
    {
        Gain gain;
        d_coverage.forget_seen();
        const auto pair_with = [&](int mark) {
            const std::uint64_t lag_class = d_coverage.class_between(place, mark);
            gain.classes += d_coverage.is_open(lag_class) & d_coverage.see(lag_class);
            gain.signature += lag_class * lag_class * lag_class * lag_class;
        };
        d_work += 10 + 4 * size;
        for (int mark = image(ruler, place); mark != place && --size; mark = image(ruler, mark))
            pair_with(mark);
        if (size != 1)
            return { false };
        d_work += 2 * d_marks.size();
        for (const int mark : d_marks)
            pair_with(mark);
        return gain;
    }

    void apply(const Move& move)
    {
        int& leader = d_rulers[move.ruler].leaders[move.orbit];
        d_past[d_step % d_past.size()] = { { 0, move.ruler, move.orbit, leader },
                                           d_step + 2 + d_random.quickly_below(3),
                                           d_step + 4 + d_random.quickly_below(4) };
        enter(move.ruler);
        d_coverage.remove_pairs(gather(move.ruler, move.orbit), d_orbit);
        leader = move.place;
        d_coverage.add_pairs(gather(move.ruler, move.orbit), d_orbit);
        leave(move.ruler);
        d_missing += move.change;
    }

    bool must_stay(int ruler, int orbit) const
    {
        return std::any_of(d_past.begin(), d_past.end(), [&](const PastMove& past) {
            return past.move.ruler == ruler && past.move.orbit == orbit &&
                   past.stays_until > d_step;
        });
    }

    bool barred(int ruler, int place) const
    {
        return std::any_of(d_past.begin(), d_past.end(), [&](const PastMove& past) {
            if (past.move.ruler != ruler || past.barred_until <= d_step)
                return false;
            int mark = place;
            do
                mark = image(d_rulers[ruler], mark);
            while (mark != place && mark != past.move.place);
            return mark == past.move.place;
        });
    }

    int image(const SymmetricRuler& ruler, int mark) const
    {
        if (ruler.scale == 1 && ruler.shift == 0)
            return mark;
        return (ruler.scale * mark + ruler.shift) % d_length;
    }

    // Puts the marks of one orbit, if any, in d_orbit, and the ruler's other marks in d_marks.
    const Ruler& gather(int ruler, int orbit = -1)
    {
        d_marks.clear();
        d_orbit.clear();
        const auto& leaders = d_rulers[ruler].leaders;
        for (int i = 0; i < static_cast<int>(leaders.size()); ++i) {
            int mark = leaders[i];
            do
                (i == orbit ? d_orbit : d_marks).push_back(mark);
            while ((mark = image(d_rulers[ruler], mark)) != leaders[i]);
        }
        return d_marks;
    }

    void enter(int ruler)
    {
        if (d_coverage.has_spares())
            d_work += d_coverage.enter(gather(ruler));
    }

    void leave(int ruler)
    {
        if (d_coverage.has_spares())
            d_work += d_coverage.leave(gather(ruler));
    }

    const int d_length;
    std::vector<SymmetricRuler> d_rulers;
    Random d_random;
    Coverage d_coverage;
    int d_missing = 0;
    std::int64_t d_step = 0;
    std::int64_t d_work = 0;
    std::array<PastMove, 8> d_past{};
    Ruler d_marks;
    Ruler d_orbit;
};

void check(int length, int multiplier, int needed, const std::vector<SymmetricRuler>& rulers)
{
    const auto is_place = [&](int number) { return number >= 0 && number < length; };
    const auto is_unit = [&](int number) {
        return is_place(number) && std::gcd(number, length) == 1;
    };
    const auto is_sound = [&](const SymmetricRuler& ruler) {
        return is_unit(ruler.scale) && is_place(ruler.shift) && !ruler.leaders.empty() &&
               std::all_of(ruler.leaders.begin(), ruler.leaders.end(), is_place);
    };
    if (length < 2 || length > 32'768 || !is_unit(multiplier) || needed < 1 || rulers.empty() ||
        !std::all_of(rulers.begin(), rulers.end(), is_sound))
        throw std::invalid_argument("the search's start is not a set of rulers of this length");
}

} // namespace

TabuResult tabu(int block_length,
                int multiplier,
                int needed,
                const std::vector<SymmetricRuler>& start,
                std::uint64_t seed,
                std::int64_t work,
                const Progress& progress)
{
    check(block_length, multiplier, needed, start);
    return Tabu(block_length, multiplier, needed, start, Random(seed)).run(work, progress);
}

} // namespace coopsense::search
