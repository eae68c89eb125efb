# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra as CSV files: `# key: value` lines for the settings, a header, and a row per bin."""

import math
import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.interval import utc
from ..core.spectrum import Spectrum
from .atomic import FilePath, atomic_output
from .csv_text import escaped
from .fields import Fields
from .spectrum_fields import FIELDS, Settings, flatten, restore, singular, with_remarks
from .spectrum_table import MAX_EXTENDED_BYTES, MAX_PANORAMA_ROWS, checked_axis, read_table
from .text_files import reading

VERSION = 2
_CELL_BYTES, _COLUMN_BYTES = 25, 1000  # at most, for a number and for a column's settings

Lines = Mapping[str, list[str]]  # the values of the lines with each key

_KEYS = {
    singular(key) if field.many else key: key for key, field in FIELDS.items() if key != "plan"
}
_OF_THE_FILE = "version", "bins", "sample_rate", "center_freq"
_OF_THE_PLAN = "block_length", "hop", "dither", "group", "duty_cycle"
_OF_SENSORS = "name", "fault", "departed", "by_sensor", "sensor_warning"


def save_spectrum(spectrum: Spectrum, path: FilePath, reference: Spectrum | None = None) -> None:
    """Write `spectrum` as CSV, atomically. A `reference` on the same bins adds a column.

    >>> import tempfile
    >>> spectrum = Spectrum(np.array([-0.5, 0.0]), np.array([1.0, 3.0]), np.array([0.1, 0.3]))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_spectrum(spectrum, f"{folder}/spectrum.csv")
    ...     load_spectrum(f"{folder}/spectrum.csv").power
    2.0
    """
    with atomic_output(path) as file:
        file.write(spectrum_text(spectrum, reference))


def spectrum_text(
    spectrum: Spectrum,
    reference: Spectrum | None = None,
    *,
    extra: Mapping[str, np.ndarray] | None = None,
) -> str:
    """What `save_spectrum` writes, with `extra` as the last columns."""
    reference = reference or spectrum.reference
    settings, columns = flatten(replace(spectrum, reference=reference, slices=()))
    unit = "Hz" if spectrum.rate_known else "cycles per sample"
    notes: Settings = {"version": VERSION, "frequency_unit": unit, "bins": len(spectrum.psd)}
    power = "mW/" if spectrum.unit == "dBm" else "full-scale^2/"
    notes["psd_unit"] = power + (unit if spectrum.rate_known else f"({unit})")
    if spectrum.interval.known:
        notes |= {"start": utc(spectrum.interval.start), "end": utc(spectrum.interval.end)}
    results = {"nmse": spectrum.nmse(reference)} if reference else {}
    columns = {"frequency_hz": spectrum.frequencies, **columns, **(extra or {})}
    if len(columns) * (len(spectrum.psd) * _CELL_BYTES + _COLUMN_BYTES) > MAX_EXTENDED_BYTES:
        raise InputError(
            f"{len(columns):,} columns of {len(spectrum.psd):,} bins are too many for a CSV that "
            "can be read back: use fewer bins, or leave out the sensors' own spectra"
        )
    rows = np.column_stack(list(columns.values())).astype(float)
    lines = [
        "# gr-coopsense spectrum",
        *(f"# {escaped(line)}" for line in _lines(notes | settings | results)),
        ",".join(columns),
        *(",".join(map(repr, row)) for row in rows.tolist()),
    ]
    return "\n".join(lines) + "\n"


def load_spectrum(path: FilePath) -> Spectrum:
    """Read a spectrum CSV. Only the columns `frequency_hz` and `psd` are required.

    `save_spectrum` has an example.
    """
    with reading(path):
        keys = *_KEYS, *_OF_THE_FILE, *_OF_THE_PLAN, *_OF_SENSORS, "reference"
        lines, table = read_table(path, keys)
        own = {key: _only(key, lines) for key in _OF_THE_FILE if lines[key]}
        fields = Fields(own, _OF_THE_FILE[1:], version=VERSION)
        frequencies, rows = table.column("frequency_hz"), len(table.column("psd"))
        if (bins := fields.whole("bins", 1, MAX_PANORAMA_ROWS, rows)) != rows:
            raise InputError(f"there are {rows} rows, but the settings state {bins} bins")
        stated = fields.hertz("sample_rate", None), fields.hertz("center_freq", None)
        tuning, doubts = checked_axis(frequencies, *stated)
        settings = (
            _from_version_1(lines)
            if fields.whole("version", 1, VERSION, VERSION) == 1
            else _settings(lines)
        )
        settings |= tuning._asdict() | {"warnings": [*lines["warning"], *doubts]}
        return restore(
            frequencies, settings, lambda name: table.column(name) if name in table.names else None
        )


