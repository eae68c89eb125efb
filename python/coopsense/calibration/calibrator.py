# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind calibration: from some sensors' samples to a `Calibration` and its warnings."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..core.errors import InputError
from ..core.plan import Plan, checked_lane_plan, missing_lags
from ..core.text import counted, named
from ..estimation.threads import one_blas_thread
from .fit import LaneFit, fit_lanes
from .lane_spectra import ROWS, LaneSpectra
from .lanes import LaneSelector
from .result import Calibration, SensorCalibration

# The work grows as the cube of each.
MAX_BLOCK_LENGTH = 512
MAX_JOINT_LANES = 512
MAX_LANES = 128  # of one sensor
FEWEST_BLOCKS = 16 * ROWS

# A skew that is known no better than this is not reported: it is about what careful layout
# gives with no calibration, and it makes images of a signal that is 20 dB above the floor.
LARGEST_SKEW_ERROR = 0.01
# Beyond chance, the fitted cross-spectra miss by more than 10% of the floor.
LARGEST_MISFIT = 0.1**2
# Offsets are a carrier's if it explains this share of their power. For random offsets on M lanes,
# the chance of that is (1 - share)^(M - 1) at each multiple of the lanes' rate.
CARRIER_SHARE = 0.99


class Calibrator:
    """Takes the samples of the sensors with these `indices`, in flat memory.

    If the plan has one group, each sensor is calibrated on its own. If not, no sensor can tell
    the aliases apart alone, so they are fitted together and must hear the same spectrum.
    """

    def __init__(self, plan: Plan, indices: Iterable[int]) -> None:
        self._plan = plan = checked_lane_plan(plan)
        self._selectors = {index: LaneSelector(plan, index) for index in indices}
        _check_size(plan, {index: each.cosets for index, each in self._selectors.items()})
        self._spectra = {
            index: LaneSpectra(plan.block_length, selector.cosets)
            for index, selector in self._selectors.items()
        }

    def feed(self, index: int, samples: np.ndarray | None) -> None:
        """Take 1-D full-rate samples, lanes of shape (blocks, cosets), or None at a gap."""
        if samples is None:
            self._selectors[index].interrupt()
            self._spectra[index].interrupt()
            return
        with one_blas_thread():
            self._spectra[index].feed(self._selectors[index].lanes(samples))

    def calibration(self, progress: Callable[[float], None] | None = None) -> Calibration:
        """`progress` is told the share of the fit that is done."""
        for index, spectra in self._spectra.items():
            _check_usable(index, spectra)
        indices = list(self._spectra)
        sets = [[index] for index in indices] if self._plan.group_count == 1 else [indices]
        fits: dict[int, LaneFit] = {}

        def tell(share: float) -> None:
            if progress:
                progress((len(fits) + share * len(sets[0])) / len(indices))

        with one_blas_thread():
            for together in sets:
                found = fit_lanes(
                    self._plan.block_length, [self._spectra[i] for i in together], tell
                )
                fits.update(zip(together, found, strict=True))
        sensors = {index: _result(index, self._spectra[index], fits[index]) for index in indices}
        return Calibration(self._plan.block_length, sensors, tuple(self._warnings(fits, sensors)))

    def _warnings(
        self, fits: dict[int, LaneFit], sensors: dict[int, SensorCalibration]
    ) -> Iterator[str]:
        if invalid := [index for index, spectra in self._spectra.items() if spectra.invalid]:
            yield (
                f"left out stretches of {named('sensor', invalid)} for holding NaN, Inf or "
                "values over 1e12"
            )
        if unknown := [index for index, lanes in sensors.items() if not lanes.skews_known]:
            yield (
                f"this signal does not determine the skews of {named('sensor', unknown)}, so they "
                "are left at 0. Noise does not, nor does a signal near the centre frequency: use "
                "a tone, or a signal 20 dB or more above the floor, far from the centre"
            )
        if poor := [index for index, fit in fits.items() if fit.misfit > LARGEST_MISFIT]:
            yield (
                f"gains, skews and offsets do not explain how the lanes of {named('sensor', poor)} "
                "differ, so do not trust this calibration. Check the plan and the lanes' order. "
                "Otherwise they may differ in phase or bandwidth, or clip, or the signal's symbol "
                "length may share a factor with N"
            )
        for index, lanes in sensors.items():
            if frequency := _carrier_in(lanes, self._plan.block_length):
                yield (
                    f"the offsets of sensor {index} look like a carrier at {frequency:.4g} times "
                    "the full rate, which is a multiple of the lanes' rate. This calibration "
                    "would hide it: move the carrier, or the tuning, and calibrate again"
                )


