# SPDX-License-Identifier: GPL-3.0-or-later
"""Records of reports: the frames as they arrived, with time marks between them.

A record is one file, or a folder with a file for each day.
"""

import bisect
import math
import os
import shutil
import struct
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ..core.errors import InputError, Warn
from ..core.interval import LATEST_TIME, Interval, spanning, utc
from ..core.log import Log
from ..core.report import Refusal, Report
from ..files.append_file import AppendFile
from ..files.atomic import FilePath
from ..files.text_files import reading
from . import wire
from .clocks import LARGEST_CLOCK_ERROR, Clocks
from .frame_file import check_start, last_frame, sound_frames, sound_length
from .ledger import Ledger

SECONDS_BETWEEN_MARKS = 0.1
# Release 0.2.0 marked only the arrival, at which its reports are taken to end.
LONGEST_OLD_REPORT = 60.0
# Checkpoints are this far apart, and further if they would take more than their share of the file.
BYTES_BETWEEN_CHECKPOINTS, SHARE_FOR_CHECKPOINTS = 2**22, 0.04
SECONDS_BETWEEN_TRIES = 1.0
DAY = 86_400

_QUIET = Log.to(lambda text: None)


class Mark(NamedTuple):
    """When the reports that follow arrived, and two bounds by which a reader can seek.

    Reports may arrive in any order, but neither bound ever falls within a file.

    Attributes:
        horizon: No report before the mark ends later than this.
        lag: No report so far began more than this many seconds before the horizon as it then was.
    """

    arrival: float = 0.0
    horizon: float = 0.0
    lag: float = 0.0

    @classmethod
    def read(cls, frame: bytes) -> "Mark | None":
        body = frame[wire.PREFIX.size : -4]
        if len(body) not in (8, 24):
            return None
        times = struct.unpack(f"<{len(body) // 8}d", body)
        if not all(0 <= each < LATEST_TIME for each in times):
            return None
        return cls(*times) if len(times) == 3 else cls(times[0], times[0], LONGEST_OLD_REPORT)

    def frame(self) -> bytes:
        return wire.framed(wire.TIME_MARK, struct.pack("<3d", *self))

    def passing(self, report: Report, now: float) -> tuple["Mark", bytes]:
        """The mark once `report` has come, and its frame if that has to be written first."""
        span = dated(report, now)
        horizon = max(self.horizon, span.end)
        lag = max(self.lag, math.ceil(horizon - span.start))
        if lag == self.lag and abs(now - self.arrival) < SECONDS_BETWEEN_MARKS:
            return Mark(self.arrival, horizon, lag), b""
        mark = Mark(now, horizon, lag)
        return mark, mark.frame()


def dated(report: Report, arrival: float) -> Interval:
    """When it was measured. Its arrival stands in if that has no date."""
    span = spanning(part.interval for part in report.parts) if report.parts else report.interval
    return span if span.known and span.sound else Interval(arrival, arrival, "centre")


def record_files(path: FilePath) -> list[FilePath]:
    """Oldest first."""
    return [*sorted(Path(path).glob("????-??-??.reports"))] if os.path.isdir(path) else [path]


def read_reports(
    path: FilePath,
    warn: Warn = lambda text: None,
    *,
    start: float | None = None,
    end: float | None = None,
) -> Iterator[tuple[float, Report]]:
    """Each whole report in a record, after its time of arrival in seconds since 1970.

    Damage is stepped over, and `warn` is told of it. A time that is not known is 0. Each
    report has the interval and the age that its receiver found.

    Args:
        path: A file, or a folder with one for each day.
        start, end: In seconds since 1970 UTC. Only the reports that were measured between them,
            wholly or in part, are read, however late they arrived.

    >>> import tempfile
    >>> with tempfile.NamedTemporaryFile() as file:
    ...     list(read_reports(file.name))
    []
    """
    if not (paths := record_files(path)):
        raise InputError(f"{path}: this folder holds no record")
    low, high = -math.inf if start is None else start, math.inf if end is None else end
    for each in paths:
        with reading(each), open(each, "rb") as file:
            check_start(file)
            for arrival, report in reports_in(file, warn, *_stretch(file, low, high)):
                span = dated(report, arrival)
                if span.end >= low and span.start <= high:
                    yield arrival, report


def reports_in(
    file: BinaryIO, warn: Warn, start: int = 0, stop: int | None = None, arrival: float = 0.0
) -> Iterator[tuple[float, Report]]:
    """Like `read_reports`, between two places in one file."""
    stop = os.fstat(file.fileno()).st_size if stop is None else stop
    skipped, clocks = stop - start, Clocks()
    for kind, frame, _ in sound_frames(file, start, stop):
        if kind == wire.TIME_MARK and (mark := Mark.read(frame)):
            arrival = mark.arrival
        elif kind == wire.REPORT:
            try:
                report = wire.report_in(frame)
            except Refusal:
                continue
            yield arrival, clocks.place(report, wire.made_in(frame), arrival)
        skipped -= len(frame)
    if skipped > 0:
        warn(f"{file.name}: skipped {skipped:,} bytes that are damaged or cut short")


def last_mark(file: BinaryIO) -> Mark:
    return Mark.read(last_frame(file, wire.TIME_MARK)[0]) or Mark()


