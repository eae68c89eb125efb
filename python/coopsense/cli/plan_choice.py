# SPDX-License-Identifier: GPL-3.0-or-later
"""The plan and the method of `coopsense estimate`: the user's, or ones that are safe."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.limits import MAX_ML_BLOCK_LENGTH
from ..core.plan import Plan
from ..core.text import named
from ..design.share import parse_share, plan_for_share
from ..estimation.methods import DEFAULT_METHOD
from . import options
from .options import option

# N=13, M=4: one group, so each file stands alone, and enough cosets for real signals' range.
USUAL_SHARE = 4 / 13

_SHARE = options.Parsed("share", parse_share)


@dataclass(frozen=True)
class PlanChoice:
    plan_path: str | None = option(
        "--plan",
        "plan_path",
        metavar="FILE",
        help="The sampling plan.  [default: 4 of every 13 samples, dithered; or all of them, "
        "if those cannot show a single file]",
    )
    compression: float | None = option(
        "--compression",
        type=_SHARE,
        help="Choose a multi-coset plan that keeps this share of the samples, such as 10%.",
    )
    duty_cycle: float | None = option(
        "--duty-cycle", type=_SHARE, help="Keep this share, in runs of consecutive samples."
    )
    hop: bool = option(
        "--hop", is_flag=True, help="Let each sensor cycle through all the patterns."
    )
    dither: bool = option("--dither", is_flag=True, help="Add dither to the plan from --plan.")
    dwell: int | None = options.dwell_option
    method: str | None = option(
        "--method",
        type=options.METHOD,
        help=f"{options.METHOD_HELP}  [default: {DEFAULT_METHOD} with --plan, and otherwise ml]",
    )

    @property
    def is_ours(self) -> bool:
        """Whether the user has asked for nothing that needs one kind of plan."""
        shares = self.plan_path, self.compression, self.duty_cycle, self.dwell
        asked = self.hop or self.dither or self.method == "paper"
        return not asked and all(each is None for each in shares)

    def plan(self, sensors: int) -> AnyPlan:
        plan = self._named_plan()
        if isinstance(plan, DutyCycle):
            if self.hop or self.dither or self.dwell:
                raise InputError("a duty cycle has no use for --hop, --dither or --dwell")
            return plan
        plan = replace(plan, hop=plan.hop or self.hop, dither=plan.dither or self.dither)
        if 1 < sensors < len(plan.groups) and not plan.hop:
            raise InputError(
                f"the plan has {len(plan.groups)} groups, so {sensors} sensors leave "
                f"{named('group', range(sensors, len(plan.groups)))} empty. "
                "Give a file for each group, add --hop, or leave out --plan"
            )
        if self.dwell is not None and not plan.has_dwells:
            raise InputError("--dwell is for a plan that hops or dithers: add --hop or --dither")
        return plan

    def method_for(self, plan: AnyPlan) -> str:
        ours = self.plan_path is None and plan.block_length <= MAX_ML_BLOCK_LENGTH
        return self.method or ("ml" if ours else DEFAULT_METHOD)

    def lines(self, plan: AnyPlan, sensors: int) -> Iterator[str]:
        origin = f"from {self.plan_path}" if self.plan_path else "as asked"
        if not (self.plan_path or self.duty_cycle):
            origin = "chosen here; --compression, --duty-cycle or --plan gives another"
        yield f"Plan: {plan} ({origin})"
        kept = f"{plan.compression:.1%} of its samples"
        if isinstance(plan, Plan):
            kept = f"{plan.cosets} of every {plan.block_length} samples ({plan.compression:.1%})"
            if self.plan_path is None:
                listed = str([list(group) for group in plan.groups])
                yield f"  groups: {textwrap.shorten(listed, 200)}"
        if sensors > 1:
            yield f"  Each of the {sensors} sensors keeps {kept}."
        elif plan.one_sensor_suffices:
            yield f"  The recording is one {'hopping ' * plan.hop}sensor, which keeps {kept}."
        else:
            yield f"  The one recording is shown to every group. Each keeps {kept}."
        if self.plan_path:
            yield from (f"  Caution: {text}" for text in plan.cautions)
        if self.method is None and plan.aliases:
            yield f"Method: {self.method_for(plan)} (chosen here; --method gives another)"

    def _named_plan(self) -> AnyPlan:
        from ..files.plan_file import load_plan

        if (self.plan_path, self.compression, self.duty_cycle).count(None) < 2:
            raise InputError("give only one of --plan, --compression and --duty-cycle")
        if self.plan_path is not None:
            return load_plan(self.plan_path)
        if self.duty_cycle is not None:
            return DutyCycle(self.duty_cycle)
        return plan_for_share(self.compression or USUAL_SHARE)


plan_options = options.gathered("choice", PlanChoice)
