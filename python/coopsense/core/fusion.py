# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion centre: reports in, spectra out."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from .average import Average
from .intake import Intake
from .limits import finite_number, positive_number
from .methods import Solver
from .report import Refusal, Report
from .spectrum import Spectrum
from .status import SensorStatus, Status
from .tally import Tally
from .text import named

# Sensors that retune together do not arrive together.
SECONDS_TO_RETUNE = 2.0


@dataclass(eq=False)
class _Camp:
    """The sensors that are on one tuning, and their average."""

    average: Average
    founded: float
    members: set[int] = field(default_factory=set)
    set_aside: int = 0  # reports taken while another camp was shown


@dataclass
class _Sensor:
    tally: Tally
    camp: _Camp
    power: float = 0.0
    heard: float = 0.0


@dataclass(frozen=True)
class Snapshot:
    """A fusion centre at one moment. It can be solved while more reports come in."""

    status: Status
    total: Report | None  # has a row for every group


class Fusion:
    """Averages reports, and never mixes rates or frequencies.

    Each tuning has an average of its own for as long as a sensor is on it, and the spectrum
    is that of the tuning with most live sensors. So a retune starts afresh, and a mistuned
    sensor can neither reset nor take over the average.

    Args:
        averaging: Seconds of recent signal to average, or 0 for all of it.
        equalize: Scale each sensor to the mean power of them all.
        stale_after: Seconds of silence after which a sensor counts as gone. A recent average
            then drops its data. An all-time average keeps it, and names the silent groups.
    """

    def __init__(
        self,
        intake: Intake,
        solver: Solver,
        averaging: float = 0.0,
        equalize: bool = False,
        stale_after: float = 10.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.plan = intake.plan
        self.intake = intake
        self.solver = solver
        self.equalize = equalize
        self.stale_after = positive_number(stale_after, "stale_after")
        self._clock = clock
        self.reset()
        self.set_averaging(averaging)

    def reset(self) -> None:
        """Forget the averages and the sensors."""
        self._camps: list[_Camp] = []
        self._shown: _Camp | None = None
        self._sensors: dict[int, _Sensor] = {}

    def set_averaging(self, seconds: float) -> None:
        seconds = finite_number(seconds, "averaging", 0)
        if seconds and self._camps and not self.averaging:
            self.reset()  # an all-time sum cannot be cut
        self.averaging: float = seconds
        for camp in self._camps:
            camp.average.set_seconds(seconds)

    def require_tuning(self, sample_rate: float | None, center_freq: float | None) -> None:
        """Refuse all other tunings from now on. None allows any."""
        self.intake.require_tuning(sample_rate, center_freq)
        tunings = [camp.average.tuning for camp in self._camps]
        if not all(self.intake.required_like(tuning).matches(tuning) for tuning in tunings):
            self.reset()

    def add(self, report: Report) -> bool:
        """Take a report. False if it was refused."""
        if not (admitted := self.intake.admit(report)):
            return False
        report, late = admitted
        now = self._clock()
        camp = next((c for c in self._camps if c.average.tuning.matches(report.tuning)), None)
        if camp is None and late:
            self.intake.refuse(Refusal("late", "its sensor has retuned since"), report.sender)
            return False
        if camp is None:
            camp = _Camp(Average(self.plan, report, self.averaging), now)
            self._camps.append(camp)
        camp.average.add(report, now)
        camp.set_aside += camp is not self._shown
        for tally in report.sensors:
            self._hear(tally, camp, now, late)
        return True

    def snapshot(self, final: bool = False) -> Snapshot:
        """The state now. `final` says that the input has ended, so silence is no fault."""
        now = self._clock()
        since = -np.inf if final else now - self.stale_after
        self._choose_camp(since)
        if self._shown is None:
            status = self._status(now, since)
            return Snapshot(replace(status, waiting_for=tuple(range(len(self.plan.groups)))), None)
        self._warn_of_mistuning(np.inf if final else now)
        average = self._shown.average
        total = average.total(since if self.averaging else -np.inf, self.equalize)
        missing_lags, waiting_for = self.solver.shortfall(total)
        status = replace(
            self._status(now, since),
            tuning=average.tuning,
            lags=self.solver.lags(total.bins),
            missing_lags=missing_lags,
            waiting_for=waiting_for,
            stale_groups=() if self.averaging and not waiting_for else average.silent_groups(since),
        )
        return Snapshot(status, total)

    def solve(self, snapshot: Snapshot) -> Spectrum | None:
        """The snapshot's spectrum, or None if some lag is not yet covered."""
        if snapshot.total is None or not snapshot.status.ready:
            return None
        spectrum = self.solver.solve(snapshot.total)
        return replace(spectrum, stale_groups=snapshot.status.stale_groups)

    def _hear(self, tally: Tally, camp: _Camp, now: float, late: bool) -> None:
        sensor = self._sensors.get(tally.index)
        if sensor is None:
            sensor = self._sensors[tally.index] = _Sensor(tally, camp)
        else:
            sensor.tally = sensor.tally.plus(tally)
        if sensor.camp is not camp and not late:
            self._leave(sensor.camp, tally.index)
            sensor.camp = camp
        sensor.camp.members.add(tally.index)
        sensor.power, sensor.heard = tally.power, now

    def _leave(self, camp: _Camp, index: int) -> None:
        camp.members.discard(index)
        if not camp.members:
            self._camps.remove(camp)

    def _choose_camp(self, since: float) -> None:
        def standing(camp: _Camp) -> tuple[int, int, bool]:
            live = sum(self._sensors[index].heard >= since for index in camp.members)
            if live and self.solver.shortfall(camp.average.total())[0]:
                live = 0
            return live, len(camp.members), camp is self._shown

        if len(self._camps) > 1:
            self._shown = max(self._camps, key=standing)
        else:
            self._shown = self._camps[0] if self._camps else None
        if self._shown:
            self._shown.set_aside = 0

    def _warn_of_mistuning(self, now: float) -> None:
        for camp in self._camps:
            if self._shown and camp.set_aside and now - camp.founded > SECONDS_TO_RETUNE:
                self.intake.warn_once(
                    "tuning",
                    f"not using {named('sensor', camp.members)}, on {camp.average.tuning}: "
                    f"the spectrum is of {self._shown.average.tuning}",
                )

    def _status(self, now: float, since: float) -> Status:
        sensors = tuple(
            SensorStatus(
                s.tally,
                s.power,
                s.camp.average.tuning,
                age=now - s.heard,
                alive=s.heard >= since,
                in_tune=s.camp is self._shown,
            )
            for _, s in sorted(self._sensors.items())
        )
        refused = dict(self.intake.refused)
        if set_aside := sum(camp.set_aside for camp in self._camps):
            refused["tuning"] = refused.get("tuning", 0) + set_aside
        return Status(
            self.plan,
            sensors=sensors,
            refused=refused,
            lost=self.intake.lost_merged + sum(sensor.tally.lost for sensor in sensors),
            clashes=tuple(sorted(self.intake.clashes)),
        )
