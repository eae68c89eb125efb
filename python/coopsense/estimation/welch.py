# SPDX-License-Identifier: GPL-3.0-or-later
"""The full-rate estimate that ours is compared with, made a chunk at a time."""

import numpy as np

from ..core.errors import InputError
from ..core.spectrum import Spectrum, frequency_grid
from ..core.windows import Window, overlap_factor, window_name, window_samples

SEGMENT_SAMPLES_AT_ONCE = 1 << 18


class Welch:
    """`scipy.signal.welch(nperseg=bins, detrend=False, return_onesided=False)`, of many records.

    Segments that hold a NaN or an Inf are left out. `remove_dc` takes out each record's mean.
    """

    def __init__(self, bins: int, window: Window = "hann", remove_dc: bool = False) -> None:
        self._window = window
        self._taper = window_samples(window, bins)
        self._remove_dc = remove_dc
        self._power = np.zeros(bins)
        self._segments = 0
        self._start_record()

    def feed(self, samples: np.ndarray) -> None:
        for start in range(0, len(samples), SEGMENT_SAMPLES_AT_ONCE):
            self._feed(samples[start : start + SEGMENT_SAMPLES_AT_ONCE])

    def interrupt(self) -> None:
        """No segment will span this point."""
        self._tail = np.zeros(0, dtype=np.complex128)

    def end_record(self) -> None:
        if self._remove_dc and self._record_samples:
            # |X - D|² = |X|² - 2 Re(X conj(D)) + |D|², so the mean can go afterwards.
            dc = self._record_sum / self._record_samples * np.fft.fft(self._taper)
            self._power += self._record_segments * np.abs(dc) ** 2
            self._power -= 2 * (self._record_transform * dc.conj()).real
        self._start_record()

    def add(self, other: "Welch") -> None:
        """Take in the records that another has ended."""
        self._power += other._power
        self._segments += other._segments

    def spectrum(self, sample_rate: float = 1.0, center_freq: float = 0.0) -> Spectrum:
        bins = len(self._taper)
        if not self._segments:
            raise InputError(f"the full-rate estimate needs at least {bins} samples in a row")
        psd = np.fft.fftshift(np.maximum(self._power, 0)) / (self._segments * sample_rate)
        stderr = psd * np.sqrt(overlap_factor(self._window, bins) / self._segments)
        frequencies = frequency_grid(bins, sample_rate, center_freq)
        return Spectrum(
            frequencies, psd, stderr, sample_rate, center_freq, "welch", window_name(self._window)
        )

    def _start_record(self) -> None:
        self.interrupt()
        self._record_sum = 0j
        self._record_samples = 0
        self._record_segments = 0
        self._record_transform = np.zeros(len(self._taper), dtype=np.complex128)

    def _feed(self, samples: np.ndarray) -> None:
        finite = samples[np.isfinite(samples)]
        self._record_sum += finite.sum(dtype=np.complex128)
        self._record_samples += len(finite)

        bins = len(self._taper)
        step = bins - bins // 2
        self._tail = np.concatenate([self._tail, samples])
        if len(self._tail) < bins:
            return
        segments = np.lib.stride_tricks.sliding_window_view(self._tail, bins)[::step]
        self._tail = self._tail[len(segments) * step :]
        transforms = np.fft.fft(segments[np.isfinite(segments).all(axis=1)] * self._taper)
        self._power += (transforms.real**2 + transforms.imag**2).sum(axis=0)
        self._record_transform += transforms.sum(axis=0)
        self._record_segments += len(transforms)
        self._segments += len(transforms)
