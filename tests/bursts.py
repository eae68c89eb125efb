# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise with transmissions in it. Frequencies are in cycles a sample, and levels over the noise."""

import csv

import numpy as np
from click.testing import CliRunner
from gnuradio import coopsense
from gnuradio.coopsense.cli.main import main
from scipy.signal import firwin, oaconvolve

USUAL = coopsense.Plan(13, [[0, 1, 3, 9]], dither=True)
FULL = coopsense.DutyCycle(1)


def noise(size, seed=0):
    """Its density is 1."""
    parts = np.random.default_rng(seed).standard_normal(2 * size, np.float32)
    return parts.view(np.complex64) * np.float32(0.5**0.5)


def carrier(frequency, size):
    return np.exp(2j * np.pi * frequency * np.arange(size))


def add_qpsk(samples, start, size, centre, level_db, symbol=20):
    """It is 1 / `symbol` wide."""
    pulses = np.zeros(size, complex)
    phases = np.random.default_rng(start).integers(0, 4, len(pulses[::symbol]))
    pulses[::symbol] = 1j**phases
    shaped = oaconvolve(pulses, firwin(12 * symbol + 1, 1 / symbol), "same")
    shaped *= np.sqrt(10 ** (level_db / 10) / symbol) / shaped.std()
    samples[start : start + size] += shaped * carrier(centre, size)
    return samples


def through_a_receiver(samples):
    """A sloping response, an offset, and 8 bits."""
    tilted = samples + 0.15j * np.roll(samples, 1) + 0.5
    steps = 100 / max(abs(tilted).max(), 10)
    return ((np.round(tilted.real * steps) + 1j * np.round(tilted.imag * steps)) / 128).astype("c8")


def run(*arguments, status=0):
    """A command's output. It runs in this process, which is much quicker."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def table(path):
    with open(path) as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])
