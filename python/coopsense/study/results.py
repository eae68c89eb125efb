# SPDX-License-Identifier: GPL-3.0-or-later
"""An experiment's results, as tables with 95% confidence intervals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.optional import optional
from ..core.text import counted
from .summary import Bounds, mean_interval, median_interval, share_interval

Row = dict[str, Any]
MOST_ROWS_SHOWN = 24
ROC_RATES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
TITLES = {
    "snr_db": "User's density over the noise (dB)",
    "samples": "Samples from each sensor",
    "nmse": "NMSE",
    "detected": "Probability of detection",
    "false_alarms": "Probability of false alarm",
    "time": "Median time to detect (samples)",
}


@dataclass(frozen=True, repr=False)
class Table:
    """`rows` are dicts. Each measured value has `NAME_low` and `NAME_high` beside it.

    Its plot shows the column `y` against `x`, with a curve for each value of the columns `curves`.
    """

    rows: list[Row]
    x: str
    y: str
    curves: list[str]

    def plot(self, ax: Any = None) -> Any:
        """Draw on Matplotlib axes, or on new ones, and return them."""
        from ..views.plots.study import draw_curves

        return draw_curves(ax, self.rows, self.x, self.y, self.curves, TITLES)

    def to_pandas(self) -> Any:
        """A DataFrame. Its `attrs` say what the columns are, with their units."""
        frame = optional("pandas", "to_pandas").DataFrame(self.rows)
        frame.attrs = {name: title for name, title in TITLES.items() if name in frame}
        return frame

    def __repr__(self) -> str:
        names = [name for name in self.rows[0] if not name.endswith(("_low", "_high"))]
        cells = [names, *([_cell(row, name) for name in names] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


class Results:
    """What `experiment` found.

    Attributes:
        cases: For each case, its scene, plan, method, rule and swept values.
        warnings: Each case whose spectra had warnings, with how many did and the first text.
    """

    def __init__(
        self,
        cases: list[Row],
        values: Sequence[Mapping[str, tuple]],
        swept: Sequence[str],
        false_alarm: float | None,
    ) -> None:
        self.cases, self._values, self._asked = cases, values, false_alarm
        varied = [name for name in cases[0] if any(c.get(name) != cases[0][name] for c in cases)]
        self._names = list(dict.fromkeys([*swept, *varied])) or ["method"]
        self._swept = bool(swept)
        self.warnings = [
            f"{len(texts)} trials of {labels}: {texts[0]}"
            for labels, each in zip(self._labels(), values, strict=True)
            if (texts := [warned[0] for warned in each["warnings"] if warned])
        ]

    def values(self, score: str) -> np.ndarray:
        """[case, trial]: "nmse", or a score of your own."""
        if score not in self._values[0]:
            raise InputError("that was not measured: see the experiment's scores and false_alarm")
        return np.array([each[score] for each in self._values])

    def table(self, score: str) -> Table:
        """The mean of a score in each case."""
        cases = zip(self._labels(), self.values(score).astype(float), strict=True)
        return self._table([row | mean_interval(v).columns(score) for row, v in cases], score)

    @property
    def nmse(self) -> Table:
        """Against the true density that the same sensors see."""
        return self.table("nmse")

    @property
    def detection(self) -> Table:
        """The shares of detections and false alarms, at the `false_alarm` that was asked for."""
        return self._table(list(self._decisions([self._asked])), "detected")

    @property
    def roc(self) -> Table:
        """The same, as the false-alarm rate that is asked for goes from 0.001 to 0.5."""
        return Table(list(self._decisions(ROC_RATES)), "false_alarms", "detected", self._names)

    @property
    def time_to_detect(self) -> Table:
        """The median of the shortest swept `samples` from which the user stays found."""
        if "samples" not in self._names:
            raise InputError('the time to detect needs a sweep of "samples"')
        curves: dict[tuple, dict[int, np.ndarray]] = {}
        for row, first in zip(self._labels(), self.values("present"), strict=True):
            length = row.pop("samples")
            curves.setdefault(tuple(row.items()), {})[length] = first <= self._asked
        rows = []
        for labels, found in curves.items():
            lengths = sorted(found, reverse=True)
            stays = np.cumprod([found[length] for length in lengths], axis=0).sum(axis=0)
            times = np.array([np.inf, *lengths])[stays]
            rows.append((dict(labels) or {"case": 1}) | median_interval(times).columns("time"))
        return self._table(rows, "time")

    def plot(self, ax: Any = None) -> Any:
        """Draw detection along the sweep, or the ROC if there is none, or else the NMSE."""
        detected = self._asked and (self.detection if self._swept else self.roc)
        return (detected or self.nmse).plot(ax)

    def to_pandas(self) -> Any:
        """A DataFrame with each case's NMSE and detection. Each table has its own, too."""
        return self._overview().to_pandas()

    def __repr__(self) -> str:
        lines = repr(self._overview()).split("\n")
        if len(lines) > MOST_ROWS_SHOWN + 1:
            lines[MOST_ROWS_SHOWN + 1 :] = [f"and {len(lines) - MOST_ROWS_SHOWN - 1} more cases"]
        heading = f"{counted(len(self._values[0]['nmse']), 'trial')}, with 95% intervals"
        return "\n".join([heading, *lines, *(f"Warning: {text}" for text in self.warnings[:3])])

    def _overview(self) -> Table:
        rows = zip(self.nmse.rows, (self.detection if self._asked else self.nmse).rows, strict=True)
        return self._table([errors | decisions for errors, decisions in rows], "nmse")

    def _labels(self) -> list[Row]:
        return [{name: case.get(name) for name in self._names} for case in self.cases]

    def _decisions(self, rates: Sequence) -> Iterator[Row]:
        cases = zip(self._labels(), self.values("present"), self.values("absent"), strict=True)
        for row, present, absent in cases:
            for rate in rates:
                alarms = share_interval(absent <= rate).columns("false_alarms")
                detected = share_interval(present <= rate).columns("detected")
                yield row | {"asked": rate} | alarms | detected

    def _table(self, rows: list[Row], y: str) -> Table:
        x, *curves = [name for name in self._names if name in rows[0]] or ["case"]
        return Table(rows, x, y, curves)


def _cell(row: Row, name: str) -> str:
    if f"{name}_low" in row:
        return format(Bounds(*(row[name + end] for end in ("", "_low", "_high"))), "3")
    return f"{row[name]:g}" if isinstance(row[name], float) else str(row[name])
