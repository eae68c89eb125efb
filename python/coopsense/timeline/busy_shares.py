# SPDX-License-Identifier: GPL-3.0-or-later
"""For how much of the time each channel was in use, in the terms of ITU-R SM.1880 and SM.2256."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.channels import Channel
from ..core.distributions import normal_quantile
from .background import Background
from .search import upper_limit
from .spectrogram import Spectrogram

FALSELY_BUSY = 1e-4  # of the slices of an empty channel, for each of two tests
FREE_BELOW = 10  # times the floor: a signal this strong would have been seen in a free slice
NEIGHBOURS = 2  # slices on each side, which help to find a weak signal
HOUR = 3600


class BusyShare(NamedTuple):
    """One channel's use. `busy` is NaN if it was not measured, or could not be shown to be free.

    Attributes:
        busy: The share of the `observed` seconds, in which its state was known, that it was busy.
        least, most: The 95% confidence interval. It allows for anything in the `unknown` seconds.
        busiest_hour: The start of the clock hour with the most busy time, or NaN.
    """

    channel: Channel
    busy: float
    least: float
    most: float
    observed: float
    unknown: float
    busiest_hour: float
    busiest_share: float


class BusyShares:
    """Counts the slices in which each channel is busy. With no `channels`, each bin is one."""

    def __init__(self, edges: np.ndarray, channels: Sequence[Channel] = ()) -> None:
        self._edges, self._channels, self._bins = edges, channels, None
        count = len(channels) or len(edges) - 1
        if channels:
            places = (np.array([each[:2] for each in channels]) - edges[0]) / (edges[1] - edges[0])
            # A channel has the bins whose centres lie in it, or else the one that it lies in.
            bins = np.ceil(places - 0.5 - 1e-6)
            narrow = bins[:, 0] == bins[:, 1]
            bins[narrow] = np.floor(places[narrow].mean(axis=1, keepdims=True)) + np.arange(2)
            self._bins = bins.astype(int)
        # Seconds busy, known, measured and not blind; slices known; and changes of state.
        self._totals, self._this_hour = np.zeros((6, count)), np.zeros((2, count))
        self._best = np.zeros((3, count))  # seconds busy and known, and the hour
        self._hour, self._last = 0.0, np.zeros((2, 0, count), bool)

    def add(self, parts: Sequence[tuple[Spectrogram, Background]]) -> None:
        """One piece, as each listener heard it. A channel is busy if it is for any of them."""
        piece = parts[0][0]
        busy, known, measured, sighted = np.logical_or.reduce(
            [self._states(*part) for part in parts]
        )
        seconds, hours = piece.ends - piece.starts, piece.starts // HOUR
        bounds = [0, *np.flatnonzero(np.diff(hours)) + 1, len(piece)]
        for rows in map(slice, bounds, bounds[1:]):
            if hours[rows.start] != self._hour:
                self._end_hour()
                self._hour = hours[rows.start]
            sums = [
                np.einsum("t,tc->c", seconds[rows], each[rows])
                for each in (busy, known, measured, sighted | busy)
            ]
            self._totals[:4] += sums
            self._this_hour += sums[:2]
        self._totals[4] += np.count_nonzero(known, axis=0)
        busy, known = both = np.concatenate([self._last, [busy, known]], axis=1)
        self._totals[5] += np.count_nonzero(
            (busy[1:] != busy[:-1]) & known[1:] & known[:-1], axis=0
        )
        self._last = both[:, -1:]

    def shares(self) -> list[BusyShare]:
        self._end_hour()
        busy, known, measured, sighted, slices, changes = self._totals
        with np.errstate(all="ignore"):
            share = busy / known
            # Slices are not independent. As a two-state Markov chain with a correlation of r from
            # one to the next, n of them are worth n (1 - r) / (1 + r).
            r = np.clip(
                np.nan_to_num(1 - changes / (2 * slices * share * (1 - share))), 0, 0.999999
            )
            n, z = np.maximum(slices * (1 - r) / (1 + r), 1), normal_quantile(0.025)
            centre = (share + z**2 / (2 * n)) / (1 + z**2 / n)  # Wilson's interval
            reach = z * np.sqrt(share * (1 - share) / n + (z / (2 * n)) ** 2) / (1 + z**2 / n)
            least = np.nan_to_num(np.maximum(centre - reach, 0) * known / measured)
            most = 1 - np.nan_to_num(np.maximum(1 - centre - reach, 0) * known / measured)
            # Where free can never be told, the known slices are no fair sample.
            share[sighted < 0.9 * measured] = np.nan
            hour = np.where(self._best[0] > 0, HOUR * self._best[2], np.nan)
            columns = (
                share,
                least,
                most,
                known,
                measured - known,
                hour,
                self._best[0] / self._best[1],
            )
        channels = self._channels or map(Channel, self._edges.tolist(), self._edges[1:].tolist())
        return list(map(BusyShare, channels, *(each.tolist() for each in columns)))

    def _end_hour(self) -> None:
        better = self._this_hour[0] > self._best[0] * (1 + 1e-9)
        self._best[:2, better], self._best[2, better] = self._this_hour[:, better], self._hour
        self._this_hour[:] = 0

    def _states(self, piece: Spectrogram, background: Background) -> np.ndarray:
        """By slice and channel: whether it was busy, in a known state, measured, and not blind."""
        exact = background.exact
        excess, widths = self._means(piece.psd - background.noise_ceiling, exact)
        measured = ~np.isnan(excess)
        if exact:
            return np.array([excess > 0, measured, measured, measured])
        variance = background.sum_variance(widths)
        stderr = np.sqrt(
            self._means(background.stderr_in(piece) ** 2)[0] * np.float32(variance / widths**2)
        )
        looks, deviate = background.averages * widths**2 / variance, normal_quantile(FALSELY_BUSY)
        limit, around = np.float32(upper_limit(deviate, looks)), 2 * NEIGHBOURS + 1
        scores = np.pad(np.where(measured, excess / stderr, 0), ((NEIGHBOURS, NEIGHBOURS), (0, 0)))
        sums = sum(scores[shift : shift + len(piece)] for shift in range(around))
        scores = scores[NEIGHBOURS:-NEIGHBOURS]
        weak = sums > np.float32(math.sqrt(around) * upper_limit(deviate, around * looks))
        # Among slices that are busy together, one is so if it has half of their mean.
        busy = (scores > limit) | (weak & (scores * (2 * around) > sums))
        floor, blind = (
            self._means(each[None])[0] for each in (background.floor, 1.0 * background.blind)
        )
        could_see = (stderr < np.float32(FREE_BELOW * floor / (limit + 2))) & (blind < 1)
        return np.array([busy, busy | (measured & could_see), measured, measured & (blind < 1)])

    def _means(
        self, cells: np.ndarray, to_the_edges: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Over each channel's bins, and how many those are. NaN unless half were measured."""
        if self._bins is None:
            return cells, np.ones(1)
        # The window spreads a neighbour's signal into a channel's outer bins.
        margin = (np.diff(self._bins) >= 5) * (not to_the_edges)
        bins = self._bins + margin * [1, -1]
        places = np.clip(bins + 1, 0, cells.shape[1] + 1).ravel()
        cells = np.pad(cells, ((0, 0), (1, 1)), constant_values=np.nan)
        finite = ~np.isnan(cells)
        sums, counts = (
            np.add.reduceat(each, places, axis=1, dtype=cells.dtype)[:, ::2]
            for each in (np.where(finite, cells, 0), finite)
        )
        widths = np.diff(bins)[:, 0]
        return sums / np.where(2 * counts >= widths, counts, np.nan), widths
