# SPDX-License-Identifier: GPL-3.0-or-later
"""From streams of samples to a spectrogram, a piece at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ..core.duty_cycle import DutyCycle
from ..core.errors import InputError
from ..core.lags import equations
from ..core.limits import whole_number
from ..core.plan import Plan
from ..core.windows import Window, lag_taper, overlap_factor
from ..installation.loading import load_compiled
from ..kernel import SensorSettings, typed_samples
from .spectrogram import Spectrogram, slices_in_a_piece

DEFAULT_BINS = 128
SAMPLES_IN_A_CELL = 16  # by default
BLOCKS_IN_A_SLICE = 32  # at least, so that each lag has some products
NEGLIGIBLE_TAPER = 5e-5
ROUNDING = 1e-5  # of a sum in single precision

Stream = Iterable[np.ndarray | None]


class Slicer:
    """Cuts one of so many `records` into slices of `length` samples.

    The only record is shown to every group. `times` date the first sample and that after each
    gap, where they are known.
    """

    def __init__(
        self,
        settings: SensorSettings,
        window: Window = "hann",
        length: int | None = None,
        times: Sequence[float | None] = (),
        records: int = 1,
    ) -> None:
        if isinstance(settings.plan, DutyCycle) and window != "hann":  # its sensors apply it
            settings = replace(settings, plan=replace(settings.plan, window=window))
        plan, config = settings.plan, settings.config()
        is_shared = records == 1 and not plan.one_sensor_suffices
        indices = range(plan.group_count) if is_shared else [settings.index]
        self.settings, self._later = settings, iter(times)
        self._rows = max(slices_in_a_piece(config.bins * -(-records * len(indices) // 4)), 64)
        first = next(self._later, None)
        self._clock = "none" if first is None else "recording"
        self._taper = lag_taper(window, config.bins)
        if isinstance(plan, Plan):
            # A dwell varies by less than half, so two cycles of a hopping plan reach every lag.
            cycle = 2 * config.dwell * plan.group_count if plan.hop else 0
            shortest = plan.block_length * max(cycle, BLOCKS_IN_A_SLICE)
            shares = [_shares(plan, index, config.bins) for index in indices]
        else:
            shortest, shares = round(2 * config.bins / plan.share), [[]]
            self._overlap = overlap_factor(plan.window, config.bins)
        usual = max(SAMPLES_IN_A_CELL * max(config.bins, DEFAULT_BINS), 2 * shortest)
        self.length = whole_number(length or usual, "the samples in a slice", shortest, 2**40)
        taper = self._taper[: np.flatnonzero(abs(self._taper) > NEGLIGIBLE_TAPER)[-1] + 1].tolist()
        self._sensors = [
            load_compiled("_kernel").slicer(replace(settings, index=index).config(), taper, own)
            for index, own in zip(indices, shares, strict=True)
        ]
        self._time, self._waiting = first or 0.0, 0  # of the unfinished slice
        self._begin_piece()

    def feed(self, chunk: np.ndarray | None) -> Iterator[Spectrogram]:
        """The pieces that `chunk` completes. None marks a gap."""
        if chunk is None:
            yield from self._end_slice()
            for sensor in self._sensors:
                sensor.interrupt()
            if self._clock != "none":
                self._time = next(self._later, None) or self._time
            return
        while len(chunk):
            room = (len(self._sizes) - self._filled) * self.length - self._waiting
            now, chunk = chunk[:room], chunk[room:]
            yield from self._cut(
                now, np.arange(self.length - self._waiting, len(now) + 1, self.length)
            )

    def finish(self) -> Iterator[Spectrogram]:
        yield from self._end_slice()
        if self._filled:
            yield self._piece()

    def tapped(self, stream: Stream, take: Callable[[Spectrogram], None]) -> Stream:
        """`stream` itself. As it is read, `take` is given the pieces."""
        for chunk in stream:
            yield chunk
            for piece in self.feed(chunk):
                take(piece)
        for piece in self.finish():
            take(piece)

    def pieces(self, stream: Stream) -> Iterator[Spectrogram]:
        for chunk in stream:
            yield from self.feed(chunk)
        yield from self.finish()

    def _begin_piece(self) -> None:
        shape = len(self._sensors), self._rows, len(self._taper)
        self._psd, self._folded = np.empty(shape, np.float32), np.empty(shape, np.float32)
        self._weights = np.empty(shape[:2], np.float32)
        self._starts, self._sizes, self._filled = np.empty(shape[1]), np.empty(shape[1]), 0

    def _end_slice(self) -> Iterator[Spectrogram]:
        if self._waiting:
            yield from self._cut(np.zeros(0, np.complex64), np.zeros(1, int))

    def _cut(self, samples: np.ndarray, cuts: np.ndarray) -> Iterator[Spectrogram]:
        rows, typed = slice(self._filled, self._filled + len(cuts)), typed_samples(samples)
        for n, sensor in enumerate(self._sensors):
            sensor.cut(
                *typed, cuts, self._psd[n, rows], self._folded[n, rows], self._weights[n, rows]
            )
        bounds = np.append(0, cuts + self._waiting)
        times = self._time + bounds / self.settings.sample_rate
        self._starts[rows], self._sizes[rows] = times[:-1], np.diff(bounds)
        self._time, self._filled = times[-1], rows.stop
        self._waiting += len(samples) - int(bounds[-1])
        if self._filled == len(self._sizes):
            yield self._piece()

    def _piece(self) -> Spectrogram:
        settings, rows, bins = self.settings, slice(self._filled), len(self._taper)
        psd, folded, weights = (
            each[0, rows] if len(each) == 1 else each[:, rows].sum(axis=0)
            for each in (self._psd, self._folded, self._weights)
        )
        starts, sizes, leakage = self._starts[rows], self._sizes[rows], None
        self._begin_piece()
        with np.errstate(all="ignore"):
            ones = np.ones(bins, psd.dtype)
            total = psd @ ones
            silent = abs(total) <= (ROUNDING * (folded @ ones) if settings.plan.aliases else 0)
            psd[~np.isfinite(total)] = np.nan
            # Some silence is a recorder that had no samples. Mostly silence is a noiseless signal.
            quiet = ROUNDING**2 * np.nanmax(total, initial=0) / bins if silent.mean() > 0.5 else 0
            psd[silent] = folded[silent] = quiet or np.nan
            psd *= np.float32(1 / settings.sample_rate)
            if settings.plan.aliases:
                folded *= (np.sqrt(weights) / settings.sample_rate)[:, None]
                leakage, averages = folded, sizes / (2 * self._taper @ self._taper - 1)
            else:
                averages = weights / self._overlap
        return Spectrogram(
            settings.center_freq
            + settings.sample_rate * (np.arange(bins + 1) - bins // 2 - 0.5) / bins,
            starts,
            starts + sizes / settings.sample_rate,
            psd,
            averages=np.maximum(averages, 1),
            leakage=leakage,
            clock=self._clock,
            center_freq=settings.center_freq,
        )


def _shares(plan: Plan, index: int, lags: int) -> list[float]:
    """A sensor's share of the pairs of cosets that measure each lag."""
    system = equations(plan, lags)
    own = plan.hop | (system.group == plan.group_of(index))
    return (system.per_lag(1.0 * own) / system.per_lag(np.ones(len(own)))).tolist()


