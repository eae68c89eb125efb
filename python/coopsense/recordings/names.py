# SPDX-License-Identifier: GPL-3.0-or-later
"""What recorders write into the names of their files."""

import os
import re
from decimal import Decimal
from typing import NamedTuple

from ..core.units import parse_hertz
from .claims import Claim
from .formats import SampleFormat, find_format

ORIGIN = "the file name"

_NUMBER = r"[0-9]{1,12}(?:\.[0-9]{1,9})?"
_URH_NUMBER = r"[0-9]{1,12}(?:_[0-9]{1,9})?[kmg]?"  # with an underscore for the decimal point
# Each recorder's pattern, and the format that it implies.
_RECORDERS = {
    r"gqrx_[0-9]{8}_[0-9]{6}_(?P<freq>[0-9]{1,12})_(?P<rate>[0-9]{1,12})_fc": "cf32",
    r"sigdigger_(?:[0-9]{8}_[0-9]{6}z_)?(?P<rate>[0-9]{1,12})_(?P<freq>[0-9]{1,12})_float32_iq": (
        "cf32"
    ),
    # WavViewDX, and rsp-recorder for it
    r"iq_pcm16_ch(?P<channels>[1-9])_cf(?P<freq>[0-9]{1,12})_sr(?P<rate>[0-9]{1,12})": "cs16",
    r"^[0-9]{8}t[0-9]{6}z_(?P<freq>[0-9]{1,12})_(?:.*_)?iq\.wav$": "",  # KiwiSDR
    r"_[0-9]{8}_[0-9]{6}z_(?P<freq>[0-9]{1,12}k?)hz_(?:iq|rf)(?![a-z])": "",  # SDR#, HDSDR
    rf"-(?P<freq>{_URH_NUMBER})hz-(?P<rate>{_URH_NUMBER})sps": "",
    rf"(?<![a-z0-9.])(?P<freq>{_NUMBER}m)_(?P<rate>{_NUMBER}k)\.\w+$": "",  # rtl_433
}
# SDR#, HDSDR and SDR++ name demodulated sound after the frequency that it came from.
_SOUND = re.compile(r"hz_af(?![a-z])|^audio_[0-9]+hz_")
# With a small m, it is as likely an amateur band or a distance.
_METRES = re.compile(r"(?<![A-Za-z0-9.])(?:[0-9]{1,2}|1[0-6]0)m(?![A-Za-z0-9])")
_QUANTITY = re.compile(rf"(?<![a-z0-9.])({_NUMBER})([kmg]?hz|[kmg]?sps|m|k)(?![a-z0-9])")
# Words before a quantity that say whether it is the centre frequency.
_OTHER_MEANING = re.compile(r"(?<![a-z])(?:bw|bandwidth|span|fs|sr|rate|tone|offset|if)[-_= ]$")
_CENTER = re.compile(r"(?<![a-z])(?:fc|cf|cent(?:er|re)|tuned|baseband)[-_= ]$")
_HALF_A_DECIMAL = re.compile(r"(?<![a-z0-9.])[1-9][0-9]{0,3}[_,]$")
_FORMAT_WORD = re.compile(
    r"(?<![a-z0-9])(?:c[fsiu]|[fs]c)(?:8|16|32|64)(?:_?q[0-9]{1,2})?(?:_[lb]e)?(?![a-z0-9])"
)


class NameHints(NamedTuple):
    format: SampleFormat | None = None
    sample_rate: Claim | None = None
    center_freq: Claim | None = None
    channels: int = 1


def read_name(path: str) -> NameHints:
    """What the name of a file states. Whatever could be read in two ways is left out.

    >>> hints = read_name("g001_868.3M_250k.cu8")
    >>> str(hints.format), hints.sample_rate.value, hints.center_freq.value
    ('cu8', 250000.0, 868300000.0)
    """
    name = _METRES.sub("", os.path.basename(path)).lower()
    for pattern, implied in _RECORDERS.items():
        match = re.search(pattern, name)
        if match and not _is_half_a_decimal(name, match):
            rate, channels = match.groupdict().get("rate"), match.groupdict().get("channels", 1)
            sample_format = _format(name) or find_format(implied)
            tuning = _claim(rate, True), _claim(match["freq"], True)
            return NameHints(sample_format, *tuning, int(channels))
    return NameHints(_format(name), *(() if _SOUND.search(name) else _quantities(name)))


def _claim(text: str | None, is_certain: bool) -> Claim | None:
    if not text or not (value := parse_hertz(text := text.replace("_", "."))):
        return None
    digits = Decimal(text.rstrip("kmghzsp"))
    last_place = 10.0 ** int(digits.as_tuple().exponent) * value / float(digits)
    return Claim(value, ORIGIN, is_certain, last_place)


def _format(name: str) -> SampleFormat | None:
    stem, extension = os.path.splitext(name)
    if found := find_format(extension):
        return found
    formats = set(map(find_format, _FORMAT_WORD.findall(stem)))
    return formats.pop() if len(formats) == 1 else None


def _quantities(name: str) -> tuple[Claim | None, Claim | None]:
    found: dict[str, set[Claim | None]] = {"hz": set(), "sps": set(), "m": set(), "k": set()}
    for match in _QUANTITY.finditer(name):
        before, unit = name[: match.start()], match[2]
        if _is_half_a_decimal(name, match):
            continue
        if unit.endswith("sps"):
            found["sps"].add(_claim(match[0], True))
        elif not _OTHER_MEANING.search(before):
            # Only a program spells out megahertz in single hertz.
            is_center = _CENTER.search(before) or (unit == "hz" and len(match[1]) > 7)
            found["hz" if unit.endswith("hz") else unit].add(_claim(match[0], bool(is_center)))
    # To rtl_433, M marks the frequency and k the rate. Alone, either could be anything.
    rates = found["sps"] or (found["k"] if found["m"] or found["hz"] else set())
    frequencies = found["hz"] or (found["m"] if rates else set())
    return (
        rates.pop() if len(rates) == 1 else None,
        frequencies.pop() if len(frequencies) == 1 else None,
    )


def _is_half_a_decimal(name: str, quantity: re.Match[str]) -> bool:
    """Whether it could be the 92 of 433_92MHz."""
    short = re.match(r"[0-9]{1,3}[a-z]", quantity[0])
    return bool(short and _HALF_A_DECIMAL.search(name[: quantity.start()]))
