# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep needs of a radio, with a scene in place of the air."""

import math
import time

import numpy as np

from ..core.report import Tuning
from ..simulation import Scene, true_spectrum

SCENE_SPAN, SCENE_BINS = 10e6, 8192
USUAL_RATE = 2.4e6
FRAME = 2**15


class SimulatedRadio:
    """Gaussian samples in real time. Their spectrum is the scene's mean, again every 10 MHz."""

    name = "simulated"
    dtype = np.dtype(np.complex64)
    gaps, bandwidth, buffer_seconds = 0, 0.0, 0.001

    def __init__(self, scene: Scene, sample_rate: float | None) -> None:
        self.tuning = Tuning(sample_rate or USUAL_RATE, math.nan)
        self.controls = self
        self._truth = true_spectrum(scene, SCENE_BINS, sample_rate=SCENE_SPAN)
        self._random = np.random.default_rng(scene.seed)
        self._due = 0.0

    def __str__(self) -> str:
        return "a scene that repeats every 10 MHz"

    def check_frequency(self, frequency: float) -> None:
        """It has no limits."""

    def set_frequency(self, frequency: float) -> None:
        self.tuning = self.tuning._replace(center_freq=frequency)

    def settle(self) -> None:
        self._due = time.monotonic()

    def read(self, samples: np.ndarray) -> int:
        (rate, center), truth, count = self.tuning, self._truth, min(len(samples), FRAME)
        frequencies = center + np.fft.fftfreq(FRAME, 1 / rate)
        density = np.interp(frequencies, truth.frequencies, truth.psd, period=SCENE_SPAN)
        white = self._random.standard_normal(2 * FRAME).view(complex)
        samples[:count] = np.fft.ifft(white * np.sqrt(density * rate / 2), norm="ortho")[:count]
        self._due += count / rate
        time.sleep(max(self._due - time.monotonic(), 0))
        return count

    def stop(self) -> None:
        """It has no stream."""

    close = stop
