# SPDX-License-Identifier: GPL-3.0-or-later
"""What every fusion centre does with a report: admit it, store it, and note who sent it."""

import time
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from ..calibration.result import check_calibration
from ..core.report import Refusal, Report
from ..core.status import SensorStatus, Status
from ..core.windows import window_name
from ..estimation.solver import Solver
from .admission import Admission
from .roster import Roster
from .settings import FusionSettings
from .store import Store


class Center:
    """`Fusion` shows one tuning of the store, and `Panorama` joins them all."""

    def __init__(
        self,
        admission: Admission,
        solver: Solver,
        settings: FusionSettings | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.plan, self.admission, self._clock = admission.plan, admission, clock
        self.solver = solver
        self.settings = settings or FusionSettings()
        self.reset()
        self.configure(self.settings, solver)

    def reset(self) -> None:
        """Forget the reports and the sensors."""
        self.store = Store(self.plan, self.settings)
        self._roster = Roster(self.admission)

    def configure(self, settings: FusionSettings, solver: Solver | None = None) -> None:
        check_calibration(settings.calibration, self.plan)
        self.settings, self.solver = settings, solver or self.solver
        self.store.configure(settings)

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
        raise NotImplementedError

    def turn_away(self, report: Report, refusal: Refusal) -> None:
        """List the sensors of a refused report, with the reason, for as long as they send."""
        self._roster.turn_away(report, refusal, self._clock())

    def share_of(self, report: Report) -> tuple[int, int] | None:
        """For a report of a sweep: its sensor's place among those that share it, and how many."""
        return None

    def take_retired(self) -> list[Any]:
        """The last state of each tuning that was left with reports that no spectrum has held."""
        return []

    def take_earlier(self, final: bool) -> list[tuple[Hashable, Any]]:
        """All that is held of each tuning that is no longer shown, after a key for that stay."""
        return []

    def why_unused(self, index: int) -> str:
        """Why that sensor's latest report was refused or set aside, if it was."""
        return self._roster.why_refused(index)

    def _status(self, sensors: Iterable[SensorStatus], now: float, **fields: Any) -> Status:
        listed = self._roster.with_refused(sensors, now, self.settings.stale_after)
        fields.setdefault("refused", dict(+self.admission.refused))
        return Status(
            self.plan,
            sensors=listed,
            lost=self.admission.lost_merged + sum(sensor.tally.lost for sensor in listed),
            clashes=tuple(sorted(self.admission.clashes)),
            method=self.solver.method,
            window=window_name(self.solver.window),
            averaging=self.settings.averaging,
            **fields,
        )
