# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the study's results go into which picture."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..views.plots.study import Trace, errors_figure, groups_figure, traces_figure
from .cases import Case, Study
from .paper_trials import Spectra
from .rulers import RulerRow
from .summary import in_paper_units, mean_interval

_COSETS_LABEL = "M, cosets kept of 103"

Nmse = Mapping[Case, np.ndarray]


def rulers_figure(table: Sequence[RulerRow]) -> Figure:
    lengths = [row.paper.block_length for row in table]
    paper, ours, greedy = ([len(c.groups) for c in column] for column in zip(*table, strict=True))
    return groups_figure(lengths, [row.paper.lower_bound for row in table], paper, ours, greedy)


def sweep_figure(study: Study, nmse: Nmse) -> Figure:
    """The paper's figure: a panel for each P, a colour for each L."""
    panels = {}
    for sensors in study.sensors_per_group:
        cases = [case for case in study.sweep() if case.sensors_per_group == sensors]
        panels[f"P={sensors}"] = _rows(cases, nmse, "cosets", lambda case: f"L={case.blocks}")
    title = _title(study, "The paper's method under held fading")
    return errors_figure(title, panels, _COSETS_LABEL, (3, 5, 8, 12, 16, 20))


def methods_figure(study: Study, nmse: Nmse) -> Figure:
    curves = _rows(study.methods(), nmse, "cosets", lambda case: case.method)
    title = _title(study, f"Three estimators under held fading, P=1, L={study.blocks[-1]}")
    return errors_figure(title, {"": curves}, _COSETS_LABEL, study.method_cosets)


def floor_figure(study: Study, nmse: Nmse) -> Figure:
    def name(case: Case) -> str:
        return f"P={case.sensors_per_group}, fading {case.fading}"

    panels = {"": _rows(study.floor(), nmse, "blocks", name)}
    title = _title(study, "Where more samples stop helping: the paper's method, M=3")
    return errors_figure(title, panels, "L, blocks from each sensor", study.floor_blocks, "log")


def spectra_figure(examples: Mapping[Case, Spectra]) -> Figure:
    traces = []
    for case, (estimate, full_rate, _) in examples.items():
        sizes = f"M={case.cosets}, P={case.sensors_per_group}, L={case.blocks}"
        title = f"{case.method}, {case.patterns}, {sizes}: NMSE {estimate.nmse(full_rate):.2g}"
        traces.append(Trace(title, *in_paper_units(estimate), in_paper_units(full_rate)[1]))
    return traces_figure(traces)


def _title(study: Study, subject: str) -> str:
    return f"{subject}\nMeans of {study.trials} trials, with 95% intervals"


def _rows(cases: Sequence[Case], nmse: Nmse, along: str, name: Callable[[Case], str]) -> list[dict]:
    return [
        {"x": getattr(case, along), "curve": name(case), "patterns": case.patterns}
        | mean_interval(nmse[case]).columns("nmse")
        for case in cases
    ]
