# SPDX-License-Identifier: GPL-3.0-or-later
"""Compressed bytes, unpacked as they are read. Nothing is written to disk."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import IO, Any, NamedTuple

from ..core.errors import InputError, Warn
from .limits import check_expansion
from .sources import DerivedSource, PipeSource, Source

_PIECE = 2**18  # bytes
_MOST_CURSORS = 64  # enough for the real and imaginary parts of 32 lanes, read side by side


class Compression(NamedTuple):
    name: str
    open: Callable[[IO[bytes]], Any]  # gives a file of the unpacked bytes
    suffix: str = ""
    mark: bytes = b""  # a pattern for its first bytes


def _with(module: str) -> Callable[[IO[bytes]], Any]:
    """Imported only when used, since a Python that was built from source may lack it."""
    return lambda file: import_module(module).open(file)


COMPRESSIONS = (
    Compression("gzip", _with("gzip"), ".gz", b"\x1f\x8b\x08"),
    Compression("xz", _with("lzma"), ".xz", b"\xfd7zXZ\0"),
    Compression("bzip2", _with("bz2"), ".bz2", b"BZh[1-9]1AY&SY"),
)
SUFFIXES = tuple(compression.suffix for compression in COMPRESSIONS)


def unpacked(source: Source, compression: Compression, warn: Warn) -> Source:
    """The bytes that `source` holds. A file is unpacked once now, to check it and size it."""
    if source.size is None:
        return PipeSource(source.path, _unpack(source, compression, warn))
    return UnpackedSource(source, compression, warn)


def as_file(source: Source) -> IO[bytes]:
    """For the libraries that want a file object."""
    return io.BufferedReader(_SourceFile(source), 2**16)


class UnpackedSource(DerivedSource):
    """Compressed data can be read only forwards, so each reader gets a cursor of its own."""

    size: int

    def __init__(self, parent: Source, compression: Compression, warn: Warn) -> None:
        super().__init__(parent)
        self.size = sum(map(len, _unpack(parent, compression, warn)))
        self.expansion *= max(self.size / (parent.size or 1), 1)
        self.seeks_quickly = False
        self._open = compression.open
        self._cursors: list[IO[bytes]] = []  # the last used comes last

    def read(self, position: int, size: int) -> bytes:
        if (size := min(size, self.size - position)) <= 0:
            return b""
        if behind := [cursor for cursor in self._cursors if cursor.tell() <= position]:
            self._cursors.remove(cursor := max(behind, key=lambda cursor: cursor.tell()))
        else:
            cursor = self._open(as_file(self.parent))
        self._cursors = [*self._cursors[1 - _MOST_CURSORS :], cursor]
        cursor.seek(position)
        return cursor.read(size)

    def release(self) -> None:
        self._cursors = []
        super().release()


def _unpack(source: Source, compression: Compression, warn: Warn) -> Iterator[bytes]:
    file, total = as_file(source), 0
    try:
        for piece in iter(partial(compression.open(file).read1, _PIECE), b""):
            total += len(piece)
            check_expansion(total, file.tell() / source.expansion)
            yield piece
    except EOFError:
        warn(f"its {compression.name} data is cut short, and is read as far as it goes")
    except InputError:
        raise
    except ImportError:
        raise InputError(f"this Python cannot read {compression.name}. Unpack it first") from None
    except Exception as error:  # each library has errors of its own
        raise InputError(f"its {compression.name} data is damaged: {error}") from None


class _SourceFile(io.RawIOBase):
    def __init__(self, source: Source) -> None:
        self._source, self._position, self._held = source, 0, b""
        self._pieces = filter(None, source.pieces()) if isinstance(source, PipeSource) else None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        position = offset + (0, self._position, self._source.size or 0)[whence]
        if position < 0:
            raise OSError("a position lies before the start of the file")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        if self._pieces:
            held = self._held or next(self._pieces, b"")
            found, self._held = held[: len(buffer)], held[len(buffer) :]
        else:
            found = self._source.read(self._position, len(buffer))
        buffer[: len(found)] = found
        self._position += len(found)
        return len(found)
