# SPDX-License-Identifier: GPL-3.0-or-later
"""Bands as CSV files: `# key: value` lines for the settings, a header, and a row for each band."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from ..core.errors import InputError
from ..core.interval import Interval, utc
from ..core.limits import whole_number
from ..core.units import in_decibels, parse_number, parse_whole
from ..detection.bands import NOT_MEASURED, STATES, UNKNOWN, Band
from ..detection.detector import Detector, Occupancy
from ..detection.rules import rule_name
from .atomic import FilePath, atomic_output
from .csv_text import escaped
from .spectrum_table import MAX_PANORAMA_ROWS, Table, read_table
from .text_files import reading

VERSION = 3
# The column of each of a band's fields. Version 1 had the first six, and version 2 eight.
COLUMNS = {"low": "low_hz", "high": "high_hz", "state": "state", "power": "power"}
COLUMNS |= {"margin_db": "margin_db", "peak_frequency": "peak_hz"}
COLUMNS |= {name: name for name in ("heard_by", "outdated", "reason", "level_db")}
COLUMNS |= {"bandwidth": "bandwidth_hz"}
COLUMNS |= {name: name for name in ("sensitivity_db", "received", "received_stderr")}
COLUMNS |= {name: name for name in ("busy", "name", "p_value")}
BY_SENSOR = "heard_by", "received", "received_stderr"
_NUMBERS = "false_alarm", "noise_floor_db", "tolerance_db", "crop"  # of a Detector
_SETTINGS = {"version", "sample_rate", "center_freq", "bins", "noise_floor", "noise_floor_source"}
_SETTINGS |= {*_NUMBERS, "rule", "ignore", "listened", "start", "end", "clock", "stale"}
_SETTINGS |= {"unit", "name", "warning"}
_UNSAFE_IN_CELL = re.compile(r'^[-=+@#\s]|\s$|[",;%\x00-\x1f\x7f-\xa0]')


def settings_of(occupancy: Occupancy) -> dict[str, Any]:
    """What files and messages hold of it, apart from arrays and lists. None is left out."""
    detector = occupancy.detector
    settings = {
        "sample_rate": occupancy.sample_rate,
        "center_freq": occupancy.center_freq,
        "noise_floor": occupancy.noise_floor,
        "listened": occupancy.listened,
        "start": occupancy.interval.start,
        "end": occupancy.interval.end,
    }
    settings |= {name: getattr(detector, name) for name in _NUMBERS}
    return {key: float(value) for key, value in settings.items() if value is not None} | {
        "noise_floor_source": occupancy.floor_source,
        "unit": occupancy.unit,
        "clock": occupancy.interval.clock,
        "rule": rule_name(detector.rule),
        "ignore": ",".join(f"{low!r}:{high!r}" for low, high, _ in detector.ignore),
    }


def restore(
    settings: Mapping[str, Any],
    bands: Sequence[Band],
    channels: Sequence[Band],
    threshold: np.ndarray,
    **more: Any,
) -> Occupancy:
    """The inverse of `settings_of`. Its numbers may be text."""

    def number(key: str, default: Any = None) -> Any:
        value = settings.get(key)
        return default if value is None else parse_number(str(value).replace(",", "."), key)

    def unknown_rule(statistics: np.ndarray) -> np.ndarray:
        raise InputError("a rule that is a function is not saved with its bands")

    floor, rule = number("noise_floor", 0.0), str(settings.get("rule", "mean"))
    more["floor_source"] = str(settings.get("noise_floor_source", "estimated"))
    more["unit"], supplied = str(settings.get("unit", "dBFS")), more["floor_source"] == "supplied"
    unknown_rule.__name__ = rule.removesuffix("()")
    detector = Detector(
        number("false_alarm"),
        number("noise_floor_db", in_decibels(floor) if supplied else None),
        number("tolerance_db"),
        number("crop", 0.0),
        rule=unknown_rule if rule.endswith("()") else rule,
        channels=[(each.low, each.high, each.name) for each in channels],
        ignore=settings.get("ignore", ""),
    )
    tuning = number("sample_rate", 1.0), number("center_freq", 0.0)
    interval = Interval(number("start", 0.0), number("end", 0.0), settings.get("clock", "none"))
    if not interval.sound:
        raise InputError("the interval is out of range, or has an unknown clock")
    more |= {"channels": tuple(channels), "interval": interval, "listened": number("listened", 1.0)}
    return Occupancy(tuple(bands), floor, threshold, detector, *tuning, **more)


def save_bands(occupancy: Occupancy, path: FilePath) -> None:
    """Write the bands, and then any channels, as CSV, atomically.

    >>> import pathlib, tempfile
    >>> from gnuradio.coopsense import Spectrum, detect
    >>> spectrum = Spectrum(np.array([-0.5, 0.0]), np.array([10.0, 1.0]), np.full(2, 0.01))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_bands(detect(spectrum, noise_floor_db=0), f"{folder}/bands.csv")
    ...     [band.state for band in load_bands(f"{folder}/bands.csv").bands]
    ['occupied', 'free']
    """
    if not isinstance(occupancy, Occupancy):
        raise InputError(
            f"expected what detect returns, not {type(occupancy).__name__}: "
            "check the argument order"
        )
    with atomic_output(path) as file:
        file.write(bands_text(occupancy))


def load_bands(path: FilePath) -> Occupancy:
    """Read what `save_bands` wrote, which is all but each bin's threshold and floor."""
    with reading(path):
        lines, table = read_table(path, _SETTINGS, ("low_hz", "high_hz"))
        settings = {key: values[0] for key, values in lines.items()}
        whole_number(parse_whole(settings.get("version", 1), "version"), "version", 1, VERSION)
        bins = whole_number(parse_whole(settings.get("bins", 1)), "bins", 1, MAX_PANORAMA_ROWS)
        bands, channels = list[Band](), list[Band]()
        for line, row in table.records():
            fields = {
                name: _parsed(name, text, f"{column} on line {line}", table)
                for name, column in COLUMNS.items()
                if (text := row.get(column, ""))
            }
            if (state := fields.get("state", "").lower()) == "unmeasured":
                state, fields["reason"], fields["peak_frequency"] = UNKNOWN, NOT_MEASURED, 0.0
            if state not in STATES or not fields.get("low", np.nan) < fields.get("high", np.nan):
                raise InputError(
                    f"line {line} needs low_hz, high_hz and one of the states {STATES}"
                )
            listed = channels if row.get("kind") == "channel" else bands
            listed.append(Band(**fields | {"state": state}))
        names = (text.partition(" ") for text in lines["name"])
        return restore(
            settings,
            bands,
            channels,
            np.full(bins, np.nan),
            warnings=tuple(lines["warning"]),
            stale=settings.get("stale", "").lower() == "true",
            names={parse_whole(index, "a sensor's index"): name for index, _, name in names},
        )


