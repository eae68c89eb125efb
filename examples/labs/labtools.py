# SPDX-License-Identifier: GPL-3.0-or-later
"""Printing and plotting for all the labs. Pictures go into results/, so no display is needed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

RESULTS = Path("results")
RESULTS.mkdir(exist_ok=True)

FREQUENCY = "Frequency (cycles/sample)"


def show(label: str, *values: Any) -> None:
    """Print a row of numbers. Each value is a number or a list of them."""
    numbers = [number for value in values for number in np.ravel(value).tolist()]
    cells = [f"{n:9d}" if isinstance(n, int) else f"{n:#9.4g}" for n in numbers]
    print(f"{label + ':':<36}", *cells)


def decibels(power: Any) -> Any:
    """10 log10, with NaN (a gap in a plot) for what is not positive."""
    return 10 * np.log10(np.where(np.greater(power, 0), power, np.nan))


@contextmanager
def picture(name: str, xlabel: str, ylabel: str) -> Iterator[Any]:
    """Gives Matplotlib axes to draw on, and then saves them as results/NAME.png."""
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes = figure.subplots()
    yield axes
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    figure.savefig(RESULTS / f"{name}.png")
    print(f"Wrote {RESULTS / name}.png")
