# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise floor as a curve, which follows a receiver's slope, ripple and roll-off.

A receiver's gain changes gently, except that it falls ever faster towards the edges. So a signal is
either a narrow peak, or a plateau between steps. Both are cut away, and the rest is smoothed.
The constants are empirical: docs/error-bars.md says on what they were chosen and checked.
"""

from typing import NamedTuple

import numpy as np

from .noise import NoiseModel

CELLS = 64  # the curve is found on so many groups of bins
WIDEST_PEAK = 1 / 8  # of the span
PEAK_DB = 0.7  # a ripple's crest may stand this far above the cells beside it
STEP_DB, STEEPEST_DB = 1.0, 15  # a step is this much, on top of this slope over the whole span
HIGH_STEP_DB = 1.5  # more than that
MOST_TILT_DB = 25  # over the span
LEAST_TOLERANCE_DB, MOST_TOLERANCE_DB = 0.5, 3.0  # of a floor that is not flat
DOUBTFUL_TOLERANCE_DB = 2.0  # of one that may be the top of a signal
RAGGED_DB = 0.35  # from the line between the cells two further on either side
LEAST_FLOOR_SHARE = 0.2  # of the bins
DEAF_DB, STOP_BAND_DB = 6, 10  # below the floor's median
# A plateau on the centre may be a filter's passband if it is this wide, and either nearly fills
# the span, or stands this high, or nothing shows beside it down to this depth.
PASSBAND_WIDTH, FILLS_SPAN, PASSBAND_DB, UNSEEN_DB = 0.25, 0.77, 35, 14
_TINY = 1e-150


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
    flat = flat_floor(noise.floor(10 ** ((tolerance_db or 0) / 10)), tolerance_db)
    if tolerance_db == 0 or noise.values.shape[1] < 8:
        return flat
    (curved,) = np.nonzero(real | ~_is_flat(noise, flat.level))
    if len(curved):  # a wide, weak signal may have lifted it, and shows better in means of bins
        some = noise.rows(curved)
        lower = some.grouped(_cells(noise.values.shape[1], CELLS // 4)).floor(1)
        flat.ceiling[curved], flat.level[curved] = lower * 10 ** ((tolerance_db or 0) / 10), lower
        curved = curved[np.broadcast_to(real, len(flat.level))[curved] | ~_is_flat(some, lower)]
    if not len(curved):
        return flat
    floor = Floor(*(np.broadcast_to(each, noise.values.shape).copy() for each in flat))
    for rows, curve in zip(floor, _curve(noise.rows(curved), tolerance_db, whole), strict=True):
        rows[curved] = curve
    return floor


def _is_flat(noise: NoiseModel, level: np.ndarray) -> np.ndarray:
    """Signals only add. So a floor is flat if no stretch dips below it, and half lie on it."""
    excess, stderr, bins = noise.values - level, noise.stderr_at(level), noise.values.shape[1]
    flat = np.ones(len(level), bool)
    for count in (CELLS // 8, CELLS // 2):
        table = _cells(bins, count)
        means = excess[:, table].mean(axis=2)
        ratios = means / (noise.error_of_means(stderr, table) + _TINY)
        deviates = noise.deviates(ratios, noise.share(table.shape[1]))
        flat &= deviates.min(axis=1) > -4 - 10 * noise.correlation[:, 0]
        # Aliasing lifts the edges of some receivers a little.
        flat &= ~((deviates > 3.5) & (means < level / 2))[:, [0, -1]].any(axis=1)
    # With both ends on it, it is no slope, and a third will do.
    on_it = deviates < 3
    middle = np.abs(np.linspace(-0.5, 0.5, len(table))) <= PASSBAND_WIDTH / 2
    flat &= (means < 10 * level)[:, middle].any(axis=1) | on_it[:, middle].any(axis=1)  # a passband
    return flat & (on_it.mean(axis=1) > np.where(on_it[:, [0, 1, -2, -1]].all(axis=1), 0.33, 0.5))


def _curve(noise: NoiseModel, tolerance_db: float | None, whole: bool) -> Floor:
    table = _cells(noise.values.shape[1], CELLS)
    errors = noise.error_of_means(noise.stderr, table) + _TINY
    means = noise.values[:, table].mean(axis=2)
    if table.shape[1] >= 8:  # then there may be a carrier in every cell
        quartiles = np.quantile((noise.values + 0.67 * noise.stderr)[:, table], 0.25, axis=2)
        means = np.minimum(means, quartiles + 3 * errors)
    rough, outside, doubtful, allowed_db = _lower_envelope(means, errors, whole)

    # The envelope runs along the dips. Scale it to the mean of the cells that are near it.
    curve, allowed = rough, 10 ** (allowed_db / 10)
    for _ in range(2):
        deviates = (means - curve * allowed) / errors
        loud = (deviates > 2.5) | (_smoothed(np.clip(deviates, -2, 3), 1) > 1.3)
        quiet = (_smoothed(loud * 1.0, 0.5) < 0.05) & ~outside
        weights = quiet / ((errors / curve) ** 2 + 1e-4)
        ratios = np.maximum(means / curve, -10)
        wide = _smoothed(weights * ratios, 8) + 0.01, _smoothed(weights, 8) + 0.01
        pull = 300  # cells nearby decide once their mean is good to 6%
        near = _smoothed(weights * ratios, 1.5) + pull * wide[0] / wide[1]
        curve = curve * np.maximum(near / (_smoothed(weights, 1.5) + pull), 0.1)
    curve = np.exp(bridged(np.log(curve), quiet | outside))
    typical = np.median(curve, axis=1, keepdims=True)
    deaf = outside | (curve < typical / 10 ** (DEAF_DB / 10))
    # A step in the curve may be a wide, weak signal that the errors had hidden.
    stepped = _plateaus(
        _untilted(10 * np.log10(curve))[0], np.minimum(4.34 * errors / curve, 3), False
    )
    curve = np.maximum(curve, typical / 10 ** (STOP_BAND_DB / 10))

    places = np.interp(np.arange(noise.values.shape[1]), table.mean(axis=1), range(len(table)))
    nearest = np.rint(places).astype(int)
    level, on_floor = np.exp(_at(np.log(curve), places)), (quiet & ~deaf)[:, nearest]
    # Roughness is the scatter that chance does not explain. Signals cannot add to that below.
    count = np.maximum(on_floor.sum(axis=1, keepdims=True), 1)
    dips = on_floor * np.minimum(noise.values - level, 0) / (noise.stderr + _TINY)
    beyond = 2 * np.square(dips).sum(axis=1, keepdims=True) - 1.2 * count - 10 * np.sqrt(count)
    precision = np.square(on_floor * level / (noise.stderr + _TINY)).sum(axis=1, keepdims=True)
    roughness = np.sqrt(np.maximum(beyond, 0) / (precision + _TINY))
    found_db = np.maximum(10 * np.log10(1 + 4 * roughness), LEAST_TOLERANCE_DB)
    scarce = (~loud & ~deaf & ~stepped).mean(axis=1, keepdims=True) < LEAST_FLOOR_SHARE
    found_db = np.maximum(found_db, doubtful * DOUBTFUL_TOLERANCE_DB)
    doubtful |= scarce | (found_db > MOST_TOLERANCE_DB) | (stepped.mean(1, keepdims=True) > 0.6)
    used_db = found_db if tolerance_db is None else tolerance_db
    # The curve has an error of its own, which averaging the bins does not lessen.
    error = 0.5 * np.median(errors, axis=1, keepdims=True) * np.minimum(level / typical, 1)
    ceiling = level * 10 ** (used_db / 10) + error
    if whole:  # the window mixes the two ends of the span
        ceiling[:, [0, 1, -1]] = ceiling[:, [0, 1, -1]].max(axis=1, keepdims=True)
    return Floor(level, ceiling, deaf[:, nearest], doubtful | stepped[:, nearest])


def _lower_envelope(
    means: np.ndarray, errors: np.ndarray, whole: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The cells without peaks and plateaus, those outside a passband, whether that may be a signal,
    and how many dB a ripple's crests may stand above the first.
    """
    count = means.shape[1]
    levels = np.maximum(means, 1.5 * errors)
    (heights, tilt), spread = _untilted(10 * np.log10(levels)), 4.34 * errors / levels
    reach = round(WIDEST_PEAK * count / 2)
    opened = _opened(heights + spread, reach)
    crests, heights = heights, bridged(heights, heights - opened < PEAK_DB + 2 * spread)
    raised, outside = _plateaus(heights, spread), np.zeros(means.shape, bool)
    doubtful = np.zeros((len(means), 1), bool)
    for row in np.flatnonzero(raised.mean(axis=1) > PASSBAND_WIDTH) if whole else ():
        if passband := _passband(opened[row], raised[row], means[row], errors[row]):
            inside, doubtful[row] = passband
            outside[row] = True
            outside[row, inside] = False
            for each in (heights, opened):
                each[row] = bridged(each[row, None], ~outside[row, None])
            raised[row] = _plateaus(heights[row, None], spread[row, None])
    # Beside a wide signal, what is ragged may be more of it, in a fade.
    bends = np.abs(crests[:, 2:-2] - (crests[:, :-4] + crests[:, 4:]) / 2) - spread[:, 2:-2]
    smooth = np.sum((bends < RAGGED_DB) & ~raised[:, 2:-2], axis=1, keepdims=True) / count
    wide = raised.mean(axis=1, keepdims=True)
    doubtful |= (wide > 1 - LEAST_FLOOR_SHARE) | (
        (wide > WIDEST_PEAK) & (smooth < 0.4 * (1 - wide))
    )
    opened = np.minimum(opened, bridged(opened + tilt, ~raised) - tilt)
    # Ripple has troughs as well as crests.
    crests = np.minimum(bridged(crests, crests < opened + 2 * PEAK_DB), opened + 2 * PEAK_DB)
    troughs = (-_opened(-crests, reach) - crests - 2.5 * spread) * ~(raised | outside)
    deep = np.sort(troughs, axis=1)[:, -(count // 10 + 1), None]
    allowed_db = np.clip(3 * deep, PEAK_DB, MOST_TOLERANCE_DB)
    return 10 ** ((opened + tilt) / 10), outside, doubtful, allowed_db


def _untilted(heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Without the median slope of the inner three quarters, and the line that was taken off."""
    count = heights.shape[1]
    lag = count // 8
    slopes = (heights[:, lag:] - heights[:, :-lag])[:, lag:-lag] / lag
    slopes *= np.abs(slopes) < MOST_TILT_DB / count  # steeper ones are signals' edges
    tilt = np.median(slopes, axis=1, keepdims=True) * np.arange(count)
    return heights - tilt, tilt


def _plateaus(heights: np.ndarray, spread: np.ndarray, sure: bool = True) -> np.ndarray:
    """The cells after a step up and before the next step down, seen from either end.

    A step that is `sure` is beyond chance too.
    """
    both = np.concatenate([heights, heights[:, ::-1]]), np.concatenate([spread, spread[:, ::-1]])
    up, high, steep = _steps_up(*both, sure)

    def from_the_other_end(marks: np.ndarray) -> np.ndarray:
        return np.roll(marks, len(heights), axis=0)[:, ::-1]

    down = _last(from_the_other_end(up))
    raised = up | (_last(up) > down)
    if sure:  # a low step counts only if another leads down again
        raised = (raised & from_the_other_end(raised)) | high | (_last(high) > down)
    raised = joined(raised, raised | steep)
    return raised[: len(heights)] | raised[len(heights) :, ::-1]


def _steps_up(
    heights: np.ndarray, spread: np.ndarray, sure: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells that lie a step, or a high step, above an earlier one, and those on a rise."""
    count = heights.shape[1]
    gentle = STEEPEST_DB / count

    def rise(lag: int, cells: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Over `lag` cells, and its error, after smoothing over about so many `cells`."""
        mean, variance = heights, spread**2
        if cells > 1:
            mean, variance = _smoothed(mean, cells / 3), _smoothed(variance, cells / 3) / cells
        return mean[:, lag:] - mean[:, :-lag], np.sqrt(variance[:, lag:] + variance[:, :-lag])

    # Out of a roll-off, the floor may rise as fast as it has so far, but no faster.
    step, error = rise(2)
    # A roll-off sinks into its errors, which must not make it look level.
    error = np.where(np.arange(count - 2) < count / 6, np.minimum(3 * error, 4.5), error)
    slopes, rolling = np.maximum(step + error, 0) / 2, np.zeros_like(heights)
    rolling[:, 3:] = np.minimum.accumulate(slopes[:, 1:], axis=1)
    rolling[:, :3] = 3 * slopes[:, 2:5]
    up, high = np.zeros((2, *heights.shape), bool)
    for lag, cells in ((2, 1), (4, 1), (5, 3), (8, 3))[: count // 16 + 1]:
        step, error = rise(lag, cells)
        most = STEP_DB + lag * gentle
        step -= lag * rolling[:, np.maximum(np.arange(count - lag) - cells + 1, 0)]
        # Where the errors are small, a sharp step shows over two cells, so be strict with the rest.
        doubt = error if sure else 0.4 * error
        limits = most + doubt, most / 2 + 4 * doubt, most + lag * gentle - 3 * error
        limit = np.maximum.reduce(limits)
        up[:, lag:] |= step > limit
        high[:, lag:] |= step > np.maximum(limit, most + HIGH_STEP_DB)
    return up, high, np.pad(rise(1)[0] > gentle + rolling[:, :-1], ((0, 0), (1, 0)))


def _passband(
    heights: np.ndarray, raised: np.ndarray, means: np.ndarray, errors: np.ndarray
) -> tuple[slice, bool] | None:
    """The cells on top of a plateau that may be the receiver's own passband.

    And whether it may as well be a signal. It is not, if it falls away smoothly to the span's ends.
    """
    count, tops = len(heights), []
    for inwards in (heights[: count // 2], heights[::-1][: count // 2]):
        # Its edge is the outermost of the large rises. A stop band has small ones of its own.
        rises = [(inwards[end] - inwards[a], a, end) for a, end in runs_of(np.diff(inwards) > 1)]
        if not rises:
            return None
        tops.append(next(each[1:] for each in rises if each[0] >= max(rises)[0] / 2))
    (left, first), (right, inside) = tops
    last, beside = count - 1 - inside, np.r_[: left + 1, count - 1 - right : count]
    if abs(first - inside) > count / 16 or last - first < PASSBAND_WIDTH * count:
        return None
    feet, top = heights[[left, -1 - right]], np.quantile(heights[first : last + 1], 0.3)
    shoulders = heights[[first, last]] - heights[[max(first - 2, 0), min(last + 2, count - 1)]]
    smooth = (2 * shoulders < heights[[first, last]] - feet).all() and max(left, right) < count / 16
    first, last = first + np.flatnonzero(heights[first : last + 1] > top - 3)[[0, -1]]
    if heights[first:last].min(initial=top) < feet.max() + 1 or not raised[[first, last]].any():
        return None
    if smooth:
        return slice(first, last + 1), False
    weights = (errors[beside].min() / errors[beside]) ** 2
    level = np.average(means[beside], weights=weights)
    error = errors[beside].min() / np.sqrt(weights.sum())
    depth = top - 10 * np.log10(max(level, 0) + 2 * error)
    deep = depth > (UNSEEN_DB if level < 2.3 * error else PASSBAND_DB)
    width = 1 - (left + first + right + inside + 2) / 2 / count  # between the rises' middles
    return (slice(first, last + 1), True) if deep or width > FILLS_SPAN else None


def runs_of(marks: np.ndarray) -> list[tuple[int, int]]:
    """The first place of each run of marks, and the one after its last."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def joined(seeds: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """The runs of `allowed` that hold a seed, along the last axis."""
    forward = _last(seeds) > _last(~allowed)
    return forward | (_last(seeds[..., ::-1]) > _last(~allowed[..., ::-1]))[..., ::-1]


def _last(marks: np.ndarray) -> np.ndarray:
    """The place of the latest mark so far, or -1."""
    return np.maximum.accumulate(np.where(marks, np.arange(marks.shape[-1]), -1), axis=-1)


def bridged(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Straight lines across what is not known, and level ones out to the ends of the last axis."""
    count = values.shape[-1]
    known = known | ~known.any(axis=-1, keepdims=True)
    before, after = _last(known), count - 1 - _last(known[..., ::-1])[..., ::-1]
    before, after = np.where(before < 0, after, before), np.where(after == count, before, after)
    starts = count * np.arange(len(known))[:, None]
    low, high = (values.reshape(*values.shape[:-2], -1)[..., starts + i] for i in (before, after))
    return low + (high - low) * ((np.arange(count) - before) / np.maximum(after - before, 1))


def _opened(values: np.ndarray, reach: int) -> np.ndarray:
    """Morphological opening: peaks of up to 2 x `reach` cells are cut off, and slopes are kept."""
    count = values.shape[1]
    padded = values[:, np.clip(np.arange(-2 * reach, count + 2 * reach), 0, count - 1)]
    for extreme in (np.minimum, np.maximum):
        size = padded.shape[1] - 2 * reach
        padded = extreme.reduce([padded[:, shift : shift + size] for shift in range(2 * reach + 1)])
    return padded


def _smoothed(values: np.ndarray, cells: float) -> np.ndarray:
    """By a Gaussian kernel with this standard deviation."""
    places = np.arange(values.shape[1]) / cells
    kernel = np.exp(-0.5 * np.minimum(np.abs(places[:, None] - places), 12) ** 2)
    return values @ (kernel / kernel.sum(axis=0))


def _cells(bins: int, count: int) -> np.ndarray:
    """[cell, bin]: equal groups of bins, which overlap where they do not divide evenly."""
    size = -(-bins // count)
    return np.linspace(0, bins - size, min(count, bins)).round().astype(int)[:, None] + range(size)


def _at(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    below = np.minimum(places.astype(int), values.shape[1] - 2)
    return values[:, below] + (places - below) * (values[:, below + 1] - values[:, below])
