# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling new reports from repeats, by sequence number alone: clocks play no part."""

from typing import NamedTuple

from .report import Refusal

REMEMBERED_REPORTS = 4096
REMEMBERED_RUNS = 8
# A restart changes run once, and a straggler twice more.
SWITCHES_THAT_MEAN_A_CLASH = 4


class Arrival(NamedTuple):
    lost: int  # reports newly found missing, or -1 if this one was thought lost
    late: bool  # the sender has sent something newer


class _Run:
    def __init__(self, sequence: int) -> None:
        self.first = sequence
        self.newest = sequence - 1
        self.seen = 0  # bit i stands for newest - i


class SenderHistory:
    """The reports seen from one sender, over its last few runs."""

    def __init__(self) -> None:
        self._runs: dict[int, _Run] = {}
        self._current: int | None = None
        self._switches = 0

    @property
    def clashes(self) -> bool:
        """Whether two runs keep taking turns, as two senders with one name do."""
        return self._switches >= SWITCHES_THAT_MEAN_A_CLASH

    def note(self, run: int, sequence: int) -> Arrival:
        if run not in self._runs:
            self._runs[run] = _Run(sequence)
            self._current, self._switches = run, 0
            if len(self._runs) > REMEMBERED_RUNS:
                del self._runs[next(iter(self._runs))]
        state = self._runs[run]
        ahead = sequence - state.newest
        if ahead > 0:
            kept = state.seen << ahead if ahead < REMEMBERED_REPORTS else 0
            state.seen = (kept | 1) & ((1 << REMEMBERED_REPORTS) - 1)
            state.newest = sequence
            self._switches += run != self._current
            self._current = run
            return Arrival(ahead - 1, late=run != next(reversed(self._runs)))
        if -ahead >= REMEMBERED_REPORTS:
            raise Refusal("late", f"it is {-ahead:,} reports late, too late to tell from a repeat")
        if state.seen >> -ahead & 1:
            raise Refusal("duplicate", "it has already been counted")
        state.seen |= 1 << -ahead
        return Arrival(-1 if sequence > state.first else 0, late=True)
