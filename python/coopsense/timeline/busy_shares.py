# SPDX-License-Identifier: GPL-3.0-or-later
"""For how much of the time each channel was in use, in the terms of ITU-R SM.1880 and SM.2256."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.channels import Channel
from ..core.distributions import normal_quantile
from .background import Background, upper_limit
from .spectrogram import Spectrogram

FALSELY_BUSY = 1e-4  # of the slices of an empty channel, for each test
SURELY_BUSY = 1e-10  # one slice that noise would give this seldom puts a channel in use
FREE_BELOW = 10  # times the floor: a signal this strong must show above the aliases in a free slice
NEIGHBOURS = 2  # slices on each side, which help to find a weak signal
MOST_DOUBT = 0.03  # a share is not given if the unknown time could lower it by more
WEAKEST_STEADY = 0.3  # times the floor, in a channel's mean
HOUR = 3600


class BusyShare(NamedTuple):
    """One channel's use. `busy` is NaN if too little is known.

    Attributes:
        busy: The share of the `observed` seconds, in which its state was known, that it was busy.
        least, most: The 95% confidence interval. It allows for anything in the `unknown` seconds.
        busiest_hour: The start of the clock hour with the most busy time, or NaN.
        sensitivity_db: A signal that fills the channel at this density over the floor would have
            been seen in any slice that was counted as free. Weaker ones may have been missed.
    """

    channel: Channel
    busy: float
    least: float
    most: float
    observed: float
    unknown: float
    busiest_hour: float
    busiest_share: float
    sensitivity_db: float

    @property
    def in_use(self) -> bool:
        return self.busy > 0 or self.least > 0


class _Heard(NamedTuple):
    """What one listener made of a piece.

    Attributes:
        states: By slice and channel: the part that was busy, whether it was known, and measured.
        sure: By channel: whether a slice was busy beyond doubt.
        needed: By channel: the density, in floors, that would have shown in each free slice.
    """

    states: list[np.ndarray]
    sure: np.ndarray
    needed: np.ndarray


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
        # Seconds busy, known and measured; slices known; and changes of state.
        self._totals, self._this_hour = np.zeros((5, count)), np.zeros((2, count))
        self._best = np.zeros((3, count))  # seconds busy and known, and the hour
        self._hour, self._last = 0.0, np.zeros((2, 0, count), bool)
        self._sure, self._needed = np.zeros(count, bool), np.full(count, np.nan)
        self._false_slices = 0.0  # how many noise is expected to have made busy, in a channel

    def add(self, parts: Sequence[tuple[Spectrogram, Background]]) -> None:
        """One piece, as each listener heard it. A channel is busy if it is for any of them."""
        piece, (states, sure, needed) = parts[0][0], self._heard(*parts[0])
        for other in (self._heard(*part) for part in parts[1:]):
            states = list(map(np.maximum, states, other.states))
            sure, needed = sure | other.sure, np.fmin(needed, other.needed)
        self._sure, self._needed = self._sure | sure, np.fmax(self._needed, needed)
        # One test marks a slice, and the other its neighbours too.
        self._false_slices += FALSELY_BUSY * (2 * NEIGHBOURS + 2) * len(piece) * len(parts)
        seconds, hours = piece.ends - piece.starts, piece.starts // HOUR
        bounds = [0, *np.flatnonzero(np.diff(hours)) + 1, len(piece)]
        for rows in map(slice, bounds, bounds[1:]):
            if hours[rows.start] != self._hour:
                self._end_hour()
                self._hour = hours[rows.start]
            sums = [np.einsum("t,tc->c", seconds[rows], each[rows]) for each in states]
            self._totals[:3] += sums
            self._this_hour += sums[:2]
        busy, known = both = np.concatenate([self._last, [states[0] > 0, states[1]]], axis=1)
        changed = (busy[1:] != busy[:-1]) & known[1:] & known[:-1]
        self._totals[3:] += [each.sum(axis=0, dtype=np.int32) for each in (states[1], changed)]
        self._last = both[:, -1:]

    def shares(self) -> list[BusyShare]:
        self._end_hour()
        busy, known, measured, slices, changes = self._totals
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
            # A signal is known when silence is not, so the known slices may be no fair sample.
            share[share - busy / measured > MOST_DOUBT] = np.nan
            # The few slices that noise alone makes busy do not put a channel in use.
            by_chance = self._false_slices + 4 * self._false_slices**0.5
            idle = ~self._sure & (slices * share <= by_chance)
            share[idle] = least[idle] = 0
            hour = np.where((self._best[0] > 0) & ~idle, HOUR * self._best[2], np.nan)
            peak = np.where(idle, np.nan, self._best[0] / self._best[1])
        sensitivity = 10 * np.log10(self._needed)
        columns = share, least, most, known, measured - known, hour, peak, sensitivity
        channels = self._channels or map(Channel, self._edges.tolist(), self._edges[1:].tolist())
        return list(map(BusyShare, channels, *(each.tolist() for each in columns)))

    def _end_hour(self) -> None:
        better = self._this_hour[0] > self._best[0] * (1 + 1e-9)
        self._best[:2, better], self._best[2, better] = self._this_hour[:, better], self._hour
        self._this_hour[:] = 0

    def _heard(self, piece: Spectrogram, background: Background) -> _Heard:
        excess, widths = self._means(piece.psd - background.noise_ceiling, background.exact)
        measured = ~np.isnan(excess)
        if background.exact:
            sure = np.ones_like(self._sure)
            return _Heard([excess > 0, measured, measured], sure, np.full(len(sure), np.nan))
        level, variance = background.level, background.sum_variance(widths)
        of_noise = background.stderr * np.where(background.steady, background.floor / level, 1)
        stderr = background.scales(piece)[:, None] * of_noise.astype(np.float32)
        if piece.leakage is not None:
            stderr = np.fmax(stderr, piece.leakage)
        if self._bins is not None:
            stderr = np.sqrt(self._means(np.square(stderr, dtype=float))[0])
        stderr *= np.float32(np.sqrt(variance) / widths)
        looks = background.averages * widths**2 / variance
        limit, scores = np.float32(upper_limit(FALSELY_BUSY, looks)), excess / stderr
        busy = scores > limit

        of_bins = background.floor, background.blind, level - background.noise_ceiling
        floor, blind, steady = self._means(np.array(of_bins, np.float32))[0]
        could_see = blind < 1
        if piece.leakage is not None:
            could_see = could_see & (stderr < FREE_BELOW * floor / (limit + 2))
        sure = np.fmax.reduce(scores) > upper_limit(SURELY_BUSY, looks)
        if piece.leakage is None:  # the error is the same in all whole slices
            worst = np.where(could_see, stderr[background.scales(piece).argmin()], np.nan)
        else:
            worst = np.fmax.reduce(np.where(could_see & measured & ~busy, stderr, np.nan))
        # Two standard errors over the limit, of the noise and of the signal itself.
        needed = background.tolerance + (limit + 2) * worst / floor
        needed = needed * (1 + 2 / np.sqrt(looks))
        if piece.averages is None:  # a sweep is a moment, and says nothing of the next
            return _Heard([busy, busy | (measured & could_see), measured], sure, needed)

        # A weak steady transmitter is there in each slice that does not show it to be gone.
        busy |= (steady > WEAKEST_STEADY * floor) & (excess > steady - limit * stderr)
        # Among slices that are busy only together, one is so if it has half of their mean.
        size = 2 * NEIGHBOURS + 1
        means = (
            sum(_shifted(np.nan_to_num(scores), n) for n in range(-NEIGHBOURS, NEIGHBOURS + 1))
            / size
        )
        busy |= (means * size**0.5 > upper_limit(FALSELY_BUSY, size * looks)) & (2 * scores > means)
        # A transmission fills a part of its first and last slices, as its power there tells.
        powers = np.where(busy, np.maximum(excess, 0), 0)
        before, after = _shifted(powers, 1), _shifted(powers, -1)
        inner = np.where(busy & ((before == 0) != (after == 0)), before + after, 0)
        parts = np.divide(powers, inner, out=1.0 * busy, where=inner > powers)
        return _Heard([parts, busy | (measured & could_see), measured], sure, needed)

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


def _shifted(rows: np.ndarray, by: int) -> np.ndarray:
    """Each row's neighbour. Beyond either end, the last one stands in."""
    return rows[np.clip(np.arange(len(rows)) - by, 0, len(rows) - 1)]
