# SPDX-License-Identifier: GPL-3.0-or-later
"""The visits of a sweep, grouped into whole sweeps. Each becomes a slice of the panorama."""

from collections import defaultdict, deque
from collections.abc import Sequence

from ..core.report import Report
from .history import SenderWindow

MOST_WAITING = 4096


class WholeSweeps:
    """A sweep is whole when it has every tuning.

    If some cannot be tuned, it is whole when every sensor has come round to one that it has.
    """

    def __init__(self, tunings: int) -> None:
        self._tunings, self._last_size = tunings, 0
        self._whole: deque[list[list[SenderWindow]]] = deque(maxlen=MOST_WAITING)
        self._open: dict[int, dict[str, SenderWindow]] = defaultdict(dict)
        self._came_round: set[int] = set()

    def add(self, tuning: int, report: Report, alive: Sequence[int]) -> None:
        if tuning in self._open:
            self._came_round.add(report.sensors[0].index)
            if self._came_round.issuperset(alive):
                self._close()
        windows = self._open[tuning]
        earlier = [windows[report.sender].total()] if report.sender in windows else []
        windows[report.sender] = SenderWindow(report.sender, [*earlier, report])
        if len(self._open) == self._tunings:
            self._close()
        elif report.sensors[0].finished and not self._last_size:  # stopped in its first sweep
            self._last_size = self._tunings

    def take(self, final: bool) -> list[list[list[SenderWindow]]]:
        """For each new sweep, the reports of each tuning."""
        if final and len(self._open) >= max(self._last_size, 1):
            self._close()
        return [self._whole.popleft() for _ in range(len(self._whole))]

    def _close(self) -> None:
        self._last_size = len(self._open)
        self._whole.append([[*self._open.pop(n, {}).values()] for n in range(self._tunings)])
        self._came_round.clear()
