# SPDX-License-Identifier: GPL-3.0-or-later
"""The markers and the selected band, on the spectrum plot."""

from dataclasses import replace
from typing import Any

import numpy as np
from PyQt5 import QtCore

from ..feed import Frame
from ..levels import bin_at
from ..markers import Markers, peak
from . import style
from .style import pg


class Marks(QtCore.QObject):
    """`markers` is where they are. `moved` asks for them to be drawn again."""

    moved = QtCore.pyqtSignal()

    def __init__(self, box: Any) -> None:
        super().__init__()
        self.markers = Markers()
        self._box, self._scale = box, 1.0
        self._frame: Frame | None = None
        self.points = pg.ScatterPlotItem(symbol="d", size=11, pen=style.MARKER)
        self.region = pg.LinearRegionItem(
            brush=style.translucent(style.MARKER, 22),
            hoverBrush=style.translucent(style.MARKER, 34),
            pen=style.DIM,
            hoverPen=style.MARKER,
        )
        self.region.sigRegionChanged.connect(lambda: self.select(*self.region.getRegion()))
        for item in (self.region, self.points):
            item.hide()
            box.addItem(item, ignoreBounds=True)
        self.points.setAcceptedMouseButtons(QtCore.Qt.MouseButton.NoButton)

    def draw(self, frame: Frame, scale: float) -> None:
        spectrum, shown = frame.spectrum, frame.levels
        assert spectrum and shown
        self._frame, self._scale = frame, scale
        self.markers = markers = self.markers.within(spectrum)
        spots = []
        for hz, brush in ((markers.origin, None), (markers.marker, style.MARKER)):
            if hz is not None:
                at = bin_at(spectrum, hz)
                level = np.nan_to_num(shown.trace[at], nan=self._box.viewRange()[1][0])
                place = spectrum.frequencies[at] / scale, float(level)
                spots.append({"pos": place, "brush": pg.mkBrush(brush)})
        self.points.setVisible(bool(spots))
        if spots:
            self.points.setData(spots)
        self.region.setVisible(markers.band is not None)
        if markers.band:
            with QtCore.QSignalBlocker(self.region):
                self.region.setRegion([hz / scale for hz in markers.band])

    def place(self, x: float) -> None:
        self._move(marker=x * self._scale)

    def select(self, left: float, right: float) -> None:
        self._move(band=(left * self._scale, right * self._scale))

    def find_peak(self) -> None:
        self._search(None)

    def find_next_peak(self) -> None:
        self._search(self.markers.marker)

    def toggle_delta(self) -> None:
        if self.markers.marker is None:
            self.find_peak()
        self._move(origin=self.markers.marker if self.markers.origin is None else None)

    def toggle_band(self) -> None:
        """A new band is the middle third of what is in view."""
        if self.markers.band:
            self._move(band=None)
        elif self._frame:
            left, right = self._box.viewRange()[0]
            self.select((2 * left + right) / 3, (left + 2 * right) / 3)

    def remove(self) -> None:
        self._move(marker=None, origin=None, band=None)

    def _search(self, after: float | None) -> None:
        low, high = (x * self._scale for x in self._box.viewRange()[0])
        if self._frame and (found := peak(self._frame, (low, high), after)) is not None:
            self._move(marker=found)

    def _move(self, **places: Any) -> None:
        self.markers = replace(self.markers, **places)
        self.moved.emit()
