# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a flowgraph's threads leave the latest news, and Qt's thread picks it up.

Nothing is queued, so a slow view skips frames and cannot fall behind.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from ..core.report import Refusal, Tuning
from ..core.spectrum import Spectrum
from ..core.status import Status
from ..core.text import hertz, named
from ..detection.detector import Occupancy
from ..detection.selection import Link
from ..fusion.driver import Driver
from ..simulation.overlap import Score
from ..timeline.events import Event
from .history import History
from .levels import Levels, band_edges, levels, tuning_of
from .settings import Settings

SECONDS_TO_SHOW_A_COMPLAINT = 10.0
SECONDS_FOR_OLD_SPECTRA = 0.3  # to arrive, after the average has been restarted
MOST_EVENTS_KEPT = 50
SECONDS_OF_JITTER = 0.5


class State(Enum):
    WAITING = "WAITING"
    LIVE = "LIVE"
    STALE = "STALE"
    ENDED = "ENDED"


@dataclass(frozen=True, eq=False)
class Frame:
    """All that the view shows at one moment."""

    settings: Settings
    state: State
    headline: str
    warnings: tuple[str, ...]
    spectrum: Spectrum | None
    reference: Spectrum | None
    status: Status | None
    occupancy: Occupancy | None
    max_hold: np.ndarray | None
    min_hold: np.ndarray | None
    waterfall: np.ndarray | None
    averaging: float | None  # seconds, 0 for everything, or None if not known
    ended: bool  # nothing more will come
    link: Link | None
    score: Score | None
    events: tuple[Event, ...]  # the latest, as they were told
    event_counts: tuple[int, int]  # all so far, and the new ones among them

    @cached_property
    def levels(self) -> Levels | None:
        """The spectrum in the view's unit."""
        return levels(self.spectrum, self.settings.offset_db) if self.spectrum else None

    @property
    def sensor_spectrum(self) -> Spectrum | None:
        """That of the chosen sensor, if it has one."""
        index = self.settings.sensor
        return self.spectrum.by_sensor.get(index) if self.spectrum and index is not None else None


