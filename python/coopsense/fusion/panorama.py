# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion centre of a sweep: visits to many tunings in, one wide spectrum out."""

import bisect
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.duty_cycle import AnyPlan
from ..core.errors import InputError
from ..core.report import Refusal, Report, Sweep, merge
from ..core.sensor import Sensor
from ..core.spectrum import Spectrum
from ..core.status import SensorStatus, Status
from ..core.text import hertz
from ..core.windows import window_name
from ..estimation.solver import Solver
from . import faults
from .admission import Admission
from .settings import FusionSettings
from .stitching import Layout, sweep_centers

SLICES = 8  # a recent average is kept in this many, and the oldest is dropped whole
# In a steady sweep no tuning is older than twice the median. One this much older is overdue.
OVERDUE_MEDIANS = 4
# Clipping is estimated from a few hundred samples of a visit, which cannot show less than this.
MOST_CLIPPED = 0.05


def check_sweeping_plan(plan: AnyPlan) -> None:
    if not plan.one_sensor_suffices:
        raise InputError(
            f"in a sweep each tuning has one sensor, which does not cover all lags of {plan}: "
            "use a plan that hops, a plan with one group, or a duty cycle"
        )


class _Setting(NamedTuple):
    """What the sensors of one panorama must share."""

    sweep: Sweep
    sample_rate: float
    bins: int

    def matches(self, other: "_Setting") -> bool:
        same_rate = math.isclose(self.sample_rate, other.sample_rate, rel_tol=1e-6)
        return same_rate and (self.sweep, self.bins) == (other.sweep, other.bins)

    def __str__(self) -> str:
        low, high, usable = self.sweep.low, self.sweep.high, self.sweep.usable
        return (
            f"{hertz(low)} to {hertz(high)}, in {usable:.0%} of {hertz(self.sample_rate)} "
            f"and {self.bins} bins at a time"
        )


@dataclass(eq=False)
class _Visits:
    """The average of one tuning. A new visit makes a new one, so a snapshot can keep it."""

    slices: tuple[tuple[float, Report], ...]  # each with the time of its first visit
    latest: float
    _solved: tuple[Solver, Spectrum | None] | None = None

    def plus(self, report: Report, now: float, averaging: float) -> "_Visits":
        kept = [each for each in self.slices if not averaging or now - each[0] < averaging]
        if kept and (not averaging or now - kept[-1][0] < averaging / SLICES):
            began, last = kept.pop()
            return _Visits((*kept, (began, merge([last, report]))), now)
        return _Visits((*kept, (now, report)), now)

    def spectrum(self, solver: Solver) -> Spectrum | None:
        if self._solved is None or self._solved[0] is not solver:
            total = merge(report for _, report in self.slices)
            covered = (
                len(total.groups) == solver.plan.group_count and not solver.shortfall(total)[0]
            )
            self._solved = solver, _with_clipping(solver.solve(total), total) if covered else None
        return self._solved[1]


def _with_clipping(spectrum: Spectrum, total: Report) -> Spectrum:
    texts = tuple(
        faults.saturated(
            tally.index, total.names.get(tally.index, ""), clipped / tally.samples
        ).text
        for tally in total.sensors
        if (clipped := total.clipped.get(tally.index, 0)) > MOST_CLIPPED * tally.samples
    )
    return replace(spectrum, warnings=spectrum.warnings + texts)


@dataclass(frozen=True)
class PanoramaSnapshot:
    """A panorama at one moment. It can be solved while more reports come in."""

    status: Status
    solver: Solver
    layout: Layout | None = None
    visits: Sequence[_Visits | None] = ()
    ages: Sequence[float] = ()
    overdue: Sequence[int] = ()  # tunings that should have been visited by now

    def solve(self) -> Spectrum | None:
        spectra = [visits.spectrum(self.solver) if visits else None for visits in self.visits]
        if self.layout is None or not any(spectra):
            return None
        spectrum = self.layout.stitch(spectra, self.ages)
        sensors = self.status.sensors
        warnings = spectrum.warnings
        # Gaps are no news while the first sweep is under way.
        if self.overdue or sum(map(bool, spectra)) < sum(map(bool, self.visits)):
            warnings += self.layout.unmeasured_warning(spectrum.parts)
        if old := [self.ages[number] for number in self.overdue if spectra[number]]:
            warnings += (f"{len(old)} of the tunings have not been visited for {min(old):.0f} s",)
        gone = {sensor.tally.index for sensor in sensors if not sensor.alive}
        return replace(
            spectrum,
            warnings=warnings,
            stale_groups=self.status.stale_groups,
            sensors=tuple(s._replace(departed=s.index in gone) for s in spectrum.sensors),
        )


@dataclass
class _Sensor:
    tally: Sensor
    latest: Report
    heard: float


