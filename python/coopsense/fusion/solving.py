# SPDX-License-Identifier: GPL-3.0-or-later
"""The one path from stored reports to a spectrum: correct, check health, pool, solve."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from ..calibration.correction import Correction
from ..core.duty_cycle import AnyPlan
from ..core.report import Report, Skewed
from ..core.spectrum import Spectrum
from ..core.text import named
from ..detection.noise import judged
from ..estimation.solver import Solver
from .combining import Gains, equalizing_gains, evening_gains, robust_gains
from .health import Health, check_health, heard_only_by
from .history import SenderWindow
from .own_spectra import OwnSpectra
from .pooling import pooled, with_even_weights
from .scales import common_scale, full_scale, in_dbm, on_scale
from .settings import FusionSettings

# With more senders than this, a slice has only their pooled spectrum.
MOST_OWN_SPECTRA_IN_A_SLICE = 64


def solve(
    windows: Sequence[SenderWindow],
    solver: Solver,
    settings: FusionSettings,
    stuck: Mapping[int, str] | None = None,
    departed: Collection[int] = (),
    moments: Sequence[Sequence[SenderWindow]] = (),
) -> tuple[Spectrum, Health]:
    """The spectrum of `windows`, which cover every lag, and what it shows about the sensors.

    Args:
        stuck: Why a sensor's latest reports show that it is stuck, by index.
        departed: The sensors in `windows` that have left.
        moments: The reports of each of the spectrum's slices.
    """
    plan = solver.plan
    correction = Correction(settings.calibration, plan, [window.total() for window in windows])
    common = common_scale(correction.reports)
    reports = [on_scale(report, common) for report in correction.reports]
    robust = settings.combine == "robust"
    wanted = len(reports) > 1 or settings.by_sensor or robust
    own = OwnSpectra(solver, reports if wanted else [], precise=robust)
    health = check_health(reports, own, stuck or {})
    gains = Gains([1.0] * len(reports))
    if robust:
        gains = robust_gains(reports, plan.group_count, own, health.faults)
        if common:  # their scales have evened them out
            gains = Gains([float(bool(value)) for value in gains.values], "", gains.warnings)
    elif settings.equalize and not common:
        gains = equalizing_gains(reports, plan.group_count)

    def solved(values: list[float]) -> Spectrum:
        total = _pooled(plan, reports, values)
        if correction.skews is not None:
            skewed = _pooled(plan, [on_scale(each, common) for each in correction.skewed], values)
            total = replace(total, skewed=Skewed(skewed, correction.skews))
        return solver.solve(total)

    spectrum = solved(gains.values)
    if not (gains.scale or robust) and (
        even := evening_gains(reports, plan.group_count, own, health.faults)
    ):
        spectrum = _judged_by(spectrum, solved(even))
    else:
        even = gains.values
    warnings = (
        *health.warnings,
        *gains.warnings,
        *correction.warnings,
        *_unmet_settings(plan, settings, reports),
        *heard_only_by(departed, own),
        *spectrum.warnings,
    )
    gain_of = {window.sender: gain for window, gain in zip(windows, even, strict=True)}
    slices = _slices(moments, solver, settings, gain_of, gains.scale, common)
    spectrum = replace(spectrum, warnings=warnings, scale=gains.scale, slices=slices)
    if settings.by_sensor:
        spectrum = spectrum.with_own_spectra(own.by_sensor())
    return in_dbm(spectrum, common), health


def _judged_by(spectrum: Spectrum, other: Spectrum) -> Spectrum:
    """`spectrum` shows what was received, and a detector will test `other`."""
    values, stderr = judged(other)
    errors = replace(other.errors, debiased_psd=values, debiased_stderr=stderr)
    dofs = spectrum.errors.stderr_dof, errors.debiased_dof
    return replace(spectrum, errors=replace(errors, stderr_dof=dofs[0], debiased_dof=dofs[1]))


def _slices(
    moments: Sequence[Sequence[SenderWindow]],
    solver: Solver,
    settings: FusionSettings,
    gain_of: Mapping[str, float],
    scale: str,
    common: float,
) -> tuple[Spectrum, ...]:
    """They are too short to judge sensors by, so each sender has the average's gain."""
    plan, totals, members = solver.plan, [], []
    for windows in moments:
        if common and not (windows := [each for each in windows if full_scale(each.chunks[-1])]):
            continue
        reports = Correction(settings.calibration, plan, [each.total() for each in windows]).reports
        reports = [on_scale(report, common) for report in reports]
        gains = [gain_of.get(window.sender, 1.0) for window in windows]
        if gains == [1] and len(reports[0].groups) == plan.group_count:
            total = reports[0]
        elif any(gains):
            total = _pooled(plan, reports, gains)
        else:
            continue
        if not solver.shortfall(total)[1]:
            totals.append(total)
            singly = settings.by_sensor and plan.one_sensor_suffices
            singly &= len(reports) <= MOST_OWN_SPECTRA_IN_A_SLICE
            single = (each for each in reports if singly and len(each.sensors) == 1)
            members.append([each for each in single if not solver.shortfall(each)[1]])
    # One call is much quicker than one for each moment, and solves a lone report only once.
    distinct = list(dict.fromkeys(chain(totals, *members)))
    solved = dict(zip(distinct, solver.solve_each(distinct) if totals else [], strict=True))
    spectra = [replace(solved[total], scale=scale) if scale else solved[total] for total in totals]
    if settings.by_sensor:
        own = ({each.sensors[0].index: solved[each] for each in reports} for reports in members)
        spectra = list(map(Spectrum.with_own_spectra, spectra, own))
    return tuple(spectra)


def _pooled(plan: AnyPlan, reports: list[Report], gains: list[float]) -> Report:
    reports = [report for report, gain in zip(reports, gains, strict=True) if gain]
    gains = [gain for gain in gains if gain]
    total = pooled(reports, range(plan.group_count), gains)
    return with_even_weights(total, reports, gains) if plan.hop else total


def _unmet_settings(
    plan: AnyPlan, settings: FusionSettings, reports: list[Report]
) -> Iterator[str]:
    if settings.by_sensor and not plan.one_sensor_suffices:
        yield f"no sensor has a spectrum of its own on this plan ({plan}): let the plan hop"
    unscreened = any(len(report.sensors) > 1 and not report.screened for report in reports)
    asked = {"equalize": settings.equalize, "by_sensor": settings.by_sensor and unscreened}
    asked["robust"] = settings.combine == "robust"
    merged = [s.index for report in reports if len(report.sensors) > 1 for s in report.sensors]
    if merged and (unmet := [name for name, wanted in asked.items() if wanted]):
        yield (
            f"{' and '.join(unmet)} cannot tell {named('sensor', merged)} apart, because an "
            "aggregator has merged them: let it pass on each sensor's sums"
        )
