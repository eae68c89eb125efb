# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the boxes of time and frequency that hold more than the background.

Energy detectors of many durations and widths (tiles) give seeds. The strongest seed grows into the
box that fits best, which is then taken out, and so on, as in Högbom's CLEAN.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..core.distributions import normal_quantile
from .background import HANN_NEIGHBOURS, Background, typical
from .spectrogram import Spectrogram

TILES_IN_A_CELL = 9  # with half overlap there are under 3 for each cell, along each axis
# Empirical. A box ends where its level has fallen to FAINTEST of its mean, or into the noise, and
# the log-likelihood ratio has fallen by GIVE_UP.
FAINTEST = 1 / 30
GIVE_UP = 8.0
DEEPEST_DIP = 3.5  # standard errors below zero, for noise
SURE = 4.5  # standard errors, for a box that a seed has led to
CERTAIN = 1000.0  # standard errors, for a cell that exceeds a given threshold

Profile = Callable[[int, int], tuple[np.ndarray, np.ndarray]]


class Box(NamedTuple):
    """Slices and bins, each up to but not including the second."""

    first: int
    last: int
    low: int
    high: int

    @property
    def cells(self) -> tuple[slice, slice]:
        return slice(self.first, self.last), slice(self.low, self.high)


def upper_limit(deviate: float, averages: np.ndarray | float) -> np.ndarray:
    """The standard errors that a mean of periodograms exceeds as seldom as a normal `deviate`.

    By Wilson and Hilferty's approximation, its cube root is normal.
    """
    averages = np.minimum(averages, 1e9)
    root = np.sqrt(averages)
    return root * ((1 - 1 / (9 * averages) + deviate / (3 * root)) ** 3 - 1)


