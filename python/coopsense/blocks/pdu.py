# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports, spectra and statuses as PDUs. docs/blocks.md gives their layouts."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.fault import Fault
from ..core.plan import Plan
from ..core.report import BATCHES, Batches, Refusal, Report, Sweep, Tuning
from ..core.spectrum import Part, Spectrum
from ..core.status import SensorStatus, Status
from ..core.tally import Tally
from ..network.report_codec import decode_parts, encode_parts
from .compiled import compiled

Pdu = Any

# The newest that can be read. A new key needs no new version: only a duty cycle's report has 2.
VERSIONS = {"report": 2, "spectrum": 1, "status": 1, "bands": 1}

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
        "sensors": np.array(report.sensors, dtype=float),
        "block_length": int(report.block_length),
        "dithered": bool(report.dithered),
    }
    indices = [tally.index for tally in report.sensors]
    if report.batches:
        meta["batch_sums"] = np.asarray(report.batches.sums, dtype=np.complex64)
        meta["batch_counts"] = np.asarray(report.batches.counts, dtype=float)
    if report.names:
        meta["names"] = "\n".join(report.names.get(index, "") for index in indices).encode()
    if report.clipped:
        meta["clipped"] = np.array([report.clipped.get(index, 0) for index in indices], float)
    if report.finished:
        meta["finished"] = np.array(report.finished, dtype=np.int32)
    if report.sweep:
        meta["sweep"] = np.array(report.sweep, dtype=float)
    if report.parts:
        meta["parts"] = encode_parts(report.parts)
    if report.holds_periodograms:
        return pack("report", meta | {"version": 2}, np.asarray(report.sums, dtype=float))
    return pack("report", meta, np.asarray(report.sums, dtype=complex))


