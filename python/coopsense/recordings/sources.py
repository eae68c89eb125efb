# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from a file or a pipe, in flat memory."""

import mmap
import os
import select
import stat
import weakref
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ..core.errors import InputError
from .limits import MAX_PIPE_HEADER_BYTES

_SMALLEST_MAP = 2**18  # below this, a copy costs less than a mapping
_LARGEST_COPY = 2**20
_PIPE_WAIT = 0.1  # seconds
_PIPE_PIECE = 2**22  # bytes


class Source:
    """Bytes that can be read at any position. A subclass gives `read`."""

    path: str  # of the file on disk that holds them, or "-"
    size: int | None  # None for a pipe
    expansion = 1.0  # bytes here for each byte on disk
    seeks_quickly = True

    def read(self, position: int, size: int) -> bytes:
        """`size` bytes, or fewer at the end."""
        raise NotImplementedError

    def windows(self, position: int, size: int, step: int, unit: int) -> Iterator[np.ndarray]:
        """`size` bytes, at most `step` at a time, and always whole `unit`s."""
        step = min(step, max(_LARGEST_COPY // unit, 1) * unit)
        for start in range(position, position + size, step):
            wanted = min(step, position + size - start)
            if len(window := self.read(start, wanted)) < wanted:
                raise _shortened()
            yield np.frombuffer(window, np.uint8)

    def part(self, position: int, size: int | None = None) -> "Source":
        """`size` bytes from `position`, or all that follow it."""
        left = max((self.size or 0) - position, 0)
        return _Part(self, position, left if size is None else min(size, left))

    def release(self) -> None:
        """Free whatever is kept only to speed up the next read."""


class MemorySource(Source):
    def __init__(self, data: bytes | memoryview, path: str = "-") -> None:
        self._data, self.size, self.path = data, len(data), path

    def read(self, position: int, size: int) -> bytes:
        return bytes(self._data[position : position + size])


class DerivedSource(Source):
    """Bytes that come from those of another source."""

    def __init__(self, parent: Source) -> None:
        self.parent, self.path = parent, parent.path
        self.expansion, self.seeks_quickly = parent.expansion, parent.seeks_quickly

    def release(self) -> None:
        self.parent.release()


class _Part(DerivedSource):
    size: int

    def __init__(self, parent: Source, start: int, size: int) -> None:
        super().__init__(parent)
        self._start, self.size = start, size

    def read(self, position: int, size: int) -> bytes:
        size = min(size, self.size - position)
        return self.parent.read(self._start + position, size) if size > 0 else b""

    def windows(self, position: int, size: int, step: int, unit: int) -> Iterator[np.ndarray]:
        return self.parent.windows(self._start + position, size, step, unit)


class FileSource(Source):
    """A regular file. It is open only while in use, so that there can be thousands."""

    size: int

    def __init__(self, path: str) -> None:
        self.path = path
        self._absolute = os.path.abspath(path)
        self.size = os.path.getsize(path)

    def read(self, position: int, size: int) -> bytes:
        size = min(size, self.size - position)
        with open(self._absolute, "rb", buffering=0) as file:
            return os.pread(file.fileno(), size, position) if size > 0 else b""

    def windows(self, position: int, size: int, step: int, unit: int) -> Iterator[np.ndarray]:
        """Each window is unmapped when its last view goes."""
        with open(self._absolute, "rb", buffering=0) as file:
            for start in range(position, position + size, step):
                yield _window(file.fileno(), start, min(step, position + size - start))


class PipeSource(Source):
    """Bytes that come once, in order. An empty piece means that none have come for a while."""

    def __init__(self, path: str, pieces: Iterator[bytes]) -> None:
        self.path, self.size = path, None
        self.spare = 0  # bytes at the end that made no whole unit
        self._pieces = pieces
        self._start = bytearray()
        self._used = False

    def read(self, position: int, size: int) -> bytes:
        """Looks at the start of the pipe, and keeps it for `pieces`."""
        while len(self._start) < position + size:
            if len(self._start) > MAX_PIPE_HEADER_BYTES:
                raise InputError(
                    f"over {MAX_PIPE_HEADER_BYTES // 2**20} MiB come before its samples, "
                    "which is the limit for a pipe: give its name"
                )
            if (piece := next(self._pieces, None)) is None:
                break
            self._start += piece
        return bytes(self._start[position : position + size])

    def pieces(self, position: int = 0) -> Iterator[bytes]:
        """All the bytes from `position` on."""
        if self._used:
            raise InputError("a pipe can be read only once")
        self._used = True
        start, self._start = bytes(self._start), bytearray()
        for piece in chain([start], self._pieces):
            yield piece[position:]
            position = max(position - len(piece), 0)

    def windows(self, position: int, size: int, step: int, unit: int) -> Iterator[np.ndarray]:
        """A silent pipe gives empty windows, so that callers can stop."""
        pending = b""
        for piece in self.pieces(position):
            pending += piece
            whole = np.frombuffer(pending, np.uint8, min(size, len(pending) // unit * unit))
            yield from (whole[start : start + step] for start in range(0, len(whole) or 1, step))
            size, pending = size - len(whole), pending[len(whole) :]
            if not size:
                return
        self.spare = len(pending)

    def part(self, position: int, size: int | None = None) -> Source:
        return PipeSource(self.path, self.pieces(position))


class _Pipe:
    """Standard input, a named pipe or a device, as pieces of what has arrived."""

    def __init__(self, path: str) -> None:
        self._descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self._descriptor)
        if os.isatty(self._descriptor):
            raise InputError("this is a terminal. Pipe samples in, or name a file")

    def __iter__(self) -> Iterator[bytes]:
        poll = select.poll()
        poll.register(self._descriptor, select.POLLIN)
        while True:
            taken: list[bytes] = []
            room = _PIPE_PIECE
            while room and poll.poll(0 if taken else 1000 * _PIPE_WAIT):
                taken.append(os.read(self._descriptor, min(room, 2**20)))
                if not taken[-1]:
                    yield b"".join(taken)
                    return
                room -= len(taken[-1])
            yield b"".join(taken)


def open_source(path: str) -> Source:
    mode = 0 if path == "-" else os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise InputError("this is a folder. Name the recordings in it")
    return FileSource(path) if stat.S_ISREG(mode) else PipeSource(path, iter(_Pipe(path)))


def _shortened() -> InputError:
    return InputError("the file became shorter while it was being read")


def _window(descriptor: int, position: int, size: int) -> np.ndarray:
    if os.fstat(descriptor).st_size < position + size:
        raise _shortened()
    if size >= _SMALLEST_MAP:
        lead = position % mmap.ALLOCATIONGRANULARITY
        # One call that maps every page is much cheaper than a fault for each.
        flags = mmap.MAP_SHARED | getattr(mmap, "MAP_POPULATE", 0)
        try:
            mapped = mmap.mmap(
                descriptor, lead + size, flags, mmap.PROT_READ, offset=position - lead
            )
            return np.frombuffer(mapped, np.uint8, size, lead)
        except OSError:
            pass  # some network and FUSE file systems cannot be mapped
    return np.frombuffer(os.pread(descriptor, size, position), np.uint8)
