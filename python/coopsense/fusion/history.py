# SPDX-License-Identifier: GPL-3.0-or-later
"""What one sender has said of one tuning: its recent signal in chunks, and the rest in a sum."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.report import Report, ReportSum

# A report that holds this share of a chunk is kept as it is, which saves adding it to another.
NEARLY = 0.9


class SenderWindow(NamedTuple):
    """Some reports of one sender, oldest first. Later reports do not change them."""

    sender: str
    chunks: Sequence[Report]

    def total(self) -> Report:
        if len(self.chunks) == 1:
            return self.chunks[0]
        total = ReportSum(self.chunks[-1], self.chunks[-1].groups, np.complex64)
        for part in self.chunks:
            total.add(part)
        return total.report()


class History:
    """It covers one group, or all of them if the sender hops.

    The window is measured in blocks of the sender's own signal, so clocks and playback speed do
    not matter. It is kept as sums of a few reports, called chunks, and the oldest chunk is dropped
    all at once.

    Attributes:
        heard, made: When its newest report arrived and was made, by the fusion centre's clock.
        late: Whether that report was too old to pass for current.
    """

    def __init__(self, keeps_all: bool) -> None:
        self.heard = self.made = -np.inf
        self.late = False
        self._keeps_all = keeps_all
        self._older: ReportSum | None = None  # what has left the window
        self._full: deque[Report] = deque()
        self._newest: ReportSum | None = None  # the chunk that is being filled
        self._blocks: deque[float] = deque()  # in each chunk
        self._visited = np.inf  # the end of a sweep's last visit

    @property
    def recent(self) -> tuple[Report, ...]:
        return (*self._full, self._newest.report()) if self._newest else tuple(self._full)

    @property
    def whole(self) -> tuple[Report, ...]:
        return (self._older.report(), *self.recent) if self._older else self.recent

    def add(self, report: Report, window_blocks: float, chunks: int) -> None:
        blocks: float = sum(sensor.blocks for sensor in report.sensors)
        if report.sweep:  # the time spent on other tunings counts towards the window too
            away, self._visited = report.interval.end - self._visited, report.interval.end
            blocks = max(blocks, away * report.sample_rate / max(report.block_length, 1))
        alone = report.sweep and not self._blocks and window_blocks < np.inf
        nearly_fills = blocks * chunks >= NEARLY * window_blocks * len(report.sensors)
        if self._newest is None and (alone or nearly_fills):
            self._full.append(report)
            self._blocks.append(blocks)
        else:
            if self._newest is None:
                batch_type = np.complex64 if window_blocks < np.inf else complex
                self._newest = ReportSum(report, report.groups, batch_type)
                self._blocks.append(0)
            self._newest.add(report)
            self._blocks[-1] += blocks
            if self._blocks[-1] * chunks >= window_blocks * len(self._newest.sensors):
                self._full.append(self._newest.report())
                self._newest = None
        self.trim(window_blocks)

    def trim(self, window_blocks: float) -> None:
        """Let go of the old chunks that the window can do without."""
        while self._blocks and (newer := sum(self._blocks) - self._blocks[0]) >= window_blocks:
            sensors = {sensor.index for part in self._full for sensor in part.sensors}
            sensors.update(self._newest.sensors if self._newest else ())
            if newer < window_blocks * len(sensors):
                break
            self._blocks.popleft()
            self.add_older(self._full.popleft())

    def add_older(self, report: Report) -> None:
        """Take a report that does not belong in the window."""
        if self._keeps_all:
            self._older = self._older or ReportSum(report, report.groups)
            self._older.add(report)

    def restart(self) -> None:
        """Empty the window."""
        for report in self.recent:
            self.add_older(report)
        self._full.clear()
        self._blocks.clear()
        self._newest = None
