# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's passband, from a sweep with no antenna, and reports with it divided out."""

import math
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.report import Report
from ..core.spectrum import Spectrum
from ..core.text import hertz
from ..detection.floor import estimate_floor

# A filter's response is smooth. Fitting one keeps the baseline's noise out of later sweeps.
DEGREE = 8


def passband(baseline: Spectrum, sample_rate: float, bins: int) -> np.ndarray:
    """The power gain in each bin of one tuning, which is 1 at its centre.

    It is the median of the floors of the baseline's tunings, so a spur does not count.
    """
    width = sample_rate / bins
    if not baseline.parts or not math.isclose(baseline.bin_width, width, rel_tol=1e-5):
        raise InputError(
            f"the baseline must be a sweep in the same bins of {hertz(width, 4)}: "
            "make it with the same sample rate and bins, and no antenna"
        )
    levels = np.full((len(baseline.parts), bins), np.nan)
    for row, (first, end, center, _) in zip(levels, baseline.parts, strict=True):
        start = round((baseline.frequencies[first] - center) / width) + bins // 2
        psd = baseline.psd[first:end]
        if (psd > 0).all() and 0 <= start <= bins - len(psd):
            (floor,) = (
                estimate_floor(psd, np.nan_to_num(baseline.stderr[first:end])).level + 0 * psd
            )
            row[start : start + len(psd)] = np.log(floor / np.median(floor))
    known = np.flatnonzero(np.isfinite(levels).any(axis=0))
    if len(known) < 4 * DEGREE:
        raise InputError("the baseline has too few measured bins: sweep a wider band for it")
    curve = np.polynomial.Chebyshev.fit(known, np.nanmedian(levels[:, known], axis=0), DEGREE)
    logs = curve(np.clip(np.arange(bins), known[0], known[-1]))
    return np.exp(logs - logs[bins // 2])


def flattened(report: Report, gains: np.ndarray) -> Report:
    """A duty cycle's report, as a flat receiver would have made it. Row 1 holds squared powers."""
    return replace(report, sums=report.sums / np.array([gains, gains**2]))
