# SPDX-License-Identifier: GPL-3.0-or-later
"""The average of one tuning's reports, over all time or the recent past."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.duty_cycle import AnyPlan
from ..core.report import Report, ReportSum, only_rows, rows_of

# A recent window is kept as slices, and the oldest is dropped whole. When the slices of all
# the senders would need more memory than this, there are fewer and longer ones.
MOST_SLICES, FEWEST_SLICES = 8, 2
MOST_BYTES = 2**27


class Window(NamedTuple):
    """The slices of one sender, oldest first. Later reports do not change them."""

    sender: str
    slices: tuple[Report, ...]

    def total(self) -> Report:
        if len(self.slices) == 1:
            return self.slices[0]
        total = ReportSum(self.slices[-1], self.slices[-1].groups, np.complex64)
        for part in self.slices:
            total.add(part)
        return total.report()


class _History:
    """What one sender has said of one group, or of all of them if it hops."""

    def __init__(self) -> None:
        self.heard = -np.inf
        self._full: deque[Report] = deque()
        self._newest: ReportSum | None = None  # the slice that is being filled
        self._blocks: deque[int] = deque()  # in each slice

    @property
    def slices(self) -> tuple[Report, ...]:
        return (*self._full, self._newest.report()) if self._newest else tuple(self._full)

    def add(self, report: Report, window_blocks: float, slices: int) -> None:
        blocks = sum(tally.blocks for tally in report.sensors)
        if self._newest is None and blocks * slices >= window_blocks * max(len(report.sensors), 1):
            self._full.append(report)
            self._blocks.append(blocks)
        else:
            if self._newest is None:
                batch_type = np.complex64 if window_blocks < np.inf else complex
                self._newest = ReportSum(report, report.groups, batch_type)
                self._blocks.append(0)
            self._newest.add(report)
            self._blocks[-1] += blocks
            if self._blocks[-1] * slices >= window_blocks * max(len(self._newest.sensors), 1):
                self._full.append(self._newest.report())
                self._newest = None
        self.trim(window_blocks)

    def trim(self, window_blocks: float) -> None:
        """Drop the old slices that the window can do without."""
        while (newer := sum(self._blocks) - self._blocks[0]) >= window_blocks:
            sensors = {tally.index for part in self._full for tally in part.sensors}
            if newer < window_blocks * len(
                sensors.union(self._newest.sensors if self._newest else ())
            ):
                break
            self._full.popleft()
            self._blocks.popleft()


class Average:
    """Keeps each sender's sums apart, so that each has its own window, age and gain.

    The window is measured in each sensor's own signal, so clocks and playback speed do not
    matter.
    """

    def __init__(self, plan: AnyPlan, first: Report, seconds: float) -> None:
        self.plan = plan
        self.tuning = first.tuning
        self._empty = ReportSum(first, range(plan.group_count), None).report()
        self._slice_bytes = (first.parts[0] if first.parts else first).most_bytes
        self._histories: dict[tuple[str, int], _History] = {}
        self._slices = MOST_SLICES
        self.set_seconds(seconds)

    def set_seconds(self, seconds: float) -> None:
        """Average this much recent signal, or all of it if 0."""
        blocks = seconds * self.tuning.sample_rate / self.plan.block_length
        self._window_blocks = blocks or np.inf
        for history in self._histories.values():
            history.trim(self._window_blocks)

    def add(self, report: Report, now: float, since: float = -np.inf) -> None:
        """Add a report. If its sender has been silent from `since` on, it starts afresh."""
        for part in self._by_history(report):
            key = part.sender, part.groups[0]
            history = self._histories.get(key)
            if history is None or history.heard < since:
                history = self._histories[key] = _History()
                room = MOST_BYTES // (self._slice_bytes * len(self._histories))
                self._slices = min(max(room - 1, FEWEST_SLICES), MOST_SLICES)
            history.add(part, self._window_blocks, self._slices)
            if np.count_nonzero(part.counts):
                history.heard = now

    def windows(self, since: float = -np.inf) -> list[Window]:
        """Those of the senders that were heard at or after `since`."""
        return [
            Window(sender, history.slices)
            for (sender, _), history in self._histories.items()
            if history.heard >= since
        ]

    def coverage(self, windows: list[Window]) -> Report:
        """A report of all the groups with the counts of `windows`, and no sums."""
        counts = np.zeros_like(self._empty.counts)
        alike = defaultdict[tuple[int, ...], list[Report]](list)
        for _, slices in windows:
            alike[slices[0].groups] += slices
        for parts in alike.values():
            rows = rows_of(parts[0], self._empty.groups)
            counts[rows] += np.sum([part.counts for part in parts], axis=0)
        return replace(self._empty, counts=counts)

    def silent_groups(self, since: float) -> tuple[int, ...]:
        """Groups that have reported, but not at or after `since`."""
        known, fresh = set[int](), set[int]()
        for (_, group), history in self._histories.items():
            (fresh if history.heard >= since else known).add(group)
        silent = known - fresh
        return tuple(sorted(self._empty.groups if silent and self.plan.hop else silent))

    def _by_history(self, report: Report) -> Iterator[Report]:
        for part in report.parts or (report,):
            if self.plan.hop or len(part.groups) == 1:
                yield part
                continue
            members: dict[int, list] = {group: [] for group in part.groups}
            for tally in part.sensors:
                members.get(tally.index % self.plan.group_count, []).append(tally)
            for row, group in enumerate(part.groups):
                yield replace(only_rows(part, [row]), sensors=tuple(members[group]))
