# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra as CSV files: `# key: value` lines for the settings, a header, and a row per bin."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.fault import Fault
from ..core.limits import positive_number
from ..core.plan import Plan
from ..core.spectrum import Part, Spectrum
from ..core.tally import Tally
from ..core.units import parse_number, parse_whole
from ..core.windows import Window
from .atomic import FilePath, atomic_output
from .csv_text import escaped, parse_cell
from .fields import Fields
from .spectrum_table import MAX_PANORAMA_ROWS, Table, checked_axis, read_table
from .text_files import reading

VERSION = 1

# What the detector needs to know of the errors, and the values that stand for "not known".
_OF_ERRORS = {"degrees_of_freedom": math.inf, "stderr_dof": math.inf, "error_correlation": 0.0}
_SINGLE = (
    *("method", "window", "bins", "sample_rate", "center_freq", "block_length", "hop", "dither"),
    *("duty_cycle", "stale_groups", "departed", "scale", *_OF_ERRORS),
)
_REPEATED = ("group", "sensor", "name", "part", "by_sensor", "sensor_warning", "fault", "warning")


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
    settings = [*_settings(spectrum), *_sensor_settings(spectrum)]
    columns = {"frequency_hz": spectrum.frequencies, "psd": spectrum.psd, "stderr": spectrum.stderr}
    if reference is not None:
        settings += [("reference", reference.method), ("nmse", spectrum.nmse(reference))]
        columns["reference_psd"] = reference.psd
    if spectrum.debiased_psd is not None and spectrum.debiased_stderr is not None:
        columns.update(debiased_psd=spectrum.debiased_psd, debiased_stderr=spectrum.debiased_stderr)
    for index, own in spectrum.by_sensor.items():
        columns[f"psd_{index}"], columns[f"stderr_{index}"] = own.psd, own.stderr
    columns.update(extra or {})
    rows = np.column_stack(list(columns.values())).astype(float)
    lines = [
        "# gr-coopsense spectrum",
        *(f"# {key}: {escaped(str(value))}" for key, value in settings),
        ",".join(columns),
        *(",".join(map(repr, row.tolist())) for row in rows),
    ]
    return "\n".join(lines) + "\n"


def load_spectrum(path: FilePath) -> Spectrum:
    """Read a spectrum CSV. Only the columns `frequency_hz` and `psd` are required.

    `save_spectrum` has an example.
    """
    with reading(path):
        settings, table = read_table(path, (*_SINGLE, *_REPEATED, "version"))
        single = {key: _only(key, settings[key]) for key in (*_SINGLE, "version")}
        fields = Fields(single, _SINGLE, version=VERSION)
        frequencies, psd = table.column("frequency_hz"), table.column("psd")
        if (bins := fields.whole("bins", 1, MAX_PANORAMA_ROWS, len(psd))) != len(psd):
            raise InputError(f"there are {len(psd)} rows, but the settings state {bins} bins")
        stated = fields.hertz("sample_rate", None), fields.hertz("center_freq", None)
        tuning, doubts = checked_axis(frequencies, *stated)
        pair = ("debiased_psd", "debiased_stderr")
        debiased = [table.column(name) for name in pair if set(pair) <= set(table.names)]
        spectrum = Spectrum(
            frequencies,
            psd,
            table.column("stderr") if "stderr" in table.names else np.full(bins, np.nan),
            *tuning,
            fields.text("method", "unknown"),
            fields.text("window", "unknown"),
            _plan(fields, settings["group"]),
            tuple(map(_tally, settings["sensor"])),
            _whole_numbers(fields.text("stale_groups", ""), "a stale group"),
            (*settings["warning"], *doubts),
            fields.get("degrees_of_freedom", _positive, math.inf),
            *debiased,
            stderr_dof=fields.get("stderr_dof", _positive, math.inf),
            error_correlation=fields.get("error_correlation", _correlation, 0.0),
            names=dict(map(_numbered, settings["name"])),
            faults=tuple(map(_fault, settings["fault"])),
            departed=_whole_numbers(fields.text("departed", ""), "a departed sensor"),
            scale=fields.text("scale", ""),
            parts=tuple(_part(text, bins) for text in settings["part"]),
        )
        return replace(spectrum, by_sensor=dict(_own_spectra(spectrum, settings, table)))


def _settings(spectrum: Spectrum) -> Iterator[tuple[str, object]]:
    yield "version", VERSION
    unit = "Hz" if spectrum.rate_known else "(cycles per sample)"
    yield "frequency_unit", "Hz" if spectrum.rate_known else "cycles per sample"
    yield "psd_unit", f"full-scale^2/{unit}"
    if spectrum.scale:
        yield "scale", spectrum.scale
    yield "method", spectrum.method
    yield "window", spectrum.window
    yield "bins", len(spectrum.psd)
    yield "sample_rate", float(spectrum.sample_rate)
    yield "center_freq", float(spectrum.center_freq)
    for key, unknown in _OF_ERRORS.items():
        if math.isfinite(value := getattr(spectrum, key)) and value != unknown:
            yield key, float(value)
    if isinstance(plan := spectrum.plan, DutyCycle):
        yield "duty_cycle", plan.share
    elif plan:
        yield "block_length", plan.block_length
        yield "hop", str(plan.hop).lower()
        if plan.dither:
            yield "dither", "true"
        for group in plan.groups:
            yield "group", " ".join(map(str, group))
    for part in spectrum.parts:
        yield "part", _pairs(part._asdict())


