# SPDX-License-Identifier: GPL-3.0-or-later
"""The pieces that the live plots need beyond pyqtgraph's own."""

import math
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui

from ..link import Cell
from . import style
from .style import pg

STRIP_HEIGHT = 18


class Axis(pg.AxisItem):
    """Ticks with every digit that they need: pyqtgraph would round 10489.55 to six."""

    def __init__(self, side: str) -> None:
        super().__init__(side, pen=style.DIM, textPen=style.DIM)
        self.enableAutoSIPrefix(False)
        self.style["hideOverlappingLabels"] = False  # or the numbers at the ends go missing
        self._ticks_shown = True

    def name_as(self, text: str) -> None:
        if text != self.labelText:
            self.setLabel(text, color=style.TEXT)

    def show_ticks(self, shown: bool) -> None:
        if shown != self._ticks_shown:
            self._ticks_shown = shown
            self.setTicks(None if shown else [[]])

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        """One level of ticks, each with room for its number."""
        if not (high > low and pixels > 0):
            return []
        digits = len(f"{max(-low, high):.0f}") + max(1 - math.floor(math.log10(high - low)), 0)
        room = 8 * digits + 22 if self.orientation == "bottom" else 20
        least = (high - low) * max(room / pixels, 1 / 14)
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(step * decade for step in (1, 2, 5, 10) if step * decade >= least), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        places = max(math.ceil(-math.log10(spacing) - 1e-9), 0)
        return [f"{round(value, places) + 0.0:.{places}f}" for value in values]


class ZoomBox(pg.ViewBox):
    """The wheel and a drag move the frequency axis, and over the level axis they move that.

    A drag with Shift or the right button selects a band instead.
    """

    clicked = QtCore.pyqtSignal(float)
    double_clicked = QtCore.pyqtSignal()
    band_dragged = QtCore.pyqtSignal(float, float)

    def __init__(self) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.disableAutoRange()
        self.setBackgroundColor(style.PLOT)

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        super().wheelEvent(event, axis or 0)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        shifted = event.modifiers() & QtCore.Qt.KeyboardModifier.ShiftModifier
        if axis is None and (shifted or event.button() == QtCore.Qt.MouseButton.RightButton):
            event.accept()
            ends = event.buttonDownScenePos(), event.scenePos()
            self.band_dragged.emit(*sorted(self.mapSceneToView(end).x() for end in ends))
        else:
            super().mouseDragEvent(event, axis or 0)

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        if event.double():
            self.double_clicked.emit()
        elif self.sceneBoundingRect().contains(event.scenePos()):  # the axes pass on their own
            self.clicked.emit(self.mapSceneToView(event.scenePos()).x())


class Strip(pg.GraphicsWidget):
    """A row of channels along the top of a plot."""

    def __init__(self, box: Any) -> None:
        super().__init__(box)
        self._box = box
        self.cells: list[Cell] = []
        self._span = 0.0, 1.0

    def set_cells(self, cells: list[Cell], span: tuple[float, float]) -> None:
        self.cells, self._span = cells, span
        self.setGeometry(0, 0, self._box.width(), STRIP_HEIGHT)
        self.update()

    def paint(self, painter: QtGui.QPainter, *_: Any) -> None:
        painter.setPen(QtGui.QColor("white"))
        for cell in self.cells:
            left, right = np.interp([cell.low, cell.high], self._span, [0, self.width()])
            area = QtCore.QRectF(left, 0, max(right - left - 1, 1), STRIP_HEIGHT)
            painter.fillRect(area, QtGui.QColor(cell.colour))
            if painter.fontMetrics().horizontalAdvance(cell.text) < area.width():
                painter.drawText(area, QtCore.Qt.AlignmentFlag.AlignCenter, cell.text)


class Bars(pg.GraphicsObject):
    """Filled rectangles. A filled outline with gaps in it would take many times as long."""

    def __init__(self) -> None:
        super().__init__()
        self.rectangles: Any = []
        self._brush = QtGui.QBrush()

    def set_bars(self, brush: Any, left: Any, right: Any, low: Any, high: Any) -> None:
        """Those with a NaN are left out."""
        table = np.column_stack(np.broadcast_arrays(left, low, right - left, high - low))
        self.rectangles = [QtCore.QRectF(*row) for row in table[np.isfinite(table).all(1)].tolist()]
        self._brush = QtGui.QBrush(brush)
        self.update()

    def boundingRect(self) -> QtCore.QRectF:
        return self.viewRect() or QtCore.QRectF()

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()

    def paint(self, painter: QtGui.QPainter, *_: Any) -> None:
        if self.rectangles:
            painter.setPen(QtCore.Qt.PenStyle.NoPen)
            painter.setBrush(self._brush)
            painter.drawRects(self.rectangles)
