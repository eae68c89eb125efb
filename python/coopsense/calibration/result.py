# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of each lane's errors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from ..core.errors import InputError
from ..core.plan import checked_lane_plan
from ..core.text import named

# By Kadec's theorem, lags that are each less than this from their places still fix a spectrum.
MAX_SKEW_SPREAD = 0.25


@dataclass(frozen=True, eq=False)
class SensorCalibration:
    """One sensor's lanes, in the order of its cosets.

    In block l, a lane gives gain x signal(l N + coset + skew) + offset. A gain or a delay that
    all the lanes share cannot be known, so the skews' sum is 0, and the gains' product is 1 over
    all the sensors that were fitted together.

    Attributes:
        gains: As amplitudes.
        skews: In full-rate samples. A positive one is late.
        offsets: Complex, as a share of full scale.
        gain_stderr, skew_stderr, offset_stderr: Standard errors. Skews that the signal did not
            determine are 0, and their standard errors are infinite.
    """

    cosets: tuple[int, ...]
    gains: np.ndarray
    skews: np.ndarray
    offsets: np.ndarray
    gain_stderr: np.ndarray
    skew_stderr: np.ndarray
    offset_stderr: np.ndarray

    def __post_init__(self) -> None:
        for name in ("gains", "skews", "offsets", "gain_stderr", "skew_stderr", "offset_stderr"):
            values = np.array(getattr(self, name), dtype=complex if name == "offsets" else float)
            sound = values >= 0 if name.endswith("stderr") else np.abs(values) <= 1e12
            if values.shape != (len(self.cosets),) or not sound.all():
                raise InputError(f"{name} must hold a usable number for each of the lanes")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        if not (self.gains >= 1e-6).all():
            raise InputError("a lane's gain is an amplitude near 1, and must be above zero")
        if (spread := np.ptp(self.skews)) > MAX_SKEW_SPREAD:
            raise InputError(
                f"the lanes' skews differ by {spread:.2f} of a full-rate sample, and at most "
                f"{MAX_SKEW_SPREAD} can be undone. Check the lanes' order, the plan and the delays"
            )

    @property
    def skews_known(self) -> bool:
        return bool(np.isfinite(self.skew_stderr).all())


@dataclass(frozen=True, eq=False)
class Calibration:
    """The lanes of some sensors. `calibration[3]` is the `SensorCalibration` of sensor 3.

    Attributes:
        block_length: The plan's N.
        sensors: By sensor index.
        warnings: What the signal did not determine, and what would help.
    """

    block_length: int
    sensors: Mapping[int, SensorCalibration]
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "sensors", MappingProxyType(dict(self.sensors)))

    def __getitem__(self, index: int) -> SensorCalibration:
        if index not in self.sensors:
            raise InputError(
                f"the calibration is of {named('sensor', self.sensors)}, not of sensor {index}"
            )
        return self.sensors[index]

    def without_offsets(self) -> "Calibration":
        """For samples from which the offsets have been taken already."""
        sensors = {
            index: replace(lanes, offsets=0 * lanes.offsets, offset_stderr=0 * lanes.gains)
            for index, lanes in self.sensors.items()
        }
        return replace(self, sensors=sensors)


def check_calibration(calibration: object, plan: object) -> Calibration | None:
    """`calibration`, if it is None or was made for the lanes of `plan`."""
    if calibration is None:
        return None
    if not isinstance(calibration, Calibration):
        raise InputError(
            f"calibration must be a Calibration, not {type(calibration).__name__}: "
            "make one with coopsense.calibrate or coopsense.load_calibration"
        )
    plan = checked_lane_plan(plan)
    for index, lanes in calibration.sensors.items():
        cosets = plan.groups[plan.group_of(index)]
        if (calibration.block_length, lanes.cosets) != (plan.block_length, cosets):
            raise InputError(
                f"the calibration is for another plan: its sensor {index} keeps "
                f"{list(lanes.cosets)!s:.60} of {calibration.block_length} samples, but the "
                f"plan's keeps {list(cosets)!s:.60} of {plan.block_length}"
            )
    return calibration
