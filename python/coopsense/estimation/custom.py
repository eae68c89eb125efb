# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function as an estimator, with error bars by the jackknife.

References:
    B. Efron and C. Stein, "The jackknife estimate of variance", Annals of Statistics 9, 1981.
"""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..core.distributions import interval_widening
from ..core.errors import InputError
from ..core.lags import Equations
from ..core.plan import Plan
from ..core.report import Report
from ..core.spectrum import frequency_grid
from ..core.windows import Window
from .fit import Fit, Progress
from .jackknife import BEYOND_CHANCE
from .least_squares import ROUNDING, LeastSquares
from .measurements import measure
from .transform import density

MOST_MATRIX_ENTRIES = 2**26
_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class Measured:
    """What an estimator of your own is given. It returns a density for each of `frequencies`.

    The density is per cycle/sample, so its mean is the power, `lags[0].real`.

    Attributes:
        lags: The mean of x[n] conj(x[n - k]) for k = 0, 1, ..., bins - 1. It is unbiased.
        counts: The products behind each lag.
        frequencies: The bins' centres in cycles per sample, ascending from -0.5.
        vector: The paper's correlation vector: a mean product for each group, pair of cosets and
            block lag. It leaves out negative lags, which are the conjugates.
        vector_counts: The products behind each of those.
    """

    plan: Plan
    lags: np.ndarray = field(repr=False)
    counts: np.ndarray = field(repr=False)
    frequencies: np.ndarray = field(repr=False)
    vector: np.ndarray = field(repr=False)
    vector_counts: np.ndarray = field(repr=False)
    _system: Equations = field(repr=False)

    @property
    def matrix(self) -> np.ndarray:
        """The paper's system matrix of ones and zeros: `vector` estimates `matrix @ lags`."""
        if len(self.vector) * len(self.lags) > MOST_MATRIX_ENTRIES:
            raise InputError(f"the matrix has over {MOST_MATRIX_ENTRIES:,} entries: use fewer bins")
        return np.eye(len(self.lags))[self._system.lag]

    def transform(self, lags: np.ndarray) -> np.ndarray:
        """The density at `frequencies` of a correlation with these lags, from 0 on."""
        return density(np.asarray(lags), len(self.frequencies))


class Estimator(NamedTuple):
    """A function, and the name under which its spectra and its faults are reported."""

    name: str
    function: Callable[[Measured], Any]

    def density(self, measured: Measured) -> np.ndarray:
        shape = measured.frequencies.shape
        try:
            values = np.array(result := self.function(measured))
        except Exception as error:
            where = traceback.extract_tb(error.__traceback__)[:2][-1]
            raise InputError(
                f"the estimator {self.name} raised {type(error).__name__}: {error} "
                f"({where.filename}, line {where.lineno})"
            ) from error
        if values.dtype.kind not in "iufc":
            fault = f"{result!r:.40}, and not an array of densities"
        elif values.shape != shape:
            fault = f"the shape {values.shape}, and measured.frequencies has {shape}"
        elif not np.isfinite(values).all():
            fault = f"NaN or Inf in {np.sum(~np.isfinite(values))} of {len(values)} bins"
        elif np.abs(values.imag).max() > ROUNDING * np.abs(values).max():
            fault = "complex values, and a density is real"
        else:
            return values.real.astype(float)
        raise InputError(f"the estimator {self.name} returned {fault}")


def _span(deviations: np.ndarray, common: float) -> float:
    """The bins that one independent value fills: the sum of their correlations, out to the first 0.

    `deviations` are [batch, bin], of unit length. `common` is what even distant bins share.
    """
    bins = deviations.shape[1]
    power = np.square(np.abs(np.fft.rfft(deviations))).sum(axis=0)
    correlations = np.fft.irfft(power, bins)[1 : bins // 2] / bins - common
    return float(1 + 2 * correlations @ np.cumprod(correlations > 0))


class Custom(LeastSquares):
    """Calls the function on the whole report, and again with each batch left out.

    The checks on the data, and the quick spectra of single sensors, are those of `ls`.
    """

    def __init__(self, estimator: Estimator, plan: Plan, window: Window) -> None:
        super().__init__(plan, window)
        self._estimator, self.name = estimator, estimator.name

    def fit(self, total: Report, progress: Progress) -> Fit:
        linear, data = super().fit(total, progress), measure(self.system(total), total)
        psd = self._density(data.system, total.sums, total.counts)
        warnings = linear.warnings + self._slips(psd, linear.psd)
        if data.dof is None or total.batches is None:
            borrowed = f"the record has too few batches, so {self.name} has the error bars of ls"
            return replace(linear, psd=psd, warnings=(*warnings, borrowed))
        estimates, kept = [psd], []
        for sums, counts in zip(*total.batches, strict=True):
            if (out := (counts > 0) & (counts < total.counts)).any():  # the last products stay in
                rest = total.sums - sums * out[..., None, None], total.counts - counts * out
                estimates.append(self._density(data.system, *rest))
                kept.append(1 - counts[:, 0].sum() / total.counts[:, 0].sum())
                progress(len(kept) / len(total.batches.counts))
        deviations = (estimates[1:] - psd) * np.sqrt(kept)[:, None]
        scatter = np.linalg.norm(deviations, axis=0)
        variance = (scatter * interval_widening(data.dof)) ** 2
        # A bin that sticks at a bound, such as zero, scatters too little to show its error.
        stuck = (np.diff(np.sort(estimates, axis=0), axis=0) == 0).any(axis=0)
        variance = np.maximum(variance, stuck * linear.variance)
        # Where ls scatters far more than noise would, a signal does that. A detector must not count
        # it as error, and gets the error that ls has under noise, scaled as the other bins are.
        noise = linear.variance if linear.debiased_variance is None else linear.debiased_variance
        of_ls = data.deviations_of_bins(self.gains(data, total.bins), total.bins)
        of_ls = np.square(of_ls).sum(axis=0) + _TINY
        null = np.minimum(variance, noise * np.median(scatter**2 / of_ls))
        return Fit(
            psd,
            variance,
            *(linear.degrees_of_freedom, float(data.dof), linear.error_correlation, warnings),
            debiased_variance=np.where(of_ls > BEYOND_CHANCE * noise, null, variance),
            span=_span(deviations / (scatter + _TINY), linear.error_correlation),
        )

    def _density(self, system: Equations, sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
        sums, counts = system.sums(sums), system.counts(counts)
        per_lag, frequencies = system.per_lag(counts), frequency_grid(system.lags)
        lags, vector = system.per_lag(sums) / per_lag, sums / np.maximum(counts, 1)
        measured = Measured(self.plan, lags, per_lag, frequencies, vector, counts, system)
        return self._estimator.density(measured)

    def _slips(self, psd: np.ndarray, linear: np.ndarray) -> tuple[str, ...]:
        """A wrong scale or order of bins looks plausible, so compare with least squares."""
        if linear.mean() > 0 and not 0.6 < (ratio := psd.mean() / linear.mean()) < 1 / 0.6:
            return (
                f"the density from {self.name} integrates to {ratio:.3g} times the measured power, "
                "so its levels are not in dBFS. Its mean should be measured.lags[0].real",
            )
        mirrored = np.roll(psd[::-1], 1 - len(psd) % 2)
        moved = {"shifted by half the span": np.fft.fftshift(psd), "mirrored": mirrored}
        return tuple(
            f"the density from {self.name} seems {how}: it must follow measured.frequencies"
            for how, other in moved.items()
            if 2 * np.sum((other - linear) ** 2) < np.sum((psd - linear) ** 2)
        )
