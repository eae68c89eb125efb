# SPDX-License-Identifier: GPL-3.0-or-later
"""Compressed bytes, unpacked as they are read. Nothing is written to disk."""

import io
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import IO, Any, NamedTuple

from ..core.errors import InputError, Warn
from .limits import check_expansion
from .sources import DerivedSource, PipeSource, Source

_PIECE = 2**18  # bytes
_MOST_CURSORS = 64  # enough for the real and imaginary parts of 32 lanes, read side by side


class Compression(NamedTuple):
    name: str
    # Yields the unpacked bytes of a file, and raises EOFError if the file is cut short.
    unpack: Callable[[IO[bytes]], Iterator[bytes]]
    suffix: str = ""
    mark: bytes = b""  # a pattern for its first bytes


def pieces_of(open_stream: Callable[[IO[bytes]], Any]) -> Callable[[IO[bytes]], Iterator[bytes]]:
    def unpack(file: IO[bytes]) -> Iterator[bytes]:
        with open_stream(file) as stream:
            yield from iter(lambda: stream.read1(_PIECE), b"")

    return unpack


def _with(module: str) -> Callable[[IO[bytes]], Iterator[bytes]]:
    """Imported only when used, since a Python that was built from source may lack it."""
    return pieces_of(lambda file: import_module(module).open(file))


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
    if isinstance(source, PipeSource):
        return io.BufferedReader(_SourceFile(_Cursor(source.pieces()).read, 0))
    return io.BufferedReader(_SourceFile(source.read, source.size or 0), 2**16)


class UnpackedSource(DerivedSource):
    """Compressed data can be read only forwards, so each reader gets a cursor of its own."""

    def __init__(self, parent: Source, compression: Compression, warn: Warn) -> None:
        super().__init__(parent)
        self.size = sum(map(len, _unpack(parent, compression, warn)))
        self.expansion *= max(self.size / (parent.size or 1), 1)
        self.seeks_quickly = False
        self._compression, self._warn = compression, warn
        self._cursors: list[_Cursor] = []  # the last used comes last

    def read(self, position: int, size: int) -> bytes:
        if behind := [cursor for cursor in self._cursors if cursor.position <= position]:
            cursor = max(behind, key=lambda cursor: cursor.position)
            self._cursors.remove(cursor)
        else:
            cursor = _Cursor(_unpack(self.parent, self._compression, self._warn))
        found = cursor.read(position, size)
        self._cursors = [*self._cursors[1 - _MOST_CURSORS :], cursor]
        return found

    def release(self) -> None:
        self._cursors = []
        super().release()


class _Cursor:
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self.position = 0  # of the first byte that is still held
        self._held = bytearray()
        self._pieces = pieces

    def read(self, position: int, size: int) -> bytes:
        while True:
            passed = min(position - self.position, len(self._held))
            del self._held[:passed]
            self.position += passed
            if self.position == position and len(self._held) >= size:
                break
            if (piece := next(self._pieces, None)) is None:
                break
            self._held += piece
        return bytes(memoryview(self._held)[:size])


def _unpack(source: Source, compression: Compression, warn: Warn) -> Iterator[bytes]:
    file, total = as_file(source), 0
    try:
        for piece in compression.unpack(file):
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
    def __init__(self, read: Callable[[int, int], bytes], size: int) -> None:
        self._read, self._size, self._position = read, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("a position lies before the start of the file")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        found = self._read(self._position, len(buffer))
        buffer[: len(found)] = found
        self._position += len(found)
        return len(found)
