# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of sensors and of levels in, and fixes out, as CSV or GeoJSON."""

import csv
import io
import json
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.place import checked_position
from ..location.locator import Fix
from .atomic import FilePath, atomic_output
from .spectrum_table import Table
from .text_files import read_text, reading

MOST_BYTES = 2**25
_FORMULA = re.compile(r"[-+=@\t](?![\d.]+$)")  # which a spreadsheet would run


class Levels(NamedTuple):
    """`levels` has a column for each sensor. `ignored` are the columns that name no sensor."""

    levels: np.ndarray
    places: np.ndarray
    times: list[str] | None
    ignored: list[str]


def read_sensors(path: FilePath) -> tuple[list[str], np.ndarray, np.ndarray | None]:
    """Their names, their positions, and their floors if the file has the column floor_db."""
    with reading(path):
        table, rows = _read(path, ["latitude"], "name")
        names = [name.lower() for name in _texts(table, rows, "name")]
        if "" in names or len(set(names)) < len(names):
            raise InputError("each sensor needs a name of its own")
        floors = table.column("floor_db") if "floor_db" in table.names else None
        places = zip(_places(table), rows, strict=True)
        checked = [checked_position(place, f"the position on line {n}") for place, (n, _) in places]
        return names, np.array(checked), floors


def read_levels(path: FilePath, names: Sequence[str], survey: bool = False) -> Levels:
    """An empty cell was not measured, and nor was a sensor with no column."""
    with reading(path):
        table, rows = _read(path, names, "time")
        missing = np.full(len(rows), np.nan)
        return Levels(
            np.column_stack([table.column(n) if n in table.names else missing for n in names]),
            _places(table) if survey else np.empty((0, 2)),
            _texts(table, rows, "time") if "time" in table.names else None,
            [
                name
                for name in table.names
                if name not in ("", "time", "latitude", "longitude", *names)
            ],
        )


def save_fixes(fixes: Sequence[tuple[dict[str, Any], Fix]], path: FilePath) -> None:
    """Each fix follows its own first columns. A name that ends in json gets GeoJSON."""
    with atomic_output(path) as file:
        geo = os.fspath(path).lower().endswith("json")
        file.write(json.dumps(geojson(fixes), indent=1) + "\n" if geo else fixes_text(fixes))


def fixes_text(fixes: Sequence[tuple[dict[str, Any], Fix]]) -> str:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    rows = [first | _fields(fix) for first, fix in fixes]
    writer.writerow(rows[0] if rows else _fields(Fix()))
    for row in rows:
        writer.writerow(f"'{cell}" if _FORMULA.match(str(cell)) else cell for cell in row.values())
    return text.getvalue()


def geojson(fixes: Sequence[tuple[dict[str, Any], Fix]]) -> dict[str, Any]:
    """RFC 7946 puts the longitude first, and gives a feature with no place a null geometry."""
    features = []
    for first, fix in fixes:
        fields = first | _fields(fix)
        point = {"type": "Point", "coordinates": [fields.pop("longitude"), fields.pop("latitude")]}
        features.append(
            {"type": "Feature", "geometry": None if fix.reason else point, "properties": fields}
        )
    return {"type": "FeatureCollection", "features": features}


def _fields(fix: Fix) -> dict[str, Any]:
    digits = {"latitude": 7, "longitude": 7, "radius_m": 1}
    numbers = {
        key: None if fix.reason else round(getattr(fix, key), n) for key, n in digits.items()
    }
    return numbers | {"heard_by": fix.heard_by, "reason": fix.reason, "caveat": fix.caveat}


def _read(
    path: FilePath, names: Sequence[str], text: str
) -> tuple[Table, list[tuple[int, list[str]]]]:
    """The header is the first line with a cell that is one of `names`. `text` holds no numbers."""
    lines = read_text(path, MOST_BYTES).rstrip("\n").split("\n")
    known = "|".join(map(re.escape, names))
    header = re.compile(rf'(?i)(?!"?#)(.*[,;\t])?[" ]*({known})[" ]*([,;\t]|$)')
    first = next((n for n, line in enumerate(lines[:100]) if header.match(line)), None)
    if first is None:
        raise InputError(f"there is no header with a column such as {names[0]}")
    try:
        delimiter = csv.Sniffer().sniff(lines[first][:200], ",;\t").delimiter
        reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True)
        rows = [(first + reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(f"it is not a table with commas, semicolons or tabs: {error}") from None
    rows = [row for row in rows if not row[1][0].startswith("# ")]
    table = Table(rows, delimiter)
    for _, cells in rows[1:]:
        for name, place in table.names.items():
            if name and name != text and not cells[place].strip():
                cells[place] = "nan"
    return table, rows[1:]


def _texts(table: Table, rows: list[tuple[int, list[str]]], name: str) -> list[str]:
    if name not in table.names:
        raise InputError(f"the header must have one column named {name}")
    return [cells[table.names[name]].strip() for _, cells in rows]


def _places(table: Table) -> np.ndarray:
    return np.column_stack([table.column("latitude"), table.column("longitude")])
