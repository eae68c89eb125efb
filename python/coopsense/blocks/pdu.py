# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports, spectra and statuses as PDUs. docs/blocks.md gives their layouts."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import starmap
from typing import Any

import numpy as np

from ..core.fault import Fault
from ..core.interval import NO_TIME, Interval
from ..core.place import checked_site
from ..core.report import BATCHES, Batches, Refusal, Report, Sweep, Tuning
from ..core.sensor import TALLY, Sensor
from ..core.spectrum import Part, Spectrum
from ..core.status import SensorStatus, Status
from ..files.spectrum_fields import (
    ERROR_COLUMNS,
    Settings,
    flatten,
    read_plan,
    read_sensor,
    restore,
    with_remarks,
    write_plan,
    write_sensor,
)
from ..network.report_codec import decode_parts, encode_parts
from .compiled import compiled

Pdu = Any

# Each is written in its newest version. A new key needs no new one.
VERSIONS = {"report": 2, "spectrum": 2, "status": 2, "bands": 2, "event": 1}

# The columns of a spectrum that have keys of their own. Those of inner spectra share one.
_VECTORS = "stderr", *ERROR_COLUMNS
_SYMBOLS = "method", "window"
# The fields of a Status that travel together as JSON.
_STATUS_DETAILS = "method", "window", "averaging", "discarded", "problems", "failure"


def report_to_pdu(report: Report) -> Pdu:
    meta = {
        "fingerprint": report.fingerprint,
        "sender": report.sender,
        "run": int(report.run),
        "sequence": int(report.sequence),
        "last": bool(report.last),
        "sample_rate": float(report.sample_rate),
        "center_freq": float(report.center_freq),
        "bins": int(report.bins),
        "groups": np.array(report.groups, dtype=np.int32),
        "counts": np.asarray(report.counts, dtype=float),
        "sensors": np.array([sensor[:TALLY] for sensor in report.sensors], dtype=float),
        "interval": np.array(report.interval[:2], dtype=float),
        "clock": report.interval.clock,
        "age": float(report.age),
        "block_length": int(report.block_length),
        "dithered": bool(report.dithered),
    }
    if report.batches:
        meta["batch_sums"] = np.asarray(report.batches.sums, dtype=np.complex64)
        meta["batch_counts"] = np.asarray(report.batches.counts, dtype=float)
    if report.names:
        meta["names"] = "\n".join(sensor.name for sensor in report.sensors).encode()
    if report.clipped:
        meta["clipped"] = np.array([sensor.clipped for sensor in report.sensors], float)
    if report.finished:
        meta["finished"] = np.array(report.finished, dtype=np.int32)
    if any(sensor.position or sensor.scale or sensor.clock_error for sensor in report.sensors):
        meta["records"] = as_json(list(map(write_sensor, report.sensors)))
    if report.sweep:
        meta["sweep"] = np.array(report.sweep.numbers(), dtype=float)
    if report.parts:
        meta["parts"] = encode_parts(report.parts)
    return pack("report", meta, np.asarray(report.sums, np.result_type(report.sums, float)))


