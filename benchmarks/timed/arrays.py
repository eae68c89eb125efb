# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows that go through the Python API."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from gnuradio import coopsense
from gnuradio.coopsense.core.duty_cycle import AnyPlan
from gnuradio.coopsense.location.locator import locate
from scipy import ndimage, optimize, signal

from .row import DUTY, USUAL, Actions, many_bins, row, samples

MILLION = 1_000_000


def welch(x: np.ndarray, bins: int = 256) -> object:
    return signal.welch(x, nperseg=bins, detrend=False, return_onesided=False)


def estimate_and_welch(length: int, plan: AnyPlan, method: str = "ls", bins: int = 256) -> Actions:
    x = samples(length)
    return partial(coopsense.estimate, x, plan, method, bins), partial(welch, x, bins)


@row("`estimate`, duty cycle, 1M", "`welch`")
def duty_cycle(scale: int) -> Actions:
    return estimate_and_welch(scale * MILLION, DUTY)


@row("`ls`, 1M", "`welch`")
def least_squares(scale: int) -> Actions:
    return estimate_and_welch(scale * MILLION, USUAL)


@row("`ml`, 1M", "`welch`")
def likelihood(scale: int) -> Actions:
    return estimate_and_welch(scale * MILLION, USUAL, "ml")


@row("`ls`, 8,000", "`welch`")
def small(scale: int) -> Actions:
    return estimate_and_welch(scale * 8000, USUAL)


@row("`ml`, many bins, 1M", "`welch`", 2)
def likelihood_of_many_bins(scale: int) -> Actions:
    return estimate_and_welch(scale * MILLION, USUAL, "ml", many_bins(scale))


@row("`ml`, many bins, N=103", "`welch`", 4)
def likelihood_of_long_blocks(scale: int) -> Actions:
    plan = coopsense.design(103, cosets=3, hop=True, dither=True)
    return estimate_and_welch(scale * MILLION, plan, "ml", many_bins(scale))


@row("`estimate_full_rate`, 1M", "`DutyCycle(1)`", 1.3)
def full_rate(scale: int) -> Actions:
    x, every = samples(scale * MILLION), coopsense.DutyCycle(1)
    return partial(coopsense.estimate_full_rate, x), partial(coopsense.estimate, x, every)


def wide_spectrum(scale: int) -> coopsense.Spectrum:
    return coopsense.estimate(samples(scale * MILLION), USUAL, bins=many_bins(scale))


@row("`detect`, many bins", "Median filter")
def detection(scale: int) -> Actions:
    spectrum = wide_spectrum(scale)

    def over_a_running_median() -> object:
        floor = ndimage.median_filter(spectrum.psd, 255)
        return ndimage.find_objects(ndimage.label(spectrum.psd > 2 * floor)[0])

    return partial(coopsense.detect, spectrum), over_a_running_median


@row("`spectrogram`, 1M", "`estimate`", 1.5)
def slices(scale: int) -> Actions:
    x = samples(scale * MILLION)
    return partial(coopsense.spectrogram, x, USUAL), partial(coopsense.estimate, x, USUAL, bins=128)


@row("`find_events`, 1M", "SciPy's")
def events(scale: int) -> Actions:
    x = samples(scale * MILLION, "bursts")

    def labelled() -> object:
        cells = signal.spectrogram(x, 1, "hann", 128, 0, detrend=False, return_onesided=False)[2]
        cells = cells[:, : len(x) // 2048 * 16].reshape(128, -1, 16).mean(axis=-1)
        return ndimage.find_objects(ndimage.label(cells > 3 * np.median(cells))[0])

    return lambda: coopsense.find_events(coopsense.spectrogram(x, USUAL)), labelled


@row("`locate`, 100 rows", "`least_squares`")
def location(scale: int) -> Actions:
    random = np.random.default_rng(0)
    sites, places = random.uniform(0, 1000, (8, 2)), random.uniform(0, 1000, (100 * scale, 1, 2))

    def law(place: np.ndarray) -> np.ndarray:
        return -15 * np.log10(np.square(place - sites).sum(axis=-1) + 1)

    def fitted(heard: np.ndarray) -> object:
        return optimize.least_squares(lambda x: x[2] + law(x[:2]) - heard, [500, 500, 0])

    levels, degrees = law(places) + random.normal(0, 4, (len(places), 8)), sites / 111_200
    return partial(locate, levels, degrees, floors=[-120] * 8), lambda: [*map(fitted, levels)]


@row("`load_spectrum`, many bins", "`loadtxt`", 1.5)
def loading(scale: int) -> Actions:
    coopsense.save_spectrum(wide_spectrum(scale), "wide.csv")
    with open("wide.csv") as file:
        header = next(number for number, line in enumerate(file) if line[0] in "-0123456789")
    read = partial(np.loadtxt, "wide.csv", delimiter=",", skiprows=header)
    return partial(coopsense.load_spectrum, "wide.csv"), read


@row("`simulate`, 100,000", "Filtered noise")
def simulation(scale: int) -> Actions:
    scene, length = coopsense.paper_scene(fading="none"), scale * 100_000

    def noise() -> np.ndarray:
        return np.random.default_rng().standard_normal(2 * length, np.float32).view(np.complex64)

    def by_hand() -> object:
        taps = signal.firwin(255, 0.05).astype(np.float32)
        return noise() + sum(signal.oaconvolve(noise(), taps, "same") for _ in scene.users)

    return partial(coopsense.simulate, scene, 1, length), by_hand


@row("`experiment`, 20 trials", "Own loop", 1)
def trials(scale: int) -> Actions:
    scene, seeds = coopsense.Scene([coopsense.User((0.1, 0.2), -35)], -30), range(20 * scale)

    def by_hand() -> None:
        for each, seed in product([scene, replace(scene, users=())], seeds):
            spectrum = coopsense.estimate(coopsense.simulate(each, 1, 20_000, seed), USUAL)
            coopsense.detect(spectrum, 0.01, channels=[(0.1, 0.2)])

    return partial(coopsense.experiment, scene, USUAL, trials=len(seeds), progress=False), by_hand


@row("`calibrate`, 100,000")
def calibration(scale: int) -> Actions:
    return [partial(coopsense.calibrate, samples(scale * 100_000), USUAL.with_dither(False))]
