# SPDX-License-Identifier: GPL-3.0-or-later
"""Singer's perfect rulers: q+1 marks that measure each lag once, modulo q² + q + 1."""

from functools import lru_cache
from itertools import product
from math import isqrt

from ..core.plan import missing_lags

Table = list[list[int]]


@lru_cache(maxsize=8)
def singer_ruler(block_length: int) -> tuple[int, ...] | None:
    """The ruler for this block length, if it is q² + q + 1 for a prime power q.

    >>> singer_ruler(13), singer_ruler(43)
    ((0, 1, 3, 9), None)
    """
    order = isqrt(block_length)
    if order < 2 or order * order + order + 1 != block_length:
        return None
    prime = next(factor for factor in range(2, order + 1) if order % factor == 0)
    if prime**order % order:
        return None
    plus, times = _field(prime, order)
    # The marks are the zeros of a third-order recurrence whose state visits each point of the
    # projective plane. A good share of recurrences do, so trying them in turn is quick.
    for first, second, third in product(range(order), range(1, order), range(1, order)):
        marks, (oldest, older, newest) = [], (0, 0, 1)
        for place in range(block_length):
            if oldest == 0:
                marks.append(place)
            feedback = plus[times[first][newest]][times[second][older]]
            oldest, older, newest = older, newest, plus[feedback][times[third][oldest]]
        if len(marks) == order + 1 and not missing_lags(block_length, [marks]):
            return tuple(marks)
    raise AssertionError("Singer's theorem promises such a recurrence")


def _field(prime: int, order: int) -> tuple[Table, Table]:
    """The sums and products of a finite field. An element's digits are its coefficients."""
    plus = [list(range(order))]
    for left in range(1, order):
        higher = plus[left // prime]
        plus.append([(left + r) % prime + prime * higher[r // prime] for r in range(order)])
    for remainder in range(1, order):  # what the first power of x that is too high comes to
        powers = [1]
        for _ in range(order - 2):
            overflow, power = divmod(powers[-1] * prime, order)
            for _ in range(overflow):
                power = plus[power][remainder]
            powers.append(power)
        if set(powers) == set(range(1, order)):
            break
    times = [[0] * order for _ in range(order)]
    for (i, left), (j, right) in product(enumerate(powers), repeat=2):
        times[left][right] = powers[(i + j) % (order - 1)]
    return plus, times
