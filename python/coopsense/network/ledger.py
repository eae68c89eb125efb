# SPDX-License-Identifier: GPL-3.0-or-later
"""A record's reports added up: over all of it for a checkpoint, or over a while to thin it."""

import json
import secrets
import struct
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace

from ..core.report import Refusal, Report, ReportSum
from ..fusion.sequences import SenderHistory, with_lost
from . import report_codec, wire

# Of a sensor that retunes again and again, a checkpoint keeps the totals of the latest tunings.
MOST_TUNINGS = 16

_LENGTH = struct.Struct("<Q")


class Totals:
    """Adds up each sender's reports of one setting, and hands the sums on as a new run of its."""

    def __init__(self) -> None:
        self._run, self._counts = secrets.randbits(48), Counter[str]()
        # In the order of their latest arrivals, each with that and its latest report.
        self.open: dict[Hashable, tuple[ReportSum, float, Report]] = {}

    def add(self, part: Report, arrival: float, period: int = 0) -> None:
        setting = part.fingerprint, part.bins, part.tuning, part.sweep, part.sums.shape
        key = period, part.sender, part.groups, setting
        total = self.open.pop(key)[0] if key in self.open else ReportSum(part, part.groups)
        total.add(part)
        self.open[key] = total, arrival, part

    def report(self, key: Hashable) -> Report:
        total, _, latest = self.open[key]
        merged = replace(total.report(), sender=latest.sender, last=latest.last, age=latest.age)
        self._counts[merged.sender] += merged.span
        return replace(merged, run=self._run, sequence=self._counts[merged.sender] - 1)


class Ledger:
    """All that a fusion centre needs to carry on without the reports so far.

    Attributes:
        histories: The reports that have been counted, by sender.
    """

    def __init__(self, checkpoint: bytes = b"") -> None:
        self.histories = defaultdict[str, SenderHistory](SenderHistory)
        self._totals = Totals()
        if checkpoint:
            body = checkpoint[wire.PREFIX.size : -4]
            parts_at = _LENGTH.size + _LENGTH.unpack_from(body)[0]
            heading = json.loads(body[_LENGTH.size : parts_at])
            self.histories.update({name: SenderHistory(runs) for name, runs in heading["seen"]})
            parts = report_codec.decode_parts(body[parts_at:])
            for part, arrival in zip(parts, heading["arrivals"], strict=True):
                self._totals.add(part, arrival)

    def add(self, report: Report, arrival: float) -> list[Report]:
        """Returns each sender's part of `report`, or none if it is a repeat."""
        try:
            lost, _ = self.histories[report.sender].note(report.run, report.sequence, report.span)
        except Refusal:
            return []
        parts = [
            part if age == part.age else replace(part, age=age)
            for part, age in with_lost(report, lost).aged_parts()
        ]
        for part in parts:
            self._totals.add(part, arrival)
        return parts

    def totals(self) -> Iterator[tuple[float, Report]]:
        """As `read_reports` gives them. Each is as old as its start, so none passes for recent."""
        for key, (_, arrival, _) in self._totals.open.items():
            total = self._totals.report(key)
            yield arrival, replace(total, age=total.age + total.seconds)

    def checkpoint(self) -> bytes:
        totals, tunings = self._totals, Counter[str]()
        for key, (_, _, latest) in reversed(list(totals.open.items())):
            tunings[latest.sender] += not latest.sweep
            if tunings[latest.sender] > MOST_TUNINGS:
                del totals.open[key]
        seen = [(name, history.runs()) for name, history in self.histories.items()]
        arrivals = [arrival for _, arrival, _ in totals.open.values()]
        heading = json.dumps({"seen": seen, "arrivals": arrivals}).encode()
        parts = report_codec.encode_parts(map(totals.report, totals.open))
        return wire.framed(wire.CHECKPOINT, _LENGTH.pack(len(heading)), heading, parts)
