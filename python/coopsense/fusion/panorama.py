# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion centre of a sweep: a join over the tunings in the store."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.duty_cycle import AnyPlan
from ..core.errors import InputError
from ..core.report import Refusal, Report, Sweep, Tuning
from ..core.spectrum import Spectrum
from ..core.status import Status
from ..core.text import hertz
from ..estimation.solver import Solver
from .center import Center
from .history import SenderWindow
from .settings import FusionSettings
from .snapshot import with_states
from .solving import solve
from .stitching import Tiling, sweep_centers
from .whole_sweeps import WholeSweeps

# In a steady sweep no tuning is older than twice the median. One this much older is overdue.
OVERDUE_MEDIANS = 4


def check_sweeping_plan(plan: AnyPlan) -> None:
    if not plan.one_sensor_suffices:
        raise InputError(
            f"in a sweep each tuning has one sensor, which does not cover all lags of {plan}: "
            "use a plan that hops, a plan with one group, or a duty cycle"
        )


def ranges_text(sweep: Sweep) -> str:
    return " and ".join(f"{hertz(low)} to {hertz(high)}" for low, high in sweep.ranges)


class _Setting(NamedTuple):
    """What the sensors of one panorama must share."""

    sweep: Sweep
    sample_rate: float
    bins: int

    def matches(self, other: "_Setting") -> bool:
        same_rate = math.isclose(self.sample_rate, other.sample_rate, rel_tol=1e-6)
        return same_rate and (self.sweep, self.bins) == (other.sweep, other.bins)

    def __str__(self) -> str:
        return (
            f"{ranges_text(self.sweep)}, in {self.sweep.usable:.0%} of {hertz(self.sample_rate)} "
            f"and {self.bins} bins at a time"
        )


@dataclass(eq=False)
class _Visits:
    """What the store held of one tuning after a visit. Its spectrum is solved once."""

    windows: list[SenderWindow]
    made: float  # when the latest was, by the fusion centre's clock
    _solved: tuple[Solver, FusionSettings, Spectrum | None] | None = None

    def spectrum(self, solver: Solver, settings: FusionSettings) -> Spectrum | None:
        if self._solved is None or self._solved[0] is not solver or self._solved[1] is not settings:
            windows = [each for each in self.windows if not solver.shortfall(each.total())[0]]
            spectrum = None
            if windows:
                spectrum, health = solve(windows, solver, settings)
                spectrum = with_states(spectrum, Status(solver.plan), health.faults)
            self._solved = solver, settings, spectrum
        return self._solved[2]


@dataclass(frozen=True)
class PanoramaSnapshot:
    """A panorama at one moment. It can be solved while more reports come in."""

    status: Status
    solver: Solver
    settings: FusionSettings
    tiling: Tiling | None = None
    visits: Sequence[_Visits | None] = ()
    ages: Sequence[float] = ()
    overdue: Sequence[int] = ()  # tunings that should have been visited by now
    moments: Sequence[Sequence[list[SenderWindow]]] = ()  # the new whole sweeps

    def solve(self) -> Spectrum | None:
        """The panorama, or None if no tuning has been measured."""
        spectra = [
            each.spectrum(self.solver, self.settings) if each else None for each in self.visits
        ]
        if self.tiling is None or not any(spectra):
            return None
        spectrum = self.tiling.stitch(spectra, self.ages)
        warnings = spectrum.warnings
        # Gaps are no news while the first sweep is under way.
        if self.overdue or sum(map(bool, spectra)) < sum(map(bool, self.visits)):
            warnings += self.tiling.unmeasured_warning(spectrum.parts)
        if old := [self.ages[number] for number in self.overdue if spectra[number]]:
            warnings += (f"{len(old)} of the tunings have not been visited for {min(old):.0f} s",)
        gone = {sensor.tally.index for sensor in self.status.sensors if not sensor.alive}
        sweeps = (
            [_Visits(windows, 0).spectrum(self.solver, self.settings) for windows in sweep]
            for sweep in self.moments
        )
        slices = tuple(self.tiling.stitch(each, [0.0] * len(each)) for each in sweeps if any(each))
        spectrum = replace(spectrum, warnings=warnings, slices=slices)
        return with_states(spectrum, self.status, {}, gone)


