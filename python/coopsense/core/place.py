# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor's position, and its scale in dBm."""

from collections.abc import Sized
from typing import Any

import numpy as np

from .errors import InputError
from .units import parse_hertz, parse_number

Scale = tuple[tuple[float, float], ...]
MOST_SCALE_POINTS = 256


def checked_position(position: Any, name: str = "the position") -> tuple[float, float]:
    """Latitude and longitude in degrees, from a pair or from text.

    >>> checked_position("52.0, -4.37")
    (52.0, -4.37)
    """
    parts = position.split(",") if isinstance(position, str) else np.ravel(position).tolist()
    if len(parts) == 2:
        latitude, longitude = (parse_number(part, name) for part in parts)
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    raise InputError(
        f"{name} must be latitude and longitude in degrees, like 52.0,4.37, not {position!s:.60}"
    )


def checked_scale(scale: Any, name: str = "the scale") -> Scale:
    """The dBm at full scale: one number, pairs of Hz and dBm, or either as text.

    >>> checked_scale(-12), checked_scale("1G:-9,100M:-12")
    (((0.0, -12.0),), ((100000000.0, -12.0), (1000000000.0, -9.0)))
    """
    if isinstance(scale, str) and ":" in scale:
        scale = [pair.split(":") for pair in scale.split(",")]
    elif not np.iterable(scale) or isinstance(scale, str):
        scale = [(0, scale)]
    if len(scale) > MOST_SCALE_POINTS or any(
        not isinstance(p, Sized) or len(p) != 2 for p in scale
    ):
        raise InputError(
            f"{name} must be one number, or up to {MOST_SCALE_POINTS} pairs like 100M:-12,1G:-9"
        )
    pairs = sorted((parse_hertz(hz, name), parse_number(dbm, name)) for hz, dbm in scale)
    if len(dict(pairs)) < len(pairs) or any(abs(dbm) > 200 for _, dbm in pairs):
        raise InputError(f"{name} needs one level for each frequency, from -200 to 200 dBm")
    return tuple(pairs)


def checked_site(position: Any, scale: Any) -> dict[str, Any]:
    """Those two fields of a sensor's record. None or an empty one is not known."""
    return {
        "position": checked_position(position) if _given(position) else None,
        "scale": checked_scale(scale) if _given(scale) else (),
    }


def _given(value: Any) -> bool:
    return len(value) > 0 if isinstance(value, Sized) else value is not None


def milliwatts(scale: Scale, frequencies: Any) -> Any:
    """The power of full scale. It is linear in dB between the points, and level beyond them."""
    hertz, dbm = np.transpose(scale)
    return 10 ** (np.interp(frequencies, hertz, dbm) / 10)
