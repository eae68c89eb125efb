# SPDX-License-Identifier: GPL-3.0-or-later
"""The result: a power spectral density, its standard error, and what it was made from."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np

from .duty_cycle import AnyPlan
from .errors import InputError
from .fault import Fault
from .tally import Tally

STANDARD_ERRORS_IN_95_PERCENT = 1.96


class Part(NamedTuple):
    """The bins of a panorama that one tuning measured: from `first` up to, but not, `end`."""

    first: int
    end: int
    center_freq: float
    age: float = 0.0  # seconds since it was last measured


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A two-sided power spectral density.

    A `sample_rate` of 1 means that the rate is not known. Read "Hz" as cycles per sample then.

    Attributes:
        frequencies: Bin centres in Hz, ascending.
        psd: Density in full-scale²/Hz. `paper` and `ls` can give negative values.
        stderr: Standard error of each bin, in the same unit.
        method: "paper", "ls" or "ml"; "welch" or "true" for a reference.
        window: The taper, or "none".
        plan: The plan that the sensors followed. A reference has none.
        sensors: What each sensor contributed.
        stale_groups: Groups whose data is included although they have fallen silent.
        warnings: Reasons to doubt the result, in words for the user.
        degrees_of_freedom: Those of the chi-squared law that is as skewed as a typical bin.
            Infinite for a normal error, or if not known.
        debiased_psd, debiased_stderr: What detection judges, if not the two above. `ml` reads high
            near zero, and gives a fit that may go negative. A duty cycle gives the error that a
            steady signal would have.
        stderr_dof: The degrees of freedom of the standard errors, which are measured and so
            scatter themselves. Infinite if they come from a formula.
        error_correlation: That between the errors of bins too far apart for the window to join
            them, from 0 to 1. A strong signal's leakage moves whole stretches of bins together.
        by_sensor: Each sensor's own spectrum on its own scale, by index, if that was asked for.
        names: The names of the sensors that have one, by index.
        faults: What is wrong with single sensors. The first few are among the warnings too.
        departed: Sensors whose data is included although they have finished or fallen silent.
        scale: How the sensors' levels were changed, in words. Empty if they were not.
        parts: A panorama's tunings, ascending. Its bins that nobody has measured are NaN.
    """

    frequencies: np.ndarray
    psd: np.ndarray
    stderr: np.ndarray
    sample_rate: float = 1.0
    center_freq: float = 0.0
    method: str = "ls"
    window: str = "hann"
    plan: AnyPlan | None = None
    sensors: tuple[Tally, ...] = ()
    stale_groups: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    degrees_of_freedom: float = math.inf
    debiased_psd: np.ndarray | None = None
    debiased_stderr: np.ndarray | None = None
    _: KW_ONLY
    stderr_dof: float = math.inf
    error_correlation: float = 0.0
    by_sensor: Mapping[int, "Spectrum"] = field(default_factory=dict)
    names: Mapping[int, str] = field(default_factory=dict)
    faults: tuple[Fault, ...] = ()
    departed: tuple[int, ...] = ()
    scale: str = ""
    parts: tuple[Part, ...] = ()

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
        if self.plan is None or self.plan.aliases or self.debiased_stderr is None:
            return lowest
        caught = self.psd - STANDARD_ERRORS_IN_95_PERCENT * self.debiased_stderr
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

    def _grid(self) -> str:
        return f"{len(self.psd)} bins from {self.frequencies[0]:g} to {self.frequencies[-1]:g}"


def frequency_grid(bins: int, sample_rate: float = 1.0, center_freq: float = 0.0) -> np.ndarray:
    """The ascending bin centres of a `bins`-point DFT, in Hz."""
    return center_freq + sample_rate * (np.arange(bins) - bins // 2) / bins