class Search:
    """The search of one piece. The cells that are `taken` belong to earlier boxes.

    Attributes:
        step: The usual seconds from one slice to the next.
    """

    def __init__(self, piece: Spectrogram, background: Background, taken: np.ndarray) -> None:
        self._background, self._taken = background, taken
        self._psd, self._aliases = piece.psd, piece.leakage is not None
        self._stderr = background.stderr_in(piece)
        # Each cell's excess, in standard errors.
        self._scores = piece.psd - background.ceiling
        self._scores /= self._stderr
        self._skipped = np.isnan(self._scores)
        self._skipped |= taken
        if background.exact:
            self._scores = np.float32(CERTAIN) * (self._scores > 0)
        if self._skipped.any():
            self._scores[self._skipped], self._stderr[self._skipped] = 0, 1
        self._raised = background.level - background.floor
        self._weights = np.nan_to_num(background.stderr.astype(float) ** -2)
        # No box spans time that was not observed.
        steps = abs(np.diff(piece.starts))
        self.step = max(typical(steps), typical(piece.ends - piece.starts))
        gaps = steps > 2.5 * self.step
        self._runs = np.r_[0, np.flatnonzero(gaps) + 1, len(piece)]

    def boxes(self, false_alarm: float, longest: int) -> Iterator[tuple[Box, float]]:
        """Each box, with its excess in standard errors. A tile has up to `longest` slices."""
        for first, last, low, high, limit in self._seeds(false_alarm, longest):
            if self._taken[(first + last) // 2, (low + high) // 2] and (
                self._taken[first, low] and self._taken[last - 1, high - 1]
            ):
                continue
            tile = Box(first, last, low, high)
            if self._scores[tile.cells].sum() <= limit:
                continue
            box = self._grown(tile)
            if self._score(box) < min(self._score(tile) / 2, SURE):
                box = tile
            if self._aliases and self._is_ghost(box):
                box = box._replace(low=0, high=self._scores.shape[1])
                if self._score(box) > SURE:
                    yield box, self._score(box)
            else:
                yield box, self._score(box)
            self._scores[box.cells] = 0
            self._taken[box.cells] = self._skipped[box.cells] = True

    def _score(self, box: Box) -> float:
        variance = (box.last - box.first) * self._background.sum_variance(box.high - box.low)
        return float(self._scores[box.cells].sum() / np.sqrt(variance))

    def _is_ghost(self, box: Box) -> bool:
        """Whether other bins dip below zero half as far as the box rises. It then says only when.

        A pulse much shorter than a slice leaves few products, which scatter more than noise's.
        """
        if box.last - box.first > 3:
            return False
        rows, root = slice(box.first, box.last), np.sqrt(box.last - box.first)
        dips = np.where(self._skipped[rows], 0, self._psd[rows] / self._stderr[rows]).sum(axis=0)
        rise = self._scores[box.cells].sum(axis=0).max()
        return bool(-dips.min() > max(DEEPEST_DIP * root, rise / 2))

    def _seeds(self, false_alarm: float, longest: int) -> list[list[int]]:
        """The tiles that noise cannot explain, the least likely first, each with its limit."""
        background, found = self._background, []
        deviate = normal_quantile(false_alarm / TILES_IN_A_CELL)
        quiet_slices = np.median(background.slices)
        for duration, time_step, rows in _sums(np.asfortranarray(self._scores), longest):
            for level, (width, step, sums) in enumerate(_sums(rows.T, rows.shape[1])):
                variance = duration * background.widening[level]
                looks = background.averages * (duration * width) ** 2 / variance
                # The background's own error is the same in every slice.
                stderr = np.sqrt(variance * (1 + duration / quiet_slices))
                limit = stderr * upper_limit(deviate, looks)
                if sums.max() <= limit:
                    continue
                times = np.flatnonzero(sums.max(axis=0) > limit)
                some = np.pad(sums[:, times], ((1, 1), (0, 0)))
                peaks = (some[1:-1] > limit) & (some[1:-1] > some[2:]) & (some[1:-1] >= some[:-2])
                bins, at = np.nonzero(peaks)
                first, low = times[at] * time_step, bins * step
                columns = first, first + duration, low, low + width, np.full(len(low), limit)
                found.append(np.array([*columns, some[bins + 1, at] / stderr]))
        seeds = np.concatenate(found, axis=1) if found else np.zeros((6, 0))
        return seeds[:5, np.argsort(-seeds[5])].T.astype(int).tolist()

    def _grown(self, box: Box) -> Box:
        run = np.searchsorted(self._runs, (box.first + box.last) // 2, "right")
        for _ in range(3):
            before = box
            low, high = _extent(self._across(box), box.low, box.high, 0, self._scores.shape[1])
            box = box._replace(low=low, high=high)
            first, last = _extent(
                self._along(box), box.first, box.last, *self._runs[run - 1 : run + 1]
            )
            if (box := Box(first, last, low, high)) == before:
                break
        return box

    def _across(self, box: Box) -> Profile:
        """The mean excess of each bin in the box's slices, and its standard error."""
        widening = np.sqrt(1 + 2 * HANN_NEIGHBOURS)  # neighbours are not independent evidence

        def profile(low: int, high: int) -> tuple[np.ndarray, np.ndarray]:
            cells = slice(box.first, box.last), slice(low, high)
            means, errors = self._mean(cells, 1, 0)
            # Under a steady signal it cannot be seen, and may go on. It ends at an earlier box.
            errors = np.hypot(errors * widening, self._raised[low:high])
            return means, np.where(np.isfinite(errors), errors, np.finfo(np.float32).tiny)

        return profile

    def _along(self, box: Box) -> Profile:
        """The same of each slice in the box's bins. One that tells nothing does not end the box."""
        bins, width = slice(box.low, box.high), box.high - box.low
        widening = np.sqrt(self._background.sum_variance(width) / width)

        def profile(first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
            means, errors = self._mean((slice(first, last), bins), self._weights[bins], 1)
            return means, errors * widening

        return profile

    def _mean(
        self, cells: tuple[slice, slice], weights: np.ndarray | int, axis: int
    ) -> tuple[np.ndarray, np.ndarray]:
        weights = ~self._skipped[cells] * weights
        total = weights.sum(axis, dtype=float)
        errors = np.multiply(self._stderr[cells], weights, dtype=float)
        shares = 1 / np.where(total > 0, total, 1)
        stderr = np.where(total > 0, np.sqrt((errors**2).sum(axis)) * shares, np.inf)
        return (errors * self._scores[cells]).sum(axis) * shares, stderr


def _sums(rows: np.ndarray, most: int) -> Iterator[tuple[int, int, np.ndarray]]:
    """Sums of 1, 2, 4, ... consecutive rows that overlap by half: their size, step and values."""
    yield 1, 1, rows
    size = 1
    while len(rows) > 1 and 2 * size <= most:
        pairs = rows[:-1] + rows[1:]
        yield 2 * size, size, pairs
        rows, size = pairs[::2], 2 * size


def _extent(profile: Profile, first: int, last: int, start: int, stop: int) -> tuple[int, int]:
    """How far the signal in `first` to `last` reaches along one axis, within `start` to `stop`.

    From its peak, add up the log-likelihood ratio of signal to none each way, and end at the
    maximum. This is Page's CUSUM estimate of a change point.
    """
    first, last, reach = max(first, start), min(last, stop), 24
    while True:
        low, high = max(first - reach, start), min(last + reach, stop)
        means, errors = profile(low, high)
        inside = slice(first - low, last - low)
        peak = int(np.argmax(means[inside] - errors[inside])) + inside.start
        level = max(means[inside].mean(), means[peak] - 3 * errors[peak], abs(means[peak]) / 8)
        half = np.minimum(np.maximum(3 * errors, FAINTEST * level), level / 2)
        ratios = np.maximum(2 * half * (means - half) / errors**2, -GIVE_UP)
        before, open_below = _walk(ratios[:peak][::-1])
        after, open_above = _walk(ratios[peak + 1 :])
        if not ((open_below and low > start) or (open_above and high < stop)):
            return low + peak - before, low + peak + 1 + after
        reach *= 4


def _walk(ratios: np.ndarray) -> tuple[int, bool]:
    """How many to take, and whether more might have been."""
    total = np.concatenate(([0], np.cumsum(ratios)))
    fallen = np.maximum.accumulate(total) - total >= 0.999 * GIVE_UP
    stop = int(fallen.argmax())
    return int(total[: stop or None].argmax()), not stop
