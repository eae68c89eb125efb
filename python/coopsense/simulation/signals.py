# SPDX-License-Identifier: GPL-3.0-or-later
"""The users' signals, as they leave for the sensors."""

import numpy as np

from .modulations import MODULATIONS
from .randomness import Purpose, RandomSequence
from .scene import Scene

_CACHE_BYTES = 2**26


class UserSignals:
    """Any stretch of the users' signals after path loss, filtered by overlap-save.

    The segments lie at fixed positions, so even the rounding is the same for every reader.

    Args:
        scene: Whose users to simulate.
        readers: How many places in time are being read by turns.
    """

    def __init__(self, scene: Scene, readers: int) -> None:
        self._scene, self._users = scene, scene.users
        self._modulators = [
            MODULATIONS[user.modulation](user.band, scene.taps) for user in scene.users
        ]
        taps = max([scene.taps, *(len(each.response) for each in self._modulators)])
        self._overlap = taps - 1
        self._fft_length = 8192 if taps <= 2048 else 32768
        self._step = self._fft_length - self._overlap
        self._sources = [
            RandomSequence(scene.seed, Purpose.SIGNAL, number) for number in range(len(scene.users))
        ]
        self._responses = [
            np.fft.fft(each.response, self._fft_length).astype(np.complex64)
            for each in self._modulators
        ]
        self._segments: dict[int, np.ndarray] = {}
        segment_bytes = 8 * self._fft_length * max(len(scene.users), 1)
        self._capacity = max(min(4 * readers, _CACHE_BYTES // segment_bytes), 4)

    def read(self, start: int, count: int) -> np.ndarray:
        """An array (users, count). `start` may be negative: the users have always been there."""
        pieces = []
        for number in range(start // self._step, (start + count - 1) // self._step + 1):
            offset = start - number * self._step
            pieces.append(self._segment(number)[:, max(offset, 0) : offset + count])
        return np.concatenate(pieces, axis=1)

    def _segment(self, number: int) -> np.ndarray:
        segment = self._segments.pop(number, None)
        if segment is None:
            segment = self._filtered(number * self._step)
        self._segments[number] = segment
        if len(self._segments) > self._capacity:
            del self._segments[next(iter(self._segments))]  # the least recently read
        return segment

    def _filtered(self, start: int) -> np.ndarray:
        from scipy import fft  # unlike NumPy 1's, it stays in single precision

        spectra = np.empty((len(self._users), self._fft_length), dtype=np.complex64)
        for row, modulator, random in zip(spectra, self._modulators, self._sources, strict=True):
            row[:] = modulator.source(random, start - self._overlap, self._fft_length)
        spectra = fft.fft(spectra, overwrite_x=True)
        for row, response in zip(spectra, self._responses, strict=True):
            row *= response
        signals = fft.ifft(spectra, overwrite_x=True)[:, self._overlap :]
        for number, (row, user) in enumerate(zip(signals, self._users, strict=True)):
            row[:] = self._modulators[number].finish(row, start) * user.received_density**0.5
            if user.period:
                row *= self._scene.is_on(number, np.arange(start, start + self._step))
        return signals
