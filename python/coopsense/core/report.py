# SPDX-License-Identifier: GPL-3.0-or-later
"""The report: sums of products and their counts, which merge by addition."""

import bisect
import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..installation.loading import load_compiled
from .errors import InputError
from .interval import NO_TIME, Interval
from .limits import MAX_BATCHED_SUMS
from .sensor import Sensor, add_sensors
from .text import hertz, named

# Stretches of time are dealt round this many batches, whose scatter gives the error bars.
BATCHES = 16


class Refusal(InputError):
    """A report that cannot be used. `cause` is one word, under which such reports are counted."""

    def __init__(self, cause: str, reason: str) -> None:
        super().__init__(reason)
        self.cause = cause


class Tuning(NamedTuple):
    sample_rate: float
    center_freq: float

    def matches(self, other: "Tuning") -> bool:
        """Radios round the same setting differently, by far less than a bin."""
        rate = self.sample_rate
        # SoapyRTLSDR adds its correction in ppm to the frequency that it states, as if in Hz.
        correction = min(250, 1e-3 * rate, 1e-5 * abs(self.center_freq))
        near = abs(self.center_freq - other.center_freq) <= max(1e-5 * rate, correction)
        return near and math.isclose(rate, other.sample_rate, rel_tol=1e-6)

    def __str__(self) -> str:
        rate = "an unknown rate" if self.sample_rate == 1 else hertz(self.sample_rate)[:-2] + "S/s"
        return (
            f"{hertz(self.center_freq) if self.center_freq else 'an unknown frequency'} at {rate}"
        )


class Sweep(NamedTuple):
    """What a sensor sweeps.

    Attributes:
        ranges: The low and high end of each in Hz, ascending and apart.
        usable: The share of each tuning's span that is kept.
    """

    ranges: tuple[tuple[float, float], ...]
    usable: float

    @classmethod
    def of(cls, numbers: Sequence[float]) -> "Sweep":
        low, high, usable, *more = numbers
        return cls(((low, high), *zip(more[::2], more[1::2], strict=True)), usable)

    def numbers(self) -> tuple[float, ...]:
        """As messages carry it: the first range, the share, and any further ranges."""
        return *self.ranges[0], self.usable, *(edge for each in self.ranges[1:] for edge in each)

    @property
    def low(self) -> float:
        return self.ranges[0][0]

    @property
    def high(self) -> float:
        return self.ranges[-1][1]


class Batches(NamedTuple):
    """A report's sums and counts, each with a first axis of `BATCHES` parts that add up to it."""

    sums: np.ndarray
    counts: np.ndarray


class Skewed(NamedTuple):
    """A report as it was before its lanes' `skews`, [group, coset] in samples, were undone."""

    report: "Report"
    skews: np.ndarray


