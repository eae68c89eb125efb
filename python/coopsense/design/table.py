# SPDX-License-Identifier: GPL-3.0-or-later
"""The shipped table of plans. `tabulate` writes it."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from .constructions import Rulers

PATH = Path(__file__).with_name("table.txt")
LONGEST_BLOCK = 256  # so a coset is one byte
FEWEST_COSETS = 4

HEADER = """\
# gr-coopsense table of plans, format 1. Written by: python -m gnuradio.coopsense.design.tabulate
# Columns: N, M, groups proved necessary, rounds of search done, then one word for each group.
# A word holds the cosets after 0, two hex digits each. Each N ends at the M that needs one group.
"""


class Entry(NamedTuple):
    block_length: int
    cosets: int
    least_groups: int
    rounds: int
    rulers: Rulers

    @classmethod
    def parse(cls, line: str) -> "Entry":
        words = line.split()
        block_length, cosets, least_groups, rounds = map(int, words[:4])
        rulers = [[0, *bytes.fromhex(word)] for word in words[4:]]
        return cls(block_length, cosets, least_groups, rounds, rulers)

    def line(self) -> str:
        words = [*map(str, self[:4]), *(bytes(ruler[1:]).hex() for ruler in self.rulers)]
        return " ".join(words) + "\n"


def entries(text: str) -> list[Entry]:
    return [Entry.parse(line) for line in text.splitlines() if not line.startswith("#")]


def lookup(block_length: int, cosets: int) -> Entry | None:
    """The entry for these sizes, or for fewer cosets if those already need only one group."""
    if block_length > LONGEST_BLOCK or cosets < FEWEST_COSETS:
        return None
    text = _text()
    start = text.find(f"\n{block_length} {cosets} ")
    if start < 0:
        start = text.rfind(f"\n{block_length} ")
    return Entry.parse(text[start : text.index("\n", start + 1)]) if start >= 0 else None


@cache
def _text() -> str:
    return PATH.read_text(encoding="ascii")
