# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectrograms and events from a fusion centre's slices."""

from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count, groupby

import numpy as np

from ..core.lags import equations
from ..core.plan import Plan
from ..core.spectrum import Spectrum
from ..core.windows import lag_taper
from ..detection.detector import Detector
from .events import Event, EventFinder, Known
from .spectrogram import Spectrogram

LONGEST_TILE = 4  # slices. The end of an event is told this much later
SECONDS_AT_ONCE = 0.3  # of slices, which are cheaper to search together
MOST_TUNINGS = 8

Axis = tuple[float, float, int, str]


def axis_of(spectrum: Spectrum) -> Axis:
    return spectrum.sample_rate, spectrum.center_freq, len(spectrum.psd), spectrum.unit


def from_slices(slices: Sequence[Spectrum | None], like: Sequence[Spectrum] = ()) -> Spectrogram:
    """Slices on one axis. None is a moment that a sensor missed, of which `like` has the time."""
    first = next(filter(None, slices))
    psd = np.full((len(slices), len(first.psd)), np.nan, np.float32)
    averages, leakage = np.ones(len(slices)), np.zeros_like(psd)
    for row, each in enumerate(slices):
        if each is not None:
            psd[row], averages[row] = each.psd, each.errors.degrees_of_freedom / 2
            leakage[row] = each.stderr
    if isinstance(first.plan, Plan) and not first.parts:
        # A slice's own errors count a burst's coming and going, and so would hide it.
        blocks = np.array([sum(s.blocks for s in each.sensors) if each else 1 for each in slices])
        worth, variance = _per_block(first.plan, len(first.psd))
        averages, errors = worth * blocks, np.sqrt(variance / np.maximum(blocks, 1))
        leakage = (_folded(psd, first.plan.block_length) * errors[:, None]).astype(np.float32)
    starts, ends = np.array([each.interval[:2] for each in like or slices if each]).T
    indices = sorted({index for each in slices if each and not like for index in each.by_sensor})
    whole = list(filter(None, slices))
    return Spectrogram(
        first.frequencies[0] + (np.arange(len(first.psd) + 1) - 0.5) * first.bin_width,
        starts,
        ends,
        np.where(np.nansum(psd, axis=1, keepdims=True) > 0, psd, np.nan),
        averages=np.maximum(averages, 1) if np.isfinite(averages).all() else None,
        leakage=leakage if first.plan and first.plan.aliases else None,
        clock=first.interval.clock,
        unit=first.unit,
        center_freq=None if first.parts else first.center_freq,
        by_sensor={
            i: from_slices([each.by_sensor.get(i) for each in whole], whole) for i in indices
        },
    )


@lru_cache(maxsize=4)
def _per_block(plan: Plan, bins: int) -> tuple[float, float]:
    """The periodograms that one block is worth, and the variance that it leaves in unit noise."""
    system, squares = equations(plan, bins), lag_taper("hann", bins) ** 2
    squares = np.append(squares[0], 2 * squares[1:])
    products = system.per_lag(np.ones(len(system.lag))) / plan.group_count
    return plan.block_length / squares.sum(), float(np.sum(squares / products))


def _folded(psd: np.ndarray, aliases: int) -> np.ndarray:
    """The mean of the densities that fall on each bin. They lie 1 / `aliases` span apart."""
    bins, points = psd.shape[1], -(-4 * psd.shape[1] // aliases)
    places = np.arange(aliases * points) * bins / (aliases * points)
    below, above = places.astype(int), (places % 1).astype(np.float32)
    fine = psd[:, below] * (1 - above) + psd[:, (below + 1) % bins] * above
    means = fine.reshape(len(psd), aliases, points).mean(axis=1)
    return means[:, np.rint(np.arange(bins) * aliases * points / bins).astype(int) % points]


class Moments:
    """Sorts slices into spectrograms that each run forwards on one axis.

    Late reports make a spectrogram of their own. When sensors join or leave, their mean has another
    floor, and the slices are scaled so that this does not pass for a signal.
    """

    def __init__(self) -> None:
        self._latest: dict[Axis, float] = {}
        self._before: tuple[Axis, set[int], np.ndarray, float] | None = None

    def pieces(self, slices: Sequence[Spectrum]) -> Iterator[tuple[tuple[Axis, bool], Spectrogram]]:
        for key, run in groupby(slices, self._key):
            members = list(run)
            piece = from_slices(members)
            gains = np.array([self._gain(each) for each in members], np.float32)[:, None]
            leakage = None if piece.leakage is None else piece.leakage * gains
            yield key, replace(piece, psd=piece.psd * gains, leakage=leakage)

    def _key(self, each: Spectrum) -> tuple[Axis, bool]:
        axis = axis_of(each)
        latest = self._latest[axis] = max(self._latest.get(axis, 0), each.interval.start)
        return axis, each.interval.end < latest

    def _gain(self, each: Spectrum) -> float:
        axis, members, gain = axis_of(each), {sensor.index for sensor in each.sensors}, 1.0
        if self._before and self._before[0] == axis:
            _, earlier, psd, gain = self._before
            if earlier != members:
                with np.errstate(all="ignore"):
                    ratio = float(np.nanmedian(psd / each.psd))
                gain *= ratio if ratio > 0 else 1
        self._before = axis, members, each.psd, gain
        return gain


class EventLog:
    """The events of a running fusion centre, at the resolution of its reports."""

    def __init__(self, known: Known | None = None, detector: Detector | None = None) -> None:
        self._known, self.detector = None if known is None else list(known), detector
        self._finders: OrderedDict[tuple[Axis, bool], EventFinder] = OrderedDict()
        self._moments, self._numbers = Moments(), count()
        self._waiting: list[Spectrum] = []
        self.origin: float | None = None  # the start of the first slice

    def add(self, slices: Sequence[Spectrum]) -> list[Event]:
        """Those that have ended, and the long ones that have begun."""
        self._waiting += slices
        if self.origin is None and slices:
            self.origin = slices[0].interval.start
        if sum(each.interval.duration for each in self._waiting) < SECONDS_AT_ONCE:
            return []
        return self._search()

    def finish(self) -> list[Event]:
        """The rest, when the input has ended."""
        events = self._search() + [e for finder in self._finders.values() for e in finder.finish()]
        self._finders.clear()
        return events

    def _search(self) -> list[Event]:
        events, waiting, self._waiting = [], self._waiting, []
        for key, piece in self._moments.pieces(waiting):
            if key not in self._finders:
                finder = EventFinder(
                    known=self._known, detector=self.detector, longest=LONGEST_TILE, pools=False
                )
                self._finders[key], finder.numbers = finder, self._numbers
            self._finders.move_to_end(key)
            events += self._finders[key].add(piece) + self._finders[key].ongoing(2 * LONGEST_TILE)
        # What went on at a tuning that has been left for a while will not be heard of again.
        while len(self._finders) > MOST_TUNINGS:
            events += self._finders.popitem(last=False)[1].finish()
        return events
