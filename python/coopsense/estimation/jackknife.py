# SPDX-License-Identifier: GPL-3.0-or-later
"""Each bin's variance, measured from how the batches scatter. It assumes nothing of the signal.

docs/error-bars.md has the derivation.
"""

from typing import Any, NamedTuple

import numpy as np

from ..core.distributions import interval_widening
from ..installation.loading import load_compiled
from .measurements import Measurements

MOST_ALIASES = 32  # more would add work, and few degrees of freedom
# A variance of 15 degrees of freedom exceeds this multiple of its mean less than once in 10^6.
BEYOND_CHANCE = 4
QUARTILE_TO_MOST = 3  # the same from the lower quartile of such variances, in means of five bins
BINS_APART = 4  # so far, the usual windows leave two bins' errors independent
_TINY = np.finfo(float).tiny


class Estimate(NamedTuple):
    """A linear estimate on ascending bins. Each array may have a first axis of reports.

    Attributes:
        deviations: [batch, bin]: how each batch's deviation moves `values`.
        own: The variance that each bin would get from the signal in and near it, if steady.
        received: The part of `own` that it would get if it held only noise.
        shape: How the variance should differ from bin to bin, apart from a factor.
    """

    values: np.ndarray
    deviations: np.ndarray
    own: np.ndarray
    received: np.ndarray
    shape: np.ndarray | float = 1.0


