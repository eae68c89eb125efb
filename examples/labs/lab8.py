# SPDX-License-Identifier: GPL-3.0-or-later
"""Lab 8, share the spectrum. It runs as it is: add your work at each TODO."""

from typing import Any

import numpy as np
from gnuradio import coopsense
from labtools import picture, show

PLAN = coopsense.design(13, cosets=4, dither=True)
CHANNEL, NOISE_DB = (0.17, 0.31), -30
SCENE = coopsense.Scene([coopsense.User(CHANNEL, NOISE_DB)], NOISE_DB)
FADED = {"fading": "rayleigh", "shadowing_db": 6, "snr_db": -3, "samples": 10_000}
FAINT = {"fading": "none", "shadowing_db": 0, "snr_db": -7, "samples": 10_000}


# Your functions. `python3 check.py lab8` tests them.
def detection_at(absent: np.ndarray, present: np.ndarray, false_alarm: float) -> float:
    """The share of `present` above the threshold that this share of `absent` exceeds."""
    return np.nan  # TODO, part A


def sensors_needed(detection: float, wanted: float) -> int:
    """The fewest independent sensors of which at least one finds the owner with `wanted`."""
    return np.nan  # TODO, part C


def my_rule(z: np.ndarray) -> np.ndarray:
    """`z` is [sensor, channel]. For each channel, whether it is occupied."""
    return z[0] > 2.33  # TODO, part D: this listens to the first sensor only


def run(trials: int, **settings: Any) -> coopsense.Results:
    return coopsense.experiment(SCENE, PLAN, bins=64, trials=trials, **settings)


def channel_power(trial: coopsense.Trial) -> float:
    frequencies = trial.spectrum.frequencies
    return trial.spectrum.psd[(frequencies > CHANNEL[0]) & (frequencies < CHANNEL[1])].mean()


# The flowgraph of part D imports this file. Keep your experiments under this line, so that it
# does not run them.
if __name__ == "__main__":
    # Part A. TODO: more trials, and other rates.
    known = {"known_floor": True, "tolerance_db": 0}
    results = run(20, sweep={"snr_db": [-90, -8]}, scores={"power": channel_power}, **known)
    absent, present = results.values("power")
    show("detection at 0.1", detection_at(absent, present, 0.1))
    with picture("my-lab8-roc", "Probability of false alarm", "Probability of detection") as axes:
        results.roc.plot(axes)

    # Part B. TODO: sweep "samples", with noise_uncertainty_db=1.

    # Part C. TODO: sweep "sensors", with the settings FADED.

    # Part D. TODO: compare my_rule with the others.
