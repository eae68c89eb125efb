# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known about a size without a search: the best plan, and the best lower bound."""

from . import table
from .bounds import Bound, argued_bound, counting_bound
from .constructions import Found, constructed


def known_plan(block_length: int, cosets: int, spares: int = 0) -> Found:
    """The fewest groups from a construction or the table, repeated for each spare."""
    found = constructed(block_length, cosets)
    entry = table.lookup(block_length, cosets)
    if entry and len(entry.rulers) < len(found.rulers):
        found = Found(entry.rulers, "table")
    return found.repeated(spares + 1)


def least_groups(block_length: int, cosets: int, spares: int = 0) -> Bound:
    """A lower bound on the groups of any plan with at most `cosets` cosets in each.

    >>> least_groups(25, 4)
    Bound(value=3, proof='exhaustive search')
    """
    bound = argued_bound(block_length, cosets, spares)
    if spares:  # what is left when the spares are gone must still be a plan
        other = least_groups(block_length, cosets)
        other = other._replace(value=other.value + spares)
    else:
        entry = table.lookup(block_length, cosets)
        other = Bound(entry.least_groups if entry else 1, "exhaustive search")
    return other if other.value > bound.value else bound


def least_cosets(block_length: int, groups: int, spares: int = 0) -> Bound:
    """A lower bound on the cosets of the largest of `groups` groups, which exceeds `spares`.

    >>> least_cosets(103, 4)
    Bound(value=6, proof='counting')
    """
    cosets, proof = min(2, block_length), "counting"
    while (bound := least_groups(block_length, cosets, spares)).value > groups:
        too_few_pairs = counting_bound(block_length, cosets, spares) > groups
        cosets, proof = cosets + 1, "counting" if too_few_pairs else bound.proof
    return Bound(cosets, proof)
