# SPDX-License-Identifier: GPL-3.0-or-later
"""When a radio took its samples, worked out from when they arrive.

Samples wait in the radio, in USB transfers and in the driver, and nothing marks the first one
after a retune. Counting them against the clock finds it, however long the queues are.
"""

import math
from collections import deque

# Arrivals that keep the radio's pace this well have not been held up.
EVEN_READS, EVEN_SECONDS = 4, 0.0005
LONGEST_WAIT = 0.1  # seconds; a read that took longer may have been held up by the machine


class SampleClock:
    """Follows the origin, which is the time of sample 0. An early one drops too much, safely.

    No sample arrives before it is taken, so the promptest arrival gives the origin. A crystal
    drifts and samples get lost, so an arrival is forgotten after a second or two of waiting for
    the radio. Reading a backlog takes no waiting, and so cannot make its late arrivals count.
    On a busy machine all of the first arrivals may be late, so the time when the stream was
    `started` counts as one too, until some have come evenly.
    """

    def __init__(self, sample_rate: float, started: float) -> None:
        self._rate = sample_rate
        self._received, self._waited = 0, 0.0
        self._started = started
        self._earlier = self._origin = math.inf  # in the previous second of waiting, and in this
        self._latest: deque[float] = deque(maxlen=EVEN_READS)

    def note(self, samples: int, asked: float, now: float) -> None:
        """Some samples have come, from a read that began at `asked`."""
        self._received += samples
        self._waited += min(now - asked, LONGEST_WAIT)
        origin = now - self._received / self._rate
        self._origin = min(self._origin, origin)
        if self._waited > 1:
            self._earlier, self._origin = min(self._origin, self._started), origin
            self._started, self._waited = math.inf, 0.0
        if self._started < math.inf and samples > EVEN_SECONDS * self._rate:
            self._latest.append(origin)
            spread = max(self._latest) - min(self._latest)
            if len(self._latest) == EVEN_READS and spread < EVEN_SECONDS:
                self._started = math.inf

    def samples_until(self, moment: float) -> float:
        """How many are still to come that are taken before `moment`."""
        origin = min(self._started, self._earlier, self._origin)
        return (moment - origin) * self._rate - self._received
