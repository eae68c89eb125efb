# SPDX-License-Identifier: GPL-3.0-or-later
"""The Coset Selector block."""

from ..core.plan import Plan
from ..kernel import sensor_config
from .compiled import compiled


class coset_selector(compiled.coset_selector):
    """Complex samples in, one vector of `plan.vector_length(index)` samples per block out.

    Each stream tag moves to the vector of its block.

    Args:
        index: The sensor. It is in group `index % Z`.
        bins, dwell: Only a hopping plan needs these. Give the estimator the same.
    """

    def __init__(
        self, plan: Plan, index: int = 0, bins: int = 256, *, dwell: int | None = None
    ) -> None:
        super().__init__(sensor_config(plan, index, bins, dwell))
