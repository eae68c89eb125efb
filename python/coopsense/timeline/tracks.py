# SPDX-License-Identifier: GPL-3.0-or-later
"""Which boxes are parts of one transmission. The ratios here are empirical."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

SKIRT = 10  # a part with this many times less density or energy does not set the edges
SPURIOUS = 100  # what is this much fainter, and comes and goes with a signal, is the receiver's
MARGINAL = 12  # standard errors, below which noise can break a box into fragments
SHORT_SLICE = 64  # seconds times the width of a bin
LINE = 4  # bins, within which a tone has its power


class Span(NamedTuple):
    low: float
    high: float

    @property
    def size(self) -> float:
        return self.high - self.low

    def shared(self, other: "Span") -> float:
        """Their overlap. Minus the gap, if they have none."""
        return min(self.high, other.high) - max(self.low, other.low)

    def joined(self, other: "Span") -> "Span":
        return Span(min(self.low, other.low), max(self.high, other.high))

    def likeness(self, other: "Span") -> float:
        """From 1 for the same span down to 0, and less if they are apart."""
        return self.shared(other) / self.joined(other).size

    def holds(self, other: "Span", slack: float) -> bool:
        return self.low - slack <= other.low and other.high <= self.high + slack


@dataclass(eq=False)
class Track:
    """A transmission so far. Its powers are over the floor, so that sensors can be compared.

    Attributes:
        time, band: What is told of it, in seconds and Hz.
        time_reach, band_reach: With its skirts and tails.
        excess: Its mean density over the floor's, less one.
        peak: The greatest excess of a bin, and that bin's frequency.
        power: Its mean power, in the spectrogram's own unit.
        score: Its excess in standard errors.
        step, bin_width: From slice to slice in seconds, and from bin to bin in Hz.
        tuned: The frequency of the receiver, or None for a sweep.
        is_placed: False if it fills the span, as does a pulse whose frequency cannot be told.
    """

    time: Span
    band: Span
    time_reach: Span
    band_reach: Span
    excess: float
    peak: tuple[float, float]
    power: float
    score: float
    step: float
    bin_width: float
    tuned: float | None
    is_placed: bool
    heard_by: dict[int, tuple[float, float]] = field(default_factory=dict)  # excess and power
    number: int | None = None

    @property
    def energy(self) -> float:
        return self.excess * self.time.size * self.band.size

    @property
    def width(self) -> float:
        """The equivalent noise bandwidth."""
        return self.excess * self.band.size / self.peak[0]

    @property
    def is_line(self) -> bool:
        return self.width <= LINE * self.bin_width

    def continues(self, other: "Track") -> bool:
        """Whether the two touch in time, with much the same band and level."""
        ratio = self.excess / other.excess
        return (
            self.time_reach.shared(other.time_reach) > -self.step / 2
            and self.band.likeness(other.band) > 0.5
            and 1 / SKIRT < ratio < SKIRT
        )

    def explains(self, other: "Track") -> bool:
        """Whether `other`, which has less energy, is a part or a product of this transmission."""
        # Noise can move the end of a box by a short slice, but hardly by a report or a sweep.
        step = self.step * (1.5 if self.step * self.bin_width <= SHORT_SLICE else 0.5)
        fainter = self.peak[0] / other.peak[0]
        if self.time_reach.shared(other.time_reach) < -step:
            return False
        within = self.time_reach.holds(other.time, step)
        coincide = within and other.time_reach.holds(self.time, step)
        # Neighbours of like strength may touch with their skirts, and are still two.
        alike = fainter < SKIRT and other.score >= MARGINAL
        apart = -self.band.shared(other.band) > 2.5 * self.bin_width
        if (alike and apart) or self.band_reach.shared(other.band_reach) < -1.5 * self.bin_width:
            if self.tuned is None:  # in a sweep, much else starts and ends in the same slice
                return False
            is_brief = other.time.size <= 2.5 * self.step
            if coincide:  # the tones of FSK, or the fragments of a pulse
                widths = self.width, other.width
                far = 4 * max(widths) <= abs(self.peak[1] - other.peak[1])
                narrow = (min if far else max)(widths) <= LINE * self.bin_width
                if narrow or (is_brief and other.score < MARGINAL):
                    return True
            is_click = is_brief and step > self.step and not self.time.holds(other.time, -step)
            return (
                within and fainter > SPURIOUS and (is_click or self.time.likeness(other.time) > 0.5)
            )
        if self._crosses(other) or other._crosses(self):
            return False
        if other.score < MARGINAL or self._has_tail(other):
            return True
        if self.band.shared(other.band) > min(self.band.size, other.band.size) / 2:
            return self.time_reach.shared(other.time_reach) > -self.step / 2
        if (within and fainter > SKIRT) or self.time.likeness(other.time) > 0.5:
            return True
        # A signal that drifts leaves boxes that abut, with slivers at their corners.
        is_sliver = other.band_reach.size < LINE * self.bin_width and within
        brief_overlap = self.time.shared(other.time) < max(self.time.size / 3, 2 * self.step)
        follows = brief_overlap and not self.time.holds(other.time, self.step / 4)
        abuts = self.band_reach.shared(other.band_reach) > -self.bin_width / 2
        return self.tuned is not None and abuts and (is_sliver or follows)

    def absorb(self, other: "Track") -> None:
        """Take in `other`, which has less energy."""
        energy, power = self.energy, self.power * self.time.size
        weighty = other.energy * SKIRT > energy
        if weighty or other.peak[0] * SKIRT > self.peak[0]:
            self.time = self.time.joined(other.time)
            if other.is_placed and not self.is_placed:
                self.band, self.peak, self.is_placed = other.band, other.peak, True
            elif other.is_placed and (weighty or other.excess * SKIRT > self.excess):
                self.band = self.band.joined(other.band)
            if other.heard_by.keys() <= self.heard_by.keys():  # and not another sensor's copy
                energy, power = energy + other.energy, power + other.power * other.time.size
                self.score = math.hypot(self.score, other.score)
            self.excess = energy / self.time.size / self.band.size
            self.power = power / self.time.size
            self.peak = max(self.peak, other.peak)
        self.time_reach = self.time_reach.joined(other.time_reach)
        self.band_reach = self.band_reach.joined(other.band_reach)
        self.heard_by = other.heard_by | self.heard_by
        self.number = other.number if self.number is None else self.number

    def _crosses(self, other: "Track") -> bool:
        """Whether it was there before and after `other`, which is far wider and no fainter."""
        return (
            self.time.holds(other.time, -2 * self.step)
            and other.band.size > 2 * self.band_reach.size
            and other.score >= MARGINAL
            and other.excess * 3 * SKIRT > self.excess
        )

    def _has_tail(self, other: "Track") -> bool:
        """Whether `other` is the receiver's offset, which takes time to settle after a signal."""
        if self.tuned is None or other.peak[0] * SKIRT > self.peak[0]:
            return False
        return other.is_line and abs(other.peak[1] - self.tuned) <= self.bin_width


def merged(tracks: list[Track], belongs: Callable[[Track, Track], bool]) -> list[Track]:
    """`tracks`, after each has absorbed the weaker ones that belong to it. They are changed."""
    tracks = sorted(tracks, key=lambda track: -track.energy)
    starts, ends, lows, highs = np.reshape(
        [(*t.time_reach, *t.band_reach) for t in tracks], (-1, 4)
    ).T
    free, kept = np.ones(len(tracks), bool), []
    for place, track in enumerate(tracks):
        if grew := free[place]:
            free[place] = False
            kept.append(track)
        while grew:
            (start, end), (low, high), grew = track.time_reach, track.band_reach, False
            near = free & (starts < end + 2 * track.step) & (ends > start - 2 * track.step)
            if track.tuned is None:
                near &= (lows < high + 2 * track.bin_width) & (highs > low - 2 * track.bin_width)
            for other in np.flatnonzero(near).tolist():
                # Two that have both been told as going on must each be told to end.
                if None in (track.number, tracks[other].number) and belongs(track, tracks[other]):
                    free[other], reach = False, (track.time_reach, track.band_reach)
                    track.absorb(tracks[other])
                    grew |= reach != (track.time_reach, track.band_reach)
    return kept