def _check_size(plan: Plan, cosets: dict[int, tuple[int, ...]]) -> None:
    if not cosets:
        raise InputError("there are no samples")
    if plan.block_length > MAX_BLOCK_LENGTH:
        raise InputError(
            f"calibration takes blocks of up to {MAX_BLOCK_LENGTH} samples, "
            f"not {plan.block_length:,}"
        )
    sizes = [len(group) for group in cosets.values()]
    if max(sizes) > MAX_LANES:
        raise InputError(f"calibration takes up to {MAX_LANES} lanes a sensor, not {max(sizes)}")
    if plan.group_count > 1 and (lanes := sum(sizes)) > MAX_JOINT_LANES:
        raise InputError(
            f"{lanes:,} lanes are more than the {MAX_JOINT_LANES} that can be calibrated together: "
            "take one sensor from each group at a time"
        )
    if missing_lags(plan.block_length, cosets.values()):
        absent = set(range(plan.group_count)) - {plan.group_of(index) for index in cosets}
        raise InputError(
            f"the plan has {plan.group_count} groups, which are calibrated together, and with "
            f"{counted(len(cosets), 'sensor')} nobody is in {named('group', absent)}"
        )


def _check_usable(index: int, spectra: LaneSpectra) -> None:
    if spectra.blocks < FEWEST_BLOCKS:
        spoilt = " that are free of NaN, Inf and values over 1e12" if spectra.invalid else ""
        raise InputError(
            f"sensor {index} is too short to calibrate: it takes about {FEWEST_BLOCKS} samples "
            f"from each lane{spoilt}, and 100,000 for a good result"
        )
    powers = spectra.powers
    # A lane that is 40 dB below another, or below its own offset by 120 dB, hears nothing.
    dead = powers <= np.maximum(1e-4 * powers.max(), 1e-12 * np.abs(spectra.means) ** 2)
    if dead.any():
        raise InputError(
            f"sensor {index} has no signal on {named('lane', np.flatnonzero(dead).tolist())}: "
            "check the converters and their inputs"
        )


def _result(index: int, spectra: LaneSpectra, fit: LaneFit) -> SensorCalibration:
    skews, skew_stderr = fit.skews, fit.skew_stderr
    if skew_stderr.max() > LARGEST_SKEW_ERROR:
        skews, skew_stderr = np.zeros(len(skews)), np.full(len(skews), np.inf)
    errors = fit.gain_stderr, skew_stderr, spectra.mean_stderr
    try:
        return SensorCalibration(spectra.cosets, fit.gains, skews, spectra.means, *errors)
    except InputError as error:
        raise InputError(f"sensor {index}: {error}") from None


def _carrier_in(lanes: SensorCalibration, block_length: int) -> float:
    """The frequency of a carrier that the offsets look like, or 0. At 0 it is an offset anyway."""
    offsets = lanes.offsets / lanes.gains
    if len(offsets) < 3 or np.linalg.norm(offsets) < 10 * np.linalg.norm(lanes.offset_stderr):
        return 0.0
    frequencies = np.fft.fftfreq(block_length, 1)
    steering = np.exp(-2j * np.pi * np.outer(frequencies, lanes.cosets + lanes.skews))
    shares = np.abs(steering @ offsets) ** 2 / (len(offsets) * np.linalg.norm(offsets) ** 2)
    return float(frequencies[shares.argmax()]) if shares.max() > CARRIER_SHARE else 0.0
