# SPDX-License-Identifier: GPL-3.0-or-later
"""From the users' signals to one sensor's samples: fading, noise and the receiver's faults."""

from functools import cached_property

import numpy as np

from .randomness import Purpose, RandomSequence
from .scene import Scene

TILE = 8192  # samples made at a time, few enough to stay in the processor's cache

# OpenBLAS shares out larger products among threads, which then spin on a flowgraph's cores.
_UNTHREADED_PRODUCT = 4095


def scattered_share(scene: Scene) -> float:
    """The share of a user's mean power that fades. The rest comes by the direct path."""
    if scene.fading == "rician":
        return 1 / (1 + 10 ** (scene.rician_k_db / 10))
    return 1.0 if scene.fading == "rayleigh" else 0.0


def power(decibels: float | None) -> float:
    return 0.0 if decibels is None else float(10 ** (decibels / 10))


class Channel:
    """What sensor `index` has drawn, and what that does to the users' signals.

    The sensor gives gain x (shifted sum of faded users + noise + DC offset).

    Attributes:
        gain: The receiver's gain, as an amplitude.
        frequency_offset: Cycles per sample by which the users appear too high.
        dc_offset: The constant that is added, before the gain.
        noise_power: Before the gain.
        paths: Each user's amplitude after its loss to this sensor and its shadowing.
    """

    def __init__(self, scene: Scene, index: int) -> None:
        self._scene = scene
        self._fading = RandomSequence(scene.seed, Purpose.FADING, index)
        self._stream_fading = RandomSequence(scene.seed, Purpose.STREAM_FADING, index)
        self._noise = RandomSequence(scene.seed, Purpose.NOISE, index)
        faults = RandomSequence(scene.seed, Purpose.FAULTS, index)
        gain, frequency, phase, noise = faults.uniform(0, 4)
        self.noise_power = power(scene.noise_db) * power(noise * scene.noise_uncertainty_db)
        decibels = -scene.loss_db(index)
        if scene.shadowing_db:
            shadows = RandomSequence(scene.seed, Purpose.SHADOWING, index)
            decibels += scene.shadowing_db * shadows.gaussian(0, len(decibels), 2).real
        self.paths = (10 ** (decibels / 20)).astype(np.float32)
        self.gain = float(10 ** (gain * scene.gain_error_db / 20))
        self.frequency_offset = float(frequency * scene.frequency_error)
        self.dc_offset = complex(np.sqrt(power(scene.dc_offset_db)) * np.exp(1j * np.pi * phase))
        self._redrawn = scene.redraw_samples > 0 and scattered_share(scene) > 0

    @cached_property
    def held_fading(self) -> np.ndarray:
        """The complex gain of each user, at first."""
        return self._draws(0, 1)[0]

    def receive(self, signals: np.ndarray, start: int) -> np.ndarray:
        """The sensor's TILE samples from `start`, given the users' signals as they reach it."""
        samples = self._faded(signals, start)
        if self.frequency_offset:
            samples *= self._rotation
            samples *= np.complex64(np.exp(2j * np.pi * (self.frequency_offset * start % 1)))
        if self._scene.noise_db is not None:
            samples += self._noise.gaussian(start, TILE, self.noise_power)
        if self.dc_offset:
            samples += np.complex64(self.dc_offset)
        if self.gain != 1:
            samples *= np.float32(self.gain)
        return samples

    def carry(self, stream: np.ndarray, start: int) -> np.ndarray:
        """What the sensor hears of one more transmitter, which sends `stream` from `start` on."""
        end, share = start + len(stream), scattered_share(self._scene)
        interval = self._scene.redraw_samples if self._redrawn else end
        first, last = start // interval, (end - 1) // interval
        gains = self._stream_fading.gaussian(first, last - first + 1, share)
        gains = (gains + np.float32(np.sqrt(1 - share))) * np.float32(self.gain)
        edges = np.clip(np.arange(first, last + 2) * interval, start, end)
        heard = stream * gains.repeat(np.diff(edges))
        if self.frequency_offset:
            heard *= np.exp(2j * np.pi * self.frequency_offset * np.arange(start, end))
        return heard

    @cached_property
    def _rotation(self) -> np.ndarray:
        return np.exp(2j * np.pi * self.frequency_offset * np.arange(TILE)).astype(np.complex64)

    def _draws(self, first: int, count: int) -> np.ndarray:
        """An array (count, users) of gains: the paths, faded."""
        users, share = len(self._scene.users), scattered_share(self._scene)
        scattered = self._fading.gaussian(first * users, count * users, share)
        return (scattered.reshape(count, users) + np.float32(np.sqrt(1 - share))) * self.paths

    def _faded(self, signals: np.ndarray, start: int) -> np.ndarray:
        if not self._redrawn:
            return _mix(self.held_fading, signals)
        interval = self._scene.redraw_samples
        first, last = start // interval, (start + TILE - 1) // interval
        draws = self._draws(first, last - first + 1)
        if first == last:
            return _mix(draws[0], signals)
        edges = np.clip(np.arange(first, last + 2) * interval - start, 0, TILE)
        gains = np.repeat(draws.T, np.diff(edges), axis=1)
        gains *= signals
        return gains.sum(axis=0)


def _mix(gains: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """gains @ signals, as a stack of products that each stay on the calling thread."""
    users = len(gains)
    if not users:
        return np.zeros(TILE, dtype=np.complex64)
    width = 1 << (_UNTHREADED_PRODUCT // users).bit_length() - 1
    return (gains @ signals.reshape(users, -1, width).transpose(1, 0, 2)).reshape(TILE)
