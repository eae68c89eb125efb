# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra in time, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from ..core.interval import Interval
from ..core.optional import notebook

# Long inputs pass in pieces of about this many cells, so that memory stays flat.
CELLS_IN_A_PIECE = 1 << 19

_BY_SLICE = ("starts", "ends", "psd", "averages", "leakage")


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """A spectrum for each slice of time. A cell is one bin of one slice.

    Attributes:
        edges: Those of the bins, in Hz, ascending.
        starts, ends: Those of the slices, in seconds by `clock`, as in an `Interval`.
        psd: `psd[slice, bin]`, in full-scale²/Hz, or in a log's own linear unit. NaN was not
            measured. Under a multi-coset plan it is the method `ls`, and can be negative.
        averages: How many independent periodograms each slice is worth. A log does not say.
        leakage: Under a multi-coset plan, the standard error that aliases cause in each cell.
        unit: With "dBm", `psd` is in mW/Hz.
        center_freq: Where the receiver was tuned to, if it was to one frequency.
        by_sensor: Each sensor's own, by index, if there are several that can stand alone.
    """

    edges: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    psd: np.ndarray
    _: KW_ONLY
    averages: np.ndarray | None = None
    leakage: np.ndarray | None = None
    clock: str = "none"
    unit: str = "dBFS"
    center_freq: float | None = None
    by_sensor: Mapping[int, "Spectrogram"] = field(default_factory=dict)

    @property
    def frequencies(self) -> np.ndarray:
        """The centres of the bins."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def bin_width(self) -> float:
        return float(self.edges[1] - self.edges[0])

    @property
    def times(self) -> np.ndarray:
        """The middles of the slices."""
        return (self.starts + self.ends) / 2

    @property
    def interval(self) -> Interval:
        return Interval(float(self.starts.min()), float(self.ends.max()), self.clock)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, slices: Any) -> "Spectrogram":
        """Some of the slices."""
        own = {index: each[slices] for index, each in self.by_sensor.items()}
        cut = {name: rows[slices] for name, rows in self._arrays().items()}
        return replace(self, **cut, by_sensor=own)

    def between(self, low: float, high: float) -> "Spectrogram | None":
        """The bins whose centres lie between these frequencies, if there are any."""
        first, end = np.searchsorted(self.frequencies, [low, high])
        cut = {name: rows[:, first:end] for name, rows in self._arrays().items() if rows.ndim == 2}
        own: dict = {index: each.between(low, high) for index, each in self.by_sensor.items()}
        edges = self.edges[first : end + 1]
        return replace(self, edges=edges, **cut, by_sensor=own) if end > first else None

    def plot(self, ax: Any = None, *, events: Sequence[Any] = ()) -> Any:
        """Draw the waterfall on Matplotlib axes or on new ones, and return them."""
        return notebook().plot_spectrogram(self, ax, events)

    def to_xarray(self) -> Any:
        """A DataArray of `psd` by time and frequency, with units."""
        return notebook().spectrogram_to_xarray(self)

    def __repr__(self) -> str:
        bins = f"{len(self.frequencies)} bins from {self.edges[0]:g} to {self.edges[-1]:g}"
        return f"<Spectrogram: {bins}; {len(self):,} slices; {self.interval if len(self) else ''}>"

    def _arrays(self) -> dict[str, Any]:
        return {name: rows for name in _BY_SLICE if (rows := getattr(self, name)) is not None}


def slices_in_a_piece(bins: int) -> int:
    return max(CELLS_IN_A_PIECE // bins, 4)


def joined(pieces: Sequence[Spectrogram]) -> Spectrogram:
    """One after another. They are on the same bins."""
    last = pieces[-1]
    if len(pieces) == 1:
        return last
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(each, name) for each in pieces]) for name in last._arrays()
    }
    everywhere = [i for i in last.by_sensor if all(i in each.by_sensor for each in pieces)]
    own = {index: joined([each.by_sensor[index] for each in pieces]) for index in everywhere}
    return replace(last, **arrays, by_sensor=own)


def finite_mean(values: np.ndarray, axis: int, weights: Any = 1) -> np.ndarray:
    """The weighted mean of those that are not NaN. NaN, and no warning, if there are none."""
    missing = np.isnan(values)
    weights = np.where(missing, 0, weights).astype(values.dtype)
    with np.errstate(invalid="ignore"):
        return (np.where(missing, 0, values) * weights).sum(axis) / weights.sum(axis)
