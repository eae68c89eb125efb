# SPDX-License-Identifier: GPL-3.0-or-later
"""What is drawn inside the spectrum plot."""

from typing import Any

import numpy as np

from ...core.spectrum import Spectrum
from ..colours import STATE_COLOURS
from ..columns import Columns
from ..feed import Frame, State
from ..levels import Levels, decibels, levels, reference_name
from ..settings import FAR_DB
from . import style
from .items import Bars
from .style import pg

REFERENCE_DEPTH_DB = 15  # how far below the estimate a reference may stretch the axis
NOTHING = np.zeros(0)


class TwoStyleLine:
    """One continuous line: solid through the estimates, and dotted through the upper limits."""

    def __init__(self) -> None:
        self.estimate, self.limits = pg.PlotCurveItem(), pg.PlotCurveItem()

    def draw(self, columns: Columns, shown: Levels, colour: str, limit_colour: str) -> np.ndarray:
        trace = columns.trace(shown)
        # Dots on a line that crosses itself in every column would not show, and are slow.
        dots = None if columns.merged else [2, 2]
        self.estimate.setPen(colour)
        self.limits.setPen(pg.mkPen(limit_colour, dash=dots))
        for curve, y in ((self.estimate, trace.estimate), (self.limits, trace.upper_limit)):
            curve.setData(trace.x, y, connect="finite", antialias=not columns.merged)
            curve.setVisible(bool(np.isfinite(y).any()))
        return np.fmax(trace.estimate, trace.upper_limit)

    def hide(self) -> None:
        self.estimate.hide()
        self.limits.hide()