@dataclass(frozen=True, eq=False)
class Report:
    """What one or more sensors measured over some blocks.

    Attributes:
        fingerprint: That of the plan.
        bins: The sums reach every lag below this.
        groups: The groups whose patterns were used, ascending.
        sums: `sums[g, k, a, b]` adds up `y_a[l] * conj(y_b[l - k])` over blocks l, where y_a is
            coset number a of `groups[g]`. Smaller groups are padded with zeros.
        counts: `counts[g, k]` is the number of products in each of those sums.
        sensors: A record of each sensor, with its share.
        sender: "sensor-3", or the name of an aggregator.
        run: A random number that the sender draws each time it starts.
        sequence: Counts the reports of a run from 0.
        last: Whether a sensor stops, or retunes, after this report.
        interval: When its samples were taken.
        age: Seconds for which it had been waiting on its way, when it arrived. That of a part
            comes on top of the whole's.
        batches: The same sums, dealt by time. Without them, the whole report goes to one batch.
        block_length: That of the plan, or 0 if it is not known.
        dithered: Whether the plan is.
        sweep: The sweep in which this is one visit to a tuning, if any.
        parts: From an aggregator: a report for each sensor, which add up to this one. Sensors
            that an aggregator further down has merged for good share one.
        screened: Whether an aggregator has judged its sensors, and need not show them singly.
        skewed: In a calibrated total, for a method that can model skews itself. It is never sent.

    A duty cycle's report has one group, and real sums of shape (1, 2, `bins`). Row 0 adds up
    periodograms, ascending in frequency. Row 1 adds up half the squared difference between the
    mean periodograms of consecutive runs, times the periodograms in a run. `counts[0]` holds
    the numbers of periodograms and of differences.
    """

    fingerprint: str
    bins: int
    groups: tuple[int, ...]
    sums: np.ndarray
    counts: np.ndarray
    sensors: tuple[Sensor, ...]
    sample_rate: float = 1.0
    center_freq: float = 0.0
    sender: str = ""
    run: int = 0
    sequence: int = 0
    last: bool = False
    _: KW_ONLY
    interval: Interval = NO_TIME
    age: float = 0.0
    batches: Batches | None = None
    block_length: int = 0
    dithered: bool = False
    sweep: Sweep | None = None
    parts: tuple["Report", ...] = ()
    screened: bool = False
    skewed: Skewed | None = None

    @property
    def holds_periodograms(self) -> bool:
        """Whether it is a duty cycle's."""
        return self.sums.ndim == 3

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.sample_rate, self.center_freq)

    @property
    def from_sensor(self) -> bool:
        """Whether it comes straight from a sensor, and not from an aggregator."""
        return len(self.sensors) == 1 and self.sender == sensor_name(self.sensors[0].index)

    @property
    def span(self) -> int:
        """How many sequence numbers it stands for: a sensor may merge consecutive reports."""
        return (self.sensors[0].reports or 1) if self.from_sensor else 1

    @property
    def seconds(self) -> float:
        """Of signal, from the sensor that has most. 0 if the rate is not known."""
        samples = max(sensor.blocks for sensor in self.sensors) * self.block_length
        return samples / self.sample_rate if self.sample_rate > 1 else 0.0

    @property
    def names(self) -> dict[int, str]:
        return {sensor.index: sensor.name for sensor in self.sensors if sensor.name}

    @property
    def clipped(self) -> dict[int, int]:
        return {sensor.index: sensor.clipped for sensor in self.sensors if sensor.clipped}

    @property
    def finished(self) -> tuple[int, ...]:
        return tuple(sensor.index for sensor in self.sensors if sensor.finished)

    @property
    def most_bytes(self) -> int:
        """About how much room it needs with all its batches in single precision."""
        batched = not self.holds_periodograms and self.sums.size <= MAX_BATCHED_SUMS
        batches = batched * BATCHES * 8 * (self.sums.size + self.counts.size)
        return 512 * len(self.sensors) + 16 * self.sums.size + 8 * self.counts.size + batches

    def aged_parts(self) -> list[tuple["Report", float]]:
        """Its parts, or else itself, each with its age."""
        return [(part, self.age + part.age) for part in self.parts] or [(self, self.age)]

    def with_sensors(self, **fields: Any) -> "Report":
        """A copy in which every sensor's record has these `fields`."""
        return replace(self, sensors=tuple(sensor._replace(**fields) for sensor in self.sensors))

    def __repr__(self) -> str:
        sensors = named("sensor", [sensor.index for sensor in self.sensors])
        return f"<Report of {sensors}: {self.bins} bins, {self.tuning}, {self.interval}>"

    def __add__(self, other: "Report") -> "Report":
        return merge([self, other])


def sensor_name(index: int) -> str:
    return f"sensor-{index}"


def merge(reports: Iterable[Report]) -> Report:
    """Add reports, in any order. The result has no sender.

    Raises:
        Refusal: They differ in plan, bins, rate or frequency.
    """
    first, *others = reports = list(reports)
    for other in others:
        if other.fingerprint != first.fingerprint:
            raise Refusal("plan", "reports of different plans cannot be merged")
        if other.bins != first.bins:
            raise Refusal("bins", f"reports for {first.bins} and {other.bins} bins differ in lags")
        if not other.tuning.matches(first.tuning):
            raise Refusal("tuning", f"reports of {first.tuning} and {other.tuning} do not mix")
    total = ReportSum(first, sorted({group for report in reports for group in report.groups}))
    for report in reports:
        total.add(report)
    if total.batches:
        # Batches travel in single precision. Its rounding must not build up from merge to merge.
        shares = total.batches.counts / np.maximum(total.counts, 1)
        total.batches.sums[:] += shares[..., None, None] * (total.sums - total.batches.sums.sum(0))
    return total.report()


