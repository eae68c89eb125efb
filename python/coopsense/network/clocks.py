# SPDX-License-Identifier: GPL-3.0-or-later
"""Placing the reports that arrive in time, whatever their senders' clocks say.

A frame states its age, which its sender has measured with a clock that never steps, and its
sender's time when it was made. So its arrival shows how far that clock is off, plus the delay on
the link. The least such offset is taken, as in NTP's clock filter (RFC 5905, section 10).
"""

from dataclasses import replace
from typing import NamedTuple

from ..core.interval import NO_TIME, Interval
from ..core.limits import MAX_SENSORS
from ..core.report import Report

# Seconds. No link that works takes this long for all its reports.
LARGEST_CLOCK_ERROR = 1.0
USUAL_DELAY = 0.1  # on a link, which is not worth adding to an age
WORST_DRIFT = 2e-4  # of one crystal against another


class _Known(NamedTuple):
    run: int
    sent: float  # by the sender's clock
    offset: float  # from that clock to this one


class Clocks:
    """Remembers the clock of each sender."""

    def __init__(self) -> None:
        self._known: dict[str, _Known] = {}

    def forget(self) -> None:
        self._known.clear()

    def place(self, report: Report, made: float, arrival: float) -> Report:
        """`report` with its true age, and with a time by this clock if its own cannot be used.

        Args:
            made: By its sender's clock, or 0 if the frame does not say.
            arrival: By this clock, or 0 if that is not known.
        """
        if not arrival:
            return report
        offset = self._offset(report, made, arrival) if made else 0.0
        age = arrival - offset - made if made else 0.0
        age = age if age > report.age + USUAL_DELAY else report.age

        def placed(part: Report, age: float) -> Report:
            interval = part.interval
            if interval == NO_TIME:
                end = max(arrival - age, 0)
                return replace(part, interval=Interval(max(end - part.seconds, 0), end, "centre"))
            if abs(offset) <= LARGEST_CLOCK_ERROR or interval.clock in ("none", "recording"):
                return part
            if abs(interval.end - made - offset) < abs(interval.end - made):
                return part  # a radio's own clock, which is right
            # An aggregator whose clock is wrong has moved its sensors' times, and this undoes that.
            errors = [sensor.clock_error - offset for sensor in part.sensors]
            sensors = tuple(
                sensor._replace(clock_error=error * (abs(error) > LARGEST_CLOCK_ERROR))
                for sensor, error in zip(part.sensors, errors, strict=True)
            )
            return replace(part, interval=interval.shifted(offset, "centre"), sensors=sensors)

        parts = tuple(placed(part, age + part.age) for part in report.parts)
        report = placed(report, age)
        return replace(report, age=age, parts=parts) if parts or age != report.age else report

    def _offset(self, report: Report, made: float, arrival: float) -> float:
        sent, known = made + report.age, self._known.get(report.sender)
        offset = arrival - sent
        # A clock that has gone back has been set.
        if known and known.run == report.run and sent > known.sent - LARGEST_CLOCK_ERROR / 2:
            offset = min(offset, known.offset + WORST_DRIFT * abs(sent - known.sent))
        elif len(self._known) > 2 * MAX_SENSORS:
            self.forget()
        self._known[report.sender] = _Known(report.run, sent, offset)
        return offset
