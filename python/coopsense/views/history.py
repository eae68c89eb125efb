# SPDX-License-Identifier: GPL-3.0-or-later
"""What the live view remembers of earlier spectra: the holds and the waterfall."""

import numpy as np

from ..core.spectrum import Spectrum
from .levels import levels, pooled, tuning_of

ROWS = 200
COLUMNS = 4096


class History:
    """Of one tuning and one set of bins, in decibels. Its size is fixed.

    Upper limits stay out of the max hold, or the first noisy estimates would hold it for ever.
    They do bound the minimum. In the waterfall they are -inf, and what was not measured is NaN.
    """

    def __init__(self, first: Spectrum, seconds: float) -> None:
        self._tuning, bins = tuning_of(first), len(first.psd)
        self._row_seconds, self._unit = seconds / ROWS, first.unit
        self._rows = np.full((ROWS, min(bins, COLUMNS)), np.nan, np.float32)  # newest first
        self._newest = 0
        self.sliced = False  # whether slices come, so that the average need not stand in
        self.max_hold, self.min_hold = np.full((2, bins), np.nan)

    def fits(self, spectrum: Spectrum) -> bool:
        alike = (len(spectrum.psd), spectrum.unit) == (len(self.max_hold), self._unit)
        return alike and self._tuning.matches(tuning_of(spectrum))

    def hold(self, spectrum: Spectrum) -> None:
        shown = levels(spectrum)
        self.max_hold = np.fmax(self.max_hold, shown.estimate)
        self.min_hold = np.fmin(self.min_hold, shown.trace)

    def paint(self, spectrum: Spectrum, start: float, end: float) -> None:
        """Put a spectrum into the waterfall's rows from `start` to `end`, which may be long ago."""
        darkest = np.where(np.isnan(spectrum.psd), np.nan, -np.inf)
        row = pooled(np.fmax(levels(spectrum).estimate, darkest), COLUMNS)
        if self._row(end) > self._newest:
            self._rows, self._newest = self.waterfall(end), self._row(end)
        first = self._newest - self._row(end)
        covered = self._rows[first : max(self._newest - self._row(start), first + 1)]
        np.fmax(covered, row, out=covered)

    def clear(self, hold: str) -> None:
        """Start "max_hold" or "min_hold" afresh."""
        setattr(self, hold, np.full_like(self.max_hold, np.nan))

    def waterfall(self, now: float) -> np.ndarray:
        """A row for each moment, from `now` backwards."""
        shift = min(max(self._row(now) - self._newest, 0), ROWS)
        rows = np.full_like(self._rows, np.nan)
        rows[shift:] = self._rows[: ROWS - shift]
        return rows

    def _row(self, time: float) -> int:
        return int(time / self._row_seconds)
