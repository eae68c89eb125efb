# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense design`: find, extend or check a sampling plan."""

import sys
from dataclasses import asdict, dataclass, fields
from typing import Any

import click
from click.core import ParameterSource

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.limits import MAX_BLOCK_LENGTH, MAX_COSETS, MAX_GROUPS
from ..core.plan import Plan
from ..core.text import named
from ..design import METHODS, extend_plan, find_plan
from ..design.check import PlanCheck, check_plan
from ..design.share import parse_share
from ..design.widest import widest_plan
from ..files.atomic import check_outputs
from ..files.plan_file import load_plan, plan_text, read_plan_fields, save_plan
from . import plan_summary as summary
from .console import progress_bar
from .options import NUMBER, RATE, Parsed, whole

_SHARE = Parsed("share", parse_share)
_SEARCHING = "searching {percentage:4.1f}% |{bar}| at most {remaining} left; Ctrl-C stops"


@dataclass(frozen=True)
class Wanted:
    """The options that are arguments of `find_plan`."""

    block_length: int | None
    cosets: int | None
    groups: int | None
    compression: float | None
    spares: int
    method: str
    effort: float
    hop: bool
    dither: bool


@dataclass(frozen=True)
class Task:
    """The other options: what to do if not to search, and where the result goes."""

    duty_cycle: float | None
    window: str
    lane_rate: float | None
    check: str | None
    extend: str | None
    output: str | None
    plot: str | None


@click.command("design")
@click.option("-N", "--block-length", type=whole(1, MAX_BLOCK_LENGTH, False), help="Block length.")
@click.option(
    "-M",
    "--cosets",
    "--converters",
    type=whole(1, MAX_COSETS, False),
    help="Samples kept of a block, a converter each.",
)
@click.option(
    "-Z",
    "--groups",
    "--radios",
    "--boards",
    type=whole(1, MAX_GROUPS, False),
    help="Groups, a radio or a board each.",
)
@click.option("--compression", type=_SHARE, help="The most M/N: 0.1, 10% or 1/10.")
@click.option(
    "--spares", type=whole(0, MAX_GROUPS - 1, False), default=0, help="Groups that may fail."
)
@click.option(
    "--method",
    type=click.Choice(METHODS, case_sensitive=False),
    default="best",
    help="For teaching: the paper's table, or its greedy search.",
)
@click.option("--effort", type=NUMBER, default=1.0, help="Search this many times as long.")
@click.option("--hop", is_flag=True, help="Let each sensor cycle through all the patterns.")
@click.option("--dither", is_flag=True, help="Skip a few samples at random between dwells.")
@click.option("--duty-cycle", type=_SHARE, help="Keep this share in runs, not cosets: 7%.")
@click.option("--window", default="hann", help="The taper of a duty cycle.  [default: hann]")
@click.option(
    "--lane-rate",
    type=RATE,
    help="A converter's rate, such as 50M. Prints the band and the delays, and without -N "
    "makes the band as wide as it can be.",
)
@click.option("--check", metavar="PLAN", help="Examine a plan file. Exits with 2 if it is broken.")
@click.option("--extend", metavar="PLAN", help="Add cosets to a plan file's groups, up to -M.")
@click.option("-o", "--output", metavar="FILE", help="Save the plan as YAML; - prints it.")
@click.option("--plot", metavar="FILE", help="Draw which group measures which lag (PNG, SVG, PDF).")
def command(**options: Any) -> None:
    """Find, extend or check a sampling plan, and state its price.

    \b
      coopsense design -N 103 -M 3 -o plan.yaml       the fewest groups
      coopsense design -N 103 --radios 2              the fewest cosets
      coopsense design --radios 2 --compression 10%   also choose N
      coopsense design --duty-cycle 7% -o plan.yaml   for a stock SDR
      coopsense design --converters 4 --boards 3 --lane-rate 50M
      coopsense design --extend plan.yaml -M 5
      coopsense design --check plan.yaml --plot plan.png
    """
    task = Task(**{field.name: options.pop(field.name) for field in fields(Task)})
    wanted = Wanted(**options)
    _check_paths(task)
    if task.check is not None:
        _check(task, task.check)
    elif task.duty_cycle is not None:
        _allow_only("duty_cycle", "window", "output")
        _give_duty_cycle(DutyCycle(task.duty_cycle, window=task.window), task)
    elif _given("window"):
        raise click.UsageError("--window goes only with --duty-cycle")
    elif task.extend is not None:
        _extend(wanted, task, task.extend)
    elif task.lane_rate and not (wanted.block_length or wanted.compression):
        _widest(wanted, task)
    else:
        _find(wanted, task)


