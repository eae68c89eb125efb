# SPDX-License-Identifier: GPL-3.0-or-later
"""The one place that holds reports: by tuning, by sender and by time.

A store has a shelf for each tuning. A shelf has a history for each sender, so that each keeps its
own window, age and gain. An average, a slice of time and a panorama are all read from shelves.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.duty_cycle import AnyPlan
from ..core.report import Report, ReportSum, only_rows, rows_of
from .admission import Setting
from .history import History, SenderWindow
from .settings import FusionSettings
from .slices import Key, NewReports

# A recent window is kept as chunks. When the chunks of all the senders would need more memory
# than this, there are fewer and longer ones.
MOST_CHUNKS, FEWEST_CHUNKS = 8, 2
MOST_BYTES = 2**27


class Shelf:
    """The reports of one tuning. Times are by the fusion centre's clock.

    Attributes:
        new: Those that no slice has held yet, if the settings ask for slices.
    """

    def __init__(self, plan: AnyPlan, first: Report, settings: FusionSettings) -> None:
        self.plan = plan
        self.setting = Setting(first.tuning, first.bins)
        self.new = NewReports()
        self._groups = tuple(range(plan.group_count))
        self._chunk_bytes = (first.parts[0] if first.parts else first).most_bytes
        self._histories: dict[Key, History] = {}
        self._chunks = MOST_CHUNKS
        self._settings = settings

    def configure(self, settings: FusionSettings) -> None:
        # A sum of all time cannot be cut down to a recent window, so that starts empty.
        cut = settings.averaging and not self._settings.averaging
        self._settings = settings
        for history in self._histories.values():
            if cut:
                history.restart()
            else:
                history.trim(self._window_blocks)

    def add(self, report: Report, now: float) -> None:
        settings = self._settings
        for part, age in self._by_history(report):
            key = part.sender, part.groups[0]
            if (history := self._histories.get(key)) is None:
                history = self._histories[key] = History(settings.keep_all)
                room = MOST_BYTES // (self._chunk_bytes * len(self._histories))
                self._chunks = min(max(room - 1, FEWEST_CHUNKS), MOST_CHUNKS)
            if settings.slices:
                self.new.add(key, part, now)
            late, made = age > settings.late_after, now - age
            if settings.averaging and not report.sweep:
                if late and history.made >= now - settings.late_after:
                    history.add_older(part)
                    continue
                gap = made - part.interval.duration - history.made
                if history.heard < now - settings.stale_after or (
                    history.late and gap > settings.late_after
                ):
                    history.restart()
            history.add(part, self._window_blocks, self._chunks)
            if np.count_nonzero(part.counts):
                history.heard, history.made, history.late = now, made, late

    def windows(self, since: float = -np.inf, late: bool = True) -> list[SenderWindow]:
        """The recent signal of the senders that were heard at or after `since`."""
        return [
            SenderWindow(sender, chunks)
            for (sender, _), history in self._histories.items()
            if history.heard >= since and (late or not history.late) and (chunks := history.recent)
        ]

    def whole(self) -> list[SenderWindow]:
        """All that each sender has said. With a recent average, that needs `keep_all`."""
        windows = (SenderWindow(key[0], history.whole) for key, history in self._histories.items())
        return [window for window in windows if window.chunks]

    def coverage(self, windows: list[SenderWindow]) -> Report | None:
        """A report of all the groups with the counts of `windows`, and no sums."""
        alike = defaultdict[tuple[int, ...], list[Report]](list)
        for _, chunks in windows:
            alike[chunks[0].groups] += chunks
        if not alike:
            return None
        total = ReportSum(windows[0].chunks[0], self._groups, None)
        for parts in alike.values():
            total.counts[rows_of(parts[0], self._groups)] += np.sum([p.counts for p in parts], 0)
        return total.report()

    def stale_groups(self, since: float) -> tuple[int, ...]:
        """Groups that have reported, but nothing current at or after `since`."""
        known, fresh = set[int](), set[int]()
        for (_, group), history in self._histories.items():
            current = history.heard >= since and not (history.late and since > -np.inf)
            (fresh if current else known).add(group)
        stale = known - fresh
        return tuple(sorted(self._groups if stale and self.plan.hop else stale))

    @property
    def _window_blocks(self) -> float:
        rate = self.setting.tuning.sample_rate
        return self._settings.averaging * rate / self.plan.block_length or np.inf

    def _by_history(self, report: Report) -> Iterator[tuple[Report, float]]:
        for part, age in report.aged_parts():
            if self.plan.hop or len(part.groups) == 1:
                yield part, age
                continue
            members: dict[int, list] = {group: [] for group in part.groups}
            for sensor in part.sensors:
                members.get(sensor.index % self.plan.group_count, []).append(sensor)
            for row, group in enumerate(part.groups):
                yield replace(only_rows(part, [row]), sensors=tuple(members[group])), age


class Store:
    """Reports of different rates, frequencies or bins never share a shelf."""

    def __init__(self, plan: AnyPlan, settings: FusionSettings) -> None:
        self.plan, self._settings = plan, settings
        self.shelves: dict[Setting, Shelf] = {}

    def configure(self, settings: FusionSettings) -> None:
        self._settings = settings
        for shelf in self.shelves.values():
            shelf.configure(settings)

    def find(self, report: Report) -> Shelf | None:
        if exact := self.shelves.get(Setting(report.tuning, report.bins)):
            return exact
        near = () if report.sweep else self.shelves.values()  # a sweep's tunings are exact
        return next((shelf for shelf in near if shelf.setting.fits(report)), None)

    def add(self, report: Report, now: float) -> Shelf:
        if (shelf := self.find(report)) is None:
            shelf = Shelf(self.plan, report, self._settings)
            self.shelves[shelf.setting] = shelf
        shelf.add(report, now)
        return shelf

    def remove(self, shelf: Shelf) -> None:
        del self.shelves[shelf.setting]