def report_from_pdu(pdu: Pdu) -> Report:
    """The report in a PDU. Raises `Refusal` if there is none."""
    with unpacked("report", pdu) as (meta, sums):
        groups = tuple(map(int, meta["groups"].tolist()))
        counts = meta["counts"].astype(float, casting="safe", copy=False).reshape(len(groups), -1)
        if sums.dtype.kind == "f":
            sums = sums.reshape(*counts.shape, -1)
        else:
            width = math.isqrt(sums.size // counts.size)
            sums = sums.reshape(*counts.shape, width, width)
        batches = None
        if "batch_sums" in meta:
            batches = Batches(
                meta["batch_sums"].astype(np.complex64, copy=False).reshape(BATCHES, *sums.shape),
                meta["batch_counts"].reshape(BATCHES, *counts.shape),
            )
        times = meta["interval"].tolist() if "interval" in meta else None
        return Report(
            str(meta["fingerprint"]),
            int(meta["bins"]),
            groups,
            sums,
            counts,
            _sensors_of_report(meta),
            float(meta["sample_rate"]),
            float(meta["center_freq"]),
            str(meta["sender"]),
            int(meta["run"]),
            int(meta["sequence"]),
            bool(meta["last"]),
            batches=batches,
            block_length=int(meta.get("block_length", 0)),
            dithered=bool(meta.get("dithered")),
            interval=Interval(times[0], times[1], str(meta["clock"])) if times else NO_TIME,
            age=float(meta.get("age", 0)),
            sweep=Sweep.of(meta["sweep"].tolist()) if "sweep" in meta else None,
            parts=decode_parts(meta["parts"]) if "parts" in meta else (),
        )


def spectrum_to_pdu(spectrum: Spectrum) -> Pdu:
    settings, columns = flatten(spectrum)
    psd = columns.pop("psd")
    meta: dict[str, Any] = {"frequencies": np.asarray(spectrum.frequencies, dtype=float)}
    for key, value in settings.items():
        meta[key] = value if key in _SYMBOLS or isinstance(value, float) else as_json(value)
    meta |= {name: np.asarray(columns.pop(name), float) for name in _VECTORS if name in columns}
    meta |= {
        "column_names": as_json(list(columns)),
        "columns": np.array([*columns.values()], float),
    }
    return pack("spectrum", meta, np.asarray(psd, dtype=float))


def spectrum_from_pdu(pdu: Pdu) -> Spectrum:
    """The spectrum in a PDU. Raises `Refusal` if there is none."""
    with unpacked("spectrum", pdu) as (meta, psd):
        scale = meta.pop("scale", b"") if meta["version"] == 1 else None
        found = {k: json.loads(v) if isinstance(v, bytes) else v for k, v in meta.items()}
        if scale is not None:
            found = _from_version_1(found) | {"scale": scale.decode()}
        inner = zip(found["column_names"], found["columns"].reshape(-1, len(psd)), strict=True)
        columns = {name: found[name] for name in _VECTORS if name in found} | dict(inner)
        return restore(meta["frequencies"], found, (columns | {"psd": psd}).get)


def _from_version_1(meta: Settings) -> Settings:
    parts = meta.get("parts", np.zeros(0)).reshape(-1, 4).tolist()
    meta["parts"] = [Part(int(first), int(end), *rest)._asdict() for first, end, *rest in parts]
    meta["sensors"] = list(map(write_sensor, _tallies(meta["sensors"])))
    meta["stale_groups"] = meta["stale_groups"].tolist()
    keys = [
        "index",
        "method",
        "sensors",
        "warnings",
        "degrees_of_freedom",
        "stderr_dof",
        "error_correlation",
    ]
    own = meta["by_sensor"] = [
        dict(zip(keys, row, strict=True)) for row in meta.get("by_sensor", ())
    ]
    for each in own:
        each["sensors"] = [write_sensor(Sensor(*tally)) for tally in each["sensors"]]
    names = "psd", "stderr"
    meta["column_names"] = [f"{name}_{each['index']}" for name in names for each in own]
    meta["columns"] = np.array([meta[f"by_sensor_{name}"] for name in names if own])
    departed = np.asarray(meta.get("departed", ())).tolist()
    return with_remarks(meta, meta.get("names", ()), meta.get("faults", ()), departed)


def status_to_pdu(status: Status) -> Pdu:
    meta = {
        "ready": status.ready,
        "text": str(status).encode(),
        "plan": as_json(write_plan(status.plan)),
        "tuning": np.array(status.tuning or (), dtype=float),
        "lags": status.lags,
        "missing_lags": np.array(status.missing_lags, dtype=np.int32),
        "waiting_for": np.array(status.waiting_for, dtype=np.int32),
        "stale_groups": np.array(status.stale_groups, dtype=np.int32),
        "refused": as_json(status.refused),
        "lost": status.lost,
        "clashes": as_json(status.clashes),
        "details": as_json({name: getattr(status, name) for name in _STATUS_DETAILS}),
        "records": as_json([write_sensor(sensor.tally) for sensor in status.sensors]),
        "tuning_errors": as_json([sensor.tuning_error for sensor in status.sensors]),
    }
    rows = [
        (*s.tally[:TALLY], s.power, *s.tuning, s.age, s.alive, s.in_tune) for s in status.sensors
    ]
    return pack("status", meta, np.array(rows, dtype=float))


def status_from_pdu(pdu: Pdu) -> Status:
    """The status in a PDU. Raises `Refusal` if there is none."""
    with unpacked("status", pdu) as (meta, table):
        rows = table.reshape(-1, TALLY + 6)
        records, errors = _status_records(meta, _tallies(rows[:, :TALLY]))
        sensors = tuple(
            SensorStatus(
                record, power, Tuning(rate, freq), age, bool(alive), bool(tuned), tuning_error=error
            )
            for record, error, (power, rate, freq, age, alive, tuned) in zip(
                records, errors, rows[:, TALLY:].tolist(), strict=True
            )
        )
        details = json.loads(meta.get("details", "{}"))
        details["problems"] = tuple(details.get("problems", ()))
        return Status(
            read_plan(json.loads(meta["plan"])),
            Tuning(*meta["tuning"].tolist()) if meta["tuning"].size else None,
            sensors,
            int(meta["lags"]),
            tuple(meta["missing_lags"].tolist()),
            tuple(meta["waiting_for"].tolist()),
            tuple(meta["stale_groups"].tolist()),
            json.loads(meta["refused"]),
            int(meta["lost"]),
            tuple(json.loads(meta["clashes"])),
            **{name: details[name] for name in _STATUS_DETAILS if name in details},
        )


def pack(kind: str, meta: dict[str, Any], data: np.ndarray) -> Pdu:
    return compiled.pack_pdu({"type": f"coopsense.{kind}", "version": VERSIONS[kind]} | meta, data)


@contextmanager
def unpacked(kind: str, pdu: Pdu) -> Iterator[tuple[dict[str, Any], Any]]:
    """Yields the metadata and data. A fault that either side finds in them is a `Refusal`."""
    try:
        meta, data = compiled.unpack_pdu(pdu)
        if meta.get("type") != f"coopsense.{kind}":
            raise Refusal("malformed", f"the message is not a {kind}")
        if meta["version"] not in range(1, VERSIONS[kind] + 1):
            raise Refusal(
                "version",
                f"it has version {meta['version']!r:.20}, "
                f"and this release reads up to {VERSIONS[kind]}",
            )
        yield meta, data
    except Refusal:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise Refusal("malformed", f"the message is not a whole {kind} ({error})") from error


def as_json(value: object) -> bytes:
    """Text travels as bytes, because PMT keeps every symbol for ever."""
    return json.dumps(value, default=lambda number: number.item()).encode()


def _tallies(table: np.ndarray) -> list[Sensor]:
    rows = table.reshape(-1, TALLY).tolist()
    return list(starmap(Sensor, ((*map(int, row[:-1]), row[-1]) for row in rows)))


def _sensors_of_report(meta: dict[str, Any]) -> tuple[Sensor, ...]:
    if "records" in meta:
        return tuple(map(read_sensor, json.loads(meta["records"])))
    sensors = _tallies(meta["sensors"])
    if "site" in meta:  # from a Sensor block
        sensors = [each._replace(**_site(meta["site"])) for each in sensors]
    if meta.keys().isdisjoint(("names", "clipped", "finished")):
        return tuple(sensors)
    names = meta["names"].decode().split("\n") if "names" in meta else [""] * len(sensors)
    clipped, finished = meta.get("clipped", [0] * len(sensors)), set(meta.get("finished", ()))
    return tuple(
        sensor._replace(name=name, clipped=int(count), finished=sensor.index in finished)
        for sensor, name, count in zip(sensors, names, clipped, strict=True)
    )


@lru_cache(maxsize=4096)
def _site(text: bytes) -> dict[str, Any]:
    return checked_site(**json.loads(text))


def _status_records(meta: dict[str, Any], tallies: list[Sensor]) -> tuple[list[Sensor], list]:
    """Each sensor's record, and its tuning error."""
    if meta["version"] > 1:
        return list(map(read_sensor, json.loads(meta["records"]))), json.loads(
            meta["tuning_errors"]
        )
    health = (
        json.loads(meta["health"]) if "health" in meta else [("", None, False, None)] * len(tallies)
    )
    records = [
        tally._replace(name=name, fault=fault and Fault(*fault), finished=finished)
        for tally, (name, fault, finished, _) in zip(tallies, health, strict=True)
    ]
    return records, [row[-1] for row in health]
