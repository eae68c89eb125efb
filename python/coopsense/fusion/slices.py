# SPDX-License-Identifier: GPL-3.0-or-later
"""New reports, grouped by the time at which they were measured."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from ..core.report import Report
from .history import SenderWindow

# A slice waits for a missing sender for at most one report's duration, plus this.
SECONDS_OF_PATIENCE = 0.5
# Past these, neighbouring reports are merged, so that nothing is lost while nobody takes them.
MOST_BYTES_WAITING, MOST_WAITING_EACH = 2**26, 512

Key = tuple[str, int]  # a sender, and its first group


class _Waiting(NamedTuple):
    key: Key
    report: Report
    due: float  # by the fusion centre's clock


class NewReports:
    """Holds each report until the other senders have reported on the same moment."""

    def __init__(self) -> None:
        self._waiting: list[_Waiting] = []
        self._latest: dict[Key, _Waiting] = {}

    def add(self, key: Key, report: Report, now: float) -> None:
        entry = _Waiting(key, report, now + report.interval.duration + SECONDS_OF_PATIENCE)
        self._waiting.append(entry)
        self._latest[key] = entry
        senders = len(self._latest)
        room = min(MOST_BYTES_WAITING // report.most_bytes, MOST_WAITING_EACH * senders)
        if len(self._waiting) > max(room, 4 * senders):
            self._thin()

    def take(self, now: float) -> list[list[SenderWindow]]:
        """For each moment that is complete, oldest first, the reports of each sender."""
        self._latest = {key: entry for key, entry in self._latest.items() if entry.due > now}
        expected = [entry.report for entry in self._latest.values() if not entry.report.finished]
        reached = min((report.interval.end for report in expected), default=math.inf)
        moments: list[list[_Waiting]] = []
        for entry in sorted(self._waiting, key=lambda entry: entry.report.interval.middle):
            if not moments or entry.report.interval.middle > moments[-1][0].report.interval.end:
                moments.append([])
            moments[-1].append(entry)
        complete, self._waiting = [], []
        for moment in moments:
            if moment[0].report.interval.middle <= reached or moment[0].due <= now:
                complete.append(
                    [
                        SenderWindow(key[0], [e.report for e in own])
                        for key, own in _by_key(moment).items()
                    ]
                )
            else:
                self._waiting += moment
        return complete

    def _thin(self) -> None:
        by_key, self._waiting = _by_key(self._waiting), []
        for key, entries in by_key.items():
            for first in range(0, len(entries), 2):
                pair = SenderWindow(key[0], [entry.report for entry in entries[first : first + 2]])
                merged = replace(pair.total(), sequence=pair.chunks[0].sequence)
                self._waiting.append(entries[first]._replace(report=merged))


def _by_key(entries: list[_Waiting]) -> dict[Key, list[_Waiting]]:
    found = defaultdict(list)
    for entry in entries:
        found[entry.key].append(entry)
    return found
