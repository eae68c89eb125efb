# SPDX-License-Identifier: GPL-3.0-or-later
"""The way into the compiled kernel, for the blocks and for arrays alike."""

import time
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from .core.duty_cycle import AnyPlan, DutyCycle
from .core.errors import InputError, PlanError
from .core.interval import Interval
from .core.lags import checked_dwell, checked_report_bins
from .core.limits import MAX_BLOCKS, finite_number, positive_number, whole_number
from .core.plan import Plan
from .core.report import BATCHES, Batches, Report, sensor_name
from .core.sensor import Sensor
from .core.validation import checked_sensor_name
from .core.windows import window_samples
from .installation.loading import load_compiled

_kernel = load_compiled("_kernel")

SAMPLE_TYPES = _kernel.sample_type.__members__

# The kernel's names for (n, 2) arrays of I and Q.
_INTEGER_TYPES = {np.dtype(np.int16): "cs16", np.dtype(np.int8): "cs8", np.dtype(np.uint8): "cu8"}


@dataclass(frozen=True)
class SensorSettings:
    """What a sensor does. The `sensor` block describes the fields."""

    plan: AnyPlan
    index: int = 0
    bins: int = 256
    dwell: int | None = None
    remove_dc: bool = False
    sample_rate: float = 1.0
    center_freq: float = 0.0
    blocks_per_report: int | None = None
    name: str = ""
    batched: bool = True  # False saves time where nothing will read the error bars

    def config(self) -> Any:
        """The settings, checked, as the C++ side takes them."""
        plan = checked_plan(self.plan)
        config = _kernel.sensor_config(_config_of(plan))
        plan.group_of(self.index)
        config.index = int(self.index)
        config.bins = checked_report_bins(plan, self.bins)
        if isinstance(plan, DutyCycle):
            config.window = window_samples(plan.window, config.bins)
        else:
            config.dwell = checked_dwell(plan, config.bins, self.dwell)
        config.remove_dc = bool(self.remove_dc)
        config.sample_rate = positive_number(self.sample_rate, "sample_rate")
        config.center_freq = finite_number(self.center_freq, "center_freq")
        config.blocks_per_report = whole_number(
            self.blocks_per_report or 0, "blocks_per_report", 0, MAX_BLOCKS
        )
        config.batched = self.batched
        config.name = checked_sensor_name(self.name)
        return config


@lru_cache(maxsize=1)
def _config_of(plan: AnyPlan) -> Any:
    """The plan's part. Thousands of groups are slow to convert for each of their sensors."""
    config = _kernel.sensor_config()
    config.fingerprint = plan.fingerprint
    if isinstance(plan, DutyCycle):
        config.share = plan.share
    else:
        config.block_length, config.groups = plan.block_length, plan.groups
        config.hop, config.dither = plan.hop, plan.dither
    return config


def checked_plan(plan: object) -> AnyPlan:
    if not isinstance(plan, (Plan, DutyCycle)):
        raise PlanError(
            f"plan must be a Plan or a DutyCycle, not {type(plan).__name__}: "
            "make one with coopsense.design, coopsense.Plan or coopsense.load_plan"
        )
    return plan


def checked_multi_coset(plan: object, user: str) -> Plan:
    """`plan`, if it has the cosets that `user` needs."""
    if isinstance(checked := checked_plan(plan), DutyCycle):
        raise PlanError(
            f"{user} needs a multi-coset plan, and a {plan} has no cosets: "
            "give the samples to a Sensor instead"
        )
    return checked


