# SPDX-License-Identifier: GPL-3.0-or-later
"""When a radio took its samples, worked out from when they arrive.

Samples wait in the radio, in USB transfers and in the driver, and nothing marks the first one
after a retune. Counting them against the clock finds it, however long the queues are.
"""

import math
from collections import deque

# A stream whose promptest arrival in each of so many stretches keeps the radio's pace this well
# has not been held up.
STRETCHES, STRETCH_SECONDS, EVEN_SECONDS = 8, 0.1, 0.002
MOST_SECONDS_LATE = 1.0


class SampleClock:
    """Follows the origin, which is the time of sample 0. An early one drops too much, safely.

    No sample arrives before it is taken, so the promptest arrival gives the origin, and at first
    the time when the stream was `started`. A slow crystal and lost samples make it later. But on a
    busy machine all arrivals may be late, so that is believed only once they come evenly.
    """

    def __init__(self, sample_rate: float, started: float) -> None:
        self._rate, self._received = sample_rate, 0
        self._origin = self._stretch_end = started
        self._promptest: deque[float] = deque(maxlen=STRETCHES)  # the origin by each stretch

    def note(self, samples: int, now: float) -> None:
        if now >= self._stretch_end:
            if len(self._promptest) == STRETCHES:
                earliest = min(self._promptest)
                is_even = max(self._promptest) - earliest < EVEN_SECONDS
                self._origin = max(self._origin, earliest - (0 if is_even else MOST_SECONDS_LATE))
            self._promptest.append(math.inf)
            self._stretch_end = now + STRETCH_SECONDS
        self._received += samples
        self._promptest[-1] = min(self._promptest[-1], now - self._received / self._rate)
        self._origin = min(self._origin, self._promptest[-1])

    def samples_until(self, moment: float) -> float:
        """How many are still to come that are taken before `moment`."""
        return (moment - self._origin) * self._rate - self._received
