# SPDX-License-Identifier: GPL-3.0-or-later
"""Optimal plans of three cosets, from Skolem sequences. See docs/constructions.md."""

Pair = tuple[int, int]

# Orders too small for the general pattern.
_SMALL = {
    1: [(1, 2)],
    2: [(1, 2), (3, 5)],
    3: [(2, 3), (5, 7), (1, 4)],
    4: [(1, 2), (5, 7), (3, 6), (4, 8)],
    5: [(8, 9), (1, 3), (4, 7), (2, 6), (5, 10)],
}


def skolem_triples(order: int) -> list[list[int]]:
    """`order` rulers of three marks that measure each distance from 1 to 3 * `order` once.

    When `order` is 2 or 3 modulo 4, the last of those distances is one longer.

    >>> skolem_triples(2)
    [[0, 1, 4], [0, 2, 7]]
    """
    return sorted([0, high - low, high + order] for low, high in _pairs(order))


def _pairs(order: int) -> list[Pair]:
    """A Skolem sequence, hooked if it must be, as the two places of each number in it."""
    if order in _SMALL:
        return _SMALL[order]
    s = (order + 1) // 4
    if order % 4 == 1:
        return [
            *_nested(4 * s + 2, 8 * s + 2, 2 * s),
            *_nested(1, 4 * s, s),
            *_nested(s + 3, 3 * s, s - 2),
            *[(s + 1, s + 2), (2 * s + 1, 6 * s + 2), (2 * s + 2, 4 * s + 1)],
        ]
    if order % 4 == 2:
        return [
            *_nested(1, 4 * s + 1, 2 * s),
            *_nested(4 * s + 4, 8 * s + 3, s - 1),
            *_nested(5 * s + 3, 7 * s + 2, s - 1),
            *[(2 * s + 1, 6 * s + 2), (4 * s + 2, 6 * s + 3)],
            *[(4 * s + 3, 8 * s + 5), (7 * s + 3, 7 * s + 4)],
        ]
    lower_half = [
        *_nested(1, 4 * s - 2, s - 2),
        *_nested(s + 2, 3 * s - 1, s - 2),
        *[(s - 1, 3 * s), (s, s + 1), (2 * s, 4 * s - 1)],
    ]
    if order % 4 == 0:
        return [*lower_half, *_nested(4 * s, 8 * s, 2 * s), (2 * s + 1, 6 * s)]
    return [
        *lower_half,
        *_nested(4 * s + 1, 8 * s - 3, 2 * s - 2),
        *[(2 * s + 1, 6 * s - 1), (4 * s, 8 * s - 1)],
    ]


def _nested(low: int, high: int, count: int) -> list[Pair]:
    return [(low + step, high - step) for step in range(count)]
