# SPDX-License-Identifier: GPL-3.0-or-later
"""How a fusion centre averages and combines its sensors."""

from dataclasses import dataclass

from ..calibration.result import Calibration
from ..core.errors import InputError
from ..core.limits import finite_number, positive_number

COMBINATIONS = ("mean", "robust")
# A busy link or fusion centre may hold a report for this long, and it is still current.
SECONDS_UNDER_WAY = 3.0
LIVE_AVERAGING = 2.0  # seconds, for decisions and views that are given none


@dataclass(frozen=True)
class FusionSettings:
    """Checked settings of a fusion centre.

    Attributes:
        averaging: Seconds of recent signal to average, or 0 for all of it.
        equalize: Scale each sensor to the mean power of them all.
        stale_after: Seconds of silence after which a sensor counts as gone. A recent average
            then drops its data. An all-time average keeps it, and says so.
        combine: "mean" adds up all the sensors. "robust" leaves out the faulty ones, and scales
            the others to one noise floor, which takes the place of `equalize`.
        by_sensor: Give each sensor's own spectrum too.
        calibration: The lanes' errors, which are undone for each sensor before all else.
        slices: Keep new reports until `Spectrum.slices` has held them.
        keep_all: Beside a recent average, keep the sum of all that has left it.
    """

    averaging: float = 0.0
    equalize: bool = False
    stale_after: float = 10.0
    combine: str = "mean"
    by_sensor: bool = False
    calibration: Calibration | None = None
    slices: bool = False
    keep_all: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.combine, str) or self.combine not in COMBINATIONS:
            raise InputError(f"combine must be mean or robust, not {self.combine!r:.40}")
        object.__setattr__(self, "averaging", finite_number(self.averaging, "averaging", 0))
        object.__setattr__(self, "stale_after", positive_number(self.stale_after, "stale_after"))

    @property
    def late_after(self) -> float:
        """The age, in seconds, past which a report is not shown as live."""
        recent = max(self.averaging, SECONDS_UNDER_WAY)
        return min(recent, self.stale_after) if self.averaging else self.stale_after
