# SPDX-License-Identifier: GPL-3.0-or-later
"""The second kind of plan: keep runs of consecutive samples."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

from .errors import InputError, PlanError
from .limits import MAX_SENSORS, MIN_DUTY_CYCLE, finite_number, whole_number
from .plan import Plan, fingerprint_of
from .windows import Window, checked_window, window_name


@dataclass(frozen=True)
class DutyCycle:
    """A plan whose sensors keep runs of 2 x `bins` consecutive samples, at jittered intervals.

    Runs do not alias, so this suits a radio that delivers every sample anyway. Each sensor
    averages periodograms as Welch's method does. Sensors with different shares can serve one
    fusion centre.

    Args:
        share: The share of its samples that a sensor keeps. 1 is a full-rate sensor.
        window: The taper, which the sensor applies.

    >>> print(DutyCycle(0.07))
    duty cycle of 7%
    """

    share: float
    window: Window = field(default="hann", kw_only=True)

    # What the code that serves both kinds of plan asks. A "block" is one sample.
    block_length: ClassVar[int] = 1
    group_count: ClassVar[int] = 1
    hop: ClassVar[bool] = False
    dither: ClassVar[bool] = False
    cautions: ClassVar[tuple[str, ...]] = ()
    one_sensor_suffices: ClassVar[bool] = True
    aliases: ClassVar[bool] = False

    def __post_init__(self) -> None:
        try:
            share = finite_number(self.share, "a duty cycle's share")
            checked_window(self.window)
        except InputError as error:
            raise PlanError(str(error)) from None
        if not MIN_DUTY_CYCLE <= share <= 1:
            raise PlanError(
                f"a duty cycle's share must be from {MIN_DUTY_CYCLE:g} to 1, not {share:g}: "
                "write 7% as 0.07"
            )
        object.__setattr__(self, "share", share)

    @property
    def compression(self) -> float:
        """The share of its samples that a sensor keeps."""
        return self.share

    @cached_property
    def fingerprint(self) -> str:
        """Sixteen hex digits. They leave out the share, in which sensors may differ."""
        return fingerprint_of(f"duty cycle:{window_name(self.window)}")

    def group_of(self, index: int) -> int:
        """0: all the sensors are in one group."""
        whole_number(index, "the sensor index", 0, MAX_SENSORS - 1)
        return 0

    def sums_shape(self, bins: int) -> tuple[int, ...]:
        """That of the sums in a report: periodograms, and differences between runs."""
        return 2, bins

    def __str__(self) -> str:
        window = "" if self.window == "hann" else f", window {window_name(self.window)}"
        return f"duty cycle of {100 * self.share:.4g}%{window}"


AnyPlan = Plan | DutyCycle
