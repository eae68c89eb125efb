# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrogram as a picture file, with its events boxed."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...core.interval import utc
from ...core.text import frequency_unit
from ...files.atomic import FilePath
from ...timeline.events import Event
from ...timeline.spectrogram import Spectrogram
from ...timeline.summary import Overview
from .spectrum import save_figure
from .text import drawable, font_families

EVENT, NEW, HIDDEN, UNOBSERVED = "#ff8c1a", "#ff2a6d", "0.55", "white"
DAY = 86400
SHOWN_DB = 12, 70  # the least and the most that the colours span


def save_waterfall(
    spectrogram: Spectrogram,
    path: FilePath,
    events: Sequence[Event] = (),
    *,
    title: str = "",
    unit: str = "dBFS/Hz",
) -> None:
    """Draw `spectrogram` into a PNG, SVG or PDF file. Time runs to the right."""
    figure = Figure(figsize=(10, 5.5), dpi=120, layout="constrained")
    draw_waterfall(figure.subplots(), spectrogram, events, title, unit)
    save_figure(figure, path)


def draw_waterfall(
    axes: Axes, spectrogram: Spectrogram, events: Sequence[Event], title: str, unit: str
) -> None:
    overview = Overview()
    overview.add(spectrogram[np.argsort(spectrogram.starts, kind="stable")])
    shown, interval = overview.spectrogram or spectrogram, spectrogram.interval
    psd, hidden = shown.psd, np.zeros(shown.psd.shape, bool)
    floor = _low(psd, 25)
    if shown.leakage is not None:  # beside a strong signal, a cell may be all error
        floor = _low(shown.leakage, 5) / _low(shown.leakage.mean(axis=1) / psd.mean(axis=1), 50)
        hidden = (psd < 3 * shown.leakage) & (shown.leakage > 4 * floor)
    levels, low = 10 * np.log10(np.maximum(psd, floor / 10)), 10 * np.log10(floor) - 1
    high = low + np.clip(np.nanmax(levels, initial=low) - low, *SHOWN_DB)

    # A row lasts until the next one, unless there is a gap, which gets an empty row.
    pauses = np.append(shown.starts[1:] - shown.ends[:-1], np.inf) > shown.ends - shown.starts
    ends = np.where(pauses, shown.ends, np.roll(shown.starts, -1))
    times = np.column_stack([shown.starts, ends]).ravel()
    by_date = interval.known and interval.duration > 120
    rate_known = shown.edges[-1] - shown.edges[0] > 1.01
    origin, per = (0, DAY) if by_date else (interval.start * interval.known, 1)
    scale, name = frequency_unit(abs(shown.edges).max()) if rate_known else (1, "cycles/sample")

    cells = np.full((2 * len(shown) - 1, psd.shape[1]), np.nan)
    cells[::2] = np.where(hidden, high + 1, np.clip(levels, low, high))
    colours = colormaps["viridis"].with_extremes(over=HIDDEN, bad=UNOBSERVED)
    mesh = axes.pcolormesh(
        (times - origin) / per,
        shown.edges / scale,
        cells.T,
        cmap=colours,
        vmin=low,
        vmax=high + 0.01,
        rasterized=True,
    )
    axes.figure.colorbar(
        mesh, ax=axes, label=unit if rate_known else "dBFS/(cycle/sample)", pad=0.01
    )
    margins = (
        interval.duration / 400 * np.array([-1, 1, 1, -1]),
        np.array([-1, -1, 1, 1]) * np.ptp(shown.edges) / 250,
    )
    boxes = [
        np.column_stack([
            (np.array([e.start, e.end, e.end, e.start]) + margins[0] - origin) / per,
            (np.array([e.low, e.low, e.high, e.high]) + margins[1]) / scale,
        ])
        for e in events
    ]  # fmt: skip
    outlines = [NEW if event.new else EVENT for event in events]
    axes.add_collection(
        PolyCollection(boxes, fc="none", ec=outlines, lw=1 if len(boxes) < 200 else 0.3),
        autolim=False,
    )
    keys = {
        "Event": (EVENT in outlines, "none", EVENT),
        "New event": (NEW in outlines, "none", NEW),
        "Hidden by a strong signal": (hidden.any(), HIDDEN, HIDDEN),
        "Not observed": (pauses[:-1].any() or np.isnan(psd).mean() > 0.01, UNOBSERVED, "0.5"),
    }
    if handles := [
        Patch(label=k, fc=fc, ec=ec) for k, (is_there, fc, ec) in keys.items() if is_there
    ]:
        axes.legend(
            handles=handles,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=4,
            frameon=False,
            fontsize=8,
        )
    axes.set(ylabel=f"Frequency ({name})", xlabel="Time (s)" if rate_known else "Sample")
    axes.ticklabel_format(useOffset=False, style="plain")
    if by_date:
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator())
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        axes.set_xlabel("Time (UTC)")
    elif interval.known:
        axes.set_xlabel(f"Seconds from {utc(origin)}")
    axes.set_title(
        text := drawable(title[:60]), loc="left", fontsize=10, family=font_families(text)
    )


def _low(values: np.ndarray, percent: float) -> float:
    """A percentile of those that are positive."""
    return float(np.percentile(values[values > 0], percent)) if (values > 0).any() else 1.0
