# SPDX-License-Identifier: GPL-3.0-or-later
from collections import Counter
from functools import cache
from itertools import combinations

import pytest


@pytest.fixture(scope="session")
def times_measured():
    """The fewest groups that measure any one lag, straight from the definition."""

    def count(block_length, groups):
        tally = Counter()
        for group in groups:
            tally.update({(one - other) % block_length for one in group for other in group})
        return min(tally[lag] for lag in range(block_length))

    return count


@pytest.fixture(scope="session")
def true_fewest_groups():
    """The optimum, by a brute force that shares no idea with the product's searches."""

    @cache
    def fewest(block_length, cosets):
        rulers = {
            frozenset(min(b - a, block_length - b + a) for a, b in combinations((0, *rest), 2))
            for rest in combinations(range(1, block_length), cosets - 1)
        }

        @cache
        def can_cover(lags, groups):
            if len(lags) > groups * cosets * (cosets - 1) // 2:
                return False
            return not lags or any(
                can_cover(lags - ruler, groups - 1) for ruler in rulers if min(lags) in ruler
            )

        lags = frozenset(range(1, block_length // 2 + 1))
        return next(groups for groups in range(1, block_length) if can_cover(lags, groups))

    return fewest
