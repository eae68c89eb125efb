# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding sampling plans."""

from ..core.plan import Plan


def design(block_length: int, cosets: int = 2) -> Plan:
    """The paper's closed form for two cosets."""
    return Plan(block_length, [[0, lag] for lag in range(1, block_length // 2 + 1)])
