# SPDX-License-Identifier: GPL-3.0-or-later
"""When something was measured, and by which clock."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import reduce
from typing import NamedTuple

# From the least trusted to the most. Their places are their numbers on the wire.
CLOCKS = ("none", "centre", "host", "recording", "radio")
LATEST_TIME = 2.5e11  # dates end with the year 9999

_EPOCH = datetime(1970, 1, 1)


class Interval(NamedTuple):
    """A stretch of time, in seconds since 1970 UTC.

    Attributes:
        clock: "radio" for a radio's time tags, "recording" for a recording's own date, "host"
            for the sensor's computer, and "centre" where the receiver's clock had to stand in.
            With "none" no date is known, and the seconds count from the start of the signal.

    >>> print(Interval(1.6e9, 1.6e9 + 1.5, "host"))
    2020-09-13T12:26:40.000Z for 1.5 s (host clock)
    """

    start: float = 0.0
    end: float = 0.0
    clock: str = "none"

    @property
    def known(self) -> bool:
        """Whether it has a date."""
        return self.clock != "none"

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    @property
    def sound(self) -> bool:
        return self.clock in CLOCKS and 0 <= self.start <= self.end < LATEST_TIME

    def shifted(self, seconds: float, clock: str) -> "Interval":
        return Interval(self.start + seconds, self.end + seconds, clock)

    def joined(self, other: "Interval") -> "Interval":
        """The shortest interval that holds both, by the less trusted of their clocks.

        One with no date says nothing about when the other was.
        """
        if self.clock == other.clock and self.end and other.end:
            return Interval(min(self.start, other.start), max(self.end, other.end), self.clock)
        if not (self.known and other.known):
            return max(self, other, key=lambda each: (each.known, each.end))
        clock = min(self.clock, other.clock, key=CLOCKS.index)
        return Interval(min(self.start, other.start), max(self.end, other.end), clock)

    def __str__(self) -> str:
        if not self.known:
            return f"{self.start:.6g} to {self.end:.6g} s into the signal (no date is known)"
        source = "the recording's date" if self.clock == "recording" else f"{self.clock} clock"
        return f"{utc(self.start)} for {round(self.duration, 4):.6g} s ({source})"


NO_TIME = Interval()


def spanning(intervals: Iterable[Interval]) -> Interval:
    """The shortest interval that holds them all."""
    return reduce(Interval.joined, intervals, NO_TIME)


def utc(seconds: float) -> str:
    """A time since 1970 in ISO 8601, to the millisecond."""
    moment = _EPOCH + timedelta(milliseconds=round(1000 * seconds))
    return moment.isoformat(timespec="milliseconds") + "Z"
