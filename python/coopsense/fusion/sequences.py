# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling new reports from repeats, by sequence number alone: clocks play no part."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from ..core.report import Refusal, Report

REMEMBERED_REPORTS = 4096
REMEMBERED_RUNS = 64
# A restart changes run once, and a straggler twice more.
SWITCHES_THAT_MEAN_A_CLASH = 4
SECONDS_OF_OVERLAP = 0.5  # between two runs, which a restart cannot explain
# More than one sender can deliver in a burst while its namesake waits.
REPORTS_THAT_END_A_CLASH = 200
# An older run that goes on for this long is no straggler: it has outlived the newer one.
REPORTS_THAT_REVIVE_A_RUN = 8

_REMEMBERED_BITS = (1 << REMEMBERED_REPORTS) - 1


class Arrival(NamedTuple):
    lost: int  # reports newly found missing, or minus those that were thought lost
    late: bool  # the sender has sent something newer


def with_lost(report: Report, lost: int) -> Report:
    """A sensor's report, with `lost` added to its tally. An aggregator's stays as it is."""
    if not (lost and report.from_sensor):
        return report
    return report.with_sensors(lost=report.sensors[0].lost + lost)


class ClashDetector:
    """Notices that several speakers keep taking turns under one name."""

    __slots__ = ("_speaker", "_switches", "streak")

    def __init__(self, speaker: Hashable) -> None:
        self._speaker = speaker
        self._switches = 0
        self.streak = 0

    @property
    def clash(self) -> bool:
        return self._switches >= SWITCHES_THAT_MEAN_A_CLASH

    def note(self, speaker: Hashable, overlap: bool = False) -> None:
        """`overlap` says that the speaker was measuring after another had begun to."""
        if speaker != self._speaker:
            self._speaker, self.streak = speaker, 0
            self._switches += SWITCHES_THAT_MEAN_A_CLASH if overlap else 1
        self.streak += 1
        if self.streak == REPORTS_THAT_END_A_CLASH:
            self._switches = 0


class _Run:
    __slots__ = ("first", "newest", "seen")

    def __init__(self, first: int, newest: int, seen: int = 0) -> None:
        self.first, self.newest = first, newest
        self.seen = seen  # bit i stands for newest - i


class SenderHistory:
    """The reports seen from one sender, over its last few runs. It can carry on from `runs()`."""

    def __init__(self, runs: Iterable[Sequence[int]] = ()) -> None:
        self._runs = {run: _Run(*state) for run, *state in runs}
        self._latest = next(reversed(self._runs), None)
        self._newest_began = self._latest, math.inf
        self.turns = ClashDetector(self._latest)

    def runs(self) -> list[tuple[int, ...]]:
        return [(run, state.first, state.newest, state.seen) for run, state in self._runs.items()]

    def has(self, run: int, sequence: int) -> bool:
        state = self._runs.get(run)
        return bool(
            state and sequence <= state.newest and state.seen >> state.newest - sequence & 1
        )

    def note(self, run: int, sequence: int, span: int = 1, made: float | None = None) -> Arrival:
        """Note a report that stands for `span` sequence numbers, up to `sequence`.

        The time when it was `made`, if that is known, shows a clash sooner.
        """
        first = sequence - span + 1
        if run not in self._runs:
            self._newest_began = run, math.inf if made is None else made
        state = self._runs.get(run) or self._begin(run, first)
        ahead = sequence - state.newest
        bits = (1 << min(span, REMEMBERED_REPORTS)) - 1
        if ahead >= span:
            kept = state.seen << ahead if ahead < REMEMBERED_REPORTS else 0
            state.seen = (kept | bits) & _REMEMBERED_BITS
            state.newest = sequence
            newest, began = self._newest_began
            self.turns.note(run, run != newest and (made or 0) > began + SECONDS_OF_OVERLAP)
            if self.turns.streak >= REPORTS_THAT_REVIVE_A_RUN:
                self._latest = run
            return Arrival(ahead - span, run != self._latest)
        if ahead > 0 or (state.seen >> -ahead) & bits:
            raise Refusal("duplicate", "it has already been counted")
        if (behind := state.newest - first) >= REMEMBERED_REPORTS:
            raise Refusal("late", f"it is {behind:,} reports late, too late to tell from a repeat")
        state.seen |= bits << -ahead
        return Arrival(-span if first > state.first else 0, True)

    def _begin(self, run: int, first: int) -> _Run:
        # A restart begins at 0. A run that turns up in mid-count has been alive meanwhile.
        if first == 0 or not self._runs:
            self.turns = ClashDetector(run)
        if len(self._runs) >= REMEMBERED_RUNS:
            del self._runs[next(iter(self._runs))]
        self._runs[run], self._latest = _Run(first, first - 1), run
        return self._runs[run]
