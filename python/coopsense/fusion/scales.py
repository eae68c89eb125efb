# SPDX-License-Identifier: GPL-3.0-or-later
"""From full scale to dBm, where every sensor has a scale.

Reports are first put on one sensor's scale at the centre frequency, so that they can be pooled.
The spectrum is then converted bin by bin. That is exact for one sensor, and for several whose
tables have one shape across the span. Otherwise it takes their mean shape.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.place import milliwatts
from ..core.report import Report, ReportSum
from ..core.spectrum import Spectrum

DBM, DBFS = "dBm", "dBFS"


def full_scale(report: Report) -> float:
    """In mW. 0 if it is not known, as when sensors of different scales have been merged."""
    scale, *others = {sensor.scale for sensor in report.sensors}
    return float(milliwatts(scale, report.center_freq)) if scale and not others else 0.0


def common_scale(reports: Sequence[Report]) -> float:
    """The mW at full scale to put them all on, or 0 if some have no scale."""
    return full_scale(reports[0]) if all(map(full_scale, reports)) else 0.0


def on_scale(report: Report, common: float) -> Report:
    if not common or (gain := full_scale(report) / common) == 1:
        return report
    total = ReportSum(report, report.groups, complex if report.batches else None)
    total.add(report, gain)
    return replace(report, sums=total.sums, batches=total.batches, sensors=total.report().sensors)


def in_dbm(spectrum: Spectrum, common: float, like: Spectrum | None = None) -> Spectrum:
    """The spectrum of reports that were put `on_scale`. A reference has the sensors of `like`."""
    if not common:
        return spectrum
    sensors, shapes = [], []
    for sensor in (like or spectrum).sensors:
        own = milliwatts(sensor.scale, spectrum.center_freq)
        shapes.append(milliwatts(sensor.scale, spectrum.frequencies) / own)
        sensors.append(sensor._replace(energy=sensor.energy * common / own))
    own_spectra = {index: in_dbm(each, common) for index, each in spectrum.by_sensor.items()}
    converted = _times(spectrum, common * np.mean(shapes, axis=0), DBM)
    slices = tuple(in_dbm(each, common) for each in spectrum.slices)
    converted = replace(converted, sensors=() if like else tuple(sensors), slices=slices)
    return converted.with_own_spectra(own_spectra) if own_spectra else converted


def in_dbfs(spectrum: Spectrum) -> Spectrum:
    """For a tuning of a panorama in which another tuning's sensor has no scale."""
    if spectrum.unit == DBFS:
        return spectrum
    curves = [milliwatts(sensor.scale, spectrum.frequencies) for sensor in spectrum.sensors]
    return _times(spectrum, 1 / np.mean(curves, axis=0), DBFS)


def _times(spectrum: Spectrum, factors: np.ndarray, unit: str) -> Spectrum:
    arrays = {name: array * factors for name, array in spectrum.errors.arrays.items()}
    psd, stderr = spectrum.psd * factors, spectrum.stderr * factors
    errors = replace(spectrum.errors, **arrays)
    return replace(spectrum, psd=psd, stderr=stderr, errors=errors, unit=unit)
