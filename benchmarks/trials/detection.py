# SPDX-License-Identifier: GPL-3.0-or-later
"""False alarms, and detection beside an energy detector that has every sample."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from gnuradio.coopsense import Plan, Scene, User, detect, estimate, estimate_full_rate
from scipy import stats

from .scenes import BINS, NOISE_DB, records, truth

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
    found: Counter = Counter()
    for samples in records(scene, plan, blocks, trials, "independent"):
        for method in ("ls", "ml"):
            spectrum = estimate(samples, plan, method)
            found[method] += np.mean(
                (spectrum.psd > detect(spectrum, rate, NOISE_DB).threshold)[inside]
            )
        found["full rate, one sensor"] += np.mean(energy_detector(samples[:1], rate)[inside])
        found["full rate, all sensors"] += np.mean(energy_detector(samples, rate)[inside])
    return {name: float(total / trials) for name, total in found.items()}


def energy_detector(samples: np.ndarray, rate: float) -> np.ndarray:
    """Each bin of Welch's estimate against the chi-squared threshold for noise of NOISE_DB."""
    welch = estimate_full_rate(samples, BINS)
    averages = np.mean((welch.psd / welch.stderr) ** 2)
    return welch.psd > 10 ** (NOISE_DB / 10) * stats.gamma.isf(rate, averages) / averages
