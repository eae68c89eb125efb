# SPDX-License-Identifier: GPL-3.0-or-later
"""What each bin holds when nothing is happening, and how much that scatters."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.distributions import normal_quantile
from ..core.spectrum import Part, Spectrum
from ..detection.bands import IGNORED, UNKNOWN, WIDE_ERRORS
from ..detection.detector import Detector
from ..detection.floor import estimate_floor
from .spectrogram import CELLS_IN_A_PIECE, Spectrogram, finite_mean, joined, slices_in_a_piece

# All empirical. A level is judged on up to MOST_BLOCKS blocks of consecutive slices, each long
# enough for noise to scatter by BLOCK_SCATTER of its level.
MOST_BLOCKS = 128
BLOCK_SCATTER = 0.3
LEAST_QUIET = 0.04  # of the time. A signal that pauses for less is steady
LONGEST_DROPOUT = 0.15  # of the time, for which a receiver's level may fall below its floor
TOLERANCE_DB, LOG_TOLERANCE_DB = 0.5, 2.0  # how far a level may drift: in seconds, and in days
FEWEST_TO_MEASURE = 64
MOST_PIECES = 32  # from one measurement of the background to the next
MOST_AVERAGES = 1000  # a log's levels are rounded, and may then not change at all

HANN_NEIGHBOURS = 4 / 9  # the correlation of adjacent bins' powers
MEDIAN_DEVIATION = 0.6745  # of a standard normal variable


class Background(NamedTuple):
    """By bin, in the unit of the spectrogram.

    Attributes:
        level: The mean while it is quiet, with any signal that is always there. NaN is ignored.
        floor: The same, without a `steady` transmitter or the receiver's own products.
        blind: Where the detector cannot tell whether there is a steady transmitter.
        stderr: That of a quiet cell, in a slice that is worth `averages` periodograms.
        slices: How many quiet slices the level rests on.
        widening: The variance of a sum of 1, 2, 4, ... adjacent cells, over that of one.
        tolerance: The share by which the level may drift.
    """

    level: np.ndarray
    floor: np.ndarray
    steady: np.ndarray
    blind: np.ndarray
    stderr: np.ndarray
    slices: np.ndarray
    averages: float
    widening: np.ndarray
    tolerance: float

    @classmethod
    def at(cls, threshold: float, bins: int) -> "Background":
        """One that is given, and so is `exact`."""
        level, no = np.full(bins, threshold, np.float32), np.zeros(bins, bool)
        return cls(level, level, no, no, level, no + 1e9, np.inf, 2.0 ** np.arange(32), 0)

    @property
    def exact(self) -> bool:
        """Whether each cell is simply above the level or not."""
        return math.isinf(self.averages)

    @property
    def noise_ceiling(self) -> np.ndarray:
        """What the mean of a busy cell exceeds."""
        return (np.where(self.steady, self.floor, self.level) * (1 + self.tolerance)).astype(
            np.float32
        )

    @property
    def ceiling(self) -> np.ndarray:
        """What that of an event exceeds. A steady transmitter may double with its modulation."""
        return (self.level * (1 + self.tolerance) + (self.level - self.floor)).astype(np.float32)

    def scales(self, piece: Spectrogram) -> np.ndarray:
        """The factor on `stderr` for each slice of `piece`."""
        if piece.averages is None or self.exact:
            return np.ones(len(piece), np.float32)
        return np.sqrt(self.averages / piece.averages, dtype=np.float32)

    def sum_variance(self, bins: Any) -> Any:
        """That of a sum of so many adjacent cells, each of unit variance."""
        widths = 2 ** np.arange(len(self.widening))
        return bins * np.interp(bins, widths, self.widening / widths)


def upper_limit(chance: float, averages: Any) -> Any:
    """The standard errors that a mean of periodograms exceeds with this chance.

    By Wilson and Hilferty's approximation, its cube root is normal.
    """
    root = np.sqrt(np.minimum(averages, 1e9))
    return root * ((1 - 1 / (9 * root**2) + normal_quantile(chance) / (3 * root)) ** 3 - 1)


class QuietLevels:
    """Follows the background of one receiver, from a bounded sample of its slices."""

    def __init__(self, detector: Detector) -> None:
        self._detector = replace(detector, false_alarm=None, rule="mean", channels=())
        self._recent: list[Spectrogram] = []
        self._seen = self._measured_at = 0  # slices
        self._latest: Background | None = None

    def after(self, piece: Spectrogram, busy: np.ndarray) -> Background:
        """The background, given `piece` too. A transmission goes on in the `busy` bins."""
        latest, wanted = self._latest, min(4 * MOST_BLOCKS, 4 * slices_in_a_piece(len(busy)))
        self._recent.append(piece)
        while sum(map(len, self._recent[1:])) >= wanted:
            del self._recent[0]
        self._seen += len(piece)
        # It is slow to measure, so that is done ever more seldom, or when it shows a change.
        due = self._measured_at + min(self._measured_at, MOST_PIECES * len(piece))
        if latest and self._seen < due and not _has_changed(latest, piece):
            return latest
        sample = joined(self._recent)
        averages = _averages(sample)
        block = math.ceil((_scatter(sample, averages) / BLOCK_SCATTER) ** 2)
        block = max(min(block, len(sample) // 8), 1)
        blocks = max(CELLS_IN_A_PIECE // 2 // block // sample.psd.shape[1], 16)
        blocks = min(blocks, MOST_BLOCKS, len(sample) // block)
        # From all over a long piece, and otherwise the newest.
        first = len(sample) - max(len(piece), block * blocks)
        starts = np.linspace(first, len(sample) - block, blocks).astype(int)
        sample = sample[(starts[:, None] + np.arange(block)).ravel()]
        found = _measured(sample, block, averages, self._detector)
        if latest:  # a long transmission must not become the background
            keep = (busy & found.steady & ~latest.steady) | np.isnan(found.level)
            pairs: Any = zip(latest[:6], found, strict=False)  # the fields that go by bin
            found = Background._make([*(np.where(keep, *pair) for pair in pairs), *found[6:]])
        self._measured_at, self._latest = self._seen, found
        return found


def _has_changed(background: Background, piece: Spectrogram) -> bool:
    """Whether there are new bins, a steady transmitter has stopped, or the floor has moved."""
    some = piece.psd[:: math.ceil(len(piece) / MOST_BLOCKS * max(piece.psd.shape[1] / 1024, 1))]
    means = finite_mean(some, 0)
    if (np.isnan(background.stderr) & np.isfinite(means)).any():
        return True
    changes = means - background.level
    errors = 3 * background.stderr / math.sqrt(len(some))
    if (background.steady & (changes + errors < -background.level / 2)).any():
        return True
    ratios = changes / background.level
    return len(some) > 16 and abs(typical(ratios)) > max(background.tolerance / 2, 0.03)


def typical(values: np.ndarray) -> float:
    """The median of a few thousand of those that are finite. Zero if there are none."""
    values = values.ravel()[:: values.size // 2000 | 1]
    values = values[np.isfinite(values)]
    return float(np.median(values)) if values.size else 0.0


def _quantiles(values: np.ndarray, *shares: float) -> np.ndarray:
    """[share, column], of the values that are not NaN. NumPy's own is slow with those."""
    ranks = np.outer(shares, np.isfinite(values).sum(axis=0)).astype(int)
    return np.take_along_axis(np.sort(values, axis=0), ranks, axis=0)


