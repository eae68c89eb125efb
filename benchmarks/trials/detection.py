# SPDX-License-Identifier: GPL-3.0-or-later
"""False alarms, and detection beside an energy detector that has every sample."""

from collections import Counter
from collections.abc import Sequence
from itertools import product

import numpy as np
from gnuradio.coopsense import (
    DutyCycle,
    Plan,
    Scene,
    Spectrum,
    Trial,
    User,
    design,
    detect,
    estimate,
    estimate_full_rate,
)
from scipy import stats

from .modulations import drawn_records
from .scenes import BINS, NOISE_DB, records, scored, truth, viewed

RATES = (0.01, 0.001)


def false_alarms(
    scene: Scene, plan: Plan, method: str, blocks: int, trials: int, view: str = "delayed"
) -> dict[tuple[float, bool], float]:
    """The share of free bins called occupied, by the rate asked and whether the floor is given."""
    free = truth(scene, plan, method) < 1.05 * 10 ** (scene.noise_db / 10)
    alarms: Counter = Counter()
    for samples in records(scene, plan, blocks, trials, view):
        spectrum = estimate(samples, plan, method)
        for rate in RATES:
            for supplied in (False, True):
                found = detect(spectrum, rate, scene.noise_db if supplied else None)
                alarms[rate, supplied] += int(np.sum((spectrum.psd > found.threshold)[free]))
    return {key: count / (trials * free.sum()) for key, count in alarms.items()}


def detection_rates(
    plan: Plan, snr_db: float, neighbours: Sequence[User], blocks: int, trials: int, rate: float
) -> dict[str, float]:
    """The share of a user's bins that are found, with the noise floor known.

    `snr_db` is the user's density over that of the noise.
    """
    scene = Scene([User((-0.4, -0.2), NOISE_DB + snr_db), *neighbours], NOISE_DB)
    inside = np.abs(np.arange(BINS) / BINS - 0.5 + 0.3) < 0.09

    def found(trial: Trial) -> np.ndarray:
        ours = trial.spectrum.psd > detect(trial.spectrum, rate, NOISE_DB).threshold
        theirs = [energy_detector(samples, rate) for samples in (trial.samples[:1], trial.samples)]
        return np.mean([ours, *theirs], axis=1, where=inside)

    settings = viewed(plan, blocks, "independent")
    ls, ml = scored(found, scene, plan, ["ls", "ml"], trials=trials, **settings).mean(axis=1)
    return {
        "ls": ls[0],
        "ml": ml[0],
        "full rate, one sensor": ls[1],
        "full rate, all sensors": ls[2],
    }


def energy_detector(samples: np.ndarray, rate: float) -> np.ndarray:
    """Each bin of Welch's estimate against the chi-squared threshold for noise of NOISE_DB."""
    welch = estimate_full_rate(samples, BINS)
    averages = np.mean((welch.psd / welch.stderr) ** 2)
    return welch.psd > 10 ** (NOISE_DB / 10) * stats.gamma.isf(rate, averages) / averages


def drawn_false_alarms(seed: int, trials: int) -> dict[str, float]:
    """In a random scene of real modulations: the worst ratio of false alarms to those asked for.

    Even seeds use the default plan, and odd ones a random plan that hops and dithers.
    """
    random = np.random.default_rng([seed, 1])
    size, cosets = int(random.integers(10, 65)), int(random.integers(3, 6))
    plan = design(size, cosets, hop=True, dither=True) if seed % 2 else design(13, 4, dither=True)
    cases = {"ls": (plan, "ls"), "ml": (plan, "ml"), "duty cycle": (DutyCycle(0.07), "ls")}
    alarms, free_bins = {name: np.zeros(len(RATES)) for name in cases}, 0
    for samples, free in drawn_records(seed, int(random.integers(50_000, 200_000)), trials):
        free_bins += free.sum()
        for name, case in cases.items():
            spectrum = estimate(samples, *case)
            alarms[name] += [occupied(spectrum, rate)[free].sum() / rate for rate in RATES]
    return {name: float(found.max() / free_bins) for name, found in alarms.items()}


def occupied(spectrum: Spectrum, rate: float, rule: str | int = "mean") -> np.ndarray:
    return spectrum.psd > detect(spectrum, rate, rule=rule).threshold


def cooperative_rates(
    plan: Plan | DutyCycle, snr_db: float, hearing: int, trials: int, seed: int = 1
) -> dict[tuple[str | int, bool], float]:
    """By rule, the share of a user's bins (True) and of free bins (False) called occupied.

    `hearing` of 30 sensors hear the user, their gains are spread over 20 dB, and 0.001 is asked.
    """
    losses = [0] * hearing + [200] * (30 - hearing)
    user = User((-0.35, -0.25), NOISE_DB + snr_db, sensor_loss_db=losses)
    scene = Scene([user], NOISE_DB, delay_samples=10**9, gain_error_db=10, taps=1023)
    offsets = np.abs(np.arange(BINS) / BINS - 0.5 + 0.3)
    bins = {True: offsets < 0.04, False: offsets > 0.065}
    cases = list(product(("mean", "any", 2), bins))

    def found(trial: Trial) -> list[float]:
        return [occupied(trial.spectrum, 0.001, rule)[bins[used]].mean() for rule, used in cases]

    (shares,) = scored(
        found, scene, plan, trials=trials, seed=seed, samples=100_000, by_sensor=True
    )
    return dict(zip(cases, shares.mean(axis=0), strict=True))
