# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum that an endless record of a scene would show, worked out lag by lag."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ..core.errors import InputError
from ..core.limits import (
    MAX_SENSORS,
    MAX_USERS,
    checked_bins,
    finite_number,
    positive_number,
    whole_number,
)
from ..core.spectrum import Spectrum, frequency_grid
from ..core.windows import Window, checked_window, lag_taper, window_name
from .channel import Channel, power, scattered_share
from .front_end import FrontEnd, has_front_end
from .modulations import MODULATIONS
from .scene import Scene, User, seeded


def true_spectrum(
    scene: Scene,
    bins: int = 256,
    *,
    sensors: int | Iterable[int] | None = None,
    seed: int | None = None,
    window: Window | None = None,
    sample_rate: float = 1.0,
    center_freq: float = 0.0,
) -> Spectrum:
    """The exact density of a scene in full-scale²/Hz, averaged over time.

    It is what perfect converters would see, whatever the scene's `lanes`.

    Args:
        scene: What is simulated.
        bins: Points in the grid. The method `paper` has 2N-1.
        sensors: A number of sensors, or their indices. The result is the mean of what they see,
            with their held fading and their faults. None gives the mean over all fading,
            shadowing and places, as a receiver with noise but no faults would see it.
        seed: Replaces the scene's seed. It matters only with `sensors`.
        window: Gives the mean of Welch's estimate with this window and segments of `bins`
            samples. None gives the density itself, with a DC offset's power in one bin.
        sample_rate, center_freq: In Hz.

    >>> scene = Scene([User((0.1, 0.3), density_db=0)], noise_db=-20)
    >>> true_spectrum(scene, bins=5).psd.round(2).tolist()
    [0.01, 0.01, 0.01, 1.01, 0.01]
    """
    scene, bins = seeded(scene, seed), checked_bins(bins)
    sample_rate = positive_number(sample_rate, "the sample rate")
    center_freq = finite_number(center_freq, "the centre frequency")
    correlation, dc_power = _correlation(scene, sensors)
    if window is None:
        density = _transform(correlation, bins)
        density[bins // 2] += dc_power * bins
    else:
        reached = np.pad(correlation, (0, bins))[:bins]
        density = _transform((reached + dc_power) * lag_taper(checked_window(window), bins), bins)
    return Spectrum(
        frequencies=frequency_grid(bins, sample_rate, center_freq),
        psd=np.maximum(density, 0) / sample_rate,  # rounding can leave a null just below zero
        stderr=np.zeros(bins),
        sample_rate=sample_rate,
        center_freq=center_freq,
        method="true",
        window="none" if window is None else window_name(window),
    )


def _correlation(scene: Scene, sensors: int | Iterable[int] | None) -> tuple[np.ndarray, float]:
    """The autocorrelation from lag 0 to the filters' length, and the DC power that it omits."""
    own = [_user_correlation(user, scene.taps) for user in scene.users]
    lags = np.arange(max(map(len, own), default=1))
    users = np.zeros((len(own), len(lags)), dtype=complex)
    for row, correlation in zip(users, own, strict=True):
        row[: len(correlation)] = correlation
    if scene.redraw_samples:
        # The scattered part of two samples is correlated only if no redraw falls between them.
        users *= 1 - scattered_share(scene) * np.minimum(lags / scene.redraw_samples, 1)
    if sensors is None:
        losses = np.array([scene.loss_db(index) for index in range(scene.sensor_count or 1)])
        shadowing = np.exp((scene.shadowing_db * np.log(10) / 10) ** 2 / 2)  # a log-normal's mean
        mean = shadowing * np.mean(10 ** (-losses / 10), axis=0) @ users
        return mean + power(scene.noise_db) * (lags == 0), 0.0
    indices = _checked_indices(sensors)
    total, dc_power = np.zeros(1, dtype=complex), 0.0
    for index in indices:
        channel = Channel(scene, index)
        gains = channel.paths if scene.redraw_samples else np.abs(channel.held_fading)
        shift = np.exp(2j * np.pi * channel.frequency_offset * lags)
        seen = gains.astype(float) ** 2 @ users * shift + channel.noise_power * (lags == 0)
        offset = channel.dc_offset
        if has_front_end(scene):
            front_end = FrontEnd(scene, index)
            seen, offset = front_end.correlation(seen), front_end.offset(offset)
        total = total + channel.gain**2 * seen
        dc_power += abs(channel.gain * offset) ** 2
    return total / len(indices), dc_power / len(indices)


@lru_cache(maxsize=MAX_USERS)
def _user_correlation(user: User, taps: int) -> np.ndarray:
    modulator = MODULATIONS[user.modulation](user.band, taps)
    correlation = user.received_density * modulator.correlation()
    lags = np.arange(len(correlation))
    if not user.period:
        return correlation
    if user.random_times:
        remembered = np.exp(-lags / user.on_samples - lags / user.off_samples)
        return correlation * user.duty * (user.duty + (1 - user.duty) * remembered)
    apart = lags % user.period
    both_on = np.maximum(user.on_samples - apart, 0) + np.maximum(apart - user.off_samples, 0)
    return correlation * both_on / user.period


def _checked_indices(sensors: int | Iterable[int]) -> list[int]:
    if not isinstance(sensors, Iterable):
        return list(range(whole_number(sensors, "the number of sensors", 1, MAX_SENSORS)))
    indices = [whole_number(index, "a sensor index", 0, MAX_SENSORS - 1) for index in sensors]
    if not indices:
        raise InputError("sensors is empty: name at least one, or pass None for the mean")
    return indices


def _transform(correlation: np.ndarray, bins: int) -> np.ndarray:
    """The Fourier transform of a Hermitian sequence, given from lag 0, on an ascending grid."""
    folded = np.pad(correlation, (0, -len(correlation) % bins)).reshape(-1, bins).sum(axis=0)
    return np.fft.fftshift(2 * np.fft.fft(folded).real - correlation[0].real)
