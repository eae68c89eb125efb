# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion centre: reports in, spectra out."""

import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..calibration.result import check_calibration
from ..core.fault import Fault
from ..core.report import Refusal, Report, sensor_name
from ..core.sensor import Sensor
from ..core.spectrum import Spectrum
from ..core.status import SensorStatus, Status
from ..core.text import named
from ..core.windows import window_name
from ..estimation.solver import Solver
from . import faults
from .admission import Admission, Setting, refuse_sweep
from .average import Average
from .pool import Pool
from .sensor_state import SensorState
from .sequences import ClashDetector
from .settings import FusionSettings
from .snapshot import Snapshot

# Sensors that retune together do not arrive together.
SECONDS_TO_RETUNE = 2.0
MOST_RETIRED = 4


class Fusion:
    """Averages reports, and never mixes rates or frequencies.

    Each tuning has an average of its own for as long as a sensor is on it, and the spectrum
    is that of the tuning with most live sensors. So a retune starts afresh, and a mistuned
    sensor can neither reset nor take over the average. If the admission does not fix the bins,
    they are chosen in the same way.
    """

    def __init__(
        self,
        admission: Admission,
        solver: Solver,
        settings: FusionSettings | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.plan = admission.plan
        self.admission = admission
        self.solver = solver
        self.settings = settings or FusionSettings()
        check_calibration(self.settings.calibration, self.plan)
        self._clock = clock
        self._set_aside: Counter[str] = Counter()  # in pools that are gone
        self._dropped = 0  # reports that left the average before a spectrum held them
        self._rescued = 0  # those of them that a retired snapshot's spectrum then held
        self.reset()

    def reset(self) -> None:
        """Forget the averages and the sensors."""
        self._pools: list[Pool] = []
        self._shown: Pool | None = None
        self._sensors: dict[int, SensorState] = {}
        self._pool_of: dict[int, Pool] = {}
        self._retired: deque[Snapshot] = deque(maxlen=MOST_RETIRED)
        self._checked: tuple[Pool | None, dict[int, SensorStatus]] = None, {}  # by the last solve

    def configure(self, settings: FusionSettings) -> None:
        check_calibration(settings.calibration, self.plan)
        if settings.averaging and not self.settings.averaging:
            self.reset()  # an all-time sum cannot be cut
        self.settings = settings
        for pool in self._pools:
            pool.average.set_seconds(settings.averaging)

    def require_tuning(self, sample_rate: float | None, center_freq: float | None) -> None:
        """Refuse all other tunings from now on. None allows any."""
        self.admission.require_tuning(sample_rate, center_freq)
        tunings = [pool.average.tuning for pool in self._pools]
        if not all(self.admission.required_like(tuning).matches(tuning) for tuning in tunings):
            self.reset()

    def add(self, report: Report) -> bool:
        """Take a report. False if it was refused."""
        try:
            self.accept(report)
        except Refusal as refusal:
            self.admission.refuse(refusal, report.sender)
            return False
        return True

    def accept(self, report: Report) -> None:
        """Like `add`, but a `Refusal` is raised and not counted."""
        refuse_sweep(report)
        report, late = self.admission.admit(report)
        now = self._clock()
        pool = self._pool_for(report, now, late)
        pool.average.add(report, now, self._kept_since(now))
        pool.set_aside += pool is not self._shown
        for part in report.parts or (report,):
            for tally in part.sensors:
                sensor = self._hear(tally, report.sender, pool, now, late)
                if not late:
                    sensor.note(tally, part)

    def snapshot(self, final: bool = False) -> Snapshot:
        """The state now. `final` says that the input has ended, so silence is no fault."""
        now = self._clock()
        since = -np.inf if final else now - self.settings.stale_after
        self._choose_pool(now, since)
        if not final:
            for index in self._sensors:
                self._count_if_dropped(index, now)
        if self._shown is None:
            waiting_for = tuple(range(self.plan.group_count))
            status = replace(self._status(None, now, since), waiting_for=waiting_for)
            return Snapshot(status, self.solver, self.settings)
        self._warn_of_mistuning(np.inf if final else now)
        return self._snapshot_of(self._shown, now, since)

    def take_retired(self) -> list[Snapshot]:
        """The last state of each tuning that was left with reports that no spectrum has held.

        Those reports count as discarded unless it is solved.
        """
        retired = list(self._retired)
        self._retired.clear()
        return retired

    def solve(self, snapshot: Snapshot) -> Spectrum | None:
        """The snapshot's spectrum, or None if some lag is not yet covered.

        It needs no lock. The faults that it finds go into `snapshot.status` and later statuses.
        """
        return snapshot.solve()

    def _kept_since(self, now: float) -> float:
        """The average drops the senders that were last heard before this."""
        return now - self.settings.stale_after if self.settings.averaging else -np.inf

    def _snapshot_of(self, pool: Pool, now: float, since: float) -> Snapshot:
        average, recent = pool.average, bool(self.settings.averaging)
        windows = average.windows(since if recent else -np.inf)
        missing_lags, waiting_for = self.solver.shortfall(average.coverage(windows))
        status = replace(
            self._status(pool, now, since),
            tuning=average.tuning,
            lags=self.solver.lags(pool.setting.bins),
            missing_lags=missing_lags,
            waiting_for=waiting_for,
            stale_groups=() if recent and not waiting_for else average.silent_groups(since),
        )
        members = {index: self._sensors[index] for index in pool.members}
        reports, taken = [(sensor, sensor.tally.reports) for sensor in members.values()], pool.taken

        def solved(status: Status) -> None:
            pool.solved = taken
            for sensor, count in reports:
                sensor.accounted = max(sensor.accounted, count)
            self._checked = pool, {sensor.tally.index: sensor for sensor in status.sensors}

        # Once every input has ended, no sensor has left before the others in any way that matters.
        running = not all(sensor.finished for sensor in members.values())
        gone = [i for i, heard in pool.heard.items() if heard < now - self.settings.stale_after]
        departed = tuple(sorted(gone)) if running and not recent else ()
        stuck = faults.stuck_sensors(members)
        return Snapshot(status, self.solver, self.settings, tuple(windows), departed, stuck, solved)

    def _pool_for(self, report: Report, now: float, late: bool) -> Pool:
        for pool in self._pools:
            if pool.setting.fits(report):
                return pool
        if late:
            raise Refusal("late", "its sensor has retuned since")
        average = Average(self.plan, report, self.settings.averaging)
        self._pools.append(Pool(Setting(report.tuning, report.bins), average, now))
        return self._pools[-1]

    def _hear(self, tally: Sensor, sender: str, pool: Pool, now: float, late: bool) -> SensorState:
        index = tally.index
        if (sensor := self._sensors.get(index)) is None:
            sensor = self._sensors[index] = SensorState(tally, ClashDetector(sender))
            self._pool_of[index] = pool
        else:
            self._count_if_dropped(index, now)
            if self._pool_of[index] is not pool and not late:
                self._leave(self._pool_of[index], index, now)
                self._pool_of[index], sensor.accounted = pool, sensor.tally.reports
            sensor.tally = sensor.tally.plus(tally)
        clashed = sensor.routes.clash
        sensor.routes.note(sender)
        if clashed or sensor.routes.clash:
            self.admission.watch_for_clash(sensor_name(index), sensor.routes)
        self._pool_of[index].members.add(index)
        pool.taken += tally.reports
        pool.heard[index] = sensor.heard = now
        return sensor

    def _count_if_dropped(self, index: int, now: float) -> None:
        """Count what a recent average has dropped of a silent sensor, and never shown."""
        sensor = self._sensors[index]
        if sensor.heard < self._kept_since(now) and self._pool_of[index] is self._shown:
            unshown = sensor.tally.reports - sensor.accounted
            self._dropped += unshown
            self._pool_of[index].taken -= unshown
            sensor.accounted = sensor.tally.reports

    def _leave(self, pool: Pool, index: int, now: float) -> None:
        if len(pool.members) > 1:
            pool.members.discard(index)
            return
        unshown = pool.taken - pool.solved
        if self._shown in (pool, None) or now - pool.replaced <= SECONDS_TO_RETUNE:
            if unshown > 0:
                self._retire(pool, unshown, now)
        else:
            self._set_aside[pool.difference(self._shown)] += pool.set_aside
            self._dropped += max(unshown - pool.set_aside, 0) if pool.replaced > -np.inf else 0
        self._pools.remove(pool)
        if pool is self._shown:
            self._shown = None

    def _retire(self, pool: Pool, unshown: int, now: float) -> None:
        def solved(status: Status) -> None:
            self._rescued += unshown

        snapshot = self._snapshot_of(pool, now, now - self.settings.stale_after)
        self._retired.append(replace(snapshot, solved=solved))
        self._dropped += unshown

    def _choose_pool(self, now: float, since: float) -> None:
        def standing(pool: Pool) -> tuple[bool, int, int, bool]:
            covered = not self.solver.shortfall(pool.average.coverage(pool.average.windows()))[0]
            live = sum(self._sensors[index].heard >= since for index in pool.members)
            # An all-time average of several sensors outlasts them, rather than yield to one.
            lasting = covered and not self.settings.averaging and len(pool.members) > 1
            return lasting, live if covered else 0, len(pool.members), pool is self._shown

        before = self._shown
        if len(self._pools) > 1:
            self._shown = max(self._pools, key=standing)
        else:
            self._shown = self._pools[0] if self._pools else None
        if self._shown:
            self._shown.set_aside = 0
        if before and before is not self._shown:
            before.replaced = now

    def _warn_of_mistuning(self, now: float) -> None:
        for pool in self._pools:
            if self._shown and pool.set_aside and now - pool.founded > SECONDS_TO_RETUNE:
                cause = pool.difference(self._shown)
                theirs, ours = (
                    f"{setting.bins} bins" if cause == "bins" else setting.tuning
                    for setting in (pool.setting, self._shown.setting)
                )
                self.admission.warn_once(
                    cause,
                    f"not using {named('sensor', pool.members)}, on {theirs}: "
                    f"the spectrum is of {ours}",
                )

    def _status(self, shown: Pool | None, now: float, since: float) -> Status:
        sensors = tuple(self._sensor_status(i, shown, now, since) for i in sorted(self._sensors))
        refused = self.admission.refused + self._set_aside
        for pool in self._pools:
            refused[pool.difference(self._shown)] += pool.set_aside
        return Status(
            self.plan,
            sensors=sensors,
            refused=dict(+refused),
            lost=self.admission.lost_merged + sum(sensor.tally.lost for sensor in sensors),
            clashes=tuple(sorted(self.admission.clashes)),
            method=self.solver.method,
            window=window_name(self.solver.window),
            averaging=self.settings.averaging,
            discarded=self._dropped - self._rescued,
        )

    def _sensor_status(
        self, index: int, shown: Pool | None, now: float, since: float
    ) -> SensorStatus:
        sensor, pool = self._sensors[index], self._pool_of[index]
        checked_pool, checked = self._checked
        found = checked.get(index) if pool is shown is checked_pool else None
        fault: Fault | None = None
        if sensor.heard < since and not sensor.finished:
            fault = faults.silent(index, sensor.name)
        elif shown and pool is not shown and pool.difference(shown) == "tuning":
            if since == -np.inf or now - pool.founded > SECONDS_TO_RETUNE:
                fault = faults.mistuned(
                    index, sensor.name, pool.setting.tuning, shown.setting.tuning
                )
        elif found and found.in_tune and (found.alive or found.finished):
            fault = found.fault
        return SensorStatus(
            sensor.tally._replace(fault=fault),
            sensor.power,
            pool.average.tuning,
            age=now - sensor.heard,
            alive=sensor.heard >= since,
            in_tune=pool is shown,
            tuning_error=found.tuning_error if found else None,
        )
