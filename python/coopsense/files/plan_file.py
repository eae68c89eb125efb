# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans as YAML files."""

import json
from typing import Any, NamedTuple

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.plan import Groups, Plan, checked_block_length, checked_groups
from ..core.units import parse_number, parse_whole
from ..core.windows import Window
from ..design.share import parse_share
from .atomic import FilePath, atomic_output
from .documents import parse_document, read_document
from .fields import Fields, parse_list, parse_text
from .text_files import reading

VERSION = 2  # which added dither and duty cycles
_COSET_KEYS = ("block_length", "groups", "hop", "dither")
_DUTY_CYCLE_KEYS = ("duty_cycle", "window")


class PlanFields(NamedTuple):
    """The arguments of `Plan`, checked for everything but coverage."""

    block_length: int
    groups: Groups
    hop: bool
    dither: bool


def load_plan(path: FilePath) -> AnyPlan:
    """Read a `Plan` or a `DutyCycle` from a YAML or JSON file.

    Raises:
        InputError: The file cannot be read, or the plan in it is malformed or misses lags.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_plan(Plan(7, [[0, 1, 3]]), f"{folder}/plan.yaml")
    ...     load_plan(f"{folder}/plan.yaml").groups
    ((0, 1, 3),)
    """
    with reading(path):
        found = read_plan_fields(path)
        return found if isinstance(found, DutyCycle) else Plan(*found)


def read_plan_fields(path: FilePath) -> PlanFields | DutyCycle:
    """What a plan file holds, even if its groups miss lags."""
    with reading(path):
        return _plan_fields(read_document(path))


def parse_plan(text: str) -> AnyPlan:
    """Like `load_plan`, for what a plan file holds."""
    found = _plan_fields(parse_document(text))
    return found if isinstance(found, DutyCycle) else Plan(*found)


def _plan_fields(document: Any) -> PlanFields | DutyCycle:
    fields = Fields(document, _COSET_KEYS + _DUTY_CYCLE_KEYS, version=VERSION)
    if "duty_cycle" in fields:
        if stray := [key for key in _COSET_KEYS if key in fields]:
            raise InputError(f"a duty cycle has no {stray[0]}: remove it, or duty_cycle")
        window = fields.get("window", _window, "hann")
        return DutyCycle(fields.get("duty_cycle", parse_share), window=window)
    if "window" in fields:
        raise InputError(
            "window goes only with duty_cycle. A multi-coset plan's window is chosen "
            "where the spectrum is estimated"
        )
    block_length = checked_block_length(fields.get("block_length", parse_whole))
    groups = [_cosets(group, number) for number, group in enumerate(fields.items("groups"))]
    flags = fields.flag("hop", False), fields.flag("dither", False)
    return PlanFields(block_length, checked_groups(block_length, groups), *flags)


def save_plan(plan: AnyPlan, path: FilePath) -> None:
    """Write `plan` as YAML, atomically. `load_plan` has an example."""
    with atomic_output(path) as file:
        file.write(plan_text(plan))


def plan_text(plan: AnyPlan) -> str:
    """What `save_plan` writes."""
    if isinstance(plan, DutyCycle):
        window = json.dumps(plan.window, default=lambda number: number.item())
        lines = [f"duty_cycle: {plan.share!r}", f"window: {window}"]
    elif isinstance(plan, Plan):
        lines = [
            f"block_length: {plan.block_length}",
            f"hop: {str(plan.hop).lower()}",
            f"dither: {str(plan.dither).lower()}",
            "groups:",
            *(f"  - {list(group)}" for group in plan.groups),
        ]
    else:
        raise InputError(f"the plan must be a Plan or a DutyCycle, not {type(plan).__name__}")
    return "\n".join(["# gr-coopsense sampling plan", f"version: {VERSION}", *lines]) + "\n"


def _cosets(group: object, number: int) -> list[int]:
    try:
        cosets = parse_list(group, f"group {number}")
    except InputError as error:
        raise InputError(f"{error}. A plan's groups look like [[0, 1, 4], [0, 2, 7]]") from None
    return [parse_whole(coset, f"a coset of group {number}") for coset in cosets]


def _window(value: object, name: str) -> Window:
    """A name, or a list such as [kaiser, 8]. 8 and 8.0 stay as written, for the fingerprint."""
    if not isinstance(value, list):
        return parse_text(value, name).lower()
    if not value:
        raise InputError(f"{name} is empty: write hann, or a list such as [kaiser, 8]")
    numbers = [
        (parse_whole if str(each).isdigit() else parse_number)(each, f"a parameter of {name}")
        for each in value[1:]
    ]
    return (parse_text(value[0], name).lower(), *numbers)
