# SPDX-License-Identifier: GPL-3.0-or-later
"""What a linear estimate's errors would be if the signal were steady and Gaussian.

A bin's estimate is a quadratic form in each group's cosets. With U for the weights of the pairs
of cosets and R for their cross-spectral matrix at the bin, its variance is trace(U R U R), summed
over the groups (Isserlis' theorem). This serves records that are too short to batch.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.lags import Equations
from ..core.plan import Plan
from ..core.report import Report
from .aliases import POINTS_PER_BIN, AliasGrid
from .coset_model import padded_cosets, pair_lags
from .transform import density

VALUES_AT_ONCE = 1 << 18
# In multiplications, of which gathering an entry of R costs about 100: a tenth of a second.
MOST_WORK = 10**8
SKEW_POINTS = 32  # bins over which the skew is averaged
# One end's leakage is exponential. By Cornish and Fisher's expansion, the mean of n of them reaches
# further than a normal error's z by the share (z² - 1) / (3 z sqrt(n)). This is at z = 2.6.
END_SKEW = 0.74


def effective_counts(total: Report, groups: int) -> np.ndarray:
    """The counts of equally loud sensors that would be as steady. Loud ones dominate a sum.

    `groups` is the number of groups that have sensors of their own.
    """
    if len(total.sensors) == 1:
        return total.counts
    index, samples, energy = np.array([(t.index, t.samples, t.energy) for t in total.sensors]).T
    if not (energy.any() and samples.any()):
        return total.counts
    power = energy / np.maximum(samples, 1)
    power /= energy.sum() / samples.sum()
    group = index.astype(int) % groups
    seen, squares = (np.bincount(group, samples * power**n, groups) for n in (0, 2))
    unevenness = np.where(seen > 0, squares / np.maximum(seen, 1), 1)
    return total.counts / np.maximum(unevenness, 1e-6)[:, None]


def pair_weights(
    plan: Plan, system: Equations, counts: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    """U, [group, coset, coset]: the standard error that each pair adds to a bin of unit noise.

    `gains` is the factor with which each equation enters the spectrum.
    """
    products = system.counts(counts)
    shares = gains**2 / np.where(products > 0, products, np.inf) / (1 + (system.lag == 0))
    groups, width = len(plan.groups), plan.cosets
    pair = (system.group * width + system.late) * width + system.early
    halves = np.bincount(pair, shares, groups * width**2).reshape(groups, width, width)
    return np.sqrt(halves + halves.swapaxes(1, 2))


def snapshot_counts(plan: Plan, counts: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """How many independent observations each group's cross-spectral matrices are worth."""
    blocks = np.maximum(counts[:, 0], 1)
    kept = np.maximum(counts.sum(axis=0), 1) / blocks.sum()
    kept = np.interp(np.arange(len(taper)) / plan.block_length, np.arange(len(kept)), kept)
    spread = taper**2 / kept
    return blocks * plan.block_length / (2 * spread.sum() - spread[0])


def degrees_of_freedom(weights: np.ndarray, snapshots: np.ndarray) -> float:
    """Those of the chi-squared law that is as skewed as a bin of white noise."""
    return float(2 / _half_skews(weights, snapshots) ** 2)


def _half_skews(products: np.ndarray, snapshots: np.ndarray) -> np.ndarray:
    """Half the skewness of the quadratic form with each U R: its third cumulant has (U R)³."""
    transposed = products.swapaxes(-1, -2)
    second = np.abs(np.sum(products * transposed, axis=(-3, -2, -1)))
    third = np.sum(products @ products * transposed, axis=(-2, -1)).real @ snapshots**-0.5
    return third / np.maximum(second**1.5, np.finfo(float).tiny)


def run_edges(total: Report, lags: np.ndarray, grid: AliasGrid) -> tuple[np.ndarray, np.ndarray]:
    """The leakage from the ends of unbroken runs of blocks, and how steady each group's is.

    Each dwell cuts the signal off. Dividing lags by their counts removes the mean of the leakage
    that this causes, but its scatter stays. `lags` are tapered. The second result is the number
    of normal errors whose mean would stray as far as that of the group's ends.
    """
    runs = total.counts[:, 0] - total.counts[:, 1]
    lost = np.arange(len(lags)) * (runs.sum() / (total.counts[:, 0].sum() * grid.block_length))
    ends = np.maximum(2 * runs, 2)
    return np.maximum(-grid.density(lags * lost), 0), ends / (1 + END_SKEW / np.sqrt(ends)) ** 2


