# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrum's lower envelope: what is left of its cells when the signals are cut away.

A receiver's gain changes gently, except that it falls ever faster towards the edges. So a signal is
either a narrow peak, or a plateau between steps. Arrays are [spectrum, cell]. `heights` are in dB,
and `spread` is their standard error. The constants are empirical: see docs/error-bars.md.
"""

import numpy as np

from .arrays import bridged, joined, last_mark, runs_of, smoothed

WIDEST_PEAK = 1 / 8  # of the span
PEAK_DB = 0.7  # a ripple's crest may stand this far above the cells beside it
STEP_DB, STEEPEST_DB = 1.0, 15  # a step is this much, on top of this slope over the whole span
HIGH_STEP_DB = 1.5  # more than that
MOST_TILT_DB = 25  # over the span
RAGGED_DB = 0.35  # from the line between the cells two further on either side
LEAST_FLOOR_SHARE = 0.2  # of the bins
# A plateau on the centre may be a filter's passband if it is this wide, and either nearly fills
# the span, or stands this high, or nothing shows beside it down to this depth.
PASSBAND_WIDTH, FILLS_SPAN, PASSBAND_DB, UNSEEN_DB = 0.25, 0.77, 35, 14
MOST_CREST_DB = 3.0


def lower_envelope(
    means: np.ndarray, errors: np.ndarray, whole: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The cells without peaks and plateaus, those outside a passband, whether that may be a signal,
    and how many dB a ripple's crests may stand above the first.
    """
    count = means.shape[1]
    levels = np.maximum(means, 1.5 * errors)
    (heights, tilt), spread = untilted(10 * np.log10(levels)), 4.34 * errors / levels
    reach = round(WIDEST_PEAK * count / 2)
    opened = _opened(heights + spread, reach)
    crests, heights = heights, bridged(heights, heights - opened < PEAK_DB + 2 * spread)
    raised, outside = plateaus(heights, spread), np.zeros(means.shape, bool)
    doubtful = np.zeros((len(means), 1), bool)
    for row in np.flatnonzero(raised.mean(axis=1) > PASSBAND_WIDTH) if whole else ():
        if passband := _passband(opened[row], raised[row], means[row], errors[row]):
            inside, doubtful[row] = passband
            outside[row] = True
            outside[row, inside] = False
            for each in (heights, opened):
                each[row] = bridged(each[row, None], ~outside[row, None])
            raised[row] = plateaus(heights[row, None], spread[row, None])
    # Beside a wide signal, what is ragged may be more of it, in a fade.
    bends = (crests[:, :-4] + crests[:, 4:]) / 2 - crests[:, 2:-2]
    rolling = np.abs(np.linspace(-0.5, 0.5, count)[2:-2]) > 0.38  # a roll-off bends downwards
    bends = np.where(rolling, bends, np.abs(bends)) - spread[:, 2:-2]
    straight = (bends < RAGGED_DB) & ~raised[:, 2:-2]
    smooth = (straight[:, 2:] & straight[:, 1:-1] & straight[:, :-2]).sum(1, keepdims=True) / count
    wide = raised.mean(axis=1, keepdims=True)
    doubtful |= (wide > WIDEST_PEAK) & (smooth < LEAST_FLOOR_SHARE * (1 - wide))
    doubtful |= wide > 1 - LEAST_FLOOR_SHARE
    opened = np.minimum(opened, bridged(opened + tilt, ~raised) - tilt)
    # Ripple has troughs as well as crests.
    crests = np.minimum(bridged(crests, crests < opened + 2 * PEAK_DB), opened + 2 * PEAK_DB)
    troughs = (-_opened(-crests, reach) - crests - 2.5 * spread) * ~(raised | outside)
    deep = np.sort(troughs, axis=1)[:, -(count // 10 + 1), None]
    allowed_db = np.clip(3 * deep, PEAK_DB, MOST_CREST_DB)
    return 10 ** ((opened + tilt) / 10), outside, doubtful, allowed_db


def untilted(heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Without the median slope of the inner three quarters, and the line that was taken off."""
    count = heights.shape[1]
    lag = count // 8
    slopes = (heights[:, lag:] - heights[:, :-lag])[:, lag:-lag] / lag
    slopes *= np.abs(slopes) < MOST_TILT_DB / count  # steeper ones are signals' edges
    tilt = np.median(slopes, axis=1, keepdims=True) * np.arange(count)
    return heights - tilt, tilt


def plateaus(heights: np.ndarray, spread: np.ndarray, sure: bool = True) -> np.ndarray:
    """The cells after a step up and before the next step down, seen from either end.

    A step that is `sure` is beyond chance too.
    """
    both = np.concatenate([heights, heights[:, ::-1]]), np.concatenate([spread, spread[:, ::-1]])
    up, high, steep = _steps_up(*both, sure)

    def from_the_other_end(marks: np.ndarray) -> np.ndarray:
        return np.roll(marks, len(heights), axis=0)[:, ::-1]

    down = last_mark(from_the_other_end(up))
    raised = up | (last_mark(up) > down)
    if sure:  # a low step counts only if another leads down again
        raised = (raised & from_the_other_end(raised)) | high | (last_mark(high) > down)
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
            mean, variance = smoothed(mean, cells / 3), smoothed(variance, cells / 3) / cells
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
    if not (raised[first : first + 3].any() or raised[last - 2 : last + 1].any()):
        return None
    if smooth:
        return slice(first, last + 1), False
    first, last = first + np.flatnonzero(heights[first : last + 1] > top - 3)[[0, -1]]
    if heights[first:last].min(initial=top) < feet.max() + 1:
        return None
    weights = (errors[beside].min() / errors[beside]) ** 2
    level = np.average(means[beside], weights=weights)
    error = errors[beside].min() / np.sqrt(weights.sum())
    depth = top - 10 * np.log10(max(level, 0) + 2 * error)
    deep = depth > (UNSEEN_DB if level < 2.3 * error else PASSBAND_DB)
    width = 1 - (left + first + right + inside + 2) / 2 / count  # between the rises' middles
    return (slice(first, last + 1), True) if deep or width > FILLS_SPAN else None


def _opened(values: np.ndarray, reach: int) -> np.ndarray:
    """Morphological opening: peaks of up to 2 x `reach` cells are cut off, and slopes are kept."""
    count = values.shape[1]
    padded = values[:, np.clip(np.arange(-2 * reach, count + 2 * reach), 0, count - 1)]
    for extreme in (np.minimum, np.maximum):
        size = padded.shape[1] - 2 * reach
        padded = extreme.reduce([padded[:, shift : shift + size] for shift in range(2 * reach + 1)])
    return padded
