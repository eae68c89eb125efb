# SPDX-License-Identifier: GPL-3.0-or-later
"""The routes under /api/v1, as JSON can hold them. docs/web.md is their specification."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.report import sensor_name
from ...core.spectrum import Spectrum
from ...core.status import SensorStatus, Status
from ...files.spectrum_fields import flatten
from ..feed import Frame
from ..levels import band_edges, bins_between, density_unit, pooled
from ..sensors import sensor_state

Document = dict[str, Any]

WATERFALL_ROWS, WATERFALL_COLUMNS = 100, 512
TOO_WEAK_DB = -999.0  # stands for a bin that cannot be told from zero


class Missing(LookupError):
    """There is no such thing at present. The text says why."""


def numbers(values: np.ndarray, places: int | None = None) -> list:
    """JSON has no NaN and no infinity, so those become None."""
    values = np.asarray(values, float)
    listed = (values if places is None else values.round(places)).astype(object)
    listed[~np.isfinite(values)] = None
    return listed.tolist()


def number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def status_document(frame: Frame) -> Document:
    status = frame.status
    return {
        "title": frame.settings.title,
        "state": frame.state.value.lower(),
        "headline": frame.headline,
        "warnings": frame.warnings,
        "plan": str(status.plan) if status else None,
        "averaging": frame.averaging,
        "waiting_for": status.waiting_for if status else (),
        "lost": status.lost if status else None,
        "discarded": status.discarded if status else None,
        "refused": status.refused if status else {},
        "sensors": sensor_entries(frame),
    }


def sensor_entries(frame: Frame) -> list[Document]:
    if (status := frame.status) is None:
        return []
    used = {tally.index for tally in frame.spectrum.sensors} if frame.spectrum else set()
    return [
        {
            "index": sensor.tally.index,
            "name": sensor.name,
            "state": sensor_state(sensor),
            "used": sensor.tally.index in used,
            "reason": _reason(sensor, status, sensor.tally.index in used),
            "age": round(sensor.age, 3),
            "power": number(sensor.power),
            **sensor.tuning._asdict(),
            "tuning_error": number(sensor.tuning_error),
            "reports": sensor.tally.reports,
            "lost": sensor.tally.lost,
            "breaks": sensor.tally.breaks,
        }
        for sensor in status.sensors
    ]


def spectrum_document(frame: Frame, index: int | None = None) -> Document:
    """The fused spectrum, or that of sensor `index`."""
    spectrum = shown_spectrum(frame)
    if index is not None:
        if index not in spectrum.by_sensor:
            raise Missing(f"sensor {index} has no spectrum of its own at present")
        spectrum = spectrum.by_sensor[index]
    settings, columns = flatten(replace(spectrum.with_own_spectra({}), slices=()))
    return (
        {"state": frame.state.value.lower(), "frequencies": numbers(spectrum.frequencies)}
        | {
            key: number(value) if isinstance(value, float) else value
            for key, value in settings.items()
        }
        | {name: numbers(column) for name, column in columns.items()}
        | {
            "sensors": [sensor.index for sensor in spectrum.sensors],
            "records": settings["sensors"],
            "parts": [part._asdict() | {"age": number(part.age)} for part in spectrum.parts],
        }
    )


def bands_document(frame: Frame) -> Document:
    if (occupancy := frame.occupancy) is None:
        raise Missing("there are no bands: they need a spectrum, and --detect or a detector block")
    return {
        "state": frame.state.value.lower(),
        "false_alarm": occupancy.detector.false_alarm,
        "noise_floor": number(occupancy.noise_floor),
        "listened": occupancy.listened,
        "interval": occupancy.interval._asdict(),
        "threshold": numbers(occupancy.threshold),
        "bands": list(map(vars, occupancy.bands)),
        "channels": list(map(vars, occupancy.channels)),
    }


def events_document(frame: Frame) -> Document:
    return {"events": [vars(each) | {"interval": each.interval._asdict()} for each in frame.events]}


def waterfall_document(frame: Frame, span: tuple[float, float] = (-np.inf, np.inf)) -> Document:
    """Of the part of the band within `span`, in Hz."""
    spectrum, settings = shown_spectrum(frame), frame.settings
    if (rows := frame.waterfall) is None:
        raise Missing("the waterfall is turned off")
    (low, high), bins = band_edges(spectrum), bins_between(spectrum, *span)
    columns, count = rows.shape[1], len(spectrum.psd)
    first, end = bins.start * columns // count, math.ceil(bins.stop * columns / count)
    rows = pooled(pooled(rows[:, first:end], WATERFALL_COLUMNS).T, WATERFALL_ROWS).T
    return {
        "low": low + (high - low) * first / columns,
        "high": low + (high - low) * end / columns,
        "seconds": settings.history,
        "unit": density_unit(spectrum, settings.calibrated),
        "rows": numbers(np.maximum(rows + settings.offset_db, TOO_WEAK_DB), 1),
    }


def shown_spectrum(frame: Frame) -> Spectrum:
    if frame.spectrum is None:
        raise Missing(f"there is no spectrum yet: {frame.headline}")
    return frame.spectrum


def _reason(sensor: SensorStatus, status: Status, used: bool) -> str:
    """What its owner should know: what is wrong with it, or why it is not in the spectrum."""
    reasons = [sensor.fault.text] if sensor.fault else []
    if sensor_name(sensor.tally.index) in status.clashes:
        reasons.append("another sensor has the same index: give each its own")
    if sensor.fault:
        return ". ".join(reasons)
    if not sensor.in_tune:
        reasons.append(f"it is on {sensor.tuning}, and the spectrum is of {status.tuning}")
        if status.tuning and sensor.tuning.matches(status.tuning):
            reasons[-1] = "its number of bins is not that of the spectrum"
    elif sensor.finished:
        reasons.append("its input has ended")
    elif not sensor.alive:
        reasons.append(f"nothing has come from it for {sensor.age:.0f} s")
    elif not used and not reasons:
        reasons.append("its reports are not in a spectrum yet" if status.ready else str(status))
    return ". ".join(reasons)
