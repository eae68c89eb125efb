# SPDX-License-Identifier: GPL-3.0-or-later
"""Markers, peak search and the power in a band, worked out without Qt."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.spectrum import Spectrum
from .feed import Frame
from .levels import Levels, band_edges, bin_at, bins_between
from .readout import frequency_text, level_text, width_text

# As on a spectrum analyser: how far the trace must fall beside a peak, for that to count.
PEAK_EXCURSION_DB = 6.0


@dataclass(frozen=True)
class Markers:
    """In Hz, or None for what has not been placed. `origin` is what a delta is taken from."""

    marker: float | None = None
    origin: float | None = None
    band: tuple[float, float] | None = None

    def within(self, spectrum: Spectrum) -> "Markers":
        """Without those that a retune has left outside the spectrum."""
        low, high = band_edges(spectrum)
        marker, origin = (
            hz if hz is not None and low <= hz <= high else None
            for hz in (self.marker, self.origin)
        )
        band = self.band if self.band and self.band[0] < high and self.band[1] > low else None
        return Markers(marker, origin, band)


def peak(frame: Frame, span: tuple[float, float], after: float | None = None) -> float | None:
    """The frequency of the highest peak in `span`, or of the next lower one than at `after`.

    An upper limit is never a peak. After the lowest peak comes the highest again.
    """
    from scipy.signal import find_peaks

    spectrum, shown = frame.spectrum, frame.levels
    if spectrum is None or shown is None:
        return None
    bins = bins_between(spectrum, *span)
    estimate = shown.estimate[bins]
    if np.isnan(estimate).all():
        return None
    floor = np.nanmin(shown.trace[bins])
    heights = np.pad(np.fmax(estimate, floor), 1, constant_values=floor)
    places = find_peaks(heights, prominence=PEAK_EXCURSION_DB)[0] - 1
    if not len(places):
        places = np.array([np.nanargmax(estimate)])
    places = bins.start + places[np.argsort(-estimate[places], kind="stable")]
    rank = 0
    if after is not None:
        rank = int(np.abs(spectrum.frequencies[places] - after).argmin() + 1) % len(places)
    return float(spectrum.frequencies[places[rank]])


def band_power(spectrum: Spectrum, low: float, high: float) -> tuple[float, float, float]:
    """The power from `low` to `high` Hz, its margin, and the Hz of that which were not measured.

    Negative bins count, or the sum would be biased. The bins' errors may be correlated, so their
    margins are added, which gives an interval of at least 95%.
    """
    bins, half = bins_between(spectrum, low, high), spectrum.bin_width / 2
    centres, psd = spectrum.frequencies[bins], spectrum.psd[bins]
    widths = np.maximum(np.minimum(centres + half, high) - np.maximum(centres - half, low), 0)
    known = np.isfinite(psd)
    power, margin = (values[known] @ widths[known] for values in (psd, spectrum.margin[bins]))
    return float(power), float(margin), float(high - low - widths[known].sum())


def marker_texts(frame: Frame, markers: Markers) -> list[str]:
    spectrum, shown = frame.spectrum, frame.levels
    if spectrum is None or shown is None:
        return []
    texts = []
    if markers.marker is not None:
        at = bin_at(spectrum, markers.marker)
        place = frequency_text(spectrum, spectrum.frequencies[at])
        texts.append(f"Marker {place}: {level_text(frame, at)}")
        if markers.origin is not None:
            texts.append(_delta_text(spectrum, shown, bin_at(spectrum, markers.origin), at))
    if markers.band:
        texts.append(_band_text(frame, spectrum, *markers.band))
    return texts


def _delta_text(spectrum: Spectrum, shown: Levels, origin: int, at: int) -> str:
    step = spectrum.frequencies[at] - spectrum.frequencies[origin]
    text = f"Delta {'+' * int(step >= 0)}{width_text(spectrum, step)}"
    rise = np.diff(shown.trace[[origin, at]])[0]
    from_limit, to_limit = np.isfinite(shown.upper_limit[[origin, at]])
    if math.isnan(rise) or (from_limit and to_limit):
        return text
    return f"{text}: {'at least ' if from_limit else 'at most ' if to_limit else ''}{rise:+.1f} dB"


def _band_text(frame: Frame, spectrum: Spectrum, low: float, high: float) -> str:
    power, margin, unmeasured = band_power(spectrum, low, high)
    unit = "dBm" if frame.settings.calibrated else "dBFS"

    def level(linear: float) -> str:
        return f"{10 * math.log10(linear) + frame.settings.offset_db:.1f}"

    if power > margin:
        text = f"{level(power)} {unit}"
        text += f" ({level(power - margin)} to {level(power + margin)})" if margin else ""
    elif power > 0:
        text = f"{level(power)} {unit} (at most {level(power + margin)})"
    else:
        text = f"below {level(margin)} {unit}" if margin else "none"
    if unmeasured > spectrum.bin_width / 100:
        text += f", with {width_text(spectrum, unmeasured)} not measured"
    return f"Power in {width_text(spectrum, high - low)}: {text}"
