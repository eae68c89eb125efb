# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans that a multiplier maps to themselves, of which only a small part has to be searched for.

Multiplying a ruler's marks by u multiplies its lags by u. So one base ruler and its multiples
measure whole classes of lags, and the search only has to touch each class once.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from math import comb, gcd, prod
from typing import NamedTuple, TypeVar

from .constructions import Rulers

Item = TypeVar("Item")


class Dice:
    """A linear congruential generator: Python's and NumPy's may change between versions."""

    def __init__(self, *seeds: int) -> None:
        self._state = 0
        for seed in seeds:
            self._state += seed + 1
            self._state ^= self.below(2**32)

    def below(self, limit: int) -> int:
        self._state = (self._state * 6364136223846793005 + 1442695040888963407) % 2**64
        return (self._state >> 32) * limit >> 32

    def pick(self, items: Sequence[Item]) -> Item:
        return items[self.below(len(items))]


class Multiplier(NamedTuple):
    value: int
    order: int  # its first power that is 1 or -1
    classes: int  # of lags


class Base(NamedTuple):
    """A base ruler, made of orbits of x -> scale * x + shift, which stands for `copies` groups."""

    copies: int
    scale: int
    shift: int
    orbit_sizes: tuple[int, ...]


class Symmetry(NamedTuple):
    """Everything about a plan but where the base rulers' marks are."""

    block_length: int
    multiplier: Multiplier
    bases: tuple[Base, ...]

    def random_start(self, dice: Dice) -> list[tuple[int, int, list[int]]]:
        return [
            (base.scale, base.shift, [dice.pick(leaders) for leaders in self._choices(base)])
            for base in self.bases
        ]

    def expanded(self, base_rulers: Rulers) -> Rulers:
        """All the plan's rulers."""
        modulus, value = self.block_length, self.multiplier.value
        return [
            [mark * pow(value, power, modulus) % modulus for mark in ruler]
            for base, ruler in zip(self.bases, base_rulers, strict=True)
            for power in range(base.copies)
        ]

    def plan_count(self) -> int:
        """Roughly how many plans have this symmetry."""
        return prod(
            comb(len(_orbit_leaders(self.block_length, scale, shift)[size]), sizes.count(size))
            for _, scale, shift, sizes in self.bases
            for size in set(sizes)
        )

    def capacity(self) -> int:
        """The most classes that the base rulers can measure: one for each orbit of pairs."""
        return sum(
            sum(size // 2 for size in base.orbit_sizes)
            + sum(gcd(*sizes) for sizes in combinations(base.orbit_sizes, 2))
            for base in self.bases
        )

    def _choices(self, base: Base) -> list[list[int]]:
        leaders = _orbit_leaders(self.block_length, base.scale, base.shift)
        return [leaders[size] for size in base.orbit_sizes]


@lru_cache(maxsize=4)
def multipliers(block_length: int) -> list[Multiplier]:
    """One multiplier for each symmetry that a plan can have."""
    found = []
    seen: set[int] = set()
    for value in range(2, (block_length + 1) // 2):
        if value in seen or gcd(value, block_length) > 1:
            continue
        powers = [value]
        while powers[-1] != 1:
            power = powers[-1] * value % block_length
            powers.append(min(power, block_length - power))
        order = len(powers)
        seen.update(power for i, power in enumerate(powers, 1) if gcd(i, order) == 1)
        # Burnside's lemma counts the classes; one of them is lag 0.
        fixed = sum(gcd(power + sign, block_length) for power in powers for sign in (-1, 1))
        found.append(Multiplier(value, order, fixed // (2 * order) - 1))
    return found


def free_symmetry(block_length: int, cosets: int, multiplier: Multiplier, bases: int) -> Symmetry:
    """A symmetry whose base rulers have none of their own."""
    return Symmetry(
        block_length, multiplier, (Base(multiplier.order, 1, 0, (1,) * cosets),) * bases
    )


def random_symmetry(block_length: int, cosets: int, groups: int, dice: Dice) -> Symmetry:
    """A symmetry for `groups` groups of at most `cosets` cosets. N must have a multiplier."""
    multiplier = dice.pick(multipliers(block_length))
    bases = []
    while groups:
        divisors = [count for count in range(1, groups + 1) if multiplier.order % count == 0]
        copies = divisors[-1] if dice.below(3) else dice.pick(divisors)
        groups -= copies
        scale = shift = 0
        if copies < multiplier.order:
            scale = dice.pick((1, -1)) * pow(multiplier.value, copies, block_length) % block_length
            # Shifts that differ by a multiple of scale - 1 give the same rulers, moved along.
            shift = dice.below(2) * dice.below(gcd(scale - 1, block_length))
            shift = gcd(shift, block_length) % block_length
        sizes = _random_orbit_sizes(_orbit_leaders(block_length, scale or 1, shift), cosets, dice)
        if sizes:
            bases.append(Base(copies, scale or 1, shift, sizes))
    return Symmetry(block_length, multiplier, tuple(sorted(bases)))


def _random_orbit_sizes(leaders: dict[int, list[int]], marks: int, dice: Dice) -> tuple[int, ...]:
    sizes: list[int] = []
    while fitting := [
        size for size in sorted(leaders) if size <= marks and sizes.count(size) < len(leaders[size])
    ]:
        sizes.append(fitting[-1] if dice.below(4) else dice.pick(fitting))
        marks -= sizes[-1]
    return tuple(sorted(sizes))


@lru_cache(maxsize=1024)
def _orbit_leaders(block_length: int, scale: int, shift: int) -> dict[int, list[int]]:
    """The first place of each orbit of x -> scale * x + shift, by the orbit's size."""
    leaders: dict[int, list[int]] = {}
    seen = [False] * block_length
    for leader in range(block_length):
        place, size = leader, 0
        while not seen[place]:
            seen[place] = True
            place, size = (scale * place + shift) % block_length, size + 1
        if size:
            leaders.setdefault(size, []).append(leader)
    return leaders
