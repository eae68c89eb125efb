# SPDX-License-Identifier: GPL-3.0-or-later
"""Lab 1, cosets and aliasing. It runs as it is: add your work at each TODO."""

import numpy as np
from gnuradio import coopsense
from labtools import FREQUENCY, decibels, picture, show

N, COSETS = 7, [0, 1, 3]
SAMPLES = N * 10_000
kept = np.isin(np.arange(SAMPLES) % N, COSETS)  # True where the sensor keeps the sample

# Part A: one coset of a tone.
tone = np.exp(2j * np.pi * 0.3 * np.arange(SAMPLES))
coset = tone[0::N]
show("alias, cycles/block", np.fft.fftfreq(len(coset))[np.abs(np.fft.fft(coset)).argmax()])
# TODO: find the other tones with this coset 0. Compare their cosets 1 and 3.

# Part B: zeros in place of the samples that were dropped.
signal = coopsense.simulate(coopsense.load_scene("lab1-scene.yaml"), 1, SAMPLES)[0]
with picture("my-lab1-zeros", FREQUENCY, "Density (dB)") as axes:
    for label, samples in {"Every sample": signal, "Zeros in the gaps": signal * kept}.items():
        spectrum = coopsense.estimate_full_rate(samples)
        axes.plot(spectrum.frequencies, decibels(spectrum.psd), label=label)
# TODO: do the same for the tone, and measure its ghosts.


# Part C: the autocorrelation.
def correlation(samples: np.ndarray, known: np.ndarray, lag: int) -> complex:
    """The mean of x[n + lag] conj(x[n]), over the n for which both samples are known."""
    products = samples[lag:] * samples[: len(samples) - lag].conj()
    return products.mean()  # TODO: this uses every sample. Use only the known ones.


show("|r|, lags 0 to 6", [abs(correlation(signal, kept, lag)) for lag in range(N)])

# Part D: the spectrum.
theirs = coopsense.estimate(signal, coopsense.Plan(N, [COSETS]), method="paper")
show("power of the estimate", theirs.power)
# TODO: transform your own lags, and compare with theirs.psd.

# Part E. TODO: fool the estimator.
