# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of `--rtl-power`: one for each stretch of time, at the time when it was measured."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.interval import spanning
from ..core.sensor import Sensor, add_sensors
from ..core.spectrum import Errors, Spectrum
from ..files.rtl_power_file import RtlPowerLog
from ..fusion.slices import SECONDS_OF_PATIENCE

_Row = tuple[int, float, float, int]  # its number since 1970; the tuning and the bins


class HeatMap:
    """Gathers a fusion centre's slices into rows of `seconds` each. Close it after use."""

    def __init__(self, path: str, seconds: float) -> None:
        self.log, self._seconds = RtlPowerLog(path), seconds
        self._open: dict[_Row, list[Spectrum]] = defaultdict(list)
        self._quiet_at = 0.0

    def add(self, slices: Sequence[Spectrum]) -> None:
        """Call it often. A row is written once the next has begun, or nothing more comes for it."""
        if slices:
            self._quiet_at = time.monotonic() + self._seconds + SECONDS_OF_PATIENCE
        elif time.monotonic() < self._quiet_at:
            return
        growing = set()
        for each in slices:
            number, axis = (
                int(each.interval.middle // self._seconds),
                (each.sample_rate, each.center_freq, len(each.psd)),
            )
            self._open[row := (number, *axis)].append(each)
            growing.add(row)
            growing.discard((number - 1, *axis))
        for row in sorted(self._open.keys() - growing):
            mean = _mean(self._open.pop(row))
            self.log.add(mean, row[0] * self._seconds)

    def close(self) -> None:
        try:
            self._quiet_at = 0.0
            self.add(())
        finally:
            self.log.close()


def _mean(slices: list[Spectrum]) -> Spectrum:
    weights = np.array([sum(sensor.samples for sensor in each.sensors) for each in slices], float)
    weights /= weights.sum()
    sensors: dict[int, Sensor] = {}
    for each in slices:
        add_sensors(sensors, each.sensors)
    return replace(
        slices[0],
        psd=weights @ [each.psd for each in slices],
        stderr=np.sqrt(weights**2 @ [each.stderr**2 for each in slices]),
        sensors=tuple(sensors.values()),
        errors=Errors(
            sum(each.errors.degrees_of_freedom for each in slices),
            sum(each.errors.stderr_dof for each in slices),
        ),
        interval=spanning(each.interval for each in slices),
    )
