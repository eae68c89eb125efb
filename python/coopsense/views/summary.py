# SPDX-License-Identifier: GPL-3.0-or-later
"""What a view says of the estimate and its bands, worked out without Qt."""

import math
from collections import defaultdict

import numpy as np

from ..core.interval import utc
from ..core.spectrum import Spectrum
from ..core.text import counted, hertz
from ..core.units import in_decibels
from .feed import Frame
from .levels import density_unit, nmse_text
from .readout import averaging_text, frequency_number, frequency_text, hearers_text, width_text

MOST_BANDS_LISTED = 200


def band_lines(frame: Frame, span: tuple[float, float] = (-np.inf, np.inf)) -> list[str]:
    """The occupied bands in order of frequency. Of too many, the clearest in `span` (Hz)."""
    spectrum, occupancy, settings = frame.spectrum, frame.occupancy, frame.settings
    if spectrum is None or occupancy is None:
        return []
    listed = occupied = occupancy.occupied
    if len(occupied) > MOST_BANDS_LISTED:
        in_view = [band for band in occupied if band.low < span[1] and band.high > span[0]]
        # By margin, since pooled power would rank last a user that only one sensor hears.
        in_view.sort(key=lambda band: -max([band.margin_db, *band.heard_by.values()]))
        listed = tuple(sorted(in_view[:MOST_BANDS_LISTED], key=lambda band: band.low))
    lines = [] if listed else ["None"]
    for band in listed:
        lines.append(" to ".join(frequency_number(spectrum, hz) for hz in (band.low, band.high)))
        if band.heard_by:
            lines.append(f"  {hearers_text(band, occupancy.names)}")
    if len(occupied) > len(listed):
        lines.append(f"and {len(occupied) - len(listed):,} more: zoom in to list them")
    unknown: defaultdict[str, float] = defaultdict(float)
    for band in occupancy.unknown:
        unknown[band.reason] += band.high - band.low
    lines += [f"Unknown, {width_text(spectrum, hz)}: {why}" for why, hz in unknown.items()]
    if math.isfinite(floor := in_decibels(occupancy.noise_floor) + settings.offset_db):
        lines.append(f"Floor {floor:.1f} {density_unit(spectrum, settings.calibrated)}")
    return lines


def event_lines(frame: Frame) -> list[str]:
    """The latest events, newest first."""
    if (spectrum := frame.spectrum) is None:
        return []
    lines = []
    for event in sorted(frame.events, key=lambda event: -event.start):
        when = f"{utc(event.start)[11:21]} UTC" if event.interval.known else f"{event.start:.1f} s"
        lasting = "still on" if event.ongoing else f"for {event.interval.duration:.3g} s"
        edges = f"{frequency_number(spectrum, event.low)} to {frequency_text(spectrum, event.high)}"
        lines.append(f"{when}, {lasting}{', NEW' * event.new}")
        lines.append(f"  {edges}, {event.level_db:+.0f} dB")
    return lines


def spectrum_facts(frame: Frame) -> list[str]:
    spectrum, settings = frame.spectrum, frame.settings
    plan = spectrum.plan if spectrum else frame.status.plan if frame.status else None
    facts = [str(plan)] if plan else []
    if frame.averaging is not None:
        facts.append(f"Averaging {averaging_text(frame.averaging)}")
    if spectrum is None:
        return facts
    window = "" if spectrum.window == "none" else f", {spectrum.window} window"
    width = f" of {hertz(spectrum.bin_width, 4)}" if spectrum.rate_known else ""
    facts += [f"Method {spectrum.method}{window}", counted(len(spectrum.psd), "bin") + width]
    if ages := [part.age for part in spectrum.parts if math.isfinite(part.age)]:
        facts.append(f"{counted(len(ages), 'tuning')}, up to {max(ages):.1f} s old")
    if unmeasured := np.count_nonzero(np.isnan(spectrum.psd)):
        facts.append(f"{counted(unmeasured, 'bin')} not measured")
    if math.isfinite(power := in_decibels(spectrum.power) + settings.offset_db):
        facts.append(f"Total power {power:.1f} {'dBm' if settings.calibrated else 'dBFS'}")
    facts += filter(None, [nmse_text(spectrum, frame.reference), spectrum.scale])
    if not spectrum.parts and has_centre_spike(spectrum):
        facts.append("The spike at the center may be a radio's DC offset: try Remove DC")
    return facts


def has_centre_spike(spectrum: Spectrum) -> bool:
    """Whether the centre bin is a peak, and clearly 6 dB above the bins past its main lobe."""
    centre, psd, margin = len(spectrum.psd) // 2, spectrum.psd, spectrum.margin
    if centre < 8 or psd[centre] < psd[centre - 1 : centre + 2].max():
        return False
    beside = centre + np.array([-5, -4, 4, 5])
    return bool(psd[centre] - margin[centre] > 4 * max((psd + margin)[beside].max(), 0))
