# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of reports: the frames as they arrived, with time marks between them."""

import math
import os
import struct
import time
from collections.abc import Callable, Iterator
from typing import BinaryIO

from ..core.errors import InputError
from ..core.interval import LATEST_TIME
from ..core.report import Refusal, Report
from ..files.append_file import AppendFile
from ..files.atomic import FilePath
from ..files.text_files import reading
from . import wire
from .clocks import Clocks

SECONDS_BETWEEN_MARKS = 0.1

_TIME = struct.Struct("<d")
_SEARCH_BYTES = 2**16


class ReportRecorder(AppendFile):
    """Adds frames to a recording, after cutting off any that a killed writer left unfinished."""

    def __init__(self, path: FilePath) -> None:
        super().__init__(path, _sound_length)
        self._marked = -math.inf

    def append(self, record: bytes) -> None:
        if abs((now := time.time()) - self._marked) >= SECONDS_BETWEEN_MARKS:
            self._marked = now
            record = wire.framed(wire.TIME_MARK, _TIME.pack(now)) + record
        super().append(record)

    def keep(self, report: Report, frame: bytes) -> None:
        self.append(frame)


def read_reports(
    path: FilePath, warn: Callable[[str], None] = lambda text: None
) -> Iterator[tuple[float, Report]]:
    """Each whole report in a recording, after its time of arrival in seconds since 1970.

    Damage is stepped over, and `warn` is told of it. A time that is not known is 0. Each
    report has the interval and the age that its receiver found.

    >>> import tempfile
    >>> with tempfile.NamedTemporaryFile() as file:
    ...     list(read_reports(file.name))
    []
    """
    arrival, skipped, clocks = 0.0, 0, Clocks()
    with reading(path), open(path, "rb") as file:
        if not file.seekable():
            raise InputError("a recording of reports must be a file, not a pipe")
        for kind, frame, _ in sound_frames(file):
            if kind == wire.TIME_MARK and len(frame) == wire.SMALLEST_FRAME + _TIME.size:
                (mark,) = _TIME.unpack_from(frame, wire.PREFIX.size)
                arrival = mark if 0 <= mark < LATEST_TIME else arrival
            elif kind == wire.REPORT:
                try:
                    yield (
                        arrival,
                        clocks.place(wire.decode_report(frame), wire.made_in(frame), arrival),
                    )
                except Refusal:
                    continue
            skipped -= len(frame)
        skipped += file.seek(0, os.SEEK_END)
    if skipped:
        warn(f"{path}: skipped {skipped:,} bytes that are damaged or cut short")


def _sound_length(file: BinaryIO) -> int:
    length = max((end for _, _, end in sound_frames(file)), default=0)
    file.seek(length)
    tail = file.read(wire.PREFIX.size)
    if len(tail) < wire.PREFIX.size:
        return length
    magic, version, _, size = wire.PREFIX.unpack(tail)
    end = file.seek(0, os.SEEK_END)
    # Only an unfinished frame is cut off. Other damage stays, for readers to step over.
    ours = magic == wire.MAGIC and version in wire.VERSIONS
    return length if ours and length + size > end else end


def sound_frames(file: BinaryIO) -> Iterator[tuple[int, bytes, int]]:
    """The kind, the bytes and the end of each sound frame."""
    prefix = file.read(wire.PREFIX.size)
    if not wire.MAGIC.startswith(prefix[:4]):
        raise InputError("this is not a recording of reports")
    if (
        len(prefix) == wire.PREFIX.size
        and (found := wire.PREFIX.unpack(prefix)[1]) not in wire.VERSIONS
    ):
        raise InputError(f"it has version {found}, and this release reads 1 to 3")
    start, end = 0, os.fstat(file.fileno()).st_size
    while start + wire.SMALLEST_FRAME <= end:
        file.seek(start)
        prefix = file.read(wire.PREFIX.size)
        size = wire.PREFIX.unpack(prefix)[3]
        possible = wire.SMALLEST_FRAME <= size <= min(end - start, wire.LARGEST_FRAME)
        frame = prefix + file.read(size - len(prefix)) if possible else prefix
        try:
            kind = wire.frame_kind(frame)
        except Refusal:
            start = _next_magic(file, start + 1, end)
        else:
            start += size
            yield kind, frame, start


def _next_magic(file: BinaryIO, start: int, end: int) -> int:
    for place in range(start, end, _SEARCH_BYTES):
        file.seek(place)
        if (found := file.read(_SEARCH_BYTES + len(wire.MAGIC)).find(wire.MAGIC)) >= 0:
            return place + found
    return end