class Panorama(Center):
    """Joins the tunings in the store, and shares them out among the live sensors.

    The first report sets the sweep, and another sweep is refused for as long as a different
    sensor is alive on this one. A recent average holds at least the latest visit to each tuning,
    unless the next is overdue.
    """

    def reset(self) -> None:
        super().reset()
        self._setting: _Setting | None = None
        self._tiling: Tiling | None = None
        self._visits: list[_Visits | None] = []
        self._whole: list[_Visits | None] = []  # beside a recent average
        self._tuning_of: dict[int, Tuning] = {}  # where each sensor was last
        self._began, self._sweeps = 0.0, WholeSweeps(0)

    def configure(self, settings: FusionSettings, solver: Solver | None = None) -> None:
        check_sweeping_plan(self.plan)
        self.require_tuning(self.admission.sample_rate, self.admission.center_freq)
        if solver and solver.method == "paper":
            raise InputError("the method paper has bins of its own: a panorama needs ls or ml")
        if settings.equalize or settings.by_sensor or settings.combine != "mean":
            raise InputError(
                "each tuning of a panorama has one sensor, so there are none to equalize, combine "
                "or compare: leave those settings, and any rule, at their defaults"
            )
        self._sliced = settings.slices  # by sweep, and not by each tuning's shelf
        super().configure(replace(settings, slices=False), solver)

    def require_tuning(self, sample_rate: float | None, center_freq: float | None) -> None:
        if center_freq is not None:
            raise InputError("a panorama has no one centre frequency: its sensors set the band")
        self.admission.require_tuning(sample_rate, None)

    def share_of(self, report: Report) -> tuple[int, int] | None:
        alive, index = self._alive(self._clock()), report.sensors[0].index
        return (alive.index(index), len(alive)) if report.sweep and index in alive else None

    def snapshot(
        self, final: bool = False, sliced: bool = False, whole: bool = False
    ) -> PanoramaSnapshot:
        """The state now. `Fusion.snapshot` explains the arguments."""
        now = self._clock()
        state = self._sweep_status(now, final), self.solver, self.settings
        if self._tiling is None:
            return PanoramaSnapshot(*state)
        visits = list(self._whole if whole and self.settings.keep_all else self._visits)
        ages = [now - (each.made if each else self._began) for each in visits]
        median = np.median([age for age, each in zip(ages, visits, strict=True) if each])
        longest = self.settings.stale_after + OVERDUE_MEDIANS * median
        overdue = [n for n, age in enumerate(ages) if age > longest or (final and not visits[n])]
        for number in overdue if self.settings.averaging and not whole else ():
            visits[number] = None
        sweeps = self._sweeps.take(final) if sliced else ()
        return PanoramaSnapshot(*state, self._tiling, visits, ages, overdue, sweeps)

    def accept(self, report: Report) -> None:
        now = self._clock()
        self.admission.screen(report)
        if report.sweep is None or not report.from_sensor:
            raise Refusal("sweep", "it is not part of a sweep: give the sensor --sweep")
        setting, tiling = _Setting(report.sweep, report.sample_rate, report.bins), self._tiling
        if not (tiling and self._setting and self._setting.matches(setting)):
            tiling = self._new_tiling(setting, report.sensors[0].index, now)
        number = _tuning_number(tiling, report)
        report, straggler = self.admission.admit(report)
        if tiling is not self._tiling:
            if straggler:
                raise Refusal("late", "its sensor has changed its sweep since")
            self.reset()
            self._setting, self._tiling, self._began = setting, tiling, now
            self._visits, self._whole = [None] * len(tiling.parts), [None] * len(tiling.parts)
            self._sweeps = WholeSweeps(len(tiling.parts))
        tuning = Tuning((self._setting or setting).sample_rate, tiling.parts[number].center_freq)
        report = replace(report, **tuning._asdict())
        # A tuning may have passed from one sensor to another.
        since = now - self.settings.averaging if self.settings.averaging else -np.inf
        shelf = self.store.add(report, now)
        self._visits[number] = _Visits(shelf.windows(since), now - report.age)
        if self.settings.keep_all:
            self._whole[number] = _Visits(shelf.whole(), now - report.age)
        self._roster.hear(report.sensors[0], report, report.sender, now, report.age, straggler)
        self._tuning_of[report.sensors[0].index] = tuning
        if self._sliced:
            self._sweeps.add(number, report, self._alive(now))

    def _new_tiling(self, setting: _Setting, index: int, now: float) -> Tiling:
        if set(self._alive(now)) - {index}:
            raise Refusal("sweep", f"it sweeps {setting}, but the others sweep {self._setting}")
        sweep, sample_rate, bins = setting
        try:
            centers = sweep_centers(sweep, sample_rate, bins)
            return Tiling.of(sweep, centers, sample_rate, self.admission.bins or bins)
        except InputError as error:
            raise Refusal("sweep", str(error)) from None

    def _alive(self, now: float) -> list[int]:
        since, sensors = now - self.settings.stale_after, self._roster.sensors.items()
        return sorted(i for i, each in sensors if each.heard >= since and not each.record.finished)

    def _sweep_status(self, now: float, final: bool) -> Status:
        since = -np.inf if final else now - self.settings.stale_after
        sensors = []
        for index, sensor in self._roster.sensors.items():
            row = sensor.status(self._tuning_of[index], True, now, since, self.settings)
            if final or row.finished:
                row = replace(row, tally=row.tally._replace(finished=True), alive=False)
            sensors.append(row)
        groups, over = tuple(range(self.plan.group_count)), not any(row.alive for row in sensors)
        return self._status(
            sensors,
            now,
            tuning=self._tiling.tuning if self._tiling else None,
            waiting_for=() if sensors else groups,
            stale_groups=groups if sensors and over and not final else (),
        )


def _tuning_number(tiling: Tiling, report: Report) -> int:
    half_bin = report.sample_rate / report.bins / 2
    lowest = report.center_freq - half_bin
    number = bisect.bisect(tiling.parts, lowest, key=lambda part: part.center_freq)
    if number == len(tiling.parts) or tiling.parts[number].center_freq > lowest + 2 * half_bin:
        raise Refusal("tuning", f"{hertz(report.center_freq)} is not a tuning of its sweep")
    return number
