# SPDX-License-Identifier: GPL-3.0-or-later
"""What a plan costs: a longer wait for the same error, and stretches in which a sensor is blind."""

import math
from collections import Counter

import numpy as np

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.plan import Plan
from ..core.windows import overlap_factor
from .marks import pair_counts

# Up to these, the bound in a scene takes a fraction of a second.
_LONGEST_BLOCK = 512
_MOST_PRODUCTS = 2**23  # groups x N²

_SEGMENTS_IN_A_RUN = 3


def listening_time(plan: AnyPlan, bins: int = 256) -> float:
    """How many times as long as at the full rate it takes to reach an error, in white noise.

    For a multi-coset plan this is the Cramér-Rao bound. There the information is diagonal in
    the lags, and a lag's is in proportion to its products.

    >>> round(listening_time(Plan(7, [[0, 1, 3]])), 2), round(listening_time(DutyCycle(0.1)), 1)
    (6.33, 13.1)
    """
    if isinstance(plan, Plan):
        products = pair_counts(plan.block_length, plan.groups)
        return float(np.mean(plan.group_count * plan.block_length / products))
    if plan.share == 1:  # the runs join up
        return 1.0
    # A run holds three half-overlapped segments, where an unbroken stream has four as often.
    run = overlap_factor(plan.window, bins, 1 - 1 / _SEGMENTS_IN_A_RUN) / _SEGMENTS_IN_A_RUN
    unbroken = overlap_factor(plan.window, bins) / (_SEGMENTS_IN_A_RUN + 1)
    return run / unbroken / plan.share


def can_bound_in_a_scene(plan: Plan) -> bool:
    """Whether `listening_time_for` is quick."""
    length = plan.block_length
    return length <= _LONGEST_BLOCK and len(set(plan.groups)) * length**2 <= _MOST_PRODUCTS


def listening_time_for(plan: Plan, densities: np.ndarray) -> float:
    """The same bound for a Gaussian signal of these densities, on the squared error of all bins.

    `densities` are evenly spaced over the band, and their number is a multiple of N. Those that
    alias together are one problem, in which the full rate has a variance of p² for each.
    The information is |a_n^H R^-1 a_m|², with steering vectors a (the Slepian-Bangs formula).
    """
    length = plan.block_length
    variance = 0.0
    for aliases in densities.reshape(length, -1).T:
        information = np.zeros((length, length))
        for group, times in Counter(plan.groups).items():
            steering = np.exp(2j * np.pi * np.outer(group, np.arange(length)) / length)
            covariance = (steering * aliases) @ steering.conj().T
            inner = steering.conj().T @ np.linalg.solve(covariance, steering)
            information += times / plan.group_count * (inner.real**2 + inner.imag**2)
        variance += np.trace(np.linalg.inv(information))
    return float(variance / np.sum(densities**2))


def longest_blind_stretch(plan: AnyPlan, bins: int = 256) -> int:
    """The most samples in a row that a sensor can pass over.

    >>> longest_blind_stretch(Plan(13, [[0, 1, 3, 9]])), longest_blind_stretch(DutyCycle(0.5))
    (5, 1024)
    """
    if isinstance(plan, DutyCycle):
        # One run opens its period, and the next closes the period after.
        return 2 * (math.ceil(2 * bins / plan.share) - 2 * bins)
    length, groups = plan.block_length, plan.groups
    within = max(int(np.diff([*group, group[0] + length]).max()) for group in groups)
    following = groups[1:] + groups[:1] if plan.hop else groups
    between = max(length + new[0] - old[-1] for old, new in zip(groups, following, strict=True))
    return max(within, between + (length - 1) * plan.dither) - 1
