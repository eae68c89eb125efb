# SPDX-License-Identifier: GPL-3.0-or-later
"""The two halves of `estimate`: reports from arrays, and a spectrum from reports."""

import math
import secrets
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..calibration.result import Calibration
from ..core.duty_cycle import AnyPlan
from ..core.errors import InputError
from ..core.limits import finite_number, positive_number
from ..core.report import Refusal, Report
from ..core.spectrum import Spectrum
from ..core.windows import Window
from ..estimation.methods import DEFAULT_METHOD
from ..estimation.solver import Solver
from ..fusion.admission import Admission
from ..fusion.one_tuning import Fusion
from ..fusion.panorama import Panorama
from ..fusion.settings import FusionSettings
from ..kernel import ArraySensor, checked_plan
from ..recordings.arrays import as_records, chunks


def measure(
    samples: Any,
    plan: AnyPlan,
    *,
    bins: int = 256,
    sample_rate: float = 1.0,
    center_freq: float = 0.0,
    remove_dc: bool = False,
    dwell: int | None = None,
    index: int = 0,
    start: float | None = None,
    seconds: float | None = None,
) -> list[Report]:
    """The reports that sensors would send of `samples`. The arguments are those of `estimate`.

    Args:
        index: That of the first sensor.
        start: The time of the first sample, in seconds since 1970 UTC, if it is known.
        seconds: The signal in each report. None gives one report for each sensor.

    >>> from gnuradio.coopsense import DutyCycle
    >>> import numpy as np
    >>> reports = measure(np.ones(4000), DutyCycle(1), sample_rate=1000, seconds=2)
    >>> [report.interval[:2] for report in reports]
    [(0.0, 2.0), (2.0, 4.0)]
    """
    plan, (records, single) = checked_plan(plan), as_records(samples)
    records = records * plan.group_count if single and not plan.hop else records
    settings: dict[str, Any] = {"bins": bins, "dwell": dwell, "remove_dc": remove_dc}
    settings |= {"sample_rate": sample_rate, "center_freq": center_freq}
    length = 0
    if seconds is not None:
        blocks = positive_number(seconds, "seconds") * sample_rate / plan.block_length
        settings["blocks_per_report"] = max(round(blocks), 1)
        length = settings["blocks_per_report"] * plan.block_length
    reports, run = [], secrets.randbits(48)
    for number, record in enumerate(records, index):
        sensor = ArraySensor(plan, index=number, **settings)
        sensor.set_time(None if start is None else finite_number(start, "start", 0))
        step = length or max(len(record), 1)
        for first in range(0, len(record), step):
            for chunk in chunks(record[first : first + step]):
                sensor.feed(chunk)
            reports.append(replace(sensor.report(last=first + step >= len(record)), run=run))
    return reports


def fuse(
    reports: Iterable[Report | tuple[float, Report]],
    plan: AnyPlan,
    method: Any = DEFAULT_METHOD,
    *,
    window: Window = "hann",
    start: float = -math.inf,
    end: float = math.inf,
    equalize: bool = False,
    combine: str = "mean",
    by_sensor: bool = False,
    calibration: Calibration | None = None,
) -> Spectrum:
    """The spectrum of some reports, or the panorama of a sweep's. See `estimate` for the rest.

    Args:
        reports: From `measure` or `read_reports`. They are read once, in flat memory.
        start, end: Use only the reports whose middle lies between these times.

    >>> from gnuradio.coopsense import DutyCycle
    >>> import numpy as np
    >>> samples = np.repeat([1.0, 3.0], 2000)
    >>> reports = measure(samples, DutyCycle(1), sample_rate=1000, seconds=1)
    >>> round(fuse(reports, DutyCycle(1), start=3).power, 3)
    9.0
    """
    settings = FusionSettings(
        equalize=equalize, combine=combine, by_sensor=by_sensor, calibration=calibration
    )
    solver, center = Solver(checked_plan(plan), method, window), None
    for number, report in enumerate(reports):
        report = report[1] if isinstance(report, tuple) else report
        if not isinstance(report, Report):
            raise InputError(f"fuse needs reports, not {type(report).__name__}")
        if not start <= report.interval.middle < end:
            continue
        if not report.sender:  # a sum of reports
            report = replace(
                report, sender=f"sum-{report.sensors[0].index}-{len(report.sensors)}", run=number
            )
        if center is None:
            tuning = (None, None) if report.sweep else report.tuning
            admission = Admission(plan, report.bins, *tuning)
            center = (Panorama if report.sweep else Fusion)(admission, solver, settings)
        try:
            center.accept(report)
        except Refusal as refusal:
            if refusal.cause != "duplicate":
                raise InputError(f"cannot use report {number}: {refusal}") from None
    if center is None:
        raise InputError("there are no reports" + " in that time" * math.isfinite(min(-start, end)))
    snapshot = center.snapshot(final=True)
    if (spectrum := snapshot.solve()) is None:
        raise InputError(f"the reports do not cover every lag: {snapshot.status}")
    return spectrum
