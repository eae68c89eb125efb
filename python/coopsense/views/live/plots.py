# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum and the waterfall, on one frequency axis."""

from typing import Any

import numpy as np
from PyQt5 import QtCore

from ...core.spectrum import Spectrum
from ..feed import Frame, State
from ..levels import band_edges, density_label, density_unit, frequency_axis, steady_range
from ..link import channel_cells
from ..readout import cursor_text
from ..sensors import waiting_advice
from . import style
from .items import Axis, Strip, ZoomBox
from .marks import Marks
from .style import pg
from .traces import Traces
from .waterfall import ColourKey, Waterfall

AXIS_WIDTH = 54


class Plots(pg.GraphicsLayoutWidget):
    """`pointer_hz` is the frequency under the mouse, or None."""

    pointer_moved = QtCore.pyqtSignal()
    zoomed = QtCore.pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setBackground(style.BACKGROUND)
        self.setMinimumSize(240, 150)
        self.ci.setContentsMargins(0, 8, 6, 0)
        self.ci.setSpacing(8)
        self.pointer_hz: float | None = None
        self.y_range: tuple[float, float] | None = None
        self.spectrum_plot, self.waterfall_plot = self._new_plot(), self._new_plot()
        self.ci.addItem(self.spectrum_plot, 0, 0)
        self.ci.layout.setRowStretchFactor(0, 5)
        self.spectrum_plot.showGrid(x=True, y=True, alpha=0.2)
        self.traces = Traces(self.spectrum_plot.vb)
        self.waterfall_shown = False
        self.marks = Marks(self.spectrum_plot.vb)
        self.strip = Strip(self.spectrum_plot.vb)
        self.image = Waterfall(self.waterfall_plot.vb)
        self.waterfall_plot.getAxis("left").name_as("Age (s)")
        self.key = ColourKey(self.spectrum_plot)
        self.key.hide()
        self._cursors = [self._new_cursor(p) for p in (self.spectrum_plot, self.waterfall_plot)]
        self.notice = style.plain_label("notice", wrap=True)
        self.notice.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
        self.notice.setAttribute(QtCore.Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.notice.setParent(self)
        self._scale = 1.0
        self._edges: tuple[float, float] | None = None
        self._level_basis: Any = None
        self._levels_by_hand = False
        self.scene().sigMouseMoved.connect(self._on_mouse)
        self.spectrum_plot.vb.sigRangeChangedManually.connect(self._on_zoom)
        self.spectrum_plot.vb.sigResized.connect(self._place_notice)
        self.spectrum_plot.vb.sigXRangeChanged.connect(self._follow_spectrum_plot)
        self.waterfall_plot.vb.sigRangeChangedManually.connect(self._on_waterfall_zoom)
        for plot in (self.spectrum_plot, self.waterfall_plot):
            plot.vb.clicked.connect(self.marks.place)
            plot.vb.band_dragged.connect(self.marks.select)

    def draw(self, frame: Frame) -> None:
        spectrum, settings = frame.spectrum, frame.settings
        self._show_waterfall(settings.waterfall and spectrum is not None)
        self._name_axes(frame)
        if spectrum is None:
            headline = frame.headline[:1].upper() + frame.headline[1:]
            self.notice.setText(f"{headline}\n\n{waiting_advice(frame.status)}".strip())
            self.notice.show()
            return
        self.notice.setText("STALE")
        self.notice.setVisible(frame.state is State.STALE)
        self._follow_band(spectrum, settings.crop)
        heights = self.traces.draw(frame, spectrum, self._scale)
        self._follow_levels(frame, heights)
        self.marks.draw(frame, self._scale)
        self.strip.set_cells(channel_cells(frame, self.span), self.span)
        if self.waterfall_shown:
            colours = settings.color_range or self.spectrum_plot.vb.viewRange()[1]
            self.key.show_range(*colours)
            self.image.draw(frame, self._scale, *colours)

    @property
    def span(self) -> tuple[float, float]:
        """What is in view, in Hz."""
        low, high = self.spectrum_plot.vb.viewRange()[0]
        return low * self._scale, high * self._scale

    def pointed_text(self, frame: Frame) -> str:
        if self.pointer_hz is None or frame.spectrum is None:
            return ""
        return cursor_text(frame, self.traces.peak_near(frame, self.pointer_hz / self._scale))

    def fit(self) -> None:
        """Undo all zooming."""
        self._edges = self._level_basis = None
        self.zoomed.emit()

    def leaveEvent(self, event: QtCore.QEvent) -> None:
        super().leaveEvent(event)
        self._point_at(None)

    def _new_plot(self) -> Any:
        axes = {side: Axis(side) for side in ("left", "bottom")}
        plot = pg.PlotItem(viewBox=ZoomBox(), axisItems=axes, enableMenu=False)
        plot.hideButtons()
        plot.layout.setColumnFixedWidth(2, 14)  # the last number, and the key to the colours
        axes["left"].setWidth(AXIS_WIDTH)
        plot.vb.double_clicked.connect(self.fit)
        return plot

    def _new_cursor(self, plot: Any) -> Any:
        line = pg.InfiniteLine(pen=style.translucent(style.TEXT, 120))
        line.hide()
        plot.vb.addItem(line, ignoreBounds=True)
        return line

    def _show_waterfall(self, wanted: bool) -> None:
        if wanted == self.waterfall_shown:
            return
        self.waterfall_shown = wanted
        if wanted:
            self.ci.addItem(self.waterfall_plot, 1, 0)
        else:
            self.ci.removeItem(self.waterfall_plot)
        self.ci.layout.setRowStretchFactor(1, 3 if wanted else 0)
        self.spectrum_plot.getAxis("bottom").showLabel(not wanted)
        self.key.setVisible(wanted)

    def _name_axes(self, frame: Frame) -> None:
        spectrum = frame.spectrum
        self._scale, label = frequency_axis(spectrum) if spectrum else (1.0, "Frequency")
        lowest = self.waterfall_plot if self.waterfall_shown else self.spectrum_plot
        lowest.getAxis("bottom").name_as(label)
        level_label = density_label(spectrum, frame.settings.calibrated)
        if self.spectrum_plot.vb.height() < 7 * len(level_label):
            level_label = density_unit(spectrum, frame.settings.calibrated)
        self.spectrum_plot.getAxis("left").name_as(level_label)
        for side in ("left", "bottom"):
            self.spectrum_plot.getAxis(side).show_ticks(spectrum is not None)

    def _follow_band(self, spectrum: Spectrum, crop: float) -> None:
        low, high = (edge / self._scale for edge in band_edges(spectrum, crop))
        if (low, high) == self._edges:
            return
        self._edges = low, high
        narrowest = min(4 * spectrum.bin_width / self._scale, high - low)
        for plot in (self.waterfall_plot, self.spectrum_plot):
            plot.vb.setLimits(xMin=low, xMax=high, minXRange=narrowest, maxXRange=high - low)
            plot.vb.setXRange(low, high, padding=0)

    def _follow_levels(self, frame: Frame, heights: np.ndarray) -> None:
        basis = frame.settings.y_range, frame.settings.calibration_db
        if basis != self._level_basis:
            self._level_basis, self._levels_by_hand, self.y_range = basis, False, None
        wanted = frame.settings.y_range or steady_range(heights, self.y_range) or (-140.0, -40.0)
        if wanted != self.y_range and not self._levels_by_hand:
            self.y_range = wanted
            self.spectrum_plot.vb.setYRange(*wanted, padding=0)

    def _place_notice(self) -> None:
        box = self.spectrum_plot.vb
        self.notice.setGeometry(self.mapFromScene(box.sceneBoundingRect()).boundingRect())

    def _follow_spectrum_plot(self) -> None:
        self.waterfall_plot.vb.setXRange(*self.spectrum_plot.vb.viewRange()[0], padding=0)

    def _on_waterfall_zoom(self) -> None:
        self.spectrum_plot.vb.setXRange(*self.waterfall_plot.vb.viewRange()[0], padding=0)
        self.zoomed.emit()

    def _on_zoom(self) -> None:
        self._levels_by_hand = tuple(self.spectrum_plot.vb.viewRange()[1]) != self.y_range
        self.zoomed.emit()

    def _on_mouse(self, position: QtCore.QPointF) -> None:
        plots = [self.spectrum_plot] + [self.waterfall_plot] * self.waterfall_shown
        inside = self._edges and any(p.vb.sceneBoundingRect().contains(position) for p in plots)
        self._point_at(self.spectrum_plot.vb.mapSceneToView(position).x() if inside else None)

    def _point_at(self, x: float | None) -> None:
        self.pointer_hz = None if x is None else x * self._scale
        for line in self._cursors:
            line.setVisible(x is not None)
            line.setPos(x or 0)
        self.pointer_moved.emit()
