# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's numerical study, as an experiment."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..core.lags import SHORTEST_DEFAULT_DWELL
from ..core.plan import Plan
from ..core.report import merge
from ..core.spectrum import Spectrum
from ..design import design, extend_plan
from ..estimation.solver import Solver
from ..kernel import ArraySensor
from ..offline import estimate_full_rate
from ..simulation import paper_scene
from .cases import BLOCK_LENGTH, GROUPS, REDRAW_BLOCKS, Case
from .experiment import experiment
from .trials import Score, Trial

ALL_COSETS = Plan(BLOCK_LENGTH, [range(BLOCK_LENGTH)])


class Spectra(NamedTuple):
    """An estimate, the one from all the samples, and the truth for the same sensors' fading."""

    estimate: Spectrum
    full_rate: Spectrum
    truth: Spectrum


class CaseErrors(NamedTuple):
    """For each case, its NMSE in each trial."""

    against_full_rate: dict[Case, np.ndarray]
    against_truth: dict[Case, np.ndarray]


def study_errors(
    cases: Sequence[Case], trials: int, seed: int = 0, executor: Executor | None = None
) -> CaseErrors:
    """Measure every case in every trial.

    >>> few, many = Case(3, 1, 68), Case(20, 1, 68)
    >>> errors = study_errors([few, many], trials=2).against_full_rate
    >>> (errors[many] < errors[few]).tolist()
    [True, True]
    """
    found = _scored(cases, _errors, trials=trials, seed=seed, executor=executor)
    return CaseErrors(*({case: found[case][:, column] for case in cases} for column in (0, 1)))


def example_spectra(seed: int = 0) -> dict[Case, Spectra]:
    """What the errors look like: the first trial at M=3, P=1 and L=4352."""
    fixed = Case(3, 1, 4352)
    cases = [fixed, fixed._replace(hop=True), fixed._replace(hop=True, method="ml")]
    found = _scored(cases, _spectra, trials=1, seed=seed)
    return {case: Spectra(*found[case][0]) for case in cases}


@cache
def study_plan(cosets: int, hop: bool) -> Plan:
    """The paper's 17 rulers for N=103, with cosets added where they lower the noise gain most."""
    return extend_plan(design(BLOCK_LENGTH, cosets=3, method="paper", hop=hop), cosets)


def _scored(cases: Sequence[Case], score: Score, **options: Any) -> Mapping[Case, np.ndarray]:
    options |= {"sweep": [_point(case) for case in cases], "scores": {"study": score}}
    results = experiment(paper_scene(), false_alarm=None, estimate=_fused, **options)
    return dict(zip(cases, results.values("study"), strict=True))


def _point(case: Case) -> dict[str, Any]:
    # However short the record, each hopping sensor has to visit every pattern.
    dwell = case.blocks // GROUPS
    return {
        "plan": study_plan(case.cosets, case.hop),
        "method": case.method,
        "sensors": GROUPS * case.sensors_per_group,
        "samples": BLOCK_LENGTH * case.blocks,
        "dwell": dwell if dwell % SHORTEST_DEFAULT_DWELL else SHORTEST_DEFAULT_DWELL,
        "redraw_samples": REDRAW_BLOCKS * BLOCK_LENGTH * case.redrawn,
    }


def _errors(trial: Trial) -> list[float]:
    return [trial.spectrum.nmse(reference) for reference in _spectra(trial)[1:]]


def _spectra(trial: Trial) -> Spectra:
    paper = trial.spectrum.method == "paper"
    full_rate = trial.shared(_full_rate, paper)
    return Spectra(trial.spectrum, full_rate, trial.truth(None if paper else full_rate.window))


def _full_rate(trial: Trial, paper: bool) -> Spectrum:
    return (
        _fused(trial.samples, ALL_COSETS, "paper") if paper else estimate_full_rate(trial.samples)
    )


def _fused(samples: np.ndarray, plan: Plan, method: str, dwell: int | None = None) -> Spectrum:
    """The densities that `estimate` gives, without its checks on each of hundreds of sensors."""
    solver, reports = Solver(plan, method), []
    for index, record in enumerate(samples):
        sensor = ArraySensor(plan, index=index, bins=solver.lags(256), dwell=dwell, batched=False)
        sensor.feed(record)
        reports.append(sensor.report())
    return solver.solve(merge(reports))
