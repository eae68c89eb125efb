# SPDX-License-Identifier: GPL-3.0-or-later
"""What a view says of the sensors and the lags, worked out without Qt."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..core.fault import SILENT, sensor_label
from ..core.spectrum import Spectrum
from ..core.status import SensorStatus, Status
from ..core.text import counted, hertz, named, number_list
from ..core.units import in_decibels
from .feed import Frame

MOST_NAMES_LISTED = 8


class Health(IntEnum):
    """From best to worst."""

    UNKNOWN = 0  # in the spectrum, and either finished or with no word of how it is now
    GOOD = 1
    ABSENT = 2
    MISTUNED = 3
    BAD = 4


class Summary(NamedTuple):
    lines: list[str]
    health: np.ndarray = np.zeros(0, int)
    describe: Callable[[int], str] = str  # by position in `health`
    indices: Sequence[int] = ()


def sensor_state(sensor: SensorStatus) -> str:
    """One or two words, such as "alive", "too loud" or "tuned elsewhere"."""
    return "tuned elsewhere" if sensor.state == "alive" and not sensor.in_tune else sensor.state


def sensor_health(sensor: SensorStatus) -> Health:
    states = {"alive": Health.GOOD, "finished": Health.UNKNOWN, "tuned elsewhere": Health.MISTUNED}
    return states.get(sensor_state(sensor), Health.BAD)


def sensor_summary(status: Status | None, spectrum: Spectrum | None) -> Summary:
    if status is None:
        return _contributors(spectrum)
    heard = {sensor.tally.index: sensor for sensor in status.sensors}
    absent = _absent_groups(status)  # each gets the place of its first sensor
    indices = sorted(heard.keys() | absent)
    health = [sensor_health(heard[i]) if i in heard else Health.ABSENT for i in indices]
    by_state = defaultdict(list)
    for index, sensor in heard.items():
        by_state[sensor_state(sensor)].append(index)
    by_state.pop("alive", None)
    alive = sum(each.alive and each.in_tune and not each.finished for each in status.sensors)
    lines = [f"{alive:,} of {len(heard):,} alive" if heard else "None heard yet"]
    if absent:
        lines.append(f"Awaited: {named('group', absent)}")
    lines += [_state_line(state, by_state[state]) for state in sorted(by_state)]
    lines += _name_lines({index: sensor.name for index, sensor in heard.items() if sensor.name})
    if breaks := sum(sensor.tally.breaks for sensor in status.sensors):
        lines.append(f"{counted(breaks, 'break')} in the samples")
    for count, fate in ((status.lost, "lost"), (status.discarded, "discarded")):
        if count:
            lines.append(f"{counted(count, 'report')} {fate}")
    lines += [f"{count:,} refused ({cause})" for cause, count in sorted(status.refused.items())]

    def describe(place: int) -> str:
        if sensor := heard.get(indices[place]):
            return _sensor_text(sensor, status)
        return f"Group {indices[place]}: no sensor heard yet"

    return Summary(lines, np.array(health, int), describe, indices)


def chosen_sensor_text(frame: Frame, sensors: Summary) -> str:
    """About the sensor whose spectrum is asked for, and why that is not shown if it is not."""
    index, spectrum = frame.settings.sensor, frame.spectrum
    if index is None or index not in sensors.indices:
        return ""
    text = sensors.describe(sensors.indices.index(index))
    if spectrum is None or frame.sensor_spectrum:
        return text
    if spectrum.parts:
        return f"{text}\nA sweep has no spectrum for each sensor"
    if spectrum.plan and not spectrum.plan.one_sensor_suffices:
        return f"{text}\nOn a fixed plan it has no spectrum of its own: let the plan hop"
    if not spectrum.by_sensor:
        return f"{text}\nFor its own spectrum, turn on By Sensor at the fusion center"
    return f"{text}\nIt has no spectrum of its own at present"


def waiting_advice(status: Status | None) -> str:
    """What to change, if the sensors that are heard can never cover every lag."""
    if status is None or not status.sensors or not _absent_groups(status):
        return ""
    return (
        f"A fixed plan needs a sensor in each of its {status.plan.group_count} groups. "
        "Add sensors, or let the plan hop."
    )


def lag_summary(status: Status | None, spectrum: Spectrum | None) -> Summary:
    plan = status.plan if status else spectrum.plan if spectrum else None
    if plan is None or not plan.aliases:  # a duty cycle's runs have no lags to miss
        return Summary([])
    if status is None:  # the spectrum could not be made otherwise
        return Summary(["All covered in this spectrum"], np.zeros(1, int), lambda _: "")
    if not status.lags:
        return Summary(["None covered yet"])
    health = np.full(status.lags, Health.GOOD, int)
    health[[lag for lag in status.missing_lags if 0 <= lag < status.lags]] = Health.BAD
    lines = [f"All {status.lags:,} covered"]
    if status.missing_lags:
        lines = [f"{status.lags - len(status.missing_lags):,} of {status.lags:,} covered"]
        lines.append(f"Missing: {number_list(status.missing_lags, 5)}")
    if status.stale_groups:
        lines.append(f"Old data from {named('group', status.stale_groups)}")
    return Summary(
        lines,
        health,
        lambda lag: f"Lag {lag}: {'missing' if health[lag] == Health.BAD else 'covered'}",
    )


def _absent_groups(status: Status) -> set[int]:
    if status.plan.one_sensor_suffices:
        return set()
    groups = status.plan.group_count
    return set(status.waiting_for) - {sensor.tally.index % groups for sensor in status.sensors}


def _state_line(state: str, indices: list[int]) -> str:
    return f"{state.capitalize()}: sensor{'s' * (len(indices) > 1)} {number_list(indices, 5)}"


def _name_lines(names: dict[int, str]) -> list[str]:
    """With more names than this, the cells' descriptions have them."""
    return [f"{i}: {names[i]}" for i in sorted(names)] if len(names) <= MOST_NAMES_LISTED else []


