# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata, and the layout that it gives to a dataset."""

import contextlib
import re
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.limits import (
    MAX_CAPTURES,
    MAX_METADATA_BYTES,
    MAX_METADATA_VALUES,
    MAX_SENSORS,
    positive_number,
)
from ...core.text import counted, hertz
from ...core.units import parse_hertz
from ...files.documents import parse_json
from ...files.fields import Fields
from ...files.text_files import decode_text
from ..claims import GIVEN, Claims, is_tuning_key, unapplied
from ..dates import split_time
from ..folders import File
from ..formats import SampleFormat, find_format
from ..layout import ENDLESS, Layout, StatedTuning

# Our annotations name a .sigmf-data file with this. core:dataset is for other kinds of file only.
DATASET_KEY = "coopsense:dataset"

_ORIGIN = "the SigMF metadata"
_NEWEST_MAJOR_VERSION = 1
# The specification has the rate in `global` and the frequency in a capture. Recorders mix them.
_ANYWHERE = ("core:sample_rate", "core:frequency")
_GLOBAL_KEYS = (
    *("core:datatype", "core:version", "core:num_channels", "core:offset", "core:dataset"),
    *("core:trailing_bytes", "core:metadata_only", *_ANYWHERE),
)
_CAPTURE_KEYS = (
    *("core:sample_start", "core:global_index", "core:header_bytes", "core:datetime"),
    *_ANYWHERE,
)
_BITS, _CAPTURE_RATE = "sdrangel:rx_bits", "sdrangel:sample_rate"
# Extensions that are applied, or that are known to leave the meaning of the samples alone.
_KNOWN_EXTENSIONS = (
    *("adsb", "antenna", "capture_details", "coopsense", "rfml", "sdrangel", "signal", "spatial"),
    *("traceability", "wifi"),
)
_BITS_KEY = re.compile(r"(?:.*[:_])?(?:bits|bit_?depth|bits_per_sample)", re.IGNORECASE)


class _Capture(NamedTuple):
    start: int
    header_bytes: int
    global_index: int | None
    time: str | None
    center_freq: float | None
    sample_rate: float | None
    own_rate: float | None  # SDRangel can change its rate from one capture to the next


