# SPDX-License-Identifier: GPL-3.0-or-later
"""What the lanes' errors do to the product of each pair, for the sensors in one row of a report."""

from typing import NamedTuple

import numpy as np

from ..core.report import BATCHES
from ..core.sensor import Sensor
from .result import Calibration, SensorCalibration


class PairErrors(NamedTuple):
    """Each array ends in [a, b]. Of its parts, the first is the whole and the rest are batches.

    A calibration's own errors do not fall as the average grows. So each batch is corrected as if
    by another draw of them, and the batches' scatter, which gives the error bars, then holds them.

    Attributes:
        offsets: [part]: what the offsets add to a product.
        series: [term]: gain_a gain_b (skew_a - skew_b)^term / term!.
        gain_draws: [part]: a relative error in gain_a gain_b.
        skew_draws: [part]: an error in skew_a - skew_b.
    """

    offsets: np.ndarray
    series: np.ndarray
    gain_draws: np.ndarray
    skew_draws: np.ndarray


def pair_errors(
    calibration: Calibration, members: list[Sensor], width: int, terms: int
) -> PairErrors:
    """Padded to `width` lanes. For sensors that an aggregator has merged, these are means."""
    parts = (1 + BATCHES, width, width)
    total = PairErrors(
        np.zeros(parts, complex), np.zeros((terms, width, width)), np.zeros(parts), np.zeros(parts)
    )
    total.series[0] = 1
    blocks, energy = sum(each.blocks for each in members), sum(each.energy for each in members)
    for tally in members if blocks and energy else ():
        if lanes := calibration.sensors.get(tally.index):
            own = _of_one_sensor(lanes, tally.index, terms)
            own.series[0] -= 1
            shares = tally.blocks / blocks, *[tally.energy / energy] * 3
            for mean, values, share in zip(total, own, shares, strict=True):
                mean[:, : len(lanes.cosets), : len(lanes.cosets)] += share * values
    return total


def _of_one_sensor(lanes: SensorCalibration, index: int, terms: int) -> PairErrors:
    orders = np.arange(terms)[:, None, None]
    series = np.subtract.outer(lanes.skews, lanes.skews) ** orders
    series *= np.outer(lanes.gains, lanes.gains) / np.maximum(orders, 1).cumprod(axis=0)

    gain, skew, real, imaginary = _draws(index, len(lanes.cosets))
    gain = gain * lanes.gain_stderr / lanes.gains
    skew = skew * (lanes.skew_stderr if lanes.skews_known else 0)
    offset = (real + 1j * imaginary) * lanes.offset_stderr / np.sqrt(2)
    crossed = offset[:, :, None] * lanes.offsets.conj()
    return PairErrors(
        np.outer(lanes.offsets, lanes.offsets.conj()) + crossed + crossed.conj().swapaxes(1, 2),
        series,
        gain[:, :, None] + gain[:, None],
        skew[:, :, None] - skew[:, None],
    )


def _draws(index: int, lanes: int) -> np.ndarray:
    """[4, part, lane]: none for the whole, and for the batches a jackknife variance of 1.

    They are the same at every solve, so the error bars do not flicker.
    """
    draws = np.random.default_rng(index).normal(size=(4, BATCHES, lanes))
    draws -= draws.mean(axis=1, keepdims=True)
    draws *= np.sqrt(BATCHES - 1) / draws.std(axis=1, keepdims=True)
    return np.pad(draws, [(0, 0), (1, 0), (0, 0)])
