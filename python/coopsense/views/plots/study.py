# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws an experiment's curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..notebook import axes_or_new
from .text import drawable

# Told apart with any colour vision.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_STYLES = (".-", ".--", ".:", ".-.")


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
