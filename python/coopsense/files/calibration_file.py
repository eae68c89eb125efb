# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrations as YAML files."""

import json
import math
import os

from ..calibration.result import Calibration, SensorCalibration
from ..core.errors import InputError
from ..core.limits import MAX_BLOCK_LENGTH, MAX_SENSORS
from ..core.text import named
from ..core.units import parse_number
from .atomic import FilePath, atomic_output
from .documents import read_document
from .fields import Fields, parse_list, parse_text
from .text_files import reading

VERSION = 1
_LANE_KEYS = ("coset", "gain", "skew", "offset", "gain_stderr", "skew_stderr", "offset_stderr")
_HEADING = """\
# gr-coopsense calibration. In block l, a lane gives gain x signal(l N + coset + skew) + offset.
# Skews are in full-rate samples. Offsets are I and Q, as a share of full scale."""


def load_calibration(path: FilePath, *more: FilePath) -> Calibration:
    """Read a calibration from a YAML or JSON file, or from several that are of different sensors.

    Raises:
        InputError: A file cannot be read or is malformed, or the files do not go together.

    >>> import tempfile
    >>> lanes = SensorCalibration((0, 1), [1.25, 0.8], [0.01, -0.01], [0, 0.01j], *[[0, 0]] * 3)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_calibration(Calibration(3, {0: lanes}), f"{folder}/calibration.yaml")
    ...     load_calibration(f"{folder}/calibration.yaml")[0].gains.tolist()
    [1.25, 0.8]
    """
    total = _load(path)
    for other_path in more:
        other = _load(other_path)
        with reading(other_path):
            if other.block_length != total.block_length:
                raise InputError(f"it is for N={other.block_length}, not N={total.block_length}")
            if twice := set(other.sensors) & set(total.sensors):
                raise InputError(
                    f"an earlier file has {named('sensor', twice)} too: calibrate each board "
                    "with its own --index"
                )
        sensors, warnings = {**total.sensors, **other.sensors}, total.warnings + other.warnings
        total = Calibration(total.block_length, sensors, warnings)
    return total


def find_calibration(calibration: Calibration | FilePath | None) -> Calibration | None:
    """A calibration from itself or from a file. None and an empty name are no calibration."""
    if isinstance(calibration, (str, os.PathLike)):
        return load_calibration(calibration) if calibration else None
    return calibration


def save_calibration(calibration: Calibration, path: FilePath) -> None:
    """Write `calibration` as YAML, atomically. `load_calibration` has an example."""
    with atomic_output(path, kind="calibration") as file:
        file.write(calibration_text(calibration))


def calibration_text(calibration: Calibration) -> str:
    """What `save_calibration` writes."""
    if not isinstance(calibration, Calibration):
        raise InputError(f"a Calibration is needed, not {type(calibration).__name__}")
    lines = [_HEADING, f"version: {VERSION}", f"block_length: {calibration.block_length}"]
    if calibration.warnings:
        lines += ["warnings:", *(f"  - {json.dumps(text)}" for text in calibration.warnings)]
    lines.append("sensors:")
    for index, lanes in sorted(calibration.sensors.items()):
        lines += [f"  - index: {index}", "    lanes:"]
        for lane, coset in enumerate(lanes.cosets):
            offset = lanes.offsets[lane]
            lines += [
                f"      - coset: {coset}",
                f"        gain: {_number(lanes.gains[lane])}",
                f"        gain_stderr: {_number(lanes.gain_stderr[lane], 3)}",
                f"        skew: {_number(lanes.skews[lane])}",
                f"        skew_stderr: {_number(lanes.skew_stderr[lane], 3)}",
                f"        offset: [{_number(offset.real)}, {_number(offset.imag)}]",
                f"        offset_stderr: {_number(lanes.offset_stderr[lane], 3)}",
            ]
    return "\n".join(lines) + "\n"


def _number(value: float, digits: int = 10) -> str:
    """Written so that any YAML reader takes it for a number, which 1e-05 is not."""
    if value == math.inf:
        return "unknown"
    text = repr(float(f"{value:.{digits}g}"))
    return text if "." in text else text.replace("e", ".0e")


def _load(path: FilePath) -> Calibration:
    with reading(path):
        fields = Fields(
            read_document(path), ["block_length", "sensors", "warnings"], version=VERSION
        )
        block_length = fields.whole("block_length", 1, MAX_BLOCK_LENGTH)
        sensors = {}
        for number, item in enumerate(fields.items("sensors"), 1):
            entry = Fields(item, ["index", "lanes"], f"entry {number} of sensors")
            if (index := entry.whole("index", 0, MAX_SENSORS - 1)) in sensors:
                raise InputError(f"sensor {index} appears twice: keep one")
            sensors[index] = _sensor(entry.items("lanes"), f"sensor {index}", block_length)
        if not sensors:
            raise InputError("sensors is empty")
        warnings = tuple(parse_text(text, "a warning") for text in fields.items("warnings", []))
        return Calibration(block_length, sensors, warnings)


def _sensor(items: list[object], where: str, block_length: int) -> SensorCalibration:
    lanes = []
    for number, item in enumerate(items):
        lane = Fields(item, _LANE_KEYS, f"lane {number} of {where}")
        coset = lane.whole("coset", 0, block_length - 1)
        values = lane.number("gain"), lane.number("skew"), lane.get("offset", _offset)
        lanes.append((coset, *values, *(lane.get(key, _stderr, 0.0) for key in _LANE_KEYS[4:])))
    if not lanes or len({lane[0] for lane in lanes}) < len(lanes):
        raise InputError(f"{where} must have one lane for each of its cosets")
    try:
        return SensorCalibration(*zip(*sorted(lanes), strict=True))  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _offset(value: object, name: str) -> complex:
    """A real lane's is one number."""
    parts = parse_list(value, name) if isinstance(value, list) else [value, 0]
    if len(parts) != 2:
        raise InputError(f"{name} must be a number, or I and Q such as [0.01, -0.002]")
    return complex(*(parse_number(part, name) for part in parts))


def _stderr(value: object, name: str) -> float:
    return math.inf if str(value).strip().lower() == "unknown" else parse_number(value, name)
