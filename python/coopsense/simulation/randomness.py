# SPDX-License-Identifier: GPL-3.0-or-later
"""Endless random sequences that can be read from any position.

A value depends only on the seed, its purpose, its owner and its position. That is what lets
separate processes simulate different sensors of one scene. Only the bit generator's raw words
are used, because NumPy keeps those the same from one version to the next.
"""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    """The numbers are part of what a seed means."""

    SIGNAL = 0
    NOISE = 1
    FADING = 2
    FAULTS = 3
    LANES = 4
    JITTER = 5
    ACTIVITY = 6
    SHADOWING = 7
    RIPPLE = 8
    STREAM_FADING = 9


class RandomSequence:
    """The sequence of one user or sensor for one purpose. Positions may be negative."""

    def __init__(self, seed: int, purpose: Purpose, owner: int) -> None:
        self._bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(int(purpose), owner)))
        self._position = 0

    def uniform(self, start: int, count: int) -> np.ndarray:
        """Values from -1 to 1."""
        return self._words(start, count).view(np.int64) * 2.0**-63

    def choice(self, values: np.ndarray, start: int, count: int) -> np.ndarray:
        """Any of `values`, each as likely."""
        return values[self._words(start, count) % np.uint64(len(values))]

    def gaussian(self, start: int, count: int, power: float = 1.0) -> np.ndarray:
        """Circular Gaussian values, as complex64.

        Box-Muller in single precision, which is quicker than NumPy's own normal generator.
        """
        halves = self._words(start, count).view(np.int32).astype(np.float32)
        radius = np.abs(halves[0::2])
        radius += np.float32(0.5)  # keeps the logarithm finite
        radius *= np.float32(2.0**-31)
        np.log(radius, out=radius)
        radius *= np.float32(-power)
        np.sqrt(radius, out=radius)
        angle = halves[1::2] * np.float32(np.pi * 2.0**-31)
        values = np.empty(count, dtype=np.complex64)
        np.multiply(radius, np.cos(angle), out=values.real)
        np.multiply(radius, np.sin(angle), out=values.imag)
        return values

    def _words(self, start: int, count: int) -> np.ndarray:
        if start != self._position:
            self._bits.advance((start - self._position) % 2**128)
        self._position = start + count
        return self._bits.random_raw(count)
