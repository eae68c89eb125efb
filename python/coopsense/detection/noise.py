# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise floor, and how far a bin that holds only noise would stray above it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..core.distributions import interval_widening, normal_quantile, t_quantile
from ..core.errors import InputError
from ..core.spectrum import Spectrum
from ..core.windows import lag_taper, window_samples
from ..installation.loading import load_compiled

# The floor is sought from this quantile, so at least this share of the bins must be free.
FREE_SHARE = 0.2
FLOOR_STEPS = 12
NEAR_FLOOR = 3.0  # standard errors, within which a bin of noise lies 99.7% of the time
# The nearest bins share a bin's error, and choosing by them would bias the floor.
NEAREST_NEIGHBOUR, FURTHEST_NEIGHBOUR = 2, 6
SETTLED = 0.01  # a step of the floor, in standard errors


@dataclass(frozen=True)
class NoiseModel:
    """For some spectra at once: each bin of noise is a shifted chi-squared variable.

    Attributes:
        values, stderr: [spectrum, bin].
        half_skew, stderr_dof, correlation: [spectrum, 1].
    """

    values: np.ndarray
    stderr: np.ndarray
    half_skew: np.ndarray
    stderr_dof: np.ndarray
    correlation: np.ndarray
    window: tuple[str, float] = ("hann", 0)  # the arguments of `window_response`

    @classmethod
    def of(cls, spectra: Sequence[Spectrum], bins: slice | np.ndarray) -> "NoiseModel":
        """`bins` may be a table of indices, each row of which then counts as a spectrum."""
        both = np.array(
            [(a[bins], b[bins]) for a, b in map(judged, spectra)], dtype=float
        ).swapaxes(0, 1)
        values, stderr = both.reshape(2, -1, both.shape[-1])
        laws = [
            (e.degrees_of_freedom, e.debiased_dof or e.stderr_dof, e.correlation)
            for e in (s.errors for s in spectra)
        ]
        rows = np.repeat(np.array(laws, float), len(values) // len(spectra), axis=0)
        skew_dof, dof, correlation = rows.T[..., None]
        stderr = stderr / interval_widening(dof)
        half_skew = np.sqrt(2 / np.maximum(skew_dof, 1))
        return cls(
            values, stderr, half_skew, dof, correlation, (spectra[0].window, spectra[0].errors.span)
        )

    def rows(self, rows: np.ndarray) -> "NoiseModel":
        arrays = {name: each[rows] for name, each in vars(self).items() if name != "window"}
        return replace(self, **arrays)

    def share(self, width: int | np.ndarray) -> np.ndarray:
        """The variance of the mean of `width` neighbouring bins, as a share of one bin's."""
        nearby, _ = window_response(*self.window)
        pairs = np.maximum(np.asarray(width)[..., None] - np.arange(1, len(nearby) + 1), 0)
        own = (1 + 2 * (pairs @ nearby) / width) / width
        # Less what sixteen batches measure by chance. It is a mean, so some stretches have double.
        common = np.clip(2 * self.correlation - 1.5 / np.sqrt(self.values.shape[1]), 0, 1)
        return own + common * (1 - own)

    def error_of_means(self, stderr: np.ndarray, table: np.ndarray) -> np.ndarray:
        """For the mean of each row of bins in `table`."""
        return np.sqrt(np.square(stderr)[:, table].mean(axis=2) * self.share(table.shape[1]))

    def grouped(self, table: np.ndarray) -> "NoiseModel":
        """The model of such means, in which the steadiest bins count most."""
        errors = self.stderr_at(np.median(self.values, 1, keepdims=True))[:, table] + 1e-150
        least = errors.min(axis=2)
        weights = np.square(least[..., None] / errors)
        means = np.average(self.values[:, table], 2, weights)
        stderr = least * np.sqrt(self.share(table.shape[1]) / weights.mean(axis=2))
        half_skew = self.half_skew * np.sqrt(self.share(table.shape[1]))
        return replace(self, values=means, stderr=stderr, half_skew=half_skew)

    def deviates(self, ratios: np.ndarray, share: np.ndarray | float = 1.0) -> np.ndarray:
        """Standard normal under noise, from means of bins over their standard errors.

        Wilson and Hilferty's cube root takes out the skew. Wallace's formula then stands for
        Student's law, whose exact form is too slow for every bin of thousands of sensors.
        """
        third = np.maximum(self.half_skew * np.sqrt(share) / 3, 1e-6)
        unskewed = (np.cbrt(1 + 3 * third * ratios) - 1) / third + third
        dof = np.clip(self.stderr_dof / share, 1, 1e9)
        size = np.sqrt(dof * np.log1p(unskewed**2 / dof)) * ((8 * dof + 1) / (8 * dof + 3))
        return np.copysign(size, unskewed)

    def stderr_at(self, floor: np.ndarray) -> np.ndarray:
        """Each bin's standard error, had it come out at `floor`."""
        # One from a formula grows with the bin's own value.
        growth = np.where(np.isinf(self.stderr_dof), self.half_skew, 0)
        at_floor = self.stderr - growth * (self.values - floor)
        return np.maximum(at_floor, self.half_skew * np.maximum(floor, 0))

    def threshold(self, floor: np.ndarray, false_alarm: float | np.ndarray) -> np.ndarray:
        # Wilson and Hilferty's cube root, written so that no skew gives Student's quantile.
        third = self.half_skew / 3
        root = t_quantile(false_alarm, self.stderr_dof) - third
        quantile = root * (1 + root * third + (root * third) ** 2 / 3)
        return floor + np.maximum(quantile, 0) * self.stderr_at(floor)

    def rough_floor(self) -> np.ndarray:
        """[spectrum, 1]: from a quantile alone, which reads a little high beside signals."""
        low = _low_quantile(self.values)
        # If all the bins are free, their errors have taken this much from that quantile.
        raised = self.values + normal_quantile(FREE_SHARE) * self.stderr_at(low)
        return _low_quantile(raised)

    def floor(self, allowance: float) -> np.ndarray:
        """[spectrum, 1]: the mean of the lowest cluster of bins, less those in a weak signal."""
        floor, moving = self.rough_floor(), np.arange(len(self.values))
        for _ in range(FLOOR_STEPS):
            step, least = self.rows(moving)._step(floor[moving], allowance)
            floor[moving] += step
            if not len(moving := moving[(np.abs(step) > SETTLED * least)[:, 0]]):
                break
        return np.maximum(floor, 0)

    def unclipped(self, floor: np.ndarray) -> np.ndarray:
        """`floor` with the long upper tail of a skewed error, which its cluster leaves out."""
        from scipy.special import gammainc

        shape = 1 / np.maximum(self.half_skew, 0.01) ** 2  # of the gamma law
        ends = np.maximum(shape + NEAR_FLOOR * np.sqrt(shape) * [-1, 1], 0)
        kept, mean = (np.diff(gammainc(shape + power, ends)) for power in (0, 1))
        stderr = np.median(self.stderr_at(floor), axis=1, keepdims=True)
        return floor + stderr * np.sqrt(shape) * (kept / mean - 1)

    def _step(self, floor: np.ndarray, allowance: float) -> tuple[np.ndarray, np.ndarray]:
        """From `floor` to the mean of the bins near it, and the least error among those."""
        stderr = self.stderr_at(floor)
        spread = stderr + (allowance - 1) * np.maximum(floor, 0) / NEAR_FLOOR
        inexact = spread.all(axis=1, keepdims=True)
        spread, excess = np.where(inexact, spread, 1), self.values - floor
        # An error that bins share can lower one stretch of the floor and lift another as far.
        # The lower one is then no floor, and the higher one no signal.
        shared = 2 * NEAR_FLOOR * self.correlation * stderr / spread
        chosen = _of_the_floor(excess, spread, shared) & inexact
        spread = np.where(chosen, spread, np.finfo(float).max)
        least = spread.min(axis=1, keepdims=True)
        weights = chosen * (least / spread) ** 2
        total = np.maximum(weights.sum(axis=1, keepdims=True), 1)
        return (weights * excess).sum(axis=1, keepdims=True) / total, least


def judged(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """The values and standard errors that decide whether a bin is occupied."""
    values, stderr = spectrum.errors.debiased_psd, spectrum.errors.debiased_stderr
    return (
        spectrum.psd if values is None else values,
        spectrum.stderr if stderr is None else stderr,
    )


@lru_cache(maxsize=8)
def window_response(name: str, span: float = 0) -> tuple[np.ndarray, int]:
    """The correlations of bins 1, 2, ... apart, and how many bins a line fills on either side."""
    if span >= 1:
        return np.maximum(1 - np.arange(1, min(span, 4096) + 1) / span, 0), round(span / 2)
    if name == "none":
        return np.zeros(1), 0
    size, (kind, *numbers) = 64, name.split() or [""]
    try:
        window = (kind, *map(float, numbers)) if numbers else kind
        line = np.abs(np.fft.rfft(window_samples(window, size))[:6]) ** 2
    except (InputError, ValueError):  # a file need not name its window
        return window_response("hann")
    # The covariance of two bins is the transform of the lag window's square.
    covariances = 2 * np.fft.rfft(lag_taper(window, size) ** 2)[:8].real - 1
    return covariances[1:] / covariances[0], max(int(np.sum(line[1:] > 1e-5 * line[0])), 1)


def _low_quantile(values: np.ndarray) -> np.ndarray:
    """Each row's `FREE_SHARE` quantile. One partition is quicker than `np.quantile`."""
    rank, part = divmod(FREE_SHARE * (values.shape[1] - 1), 1)
    above = min(int(rank) + 1, values.shape[1] - 1)
    lowest = np.partition(values, above, axis=1)
    below = lowest[:, : max(above, 1)].max(axis=1, keepdims=True)
    return below + part * (lowest[:, above, None] - below)


def _of_the_floor(excess: np.ndarray, stderr: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The bins that lie near the floor, and not among others that lie a little above it.

    Both limits are wider by `shared` standard errors.
    """
    reach = (NEAR_FLOOR + shared) * stderr
    near, excess = np.abs(excess) < reach, np.clip(excess, -reach, reach) / stderr
    around, count = _neighbours_mean(excess), near.sum(axis=1, keepdims=True)
    # Signals only add. So chance may lift a bin's neighbours as far as it has lowered any.
    quiet = near & (around < shared - (near * around).min(axis=1, keepdims=True))
    return np.where(4 * quiet.sum(axis=1, keepdims=True) > count, quiet, near)


def _neighbours_mean(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, ((0, 0), (0, FURTHEST_NEIGHBOUR)))  # the span does not wrap round
    above = range(NEAREST_NEIGHBOUR, FURTHEST_NEIGHBOUR + 1)
    shifts = [*above, *(padded.shape[1] - shift for shift in above)]
    sums = load_compiled("_kernel").sum_of_shifted(padded, shifts)
    return sums[:, :-FURTHEST_NEIGHBOUR] / len(shifts)
