# SPDX-License-Identifier: GPL-3.0-or-later
"""What is saved of a fusion centre's slices: the rows of `--rtl-power`, and `--peak-hold`."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.sensor import Sensor, add_sensors
from ..core.spectrum import Errors, Spectrum
from ..files.rtl_power_file import RtlPowerLog
from ..fusion.slices import SECONDS_OF_PATIENCE
from ..timeline.live import Axis, axis_of

_Row = tuple[int, Axis]  # with its number since 1970


class HeatMap:
    """Gathers a fusion centre's slices into rows of `seconds` each. Close it after use.

    Readers join the rows of one time, which is in whole seconds. So a row has a second to itself.
    """

    def __init__(self, path: str, seconds: float, peak_hold: bool = False) -> None:
        self.log, self._seconds = RtlPowerLog(path), max(seconds, 1)
        self._join = _peak if peak_hold else _mean
        self._open: dict[_Row, tuple[float, Spectrum]] = {}
        self._quiet_at, self._patience = 0.0, seconds + SECONDS_OF_PATIENCE

    def add(self, slices: Sequence[Spectrum]) -> None:
        """Call it often. A row is written once the next has begun, or nothing more comes for it."""
        if slices:
            longest = max(each.interval.duration for each in slices)
            self._quiet_at = time.monotonic() + self._patience + longest
        elif time.monotonic() < self._quiet_at:
            return
        growing = set()
        for each in slices:
            when = each.interval.start + min(each.interval.duration, 1) / 2
            when += int(when) == self.log.last_second
            number = int(when // self._seconds)
            axis = axis_of(each)
            if (row := (number, axis)) in self._open:
                first, earlier = self._open[row]
                when, each = min(first, when), self._join(earlier, each)
            self._open[row] = when, each
            growing.add(row)
            growing.discard((number - 1, axis))
        for row in sorted(self._open.keys() - growing):
            when, spectrum = self._open.pop(row)
            self.log.add(spectrum, when + (int(when) == self.log.last_second))

    def close(self) -> None:
        try:
            self._quiet_at = 0.0
            self.add(())
        finally:
            self.log.close()


class PeakHold:
    """The highest level that any slice has had in each bin, for each tuning."""

    def __init__(self) -> None:
        self._held: dict[Axis, Spectrum] = {}

    def add(self, slices: Sequence[Spectrum]) -> None:
        for each in slices:
            self._held[axis_of(each)] = _peak(self._held.get(axis_of(each), each), each)

    def over(self, mean: Spectrum) -> Spectrum:
        """`mean` with those levels."""
        held = _peak(self._held.get(axis_of(mean), mean), mean)
        warnings = *mean.warnings, "peak hold: each bin has its highest level, so noise reads high"
        return replace(held, sensors=mean.sensors, warnings=warnings)


def _peak(held: Spectrum, new: Spectrum) -> Spectrum:
    return _joined(held, new, held.psd > new.psd)


def _mean(earlier: Spectrum, new: Spectrum) -> Spectrum:
    old, own = (sum(sensor.samples for sensor in each.sensors) for each in (earlier, new))
    errors = Errors(
        earlier.errors.degrees_of_freedom + new.errors.degrees_of_freedom,
        earlier.errors.stderr_dof + new.errors.stderr_dof,
    )
    return replace(_joined(earlier, new, old / (old + own)), errors=errors)


def _joined(first: Spectrum, second: Spectrum, share: np.ndarray | float) -> Spectrum:
    """`first` has that `share` of each bin that both have measured."""
    lacking = np.isnan([first.psd, second.psd])
    share = np.select([lacking.all(axis=0), *lacking], [np.nan, 0, 1], share)
    psd, stderr = (
        np.where(lacking, 0, pair) * [share, 1 - share]
        for pair in ([first.psd, second.psd], [first.stderr, second.stderr])
    )
    sensors: dict[int, Sensor] = {}
    add_sensors(sensors, (*first.sensors, *second.sensors))
    return replace(
        second,
        psd=psd.sum(axis=0),
        stderr=np.hypot(*stderr),
        sensors=tuple(sensors.values()),
        interval=first.interval.joined(second.interval),
    )
