# SPDX-License-Identifier: GPL-3.0-or-later
"""The study's results as rows, and rows as CSV files."""

import csv
from collections.abc import Iterable, Iterator, Mapping

from ..files.atomic import FilePath, atomic_output
from .cases import Case
from .paper_trials import CaseErrors, Spectra
from .rulers import RulerRow
from .summary import Step, in_paper_units, mean_interval

VERSION = 1

Row = dict[str, object]


def save_table(rows: Iterable[Row], path: FilePath, settings: str) -> None:
    """A `#` line with the format's version and `settings`, a header, and the rows."""
    rows = list(rows)
    with atomic_output(path) as file:
        file.write(f"# coopsense reproduction, version {VERSION}; {settings}\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(rows[0])
        writer.writerows([_cell(value) for value in row.values()] for row in rows)


def ruler_rows(table: Iterable[RulerRow]) -> Iterator[Row]:
    for row in table:
        for source, check in zip(row._fields, row, strict=True):
            yield {
                "N": check.block_length,
                "source": source,
                "Z": len(check.groups),
                "lower_bound": check.lower_bound,
                "rank": check.rank,
                "golomb": all(check.golomb),
                "non_overlapping": check.non_overlapping,
                "groups": [list(group) for group in check.groups],
            }


def nmse_rows(errors: CaseErrors) -> Iterator[Row]:
    for case, values in errors.against_full_rate.items():
        true = mean_interval(errors.against_truth[case]).columns("nmse_true")
        yield _settings(case) | mean_interval(values).columns("nmse") | true


def trial_rows(errors: CaseErrors) -> Iterator[Row]:
    for case, values in errors.against_full_rate.items():
        for trial, (nmse, true) in enumerate(zip(values, errors.against_truth[case], strict=True)):
            yield _settings(case) | {"trial": trial, "nmse": nmse, "nmse_true": true}


def trend_rows(steps: Iterable[Step]) -> Iterator[Row]:
    for step in steps:
        raised = {"raised": step.symbol, "to": step.to}
        yield _settings(step.start) | raised | step.factor.columns("factor")


def spectrum_rows(examples: Mapping[Case, Spectra]) -> Iterator[Row]:
    names = ["rad_per_sample", *(f"{name}_mw_per_rad" for name in Spectra._fields)]
    for case, spectra in examples.items():
        frequencies, _ = in_paper_units(spectra.estimate)
        densities = [in_paper_units(spectrum)[1] for spectrum in spectra]
        for values in zip(frequencies, *densities, strict=True):
            yield _settings(case) | dict(zip(names, values, strict=True))


def _settings(case: Case) -> Row:
    return {
        "method": case.method,
        "patterns": case.patterns,
        "fading": case.fading,
        "M": case.cosets,
        "P": case.sensors_per_group,
        "L": case.blocks,
    }


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
