# SPDX-License-Identifier: GPL-3.0-or-later
"""A fusion centre at one moment, and the spectrum that it gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ..calibration.correction import Correction
from ..core.fault import Fault
from ..core.report import Report, Skewed
from ..core.sensor import Sensor
from ..core.spectrum import Spectrum
from ..core.status import Status
from ..core.text import counted, named
from ..estimation.solver import Solver
from .average import Window
from .combining import Gains, equalizing_gains, robust_gains
from .health import Health, check_health, heard_only_by
from .own_spectra import OwnSpectra
from .pooling import pooled, with_even_weights
from .settings import FusionSettings

MOST_FAULTS_WARNED_OF = 8


@dataclass(eq=False)
class Snapshot:
    """It can be solved on another thread while more reports come in.

    Attributes:
        status: Solving adds what it finds wrong with the sensors.
        departed: The sensors in `windows` that have left.
        stuck: Why a sensor's latest reports show that it is stuck, by index.
        solved: Is called with the status, once there is a spectrum.
    """

    status: Status
    solver: Solver
    settings: FusionSettings
    windows: tuple[Window, ...] = ()
    departed: tuple[int, ...] = ()
    stuck: tuple[tuple[int, str], ...] = ()
    solved: Callable[[Status], None] = lambda status: None

    @property
    def total(self) -> Report | None:
        """The plain sum of all the senders, with a row for every group."""
        reports = [window.total() for window in self.windows]
        return pooled(reports, range(self.status.plan.group_count)) if reports else None

    def solve(self) -> Spectrum | None:
        """The spectrum, or None if some lag is not yet covered."""
        if not self.windows or not self.status.ready:
            return None
        settings, received = self.settings, [window.total() for window in self.windows]
        correction = Correction(settings.calibration, self.status.plan, received)
        reports = correction.reports
        names = {sensor.tally.index: sensor.name for sensor in self.status.sensors if sensor.name}
        robust = settings.combine == "robust"
        wanted = len(reports) > 1 or settings.by_sensor or robust
        own = OwnSpectra(self.solver, reports if wanted else [], precise=robust)
        health = check_health(reports, own, dict(self.stuck), names)
        gains = self._gains(reports, own, health)
        total = self._pooled(reports, gains.values)
        if correction.skews is not None:
            skewed = Skewed(self._pooled(correction.skewed, gains.values), correction.skews)
            total = replace(total, skewed=skewed)
        spectrum = self.solver.solve(total)

        self.status = _with_health(self.status, health)
        faults = tuple(sorted({*self.status.faults, *health.faults.values()}))
        warnings = (
            *_fault_warnings(faults),
            *health.warnings,
            *gains.warnings,
            *correction.warnings,
            *self._unmet_settings(reports),
            *heard_only_by(set(self.departed), own, names),
        )
        self.solved(self.status)
        fault_of = {fault.index: fault for fault in faults}
        used = {sensor.index: sensor for sensor in spectrum.sensors}
        unused = {i: Sensor(i, name=names.get(i, "")) for i in sorted(fault_of) if i not in used}
        sensors, absent = (
            tuple(
                s._replace(fault=fault_of.get(i), departed=i in self.departed)
                for i, s in each.items()
            )
            for each in (used, unused)
        )
        return replace(
            spectrum,
            stale_groups=self.status.stale_groups,
            warnings=warnings + spectrum.warnings,
            sensors=sensors,
            absent=absent,
            scale=gains.scale,
        ).with_own_spectra(own.by_sensor() if settings.by_sensor else {})

    def _gains(self, reports: list[Report], own: OwnSpectra, health: Health) -> Gains:
        if self.settings.combine == "robust":
            return robust_gains(reports, self.status.plan.group_count, own, health.faults)
        if self.settings.equalize:
            return equalizing_gains(reports, self.status.plan.group_count)
        return Gains([1.0] * len(reports))

    def _pooled(self, reports: list[Report], gains: list[float]) -> Report:
        reports = [report for report, gain in zip(reports, gains, strict=True) if gain]
        gains = [gain for gain in gains if gain]
        total = pooled(reports, range(self.status.plan.group_count), gains)
        return with_even_weights(total, reports, gains) if self.status.plan.hop else total

    def _unmet_settings(self, reports: list[Report]) -> Iterator[str]:
        settings, plan = self.settings, self.status.plan
        if settings.by_sensor and not plan.one_sensor_suffices:
            yield f"no sensor has a spectrum of its own on this plan ({plan}): let the plan hop"
        asked = {"equalize": settings.equalize, "by_sensor": settings.by_sensor}
        asked["robust"] = settings.combine == "robust"
        merged = [t.index for report in reports if len(report.sensors) > 1 for t in report.sensors]
        if merged and (unmet := [name for name, wanted in asked.items() if wanted]):
            yield (
                f"{' and '.join(unmet)} cannot tell {named('sensor', merged)} apart, because an "
                "aggregator has merged them: upgrade it, and let it pass on each sensor's sums"
            )


def _with_health(status: Status, health: Health) -> Status:
    """A sensor that is silent or on another tuning keeps that as its fault."""
    sensors = list(status.sensors)
    for place, sensor in enumerate(sensors):
        index = sensor.tally.index
        judged = sensor.in_tune and (sensor.alive or sensor.finished)
        fault = health.faults.get(index) if judged else sensor.fault
        found = fault, health.tuning_errors.get(index)
        if found != (sensor.fault, sensor.tuning_error):
            sensors[place] = replace(
                sensor, tally=sensor.tally._replace(fault=fault), tuning_error=found[1]
            )
    return replace(status, sensors=tuple(sensors))


def _fault_warnings(faults: tuple[Fault, ...]) -> Iterator[str]:
    yield from (fault.text for fault in faults[:MOST_FAULTS_WARNED_OF])
    if rest := faults[MOST_FAULTS_WARNED_OF:]:
        yield f"{counted(len(rest), 'more fault')}, of {named('sensor', (f.index for f in rest))}"
