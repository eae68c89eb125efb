# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view's numbers, in words."""

import math
from bisect import bisect
from collections.abc import Mapping

from ..core.spectrum import Spectrum
from ..core.text import hertz
from ..detection.bands import UNKNOWN, Band
from ..detection.detector import Occupancy
from .feed import Frame
from .levels import bin_at, decibels, density_unit, frequency_scale, levels

MOST_HEARERS = 50


def frequency_number(spectrum: Spectrum, hz: float) -> str:
    """In the unit of the axis, with the digits that tell one bin from the next."""
    scale, _ = frequency_scale(spectrum)
    places = max(math.ceil(-math.log10(spectrum.bin_width / scale)), 0)
    return f"{hz / scale:.{places}f}"


def frequency_text(spectrum: Spectrum, hz: float) -> str:
    return f"{frequency_number(spectrum, hz)} {frequency_scale(spectrum)[1]}"


def width_text(spectrum: Spectrum, hz: float) -> str:
    return hertz(hz, 5) if spectrum.rate_known else f"{hz:.4g} cycles per sample"


def averaging_text(seconds: float) -> str:
    return f"the last {seconds:g} s" if seconds else "everything so far"


def hearers_text(band: Band, names: Mapping[int, str]) -> str:
    """Who hears a band, in order of index, with each one's margin over its own threshold."""
    heard = sorted(band.heard_by.items())
    named = [f"{names.get(i, f'sensor {i}')} (+{db:.0f} dB)" for i, db in heard[:MOST_HEARERS]]
    more = f" and {len(heard) - len(named):,} more" if len(heard) > len(named) else ""
    return f"heard by {', '.join(named)}{more}{', now gone' * band.outdated}" if heard else ""


def band_at(occupancy: Occupancy, hz: float) -> Band:
    bands = occupancy.bands
    place = bisect(bands, hz, key=lambda band: band.low) - 1
    within = place >= 0 and hz < bands[place].high
    return bands[place] if within else Band(hz, hz, UNKNOWN, reason="cropped")


def state_text(band: Band) -> str:
    if band.sensitivity_db is not None and math.isfinite(band.sensitivity_db):
        return f"free (down to {band.sensitivity_db:+.0f} dB from the floor)"
    return f"{band.state} ({band.reason})" if band.reason else band.state


def level_text(frame: Frame, at: int) -> str:
    """The level of bin `at`, with its interval."""
    spectrum, shown = frame.spectrum, frame.levels
    assert spectrum and shown
    unit = density_unit(spectrum, frame.settings.calibrated)
    if math.isfinite(shown.high[at]):
        interval = f" ({shown.low[at]:.1f} to {shown.high[at]:.1f})"
        return f"{shown.estimate[at]:.1f} {unit}{interval * int(shown.high[at] > shown.low[at])}"
    if math.isfinite(shown.upper_limit[at]):
        return f"below {shown.upper_limit[at]:.1f} {unit}"
    return "no power" if math.isfinite(spectrum.psd[at]) else "not measured"


def cursor_text(frame: Frame, hz: float) -> str:
    """What is known of the bin at `hz`."""
    spectrum, settings = frame.spectrum, frame.settings
    if spectrum is None:
        return ""
    at = bin_at(spectrum, hz)
    centre = spectrum.frequencies[at]
    others = {}
    if reference := frame.reference:
        others["reference"] = float(decibels(reference.psd[bin_at(reference, centre)]))
    if own := frame.sensor_spectrum:
        level = levels(own).estimate[bin_at(own, centre)]
        others[f"sensor {settings.sensor}"] = float(level)
    for name, hold in (("max", frame.max_hold), ("min", frame.min_hold)):
        if hold is not None:
            others[name] = hold[at]
    extras = [
        f"{name} {db + settings.offset_db:.1f}" for name, db in others.items() if math.isfinite(db)
    ]
    if found := frame.occupancy:
        band = band_at(found, centre)
        if math.isfinite(spectrum.psd[at]):
            extras += filter(None, [state_text(band), hearers_text(band, found.names)])
    ages = [part.age for part in spectrum.parts if part.first <= at < part.end]
    extras += [f"{age:.1f} s old" for age in ages if math.isfinite(age)]
    level = "fused " * bool(own) + level_text(frame, at)
    return "    ".join([frequency_text(spectrum, centre), level, *extras])
