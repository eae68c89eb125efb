# SPDX-License-Identifier: GPL-3.0-or-later
"""The panel beside the plots: which sensors are alive, and which lags are covered."""

import html
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from ..feed import Frame
from ..levels import frequency_scale, pooled
from ..link import link_lines
from ..sensors import Health, Summary, chosen_sensor_text, lag_summary, sensor_summary
from ..summary import band_lines, event_lines, spectrum_facts
from . import style

WIDTH = 190
COLOURS = {
    Health.UNKNOWN: "#5d87ad",
    Health.GOOD: style.GOOD,
    Health.ABSENT: style.ABSENT,
    Health.MISTUNED: style.DOUBTFUL,
    Health.BAD: style.BAD,
}


class Cells(QtWidgets.QWidget):
    """A coloured cell for each item. Where they do not fit, a cell shows the worst of several."""

    clicked = QtCore.pyqtSignal(int)  # the item's index

    def __init__(self, most_height: int) -> None:
        super().__init__()
        self._most_height = most_height
        self._describe: Callable[[int], str] = str
        self._health = np.zeros(0, int)
        self._indices: Sequence[int] = ()
        self._picture = QtGui.QPixmap()
        self._cells = self._across = 1
        self._size = 1.0, 1
        self._chosen: int | None = None
        self.setFixedSize(WIDTH, 0)

    def show_items(
        self, health: np.ndarray, describe: Callable[[int], str], indices: Sequence[int] = ()
    ) -> None:
        """Items with `indices` fill a grid. The others make one strip."""
        self._describe = describe
        if indices == self._indices and np.array_equal(health, self._health):
            return
        self._health, self._indices = health, indices
        if indices:
            side = next((s for s in range(21, 3, -1) if self._room(s) >= len(health)), 3)
            self._across, self._size = WIDTH // side, (side, side)
            cells = pooled(health, self._room(side))
        else:
            cells = pooled(health, WIDTH)
            self._across = max(len(cells), 1)
            self._size = WIDTH / self._across, self._most_height
        self._cells = len(cells)
        self.setFixedHeight(math.ceil(len(cells) / self._across) * self._size[1])
        self._render(cells)
        self.update()

    def description_at(self, x: int, y: int) -> str:
        place = self._place_at(x, y)
        return "" if place is None else self._describe(place)

    def outline(self, index: int | None) -> None:
        if index != self._chosen:
            self._chosen = index
            self.update()

    def mousePressEvent(self, event: Any) -> None:
        if self._indices and (place := self._place_at(event.x(), event.y())) is not None:
            self.clicked.emit(self._indices[place])

    def event(self, event: Any) -> bool:
        if event.type() != QtCore.QEvent.Type.ToolTip:
            return super().event(event)
        # A tool tip takes what looks like HTML for HTML, and a sensor's name could.
        text = html.escape(self.description_at(event.x(), event.y()))
        QtWidgets.QToolTip.showText(
            event.globalPos(), text and f"<p style='white-space: pre'>{text}"
        )
        return True

    def paintEvent(self, event: Any) -> None:
        with QtGui.QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            if self._chosen in self._indices:
                place, (width, height) = self._indices.index(self._chosen), self._size
                cell = ((place + 1) * self._cells - 1) // len(self._indices)
                row, column = divmod(cell, self._across)
                painter.setPen(QtGui.QPen(QtGui.QColor(style.SENSOR), 2))
                painter.drawRect(
                    QtCore.QRectF(column * width + 1, row * height + 1, width - 3, height - 3)
                )

    def _place_at(self, x: int, y: int) -> int | None:
        """The position of the worst item in the cell at a pixel."""
        cell = y // self._size[1] * self._across + int(x / self._size[0])
        if x >= self._across * self._size[0] or not 0 <= cell < min(self._cells, len(self._health)):
            return None
        start, stop = (edge * len(self._health) // self._cells for edge in (cell, cell + 1))
        return start + int(np.argmax(self._health[start:stop]))

    def _room(self, side: int) -> int:
        return (WIDTH // side) * (self._most_height // side)

    def _render(self, cells: np.ndarray) -> None:
        """Once for each change, rather than for each frame."""
        ratio, (width, height) = self.devicePixelRatioF(), self._size
        self._picture = QtGui.QPixmap(self.size().expandedTo(QtCore.QSize(1, 1)) * ratio)
        self._picture.setDevicePixelRatio(ratio)
        self._picture.fill(QtGui.QColor(style.BACKGROUND))
        gap = 1 if self._indices or width >= 6 else 0
        numbered = self._indices and width >= 17 and max(self._indices) < 1000
        font = self.font()
        font.setPixelSize(9)
        with QtGui.QPainter(self._picture) as painter:
            painter.setFont(font)
            for cell, health in enumerate(cells.tolist()):
                row, column = divmod(cell, self._across)
                area = QtCore.QRectF(column * width, row * height, width - gap, height - gap)
                painter.fillRect(area, QtGui.QColor(COLOURS[health]))
                if numbered:
                    painter.setPen(QtGui.QColor(style.TEXT if health == Health.ABSENT else "black"))
                    name = str(self._indices[cell])
                    painter.drawText(area, QtCore.Qt.AlignmentFlag.AlignCenter, name)


class Panel(QtWidgets.QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.sensors, self.lags = Cells(most_height=126), Cells(most_height=12)
        self.sensor_text, self.chosen_text, self.lag_text, self.band_text, self.facts = (
            style.plain_label("dim", wrap=True) for _ in range(5)
        )
        self.link_text, self.event_text = (style.plain_label("dim", wrap=True) for _ in range(2))
        self._headings: dict[QtWidgets.QLabel, QtWidgets.QLabel] = {}
        self._source: Any = None
        self._summary = Summary([])
        contents = QtWidgets.QWidget()
        self._column = QtWidgets.QVBoxLayout(contents)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(3)
        self._add_section("Link", self.link_text)
        self._add_section("Sensors", self.sensor_text, self.sensors)
        self._add_section("Chosen", self.chosen_text)
        self._add_section("Lags", self.lag_text, self.lags)
        self._add_section("Estimate", self.facts)
        self._add_section("Occupied", self.band_text)
        self._add_section("Events", self.event_text)
        self._column.addStretch()
        self.setWidget(contents)
        self.setWidgetResizable(True)
        self.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(QtCore.Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedWidth(WIDTH + style.SCROLL_BAR_WIDTH + 2)

    def draw(self, frame: Frame, span: tuple[float, float]) -> None:
        self._set(self.link_text, "\n".join(link_lines(frame)))
        self._set(self.event_text, "\n".join(event_lines(frame)))
        self._set(self.facts, "\n".join(spectrum_facts(frame)))
        self._set(self.band_text, "\n".join(band_lines(frame, span)))
        if frame.spectrum:
            unit = frequency_scale(frame.spectrum)[1].replace(" per ", "/")
            self._headings[self.band_text].setText(f"Occupied ({unit})")
        # A status comes twice a second, and may list thousands of sensors.
        source = frame.status or frame.spectrum
        if source is None or source is not self._source:
            self._source = source
            self._draw_cells(frame)
        self.sensors.outline(frame.settings.sensor)
        self._set(self.chosen_text, chosen_sensor_text(frame, self._summary))

    def _draw_cells(self, frame: Frame) -> None:
        self._summary = sensors = sensor_summary(frame.status, frame.spectrum)
        lags = lag_summary(frame.status, frame.spectrum)
        for cells, label, summary in (
            (self.sensors, self.sensor_text, sensors),
            (self.lags, self.lag_text, lags),
        ):
            cells.show_items(summary.health, summary.describe, summary.indices)
            self._set(label, "\n".join(summary.lines))

    def _add_section(self, name: str, text: QtWidgets.QLabel, cells: Cells | None = None) -> None:
        heading = self._headings[text] = style.plain_label("heading")
        heading.setText(name)
        for widget in filter(None, (heading, cells, text)):
            self._column.addWidget(widget)

    def _set(self, label: QtWidgets.QLabel, text: str) -> None:
        label.setText(text)
        for widget in (label, self._headings[label]):
            style.set_visible(widget, bool(text))