def own_variance(
    plan: Plan, reports: Sequence[Report], lags: np.ndarray, taper: np.ndarray, psd: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The most variance that a bin gets from the steady signal in and near it, and the part of
    that which leaks in from its neighbours.

    At most, all the sensors hear the same signal, and one end of a run causes all the leakage.
    `lags` are tapered. With several `reports`, they and `psd` have a row for each.
    """
    blocks, next_blocks = np.array([each.counts[:, :2] for each in reports]).sum(axis=1).T
    samples = (blocks * plan.block_length).reshape(*psd.shape[:-1], 1)
    runs = (blocks - next_blocks).reshape(samples.shape)
    sensors = np.reshape([len(each.sensors) for each in reports], samples.shape)
    leakage = density(lags * np.arange(len(taper)) * runs / samples, psd.shape[-1])
    own = psd**2 * (2 * taper @ taper - 1) * sensors / samples + leakage**2
    return own, np.minimum(leakage, 0) ** 2


class NoiseWeights(NamedTuple):
    pairs: np.ndarray  # from `pair_weights`
    snapshots: np.ndarray  # from `snapshot_counts`


def gaussian_errors(
    plan: Plan, total: Report, lags: np.ndarray, model: NoiseWeights, bins: int, sharing: int = 1
) -> tuple[np.ndarray, float]:
    """The variance of the ascending bins, and the degrees of freedom of a typical one's skew.

    R is taken from the tapered `lags`. `sharing` calls share the time allowed.
    """
    weights, snapshots = model
    grid = AliasGrid(plan.block_length, math.ceil(POINTS_PER_BIN * bins / plan.block_length))
    points = np.round((np.arange(bins) - bins // 2) * grid.size / bins).astype(int) % grid.size
    densities, (leakage, ends) = grid.density(lags), run_edges(total, lags, grid)
    # The leakage is only as steady as its few ends make it.
    unsteady = leakage * math.sqrt(max(snapshots.sum() / ends.sum() - 1, 0))
    parts, dof = (densities + leakage, unsteady), degrees_of_freedom(*model)
    if sharing * bins * weights.size * (plan.cosets + 100) <= MOST_WORK:
        variance = sum(_traces(plan, weights, part, points) for part in parts)
        some = points[:: math.ceil(bins / SKEW_POINTS)]
        skews = _half_skews(_products(plan, weights, densities, some), snapshots)
        # Noise alone skews a bin most. What strong signals add to its error is nearly symmetric.
        dof /= np.clip(skews.mean() * math.sqrt(dof / 2), 1e-3, 1) ** 2
    else:
        variance = sum(_traces_if_white(plan, weights, part, points) for part in parts)
    # Sensors that hear the same signal share its swings, which then do not average out.
    own = densities.T.ravel()[points] ** 2 * (1 / snapshots.max() - 1 / snapshots.sum())
    # An estimate with negative bins can give a negative trace.
    return np.abs(variance) + own * (len(total.sensors) > 1), float(dof)


def _products(
    plan: Plan, weights: np.ndarray, densities: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """U R, [point, group, coset, coset], on an `AliasGrid` whose `densities` are [row, alias]."""
    size = plan.block_length
    lag = pair_lags(padded_cosets(plan), size)
    turns = np.exp(-2j * np.pi * np.arange(size) / size)
    alias, row = np.divmod(points[:, None, None, None], len(densities))
    return weights @ (np.fft.ifft(densities)[row, lag] * turns[alias * lag % size])


def _traces(
    plan: Plan, weights: np.ndarray, densities: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """trace(U R U R) at the `points`."""
    parts = np.array_split(points, math.ceil(len(points) * weights.size / VALUES_AT_ONCE))
    products = (_products(plan, weights, densities, part) for part in parts)
    return np.concatenate([np.einsum("kgab,kgba->k", each, each).real for each in products])


def _traces_if_white(
    plan: Plan, weights: np.ndarray, densities: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """The same as if each row's power were spread evenly, with each alias's own scatter on top."""
    own = np.sum(weights.sum(axis=(1, 2)) ** 2) / plan.block_length**2
    even = densities.mean(axis=1, keepdims=True) ** 2 * np.sum(weights**2)
    return (even + own * densities**2).T.ravel()[points]
