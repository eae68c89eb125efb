# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's scene, in which each sensor has a channel of its own."""

from collections.abc import Sequence

import numpy as np
from gnuradio.coopsense import Plan, Spectrum, Trial, design, paper_scene

from .scenes import scored

BLOCK_LENGTH, SENSORS = 103, 17
# The scene's changes, the sensors that are left, and the settings of the estimate.
CASES = {
    "Fading, fixed": ({}, SENSORS, False, False),
    "Fading, hopping": ({}, SENSORS, True, False),
    "Fading and gains within 10 dB, hopping": ({"gain_error_db": 10}, SENSORS, True, False),
    "Fading, one sensor left, hopping": ({}, 1, True, False),
    "Gains within 10 dB, fixed": ({"gain_error_db": 10, "fading": "none"}, SENSORS, False, False),
    "Gains within 10 dB, fixed, equalized": (
        {"gain_error_db": 10, "fading": "none"},
        SENSORS,
        False,
        True,
    ),
}


def paper_plan(block_length: int) -> Plan:
    return design(block_length, cosets=3, method="paper")


def full_rate(samples: np.ndarray) -> np.ndarray:
    """The paper's reference: unbiased lags to N-1 from every sample, and their transform."""
    length = samples.shape[1]
    size = 1 << (length + BLOCK_LENGTH).bit_length()
    power = sum(np.abs(np.fft.fft(record, size)) ** 2 for record in samples) / len(samples)
    lags = np.r_[0:BLOCK_LENGTH, 1 - BLOCK_LENGTH : 0]
    return np.fft.fftshift(np.fft.fft(np.fft.ifft(power)[lags] / (length - np.abs(lags))).real)


def errors(case: str, lengths: Sequence[int], seeds: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean NMSE at each length in blocks, and the mean share of negative bins."""
    changes, sensors, hop, equalize = CASES[case]
    found = scored(
        _errors,
        *(paper_scene(**changes), paper_plan(BLOCK_LENGTH).with_hop(hop), "paper"),
        sweep={"samples": [blocks * BLOCK_LENGTH for blocks in lengths]},
        trials=seeds,
        sensors=sensors,
        equalize=equalize,
    ).mean(axis=1)
    return found[:, 0], found[:, 1]


def _errors(trial: Trial) -> tuple[float, float]:
    spectrum = trial.spectrum
    reference = Spectrum(spectrum.frequencies, full_rate(trial.samples), spectrum.stderr)
    return spectrum.nmse(reference), float(np.mean(spectrum.psd < 0))
