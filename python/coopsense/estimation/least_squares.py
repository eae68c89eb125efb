# SPDX-License-Identifier: GPL-3.0-or-later
"""The method `ls`. Each equation holds one lag, so least squares is an average by lag."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.lags import Equations, equations
from ..core.plan import Plan
from ..core.report import Report
from ..core.windows import Window, checked_window, lag_taper, window_name
from . import gaussian
from .fit import Fit, Progress
from .jackknife import Aliases, Estimate, MeasuredErrors, measured_errors
from .measurements import Measurements, measure, measure_each, those_to_jackknife
from .misfit import misfit_warnings, unmeasured_warning
from .transform import density

# Sensors add up in single precision, which leaves this share of the power in any bin.
ROUNDING = 1e-6
SUMS_AT_ONCE = 1 << 15  # of several reports: with their batches, they should stay in the cache


class LeastSquares:
    """Estimates what Welch's method does: lags weighted by count, and tapered by the window."""

    name = linear_name = "ls"
    has_negative_sidelobes = False

    def __init__(self, plan: Plan, window: Window) -> None:
        self.plan, self.window = plan, checked_window(window)
        self.window_name = window_name(window)

    def lags(self, bins: int) -> int:
        return bins

    def grid_size(self, bins: int) -> int:
        """The bins of the result, from those of the report."""
        return bins

    def taper(self, bins: int) -> np.ndarray:
        return lag_taper(self.window, bins)

    def weights(self, counts: np.ndarray) -> np.ndarray:
        """Each equation's weight among those of its lag."""
        return counts

    def shortfall(self, total: Report) -> tuple[tuple[int, ...], tuple[int, ...]]:
        if total.counts.all():
            return (), ()
        system = self.system(total)
        missing = system.per_lag(system.counts(total.counts)) == 0
        groups = np.unique(system.group[missing[system.lag]])
        return tuple(np.flatnonzero(missing).tolist()), tuple(groups.tolist())

    def fit(self, total: Report, progress: Progress) -> Fit:
        data = measure(self.system(total), total)
        fit = self.linear_fit(total, data)
        signed = [] if self.has_negative_sidelobes else [fit]
        found = misfit_warnings(self.plan, total, data, self.taper(total.bins), signed)
        return replace(fit, warnings=found)

    def fit_each(self, reports: Sequence[Report]) -> list[Fit]:
        fits: dict[Report, Fit] = {}
        skews: dict[bytes, float] = {}  # the same for counts that agree within a few percent
        batched = those_to_jackknife(reports)
        size = max(batched[0].sums.size, batched[0].bins) if batched else 1
        at_once = max(SUMS_AT_ONCE // size, 1)
        for first in range(0, len(batched), at_once):
            some = batched[first : first + at_once]
            data = measure_each(self.system(some[0]), some)
            gains = self.gains(data, some[0].bins)
            psd, errors = self._jackknifed(some, data, gains)
            keys = np.round(32 * np.log1p([self.steady_counts(report) for report in some]))
            for row, report in enumerate(some):
                if (key := keys[row].tobytes()) not in skews:
                    skews[key] = self._skew(report, gains[row])
                fits[report] = Fit(psd[row], degrees_of_freedom=skews[key], **errors.of(row))
        for report in reports:
            if report not in fits:
                alone = self.linear_fit(report, measure(self.system(report), report), len(reports))
                fits[report] = replace(alone, warnings=(unmeasured_warning(report),))
        return [fits[report] for report in reports]

    def system(self, total: Report) -> Equations:
        return equations(self.plan, self.lags(total.bins))

    def shares(self, data: Measurements) -> np.ndarray:
        """Each equation's share in the estimate of its lag."""
        weights = self.weights(data.counts)
        return weights / data.system.per_lag(weights)[..., data.system.lag]

    def gains(self, data: Measurements, bins: int) -> np.ndarray:
        """The factor with which each equation enters the spectrum."""
        return self.shares(data) * self.taper(bins)[data.system.lag]

    def linear_fit(self, total: Report, data: Measurements, sharing: int = 1) -> Fit:
        gains = self.gains(data, total.bins)
        if data.weights is not None:
            psd, errors = self._jackknifed([total], data, gains)
            return Fit(psd, degrees_of_freedom=self._skew(total, gains), **errors.of())
        bins, lags = self.grid_size(total.bins), data.system.per_lag(gains * data.means)
        model = self._noise_model(total, gains)
        variance, skew = gaussian.gaussian_errors(self.plan, total, lags, model, bins, sharing)
        psd = density(lags, bins)
        variance = _with_rounding(psd, variance)
        # Under noise alone, a bin errs no more than its quiet aliases. A detector takes the growth
        # with the bin's own value off an error from a formula, so that is left on.
        quiet = Aliases(bins, self.plan.block_length).highest(variance * (psd**2 < 4 * variance))
        most = np.sqrt(np.where(quiet > 0, quiet, np.inf)) + np.sqrt(2 / skew) * np.maximum(psd, 0)
        return Fit(psd, variance, skew, debiased_variance=np.minimum(variance, most**2))

    def steady_counts(self, total: Report) -> np.ndarray:
        return gaussian.effective_counts(total, 1 if self.plan.hop else len(self.plan.groups))

    def _jackknifed(
        self, reports: Sequence[Report], data: Measurements, gains: np.ndarray
    ) -> tuple[np.ndarray, MeasuredErrors]:
        """The densities, and their errors."""
        taper, bins = self.taper(reports[0].bins), self.grid_size(reports[0].bins)
        lags = data.system.per_lag(gains * data.means)
        psd = density(lags, bins)
        deviations = data.deviations_of_bins(gains, bins)
        own = gaussian.own_variance(self.plan, reports, lags, taper, psd)
        errors = measured_errors(Estimate(psd, deviations, *own), data, self.plan.block_length)
        variance, null = (_with_rounding(psd, each) for each in errors[:2])
        return psd, errors._replace(variance=variance, debiased_variance=null)

    def _noise_model(self, total: Report, gains: np.ndarray) -> gaussian.NoiseWeights:
        counts = self.steady_counts(total)
        return gaussian.NoiseWeights(
            gaussian.pair_weights(self.plan, self.system(total), counts, gains),
            gaussian.snapshot_counts(self.plan, counts, self.taper(total.bins)),
        )

    def _skew(self, total: Report, gains: np.ndarray) -> float:
        return gaussian.degrees_of_freedom(*self._noise_model(total, gains))


def _with_rounding(psd: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return variance + (ROUNDING * psd.mean(axis=-1, keepdims=True)) ** 2
