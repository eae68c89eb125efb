# SPDX-License-Identifier: GPL-3.0-or-later
"""A plain map of sensors and fixes, in metres."""

from collections.abc import Mapping

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ...core.spectrum import Spectrum
from ...core.text import hertz
from ...detection.bands import Band
from ...location.locator import Fix
from ...location.plane import Plane
from .spectrum import MOST_NAME_CHARACTERS, SENSORS
from .text import drawable, font_families


def bands_map(spectrum: Spectrum, fixes: Mapping[Band, Fix]) -> Figure | None:
    """None if no sensor has given its position."""
    sensors = {
        each.name or each.label: each.position
        for each in spectrum.records.values()
        if each.position
    }
    middles = {hertz((band.low + band.high) / 2, 6): fix for band, fix in fixes.items()}
    return map_figure(sensors, middles) if sensors else None


def map_figure(sensors: Mapping[str, tuple[float, float]], fixes: Mapping[str, Fix]) -> Figure:
    """A few fixes get their likely regions and their 90% circles. Many are only dots."""
    positions = np.array(list(sensors.values()))
    plane = Plane(positions[0])
    plane = Plane(plane.degrees(plane.metres(positions).mean(axis=0)))
    figure = Figure(figsize=(7.5, 7), dpi=110, layout="constrained")
    axes, sites = figure.subplots(), plane.metres(positions)
    axes.plot(*sites.T, "^", color="0.2", label="Sensors", zorder=4)
    room = np.ptp(sites, axis=0).max() * np.array([0.15, 0.03])  # for a name
    for number, (site, name) in enumerate(zip(sites, sensors, strict=True)):
        if (abs(sites[:number] - site) <= room).all(axis=1).any():
            continue
        text = drawable(name[:MOST_NAME_CHARACTERS])
        style = {"fontsize": 8 if len(sites) < 13 else 6, "family": font_families(text)}
        axes.annotate(text, tuple(site), (0, 6), textcoords="offset points", ha="center", **style)
    placed = {label: fix for label, fix in fixes.items() if not fix.reason}
    points = plane.metres(np.reshape([(f.latitude, f.longitude) for f in placed.values()], (-1, 2)))
    if len(placed) > len(SENSORS):
        axes.plot(*points.T, ".", color=SENSORS[0], ms=3, label=f"{len(placed):,} fixes")
    else:
        for (label, fix), point, colour in zip(placed.items(), points, SENSORS, strict=False):
            label = f"{drawable(label[:40])}: within {fix.radius_m:,.0f} m (90%)"
            axes.plot(*point, "X", color=colour, mec="white", ms=10, label=label, zorder=5)
            axes.add_patch(Circle(point, fix.radius_m, fill=False, color=colour, ls="--"))
            if fix.region is not None:
                corners = plane.metres(fix.region)[:, [[0, 0], [0, 1], [1, 1], [1, 0]], [0, 1]]
                shade = PolyCollection(corners, color=colour, alpha=0.3, lw=0, antialiased=False)
                axes.add_collection(shade, autolim=False)
    latitude, longitude = plane.origin
    axes.set(xlabel=f"Metres east of {longitude:.5f}°", ylabel=f"Metres north of {latitude:.5f}°")
    axes.set_title(f"{len(placed):,} of {len(fixes):,} placed" if fixes else "No transmitter")
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08)
    axes.grid(alpha=0.25)
    figure.legend(loc="lower center", ncols=2, fontsize=8, frameon=False)
    figure.get_layout_engine().set(rect=(0, 0.08, 1, 0.92))
    return figure
