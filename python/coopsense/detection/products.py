# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver makes by itself: the line at its centre, the hump round that, and mirrors."""

from collections.abc import Iterator

import numpy as np

from .evidence import Evidence
from .search import Run

# Flicker noise falls by at most 4 in an octave, and a transmitter's edge by far more.
EDGE = 8.0
# Empirical. In floors: the most that a hump stands at 1/128 of the span from the centre, and how
# much of its tail the floor may have taken in.
HIGHEST_HUMP, HIDDEN_TAIL = 10.0, 0.06
LOPSIDED = 0.1  # of its peak, as a line is that lies a fifteenth of a bin off the centre
MIRROR = 0.01  # a receiver rejects its mirror image by at least 20 dB


def centre_products(evidence: Evidence) -> np.ndarray:
    """[bin]: where each tuning's line and hump may be, unless a transmitter lies on its centre."""
    own, lobe = np.zeros(len(evidence.judged), bool), evidence.lobe
    signal, stderr, level = evidence.signal[0], evidence.stderr[0], evidence.floor.level[0]
    for (first, end, *_), centre in zip(evidence.parts, evidence.centres, strict=True):
        room = min(centre - first, end - 1 - centre, (end - first) // 8 + lobe)
        line = slice(centre - lobe, centre + lobe + 1)
        if room < lobe:
            continue
        lopsided = np.abs(signal[line] - signal[line][::-1]) - 6 * stderr[line].max()
        if lopsided.max() > LOPSIDED * max(signal[centre], level[centre]):
            continue  # a line that is off the centre is not the receiver's
        if evidence.floor.deaf[0, first:end].mean() > 1 / 3:
            continue  # so narrow a filter is digital, and is tuned to a signal
        starts = (lobe + 1) * 2 ** np.arange(int(np.log2(max((room + 1) / (lobe + 1), 1))) + 1)
        offsets, sizes = np.arange(starts[-1]), np.diff(starts)
        sides = centre + np.array([-offsets, offsets])
        means, variances = (
            np.add.reduceat(each[sides], starts[:-1], axis=1) / sizes
            for each in (signal, stderr**2)
        )
        # A hump is on both sides, and only falls.
        hump = np.minimum.accumulate(means.min(axis=0))
        errors = np.sqrt(variances.min(axis=0) * evidence.noise.share(sizes)[0])
        tails = np.maximum(hump + errors, 0) + HIDDEN_TAIL * level[centre]
        high = (hump - 3 * errors > HIGHEST_HUMP * level[centre]) & (128 * starts[1:] > end - first)
        if high.any() or ((hump - 3 * errors)[:-1] > EDGE * tails[1:]).any():
            continue
        own[line] = True
        falling = hump - np.maximum(hump[-1:], 0)  # what goes on further out is a wide signal
        shown = np.minimum.accumulate(falling > 2 * errors + HIDDEN_TAIL * level[centre])
        outer = sides[:, lobe + 1 :]
        bound = np.repeat(np.where(shown, 3 * hump, -np.inf), sizes) + 4 * stderr[outer]
        own[outer] = np.minimum.accumulate(signal[outer] < bound, axis=1)
    return own


def mirrors(evidence: Evidence, runs: list[Run]) -> Iterator[Run]:
    """The runs that a far stronger one explains, on the other side of their tuning's centre."""
    signal, stderr = evidence.signal[0], evidence.stderr[0]
    firsts, starts = [part.first for part in evidence.parts], [first for first, _ in runs]
    for run in runs:
        number = np.searchsorted(firsts, run[0], "right") - 1
        (first, end, *_), twice = evidence.parts[number], 2 * evidence.centres[number]
        bins = np.arange(*run)
        if not first <= twice - bins[-1] <= twice - bins[0] < end:
            continue
        peak = twice - bins[signal[twice - bins].argmax()]
        low, high = runs[np.searchsorted(starts, peak, "right") - 1]
        if not low <= peak < high or (low, high) == run:
            continue
        source = np.arange(max(low, first, twice - end + 1), min(high, end, twice - first + 1))
        ratio = signal[twice - source] @ signal[source] / (signal[source] @ signal[source])
        rest = signal[bins] - ratio * signal[twice - bins]
        error = np.sqrt(np.mean(stderr[bins] ** 2) * evidence.noise.share(len(bins))[0, 0])
        explained = rest.mean() < max(signal[bins].mean() / 2, 3 * error)
        if (
            ratio < MIRROR
            and explained
            and (rest < 4 * stderr[bins] + signal[bins].max() / 2).all()
        ):
            yield run