class Feed:
    """Any thread may call any method."""

    def __init__(self, settings: Settings, clock: Callable[[], float] = time.monotonic) -> None:
        self.settings = settings
        self.spectrum: Spectrum | None = None
        self._reference: Spectrum | None = None
        self.control: Driver | None = None  # the fusion centre, if it is in this process
        self.trouble: tuple[str, ...] = ()  # in blocks that no status tells of
        self.changes = 0  # lets the view see that there is nothing new to draw
        self._clock = clock
        self._lock = threading.Lock()
        self._status: Status | None = None
        self._occupancy: Occupancy | None = None
        self._link: Link | None = None
        self._score: Score | None = None
        self._events: tuple[Event, ...] = ()
        self._event_counts = 0, 0
        self._history: History | None = None
        self._spectrum_time = self._status_time = self._occupancy_time = 0.0
        self._recent_warnings: deque[tuple[str, ...]] = deque(maxlen=64)
        self._history_begins = -math.inf
        self._lag = math.inf  # from a date to this feed's clock
        self._complaint, self._complaint_time = "", -math.inf
        self._asked_by_sensor = False
        self._ending = ""

    def change(self, **settings: Any) -> None:
        with self._changing():
            before, self.settings = self.settings, replace(self.settings, **settings)
            for hold in ("max_hold", "min_hold"):
                if self._history and getattr(self.settings, hold) and not getattr(before, hold):
                    self._history.clear(hold)

    def put_spectrum(self, spectrum: Spectrum) -> None:
        _check_axis(spectrum)
        with self._changing():
            now, since = self._clock(), self._spectrum_time
            if not (self._history and self._history.fits(spectrum)):
                self._history, since = History(spectrum, self.settings.history), now
            if now >= self._history_begins:
                unbroken = now - since <= self.settings.stale_after
                self._remember(self._history, spectrum, since if unbroken else now, now)
            self.spectrum, self._spectrum_time = spectrum, now
            self._recent_warnings.append(spectrum.warnings)

    def put_status(self, status: Status) -> None:
        with self._changing():
            self._status, self._status_time = status, self._clock()

    def put_reference(self, reference: Spectrum) -> None:
        _check_axis(reference)
        with self._changing():
            self._reference = reference

    def put_occupancy(self, occupancy: Occupancy) -> None:
        with self._changing():
            self._occupancy, self._occupancy_time = occupancy, self._clock()

    def put_event(self, event: Event) -> None:
        """It replaces an ongoing one with its number. Those are kept until they have ended."""
        with self._lock:
            earlier = [
                each for each in self._events if each.ongoing and each.number == event.number
            ]
            total, new = self._event_counts
            is_new = event.new and not any(each.new for each in earlier)
            self._event_counts = total + (not earlier), new + is_new
            events = [each for each in self._events if each not in earlier] + [event]
            old, latest = events[:-MOST_EVENTS_KEPT], events[-MOST_EVENTS_KEPT:]
            self._events = (*(each for each in old if each.ongoing), *latest)
            self.changes += 1

    def put_link(self, news: Link | Score) -> None:
        with self._changing():
            if isinstance(news, Link):
                self._link = news
            else:
                self._score = news

    def clear_history(self) -> None:
        with self._changing():
            self._history = None

    def restart(self) -> None:
        """Start the average afresh, and the history. An ended input keeps its last spectrum."""
        if self.control and not self._ending:
            self._history_begins = self._clock() + SECONDS_FOR_OLD_SPECTRA
            self.control.reset()
        self.clear_history()

    def choose_sensor(self, index: int | None) -> None:
        """Overlay a sensor's own spectrum. The fusion centre makes those for as long as needed."""
        swept = self.spectrum and self.spectrum.parts  # and so without sensors' own spectra
        control = None if swept else self.control
        if control and (self._asked_by_sensor or not control.setting("by_sensor")):
            self._asked_by_sensor = index is not None
            control.change(by_sensor=self._asked_by_sensor)
        self.change(sensor=index)

    def complain(self, text: str) -> bool:
        """Show `text` among the warnings for a while. Returns whether it is new."""
        with self._changing():
            new = text != self._current_complaint()
            self._complaint, self._complaint_time = text, self._clock()
            return new

    def begin(self) -> None:
        self._ending = ""

    def end(self, how: str) -> None:
        """Nothing more will come, so silence is no fault. `how` is like "the input ended"."""
        with self._changing():
            self._ending = how

    def frame(self) -> Frame:
        # From a copy, and without the lock. Companion's Ctrl-C handler can interrupt Qt's thread
        # here, and it waits for the flowgraph's threads, which would be waiting for the lock.
        return copy(self)._frame()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock:
            yield
            self.changes += 1

    def _remember(self, history: History, spectrum: Spectrum, since: float, now: float) -> None:
        """Each slice goes to its own time. A current spectrum ends now, whatever its date."""
        history.sliced |= bool(spectrum.slices)
        if not spectrum.stale_groups:
            history.hold(spectrum)
            if not history.sliced:
                history.paint(spectrum, since, now)
            lag = now - spectrum.interval.end
            # Kept steady, or uneven arrivals would leave gaps between the slices.
            self._lag = min(lag, self._lag) if lag < self._lag + SECONDS_OF_JITTER else lag
        lag = now - time.time() if spectrum.stale_groups else self._lag
        for each in filter(history.fits, spectrum.slices):
            history.paint(each, each.interval.start + lag, min(each.interval.end + lag, now))

    def _frame(self) -> Frame:
        now, settings, history = self._clock(), self.settings, self._history
        if self.spectrum and self.spectrum.unit == "dBm":
            settings = replace(settings, calibration_db=0.0)
        if history and not (self.spectrum and history.fits(self.spectrum)):
            history = None  # it has begun afresh, for a spectrum that is just being put
        outdated = not self._ending and now - self._status_time > max(settings.stale_after, 2)
        status = None if outdated else self._status
        state, headline = self._judge(status, now)
        # The waterfall moves with the spectra, and with the clock once they fail to come.
        top = now if state is State.STALE and not self._ending else self._spectrum_time
        return Frame(
            settings,
            state,
            headline,
            self._warnings(status),
            self.spectrum,
            self._current_reference(),
            status,
            self._current_occupancy(),
            history.max_hold if history and settings.max_hold else None,
            history.min_hold if history and settings.min_hold else None,
            history.waterfall(top) if history and settings.waterfall else None,
            self._averaging(status),
            bool(self._ending),
            self._link,
            self._score,
            self._events,
            self._event_counts,
        )

    def _averaging(self, status: Status | None) -> float | None:
        if self.control:
            return self.control.setting("averaging")
        return status.averaging if status and status.method else None

    def _current_complaint(self) -> str:
        recent = self._clock() - self._complaint_time < SECONDS_TO_SHOW_A_COMPLAINT
        return self._complaint if recent else ""

    def _is_shown(self, tuning: Tuning) -> bool:
        return self.spectrum is not None and tuning_of(self.spectrum).matches(tuning)

    def _current_reference(self) -> Spectrum | None:
        reference = self._reference
        return reference if reference and self._is_shown(tuning_of(reference)) else None

    def _current_occupancy(self) -> Occupancy | None:
        """Bands of another tuning, or that the spectra have left behind, would mislead."""
        found = self._occupancy
        if found is None or self._spectrum_time - self._occupancy_time > self.settings.stale_after:
            return None
        return found if self._is_shown(Tuning(found.sample_rate, found.center_freq)) else None

    def _judge(self, status: Status | None, now: float) -> tuple[State, str]:
        if self.spectrum is None:
            held_up = status and (status.failure or not status.ready)
            waiting = str(status) if held_up else "waiting for a spectrum"
            if self._ending:
                return State.ENDED, f"{self._ending} while {waiting}"
            return State.WAITING, waiting
        if reason := self._why_stale(self.spectrum, status, now):
            return State.STALE, reason
        if self._ending:
            return State.ENDED, f"{self._ending}: this is the last spectrum"
        if not self.spectrum.rate_known:
            return State.LIVE, "the sample rate is not known"
        if self.spectrum.parts:
            return State.LIVE, " to ".join(hertz(hz, 5) for hz in band_edges(self.spectrum))
        return State.LIVE, str(tuning_of(self.spectrum))

    def _why_stale(self, spectrum: Spectrum, status: Status | None, now: float) -> str:
        silent = spectrum.stale_groups
        if status and self._status_time > self._spectrum_time:
            if status.failure or not status.ready:
                return str(status)
            if status.tuning and not status.tuning.matches(tuning_of(spectrum)):
                return f"the sensors have moved to {status.tuning}"
            silent = silent or status.stale_groups
        if silent:
            return f"nothing new from {named('group', silent)}"
        if self._ending:
            return ""
        # A change of method brings a new spectrum of old data, which only the status reveals.
        ages = [sensor.age for sensor in status.sensors if sensor.in_tune] if status else []
        silence = max(now - self._spectrum_time, min(ages, default=0.0))
        return f"nothing new for {silence:.0f} s" if silence > self.settings.stale_after else ""

    def _warnings(self, status: Status | None) -> tuple[str, ...]:
        """Slips in the set-up come first, since they often explain the rest."""
        warnings = [*map(_clash_text, status.clashes), *status.problems] if status else []
        warnings += self.trouble
        warnings += self.spectrum.warnings if self.spectrum else ()
        warnings += [fault.text for fault in status.faults] if status else ()
        if found := self._current_occupancy():
            # The detector repeats the warnings of the spectrum it judged, which may be outdated.
            repeated = set().union(*self._recent_warnings)
            warnings += [text for text in found.warnings if text not in repeated]
        if self.spectrum and self._reference and not self._current_reference():
            warnings.append(f"the reference is not shown: it is of {tuning_of(self._reference)}")
        return tuple(dict.fromkeys(filter(None, [self._current_complaint(), *warnings])))


def _clash_text(name: str) -> str:
    if name.startswith("sensor-"):
        return f"two sensors have the index {name.removeprefix('sensor-')}: give each its own"
    return f"two aggregators have the name {name}: give each its own"


def _check_axis(spectrum: Spectrum) -> None:
    frequencies = spectrum.frequencies
    finite = np.isfinite(frequencies).all() and np.isfinite(tuning_of(spectrum)).all()
    if not (finite and spectrum.sample_rate > 0 and (np.diff(frequencies) > 0).all()):
        raise Refusal("malformed", "the spectrum needs a sample rate and ascending frequencies")
