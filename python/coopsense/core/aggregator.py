# SPDX-License-Identifier: GPL-3.0-or-later
"""Merging many sensors' reports into few."""

import secrets
from dataclasses import replace

import numpy as np

from .errors import InputError
from .intake import Intake
from .report import Refusal, Report, ReportSum, Tuning, only_rows


class Aggregator:
    """Adds up the reports that `intake` lets in, and hands them on under its own name.

    Reports of different rates or frequencies are merged apart, and handed on in order.
    """

    def __init__(self, intake: Intake, name: str = "") -> None:
        self.intake = intake
        self.run = secrets.randbits(48)
        self.name = name or f"aggregator-{self.run:012x}"
        if self.name.startswith("sensor-"):
            raise InputError(f"an aggregator cannot be called {name!r}: that names a sensor")
        self._sequence = 0
        self._pending: dict[Tuning, ReportSum] = {}
        self._tunings: dict[int, Tuning] = {}

    def add(self, report: Report, longest: float = np.inf) -> list[Report]:
        """Take a report, and return any merged ones that have to go out ahead of it.

        They do when one of its sensors has retuned, or would have more than `longest` seconds
        of signal in one report, which would blur a recent average further on.
        """
        if not (admitted := self.intake.admit(report)):
            return []
        report, late = admitted
        tuning = next((t for t in self._pending if t.matches(report.tuning)), report.tuning)
        retuned = any(
            not tuning.matches(self._tunings.get(t.index, tuning)) for t in report.sensors
        )
        if retuned and late:
            self.intake.refuse(Refusal("late", "its sensor has retuned since"), report.sender)
            return []
        ready = self.take() if retuned or self._too_long(tuning, report, longest) else []
        if tuning not in self._pending:
            self._pending[tuning] = ReportSum(report, range(len(self.intake.plan.groups)))
        self._pending[tuning].add(report)
        self._tunings.update((tally.index, tuning) for tally in report.sensors)
        return ready

    def take(self) -> list[Report]:
        """All that is pending: one report for each tuning."""
        reports = []
        for total in self._pending.values():
            report = total.report()
            used = np.flatnonzero(report.counts.any(axis=1))
            if len(used) and not self.intake.plan.hop:
                report = only_rows(report, used)
            reports.append(replace(report, sender=self.name, run=self.run, sequence=self._sequence))
            self._sequence += 1
        self._pending.clear()
        return reports

    def _too_long(self, tuning: Tuning, report: Report, longest: float) -> bool:
        pending = self._pending[tuning].tallies if tuning in self._pending else {}
        most_blocks = longest * tuning.sample_rate / self.intake.plan.block_length
        return any(
            tally.index in pending and pending[tally.index].blocks + tally.blocks > most_blocks
            for tally in report.sensors
        )
