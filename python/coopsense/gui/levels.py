# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrum in decibels, as every view draws it."""

from dataclasses import dataclass

import numpy as np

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


def density_label(spectrum: Spectrum, calibrated: bool = False) -> str:
    unit = "dBm" if calibrated else "dBFS"
    return f"Density ({unit}/Hz)" if spectrum.rate_known else f"Density ({unit} per cycle/sample)"
