# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding sampling plans. This loads with the package, so the rest loads on first use."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from ..core.duty_cycle import AnyPlan
from ..core.errors import PlanError
from ..core.limits import MAX_COSETS, MAX_GROUPS, finite_number, whole_number
from ..core.plan import Plan, checked_block_length

if TYPE_CHECKING:
    from .request import Design

METHODS = ("best", "paper", "greedy")


def design(
    block_length: int | None = None,
    cosets: int | None = None,
    groups: int | None = None,
    *,
    compression: float | None = None,
    spares: int = 0,
    method: str = "best",
    effort: float = 1,
    hop: bool = False,
    dither: bool = False,
) -> Plan:
    """The best plan known for a request. `find_plan` also says how good it is.

    One release gives the same plan for the same request on every machine.

    Args:
        block_length: Samples in a block (the paper's N).
        cosets: Samples kept of each block (M). Without `groups`, gives the fewest groups.
        groups: Groups of sensors (Z), so the fewest radios. Without `cosets`, gives the fewest
            cosets. The plan has exactly this many groups.
        compression: The largest M/N allowed. It stands in for `block_length` or `cosets`, or
            with `groups` for both.
        spares: How many groups may fail, whichever they are, with every lag still measured.
        method: "best", or for teaching "paper" (its table) or "greedy" (its search).
        effort: Scales the search, which takes a second or two at 1. 0 turns it off.
        hop: Whether each sensor cycles through all the groups' patterns.
        dither: Whether each sensor skips a pseudo-random number of samples after each dwell, so
            that modulated signals cannot beat with the blocks. Use it unless the lanes are fixed.

    Raises:
        PlanError: The request is impossible. The message offers the nearest possible one.

    >>> print(design(103, cosets=3))
    N=103, M=3, 17 groups, fixed
    >>> print(design(groups=2, compression=0.1))
    N=70, M=7, 2 groups, fixed
    """
    return find_plan(
        block_length,
        cosets,
        groups,
        compression=compression,
        spares=spares,
        method=method,
        effort=effort,
        hop=hop,
        dither=dither,
    ).plan


def find_plan(
    block_length: int | None = None,
    cosets: int | None = None,
    groups: int | None = None,
    *,
    compression: float | None = None,
    spares: int = 0,
    method: str = "best",
    effort: float = 1,
    hop: bool = False,
    dither: bool = False,
    progress: Callable[[float], None] | None = None,
) -> "Design":
    """As `design`, but the result also has the lower bound and whether the plan reaches it.

    During a search, `progress` is called with the share of the work done.

    >>> result = find_plan(12, cosets=3)
    >>> result.count, result.lower_bound, result.proof, result.optimal
    (3, 3, 'parity', True)
    """
    from .request import Request, answer, answer_once, checked_effort

    if not isinstance(method, str) or method not in METHODS:
        raise PlanError(f"method must be one of {', '.join(METHODS)}, not {method!r:.40}")
    if compression is not None and not 0 < finite_number(compression, "compression") <= 1:
        raise PlanError(
            "compression is the share of samples kept, above 0 and at most 1 "
            f"(0.1 keeps one in ten), not {compression}"
        )
    request = Request(
        None if block_length is None else checked_block_length(block_length),
        None if cosets is None else whole_number(cosets, "cosets", 1, MAX_COSETS, PlanError),
        None if groups is None else whole_number(groups, "groups", 1, MAX_GROUPS, PlanError),
        None if compression is None else float(compression),
        whole_number(spares, "spares", 0, MAX_GROUPS - 1, PlanError),
        method,
        checked_effort(effort),
    )
    try:
        result = answer(request, progress) if progress else answer_once(request)
    except PlanError as error:
        if hop is True and groups and cosets:
            advice = "Any number of hopping radios can follow any plan, so leave out the groups"
            raise PlanError(f"{error}. {advice}") from None
        raise
    if hop is False and dither is False:
        return result
    return replace(result, plan=replace(result.plan, hop=hop, dither=dither))


def extend_plan(plan: AnyPlan, cosets: int, *, dither: bool | None = None) -> Plan:
    """`plan` with cosets added to every group, where they lower the noise gain most.

    It hops if `plan` does, and dithers if `plan` does, unless `dither` says otherwise.

    >>> extend_plan(Plan(13, [[0, 1, 4], [0, 2, 7]]), 4).groups
    ((0, 1, 2, 4), (0, 2, 7, 10))
    """
    from .request import extended

    if not isinstance(plan, Plan):
        raise PlanError(f"only a Plan has cosets to extend, not a {type(plan).__name__}")
    plan = plan if dither is None else plan.with_dither(dither)
    return extended(plan, whole_number(cosets, "cosets", 1, MAX_COSETS, PlanError))
