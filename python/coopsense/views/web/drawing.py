# SPDX-License-Identifier: GPL-3.0-or-later
"""What the page's script draws, prepared as for the live view. Its layout may change."""

import io
from dataclasses import replace

import numpy as np

from ...core.spectrum import Spectrum
from ..colours import STATE_COLOURS
from ..columns import Columns
from ..feed import Frame
from ..levels import (
    Levels,
    band_edges,
    decibels,
    density_label,
    density_unit,
    frequency_axis,
    frequency_scale,
    levels,
    steady_range,
)
from ..link import channel_cells, link_lines
from ..readout import band_at, state_text
from ..sensors import chosen_sensor_text, sensor_health, sensor_summary, waiting_advice
from ..summary import band_lines, event_lines, spectrum_facts
from .documents import Document, Missing, numbers, sensor_entries, shown_spectrum

COLUMNS = 1024
Span = tuple[float, float]  # in Hz


def view_document(frame: Frame, span: Span) -> Document:
    sensors = frame.status.sensors if frame.status else ()
    summary = sensor_summary(frame.status, frame.spectrum).lines
    names = {f"{sensor.tally.index}: {sensor.name}" for sensor in sensors}
    return {
        "title": frame.settings.title or "Coopsense",
        "state": frame.state.value,
        "ended": frame.ended,
        "headline": frame.headline,
        "join": frame.settings.join,
        "warnings": list(filter(None, [waiting_advice(frame.status), *frame.warnings])),
        "summary": [line for line in summary if line not in names],  # each has a row here
        "sensors": [
            {key: entry[key] for key in ("index", "name", "state", "used", "reason")}
            | {"health": sensor_health(sensor).name.lower()}
            for sensor, entry in zip(sensors, sensor_entries(frame), strict=True)
        ],
        "bands": band_lines(frame, span),
        "band_unit": frame.spectrum and frequency_scale(frame.spectrum)[1],
        "events": event_lines(frame),
        "link": link_lines(frame),
        "map": bool(frame.spectrum and any(each.position for each in frame.spectrum.sensors)),
        "facts": spectrum_facts(frame),
        "plot": frame.spectrum
        and frame.levels
        and _plot(frame, frame.spectrum, frame.levels, span),
    }


def map_picture(frame: Frame) -> str:
    """The sensors, and where each occupied band's transmitter is, as SVG."""
    from ...location.bands import locate_bands
    from ..plots.map import bands_map

    spectrum, text = shown_spectrum(frame), io.StringIO()
    fixes = locate_bands(spectrum, frame.occupancy) if frame.occupancy else {}
    if (figure := bands_map(spectrum, fixes)) is None:
        raise Missing("no sensor has given its position")
    figure.savefig(text, format="svg")
    return text.getvalue()


def sensor_document(frame: Frame, index: int, span: Span) -> Document:
    frame = replace(frame, settings=replace(frame.settings, sensor=index))
    text = chosen_sensor_text(frame, sensor_summary(frame.status, frame.spectrum))
    document: Document = {"text": text or f"Sensor {index} has not been heard", "trace": None}
    if (own := frame.sensor_spectrum) and frame.levels:
        shown = levels(own, frame.settings.offset_db)
        columns = _columns(own, span)
        document["trace"] = _trace(columns, shown)
        document["readings"] = _readings(shown, columns.peak_bins(frame.levels.trace))
        document["range"] = steady_range(shown.trace, None)
    return document


def _columns(spectrum: Spectrum, span: Span) -> Columns:
    scale = frequency_scale(spectrum)[0]
    return Columns(spectrum, COLUMNS, (span[0] / scale, span[1] / scale))


def _trace(columns: Columns, shown: Levels) -> Document:
    x, estimate, upper_limit = columns.trace(shown)
    return {"x": numbers(x, 9), "estimate": numbers(estimate, 2), "limit": numbers(upper_limit, 2)}


def _readings(shown: Levels, bins: np.ndarray) -> Document:
    return {name: numbers(values[bins], 2) for name, values in vars(shown).items()}


def _plot(frame: Frame, spectrum: Spectrum, shown: Levels, span: Span) -> Document:
    settings, columns = frame.settings, _columns(spectrum, span)
    scale, label = frequency_axis(spectrum)
    peaks = columns.peak_bins(shown.trace)
    plot = {
        "scale": scale,
        "x_label": label,
        "x_unit": frequency_scale(spectrum)[1],
        "y_unit": density_unit(spectrum, settings.calibrated),
        "bin_width": spectrum.bin_width / scale,
        "y_label": density_label(spectrum, settings.calibrated),
        "x_range": [hz / scale for hz in band_edges(spectrum, settings.crop)],
        "y_range": settings.y_range or steady_range(np.fmax(shown.trace, shown.high), None),
        "detailed": len(spectrum.psd) <= COLUMNS,  # otherwise zooming brings more detail
        "trace": _trace(columns, shown),
        "centres": numbers(columns.centres, 9),
        "peaks": numbers(spectrum.frequencies[peaks] / scale, 9),
        "readings": _readings(shown, peaks),
        "low": numbers(columns.lowest(shown.low), 2),
        "high": numbers(columns.highest(shown.high), 2),
        "unmeasured": np.transpose(columns.spans(np.isnan(spectrum.psd))).tolist(),
        "channels": channel_cells(frame, span),
        "waterfall": settings.waterfall,
    }
    if (occupancy := frame.occupancy) and len(occupancy.threshold) == len(spectrum.psd):
        threshold = decibels(occupancy.threshold) + settings.offset_db
        plot["threshold"] = numbers(columns.highest(threshold), 2)
        plot["colours"] = STATE_COLOURS
        pointed = [band_at(occupancy, hz) for hz in spectrum.frequencies[peaks].tolist()]
        plot["states"] = list(map(state_text, pointed))
        for state in ("occupied", "unknown"):
            plot[state] = np.transpose(columns.state_spans(occupancy, state)).tolist()
    return plot
