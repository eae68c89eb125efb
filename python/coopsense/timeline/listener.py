# SPDX-License-Identifier: GPL-3.0-or-later
"""The search of one sensor's spectrogram, piece after piece, and what is in each box."""

from collections.abc import Iterator

import numpy as np

from ..detection.detector import Detector
from .background import Background, QuietLevels
from .search import Box, Search
from .spectrogram import Spectrogram, finite_mean, joined
from .tracks import Span, Track

OUTSIDE = 0.005  # of an event's power lies beyond each edge, as for an occupied bandwidth


class Listener:
    """An `index` of None stands for all the sensors pooled.

    Attributes:
        context: The last slices, which are searched again with the next piece.
    """

    def __init__(
        self, index: int | None, detector: Detector, threshold: float | None, bins: int
    ) -> None:
        self._index, self._levels = index, QuietLevels(detector) if threshold is None else None
        self._background = Background.at(threshold or 1, bins)
        self._piece: Spectrogram | None = None
        self._taken = np.zeros((0, bins), bool)  # the cells of the context that are in a box
        self._steady_since = np.full(bins, np.nan)

    def learn(self, piece: Spectrogram) -> Background:
        self._piece = piece
        if self._levels:
            self._background = self._levels.after(piece, self._taken[-2:].any(axis=0))
        return self._background

    def tracks(self, false_alarm: float, longest: int) -> Iterator[Track]:
        """One for each box in the piece that was learnt last."""
        fresh, self._piece = self._piece, None
        if fresh is None:
            return
        piece = joined([self.context, fresh]) if len(self._taken) else fresh
        taken = np.vstack([self._taken, np.zeros(fresh.psd.shape, bool)])
        search = Search(piece, self._background, taken)
        for box, score in search.boxes(false_alarm, longest):
            cells = piece.psd[box.cells] - self._background.level[box.low : box.high]
            cells = np.where(taken[box.cells] | np.isnan(cells), 0, cells)
            if cells.sum() > 0 and not self._is_modulation(piece, box):
                yield self._measured(piece, box, cells, score, search.step)
        self.context: Spectrogram = piece[np.arange(len(piece))[-longest:]]
        self._taken = taken[-longest:].copy()
        since = np.fmin(self._steady_since, fresh.starts[0])
        self._steady_since = np.where(self._background.steady, since, np.nan)

    def _measured(
        self, piece: Spectrogram, box: Box, cells: np.ndarray, score: float, step: float
    ) -> Track:
        """`cells` hold the box's excess."""
        low, width = float(piece.edges[box.low]), piece.bin_width
        spectrum, sums = np.maximum(cells.mean(axis=0), 0), cells.sum(axis=1, dtype=float)
        powers, peak = np.append(0, np.cumsum(spectrum)), int(spectrum.argmax())
        places = np.interp([OUTSIDE, 1 - OUTSIDE], powers / powers[-1], np.arange(len(powers)))
        band = Span(*(low + width * round(4 * place) / 4 for place in places.tolist()))

        starts, ends = piece.starts[box.first : box.last], piece.ends[box.first : box.last]
        start, end = reach = Span(float(starts.min()), float(ends.max()))
        if len(sums) > 2 and piece.averages is not None and (usual := sums[1:-1].mean()) > 0:
            # The power in its first and last slices tells how much of them it fills.
            missed = np.clip(1 - sums[[0, -1]] / usual, 0, 0.9) * (ends - starts)[[0, -1]]
            start, end = start + missed.item(0), end - missed.item(1)
        power = float(sums.mean()) * width * reach.size / (end - start)
        if box.first == 0:  # what had seemed to be always there may have ended
            start = float(np.fmin(start, self._steady_since[box.low + peak]))

        floor = float(self._background.floor[box.low + peak])
        excess = power / band.size / floor
        return Track(
            time=Span(start, end),
            band=band,
            time_reach=reach.joined(Span(start, end)),
            band_reach=Span(low, low + width * len(spectrum)),
            excess=excess,
            peak=(float(spectrum[peak]) / floor, low + width * (peak + 0.5)),
            power=power,
            score=score,
            step=step,
            bin_width=width,
            tuned=piece.center_freq,
            is_placed=piece.leakage is None or len(spectrum) < piece.psd.shape[1],
            heard_by={} if self._index is None else {self._index: excess},
        )

    def _is_modulation(self, piece: Spectrogram, box: Box) -> bool:
        """Whether the box is on or at the edge of a steady signal, whose power has not doubled."""
        level, floor = self._background.level, self._background.floor
        low, high, raised = max(box.low - 2, 0), box.high + 2, level > 2 * floor
        if 2 * np.count_nonzero(raised[low:high]) < box.high - box.low:
            return False
        free = np.flatnonzero(~raised)
        bins = slice(
            free[free <= low].max(initial=0), free[free >= high - 1].min(initial=len(level)) + 1
        )
        now = finite_mean(piece.psd[box.first : box.last, bins], 0)
        return bool(np.nansum(now - floor[bins]) < 2 * np.nansum((level - floor)[bins]))
