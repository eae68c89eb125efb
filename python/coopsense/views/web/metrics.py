# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts and the sensors' health, in Prometheus's text format 0.0.4."""

from collections.abc import Iterable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

from prometheus_client import Metric, generate_latest

from ..feed import Frame, State
from .documents import sensor_entries

Samples = Iterable[tuple[Mapping[str, object], float | None]]

# By the field of a sensor's entry: the metric's name and its help.
_FOR_EACH_SENSOR = {
    "used": ("sensor_used", "Whether the sensor is in the spectrum."),
    "age": ("sensor_age_seconds", "Time since the sensor was last heard."),
    "power": ("sensor_power_ratio", "Mean power in its latest report, with full scale at 1."),
    "tuning_error": ("sensor_tuning_error_hertz", "How far it is tuned above the others."),
    "reports": ("sensor_reports_total", "Reports taken from the sensor."),
    "breaks": ("sensor_breaks_total", "Overflows and other gaps in its samples."),
    "lost": ("sensor_lost_reports", "Its reports that have not arrived. A late one lowers it."),
}


def metrics_text(frame: Frame) -> str:
    registry: Any = SimpleNamespace(collect=lambda: (_family(*each) for each in _metrics(frame)))
    return generate_latest(registry).decode()


def _family(name: str, text: str, samples: Samples) -> Metric:
    kind = "counter" if name.endswith("_total") else "gauge"
    family = Metric(f"coopsense_{name.removesuffix('_total')}", text, kind)
    for labels, value in samples:
        if value is not None:
            family.add_sample(f"coopsense_{name}", {k: str(v) for k, v in labels.items()}, value)
    return family


def _metrics(frame: Frame) -> Iterator[tuple[str, str, Samples]]:
    states = [({"state": state.value.lower()}, state is frame.state) for state in State]
    yield "state", "1 for the state that the spectrum is in.", states
    yield "warnings", "Warnings on show.", [({}, len(frame.warnings))]
    total, new = frame.event_counts
    yield "events_total", "Transmissions that came or went.", [({}, total)]
    yield "new_events_total", "Those of them outside the known bands.", [({}, new)]
    if frame.occupancy:
        yield "occupied_bands", "Bands found occupied.", [({}, len(frame.occupancy.occupied))]
    if (status := frame.status) is None:
        return
    sensors = sensor_entries(frame)
    yield "reports_total", "Reports taken.", [({}, sum(each["reports"] for each in sensors))]
    yield "lost_reports", "Reports sent that have not arrived.", [({}, status.lost)]
    yield "discarded_reports_total", "Reports that no spectrum has held.", [({}, status.discarded)]
    causes = [({"cause": cause}, count) for cause, count in sorted(status.refused.items())]
    yield "refused_reports_total", "Reports not used.", causes
    labelled = [({"sensor": each["index"], "name": each["name"]}, each) for each in sensors]
    healthy = [(labels, each["state"] == "alive") for labels, each in labelled]
    yield "sensor_healthy", "Whether the sensor is alive, in tune and free of faults.", healthy
    named = [(labels | {"state": each["state"]}, 1) for labels, each in labelled]
    yield "sensor_state", "1 for the state that the sensor is in.", named
    for field, (name, text) in _FOR_EACH_SENSOR.items():
        yield name, text, [(labels, each[field]) for labels, each in labelled]