def _check(task: Task, path: str) -> None:
    _allow_only("check", "plot", "lane_rate")
    found = read_plan_fields(path)
    if isinstance(found, DutyCycle):
        if task.plot or task.lane_rate:
            raise InputError(f"{path} is a duty cycle, which has no lags to draw and no lanes")
        _give_duty_cycle(found, task)
        return
    check = check_plan(found.block_length, found.groups, dither=found.dither)
    _give(Plan(*found) if check.complete else None, check, summary.size_verdict(check), task)
    if not check.complete:
        raise InputError(f"{path}: the plan misses {named('lag', check.missing_lags)}")


def _extend(wanted: Wanted, task: Task, path: str) -> None:
    _allow_only("extend", "cosets", "hop", "dither", "lane_rate", "output", "plot")
    if wanted.cosets is None:
        raise click.UsageError("--extend needs -M, the cosets that each group is to have")
    plan = extend_plan(load_plan(path), wanted.cosets, dither=wanted.dither or None)
    check = check_plan(plan := plan.with_hop(plan.hop or wanted.hop))
    _give(plan, check, summary.size_verdict(check), task)


def _widest(wanted: Wanted, task: Task) -> None:
    _allow_only("lane_rate", "cosets", "groups", "spares", "effort", "output", "plot")
    if wanted.cosets is None:
        raise click.UsageError("--lane-rate needs --converters, the number on each board")
    with progress_bar(_SEARCHING) as progress:
        result = widest_plan(
            wanted.cosets,
            wanted.groups or 1,
            spares=wanted.spares,
            effort=wanted.effort,
            progress=progress,
        )
    _give(result.plan, check_plan(result.plan), summary.width_verdict(result), task)


def _find(wanted: Wanted, task: Task) -> None:
    sizes = [wanted.block_length, wanted.cosets, wanted.groups, wanted.compression]
    if sizes.count(None) > 2 and wanted.method == "best":
        raise click.UsageError(
            "give -N with -M or --radios, or --radios with --compression, or --duty-cycle"
        )
    with progress_bar(_SEARCHING) as progress:
        result = find_plan(**asdict(wanted), progress=progress)
    as_asked = wanted.method != "best" or bool(wanted.groups and result.minimised == "groups")
    _give(result.plan, check_plan(result.plan), summary.verdict(result, as_asked), task)


def _give(plan: Plan | None, check: PlanCheck, verdict: summary.Rows, task: Task) -> None:
    """Save, draw and describe a multi-coset plan. It is None if it misses lags."""
    rows = verdict + summary.coverage(check)
    if plan:
        rows += summary.coset_price(plan, check)
    if plan and task.lane_rate:
        rows += summary.hardware(plan, task.lane_rate)
    elif plan:
        rows += summary.stock_radio_advice(plan)
    rows += [("caution", caution) for caution in check.cautions]
    if not (task.output or task.check or task.lane_rate):
        rows += summary.listing(check)
    if plan:
        _save(plan, task.output)
    if task.plot:
        from ..views.plots.plan import plan_figure
        from ..views.plots.spectrum import save_figure

        save_figure(plan_figure(check), task.plot)
    _say(str(plan) if plan else f"N={check.block_length}, incomplete", rows, task)


def _give_duty_cycle(plan: DutyCycle, task: Task) -> None:
    _save(plan, task.output)
    _say(str(plan), summary.duty_cycle_price(plan) + summary.stock_radio_advice(plan), task)


def _say(heading: str, rows: summary.Rows, task: Task) -> None:
    printed = task.output in ("-", "/dev/stdout")
    click.echo(summary.text_of(heading, rows), err=printed)
    if task.output and not printed:
        click.echo(f"Wrote {click.format_filename(task.output)}")


def _save(plan: AnyPlan, output: str | None) -> None:
    if output == "-":
        sys.stdout.write(plan_text(plan))
    elif output:
        save_plan(plan, output)


def _check_paths(task: Task) -> None:
    if task.plot is not None:
        from ..views.plots.spectrum import picture_format

        picture_format(task.plot)
    check_outputs([task.output, task.plot], [path for path in (task.check, task.extend) if path])


def _given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT


def _allow_only(mode: str, *others: str) -> None:
    for option in click.get_current_context().command.params:
        if _given(str(option.name)) and option.name not in (mode, *others):
            raise click.UsageError(f"--{mode.replace('_', '-')} does not go with {option.opts[0]}")
