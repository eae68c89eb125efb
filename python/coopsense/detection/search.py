# SPDX-License-Identifier: GPL-3.0-or-later
"""From bins to transmitters: sure seeds at several widths, grown to their edges and joined."""

from collections.abc import Iterator

import numpy as np

from ..core.distributions import normal_quantile
from .arrays import moving_mean, runs_of
from .evidence import Evidence
from .rules import Vote

Run = tuple[int, int]  # the first bin, and the one after the last

WIDEST_TEST = 1 / 8  # of a tuning
LOWER_THRESHOLD = 2.0  # standard errors, down to which a band grows
GIVE_UP = 6.0  # growing stops when the log-likelihood has fallen by this over the lower threshold
NULL_BINS, NULL_SHARE = 2, 0.03  # a gap no wider than this, or this share of a band, is a null
# The sidelobes of square keying are 13 dB down, and the envelope of its spectrum falls as 1/f².
SIDELOBE, SIDELOBE_SLACK = 0.1, 3.0
SPLATTER, CLEAR = 0.02, 10.0  # empirical: a share of the peak, and standard errors


def find_runs(
    evidence: Evidence, vote: Vote, blank: np.ndarray, look_rate: float, bin_rate: float | None
) -> list[Run]:
    """The transmitters among the bins that are not `blank`.

    Args:
        look_rate: The chance of any false one, which all the tests share.
        bin_rate: The user's own limit on the chance that a bin is part of a false one.
    """
    rows, bins = np.arange(1 + vote.sensors)[vote.rows], max(int(evidence.judged.sum()), 1)
    noise, stderr = evidence.noise.rows(rows), evidence.stderr[rows]
    widest = WIDEST_TEST * evidence.bins_of_a_tuning
    widths = [3**power for power in range(12) if not power or 3**power <= widest]
    lower = max(LOWER_THRESHOLD, normal_quantile(bin_rate) if bin_rate else 0)
    found = np.zeros(len(blank), bool)
    # In standard errors, so that the noisy aliases of a strong signal count for little.
    ratios = evidence.excess[rows] / stderr * ~blank
    for width in widths:
        # Single bins get half of the chance. A window that slides is worth three tests a width.
        rate = look_rate / 2 / bins * (1 if width == 1 else width / 3 / (len(widths) - 1))
        rate = min(rate, (bin_rate or 1) / (1 if width == 1 else 30))
        limits = np.array([*map(normal_quantile, vote.rates(rate))])[np.minimum(rows, 1), None]
        share = noise.share(width)
        ratios *= ~found  # what is found must not make its neighbours look occupied
        leads = noise.deviates(moving_mean(ratios, width) / np.sqrt(share), share) - limits
        for first, end in runs_of((vote.combined(leads) > 0) & ~found & ~blank):
            if found[first:end].all():
                continue
            reach = 4 * max(width, end - first, 8)
            near = slice(max(first - reach, 0), end + reach)
            heard = ratios[leads[:, first:end].max(axis=1) > 0, near].mean(axis=0)
            seeds = slice(first - near.start, end - near.start)
            for low, high in _grown(heard, seeds, width, lower):
                if bin_rate:  # the edges of a weak band are uncertain, so keep to sure ones
                    low += _unsure(heard[low:high], lower)
                    high -= _unsure(heard[low:high][::-1], lower)
                found[near][low:high] = True
        found &= evidence.judged
    return _joined(runs_of(found), evidence, rows, blank, lower)


