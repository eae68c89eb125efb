# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise floor as a curve, which follows a receiver's slope, ripple and roll-off.

The constants are empirical: docs/error-bars.md says on what they were chosen and checked.
"""

from typing import NamedTuple

import numpy as np

from .arrays import bridged, smoothed
from .envelope import LEAST_FLOOR_SHARE, PASSBAND_WIDTH, lower_envelope, plateaus, untilted
from .noise import NoiseModel

CELLS = 64  # the curve is found on so many groups of bins
LEAST_TOLERANCE_DB, MOST_TOLERANCE_DB = 0.5, 3.0  # of a floor that is not flat
DOUBTFUL_TOLERANCE_DB = 2.0  # of one that may be the top of a signal
DEAF_DB, STOP_BAND_DB = 6, 10  # below the floor's median
TINY = 1e-150


class Floor(NamedTuple):
    """Each is [spectrum, bin], or [spectrum, 1].

    Attributes:
        level: The density of the noise.
        ceiling: The same with the tolerance. Only what lies above it is a signal.
        deaf: Where the receiver's filter lets too little through.
        doubtful: Whether what was taken for the floor may be a signal.
    """

    level: np.ndarray
    ceiling: np.ndarray
    deaf: np.ndarray
    doubtful: np.ndarray


def flat_floor(level: np.ndarray, tolerance_db: float | None = None) -> Floor:
    no = np.zeros(level.shape, bool)
    return Floor(level, level * 10 ** ((tolerance_db or 0) / 10), no, no)


def estimate_floor(
    values: np.ndarray, stderr: np.ndarray | float, tolerance_db: float | None = None
) -> Floor:
    """The floor of densities [spectrum, bin] that have these standard errors. None may be NaN."""
    values = np.atleast_2d(np.asarray(values, float))
    none = np.zeros((len(values), 1))
    noise = NoiseModel(values, stderr + 0 * values, none, none + np.inf, none)
    return find_floor(noise, tolerance_db)


def find_floor(
    noise: NoiseModel,
    tolerance_db: float | None,
    whole: bool = True,
    real: np.ndarray | bool = False,
) -> Floor:
    """A flat floor where the bins allow it, and a curve elsewhere.

    Args:
        tolerance_db: None takes it from the floor's roughness, and 0 says that the floor is flat.
        whole: Whether the bins span a whole tuning, so that a filter's edges may lie among them.
        real: [spectrum]: those that are known to come from a real receiver, and so not to be flat.
    """
    bins, level = noise.values.shape[1], noise.floor(10 ** ((tolerance_db or 0) / 10))
    # Only a mean of hundreds of bins is fine enough to show that the level reads low.
    flat = flat_floor(noise.unclipped(level) if bins > 512 else level, tolerance_db)
    if bins < 8 or tolerance_db == 0:
        return flat
    curved = real | ~_is_flat(noise, flat.level)
    if curved.any() or (noise.values < 0).mean(axis=1).max() > 0.1:
        # A wide, weak signal may have lifted it, and shows better in means of bins.
        groups = noise.grouped(_cells(bins, CELLS // 4))
        lost, low = _lost_floor(groups, noise.stderr)
        lower = np.where(lost[:, None], low, groups.floor(1))
        flat = flat_floor(np.where((curved | lost)[:, None], lower, flat.level), tolerance_db)
        curved &= ~lost & (real | ~_is_flat(noise, lower))
    if tolerance_db is None:  # the errors beside a strong signal may hide a slope
        strong = _is_strong(noise, flat.level)
        hidden = np.median(noise.stderr, axis=1, keepdims=True) * np.sqrt(
            noise.share(-(-bins // 8))
        )
        flat = flat._replace(ceiling=flat.level + strong * np.minimum(1.5 * hidden, flat.level / 2))
    if not curved.any():
        return flat
    floor = Floor(*(np.broadcast_to(each, noise.values.shape).copy() for each in flat))
    for rows, curve in zip(floor, _curve(noise.rows(curved), tolerance_db, whole), strict=True):
        rows[curved] = curve
    return floor


def _lost_floor(groups: NoiseModel, stderr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether a quarter of the span shows nothing but errors, and signals barely clear those.

    A curve would then follow the signals. The second result is the mean of what does not show.
    """
    ranked, error = np.sort(groups.values), np.median(groups.stderr, axis=1)
    low, high = ranked[:, ranked.shape[1] // 4], ranked[:, -ranked.shape[1] // 4]
    lost = (low < error) & (high > 3 * error) & (high < 10 * np.median(stderr, axis=1))
    unseen = ranked < 2.5 * error[:, None]
    return lost, np.maximum((ranked * unseen).sum(1) / np.maximum(unseen.sum(1), 1), 0)[:, None]


def _is_strong(noise: NoiseModel, level: np.ndarray) -> np.ndarray:
    """Whether signals hold most of the power."""
    return noise.values.mean(axis=1, keepdims=True) > 3 * level


def _is_flat(noise: NoiseModel, level: np.ndarray) -> np.ndarray:
    """Signals only add. So a floor is flat if no stretch dips below it, and most lie on it."""
    excess, stderr, bins = noise.values - level, noise.stderr_at(level), noise.values.shape[1]
    flat = np.ones(len(level), bool)
    for count in (CELLS // 8, CELLS // 2):
        table = _cells(bins, count)
        means = excess[:, table].mean(axis=2)
        ratios = means / (noise.error_of_means(stderr, table) + TINY)
        deviates = noise.deviates(ratios, noise.share(table.shape[1]))
        flat &= deviates.min(axis=1) > -4 - 10 * noise.correlation[:, 0]
        # Aliasing lifts the edges of some receivers a little.
        flat &= ~((deviates > 3.5) & (means < level / 2))[:, [0, -1]].all(axis=1)
    on_it = deviates < 3
    places = np.linspace(-0.5, 0.5, len(table))
    # Nor may it slope. Beside a strong signal, what is a little too high counts towards that.
    counted = on_it | ((means < level) & _is_strong(noise, level))
    slope = deviates.clip(-4, 4) * counted @ places / np.linalg.norm(places)
    flat &= np.abs(slope) < 3.5 + 5 * noise.correlation[:, 0]
    middle = np.abs(places) <= PASSBAND_WIDTH / 2
    flat &= (means < 10 * level)[:, middle].any(axis=1) | on_it[:, middle].any(axis=1)  # a passband
    # A crest of ripple is low. Beside higher things, a third will do, if it has both ends.
    high = np.sum(~on_it & (means > level / 2), axis=1) > np.sum(~on_it, axis=1) / 2
    least = np.where(high, np.where(on_it[:, [0, 1, -2, -1]].all(axis=1), 0.33, 0.5), 0.7)
    return flat & (on_it.mean(axis=1) > least)


def _curve(noise: NoiseModel, tolerance_db: float | None, whole: bool) -> Floor:
    table = _cells(noise.values.shape[1], CELLS)
    errors = noise.error_of_means(noise.stderr, table) + TINY
    means = noise.values[:, table].mean(axis=2)
    if table.shape[1] >= 8:  # then there may be a carrier in every cell
        quartiles = np.quantile((noise.values + 0.67 * noise.stderr)[:, table], 0.25, axis=2)
        means = np.minimum(means, quartiles + 3 * errors)
    rough, outside, doubtful, allowed_db = lower_envelope(means, errors, whole)

    # The envelope runs along the dips. Scale it to the mean of the cells that are near it.
    curve, allowed = rough, 10 ** (allowed_db / 10)
    for _ in range(2):
        deviates = (means - curve * allowed) / errors
        loud = (deviates > 2.5) | (smoothed(np.clip(deviates, -2, 3), 1) > 1.3)
        quiet = (smoothed(loud * 1.0, 0.5) < 0.05) & ~outside
        weights = quiet / ((errors / curve) ** 2 + 1e-4)
        ratios = np.maximum(means / curve, -10)
        wide = smoothed(weights * ratios, 8) + 0.01, smoothed(weights, 8) + 0.01
        pull = 300  # cells nearby decide once their mean is good to 6%
        near = smoothed(weights * ratios, 1.5) + pull * wide[0] / wide[1]
        curve = curve * np.maximum(near / (smoothed(weights, 1.5) + pull), 0.1)
    curve = np.exp(bridged(np.log(curve), quiet | outside))
    typical = np.median(curve, axis=1, keepdims=True)
    deaf = outside | (curve < typical / 10 ** (DEAF_DB / 10))
    # A step in the curve may be a wide, weak signal that the errors had hidden.
    heights, _ = untilted(10 * np.log10(curve))
    stepped = plateaus(heights, np.minimum(4.34 * errors / curve, 3), sure=False)
    curve = np.maximum(curve, typical / 10 ** (STOP_BAND_DB / 10))

    places = np.interp(np.arange(noise.values.shape[1]), table.mean(axis=1), range(len(table)))
    nearest = np.rint(places).astype(int)
    level, on_floor = np.exp(_at(np.log(curve), places)), (quiet & ~deaf)[:, nearest]
    found_db = _roughness_db(noise, level, on_floor)
    scarce = (~loud & ~deaf & ~stepped).mean(axis=1, keepdims=True) < LEAST_FLOOR_SHARE
    found_db = np.maximum(found_db, doubtful * DOUBTFUL_TOLERANCE_DB)
    doubtful |= scarce | (found_db > MOST_TOLERANCE_DB) | (stepped.mean(1, keepdims=True) > 0.6)
    doubtful |= whole & _has_cliffs(curve, errors / typical)
    used_db = found_db if tolerance_db is None else tolerance_db
    # The curve has an error of its own, which averaging the bins does not lessen.
    error = 0.5 * np.median(errors, axis=1, keepdims=True) * np.minimum(level / typical, 1)
    ceiling = level * 10 ** (used_db / 10) + error
    if whole:  # the window mixes the two ends of the span
        ceiling[:, [0, 1, -1]] = ceiling[:, [0, 1, -1]].max(axis=1, keepdims=True)
    return Floor(level, ceiling, deaf[:, nearest], doubtful | stepped[:, nearest])


def _has_cliffs(curve: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Whether both ends fall more abruptly than a roll-off, into errors that hide what follows.

    A filter of order 16 loses at most 0.28 of its gain in two cells.
    """
    ends = np.array([curve, curve[:, ::-1]])[..., : max(curve.shape[1] // 4, 3)]
    falls = (ends[..., 2:] - ends[..., :-2]).max(axis=2).T / np.median(curve, axis=1)[:, None]
    error = np.median(errors, axis=1, keepdims=True)
    return (falls.min(axis=1, keepdims=True) > 0.3 * CELLS / curve.shape[1] + error) & (
        error > 0.025
    )


def _roughness_db(noise: NoiseModel, level: np.ndarray, on_floor: np.ndarray) -> np.ndarray:
    """Four times the scatter that chance does not explain. Signals cannot add to that below."""
    count, stderr = on_floor.sum(axis=1, keepdims=True), noise.stderr + TINY
    dips = np.square(on_floor * np.minimum(noise.values - level, 0) / stderr)
    # Twice the squared dips have the mean `count`, and the variance 10 `count` through a window.
    beyond = 2 * dips.sum(axis=1, keepdims=True) - 1.2 * count - 10 * np.sqrt(count)
    precision = np.square(on_floor * level / stderr).sum(axis=1, keepdims=True)
    roughness = np.sqrt(np.maximum(beyond, 0) / (precision + TINY))
    return np.maximum(10 * np.log10(1 + 4 * roughness), LEAST_TOLERANCE_DB)


def _cells(bins: int, count: int) -> np.ndarray:
    """[cell, bin]: equal groups of bins, which overlap where they do not divide evenly."""
    size = -(-bins // count)
    return np.linspace(0, bins - size, min(count, bins)).round().astype(int)[:, None] + range(size)


def _at(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    below = np.minimum(places.astype(int), values.shape[1] - 2)
    return values[:, below] + (places - below) * (values[:, below + 1] - values[:, below])
