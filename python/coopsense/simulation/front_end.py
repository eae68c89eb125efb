# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's mirror, and its filter's slope, ripple and roll-off."""

from functools import cached_property

import numpy as np

from .channel import TILE, power
from .converters import MARGIN
from .randomness import Purpose, RandomSequence
from .scene import Scene

_TAPS = 257
_RIPPLES = 3  # across the span
_ORDER = 8  # of the Butterworth roll-off


def has_front_end(scene: Scene) -> bool:
    return bool(scene.slope_db or scene.ripple_db or scene.roll_off or scene.mirror_db is not None)


class FrontEnd:
    """That of sensor `index`. It gives (x + mirror conj(x)) through its filter."""

    def __init__(self, scene: Scene, index: int) -> None:
        (phase,) = RandomSequence(scene.seed, Purpose.RIPPLE, index).uniform(0, 1)
        frequencies = np.fft.fftfreq(2048, 1)
        ripple = scene.ripple_db * np.cos(np.pi * (2 * _RIPPLES * frequencies + phase))
        gain = 10 ** ((scene.slope_db * frequencies + ripple) / 10)
        if scene.roll_off:
            gain /= 1 + (frequencies / scene.roll_off) ** (2 * _ORDER)
        self._taps = np.roll(np.fft.ifft(np.sqrt(gain)), _TAPS // 2)[:_TAPS] * np.hanning(_TAPS)
        self._mirror = power(scene.mirror_db) ** 0.5

    def receive(self, padded: np.ndarray) -> np.ndarray:
        """A tile with MARGIN more on either side. Only the margins' outer ends come out wrong."""
        from scipy import fft

        return fft.ifft(fft.fft(padded + self._mirror * padded.conj()) * self._response)

    def correlation(self, before: np.ndarray) -> np.ndarray:
        """What becomes of the correlation of a circular signal, at lags 0, 1, ..."""
        before = before + self._mirror**2 * before.conj()
        own = np.correlate(self._taps, self._taps, "full")
        after = np.convolve(np.concatenate([before[:0:-1].conj(), before]), own)
        return after[len(after) // 2 :]

    def offset(self, before: complex) -> complex:
        """What becomes of a constant."""
        return complex((before + self._mirror * before.conjugate()) * self._taps.sum())

    @cached_property
    def _response(self) -> np.ndarray:
        centred = np.roll(np.pad(self._taps, (0, TILE + 2 * MARGIN - _TAPS)), -(_TAPS // 2))
        return np.fft.fft(centred).astype(np.complex64)