def _sensor_settings(spectrum: Spectrum) -> Iterator[tuple[str, object]]:
    for tally in spectrum.sensors:
        yield "sensor", _pairs(tally._asdict())
    for index, name in spectrum.names.items():
        yield "name", f"{index} {name}"
    for index, own in spectrum.by_sensor.items():
        fields = {"index": index, "method": own.method} | {k: getattr(own, k) for k in _OF_ERRORS}
        tally = own.sensors[0] if own.sensors else Tally(index)
        yield "by_sensor", _pairs(tally._asdict() | fields)
        for warning in own.warnings:
            yield "sensor_warning", f"{index} {warning}"
    for key in ("stale_groups", "departed"):
        if numbers := getattr(spectrum, key):
            yield key, " ".join(map(str, numbers))
    for fault in spectrum.faults:
        yield "fault", f"{fault.index} {fault.kind}: {fault.text}"
    for warning in spectrum.warnings:
        yield "warning", warning


def _pairs(values: Mapping[str, object]) -> str:
    return " ".join(f"{key}={value}" for key, value in values.items())


def _read_pairs(text: str) -> dict[str, str]:
    return dict(word.partition("=")[::2] for word in text.split())


def _plan(fields: Fields, groups: list[str]) -> AnyPlan | None:
    if "duty_cycle" in fields:
        return DutyCycle(fields.number("duty_cycle"), window=_window(fields.text("window", "hann")))
    if not groups:
        return None
    cosets = [_whole_numbers(group, "a coset") for group in groups]
    flags = fields.flag("hop", False), fields.flag("dither", False)
    return Plan(fields.get("block_length", parse_whole), cosets, *flags)


def _window(text: str) -> Window:
    name, *words = text.split() or [""]
    numbers = [(parse_whole if w.isdigit() else parse_number)(w, "the window") for w in words]
    return (name, *numbers) if numbers else name


def _own_spectra(
    pooled: Spectrum, settings: Mapping[str, list[str]], table: Table
) -> Iterator[tuple[int, Spectrum]]:
    warnings = list(map(_numbered, settings["sensor_warning"]))
    for text in settings["by_sensor"]:
        tally, written = _tally(text), _read_pairs(text)
        if f"psd_{tally.index}" not in table.names:
            continue  # its columns were deleted
        skew_dof, stderr_dof = (
            _float(written.get(key, "inf"), key) for key in ("degrees_of_freedom", "stderr_dof")
        )
        own = Spectrum(
            pooled.frequencies,
            table.column(f"psd_{tally.index}"),
            table.column(f"stderr_{tally.index}"),
            pooled.sample_rate,
            pooled.center_freq,
            written.get("method", "unknown"),
            pooled.window,
            pooled.plan,
            (tally,),
            warnings=tuple(warning for index, warning in warnings if index == tally.index),
            degrees_of_freedom=skew_dof,
            stderr_dof=stderr_dof,
            error_correlation=_correlation(written.get("error_correlation", "0"), "a correlation"),
        )
        yield tally.index, own


def _positive(value: object, name: str) -> float:
    return positive_number(parse_number(value, name), name)


def _correlation(value: object, name: str) -> float:
    if not 0 <= (number := parse_number(value, name)) <= 1:
        raise InputError(f"{name} must be from 0 to 1, not {number:g}")
    return number


def _only(key: str, values: list[str]) -> str | None:
    if len(values) > 1:
        raise InputError(f"the setting {key} appears twice: keep one")
    return values[0] if values else None


def _float(text: str, name: str) -> float:
    return parse_cell(text, name, {"."})


def _whole_numbers(text: str, name: str) -> tuple[int, ...]:
    return tuple(parse_whole(word, name) for word in text.split())


def _numbered(text: str) -> tuple[int, str]:
    index, _, rest = text.partition(" ")
    return parse_whole(index, "a sensor's index"), rest


def _fault(text: str) -> Fault:
    index, rest = _numbered(text)
    return Fault(index, *rest.partition(": ")[::2])


def _part(text: str, bins: int) -> Part:
    written = _read_pairs(text)
    first, end = (parse_whole(written.get(key, ""), f"a part's {key}") for key in ("first", "end"))
    if not 0 <= first < end <= bins:
        raise InputError(f"a part from bin {first} to {end} does not fit the {bins} rows")
    rest = (_float(written.get(key, ""), f"a part's {key}") for key in ("center_freq", "age"))
    return Part(first, end, *rest)


def _tally(text: str) -> Tally:
    written = _read_pairs(text)
    if "index" not in written:
        raise InputError("a sensor line has no index")
    energy = _float(written.get("energy", "0"), "a sensor's energy")
    counts = {
        key: parse_whole(written[key], f"a sensor's {key}")
        for key in Tally._fields
        if key in written and key != "energy"
    }
    return Tally(**counts, energy=energy)
