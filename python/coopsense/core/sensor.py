# SPDX-License-Identifier: GPL-3.0-or-later
"""The record of one sensor, in a report, a spectrum or a status."""

from collections.abc import Iterable
from operator import add
from typing import Any, NamedTuple

from .fault import Fault, sensor_label

# A record starts with this many numbers, which messages carry as a row: the sensor's tally.
TALLY = 8


class Sensor(NamedTuple):
    """Who a sensor is, what it has contributed, and what state it is in.

    Attributes:
        lost: Reports that were sent and have not arrived. A late arrival takes one back.
        invalid: Blocks left out for holding a NaN or an Inf.
        breaks: Overflows and other gaps in the stream.
        samples, energy, clipped: The kept samples, their summed squared magnitude, and how many
            of them were at full scale.
        position: Latitude and longitude in degrees, if its owner has given them.
        scale: Pairs of a frequency in Hz and the dBm at full scale there, if they are known.
        finished: Its input has ended.
        clock_error: Seconds by which its clock is ahead, if that was too far to be trusted.
        departed: It has finished or fallen silent, while others go on.
        spectrum: Its own `Spectrum`, on its own scale, if that was asked for.
    """

    index: int  # type: ignore[assignment]
    reports: int = 0
    lost: int = 0
    blocks: int = 0
    invalid: int = 0
    breaks: int = 0
    samples: int = 0
    energy: float = 0.0
    clipped: int = 0
    # The rest does not add up. Its newest report says it.
    name: str = ""
    position: tuple[float, float] | None = None
    scale: tuple[tuple[float, float], ...] = ()
    finished: bool = False
    clock_error: float = 0.0
    # A fusion centre adds these.
    departed: bool = False
    fault: Fault | None = None
    spectrum: Any = None

    @property
    def power(self) -> float:
        """Mean power in full-scale²."""
        return self.energy / self.samples if self.samples else 0.0

    @property
    def label(self) -> str:
        return sensor_label(self.index, self.name)

    def plus(self, newer: "Sensor") -> "Sensor":
        sums = map(add, self[1:_ADDED], newer[1:_ADDED])
        return Sensor._make((self[0], *sums, *newer[_ADDED:]))


_ADDED = Sensor._fields.index("name")


def add_sensors(totals: dict[int, Sensor], sensors: Iterable[Sensor]) -> None:
    """Add `sensors` to `totals`, which is keyed by their indices."""
    for sensor in sensors:
        known = totals.get(sensor.index)
        totals[sensor.index] = known.plus(sensor) if known else sensor
