# SPDX-License-Identifier: GPL-3.0-or-later
"""Lower bounds on the size of a plan. docs/constructions.md proves them."""

from math import comb
from typing import NamedTuple

from ..core.limits import MAX_GROUPS, MAX_REPORT_SUMS


class Bound(NamedTuple):
    """No plan needs fewer than `value`. The `proof` is counting, parity or exhaustive search."""

    value: int
    proof: str


def counting_bound(block_length: int, cosets: int, spares: int = 0) -> int:
    """Groups needed if no pair of cosets is wasted. Without spares this is the paper's bound.

    >>> counting_bound(103, 3)
    17
    """
    lags = block_length // 2
    if lags == 0:
        return spares + 1
    return -(-(spares + 1) * lags // min(comb(cosets, 2), lags))


def argued_bound(block_length: int, cosets: int, spares: int = 0) -> Bound:
    """The most groups that counting and parity show to be needed.

    >>> argued_bound(12, 3)
    Bound(value=3, proof='parity')
    """
    groups = counting_bound(block_length, cosets, spares)
    if _parity_forbids(block_length, cosets, groups, spares + 1):
        return Bound(groups + 1, "parity")
    return Bound(groups, "counting")


def slack(block_length: int, cosets: int, groups: int, spares: int = 0) -> int:
    """The pairs of cosets that a plan of this size can afford to waste."""
    return groups * comb(cosets, 2) - (spares + 1) * (block_length // 2)


def _parity_forbids(block_length: int, cosets: int, groups: int, times: int) -> bool:
    """Whether no choice of odd and even cosets gives enough odd lags and enough even ones."""
    to_spare = slack(block_length, cosets, groups, times - 1)
    if block_length % 2 or to_spare >= cosets:
        return False
    if groups > MAX_GROUPS or 2 * groups * cosets**2 > MAX_REPORT_SUMS:
        return False  # no plan may be that large, and the sums below would be slow
    totals = 1  # bit k is set if the groups so far can have k pairs an odd distance apart
    for _ in range(groups):
        before, totals = totals, 0
        for odd_cosets in range(cosets // 2 + 1):
            totals |= before << odd_cosets * (cosets - odd_cosets)
    odd_lags = times * ((block_length // 2 + 1) // 2)
    return (totals >> odd_lags) % (2 << to_spare) == 0
