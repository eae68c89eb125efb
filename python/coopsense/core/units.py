# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as people type and read them: 2.4M, 433.92MHz, 2e6, 500ms."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from .errors import InputError
from .limits import finite_number, positive_number

_QUANTITY = re.compile(r"([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*(.*)", re.ASCII)

# Nobody tunes in millihertz, so "m" is mega in any case, as it is for rtl_sdr.
_PREFIXES = {"": "1", "k": "1e3", "m": "1e6", "g": "1e9"}
_HERTZ = {
    prefix + unit: scale
    for prefix, scale in _PREFIXES.items()
    for unit in ("", "hz", "sps", "s/s", "sa/s")
}
_SAMPLES = {
    prefix + space + unit: scale
    for prefix, scale in _PREFIXES.items()
    for space in ("", " ")
    for unit in ("sample", "samples")
}
_SECONDS = {"": "1", "s": "1", "sec": "1", "ms": "1e-3", "us": "1e-6", "µs": "1e-6"}
_SECONDS |= {"ns": "1e-9", "min": "60", "h": "3600"}


class Span(NamedTuple):
    """A length of signal, in seconds or in samples."""

    amount: float
    in_samples: bool = False

    def samples(self, sample_rate: float | None, name: str) -> int:
        if self.in_samples or not self.amount:
            return int(self.amount)
        if sample_rate is None:
            raise InputError(
                f"{name} is in seconds, but the sample rate is not known. "
                "Give the rate, or a length such as 1000samples"
            )
        return round(min(self.amount * sample_rate, 2.0**63))


def parse_number(value: object, name: str = "the value") -> float:
    """A finite number with no unit. A leading zero does not make it octal.

    >>> parse_number("2e6"), parse_number("010")
    (2000000.0, 10.0)
    """
    return _scaled(value, name, {"": "1"}, "a number")


def parse_hertz(value: object, name: str = "the frequency") -> float:
    """A frequency or a sample rate, in Hz.

    >>> [parse_hertz(text) for text in ("2.4M", "250k", "433.92MHz", "2.4 MS/s")]
    [2400000.0, 250000.0, 433920000.0, 2400000.0]
    """
    return _scaled(value, name, _HERTZ, "a number such as 2.4M, 2.4e6, 250k or 433.92MHz")


def parse_rate(value: object, name: str = "the rate") -> float:
    return positive_number(parse_hertz(value, name), name)


def parse_seconds(value: object, name: str = "the time") -> float:
    """A time in seconds, not negative.

    >>> parse_seconds("500ms"), parse_seconds("2min"), parse_seconds(3)
    (0.5, 120.0, 3.0)
    """
    return finite_number(_scaled(value, name, _SECONDS, "a time such as 2, 2s or 500ms"), name, 0)


def parse_whole(value: object, name: str = "the count", prefixes: bool = False) -> int:
    """A whole number. With `prefixes`, 10k is 10,000.

    >>> parse_whole("2e3"), parse_whole("10k", prefixes=True)
    (2000, 10000)
    """
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    number = _decimal(value, name, _PREFIXES if prefixes else {"": "1"}, "a whole number")
    if number != number.to_integral_value():
        raise InputError(f"{name} must be a whole number, not {value!r:.40}")
    return int(number)


def parse_span(value: object, name: str = "the length") -> Span:
    """A length of signal: seconds, unless it ends in "samples".

    >>> parse_span("250ms").samples(1e6, "offset"), parse_span("2k samples").samples(None, "offset")
    (250000, 2000)
    """
    if isinstance(value, Span):
        return value
    expected = "a length such as 2.5 (seconds), 500ms or 1000samples"
    in_samples = isinstance(value, str) and "sample" in value.lower()
    amount = _scaled(value, name, _SAMPLES if in_samples else _SECONDS, expected)
    if in_samples and not amount.is_integer():
        raise InputError(f"{name} must be a whole number of samples, not {value!r:.40}")
    return Span(finite_number(amount, name, 0), in_samples)


def _scaled(value: object, name: str, units: Mapping[str, str], expected: str) -> float:
    number = float(_decimal(value, name, units, expected))
    if not math.isfinite(number):
        raise InputError(f"{name} is too large: {value!r:.40}")
    return number


def _decimal(value: object, name: str, units: Mapping[str, str], expected: str) -> Decimal:
    """Decimal arithmetic, so that 433.92M is exactly the float that 433920000 is."""
    if not isinstance(value, str):
        if isinstance(value, int) and not isinstance(value, bool):
            return Decimal(value)
        return Decimal(finite_number(value, name))
    text = value.strip().lower().replace("\N{MINUS SIGN}", "-")
    match = _QUANTITY.fullmatch(text) if len(text) <= 100 else None
    if not match or match[2] not in units:
        hint = ". Write decimals with a point, and no separator in thousands" if "," in text else ""
        raise InputError(f"{name} must be {expected}, not {value!r:.40}{hint}")
    return Decimal(match[1].replace("_", "")) * Decimal(units[match[2]])


def in_decibels(power: float) -> float:
    """10 log10, or minus infinity where there is no power."""
    return 10 * math.log10(power) if power > 0 else -math.inf
