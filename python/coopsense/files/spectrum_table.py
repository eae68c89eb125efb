# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of a spectrum CSV, which a spreadsheet or a person may have changed."""

import csv
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from urllib.parse import unquote

import numpy as np

from ..core.errors import InputError
from ..core.limits import MAX_BINS, MAX_SPECTRUM_BYTES, positive_number
from ..core.report import Tuning
from ..core.spectrum import frequency_grid
from .atomic import FilePath
from .csv_text import decimal_marks, parse_cell
from .text_files import read_text

# A panorama has more rows than other spectra, and each sensor's own spectrum adds columns.
MAX_PANORAMA_ROWS = 2**20
MAX_EXTENDED_BYTES = 2**31
# In bins: how far rounding in a spreadsheet may have moved a frequency.
GRID_TOLERANCE = 0.25
_ERROR_CELL = re.compile(r"#[A-Z/0]+[!?]?")  # such as #DIV/0!, which is no comment


class Table:
    """The columns under a header. `rows` are each line's number and cells, the header first.

    Rows that are already parsed may be given as `numbers` instead, which only `column` reads.
    """

    def __init__(
        self, rows: list[tuple[int, list[str]]], delimiter: str, numbers: np.ndarray | None = None
    ) -> None:
        self._numbers = numbers
        if len(rows) < 2 and numbers is None:
            raise InputError("there are no rows under the header")
        names = [name.strip().lower() for name in rows[0][1]]
        self.names = {name: place for place, name in enumerate(names)}
        self._uses, self._rows, self._delimiter = Counter(names), rows[1:], delimiter
        width = max(place for place, name in enumerate(names) if name) + 1
        for number, cells in self._rows:
            if len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(f"line {number} has more cells than the header")
            cells += [""] * (width - len(cells))

    def column(self, name: str) -> np.ndarray:
        if self._uses[name] != 1:
            raise InputError(f"the header must have one column named {name}")
        place = self.names[name]
        if self._numbers is not None:
            return self._numbers[:, place].copy()
        cells = [row[place].strip() for _, row in self._rows]
        if "," not in self._marks and not re.search(r"[^-+.\denaif]", "".join(cells), re.ASCII):
            with suppress(ValueError):  # the slow way names the cell
                return np.array(cells, dtype=float)
        return np.array(
            [
                parse_cell(cell, f"{name} on line {number}", self._marks)
                for cell, (number, _) in zip(cells, self._rows, strict=True)
            ]
        )

    def records(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's line number, and its cells by the name of their column."""
        for number, cells in self._rows:
            yield number, {name: cells[place].strip() for name, place in self.names.items() if name}

    def number(self, cell: str, where: str) -> float:
        return parse_cell(cell, where, self._marks)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks in use, as the first rows show them."""
        cells = [cell.strip() for _, row in self._rows[:1000] for cell in row[:8]]
        found = decimal_marks(cell for cell in cells if re.fullmatch(r"[-+.,\deE ']+", cell))
        # Where commas mark decimals, spreadsheets separate cells with semicolons.
        european = self._delimiter == ";" and any("," in cell for cell in cells)
        return found or {"," if european else "."}


def read_table(
    path: FilePath, keys: Collection[str], columns: tuple[str, str] = ("frequency_hz", "psd")
) -> tuple[dict[str, list[str]], Table]:
    """The values of the settings `keys`, and the table. Spreadsheets pad and quote both."""
    text = read_text(path, _most_bytes(path))
    header = re.search(rf"""(?im)^(?!"?#)[^\n]{{0,1000}}?{columns[0]}[^\n]*""", text)
    try:
        delimiter = csv.Sniffer().sniff(header[0][:100] if header else "", ",;\t").delimiter
    except csv.Error:
        raise InputError(f"there is no header with the columns {' and '.join(columns)}") from None
    header_line = text.count("\n", 0, header.start() if header else 0) + 1
    settings: dict[str, list[str]] = defaultdict(list)
    rows = []
    for number, match in enumerate(re.finditer(r"(?m)^.*$", text), 1):
        if not (line := match[0]).strip(' \t,;"'):
            continue
        try:
            quoted = '"' in line
            cells = (
                next(csv.reader([line], delimiter=delimiter)) if quoted else line.split(delimiter)
            )
        except csv.Error as error:
            raise InputError(f"line {number}: {error}") from None
        if cells[0].lstrip().startswith("#") and not _ERROR_CELL.fullmatch(cells[0]):
            key, _, value = delimiter.join(cells).rstrip(delimiter).partition(":")
            if (key := key.strip("# ").lower()) in keys:
                settings[key].append(unquote(value.strip()))
        elif number >= header_line:
            rows.append((number, cells))
            most = MAX_PANORAMA_ROWS if "part" in settings else MAX_BINS
            if len(rows) > most + 1:
                raise InputError(f"the file holds more than the limit of {most:,} bins")
            if len(rows) == 1 and "psd" in columns and (rest := text[match.end() :].strip()):
                with suppress(ValueError):  # a file that is as we wrote it needs no more care
                    lines = rest.split("\n", most - 1)
                    numbers = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
                    if numbers.shape[1] == len(cells):
                        return settings, Table(rows, delimiter, numbers)
    return settings, Table(rows, delimiter)


def _most_bytes(path: FilePath) -> int:
    if not os.path.isfile(path) or os.path.getsize(path) <= MAX_SPECTRUM_BYTES:
        return MAX_SPECTRUM_BYTES
    with open(path, "rb") as file:
        settings = file.read(MAX_SPECTRUM_BYTES).replace(b"\0", b"")  # which makes UTF-16 plain
    extended = b"# part:" in settings or b"# by_sensor:" in settings
    return MAX_EXTENDED_BYTES if extended else MAX_SPECTRUM_BYTES


def checked_axis(
    frequencies: np.ndarray, rate: float | None, centre: float | None
) -> tuple[Tuning, tuple[str, ...]]:
    """The tuning of evenly spaced `frequencies`, and any doubts. Stated values must fit them."""
    if not np.isfinite(frequencies).all():
        raise InputError("frequency_hz must be finite in every row")
    bins, steps = len(frequencies), np.diff(frequencies)
    if (steps <= 0).any():
        raise InputError("frequency_hz must rise from each row to the next")
    if bins > 1 and (uneven := steps > (1 + 2 * GRID_TOLERANCE) * steps.min()).any():
        raise InputError(
            f"frequency_hz jumps after {frequencies[uneven.argmax()]:.12g}: the bins must be "
            "evenly spaced, so put back any rows that were deleted"
        )
    span = float(f"{steps.sum() * bins / max(bins - 1, 1):.12g}") or 1.0
    tuning = Tuning(
        positive_number(span if rate is None else rate, "sample_rate"),
        float(frequencies[bins // 2]) if centre is None else centre,
    )
    if (rate, centre) == (1, 0):  # the defaults of a Spectrum, which may have been made by hand
        return tuning, ()
    expected = frequency_grid(bins, *tuning)
    if np.abs(frequencies - expected).max() > GRID_TOLERANCE * tuning.sample_rate / bins:
        raise InputError(
            f"frequency_hz runs from {frequencies[0]:.10g} to {frequencies[-1]:.10g}, where "
            f"{bins} even bins with this sample_rate and center_freq run from {expected[0]:.10g} "
            f"to {expected[-1]:.10g}: give all the rows, in Hz and not in kHz or MHz"
        )
    # No receiver is this narrow or tunes this low, unless the unit is cycles per sample.
    small = span < 1000 or 0 < frequencies[0] < frequencies[-1] < 10_000
    if rate is None and small and abs(span - 1) > 1 / bins:
        return tuning, (
            f"the file's frequencies span only {span:g} Hz. If they are in kHz or MHz, the axis "
            "and the powers are wrong: give them in Hz",
        )
    return tuning, ()
