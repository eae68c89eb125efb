# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments of samples, each with a header.

The sink starts a segment at each stream tag, and when one is full. The headers lie before their
segments, or are detached in a file named like the samples plus ".hdr".
"""

import math
import re
import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.limits import MAX_CAPTURES, MAX_SENSORS
from ..claims import is_tuning_key, unapplied
from ..folders import File
from ..formats import SampleFormat
from ..layout import Layout, Request, StatedTuning, are_pairs
from ..limits import MAX_SEGMENT_HEADER_BYTES
from ..sources import Source
from .pmt_reader import DamagedError, read_dict

NAME = "File Meta"
EXTENSIONS: tuple[str, ...] = ()

_ORIGIN = "the File Meta header"
_DETACHED = ".hdr"
_FIXED_BYTES = 149  # of a header, before its extra keys
# A dictionary, its first pair, and that pair's key. Their order changes as tags come.
_MARK = re.compile(rb"[\x07\x09]\x07\x02\x00.(strt|bytes|cplx|type|size|rx_time|rx_rate|version)")
# The serialised key and type of each field before the extra keys, and the layout of its value.
_FIELDS = [
    (key, struct.Struct(f">{len(key)}x{value}"))
    for key, value in {
        b"\4strt\x0b": "Q",
        b"\5bytes\x0b": "Q",
        b"\4cplx": "?",  # the tag for true is 0
        b"\4type\3": "i",
        b"\4size\3": "i",
        b"\7rx_time\x0c\0\0\0\2\x0b": "Qxd",
        b"\7rx_rate\4": "d",
    }.items()
]
# By gr_file_types. Its integers of 64 bits are missing: no radio writes them.
_TYPES = {0: ("i", 1), 1: ("i", 2), 2: ("i", 4), 3: ("i", 4), 5: ("f", 4), 6: ("f", 8)}


class _Header(NamedTuple):
    length: int
    sample_bytes: int  # of the whole segment, or 0 if the sink never came back to fill that in
    item: tuple[int, bool, int]  # the type, whether it is complex, and the size in bytes
    time: tuple[int, float]  # whole seconds, and a fraction
    tuning: StatedTuning
    extras: dict[str, Any]


def recognises(file: File) -> bool:
    return starts_with_header(file) or _detached_headers(file) is not None


def starts_with_header(file: File) -> bool:
    return _MARK.match(file.head) is not None


def layout(file: File, request: Request) -> Layout:
    if file.source.size is None:
        raise InputError("a File Meta recording cannot be read from a pipe: give its name")
    headers = file
    if not starts_with_header(file):
        headers = _detached_headers(file) or file
    elif file.extension == _DETACHED:
        if (samples := file.beside(file.stem)) is None:
            raise InputError(f"it holds File Meta headers, and {file.stem} is not beside it")
        file = samples
    try:
        first = _read_header(headers.source, 0)
    except DamagedError:
        raise InputError(f"the File Meta header in {headers.name} is damaged") from None
    found = _empty_layout(file, first, request)
    found.add_metadata_file(headers)
    before, after_gap = None, False
    time: float | None = sum(first.time)
    for header, position, size in _segments(file, headers, first):
        if before and _is_gap(before, header):
            # Only an rx_time tag sets the time. Otherwise the sink counts on, and loses some.
            after_gap, time = True, None if header.time == before.time else sum(header.time)
        found.add(position, size, header.tuning, after_gap, time)
        before, after_gap, time = header, after_gap and not size, None if size else time
    for key, value in first.extras.items():
        if is_tuning_key(key) and key != "rx_freq" and (number := _number(value)):
            found.claims.add(key, number, f"{key} in {_ORIGIN}")
        elif warning := unapplied(key, value, _ORIGIN):
            found.warn(warning)
    return found


def _detached_headers(file: File) -> File | None:
    headers = file.beside(file.name, _DETACHED)
    if headers and not starts_with_header(headers):
        if not headers.head or b"\0" in headers.head:  # otherwise it is a sidecar of text
            file.warn(f"{headers.name} holds no File Meta header that can be read")
        return None
    return headers


def _empty_layout(file: File, header: _Header, request: Request) -> Layout:
    code, is_complex, item_bytes = header.item
    if code not in _TYPES:
        raise InputError(f"its File Meta type, {code}, is not one of 8 to 32 bits or a float")
    stored = SampleFormat(*_TYPES[code], is_complex)
    channels, spare = divmod(item_bytes, stored.sample_bytes)
    if spare or not 0 < channels <= MAX_SENSORS:
        raise InputError(
            f"the File Meta header contradicts itself: {stored} does not fit items of "
            f"{item_bytes} bytes"
        )
    # Companion's sink has no complex integers, so people give it vectors of two.
    if not is_complex and channels == 2 and are_pairs(channels, request._replace(format=None)):
        stored, channels = stored._replace(is_complex=True), 1
    found = Layout.of(file, stored, _ORIGIN, channels)
    found.restate(request.format)
    if channels > 1 and not request.lanes:
        found.warn(
            f"its items are vectors of {channels} samples, which are read as so many channels. "
            "That is wrong if they follow each other in time: then record without vectors"
        )
    elif stored.kind == "i" and not stored.is_complex and not (request.format or request.lanes):
        found.warn(
            "it is read as real, as its header says. If the numbers are I and Q in turn, "
            f"give --format {stored._replace(is_complex=True)}"
        )
    return found


def _segments(file: File, headers: File, first: _Header) -> Iterator[tuple[_Header, int, int]]:
    """Each header, with the position and the size of its samples."""
    in_line = headers is file
    end, header_position, position = file.source.size or 0, 0, 0
    header: _Header | None = first
    for _ in range(MAX_CAPTURES):
        if header is None or header.item != first.item:
            if position < end:
                file.warn(
                    f"the last {end - position:,} bytes have no sound File Meta header, "
                    "and are left out"
                )
            return
        position += header.length * in_line
        size, present = header.sample_bytes, max(end - position, 0)
        header_position += header.length + size * in_line
        following = _header_at(headers.source, header_position)
        is_last = following is None and (in_line or header_position == headers.source.size)
        if size > present or (is_last and present and not size):
            file.warn(
                f"its last File Meta header states {size:,} bytes of samples, but {present:,} "
                "follow. It was cut short or never closed, and is read to its end"
            )
            yield header, position, present
            return
        yield header, position, size
        header, position = following, position + size
    raise InputError(f"it has more than the limit of {MAX_CAPTURES:,} segments")


def _header_at(source: Source, position: int) -> _Header | None:
    try:
        return _read_header(source, position) if position < (source.size or 0) else None
    except DamagedError:
        return None


def _read_header(source: Source, position: int) -> _Header:
    fixed = source.read(position, _FIXED_BYTES)
    if len(fixed) < _FIXED_BYTES or not _MARK.match(fixed):
        raise DamagedError
    try:
        length, size, is_real, code, item, seconds, fraction, rate = (
            number
            for key, value in _FIELDS
            for number in value.unpack_from(fixed, fixed.index(key))
        )
    except (ValueError, struct.error):
        raise DamagedError from None
    if not _FIXED_BYTES <= length <= MAX_SEGMENT_HEADER_BYTES:
        raise DamagedError
    extras = _read_extras(source.read(position + _FIXED_BYTES, length - _FIXED_BYTES))
    tuning = StatedTuning(_number(extras.get("rx_freq")), rate if 0 < rate < math.inf else None)
    return _Header(length, size, (code, not is_real, item), (seconds, fraction), tuning, extras)


@lru_cache(maxsize=1)  # they seldom change from one segment to the next
def _read_extras(stored: bytes) -> dict[str, Any]:
    return read_dict(stored)[0] if stored else {}


def _number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return None
    return float(value) if math.isfinite(value) else None


def _is_gap(before: _Header, header: _Header) -> bool:
    """Whether samples may be missing between two segments. A needless gap costs little."""
    if header.time == before.time:
        # The sink does not advance the time at a tag. A tag that changes nothing is how
        # gr-soapy marks an overflow, while one that changes a key of the user's is only a note.
        return bool(before.sample_bytes) and header.extras == before.extras
    elapsed = (header.time[0] - before.time[0]) + (header.time[1] - before.time[1])
    samples = before.sample_bytes / before.item[2]
    return not abs(elapsed * (before.tuning.sample_rate or 0) - samples) < 0.5
