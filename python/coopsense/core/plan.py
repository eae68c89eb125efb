# SPDX-License-Identifier: GPL-3.0-or-later
"""The sampling plan: which samples of each block each group keeps."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from .errors import InputError, PlanError
from .limits import (
    MAX_BLOCK_LENGTH,
    MAX_COSETS,
    MAX_GROUPS,
    MAX_REPORT_SUMS,
    MAX_SENSORS,
    whole_number,
)
from .text import counted, named

Groups = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, init=False)
class Plan:
    """An immutable sampling plan that is known to cover every lag.

    Args:
        block_length: Samples in a block (the paper's N).
        groups: For each of the Z groups, the M cosets that it keeps, each from 0 to N-1.
            Groups may differ in size. The cosets of a group are put in ascending order.
        hop: Whether each sensor cycles through all the groups' patterns, starting at its own.
        dither: Whether each sensor skips a pseudo-random number of samples below N after each
            dwell. A modulated signal then cannot beat with the blocks.

    Raises:
        PlanError: A coset is out of range or repeated, or some lag is measured by no group.

    >>> plan = Plan(13, [[0, 1, 4], [0, 2, 7]])
    >>> plan.cosets, plan.group_of(5)
    (3, 1)
    """

    block_length: int
    groups: Groups
    hop: bool
    dither: bool

    aliases: ClassVar[bool] = True  # an error in one bin can come from the signal in another

    def __init__(
        self,
        block_length: int,
        groups: Iterable[Iterable[int]],
        hop: bool = False,
        dither: bool = False,
    ) -> None:
        block_length = checked_block_length(block_length)
        groups = checked_groups(block_length, groups)
        for name, flag in (("hop", hop), ("dither", dither)):
            if not isinstance(flag, (bool, np.bool_)):
                raise PlanError(f"{name} must be True or False, not {flag!r:.40}")
        if missing := missing_lags(block_length, groups):
            raise PlanError(
                f"the plan misses {named('lag', missing)}: "
                f"no group has two cosets that far apart, modulo {block_length}"
            )
        object.__setattr__(self, "block_length", block_length)
        object.__setattr__(self, "groups", groups)
        object.__setattr__(self, "hop", bool(hop))
        object.__setattr__(self, "dither", bool(dither))

    @cached_property
    def cosets(self) -> int:
        """Cosets in the largest group (M)."""
        return max(len(group) for group in self.groups)

    @property
    def compression(self) -> float:
        """The share of its samples that a sensor of the largest group keeps (M/N)."""
        return self.cosets / self.block_length

    @property
    def group_count(self) -> int:
        return len(self.groups)

    @property
    def one_sensor_suffices(self) -> bool:
        """Whether each sensor measures every lag, and so has a spectrum of its own."""
        return self.hop or len(self.groups) == 1

    @property
    def has_dwells(self) -> bool:
        """Whether a sensor's blocks come in dwells, which no product spans."""
        return self.hop or self.dither

    @property
    def cautions(self) -> tuple[str, ...]:
        """What could go wrong with real signals, and the cure."""
        return cautions_about(self.block_length, self.groups, self.dither)

    @cached_property
    def fingerprint(self) -> str:
        """Sixteen hex digits that are the same for equal plans on any machine."""
        patterns = ";".join(",".join(map(str, group)) for group in self.groups)
        text = f"{self.block_length}:{patterns}:{'hop' if self.hop else 'fixed'}"
        return fingerprint_of(text + ":dither" * self.dither)

    def group_of(self, index: int) -> int:
        """The group of sensor `index`. A hopping sensor starts with that group's pattern."""
        return whole_number(index, "the sensor index", 0, MAX_SENSORS - 1) % len(self.groups)

    def vector_length(self, index: int = 0) -> int:
        """Samples in each vector of sensor `index`. Hopping pads small patterns with zeros."""
        return self.cosets if self.hop else len(self.groups[self.group_of(index)])

    def sums_shape(self, bins: int) -> tuple[int, ...]:
        """That of one group's sums in a report: a row for each lag in blocks that bins need."""
        return (bins - 2) // self.block_length + 2, self.cosets, self.cosets

    def with_hop(self, hop: bool = True) -> "Plan":
        """The same patterns, hopping or fixed."""
        return Plan(self.block_length, self.groups, hop, self.dither)

    def with_dither(self, dither: bool = True) -> "Plan":
        """The same patterns, with or without dither."""
        return Plan(self.block_length, self.groups, self.hop, dither)

    def __str__(self) -> str:
        smallest = min(len(group) for group in self.groups)
        sizes = f"{smallest}-{self.cosets}" if smallest < self.cosets else str(self.cosets)
        return (
            f"N={self.block_length}, M={sizes}, {counted(len(self.groups), 'group')}, "
            f"{'hopping' if self.hop else 'fixed'}{', dithered' * self.dither}"
        )


def fingerprint_of(description: str) -> str:
    return hashlib.sha256(description.encode()).hexdigest()[:16]


def lag_coverage(block_length: int, groups: Iterable[Sequence[int]]) -> np.ndarray:
    """How many of `groups` measure each lag from 0 to N-1."""
    coverage = np.zeros(block_length, dtype=np.int64)
    for group in groups:
        coverage[np.unique(np.subtract.outer(group, group) % block_length)] += 1
    return coverage


def missing_lags(block_length: int, groups: Iterable[Sequence[int]]) -> list[int]:
    """The lags from 0 to N-1 that none of `groups` measures."""
    return np.flatnonzero(lag_coverage(block_length, groups) == 0).tolist()


def cautions_about(block_length: int, groups: Groups, dither: bool) -> tuple[str, ...]:
    """A caution if a modulated signal can beat with the blocks.

    A prime block counts as safe, since only a multiple of itself beats with it.
    """
    periods = [n for n in range(2, math.isqrt(block_length) + 1) if block_length % n == 0]
    if dither or not periods or all(len(group) == block_length for group in groups):
        return ()
    return (
        f"N={block_length} is not prime, and the plan does not dither. A modulated signal whose "
        f"symbol length shares a factor with N, such as {periods[0]} samples, beats with the "
        "blocks and shows false peaks. Add dither, or choose a prime N",
    )


def checked_lane_plan(plan: object) -> Plan:
    """`plan`, if it is one that slow converters on a fixed clock can follow."""
    if not isinstance(plan, Plan) or plan.has_dwells:
        raise InputError(
            "lanes keep the same cosets all the time, so they need a multi-coset plan that "
            f"neither hops nor dithers, not {plan!s:.60}"
        )
    return plan


def checked_block_length(block_length: object) -> int:
    return whole_number(block_length, "block_length", 1, MAX_BLOCK_LENGTH, PlanError)


def checked_groups(block_length: int, groups: object) -> Groups:
    """`groups` as sorted tuples, checked for everything but coverage."""
    lists = [
        _as_list(group, f"group {number}", "cosets", MAX_COSETS)
        for number, group in enumerate(_as_list(groups, "groups", "groups", MAX_GROUPS))
    ]
    largest = max(len(group) for group in lists)
    if 2 * len(lists) * largest**2 > MAX_REPORT_SUMS:
        raise PlanError(
            f"{counted(len(lists), 'group')} of up to {largest} cosets need more than "
            f"the {MAX_REPORT_SUMS:,} sums that a report may hold"
        )
    checked = []
    for number, group in enumerate(lists):
        name = f"a coset of group {number}"
        cosets = sorted(whole_number(c, name, 0, block_length - 1, PlanError) for c in group)
        if len(set(cosets)) < len(cosets):
            repeated = [coset for coset, times in Counter(cosets).items() if times > 1]
            raise PlanError(f"group {number} repeats {named('coset', repeated)}")
        checked.append(tuple(cosets))
    return tuple(checked)


def _as_list(items: object, name: str, contents: str, most: int) -> list[object]:
    if isinstance(items, (str, bytes, Mapping)) or not isinstance(items, Iterable):
        raise PlanError(
            f"{name} must be a list of {contents}, not {type(items).__name__}. "
            "A plan's groups look like [[0, 1, 4], [0, 2, 7]]"
        )
    taken = [item for _, item in zip(range(most + 1), items, strict=False)]
    if not taken:
        raise PlanError(f"{name} is empty")
    if len(taken) > most:
        raise PlanError(f"{name} holds more than the limit of {most:,} {contents}")
    return taken
