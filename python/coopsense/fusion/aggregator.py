# SPDX-License-Identifier: GPL-3.0-or-later
"""Merging many sensors' reports into few."""

import math
import secrets
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from ..core.report import Refusal, Report, ReportSum
from ..core.sensor import Sensor, add_sensors
from ..core.validation import checked_aggregator_name
from .admission import Admission, Setting, refuse_sweep
from .pooling import pooled
from .screening import Screen
from .settings import SECONDS_UNDER_WAY

# A report's parts are kept below this, unless one alone is larger. Receivers take 8 MiB.
MOST_BYTES_OF_PARTS = 2**21


@dataclass
class _Pending:
    """What has come in on one setting."""

    by_sender: dict[tuple[str, tuple[int, ...]], ReportSum] = field(default_factory=dict)
    made: dict[tuple[str, tuple[int, ...]], float] = field(default_factory=dict)  # the newest
    sensors: dict[int, Sensor] = field(default_factory=dict)


class Aggregator:
    """Adds up the reports that `admission` lets in, and hands them on under its own name.

    Reports of different rates, frequencies or bins are merged apart, and handed on in order.

    Args:
        by_sensor: Pass on each sensor's sums too. Without them a report is far smaller, but
            the fusion centre can no longer scale, check or show single sensors.
        decide: Judge each sensor here, and pass on singly only those that the rule "any" needs.
    """

    def __init__(
        self,
        admission: Admission,
        name: str = "",
        *,
        by_sensor: bool = True,
        decide: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._clock = clock
        self._screen = Screen(admission.plan, clock) if decide else None
        self.admission = admission
        self.by_sensor = by_sensor
        self.run = secrets.randbits(48)
        self.name = checked_aggregator_name(name or f"aggregator-{self.run:012x}")
        self._sequence = 0
        self._pending: dict[Setting, _Pending] = {}
        self._settings: dict[int, Setting] = {}

    def add(self, report: Report, longest: float = math.inf) -> list[Report]:
        """Take a report, and return any merged ones that have to go out ahead of it.

        They do when one of its sensors has retuned, or would have more than `longest` seconds
        of signal in one report, which would blur a recent average further on.
        """
        try:
            return self.accept(report, longest)
        except Refusal as refusal:
            self.admission.refuse(refusal, report.sender)
            return []

    def accept(self, report: Report, longest: float = math.inf) -> list[Report]:
        """Like `add`, but a `Refusal` is raised and not counted."""
        refuse_sweep(report)
        report, late = self.admission.admit(report)
        own = Setting(report.tuning, report.bins)
        setting = next((known for known in self._pending if known.fits(report)), own)
        retuned = not all(self._settings.get(t.index, own).fits(report) for t in report.sensors)
        if retuned and late:
            raise Refusal("late", "its sensor has retuned since")
        ready = self.take() if retuned or self._too_long(setting, report, longest) else []
        pending = self._pending.get(setting) or self._pending.setdefault(setting, _Pending())
        for part, age in report.aged_parts():
            key = part.sender, part.groups
            if key not in pending.by_sender:
                pending.by_sender[key] = ReportSum(part, part.groups)
            pending.by_sender[key].add(part)
            pending.made[key] = self._clock() - age
            add_sensors(pending.sensors, part.sensors)
        self._settings.update((tally.index, setting) for tally in report.sensors)
        return ready

    def take(self) -> list[Report]:
        """All that is pending: a report for each setting, or several if one would be too large."""
        reports, now = [], self._clock()
        for setting, pending in self._pending.items():
            parts = [
                replace(
                    total.report(),
                    sender=key[0],
                    age=now - pending.made[key],
                    **setting.tuning._asdict(),
                )
                for key, total in pending.by_sender.items()
            ]
            if self._screen:
                parts = self._screened(parts, self._screen)
            for some in _in_portions(parts) if self.by_sensor else _by_lateness(parts):
                total = self._total(some)
                reports.append(
                    replace(total, sender=self.name, run=self.run, sequence=self._sequence)
                )
                self._sequence += 1
        self._pending.clear()
        return reports

    def _screened(self, parts: list[Report], screen: Screen) -> list[Report]:
        """The parts that `screen` chooses, and the sum of the rest."""
        screen.note(self._total(parts))
        rest = [p for p in parts if len(p.sensors) > 1 or p.sensors[0].index not in screen.chosen]
        merged = set(rest)
        return [part for part in parts if part not in merged] + [
            replace(_merged(some), sender=self.name, screened=True) for some in _by_lateness(rest)
        ]

    def _total(self, parts: list[Report]) -> Report:
        if not self.by_sensor:
            return _merged(parts)
        age = min(part.age for part in parts)
        total = ReportSum(parts[0], _groups(parts), None)  # the parts have the batches
        for part in parts:
            total.add(part)
        parts = [replace(part, age=part.age - age) for part in parts]
        return replace(total.report(), age=age, screened=False, parts=tuple(parts))

    def _too_long(self, setting: Setting, report: Report, longest: float) -> bool:
        pending = self._pending[setting].sensors if setting in self._pending else {}
        most_blocks = longest * report.sample_rate / self.admission.plan.block_length
        return any(
            tally.index in pending and pending[tally.index].blocks + tally.blocks > most_blocks
            for tally in report.sensors
        )


def _groups(parts: list[Report]) -> list[int]:
    return sorted({group for part in parts for group in part.groups})


def _merged(parts: list[Report]) -> Report:
    return replace(pooled(parts, _groups(parts)), age=min(part.age for part in parts))


def _by_lateness(parts: list[Report]) -> Iterator[list[Report]]:
    """A backlog must not be merged for good with current reports."""
    for late in (True, False):
        if some := [part for part in parts if (part.age > SECONDS_UNDER_WAY) == late]:
            yield some


def _in_portions(parts: list[Report]) -> Iterator[list[Report]]:
    portion: list[Report] = []
    size = 0
    for part in parts:
        own = part.most_bytes
        if portion and size + own > MOST_BYTES_OF_PARTS:
            yield portion
            portion, size = [], 0
        portion.append(part)
        size += own
    yield portion