class ReportSum:
    """A running total of reports that are known to be like `like`, with a row for each group.

    `batch_type` may be `np.complex64` for a total of few reports, or None to keep no batches.
    """

    def __init__(self, like: Report, groups: Iterable[int], batch_type: Any = complex) -> None:
        self.groups = tuple(groups)
        shape = len(self.groups), *like.sums.shape[1:]
        self.sums = np.zeros(shape, dtype=float if like.holds_periodograms else complex)
        self.counts = np.zeros(shape[:2])
        self.batches: Batches | None = None
        if batch_type and not like.holds_periodograms and self.sums.size <= MAX_BATCHED_SUMS:
            self.batches = Batches(
                np.zeros((BATCHES, *shape), dtype=batch_type), np.zeros((BATCHES, *shape[:2]))
            )
        self.sensors: dict[int, Sensor] = {}
        self.interval = NO_TIME
        self._heading = like.fingerprint, like.bins, like.tuning
        self._kind = like.block_length, like.dithered, like.sweep, like.screened
        self._given: Report | None = None

    def add(self, part: Report, gain: float = 1.0) -> None:
        """Add `part`, with its powers multiplied by `gain`."""
        sensors, sums = part.sensors, part.sums
        if gain != 1:
            # The second row of a duty cycle's sums is in units of power squared.
            sums = sums * (np.array([[gain], [gain**2]]) if part.holds_periodograms else gain)
            sensors = tuple(sensor._replace(energy=gain * sensor.energy) for sensor in sensors)
        rows = rows_of(part, self.groups)
        self.sums = self._plus(self.sums, (rows,), sums)
        self.counts = self._plus(self.counts, (rows,), part.counts)
        if self.batches:
            where: tuple = part.sequence % BATCHES, rows
            dealt, counts = sums, part.counts
            if part.batches:
                where, (dealt, counts) = (slice(None), rows), part.batches
                dealt = dealt if gain == 1 else gain * dealt
            self.batches = Batches(
                self._plus(self.batches.sums, where, dealt),
                self._plus(self.batches.counts, where, counts),
            )
        self._given = None
        add_sensors(self.sensors, sensors)
        self.interval = self.interval.joined(part.interval)

    def report(self) -> Report:
        """The total so far. Later additions do not change it."""
        fingerprint, bins, tuning = self._heading
        block_length, dithered, sweep, screened = self._kind
        self._given = self._given or Report(
            fingerprint,
            bins,
            self.groups,
            self.sums,
            self.counts,
            tuple(sorted(self.sensors.values())),
            *tuning,
            interval=self.interval,
            batches=self.batches,
            block_length=block_length,
            dithered=dithered,
            sweep=sweep,
            screened=screened,
        )
        return self._given

    def _plus(self, total: np.ndarray, where: tuple, values: np.ndarray) -> np.ndarray:
        """`total` itself is changed, unless a report that was given out holds it."""
        if total.shape == values.shape:
            return load_compiled("_kernel").plus(total, values, not self._given)
        total = total.copy() if self._given else total
        total[where] += values
        return total


def rows_of(report: Report, groups: tuple[int, ...]) -> Any:
    """An index that finds the report's groups among `groups`."""
    if len(report.groups) == len(groups):
        return slice(None)
    if len(report.groups) == 1:
        row = bisect.bisect_left(groups, report.groups[0])
        return slice(row, row + 1)
    return np.searchsorted(groups, report.groups)


def only_rows(report: Report, rows: np.ndarray | list[int]) -> Report:
    """`report` with just some of its groups, given by position."""
    return replace(
        _cut(report, (rows,)), groups=tuple(report.groups[row] for row in rows), parts=()
    )


def only_block_lags(report: Report, kept: int, bins: int) -> Report:
    """`report` with just its first `kept` block lags, which serve `bins` bins."""
    parts = tuple(only_block_lags(part, kept, bins) for part in report.parts)
    return replace(_cut(report, (slice(None), slice(kept))), bins=bins, parts=parts)


def _cut(report: Report, where: tuple) -> Report:
    batches = report.batches and Batches(*(part[(slice(None), *where)] for part in report.batches))
    return replace(report, sums=report.sums[where], counts=report.counts[where], batches=batches)