def report_from_pdu(pdu: Pdu) -> Report:
    """The report in a PDU. Raises `Refusal` if there is none."""
    with unpacked("report", pdu) as (meta, sums):
        groups = tuple(map(int, meta["groups"].tolist()))
        counts = meta["counts"].astype(float, casting="safe", copy=False).reshape(len(groups), -1)
        if meta["version"] > 1 and sums.dtype.kind == "f":
            sums = sums.reshape(*counts.shape, -1)
        else:
            width = math.isqrt(sums.size // counts.size)
            sums = sums.reshape(*counts.shape, width, width)
        tallies, batches = _tallies(meta["sensors"]), None
        if "batch_sums" in meta:
            batches = Batches(
                meta["batch_sums"].astype(np.complex64, copy=False).reshape(BATCHES, *sums.shape),
                meta["batch_counts"].reshape(BATCHES, *counts.shape),
            )
        names = meta["names"].decode().split("\n") if "names" in meta else ()
        clipped = map(int, meta["clipped"].tolist()) if "clipped" in meta else ()
        return Report(
            str(meta["fingerprint"]),
            int(meta["bins"]),
            groups,
            sums,
            counts,
            tallies,
            float(meta["sample_rate"]),
            float(meta["center_freq"]),
            str(meta["sender"]),
            int(meta["run"]),
            int(meta["sequence"]),
            bool(meta["last"]),
            batches=batches,
            block_length=int(meta.get("block_length", 0)),
            dithered=bool(meta.get("dithered")),
            names=_by_index(tallies, names),
            clipped=_by_index(tallies, clipped),
            finished=tuple(meta["finished"].tolist()) if "finished" in meta else (),
            sweep=Sweep(*meta["sweep"].tolist()) if "sweep" in meta else None,
            parts=decode_parts(meta["parts"]) if "parts" in meta else (),
        )


def spectrum_to_pdu(spectrum: Spectrum) -> Pdu:
    meta = {
        "sample_rate": float(spectrum.sample_rate),
        "center_freq": float(spectrum.center_freq),
        "method": spectrum.method,
        "window": spectrum.window,
        "frequencies": np.asarray(spectrum.frequencies, dtype=float),
        "stderr": np.asarray(spectrum.stderr, dtype=float),
        "sensors": np.array(spectrum.sensors, dtype=float),
        "stale_groups": np.array(spectrum.stale_groups, dtype=np.int32),
        "plan": _plan_json(spectrum.plan),
        "warnings": as_json(spectrum.warnings),
        "degrees_of_freedom": float(spectrum.degrees_of_freedom),
        "stderr_dof": float(spectrum.stderr_dof),
        "error_correlation": float(spectrum.error_correlation),
        "names": as_json(list(spectrum.names.items())),
        "faults": as_json(spectrum.faults),
        "departed": np.array(spectrum.departed, dtype=np.int32),
        "scale": spectrum.scale.encode(),
        "parts": np.array(spectrum.parts, dtype=float),
    }
    if spectrum.by_sensor:
        own = spectrum.by_sensor
        meta["by_sensor"] = as_json([_own_fields(*entry) for entry in own.items()])
        meta["by_sensor_psd"] = np.array([each.psd for each in own.values()], dtype=float)
        meta["by_sensor_stderr"] = np.array([each.stderr for each in own.values()], dtype=float)
    if spectrum.debiased_psd is not None and spectrum.debiased_stderr is not None:
        meta["debiased_psd"] = np.asarray(spectrum.debiased_psd, dtype=float)
        meta["debiased_stderr"] = np.asarray(spectrum.debiased_stderr, dtype=float)
    return pack("spectrum", meta, np.asarray(spectrum.psd, dtype=float))


def spectrum_from_pdu(pdu: Pdu) -> Spectrum:
    """The spectrum in a PDU. Raises `Refusal` if there is none."""
    with unpacked("spectrum", pdu) as (meta, psd):
        debiased = [meta["debiased_psd"], meta["debiased_stderr"]] if "debiased_psd" in meta else []
        vectors = [meta["frequencies"], meta["stderr"], *debiased]
        if not psd.size or any(vector.shape != psd.shape for vector in vectors):
            raise ValueError("its vectors differ in length")
        parts = meta["parts"].reshape(-1, 4).tolist() if "parts" in meta else []
        spectrum = Spectrum(
            meta["frequencies"],
            psd,
            meta["stderr"],
            float(meta["sample_rate"]),
            float(meta["center_freq"]),
            str(meta["method"]),
            str(meta["window"]),
            _plan_from(meta["plan"]),
            _tallies(meta["sensors"]),
            tuple(meta["stale_groups"].tolist()),
            tuple(json.loads(meta["warnings"])),
            float(meta["degrees_of_freedom"]),
            *debiased,
            stderr_dof=float(meta.get("stderr_dof", math.inf)),
            error_correlation=float(meta.get("error_correlation", 0)),
            names=dict(json.loads(meta.get("names", "[]"))),
            faults=tuple(Fault(*fault) for fault in json.loads(meta.get("faults", "[]"))),
            departed=tuple(meta["departed"].tolist()) if "departed" in meta else (),
            scale=meta.get("scale", b"").decode(),
            parts=tuple(Part(int(first), int(end), *rest) for first, end, *rest in parts),
        )
        if "by_sensor" in meta:
            return replace(spectrum, by_sensor=dict(_own_spectra(spectrum, meta)))
        return spectrum


def status_to_pdu(status: Status) -> Pdu:
    meta = {
        "ready": status.ready,
        "text": str(status).encode(),
        "plan": _plan_json(status.plan),
        "tuning": np.array(status.tuning or (), dtype=float),
        "lags": status.lags,
        "missing_lags": np.array(status.missing_lags, dtype=np.int32),
        "waiting_for": np.array(status.waiting_for, dtype=np.int32),
        "stale_groups": np.array(status.stale_groups, dtype=np.int32),
        "refused": as_json(status.refused),
        "lost": status.lost,
        "clashes": as_json(status.clashes),
        "details": as_json({name: getattr(status, name) for name in _STATUS_DETAILS}),
        "health": as_json([(s.name, s.fault, s.finished, s.tuning_error) for s in status.sensors]),
    }
    rows = [(*s.tally, s.power, *s.tuning, s.age, s.alive, s.in_tune) for s in status.sensors]
    return pack("status", meta, np.array(rows, dtype=float))


def status_from_pdu(pdu: Pdu) -> Status:
    """The status in a PDU. Raises `Refusal` if there is none."""
    with unpacked("status", pdu) as (meta, table):
        width = len(Tally._fields)
        rows = table.reshape(-1, width + 6)
        sensors = tuple(
            SensorStatus(tally, power, Tuning(rate, freq), age, bool(alive), bool(in_tune))
            for tally, (power, rate, freq, age, alive, in_tune) in zip(
                _tallies(rows[:, :width]), rows[:, width:].tolist(), strict=True
            )
        )
        if "health" in meta:
            health = zip(sensors, json.loads(meta["health"]), strict=True)
            sensors = tuple(_with_health(sensor, *fields) for sensor, fields in health)
        details = json.loads(meta.get("details", "{}"))
        details["problems"] = tuple(details.get("problems", ()))
        return Status(
            _plan_from(meta["plan"]),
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
    return compiled.pack_pdu({"type": f"coopsense.{kind}", "version": 1} | meta, data)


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


def _tallies(table: np.ndarray) -> tuple[Tally, ...]:
    rows = table.reshape(-1, len(Tally._fields)).tolist()
    return tuple(Tally._make([*map(int, row[:-1]), float(row[-1])]) for row in rows)


def _by_index(tallies: tuple[Tally, ...], values: Iterable[Any]) -> dict[int, Any]:
    """One value for each tally, by index, without those that are empty or 0."""
    if not values:
        return {}
    return {t.index: value for t, value in zip(tallies, values, strict=True) if value}


def _own_fields(index: int, own: Spectrum) -> tuple:
    of_errors = own.degrees_of_freedom, own.stderr_dof, own.error_correlation
    return index, own.method, own.sensors, own.warnings, *of_errors


def _own_spectra(pooled: Spectrum, meta: dict[str, Any]) -> Iterator[tuple[int, Spectrum]]:
    tables = [meta[f"by_sensor_{key}"].reshape(-1, len(pooled.psd)) for key in ("psd", "stderr")]
    for fields, psd, stderr in zip(json.loads(meta["by_sensor"]), *tables, strict=True):
        index, method, tallies, warnings, degrees_of_freedom, stderr_dof, correlation = fields
        yield (
            index,
            Spectrum(
                *(pooled.frequencies, psd, stderr, pooled.sample_rate, pooled.center_freq),
                *(method, pooled.window, pooled.plan, tuple(map(Tally._make, tallies))),
                warnings=tuple(warnings),
                degrees_of_freedom=degrees_of_freedom,
                stderr_dof=stderr_dof,
                error_correlation=correlation,
            ),
        )


def _with_health(
    sensor: SensorStatus, name: str, fault: list | None, finished: bool, error: float | None
) -> SensorStatus:
    known = Fault(*fault) if fault else None
    return replace(sensor, name=name, fault=known, finished=finished, tuning_error=error)


@lru_cache(maxsize=8)
def _plan_json(plan: AnyPlan | None) -> bytes:
    if isinstance(plan, DutyCycle):
        return as_json({"share": plan.share, "window": plan.window})
    if plan is None:
        return as_json(None)
    fields = {"block_length": plan.block_length, "groups": plan.groups, "hop": plan.hop}
    return as_json(fields | {"dither": True} if plan.dither else fields)


@lru_cache(maxsize=8)
def _plan_from(text: bytes) -> Any:
    fields = json.loads(text)
    if fields and "share" in fields:
        window = fields["window"]
        return DutyCycle(fields["share"], window=window if isinstance(window, str) else (*window,))
    return fields and Plan(**fields)
