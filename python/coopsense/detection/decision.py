# SPDX-License-Identifier: GPL-3.0-or-later
"""The state of each bin and each channel, and the bands that they make."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..core.channels import Channel
from ..core.distributions import normal_quantile
from ..core.limits import MAX_DECIBELS
from ..core.spectrum import Spectrum
from . import bands as states
from .bands import Band
from .evidence import Evidence
from .floor import joined
from .noise import judged
from .products import centre_products, mirrors
from .rules import Vote
from .search import find_runs, moving_mean

# The chance of a false band in one look, and that of a false channel. Together they stay under 1%.
LOOK_RATE = 0.004
# "Free" claims that a steady signal 10 dB over the floor would have been seen in any one bin. So
# would one of 1/32 of the span that is as strong as the span's mean: in noise, that is the same
# signal on for a tenth of the time.
FREE_LEVEL, FREE_WIDTH = 10.0, 1 / 32
SEEN, SURELY_SEEN, UPPER_LIMIT = normal_quantile(0.1), 7.0, 3.0  # standard errors
UNSTEADY_ERROR, WEAKEST_BURST = 1.45, 0.1  # empirical: times the error of noise, and the floor
MOST_UNKNOWN = 0.25  # of a free channel's bins

# A bin's label is its place here. Those after the first two are reasons for "unknown".
LABELS = (
    *(states.FREE, states.OCCUPIED, states.WIDE_ERRORS, states.UNSTEADY, states.NO_FLOOR),
    *(states.DEAF, states.TOO_FEW, states.CENTRE, states.MIRROR, states.SPUR, states.IGNORED),
    states.NOT_MEASURED,
)
FREE, OCCUPIED, WIDE_ERRORS, UNSTEADY, NO_FLOOR, DEAF, TOO_FEW = range(7)
CENTRE, MIRROR, SPUR, IGNORED, NOT_MEASURED = range(7, 12)
_TINY = 1e-150


class Decision:
    """Judges each bin when it is made.

    Args:
        sensors: The index of each sensor that votes.
        labels: [bin]: FREE, or the reason for which a bin is not to be judged.
        bin_rate: The false-alarm probability of a bin, if the user has given one.

    Attributes:
        threshold: [row, bin].
        margins: [bin], in dB, by the rule.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        evidence: Evidence,
        vote: Vote,
        sensors: Sequence[int],
        labels: np.ndarray,
        bin_rate: float | None,
        look_rate: float = LOOK_RATE,
    ) -> None:
        self.spectrum, self.evidence, self.vote, self.sensors = spectrum, evidence, vote, sensors
        noise, floor, known = evidence.noise, evidence.floor, evidence.judged
        labels = np.where(known, labels, NOT_MEASURED)
        centre = centre_products(evidence) & (labels == FREE)
        blank = centre | (labels != FREE)

        rates = vote.rates(bin_rate or look_rate / 2 / max(known.sum(), 1))
        self.threshold = noise.threshold(
            floor.ceiling, np.repeat(rates, [1, vote.sensors])[:, None]
        )
        # A bin below the floor or its own error says only that it is no higher than those.
        least = np.minimum(np.maximum(floor.level, evidence.stderr), self.threshold)
        self._own_margins = _decibels(np.maximum(noise.values, least), self.threshold)
        self.margins = np.maximum(vote.combined(self._own_margins[vote.rows]), -MAX_DECIBELS)
        if callable(vote.rule):
            over, self.runs = (
                vote.p_values(noise.deviates(evidence.excess / evidence.stderr)) == 0,
                [],
            )
        else:
            over, self.runs = (
                self.margins > 0,
                find_runs(evidence, vote, blank, look_rate, bin_rate),
            )

        self._seen = self.threshold + SEEN * evidence.stderr - floor.level
        self._scale = np.maximum(floor.ceiling, _mean(noise.values, known))
        self.labels = np.where(labels == FREE, self._doubts(blank), labels)
        self.labels[centre] = np.where(self._shows(centre, over), CENTRE, self.labels)[centre]
        self.labels[over & ~blank] = OCCUPIED
        # Where the floor itself is in doubt, a band must clear its tolerance twice over.
        twice = floor.ceiling[0] ** 2 / np.maximum(floor.level[0], floor.ceiling[0] / 4 + _TINY)
        faint = (
            floor.doubtful[0]
            & (noise.values[0] - evidence.stderr[0] < twice)
            & (not vote.sensors or vote.rule == "mean")
        )
        others = {run: NO_FLOOR for run in self.runs if faint[slice(*run)].all()}
        others |= dict.fromkeys(mirrors(evidence, self.runs), MIRROR)
        for run in self.runs:
            self.labels[slice(*run)] = others.get(run, OCCUPIED)
        self.runs = [run for run in self.runs if run not in others]

    def _shows(self, centre: np.ndarray, over: np.ndarray) -> np.ndarray:
        """The stretches of `centre` that hold anything. A receiver need not have a line."""
        ratios = self.evidence.excess[0] / self.evidence.stderr[0]
        return joined(centre & (over | (moving_mean(ratios * centre, 3) > 2.5)), centre)

    def _doubts(self, blank: np.ndarray) -> np.ndarray:
        """For each bin, FREE or the reason for which it could not be called so."""
        evidence, (_, ceiling, deaf, doubtful) = self.evidence, self.evidence.floor
        width = 2 * round(FREE_WIDTH * evidence.judged.sum() / max(len(evidence.parts), 1) / 2) + 1
        ratios = evidence.stderr * np.sqrt(evidence.noise.share(width)) / (self._scale + _TINY)
        short = SURELY_SEEN * np.median(ratios[:, evidence.judged], axis=1, keepdims=True) > 1
        wide = self.threshold + SEEN * evidence.stderr > (1 + FREE_LEVEL) * ceiling
        quiet = ~blank & (self.margins <= 0)
        for first, end in self.runs:
            quiet[first:end] = False
        # Nor may what is there be nearly enough to be seen.
        left, error = (
            x[:1] * quiet / (self._scale[:1] + _TINY) for x in (evidence.excess, evidence.stderr)
        )
        for bins in (width // 3 | 1, width):
            limit = UPPER_LIMIT * moving_mean(error, bins) * np.sqrt(evidence.noise.share(bins)[:1])
            wide[:1] |= moving_mean(left, bins) > np.maximum(limit, 0.4)
        # Stretches that can only just be judged would flicker from bin to bin.
        wide = (wide if self.vote.needed else wide[:1]) * quiet * 1.0
        wide = (moving_mean(wide, width) > 1e-9) | (moving_mean(wide, 8 * width + 1) > 0.15)
        # A burst makes its bins scatter more than the errors under noise alone explain.
        null = np.maximum(judged(self.spectrum)[1], self._scale[0] * 1e-9 + _TINY)
        shown = np.nan_to_num(self.spectrum.stderr / null, nan=1)
        usual = np.partition(shown, len(shown) // 8)[len(shown) // 8]  # high beside a loud sensor
        shown = np.minimum(shown / max(usual, 1), 3)
        unsteady = moving_mean(np.where(quiet, shown, 1), width // 2 | 1)
        # A duty cycle's scatter is not smoothed over aliases, and so strays further by chance.
        unsteady = unsteady > UNSTEADY_ERROR * (
            1.25 if np.isinf(evidence.noise.stderr_dof[0, 0]) else 1
        )
        unsteady &= self.spectrum.stderr > WEAKEST_BURST * ceiling[0]
        unsteady = (moving_mean(unsteady * 1.0, width) > 1e-9) & (not self.vote.needed)
        reasons = (deaf | (evidence.stderr <= _TINY), doubtful, wide | short, unsteady)
        return self._by_vote(
            np.select(reasons, (DEAF, NO_FLOOR, WIDE_ERRORS, UNSTEADY), FREE), TOO_FEW
        )

    def _by_vote(self, values: np.ndarray, otherwise: float) -> np.ndarray:
        """The pool's values, or the lowest that enough sensors have."""
        if (needed := self.vote.needed) > self.vote.sensors:
            return np.full(values.shape[1], otherwise)
        return np.partition(values[1:], needed - 1, axis=0)[needed - 1] if needed else values[0]

    def bands(self, kept: slice) -> Iterator[Band]:
        frequencies, width = self.spectrum.frequencies, self.spectrum.bin_width
        edges = np.append(frequencies - width / 2, frequencies[-1] + width / 2).tolist()
        seen = self._by_vote(_decibels(self._seen, self.evidence.floor.level), np.inf)
        changes = np.flatnonzero(np.diff(self.labels[kept])) + 1 + kept.start
        for first, end in pairwise([kept.start, *changes.tolist(), kept.stop]):
            bins, where = slice(first, end), Channel(edges[first], edges[end])
            margins = self.margins[bins].max(), self._own_margins[1:, bins].max(axis=1)
            yield self._band(where, bins, self.labels[first], seen[bins].max(), *margins)

    def channels(self, channels: Sequence[Channel], rate: float) -> Iterator[Band]:
        """Each is tested on its summed power."""
        evidence, width = self.evidence, self.spectrum.bin_width
        edges = np.array([each[:2] for each in channels]).T - self.spectrum.frequencies[0]
        first, end = np.ceil(np.clip(edges / width, -1e9, 1e9) - 1e-6).astype(int)
        narrow = first == end  # then the nearest bin stands for it
        first[narrow] = np.rint(edges.mean(axis=0)[narrow].clip(-1e9 * width, 1e9 * width) / width)
        end = np.maximum(end, first + 1)
        # The window carries a neighbour's power into the outermost bins.
        guard = np.minimum(evidence.lobe + 1, (end - first - 1) // 3)
        whole = np.clip([first, end], 0, len(self.labels))
        inner = np.clip([first + guard, end - guard], 0, len(self.labels))
        used = self.labels < CENTRE
        count = np.maximum(_sums(used, inner), 1)
        share = evidence.noise.share(count)
        excess, variance, level, ceiling, scale = (
            _sums(each * used, inner) / count
            for each in (evidence.excess, evidence.stderr**2, *evidence.floor[:2], self._scale)
        )
        stderr = np.sqrt(variance * share) + _TINY
        p_values = self.vote.p_values(evidence.noise.deviates(excess / stderr, share))
        limits = [normal_quantile(each) for each in self.vote.rates(rate)]
        threshold = ceiling + np.repeat(limits, [1, self.vote.sensors])[:, None] * stderr
        margins = _decibels(np.maximum(ceiling + excess, np.minimum(stderr, threshold)), threshold)
        margin = np.maximum(self.vote.combined(margins[self.vote.rows]), -MAX_DECIBELS)
        seen = self._by_vote(_decibels(threshold + SEEN * stderr - level, level), np.inf)
        wide = SURELY_SEEN * stderr > np.minimum(scale, FREE_LEVEL * ceiling)

        # One narrow transmitter may be lost in the sum.
        peaks = np.zeros(len(used))
        peaks[[a + evidence.signal[0, a:b].argmax() for a, b in self.runs]] = 1
        tallies = _sums(self.labels == np.arange(len(LABELS))[:, None], whole)
        tallies[NOT_MEASURED] += end - first - np.diff(whole, axis=0)[0]
        doubts = tallies[UNSTEADY:]
        unknown = (doubts.sum(axis=0) > MOST_UNKNOWN * (end - first)) | (doubts[-1] > 1)
        labels = np.select(
            [(p_values < rate) | (_sums(peaks, whole) > 0), unknown, self._by_vote(wide, True)],
            [OCCUPIED, UNSTEADY + doubts.argmax(axis=0), WIDE_ERRORS],
            FREE,
        )
        for n, channel in enumerate(channels):
            found = labels[n], seen[n], margin[n], margins[1:, n]
            yield self._band(channel, slice(*whole[:, n]), *found, p_value=float(p_values[n]))

    def _band(
        self,
        where: Channel,
        bins: slice,
        label: int,
        seen: float,
        margin: float,
        own_margins: np.ndarray,
        **more: Any,
    ) -> Band:
        low, high, more["name"] = where
        spectrum, evidence, width = self.spectrum, self.evidence, self.spectrum.bin_width
        if label == NOT_MEASURED:
            return Band(low, high, states.UNKNOWN, 0.0, 0.0, low, reason=LABELS[label], **more)
        signal = evidence.signal[0, bins]
        peak = bins.start + signal.argmax()
        if label == FREE:
            margin, more["sensitivity_db"] = min(margin, 0), float(seen)
        elif label == OCCUPIED:
            margin, more = max(margin, 0), more | self._of_sensors(bins, own_margins)
            floor = max(evidence.floor.level[0, peak], evidence.stderr[0, peak] / 10)
            more["level_db"] = float(_decibels(evidence.noise.values[0, peak], floor))
            total = np.concatenate([[0], np.cumsum(np.maximum(signal, _TINY))])
            inner = np.interp([0.005, 0.995], total / total[-1], np.arange(len(total)))
            more["bandwidth"] = float(inner[1] - inner[0]) * width
        else:
            more["reason"] = LABELS[label]
        power = max(float(np.nansum(spectrum.psd[bins])) * width, 0.0)
        state = LABELS[label] if label <= OCCUPIED else states.UNKNOWN
        return Band(
            low, high, state, power, float(margin), float(spectrum.frequencies[peak]), **more
        )

    def _of_sensors(self, bins: slice, margins: np.ndarray) -> dict[str, Any]:
        if not self.sensors:
            return {}
        evidence, count = self.evidence, bins.stop - bins.start
        share = evidence.noise.share(count)[1:]
        received = evidence.signal[1:, bins].sum(axis=1) * self.spectrum.bin_width
        stderr = np.sqrt(count * share[:, 0] * np.square(evidence.stderr[1:, bins]).sum(axis=1))
        heard_by = {self.sensors[row]: float(margins[row]) for row in np.flatnonzero(margins > 0)}
        stderr *= self.spectrum.bin_width
        return {
            "heard_by": heard_by,
            "received": dict(zip(self.sensors, received.tolist(), strict=True)),
            "received_stderr": dict(zip(self.sensors, stderr.tolist(), strict=True)),
            "outdated": bool(heard_by) and all(self.spectrum.records[i].departed for i in heard_by),
        }


def _decibels(above: Any, below: Any) -> Any:
    ratio = np.maximum(above, _TINY) / np.maximum(below, _TINY)
    return np.clip(10 * np.log10(ratio), -MAX_DECIBELS, MAX_DECIBELS)


def _mean(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return (values @ chosen)[:, None] / max(chosen.sum(), 1)


def _sums(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Along the last axis, from each of `ends[0]` up to `ends[1]`."""
    padded = np.concatenate([values * 1, np.zeros_like(values[..., :1], int)], axis=-1)
    return np.add.reduceat(padded, ends.T.ravel(), axis=-1)[..., ::2] * (ends[1] > ends[0])
