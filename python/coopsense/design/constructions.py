# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans that need no search. docs/constructions.md explains each."""

from itertools import accumulate
from typing import NamedTuple

from .bounds import argued_bound
from .singer import singer_ruler
from .skolem import skolem_triples

# A ruler is a group in the making: it may have too few marks, or the same mark twice.
Rulers = list[list[int]]


class Found(NamedTuple):
    """Rulers that measure every lag, and where they came from."""

    rulers: Rulers
    source: str

    def repeated(self, times: int) -> "Found":
        return self if times == 1 else Found(self.rulers * times, f"{self.source}, repeated")


def constructed(block_length: int, cosets: int) -> Found:
    """The fewest rulers of at most `cosets` marks that a construction gives."""
    rulers, source = _unwrapped(block_length, cosets)
    return Found([[mark % block_length for mark in ruler] for ruler in rulers], source)


def _unwrapped(block_length: int, cosets: int) -> Found:
    longest_lag = block_length // 2
    if block_length == 1:
        return Found([[0]], "closed form")
    if cosets == 2:
        return Found([[0, lag] for lag in range(1, longest_lag + 1)], "closed form")
    if cosets == 3:
        return Found(skolem_triples(argued_bound(block_length, 3).value), "Skolem sequence")
    if cosets * (cosets - 1) + 1 >= block_length and (singer := singer_ruler(block_length)):
        return Found([list(singer)], "Singer set")
    first = wichmann_ruler(cosets)
    fine, coarse = cosets // 2, cosets - cosets // 2
    grids = [
        [*range(fine), *range(reached + fine, reached + fine * coarse + 1, fine)]
        for reached in range(first[-1], longest_lag, fine * coarse)
    ]
    return Found([first, *grids], "Wichmann ruler and grids" if grids else "Wichmann ruler")


def wichmann_ruler(marks: int) -> list[int]:
    """The longest of Wichmann's rulers with this many marks. It measures all up to its length.

    >>> wichmann_ruler(4)
    [0, 1, 4, 6]
    """
    shapes = [(r, marks - 4 * r - 3) for r in range((marks + 1) // 4)]
    r, s = max(shapes, key=lambda shape: _wichmann_length(*shape))
    gaps = [1] * r + [r + 1] + [2 * r + 1] * r + [4 * r + 3] * s + [2 * r + 2] * (r + 1) + [1] * r
    return [0, *accumulate(gaps)]


def _wichmann_length(r: int, s: int) -> int:
    return 4 * r * (r + s + 2) + 3 * (s + 1)
