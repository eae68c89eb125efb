# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenes that the trials share, and their true spectra."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio.coopsense import (
    Plan,
    Scene,
    Simulator,
    User,
    experiment,
    paper_scene,
    true_spectrum,
)

NOISE_DB = -30.0
BINS = 256

SCENES = {
    "noise": Scene([], NOISE_DB),
    "six users": paper_scene(fading="none"),
    "wide and narrow": Scene([User((-0.3, -0.1), -10), User((0.2, 0.23), -5)], NOISE_DB),
    "one narrow": Scene([User((0.2, 0.21), 0)], NOISE_DB, taps=1023),
    "three users": Scene(
        [User((-0.37, -0.355), -6), User((-0.05, 0.1), -18), User((0.3, 0.34), -12)], NOISE_DB
    ),
    "carrier": Scene([User((0.11, 0.112), 12)], NOISE_DB, taps=4095),
    "loud": Scene([User((-0.2, -0.15), 10)], NOISE_DB, taps=1023),
}
# What the sensors have in common: the users' signals a little apart in time, nothing, or all.
VIEWS = ("delayed", "independent", "same samples")


def scored(score: Callable[..., Any], *cases: Any, **settings: Any) -> np.ndarray:
    """[case, trial, ...]: what `score` makes of each trial of an experiment."""
    return experiment(*cases, scores={"": score}, false_alarm=None, **settings).values("")


def viewed(plan: Plan, blocks: int, view: str = "delayed") -> dict[str, Any]:
    """Settings for sensors that hear the users a little apart, or independently."""
    delay = 10**9 if view == "independent" else 14
    return {"samples": blocks * plan.block_length, "delay_samples": delay}


def records(
    scene: Scene, plan: Plan, blocks: int, trials: int, view: str = "delayed", seed: int = 1
) -> Iterator[np.ndarray]:
    """Each trial's samples for `estimate`: a sensor for each group, or the one record."""
    delay = 10**9 if view == "independent" else 14
    single = view == "same samples"
    simulator = Simulator(
        scene.replace(delay_samples=delay), 1 if single else len(plan.groups), seed
    )
    for _ in range(trials):
        samples = simulator.read(blocks * plan.block_length)
        yield samples[0] if single else samples


def truth(scene: Scene, plan: Plan, method: str, bins: int = BINS) -> np.ndarray:
    """The true density, as the method's taper smooths it."""
    if method != "paper":
        return true_spectrum(scene, bins, window="hann").psd
    lags = np.fft.ifft(np.fft.ifftshift(true_spectrum(scene, 8192).psd))
    kept = np.concatenate([lags[: plan.block_length], lags[1 - plan.block_length :]])
    return np.fft.fftshift(np.fft.fft(kept).real)
