# SPDX-License-Identifier: GPL-3.0-or-later
"""What a fusion centre remembers of each sensor, apart from its sums."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..core.fault import OFF_TIME, Fault
from ..core.report import Refusal, Report, Tuning, sensor_name
from ..core.sensor import Sensor
from ..core.status import SensorStatus
from ..core.validation import check_sensor
from . import faults
from .admission import Admission
from .sequences import ClashDetector
from .settings import FusionSettings

# A signal counts as constant if no more of its power than this varies. The kernel's rounding
# is a tenth of it.
MOST_VARYING = 1e-5
# Two powers of real signal agree to the last bit about once in 10**7 reports, so that three
# never do.
REPEATS_WHEN_STUCK = 2
MOST_REFUSED = 4096

# A sensor that is refused for one of these is sound, and only set up wrongly.
_SLIPS = ("plan", "bins", "tuning", "sweep")


@dataclass(eq=False)
class SensorState:
    record: Sensor  # since the fusion centre started
    routes: ClashDetector  # the senders through which it is heard
    heard: float = 0.0
    accounted: int = 0  # its reports that a spectrum has held, or that were counted otherwise
    # From its latest report:
    delay: float = 0.0  # its age when it arrived
    power: float = 0.0
    constant: bool = False  # all its samples were the same
    repeats: int = 0  # how many reports before it had exactly the same power

    def note(self, record: Sensor, report: Report) -> None:
        """Take what `report`, the sensor's newest, says about it."""
        if not record.samples or ((report.last or record.finished) and self.power):
            return  # a last report may be very short
        power = record.power
        self.repeats = self.repeats + 1 if power == self.power else 0
        self.power = power
        self.constant = not power or (len(report.sensors) == 1 and _is_constant(report, power))

    def status(
        self,
        tuning: Tuning,
        in_tune: bool,
        now: float,
        since: float,
        settings: FusionSettings,
        fault: Fault | None = None,
        tuning_error: float | None = None,
    ) -> SensorStatus:
        """`fault` gives way to silence and lateness, and a wrong clock to `fault`."""
        record, silent = self.record, self.heard < since
        late = self.delay > settings.late_after and since > -np.inf
        if silent and not record.finished:
            fault = faults.silent(record)
        elif late and not record.finished:
            fault = faults.late(record, self.delay)
        elif fault is None or fault.kind == OFF_TIME:
            fault = faults.off_time(record) if record.clock_error else None
        record = record._replace(fault=fault) if fault else record
        age, alive = now - self.heard + self.delay, not (silent or late)
        return SensorStatus(
            record, self.power, tuning, age, alive, in_tune, tuning_error=tuning_error
        )


class Roster:
    """The sensors that have been heard, whether their reports were taken or not."""

    def __init__(self, admission: Admission) -> None:
        self.sensors: dict[int, SensorState] = {}
        self._admission = admission
        self._refused: dict[int, tuple[float, Sensor, Tuning]] = {}

    def hear(
        self, record: Sensor, part: Report, sender: str, now: float, age: float, straggler: bool
    ) -> None:
        """`record` is one of `part`'s. A straggler says nothing of how the sensor is now."""
        if (sensor := self.sensors.get(record.index)) is None:
            sensor = self.sensors[record.index] = SensorState(record, ClashDetector(sender))
        else:
            sensor.record = record.plus(sensor.record) if straggler else sensor.record.plus(record)
        clashed = sensor.routes.clash
        sensor.routes.note(sender)
        if clashed or sensor.routes.clash:
            self._admission.watch_for_clash(sensor_name(record.index), sensor.routes)
        sensor.heard = now
        if not straggler:
            sensor.delay = age
            sensor.note(record, part)
            self._refused.pop(record.index, None)

    def turn_away(self, report: Report, refusal: Refusal, now: float) -> None:
        for record in report.sensors if refusal.cause in _SLIPS else ():
            try:
                check_sensor(record)
            except Refusal:
                continue
            if record.index in self._refused or len(self._refused) < MOST_REFUSED:
                fault = faults.refused(record, refusal)
                self._refused[record.index] = now, record._replace(fault=fault), report.tuning

    def why_refused(self, index: int) -> str:
        """If that sensor's latest report was."""
        fault = self._refused[index][1].fault if index in self._refused else None
        return fault.text if fault else ""

    def with_refused(
        self, sensors: Iterable[SensorStatus], now: float, stale_after: float
    ) -> tuple[SensorStatus, ...]:
        """`sensors` and those whose latest reports were refused, in order."""
        rows = {sensor.tally.index: sensor for sensor in sensors}
        for index, (heard, record, tuning) in list(self._refused.items()):
            if now - heard > stale_after:
                del self._refused[index]
                continue
            taken = self.sensors[index].record if index in self.sensors else Sensor(index)
            tally = taken._replace(name=record.name, fault=record.fault)
            rows[index] = SensorStatus(tally, record.power, tuning, now - heard, True, False)
        return tuple(rows[index] for index in sorted(rows))

    def stuck(self, indices: Iterable[int]) -> dict[int, str]:
        """What shows it, for each of these sensors that is stuck."""
        sensors = {index: self.sensors[index] for index in indices}
        repeating = {i for i, sensor in sensors.items() if sensor.repeats >= REPEATS_WHEN_STUCK}
        varying = sum(not each.repeats and each.record.reports > 2 for each in sensors.values())
        found = {}
        for index, sensor in sensors.items():
            if sensor.constant:
                found[index] = "are all the same" if sensor.power else "are all zero"
            elif index in repeating and varying > len(repeating):  # or else it is a test signal
                found[index] = "repeat from report to report"
        return found


def _is_constant(report: Report, power: float) -> bool:
    least = (1 - MOST_VARYING) * power
    if report.holds_periodograms:
        periodogram, middle = report.sums[0, 0], report.bins // 2
        # The main lobes of the usual windows reach four bins either way.
        at_zero = periodogram[max(middle - 4, 0) : middle + 5].sum()
        return bool(
            report.bins > 16
            and periodogram.argmax() == middle
            and at_zero > (1 - MOST_VARYING) * periodogram.sum()
        )
    if report.sums.item(0, 1, 0, 0).real < least * report.counts.item(0, 1):
        return False
    # Then every product equals the power. Small groups are padded with zeros.
    products = report.sums.real
    enough = (products >= least * report.counts[:, :, None, None]) | (report.sums == 0)
    return bool(np.all(enough) and products[:, 1:].any())
