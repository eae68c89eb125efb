# SPDX-License-Identifier: GPL-3.0-or-later
"""The chunks of a WAV file, and where its samples really end.

The length in a data chunk is right, was never filled in, or has wrapped at 4 GiB. What lies at
the stated end tells which: more chunks, padding, or more samples.
"""

import re
import struct
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from itertools import chain

from ...core.errors import InputError, Warn
from ...core.limits import MAX_WAV_CHUNKS
from ..banner import is_text
from ..sources import MemorySource, PipeSource, Source

WRAP = 2**32

_CHUNK_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9_ ]{3}")
_USUAL_CHUNKS = (b"data", b"kiwi", b"auxi", b"fmt ", b"LIST", b"JUNK", b"id3 ", b"PEAK", b"RIFF")
_PARSED_CHUNKS = (b"fmt ", b"auxi", b"rcvr", b"ds64", b"kiwi")
_LONGEST_HEADER = 2**16  # of a chunk that is parsed
_PLACEHOLDER = 0x7FFF0000  # a program that writes to a pipe states a length of 0, or above this
_LOOK_AHEAD = 2**18  # bytes after the stated end


@dataclass
class Chunks:
    source: Source
    order: str
    warn: Warn
    headers: dict[bytes, bytes] = field(default_factory=dict)
    data: list[tuple[int, int]] = field(default_factory=list)  # positions and sizes

    @property
    def end(self) -> int:
        return self.source.size or 0

    def walk(self) -> None:
        """A pipe is walked as far as its first data chunk, whose size is then as stated."""
        # The RIFF length is ignored: it is the first thing that a crash or 4 GiB leaves wrong.
        position = 12
        for _ in range(MAX_WAV_CHUNKS):
            name, size = self._header(position)
            if not name:
                if self.data and not self._is_trailer(position) and not self._is_padding(position):
                    self.warn(
                        f"the last {self.end - position:,} bytes are damaged, and are left out"
                    )
                return
            if name == b"RIFF" and self._is_another_file(position):
                return
            position += 8
            if name == b"data":
                size = self._data_size(position, size)
                self.data.append((position, size))
                if self.source.size is None:
                    return
            elif name in _PARSED_CHUNKS and name not in self.headers:
                self.headers[name] = self.source.read(position, min(size, _LONGEST_HEADER))
            position = self._after(position, size)
        raise InputError(f"the WAV file has more than the limit of {MAX_WAV_CHUNKS:,} chunks")

    def piped_data(self, pipe: PipeSource) -> Iterator[bytes]:
        """The samples of a pipe. At each end that the length may mean, it looks at what follows."""
        position, stated = self.data[0]
        is_placeholder = not 0 < stated < _PLACEHOLDER
        stream, left = _Stream(pipe.pieces(position)), stated or WRAP
        while (yield from stream.take(left)):
            ahead = yield from stream.peek(_LOOK_AHEAD)
            rest = Chunks(MemorySource(ahead), self.order, self.warn)
            after = rest._after(-stated, stated)
            if rest._is_another_file(after) or rest._chunks_follow(after):
                return
            left = WRAP
            if rest._is_padding(0):
                # It may be silence, which only the end of the pipe or a later sample can show.
                filler, ended = yield from stream.skip_run(ahead[:1], WRAP)
                if ended:
                    return
                yield from (ahead[:1] * min(n, 2**22) for n in range(filler, 0, -(2**22)))
                left -= filler
            if not is_placeholder:
                self.warn(
                    f"the WAV header states {stated:,} bytes of samples, but more follow it. "
                    "It is over 4 GiB or was never finished, and is read to its end"
                )
        if not is_placeholder and stream.taken < stated:
            self.warn(_mismatch(stated, stream.taken))

    def _header(self, position: int) -> tuple[bytes, int]:
        header = self.source.read(position, 8)
        if len(header) < 8 or not _CHUNK_NAME.match(header):
            return b"", 0
        return struct.unpack(f"{self.order}4sI", header)

    def _after(self, position: int, size: int) -> int:
        """Where the next chunk starts. Not every writer pads an odd length as it should."""
        end = position + size
        return end + 1 if size % 2 and self._header(end)[0] not in _USUAL_CHUNKS else end

    def _data_size(self, position: int, stated: int) -> int:
        if stated == 0xFFFFFFFF and len(self.headers.get(b"ds64", b"")) >= 16:
            stated = int.from_bytes(self.headers[b"ds64"][8:16], "little")
        if self.source.size is None:
            if b"kiwi" in self.headers:
                raise InputError("a KiwiSDR file cannot be read from a pipe: give its name")
            return stated
        present = self.end - position
        for size in range(stated, present + 1, WRAP):
            if self.data or self._chunks_follow(self._after(position, size)):
                return size
        if 0 < stated <= present and self._is_padding(position + stated):
            return stated
        self.warn(_mismatch(stated, present))
        return present

    def _chunks_follow(self, position: int) -> bool:
        """Samples can look like one chunk header by chance, but hardly like two in a chain."""
        name, size = self._header(position)
        if name in _USUAL_CHUNKS or self._is_trailer(position):
            return True
        after = position + 8 + size + size % 2
        return bool(name) and (0 <= after - self.end <= 1 or bool(self._header(after)[0]))

    def _is_another_file(self, position: int) -> bool:
        start = self.source.read(position, 12)
        if found := start[:4] == b"RIFF" and start[8:] == b"WAVE":
            self.warn("another WAV file is joined to its end, and is left out")
        return found

    def _is_trailer(self, position: int) -> bool:
        """Whether all that is left is a few bytes, text, or a tag that a music player added."""
        left = self.end - position
        if left < 8:
            return True
        start = self.source.read(position, 1024)
        is_tag = start.startswith((b"ID3\3", b"ID3\4", b"APETAGEX")) or (
            start.startswith(b"TAG") and left == 128
        )
        return is_tag or is_text(start)

    def _is_padding(self, position: int) -> bool:
        """Whether one byte is repeated to the end, as in a file whose space was set aside."""
        filler = self.source.read(position, 1)
        pieces = (self.source.read(start, 2**20) for start in range(position, self.end, 2**20))
        return all(piece == filler * len(piece) for piece in pieces)


def _mismatch(stated: int, present: int) -> str:
    return (
        f"the WAV header states {stated:,} bytes of samples, but {present:,} follow it. "
        "It was cut short or never finished, and is read to its end"
    )


class _Stream:
    """Pieces of a pipe. Each method passes its silences on, and returns its result at the end."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._held = pieces, b""
        self.taken = 0

    def take(self, size: int) -> Generator[bytes, None, bool]:
        """Yield `size` bytes, and return whether there were so many."""
        for piece in self._rest():
            yield piece[:size]
            self.taken += min(size, len(piece))
            if len(piece) >= size:
                self._held = piece[size:]
                return True
            size -= len(piece)
        return False

    def peek(self, size: int) -> Generator[bytes, None, bytes]:
        while len(self._held) < size and (piece := next(self._pieces, None)) is not None:
            self._held += piece
            yield b""
        return self._held

    def skip_run(self, byte: bytes, most: int) -> Generator[bytes, None, tuple[int, bool]]:
        """Return how often `byte` was repeated, and whether the pipe ended short of `most`."""
        count = 0
        for piece in self._rest():
            if piece != byte * len(piece) or count + len(piece) >= most:
                self._held = piece
                return count, False
            count += len(piece)
            yield b""
        return count, True

    def _rest(self) -> Iterator[bytes]:
        held, self._held = self._held, b""
        return chain([held], self._pieces)
