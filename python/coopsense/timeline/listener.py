# SPDX-License-Identifier: GPL-3.0-or-later
"""The search of one sensor's spectrogram, piece after piece, and what is in each box."""

from collections import namedtuple
from collections.abc import Iterator

import numpy as np

from ..detection.detector import Detector
from ..installation.loading import load_compiled
from .background import Background, QuietLevels, typical, upper_limit
from .spectrogram import Spectrogram, joined
from .tracks import Span, Track

TILES_IN_A_CELL = 9  # with half overlap there are under 3 for each cell, along each axis

# As lib/timeline/box_search.h describes it.
Box = namedtuple(
    "Box", "first last low high peak score lower upper peak_excess excess missed_first missed_last"
)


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
        steps = abs(np.diff(piece.starts))
        step = max(typical(steps), typical(piece.ends - piece.starts))
        background, bins = self._background, piece.psd.shape[1]
        for box in load_compiled("_kernel").find_boxes(
            piece.psd,
            piece.leakage,
            taken,
            background.scales(piece),
            np.cumsum(np.append(0, steps > 2.5 * step)),  # a run ends where nobody listened
            [background.level, background.floor, background.ceiling, background.stderr],
            background.sum_variance(np.arange(bins + 1)),
            background.exact,
            _tiles(background, false_alarm, longest, bins),
        ):
            yield self._track(piece, Box(*box), step)
        self.context: Spectrogram = piece[np.arange(len(piece))[-longest:]]
        self._taken = taken[-longest:].copy()
        since = np.fmin(self._steady_since, fresh.starts[0])
        self._steady_since = np.where(self._background.steady, since, np.nan)

    def _track(self, piece: Spectrogram, box: Box, step: float) -> Track:
        low, width = piece.edges.item(0), piece.bin_width
        band = Span(*(low + width * round(4 * edge) / 4 for edge in (box.lower, box.upper)))
        start, end = reach = Span(piece.starts.item(box.first), piece.ends.item(box.last - 1))
        if piece.averages is not None:  # a sweep is a moment, which nothing can fill in part
            start += box.missed_first * (piece.ends.item(box.first) - start)
            end -= box.missed_last * (end - piece.starts.item(box.last - 1))
        power = box.excess * width * reach.size / (end - start)
        if box.first == 0 and self._steady_since[box.peak] < start:  # so it was not for ever
            start = self._steady_since.item(box.peak)
        floor = self._background.floor.item(box.peak)
        excess = power / band.size / floor
        return Track(
            time=Span(start, end),
            band=band,
            time_reach=Span(min(start, reach.low), reach.high),
            band_reach=Span(low + width * box.low, low + width * box.high),
            excess=excess,
            peak=(box.peak_excess / floor, low + width * (box.peak + 0.5)),
            power=power,
            score=box.score,
            step=step,
            bin_width=width,
            tuned=piece.center_freq,
            is_placed=piece.leakage is None or box.high - box.low < len(piece.edges) - 1,
            heard_by={} if self._index is None else {self._index: (excess, power)},
        )


def _tiles(background: Background, false_alarm: float, longest: int, bins: int) -> list[np.ndarray]:
    """By duration and width: the limit for a tile's sum of standard errors, and its scatter."""
    # Beyond these sizes the tolerance, and no longer the noise, sets what can be seen.
    most = (
        1
        if background.exact
        else 8
        if background.tolerance > 0.5 and background.averages > 8
        else 128
    )
    durations = 2 ** np.arange(min(longest, most).bit_length())[:, None]
    widths = 2 ** np.arange(min(bins, most).bit_length())
    variances = durations * background.sum_variance(widths)
    # The background's own error is the same in every slice.
    scatters = np.sqrt(variances * (1 + durations / typical(background.slices)))
    looks = background.averages * (durations * widths) ** 2 / variances
    return [scatters * upper_limit(false_alarm / TILES_IN_A_CELL, looks), scatters]
