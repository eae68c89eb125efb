# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrum's bins in no more columns than a picture has room for, with no peak lost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.spectrum import Spectrum
from ..detection.bands import Band
from ..detection.detector import Occupancy
from .levels import Levels, bins_between, frequency_scale, pooled


class Trace(NamedTuple):
    """One continuous line in two styles. Each is NaN where the other is drawn."""

    x: np.ndarray
    estimate: np.ndarray
    upper_limit: np.ndarray


class Columns:
    """The bins within `span`, in at most `most` columns. Places are in the unit of the axis.

    Attributes:
        merged: Whether a column holds several bins.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        most: int,
        span: tuple[float, float] = (-np.inf, np.inf),
        scale: float | None = None,
    ) -> None:
        scale = scale or frequency_scale(spectrum)[0]
        self._bins = bins_between(spectrum, span[0] * scale, span[1] * scale)
        self._frequencies = spectrum.frequencies
        centres, half = spectrum.frequencies[self._bins] / scale, spectrum.bin_width / scale / 2
        self.count = min(len(centres), most)
        self.merged = self.count < len(centres)
        self.edges = np.linspace(centres[0] - half, centres[-1] + half, self.count + 1)
        self.centres = (self.edges[:-1] + self.edges[1:]) / 2

    def highest(self, values: np.ndarray) -> np.ndarray:
        return pooled(values[self._bins], self.count)

    def lowest(self, values: np.ndarray) -> np.ndarray:
        return pooled(values[self._bins], self.count, np.fmin)

    def peak_bins(self, values: np.ndarray) -> np.ndarray:
        """The highest bin of each column. A readout gives that one bin, with its own interval."""
        values = np.nan_to_num(values[self._bins], nan=-np.inf)
        starts = np.arange(self.count) * len(values) // self.count
        tops = pooled(values, self.count).repeat(np.diff(starts, append=len(values)))
        places = np.where(values == tops, np.arange(len(values)), 0)
        return self._bins.start + pooled(places, self.count)

    def outline(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points of a line that reaches every peak and dip."""
        if not self.merged:
            return self.centres, values[self._bins]
        extremes = np.column_stack([self.lowest(values), self.highest(values)])
        extremes[1::2] = extremes[1::2, ::-1]  # down, then up: half the strokes
        return self.centres.repeat(2), extremes.ravel()

    def trace(self, levels: Levels) -> Trace:
        """The line through every bin. Its style changes halfway from one bin to the next."""
        x, y = self.outline(levels.trace)
        is_estimate = y == self.outline(levels.estimate)[1]
        is_limit = np.isfinite(y) & ~is_estimate
        after = np.flatnonzero(np.diff(is_estimate) | np.diff(is_limit)) + 1
        left, right = y[after - 1], y[after]
        # Beside a gap the line runs on level, so that a lone bin still shows.
        y = np.insert(y, after, (np.fmin(left, right) + np.fmax(left, right)) / 2)
        estimate, upper_limit = (
            np.where(np.insert(kind, after, kind[after - 1] | kind[after]), y, np.nan)
            for kind in (is_estimate, is_limit)
        )
        return Trace(np.insert(x, after, (x[after - 1] + x[after]) / 2), estimate, upper_limit)

    def spans(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The left and right edges of each run of columns that hold a `chosen` bin."""
        steps = np.flatnonzero(np.diff(np.pad(self.highest(chosen), 1)))
        return self.edges[steps[::2]], self.edges[steps[1::2]]

    def state_spans(self, occupancy: Occupancy, state: str) -> tuple[np.ndarray, np.ndarray]:
        """Column by column, so that a band narrower than a pixel still shows.

        Whatever is neither occupied nor free is unknown, such as a cropped edge.
        """
        occupied, free = self._within(occupancy.occupied), self._within(occupancy.free)
        return self.spans({"occupied": occupied, "free": free}.get(state, ~occupied & ~free))

    def _within(self, bands: Sequence[Band]) -> np.ndarray:
        edges = [edge for band in bands for edge in (band.low, band.high)]
        return np.searchsorted(edges, self._frequencies) % 2 == 1
