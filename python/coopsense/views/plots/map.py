# SPDX-License-Identifier: GPL-3.0-or-later
"""A plain map of sensors and fixes, in metres."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy import special

from ...core.spectrum import Spectrum
from ...core.text import hertz
from ...detection.bands import Band
from ...location.locator import Fix
from ...location.plane import Plane
from .spectrum import MOST_NAME_CHARACTERS, SENSORS
from .text import drawable, font_families

SHADE = 0.25  # the opacity of a region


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
                _shade(axes, plane.metres(fix.region), point, fix.radius_m, colour)
        if placed:
            key = SENSORS[0] if len(placed) == 1 else "0.4"
            axes.plot([], [], "--", color=key, lw=1, label="90% radius")
            if any(fix.region is not None for fix in placed.values()):
                axes.fill([], [], color=key, alpha=SHADE, lw=0, label="Likeliest area (90%)")
    latitude, longitude = plane.origin.round(5) + 0.0  # which has no minus zero
    axes.set_xlabel(
        f"Metres east of the sensors' middle (latitude {latitude:.8g}°, longitude {longitude:.8g}°)"
    )
    axes.set_ylabel("Metres north of the sensors' middle")
    title = f"{len(placed):,} of {len(fixes):,} placed" if fixes else "No transmitter"
    caveats = [f"It is {fix.caveat}" for fix in placed.values() if fix.caveat and len(placed) == 1]
    axes.set_title(". ".join([title, *caveats]))
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08)
    axes.grid(alpha=0.25)
    legend = figure.legend(loc="lower center", ncols=2, fontsize=8, frameon=False)
    below = 0.03 + 0.025 * ((len(legend.texts) + 1) // 2)
    figure.get_layout_engine().set(rect=(0, below, 1, 1 - below))
    return figure


def _shade(axes: Axes, cells: np.ndarray, point: np.ndarray, radius: float, colour: str) -> None:
    """Fill a region, blurred by about a cell to hide the grid. It does not widen the view."""
    blur = min(np.median(np.diff(cells[-10:], axis=1)), radius / 5)  # the last are at its edge
    ends = np.array([cells.min(axis=(0, 1)) - 2 * blur, cells.max(axis=(0, 1)) + 2 * blur])
    first, last = np.arcsinh((ends - point) / radius)
    lines = point + radius * np.sinh(np.linspace(first, last, 150))
    east, north = np.diff(special.ndtr((cells[:, :, None] - lines) / blur), axis=1)[:, 0].T
    view = axes.dataLim.frozen()
    axes.use_sticky_edges = False
    axes.contourf(*lines.T, north @ east.T, [0.45, 2], colors=[colour], alpha=SHADE)
    axes.dataLim.set(view)