def bands_text(occupancy: Occupancy) -> str:
    """What `save_bands` writes."""
    settings = {
        "version": VERSION,
        "frequency_unit": "Hz" if occupancy.rate_known else "cycles per sample",
        "power_unit": "mW" if occupancy.unit == "dBm" else "full-scale^2",
        "bins": len(occupancy.threshold),
        **settings_of(occupancy),
        "start_utc": utc(occupancy.interval.start) if occupancy.interval.known else "",
        "stale": "true" * occupancy.stale,
    }
    lines = [
        "# gr-coopsense bands",
        *(f"# {key}: {escaped(str(value))}" for key, value in settings.items() if value != ""),
        *(f"# name: {index} {escaped(name)}" for index, name in occupancy.names.items()),
        *(f"# warning: {escaped(warning)}" for warning in occupancy.warnings),
        ",".join([*COLUMNS.values(), "kind"]),
    ]
    for kind, bands in ("band", occupancy.bands), ("channel", occupancy.channels):
        lines += (
            ",".join([*(cell_text(getattr(b, name)) for name in COLUMNS), kind]) for b in bands
        )
    return "\n".join(lines) + "\n"


def cell_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return " ".join(f"{index}={number}" for index, number in value.items())
    if isinstance(value, str):
        return _UNSAFE_IN_CELL.sub(lambda mark: quote(mark[0]).replace("-", "%2D"), value)
    return "" if value is None else str(value).lower()


def _parsed(name: str, text: str, where: str, table: Table) -> Any:
    if name in BY_SENSOR:
        pairs = (pair.partition("=") for pair in text.split())
        return {parse_whole(index, where): parse_number(value, where) for index, _, value in pairs}
    if name in ("state", "reason", "name"):
        return unquote(text)
    return text.lower() == "true" if name == "outdated" else table.number(text, where)


def known_bands(path: FilePath | None) -> list[tuple[float, float]] | None:
    """The edges of the occupied bands in a file, if one is named."""
    return [(band.low, band.high) for band in load_bands(path).occupied] if path else None
