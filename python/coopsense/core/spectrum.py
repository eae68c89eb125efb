# SPDX-License-Identifier: GPL-3.0-or-later
"""The result: a power spectral density, its standard error, and what it was made from."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .duty_cycle import AnyPlan
from .errors import InputError
from .fault import Fault
from .interval import NO_TIME, Interval
from .optional import notebook
from .sensor import Sensor
from .text import counted

STANDARD_ERRORS_IN_95_PERCENT = 1.96


class Part(NamedTuple):
    """The bins of a panorama that one tuning measured: from `first` up to, but not, `end`."""

    first: int
    end: int
    center_freq: float
    age: float = 0.0  # seconds since it was last measured


@dataclass(frozen=True, eq=False)
class Errors:
    """How a spectrum's errors are distributed, which is what a detector needs to know.

    Attributes:
        degrees_of_freedom: Those of the chi-squared law that is as skewed as a typical bin.
            Infinite for a normal error, or if not known.
        stderr_dof: The degrees of freedom of the standard errors, which are measured and so
            scatter themselves. Infinite if they come from a formula.
        correlation: That between the errors of bins too far apart for the window to join them,
            from 0 to 1. A strong signal's leakage moves whole stretches of bins together.
        debiased_psd: What detection judges, if not the density itself. `ml` reads high near zero,
            and gives a fit that may go negative.
        debiased_stderr: The error of that if the bin held only noise. Where `stderr_dof` is
            infinite it still grows with the bin's value, as a chi-squared variable's does.
        debiased_dof: The degrees of freedom of that, or 0 if they are `stderr_dof`.
        span: How many bins one independent value fills. With 0, the window says it.
    """

    degrees_of_freedom: float = math.inf
    stderr_dof: float = math.inf
    correlation: float = 0.0
    debiased_psd: np.ndarray | None = None
    debiased_stderr: np.ndarray | None = None
    debiased_dof: float = 0.0
    span: float = 0.0
    _of: tuple[np.ndarray, ...] = field(default=(), init=False, repr=False)

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """The fields that hold a value for each bin."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def describing(self, *estimate: np.ndarray) -> "Errors":
        """These errors, tied to one estimate. Arrays that belong to another one are dropped."""
        pairs = zip(self._of, estimate, strict=False)
        if not all(old is new or np.array_equal(old, new, equal_nan=True) for old, new in pairs):
            return replace(self, debiased_dof=0, **dict.fromkeys(self.arrays))  # type: ignore[arg-type]
        if self._of or not self.arrays:
            return self
        object.__setattr__(tied := replace(self), "_of", estimate)
        return tied


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A two-sided power spectral density.

    A `sample_rate` of 1 means that the rate is not known. Read "Hz" as cycles per sample then.

    Attributes:
        frequencies: Bin centres in Hz, ascending.
        psd: Density in full-scale²/Hz. `paper` and `ls` can give negative values.
        stderr: Standard error of each bin, in the same unit.
        method: "paper", "ls", "ml" or a function's name; "welch" or "true" for a reference.
        window: The taper, or "none".
        plan: The plan that the sensors followed. A reference has none.
        sensors: A record of each sensor that contributed.
        stale_groups: Groups whose data is included although it is not current.
        warnings: Reasons to doubt the result, in words for the user.
        errors: How the errors are distributed.
        interval: When it was measured.
        absent: The records of sensors that are faulty or left out, and contributed nothing.
        scale: How the sensors' levels were changed, in words. Empty if they were not.
        unit: Of powers in decibels. With "dBm", read "full-scale²" as mW.
        parts: A panorama's tunings, ascending. Its bins that nobody has measured are NaN.
        reference: The spectrum that it was saved beside, for comparison.
        slices: From a running fusion centre: quick spectra of the reports that have arrived
            since its last spectrum, each with its own interval, oldest first.
    """

    frequencies: np.ndarray
    psd: np.ndarray
    stderr: np.ndarray
    sample_rate: float = 1.0
    center_freq: float = 0.0
    method: str = "ls"
    window: str = "hann"
    plan: AnyPlan | None = None
    sensors: tuple[Sensor, ...] = ()
    stale_groups: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    _: KW_ONLY
    errors: Errors = field(default_factory=Errors)
    interval: Interval = NO_TIME
    absent: tuple[Sensor, ...] = ()
    scale: str = ""
    unit: str = "dBFS"
    parts: tuple[Part, ...] = ()
    reference: "Spectrum | None" = None
    slices: tuple["Spectrum", ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "errors", self.errors.describing(self.psd, self.stderr))

    @cached_property
    def records(self) -> dict[int, Sensor]:
        """Those of all the sensors, absent ones too, by index."""
        return {sensor.index: sensor for sensor in sorted((*self.sensors, *self.absent))}

    @cached_property
    def by_sensor(self) -> dict[int, "Spectrum"]:
        """Each sensor's own spectrum on its own scale, by index, if that was asked for."""
        return {index: each.spectrum for index, each in self.records.items() if each.spectrum}

    @cached_property
    def names(self) -> dict[int, str]:
        """The names of the sensors that have one, by index."""
        return {index: each.name for index, each in self.records.items() if each.name}

    @property
    def faults(self) -> tuple[Fault, ...]:
        """What is wrong with single sensors. The first few are among the warnings too."""
        return tuple(each.fault for each in self.records.values() if each.fault)

    def with_own_spectra(self, by_sensor: Mapping[int, "Spectrum"]) -> "Spectrum":
        """A copy with these as `by_sensor`."""
        others = [Sensor(index) for index in by_sensor if index not in self.records]
        sensors, absent = (
            tuple(each._replace(spectrum=by_sensor.get(each.index)) for each in records)
            for records in (self.sensors, (*self.absent, *others))
        )
        return replace(self, sensors=sensors, absent=absent)

    @property
    def rate_known(self) -> bool:
        return self.sample_rate != 1.0

    @property
    def bin_width(self) -> float:
        """Hz from one bin to the next."""
        return self.sample_rate / len(self.psd)

    @property
    def power(self) -> float:
        """The integral of the density where it is measured, in full-scale²."""
        return float(np.nansum(self.psd) * self.bin_width)

    @property
    def margin(self) -> np.ndarray:
        """Half the width of each bin's 95% interval."""
        return STANDARD_ERRORS_IN_95_PERCENT * np.nan_to_num(self.stderr)

    @property
    def lower_limit(self) -> np.ndarray:
        """The bottom of each bin's 95% interval.

        Where nothing aliases, a burst that was caught was there, however uncertain its mean level.
        The interval then ends no lower than if all the samples that went by had been silent.
        """
        lowest = self.psd - self.margin
        steady = self.errors.debiased_stderr
        if self.plan is None or self.plan.aliases or steady is None:
            return lowest
        caught = self.psd - STANDARD_ERRORS_IN_95_PERCENT * steady
        return np.maximum(lowest, self.plan.compression * caught)

    @property
    def is_upper_limit(self) -> np.ndarray:
        """The bins whose interval reaches zero, so that only its top is known."""
        return ~(self.lower_limit > 0)

    def has_bins_of(self, other: "Spectrum") -> bool:
        """Whether both are on the same frequencies, to within a hundredth of a bin."""
        return len(other.psd) == len(self.psd) and bool(
            np.abs(other.frequencies - self.frequencies).max() <= 0.01 * self.bin_width
        )

    def nmse(self, reference: "Spectrum") -> float:
        """Summed squared error over the summed squared `reference`, on the same bins."""
        if not isinstance(reference, Spectrum):
            raise InputError(f"the reference must be a Spectrum, not {type(reference).__name__}")
        if not self.has_bins_of(reference):
            raise InputError(f"the reference has {reference._grid()}, not {self._grid()}")
        measured = ~np.isnan(self.psd - reference.psd)  # a panorama may have gaps
        if not measured.any():
            return math.nan
        ours, theirs = self.psd[measured], reference.psd[measured]
        error, scale = np.sum((ours - theirs) ** 2), np.sum(theirs**2)
        return float(error / scale) if scale else (float("inf") if error else 0.0)

    def plot(
        self, ax: Any = None, *, reference: "Spectrum | None" = None, occupancy: Any = None
    ) -> Any:
        """Draw as `save_plot` does, on Matplotlib axes or on new ones, and return them."""
        return notebook().plot(self, ax, reference, occupancy)

    def to_xarray(self) -> Any:
        """A Dataset of `psd` and `stderr` by frequency, with units."""
        return notebook().to_xarray(self)

    def to_pandas(self) -> Any:
        """The same as a DataFrame. The units are in its `attrs`."""
        return notebook().to_pandas(self)

    def __repr__(self) -> str:
        unit = "Hz" if self.rate_known else "cycles/sample"
        facts = [f"{self._grid()} {unit}", f"method {self.method}"]
        facts += [str(self.plan), counted(len(self.sensors), "sensor")] if self.plan else []
        facts += [counted(len(self.warnings), "warning")] if self.warnings else []
        return f"<Spectrum: {'; '.join(facts)}>"

    def _grid(self) -> str:
        return f"{len(self.psd)} bins from {self.frequencies[0]:g} to {self.frequencies[-1]:g}"


def frequency_grid(bins: int, sample_rate: float = 1.0, center_freq: float = 0.0) -> np.ndarray:
    """The ascending bin centres of a `bins`-point DFT, in Hz."""
    return center_freq + sample_rate * (np.arange(bins) - bins // 2) / bins
