# SPDX-License-Identifier: GPL-3.0-or-later
"""What headers, sidecar files and names claim about the tuning, and how they are reconciled."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.errors import InputError, Warn
from ..core.text import hertz

GIVEN = "the options"

# Keys under which programs and people store these values, in lower case and without separators.
_RATE_KEY = re.compile(r"(rx|iq)?(samp(le|ling)?(rate|freq|frequency)|fs|sr|srate|fsamp)(hz|sps)?")
_CENTER_KEY = re.compile(r"(rx|rf)?((cent(er|re)|tuned?|tuning)(freq|frequency)|fcent(er|re))(hz)?")
_CARRIER_KEY = re.compile(r"(fc|(rx|rf|carrier)?(freq|frequency))(hz)?")
_MEANING_KEY = re.compile(
    r"(iq)?swap(ped)?(iq)?|.*(invert(ed)?|inversion)(spectrum)?|conjugated?|.*fullscale"
    r"|(acq|iq|data|sample|amplitude)?scal(e|ing)(factor)?|(lo|freq|frequency|tuning)offset(hz)?"
    r"|(n|num|numberof)(rx)?channels|channelcount"
)
_NEUTRAL = ("", "0", "0.0", "false", "no", "none", "off", "normal")
_HIGHEST_RATE = 125e6  # of common radios
_RATE_TOLERANCE = 1e-3  # a header may hold a whole number, or the rate that was measured


class Claim(NamedTuple):
    value: float  # in Hz
    origin: str
    is_certain: bool = True  # otherwise the number may mean something else
    precision: float = 0.0  # one unit of its last digit
    wraps_at: float = math.inf  # of a field too narrow for some values

    def __str__(self) -> str:
        return f"{self.origin} says {hertz(self.value)}"


class Settled(NamedTuple):
    value: float | None
    origin: str  # or, with no value, why a number was passed over


@dataclass
class Claims:
    rates: list[Claim] = field(default_factory=list)
    frequencies: list[Claim] = field(default_factory=list)

    def add(self, key: str, value: float, origin: str, is_certain: bool = True) -> None:
        """Take the value of a key for which `is_tuning_key` holds. Zero means not known."""
        key = folded(key)
        if not 0 < value < math.inf:
            return
        if _RATE_KEY.fullmatch(key):
            self.rates.append(Claim(value, origin, is_certain))
        else:
            is_center = is_certain and bool(_CENTER_KEY.fullmatch(key))
            self.frequencies.append(Claim(value, origin, is_center))

    def __add__(self, other: "Claims") -> "Claims":
        return Claims(self.rates + other.rates, self.frequencies + other.frequencies)


def folded(key: str) -> str:
    return re.sub(r"[^a-z0-9]", "", key[:100].lower())


def is_tuning_key(key: str) -> bool:
    return any(keys.fullmatch(folded(key)) for keys in (_RATE_KEY, _CENTER_KEY, _CARRIER_KEY))


def unapplied(key: str, value: object, origin: str) -> str | None:
    """A warning if `key` seems to change what the samples mean, in a way that is not defined."""
    name, text = folded(key.rpartition(":")[2]), str(value).strip().lower()
    is_scale, is_count = "scal" in name, "channel" in name
    if not _MEANING_KEY.fullmatch(name) or text in _NEUTRAL:
        return None
    if (is_scale or is_count) and re.fullmatch(r"1(\.0*)?", text):
        return None
    if is_scale:
        effect = "Levels are relative to the full scale of the format"
    elif is_count:
        effect = "If they are receivers, state core:num_channels in SigMF metadata"
    elif "offset" in name:
        effect = "If it moves the centre frequency, give --freq"
    else:
        effect = "If the spectrum is mirrored, give --swap-iq"
    return f"{origin} has {key:.60} = {value!s:.40}, which is not applied. {effect}"


def settle_rate(given: float | None, claims: list[Claim], warn: Warn) -> Settled:
    if given is not None or not claims:
        return _given(given, claims)
    best, *others = sorted(claims, key=lambda claim: not claim.is_certain)
    for other in others:
        if not _agree(best, other, _RATE_TOLERANCE * best.value):
            _dispute(best, other, "sample rate", "--rate", warn)
    return Settled(best.value, best.origin)


def settle_frequency(
    given: float | None, claims: list[Claim], rate: float | None, is_real: bool, warn: Warn
) -> Settled:
    if given is not None or not claims:
        return _given(given, claims)
    # Below the rate, a number can as well be a tone, a bandwidth or the rate itself.
    lowest = math.inf if is_real else (1 + _RATE_TOLERANCE) * (rate or _HIGHEST_RATE)
    likely = [claim for claim in claims if claim.is_certain or claim.value > lowest]
    if not likely:
        return Settled(None, f"{claims[0]}, which may not be the centre: give --freq if it is")
    best, *others = sorted(likely, key=lambda claim: not claim.is_certain)
    for other in others:
        if not other.value or _agree(best, other):
            continue
        if unwrapped := _unwrapped(best, other):
            best = unwrapped
        elif not other.is_certain and abs(best.value - other.value) <= (rate or 0) / 2:
            best = best._replace(origin=f"{best.origin}; {other}, which is in the band")
        else:
            _dispute(best, other, "centre frequency", "--freq", warn)
    return Settled(best.value, best.origin)


def _given(given: float | None, claims: list[Claim]) -> Settled:
    if given is None:
        return Settled(None, "")
    differing = (f"; {claim}" for claim in claims if claim.value != given)
    return Settled(given, GIVEN + next(differing, ""))


def _agree(one: Claim, other: Claim, tolerance: float = 0.0) -> bool:
    return abs(one.value - other.value) < max(one.precision, other.precision, tolerance, 1.0)


def _unwrapped(narrow: Claim, other: Claim) -> Claim | None:
    turns = round((other.value - narrow.value) / narrow.wraps_at)
    if turns < 1:
        return None
    origin = f"{other.origin}; {narrow}, because its 32 bits have wrapped"
    whole = Claim(narrow.value + turns * narrow.wraps_at, origin)
    return whole if _agree(whole, other) else None


def _dispute(best: Claim, other: Claim, quantity: str, option: str, warn: Warn) -> None:
    if other.is_certain and best.value:  # some recorders write zero when they do not know
        raise InputError(f"for the {quantity}, {best} but {other}. Settle it with {option}")
    warn(f"for the {quantity}, {best} but {other}. The first is used: {option} changes that")
