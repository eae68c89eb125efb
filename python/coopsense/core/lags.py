# SPDX-License-Identifier: GPL-3.0-or-later
"""Which lag of the signal each sum in a report measures."""

import math
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral

import numpy as np

from .duty_cycle import AnyPlan
from .errors import InputError
from .limits import MAX_BINS, MAX_BLOCKS, MAX_REPORT_SUMS, checked_bins, whole_number
from .plan import Plan

SHORTEST_DEFAULT_DWELL = 16


def block_lags(plan: Plan, bins: int) -> int:
    """The most blocks that two samples up to `bins` - 1 apart can lie apart. At least 1."""
    return plan.sums_shape(bins)[0] - 1


def checked_report_bins(plan: AnyPlan, bins: object) -> int:
    """`bins`, if a report of all the groups stays within its limit."""
    bins = checked_bins(bins)
    sums = plan.group_count * math.prod(plan.sums_shape(bins))
    if sums > MAX_REPORT_SUMS:
        raise InputError(
            f"{bins} bins with this plan ({plan}) need {sums:,} sums in a report, "
            f"and the limit is {MAX_REPORT_SUMS:,}: use fewer bins or fewer cosets"
        )
    return bins


def checked_dwell(plan: Plan, bins: int, dwell: int | None) -> int:
    """Blocks between two hops or dithers. None or 0 chooses it.

    A dwell of D blocks gives D - k products at block lag k. The default keeps three
    quarters of them at the longest lag, and is otherwise short, which suits bursts.
    """
    shortest = block_lags(plan, bins) + 1
    if not dwell or not plan.has_dwells:
        return max(SHORTEST_DEFAULT_DWELL, 4 * shortest)
    if (dwell := whole_number(dwell, "the dwell", 1, MAX_BLOCKS)) < shortest:
        raise InputError(f"{bins} bins need a dwell of at least {shortest} blocks, not {dwell}")
    return dwell


def paper_report_bins(plan: Plan, bins: object, dwell: int | None) -> int:
    """The lags to gather for the paper's method, which needs N.

    Up to `bins` more make the dwell and the batches those of a sensor that is set to `bins`.
    """
    blocks = MAX_REPORT_SUMS // (len(plan.groups) * plan.cosets**2) - 1
    wanted = int(bins) if isinstance(bins, Integral) and not (dwell and plan.has_dwells) else 0
    return max(min(wanted, blocks * plan.block_length + 1, MAX_BINS), plan.block_length, 2)


@dataclass(frozen=True)
class Equations:
    """The distinct measurements of lags 0 to `lags` - 1: the rows of the paper's system.

    Equation i says that `sums[group[i], block_lag[i], late[i], early[i]]`, over its count,
    estimates the autocorrelation at `lag[i]` samples. The lags ascend.
    """

    lags: int
    group: np.ndarray
    block_lag: np.ndarray
    late: np.ndarray
    early: np.ndarray
    lag: np.ndarray
    starts: np.ndarray  # the first equation of each lag

    def per_lag(self, values: np.ndarray) -> np.ndarray:
        """Add up one value for each equation, lag by lag, along the last axis."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def counts(self, counts: np.ndarray) -> np.ndarray:
        """The products behind each equation, from counts [..., group, block lag]."""
        rows = self.group * counts.shape[-1] + self.block_lag
        return counts.reshape(*counts.shape[:-2], -1).take(rows, axis=-1)

    def sums(self, sums: np.ndarray) -> np.ndarray:
        """Each equation's sum, from sums [..., group, block lag, coset, coset]."""
        return sums.reshape(*sums.shape[:-4], -1).take(self.places(sums), axis=-1)

    def places(self, sums: np.ndarray) -> np.ndarray:
        """Where those lie among a report's sums, when they are flattened."""
        where = self.group, self.block_lag, self.late, self.early
        return np.ravel_multi_index(where, sums.shape[-4:])


@lru_cache(maxsize=8)
def equations(plan: Plan, lags: int) -> Equations:
    cosets = np.full((len(plan.groups), plan.cosets), np.nan)
    for row, pattern in zip(cosets, plan.groups, strict=True):
        row[: len(pattern)] = pattern
    offsets = plan.block_length * np.arange(block_lags(plan, lags) + 1)
    lag = offsets[:, None, None] + cosets[:, None, :, None] - cosets[:, None, None, :]
    where = np.nonzero((lag >= 0) & (lag < lags))  # padding is NaN, which fails both
    order = np.argsort(lag[where], kind="stable")
    group, block_lag, late, early = (index[order] for index in where)
    measured = lag[where][order].astype(np.intp)
    starts = np.searchsorted(measured, np.arange(lags))
    return Equations(lags, group, block_lag, late, early, measured, starts)
