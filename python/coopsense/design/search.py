# SPDX-License-Identifier: GPL-3.0-or-later
"""The bounded search, for the sizes that neither a construction nor the table settles."""

from collections.abc import Callable
from math import comb
from typing import NamedTuple

from . import engine
from .constructions import Found, Rulers
from .symmetry import Dice, free_symmetry, multipliers

Progress = Callable[[float], None]

_SLICES = 32  # into which the work is cut
_HOPELESS = 12  # missing lags after a slice, which the remaining slices would not make good


class Size(NamedTuple):
    block_length: int
    cosets: int
    groups: int


class Search:
    """Spends a fixed amount of work on making plans smaller.

    Args:
        effort: A multiple of the usual work.
        progress: Told the share of the work done so far.
        parts: The number of calls to `smallest` that share the work.
    """

    def __init__(self, effort: float, progress: Progress | None = None, parts: int = 1) -> None:
        self._effort = effort / parts
        self._progress = progress
        self._parts = parts
        self._parts_done = 0
        self._work = self._work_left = 0
        self._dice = Dice()

    def smallest(
        self, size_of: Callable[[int], Size], low: int, high: int, known: Found, spares: int
    ) -> tuple[int, Found]:
        """The smallest count from `low` for whose size a plan turns up. `known` suits `high`."""
        size = size_of(high)
        self._work = self._work_left = int(self._effort * 3_000_000 * min(size.block_length, 400))
        self._dice = Dice(*size, spares)
        if low < high and self._work >= _SLICES and size.cosets <= engine.MOST_TABU_COSETS:
            high, known = self._bisect(size_of, low, high, known, spares)
            if not spares:
                high, known = self._use_multipliers(size_of, low, high, known)
            high, known = self._descend(size_of, low, high, known, spares)
        self._parts_done += 1
        return high, known

    def _bisect(
        self, size_of: Callable[[int], Size], low: int, high: int, best: Found, spares: int
    ) -> tuple[int, Found]:
        while low < high:
            middle = (low + high) // 2
            size = size_of(middle)
            attempt = self._tabu(size, engine.random_rulers(*size, self._dice), spares)
            if attempt.missing:
                low = middle + 1
            else:
                high, best = middle, Found(attempt.rulers, "tabu search")
        return high, best

    def _use_multipliers(
        self, size_of: Callable[[int], Size], low: int, high: int, best: Found
    ) -> tuple[int, Found]:
        """Try plans made of the multiples of a few base rulers. They do best at a prime N."""
        for count in reversed(range(low, high)):
            block_length, cosets, groups = size_of(count)
            for multiplier in sorted(multipliers(block_length), key=lambda each: -each.order):
                if self._work_left < self._work // 3:
                    return high, best
                bases, unused = divmod(groups, multiplier.order)
                if unused and size_of(count - 1).groups < groups:
                    continue  # the same symmetry comes up again at a smaller count
                if multiplier.order > 2 and bases * comb(cosets, 2) >= multiplier.classes:
                    symmetry = free_symmetry(block_length, cosets, multiplier, bases)
                    attempt = engine.symmetric_tabu(
                        symmetry, self._dice, self._work // _SLICES, self._tell
                    )
                    if not self._spent(attempt).missing:
                        high, best = count, Found(attempt.rulers, "cyclotomic search")
                        break
        return high, best

    def _descend(
        self, size_of: Callable[[int], Size], low: int, high: int, best: Found, spares: int
    ) -> tuple[int, Found]:
        """Cut the best plan down by one, mend it, and go on while the work lasts."""
        rulers = best.rulers if "search" in best.source else []
        while low < high and self._work_left > 0:
            size = size_of(high - 1)
            start = engine.random_rulers(*size, self._dice)
            for fresh, ruler in zip(start, rulers, strict=False):
                fresh[: len(ruler)] = [mark % size.block_length for mark in ruler[: size.cosets]]
            missing, rulers, _ = self._tabu(size, start, spares)
            if missing > _HOPELESS * max(1, self._effort):
                break
            if not missing:
                high, best = high - 1, Found(rulers, "tabu search")
        return high, best

    def _tabu(self, size: Size, start: Rulers, spares: int) -> engine.Attempt:
        self._work_left -= 500 * size.groups * size.cosets  # for setting up
        work = self._work // _SLICES
        return self._spent(
            engine.tabu(size.block_length, start, spares, self._dice, work, self._tell)
        )

    def _spent(self, attempt: engine.Attempt) -> engine.Attempt:
        self._work_left -= attempt.work
        self._tell(0)
        return attempt

    def _tell(self, work_of_attempt: int) -> None:
        if self._progress:
            done = 1 - max(self._work_left - work_of_attempt, 0) / self._work
            self._progress((self._parts_done + done) / self._parts)
