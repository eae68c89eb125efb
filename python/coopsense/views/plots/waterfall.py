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
        # The last slice may have large errors only because it is short.
        lengths = shown.ends - shown.starts
        if_whole = shown.leakage * np.sqrt(np.minimum(lengths / np.median(lengths), 1))[:, None]
        hidden = (psd < 3 * shown.leakage) & (if_whole > 4 * floor)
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
    x, y = (times - origin) / per, shown.edges / scale
    image = axes.pcolorfast(x, y, cells.T, cmap=colours, vmin=low, vmax=high + 0.01)
    label = unit if rate_known else "dBFS/(cycle/sample)"
    axes.figure.colorbar(image, ax=axes, label=label, pad=0.01)

    # Each box lies a little outside its event.
    corners = np.reshape([[(e.start, e.low), (e.end, e.high)] for e in events], (-1, 2, 2))
    corners = (corners - [origin, 0]) / [per, scale] + np.outer(
        [-1, 1], [np.ptp(x) / 400, np.ptp(y) / 250]
    )
    boxes = corners[:, [[0, 0], [1, 0], [1, 1], [0, 1]], [0, 1]]
    outlines = [NEW if event.new else EVENT for event in events]
    width = 1 if len(events) < 200 else 0.3
    axes.add_collection(
        PolyCollection(list(boxes), fc="none", ec=outlines, lw=width), autolim=False
    )
    keys = {
        "Event": (EVENT in outlines, "none", EVENT),
        "New event": (NEW in outlines, "none", NEW),
        "Hidden by a strong signal": (hidden.any(), HIDDEN, HIDDEN),
        "Not observed": (pauses[:-1].any() or np.isnan(psd).mean() > 0.01, UNOBSERVED, "0.5"),
    }
    handles = [Patch(label=text, fc=fc, ec=ec) for text, (there, fc, ec) in keys.items() if there]
    if handles:
        place: dict = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 4}
        axes.legend(handles=handles, frameon=False, fontsize=8, **place)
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
