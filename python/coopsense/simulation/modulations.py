# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user sends. Each kind is a random source through a filter, with a known correlation."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .randomness import RandomSequence

NARROWEST = 0.002  # cycles per sample, which keeps a modulator's filter within 8,192 taps


class Gaussian:
    """White noise through a Hamming-windowed sinc. The middle of the band has a density of 1."""

    def __init__(self, band: tuple[float, float], taps: int) -> None:
        self.centre, self.width = (band[0] + band[1]) / 2, band[1] - band[0]
        self.response = self._filter(taps)

    def source(self, random: RandomSequence, start: int, count: int) -> np.ndarray:
        """What goes into the filter."""
        return random.gaussian(start, count)

    def finish(self, filtered: np.ndarray, start: int) -> np.ndarray:
        """The signal, given what came out of the filter."""
        return filtered

    def correlation(self) -> np.ndarray:
        """The signal's, averaged over time, at lags 0, 1, ... It is zero beyond."""
        return np.correlate(self.response, self.response, "full")[len(self.response) - 1 :]

    def _filter(self, taps: int) -> np.ndarray:
        return self._band_pass(np.sinc(self.width * (np.arange(taps) - (taps - 1) / 2)))

    def _band_pass(self, pulse: np.ndarray) -> np.ndarray:
        low_pass = pulse * np.hamming(len(pulse))
        return low_pass / low_pass.sum() * self._carrier(-(len(pulse) - 1) / 2, len(pulse))

    def _carrier(self, start: float, count: int) -> np.ndarray:
        return np.exp(2j * np.pi * (self.centre * start % 1 + self.centre * np.arange(count)))


class Linear(Gaussian):
    """Symbols with root-raised-cosine pulses, which fill the band from edge to edge.

    A symbol lasts the fewest whole samples that leave a roll-off of 0.25 or more.
    """

    def __init__(self, points: np.ndarray, band: tuple[float, float], taps: int) -> None:
        self._period = math.ceil(1.25 / (band[1] - band[0]) - 1e-9)
        self._points = points * np.sqrt(self._period / np.mean(np.abs(points) ** 2))
        super().__init__(band, 12 * self._period + 1)

    def source(self, random: RandomSequence, start: int, count: int) -> np.ndarray:
        impulses = np.zeros(count, dtype=complex)
        symbols = impulses[-start % self._period :: self._period]
        symbols[:] = random.choice(self._points, -(-start // self._period), len(symbols))
        return impulses * self._carrier(start, count)

    def _filter(self, taps: int) -> np.ndarray:
        roll_off = self.width * self._period - 1
        beyond = np.abs(np.fft.fftfreq(9 * taps, 1)) * self._period - (1 - roll_off) / 2
        pulse = np.fft.ifft(np.cos(np.pi / 2 * np.clip(beyond / roll_off, 0, 1))).real
        return self._band_pass(np.roll(pulse, taps // 2)[:taps])


class Ofdm(Gaussian):
    """QPSK on subcarriers 1/1024 apart, with a cyclic prefix, filtered to the band."""

    BODY, PREFIX = 1024, 72  # LTE's, at 10 MHz

    def source(self, random: RandomSequence, start: int, count: int) -> np.ndarray:
        first, skipped = divmod(start, self.BODY + self.PREFIX)
        symbols = (skipped + count) // (self.BODY + self.PREFIX) + 1
        carriers = random.choice(_square(2) / np.sqrt(2), first * self.BODY, symbols * self.BODY)
        bodies = np.fft.ifft(carriers.reshape(symbols, self.BODY), norm="ortho")
        return np.hstack([bodies[:, -self.PREFIX :], bodies]).ravel()[skipped : skipped + count]

    def correlation(self) -> np.ndarray:
        # The source is white, but for the share of its samples that a prefix repeats.
        source = np.zeros(2 * self.BODY + 1)
        source[self.BODY], source[[0, -1]] = 1, self.PREFIX / (self.BODY + self.PREFIX)
        both_ways = np.convolve(np.correlate(self.response, self.response, "full"), source)
        return both_ways[len(both_ways) // 2 :]


class Fm(Gaussian):
    """Wideband FM by low-pass noise. Its spectrum is bell-shaped, with about 99% in the band."""

    PHASE = 4.0  # RMS, in radians. It leaves exp(-16) of the power in the carrier

    def finish(self, filtered: np.ndarray, start: int) -> np.ndarray:
        carrier = self._carrier(start, len(filtered))
        return np.sqrt(self._power) * np.exp(1j * np.sqrt(2) * filtered.real) * carrier

    def correlation(self) -> np.ndarray:
        phase = super().correlation()  # for Gaussian x, the mean of exp(jx) is exp(-variance / 2)
        return self._power * np.exp(phase - phase[0]) * self._carrier(0, len(phase))

    def _filter(self, taps: int) -> np.ndarray:
        # The spectrum is nearly the law of the instantaneous frequency (Woodward's theorem).
        # Through a Hann window of T samples, that has an RMS of PHASE / (T sqrt(3)).
        deviation = self.width / 5.152  # a Gaussian has 99% within 2.576 deviations
        self._power = deviation * np.sqrt(2 * np.pi)
        audio = np.hanning(round(self.PHASE / np.sqrt(3) / deviation) + 1)
        return self.PHASE * audio / np.linalg.norm(audio)


def _square(side: int) -> np.ndarray:
    levels = np.arange(1 - side, side, 2)
    return (levels + 1j * levels[:, None]).ravel()


MODULATIONS: dict[str, Callable[[tuple[float, float], int], Gaussian]] = {
    "gaussian": Gaussian,
    "bpsk": partial(Linear, np.array([1, -1])),
    "qpsk": partial(Linear, _square(2)),
    "16qam": partial(Linear, _square(4)),
    "ofdm": Ofdm,
    "fm": Fm,
}
