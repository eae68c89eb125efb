# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs of bins that are all occupied, all free, or all unmeasured."""

import itertools
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..core.spectrum import Spectrum
from ..core.units import in_decibels


class _Fields(NamedTuple):
    low: float
    high: float
    occupied: bool
    power: float
    margin_db: float
    peak_frequency: float


class Band(_Fields):
    """A run of bins that are all occupied or all free. It unpacks into its first six attributes.

    Attributes:
        low, high: The outer edges of its bins, in Hz.
        power: The integral of the density, noise included, in full-scale². Never negative.
        margin_db: The most by which a bin exceeds its threshold. Negative in a free band.
        peak_frequency: The centre of that bin, in Hz.
        heard_by: The sensors that find it by themselves, each with its own margin in dB.
            Empty unless the spectrum has `by_sensor`.
        outdated: Whether all of those have finished or fallen silent.
        measured: False where a sweep has not been. Such a band is neither occupied nor free.
    """

    heard_by: Mapping[int, float] = MappingProxyType({})
    outdated = False
    measured = True

    def described(
        self, heard_by: Mapping[int, float], outdated: bool = False, measured: bool = True
    ) -> "Band":
        """A copy with the attributes that do not unpack."""
        band = Band(*self)
        band.heard_by, band.outdated, band.measured = dict(heard_by), outdated, measured
        return band

    @property
    def state(self) -> str:
        return "occupied" if self.occupied else "free" if self.measured else "unmeasured"

    @property
    def power_db(self) -> float:
        """In dBFS."""
        return in_decibels(self.power)


def find_bands(
    spectrum: Spectrum, kept: slice, margins: np.ndarray, sensors: Sequence[int], own: np.ndarray
) -> tuple[Band, ...]:
    """The bands among the `kept` bins.

    A bin is occupied if its margin is above zero, and unmeasured if that is NaN. `own` holds the
    margins of `sensors`, as [sensor, bin].
    """
    psd, frequencies, width = spectrum.psd[kept], spectrum.frequencies[kept], spectrum.bin_width
    margins, own, departed = (
        margins[kept],
        own[:, kept],
        {s.index for s in spectrum.sensors if s.departed},
    )
    states = np.where(np.isnan(margins), -1, margins > 0)
    edges = np.append(frequencies - width / 2, frequencies[-1] + width / 2).tolist()
    changes = np.flatnonzero(np.diff(states)) + 1
    bands = []
    for first, end in itertools.pairwise([0, *changes.tolist(), len(psd)]):
        if states[first] < 0:
            band = Band(edges[first], edges[end], False, 0.0, 0.0, float(frequencies[first]))
            bands.append(band.described({}, measured=False))
            continue
        peak = first + margins[first:end].argmax()
        power = max(float(psd[first:end].sum()) * width, 0.0)
        found = bool(states[first]), power, float(margins[peak]), float(frequencies[peak])
        band = Band(edges[first], edges[end], *found)
        if band.occupied and len(sensors):
            best = np.fmax.reduce(own[:, first:end], axis=1)
            heard_by = {sensors[row]: float(best[row]) for row in np.flatnonzero(best > 0)}
            band = band.described(heard_by, bool(heard_by) and departed.issuperset(heard_by))
        bands.append(band)
    return tuple(bands)
