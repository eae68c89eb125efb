# SPDX-License-Identifier: GPL-3.0-or-later
"""How the live view draws."""

from dataclasses import dataclass
from typing import Any

from ..core.errors import InputError
from ..core.limits import finite_number, positive_number

MAX_CROP = 0.45
MAX_CALIBRATION_DB = 200.0
FAR_DB = 1000.0  # beyond any level that float32 samples can give


@dataclass(frozen=True)
class Settings:
    """The options of `spectrum_sink` that concern the view, checked."""

    title: str = ""
    calibration_db: float | None = None
    y_range: tuple[float, float] | None = None
    color_range: tuple[float, float] | None = None
    crop: float = 0.0
    error_band: bool = True
    max_hold: bool = False
    min_hold: bool = False
    waterfall: bool = True
    panel: bool = True
    history: float = 20.0
    frame_rate: float = 20.0
    stale_after: float = 3.0
    sensor: int | None = None  # whose own spectrum to overlay
    join: str = ""  # the command with which a sensor joins

    def __post_init__(self) -> None:
        object.__setattr__(self, "title", str(self.title))
        if self.calibration_db is not None:
            checked_calibration(self.calibration_db)
        for name in ("y_range", "color_range"):
            if (pair := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checked_range(pair, name))
        if finite_number(self.crop, "crop", 0) > MAX_CROP:
            raise InputError(
                f"crop is the fraction cut from each edge, at most {MAX_CROP}, not {self.crop}"
            )
        finite_number(self.history, "history", 1)
        finite_number(self.frame_rate, "frame_rate", 1)
        positive_number(self.stale_after, "stale_after")

    @property
    def offset_db(self) -> float:
        return self.calibration_db or 0.0

    @property
    def calibrated(self) -> bool:
        return self.calibration_db is not None


def checked_calibration(db: object) -> float:
    return _checked_level(db, "calibration_db", MAX_CALIBRATION_DB)


def _checked_level(db: object, name: str, most: float) -> float:
    if abs(level := finite_number(db, name)) > most:
        raise InputError(f"{name} must be from {-most:g} to {most:g} dB, not {level:g}")
    return level


def _checked_range(pair: Any, name: str) -> tuple[float, float]:
    try:
        low, high = pair
    except (TypeError, ValueError):
        raise InputError(f"{name} must be (low, high) or None, not {pair!r:.40}") from None
    low, high = (_checked_level(db, name, FAR_DB) for db in (low, high))
    if low >= high:
        raise InputError(f"{name} must go from low to high, not from {low:g} to {high:g}")
    return low, high
