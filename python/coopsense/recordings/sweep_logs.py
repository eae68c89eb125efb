# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs of rtl_power, hackrf_sweep and soapy_power, as a spectrogram with a slice for each sweep.

A row has the local date and time, the lowest and highest Hz, the step, a count, and levels in dB.
"""

import codecs
import gzip
import math
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..core.distributions import interval_widening
from ..core.errors import InputError, Warn
from ..core.interval import Interval
from ..core.report import BATCHES
from ..core.spectrum import Errors, Part, Spectrum
from ..core.text import counted, hertz
from ..files.text_files import reading
from ..installation.loading import load_compiled
from ..timeline.spectrogram import Spectrogram, slices_in_a_piece
from .compression import COMPRESSIONS

MOST_BINS = 1 << 21
LOUDEST_DB = 180  # either way. The square of a level must fit in single precision
_BYTES_AT_ONCE = 1 << 22
_LONGEST_LINE = 16 * MOST_BINS
_MOST_TIMES = 100_000  # from which the time between sweeps is found
EVERYTHING = (-math.inf, math.inf)


class _Rows(NamedTuple):
    times: np.ndarray
    lows: np.ndarray
    steps: np.ndarray
    sizes: np.ndarray
    places: np.ndarray  # where each row starts among the levels


def as_power(decibels: np.ndarray | float) -> np.ndarray:
    """Levels and thresholds take the same way, so that equal ones stay equal."""
    return np.exp(np.float32(math.log(10) / 10) * np.asarray(decibels, np.float32))


class SweepLog:
    """The sweeps of some logs that lie within `times`, and their bins within `band`.

    The files are read once now, for their bins and times, and again by `pieces`. Only with
    `averages` is there a `spectrum`.
    """

    def __init__(
        self,
        paths: Sequence[str],
        warn: Warn,
        times: tuple[float, float] = EVERYTHING,
        band: tuple[float, float] = EVERYTHING,
        averages: bool = False,
    ) -> None:
        self._warn, self._times, self._band = warn, times, band
        tunings: dict[float, tuple[float, float]] = {}
        spans: dict[str, tuple[float, float]] = {}
        visits: list[float] = []
        for path in paths:
            for rows, _ in self._rows(path, with_levels=False):
                lows, first = np.unique(rows.lows, return_index=True)
                sizes = np.zeros(len(lows))
                np.maximum.at(sizes, np.searchsorted(lows, rows.lows), rows.sizes)
                for low, step, size in zip(lows, rows.steps[first], sizes, strict=True):
                    tunings[low] = step, max(size, tunings.get(low, (0, 0))[1])
                self._step = float(next(iter(tunings.values()))[0])
                if len(other := rows.steps[abs(rows.steps / self._step - 1) > 0.01]):
                    raise InputError(
                        f"it has steps of {hertz(self._step)} and {hertz(other[0])}, whose levels "
                        "cannot be compared: choose one with --from, --to or --range"
                    )
                if len(visits) < _MOST_TIMES:
                    visits += rows.times[rows.lows == next(iter(tunings))].tolist()
                start, end = spans.get(path, EVERYTHING[::-1])
                spans[path] = min(start, rows.times.min()), max(end, rows.times.max())
        if not spans:
            raise InputError("no row of the log lies within those times and frequencies")
        self._paths, self.revisit = sorted(spans, key=spans.__getitem__), _revisit(np.sort(visits))
        starts, ends = zip(*spans.values(), strict=True)
        self.interval = Interval(min(starts), max(ends) + self.revisit, "recording")
        low, high = min(tunings), max(low + step * size for low, (step, size) in tunings.items())
        first, last = np.ceil((np.clip(band, low, high) - low) / self._step - 0.5)
        if not 0 < last - first <= MOST_BINS:
            raise InputError(
                f"that is {last - first:,.0f} bins: choose 1 to {MOST_BINS:,} with --range"
            )
        self.edges = low + self._step * np.arange(first, last + 1)
        self._batches = np.zeros((2, BATCHES, (len(self.edges) - 1) * averages))  # sums and counts

    def pieces(self) -> Iterator[tuple[int, Spectrogram]]:
        """Each after the number of its tuning, as for a record. A log has only one."""
        rows, levels, end = _Rows(*np.zeros((5, 0), int)), np.zeros(0, np.float32), -math.inf
        sources = (self._rows(path, with_levels=True) for path in self._paths)
        for more in chain(*sources, [None]):
            if more:
                added = more[0]._replace(places=more[0].places + len(levels))
                rows, levels = _Rows(*map(np.append, rows, added)), np.append(levels, more[1])
            rows = _Rows(*(each[np.argsort(rows.times, kind="stable")] for each in rows))
            # The last two sweeps wait, since more of their rows may follow.
            bounds = _sweep_bounds(rows, self.revisit)[: -2 if more else None] or [0]
            at_once = 2 * slices_in_a_piece(len(self.edges))
            for first in range(0, len(bounds) - 1, at_once):
                piece = self._piece(rows, levels, np.array(bounds[first : first + at_once + 1]))
                if piece.starts[0] < end - 2 * self.revisit:
                    self._warn(
                        "the log goes far back in time, so an event there may be listed in parts"
                    )
                end = piece.starts[-1]
                if self._batches.size:
                    self._add_to_batches(piece)
                yield 0, piece
            rows = _Rows(*(each[bounds[-1] :] for each in rows))
            levels = levels[_ranges(rows.places, rows.sizes)]
            rows = rows._replace(places=np.cumsum(rows.sizes) - rows.sizes)

    def spectrum(self) -> Spectrum:
        """The mean power, once the pieces have been read. Stretches of time give its errors."""
        sums, counts = self._batches
        with np.errstate(all="ignore"):
            total, batches = counts.sum(axis=0), np.count_nonzero(counts, axis=0)
            psd = sums.sum(axis=0) / total
            stderr = (
                np.sqrt(((sums - psd * counts) ** 2).sum(axis=0) * batches / (batches - 1)) / total
            )
        dof, (low, high) = max(batches.max() - 1, 1), self.edges[[0, -1]]
        runs = np.flatnonzero(np.diff(total > 0, prepend=False, append=False)).reshape(-1, 2)
        return Spectrum(
            self.edges[:-1] + self._step / 2,
            psd,
            np.where(batches == 1, psd, stderr * interval_widening(dof)),
            high - low,
            self.edges[len(psd) // 2] + self._step / 2,
            "log",
            "none",
            errors=Errors(stderr_dof=dof),
            interval=self.interval,
            scale="the log's own levels, which are not in dBFS/Hz",
            parts=tuple(Part(first, end, 2 * low - high) for first, end in runs.tolist()),
        )

    def _add_to_batches(self, piece: Spectrogram) -> None:
        numbers = (BATCHES * (piece.starts - self.interval.start)) // self.interval.duration
        for number in np.unique(numbers):
            rows = piece.psd[numbers == number]
            self._batches[:, min(int(number), BATCHES - 1)] += (
                np.nansum(rows, 0),
                np.sum(rows > 0, 0),
            )

    def _piece(self, rows: _Rows, levels: np.ndarray, bounds: np.ndarray) -> Spectrogram:
        times, lows, _, sizes, places = (each[bounds[0] : bounds[-1]] for each in rows)
        starts, bins = times[bounds[:-1] - bounds[0]], len(self.edges) - 1
        # Sweeps that share a time stamp follow each other.
        starts = starts + self.revisit * (np.arange(len(starts)) - np.searchsorted(starts, starts))
        columns = np.rint((lows - self.edges[0]) / self._step).astype(int)
        first, last = np.clip(columns, 0, bins), np.clip(columns + sizes, 0, bins)
        cells = np.repeat(bins * np.arange(len(starts)), np.diff(bounds)) + first
        psd = np.full((len(starts), bins), np.nan, np.float32)
        values = levels[_ranges(places + first - columns, last - first)]
        values[~(abs(values) < LOUDEST_DB)] = np.nan  # -inf is a receiver that gave no samples
        psd.ravel()[_ranges(cells, last - first)] = as_power(values)
        return Spectrogram(self.edges, starts, starts + self.revisit, psd, clock="recording")

    def _rows(self, path: str, with_levels: bool) -> Iterator[tuple[_Rows, np.ndarray]]:
        read = unread = 0
        with reading(path):
            for text in _lines(path, self._warn):
                headings, levels, others = load_compiled("_kernel").parse_log(text, with_levels)
                *date, low, high, step, _ = headings.reshape(-1, 10).T
                times, sizes = _times(*date), np.floor((high - low) / step + 0.5).astype(int)
                # The step is rounded to 0.01 Hz, which would add up over a wide sweep.
                step = np.where(abs((high - low) / sizes - step) < 0.01, (high - low) / sizes, step)
                read += len(times)
                unread += others + np.count_nonzero(np.isnan(times))
                if not read and unread > 1000:
                    break
                wanted = (times >= self._times[0]) & (times < self._times[1])
                wanted &= (high > self._band[0]) & (low < self._band[1])
                if wanted.any():
                    rows = times, low, step, sizes, np.cumsum(sizes) - sizes
                    yield _Rows(*(each[wanted] for each in rows)), levels
            if not read:
                raise InputError(
                    "it is neither a record of reports nor a log with rows like "
                    '"2025-01-31, 12:00:00, lowest Hz, highest Hz, step, samples, dB, dB, ..."'
                )
        if unread:
            self._warn(f"{path}: {counted(unread, 'line')} could not be read as rows")


def _lines(path: str, warn: Warn) -> Iterator[bytes]:
    """Whole lines, some megabytes at a time, with commas between the cells."""
    text, table = b"", None
    for piece in _bytes(path, warn):
        if not text and table is None and re.search(rb'[\r\t;"\xef]', head := piece[:4096]):
            marks = (b",;", b".,") if head.count(b";") > 5 else (b"", b"")  # decimal commas
            table = bytes.maketrans(b'\r\t"\xef\xbb\xbf' + marks[0], b"\n,    " + marks[1])
        text += piece.translate(table) if table else piece
        if len(text) >= _BYTES_AT_ONCE:
            yield text
            if len(text := text[text.rfind(b"\n") + 1 :]) > _LONGEST_LINE:
                raise InputError(f"it has a line of more than {_LONGEST_LINE >> 20} MiB")
    # A last level with fewer decimals than the one before it was cut short.
    whole = re.search(rb"\.(\d+) *,[^,\n]*\.(\d+) *\Z", text[-64:])
    if not (whole and len(whole[1]) <= len(whole[2])):
        text = text[: max(text.rfind(b"\n"), text.rfind(b",")) + 1]
    yield text + b"\n"


def _bytes(path: str, warn: Warn) -> Iterator[bytes]:
    with open(path, "rb") as file:
        if not file.seekable():
            raise InputError("a log is read twice, so it must be a file, and not a pipe")
        head, pieces = file.peek(16), iter(lambda: file.read(_BYTES_AT_ONCE), b"")
        for compression in COMPRESSIONS:
            if re.match(compression.mark, head):
                pieces = iter(partial(compression.open(file).read1, _BYTES_AT_ONCE), b"")
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            pieces = map(str.encode, codecs.iterdecode(pieces, "utf-16", "replace"))
        try:
            yield from pieces
        except (EOFError, zlib.error, gzip.BadGzipFile):
            warn(f"{path}: it is cut short or damaged, and is read up to there")


def _times(*date: np.ndarray) -> np.ndarray:
    """Seconds since 1970, from the year down to the second in local time. NaN if it is no date."""
    hours, minute, second = np.array(date[:4]).T, date[4], date[5]
    keys = hours @ [1e6, 1e4, 100, 1]
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    starts = np.full(len(first), np.nan)
    for place, hour in enumerate(hours[first].tolist()):
        with suppress(ValueError, OverflowError):
            year, month, day, of_day = map(int, hour)
            starts[place] = datetime(year, month, day, of_day).timestamp()
    times = starts[which] + 60 * minute + second
    return np.where((times >= 0) & (abs(minute) < 60) & (abs(second) < 62), times, np.nan)


def _revisit(times: np.ndarray) -> float:
    """The usual seconds from one sweep to the next. Time stamps may be whole seconds."""
    steps = np.diff(times)
    if not steps.any():
        return 1 / len(times)
    usual = np.median(steps[steps > 0])
    return float(
        steps[steps < usual + 1.5].mean() if usual < 10 and not (steps % 1).any() else usual
    )


def _sweep_bounds(rows: _Rows, revisit: float) -> list[int]:
    """Where each sweep starts, and the last one ends: at a pause, or when a tuning comes again."""
    count, order = len(rows.times), np.argsort(rows.lows, kind="stable")
    before = np.full(count, -1)
    before[order[1:]] = np.where(np.diff(rows.lows[order]) == 0, order[:-1], -1)
    pauses = np.flatnonzero(np.diff(rows.times) > 0.75 * revisit + (revisit < 1))
    before[pauses + 1] = pauses
    following, bounds = np.searchsorted(np.maximum.accumulate(before), np.arange(count)), [0]
    while bounds[-1] < count:
        bounds.append(following.item(bounds[-1]))
    return bounds


def _ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray | slice:
    """An index for these runs, one after another."""
    offsets = starts - (np.cumsum(sizes) - sizes)
    if len(starts) and (offsets == offsets[0]).all():
        return slice(starts[0], starts[0] + sizes.sum())
    return np.repeat(offsets, sizes) + np.arange(sizes.sum())
