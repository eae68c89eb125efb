# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of a spectrum's fields, from which its PDU, its CSV and its JSON are all made.

Each of those holds *settings* and *columns*. A setting is a number, a text, a record of such
values, or a list of any of them. A column has a number for each bin. Reading a setting checks it,
and takes its value or the text of its value.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.fault import Fault
from ..core.interval import Interval
from ..core.plan import Plan
from ..core.sensor import Sensor
from ..core.spectrum import Errors, Part, Spectrum
from ..core.units import parse_number, parse_whole
from .csv_text import parse_cell
from .fields import parse_flag

Settings = dict[str, Any]
Columns = dict[str, np.ndarray]
Read = Callable[[Any, str], Any]  # from a value or its text, and its name for messages


def _text(value: Any, name: str) -> str:
    return str(value)


def _unit(value: Any, name: str) -> str:
    if value not in ("dBFS", "dBm"):
        raise InputError(f"{name} must be dBFS or dBm, not {value!r:.40}")
    return value


def _number(value: Any, name: str) -> float:
    return parse_cell(value, name, {"."}) if isinstance(value, str) else float(value)


def _whole(value: Any, name: str) -> int:
    return value if type(value) is int else parse_whole(value, name)


def _positive(value: Any, name: str) -> float:
    if not (number := _number(value, name)) > 0:
        raise InputError(f"{name} must be above zero, not {number:g}")
    return number


def _share(value: Any, name: str) -> float:
    if not 0 <= (number := _number(value, name)) <= 1:
        raise InputError(f"{name} must be from 0 to 1, not {number:g}")
    return number


def _row_of(read: Read) -> Read:
    return lambda value, name: tuple(
        read(each, name) for each in (value.split() if isinstance(value, str) else value)
    )


def _pairs(value: Any, name: str) -> tuple[tuple[float, float], ...]:
    numbers = _row_of(_number)(value, name)
    if not numbers or len(numbers) % 2:
        raise InputError(f"{name} must be pairs of numbers")
    return tuple(zip(numbers[::2], numbers[1::2], strict=True))


def _record(record: Mapping, name: str, reads: Mapping[str, Read], *needed: str) -> Settings:
    for key in needed:
        if key not in record:
            raise InputError(f"a {name} line has no {key}")
    return {k: reads[k](value, f"a {name}'s {k}") for k, value in record.items() if k in reads}


_SENSOR: dict[str, Read] = {
    **dict.fromkeys(("index", "reports", "lost", "blocks", "invalid", "breaks"), _whole),
    **{"samples": _whole, "energy": _number, "clipped": _whole, "name": _text},
    **{"position": lambda value, name: _pairs(value, name)[0], "scale": _pairs},
    **{"finished": parse_flag, "clock_error": _number, "departed": parse_flag},
    **{"fault": _text, "fault_text": _text},
}
_PART = {"first": _whole, "end": _whole, "center_freq": _number, "age": _number}
_INTERVAL = {"start": _number, "end": _number, "clock": _text}


def write_sensor(sensor: Sensor) -> Settings:
    """Without its own spectrum, and without what is 0 or empty."""
    record = {key: value for key, value in zip(Sensor._fields[:-2], sensor, strict=False) if value}
    if sensor.scale:
        record["scale"] = [number for pair in sensor.scale for number in pair]
    if sensor.fault:
        record |= {"fault": sensor.fault.kind, "fault_text": sensor.fault.text}
    return {"index": sensor.index} | record


def read_sensor(record: Mapping, name: str = "sensor") -> Sensor:
    found = _record(record, name, _SENSOR, "index")
    text = found.pop("fault_text", "")
    if "fault" in found:
        found["fault"] = Fault(found["index"], found["fault"], text)
    return Sensor(**found)


def _interval(record: Mapping, name: str) -> Interval:
    if not (interval := Interval(**_record(record, name, _INTERVAL, *_INTERVAL))).sound:
        raise InputError("the interval is out of range, or has an unknown clock")
    return interval


