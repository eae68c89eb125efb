# SPDX-License-Identifier: GPL-3.0-or-later
"""Recorders that write one header, and then samples to the end. A new one is a row of `HEADERS`."""

import re
import struct
import zlib
from collections.abc import Callable
from typing import NamedTuple

from ...core.errors import InputError
from ...core.units import parse_hertz
from ..dates import plausible
from ..folders import File
from ..formats import parse_format
from ..layout import Layout, Request, StatedTuning

# The rate, the frequency, the time, the bits in a part, zero, and the CRC-32 of all those.
_SDRIQ = struct.Struct("<IQQIII")
# The time, the frequency in MHz, the axis's direction, the mode, the receivers, their converters,
# the rate, and whether a calibration follows. LINRAD_END matches all from the direction on.
_LINRAD = struct.Struct("<4xddiiiiiB")
LINRAD_END = rb"(?:\xff{4}|[\0\1]\0{3})..\0\0[\1\2]\0{3}[\1\2\4]\0{3}.(?!\0\0)..[\0-\7]"
_LINRAD_NOT_16_BITS = 1 | 8 | 64 | 128  # flags of the mode


class Stated(NamedTuple):
    length: int  # of the header, in bytes
    format: str
    center_freq: float | None = None
    sample_rate: float = 0.0
    time: float | None = None
    channels: int = 1


class Header(NamedTuple):
    NAME: str
    matches: Callable[[bytes], object]
    read: Callable[[bytes], Stated]
    EXTENSIONS: tuple[str, ...] = ()  # such a file is never read as bare samples

    def recognises(self, file: File) -> bool:
        return file.extension in self.EXTENSIONS or bool(self.matches(file.head))

    def layout(self, file: File, request: Request) -> Layout:
        stated = self.read(file.head)
        origin = f"the {self.NAME} header"
        found = Layout.of(file, parse_format(stated.format), origin, stated.channels)
        found.restate(request.format)
        found.start_time = stated.time
        found.add_rest(stated.length, StatedTuning(stated.center_freq, stated.sample_rate or None))
        return found


def _starts(pattern: bytes) -> Callable[[bytes], object]:
    return re.compile(pattern, re.DOTALL).match


def _is_sdriq(head: bytes) -> bool:
    return head[28:32] == zlib.crc32(head[:28]).to_bytes(4, "little")


def _sdriq(head: bytes) -> Stated:
    if not _is_sdriq(head):
        raise InputError(
            "its SDRangel header fails its checksum. It is damaged, or older than SDRangel 4.2.1. "
            "SDRangel's rescuesdriq repairs both"
        )
    rate, frequency, time, bits, *_ = _SDRIQ.unpack_from(head)
    if bits not in (16, 24):
        raise InputError(f"its SDRangel header states {bits} bits, and only 16 and 24 exist")
    time = plausible(time) or time / 1000  # newer versions count milliseconds
    return Stated(
        _SDRIQ.size, "cs16" if bits == 16 else "sc32q23", frequency + 0.0, rate + 0.0, time
    )


def _linrad(head: bytes) -> Stated:
    time, megahertz, direction, mode, channels, converters, rate, more = _LINRAD.unpack_from(head)
    if more or direction < 0 or mode & _LINRAD_NOT_16_BITS or converters != 2 * channels:
        raise InputError(
            "a Linrad file is read only as 16-bit I and Q, unmirrored and uncalibrated"
        )
    frequency = round(1e6 * megahertz, 3) if 0 < megahertz < 1e6 else None
    return Stated(_LINRAD.size, "cs16", frequency, float(rate), time, channels)


def _uff(head: bytes) -> Stated:
    """The XML that QIRX and Qt-DAB write. Padding follows it, up to the data block's Offset."""
    from xml.etree.ElementTree import fromstring

    try:
        root = fromstring(head[head.index(b"<SDR") : head.index(b"</SDR>") + 6])
        (rate,), (stored,), (block,), (frequency,) = (
            list(root.iter(tag)) for tag in ("Samplerate", "Channels", "Datablock", "Frequency")
        )
        kind, width = re.findall(r"^(uint|int|float)(8|16|24|32)$", stored.attrib["Container"])[0]
        bits, length = int(stored.get("Bits", width)), int(block.attrib["Offset"])
        if [each.get("Value") for each in stored] != ["I", "Q"] or length < head.index(b"</SDR>"):
            raise ValueError
        hertz = [parse_hertz(e.attrib["Value"] + e.get("Unit", "")) for e in (frequency, rate)]
    except (SyntaxError, ValueError, LookupError):
        raise InputError(
            "a QIRX or Qt-DAB file is read only if its XML states one block of I and then Q, "
            "with its Offset"
        ) from None
    scale = f"q{bits - 1}" * (kind == "int")
    order = "_be" * (stored.get("Ordering") == "MSB")
    return Stated(length, f"c{kind[0]}{width}{scale}{order}", hertz[0], max(hertz[1], 0))


HEADERS = (
    Header("SDRangel", _is_sdriq, _sdriq, (".sdriq",)),
    Header("rtl_tcp", _starts(rb"RTL0\0\0\0"), lambda head: Stated(12, "cu8")),
    Header("Linrad", _starts(rb"[\xfe\xff]\xff{3}.{16}" + LINRAD_END + b"."), _linrad),
    Header(
        "QIRX or Qt-DAB", _starts(rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<SDR[\s>]"), _uff, (".uff",)
    ),
)
