# SPDX-License-Identifier: GPL-3.0-or-later
"""The gain with which each sender enters the pooled spectrum."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.fault import TOO_LOUD, Fault
from ..core.report import Report, rows_of
from ..core.text import named
from ..core.units import in_decibels
from .own_spectra import OwnSpectra

UNEVEN = 2.0  # times the others' floor. Beside three others, that costs a user of theirs 2 dB


class Gains(NamedTuple):
    values: list[float]  # one for each sender; 0 leaves it out
    scale: str = ""
    warnings: tuple[str, ...] = ()


def equalizing_gains(reports: Sequence[Report], group_count: int) -> Gains:
    """Each sender is scaled to the mean power of them all."""
    energy, samples = _energies(reports)
    if not (live := energy > 0).any():
        return Gains([1.0] * len(reports))
    power = energy.sum() / samples[live].sum()
    gains = np.divide(power * samples, energy, np.zeros(len(reports)), where=live)
    scale = f"each sensor is scaled to their mean power ({in_decibels(power):.1f} dBFS)"
    return _keeping_every_group(
        reports, group_count, Gains(gains.tolist(), scale), np.ones(len(gains))
    )


def robust_gains(
    reports: Sequence[Report], group_count: int, own: OwnSpectra, faults: Mapping[int, Fault]
) -> Gains:
    """Faulty sensors are left out, and the others scaled to their median noise floor.

    Where no sensor has a spectrum of its own, their powers stand for their floors.
    """
    if len(reports) == 2:  # then the other one may as well be too quiet
        faults = {index: fault for index, fault in faults.items() if fault.kind != TOO_LOUD}
    faulty = np.array([all(t.index in faults for t in report.sensors) for report in reports])
    if own.spectra:
        levels = np.zeros(len(reports))
        least, levels[own.places] = own.floor_range
        hidden = (least[~faulty[own.places]] <= 0).any()
        name = "floor of noise or estimation error" if hidden else "noise floor"
        unit = "dBFS/Hz" if own.spectra[0].rate_known else "dBFS per cycle per sample"
    else:
        energy, samples = _energies(reports)
        levels, name, unit = energy / np.maximum(samples, 1), "power", "dBFS"
    if not (known := levels > 0).any():
        return Gains([1.0] * len(reports))
    good = known & ~faulty
    common = float(np.median(levels[good if good.any() else known]))
    gains = np.divide(common, levels, np.ones(len(reports)), where=known)
    scale = f"each sensor is scaled to their median {name} ({in_decibels(common):.1f} {unit})"
    found = _keeping_every_group(reports, group_count, Gains((gains * good).tolist(), scale), gains)
    pairs = zip(reports, found.values, strict=True)
    if unused := [t.index for report, gain in pairs if not gain for t in report.sensors]:
        return found._replace(scale=f"{scale}, without {named('sensor', unused)}")
    return found


def evening_gains(
    reports: Sequence[Report], group_count: int, own: OwnSpectra, faults: Mapping[int, Fault]
) -> list[float] | None:
    """If one sender's noise drowns the others: gains that give each the floors' mean."""
    if len(own.spectra) > 1:
        least, levels = own.floor_range
        if least.max() <= UNEVEN * np.median(np.sort(levels)[:-1]):
            return None
    elif not any(fault.kind == TOO_LOUD for fault in faults.values()):
        return None
    gains = np.array(robust_gains(reports, group_count, own, {}).values)
    samples = _energies(reports)[1][gains > 0]
    return (gains * np.sum(samples / gains[gains > 0]) / samples.sum()).tolist()


def _keeping_every_group(
    reports: Sequence[Report], group_count: int, gains: Gains, otherwise: np.ndarray
) -> Gains:
    """`gains`, but `otherwise` for a sender that has counts which none of those in use has."""
    groups = tuple(range(group_count))
    covered = np.zeros((group_count, reports[0].counts.shape[1]), bool)
    for report, gain in zip(reports, gains.values, strict=True):
        if gain:
            covered[rows_of(report, groups)] |= report.counts > 0
    values, needed = list(gains.values), list[int]()
    for place, report in enumerate(reports):
        if not values[place] and report.counts[~covered[rows_of(report, groups)]].any():
            values[place] = float(otherwise[place])
            needed += [tally.index for tally in report.sensors]
    warning = (
        f"{named('sensor', needed)} cannot be left out: no sound sensor measures the same lags"
    )
    return Gains(values, gains.scale, (warning,) if needed else ())


def _energies(reports: Sequence[Report]) -> np.ndarray:
    """Each sender's energy, and its number of samples."""
    return np.array(
        [(sum(t.energy for t in r.sensors), sum(t.samples for t in r.sensors)) for r in reports]
    ).T
