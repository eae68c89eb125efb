# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding sampling plans."""

from itertools import count

from ..core.errors import PlanError
from ..core.limits import MAX_COSETS, MAX_GROUPS, whole_number
from ..core.plan import Plan, checked_block_length
from .skolem import skolem_triples


def design(
    block_length: int, cosets: int | None = None, groups: int | None = None, *, hop: bool = False
) -> Plan:
    """The plan with the fewest groups for `cosets`, or the fewest cosets for `groups`.

    >>> print(design(103, cosets=3))
    N=103, M=3, 17 groups, fixed
    """
    block_length = checked_block_length(block_length)
    smallest = min(2, block_length)
    if cosets is not None:
        cosets = whole_number(cosets, "cosets", smallest, min(block_length, MAX_COSETS), PlanError)
        return Plan(block_length, _rulers(block_length, cosets), hop)
    if groups is None:
        raise PlanError("give the number of cosets or the number of groups")
    groups = whole_number(groups, "groups", 1, MAX_GROUPS, PlanError)
    candidates = (_rulers(block_length, size) for size in count(smallest))
    return Plan(block_length, next(each for each in candidates if len(each) <= groups), hop)


def _rulers(block_length: int, cosets: int) -> list[list[int]]:
    if block_length == 1:
        return [[0]]
    if cosets == 3:
        rulers = skolem_triples((block_length + 4) // 6 + (block_length % 24 in (12, 18)))
    else:
        fine, coarse = cosets // 2, cosets - cosets // 2
        rulers = [
            [*range(fine), *range(start + fine, start + fine * coarse + 1, fine)]
            for start in range(0, block_length // 2, fine * coarse)
        ]
    wrapped = [{mark % block_length for mark in ruler} for ruler in rulers]
    for marks in wrapped:
        spare = (mark for mark in range(block_length))
        while len(marks) < cosets:
            marks.add(next(spare))
    return [sorted(marks) for marks in wrapped]