class Aliases:
    """Statistics of each bin's aliases, along the last axis.

    They are the bins nearest to the frequencies that fold onto it, itself among them.
    """

    def __init__(self, bins: int, block_length: int) -> None:
        self.count = min(block_length, bins, MOST_ALIASES)
        steps = np.arange(self.count) * block_length // self.count
        self._shifts = np.round(steps * bins / block_length).astype(int).tolist()
        self._kernel = load_compiled("_kernel")

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self._kernel.sum_of_shifted(values, self._shifts) / self.count

    def lower_quartile(self, values: np.ndarray) -> np.ndarray:
        return self._kernel.rank_of_shifted(values, self._shifts, self.count // 4)

    def highest(self, values: np.ndarray) -> np.ndarray:
        return -self._kernel.rank_of_shifted(-values, self._shifts, 0)


class MeasuredErrors(NamedTuple):
    """`Fit` has these fields too. Each report has one of each of the last three."""

    variance: np.ndarray
    debiased_variance: np.ndarray
    stderr_dof: np.ndarray
    debiased_dof: np.ndarray
    error_correlation: np.ndarray

    def of(self, row: int | tuple[()] = ()) -> dict[str, Any]:
        """One report's, as arguments of `Fit`."""
        found = {name: each[row] for name, each in self._asdict().items()}
        return {name: each if each.ndim else float(each) for name, each in found.items()}


def measured_errors(estimate: Estimate, data: Measurements, block_length: int) -> MeasuredErrors:
    """Each bin's variance is widened so that 1.96 standard errors make a 95% interval."""
    assert data.weights is not None and data.dof is not None
    dof, aliases = data.dof[..., None], Aliases(estimate.values.shape[-1], block_length)
    variance, one_apart, two_apart, below = _batch_products(estimate, data.weights, aliases)
    correlations = _correlations_of_bins(estimate.deviations, variance)
    shared = _shared_by_neighbours(one_apart, two_apart, variance, aliases, dof)
    # Any more is a burst's coming and going, which is signal and not error.
    bound = _aliasing_errors(variance, below, aliases) + estimate.own
    null = _aliasing_errors(
        QUARTILE_TO_MOST * _with_neighbours(variance), _with_neighbours(below), aliases
    )
    null += BEYOND_CHANCE * estimate.received
    factor = (1 + 2 * shared) * variance.any(axis=-1, keepdims=True)  # silence has no error

    def moderated(most: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = np.clip(estimate.shape, _TINY, most + _TINY) if np.ndim(estimate.shape) else 1
        found, dofs = _moderated(np.minimum(variance, most) / shape, own / shape, aliases, dof)
        dofs = 1 / np.mean(1 / dofs, axis=-1, keepdims=True)
        return found * shape * factor * interval_widening(dofs) ** 2, dofs

    shown, shown_dof = moderated(BEYOND_CHANCE * bound, estimate.own)
    null, null_dof = moderated(null, estimate.received)
    # The steadiest bins count most, as they do in a noise floor, and a burst's own count little.
    scale = np.maximum(null, variance) + _TINY
    correlation = np.average(correlations, -1, scale.min(axis=-1, keepdims=True) / scale)
    return MeasuredErrors(
        shown, null, shown_dof[..., 0], null_dof[..., 0], np.clip(correlation, 0, 1)
    )


def _with_neighbours(values: np.ndarray) -> np.ndarray:
    """The mean of five bins. The span wraps round."""
    shifts = [n % values.shape[-1] for n in range(-2, 3)]
    return load_compiled("_kernel").sum_of_shifted(values, shifts) / 5


def _correlations_of_bins(deviations: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Of each bin's error with that of the bin `BINS_APART` below it."""
    lower, upper, scatter = np.s_[..., :-BINS_APART], np.s_[..., BINS_APART:], np.sqrt(variance)
    found = np.zeros_like(variance)
    found[upper] = np.einsum("...bk,...bk->...k", deviations[lower], deviations[upper])
    found[upper] /= scatter[lower] * scatter[upper] + _TINY
    return found


def _batch_products(estimate: Estimate, weights: np.ndarray, aliases: Aliases) -> np.ndarray:
    """Four sums over the batches, for each bin.

    They are of the deviations' squares, of their products with those one and two batches further
    round, and of the squares by which batches fall below the level of the bin's lower aliases.
    """
    level = aliases.lower_quartile(estimate.values)
    above = np.maximum(estimate.values - np.maximum(level, 0), 0)
    sums = load_compiled("_kernel").batch_products(estimate.deviations, weights, above)
    return sums.swapaxes(0, 1).reshape(4, *above.shape)


def _shared_by_neighbours(
    one_apart: np.ndarray,
    two_apart: np.ndarray,
    variance: np.ndarray,
    aliases: Aliases,
    dof: np.ndarray,
) -> np.ndarray:
    """The correlation between consecutive batches, beyond that between those two apart.

    One dwell ends where the next begins, so a loud signal leaks alike into both. A long burst
    correlates batches that are further apart too, and is no error.
    """

    def correlation(products: np.ndarray) -> np.ndarray:
        # Deviations add up to zero, which alone correlates them by -1 / dof.
        return np.maximum(aliases.mean(products / (variance + _TINY)) + 1 / dof, 0)

    return np.maximum(correlation(one_apart) - correlation(two_apart), 0)


def _aliasing_errors(variance: np.ndarray, below: np.ndarray, aliases: Aliases) -> np.ndarray:
    """The variance that aliasing can give each bin, measured where signals cannot add to it.

    Aliasing errors have either sign and reach all the aliases, whereas a signal only adds, and
    only to its own. So take the larger of two things: the variance of the quieter aliases, and
    twice the most by which the batches of any alias scatter below the level of the lower ones.
    """
    return np.maximum(aliases.lower_quartile(variance), 2 * aliases.highest(below))


def _moderated(
    variance: np.ndarray, own: np.ndarray, aliases: Aliases, dof: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Draw each variance towards its aliases', as far as chance explains their differences.

    This is James and Stein's estimator on the logarithms. It returns the new degrees of freedom.
    """
    count = aliases.count
    if count < 4:
        return variance, dof + 0 * variance
    # The logarithm of chi-squared over its dof has the mean -1/dof and this variance, nearly.
    chance = 2 / dof + 2 / dof**2
    logs = np.log(variance + _TINY) + 1 / dof
    middle = aliases.mean(logs)
    scatter = count * (aliases.mean(logs**2) - middle**2)
    pull = (count - 3) * chance / np.maximum(scatter, (count - 3) * chance)
    # What a strong bin's own signal adds to its variance is not shared with its aliases.
    typical = np.exp(middle) + _TINY
    unshared = np.clip(own - aliases.mean(own), 0, typical)
    alike = np.maximum(1 - unshared / typical, _TINY)
    mean = aliases.mean(alike * logs) / aliases.mean(alike)
    pull *= alike
    dof = dof / (1 - pull * (1 - 1 / count))
    # A variance that came out tiny by chance would stay tiny in a mean of logarithms. Smyth's
    # estimate, which is the same mean of the variances themselves, is never below this.
    least = pull * np.exp(mean)
    return np.maximum(np.exp(logs + pull * (mean - logs) - 1 / dof), least), dof