def _part(record: Mapping, name: str) -> Part:
    return Part(**_record(record, name, _PART, *_PART))


def write_plan(plan: AnyPlan) -> Settings:
    if plan.aliases:
        return {key: getattr(plan, key) for key in ("block_length", "groups", "hop", "dither")}
    return {key: getattr(plan, key) for key in ("share", "window")}


def read_plan(record: Mapping, name: str = "plan") -> AnyPlan:
    if "share" in record:
        window = record.get("window", "hann")
        kind, *numbers = window.split() or [""] if isinstance(window, str) else window
        numbers = [(parse_whole if str(n).isdigit() else parse_number)(n, name) for n in numbers]
        shape = (kind, *numbers) if numbers else kind
        return DutyCycle(_number(record["share"], "a duty cycle's share"), window=shape)
    reads = {"block_length": _whole, "groups": _groups, "hop": parse_flag, "dither": parse_flag}
    return _plan(**_record(record, name, reads, "block_length", "groups"))


_plan = lru_cache(maxsize=8)(Plan)  # checking thousands of groups is slow


def _groups(value: Any, name: str) -> tuple[tuple[int, ...], ...]:
    return tuple(_row_of(_whole)(group, "a coset") for group in value)


class Field(NamedTuple):
    """`path` is the attribute of a `Spectrum`. With `many`, the setting is a list of values."""

    path: str
    read: Read
    write: Callable[[Any], Any]
    many: bool = False
    record: bool = False


FIELDS = {
    "sample_rate": Field("sample_rate", _positive, float),
    "center_freq": Field("center_freq", _number, float),
    "interval": Field("interval", _interval, Interval._asdict, record=True),
    "scale": Field("scale", _text, str),
    "unit": Field("unit", _unit, str),
    "method": Field("method", _text, str),
    "window": Field("window", _text, str),
    "plan": Field("plan", read_plan, write_plan, record=True),
    "degrees_of_freedom": Field("errors.degrees_of_freedom", _positive, float),
    "stderr_dof": Field("errors.stderr_dof", _positive, float),
    "error_correlation": Field("errors.correlation", _share, float),
    "debiased_dof": Field("errors.debiased_dof", _positive, lambda dof: float(dof) or None),
    "error_span": Field("errors.span", _positive, lambda span: float(span) or None),
    "stale_groups": Field("stale_groups", _row_of(_whole), tuple),
    "parts": Field("parts", _part, Part._asdict, many=True, record=True),
    "sensors": Field("sensors", read_sensor, write_sensor, many=True, record=True),
    "absent": Field("absent", read_sensor, write_sensor, many=True, record=True),
    "warnings": Field("warnings", _text, str, many=True),
}
# An array in `Errors` is a column of its own name.
ERROR_COLUMNS = [f.name for f in fields(Errors) if f.type == np.ndarray | None]
# What a spectrum inside another takes from it, unless it differs.
_INHERITED = "sample_rate", "center_freq", "interval", "window", "plan", "unit"
_values = attrgetter(*(field.path for field in FIELDS.values()))
_BLANK = Spectrum(np.zeros(0), np.zeros(0), np.zeros(0), method="unknown", window="unknown")


def singular(key: str) -> str:
    """What one value of a field with `many` is called."""
    return key.removesuffix("s")


def flatten(spectrum: Spectrum, outer: Spectrum = _BLANK) -> tuple[Settings, Columns]:
    """A spectrum's settings and columns, with those of the spectra inside it.

    The columns of sensor 3's own spectrum end in "_3", and those of the first slice in "_slice0".
    """
    settings: Settings = {}
    for (key, field), value in zip(FIELDS.items(), _values(spectrum), strict=True):
        if outer is not _BLANK and key in _INHERITED and value == getattr(outer, key):
            continue
        if field.many:
            settings[key] = list(map(field.write, value))
        else:
            settings[key] = None if value is None else field.write(value)
    columns = {"psd": spectrum.psd, "stderr": spectrum.stderr}
    if spectrum.reference:
        settings["reference"] = spectrum.reference.method
        columns["reference_psd"] = spectrum.reference.psd
    columns |= spectrum.errors.arrays
    inner = [("by_sensor", index, own, f"_{index}") for index, own in spectrum.by_sensor.items()]
    inner += [("slices", n, each, f"_slice{n}") for n, each in enumerate(spectrum.slices)]
    for key, index, each, suffix in inner:
        own_settings, own_columns = flatten(each, spectrum)
        settings.setdefault(key, []).append({"index": index} | own_settings)
        columns |= {name + suffix: column for name, column in own_columns.items()}
    return settings, columns


