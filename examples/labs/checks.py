# SPDX-License-Identifier: GPL-3.0-or-later
"""What check.py tries. Each check has the name of the function that it is given."""

from collections.abc import Callable
from typing import Any

import numpy as np


class Wrong(Exception):
    """Says what was tried, and where to look."""


class Unwritten(Exception):
    """The function still returns what the starter does."""


def numbers(found: Any) -> np.ndarray:
    if found is None or (isinstance(found, float) and np.isnan(found)):
        raise Unwritten
    try:
        return np.asarray(found).astype(complex)
    except (TypeError, ValueError):
        raise Wrong(f"it should return numbers, and returns {found!r:.60}") from None


def expect(found: Any, wanted: Any, hint: str, *slips: tuple[Any, str], rtol: float = 1e-3) -> None:
    """Each slip is a wrong result that is often met, with a better hint for it."""
    values = numbers(found)
    if values.shape != np.shape(wanted):
        shape = f"the shape {np.shape(wanted)}" if np.ndim(wanted) else "one number"
        raise Wrong(f"the result has the shape {values.shape}, and should have {shape}")
    if not np.allclose(values, wanted, rtol, 1e-9):
        met = (text for slip, text in slips if np.allclose(values, slip, rtol, 1e-9))
        raise Wrong(next(met, hint))


def correlation(f: Callable) -> None:
    x, known = np.array([1, 2j, 9, 3, 1j, 9, 2, 1]), np.array([1, 1, 0, 1, 1, 0, 1, 1], bool)
    expect(
        f(x.copy(), known.copy(), 1),
        (2 + 5j) / 3,
        "at lag 1 it is wrong. A product counts only if both of its samples are known",
        ((2 - 5j) / 3, "the conjugate is on the wrong sample"),
        ((2 + 5j) / 7, "the sum is right, but it is divided by the wrong count"),
        ((47 - 22j) / 7, "it uses samples that the sensor did not keep"),
    )
    expect(f(x.copy(), known.copy(), 0), 10 / 3, "lag 1 is right, but lag 0 is not")
    expect(f(x.copy(), known.copy(), 3), (11 - 1j) / 4, "lag 1 is right, but lag 3 is not")


def spectrum_from_lags(f: Callable) -> None:
    wanted = np.array([1.133446, -0.711130, 3, 3.093096, 3.484588])
    expect(
        f(np.array([2, 1j, 0.5])),
        wanted,
        "the spectrum is wrong. Mind the conjugates, and the order of the negative lags",
        (
            np.fft.ifftshift(wanted),
            "the values are right, but should start at the lowest frequency",
        ),
        (wanted[::-1], "the spectrum is mirrored: look at which half you conjugate"),
    )


def lower_bound(f: Callable) -> None:
    expect(
        f(43, 3), 7, "wrong for N = 43, M = 3. Count the lags needed, and those that a group gives"
    )
    expect(f(20, 3), 4, "wrong for N = 20, M = 3. Can a plan have part of a group?")
    expect(f(37, 4), 3, "right for M = 3, but wrong for N = 37, M = 4")


def my_groups(f: Callable) -> None:
    from gnuradio import coopsense

    groups = f()
    if numbers(groups).ndim != 2 or np.shape(groups)[1] != 3:
        raise Wrong("it should be a list of groups, each with 3 cosets")
    try:
        plan = coopsense.check_plan(25, groups)
    except coopsense.PlanError as error:
        raise Wrong(str(error)) from None
    if plan.missing_lags:
        raise Wrong(f"no group measures the lags {list(plan.missing_lags)}")
    if len(groups) > 4:
        raise Wrong("every lag is measured, but fewer groups can do that")


def system_matrix(f: Callable) -> None:
    matrix = numbers(f(8, [[0, 1, 3], [0, 2]]))
    if matrix.shape != (8, 7):
        raise Wrong("it needs a row for each ordered pair, and a column for each lag but 0")
    if not matrix.any():
        raise Unwritten
    if not (np.isin(matrix, [0, 1]).all() and (matrix.sum(axis=1) == 1).all()):
        raise Wrong("each row should hold a single one")
    hint = "the ones are in the wrong columns. Which lag is column 0, and what is a negative lag?"
    expect(matrix.sum(axis=0), [1, 2, 1, 0, 1, 2, 1], hint)


def standard_error(f: Callable) -> None:
    expect(
        f(np.array([1.0, 2, 4, 9])),
        1.779513,
        "wrong for four values. How does the variance of a mean depend on their number?",
        (1.541104, "nearly: the mean comes from the same values, which costs a degree of freedom"),
        (3.559026, "that is the scatter of one value, and not of their mean"),
        (3.082207, "that is the scatter of one value, and not of their mean"),
    )