class Traces:
    """`legend` names what the last `draw` showed, as (symbol, colour, name)."""

    def __init__(self, box: Any) -> None:
        self._box, self._scale = box, 1.0
        self.legend: list[tuple[str, str, str]] = []
        self.unmeasured, self.bands, self.below_limits, self.error_band = (Bars() for _ in range(4))
        self.unknown = Bars()
        self.pool, self.sensor = TwoStyleLine(), TwoStyleLine()
        self.threshold = pg.PlotCurveItem(pen=style.translucent(style.BAD, 170))
        self.max_hold = pg.PlotCurveItem(pen=style.HOLD)
        self.min_hold = pg.PlotCurveItem(pen=style.MIN_HOLD)
        self.reference = pg.PlotCurveItem()
        self._items = [
            self.unknown,
            self.unmeasured,
            self.bands,
            self.below_limits,
            self.error_band,
        ]
        self._items += [self.threshold, self.reference, self.max_hold, self.min_hold]
        self._items += [self.sensor.limits, self.sensor.estimate]
        self._items += [self.pool.limits, self.pool.estimate]
        for item in self._items:
            box.addItem(item, ignoreBounds=True)

    def draw(self, frame: Frame, spectrum: Spectrum, scale: float) -> np.ndarray:
        """Returns the levels that the axis should hold."""
        self._scale, self.legend = scale, []
        for item in self._items:
            item.setOpacity(0.5 if frame.state is State.STALE else 1)
        columns = self._columns(spectrum)
        heights = np.concatenate(
            [
                *self._draw_estimate(frame, columns),
                self._draw_sensor(frame),
                *self._draw_holds(frame, columns),
                self._draw_occupancy(frame, spectrum, columns),
            ]
        )
        gaps = columns.spans(np.isnan(spectrum.psd))
        self.unmeasured.set_bars(style.translucent(style.ABSENT, 255), *gaps, -FAR_DB, FAR_DB)
        if len(gaps[0]):
            self.legend.append(("█", style.ABSENT, "Not measured"))
        deepest = np.fmin.reduce(heights) - REFERENCE_DEPTH_DB
        reference = self._draw_reference(frame)
        return np.concatenate([heights, np.fmax(reference, deepest)[np.isfinite(reference)]])

    def peak_near(self, frame: Frame, x: float) -> float:
        """The frequency of the highest bin in the column of pixels at `x`."""
        assert frame.spectrum and frame.levels
        columns = self._columns(frame.spectrum)
        column = np.abs(columns.centres - x).argmin()
        return float(frame.spectrum.frequencies[columns.peak_bins(frame.levels.trace)[column]])

    def _columns(self, spectrum: Spectrum) -> Columns:
        pixels = max(int(self._box.width()), 16)
        return Columns(spectrum, pixels, self._box.viewRange()[0], self._scale)

    def _draw_estimate(self, frame: Frame, columns: Columns) -> list[np.ndarray]:
        shown, shaded = frame.levels, frame.settings.error_band
        assert shown
        colour = style.DIM if frame.state is State.STALE else style.ESTIMATE
        heights = [self.pool.draw(columns, shown, colour, style.LIMIT)]
        self.legend.append(("━", colour, "Estimate"))
        self.error_band.setVisible(shaded)
        self.below_limits.setVisible(shaded)
        if shaded:
            sides = columns.edges[:-1], columns.edges[1:]
            low, high = columns.lowest(shown.low), columns.highest(shown.high)
            self.error_band.set_bars(style.translucent(colour, 70), *sides, low, high)
            limits = columns.highest(shown.upper_limit)
            self.below_limits.set_bars(style.translucent(style.LIMIT, 34), *sides, -FAR_DB, limits)
            self.legend.append(("█", style.INTERVAL, "95% interval"))
            heights.append(high)
        if self.pool.limits.isVisible():
            self.legend.append(("┅", style.LIMIT, "Upper limit (no signal found)"))
        return heights

    def _draw_sensor(self, frame: Frame) -> np.ndarray:
        if (own := frame.sensor_spectrum) is None:
            self.sensor.hide()
            return NOTHING
        self.legend.append(("━", style.SENSOR, f"Sensor {frame.settings.sensor}"))
        shown = levels(own, frame.settings.offset_db)
        return self.sensor.draw(self._columns(own), shown, style.SENSOR, style.SENSOR)

    def _draw_holds(self, frame: Frame, columns: Columns) -> list[np.ndarray]:
        heights, settings = [], frame.settings
        for curve, hold, wanted, key in (
            (self.max_hold, frame.max_hold, settings.max_hold, (style.HOLD, "Max hold")),
            (self.min_hold, frame.min_hold, settings.min_hold, (style.MIN_HOLD, "Min hold")),
        ):
            curve.setVisible(wanted and hold is not None)
            if wanted and hold is not None:
                heights.append(_line(curve, columns, hold + settings.offset_db))
                self.legend.append(("━", *key))
        return heights

    def _draw_occupancy(self, frame: Frame, spectrum: Spectrum, columns: Columns) -> np.ndarray:
        occupancy = frame.occupancy
        same_bins = occupancy is not None and occupancy.threshold.shape == spectrum.psd.shape
        self.bands.setVisible(occupancy is not None)
        self.unknown.setVisible(occupancy is not None)
        self.threshold.setVisible(same_bins)
        if occupancy is None:
            return NOTHING
        for bars, state in ((self.bands, "occupied"), (self.unknown, "unknown")):
            shade = style.translucent(STATE_COLOURS[state], 90)
            bars.set_bars(shade, *columns.state_spans(occupancy, state), -FAR_DB, FAR_DB)
            self.legend.append(("█", STATE_COLOURS[state], state.capitalize()))
        self.legend.append(("□", style.DIM, "Free"))
        if not same_bins:
            return NOTHING
        self.legend.append(("━", style.BAD, "Threshold"))
        threshold = decibels(occupancy.threshold) + frame.settings.offset_db
        return _line(self.threshold, columns, threshold)

    def _draw_reference(self, frame: Frame) -> np.ndarray:
        self.reference.setVisible(frame.reference is not None)
        if (reference := frame.reference) is None:
            return NOTHING
        columns = self._columns(reference)
        # Wide, to show from under the estimate. A wide line of many points is slow.
        self.reference.setPen(style.REFERENCE, width=1 if columns.merged else 2)
        self.legend.append(("━", style.REFERENCE, reference_name(reference)))
        return _line(self.reference, columns, decibels(reference.psd) + frame.settings.offset_db)


def _line(curve: Any, columns: Columns, values: np.ndarray) -> np.ndarray:
    x, y = columns.outline(values)
    curve.setData(x, y, connect="finite", antialias=not columns.merged)
    return y
