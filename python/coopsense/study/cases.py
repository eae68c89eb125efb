# SPDX-License-Identifier: GPL-3.0-or-later
"""What the study measures. The paper fixes N, Z and the range of M; the rest is our choice."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

BLOCK_LENGTH = 103
GROUPS = 17
REDRAW_BLOCKS = 16


class Case(NamedTuple):
    """One point of one curve: the paper's M, P and L, and how the spectrum is estimated."""

    cosets: int
    sensors_per_group: int
    blocks: int
    method: str = "paper"
    hop: bool = False
    redrawn: bool = False  # whether the fading is drawn again every REDRAW_BLOCKS blocks

    @property
    def patterns(self) -> str:
        return "hopping" if self.hop else "fixed"

    @property
    def fading(self) -> str:
        return "redrawn" if self.redrawn else "held"


@dataclass(frozen=True)
class Study:
    """The values to sweep. Each L is a multiple of Z, so a hopping sensor ends on a whole cycle."""

    trials: int
    cosets: tuple[int, ...]
    sensors_per_group: tuple[int, ...]
    method_cosets: tuple[int, ...]  # fewer, because ml is slow
    floor_blocks: tuple[int, ...]
    blocks: tuple[int, ...] = (68, 272, 1088)

    def sweep(self) -> list[Case]:
        """The paper's figure, with fixed patterns and with hopping."""
        points = product((False, True), self.sensors_per_group, self.blocks, self.cosets)
        return [Case(cosets, sensors, blocks, hop=hop) for hop, sensors, blocks, cosets in points]

    def methods(self) -> list[Case]:
        """The three estimators, on the longest records of one sensor in each group."""
        points = product((False, True), ("paper", "ls", "ml"), self.method_cosets)
        return [Case(cosets, 1, self.blocks[-1], method, hop) for hop, method, cosets in points]

    def floor(self) -> list[Case]:
        """Ever longer records at M=3."""
        curves = [Case(3, sensors, 0, hop=hop) for hop in (False, True) for sensors in (1, 4)]
        curves.append(Case(3, 1, 0, redrawn=True))
        return [case._replace(blocks=blocks) for case in curves for blocks in self.floor_blocks]

    def cases(self) -> list[Case]:
        return list(dict.fromkeys(self.sweep() + self.methods() + self.floor()))


QUICK = Study(
    trials=8,
    cosets=(3, 5, 8, 12, 20),
    sensors_per_group=(1, 4),
    method_cosets=(3, 8, 20),
    floor_blocks=(68, 272, 1088, 4352),
)
FULL = Study(
    trials=24,
    cosets=tuple(range(3, 21)),
    sensors_per_group=(1, 2, 4),
    method_cosets=(3, 4, 6, 8, 12, 20),
    floor_blocks=(68, 136, 272, 1088, 4352, 8704),
)
