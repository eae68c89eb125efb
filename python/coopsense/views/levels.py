# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrum in decibels, as every view draws it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.report import Tuning
from ..core.spectrum import Spectrum
from ..core.text import frequency_unit

MOST_DECIBELS_SHOWN = 120


def decibels(power: np.ndarray) -> np.ndarray:
    """10 log10, with NaN where there is nothing to take it of."""
    return 10 * np.log10(np.where((power > 0) & (power < np.inf), power, np.nan))


@dataclass(frozen=True)
class Levels:
    """Each bin has either an estimate with a 95% interval, or an upper limit. The rest is NaN."""

    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    upper_limit: np.ndarray

    @property
    def trace(self) -> np.ndarray:
        """The estimate, or else the upper limit. NaN where there is no power or no measurement."""
        return np.fmax(self.estimate, self.upper_limit)


def levels(spectrum: Spectrum, offset_db: float = 0.0) -> Levels:
    """A bin whose interval reaches zero cannot be told from nothing, and becomes an upper limit."""
    psd, margin, clear = spectrum.psd, spectrum.margin, ~spectrum.is_upper_limit

    def shown(power: np.ndarray, where: np.ndarray) -> np.ndarray:
        return np.where(where, decibels(power) + offset_db, np.nan)

    return Levels(
        shown(psd, clear),
        shown(spectrum.lower_limit, clear),
        shown(psd + margin, clear),
        shown(np.maximum(psd, 0) + margin, ~clear),
    )


def frequency_scale(spectrum: Spectrum) -> tuple[float, str]:
    """What to divide frequencies by, and the unit that gives."""
    if not spectrum.rate_known:
        return 1.0, "cycles per sample"
    # Gigahertz would leave a band of a few megahertz to the last decimals.
    return frequency_unit(min(float(np.abs(spectrum.frequencies[[0, -1]]).max()), 1e6))


def frequency_axis(spectrum: Spectrum) -> tuple[float, str]:
    """What to divide frequencies by, and the axis label."""
    scale, unit = frequency_scale(spectrum)
    return scale, f"Frequency ({unit})"


def density_unit(spectrum: Spectrum | None, calibrated: bool = False) -> str:
    unit = "dBm" if calibrated or (spectrum and spectrum.unit == "dBm") else "dBFS"
    return f"{unit} per cycle/sample" if spectrum and not spectrum.rate_known else f"{unit}/Hz"


def density_label(spectrum: Spectrum | None, calibrated: bool = False) -> str:
    return f"Density ({density_unit(spectrum, calibrated)})"


def tuning_of(spectrum: Spectrum) -> Tuning:
    return Tuning(spectrum.sample_rate, spectrum.center_freq)


def band_edges(spectrum: Spectrum, crop: float = 0.0) -> tuple[float, float]:
    """In Hz, from the first bin's lower edge to the last one's upper, less `crop` at each end."""
    inset = crop * spectrum.sample_rate - spectrum.bin_width / 2
    return float(spectrum.frequencies[0] + inset), float(spectrum.frequencies[-1] - inset)


def bins_between(spectrum: Spectrum, low: float, high: float) -> slice:
    """The bins that reach into a range of Hz. There is always one."""
    count, half = len(spectrum.psd), spectrum.bin_width / 2
    start = min(int(np.searchsorted(spectrum.frequencies, low - half, "right")), count - 1)
    return slice(start, max(int(np.searchsorted(spectrum.frequencies, high + half)), start + 1))


def bin_at(spectrum: Spectrum, hz: float) -> int:
    return int(bins_between(spectrum, hz, hz).start)


def pooled(values: np.ndarray, columns: int, keep: Any = np.fmax) -> np.ndarray:
    """At most `columns` values, each the extreme of its neighbours, so that no peak is lost."""
    count = values.shape[-1]
    if count <= columns:
        return values
    return keep.reduceat(values, np.arange(columns) * count // columns, axis=-1)


def steady_range(
    heights: np.ndarray, current: tuple[float, float] | None
) -> tuple[float, float] | None:
    """A range of decibels that holds `heights`. It stays `current` for as long as that will do.

    >>> steady_range(np.array([-71.0, -52.0]), None)
    (-75.0, -45.0)
    """
    heights = heights[np.isfinite(heights)]
    if not heights.size:
        return current
    top = float(heights.max())
    bottom = max(float(heights.min()), top - MOST_DECIBELS_SHOWN)
    if current and 1 <= bottom - current[0] < 12 and 1 <= current[1] - top < 12:
        return current
    return 5.0 * math.floor((bottom - 2) / 5), 5.0 * math.ceil((top + 3) / 5)


def regridded(density: np.ndarray, bins: int) -> np.ndarray:
    """The mean of a periodic density over each of `bins` bins, centred as a DFT's are.

    >>> regridded(np.array([0.0, 0.0, 4.0, 0.0]), 2)
    array([0., 2.])
    """
    if len(density) == bins:
        return density
    count = len(density)
    # Cut at the edges of both grids, in units that make them whole. The outermost bins wrap round.
    # Differences of a running sum would lose a floor that is far below a peak.
    old = (2 * (np.arange(-count, 2 * count + 1) - count // 2) - 1) * bins
    new = (2 * (np.arange(bins + 1) - bins // 2) - 1) * count
    cuts = np.union1d(new, old[(old > new[0]) & (old < new[-1])])
    source, target = (np.searchsorted(edges, cuts[:-1], "right") - 1 for edges in (old, new))
    return np.bincount(target, density[source % count] * np.diff(cuts)) / (2 * count)


def on_bins_of(spectrum: Spectrum, reference: Spectrum | None) -> Spectrum | None:
    """`reference` averaged over each bin of `spectrum`. None if coarser or of another band."""
    if reference is None or spectrum.has_bins_of(reference):
        return reference
    bins = len(spectrum.psd)
    if len(reference.psd) < bins or not tuning_of(spectrum).matches(tuning_of(reference)):
        return None
    psd, unknown = regridded(reference.psd, bins), np.full(bins, np.nan)
    return Spectrum(spectrum.frequencies, psd, unknown, *tuning_of(spectrum), reference.method)


def nmse_text(spectrum: Spectrum, reference: Spectrum | None) -> str:
    """'NMSE 0.012', or nothing if the two cannot be compared."""
    same = on_bins_of(spectrum, reference)
    nmse = spectrum.nmse(same) if same else math.nan
    return "" if math.isnan(nmse) else f"NMSE {nmse:.2g}"


def reference_name(reference: Spectrum) -> str:
    if reference.method == "true":
        return "True spectrum"
    share = reference.plan.compression if reference.plan else 1
    return "Full-rate estimate" if share == 1 else "Reference"
