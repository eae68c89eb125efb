# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios of one machine, which sweep at once and share out the tunings."""

import math
import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

from ..core.errors import InputError, Warn
from ..core.report import Report
from ..core.text import counted, hertz
from ..fusion.panorama import ranges_text
from .receiver import Radio
from .settings import RadioError, RadioSettings
from .simulated import SimulatedRadio
from .sweeper import Sweeper, SweepSettings

Share = tuple[int, int]  # a place from 0, and the number of places

SECONDS_TO_IDLE = 0.01


def share_of_tunings(share: Share, tunings: int) -> slice:
    """Neighbouring tunings, so that radios with different gains meet at few seams.

    >>> [share_of_tunings((place, 3), 10) for place in range(3)]
    [slice(0, 3, None), slice(3, 6, None), slice(6, 10, None)]
    """
    place, places = share
    first = tunings * place // places
    return slice(first, max(tunings * (place + 1) // places, first + 1))


class SweepTeam:
    """Opens some radios, and gives each a thread. When one is lost, the others take its tunings.

    Args:
        index, name: Those of the first radio's sensor. The others count on from its index.

    Attributes:
        error: What ended the sweep early, or None.
        share: Returns this machine's share, if a fusion centre has given it one.
    """

    def __init__(
        self,
        radios: Sequence[RadioSettings | SimulatedRadio],
        settings: SweepSettings,
        warn: Warn,
        index: int = 0,
        name: str = "",
    ) -> None:
        opened = (
            Radio(each, warn, True, native=True) if isinstance(each, RadioSettings) else each
            for each in radios
        )
        self.sweepers = [
            Sweeper(radio, settings, warn, index + number, name)
            for number, radio in enumerate(opened)
        ]
        self.centers = self.sweepers[0].centers
        if len({(s.sweep, s.radio.tuning.sample_rate) for s in self.sweepers}) > 1:
            raise InputError(
                "the radios of a sweep need one sample rate, and filters that are alike"
            )
        self.error: Exception | None = None
        self.share: Callable[[], Share | None] = lambda: None
        self._warn = warn
        self._lock, self._halt = threading.Lock(), threading.Event()
        self._threads: list[threading.Thread] = []

    @property
    def seconds_a_sweep(self) -> float:
        each = max(sweeper.seconds_a_visit for sweeper in self.sweepers)
        return each * math.ceil(len(self.centers) / len(self.sweepers))

    @property
    def sweeps_done(self) -> float:
        """Visits so far, in sweeps."""
        return float(self._visits.mean())

    @property
    def running(self) -> bool:
        return any(thread.is_alive() for thread in self._threads)

    def describe(self, sweeps: int = 0) -> list[str]:
        first = self.sweepers[0]
        seconds = self.seconds_a_sweep + first.seconds_to_start / (sweeps or math.inf)
        rate = hertz(first.radio.tuning.sample_rate)[:-2]
        return [
            *(f"Radio {s.radio.name}: {rate}S/s, {s.radio.controls}" for s in self.sweepers),
            f"Sweeping {ranges_text(first.sweep)} in bins of {hertz(first.bin_width, 4)}: "
            f"{counted(len(self.centers), 'tuning')} of {1e3 * first.listen:.3g} ms, "
            f"about {seconds:,.{1 + (seconds < 1)}f} s a sweep",
        ]

    def start(self, take: Callable[[Report], object], sweeps: int | None = None) -> None:
        """Pass each report to `take`, on its radio's thread, for so many sweeps or until `stop`."""
        self._halt.clear()
        self._alive = list(self.sweepers)
        self._most_visits = sweeps or math.inf
        self._visits = np.zeros(len(self.centers), int)
        self._tried_at = np.full(len(self.centers), -math.inf)
        self._threads = [
            threading.Thread(target=self._work, args=(sweeper, take), name="sweep", daemon=True)
            for sweeper in self.sweepers
        ]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Each radio ends its visit, and marks that report as its last."""
        self._halt.set()
        for thread in self._threads:
            thread.join()

    def _work(self, sweeper: Sweeper, take: Callable[[Report], object]) -> None:
        try:
            self._sweep(sweeper, take)
        except RadioError as error:
            with self._lock:
                self._alive.remove(sweeper)
                if self._alive:
                    self._warn(f"{error} The other radios take over its tunings")
                else:
                    self.error = error
        except Exception as error:
            self.error = error
            self._halt.set()
        finally:
            sweeper.radio.stop()

    def _sweep(self, sweeper: Sweeper, take: Callable[[Report], object]) -> None:
        # A report is handed on while the radio settles at the next tuning.
        held: list[Report] = []
        failures = 0  # in a row
        try:
            while not self._halt.is_set() and self._visits.min() < self._most_visits:
                # A sensor that can tune nowhere in its share would never be given another.
                number = self._next(sweeper, whole=failures >= len(self.centers))
                tuned = number is not None and sweeper.tune(self.centers[number])
                while held:
                    take(held.pop())
                if number is None:
                    sweeper.radio.stop()  # or its unread samples would overflow
                    self._halt.wait(SECONDS_TO_IDLE)
                    continue
                if tuned:
                    held.append(sweeper.measure())
                failures = 0 if tuned else failures + 1
                with self._lock:
                    self._visits[number] += 1
        finally:
            for report in held:
                take(report.with_sensors(finished=self._halt.is_set()))

    def _next(self, sweeper: Sweeper, whole: bool) -> int | None:
        """The tuning in this radio's share that has waited longest, unless all have had enough."""
        with self._lock:
            numbers = np.arange(len(self.centers))
            if not whole:
                numbers = numbers[share_of_tunings(self.share() or (0, 1), len(numbers))]
                own = self._alive.index(sweeper), len(self._alive)
                numbers = numbers[share_of_tunings(own, len(numbers))]
            numbers = numbers[self._visits[numbers] < self._most_visits]
            if not len(numbers):
                return None
            number = int(numbers[self._tried_at[numbers].argmin()])
            self._tried_at[number] = time.monotonic()
            return number
