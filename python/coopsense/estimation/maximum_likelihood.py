# SPDX-License-Identifier: GPL-3.0-or-later
"""The method `ml`: the densities that make each group's cross-spectra most likely."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core.errors import InputError
from ..core.limits import MAX_ML_BLOCK_LENGTH
from ..core.plan import Plan
from ..core.report import Report
from ..core.spectrum import STANDARD_ERRORS_IN_95_PERCENT
from ..core.windows import Window
from . import gaussian
from .aliases import BinnedGrid, binned_grid
from .coset_model import CosetModel
from .cross_spectra import cross_spectra
from .debiasing import debiased
from .fit import Fit, Progress
from .jackknife import Estimate, measured_errors
from .least_squares import ROUNDING, LeastSquares
from .likelihood import Likelihood
from .measurements import Measurements, measure
from .misfit import misfit_warnings
from .skews import row_models, without_row_phases

# Beside a pure tone, whose rounding errors repeat, the fit shows more of them than `ls` does.
DEBIASED_ROUNDING = 3 * ROUNDING


class MaximumLikelihood(LeastSquares):
    """Estimates what `ls` does, is never negative, and sees more beside strong signals.

    Each fit starts from the one before, if that helps.
    """

    name = "ml"

    def __init__(self, plan: Plan, window: Window) -> None:
        if plan.block_length > MAX_ML_BLOCK_LENGTH:
            raise InputError(
                f"the method ml takes blocks of up to {MAX_ML_BLOCK_LENGTH:,} samples, "
                f"not {plan.block_length:,}: use ls, or a shorter block"
            )
        super().__init__(plan, window)
        self._last: np.ndarray | None = None

    @cached_property
    def _model(self) -> CosetModel:
        return CosetModel(self.plan)

    def fit(self, total: Report, progress: Progress) -> Fit:
        data = measure(self.system(total), total)
        linear = self.linear_fit(total, data)
        lags = data.system.per_lag(self.shares(data) * data.means)
        if (power := lags[0].real) <= 0:
            zeros = np.zeros(total.bins)
            return replace(linear, psd=zeros, debiased_psd=zeros, debiased_variance=zeros)
        fit = self._in_units_of_power(total, data, lags, progress)
        assert fit.debiased_psd is not None and fit.debiased_variance is not None
        fit = replace(
            fit,
            psd=power * fit.psd,
            variance=power**2 * (fit.variance + ROUNDING**2),
            degrees_of_freedom=linear.degrees_of_freedom,
            debiased_psd=power * fit.debiased_psd,
            debiased_variance=power**2 * (fit.debiased_variance + DEBIASED_ROUNDING**2),
        )
        assert fit.debiased_psd is not None and fit.debiased_variance is not None
        signed = replace(fit, psd=fit.debiased_psd, variance=fit.debiased_variance)
        found = misfit_warnings(self.plan, total, data, self.taper(total.bins), [linear, signed])
        return replace(fit, warnings=found)

    def _in_units_of_power(
        self, total: Report, data: Measurements, lags: np.ndarray, progress: Progress
    ) -> Fit:
        plan = self.plan
        grid = binned_grid(plan.block_length, total.bins)
        taper = self.taper(total.bins)
        # On a fixed plan, a group of quiet sensors must not count as the steadier for it.
        counts = self.steady_counts(total) if plan.hop else total.counts
        snapshots = gaussian.snapshot_counts(plan, counts, taper)
        background, ends = gaussian.run_edges(total, taper * lags / lags[0].real, grid)
        matrices, leakage, deviations = self._matrices(total, data, lags, grid)

        start = self._last if self._last is not None and len(self._last) == grid.rows else None
        likely, unbiased, bias, expected = np.empty((4, grid.rows, plan.block_length))
        moves = np.empty((len(deviations), *likely.shape), np.float32)
        for rows, model in self._chunks(total, grid, len(deviations)):
            dealt = deviations[:, rows]
            likely[rows] = Likelihood(model, snapshots).fit(
                matrices[rows], background[rows], start if start is None else start[rows]
            )
            unbiased[rows], bias[rows], expected[rows], moves[:, rows] = debiased(
                model, likely[rows], matrices[rows], leakage[rows], snapshots, ends, dealt
            )
            progress(min(rows.stop / grid.rows, 1))
        del deviations, dealt  # the largest array here
        self._last = likely.copy()

        psd, unbiased_psd = grid.at_bins(likely), grid.signed_at_bins(unbiased)
        # The scatter of the leakage, and of a signal that all the groups hear, may be common.
        common = background**2 / ends.mean()
        if len(total.sensors) > 1:
            common += likely**2 * (1 / snapshots.max() - 1 / snapshots.sum())
        variance = grid.at_bins(expected + common)
        fit = Fit(psd, variance, debiased_variance=variance)
        if data.deviations is not None:
            own, leaked = gaussian.own_variance(
                plan, [total], taper * lags / lags[0].real, taper, psd
            )
            shape = grid.at_bins(expected)
            # A filter's output has the error (density + interference) / sqrt(snapshots).
            others = np.maximum(np.sqrt(shape) - psd / np.sqrt(snapshots.sum()), 0) ** 2
            moved = grid.signed_at_bins(moves)
            estimate = Estimate(unbiased_psd, moved, own + shape, leaked + others, shape)
            fit = Fit(psd, **measured_errors(estimate, data, plan.block_length).of())
        biases = grid.signed_at_bins(bias) ** 2 + grid.interpolation_error(unbiased) ** 2
        # Densities held above zero have no normal error, but the linear fit has. So the interval
        # is the one round them that holds all of the linear fit's which is not negative.
        margin = STANDARD_ERRORS_IN_95_PERCENT * np.sqrt(fit.variance + biases)
        ends = np.maximum([unbiased_psd - margin, unbiased_psd + margin], 0)
        margin = np.abs(ends - psd).max(axis=0)
        assert fit.debiased_variance is not None
        return replace(
            fit,
            variance=(margin / STANDARD_ERRORS_IN_95_PERCENT) ** 2,
            debiased_psd=unbiased_psd,
            debiased_variance=fit.debiased_variance + biases,
        )

    def _chunks(
        self, total: Report, grid: BinnedGrid, batches: int
    ) -> Iterator[tuple[slice, CosetModel]]:
        skews = total.skewed.skews if total.skewed else None
        for stretch, model in row_models(self._model, skews, grid):
            yield from ((rows, model) for rows in model.chunks(stretch, batches))

    def _matrices(
        self, total: Report, data: Measurements, lags: np.ndarray, grid: BinnedGrid
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cross-spectra, the leakage that was taken out of them, and each batch's deviation."""
        system = data.system
        if total.skewed:  # beside a loud signal, skews are better modelled than undone
            data = measure(system, total.skewed.report)
        # The estimate of a lag stands in for an equation that has no products yet.
        means = np.where(data.counts > 0, data.means, lags[system.lag])
        # Dividing each lag by its own count has made up for the products lost at the ends of runs.
        blocks = total.counts[system.group, 0]
        leakage = means * (data.counts - blocks) / np.maximum(blocks, 1)
        dealt = [] if data.deviations is None else list(data.deviations)
        scale = self.taper(total.bins)[system.lag] / lags[0].real
        found = cross_spectra(
            self.plan, system, (row * scale for row in [means, leakage, *dealt]), grid
        )
        if total.skewed:
            found = (without_row_phases(each, total.skewed.skews, grid) for each in found)
        matrices, leakage = next(found), next(found)
        # Single precision is as fine as the batches are.
        return matrices, leakage, np.fromiter(found, (np.complex64, matrices.shape), len(dealt))
