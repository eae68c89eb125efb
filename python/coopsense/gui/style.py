# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view's colours. It is dark under every Qt theme, so that the traces always read."""

from PyQt5 import QtCore, QtGui, QtWidgets

BACKGROUND, PLOT, BORDER = "#171b22", "#0e1116", "#343c49"
TEXT, DIM = "#dde3ec", "#97a3b4"
ESTIMATE, REFERENCE, HOLD, LIMIT, BAND = "#56b4ff", "#ffa23e", "#ee7ad0", "#8f9fb3", "#4fd18b"
GOOD, DOUBTFUL, BAD, ABSENT = "#4fd18b", "#f2c14e", "#ff6b63", "#3a4352"

SHEET = f"""
QWidget {{ background: {BACKGROUND}; color: {TEXT}; font-size: 12px; }}
QLabel#title {{ font-size: 14px; font-weight: bold; }}
QLabel#heading {{ font-weight: bold; }}
QLabel#dim {{ color: {DIM}; }}
QLabel#warnings {{ color: {DOUBTFUL}; }}
QToolButton, QSpinBox {{ border: 1px solid {BORDER}; border-radius: 3px; padding: 2px 3px; }}
QToolButton:hover {{ border-color: {DIM}; }}
QToolButton:focus, QSpinBox:focus {{ border-color: {ESTIMATE}; }}
QToolButton:checked, QToolButton:pressed, QMenu::item:selected {{ background: #27496b; }}
QToolButton:disabled, QMenu::item:disabled {{ color: #5b6676; background: {BACKGROUND}; }}
QToolButton::menu-indicator {{ image: none; }}
QMenu, QToolTip {{ background: {BACKGROUND}; color: {TEXT}; border: 1px solid {BORDER}; }}
"""


def translucent(colour: str, alpha: int) -> QtGui.QColor:
    made = QtGui.QColor(colour)
    made.setAlpha(alpha)
    return made


def plain_label(role: str = "", wrap: bool = False) -> QtWidgets.QLabel:
    """A label that never reads its text as HTML, and never widens the window."""
    label = QtWidgets.QLabel()
    label.setObjectName(role)
    label.setWordWrap(wrap)
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    label.setMinimumWidth(1)
    return label