def _grown(ratios: np.ndarray, seeds: slice, width: int, lower: float) -> Iterator[Run]:
    """The likeliest edges round the windows that are centred on `seeds`, by Page's cumulative sum.

    A bin counts for the band if it is above half of the band's level, or above `lower`.
    """
    level = moving_mean(ratios, width)[seeds].mean()
    drift = min(max(level / 2, 0.1), lower)

    def reach(outwards: np.ndarray) -> int:
        gains = np.concatenate([[0], np.cumsum(outwards - drift)])
        alive = np.minimum.accumulate(
            np.maximum.accumulate(gains) - gains < GIVE_UP / lower / drift
        )
        return int(gains[alive].argmax())

    # A wide window may be centred on the gap between two bands, so start from its higher parts.
    start = max(seeds.start - width // 3, 0)
    finer = moving_mean(ratios, max(width // 3, 1))[start : seeds.stop + width // 3]
    cores = finer >= min(level, finer.max()) if width > 1 else np.ones(len(finer), bool)
    for first, end in np.add(runs_of(cores), start).tolist():
        yield first - reach(ratios[:first][::-1]), end + reach(ratios[end:])


def _unsure(ratios: np.ndarray, limit: float) -> int:
    """How many bins it takes, from the first, before their sum passes the test of one bin."""
    count = np.arange(len(ratios))
    return int((np.cumsum(ratios) > limit * np.sqrt(1 + 2 * count)).argmax())


def _joined(
    runs: list[Run], evidence: Evidence, rows: np.ndarray, blank: np.ndarray, lower: float
) -> list[Run]:
    """Neighbours become one where a dip parts them, or one is a sidelobe of the other."""
    joined: list[Run] = []
    for run in runs:
        while joined and _are_one(joined[-1], run, evidence, rows, blank, lower):
            run = joined.pop()[0], run[1]
        joined.append(run)
    return joined


def _are_one(
    a: Run, b: Run, evidence: Evidence, rows: np.ndarray, blank: np.ndarray, lower: float
) -> bool:
    gap, sizes = slice(a[1], b[0]), (a[1] - a[0], b[1] - b[0])
    open_bins = np.arange(gap.start, gap.stop)
    if blank[gap].sum() <= 2 * evidence.lobe + 3:  # a line hides what lies under it
        open_bins = open_bins[~blank[gap]]
    if not evidence.judged[gap].all() or np.sum(~blank[gap]) > max(
        0.75 * max(sizes), 3 * NULL_BINS
    ):
        return False
    if len(open_bins) <= max(NULL_BINS if min(sizes) > 3 else 0, NULL_SHARE * min(sizes)):
        return True
    both = np.s_[rows, a[0] : b[1]]
    row = rows[(evidence.excess[both] / evidence.stderr[both]).max(axis=1).argmax()]
    signal, stderr = evidence.signal[row], evidence.stderr[row]

    weak, strong = sorted((np.arange(*a), np.arange(*b)), key=lambda bins: signal[bins].max())
    # A dip is nearer to the level beside it than to the floor. A short one need only perhaps be.
    error = np.sqrt(np.mean(stderr[open_bins] ** 2) * evidence.noise.share(len(open_bins))[row, 0])
    half = min(signal[weak].mean(), signal[strong].mean()) / 2
    short = len(open_bins) <= max(NULL_BINS, min(sizes) / 4)
    if signal[open_bins].mean() > (
        half + (lower - 3) * error if short else max(half, lower * error)
    ):
        return True
    # A sliver beside a far stronger band is its splatter, unless it stands well clear.
    depth, sliver = signal[weak].max() / signal[strong].max(), len(weak) <= max(4, len(strong) / 6)
    if depth < SIDELOBE and len(open_bins) <= NULL_BINS:
        return True
    if (
        depth < SPLATTER
        and sliver
        and lower == LOWER_THRESHOLD
        and (evidence.excess[row, weak] < CLEAR * stderr[weak]).all()
    ):
        return True
    # A sidelobe lies under the envelope of the main lobe, and has a twin on its other side.
    power = np.maximum(signal[strong], 0) * ~blank[strong] + 1e-300
    middle = np.average(strong, weights=power)
    spread = np.sqrt(np.average((strong - middle) ** 2, weights=power))
    lobe = max(power.sum() / power.max(), 2 * spread)
    envelope = SIDELOBE_SLACK * (lobe / np.pi / (weak[signal[weak].argmax()] - middle)) ** 2
    twin = np.clip(round(2 * middle) - weak, 0, len(signal) - 1)
    under = (signal[weak] - stderr[weak]).max() < power.max() * min(envelope, SIDELOBE)
    return bool(under and signal[twin].mean() > signal[weak].mean() / 3)
