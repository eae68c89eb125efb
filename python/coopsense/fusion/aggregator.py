# SPDX-License-Identifier: GPL-3.0-or-later
"""Merging many sensors' reports into few."""

import math
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ..core.report import Refusal, Report, ReportSum
from ..core.sensor import Sensor, add_sensors
from ..core.validation import checked_aggregator_name
from .admission import Admission, Setting, refuse_sweep
from .pooling import pooled

# A report's parts are kept below this, unless one alone is larger. Receivers take 8 MiB.
MOST_BYTES_OF_PARTS = 2**21


@dataclass
class _Pending:
    """What has come in on one setting."""

    by_sender: dict[tuple[str, tuple[int, ...]], ReportSum] = field(default_factory=dict)
    tallies: dict[int, Sensor] = field(default_factory=dict)


class Aggregator:
    """Adds up the reports that `admission` lets in, and hands them on under its own name.

    Reports of different rates, frequencies or bins are merged apart, and handed on in order.

    Args:
        by_sensor: Pass on each sensor's sums too. Without them a report is far smaller, but
            the fusion centre can no longer scale, check or show single sensors.
    """

    def __init__(self, admission: Admission, name: str = "", *, by_sensor: bool = True) -> None:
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
        for part in report.parts or (report,):
            key = part.sender, part.groups
            if key not in pending.by_sender:
                pending.by_sender[key] = ReportSum(part, part.groups)
            pending.by_sender[key].add(part)
            add_sensors(pending.tallies, part.sensors)
        self._settings.update((tally.index, setting) for tally in report.sensors)
        return ready

    def take(self) -> list[Report]:
        """All that is pending: a report for each setting, or several if one would be too large."""
        reports = []
        for setting, pending in self._pending.items():
            parts = [
                replace(total.report(), sender=sender, **setting.tuning._asdict())
                for (sender, _), total in pending.by_sender.items()
            ]
            for some in _in_portions(parts) if self.by_sensor else [parts]:
                total = self._total(some)
                reports.append(
                    replace(total, sender=self.name, run=self.run, sequence=self._sequence)
                )
                self._sequence += 1
        self._pending.clear()
        return reports

    def _total(self, parts: list[Report]) -> Report:
        groups = sorted({group for part in parts for group in part.groups})
        if not self.by_sensor:
            return pooled(parts, groups)
        total = ReportSum(parts[0], groups, None)  # the parts have the batches
        for part in parts:
            total.add(part)
        return replace(total.report(), parts=tuple(parts))

    def _too_long(self, setting: Setting, report: Report, longest: float) -> bool:
        pending = self._pending[setting].tallies if setting in self._pending else {}
        most_blocks = longest * report.sample_rate / self.admission.plan.block_length
        return any(
            tally.index in pending and pending[tally.index].blocks + tally.blocks > most_blocks
            for tally in report.sensors
        )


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
