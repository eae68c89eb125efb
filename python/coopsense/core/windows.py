# SPDX-License-Identifier: GPL-3.0-or-later
"""Tapers, as SciPy's Welch estimate applies them."""

from functools import lru_cache

import numpy as np

from .errors import InputError

# A name, or a name with parameters such as ("kaiser", 8).
Window = str | tuple


def checked_window(window: object) -> Window:
    if not isinstance(window, (str, tuple)):
        raise InputError(f"window must be like 'hann' or ('kaiser', 8), not {window!r:.40}")
    window_samples(window, 16)
    return window


def window_name(window: Window) -> str:
    return window if isinstance(window, str) else " ".join(map(_word, window))


def _word(part: object) -> str:
    """8 and 8.0 name the same window."""
    return f"{part:g}" if isinstance(part, float) and part.is_integer() else str(part)


@lru_cache(maxsize=16)
def window_samples(window: Window, bins: int) -> np.ndarray:
    """The periodic window of `bins` samples, scaled to unit energy."""
    if window == "hann":  # the default, without the third of a second that SciPy takes to load
        samples = np.sin(np.pi * np.arange(bins) / bins) ** 2
    else:
        from scipy.signal import get_window

        try:
            samples = get_window(window, bins)
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(
                f"cannot use the window {window!r:.40} ({error}). "
                "Try hann, hamming, blackman, blackmanharris, flattop or boxcar"
            ) from error
    samples = samples / np.linalg.norm(samples)
    samples.flags.writeable = False
    return samples


@lru_cache(maxsize=16)
def lag_taper(window: Window, bins: int) -> np.ndarray:
    """The window's autocorrelation at lags 0 to `bins` - 1: what Welch does to each lag."""
    return _autocorrelation(window_samples(window, bins))


def overlap_factor(window: Window, bins: int, overlapping: float = 1.0) -> float:
    """How many periodograms are worth one that is independent (Welch's result).

    The share `overlapping` of them overlap the one before by half.
    """
    return 1 + 2 * overlapping * float(lag_taper(window, bins)[bins - bins // 2]) ** 2


def _autocorrelation(values: np.ndarray) -> np.ndarray:
    """From lag 0, where it is 1."""
    power = np.abs(np.fft.rfft(values, 2 * len(values))) ** 2
    lags = np.fft.irfft(power)[: len(values)] / (values @ values)
    lags.flags.writeable = False
    return lags
