# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the sound frames in a file that may be damaged anywhere, or too long to read."""

import os
from collections.abc import Iterator
from typing import BinaryIO

from ..core.errors import InputError
from ..core.report import Refusal
from . import wire

MOST_DAMAGE_AT_THE_START = 2**24
_SEARCH_BYTES = 2**16


def check_start(file: BinaryIO) -> None:
    """Raise `InputError` if it is another kind of file."""
    if not file.seekable():
        raise InputError("a recording of reports must be a file, not a pipe")
    if next(sound_frames(file, stop=MOST_DAMAGE_AT_THE_START), None):
        return
    file.seek(0)
    prefix = file.read(wire.PREFIX.size)
    if not wire.MAGIC.startswith(prefix[:4]):
        raise InputError("this is not a recording of reports")
    if len(prefix) == wire.PREFIX.size and (found := wire.stated(prefix)[0]) not in wire.VERSIONS:
        raise InputError(f"it has version {found}, and this release reads 1 to 3")


def sound_frames(
    file: BinaryIO, start: int = 0, stop: int | None = None
) -> Iterator[tuple[int, bytes, int]]:
    """The kind, the bytes and the end of each sound frame that begins from `start` to `stop`."""
    end = os.fstat(file.fileno()).st_size
    stop = end if stop is None else min(stop, end)
    while start < stop:
        file.seek(start)
        frame = file.read(wire.PREFIX.size)
        if len(frame) == wire.PREFIX.size and frame.startswith(wire.MAGIC):
            size = wire.PREFIX.unpack(frame)[3]
            if wire.SMALLEST_FRAME <= size <= min(end - start, wire.LARGEST_FRAME):
                frame += file.read(size - len(frame))
        try:
            kind = wire.frame_kind(frame)
        except Refusal:
            start = _next_magic(file, start + 1, stop)
        else:
            start += len(frame)
            yield kind, frame, start


def last_frame(file: BinaryIO, kind: int) -> tuple[bytes, int]:
    """The last sound frame of that kind and of version 1, and its end. Empty and 0 if none."""
    opening = wire.framed(kind)[:8]
    for place in reversed(range(0, os.fstat(file.fileno()).st_size, _SEARCH_BYTES)):
        file.seek(place)
        text = file.read(_SEARCH_BYTES + len(opening) - 1)
        while (found := text.rfind(opening)) >= 0:
            for _, frame, end in sound_frames(file, place + found, place + found + 1):
                return frame, end
            text = text[:found]
    return b"", 0


def sound_length(file: BinaryIO) -> int:
    """The length without an unfinished frame. Other damage stays, for readers to step over."""
    check_start(file)
    _, length = last_frame(file, wire.TIME_MARK)
    length = max((end for _, _, end in sound_frames(file, length)), default=length)
    file.seek(length)
    tail = file.read(wire.PREFIX.size)
    if len(tail) < wire.PREFIX.size:
        return length
    magic, version, _, size = wire.PREFIX.unpack(tail)
    end = file.seek(0, os.SEEK_END)
    ours = magic == wire.MAGIC and version in wire.VERSIONS
    return length if ours and length + size > end else end


def _next_magic(file: BinaryIO, start: int, end: int) -> int:
    for place in range(start, end, _SEARCH_BYTES):
        file.seek(place)
        if (found := file.read(_SEARCH_BYTES + len(wire.MAGIC)).find(wire.MAGIC)) >= 0:
            return place + found
    return end
