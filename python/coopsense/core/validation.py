# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a report, taken by itself, could have come from the sensors of a plan."""

import math
import re
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any

import numpy as np

from ..installation.loading import load_compiled
from .duty_cycle import AnyPlan
from .errors import InputError
from .interval import LATEST_TIME
from .limits import MAX_BINS, MAX_BLOCK_LENGTH, MAX_REPORT_SUMS, MAX_SENSORS
from .other_plan import how_plans_differ
from .place import checked_site
from .report import BATCHES, Refusal, Report
from .sensor import TALLY, Sensor

# Above any sum that a sensor can make, and within single precision, which batches have.
LARGEST_SUM = 1e37
# A duty cycle's sums hold squared powers. Their squares stay finite too.
LARGEST_PERIODOGRAM_SUM = 1e100
# Far above the rounding of single precision.
BATCH_TOLERANCE = 1e-3
# A PDU carries counts as doubles, which are exact up to here.
LARGEST_COUNT = 2**53
LARGEST_HERTZ = 1e18
LONGEST_NAME = 64

# Safe as it stands in a topic, a log line and a terminal.
SENDER_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")


def checked_sensor_name(name: Any) -> str:
    """A name for people to read, in any script. Empty for none."""
    if not isinstance(name, str) or len(name) > LONGEST_NAME or not name.isprintable():
        raise InputError(
            f"a sensor cannot be called {name!r:.80}: use up to {LONGEST_NAME} printable characters"
        )
    return name.strip()


_checked_site = lru_cache(maxsize=4096)(checked_site)  # each report repeats it


def checked_aggregator_name(name: Any) -> str:
    if not isinstance(name, str) or not SENDER_NAME.fullmatch(name):
        raise InputError(
            f"an aggregator cannot be called {name!r:.80}: use up to 64 letters, digits, "
            "dots, hyphens and underscores, starting with a letter or a digit"
        )
    if name.startswith("sensor-"):
        raise InputError(f"an aggregator cannot be called {name!r}: that names a sensor")
    return name


def check_report(plan: AnyPlan, report: Report) -> None:
    """Raise a `Refusal` unless `report` is sound."""
    if report.fingerprint != plan.fingerprint:
        raise Refusal("plan", how_plans_differ(plan, report))
    _check_contents(plan, report)
    if report.sensors[0].reports > report.sequence + 1 and report.from_sensor:
        raise Refusal("malformed", "it stands for more reports than its sensor has made")
    if report.sweep:
        ranges, usable = report.sweep
        edges = [-LARGEST_HERTZ, *chain(*ranges), LARGEST_HERTZ]
        if not (ranges and all(a < b for a, b in pairwise(edges)) and 0 < usable <= 1):
            raise Refusal("malformed", "its sweep is empty or out of range")
    if report.parts:
        _check_parts(plan, report)


def _check_contents(plan: AnyPlan, report: Report) -> None:
    _check_shape(plan, report)
    _check_values(report)
    for sensor in report.sensors:
        check_sensor(sensor)
    _check_identity(plan, report)
    if report.batches:
        _check_batches(report, *report.batches)
    if not (report.interval.sound and 0 <= report.age < LATEST_TIME):
        raise Refusal("malformed", "its time or its age is out of range")


def _check_shape(plan: AnyPlan, report: Report) -> None:
    groups, row = report.groups, plan.sums_shape(report.bins)
    if not (
        2 <= report.bins <= MAX_BINS
        and report.counts.shape == (len(groups), row[0])
        and report.sums.shape == (len(groups), *row)
        and groups
        and (len(groups) == 1 or list(groups) == sorted(set(groups)))
        and groups[0] >= 0
        and groups[-1] < plan.group_count
        and (len(groups) == plan.group_count or not plan.hop)
        and report.sensors
        and 0 <= report.block_length <= MAX_BLOCK_LENGTH
    ):
        raise Refusal("malformed", "its shape does not fit the plan")
    if plan.group_count * math.prod(row) > MAX_REPORT_SUMS:
        raise Refusal("bins", f"{report.bins} bins are too many for this plan ({plan})")