def restore(
    frequencies: np.ndarray,
    settings: Mapping[str, Any],
    column: Callable[[str], np.ndarray | None],
    outer: Spectrum = _BLANK,
) -> Spectrum:
    """The inverse of `flatten`. `column` gives a column by name, or None if it is missing."""
    found: Settings = {key: getattr(outer, key) for key in _INHERITED} | {"method": _BLANK.method}
    errors: Settings = {
        name: array for name in ERROR_COLUMNS if (array := column(name)) is not None
    }
    for key, value in settings.items():
        if (field := FIELDS.get(key)) and value is not None:
            owner, _, name = field.path.rpartition(".")
            (errors if owner else found)[name] = (
                tuple(field.read(each, singular(key)) for each in value)
                if field.many
                else field.read(value, key)
            )
    if (psd := column("psd")) is None:
        raise InputError("there must be one column named psd")
    unknown = np.full(len(psd), np.nan)
    stderr = unknown if (stated := column("stderr")) is None else stated
    spectrum = Spectrum(frequencies, psd, stderr, **found, errors=Errors(**errors))
    arrays = frequencies, stderr, *spectrum.errors.arrays.values()
    if not all(len(each) == len(psd) > 0 for each in arrays):
        raise InputError("its columns differ in length")
    for first, end, *_ in spectrum.parts:
        if not 0 <= first < end <= len(psd):
            raise InputError(f"a part from bin {first} to {end} does not fit the {len(psd)} rows")

    def inner(key: str, suffix: str) -> dict[int, Spectrum]:
        spectra = {}
        for record in settings.get(key, ()):
            index = _whole(record.get("index", ""), "a sensor's index")

            def own(name: str, ending: str = f"{suffix}{index}") -> np.ndarray | None:
                return column(name + ending)

            if own("psd") is not None:  # or else its columns were deleted
                spectra[index] = restore(frequencies, record, own, spectrum)
        return spectra

    changes: Settings = {}
    if by_sensor := inner("by_sensor", "_"):
        spectrum = spectrum.with_own_spectra(by_sensor)
    if slices := inner("slices", "_slice"):
        changes["slices"] = tuple(slices.values())
    if (curve := column("reference_psd")) is not None:
        tuning, method = (spectrum.sample_rate, spectrum.center_freq), settings.get("reference")
        changes["reference"] = Spectrum(
            frequencies, curve, unknown, *tuning, method or "unknown", unit=spectrum.unit
        )
    return replace(spectrum, **changes) if changes else spectrum


def with_remarks(
    settings: Settings, names: Iterable, faults: Iterable, departed: Iterable
) -> Settings:
    """`settings` with what a CSV or an old PDU lists apart from the sensors' records."""
    remarks: dict[int, Settings] = defaultdict(dict)
    for index, name in names:
        remarks[_whole(index, "a sensor's index")]["name"] = name
    for index, kind, text in faults:
        remarks[_whole(index, "a sensor's index")] |= {"fault": kind, "fault_text": text}
    for index in departed:
        remarks[_whole(index, "a departed sensor")]["departed"] = True
    sensors, absent = (
        [record | remarks.pop(read_sensor(record).index, {}) for record in settings.get(key, ())]
        for key in ("sensors", "absent")
    )
    absent += [{"index": index} | record for index, record in remarks.items()]
    return settings | {"sensors": sensors, "absent": absent}