class ArraySensor:
    """A sensor that is fed arrays, cut anywhere. `settings` are those of `SensorSettings`.

    `products` is "direct" or "fft" to override the choice by cost. The sums are the same.
    Give `blocks_per_report` if you will ask for reports at about that interval. Each one then
    reaches every batch, as a block's does. Until `set_time` is called, a report ends at the
    host's time when it is asked for.
    """

    def __init__(self, plan: AnyPlan, products: str = "cheapest", **settings: Any) -> None:
        self._settings = SensorSettings(plan, **settings)
        config = self._settings.config()
        reporting = "periodic" if config.blocks_per_report else "on_demand"
        self._meter = _kernel.meter(
            config,
            _kernel.reporting.__members__[reporting],
            _kernel.product_method.__members__[products],
        )
        self._sequence = 0
        self._time: Interval | None = None  # of the samples up to the last `set_time`
        self._samples = 0  # since then

    def set_time(self, seconds: float | None, clock: str = "recording") -> None:
        """The time of the next sample since 1970. None counts on, or from 0 with no date."""
        so_far = self._interval() if self._time else Interval()
        if seconds is None:
            self._time = so_far
        elif so_far.known and so_far.duration > 0:  # the report in hand keeps its start
            self._time = Interval(min(so_far.start, seconds), seconds, clock)
        else:
            self._time = Interval(seconds, seconds, clock)
        self._samples = 0

    def feed(self, samples: np.ndarray) -> None:
        """Take complex samples, or an (n, 2) array of int16, int8 or uint8 I and Q."""
        self._meter.feed(*typed_samples(samples))
        self._samples += len(samples)

    def feed_lanes(self, vectors: np.ndarray) -> None:
        """Take a row of complex samples for each block, with a column for each kept coset."""
        plan = checked_multi_coset(self._settings.plan, "a record of lanes")
        lanes = plan.vector_length(self._settings.index)
        if vectors.ndim != 2 or vectors.shape[1] != lanes:
            raise InputError(
                f"the plan needs lanes of shape (blocks, {lanes}), not {vectors.shape}"
            )
        self._meter.feed_vectors(_as_floats(vectors))
        self._samples += len(vectors) * plan.block_length

    def interrupt(self) -> None:
        """Mark a gap in the stream. No product spans it."""
        self._meter.realign()
        self._meter.interrupt()

    def retune(self, center_freq: float) -> None:
        """Start on another signal. Whatever `report` has not yet told is dropped."""
        settings = replace(self._settings, center_freq=center_freq)
        config = settings.config()
        self._meter.realign()
        self._meter.restart(config)
        self._take_interval()
        self._settings = settings

    def report(self, last: bool = True) -> Report:
        """All that was measured since the previous report."""
        taken, settings, plan = self._meter.take(), self._settings, self._settings.plan
        index, bins = int(settings.index), int(settings.bins)
        name = checked_sensor_name(settings.name)
        counts, batches = taken.counts.reshape(len(taken.groups), -1), None
        sums = (taken.sums if plan.aliases else taken.powers).reshape(-1, *plan.sums_shape(bins))
        if (batch_counts := taken.batch_counts).size:
            batches = Batches(
                taken.batch_sums.reshape(BATCHES, *sums.shape),
                batch_counts.reshape(BATCHES, *counts.shape),
            )
        amounts = taken.blocks, taken.invalid, taken.breaks, taken.samples, taken.energy
        self._sequence += 1
        return Report(
            plan.fingerprint,
            bins,
            tuple(taken.groups),
            sums,
            counts,
            (Sensor(index, 1, 0, *amounts, taken.clipped, name),),
            float(settings.sample_rate),
            float(settings.center_freq),
            sender=sensor_name(index),
            sequence=self._sequence - 1,
            last=last,
            interval=self._take_interval(),
            batches=batches,
            block_length=plan.block_length,
            dithered=plan.dither,
        )

    def _interval(self) -> Interval:
        rate = self._settings.sample_rate
        seconds = self._samples / rate if rate > 1 else 0.0
        if self._time is None:
            return Interval((now := time.time()) - seconds, now, "host")
        return self._time._replace(end=self._time.end + seconds)

    def _take_interval(self) -> Interval:
        interval, self._samples = self._interval(), 0
        self._time = self._time and interval._replace(start=interval.end)
        return interval


def typed_samples(samples: np.ndarray) -> tuple[np.ndarray, Any]:
    """A stream's chunk as the kernel takes it, and its type."""
    if samples.ndim == 2 and samples.shape[1] == 2 and samples.dtype in _INTEGER_TYPES:
        name = _INTEGER_TYPES[samples.dtype]
        return np.require(samples, requirements=["C", "A"]), SAMPLE_TYPES[name]
    if samples.ndim != 1:
        raise InputError(f"samples of shape {samples.shape} are not one sensor's stream")
    return _as_floats(samples), SAMPLE_TYPES["cf32"]


def _as_floats(samples: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):  # the kernel counts what overflows
        return np.require(samples, np.complex64, ["C", "A"])
