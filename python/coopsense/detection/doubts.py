# SPDX-License-Identifier: GPL-3.0-or-later
"""What stands in the way of calling a bin free. Each function marks bins, as [row, bin].

"Free" claims that a steady signal 10 dB over the floor would have been seen in any one bin. So
would one of 1/32 of the span that is as strong as the span's mean: in noise, that is the same
signal when it is on for a tenth of the time.
"""

import numpy as np

from ..core.distributions import normal_quantile
from ..core.spectrum import Spectrum
from .arrays import joined, moving_mean
from .evidence import Evidence
from .floor import TINY
from .noise import judged

FREE_LEVEL, FREE_WIDTH = 10.0, 1 / 32
SEEN, SURELY_SEEN = normal_quantile(0.1), 7.0  # standard errors over the threshold, and the floor
DYNAMIC_RANGE = 1e8  # a floor so far below the mean density is a stop band: no converter has that
# Empirical. A stretch is suspect at so many standard errors and this share of the mean density,
# and unsteady if it scatters by so many times the error of noise, and this share of the floor.
SUSPECT, SUSPECT_LEVEL = 3.0, 0.4
UNSTEADY, UNSTEADY_RUNS, UNSTEADY_LEVEL = 1.45, 1.8, 0.1  # the second is for a duty cycle


def deaf(evidence: Evidence) -> np.ndarray:
    least = evidence.floor.ceiling + evidence.stderr - TINY
    return evidence.floor.deaf | (DYNAMIC_RANGE * least <= evidence.mean_density)


def errors_too_wide(evidence: Evidence, threshold: np.ndarray, quiet: np.ndarray) -> np.ndarray:
    """For as many rows as `threshold` has. `quiet` are the bins in which nothing was found."""
    rows, width = slice(len(threshold)), _width(evidence)
    stderr, scale = evidence.stderr[rows], evidence.mean_density[rows] + TINY
    excess, errors = evidence.excess[:1] / scale[:1], stderr / scale
    usual = np.median(errors[:, evidence.judged] if evidence.parts else errors, 1, keepdims=True)
    too_short = SURELY_SEEN * usual * np.sqrt(evidence.noise.share(width)[rows]) > 1
    wide = threshold + SEEN * stderr > (1 + FREE_LEVEL) * evidence.floor.ceiling[rows]
    # Nor may what is there be nearly enough to be seen. A burst swells its own bins' errors.
    errors = np.minimum(errors[:1], 1.2 * usual[:1])
    for bins in (width // 3 | 1, width):
        limit = SUSPECT * errors * np.sqrt(evidence.noise.share(bins)[:1])
        wide[:1] |= moving_mean(excess * quiet, bins) > np.maximum(limit, SUSPECT_LEVEL)
    # Stretches that can only just be judged would flicker from bin to bin.
    wide = _widened(wide & quiet, width) | (moving_mean(wide * quiet * 1.0, 8 * width + 1) > 0.15)
    # A weak band's edges are uncertain.
    wide[:1] |= quiet & joined(~quiet, ~quiet | (np.minimum(excess / 2, errors) > 0.1))
    return wide | too_short


def unsteady(spectrum: Spectrum, evidence: Evidence, quiet: np.ndarray) -> np.ndarray:
    """A burst makes its bins scatter more than the errors under noise alone explain."""
    null = np.maximum(judged(spectrum)[1], 1e-9 * evidence.mean_density[0] + TINY)
    ratios, width = np.nan_to_num(spectrum.stderr / null, nan=1), _width(evidence)
    usual = np.partition(ratios, len(ratios) // 8)[len(ratios) // 8]  # high beside a loud sensor
    ratios = np.where(quiet, np.minimum(ratios / max(usual, 1), 3), 1)
    limit = UNSTEADY_RUNS if np.isinf(spectrum.errors.stderr_dof) else UNSTEADY
    marks = moving_mean(ratios, width // 2 | 1) > limit
    return _widened(marks & (spectrum.stderr > UNSTEADY_LEVEL * evidence.floor.ceiling[:1]), width)


def _width(evidence: Evidence) -> int:
    return 2 * round(FREE_WIDTH * evidence.bins_of_a_tuning / 2) + 1


def _widened(marks: np.ndarray, width: int) -> np.ndarray:
    return moving_mean(marks * 1.0, width) > 0.5 / width if marks.any() else marks
