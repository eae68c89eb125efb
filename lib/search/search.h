// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Searches for rulers that between them measure every lag modulo the block length.
// All use whole numbers only and count their own work, so every machine gets the same result.

#include "../kernel/random.h"

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace coopsense::search {

using Random = gr::coopsense::random_numbers;
using Ruler = std::vector<int>;
using Rulers = std::vector<Ruler>;

//! Called every few milliseconds with the work done so far. It may throw, to end the search.
using Progress = std::function<void(std::int64_t)>;
//! The same, for the searches that show no progress.
using Poll = void (*)();

//! A ruler that x -> scale * x + shift maps to itself, given by one mark from each orbit.
struct SymmetricRuler {
    int scale;
    int shift;
    std::vector<int> leaders;
};

struct TabuResult {
    int missing;   //!< measurements still lacking, counting once the lags that come together
    Rulers rulers; //!< the best seen; a mark may be repeated
    std::int64_t work;
};

//! Tabu search from `start` until each lag is measured by `needed` rulers.
//! Measuring a lag counts as measuring its product with each power of `multiplier`.
TabuResult tabu(int block_length,
                int multiplier,
                int needed,
                const std::vector<SymmetricRuler>& start,
                std::uint64_t seed,
                std::int64_t work,
                const Progress& progress);

//! Beam search for plans with few differences to spare. The block length is at most 256.
std::optional<Rulers>
beam(int block_length, int cosets, int groups, std::uint64_t seed, std::int64_t work, Poll poll);

struct ExhaustiveResult {
    bool finished; //!< false if the work ran out, so that having no rulers proves nothing
    std::optional<Rulers> rulers;
};

//! Tries every plan. The block length is at most 256.
ExhaustiveResult exhaustive(int block_length, int cosets, int groups, std::int64_t work, Poll poll);

} // namespace coopsense::search
