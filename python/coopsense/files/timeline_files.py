# SPDX-License-Identifier: GPL-3.0-or-later
"""Events and busy shares as CSV files: a header, and a row for each."""

import math
import os
from collections.abc import Iterable
from typing import BinaryIO

from ..core.errors import InputError
from ..core.interval import utc
from ..timeline.busy_shares import BusyShare
from ..timeline.events import Event
from .append_file import AppendFile
from .atomic import FilePath
from .bands_file import cell_text

EVENT_COLUMNS = (
    "start_s,end_s,start_utc,end_utc,low_hz,high_hz,peak_hz,level_db,power,heard_by,new,ongoing,"
    "received,power_unit\n"
)
SHARE_COLUMNS = (
    "low_hz,high_hz,name,busy,busy_least,busy_most,observed_s,unknown_s,"
    "busiest_hour,busiest_hour_busy,sensitivity_db\n"
)


class EventFile(AppendFile):
    """Adds a row for each event that has ended, and at the `last` for those that go on."""

    def __init__(self, path: FilePath) -> None:
        super().__init__(path, _sound_length)
        self._header = EVENT_COLUMNS * (not self.length)
        self._waiting: dict[int, Event] = {}  # these outlast a write that fails

    def add(self, events: Iterable[Event], origin: float, last: bool = False) -> None:
        self._waiting |= {event.number: event for event in events}
        due = [event for event in self._waiting.values() if last or not event.ongoing]
        if due or self._header:
            self.append((self._header + event_rows(due, origin)).encode())
        self._header = ""
        for event in due:
            del self._waiting[event.number]


def _sound_length(file: BinaryIO) -> int:
    if not EVENT_COLUMNS.encode().startswith(file.read(len(EVENT_COLUMNS))):
        raise InputError("it does not hold events")
    start = file.seek(max(file.seek(0, os.SEEK_END) - 2**16, 0))
    return start + file.read().rfind(b"\n") + 1


def event_rows(events: Iterable[Event], origin: float) -> str:
    """`start_s` and `end_s` count from `origin`."""
    return "".join(
        _row(
            *(round(time - origin, 6) for time in event.interval[:2]),
            *(utc(time) if event.interval.known else "" for time in event.interval[:2]),
            event.low,
            event.high,
            event.peak_frequency,
            f"{event.level_db:.1f}",
            f"{event.power:.4g}",
            " ".join(f"{index}={level:.1f}" for index, level in event.heard_by.items()),
            *(str(flag).lower() for flag in (event.new, event.ongoing)),
            " ".join(f"{index}={power:.4g}" for index, power in event.received.items()),
            "mW" if event.unit == "dBm" else "full-scale^2",
        )
        for event in events
    )


def share_rows(shares: Iterable[BusyShare], dated: bool) -> str:
    """The busiest hour is its start: in UTC if it is `dated`, and otherwise in seconds."""
    return "".join(
        _row(
            *channel[:2],
            cell_text(channel.name),
            *(round(number, 6) for number in numbers),
            utc(hour) if dated and not math.isnan(hour) else hour,
            round(share, 6),
            round(sensitivity, 1),
        )
        for channel, *numbers, hour, share, sensitivity in shares
    )


def _row(*cells: float | str) -> str:
    return (
        ",".join(c if isinstance(c, str) else "" if math.isnan(c) else f"{c:.13g}" for c in cells)
        + "\n"
    )
