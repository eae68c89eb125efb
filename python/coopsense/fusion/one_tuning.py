# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion centre of sensors that stay on one tuning: which tuning to show, and what of it."""

from collections import Counter, deque
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.report import Refusal, Report
from ..core.status import SensorStatus, Status
from ..core.text import named
from . import faults
from .admission import refuse_sweep
from .center import Center
from .history import SenderWindow
from .snapshot import Snapshot
from .store import Shelf

# Sensors that retune together do not arrive together.
SECONDS_TO_RETUNE = 2.0
MOST_RETIRED = 4


@dataclass(eq=False)
class _Pool:
    """The sensors that are on one tuning, and what has become of their reports."""

    shelf: Shelf
    founded: float
    members: set[int] = field(default_factory=set)
    heard: dict[int, float] = field(default_factory=dict)  # when, for past members too
    taken: int = 0  # sensors' reports on the shelf
    solved: int = 0  # how many of those a spectrum has held
    set_aside: int = 0  # reports taken while another pool was shown
    replaced: float = -np.inf  # when another pool was shown in its place

    def difference(self, shown: "_Pool | None") -> str:
        """The cause for which its reports are not used while `shown` is."""
        same = shown and shown.shelf.setting.tuning.matches(self.shelf.setting.tuning)
        return "bins" if same else "tuning"


def _difference(*pools: Any) -> list[str]:
    """What two pools differ in, in words."""
    settings = [pool.shelf.setting for pool in pools]
    in_bins = pools[0].difference(pools[1]) == "bins"
    return [f"{each.bins} bins" if in_bins else str(each.tuning) for each in settings]


