# SPDX-License-Identifier: GPL-3.0-or-later
"""A running aggregator, for the block and the command: when to pass reports on."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..core.duty_cycle import AnyPlan
from ..core.log import Log
from ..core.report import Report
from .admission import Admission
from .aggregator import Aggregator
from .intake import Intake


@dataclass(frozen=True)
class RelaySettings:
    """`group_aggregator` describes each."""

    plan: AnyPlan
    bins: int | None = None
    interval: float = 0.1
    name: str = ""
    by_sensor: bool = True
    decide: bool = False


class Relay:
    """Merges reports, and passes them on each `interval`. Any thread may call its methods.

    Args:
        send: Is given merged reports that hold all that was accepted before the present call.
        congested: Whether the next part is behind. Reports are then merged for longer.
    """

    def __init__(
        self,
        settings: RelaySettings,
        log: Log,
        send: Callable[[list[Report]], None],
        congested: Callable[[], bool],
    ) -> None:
        self._log, self._send, self._congested = log, send, congested
        self._aggregator = self._new_aggregator(settings)
        self.settings = replace(settings, name=self._aggregator.name)
        self.intake = Intake(self._aggregator.admission, log)
        self._due = time.monotonic() + settings.interval

    def accept(self, report: Report) -> None:
        """Take a report, or raise a `Refusal` for the caller to pass to `intake.refuse`."""
        with self.intake.lock:
            longest = math.inf if self._congested() else self.settings.interval
            if ready := self._aggregator.accept(report, longest):
                self._send(ready)

    def update(self) -> None:
        """Call it often."""
        if (now := time.monotonic()) >= self._due and not self._congested():
            self._due = max(self._due + self.settings.interval, now)
            self.flush()

    def flush(self) -> None:
        with self.intake.lock:
            if ready := self._aggregator.take():
                self._send(ready)

    def change(self, **fields: Any) -> None:
        """Take another plan or other bins. If that raises `InputError`, nothing has changed."""
        with self.intake.lock:
            if (settings := replace(self.settings, **fields)) != self.settings:
                aggregator = self._new_aggregator(settings)
                self.flush()
                self.settings, self._aggregator = settings, aggregator
                self.intake.change(aggregator.admission)

    def _new_aggregator(self, settings: RelaySettings) -> Aggregator:
        admission = Admission(settings.plan, settings.bins, warn=self._log.warn)
        return Aggregator(
            admission, settings.name, by_sensor=settings.by_sensor, decide=settings.decide
        )