def side_by_side(slicers: Sequence[Slicer], streams: Sequence[Stream]) -> Iterator[Spectrogram]:
    """The pieces of several sensors' records, which started together, pooled."""
    plan = slicers[0].settings.plan
    sources = [slicer.pieces(stream) for slicer, stream in zip(slicers, streams, strict=True)]
    if len(sources) == 1:
        yield from sources[0]
        return
    # A sensor of a fixed plan gives a part of the spectrum, and each group's parts add up to it.
    groups = 1 if plan.one_sensor_suffices else plan.group_count
    if len(sources) < groups:
        raise InputError(f"a spectrogram needs a sensor in each of the plan's {groups} groups")
    for found in zip_longest(*sources):
        longest = max(filter(None, found), key=len)
        psd, leakage, own = np.zeros_like(longest.psd), np.zeros(longest.psd.shape), {}
        for index, piece in enumerate(found):
            # Once a sensor's record has ended, the others' mean would have another floor.
            own[index] = piece = _padded(piece, longest)
            members = len(range(index % groups, len(found), groups))
            psd += piece.psd / members
            leakage = np.hypot(leakage, 0 if piece.leakage is None else piece.leakage / members)
        yield replace(
            longest,
            psd=psd,
            averages=np.asarray(longest.averages) * (len(found) // groups),
            leakage=leakage.astype(np.float32) if plan.aliases else None,
            by_sensor=own if groups == 1 else {},
        )


def _padded(piece: Spectrogram | None, like: Spectrogram) -> Spectrogram:
    """`piece` at the times of `like`, and unmeasured after its end."""
    arrays: dict[str, Any] = {}
    for name in ("psd", "leakage"):
        if getattr(like, name) is not None:
            arrays[name] = np.full_like(like.psd, np.nan)
            if piece:
                arrays[name][: len(piece)] = getattr(piece, name)
    return replace(like, **arrays)