class Fusion(Center):
    """Averages reports, and never mixes rates or frequencies.

    Each tuning has an average of its own for as long as a sensor is on it, and the spectrum
    is that of the tuning with most live sensors. So a retune starts afresh, and a mistuned
    sensor can neither reset nor take over the average. If the admission does not fix the bins,
    they are chosen in the same way.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._set_aside: Counter[str] = Counter()  # in pools that are gone
        self._dropped = 0  # reports that left the average before a spectrum held them
        self._rescued = 0  # those of them that a retired snapshot's spectrum then held
        super().__init__(*arguments, **keywords)

    def reset(self) -> None:
        super().reset()
        self._pools: dict[Shelf, _Pool] = {}
        self._shown: _Pool | None = None
        self._pool_of: dict[int, _Pool] = {}
        self._retired: deque[Snapshot] = deque(maxlen=MOST_RETIRED)
        self._earlier: deque[tuple[Hashable, Snapshot]] = deque(maxlen=MOST_RETIRED)
        self._checked: tuple[_Pool | None, dict[int, SensorStatus]] = None, {}  # by the last solve

    def require_tuning(self, sample_rate: float | None, center_freq: float | None) -> None:
        """Refuse all other tunings from now on. None allows any."""
        self.admission.require_tuning(sample_rate, center_freq)
        tunings = [setting.tuning for setting in self.store.shelves]
        if not all(self.admission.required_like(tuning).matches(tuning) for tuning in tunings):
            self.reset()

    def snapshot(self, final: bool = False, sliced: bool = False, whole: bool = False) -> Snapshot:
        """The state now.

        Args:
            final: The input has ended, so silence is no fault.
            sliced: Take the new reports too, for the spectrum's slices. It must then be solved.
            whole: Take all the reports, and not only the recent ones.
        """
        now = self._clock()
        since = -np.inf if final else now - self.settings.stale_after
        self._choose_pool(now, since)
        if not final:
            for index in self._roster.sensors:
                self._count_if_dropped(index, now)
        if (pool := self._shown) is None:
            waiting_for = tuple(range(self.plan.group_count))
            status = self._status_of(None, now, since, waiting_for=waiting_for)
            return Snapshot(status, self.solver, self.settings)
        self._warn_of_mistuning(np.inf if final else now)
        snapshot = self._snapshot_of(pool, now, since, whole)
        if sliced and snapshot.status.ready:
            snapshot.moments = pool.shelf.new.take(np.inf if final else now)
        return snapshot

    def take_retired(self) -> list[Snapshot]:
        """Their reports count as discarded unless they are solved."""
        retired = list(self._retired)
        self._retired.clear()
        return retired

    def take_earlier(self, final: bool) -> list[tuple[Hashable, Snapshot]]:
        others = (pool for pool in self._pools.values() if final and pool is not self._shown)
        earlier = [*self._earlier, *map(self._all_of, others)]
        self._earlier.clear()
        return earlier

    def why_unused(self, index: int) -> str:
        pool, shown = self._pool_of.get(index), self._shown
        if (refused := super().why_unused(index)) or pool is None or shown in (None, pool):
            return refused
        theirs, ours = _difference(pool, shown)
        return f"sensor {index} is not used: it is on {theirs}, and the spectrum is of {ours}"

    def accept(self, report: Report) -> None:
        now = self._clock()
        refuse_sweep(report)
        report, straggler = self.admission.admit(report)
        if straggler and not self.store.find(report):
            raise Refusal("late", "its sensor has retuned since")
        shelf = self.store.add(report, now)
        pool = self._pools.get(shelf) or self._pools.setdefault(shelf, _Pool(shelf, now))
        pool.set_aside += pool is not self._shown
        for part, age in report.aged_parts():
            for record in part.sensors:
                index = record.index
                if sensor := self._roster.sensors.get(index):
                    self._count_if_dropped(index, now)
                    if self._pool_of[index] is not pool and not straggler:
                        self._leave(self._pool_of[index], index, now)
                        self._pool_of[index], sensor.accounted = pool, sensor.record.reports
                self._pool_of.setdefault(index, pool).members.add(index)
                pool.taken += record.reports
                pool.heard[index] = now
                self._roster.hear(record, part, report.sender, now, age, straggler)

    def _shortfall(self, shelf: Shelf, windows: list[SenderWindow]) -> tuple[tuple[int, ...], ...]:
        if coverage := shelf.coverage(windows):
            return self.solver.shortfall(coverage)
        lags = self.solver.lags(shelf.setting.bins)
        return tuple(range(lags)), tuple(range(self.plan.group_count))

    def _snapshot_of(self, pool: _Pool, now: float, since: float, whole: bool = False) -> Snapshot:
        shelf, recent = pool.shelf, bool(self.settings.averaging) and not whole
        windows = shelf.windows(since, late=False) if recent else shelf.whole()
        missing_lags, waiting_for = self._shortfall(shelf, windows)
        current = recent and not waiting_for
        if recent and waiting_for:  # late reports are better than none, if they are marked
            windows = shelf.windows(since)
            missing_lags, waiting_for = self._shortfall(shelf, windows)
        status = self._status_of(
            pool,
            now,
            since,
            tuning=shelf.setting.tuning,
            lags=self.solver.lags(shelf.setting.bins),
            missing_lags=missing_lags,
            waiting_for=waiting_for,
            stale_groups=() if current else shelf.stale_groups(since),
        )
        members = {index: self._roster.sensors[index] for index in pool.members}
        reports, taken = [(each, each.record.reports) for each in members.values()], pool.taken

        def solved(status: Status) -> None:
            pool.solved = taken
            for sensor, count in reports:
                sensor.accounted = max(sensor.accounted, count)
            self._checked = pool, {sensor.tally.index: sensor for sensor in status.sensors}

        # Once every input has ended, no sensor has left before the others in any way that matters.
        running = not all(sensor.record.finished for sensor in members.values())
        gone = {i for i, heard in pool.heard.items() if heard < now - self.settings.stale_after}
        departed = gone if running and not recent else ()
        stuck = self._roster.stuck(members)
        return Snapshot(status, self.solver, self.settings, windows, stuck, departed, (), solved)

    def _all_of(self, pool: _Pool) -> tuple[Hashable, Snapshot]:
        snapshot = self._snapshot_of(pool, self._clock(), -np.inf, whole=True)
        status = replace(snapshot.status, sensors=())  # they are elsewhere by now
        key = pool.shelf.setting, pool.founded
        return key, replace(snapshot, status=status, solved=lambda status: None)

    def _count_if_dropped(self, index: int, now: float) -> None:
        """Count what a recent average has dropped of a silent sensor, and never shown."""
        sensor, settings = self._roster.sensors[index], self.settings
        dropped = settings.averaging and sensor.heard < now - settings.stale_after
        if dropped and self._pool_of[index] is self._shown and not settings.keep_all:
            unshown = sensor.record.reports - sensor.accounted
            self._dropped += unshown
            self._pool_of[index].taken -= unshown
            sensor.accounted = sensor.record.reports

    def _leave(self, pool: _Pool, index: int, now: float) -> None:
        if len(pool.members) > 1:
            pool.members.discard(index)
            return
        self._earlier.append(self._all_of(pool))
        unshown = pool.taken - pool.solved
        if self._shown in (pool, None) or now - pool.replaced <= SECONDS_TO_RETUNE:
            if unshown > 0:
                self._retire(pool, unshown, now)
        else:
            self._set_aside[pool.difference(self._shown)] += pool.set_aside
            self._dropped += max(unshown - pool.set_aside, 0) if pool.replaced > -np.inf else 0
        self.store.remove(pool.shelf)
        del self._pools[pool.shelf]
        if pool is self._shown:
            self._shown = None

    def _retire(self, pool: _Pool, unshown: int, now: float) -> None:
        def solved(status: Status) -> None:
            self._rescued += unshown

        snapshot = self._snapshot_of(pool, now, now - self.settings.stale_after)
        self._retired.append(replace(snapshot, moments=pool.shelf.new.take(np.inf), solved=solved))
        self._dropped += unshown

    def _choose_pool(self, now: float, since: float) -> None:
        def standing(pool: _Pool) -> tuple[bool, int, int, bool]:
            covered = not self._shortfall(pool.shelf, pool.shelf.windows())[0]
            live = sum(self._roster.sensors[index].heard >= since for index in pool.members)
            # An all-time average of several sensors outlasts them, rather than yield to one.
            lasting = covered and not self.settings.averaging and len(pool.members) > 1
            return lasting, live if covered else 0, len(pool.members), pool is self._shown

        before, pools = self._shown, list(self._pools.values())
        self._shown = max(pools, key=standing) if len(pools) > 1 else next(iter(pools), None)
        if self._shown:
            self._shown.set_aside = 0
        if before and before is not self._shown:
            before.replaced = now
            self._earlier.append(self._all_of(before))

    def _warn_of_mistuning(self, now: float) -> None:
        for pool in self._pools.values():
            if self._shown and pool.set_aside and now - pool.founded > SECONDS_TO_RETUNE:
                theirs, ours = _difference(pool, self._shown)
                self.admission.warn_once(
                    pool.difference(self._shown),
                    f"not using {named('sensor', pool.members)}, on {theirs}: "
                    f"the spectrum is of {ours}",
                )

    def _status_of(self, shown: _Pool | None, now: float, since: float, **fields: Any) -> Status:
        refused = self.admission.refused + self._set_aside
        for pool in self._pools.values():
            refused[pool.difference(self._shown)] += pool.set_aside
        sensors = [self._sensor_status(index, shown, now, since) for index in self._roster.sensors]
        discarded = self._dropped - self._rescued
        return self._status(sensors, now, refused=dict(+refused), discarded=discarded, **fields)

    def _sensor_status(
        self, index: int, shown: _Pool | None, now: float, since: float
    ) -> SensorStatus:
        sensor, pool = self._roster.sensors[index], self._pool_of[index]
        checked_pool, checked = self._checked
        found = checked.get(index) if pool is shown is checked_pool else None
        tuning, fault = pool.shelf.setting.tuning, None
        if shown and pool is not shown and pool.difference(shown) == "tuning":
            if since == -np.inf or now - pool.founded > SECONDS_TO_RETUNE:
                ours = shown.shelf.setting.tuning
                fault = faults.mistuned(sensor.record, tuning, ours)
        elif found and found.in_tune and (found.alive or found.finished):
            fault = found.fault
        error = found.tuning_error if found else None
        return sensor.status(tuning, pool is shown, now, since, self.settings, fault, error)
