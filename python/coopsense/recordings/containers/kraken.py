# SPDX-License-Identifier: GPL-3.0-or-later
"""KrakenSDR's frames, as in Heimdall's iq_header.h: a header, then each receiver's samples."""

import struct

from ...core.errors import InputError
from ...core.limits import MAX_CAPTURES
from ..folders import File
from ..formats import parse_format
from ..layout import Layout, Request, StatedTuning

NAME = "KrakenSDR"
EXTENSIONS: tuple[str, ...] = ()

_SYNC = b"\x5a\xb9\xf7\x2b"
# The sync word, the frame's type, the receivers, the frequency, the rate, the samples of each, the
# time in ms, the frame's number, the bits in a part, and whether the noise source is on.
_HEADER = struct.Struct("<4sI20xI8xQ8xQI4xQ4xI12xI144xI772x")
_FORMATS = {8: parse_format("cu8"), 32: parse_format("cf32")}


def recognises(file: File) -> bool:
    return file.head.startswith(_SYNC)


def layout(file: File, request: Request) -> Layout:
    if (end := file.source.size) is None:
        raise InputError("KrakenSDR's frames cannot be read from a pipe: give the file's name")
    found, position, expected = None, 0, None
    for _ in range(MAX_CAPTURES):
        header = _HEADER.unpack(file.source.read(position, _HEADER.size).ljust(_HEADER.size, b"\0"))
        sync, kind, channels, frequency, rate, samples, time, number, bits, is_noise = header
        start, row = position + _HEADER.size, samples * bits // 4
        if sync != _SYNC or start + channels * row > end:
            break
        position = start + channels * row
        if kind or is_noise or not row or bits not in _FORMATS or not channels:
            continue  # it is empty, or holds the built-in noise source and not the antennas
        if found is None:
            found = Layout.of(file, _FORMATS[bits], "the KrakenSDR header", channels)
            found.channel_distance, found.format_is_certain = row, True
        if (channels, row, _FORMATS[bits]) != (
            found.channels,
            found.channel_distance,
            found.format,
        ):
            raise InputError("its KrakenSDR frames differ in size. Record each setting by itself")
        tuning, after_gap = StatedTuning(float(frequency), float(rate) or None), number != expected
        found.add(start, row, tuning, after_gap, time / 1000 if after_gap else None)
        expected = number + 1
    else:
        raise InputError(f"it has more than the limit of {MAX_CAPTURES:,} KrakenSDR frames")
    if found is None:
        raise InputError("it holds no whole KrakenSDR frame from the antennas")
    if request.format not in (None, found.format):
        raise InputError(f"its KrakenSDR header says {found.format}: leave the format out")
    if position < end:
        found.warn(f"the last {end - position:,} bytes are no whole frame, and are left out")
    return found