def _check_values(report: Report) -> None:
    kernel = load_compiled("_kernel")
    largest = LARGEST_PERIODOGRAM_SUM if report.holds_periodograms else LARGEST_SUM
    counted = kernel.are_counts(report.counts, LARGEST_COUNT)
    if not (
        kernel.squared_norm(report.sums) < largest**2
        and (counted or np.isfinite(report.counts).all())
        and math.isfinite(report.sample_rate + report.center_freq)
        and all(abs(sensor.energy) < largest for sensor in report.sensors)
    ):
        raise Refusal("non-finite", "it holds a NaN, an Inf or an impossibly large value")
    if report.holds_periodograms and (np.iscomplexobj(report.sums) or report.sums.min() < 0):
        raise Refusal("malformed", "a sum of periodograms is negative or complex")
    if not (
        1 / LARGEST_HERTZ < report.sample_rate < LARGEST_HERTZ
        and abs(report.center_freq) < LARGEST_HERTZ
    ):
        raise Refusal("malformed", "its rate or its frequency is out of range")
    if not counted:
        raise Refusal("malformed", "a count of products is negative, fractional or too large")


def _check_identity(plan: AnyPlan, report: Report) -> None:
    if not (0 <= report.run < 2**64 and 0 <= report.sequence <= LARGEST_COUNT):
        raise Refusal("malformed", "its run or its sequence number is out of range")
    if report.from_sensor:
        index = report.sensors[0].index
        if not plan.hop and report.groups != (index % plan.group_count,):
            raise Refusal("identity", f"it is not of the group of sensor {index}")
    elif report.sender.startswith("sensor-"):
        raise Refusal("identity", "it speaks for other sensors than its sender")
    elif not SENDER_NAME.fullmatch(report.sender):
        raise Refusal("malformed", "its sender has no usable name")
    elif len({sensor.index for sensor in report.sensors}) < len(report.sensors):
        raise Refusal("malformed", "it lists a sensor twice")


def _check_batches(report: Report, sums: np.ndarray, counts: np.ndarray) -> None:
    shapes = (BATCHES, *report.sums.shape), (BATCHES, *report.counts.shape)
    if report.holds_periodograms or sums.dtype.kind != "c" or (sums.shape, counts.shape) != shapes:
        raise Refusal("malformed", "the shape of its batches does not fit its sums")
    kernel = load_compiled("_kernel")
    if not math.isfinite(error := kernel.batch_excess(sums, report.sums)):
        raise Refusal("non-finite", "a batch holds a NaN, an Inf or an impossibly large value")
    # Single precision cannot hold a sum below the reciprocal of the largest.
    allowed = BATCH_TOLERANCE**2 * kernel.squared_norm(report.sums) + LARGEST_SUM**-2
    if error > allowed or not kernel.counts_add_up(counts, report.counts):
        raise Refusal("malformed", "its batches do not add up to it")


def check_sensor(sensor: Sensor) -> None:
    tally: tuple[Any, ...] = sensor[:TALLY]
    index, reports, lost, *amounts, energy = tally
    if not (
        0 <= index < MAX_SENSORS
        and min(reports, energy, *amounts) >= 0
        and max(reports, abs(lost), *amounts) <= LARGEST_COUNT
        and energy < LARGEST_PERIODOGRAM_SUM
        and abs(sensor.clock_error) < LATEST_TIME
    ):
        raise Refusal("malformed", "a sensor's index or one of its counts is out of range")
    if not 0 <= sensor.clipped <= sensor.samples:
        raise Refusal("malformed", "a sensor has clipped more samples than it kept")
    if sensor.name or sensor.position or sensor.scale:
        try:
            checked_sensor_name(sensor.name)
            if _checked_site(sensor.position, sensor.scale)["scale"] != sensor.scale:
                raise InputError("a scale's frequencies do not ascend")
        except InputError as error:
            raise Refusal("malformed", str(error)) from None


def _check_parts(plan: AnyPlan, report: Report) -> None:
    if report.from_sensor:
        raise Refusal("identity", "it is a sensor's, and has an aggregator's parts")
    for part in report.parts:
        alike = (part.fingerprint, part.bins) == (report.fingerprint, report.bins)
        if part.parts or not alike or not report.tuning.matches(part.tuning):
            raise Refusal("malformed", "one of its parts is of other settings than the whole")
        _check_contents(plan, part)
    inside = {sensor.index for part in report.parts for sensor in part.sensors}
    if inside != {sensor.index for sensor in report.sensors}:
        raise Refusal("malformed", "its parts are not those of its sensors")