class Metadata:
    """The parts of a .sigmf-meta file that decide how its samples are read."""

    def __init__(self, stored: bytes) -> None:
        document = parse_json(decode_text(stored, MAX_METADATA_BYTES), MAX_METADATA_VALUES)
        top = Fields(document, ["global", "captures"], others=True)
        self._global = Fields(top.raw("global"), _GLOBAL_KEYS, others=True)
        _check_version(self._global.text("core:version", "1"))
        self._datatype = self._global.text("core:datatype")
        self.format = find_format(self._datatype)
        # Only a file name is allowed here, so a dataset is always beside its metadata.
        ours = _extension_keys(top.raw("global")).get(DATASET_KEY, "")
        self.dataset = re.split(r"[/\\]", self._global.text("core:dataset", str(ours)))[-1]
        self.metadata_only = self._global.flag("core:metadata_only", False)
        captures = top.items("captures", []) or [{}]
        if len(captures) > MAX_CAPTURES:
            raise InputError(f"there are more than the limit of {MAX_CAPTURES:,} captures")
        self._captures = sorted(
            (_capture(capture, number) for number, capture in enumerate(captures)),
            key=lambda capture: capture.start,
        )
        self._others = _extension_keys(captures[0]) | _extension_keys(top.raw("global"))
        self._extensions = top.raw("global").get("core:extensions")
        # Older versions of SigMF, and some recorders, have these two in `global`.
        first = top.raw("global") | {key: value for key, value in captures[0].items() if value}
        self._place, self._start = first.get("core:geolocation"), str(first.get("core:datetime"))

    def layout(self, file: File, stated: SampleFormat | None) -> Layout:
        """The layout of the dataset in `file`."""
        stated = None if stated == self.format else stated
        if not (read_as := stated or self._scaled_format()):
            raise InputError(
                f"core:datatype cannot be {self._datatype!r:.40}, which is not a type of SigMF. "
                "Correct it in that file, to a type such as cf32_le or ci16_le"
            )
        channels = self._global.whole("core:num_channels", 1, MAX_SENSORS, 1)
        layout = Layout.of(file, read_as, _ORIGIN, channels)
        layout.format_origin = GIVEN if stated else ""
        if read_as._replace(spare_bits=0) != (self.format and self.format._replace(spare_bits=0)):
            said = self.format or self._datatype[:40]
            layout.warn(f"it is read as {read_as}, though its metadata says {said}")
        self._add_captures(layout)
        self._note_extensions(layout)
        layout.position = _position(self._place)
        if self._place and not layout.position:
            layout.warn("its core:geolocation is not a point on Earth, and is not used")
        return layout

    def _scaled_format(self) -> SampleFormat | None:
        """SDRangel stores 24 bits in 32. If it states more bits than fit, it has shifted them."""
        if self.format is None or self.format.kind != "i" or _BITS not in self._others:
            return self.format
        bits = Fields(self._others, [_BITS], others=True).whole(_BITS, 2, 64, 64)
        return self.format._replace(spare_bits=max(8 * self.format.part_bytes - bits, 0))

    def _note_extensions(self, layout: Layout) -> None:
        for key, value in self._others.items():
            if key in (_BITS, _CAPTURE_RATE):
                continue
            if is_tuning_key(name := key.partition(":")[2] or key):
                layout.claims += _uncertain(name, value, f"{key:.60} in {_ORIGIN}")
            elif warning := unapplied(key, value, _ORIGIN) or _unused_bits(key, value, layout):
                layout.warn(warning)
        for each in self._extensions[:100] if isinstance(self._extensions, list) else ():
            is_required = isinstance(each, dict) and each.get("optional") is False
            if is_required and each.get("name") not in _KNOWN_EXTENSIONS:
                layout.warn(
                    f"its metadata requires the extension {each.get('name')!r:.40}, which is not "
                    "known here and may change what the samples mean"
                )

    def _add_captures(self, layout: Layout) -> None:
        end = (layout.source.size or 0) - self._global.whole("core:trailing_bytes", 0, ENDLESS, 0)
        captures = self._captures
        # Indices count from core:offset, although some writers count from the dataset's start.
        offset = self._global.whole("core:offset", 0, 2**64, 0)
        lead = captures[0].start - (offset if captures[0].start >= offset else 0)
        layout.index_offset, layout.left_out = offset, lead
        if lead:
            layout.warn(f"the {counted(lead, 'sample')} before the first capture are left out")
        position, rate = lead * layout.stride, self._rate()
        center_freq, after_gap = self._global.hertz("core:frequency", None), False
        time = _seconds(self._start)
        for capture, following in zip(captures, [*captures[1:], None], strict=True):
            position += capture.header_bytes
            if capture.center_freq is not None:
                center_freq = capture.center_freq
            present = max(end - position, 0)
            wanted = (following.start - capture.start) * layout.stride if following else present
            tuning = StatedTuning(center_freq, capture.own_rate or rate)
            time = _seconds(capture.time or "") or time
            layout.add(position, min(wanted, present), tuning, after_gap, time)
            if wanted > present:
                layout.warn("the dataset ends before its last capture starts")
                break
            position += wanted
            if following:
                is_gap = _gap(capture, following, tuning.sample_rate)
                after_gap = (after_gap and not wanted) or is_gap
                time = _counted_on(time, capture, following, tuning.sample_rate)

    def _rate(self) -> float | None:
        stated = [capture.sample_rate for capture in self._captures]
        stated.append(self._global.hertz("core:sample_rate", None))
        rates = sorted({rate for rate in stated if rate})  # some recorders write 0 for "unknown"
        if len(rates) > 1:
            raise InputError(f"the sample rate is both {hertz(rates[0])} and {hertz(rates[1])}")
        return positive_number(rates[0], "core:sample_rate") if rates else None


