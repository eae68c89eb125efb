# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels, as a raster or as a list with names."""

import math
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any, NamedTuple

from .errors import InputError
from .units import parse_hertz

MAX_CHANNELS = 100_000


class Channel(NamedTuple):
    """From `low` to `high`, in Hz."""

    low: float
    high: float
    name: str = ""


def parse_channels(value: Any, what: str = "channels", points: bool = False) -> tuple[Channel, ...]:
    """Channels in ascending order.

    Args:
        value: Text with commas between items, a list of items, or a dict of them by name. An item
            is "LOW:HIGH", "NAME=LOW:HIGH", the raster "LOW:HIGH:STEP", or (low, high[, name]).
        points: Whether an item may be one frequency.

    >>> [each.high for each in parse_channels("1M:1.2M:100k")]
    [1100000.0, 1200000.0]
    >>> parse_channels("ISM=433.05M:434.79M")
    (Channel(low=433050000.0, high=434790000.0, name='ISM'),)
    """
    if isinstance(value, dict):
        items = [(item, str(name)) for name, item in value.items()]
    elif isinstance(value, str):
        items = [(item, "") for item in value.split(",") if item.strip()]
    else:
        listed = value if isinstance(value, Iterable) else [] if value is None else [value]
        items = [(item, "") for item in listed]
    found: list[Channel] = []
    for item, name in items:
        found += _channels(item, name, what, points, MAX_CHANNELS - len(found))
    return tuple(sorted(found))


def _channels(item: Any, name: str, what: str, points: bool, most: int) -> Iterator[Channel]:
    if isinstance(item, str):
        label, _, text = item.rpartition("=")
        name, numbers = label.strip() or name, text.split(":")
    else:
        numbers = list(item) if isinstance(item, Iterable) else [item]
        if len(numbers) == 3 and not isinstance(numbers[2], Real):
            name = str(numbers.pop())
    if not 2 - points <= len(numbers) <= 3:
        raise InputError(f"{what} takes LOW:HIGH, NAME=LOW:HIGH or LOW:HIGH:STEP, not {item!r:.40}")
    low, *rest = (parse_hertz(number, f"a frequency in {what}") for number in numbers)
    high = rest[0] if rest else low
    if high < low or (high == low and not points):
        raise InputError(f"in {what}, the low edge must be below the high one: {item!r:.40}")
    if len(rest) < 2:
        count, step = 1.0, 0.0
    elif 0 < (step := rest[1]) <= (high - low) * (1 + 1e-6):
        count = (high - low) / step + 1e-6
    else:
        raise InputError(f"in {what}, the step must be above 0 and fit the range: {item!r:.40}")
    if count >= most + 1:
        raise InputError(f"{what} has more than the limit of {MAX_CHANNELS:,} channels")
    if not step:
        yield Channel(low, high, name)
        return
    places = 9 - math.floor(math.log10(step))  # so that 0.1 + 0.2 is 0.3
    for number in range(int(count)):
        edges = (round(low + n * step, places) for n in (number, number + 1))
        yield Channel(next(edges), next(edges), name and f"{name}{number + 1}")