def deep_fade_share(f: Callable) -> None:
    gains = np.array([0.01, 0.15, 0.05, 2, 1, 1, 0.02, 0.03, 0.19, 0.2, 0.04, 3])
    expect(f(gains.copy(), 1), 5 / 12, "wrong for single sensors. Give a share from 0 to 1")
    hint = "wrong for sets of sensors. Average the gains of each set before you judge it"
    expect(f(gains.copy(), 2), 1 / 3, hint)
    expect(f(gains.copy(), 3), 1 / 2, hint)


def alarm_shares(f: Callable) -> None:
    found = np.array([[1, 1, 0, 0, 0], [0] * 5, [0, 1, 0, 1, 0], [0] * 5], bool)
    expect(
        f(found),
        [0.2, 0.5],
        "wrong for 4 spectra of 5 bins. Give the share of bins first, and then that of spectra",
        ([0.2, 0.6], "the first share is right. For the second, a spectrum is a row"),
    )


def snr_wall_db(f: Callable) -> None:
    expect(
        f(2.0),
        1.79519,
        "wrong for 2 dB. Powers add, and decibels do not",
        (-2.32923, "the floor may be wrong either way, and this allows for only one"),
    )
    expect(f(0.5), -5.86825, "right for 2 dB, but not for 0.5 dB")


def equalizing_factors(f: Callable) -> None:
    expect(
        f(np.array([1.0, 2, 9])),
        [4, 2, 4 / 9],
        "after scaling, every sensor should have the mean of the powers",
        (np.sqrt([4, 2, 4 / 9]), "those would scale the samples, but a report holds products"),
    )


def widest_gap(f: Callable) -> None:
    expect(f([(1, 2), (6, 7), (8, 9)], 0, 10), [2, 6], "it misses a gap between two bands")
    for bands, gap in ([(5, 6), (8, 9)], [0, 5]), ([(1, 3)], [3, 10]), ([], [0, 10]):
        expect(f(bands, 0, 10), gap, "it misses a gap that reaches an end of the span")


def listening_time(f: Callable) -> None:
    expect(
        f(7, [0, 1, 3]),
        19 / 3,
        "wrong for N = 7. Count each lag's products in one block, modulo N",
        (7, "lag 0 counts too, and has more products than the others"),
        (49 / 9, "take the mean of the ratios, and not the ratio of the means"),
    )
    expect(f(5, [0, 1, 2]), 10 / 3, "wrong for a pattern that measures some lags twice")


def chance_to_catch(f: Callable) -> None:
    kept = np.array([1, 1, 0, 0, 0, 0, 0, 1, 0, 0], bool)
    expect(
        f(kept.copy(), 1),
        0.3,
        "wrong for a pulse of one sample, which can start at any sample, the last one too",
    )
    hint = "wrong for a longer pulse. Try each start at which all of it fits, the last one too"
    expect(f(kept.copy(), 3), 5 / 8, hint)
    expect(f(kept.copy(), 6), 1, hint)


def false_bins(f: Callable) -> None:
    psd = np.array([9, 9, 1.7, 1.7, 1.7, 1.7, 3, -9, 1])
    stderr = np.array([1, 3, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 1])
    expect(
        f(psd, stderr, np.ones(9)),
        2,
        "the count is wrong. A false bin is too high, and meets both conditions",
        (6, "it counts bins that are only slightly too high"),
        (3, "it counts a bin that is too low, or one that its own error bar excuses"),
    )


def pooled_level_db(f: Callable) -> None:
    expect(
        f(np.array([0.0, 10, 20])),
        15.68202,
        "wrong for three sensors that all hear the user. The fusion centre takes a mean",
        (10, "the fusion centre averages powers, and not decibels"),
    )
    expect(f(np.array([3, -np.inf])), -0.0103, "a sensor that hears nothing still counts", rtol=0.1)


def vote(f: Callable) -> None:
    alarms = np.array([[1, 1, 1, 0], [0, 1, 1, 0], [0, 0, 1, 0]], bool)
    hint = "a bin is occupied if `needed` sensors or more say so, and each row is a sensor"
    for needed, wanted in enumerate([[1, 1, 1, 0], [0, 1, 1, 0], [0, 0, 1, 0]], 1):
        expect(f(alarms.copy(), needed), wanted, hint)


