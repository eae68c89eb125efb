# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files, as SDR programs really write them."""

import re
import struct

from ...core.errors import InputError
from ..claims import Claim
from ..dates import from_calendar, time_in_name
from ..folders import File
from ..formats import SampleFormat
from ..layout import Layout, Request, StatedTuning, are_pairs
from ..sources import PipeSource
from .wav_chunks import Chunks

NAME = "WAV"
EXTENSIONS: tuple[str, ...] = (".wav", ".rf64")

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WEEK = 7 * 86_400
_GPS_EPOCH = 315_964_800 - 18  # in UTC, less the leap seconds since then
_SAME_ZONE = 600  # seconds by which a header and a name may differ


def recognises(file: File) -> bool:
    return file.head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and file.head[8:12] == b"WAVE"


def layout(file: File, request: Request) -> Layout:
    """One channel is a real signal. Pairs of channels are I and Q."""
    order = ">" if file.head.startswith(b"RIFX") else "<"
    chunks = Chunks(file.source, order, file.warn)
    chunks.walk()
    if b"fmt " not in chunks.headers:
        raise InputError("the WAV file has no fmt chunk")
    stored, channels, rate = _format(chunks.headers[b"fmt "], order)
    if are_pairs(channels, request._replace(format=None)):
        stored, channels = stored._replace(is_complex=True), channels // 2
    found = Layout.of(file, stored, "the WAV header", channels)
    # Some writers put floats under the header for integers of 32 bits.
    found.format_is_certain = (stored.kind, stored.part_bytes) != ("i", 4)
    found.are_pairs = stored.is_complex
    found.restate(request.format)
    found.claims.frequencies += _center_freq(chunks.headers)
    found.start_time = _start_time(file, chunks, rate * found.stride)
    tuning = StatedTuning(None, rate or None)
    if isinstance(file.source, PipeSource) and chunks.data:
        found.source = PipeSource(file.source.path, chunks.piped_data(file.source))
        found.add_rest(0, tuning)
    else:
        for position, size in chunks.data:
            found.add(position, size, tuning)
    return found


def _format(chunk: bytes, order: str) -> tuple[SampleFormat, int, float]:
    if len(chunk) < 16:
        raise InputError("the WAV file's fmt chunk is cut short")
    coding, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{order}HHIIHH", chunk)
    if coding == _EXTENSIBLE and len(chunk) >= 28:
        # A GUID starts with the coding. In RIFX, SoX swaps two bytes of it and others swap four.
        coding = sum(struct.unpack_from(f"{order}HH", chunk, 24))
    if coding not in (_PCM, _FLOAT):
        raise InputError(
            f"the WAV file is compressed (coding {coding:#x}). Save it as PCM or float"
        )
    width = -(-bits // 8)
    if not channels or width not in ((4, 8) if coding == _FLOAT else (1, 2, 3, 4)):
        raise InputError(f"a WAV file of {channels} channels and {bits} bits cannot be read")
    if frame_bytes != channels * width:
        raise InputError(
            f"the WAV header contradicts itself: {channels} channels of {bits} bits "
            f"do not take {frame_bytes} bytes"
        )
    kind = "f" if coding == _FLOAT else "u" if width == 1 else "i"
    return SampleFormat(kind, width, False, order == ">" and width > 1), channels, float(rate)


def _center_freq(headers: dict[bytes, bytes]) -> list[Claim]:
    """Perseus starts its rcvr chunk with it.

    In an auxi chunk, SpectraVue, HDSDR and SDRuno write it after two times, and SDR Console in XML.
    """
    auxi, origin = headers.get(b"auxi", b""), "the WAV header"
    text = auxi.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")
    if text.startswith((b"<?xml", b"<SDR")):
        match = re.search(rb'RadioCenterFreq="(\d{1,12}(?:\.\d{1,9})?)"', text)
        return [Claim(float(match[1]), origin)] if match else []
    stored = auxi[32:36] or headers.get(b"rcvr", b"")[:4]
    frequency = int.from_bytes(stored, "little") if len(stored) == 4 else 0
    return [Claim(float(frequency), origin, wraps_at=2**32)] if frequency else []


def _start_time(file: File, chunks: Chunks, bytes_per_second: float) -> float | None:
    """A header is finer than the name, but may be in local time where the name says UTC."""
    named, auxi = time_in_name(file.name), chunks.headers.get(b"auxi", b"")
    stated: float | None = int.from_bytes(chunks.headers.get(b"rcvr", b"")[8:12], "little")
    if match := re.search(rb'UTCSeconds="(\d{1,12})"', auxi.replace(b"\0", b"")):
        stated = float(match[1])
    elif len(auxi) >= 16:
        year, month, _, *rest, milliseconds = struct.unpack_from("<8H", auxi)
        stated = (whole := from_calendar(year, month, *rest)) and whole + milliseconds / 1000
    elif named and bytes_per_second and b"kiwi" in chunks.headers and len(chunks.data) > 1:
        # Before each data chunk is its GPS time within the week. The first one is stale.
        seconds, nanoseconds = struct.unpack("<II", file.source.read(chunks.data[1][0] - 16, 8))
        in_week = _GPS_EPOCH + seconds + nanoseconds / 1e9 - chunks.data[0][1] / bytes_per_second
        stated = in_week + _WEEK * round((named - in_week) / _WEEK)
    return None if named and abs((stated or 0) - named) > _SAME_ZONE else stated
