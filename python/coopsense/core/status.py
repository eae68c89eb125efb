# SPDX-License-Identifier: GPL-3.0-or-later
"""What a fusion centre knows of its sensors, and what it is waiting for."""

from dataclasses import KW_ONLY, dataclass, field

from .duty_cycle import AnyPlan
from .fault import Fault
from .report import Tuning
from .sensor import Sensor
from .text import counted, named


@dataclass(frozen=True)
class SensorStatus:
    tally: Sensor  # its record, since the fusion centre started
    power: float  # full-scale², in its latest report
    tuning: Tuning
    age: float  # seconds since it made its latest report
    alive: bool
    in_tune: bool  # whether it is on the tuning that the spectrum shows
    _: KW_ONLY
    tuning_error: float | None = None  # Hz by which it is tuned above the others, if known

    @property
    def name(self) -> str:
        return self.tally.name

    @property
    def fault(self) -> Fault | None:
        return self.tally.fault

    @property
    def finished(self) -> bool:
        """Whether its input has ended, so that its silence is no fault."""
        return self.tally.finished

    @property
    def state(self) -> str:
        """One or two words: "alive", "finished", "silent" or the kind of its fault."""
        if self.fault:
            return self.fault.kind
        return "finished" if self.finished else "alive" if self.alive else "silent"


@dataclass(frozen=True)
class Status:
    """The state of a fusion centre. `str()` gives it as one line.

    Attributes:
        lags: How many lags, from 0, the method needs. 0 while `bins` is not yet known.
        missing_lags: Those that have no products yet.
        waiting_for: The groups that would supply them.
        stale_groups: Groups that have fallen silent.
        refused: Reports not used, by cause.
        lost: Reports that sensors or aggregators sent and that have not arrived.
        clashes: Names that two senders are using at once.
        method, window, averaging: The settings in use.
        discarded: Reports that were taken, but dropped by a retune or a departure before any
            spectrum held them.
        problems: Slips in the set-up, in words.
        failure: Why the last solve failed, if it did.
    """

    plan: AnyPlan
    tuning: Tuning | None = None
    sensors: tuple[SensorStatus, ...] = ()
    lags: int = 0
    missing_lags: tuple[int, ...] = ()
    waiting_for: tuple[int, ...] = ()
    stale_groups: tuple[int, ...] = ()
    refused: dict[str, int] = field(default_factory=dict)
    lost: int = 0
    clashes: tuple[str, ...] = ()
    _: KW_ONLY
    method: str = ""
    window: str = ""
    averaging: float = 0.0
    discarded: int = 0
    problems: tuple[str, ...] = ()
    failure: str = ""

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(sensor.fault for sensor in self.sensors if sensor.fault)

    @property
    def ready(self) -> bool:
        """Whether every lag is covered."""
        return not self.waiting_for

    def __str__(self) -> str:
        if self.failure:
            return self.failure
        alive = sum(sensor.alive and sensor.in_tune for sensor in self.sensors)
        over = self.sensors and all(s.finished and not s.alive for s in self.sensors)
        if over and (self.ready or self.averaging):
            return f"finished: the input of {counted(len(self.sensors), 'sensor')} has ended"
        if not self.ready:
            whom = named("group", self.waiting_for)
            return f"waiting for {f'a sensor to hop through {whom}' if self.plan.hop else whom}"
        if self.stale_groups:
            silent = named("group", self.stale_groups) if alive else "any sensor"
            return f"stale: nothing new from {silent}"
        return f"all lags covered, {counted(alive, 'sensor')} alive"