def _lines(settings: Settings) -> Iterator[str]:
    for key, value in settings.items():
        if value in (None, "", (), math.inf):
            continue
        if key == "plan" and "share" in value:
            yield f"duty_cycle: {value['share']}"
        elif key == "plan":
            yield from (f"{each}: {_text(value[each])}" for each in _OF_THE_PLAN[:3])
            yield from (f"group: {_text(group)}" for group in value["groups"])
        elif key == "by_sensor":
            for own in value:
                index = own.pop("index")
                yield from (f"by_sensor: {index} {line}" for line in _lines(own))
        elif key in ("sensors", "absent"):
            for record in value:
                yield from _sensor_lines(singular(key), **record)
        elif isinstance(value, list):
            yield from (f"{singular(key)}: {_text(each)}" for each in value)
        else:
            yield f"{key}: {_text(value)}"


def _sensor_lines(
    key: str, name: str = "", fault: str = "", fault_text: str = "", **record: Any
) -> Iterator[str]:
    """What is meant for people has lines of its own."""
    yield f"{key}: {_text(record)}"
    if name:
        yield f"name: {record['index']} {name}"
    if fault:
        yield f"fault: {record['index']} {fault}: {fault_text}"


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(f"{key}={shlex.quote(_text(each))}" for key, each in value.items())
    if isinstance(value, (tuple, list)):
        return " ".join(map(_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _record(text: str) -> dict[str, str]:
    try:
        words = shlex.split(text) if "'" in text else text.split()
    except ValueError as error:
        raise InputError(f"cannot read the setting {text!r:.60}: {error}") from None
    return dict(word.partition("=")[::2] for word in words)


def _only(key: str, lines: Lines) -> str:
    if len(lines[key]) > 1:
        raise InputError(f"the setting {key} appears twice: keep one")
    return lines[key][0]


def _settings(lines: Lines) -> Settings:
    """The inverse of `_lines`."""
    settings: Settings = {}
    for written, key in _KEYS.items():
        if lines[written]:
            read = _record if FIELDS[key].record else str
            many = FIELDS[key].many
            settings[key] = list(map(read, lines[written])) if many else read(_only(key, lines))
    if lines["duty_cycle"]:
        window = settings.get("window", "hann")
        settings["plan"] = {"share": _only("duty_cycle", lines), "window": window}
    elif lines["group"]:
        stated = {key: _only(key, lines) for key in _OF_THE_PLAN[:3] if lines[key]}
        settings["plan"] = stated | {"groups": lines["group"]}
    if lines["reference"]:
        settings["reference"] = _only("reference", lines)
    inner: dict[str, Any] = defaultdict(lambda: defaultdict(list))
    for index, line in map(_numbered, lines["by_sensor"]):
        key, _, value = line.partition(":")
        inner[index][key].append(value.strip())
    if any("by_sensor" in own for own in inner.values()):
        raise InputError("a sensor's own spectrum cannot hold other sensors'")
    settings["by_sensor"] = [{"index": i} | _settings(own) for i, own in inner.items()]
    faults = [(i, *text.partition(": ")[::2]) for i, text in map(_numbered, lines["fault"])]
    departed = " ".join(lines["departed"]).split()
    return with_remarks(settings, map(_numbered, lines["name"]), faults, departed)


def _from_version_1(lines: Lines) -> Settings:
    settings = _settings(defaultdict(list, lines, by_sensor=[]))
    warnings = defaultdict(list)
    for index, text in map(_numbered, lines["sensor_warning"]):
        warnings[index].append(text)
    for record in map(_record, lines["by_sensor"]):  # a tally and the settings, in one line
        own = {key: record[key] for key in record.keys() & {"index", *_KEYS}}
        settings["by_sensor"].append(
            own | {"sensors": [record], "warnings": warnings[record.get("index", "")]}
        )
    return settings


def _numbered(text: str) -> tuple[str, str]:
    index, _, rest = text.partition(" ")
    return index, rest
