# SPDX-License-Identifier: GPL-3.0-or-later
"""Events: each transmission that came or went, once."""

import math
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from ..core.errors import InputError
from ..core.interval import Interval
from ..core.limits import positive_number
from ..core.units import in_decibels
from ..detection.detector import Detector
from .background import Background
from .listener import Listener
from .spectrogram import Spectrogram, slices_in_a_piece
from .tracks import Span, Track, merged

# A recording has a cell for every 16 samples or more, so this is one in 160 million samples.
FALSE_EVENTS = 1e-7
LONGEST_TILE = 32  # slices
MOST_SENSORS = 16  # that are also searched singly

Known = Iterable[tuple[float, float]]


@dataclass(frozen=True)
class Event:
    """One transmission.

    Attributes:
        low, high: The edges of its band, in Hz.
        level_db: Its mean density between them, over the floor.
        power: Its mean power while it lasted, in full-scale².
        heard_by: With several sensors, the level at each one that heard it by itself.
        new: Whether it lies outside the known bands, if there are any.
        ongoing: Whether it had not ended when it was told.
        number: Counts from 0. A later event with the same number replaces this one.
        received: The power over its floor at each of `heard_by`.
        unit: With "dBm", powers are in mW.
    """

    interval: Interval
    low: float
    high: float
    level_db: float
    peak_frequency: float
    power: float
    heard_by: Mapping[int, float] = field(default_factory=dict)
    new: bool = False
    ongoing: bool = False
    number: int = 0
    received: Mapping[int, float] = field(default_factory=dict)
    unit: str = "dBFS"

    @property
    def start(self) -> float:
        return self.interval.start

    @property
    def end(self) -> float:
        return self.interval.end


def find_events(
    spectrogram: Spectrogram, false_events: float = FALSE_EVENTS, *, known: Known | None = None
) -> list[Event]:
    """Each transmission that came or went, in order of time.

    A signal that is there all the time is no event: `detect` finds it.

    Args:
        false_events: At most so many are expected from each cell of noise.
        known: Bands as (low, high) in Hz. Events outside them are `new`.

    >>> from gnuradio.coopsense import DutyCycle, spectrogram
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).standard_normal((200_000, 2)) @ [1, 1j]
    >>> noise[50_000:60_000] += np.exp(2j * np.pi * 0.25 * np.arange(10_000))
    >>> [event] = find_events(spectrogram(noise, DutyCycle(1), sample_rate=1e6))
    >>> round(event.start, 2), round(event.end, 2), event.peak_frequency
    (0.05, 0.06, 250000.0)
    """
    if not isinstance(spectrogram, Spectrogram):
        raise InputError(f"expected what spectrogram returns, not {type(spectrogram).__name__}")
    finder, rows = EventFinder(false_events, known), slices_in_a_piece(len(spectrogram.edges) - 1)
    pieces = (spectrogram[first : first + rows] for first in range(0, len(spectrogram), rows))
    return in_order([event for piece in pieces for event in finder.add(piece)] + finder.finish())


def in_order(events: Iterable[Event]) -> list[Event]:
    """By their starts, and numbered so."""
    ordered = sorted(events, key=lambda event: (event.start, event.low))
    return [replace(event, number=number) for number, event in enumerate(ordered)]


class EventFinder:
    """Finds the events in a spectrogram that comes in pieces. `find_events` has the arguments.

    The `detector` finds the steady transmitters. With a `threshold`, a cell is simply busy if its
    density exceeds that. An event is told once `longest` more slices have come. Without `pools`,
    sensors that can be searched singly are not also searched together.
    """

    def __init__(
        self,
        false_events: float = FALSE_EVENTS,
        known: Known | None = None,
        *,
        detector: Detector | None = None,
        threshold: float | None = None,
        longest: int = LONGEST_TILE,
        pools: bool = True,
    ) -> None:
        self._rate = min(positive_number(false_events, "false_events"), 0.01)
        self._known = None if known is None else [Span(low, high) for low, high in known]
        self._detector, self._threshold, self._longest = detector or Detector(), threshold, longest
        self._listeners: dict[int | None, Listener] = {}
        self._tracks: list[Track] = []
        self._clock, self._unit, self._pools = "none", "dBFS", pools
        self.numbers = count()

    def backgrounds(self, piece: Spectrogram) -> list[tuple[Spectrogram, Background]]:
        """What each listener heard of `piece`, with its background. The first half of `add`."""
        self._clock, self._unit, found = piece.clock, piece.unit, []
        parts: dict[Any, Spectrogram] = dict(piece.by_sensor)
        if not 0 < len(parts) <= MOST_SENSORS:
            parts = {None: piece}
        elif self._pools:
            parts[None] = piece
        for index, part in parts.items():
            if index not in self._listeners:
                bins = len(part.frequencies)
                self._listeners[index] = Listener(index, self._detector, self._threshold, bins)
            found.append((part, self._listeners[index].learn(replace(part, by_sensor={}))))
        return found

    def add(self, piece: Spectrogram) -> list[Event]:
        """The events that have ended."""
        self.backgrounds(piece)
        return self.search()

    def search(self) -> list[Event]:
        """The second half of `add`."""
        rate, horizon = self._rate / len(self._listeners), -math.inf
        for listener in self._listeners.values():
            self._tracks += listener.tracks(rate, self._longest)
            horizon = max(horizon, listener.context.starts[0])

        def is_over(track: Track) -> bool:
            return track.time_reach.high + track.step < horizon

        # Whether two that go on are one transmission may yet depend on how they end.
        tracks = merged(self._tracks, Track.continues)
        tracks = merged(tracks, lambda a, b: (is_over(a) or is_over(b)) and a.explains(b))
        self._tracks = [track for track in tracks if not is_over(track)]
        return [
            self._event(track) for track in sorted(filter(is_over, tracks), key=lambda t: t.time)
        ]

    def ongoing(self, slices: int) -> list[Event]:
        """Those that have lasted so many slices, and that no earlier call gave."""
        lasting = [track for track in self._tracks if track.time.size >= slices * track.step]
        if all(track.number is not None for track in lasting):
            return []
        # Merging changes tracks, so it is done on copies, and only the numbers are kept.
        originals = {deepcopy(track): track for track in lasting}
        events = []
        for copy in merged(list(originals), Track.explains):
            if copy.number is None:
                events.append(replace(self._event(copy), ongoing=True))
            originals[copy].number = copy.number
        return events

    def finish(self) -> list[Event]:
        """The rest, at the end of the input."""
        tracks, self._tracks = merged(self._tracks, Track.explains), []
        end = max((each.context.ends[-1] for each in self._listeners.values()), default=0)
        return [
            replace(self._event(t), ongoing=bool(t.time.high > end - t.step / 2)) for t in tracks
        ]

    def _event(self, track: Track) -> Event:
        if track.number is None:
            track.number = next(self.numbers)
        known, band = self._known, track.band
        inside = sum(max(band.shared(each), 0) for each in known or ()) > band.size / 2
        slack = track.bin_width / 2
        at_peak = any(each.holds(Span(track.peak[1], track.peak[1]), slack) for each in known or ())
        heard = sorted(track.heard_by.items())
        return Event(
            Interval(*track.time, self._clock),
            *band,
            in_decibels(1 + track.excess),
            track.peak[1],
            track.power,
            {index: in_decibels(1 + excess) for index, (excess, _) in heard},
            received={index: power for index, (_, power) in heard},
            unit=self._unit,
            new=known is not None and not (inside or (at_peak and track.is_line)),
            number=track.number,
        )
