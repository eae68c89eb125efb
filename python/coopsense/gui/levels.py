# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrum in decibels, as every view draws it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.report import Tuning
from ..core.spectrum import Spectrum
from ..core.text import frequency_unit

STANDARD_ERRORS_IN_95_PERCENT = 1.96


def decibels(power: np.ndarray) -> np.ndarray:
    """10 log10, with NaN where there is nothing to take it of."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))


@dataclass(frozen=True)
class Levels:
    """Each bin has either an estimate with a 95% interval, or an upper limit. The rest is NaN."""

    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    upper_limit: np.ndarray


def levels(spectrum: Spectrum, offset_db: float = 0.0) -> Levels:
    """A bin whose interval reaches zero cannot be told from nothing, and becomes an upper limit."""
    psd = spectrum.psd
    margin = STANDARD_ERRORS_IN_95_PERCENT * np.nan_to_num(spectrum.stderr)
    clear = psd > margin

    def shown(power: np.ndarray, where: np.ndarray) -> np.ndarray:
        return np.where(where, decibels(power) + offset_db, np.nan)

    return Levels(
        shown(psd, clear),
        shown(psd - margin, clear),
        shown(psd + margin, clear),
        shown(np.maximum(psd, 0) + margin, ~clear),
    )


def frequency_axis(spectrum: Spectrum) -> tuple[float, str]:
    """What to divide frequencies by, and the axis label."""
    if not spectrum.rate_known:
        return 1.0, "Frequency (cycles per sample)"
    # Gigahertz would leave a band of a few megahertz to the last decimals.
    scale, unit = frequency_unit(min(float(np.abs(spectrum.frequencies).max()), 1e6))
    return scale, f"Frequency ({unit})"


def density_unit(spectrum: Spectrum | None, calibrated: bool = False) -> str:
    unit = "dBm" if calibrated else "dBFS"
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


def pooled(values: np.ndarray, columns: int, keep: Any = np.fmax) -> np.ndarray:
    """At most `columns` values, each the extreme of its neighbours, so that no peak is lost."""
    if len(values) <= columns:
        return values
    return keep.reduceat(values, np.arange(columns) * len(values) // columns)
