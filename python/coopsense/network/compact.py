# SPDX-License-Identifier: GPL-3.0-or-later
"""Making a report small before it is sent.

A receiver deals whole reports round its batches by their sequence numbers. So a run of short
reports needs no batches of its own, and only a long report keeps some.
"""

import math
from dataclasses import replace

import numpy as np

from ..core.report import BATCHES, Batches, Report

# About this many are sent, so that a short average of long reports has measured error bars too.
BATCHES_A_SECOND = 4


def compact(report: Report, is_part: bool = False) -> Report:
    """`report` in single precision, in which the kernel has multiplied, and with few batches."""
    if report.holds_periodograms:  # their squares would overflow
        return report
    sums, batches = report.sums.astype(np.complex64).astype(complex), report.batches
    alone = report.last and not report.sequence
    if batches and report.from_sensor and not (is_part or alone):
        batches = _folded(batches, report)
    parts = tuple(compact(part, is_part=True) for part in report.parts)
    return replace(report, sums=sums, batches=batches, parts=parts)


def _folded(batches: Batches, report: Report) -> Batches | None:
    """Neighbouring batches added up, and put in the places that follow the last report's."""
    wanted = BATCHES_A_SECOND * report.seconds
    count = min(2 ** max(round(math.log2(wanted)), 0), BATCHES) if wanted else 1
    if count == 1:
        return None
    places = (report.sequence * count + np.arange(count)) % BATCHES
    folded = Batches(*map(np.zeros_like, batches))
    for few, many in zip(folded, batches, strict=True):
        few[places] = many.reshape(count, -1, *many.shape[1:]).sum(axis=1)
    return folded
