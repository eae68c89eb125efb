# SPDX-License-Identifier: GPL-3.0-or-later
"""The way in to the compiled searches of lib/search.

Work is counted in steps, never in seconds, so that results do not depend on the machine.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from .constructions import Rulers
from .symmetry import Dice, Symmetry

MOST_TABU_COSETS = 127

# Told the work done so far, every few milliseconds.
WorkDone = Callable[[int], None] | None


class Attempt(NamedTuple):
    """The best rulers that a tabu search saw, how many measurements they lack, and its work."""

    missing: int
    rulers: Rulers
    work: int


def compiled() -> Any:
    """The compiled module. It is loaded late, so that constructions and the table work without."""
    try:
        return import_module(".._search", __package__)
    except ImportError as error:
        raise ImportError(
            f"this plan needs the compiled search, which did not load ({error}). "
            "Build the module again, or design with effort=0"
        ) from error


def tabu(
    block_length: int, start: Rulers, spares: int, dice: Dice, work: int, told: WorkDone = None
) -> Attempt:
    """Move the marks of `start` until every lag is measured, or the work is done."""
    plain = [(1, 0, ruler) for ruler in start]
    seed = dice.below(2**32)
    return Attempt(*compiled().tabu(block_length, 1, spares + 1, plain, seed, work, told))


def symmetric_tabu(symmetry: Symmetry, dice: Dice, work: int, told: WorkDone = None) -> Attempt:
    """Search among the plans that have `symmetry`, from a random start."""
    start, seed = symmetry.random_start(dice), dice.below(2**32)
    missing, bases, done = compiled().tabu(
        symmetry.block_length, symmetry.multiplier.value, 1, start, seed, work, told
    )
    return Attempt(missing, symmetry.expanded(bases), done)


def random_rulers(block_length: int, cosets: int, groups: int, dice: Dice) -> Rulers:
    return [[dice.below(block_length) for _ in range(cosets)] for _ in range(groups)]
