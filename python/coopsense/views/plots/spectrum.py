# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrum as a picture file, with no display."""

import os
from itertools import pairwise
from numbers import Number
from pathlib import Path
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.errors import InputError
from ...core.fault import sensor_label
from ...core.report import Tuning
from ...core.spectrum import Spectrum
from ...core.text import counted
from ...detection.detector import Occupancy
from ...files.atomic import FilePath, atomic_output, check_output
from ..colours import STATE_COLOURS
from ..columns import Columns
from ..levels import (
    MOST_DECIBELS_SHOWN,
    decibels,
    density_label,
    frequency_axis,
    levels,
    nmse_text,
    reference_name,
    tuning_of,
)
from ..settings import FAR_DB
from .text import drawable, font_families

ESTIMATE, REFERENCE, LIMIT = "#1f6fb4", "#e07b1a", "#7d8ea0"
STATE_ALPHAS = {"occupied": 0.14, "free": 0.07, "unknown": 0.25}
OCCUPIED = STATE_COLOURS["occupied"]
SENSORS = ("#009e73", "#cc79a7", "#8c6d31", "#7b52c7", "#a8b400", "#222222")
DOTS = (0, (1, 1))
PICTURE_FORMATS = ("png", "svg", "pdf")
MOST_COLUMNS, MOST_PANELS = 2048, 6
MOST_NAME_CHARACTERS = 20
MOST_TITLE_CHARACTERS, TITLE_WIDTH = 300, 105


def save_plot(
    spectrum: Spectrum,
    path: FilePath,
    reference: Spectrum | None = None,
    title: str = "",
    occupancy: Occupancy | None = None,
) -> None:
    """Draw `spectrum` into a PNG, SVG or PDF file, over a `reference` and detected bands.

    With `by_sensor`, it adds up to six sensors' own spectra: those that rise furthest above the
    pooled one. A character that is not text, or that no installed font has, is drawn as an escape.
    """
    check_output(path)
    picture_format(path)
    _check_contents(spectrum, reference, occupancy)
    notes = [line for text in spectrum.warnings[:3] for line in wrap(f"Warning: {text}", 140)[:4]]
    spans = _ranges(spectrum)
    figure = Figure(
        figsize=(9, 2 + 2.6 * len(spans) + 0.15 * len(notes)), dpi=110, layout="constrained"
    )
    if text := drawable("\n".join(notes)):
        figure.supxlabel(text, fontsize=8, color=OCCUPIED, family=font_families(text))
    panels = figure.subplots(len(spans), squeeze=False)[:, 0]
    for axes, span in zip(panels, spans, strict=True):
        draw_spectrum(axes, spectrum, reference, _checked_title(title), occupancy, span)
    for upper, lower in pairwise(panels):
        upper.get_legend().remove()
        lower.set_title("")
    save_figure(figure, path)


def _ranges(spectrum: Spectrum) -> list[tuple[float, float]]:
    """A sweep of a few ranges gets a panel for each, in the unit of the axis."""
    hertz = spectrum.frequencies / frequency_axis(spectrum)[0]
    gaps = [hertz[[a.end - 1, b.first]] for a, b in pairwise(spectrum.parts) if a.end < b.first]
    edges = [-np.inf, *np.ravel(gaps if len(gaps) < MOST_PANELS else []), np.inf]
    return list(zip(edges[::2], edges[1::2], strict=True))


def picture_format(path: FilePath) -> str:
    suffix = Path(path).suffix[1:].lower() or "png"
    if suffix not in PICTURE_FORMATS:
        raise InputError(f"cannot draw into {path}: the name must end in .png, .svg or .pdf")
    return suffix


def save_figure(figure: Figure, path: FilePath) -> None:
    with atomic_output(path, binary=True) as file:
        figure.savefig(file, format=picture_format(path))


def draw_spectrum(
    axes: Axes,
    spectrum: Spectrum,
    reference: Spectrum | None = None,
    title: str = "",
    occupancy: Occupancy | None = None,
    span: tuple[float, float] = (-np.inf, np.inf),
) -> None:
    scale, frequency_label = frequency_axis(spectrum)
    columns = Columns(spectrum, MOST_COLUMNS, span)
    heights = []
    if reference is not None:
        x, y = Columns(reference, MOST_COLUMNS, scale=scale).outline(decibels(reference.psd))
        axes.plot(x, y, color=REFERENCE, lw=2, label=reference_name(reference))
        heights.append(y)
    heights += _draw_sensors(axes, spectrum)
    heights += _draw_estimate(axes, spectrum, columns)
    unmeasured = np.isnan(spectrum.psd)
    _shade(axes, columns.spans(unmeasured), "Not measured", fc="0.94", ec="0.7", hatch="///")
    if occupancy is not None:
        x, y = columns.outline(decibels(occupancy.threshold))
        axes.plot(x, y, "--", color=OCCUPIED, lw=1, label="Threshold")
        heights.append(y)
        for state, colour in STATE_COLOURS.items():
            spans, alpha = columns.state_spans(occupancy, state), STATE_ALPHAS[state]
            _shade(axes, spans, state.capitalize(), color=colour, alpha=alpha)

    _set_levels(axes, np.concatenate(heights), unmeasured.all())
    axes.set_xlim(columns.edges[0], columns.edges[-1])
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    axes.set(xlabel=frequency_label, ylabel=density_label(spectrum))
    axes.grid(alpha=0.3)
    _add_legend(axes)
    # The layout makes no room for the lines that Matplotlib's own wrapping adds.
    when = str(spectrum.interval) * spectrum.interval.known
    lines = [*title.split("\n"), _settings(spectrum, reference), spectrum.scale, when]
    heading = "\n".join(part for line in lines for part in wrap(drawable(line), TITLE_WIDTH))
    axes.set_title(heading, fontsize=10, wrap=True, family=font_families(heading))


