# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq files, as its FileRecord writes them."""

import struct
import zlib

from ...core.errors import InputError
from ..dates import plausible
from ..folders import File
from ..formats import parse_format
from ..layout import Layout, Request, Tuning

NAME = "SDRangel"
EXTENSIONS: tuple[str, ...] = (".sdriq",)

# The rate, the frequency, the time, the bits in a part, zero, and the CRC-32 of all those.
_HEADER = struct.Struct("<IQQIII")
_FORMATS = {16: "cs16", 24: "sc32q23"}


def recognises(file: File) -> bool:
    # Without its checksum the header shows nothing, but it still must not be read as samples.
    return file.extension in EXTENSIONS or _header(file.head) is not None


def layout(file: File, request: Request) -> Layout:
    header = _header(file.head)
    if header is None:
        raise InputError(
            "its SDRangel header fails its checksum. It is damaged, or older than SDRangel 4.2.1. "
            "SDRangel's rescuesdriq repairs both"
        )
    rate, frequency, time, bits, *_ = header
    if bits not in _FORMATS:
        raise InputError(f"its SDRangel header states {bits} bits, and only 16 and 24 exist")
    found = Layout.of(file, parse_format(_FORMATS[bits]), "the SDRangel header")
    found.restate(request.format)
    found.start_time = plausible(time) or time / 1000  # newer versions count milliseconds
    found.add_rest(_HEADER.size, Tuning(float(frequency), float(rate) or None))
    return found


def _header(head: bytes) -> tuple[int, ...] | None:
    if len(head) < _HEADER.size:
        return None
    header = _HEADER.unpack_from(head)
    return header if header[-1] == zlib.crc32(head[: _HEADER.size - 4]) else None
