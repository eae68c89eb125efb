# SPDX-License-Identifier: GPL-3.0-or-later
"""The pictures of `coopsense reproduce`."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..views.plots.spectrum import ESTIMATE, REFERENCE
from ..views.plots.study import draw_curves
from .cases import Case, Study
from .paper_trials import Spectra
from .rulers import RulerRow
from .summary import in_paper_units, mean_interval

_LABELS = {"cosets": "M, cosets kept of 103", "blocks": "L, blocks from each sensor", "nmse": ""}


def rulers_figure(table: Sequence[RulerRow]) -> Figure:
    lengths = [row.paper.block_length for row in table]
    paper, ours, greedy = ([len(c.groups) for c in column] for column in zip(*table, strict=True))
    axes = (figure := Figure(figsize=(7, 4), layout="constrained")).subplots()
    axes.plot(lengths, [row.paper.lower_bound for row in table], color="grey", label="Lower bound")
    axes.plot(lengths, paper, "o", ms=10, mfc="none", label="The paper's table")
    axes.plot(lengths, ours, ".", label="coopsense design")
    axes.plot(lengths, greedy, "x", label="Greedy search, lowest coset first")
    axes.set(xticks=lengths, yticks=range(min(ours), max(greedy) + 1, 2))
    axes.set(xlabel="N, block length", ylabel="Z, groups", title="Groups needed with M=3")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def error_figures(study: Study, nmse: Mapping[Case, np.ndarray]) -> list[Figure]:
    """The paper's figure, the three methods, and the floor."""

    def drawn(title: str, panels: Mapping[str, Sequence[Case]], x: str, name: str) -> Figure:
        """`name` is a format for a case, which labels its curve."""
        figure = Figure(figsize=(8 if len(panels) == 1 else 11, 4.6), layout="constrained")
        figure.suptitle(f"{title}\nMeans of {study.trials} trials, with 95% intervals", size=11)
        (row,) = figure.subplots(1, len(panels), sharey=True, squeeze=False)
        for axes, (heading, cases) in zip(row, panels.items(), strict=True):
            rows = [
                {x: getattr(case, x), "curve": name.format(case), "patterns": case.patterns}
                | mean_interval(nmse[case]).columns("nmse")
                for case in cases
            ]
            draw_curves(axes, rows, x, "nmse", ["curve", "patterns"], _LABELS).get_legend().remove()
            axes.set(title=heading, xscale="log" if x == "blocks" else "linear")
            ticks = study.floor_blocks if x == "blocks" else (3, 5, 8, 12, 16, 20)
            axes.set_xticks(ticks, map(str, ticks))
            axes.set_xticks([], minor=True)
        row[0].set_ylabel("NMSE against the full-rate estimate")
        row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
        return figure

    panels = {
        f"P={sensors}": [case for case in study.sweep() if case.sensors_per_group == sensors]
        for sensors in study.sensors_per_group
    }
    methods = f"Three estimators under held fading, P=1, L={study.blocks[-1]}"
    floor = "Where more samples stop helping: the paper's method, M=3"
    return [
        drawn("The paper's method under held fading", panels, "cosets", "L={0.blocks}"),
        drawn(methods, {"": study.methods()}, "cosets", "{0.method}"),
        drawn(floor, {"": study.floor()}, "blocks", "P={0.sensors_per_group}, fading {0.fading}"),
    ]


def spectra_figure(examples: Mapping[Case, Spectra]) -> Figure:
    figure = Figure(figsize=(9, 7), layout="constrained")
    column = figure.subplots(len(examples), sharex=True, sharey=True)
    for axes, (case, (estimate, full_rate, _)) in zip(column, examples.items(), strict=True):
        axes.plot(*in_paper_units(full_rate), color=REFERENCE, lw=2, label="Full-rate estimate")
        axes.plot(*in_paper_units(estimate), color=ESTIMATE, lw=1, label="Estimate")
        sizes = f"M={case.cosets}, P={case.sensors_per_group}, L={case.blocks}"
        error = f"NMSE {estimate.nmse(full_rate):.2g}"
        axes.set_title(f"{case.method}, {case.patterns}, {sizes}: {error}", fontsize=10)
        axes.set(ylabel="mW per rad/sample", xlim=(-np.pi, np.pi))
        axes.grid(alpha=0.3)
    column[-1].set_xlabel("Frequency (rad/sample)")
    column[-1].legend(loc="lower left", ncols=2)
    return figure