def _check_contents(spectrum: object, reference: object, occupancy: object) -> None:
    if not isinstance(spectrum, Spectrum):
        kind = type(spectrum).__name__
        raise InputError(f"save_plot draws a Spectrum, as `estimate` returns, and not {kind}")
    if not isinstance(reference, Spectrum | None):
        raise InputError(
            f"the reference must be a Spectrum, not {type(reference).__name__}: "
            "give a title as title=, and bands as occupancy="
        )
    if not isinstance(occupancy, Occupancy | None):
        kind = type(occupancy).__name__
        raise InputError(f"occupancy must be what `detect` returns, not {kind}")
    if occupancy and not (
        occupancy.threshold.shape == spectrum.psd.shape
        and tuning_of(spectrum).matches(Tuning(occupancy.sample_rate, occupancy.center_freq))
    ):
        raise InputError("the occupancy is of another spectrum: its bins or its tuning differ")


def _checked_title(title: object) -> str:
    if isinstance(title, bytes | os.PathLike):
        title = os.fsdecode(title)
    if not isinstance(title, str | Number | None):
        raise InputError(f"the title must be text, not {type(title).__name__}")
    text = "" if title is None else str(title)
    return text[:MOST_TITLE_CHARACTERS] + "…" * (len(text) > MOST_TITLE_CHARACTERS)


def _draw_estimate(axes: Axes, spectrum: Spectrum, columns: Columns) -> list[np.ndarray]:
    """Returns the levels that the axis should hold."""
    shown = levels(spectrum)
    trace, high = columns.trace(shown), columns.highest(shown.high)
    axes.plot(trace.x, trace.estimate, color=ESTIMATE, lw=1.1, label="Estimate", zorder=3)
    x = columns.edges.repeat(2)[1:-1]
    low = columns.lowest(shown.low).repeat(2)
    axes.fill_between(x, low, high.repeat(2), color=ESTIMATE, alpha=0.2, lw=0, label="95% interval")
    if np.isfinite(trace.upper_limit).any():
        dots = "-" if columns.merged else DOTS
        axes.plot(trace.x, trace.upper_limit, color=LIMIT, lw=1, ls=dots, label="Upper limit")
        axes.fill_between(trace.x, -FAR_DB, trace.upper_limit, color=LIMIT, alpha=0.13, lw=0)
    return [trace.estimate, trace.upper_limit, high]


def _draw_sensors(axes: Axes, spectrum: Spectrum) -> list[np.ndarray]:
    """Each sensor's own spectrum. Of many, those that rise furthest above the pooled one."""
    own = {index: levels(single) for index, single in spectrum.by_sensor.items()}
    if len(own) < 2:
        return []
    pooled = levels(spectrum).trace
    rise = {index: np.fmax.reduce(own[index].low - pooled, initial=-np.inf) for index in own}
    drawn = sorted(sorted(own, key=lambda index: -rise[index])[: len(SENSORS)])
    heights = []
    for index, colour in zip(drawn, SENSORS, strict=False):
        trace = Columns(spectrum, MOST_COLUMNS).trace(own[index])
        label = drawable(sensor_label(index, spectrum.names.get(index, "")[:MOST_NAME_CHARACTERS]))
        axes.plot(trace.x, trace.estimate, color=colour, lw=0.7, label=label)
        axes.plot(trace.x, trace.upper_limit, color=colour, lw=0.5, ls=DOTS)
        heights += [trace.estimate, trace.upper_limit]
    if len(own) > len(drawn):
        axes.plot([], [], " ", label=f"{len(own) - len(drawn):,} more sensors not drawn")
    return heights


def _shade(axes: Axes, spans: tuple[np.ndarray, np.ndarray], label: str, **style: Any) -> None:
    if bars := [(left, right - left) for left, right in zip(*spans, strict=True)]:
        style |= {"lw": 0, "zorder": 0, "label": label}
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), **style)


def _set_levels(axes: Axes, heights: np.ndarray, unmeasured: bool) -> None:
    finite = heights[np.isfinite(heights)]
    if finite.size:
        axes.set_ylim(max(finite.min(), finite.max() - MOST_DECIBELS_SHOWN) - 3, finite.max() + 3)
    else:
        axes.set_yticks([])
        reason = "No bin was measured" if unmeasured else "Every bin is zero"
        axes.text(0.5, 0.5, reason, ha="center", transform=axes.transAxes)


def _add_legend(axes: Axes) -> None:
    labels = axes.get_legend_handles_labels()[1]
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.13),
        ncol=7 if len(labels) <= 7 and len("".join(labels)) < 80 else 4,
        frameon=False,
        prop={"size": 9, "family": font_families("".join(labels))},
        columnspacing=1,
        handlelength=1.4,
        handletextpad=0.4,
    )


def _settings(spectrum: Spectrum, reference: Spectrum | None) -> str:
    parts = [f"method {spectrum.method}", nmse_text(spectrum, reference)]
    if spectrum.plan:
        parts = [str(spectrum.plan), counted(len(spectrum.sensors), "sensor"), *parts]
    if spectrum.parts:
        parts.append(counted(len(spectrum.parts), "tuning"))
    if spectrum.stale_groups:
        parts.append("STALE")
    return "; ".join(filter(None, parts))
