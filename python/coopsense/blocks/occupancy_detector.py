# SPDX-License-Identifier: GPL-3.0-or-later
"""The Occupancy Detector block."""

import time
from collections import deque
from dataclasses import replace
from operator import attrgetter
from typing import Any

import pmt

from ..core.limits import positive_number
from ..core.spectrum import Spectrum
from ..detection.detector import Detector, Occupancy
from ..detection.rules import Rule
from ..files.atomic import FilePath, check_output
from ..files.bands_file import known_bands, save_bands
from ..files.spectrum_file import load_spectrum
from ..recordings.annotations import check_annotations_output, save_annotations
from ..timeline.live import EventLog
from .bands_pdu import bands_to_pdu
from .events_pdu import event_to_pdu
from .message_block import MessageBlock
from .pdu import Pdu, spectrum_from_pdu

SECONDS_BETWEEN_DECISIONS = 0.025
_OF_THE_FLOOR = attrgetter("noise_floor_db", "tolerance_db", "crop", "ignore")
MOST_SLICES_KEPT = 64
MOST_WAITING = 1000  # spectra whose slices have not been searched


class occupancy_detector(MessageBlock):
    """Spectra in on "spectra"; their bands and channels out on "bands", and each event on "events".

    It judges the latest spectrum, and judges it again when a setting changes. Events come from
    the slices of every spectrum, and are sought only if their port is connected.

    Args:
        false_alarm, noise_floor_db, tolerance_db, crop, rule, channels, ignore: As for `detect`.
        csv_path, sigmf_path: Replaced atomically while running, and once more at the end.
        interval: The least seconds between writes.
        baseline: A spectrum measured with no antenna, or its CSV file.
        known: An earlier CSV file of bands. Events outside those are new.

    >>> occupancy_detector(false_alarm=0.01, crop=0.1).occupancy() is None
    True
    """

    def __init__(
        self,
        false_alarm: float | None = None,
        noise_floor_db: float | None = None,
        *,
        tolerance_db: float | None = None,
        crop: float = 0.0,
        csv_path: FilePath = "",
        sigmf_path: FilePath = "",
        interval: float = 1.0,
        rule: Rule = "mean",
        channels: Any = (),
        ignore: Any = (),
        known: FilePath = "",
        baseline: Spectrum | FilePath = "",
    ) -> None:
        super().__init__("occupancy_detector", ["bands", "events"], SECONDS_BETWEEN_DECISIONS)
        more = {"rule": rule, "channels": channels, "ignore": ignore}
        if baseline:
            more["baseline"] = (
                baseline if isinstance(baseline, Spectrum) else load_spectrum(baseline)
            )
        self._detector = Detector(false_alarm, noise_floor_db, tolerance_db, crop, **more)
        if csv_path:
            check_output(csv_path)
        if sigmf_path:
            check_annotations_output(sigmf_path, [csv_path] if csv_path else [])
        self._csv_path, self._sigmf_path = csv_path, sigmf_path
        self._write_interval = positive_number(interval, "interval")
        self._write_due = 0.0
        self._spectrum: Spectrum | None = None
        self._news = False
        self._latest: Occupancy | None = None
        self._written: Occupancy | None = None
        self._events = EventLog(known_bands(known), self._detector)
        self._sliced: deque[tuple[Spectrum, ...]] = deque(maxlen=MOST_WAITING)
        self.add_input("spectra", self._on_spectrum)

    def occupancy(self) -> Occupancy | None:
        """The latest decision, or None before the first."""
        return self._latest

    def set_false_alarm(self, false_alarm: float | None) -> None:
        self._change(false_alarm=false_alarm)

    def set_noise_floor_db(self, noise_floor_db: float | None) -> None:
        self._change(noise_floor_db=noise_floor_db)

    def set_tolerance_db(self, tolerance_db: float | None) -> None:
        self._change(tolerance_db=tolerance_db)

    def set_crop(self, crop: float) -> None:
        self._change(crop=crop)

    def set_rule(self, rule: Rule) -> None:
        self._change(rule=rule)

    def set_channels(self, channels: Any) -> None:
        self._change(channels=channels)

    def set_ignore(self, ignore: Any) -> None:
        self._change(ignore=ignore)

    def tick(self) -> None:
        self._find_events()
        if not self.congested("bands", 1 << 20):
            self._decide()
        if time.monotonic() >= self._write_due:
            self._write()

    def finish(self) -> None:
        self._find_events(last=True)
        self._decide()
        self._write()

    def _change(self, **settings: Any) -> None:
        with self.lock:
            self._detector = replace(self._detector, **settings)
            self._news = True

    def _on_spectrum(self, pdu: Pdu) -> None:
        spectrum = spectrum_from_pdu(pdu)
        if not pmt.is_null(self.message_subscribers(pmt.intern("events"))):
            self._sliced.append(spectrum.slices)
        with self.lock:
            if self._news and self._spectrum:  # it is not judged, but its slices still count
                slices = (*self._spectrum.slices, *spectrum.slices)[-MOST_SLICES_KEPT:]
                spectrum = replace(spectrum, slices=slices)
            self._spectrum, self._news = spectrum, True

    def _find_events(self, last: bool = False) -> None:
        with self.failures.guard("finding events"):
            slices = [each for _ in range(len(self._sliced)) for each in self._sliced.popleft()]
            log, detector = self._events, self._detector
            events = log.add(slices)
            if last or _OF_THE_FLOOR(log.detector) != _OF_THE_FLOOR(detector):
                events, log.detector = events + log.finish(), detector
            for event in events:
                self.publish("events", event_to_pdu(event))

    def _decide(self) -> None:
        with self.lock:
            spectrum, detector, news, self._news = self._spectrum, self._detector, self._news, False
        if spectrum is None or not news:
            return
        with self.failures.guard("detection"):
            self._latest = detector.detect(spectrum)
            self.publish("bands", bands_to_pdu(self._latest))

    def _write(self) -> None:
        if (occupancy := self._latest) is None or occupancy is self._written:
            return
        self._write_due = time.monotonic() + self._write_interval
        with self.failures.guard("saving the bands"):
            if self._csv_path:
                save_bands(occupancy, self._csv_path)
            if self._sigmf_path:
                save_annotations(occupancy, self._sigmf_path)
            self._written = occupancy