def _check_version(version: str) -> None:
    major = re.match(r"v?(\d{1,9})", version)
    if major and int(major[1]) > _NEWEST_MAJOR_VERSION:
        raise InputError(
            f"the metadata has SigMF version {version:.20}, which is newer than the version "
            f"{_NEWEST_MAJOR_VERSION} that this release reads. Upgrade gr-coopsense"
        )


def _capture(capture: Any, number: int) -> _Capture:
    fields = Fields(capture, _CAPTURE_KEYS, f"capture {number}", others=True)
    if number:
        fields.raw("core:sample_start")  # only the first capture can do without
    own_rate = capture.get(_CAPTURE_RATE) and parse_hertz(capture[_CAPTURE_RATE], _CAPTURE_RATE)
    return _Capture(
        fields.whole("core:sample_start", 0, 2**64, 0),
        fields.whole("core:header_bytes", 0, ENDLESS, 0),
        fields.whole("core:global_index", 0, 2**64, None),
        fields.text("core:datetime", None),
        fields.hertz("core:frequency", None),
        fields.hertz("core:sample_rate", None),
        positive_number(own_rate, _CAPTURE_RATE) if own_rate else None,
    )


def _extension_keys(mapping: dict[str, Any]) -> dict[str, Any]:
    """Those with a single value."""
    return {
        key: value
        for key, value in mapping.items()
        if isinstance(value, (str, int, float)) and not key.lower().startswith("core:")
    }


def _uncertain(key: str, value: object, origin: str) -> Claims:
    """An extension's rate may be that of the converter, and its frequency that of a signal."""
    claims = Claims()
    with contextlib.suppress(InputError):
        claims.add(key, parse_hertz(value), origin, is_certain=False)
    return claims


def _unused_bits(key: str, value: object, layout: Layout) -> str | None:
    """Only the recorder knows whether it has shifted a converter's bits to the top."""
    stored, width = layout.format, 8 * layout.format.part_bytes
    if stored.kind != "i" or stored.spare_bits or not _BITS_KEY.fullmatch(key[:100]):
        return None
    if str(value) not in map(str, range(2, width)):
        return None
    scaled = stored._replace(spare_bits=width - int(str(value)))
    return (
        f"{_ORIGIN} has {key:.60} = {value}, but full scale is taken to be that of {width} bits. "
        f"If the values fill only the lowest {value}, give --format {scaled}"
    )


def _gap(first: _Capture, second: _Capture, sample_rate: float | None) -> bool:
    """Whether samples may be missing between two captures. A needless gap costs little."""
    if _lost(first) != _lost(second):
        return True
    if second.global_index is not None or second.time is None:
        return False
    elapsed = _elapsed(first.time or "", second.time)
    if elapsed is None or sample_rate is None:
        return True
    return abs(elapsed * sample_rate - (second.start - first.start)) >= 0.5


def _lost(capture: _Capture) -> int:
    return 0 if capture.global_index is None else capture.global_index - capture.start


def _elapsed(earlier: str, later: str) -> float | None:
    first, second = split_time(earlier), split_time(later)
    return (second[0] - first[0]) + (second[1] - first[1]) if first and second else None


def _seconds(text: str) -> float | None:
    return sum(split_time(text) or ()) or None


def _counted_on(
    time: float | None, first: _Capture, second: _Capture, sample_rate: float | None
) -> float | None:
    """When `second` starts, by its index. core:global_index counts the lost samples too."""
    lost = _lost(second) - _lost(first)
    if time is None or sample_rate is None or lost < 0 or second.time:
        return None
    return time + (second.start - first.start + lost) / sample_rate


def _position(place: Any) -> tuple[float, float] | None:
    """Of a GeoJSON point, which has the longitude first."""
    with contextlib.suppress(LookupError, TypeError, ValueError):
        longitude, latitude = place["coordinates"][:2]
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return float(latitude), float(longitude)
    return None
