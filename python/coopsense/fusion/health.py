# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the sensors that are faulty, from what they have measured."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.fault import Fault
from ..core.report import Report
from ..core.spectrum import Spectrum
from ..core.text import hertz, named
from . import faults
from .own_spectra import OwnSpectra
from .tuning_errors import tuning_errors

# Clipping this share of a Gaussian signal's samples makes distortion about 30 dB below it.
MOST_CLIPPED = 0.01
# In a sweep, clipping is estimated from a few hundred samples of a visit, which cannot show less.
MOST_CLIPPED_IN_A_VISIT = 0.05
# In dB over the median of the others. Gains that are 20 dB apart are ordinary. Among many
# sensors that are alike, less stands out: 12 dB, and more by their median deviation.
TOO_LOUD, TOO_LOUD_AMONG_EQUALS, DEVIATIONS, MANY = 23.0, 12.0, 5.0, 8
MOST_BANDS_NAMED = 4


class Health(NamedTuple):
    faults: dict[int, Fault]
    tuning_errors: dict[int, float]
    warnings: tuple[str, ...]  # trouble that cannot be laid on one sensor


def check_health(reports: Sequence[Report], own: OwnSpectra, stuck: Mapping[int, str]) -> Health:
    """`reports` are each sender's total. A sensor gets one fault, the gravest."""
    sensors = {sensor.index: sensor for report in reports for sensor in report.sensors}
    found = {i: faults.stuck(sensors[i], evidence) for i, evidence in stuck.items() if i in sensors}
    most_clipped = MOST_CLIPPED_IN_A_VISIT if reports[0].sweep else MOST_CLIPPED
    for index, sensor in sensors.items():
        if sensor.clipped > most_clipped * sensor.samples:
            found.setdefault(index, faults.saturated(sensor, sensor.clipped / sensor.samples))
    for index, level, decibels in list(_too_loud(reports, own, found)):
        found.setdefault(index, faults.too_loud(sensors[index], level, decibels))

    errors = _tuning_errors(own, {i for i in own.indices if i is not None and i not in stuck})
    off = {index: error for index, error in errors.items() if abs(error) > own.spectra[0].bin_width}
    if off and len(errors) == 2:
        text = faults.tuned_apart(list(off), 2 * max(off.values()), reports[0].tuning)
        return Health(found, errors, (text,))
    for index, error in off.items():
        fault = faults.off_frequency(sensors[index], error, reports[0].tuning)
        found.setdefault(index, fault)
    return Health(found, errors, ())


def heard_only_by(departed: Collection[int], own: OwnSpectra) -> tuple[str, ...]:
    """A warning, if the average shows bands that none of the remaining sensors hears."""
    gone = own.rows(departed)
    if not 0 < len(gone) < len(own.spectra):
        return ()
    heard = own.noise.values > own.thresholds
    only = heard[gone] & ~np.delete(heard, gone, axis=0).any(axis=0)
    edges = np.flatnonzero(np.diff(only.any(axis=0), prepend=False, append=False)).reshape(-1, 2)
    # The bins at the edge of a band that others hear too do not make a band of their own.
    others = np.pad(np.delete(heard, gone, axis=0).any(axis=0), 1)
    bands = [(first, end) for first, end in edges if not (others[first] or others[end + 1])]
    if not bands:
        return ()
    rows = [
        row for row, bins in zip(gone, only, strict=True) if any(bins[a:b].any() for a, b in bands)
    ]
    who = [own.spectra[row].sensors[0] for row in rows]
    label = who[0].label if len(who) == 1 else named("sensor", (each.index for each in who))
    listed = [_band_text(own.spectra[0], *band) for band in bands[:MOST_BANDS_NAMED]]
    return (
        f"only {label}, now gone, heard {', '.join(listed)}"
        f"{' and more' * (len(bands) > MOST_BANDS_NAMED)}, so that may be out of date. "
        "Average over recent signal only",
    )


def _band_text(spectrum: Spectrum, first: int, end: int) -> str:
    low, high = spectrum.frequencies[[first, end - 1]] + [-0.5, 0.5] * np.array(spectrum.bin_width)
    return (
        f"{hertz(low, 7)} to {hertz(high, 7)}"
        if spectrum.rate_known
        else f"{low:.3f} to {high:.3f}"
    )


def _too_loud(
    reports: Sequence[Report], own: OwnSpectra, faulty: Collection[int]
) -> Iterator[tuple[int, str, float]]:
    """Each such sensor, the level that shows it, and its excess in dB.

    Floors are compared where they are known, since a user that it alone hears raises its power.
    """
    floors = {}
    if own.spectra:
        ranges = zip(own.indices, *own.floor_range, strict=True)
        floors = {i: (least, floor) for i, least, floor in ranges if i is not None}
    powers = {tally.index: (tally.power, tally.power) for r in reports for tally in r.sensors}
    for level, ranges_by_index in ("noise floor", floors), ("power", powers):
        if level == "power" and len(floors) == len(powers):
            return
        usable = {i: pair for i, pair in ranges_by_index.items() if i not in faulty and pair[1] > 0}
        for index, decibels, limit in _excesses(usable):
            if level == "noise floor" or (
                index not in floors and decibels + _whiteness(reports, index) > limit
            ):
                yield index, level, decibels


def _excesses(levels: Mapping[int, tuple[float, float]]) -> Iterator[tuple[int, float, float]]:
    """Each sensor whose least level is far above the others', its excess in dB, and the limit."""
    if len(levels) < 2:
        return
    least, taken = np.array(list(levels.values())).T
    decibels = 10 * np.log10(taken)
    # For a sensor in the louder half, this is the median of all the others.
    typical = np.median(np.sort(decibels)[:-1])
    limit = TOO_LOUD
    if len(levels) >= MANY:
        deviation = np.median(np.abs(decibels - typical))
        limit = min(limit, TOO_LOUD_AMONG_EQUALS + DEVIATIONS * deviation)
    for index, lowest, level in zip(levels, least, decibels, strict=True):
        if lowest > 10 ** ((typical + limit) / 10):
            yield index, float(level - typical), limit


def _whiteness(reports: Sequence[Report], index: int) -> float:
    """In dB, the most of a sensor's power that can be white noise. 0 if that is not known.

    White noise adds its power to every eigenvalue of the covariance of a block's samples.
    """
    for report in reports:
        if [tally.index for tally in report.sensors] == [index] and not report.holds_periodograms:
            covariance = report.sums[report.counts[:, 0].argmax(), 0]
            kept = covariance.diagonal().real > 0
            if kept.any():
                values = np.linalg.eigvalsh(covariance[np.ix_(kept, kept)])
                return float(10 * np.log10(max(values[0] / values.mean(), np.finfo(float).eps)))
    return 0.0


def _tuning_errors(own: OwnSpectra, indices: Collection[int]) -> dict[int, float]:
    if len(rows := own.rows(indices)) < 2:
        return {}
    levels = np.median(own.thresholds[rows], axis=1)
    errors = tuning_errors(own.spectra[0], own.noise.values[rows], levels).tolist()
    pairs = zip((own.indices[row] for row in rows), errors, strict=True)
    return {index: error for index, error in pairs if index is not None and not np.isnan(error)}
