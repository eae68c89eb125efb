# SPDX-License-Identifier: GPL-3.0-or-later
"""The row of buttons under the plots."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PyQt5 import QtCore, QtWidgets

from ...core.errors import InputError
from ..feed import Feed, Frame, State
from ..readout import averaging_text
from .marks import Marks

SWITCHES = {
    "error_band": "95% interval",
    "max_hold": "Max hold",
    "min_hold": "Min hold",
    "waterfall": "Waterfall",
    "panel": "Sensor panel",
}
CROPS = {percent / 100: f"{percent}% at each edge" for percent in (0, 2, 5, 10, 15, 20, 25)}
# The fusion centre's settings, and the choices offered for each.
CHOICES: dict[str, Mapping[Any, str]] = {
    "method": {"ls": "Least squares", "ml": "Maximum likelihood", "paper": "As in the paper"},
    "window": {
        "hann": "Hann",
        "hamming": "Hamming",
        "blackman": "Blackman",
        "blackmanharris": "Blackman-Harris",
        "flattop": "Flat top",
        "boxcar": "Rectangular",
    },
    "averaging": {
        seconds: averaging_text(seconds).capitalize() for seconds in (0.2, 0.5, 1, 2, 5, 10, 60, 0)
    },
}


class Choice(QtWidgets.QMenu):
    """A menu of values, with a tick at the one in use."""

    def __init__(self, labels: Mapping[Any, str], choose: Callable[[Any], None]) -> None:
        super().__init__()
        self.options = {
            value: self.addAction(label, partial(choose, value)) for value, label in labels.items()
        }
        for action in self.options.values():
            action.setCheckable(True)

    def follow(self, title: str, current: object) -> None:
        self.setTitle(f"{title} ▾")
        for value, action in self.options.items():
            action.setChecked(value == current)


class Controls(QtWidgets.QToolBar):
    """They change the feed's settings and its fusion centre's, as setters do, and follow those.

    Buttons for which there is no room go into a menu at the end of the row.

    Attributes:
        named: The actions of the buttons and of the Markers menu, by their text.
    """

    changed = QtCore.pyqtSignal()

    def __init__(
        self, feed: Feed, marks: Marks, fit: Callable[[], None], export: Callable[[], None]
    ) -> None:
        super().__init__()
        self._feed, self._marks = feed, marks
        self.named: dict[str, QtWidgets.QAction] = {}
        self.switches: dict[str, QtWidgets.QAction] = {}
        self._add(self, "Pause", "Hold the picture. Measuring goes on", self.changed.emit)
        self._add(self, "Clear", "Restart the average, the holds and the waterfall", feed.restart)
        self._add(self, "Fit", "Undo all zooming (double-click)", fit)
        self._add(self, "Peak", "Put the marker on the highest peak in view", marks.find_peak)
        markers = self._add_menu(QtWidgets.QMenu("Markers ▾"), "Or click, or Shift-drag, the plot")
        self._add(markers, "Next peak", "", marks.find_next_peak)
        self._add(markers, "Delta from here", "", marks.toggle_delta)
        self._add(markers, "Power in a band", "", marks.toggle_band)
        self._add(markers, "Remove all", "", marks.remove)
        for name in ("Pause", "Delta from here", "Power in a band"):
            self.named[name].setCheckable(True)
        show = self._add_menu(QtWidgets.QMenu("Show ▾"), "The parts of the view")
        for name, text in SWITCHES.items():
            self.switches[name] = show.addAction(text)
            self.switches[name].setCheckable(True)
            self.switches[name].triggered.connect(partial(self.change, name))
        self.crop = Choice(CROPS, partial(self.change, "crop"))
        self._add_menu(self.crop, "Hide the edges of the band, where a radio rolls off")
        self.choices = {name: Choice(CHOICES[name], partial(self._steer, name)) for name in CHOICES}
        for name, choice in self.choices.items():
            self._add_menu(choice, f"The fusion center's {name}")
        self._add(self, "Export", "Save as CSV or as a picture", export)

    @property
    def paused(self) -> bool:
        return self.named["Pause"].isChecked()

    def follow(self, frame: Frame) -> None:
        settings, control, markers = frame.settings, self._feed.control, self._marks.markers
        for name, action in self.switches.items():
            action.setChecked(bool(getattr(settings, name)))
        self.named["Delta from here"].setChecked(markers.origin is not None)
        self.named["Power in a band"].setChecked(markers.band is not None)
        crop = settings.crop
        self.crop.follow(f"Crop {100 * crop:.3g}%" if crop else "Crop", crop)
        # A duty cycle has one method, and its window is part of the plan.
        has_cosets = not (frame.spectrum and frame.spectrum.plan) or frame.spectrum.plan.aliases
        for name, choice in self.choices.items():
            choice.menuAction().setVisible(bool(control) and (name == "averaging" or has_cosets))
            choice.menuAction().setEnabled(frame.state is not State.ENDED)
            if control:
                value = control.setting(name)
                choice.follow(_title(name, value), value)

    def change(self, name: str, value: Any) -> None:
        self._feed.change(**{name: value})
        self.changed.emit()

    def _steer(self, name: str, value: Any) -> None:
        try:
            if self._feed.control:
                self._feed.control.change(**{name: value})
        except InputError as error:
            self._feed.complain(str(error))
        self.changed.emit()

    def _add(self, parent: Any, text: str, tip: str, act: Callable[[], None]) -> None:
        self.named[text] = parent.addAction(text, act)
        self.named[text].setToolTip(tip)

    def _add_menu(self, menu: QtWidgets.QMenu, tip: str) -> QtWidgets.QMenu:
        menu.setParent(self, menu.windowFlags())
        menu.menuAction().setToolTip(tip)
        self.addAction(menu.menuAction())
        button: Any = self.widgetForAction(menu.menuAction())
        button.setPopupMode(QtWidgets.QToolButton.ToolButtonPopupMode.InstantPopup)
        return menu


def _title(name: str, value: Any) -> str:
    if name == "averaging":
        return f"Average {value:g} s" if value else "Average all"
    if name == "window":
        return next((text for key, text in CHOICES[name].items() if key == value), "Window")
    return f"Method {value}"
