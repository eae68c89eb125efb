# SPDX-License-Identifier: GPL-3.0-or-later
"""Merging a record's reports to a coarser time. Their total stays the same."""

import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from ..core.errors import InputError, Warn
from ..core.report import BATCHES, Batches, Report
from ..files.append_file import AppendFile
from ..files.atomic import FilePath, atomic_output
from . import wire
from .compact import compact
from .frame_file import sound_frames, sound_length
from .ledger import Ledger, Totals
from .report_log import Mark, dated, reports_in


def thin(path: FilePath, seconds: float, warn: Warn) -> tuple[int, int]:
    """Leave one report for each sensor, tuning and `seconds` in a file. Returns its two sizes."""
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such file")
    if not os.path.getsize(path):  # a day on which nothing came
        return 0, 0
    # The lock keeps a fusion centre from adding reports that would be lost.
    with closing(AppendFile(path, sound_length)), open(path, "rb") as file:
        kind, opening, _ = next(sound_frames(file), (0, b"", 0))
        if kind not in (wire.CHECKPOINT, wire.TIME_MARK, wire.REPORT):
            raise InputError(f"{path}: this is not a recording of reports")
        # A day's file opens with the totals of the days before.
        opening = opening if kind == wire.CHECKPOINT else b""
        ledger, mark = Ledger(opening), Mark()
        with atomic_output(path, binary=True, kind="record") as thinned:
            thinned.write(opening)
            for arrival, report in _merged(file, ledger, seconds, warn):
                mark, marking = mark.passing(report, arrival)
                thinned.write(marking + wire.encode_report(report))
            thinned.write(ledger.checkpoint())
            return os.path.getsize(path), thinned.tell()


def _merged(
    file: BinaryIO, ledger: Ledger, seconds: float, warn: Warn
) -> Iterator[tuple[float, Report]]:
    totals = Totals()

    def complete(before: float) -> Iterator[tuple[float, Report]]:
        while totals.open:
            key: Any = next(iter(totals.open))
            if (arrival := totals.open[key][1]) >= before:
                return
            yield arrival, _in_one_batch(totals.report(key), key[0] % BATCHES)
            del totals.open[key]

    for arrival, report in reports_in(file, warn):
        for part in ledger.add(report, arrival):
            totals.add(part, arrival, int(dated(part, arrival).middle // seconds))
        yield from complete(arrival - seconds)
    yield from complete(np.inf)


def _in_one_batch(report: Report, batch: int) -> Report:
    """The periods take the place of the batches, and so the error bars are still measured."""
    if report.batches is None:
        return report
    batches = Batches(*map(np.zeros_like, report.batches))
    batches.sums[batch], batches.counts[batch] = report.sums, report.counts
    return compact(replace(report, batches=batches), is_part=True)