def _runs(marks: np.ndarray) -> list[list[int]]:
    """The first place of each run of True, and the one after its last."""
    return np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2).tolist()


def _averages(sample: Spectrogram) -> float:
    """What a slice is worth. For a log, the changes from slice to slice tell."""
    if sample.averages is not None:
        return typical(sample.averages)
    some = sample.psd[:, :: math.ceil(sample.psd.shape[1] / 256)]
    changes = abs(np.log(some[1:] / some[:-1]))
    # The logarithm of a mean of n periodograms has a variance of about 1 / (n - 1/2).
    variance = (typical(changes) / MEDIAN_DEVIATION) ** 2 / 2
    return 1 / max(variance, 1 / MOST_AVERAGES) + 0.5


def _scatter(sample: Spectrogram, averages: float) -> float:
    """The standard error of a cell, as a share of its mean."""
    if sample.leakage is None:
        return averages**-0.5
    some = slice(None, None, math.ceil(len(sample) / 64))
    return typical(sample.leakage[some].mean(axis=1) / sample.psd[some].mean(axis=1))


def _measured(sample: Spectrogram, block: int, averages: float, detector: Detector) -> Background:
    psd, bins = sample.psd, sample.psd.shape[1]
    leakage = np.zeros_like(psd) if sample.leakage is None else sample.leakage
    means = psd.reshape(-1, block, bins).mean(axis=1, dtype=float)
    leaks = np.sqrt(np.square(leakage, dtype=float).reshape(-1, block, bins).mean(axis=1) / block)
    leaks = np.fmax(leaks, 1e-12 * np.nanmax(_quantiles(means, LEAST_QUIET), initial=0))  # never 0
    own = (averages * block) ** -0.5

    # Start from the upper limit of the lowest blocks, unless that is a dropout below the floor.
    usual, median = _quantiles(means, LONGEST_DROPOUT, 0.5)
    level = _quantiles(means + 3 * np.fmax(leaks, own * abs(means)), LEAST_QUIET)[0]
    if (seen := np.isfinite(usual)).any():
        floor = estimate_floor(usual[seen], own * level[seen] / 3).level[0]
        level[seen] = np.maximum(level[seen], np.minimum(usual[seen], floor))
    for _ in range(4):
        errors = np.fmax(leaks, own * level)
        quiet = abs(means - level) <= 3 * errors
        weights = np.where(quiet, errors, np.inf) ** -2.0
        slices = block * np.maximum(quiet.sum(axis=0), 1)
        total = np.where(quiet.any(axis=0), weights.sum(axis=0), np.nan)
        stderr = np.fmax(np.sqrt(slices / total), level * averages**-0.5)
        mean = np.where(quiet, means * weights, 0).sum(axis=0) / total
        level = np.where(np.isnan(mean), level, np.maximum(mean, stderr / np.sqrt(slices)))
    level, floor, steady, blind = _judged(level, stderr / np.sqrt(slices), sample, detector)
    # Short or shallow pauses escape a single bin's blocks, but show in the sum of a band's bins.
    for band in (slice(*run) for run in _runs(steady)):
        errors = (np.fmax(leakage[:, band], each[band] / averages**0.5) for each in (floor, level))
        if _pauses(np.array([psd[:, band] - floor[band], *errors]), block):
            level[band], steady[band] = floor[band], False
    # The lowest levels of a transmitter that is always on are only dips in its modulation.
    level = np.where(steady, np.maximum(level, median), level)
    stderr = np.fmax(stderr, level * averages**-0.5)

    # Signals only add, so the cells that lie low show the scatter of noise alone.
    sums = np.nan_to_num((psd - level) / np.fmax(leakage, stderr))[:, ~steady]
    widening = [0.0]
    for width in 2 ** np.arange(bins.bit_length()):
        low = sums[sums < 0]
        measured = (typical(low) / MEDIAN_DEVIATION) ** 2 * (low.size >= FEWEST_TO_MEASURE)
        widening.append(max(width + 2 * HANN_NEIGHBOURS * (width - 1), measured, 2 * widening[-1]))
        sums = sums[:, :-1:2] + sums[:, 1::2]
    given = detector.tolerance_db
    usual_db = LOG_TOLERANCE_DB if sample.averages is None else TOLERANCE_DB
    tolerance = 10 ** ((usual_db if given is None else given) / 10) - 1
    # Nobody knows the law of a log's noise, so allow for the drift here too.
    if sample.averages is None:
        stderr = stderr * (1 + tolerance)
    return Background(
        level, floor, steady, blind, stderr, slices, averages, np.array(widening[1:]), tolerance
    )


