# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows that go through the Python API."""

from functools import partial

import numpy as np
from gnuradio import coopsense
from scipy import ndimage, signal

from .row import DUTY, USUAL, many_bins, row, samples

MILLION = 1_000_000


def welch(x, bins=256):
    return signal.welch(x, nperseg=bins, detrend=False, return_onesided=False)


def estimate_and_welch(length, plan, method="ls", bins=256):
    x = samples(length)
    return partial(coopsense.estimate, x, plan, method, bins), partial(welch, x, bins)


@row("`estimate`, duty cycle, 1M", "`welch`")
def duty_cycle(scale):
    return estimate_and_welch(scale * MILLION, DUTY)


@row("`estimate`, `ls`, 1M", "`welch`")
def least_squares(scale):
    return estimate_and_welch(scale * MILLION, USUAL)


@row("`estimate`, `ml`, 1M", "`welch`")
def likelihood(scale):
    return estimate_and_welch(scale * MILLION, USUAL, "ml")


@row("`estimate`, `ls`, 8,000", "`welch`")
def small(scale):
    return estimate_and_welch(scale * 8000, USUAL)


@row("`ml`, many bins, 1M", "`welch`", 2)
def likelihood_of_many_bins(scale):
    return estimate_and_welch(scale * MILLION, USUAL, "ml", many_bins(scale))


@row("`ml`, many bins, N=103", "`welch`", 4)
def likelihood_of_long_blocks(scale):
    plan = coopsense.design(103, cosets=3, hop=True, dither=True)
    return estimate_and_welch(scale * MILLION, plan, "ml", many_bins(scale))


@row("`estimate_full_rate`, 1M", "`DutyCycle(1)`", 1.3)
def full_rate(scale):
    x, every = samples(scale * MILLION), coopsense.DutyCycle(1)
    return partial(coopsense.estimate_full_rate, x), partial(coopsense.estimate, x, every)


def wide_spectrum(scale):
    return coopsense.estimate(samples(scale * MILLION), USUAL, bins=many_bins(scale))


@row("`detect`, many bins", "Median filter")
def detection(scale):
    spectrum = wide_spectrum(scale)

    def over_a_running_median():
        floor = ndimage.median_filter(spectrum.psd, 255)
        return ndimage.find_objects(ndimage.label(spectrum.psd > 2 * floor)[0])

    return partial(coopsense.detect, spectrum), over_a_running_median


@row("`load_spectrum`, many bins", "`loadtxt`", 1.5)
def loading(scale):
    coopsense.save_spectrum(wide_spectrum(scale), "wide.csv")
    with open("wide.csv") as file:
        header = next(number for number, line in enumerate(file) if line[0] in "-0123456789")
    read = partial(np.loadtxt, "wide.csv", delimiter=",", skiprows=header)
    return partial(coopsense.load_spectrum, "wide.csv"), read


@row("`simulate`, 100,000", "Filtered noise")
def simulation(scale):
    scene, length = coopsense.paper_scene(fading="none"), scale * 100_000

    def noise():
        return np.random.default_rng().standard_normal(2 * length, np.float32).view(np.complex64)

    def by_hand():
        taps = signal.firwin(255, 0.05).astype(np.float32)
        return noise() + sum(signal.oaconvolve(noise(), taps, "same") for _ in scene.users)

    return partial(coopsense.simulate, scene, 1, length), by_hand


@row("`calibrate`, 100,000")
def calibration(scale):
    return [partial(coopsense.calibrate, samples(scale * 100_000), USUAL.with_dither(False))]
