# SPDX-License-Identifier: GPL-3.0-or-later
"""The pictures of `coopsense reproduce`."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..study.cases import Case, Study
from ..study.rulers import RulerRow
from ..study.summary import in_paper_units, mean_interval
from ..study.trials import Spectra
from .plot import ESTIMATE, REFERENCE

# Told apart with any colour vision.
_COLOURS = ("#0072b2", "#d55e00", "#009e73")
_COSETS_LABEL = "M, cosets kept of 103"

Nmse = Mapping[Case, np.ndarray]


def rulers_figure(table: Sequence[RulerRow]) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    lengths = [row.paper.block_length for row in table]
    paper, ours, greedy = ([len(c.groups) for c in column] for column in zip(*table, strict=True))
    axes.plot(lengths, [row.paper.lower_bound for row in table], color="grey", label="Lower bound")
    axes.plot(lengths, paper, "o", color=_COLOURS[0], ms=10, mfc="none", label="The paper's table")
    axes.plot(lengths, ours, ".", color=_COLOURS[1], label="coopsense design")
    axes.plot(lengths, greedy, "x", color=_COLOURS[2], label="Greedy search, lowest coset first")
    axes.set(xticks=lengths, yticks=range(min(paper), max(greedy) + 1, 2))
    axes.set(xlabel="N, block length", ylabel="Z, groups", title="Groups needed with M=3")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def sweep_figure(study: Study, nmse: Nmse) -> Figure:
    """The paper's figure: a panel for each P, a colour for each L."""
    figure = _error_figure(study, "The paper's method under held fading", width=11)
    panels = figure.subplots(1, len(study.sensors_per_group), sharey=True)
    for axes, sensors in zip(panels, study.sensors_per_group, strict=True):
        cases = [case for case in study.sweep() if case.sensors_per_group == sensors]
        _draw_curves(axes, cases, nmse, "cosets", lambda case: f"L={case.blocks}")
        axes.set(title=f"P={sensors}", xlabel=_COSETS_LABEL, xticks=(3, 5, 8, 12, 16, 20))
    return _finished(figure)


def methods_figure(study: Study, nmse: Nmse) -> Figure:
    figure = _error_figure(study, f"Three estimators under held fading, P=1, L={study.blocks[-1]}")
    axes = figure.subplots()
    _draw_curves(axes, study.methods(), nmse, "cosets", lambda case: case.method)
    axes.set(xlabel=_COSETS_LABEL, xticks=study.method_cosets)
    return _finished(figure)


def floor_figure(study: Study, nmse: Nmse) -> Figure:
    def name(case: Case) -> str:
        return f"P={case.sensors_per_group}, fading {case.fading}"

    figure = _error_figure(study, "Where more samples stop helping: the paper's method, M=3")
    axes = figure.subplots()
    _draw_curves(axes, study.floor(), nmse, "blocks", name)
    axes.set(xscale="log", xlabel="L, blocks from each sensor")
    axes.set_xticks(study.floor_blocks, map(str, study.floor_blocks))
    axes.set_xticks([], minor=True)
    return _finished(figure)


def spectra_figure(examples: Mapping[Case, Spectra]) -> Figure:
    figure = Figure(figsize=(9, 7), layout="constrained")
    panels = figure.subplots(len(examples), sharex=True, sharey=True)
    for axes, (case, (estimate, full_rate, _)) in zip(panels, examples.items(), strict=True):
        axes.plot(*in_paper_units(full_rate), color=REFERENCE, lw=2, label="Full-rate estimate")
        axes.plot(*in_paper_units(estimate), color=ESTIMATE, lw=1, label="Estimate")
        sizes = f"M={case.cosets}, P={case.sensors_per_group}, L={case.blocks}"
        error = f"NMSE {estimate.nmse(full_rate):.2g}"
        axes.set_title(f"{case.method}, {case.patterns}, {sizes}: {error}", fontsize=10)
        axes.set(ylabel="mW per rad/sample", xlim=(-np.pi, np.pi))
        axes.grid(alpha=0.3)
    panels[-1].set_xlabel("Frequency (rad/sample)")
    panels[-1].legend(loc="lower left", ncols=2)
    return figure


def _error_figure(study: Study, title: str, width: float = 8) -> Figure:
    figure = Figure(figsize=(width, 4.6), layout="constrained")
    figure.suptitle(f"{title}\nMeans of {study.trials} trials, with 95% intervals", fontsize=11)
    return figure


def _draw_curves(
    axes: Axes, cases: Sequence[Case], nmse: Nmse, along: str, name: Callable[[Case], str]
) -> None:
    """A colour for each name, solid for fixed patterns and dashed for hopping."""
    colours = dict(zip(dict.fromkeys(map(name, cases)), _COLOURS, strict=False))
    for label, patterns in dict.fromkeys((name(case), case.patterns) for case in cases):
        curve = [case for case in cases if (name(case), case.patterns) == (label, patterns)]
        places = [getattr(case, along) for case in curve]
        mean, low, high = np.transpose([mean_interval(nmse[case]) for case in curve])
        style = ".--" if curve[0].hop else ".-"
        axes.semilogy(places, mean, style, color=colours[label], label=f"{label}, {patterns}")
        axes.fill_between(places, low, high, color=colours[label], alpha=0.2, lw=0)
    axes.grid(alpha=0.3)


def _finished(figure: Figure) -> Figure:
    figure.axes[0].set_ylabel("NMSE against the full-rate estimate")
    figure.axes[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return figure
