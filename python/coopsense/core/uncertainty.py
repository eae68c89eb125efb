# SPDX-License-Identifier: GPL-3.0-or-later
"""The variance of the linear estimators, for Gaussian signals.

A bin's estimate is a quadratic form in each group's cosets. Its variance is the sum over the
groups of trace(U C U C), where U holds the weights of the pairs of cosets and C is their
cross-spectral matrix at the bin's frequency. C is taken from the estimate itself.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .aliases import AliasGrid
from .lags import Equations
from .plan import Plan
from .report import Report

# Past this many values in a table, only the aliased power counts, and not its colour.
LARGEST_TABLE = 1 << 22
VALUES_AT_ONCE = 1 << 18


class _Terms(NamedTuple):
    """The variance adds up c[first] conj(c[second]), where c is the aliased autocorrelation.

    Terms are sorted by `shift`, first - second modulo N. Each shift begins at one of `starts`.
    """

    first: np.ndarray
    second: np.ndarray
    shifts: np.ndarray
    starts: np.ndarray


def effective_counts(plan: Plan, total: Report) -> np.ndarray:
    """The counts of equally loud sensors that would be as steady. Loud ones dominate a sum."""
    index, samples, energy = np.array([(t.index, t.samples, t.energy) for t in total.sensors]).T
    if not (energy.any() and samples.any()):
        return total.counts
    power = energy / np.maximum(samples, 1)
    power /= energy.sum() / samples.sum()
    groups = 1 if plan.hop else len(plan.groups)
    group = index.astype(int) % groups
    seen, squares = (np.bincount(group, samples * power**n, groups) for n in (0, 2))
    unevenness = np.where(seen > 0, squares / np.maximum(seen, 1), 1)
    return total.counts / np.maximum(unevenness, 1e-6)[:, None]


def pair_errors(
    system: Equations, total: Report, counts: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    """[group, coset, coset]: the standard error that each pair adds to a bin of unit noise.

    `gains` is the factor with which each equation enters the spectrum.
    """
    products = system.counts(counts)
    shares = gains**2 / np.where(products > 0, products, np.inf) / (1 + (system.lag == 0))
    groups, _, width, _ = total.sums.shape
    pair = (system.group * width + system.late) * width + system.early
    halves = np.bincount(pair, shares, groups * width**2).reshape(groups, width, width)
    return np.sqrt(halves + halves.swapaxes(1, 2))


def degrees_of_freedom(
    plan: Plan, errors: np.ndarray, snapshots: np.ndarray, shared: bool
) -> float:
    """Those of the chi-squared law that is as skewed as a bin of white noise."""
    if shared and plan.block_length**2 <= LARGEST_TABLE:
        errors, snapshots = _spread_out(plan, errors, shared), snapshots[:1]
    third = (errors @ errors * errors).sum(axis=(1, 2)) @ snapshots**-0.5
    return float(2 * np.sum(errors**2) ** 3 / third**2)


def run_edges(total: Report, lags: np.ndarray, grid: AliasGrid) -> tuple[np.ndarray, float]:
    """The leakage from the ends of unbroken runs of blocks, and the number of ends in a group.

    Each hop cuts the signal off. Dividing lags by their counts removes the mean of the leakage
    that this causes, but its scatter stays. `lags` are tapered.
    """
    blocks, runs = total.counts[:, 0].sum(), (total.counts[:, 0] - total.counts[:, 1]).sum()
    lost = np.arange(len(lags)) * (runs / (blocks * grid.block_length))
    return np.maximum(-grid.density(lags * lost), 0), max(2 * runs / len(total.counts), 2.0)


def linear_variance(
    plan: Plan,
    total: Report,
    lags: np.ndarray,
    taper: np.ndarray,
    errors: np.ndarray,
    grid: AliasGrid,
    shared: bool,
) -> np.ndarray:
    """The variance on `grid`. `shared` says that all the groups saw the very same samples."""
    tapered = taper * lags
    leakage, ends = run_edges(total, tapered, grid)
    snapshots = total.counts[:, 0].mean() * plan.block_length / (2 * taper @ taper - 1)
    densities = [grid.density(tapered) + leakage, leakage * max(snapshots / ends - 1, 0) ** 0.5]
    aliased = np.fft.ifft(np.concatenate(densities))

    terms, weights = _weighted_terms(plan, errors, shared)
    by_shift = np.zeros(aliased.shape, dtype=complex)
    at_once = max(VALUES_AT_ONCE // len(weights), 1)
    for first in range(0, len(aliased), at_once):
        rows = slice(first, first + at_once)
        products = aliased[rows].take(terms.first, 1) * aliased[rows].conj().take(terms.second, 1)
        by_shift[rows, terms.shifts] = np.add.reduceat(products * weights, terms.starts, axis=1)
    # An estimate with negative bins can give a negative variance.
    return np.abs(np.fft.fft(by_shift[: grid.rows] + by_shift[grid.rows :]).real)


def snapshot_counts(plan: Plan, counts: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """How many independent observations each group's cross-spectral matrices are worth."""
    blocks = np.maximum(counts[:, 0], 1)
    kept = np.maximum(counts.sum(axis=0), 1) / blocks.sum()
    kept = np.interp(np.arange(len(taper)) / plan.block_length, np.arange(len(kept)), kept)
    spread = taper**2 / kept
    return blocks * plan.block_length / (2 * spread.sum() - spread[0])


