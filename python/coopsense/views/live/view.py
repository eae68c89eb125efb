# SPDX-License-Identifier: GPL-3.0-or-later
"""The Spectrum Sink's live view."""

import html
import math
import time
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt5 import QtCore, QtWidgets

from ...core.errors import InputError
from ...files.atomic import FilePath
from ..feed import Feed, Frame
from ..markers import marker_texts
from . import style
from .controls import Controls
from .export import ask_and_save, save_view
from .panel import Panel
from .plots import Plots

BADGES = {
    "WAITING": style.DOUBTFUL,
    "LIVE": style.GOOD,
    "STALE": style.BAD,
    "ENDED": style.ESTIMATE,
    "PAUSED": style.DIM,
}
IDLE_SECONDS = 0.25  # between frames without news, which only the clock changes
LEAST_WIDTH_FOR_PANEL = 540
LEAST_HEIGHT_FOR_WATERFALL = 330
MOST_WARNINGS = 3
SECONDS_A_WARNING_LINGERS = 2.0  # or one that comes and goes would shake the plots


class LiveView(QtWidgets.QWidget):
    """Draws a feed's latest frame on a timer. No other thread ever touches it.

    Attributes:
        frame: The one on show.
    """

    def __init__(self, feed: Feed) -> None:
        if QtWidgets.QApplication.instance() is None:  # Qt would abort the process
            raise RuntimeError("the live view needs a QApplication: make one, or use show_view")
        super().__init__()
        # Deleting Qt objects as a program quits can crash it. pyqtgraph's clean-up would delete
        # some, and Companion's code would drop the application while its widgets live.
        style.pg.setConfigOption("exitCleanup", False)
        self._application = QtWidgets.QApplication.instance()
        self._feed = feed
        self.frame: Frame = feed.frame()
        self._drawn_changes, self._drawn_at = -1, 0.0
        self._warned_at = -math.inf
        self.badge, self.title = style.plain_label(), style.ElidedLabel("title")
        self.headline, self.footer = style.ElidedLabel("dim"), style.ElidedLabel()
        self.legend = QtWidgets.QLabel()  # the one label in HTML: all its words are ours
        self.warnings = style.plain_label("warnings", wrap=True)
        self.plots, self.panel = Plots(), Panel()
        self.readout = style.plain_label(wrap=True)
        self.controls = Controls(feed, self.plots.marks, self.plots.fit, self._ask_to_export)
        self._lay_out()
        self.controls.changed.connect(self.refresh)
        self.plots.zoomed.connect(self._redraw_soon)
        self.plots.marks.moved.connect(self._redraw_soon)
        self.plots.key.chosen.connect(partial(self.controls.change, "color_range"))
        self.panel.sensors.clicked.connect(self._choose_sensor)
        self.plots.pointer_moved.connect(self._write_footer)
        self._timer = QtCore.QTimer(self)
        self._timer.setTimerType(QtCore.Qt.TimerType.PreciseTimer)
        self._timer.setInterval(max(round(1000 / feed.settings.frame_rate), 5))
        self._timer.timeout.connect(self._on_timer)

    def refresh(self) -> None:
        """Draw the latest news now."""
        self._drawn_changes, self._drawn_at = self._feed.changes, time.monotonic()
        paused = self.controls.paused
        frame = replace(self.frame, settings=self._feed.settings) if paused else self._feed.frame()
        self.controls.follow(frame)
        self.frame = frame = self._fitted(frame)
        if (badge := "PAUSED" if paused else frame.state.value) != self.badge.text():
            self.badge.setText(badge)
            self.badge.setStyleSheet(style.BADGE.format(colour=BADGES[badge]))
        self.title.setText(frame.settings.title)
        self.headline.setText(frame.headline)
        self._write_warnings(frame.warnings)
        style.set_visible(self.title, bool(frame.settings.title))
        style.set_visible(self.panel, frame.settings.panel)
        if frame.settings.panel:
            self.panel.draw(frame, self.plots.span)
        self.plots.draw(frame)
        self.readout.setText("      ".join(marker_texts(frame, self.plots.marks.markers)))
        style.set_visible(self.readout, bool(self.readout.text()))
        self._write_footer()

    def export(self, path: FilePath) -> None:
        """Save the spectrum on show as .csv, or the view as .png."""
        save_view(self.frame, self._picture(), path)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(980, 620)

    def hasHeightForWidth(self) -> bool:
        """Wrapped text would otherwise make Companion's window scroll, and hide the buttons."""
        return False

    def showEvent(self, event: Any) -> None:
        self._enlarge_unsized_window()
        self.refresh()
        self._timer.start()

    def hideEvent(self, event: Any) -> None:
        self._timer.stop()

    def resizeEvent(self, event: Any) -> None:
        self._redraw_soon()

    def _lay_out(self) -> None:
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_StyledBackground)
        self.setStyleSheet(style.SHEET)
        self.legend.setMinimumWidth(1)
        self.badge.setMinimumWidth(0)
        self.headline.setMinimumWidth(200)
        header, middle = QtWidgets.QHBoxLayout(), QtWidgets.QHBoxLayout()
        header.addWidget(self.badge)
        header.addWidget(self.title)
        header.addWidget(self.headline, 1)
        header.setSpacing(10)
        middle.addWidget(self.plots, 1)
        middle.addWidget(self.panel)
        self._under_plots = QtWidgets.QStackedWidget()
        self._under_plots.addWidget(self.legend)
        self._under_plots.addWidget(self.footer)
        self._under_plots.setFixedHeight(18)
        column = QtWidgets.QVBoxLayout(self)
        column.setContentsMargins(8, 8, 8, 8)
        column.setSpacing(4)
        column.addLayout(header)
        column.addWidget(self.warnings)
        column.addLayout(middle, 1)
        column.addWidget(self.readout)
        column.addWidget(self._under_plots)
        column.addWidget(self.controls)

    def _enlarge_unsized_window(self) -> None:
        """On its first run, Companion's window ignores the size that its widgets ask for."""
        window = self.window()
        if not window.testAttribute(QtCore.Qt.WidgetAttribute.WA_Resized):
            wanted = self.sizeHint() + QtCore.QSize(40, 80)
            room = QtWidgets.QApplication.desktop().availableGeometry(window).size() * 0.9
            window.resize(window.size().expandedTo(wanted.boundedTo(room)))

    def _fitted(self, frame: Frame) -> Frame:
        """In a small window the spectrum comes first."""
        room = {
            "panel": self.width() >= LEAST_WIDTH_FOR_PANEL,
            "waterfall": self.height() >= LEAST_HEIGHT_FOR_WATERFALL,
        }
        for name, enough in room.items():
            self.controls.switches[name].setEnabled(enough)
        off: dict[str, Any] = {name: False for name, enough in room.items() if not enough}
        return replace(frame, settings=replace(frame.settings, **off)) if off else frame

    def _write_warnings(self, warnings: tuple[str, ...]) -> None:
        if warnings:
            self._warned_at = self._drawn_at
        elif self._drawn_at - self._warned_at < SECONDS_A_WARNING_LINGERS:
            return
        lines = [f"⚠ {warning[:500]}" for warning in warnings[:MOST_WARNINGS]]
        if len(warnings) > MOST_WARNINGS:
            lines[-1] += f" (and {len(warnings) - MOST_WARNINGS} more)"
        self.warnings.setText("\n".join(lines))
        self.warnings.setToolTip("".join(f"<p>{html.escape(warning)}" for warning in warnings))
        style.set_visible(self.warnings, bool(lines))

    def _write_footer(self) -> None:
        hz = self.plots.pointer_hz
        self.footer.setText(self.plots.pointed_text(self.frame))
        self.legend.setText(
            " &nbsp; ".join(
                f'<span style="color: {colour}">{symbol}</span> {name}'
                for symbol, colour, name in self.plots.traces.legend
            )
        )
        self._under_plots.setCurrentWidget(self.legend if hz is None else self.footer)

    def _choose_sensor(self, index: int) -> None:
        """A second click lets it go."""
        try:
            self._feed.choose_sensor(None if index == self._feed.settings.sensor else index)
        except InputError as error:
            self._feed.complain(str(error))
        self.refresh()

    def _redraw_soon(self) -> None:
        self._drawn_changes = -1

    def _on_timer(self) -> None:
        idle = time.monotonic() - self._drawn_at > IDLE_SECONDS
        news = self._feed.changes != self._drawn_changes and not self.controls.paused
        if idle or news or self._drawn_changes < 0:
            self.refresh()

    def _picture(self) -> Any:
        return self.grab(QtCore.QRect(0, 0, self.width(), self.controls.y()))

    def _ask_to_export(self) -> None:
        ask_and_save(self, self.frame, self._picture())
