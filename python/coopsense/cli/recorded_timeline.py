# SPDX-License-Identifier: GPL-3.0-or-later
"""The events, busy shares and waterfall of the files that `coopsense estimate` reads."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, cycle

import numpy as np

from ..core.duty_cycle import AnyPlan
from ..core.limits import MAX_BINS
from ..core.place import Scale, milliwatts
from ..detection.detector import Detector
from ..kernel import SensorSettings
from ..offline.run import Settings
from ..recordings.arrays import CHUNK
from ..timeline.slicing import Slicer, Stream, side_by_side
from ..timeline.spectrogram import Spectrogram
from ..timeline.summary import Summary
from .fallback import EVERY_SAMPLE
from .recorded_sensors import RecordedSensors
from .results import Say, warn
from .timeline import TimelineFiles

BINS_IN_A_CHANNEL = 4  # at least
LONGEST_WAIT = 2**27  # samples, from the first file's start to the last one's


class _ScaledSlicer(Slicer):
    """Gives mW, if it has a `scale`."""

    scale: Scale = ()

    def pieces(self, stream: Stream) -> Iterator[Spectrogram]:
        return map(self.scaled, super().pieces(stream))

    def scaled(self, piece: Spectrogram) -> Spectrogram:
        if not self.scale:
            return piece
        factors = milliwatts(self.scale, piece.frequencies).astype(np.float32)
        leakage = None if piece.leakage is None else piece.leakage * factors
        return replace(piece, psd=piece.psd * factors, leakage=leakage, unit="dBm")


class RecordedTimeline:
    """One stream is searched as the estimate reads it. Several are read again, side by side."""

    def __init__(
        self,
        files: TimelineFiles,
        detector: Detector | None,
        sensors: RecordedSensors,
        settings: Settings,
    ) -> None:
        self._files = files
        self._detector = detector
        self._sensors = sensors
        self._settings = settings
        self._tapped: AnyPlan | None = None
        self.summary = files.summary(detector or Detector(), events=detector is not None)

    def tap(self, streams: list) -> list:
        if len(streams) > 1:
            return streams
        self._tapped = self._settings.plan
        [slicer] = self._slicers(self._tapped, self._sensors.times)
        return [slicer.tapped(streams[0], lambda piece: self.summary.add(slicer.scaled(piece)))]

    def complete(self, plan: AnyPlan, may_change: bool, say: Say) -> None:
        """Read the files again, unless they were tapped under the `plan` that has been used.

        Args:
            may_change: Whether the user has left the plan to us.
        """
        if not (self._tapped and self._tapped.aliases == plan.aliases):
            self.summary = self._files.summary(self._detector or Detector(), self.summary.searches)
            self._read(plan, self.summary)
        if may_change and plan.aliases and self._files.occupancy:
            say(
                "The channels' busy shares come from every sample, to see weak signals beside "
                "strong ones. The spectrum and the events come from the plan above."
            )
            only = TimelineFiles(None, None, self._files.occupancy, None)
            self._read(EVERY_SAMPLE, shares := only.summary(self._detector or Detector(), False))
            self.summary.busy = shares.busy

    def _read(self, plan: AnyPlan, summary: Summary) -> None:
        times, waits = self._sensors.times, [0] * len(self._sensors)
        if starts := [each[0] for each in times if each[0] is not None]:
            late = [round((start - min(starts)) * self._sensors.sample_rate) for start in starts]
            if len(starts) == len(times) and max(late) <= LONGEST_WAIT:
                times, waits = [[min(starts), *each[1:]] for each in times], late
            else:
                warn(["the files' dates do not agree, so events take them to start together"])
        with self._sensors.streams() as streams:
            padded: list[Stream] = list(map(chain, map(_nothing, waits), streams))
            for piece in side_by_side(self._slicers(plan, times), padded):
                summary.add(piece)

    def _slicers(self, plan: AnyPlan, times: list) -> list[_ScaledSlicer]:
        sensors, settings = self._sensors, self._settings
        # A slice is too short for all the spectrum's bins, unless the channels need them.
        bins = max(settings.bins // 2, 8)
        if self._files.occupancy and self._detector and self._detector.channels:
            narrowest = min(high - low for low, high, _ in self._detector.channels)
            while (
                bins * narrowest < BINS_IN_A_CHANNEL * sensors.sample_rate and 2 * bins <= MAX_BINS
            ):
                bins *= 2
        tuning = sensors.sample_rate, sensors.center_freq
        slicers = [
            _ScaledSlicer(
                SensorSettings(plan, n, bins, settings.dwell, False, *tuning),
                settings.window,
                None,
                own,
                len(times),
            )
            for n, own in enumerate(times)
        ]
        if all(site.get("scale") for site in settings.sites):
            for slicer, site in zip(slicers, cycle(settings.sites)):
                slicer.scale = site["scale"]
        return slicers


def _nothing(samples: int) -> Iterator[np.ndarray]:
    for first in range(0, samples, CHUNK):
        yield np.full(min(samples - first, CHUNK), np.nan, np.complex64)
