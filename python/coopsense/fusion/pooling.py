# SPDX-License-Identifier: GPL-3.0-or-later
"""Adding up senders of unequal power, so that their gains make neither spectrum nor scatter."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..core.report import BATCHES, Batches, Report, ReportSum, rows_of
from ..installation.loading import load_compiled

# Batches that miss more of the variance than this would give error bars over 5% too short.
MOST_UNMEASURED = 0.1


def pooled(reports: Sequence[Report], groups: Iterable[int], gains: Sequence[float] = ()) -> Report:
    """The sum of one report from each sender, with their powers multiplied by `gains`."""
    gains = gains or [1.0] * len(reports)
    alone, groups = len(reports) == 1, tuple(groups)
    if alone and gains[0] == 1 and reports[0].groups == groups and reports[0].batches:
        return reports[0]
    total = ReportSum(reports[0], groups, complex if alone else None)
    for report, gain in zip(reports, gains, strict=True):
        total.add(report, gain)
    if alone:
        return total.report()
    return replace(total.report(), batches=_centred_batches(total.report(), reports, gains))


def with_even_weights(total: Report, reports: Sequence[Report], gains: Sequence[float]) -> Report:
    """The `total` of hopping senders, with each weighing the same in all the groups.

    A sender that stops in mid-cycle has more products in some groups than in others. In a
    plain sum, its difference from the other senders would turn into false spectrum. So each
    group gets the same weighted mean of the senders' own means. Its count is that of a plain
    mean with the same variance, and is never above the number of products.
    """
    counts = np.array([report.counts for report in reports])
    weights = counts.max(axis=1, keepdims=True) * (counts > 0)
    if len(reports) == 1 or (weights == counts).all():
        return total
    weights = _ratio(weights, weights.sum(axis=0))
    per_product = _ratio(weights, counts)
    effective = np.minimum(_ratio(1.0, (weights * per_product).sum(axis=0)), total.counts)
    sums = np.zeros_like(total.sums)
    for report, gain, factors in zip(reports, gains, per_product * effective, strict=True):
        sums += _spread(gain * factors) * report.sums
    batches = total.batches
    if batches:
        kept, dealt = _ratio(effective, total.counts), _ratio(batches.counts, total.counts)
        shift = _spread(dealt) * (sums - _spread(kept) * total.sums)
        batches = Batches(_spread(kept) * batches.sums + shift, kept * batches.counts)
    return replace(total, sums=sums, counts=effective, batches=batches)


def _centred_batches(
    total: Report, reports: Sequence[Report], gains: Sequence[float]
) -> Batches | None:
    """The batches of `total`: its mean, plus each sender's scatter about its own mean.

    In plain sums, a batch that a loud sender has filled more than the others would stand out.
    None if too little of the scatter is known.
    """
    total_batches = ReportSum(total, total.groups).batches
    if total_batches is None:
        return None
    sums, counts = total_batches
    own_counts = [_batch_counts(report) for report in reports]
    filled = np.array([np.add.reduce(each[:, :, 0], axis=1) for each in own_counts])
    # Scatter about a mean of batches with shares p misses sum(p²) of the variance.
    seen = 1 - (_ratio(filled, filled.sum(axis=1, keepdims=True)) ** 2).sum(axis=1)
    seen_together = 1 - (_ratio(filled.sum(axis=0), filled.sum()) ** 2).sum()
    variances = np.array([_variance(report) for report in reports]) * np.square(gains)
    if not _scatter_is_known(variances, seen, seen_together):
        return None
    scales = np.multiply(gains, np.sqrt(_ratio(seen_together, seen)))
    alike = defaultdict(list)
    for report, dealt, scale in zip(reports, own_counts, scales.tolist(), strict=True):
        counts[:, rows_of(report, total.groups)] += dealt
        if report.batches and scale:
            alike[report.groups].append((report, scale))
    for senders in alike.values():
        some, factors = zip(*senders, strict=True)
        scatter = load_compiled("_kernel").summed_scatter([*some], factors)
        sums[:, rows_of(some[0], total.groups)] += scatter.reshape(BATCHES, *some[0].sums.shape)
    sums += _spread(_ratio(counts, total.counts)) * (total.sums - sums.sum(axis=0))
    return total_batches


def _scatter_is_known(variances: np.ndarray, seen: np.ndarray, seen_together: float) -> bool:
    """Whether the senders' own batches tell about as much as those of their total seem to."""
    measured = seen > 0
    if variances[~measured].sum() > MOST_UNMEASURED * variances.sum() or not measured.any():
        return False
    # Satterthwaite's degrees of freedom. With n equal batches, seen / (1 - seen) is n - 1.
    variances, seen = variances[measured], seen[measured]
    spread = (variances**2 * (1 - seen) / seen).sum()
    return bool(2 * variances.sum() ** 2 * (1 - seen_together) >= spread * seen_together)


def _variance(report: Report) -> float:
    """In proportion to the variance of a sender's sums, if it hears white noise."""
    return sum(tally.energy * tally.power for tally in report.sensors)


def _batch_counts(report: Report) -> np.ndarray:
    if report.batches:
        return report.batches.counts
    counts = np.zeros((BATCHES, *report.counts.shape))
    counts[report.sequence % BATCHES] = report.counts
    return counts


def _spread(per_count: np.ndarray) -> np.ndarray:
    """One value for each count, shaped to multiply the sums."""
    return per_count[..., None, None]


def _ratio(top: np.ndarray | float, bottom: np.ndarray) -> np.ndarray:
    """`top / bottom`, or 0 where `bottom` is."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), 0.0)
