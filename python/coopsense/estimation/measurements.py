# SPDX-License-Identifier: GPL-3.0-or-later
"""The mean products in a report, one for each equation, and how its batches differ from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from ..core.lags import Equations
from ..core.report import BATCHES, Report
from ..installation.loading import load_compiled

# Three degrees of freedom are the fewest for which Student's t has a variance.
FEWEST_BATCHES = 4


@dataclass(frozen=True)
class Measurements:
    """Of one report, or of several along a first axis.

    Attributes:
        counts, means: [equation]. A mean with no products is zero.
        weights: [batch]: the deviation that a batch has if it reads 1 above the whole.
            None if there are too few batches.
        dof: The degrees of freedom of the jackknife variance.
    """

    system: Equations
    reports: Sequence[Report]
    counts: np.ndarray
    means: np.ndarray
    weights: np.ndarray | None = None
    dof: np.ndarray | None = None

    @cached_property
    def deviations(self) -> np.ndarray | None:
        """[batch, equation], of a single report. None if there are too few batches.

        For any linear estimate, the squares of the estimates made from these add up to its
        jackknife variance.
        """
        return None if self.weights is None else self.deviations_of(slice(None))

    def deviations_of(self, some: np.ndarray | slice) -> np.ndarray:
        """The same, of only `some` equations. There must be enough batches."""
        (report,) = self.reports
        assert report.batches is not None
        # Leaving out a batch with n of the T products moves a mean by (sum - n mean) / (T - n).
        # Its square is weighted by (T - n) / T, which is unbiased for batches of unequal size too.
        sums, counts = (part.reshape(BATCHES, -1) for part in report.batches)
        scale = np.maximum(report.counts.ravel() * (report.counts.ravel() - counts), 1) ** -0.5
        places = self.system.places(report.sums)[some]
        rows = places // report.sums[0, 0].size
        found = sums.take(places, axis=1) - counts.take(rows, axis=1) * self.means[some]
        found *= scale.take(rows, axis=1)
        return found

    def deviations_of_bins(self, gains: np.ndarray, bins: int) -> np.ndarray:
        """[batch, bin]: the densities of `gains` times the deviations, for many reports at once."""
        places, kernel = self.system.places(self.reports[0].sums), load_compiled("_kernel")
        found = kernel.deviations_of_bins([*self.reports], places, self.system.lag, gains, bins)
        return found.reshape(*gains.shape[:-1], BATCHES, bins)


def measure(system: Equations, total: Report) -> Measurements:
    dealt = total.batches.counts if total.batches and can_jackknife(total) else None
    return _measure(system, [total], total.sums, total.counts, dealt)


def measure_each(system: Equations, reports: Sequence[Report]) -> Measurements:
    """For reports of one shape that all pass `can_jackknife`."""
    parts = [(r.sums, r.counts, r.batches.counts[..., :1]) for r in reports if r.batches]
    return _measure(system, reports, *map(np.array, zip(*parts, strict=True)))


def can_jackknife(total: Report) -> bool:
    return bool(total.batches and _has_enough_batches(total.batches.counts))


def those_to_jackknife(reports: Sequence[Report]) -> list[Report]:
    """Those of one shape that pass `can_jackknife`, which this finds for all at once."""
    counts = {report: report.batches.counts[..., :1] for report in reports if report.batches}
    enough = _has_enough_batches(np.array([*counts.values()])) if counts else ()
    return list(compress(counts, enough))


def _has_enough_batches(counts: np.ndarray) -> np.ndarray:
    return _equal_batches(counts) > FEWEST_BATCHES - 0.5


def _equal_batches(counts: np.ndarray) -> np.ndarray:
    """The number of equal batches that the least evenly dealt group is worth (Kish's formula)."""
    blocks = counts[..., 0]
    total, squares = blocks.sum(axis=-2), np.square(blocks).sum(axis=-2)
    return np.where(total > 0, total**2 / np.maximum(squares, 1), blocks.shape[-2]).min(axis=-1)


def _measure(
    system: Equations,
    reports: Sequence[Report],
    sums: np.ndarray,
    counts: np.ndarray,
    batch_counts: np.ndarray | None,
) -> Measurements:
    products = system.counts(counts)
    means = system.sums(sums) * (1 / np.maximum(products, 1))
    if batch_counts is None:
        return Measurements(system, reports, products, means)
    blocks = batch_counts[..., 0].sum(axis=-1)
    share = blocks / blocks.sum(axis=-1, keepdims=True)
    weights = share / np.sqrt(1 - share)
    return Measurements(system, reports, products, means, weights, _equal_batches(batch_counts) - 1)
