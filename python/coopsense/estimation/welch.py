# SPDX-License-Identifier: GPL-3.0-or-later
"""The full-rate estimate that ours is compared with. A duty cycle of 1 measures it."""

import numpy as np

from ..core.errors import InputError
from ..core.report import Report
from ..core.spectrum import Spectrum, frequency_grid
from ..core.windows import Window, overlap_factor, window_name


def welch_spectrum(total: Report, window: Window) -> Spectrum:
    """`scipy.signal.welch(nperseg=bins, detrend=False, return_onesided=False)`, of many records."""
    bins, tuning = total.bins, total.tuning
    if not (segments := total.counts[0, 0]):
        raise InputError(f"the full-rate estimate needs at least {bins} samples in a row")
    psd = np.maximum(total.sums[0, 0], 0) / (segments * tuning.sample_rate)
    stderr = psd * np.sqrt(overlap_factor(window, bins) / segments)
    frequencies = frequency_grid(bins, *tuning)
    return Spectrum(frequencies, psd, stderr, *tuning, "welch", window_name(window))
