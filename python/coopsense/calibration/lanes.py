# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor's lanes, whether it gives them as such or as a full-rate stream."""

import numpy as np

from ..core.errors import InputError
from ..core.plan import Plan, checked_lane_plan


def lane_counts(plan: object, index: int = 0) -> list[int]:
    """The lanes of sensor `index` and of those after it, until the groups repeat."""
    plan = checked_lane_plan(plan)
    first = plan.group_of(index)
    return [len(group) for group in plan.groups[first:] + plan.groups[:first]]


class LaneSelector:
    """Keeps the cosets of sensor `index` from a stream that is cut anywhere."""

    def __init__(self, plan: Plan, index: int) -> None:
        self.cosets = plan.groups[plan.group_of(index)]
        self._block_length = plan.block_length
        self._partial = np.zeros(0, dtype=np.complex64)

    def lanes(self, samples: np.ndarray) -> np.ndarray:
        """An array (blocks, cosets), from 1-D full-rate samples or from such an array."""
        if samples.ndim != 1:
            if samples.shape[1:] != (len(self.cosets),):
                raise InputError(
                    f"the plan needs lanes of shape (blocks, {len(self.cosets)}), "
                    f"not {samples.shape}"
                )
            return samples
        samples = np.concatenate([self._partial, samples])
        whole = len(samples) - len(samples) % self._block_length
        self._partial = samples[whole:].copy()
        return np.take(samples[:whole].reshape(-1, self._block_length), self.cosets, axis=1)

    def interrupt(self) -> None:
        """Mark a gap. The next sample opens a block, as it does in a sensor."""
        self._partial = self._partial[:0]
