# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's 13 plans, checked, beside those that `design` finds."""

from typing import NamedTuple

from ..design import design
from ..design.check import PlanCheck, check_plan

TABLE_BLOCK_LENGTHS = range(43, 116, 6)


class RulerRow(NamedTuple):
    """Three plans for one N: from the paper's table, from `design`, and by the paper's search."""

    paper: PlanCheck
    ours: PlanCheck
    greedy: PlanCheck

    @property
    def as_claimed(self) -> bool:
        """Whether the paper's are non-overlapping Golomb rulers, complete and at the bound."""
        return self.paper.optimal and all(self.paper.golomb) and self.paper.non_overlapping


def ruler_table() -> list[RulerRow]:
    """A row for each N in the paper's table.

    >>> sum(row.as_claimed for row in ruler_table())
    13
    """
    methods = ("paper", "best", "greedy")
    return [
        RulerRow(*(check_plan(design(length, cosets=3, method=method)) for method in methods))
        for length in TABLE_BLOCK_LENGTHS
    ]
