# SPDX-License-Identifier: GPL-3.0-or-later
"""Two estimators to copy. From this folder: coopsense estimate FILE --method estimators:nnls"""

import numpy as np
from gnuradio.coopsense import Measured
from scipy import optimize


def bartlett(measured: Measured) -> np.ndarray:
    """The correlogram with a triangular lag window."""
    taper = 1 - np.arange(len(measured.lags)) / len(measured.lags)
    return measured.transform(taper * measured.lags)


def nnls(measured: Measured) -> np.ndarray:
    """The non-negative density whose lags are nearest to the measured ones. It needs no taper."""
    bins = len(measured.frequencies)
    k = np.arange(bins // 2 + 1)  # on this grid, the higher lags would repeat these
    weights = np.sqrt(measured.counts[k])
    model = weights[:, None] * np.exp(2j * np.pi * np.outer(k, measured.frequencies)) / bins
    wanted = weights * measured.lags[k]
    return optimize.nnls(np.vstack([model.real, model.imag]), np.r_[wanted.real, wanted.imag])[0]