def _stretch(file: BinaryIO, low: float, high: float) -> tuple[int, int]:
    """The places between which lie all the reports of that time, found by bisection."""
    size = os.fstat(file.fileno()).st_size

    def mark_after(place: int) -> tuple[float, int]:
        for kind, frame, end in sound_frames(file, place):
            if kind == wire.TIME_MARK and (mark := Mark.read(frame)):
                return mark.horizon, end - len(frame)
        return math.inf, size

    def after_marks_below(when: float) -> int:
        return bisect.bisect_left(range(size), when, key=lambda place: mark_after(place)[0])

    # A reader that starts elsewhere may find a sender's clock to be off by a little more or less.
    slack, start, stop = 2 * LARGEST_CLOCK_ERROR, 0, size
    if low > -math.inf:
        start = max(after_marks_below(low - slack) - 1, 0)
    if high < math.inf:
        stop = mark_after(after_marks_below(high + slack + last_mark(file).lag))[1]
    return start, stop


def is_folder(path: FilePath) -> bool:
    return os.path.isdir(path) or os.fspath(path).endswith(os.sep)


def since_checkpoint(path: FilePath, warn: Warn) -> tuple[Ledger, Iterator[tuple[float, Report]]]:
    """What a record's last checkpoint holds, and the reports after it."""
    places: list[tuple[FilePath, int]] = []
    checkpoint = b""
    for each in reversed(record_files(path)):
        with open(each, "rb") as file:
            checkpoint, end = last_frame(file, wire.CHECKPOINT)
        places.insert(0, (each, end))
        if checkpoint:
            break

    def later() -> Iterator[tuple[float, Report]]:
        for each, start in places:
            with open(each, "rb") as file:
                yield from reports_in(file, warn, start)

    return Ledger(checkpoint), later()


class ReportRecorder:
    """Adds reports to a file, or to the day's file in a folder. Close it after use.

    Attributes:
        trouble: Why it is not recording now, or nothing.
        was_empty: Whether the record held no reports.
    """

    def __init__(
        self, path: FilePath, log: Log = _QUIET, *, clock: Callable[[], float] = time.time
    ) -> None:
        self.trouble, self._mark = "", Mark()
        self._path, self._log, self._clock = path, log, clock
        self._daily, self._ledger, self._failed = is_folder(path), Ledger(), -math.inf
        self._began, self._written, self._missed = time.monotonic(), 0.0, 0
        if self._daily:
            Path(path).mkdir(exist_ok=True)
        self._open(now := clock())
        try:
            if self._file.length is not None:
                self._ledger, later = since_checkpoint(path, lambda text: None)
                for arrival, report in later:
                    self._ledger.add(report, arrival)
                    self._mark, _ = self._mark.passing(report, arrival)
        except BaseException:
            self.close()
            raise
        self.was_empty = not self._ledger.histories
        self._mark = self._mark._replace(arrival=now - DAY)  # so that the first report gets one

    def keep(self, report: Report, frame: bytes, repeat: bool = False) -> str:
        """Returns `trouble`. A `repeat` is added only if the record lacks it."""
        if repeat and self._ledger.histories[report.sender].has(report.run, report.sequence):
            return self.trouble
        now = self._clock()
        if abs(now - self._failed) >= SECONDS_BETWEEN_TRIES:
            try:
                self._write(report, frame, now)
            except OSError as error:
                if not self.trouble:
                    self._log.error(f"{error}. Fusing goes on, and recording once there is room")
                self._failed, self.trouble = now, f"not recording: {error}"
            else:
                if self.trouble:
                    self._log.info(
                        f"recording again. Of the {self._missed:,} reports in the gap, "
                        "senders repeat those that they still hold"
                    )
                self.trouble, self._missed = "", 0
        self._missed += bool(self.trouble and not repeat)
        return self.trouble

    def append(self, frame: bytes) -> None:
        """Add a report's frame, or raise `OSError`."""
        self._write(wire.decode_report(frame), frame, self._clock())

    def growth(self) -> str:
        """One line, which is empty until something has been written."""
        if self.trouble or not self._written or self._file.length is None:
            return self.trouble
        daily = DAY * self._written / (time.monotonic() - self._began)
        days = shutil.disk_usage(self._folder).free / daily
        return f"The record grows by {daily / 1e9:.2f} GB a day, with room for {days:,.1f} days"

    def close(self) -> None:
        self._file.close()

    def _open(self, now: float) -> None:
        path = Path(self._path, f"{utc(now // DAY * DAY)[:10]}.reports")
        self._file = AppendFile(path if self._daily else self._path, sound_length)
        self._folder = os.path.dirname(os.path.realpath(self._file.path))
        self._day, self._mark, self._checkpoint_at = now // DAY, Mark(), 0
        if self._file.length:
            with open(self._file.path, "rb") as file:
                self._mark = last_mark(file)

    def _write(self, report: Report, frame: bytes, now: float) -> None:
        if self._daily and now // DAY > self._day:
            yesterday = self._file
            self._open(now)
            yesterday.close()
        length, ledger = self._file.length, self._ledger
        if length is not None and length >= self._checkpoint_at:
            checkpoint = ledger.checkpoint() if ledger.histories else b""
            self._file.append(checkpoint if len(checkpoint) <= wire.LARGEST_FRAME else b"")
            gap = max(BYTES_BETWEEN_CHECKPOINTS, len(checkpoint) / SHARE_FOR_CHECKPOINTS)
            self._checkpoint_at = length + int(gap)
            self._mark = self._mark._replace(arrival=now - DAY)  # a reader may start here
        mark, marking = self._mark.passing(report, now)
        self._file.append(marking + frame)
        self._mark = mark
        self._written += (len(marking) + len(frame)) * (1 + SHARE_FOR_CHECKPOINTS)
        ledger.add(report, now)