def vote_false_alarm(f: Callable) -> None:
    expect(f(0.1, 4, 4), 1e-4, "wrong when all the sensors must agree")
    exactly = "that is the chance of exactly so many alarms, but more also win the vote"
    expect(f(0.1, 4, 1), 0.3439, "wrong when one sensor is enough", (0.2916, exactly))
    expect(f(0.1, 5, 2), 0.08146, "wrong for 2 of 5. In how many ways can the sensors be chosen?")


def robust_mean(f: Callable) -> None:
    psds = np.array([[1.0, 1, 1, 1, 5], [100, 100, 100, 300, 100], [2, 2, 2, 2, 6]])
    hint = "scale each row so that its noise floor is 1. A user must not change that scale"
    expect(f(psds), [1, 1, 1, 5 / 3, 3], hint)


def detection_at(f: Callable) -> None:
    absent, present = np.arange(100.0), np.array([5, 50, 75, 85, 95, 200, 300, 400.0])
    expect(
        f(absent.copy(), present.copy(), 0.1),
        1 / 2,
        "wrong at a rate of 0.1. Set the threshold from `absent`, and then count `present`",
        (7 / 8, "nine tenths of `absent` exceed that threshold, and one tenth should"),
    )
    expect(f(absent.copy(), present.copy(), 0.3), 3 / 4, "right at a rate of 0.1, but not at 0.3")


def sensors_needed(f: Callable) -> None:
    hint = "wrong for 0.5 and 0.9. The owner is missed only if every sensor misses it"
    expect(f(0.5, 0.9), 4, hint, (3, "round up: three sensors are not quite enough"))
    expect(f(0.2, 0.99), 21, "right for 0.5 and 0.9, but not for 0.2 and 0.99")


def my_rule(f: Callable) -> None:
    noise = np.random.default_rng(8).standard_normal((4, 100_000))
    if (alarms := numbers(f(noise.copy()))).shape != (100_000,):
        raise Wrong("it should give one answer for each column")
    if (rate := alarms.real.mean()) > 0.011:
        raise Wrong(f"its false-alarm rate is {rate:.3f}, and should be at most 0.01")
    if min(np.mean(f(noise + 4 * one[:, None])) for one in np.eye(4)) < 0.75:
        raise Wrong("it should find 75% of the owners that lift one sensor by 4, whichever that is")
    if np.mean(f(noise + 1.75)) < 0.75:
        raise Wrong("it should find 75% of the owners that lift all four sensors by 1.75")


def repeat_time(f: Callable) -> None:
    expect(f(np.array([1.0, 4, 7, 10])), 3, "wrong for a transmitter that is never missed")
    hint = "one missed transmission changes the result. Which average ignores a single long gap?"
    expect(f(np.array([1.0, 7, 10, 13, 16])), 3, hint)


def busy_share(f: Callable) -> None:
    expect(f([(1, 2), (5, 8)], 10), 0.4, "wrong for two spans. Give a share from 0 to 1")
    twice = 0.9, "time in which two spans overlap must count once"
    expect(f([(1, 6), (2, 3), (5, 8)], 10), 0.7, "wrong when a span lies inside another", twice)
    expect(f([(5, 8), (1, 2)], 10), 0.4, "the spans may come in any order")


def weighted_centroid(f: Callable) -> None:
    expect(
        f(np.array([[0.0, 0], [111, 0], [0, 111]]), np.array([-60.0, -50, -40])),
        [10, 100],
        "wrong for three sensors. Divide by the sum of the weights",
        ([37, 29.6], "the weights are powers, and not decibels"),
    )


def misfit(f: Callable) -> None:
    place, sensors = np.array([1.0, 2]), np.array([[7.0, 10], [101, 2], [1, -998]])
    hint = "at the fox's own place all the sensors agree. Add `30 log10(d)` to each level"
    expect(f(place.copy(), sensors.copy(), np.array([-25.0, -55, -85])), 0, hint)
    expect(
        f(place, sensors, np.array([-22.0, -55, -88])),
        6,
        "wrong when the sensors disagree by 3 dB either way",
        (6**0.5, "that is the standard deviation, and not the variance"),
    )


CHECKS = {
    "lab1": [correlation, spectrum_from_lags],
    "lab2": [lower_bound, my_groups, system_matrix],
    "lab3": [standard_error, deep_fade_share],
    "lab4": [alarm_shares, snr_wall_db],
    "lab5": [equalizing_factors, widest_gap],
    "lab6": [listening_time, chance_to_catch, false_bins],
    "lab7": [pooled_level_db, vote, vote_false_alarm, robust_mean],
    "lab8": [detection_at, sensors_needed, my_rule],
    "lab9": [repeat_time, busy_share, weighted_centroid, misfit],
}
