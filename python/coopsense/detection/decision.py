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
from . import doubts
from .arrays import joined, moving_mean
from .bands import Band
from .evidence import Evidence
from .floor import TINY
from .products import centre_products, mirrors
from .rules import Vote
from .search import Run, find_runs

# The chance of a false band in one look, and that of a false channel. Together they stay under 1%.
LOOK_RATE = 0.004
MOST_UNKNOWN = 0.25  # of a free channel's bins

# A bin's label is its place here. Those after the first two are reasons for "unknown".
LABELS = (
    *(states.FREE, states.OCCUPIED, states.WIDE_ERRORS, states.UNSTEADY, states.NO_FLOOR),
    *(states.DEAF, states.TOO_FEW, states.CENTRE, states.MIRROR, states.SPUR, states.IGNORED),
    states.NOT_MEASURED,
)
FREE, OCCUPIED, WIDE_ERRORS, UNSTEADY, NO_FLOOR, DEAF, TOO_FEW = range(7)
CENTRE, MIRROR, SPUR, IGNORED, NOT_MEASURED = range(7, 12)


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
        noise, floor = evidence.noise, evidence.floor
        labels = np.where(evidence.judged, labels, NOT_MEASURED)
        centre = centre_products(evidence) & (labels == FREE)
        blank = self._blank = centre | (labels != FREE)

        rates = vote.rates(bin_rate or look_rate / 2 / max(evidence.judged.sum(), 1))
        self.threshold = noise.threshold(floor.ceiling, self._by_row(rates))
        # A bin below the floor or its own error says only that it is no higher than those.
        least = np.minimum(np.maximum(floor.level, evidence.stderr), self.threshold)
        self._own_margins = _decibels(np.maximum(noise.values, least), self.threshold)
        self.margins = np.maximum(vote.combined(self._own_margins[vote.rows]), -MAX_DECIBELS)
        ratios = evidence.excess / evidence.stderr
        if callable(vote.rule):  # it judges bins alone
            over, runs = vote.p_values(noise.deviates(ratios)) == 0, []
        else:
            over, runs = self.margins > 0, find_runs(evidence, vote, blank, look_rate, bin_rate)

        quiet = ~blank & ~over
        for first, end in runs:
            quiet[first:end] = False
        self.labels = np.where(labels == FREE, self._doubts(quiet), labels)
        shown = over | (moving_mean(ratios[0] * centre, 3) > 2.5)  # a receiver need have no line
        self.labels[joined(centre & shown, centre)] = CENTRE
        self.labels[over & ~blank] = OCCUPIED
        others = dict.fromkeys(self._faint(runs), NO_FLOOR)
        others |= dict.fromkeys(mirrors(evidence, runs), MIRROR)
        for run in runs:
            self.labels[slice(*run)] = others.get(run, OCCUPIED)
        self._runs = [run for run in runs if run not in others]

    def _doubts(self, quiet: np.ndarray) -> np.ndarray:
        """For each bin, FREE or the reason for which it could not be called so."""
        evidence, alone = self.evidence, not self.vote.needed
        rows = slice(1 if alone else None)
        reasons = {
            DEAF: doubts.deaf(evidence)[rows],
            NO_FLOOR: evidence.floor.doubtful[rows],
            WIDE_ERRORS: doubts.errors_too_wide(evidence, self.threshold[rows], quiet),
            UNSTEADY: alone & doubts.unsteady(self.spectrum, evidence, quiet),
        }
        return self._by_vote(np.select([*reasons.values()], [*reasons], FREE), TOO_FEW)

    def _faint(self, runs: list[Run]) -> list[Run]:
        """Where the pool's floor is in doubt, a band must clear its tolerance twice over."""
        level, ceiling, _, doubtful = (each[0] for each in self.evidence.floor)
        if self.vote.rows.stop > 1 or not doubtful.any():
            return []
        twice = ceiling**2 / np.maximum(level, ceiling / 4 + TINY)
        faint = doubtful & (self.evidence.noise.values[0] - self.evidence.stderr[0] < twice)
        return [run for run in runs if faint[slice(*run)].all()]

    def _by_row(self, pair: Sequence[float]) -> np.ndarray:
        """A value for the pool and one for all the sensors, as a column."""
        return np.repeat(pair, [1, self.vote.sensors])[:, None]

    def _by_vote(self, values: np.ndarray, otherwise: float) -> np.ndarray:
        """The pool's values, or the lowest that enough sensors have."""
        if (needed := self.vote.needed) > self.vote.sensors:
            return np.full(values.shape[1], otherwise)
        return np.partition(values[1:], needed - 1, axis=0)[needed - 1] if needed else values[0]

    def bands(self, kept: slice) -> Iterator[Band]:
        frequencies, width = self.spectrum.frequencies, self.spectrum.bin_width
        edges = np.append(frequencies - width / 2, frequencies[-1] + width / 2).tolist()
        least_seen = self.threshold + doubts.SEEN * self.evidence.stderr
        level = self.evidence.floor.level
        seen = self._by_vote(_decibels(least_seen - level, level), np.inf)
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
            for each in (
                evidence.excess,
                evidence.stderr**2,
                *evidence.floor[:2],
                evidence.mean_density,
            )
        )
        stderr = np.sqrt(variance * share) + TINY
        p_values = self.vote.p_values(evidence.noise.deviates(excess / stderr, share))
        limits = [normal_quantile(each) for each in self.vote.rates(rate)]
        threshold = ceiling + self._by_row(limits) * stderr
        margins = _decibels(np.maximum(ceiling + excess, np.minimum(stderr, threshold)), threshold)
        margin = np.maximum(self.vote.combined(margins[self.vote.rows]), -MAX_DECIBELS)
        seen = self._by_vote(_decibels(threshold + doubts.SEEN * stderr - level, level), np.inf)
        wide = doubts.SURELY_SEEN * stderr > np.minimum(scale, doubts.FREE_LEVEL * ceiling)

        # One narrow transmitter may be lost in the sum.
        peaks = np.zeros(len(used))
        peaks[[a + evidence.signal[0, a:b].argmax() for a, b in self._runs]] = 1
        tallies = _sums(self.labels == np.arange(len(LABELS))[:, None], whole)
        tallies[NOT_MEASURED] += end - first - np.diff(whole, axis=0)[0]
        reasons = tallies[UNSTEADY:]
        unknown = (reasons.sum(axis=0) > MOST_UNKNOWN * (end - first)) | (reasons[-1] > 1)
        labels = np.select(
            [(p_values < rate) | (_sums(peaks, whole) > 0), unknown, self._by_vote(wide, True)],
            [OCCUPIED, UNSTEADY + reasons.argmax(axis=0), WIDE_ERRORS],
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
        signal = np.where(self._blank[bins] & (label <= OCCUPIED), 0, evidence.signal[0, bins])
        peak = bins.start + signal.argmax()
        if label == FREE:
            margin, more["sensitivity_db"] = min(margin, 0), float(seen)
        elif label == OCCUPIED:
            margin, more = max(margin, 0), more | self._of_sensors(bins, own_margins)
            floor = max(evidence.floor.level[0, peak], evidence.stderr[0, peak] / 10)
            more["level_db"] = float(_decibels(evidence.noise.values[0, peak], floor))
            total = np.concatenate([[0], np.cumsum(np.maximum(signal, TINY))])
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
    ratio = np.maximum(above, TINY) / np.maximum(below, TINY)
    return np.clip(10 * np.log10(ratio), -MAX_DECIBELS, MAX_DECIBELS)


def _sums(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Along the last axis, from each of `ends[0]` up to `ends[1]`."""
    padded = np.concatenate([values * 1, np.zeros_like(values[..., :1], int)], axis=-1)
    return np.add.reduceat(padded, ends.T.ravel(), axis=-1)[..., ::2] * (ends[1] > ends[0])
