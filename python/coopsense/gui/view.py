# SPDX-License-Identifier: GPL-3.0-or-later
"""The Spectrum Sink's live view."""

from PyQt5 import QtCore, QtWidgets  # isort: skip
import pyqtgraph as pg

from . import style
from .feed import Feed
from .levels import density_label, frequency_axis, levels


class LiveView(QtWidgets.QWidget):
    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self._feed = feed
        self._headline, self._plot = style.plain_label(), pg.PlotWidget()
        self._curve = self._plot.plot(pen=style.ESTIMATE, connect="finite")
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self._headline)
        layout.addWidget(self._plot)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(round(1000 / feed.settings.frame_rate))

    def refresh(self) -> None:
        frame = self._feed.frame()
        self._headline.setText(f"{frame.settings.title} {frame.state.value}: {frame.headline}")
        if spectrum := frame.spectrum:
            scale, label = frequency_axis(spectrum)
            shown = levels(spectrum, frame.settings.offset_db)
            self._curve.setData(spectrum.frequencies / scale, shown.estimate)
            self._plot.setLabels(
                bottom=label, left=density_label(spectrum, frame.settings.calibrated)
            )