class Panorama:
    """Keeps an average for each tuning, and shares the tunings out among the live sensors.

    It stands in for `Fusion`. The first report sets the sweep, and another sweep is refused for
    as long as a different sensor is alive on this one. A recent average holds at least the latest
    visit to each tuning, unless the next is overdue.
    """

    def __init__(
        self,
        admission: Admission,
        solver: Solver,
        settings: FusionSettings,
        *,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        check_sweeping_plan(admission.plan)
        self.plan = admission.plan
        self.admission = admission
        self.solver = solver
        self.settings = settings
        self._clock = clock
        self.require_tuning(admission.sample_rate, admission.center_freq)
        self.configure(settings)
        self.reset()

    @property
    def solver(self) -> Solver:
        return self._solver

    @solver.setter
    def solver(self, solver: Solver) -> None:
        if solver.method == "paper":
            raise InputError("the method paper has bins of its own: a panorama needs ls or ml")
        self._solver = solver

    def configure(self, settings: FusionSettings) -> None:
        if settings.equalize or settings.by_sensor or settings.combine != "mean":
            raise InputError(
                "each tuning of a panorama has one sensor, so there are none to equalize, combine "
                "or compare: leave those settings, and any rule, at their defaults"
            )
        self.settings = settings

    def require_tuning(self, sample_rate: float | None, center_freq: float | None) -> None:
        if center_freq is not None:
            raise InputError("a panorama has no one centre frequency: its sensors set the band")
        self.admission.require_tuning(sample_rate, None)

    def reset(self) -> None:
        """Forget the sweep, the averages and the sensors."""
        self._setting: _Setting | None = None
        self._layout: Layout | None = None
        self._visits: list[_Visits | None] = []
        self._sensors: dict[int, _Sensor] = {}
        self._began = 0.0

    def accept(self, report: Report) -> None:
        """Take a report, or raise a `Refusal`."""
        self.admission.screen(report)
        if report.sweep is None or not report.from_sensor:
            raise Refusal("sweep", "it is not part of a sweep: give the sensor --sweep")
        now, index = self._clock(), report.sensors[0].index
        setting = _Setting(report.sweep, report.sample_rate, report.bins)
        layout = self._layout
        if not (layout and self._setting and self._setting.matches(setting)):
            layout = self._new_layout(setting, index, now)
        number = _tuning_number(layout, report)
        report, late = self.admission.admit(report)
        if layout is not self._layout:
            if late:
                raise Refusal("late", "its sensor has changed its sweep since")
            self._setting, self._layout, self._began = setting, layout, now
            self._visits, self._sensors = [None] * len(layout.parts), {}
        report = replace(report, center_freq=layout.parts[number].center_freq)
        before = self._visits[number] or _Visits((), now)
        self._visits[number] = before.plus(report, now, self.settings.averaging)
        tally, known = report.sensors[0], self._sensors.get(index)
        self._sensors[index] = _Sensor(known.tally.plus(tally) if known else tally, report, now)

    def share_of(self, report: Report) -> tuple[int, int] | None:
        """The place of a report's sensor among those that are alive, and their number."""
        alive, index = self._alive(self._clock()), report.sensors[0].index
        return (alive.index(index), len(alive)) if report.sweep and index in alive else None

    def snapshot(self, final: bool = False) -> PanoramaSnapshot:
        """The state now. `final` says that the input has ended, so silence is no fault."""
        now = self._clock()
        status = self._status(now, final)
        if self._layout is None:
            return PanoramaSnapshot(status, self.solver)
        visits = list(self._visits)
        ages = [now - (each.latest if each else self._began) for each in visits]
        median = np.median([age for age, each in zip(ages, visits, strict=True) if each])
        longest = self.settings.stale_after + OVERDUE_MEDIANS * median
        overdue = [n for n, age in enumerate(ages) if age > longest or (final and not visits[n])]
        for number in overdue if self.settings.averaging else ():
            visits[number] = None
        return PanoramaSnapshot(status, self.solver, self._layout, visits, ages, overdue)

    def solve(self, snapshot: PanoramaSnapshot) -> Spectrum | None:
        """The snapshot's panorama, or None if no tuning has been measured. It needs no lock."""
        return snapshot.solve()

    def take_retired(self) -> list[PanoramaSnapshot]:
        return []

    def _new_layout(self, setting: _Setting, index: int, now: float) -> Layout:
        if set(self._alive(now)) - {index}:
            raise Refusal("sweep", f"it sweeps {setting}, but the others sweep {self._setting}")
        sweep, sample_rate, bins = setting
        try:
            centers = sweep_centers(sweep, sample_rate, bins)
            return Layout.of(sweep, centers, sample_rate, self.admission.bins or bins)
        except InputError as error:
            raise Refusal("sweep", str(error)) from None

    def _alive(self, now: float) -> list[int]:
        since = now - self.settings.stale_after
        return sorted(
            index
            for index, sensor in self._sensors.items()
            if sensor.heard >= since and not sensor.latest.finished
        )

    def _status(self, now: float, final: bool) -> Status:
        alive = set(self._alive(now))
        sensors = []
        for index, sensor in sorted(self._sensors.items()):
            latest, name = sensor.latest, sensor.latest.names.get(index, "")
            silent = index not in alive and not latest.finished and not final
            sensors.append(
                SensorStatus(
                    sensor.tally._replace(
                        fault=faults.silent(index, name) if silent else None,
                        finished=final or bool(latest.finished),
                    ),
                    latest.sensors[0].power,
                    latest.tuning,
                    age=now - sensor.heard,
                    alive=index in alive and not final,
                    in_tune=True,
                )
            )
        groups = tuple(range(self.plan.group_count))
        return Status(
            self.plan,
            self._layout.tuning if self._layout else None,
            tuple(sensors),
            waiting_for=() if sensors else groups,
            stale_groups=groups if sensors and not alive and not final else (),
            refused=dict(+self.admission.refused),
            lost=sum(sensor.tally.lost for sensor in sensors),
            clashes=tuple(sorted(self.admission.clashes)),
            method=self.solver.method,
            window=window_name(self.solver.window),
            averaging=self.settings.averaging,
        )


def _tuning_number(layout: Layout, report: Report) -> int:
    half_bin = report.sample_rate / report.bins / 2
    lowest = report.center_freq - half_bin
    number = bisect.bisect(layout.parts, lowest, key=lambda part: part.center_freq)
    if number == len(layout.parts) or layout.parts[number].center_freq > lowest + 2 * half_bin:
        raise Refusal("tuning", f"{hertz(report.center_freq)} is not a tuning of its sweep")
    return number
