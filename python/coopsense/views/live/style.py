# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view's colours. It is dark under every Qt theme, so that the traces always read."""

from PyQt5 import QtCore, QtGui, QtWidgets

# isort: split
# After PyQt5, or pyqtgraph may choose another Qt than GNU Radio's. Import it from here.
import pyqtgraph as pg  # noqa: F401

BACKGROUND, PLOT, BORDER = "#171b22", "#0e1116", "#343c49"
TEXT, DIM = "#dde3ec", "#97a3b4"
ESTIMATE, REFERENCE, HOLD, LIMIT = "#6cc4ff", "#c8741a", "#ee7ad0", "#8f9fb3"
MIN_HOLD, SENSOR, MARKER = "#a596ff", "#f2e14e", "#ffffff"
INTERVAL = "#274a68"  # the shading, made solid for the legend
GOOD, DOUBTFUL, BAD, ABSENT = "#4fd18b", "#f2c14e", "#ff6b63", "#3a4352"

SCROLL_BAR_WIDTH = 6

BADGE = (
    "background: {colour}; color: black; font-weight: bold; border-radius: 3px; padding: 2px 6px"
)
SHEET = f"""
QWidget {{ background: {BACKGROUND}; color: {TEXT}; font-size: 12px; }}
QLabel#title {{ font-size: 14px; font-weight: bold; }}
QLabel#notice {{ background: transparent; color: {DIM}; font-size: 16px; padding: 12px; }}
QLabel#heading {{ font-weight: bold; margin-top: 5px; qproperty-indent: 0; }}
QLabel#dim {{ color: {DIM}; }}
QLabel#warnings {{ color: {DOUBTFUL}; }}
QToolBar {{ border: none; spacing: 3px; }}
QToolBar::separator {{ width: 8px; }}
QToolButton {{ border: 1px solid {BORDER}; border-radius: 3px; padding: 2px 0; }}
QToolBarExtension {{ background: {DIM}; padding: 0; }}
QToolButton:hover {{ border-color: {DIM}; }}
QToolButton:focus {{ border-color: {ESTIMATE}; }}
QToolButton:checked, QToolButton:pressed, QMenu::item:selected {{ background: #27496b; }}
QToolButton:disabled, QMenu::item:disabled {{ color: #5b6676; background: {BACKGROUND}; }}
QToolButton::menu-indicator {{ image: none; }}
QScrollBar:vertical {{ width: {SCROLL_BAR_WIDTH}px; }}
QScrollBar::handle {{ background: {ABSENT}; border-radius: 3px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QMenu, QToolTip {{ background: {BACKGROUND}; color: {TEXT}; border: 1px solid {BORDER}; }}
"""


def translucent(colour: str, alpha: int) -> QtGui.QColor:
    made = QtGui.QColor(colour)
    made.setAlpha(alpha)
    return made


def plain_label(role: str = "", wrap: bool = False) -> QtWidgets.QLabel:
    """A label that never reads its text as HTML, and never widens the window."""
    label = QtWidgets.QLabel()
    _make_plain(label, role)
    label.setWordWrap(wrap)
    return label


def set_visible(widget: QtWidgets.QWidget, visible: bool) -> None:
    """Qt's own lays the window out again even when nothing changes."""
    if widget.isHidden() == bool(visible):
        widget.setVisible(bool(visible))


class ElidedLabel(QtWidgets.QLabel):
    """One line of plain text, which ends in dots where it does not fit."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        _make_plain(self, role)

    def paintEvent(self, event: object) -> None:
        line = self.text().replace("\n", " ")
        line = self.fontMetrics().elidedText(line, QtCore.Qt.TextElideMode.ElideRight, self.width())
        with QtGui.QPainter(self) as painter:
            painter.drawText(self.rect(), QtCore.Qt.AlignmentFlag.AlignVCenter, line)

    def sizeHint(self) -> QtCore.QSize:
        metrics = self.fontMetrics()
        return QtCore.QSize(min(metrics.horizontalAdvance(self.text()) + 2, 420), metrics.height())

    def minimumSizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(1, self.fontMetrics().height())


def _make_plain(label: QtWidgets.QLabel, role: str) -> None:
    label.setObjectName(role)
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    label.setMinimumWidth(1)