def _weighted_terms(plan: Plan, errors: np.ndarray, shared: bool) -> tuple[_Terms, np.ndarray]:
    """Each term weighs the products of two pairs whose cosets are `first` and `second` apart."""
    size, groups = plan.block_length, len(plan.groups)
    shared = shared and size**2 <= LARGEST_TABLE
    listed, tabled = groups * plan.cosets**4, (1 if shared else groups) * size**2
    if not shared and listed <= min(LARGEST_TABLE, 8 * tabled):
        terms, term = _listed_terms(plan)
        pairs = errors.reshape(groups, -1)
        return terms, np.bincount(term, (pairs[:, :, None] * pairs[:, None, :]).ravel())
    if tabled <= LARGEST_TABLE:
        power = (np.abs(np.fft.rfft2(_spread_out(plan, errors, shared))) ** 2).sum(axis=0)
        terms = _all_terms(size)
        return terms, np.fft.irfft2(power, (size, size))[terms.first, terms.second]
    return _sorted_terms(np.zeros(1, dtype=int), size), np.array([np.sum(errors**2)])


def _spread_out(plan: Plan, errors: np.ndarray, shared: bool) -> np.ndarray:
    """`errors` as N by N matrices. Groups that share their samples act as one."""
    tables = np.zeros((1 if shared else len(errors), plan.block_length, plan.block_length))
    for group, cosets in enumerate(plan.groups):
        used = errors[group, : len(cosets), : len(cosets)]
        tables[0 if shared else group][np.ix_(cosets, cosets)] += used
    return tables


@lru_cache(maxsize=4)
def _listed_terms(plan: Plan) -> tuple[_Terms, np.ndarray]:
    """The terms that occur, and the term of each two pairs of one group."""
    size = plan.block_length
    cosets = np.array([group + group[:1] * (plan.cosets - len(group)) for group in plan.groups])
    apart = cosets[:, :, None] - cosets[:, None, :]
    first, second = apart[:, :, None, :, None], apart[:, None, :, None, :]
    keys, term = np.unique((first - second) % size * size + second % size, return_inverse=True)
    return _sorted_terms(keys, size), term.ravel()


@lru_cache(maxsize=2)
def _all_terms(size: int) -> _Terms:
    return _sorted_terms(np.arange(size**2), size)


def _sorted_terms(keys: np.ndarray, size: int) -> _Terms:
    shift, second = np.divmod(keys, size)
    return _Terms((second + shift) % size, second, *np.unique(shift, return_index=True))