def _pauses(cells: np.ndarray, block: int) -> bool:
    """Whether a band is at times down at the floor, and surely below its usual level.

    `cells` are its excess over the floor, and the standard errors without and with the signal.
    """
    for size in {1, block}:
        excess, if_off, if_on = cells.mean(axis=2).reshape(3, -1, size).mean(axis=2)
        share = math.sqrt(min(2 / cells.shape[2], 1) / size)
        usual = _quantiles(excess[:, None], 0.75).item()
        if (
            np.mean((abs(excess) < 2 * share * if_off) & (excess < usual - 4 * share * if_on))
            > LEAST_QUIET
        ):
            return True
    return False


def _judged(
    level: np.ndarray, stderr: np.ndarray, like: Spectrogram, detector: Detector
) -> tuple[np.ndarray, ...]:
    """The first four fields of a background, from the bands in its `level`."""
    if np.isnan(level).all():
        return level, level, level > 0, level > 0
    span, frequencies = like.edges[-1] - like.edges[0], like.frequencies
    centre = like.edges[0] - span if like.center_freq is None else like.center_freq
    parts: tuple[Part, ...] = ()
    if like.center_freq is None or not np.isfinite(level).all():
        parts = tuple(Part(a, b, centre) for a, b in _runs(np.isfinite(level)))
    found = detector.detect(Spectrum(frequencies, level, stderr, span, centre, parts=parts))
    heard, steady, blind = np.zeros((3, len(level)), bool)
    for band in found.bands:
        bins = slice(*np.searchsorted(frequencies, [band.low, band.high]))
        heard[bins], steady[bins] = band.reason != IGNORED, band.occupied
        blind[bins] = band.state == UNKNOWN and band.reason != WIDE_ERRORS
    level = np.where(heard, level, np.nan)
    floor = np.where((steady | blind) & (found.floor > 0), np.minimum(found.floor, level), level)
    return level, floor, steady, blind
