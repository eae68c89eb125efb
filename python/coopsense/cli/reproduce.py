# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense reproduce`: the paper's ruler table and numerical study, as CSV and pictures."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..core.errors import InputError
from ..core.limits import MAX_SEED, MAX_TRIALS
from ..study.cases import FULL, QUICK, Case, Study
from .jobs import Workers, worker_options
from .options import whole

if TYPE_CHECKING:
    from ..study.paper_trials import CaseErrors
    from ..study.rulers import RulerRow

TABLES = ("rulers.csv", "nmse.csv", "trials.csv", "trends.csv", "spectra.csv")
PICTURES = ("rulers.png", "nmse.png", "methods.png", "floor.png", "spectra.png")


@click.command("reproduce")
@click.option(
    "-o",
    "--output",
    "folder",
    metavar="DIR",
    default="coopsense-reproduction",
    show_default=True,
    help="The folder for the tables and pictures.",
)
@click.option(
    "--full/--quick",
    help="Every M from 3 to 20 in about eight minutes, or five of them in under one.  "
    "[default: --quick]",
)
@click.option(
    "--trials",
    type=whole(2, MAX_TRIALS),
    help=f"Draws of the scene.  [default: {QUICK.trials}, or {FULL.trials} with --full]",
)
@click.option(
    "--seed", type=whole(0, MAX_SEED // MAX_TRIALS - 1), default=0, help="Gives other draws."
)
@worker_options
def command(folder: str, full: bool, trials: int | None, seed: int, workers: Workers) -> None:
    """Run the paper's ruler table and numerical study again."""
    _prepare(folder)

    from ..study.paper_trials import study_errors
    from ..study.rulers import ruler_table

    study = FULL if full else QUICK
    study = replace(study, trials=trials or study.trials)
    rulers = ruler_table()
    click.echo("\n".join(_ruler_lines(rulers)))
    cases = study.cases()
    click.echo(f"\nN=103, Z=17: {len(cases)} cases, {study.trials} trials, seed {seed}")
    with workers.executor() as executor:
        errors = study_errors(cases, study.trials, seed, executor)
    _save(Path(folder), study, seed, rulers, errors)
    click.echo("\n".join(_study_lines(study, errors)))
    shown = click.format_filename(folder)
    click.echo(f"\nWrote {len(TABLES)} tables and {len(PICTURES)} pictures to {shown}")


def _prepare(folder: str) -> None:
    """Find out now, and not after the trials, that a result cannot be written."""
    from ..files.atomic import check_output

    if not folder:
        raise InputError("DIR is empty: name a folder, or . for this one")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    for name in TABLES + PICTURES:
        check_output(Path(folder, name))


def _save(
    folder: Path, study: Study, seed: int, rulers: "list[RulerRow]", errors: "CaseErrors"
) -> None:
    from ..study import figures, tables
    from ..study.paper_trials import example_spectra
    from ..study.summary import steps
    from ..views.plots.spectrum import save_figure

    nmse, examples = errors.against_full_rate, example_spectra(seed)
    contents = [
        tables.ruler_rows(rulers),
        tables.nmse_rows(errors),
        tables.trial_rows(errors),
        tables.trend_rows(steps(study, nmse)),
        tables.spectrum_rows(examples),
    ]
    for name, rows in zip(TABLES, contents, strict=True):
        tables.save_table(rows, folder / name, f"{study.trials} trials; seed {seed}")
    pictures = [
        figures.rulers_figure(rulers),
        *figures.error_figures(study, nmse),
        figures.spectra_figure(examples),
    ]
    for name, figure in zip(PICTURES, pictures, strict=True):
        save_figure(figure, folder / name)


def _ruler_lines(rulers: "list[RulerRow]") -> Iterator[str]:
    yield "Groups needed with M=3"
    yield f"  {'N':<14}" + "".join(f"{row.paper.block_length:4}" for row in rulers)
    yield f"  {'lower bound':<14}" + "".join(f"{row.paper.lower_bound:4}" for row in rulers)
    for label, column in zip(("paper", "ours", "greedy"), zip(*rulers, strict=True), strict=True):
        yield f"  {label:<14}" + "".join(f"{len(check.groups):4}" for check in column)
    yield (
        f"  {sum(row.as_claimed for row in rulers)} of the paper's {len(rulers)} plans are "
        "complete, Golomb, non-overlapping and at the bound"
    )


def _study_lines(study: Study, errors: "CaseErrors") -> Iterator[str]:
    from ..study.summary import SYMBOLS, mean_interval, steps

    nmse = errors.against_full_rate
    yield "Does the paper's error fall? Steps where it does, with 95% confidence:"
    every = steps(study, nmse)
    for name, symbol in SYMBOLS.items():
        falls = [step.falls for step in every if step.symbol == symbol]
        first, *_, last = getattr(study, name)
        yield f"  {f'{symbol} from {first} to {last}':<19} {sum(falls)} of {len(falls)}"
    longest = study.floor_blocks[-1]
    yield f"NMSE at M=3 and L={longest} under held fading, with 95% intervals:"
    for sensors in (1, 4):
        fixed, hopping = (nmse[Case(3, sensors, longest, hop=hop)] for hop in (False, True))
        yield f"  P={sensors}: fixed {mean_interval(fixed)}, hopping {mean_interval(hopping)}"
