# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the table of plans: python -m gnuradio.coopsense.design.tabulate table.txt

Each round gives four times the work of the last to the entries that may still be improved.
An entry depends only on its block length and on the rounds done, so any part can be redone alone.
"""

from pathlib import Path
from typing import NamedTuple

import click
from tqdm import tqdm

from . import engine, table
from .bounds import argued_bound, slack
from .constructions import Rulers, constructed
from .marks import tidied
from .symmetry import Dice, multipliers, random_symmetry
from .table import Entry

ROUNDS = 6
_FIRST_WORK = 4_000_000  # tabu steps, of about a nanosecond
_WALK_COST = 16  # of one step of the beam or the exhaustive search, in tabu steps


class LastRounds(NamedTuple):
    """The last round in which each search is tried."""

    tabu: int
    symmetric: int
    beam: int
    exhaustive: int


def after_round(block_length: int, row: list[Entry], number: int) -> list[Entry]:
    """The entries of one block length, by rising M, once round `number` (from 1) is done."""
    before = {entry.cosets: entry for entry in row}
    after: list[Entry] = []
    for cosets in range(table.FEWEST_COSETS, block_length + 1):
        entry = before.get(cosets) or _unsearched(block_length, cosets)
        if after and len(after[-1].rulers) < len(entry.rulers):
            entry = entry._replace(rulers=tidied(block_length, after[-1].rulers, cosets))
        if entry.rounds < number:
            entry = _improved(entry, number)._replace(rounds=number)
        after.append(entry)
        if len(entry.rulers) == 1:
            break
    return after


def _unsearched(block_length: int, cosets: int) -> Entry:
    rulers = tidied(block_length, constructed(block_length, cosets).rulers, cosets)
    return Entry(block_length, cosets, argued_bound(block_length, cosets).value, 0, rulers)


def _improved(entry: Entry, number: int) -> Entry:
    block_length, cosets = entry[:2]
    while (groups := len(entry.rulers) - 1) >= entry.least_groups:
        rulers, impossible = _attempt(block_length, cosets, groups, number)
        if rulers is None:
            return entry._replace(least_groups=groups + 1) if impossible else entry
        entry = entry._replace(rulers=tidied(block_length, rulers, cosets))
    return entry


def _last_rounds(block_length: int, cosets: int, groups: int) -> LastRounds:
    """The long rounds go to the sizes most used, and to the searches that have a chance there."""
    to_spare = slack(block_length, cosets, groups)
    if cosets > 16 or to_spare > 31:  # beyond the beam and the exhaustive search
        last = 4 if groups == 1 else 3
        return LastRounds(last, last, 0, 0)
    if cosets > 8 and groups > 1:
        return LastRounds(3, 3, 3 if groups > 2 else 0, 3 if groups <= 3 else 0)
    if cosets > 8:
        return LastRounds(4, 4, 0, 6 if cosets <= 10 else 4)
    if groups <= 2:
        return LastRounds(5, 5, 0, 6)
    promising = to_spare >= {7: 3, 8: 6}.get(cosets, 0)
    return LastRounds(4, 5, 6 if promising else 4, 4 if groups == 3 else 0)


def _attempt(
    block_length: int, cosets: int, groups: int, number: int
) -> tuple[Rulers | None, bool]:
    """Rulers of these sizes if any search finds them, and whether there are proved to be none."""
    size = (block_length, cosets, groups)
    dice, last = Dice(*size, number), _last_rounds(*size)
    work = _FIRST_WORK * 4 ** (number - 1)
    rulers = None
    if number <= last.tabu:
        attempt = engine.tabu(block_length, engine.random_rulers(*size, dice), 0, dice, work)
        rulers = None if attempt.missing else attempt.rulers
    if not rulers and number <= last.symmetric:
        rulers = _race_symmetries(*size, dice, work)
    if not rulers and number <= last.beam:
        rulers = engine.compiled().beam(*size, dice.below(2**32), work // _WALK_COST)
    if not rulers and number <= last.exhaustive:
        finished, rulers = engine.compiled().exhaustive(*size, work // _WALK_COST)
        return rulers, finished
    return rulers, False


def _race_symmetries(
    block_length: int, cosets: int, groups: int, dice: Dice, work: int
) -> Rulers | None:
    """Try many symmetries briefly, and then the closest third of them for three times as long."""
    if not multipliers(block_length):
        return None
    draws = min(work // 100_000, 3_000)
    drawn = {random_symmetry(block_length, cosets, groups, dice) for _ in range(draws)}
    symmetries = sorted(each for each in drawn if each.capacity() >= each.multiplier.classes)
    for _ in range(3):
        share, ranking = work // (3 * len(symmetries) or 1), []
        for symmetry in symmetries:
            enough = 300 * symmetry.plan_count()
            attempt = engine.symmetric_tabu(symmetry, dice, min(share, enough))
            if not attempt.missing:
                return attempt.rulers
            if share < enough:
                ranking.append((attempt.missing, dice.below(2**32), symmetry))
        symmetries = [symmetry for *_, symmetry in sorted(ranking)[: len(ranking) // 3 + 1]]
    return None


@click.command(help=__doc__)
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--rounds", type=click.IntRange(1, ROUNDS), default=ROUNDS, show_default=True)
@click.option(
    "-N",
    "block_lengths",
    type=click.IntRange(table.FEWEST_COSETS, table.LONGEST_BLOCK),
    multiple=True,
    help="Only this block length. May be repeated.",
)
def main(output: Path, rounds: int, block_lengths: tuple[int, ...]) -> None:
    rows: dict[int, list[Entry]] = {}
    if output.exists():  # carry on from where an earlier run stopped
        text = output.read_text(encoding="ascii", errors="replace")
        if not text.startswith(table.HEADER):
            raise click.UsageError(f"{output} exists and is not a table of plans")
        for entry in table.entries(text):
            rows.setdefault(entry.block_length, []).append(entry)
    wanted = block_lengths or range(table.FEWEST_COSETS, table.LONGEST_BLOCK + 1)
    lines = {length: "".join(entry.line() for entry in row) for length, row in rows.items()}
    for number in range(1, rounds + 1):
        for length in tqdm(wanted, f"round {number} of {rounds}", disable=None):
            rows[length] = after_round(length, rows.get(length, []), number)
            lines[length] = "".join(entry.line() for entry in rows[length])
            draft = output.with_name(output.name + ".part")
            draft.write_text(table.HEADER + "".join(lines[each] for each in sorted(lines)), "ascii")
            draft.replace(output)


if __name__ == "__main__":
    main()
