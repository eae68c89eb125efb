# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws an experiment's curves, and the pictures of `coopsense reproduce`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..notebook import axes_or_new
from .spectrum import ESTIMATE, REFERENCE
from .text import drawable

# Told apart with any colour vision.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_STYLES = (".-", ".--", ".:", ".-.")


class Trace(NamedTuple):
    """In rad/sample, and mW per rad/sample."""

    title: str
    frequencies: np.ndarray
    estimate: np.ndarray
    full_rate: np.ndarray


def draw_curves(
    axes: Axes | None,
    rows: Sequence[Mapping[str, Any]],
    x: str,
    y: str,
    names: Sequence[str],
    titles: Mapping[str, str],
) -> Axes:
    """Column `y` against `x`, with its interval. The first of `names` sets a curve's colour."""
    axes = axes_or_new(axes)
    curves: dict[tuple, list] = {}
    for row in rows:
        key = tuple(row[n] if isinstance(row[n], str) else f"{n}={row[n]}" for n in names)
        curves.setdefault(key, []).append([row[n] for n in (x, y, f"{y}_low", f"{y}_high")])
    firsts, rests = ([*dict.fromkeys(key[part] for key in curves)] for part in np.s_[:1, 1:])
    for key, points in curves.items():
        places, *values = zip(*points, strict=True)
        colour = _COLOURS[firsts.index(key[:1]) % len(_COLOURS)]
        style = {"color": colour, "label": drawable(", ".join(key))}
        if isinstance(places[0], str) or len(places) == 1:
            axes.errorbar(
                places, values[0], abs(np.subtract(values[1:], values[0])), fmt="o", **style
            )
        else:
            axes.plot(places, values[0], _STYLES[rests.index(key[1:]) % len(_STYLES)], **style)
            axes.fill_between(places, *values[1:], color=colour, alpha=0.2, lw=0)
    axes.set(xlabel=titles.get(x, x), ylabel=titles.get(y, y))
    if x == "samples":
        axes.set_xscale("log")
    if y in ("nmse", "time"):
        axes.set_yscale("log")
    axes.grid(alpha=0.3)
    if names:
        axes.legend(fontsize=9)
    return axes


def groups_figure(
    lengths: list[int], bound: list[int], paper: list[int], ours: list[int], greedy: list[int]
) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(lengths, bound, color="grey", label="Lower bound")
    axes.plot(lengths, paper, "o", color=_COLOURS[0], ms=10, mfc="none", label="The paper's table")
    axes.plot(lengths, ours, ".", color=_COLOURS[1], label="coopsense design")
    axes.plot(lengths, greedy, "x", color=_COLOURS[2], label="Greedy search, lowest coset first")
    axes.set(xticks=lengths, yticks=range(min(bound), max(greedy) + 1, 2))
    axes.set(xlabel="N, block length", ylabel="Z, groups", title="Groups needed with M=3")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def errors_figure(
    title: str,
    panels: Mapping[str, Sequence[Mapping[str, Any]]],
    label: str,
    ticks: Sequence[int],
    scale: str = "linear",
) -> Figure:
    """Panels side by side, by title. `label`, `ticks` and `scale` are the horizontal axis's."""
    figure = Figure(figsize=(8 if len(panels) == 1 else 11, 4.6), layout="constrained")
    figure.suptitle(title, fontsize=11)
    (row,) = figure.subplots(1, len(panels), sharey=True, squeeze=False)
    for axes, (heading, rows) in zip(row, panels.items(), strict=True):
        draw_curves(axes, rows, "x", "nmse", ["curve", "patterns"], {"x": label, "nmse": ""})
        axes.get_legend().remove()
        axes.set(title=heading, xscale=scale)
        axes.set_xticks(ticks, map(str, ticks))
        axes.set_xticks([], minor=True)
    row[0].set_ylabel("NMSE against the full-rate estimate")
    row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return figure


def traces_figure(traces: Sequence[Trace]) -> Figure:
    figure = Figure(figsize=(9, 7), layout="constrained")
    column = figure.subplots(len(traces), sharex=True, sharey=True)
    for axes, (title, frequencies, estimate, full_rate) in zip(column, traces, strict=True):
        axes.plot(frequencies, full_rate, color=REFERENCE, lw=2, label="Full-rate estimate")
        axes.plot(frequencies, estimate, color=ESTIMATE, lw=1, label="Estimate")
        axes.set_title(title, fontsize=10)
        axes.set(ylabel="mW per rad/sample", xlim=(-np.pi, np.pi))
        axes.grid(alpha=0.3)
    column[-1].set_xlabel("Frequency (rad/sample)")
    column[-1].legend(loc="lower left", ncols=2)
    return figure
