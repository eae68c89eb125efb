# SPDX-License-Identifier: GPL-3.0-or-later
"""A fusion centre at one moment, and the spectrum that it gives."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..core.fault import OFF_TIME, Fault
from ..core.sensor import Sensor
from ..core.spectrum import Spectrum
from ..core.status import Status
from ..core.text import counted, named
from ..estimation.solver import Solver
from .health import Health
from .history import SenderWindow
from .settings import FusionSettings
from .solving import solve

MOST_FAULTS_WARNED_OF = 8


@dataclass(eq=False)
class Snapshot:
    """It can be solved on another thread while more reports come in. `solve` explains the fields.

    Attributes:
        status: Solving adds what it finds wrong with the sensors.
        solved: Is called with the status, once there is a spectrum.
    """

    status: Status
    solver: Solver
    settings: FusionSettings
    windows: Sequence[SenderWindow] = ()
    stuck: Mapping[int, str] = field(default_factory=dict)
    departed: Collection[int] = ()
    moments: Sequence[Sequence[SenderWindow]] = ()
    solved: Callable[[Status], None] = lambda status: None

    def solve(self) -> Spectrum | None:
        """The spectrum, or None if some lag is not yet covered."""
        if not self.windows or not self.status.ready:
            return None
        spectrum, health = solve(
            self.windows, self.solver, self.settings, self.stuck, self.departed, self.moments
        )
        self.status = _with_health(self.status, health)
        self.solved(self.status)
        return with_states(spectrum, self.status, health.faults, self.departed)


def with_states(
    spectrum: Spectrum, status: Status, found: Mapping[int, Fault], departed: Collection[int] = ()
) -> Spectrum:
    """`spectrum` with each sensor's fault in its record, and the first few among the warnings."""
    faults = {fault.index: fault for fault in status.faults} | dict(found)
    used = {sensor.index for sensor in spectrum.sensors}
    names = {sensor.tally.index: sensor.name for sensor in status.sensors}
    absent = {index: Sensor(index) for index in faults if index not in used}
    absent |= {sensor.index: sensor for sensor in spectrum.absent}

    def described(sensor: Sensor) -> Sensor:
        index = sensor.index
        state = names.get(index, sensor.name), index in departed, faults.get(index)
        if state == (sensor.name, sensor.departed, sensor.fault):
            return sensor
        return sensor._replace(name=state[0], departed=state[1], fault=state[2])

    return replace(
        spectrum,
        sensors=tuple(map(described, spectrum.sensors)),
        absent=tuple(described(absent[index]) for index in sorted(absent)),
        stale_groups=status.stale_groups,
        warnings=(*_fault_warnings(sorted({*status.faults, *found.values()})), *spectrum.warnings),
    )


def _with_health(status: Status, health: Health) -> Status:
    """A sensor that is silent or on another tuning keeps that as its fault."""
    sensors = list(status.sensors)
    for place, sensor in enumerate(sensors):
        index, fault = sensor.tally.index, sensor.fault
        if sensor.in_tune and (sensor.alive or sensor.finished):
            fault = health.faults.get(index, fault if fault and fault.kind == OFF_TIME else None)
        if (fault, error := health.tuning_errors.get(index)) != (sensor.fault, sensor.tuning_error):
            record = sensor.tally._replace(fault=fault)
            sensors[place] = replace(sensor, tally=record, tuning_error=error)
    return replace(status, sensors=tuple(sensors))


def _fault_warnings(faults: Sequence[Fault]) -> Iterator[str]:
    yield from (fault.text for fault in faults[:MOST_FAULTS_WARNED_OF])
    if rest := faults[MOST_FAULTS_WARNED_OF:]:
        yield f"{counted(len(rest), 'more fault')}, of {named('sensor', (f.index for f in rest))}"
