# SPDX-License-Identifier: GPL-3.0-or-later
"""The Spectrum Sink block."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar
from weakref import WeakSet, finalize

import pmt

from ..core.errors import InputError
from ..core.report import Refusal
from ..core.spectrum import Spectrum
from ..detection.selection import Link
from ..files.atomic import FilePath, check_output, check_outputs
from ..files.spectrum_file import save_spectrum
from ..simulation.overlap import Score
from ..views.feed import Feed
from ..views.settings import Settings
from .bands_pdu import bands_from_pdu
from .events_pdu import event_from_pdu
from .message_block import MessageBlock
from .pdu import Pdu, spectrum_from_pdu, status_from_pdu


class spectrum_sink(MessageBlock):
    """Shows the latest spectrum from the port "spectra", and keeps files of it up to date.

    The ports "status" (from a fusion centre), "reference" (a spectrum to overlay), "bands"
    and "events" (from an occupancy detector), and "link" (from a channel selector, and a scene's
    "overlap") are optional. Qt is loaded only by `qwidget`. Any thread may call the setters.

    Args:
        csv_path, png_path: Replaced atomically while running, and once more at the end.
            They hold every bin, relative to full scale.
        title: Of the view and the plot.
        interval: The least seconds between writes.
        calibration_db: The dBm that a full-scale signal has. None shows dBFS/Hz.
        y_range: The lowest and highest level shown. None follows the spectrum.
        color_range: The levels at the ends of the waterfall's colours. None follows `y_range`.
        crop: The fraction of the band to hide at each edge.
        error_band, max_hold, min_hold, waterfall, panel: Which parts of the view are on.
        history: Seconds in the waterfall.
        frame_rate: The most frames a second.
        stale_after: Seconds without news after which the view marks the spectrum stale.
        web: Serve the view as a web page too, on a PORT of this machine or on HOST:PORT.

    Attributes:
        web_url: Where that page is, or "".

    >>> spectrum_sink(title="Roof", crop=0.1).spectrum() is None
    True
    """

    instances: ClassVar["WeakSet[spectrum_sink]"] = WeakSet()

    def __init__(
        self,
        csv_path: FilePath = "",
        png_path: FilePath = "",
        *,
        title: str = "",
        interval: float = 1.0,
        calibration_db: float | None = None,
        y_range: tuple[float, float] | None = None,
        crop: float = 0.0,
        error_band: bool = True,
        max_hold: bool = False,
        waterfall: bool = True,
        panel: bool = True,
        history: float = 20.0,
        frame_rate: float = 20.0,
        stale_after: float = 3.0,
        min_hold: bool = False,
        color_range: tuple[float, float] | None = None,
        web: str | int = "",
    ) -> None:
        super().__init__("spectrum_sink", interval=interval)
        check_outputs([csv_path or None, png_path or None])
        if csv_path:
            check_output(csv_path, text=True)
        if png_path:
            from ..views.plots.spectrum import picture_format

            picture_format(png_path)
        self._csv_path, self._png_path = csv_path, png_path
        self.feed = Feed(
            Settings(
                title=title,
                calibration_db=calibration_db,
                y_range=y_range,
                crop=crop,
                error_band=error_band,
                max_hold=max_hold,
                waterfall=waterfall,
                panel=panel,
                history=history,
                frame_rate=frame_rate,
                stale_after=stale_after,
                min_hold=min_hold,
                color_range=color_range,
            )
        )
        self.instances.add(self)
        self._view: Any = None
        self._written: tuple = ()
        self.web_url = ""
        if web != "":
            from ..views.web.server import WebPage

            page = WebPage(self.feed, web, self.log.error)
            self.web_url = page.url
            finalize(self, page.close)  # it outlasts a stop, to show the last spectrum
        for port, read, put in (
            ("spectra", spectrum_from_pdu, self.feed.put_spectrum),
            ("status", status_from_pdu, self.feed.put_status),
            ("reference", spectrum_from_pdu, self.feed.put_reference),
            ("bands", bands_from_pdu, self.feed.put_occupancy),
            ("events", event_from_pdu, self.feed.put_event),
        ):
            self.add_input(port, partial(self._take, port, read, put))
        self.add_input("link", self._on_link)

    def spectrum(self) -> Spectrum | None:
        """The latest spectrum, or None before the first."""
        return self.feed.spectrum

    def qwidget(self) -> Any:
        """The live view, a PyQt5 widget. Call it on Qt's thread, once there is a QApplication."""
        if self._view is None:
            from ..views.live.view import LiveView

            self._view = LiveView(self.feed)
        return self._view

    def warn_if_unseen(self) -> None:
        """Say so if there is no view, file or page. Companion's code calls this."""
        if self._view is None and not (self._csv_path or self._png_path or self.web_url):
            self.log.warn(
                "its output goes nowhere: give the Spectrum Sink a CSV File, a PNG File or a "
                "Web Page, or turn Live View on in a QT GUI flowgraph"
            )

    def set_title(self, title: str) -> None:
        self.feed.change(title=title)

    def set_calibration_db(self, calibration_db: float | None) -> None:
        self.feed.change(calibration_db=calibration_db)

    def set_y_range(self, y_range: tuple[float, float] | None) -> None:
        self.feed.change(y_range=y_range)

    def set_color_range(self, color_range: tuple[float, float] | None) -> None:
        self.feed.change(color_range=color_range)

    def set_crop(self, crop: float) -> None:
        self.feed.change(crop=crop)

    def set_error_band(self, error_band: bool) -> None:
        self.feed.change(error_band=error_band)

    def set_max_hold(self, max_hold: bool) -> None:
        self.feed.change(max_hold=max_hold)

    def set_min_hold(self, min_hold: bool) -> None:
        self.feed.change(min_hold=min_hold)

    def set_waterfall(self, waterfall: bool) -> None:
        self.feed.change(waterfall=waterfall)

    def set_panel(self, panel: bool) -> None:
        self.feed.change(panel=panel)

    def set_reference(self, reference: Spectrum) -> None:
        """Overlay a spectrum, as the port "reference" does."""
        self.feed.put_reference(reference)

    def reset(self) -> None:
        """Start the holds and the waterfall afresh."""
        self.feed.clear_history()

    def start(self) -> bool:
        self.feed.begin()
        if self.web_url:
            self.log.info(f"the web page is at {self.web_url}")
        return super().start()

    def tick(self) -> None:
        self.feed.trouble = self.trouble()
        if not (self._csv_path or self._png_path):
            return
        frame = self.feed.frame()
        shown = frame.spectrum, frame.reference, frame.occupancy
        if frame.spectrum is None or shown == self._written:
            return
        try:
            if self._csv_path:
                save_spectrum(frame.spectrum, self._csv_path)
            if self._png_path:
                from ..views.plots.spectrum import save_plot

                title = frame.settings.title
                save_plot(frame.spectrum, self._png_path, frame.reference, title, frame.occupancy)
            self._written = shown
        except (OSError, InputError) as error:
            self._complain(f"cannot save the spectrum: {error}")

    def finish(self) -> None:
        self.feed.end("the input ended" if self.input_ended else "the flowgraph stopped")
        self.tick()

    def _on_link(self, message: Pdu) -> None:
        fields = pmt.to_python(message)
        self.feed.put_link(Link(**fields) if "channels" in fields else Score(**fields))

    def _take(self, port: str, read: Callable, put: Callable, pdu: Pdu) -> None:
        try:
            put(read(pdu))
        except Refusal as refusal:
            self._complain(f'port "{port}": {refusal}')

    def _complain(self, text: str) -> None:
        if self.feed.complain(text):
            self.log.error(text)
