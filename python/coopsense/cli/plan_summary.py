# SPDX-License-Identifier: GPL-3.0-or-later
"""What `coopsense design` says about a plan, as rows of a label and a text."""

import textwrap
from math import log10

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.limits import MAX_BLOCK_LENGTH
from ..core.plan import Plan
from ..core.text import counted, hertz, named
from ..design import price
from ..design.check import PlanCheck
from ..design.request import Design
from ..design.widest import Widest
from ..simulation import paper_scene, true_spectrum

Rows = list[tuple[str, str]]

_BINS = 256  # the default, on which a duty cycle's runs depend
_MOST_GROUPS_SHOWN = 40
_LABEL_WIDTH = 14


def text_of(heading: str, rows: Rows) -> str:
    lines = [heading]
    for label, text in rows:
        first = f"{label + ':' * bool(label):<{_LABEL_WIDTH - 1}} "
        lines += textwrap.wrap(text, 100, initial_indent=first, subsequent_indent=" " * len(first))
    return "\n".join(lines)


def verdict(result: Design, as_asked: bool) -> Rows:
    """`as_asked` says that the request left nothing to minimise."""
    noun = result.minimised.removesuffix("s")
    excess = f"{counted(result.count - result.lower_bound, noun)} above the bound"
    judgement = f"{'as asked for' if as_asked else 'best found'}, {excess}"
    return [
        ("lower bound", f"{counted(result.lower_bound, noun)}, by {result.proof}"),
        ("verdict", "proved optimal" if result.optimal else judgement),
        ("source", result.source),
    ]


def size_verdict(check: PlanCheck) -> Rows:
    rows = [("lower bound", f"{counted(check.lower_bound, 'group')}, by {check.proof}")]
    if check.complete:
        excess = f"{counted(len(check.groups) - check.lower_bound, 'group')} above the bound"
        rows.append(("verdict", "proved optimal" if check.optimal else excess))
    return rows


def width_verdict(result: Widest) -> Rows:
    best = result.plan.block_length == result.upper_bound
    judgement = "the widest possible" if best else f"best found; N={result.upper_bound} may exist"
    if result.plan.block_length == MAX_BLOCK_LENGTH:
        judgement = "the longest block that coopsense takes; fewer converters may reach it too"
    return [("verdict", judgement), ("source", result.source)]


def coverage(check: PlanCheck) -> Rows:
    wasteful = [number for number, golomb in enumerate(check.golomb) if not golomb]
    missing = f"misses {named('lag', check.missing_lags)}"
    return [
        ("coverage", "every lag" if check.complete else missing),
        ("rank", f"{check.rank} of {check.block_length - 1}"),
        ("redundancy", f"{check.redundancy:.2f} products for each lag"),
        ("Golomb", f"no, a lag repeats in {named('group', wasteful)}" if wasteful else "yes"),
        ("overlap", "none" if check.non_overlapping else named("lag", check.shared_lags)),
    ]


def coset_price(plan: Plan, check: PlanCheck) -> Rows:
    gain = f"{check.noise_gain:,.1f} ({10 * log10(check.noise_gain):.1f} dB)"
    wait = f"at least {_times(price.listening_time(plan))} as long as at the full rate in noise"
    if price.can_bound_in_a_scene(plan):
        bins = -(-_BINS // plan.block_length) * plan.block_length
        scene = true_spectrum(paper_scene(), bins).psd
        wait += f", and {_times(price.listening_time_for(plan, scene))} in the paper's scene"
    return [
        ("spares", f"{counted(check.spares, 'group')} may fail" if check.spares else "none"),
        ("compression", f"each sensor keeps {100 * plan.compression:.3g}% of its samples"),
        ("noise gain", f"{gain} times the variance at the full rate"),
        ("listening", wait),
        ("blind for", _blind(plan)),
        ("fingerprint", plan.fingerprint),
    ]


def duty_cycle_price(plan: DutyCycle) -> Rows:
    wait = _times(price.listening_time(plan, _BINS))
    bound = _times(1 / plan.share)
    return [
        ("compression", f"each sensor keeps {100 * plan.share:.3g}% of its samples, in runs"),
        ("listening", f"{wait} as long as at the full rate; the bound for this share is {bound}"),
        ("blind for", f"{_blind(plan)} at {_BINS} bins, and in proportion at more"),
        ("fingerprint", plan.fingerprint),
    ]


def stock_radio_advice(plan: AnyPlan) -> Rows:
    """Which kind of plan suits a radio that delivers every sample anyway."""
    percent = f"{100 * plan.compression:.3g}%"
    if plan.compression == 1:
        return []
    if not plan.aliases:
        advice = (
            "this kind suits it, unless it must catch single pulses shorter than the blind "
            f"stretch. For those, try -M 4 --compression {percent} --hop --dither"
        )
    else:
        runs = DutyCycle(plan.compression)
        advice = (
            f"for the spectrum alone, --duty-cycle {percent} suits it: "
            f"{_times(price.listening_time(runs, _BINS))} as long, but blind for {_blind(runs)}. "
            "Multi-coset sampling suits slow converters, short pulses and study"
        )
    return [("stock SDR", advice)]


def hardware(plan: Plan, lane_rate: float) -> Rows:
    """What a builder needs to know, for converters of this rate."""
    rate = plan.block_length * lane_rate
    width = f"{hertz(rate, 6)} if each converter takes I and Q, or 0 to {hertz(rate / 2, 6)} if not"
    analogue = "each converter's input must pass that whole band, and a filter must stop the rest"
    rows = [
        ("band", width),
        ("inputs", analogue),
        ("delay step", f"{time_text(1 / rate)}. `coopsense calibrate` measures errors in it"),
    ]
    for number, group in enumerate(plan.groups[:_MOST_GROUPS_SHOWN]):
        delays = ", ".join(time_text(coset / rate) for coset in group)
        rows.append((f"board {number}", f"cosets {list(group)}: delays of {delays}"))
    return rows + _hidden(len(plan.groups))


def listing(check: PlanCheck) -> Rows:
    shown = check.groups[:_MOST_GROUPS_SHOWN]
    rows = [(f"group {number}", str(list(group))) for number, group in enumerate(shown)]
    return rows + _hidden(len(check.groups))


def _hidden(groups: int) -> Rows:
    hidden = groups - _MOST_GROUPS_SHOWN
    return [("", f"and {hidden:,} more: save them all with -o")] if hidden > 0 else []


def _blind(plan: AnyPlan) -> str:
    return f"up to {counted(price.longest_blind_stretch(plan, _BINS), 'sample')}"


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if ratio >= 100 else f"{ratio:.3g} times"


def time_text(seconds: float, digits: int = 6) -> str:
    for scale, unit in ((1, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")):
        if abs(seconds) >= scale:
            return f"{seconds / scale:.{digits}g} {unit}"
    return f"{seconds / 1e-12:.{digits}g} ps" if seconds else "0"