def _contributors(spectrum: Spectrum | None) -> Summary:
    if spectrum is None or not spectrum.sensors:
        return Summary(["No status received"])
    tallies, faults = spectrum.sensors, {fault.index: fault.kind for fault in spectrum.faults}
    lines = [f"{len(tallies):,} in this spectrum"]
    if spectrum.stale_groups:
        lines.append(f"{SILENT.capitalize()}: {named('group', spectrum.stale_groups)}")
    for kind in sorted(set(faults.values())):
        faulty = [index for index in faults if faults[index] == kind]
        lines.append(_state_line(kind, faulty))

    def describe(place: int) -> str:
        tally = tallies[place]
        label = _heading(tally.index, spectrum.names.get(tally.index, ""))
        return f"{label}: {counted(tally.reports, 'report')}, {_power_text(tally.power)}"

    health = [Health.BAD if tally.index in faults else Health.UNKNOWN for tally in tallies]
    lines += _name_lines(dict(spectrum.names))
    return Summary(lines, np.array(health, int), describe, [tally.index for tally in tallies])


def _sensor_text(sensor: SensorStatus, status: Status) -> str:
    tally, plan = sensor.tally, status.plan
    group = "" if plan.one_sensor_suffices else f", group {tally.index % plan.group_count}"
    lines = [f"{_heading(tally.index, sensor.name)}{group}: {sensor_state(sensor)}"]
    lines += [str(sensor.tuning), f"{_power_text(sensor.power)}, heard {sensor.age:.1f} s ago"]
    if sensor.tuning_error is not None:
        lines.append(f"Tuning error {hertz(sensor.tuning_error, 3)}")
    reports, breaks = counted(tally.reports, "report"), counted(tally.breaks, "break")
    return "\n".join([*lines, f"{reports}, {tally.lost:,} lost, {breaks}"])


def _heading(index: int, name: str) -> str:
    return "S" + sensor_label(index, name)[1:]


def _power_text(power: float) -> str:
    return f"{in_decibels(power):.1f} dBFS" if power > 0 else "no signal"
