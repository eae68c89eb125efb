# SPDX-License-Identifier: GPL-3.0-or-later
"""What a plan measures and how well, whether or not it is complete."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..core.duty_cycle import DutyCycle
from ..core.errors import PlanError
from ..core.plan import (
    Groups,
    Plan,
    cautions_about,
    checked_block_length,
    checked_groups,
    lag_coverage,
)
from .known import least_groups
from .marks import pair_counts


@dataclass(frozen=True)
class PlanCheck:
    """The properties of a set of groups. Lags run from 1 to N-1.

    Attributes:
        missing_lags: The lags that no group measures. A usable plan has none.
        shared_lags: The lags that more than one group measures.
        rank: Of the paper's matrix R_c. Least squares needs N-1.
        spares: How many groups may fail, whichever they are.
        redundancy: Products for each lag, on average. It is 1 when nothing is wasted.
        golomb: For each group, whether all its lags differ (a circular Golomb ruler).
        noise_gain: The variance of a white spectrum's estimate on 2N-1 bins, over what the same
            sensors would get by keeping every sample. Infinite if a lag is missing.
        lower_bound: No plan with groups no larger, and as many spares, has fewer groups.
        proof: Why not: "counting", "parity" or "exhaustive search".
        dither: Whether the plan dithers.
    """

    block_length: int
    groups: Groups
    missing_lags: tuple[int, ...]
    shared_lags: tuple[int, ...]
    rank: int
    spares: int
    redundancy: float
    golomb: tuple[bool, ...]
    noise_gain: float
    lower_bound: int
    proof: str
    dither: bool = field(default=False, kw_only=True)

    @property
    def cautions(self) -> tuple[str, ...]:
        """What could go wrong with real signals, and the cure."""
        return cautions_about(self.block_length, self.groups, self.dither)

    @property
    def complete(self) -> bool:
        """Whether every lag is measured."""
        return not self.missing_lags

    @property
    def non_overlapping(self) -> bool:
        """Whether no two groups measure the same lag."""
        return not self.shared_lags

    @property
    def optimal(self) -> bool:
        """Whether the plan is complete, and proved to have the fewest groups for its cosets."""
        return self.complete and len(self.groups) == self.lower_bound


def check_plan(
    plan: Plan | int, groups: Iterable[Iterable[int]] | None = None, *, dither: bool | None = None
) -> PlanCheck:
    """Examine a `Plan`, or a block length and groups that need not cover every lag.

    `dither` says whether the sensors dither. By default they do as the `Plan` says, or do not.

    >>> check = check_plan(13, [[0, 1, 4], [0, 2, 6]])
    >>> check.missing_lags, check.shared_lags, check.rank
    ((5, 8), (4, 9), 10)
    """
    if isinstance(plan, DutyCycle):
        raise PlanError("a duty cycle has no cosets to check: it measures every lag")
    if isinstance(plan, Plan) != (groups is None):
        raise PlanError("give a Plan, or a block length and its groups")
    if isinstance(plan, Plan):
        length, patterns = plan.block_length, plan.groups
    else:
        length = checked_block_length(plan)
        patterns = checked_groups(length, groups)
    coverage, products = lag_coverage(length, patterns), pair_counts(length, patterns)
    missing = tuple(np.flatnonzero(coverage == 0).tolist())
    spares = max(int(coverage.min()) - 1, 0)
    cosets = max(min(2, length), *map(len, patterns))
    bound = least_groups(length, cosets, spares)
    return PlanCheck(
        block_length=length,
        groups=patterns,
        missing_lags=missing,
        shared_lags=tuple((np.flatnonzero(coverage[1:] > 1) + 1).tolist()),
        rank=length - 1 - len(missing),
        spares=spares,
        redundancy=float(products[1:].mean()) if length > 1 else 1.0,
        golomb=tuple(_is_golomb(length, group) for group in patterns),
        noise_gain=math.inf if missing else _noise_gain(products, len(patterns)),
        lower_bound=bound.value,
        proof=bound.proof,
        dither=isinstance(plan, Plan) and plan.dither if dither is None else bool(dither),
    )


def _is_golomb(block_length: int, group: tuple[int, ...]) -> bool:
    lags = np.unique(np.subtract.outer(group, group) % block_length)
    return len(lags) == len(group) * (len(group) - 1) + 1


def _noise_gain(products: np.ndarray, groups: int) -> float:
    """A lag's variance goes as one over its products, of which the full rate gives Z N a block."""
    gains = groups * len(products) / products
    return float((gains[0] + 2 * gains[1:].sum()) / (2 * len(gains) - 1))
