# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays streams through sensors and a fusion centre, and gives the spectrum at the end."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..calibration.lane_sensor import LaneSensor
from ..calibration.result import Calibration, check_calibration
from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.lags import block_lags, checked_dwell, paper_report_bins
from ..core.limits import checked_bins
from ..core.plan import Plan, checked_lane_plan, missing_lags
from ..core.report import Refusal, Report, Tuning
from ..core.spectrum import Spectrum
from ..core.status import Status
from ..core.text import counted, named
from ..core.windows import Window
from ..core.workers import results_of
from ..estimation.fit import Progress
from ..estimation.methods import DEFAULT_METHOD, AnyMethod
from ..estimation.solver import Solver
from ..estimation.welch import welch_spectrum
from ..fusion.admission import Admission
from ..fusion.one_tuning import Fusion
from ..fusion.scales import full_scale, in_dbm, on_scale
from ..fusion.settings import FusionSettings
from ..kernel import ArraySensor, checked_plan
from ..recordings.arrays import chunks
from ..recordings.formats import as_complex

# Arrays in order, with None at each gap.
Stream = Iterable[np.ndarray | None]
# When a stream starts, and starts again after each gap, in seconds since 1970. None if not known.
Times = Sequence[float | None]


@dataclass(frozen=True)
class Settings:
    """How to estimate. `estimate` describes the fields."""

    plan: AnyPlan
    method: AnyMethod = DEFAULT_METHOD
    bins: int = 256
    window: Window = "hann"
    remove_dc: bool = False
    dwell: int | None = None
    fusion: FusionSettings = field(default_factory=FusionSettings)
    lanes: bool = False
    sites: Sequence[dict[str, Any]] = ({},)  # each stream's position and scale


class Run:
    """One estimate, of streams that are all on one tuning."""

    def __init__(
        self, settings: Settings, tuning: Tuning, progress: Progress | None = None
    ) -> None:
        plan, window = checked_plan(settings.plan), settings.window
        if isinstance(plan, DutyCycle):  # its sensors apply the window
            plan = plan if window == "hann" else replace(plan, window=window)
            window = plan.window
        self._plan, self._tuning, self._remove_dc = plan, tuning, settings.remove_dc
        solver = Solver(plan, settings.method, window, progress)
        self._dwell, self._sites = settings.dwell, settings.sites
        if settings.method == "paper" and isinstance(plan, Plan):
            self._bins = paper_report_bins(plan, settings.bins, settings.dwell)
            # Without a taper, 2N-1 samples resolve about what the paper's lags do.
            self._reference = 2 * max(plan.block_length, 2) - 1, "boxcar"
        else:
            self._bins = checked_bins(settings.bins)
            self._reference = self._bins, window  # type: ignore[assignment]
        fusion, self._lanes = settings.fusion, settings.lanes
        self._calibration = check_calibration(fusion.calibration, plan)
        if self._calibration:  # the sensors take out the offsets
            fusion = replace(fusion, calibration=self._calibration.without_offsets())
        self._fusion = Fusion(Admission(plan, self._bins), solver, fusion)

    def estimate(
        self,
        streams: Sequence[Stream],
        shared: bool = False,
        compare: bool = False,
        times: Sequence[Times] = (),
        executor: Executor | None = None,
    ) -> tuple[Spectrum, Spectrum | None]:
        """The spectrum, and with `compare` Welch's. `estimate_streams` explains the rest.

        Args:
            times: Those of each stream, if any are known.
            executor: Measures the streams, which it may have to pickle.
        """
        plan = self._plan
        if shared and len(streams) != 1:
            raise InputError(
                f"only a single record can be shown to every group, not {len(streams)}"
            )
        if self._lanes and compare:
            raise InputError("lanes hold no full-rate signal to compare with")
        listeners = plan.group_count if shared and not (plan.hop or self._lanes) else 1
        _require_enough_sensors(plan, listeners * len(streams))
        settings: dict[str, Any] = self._tuning._asdict()
        settings |= {"bins": self._bins, "dwell": self._dwell, "remove_dc": self._remove_dc}
        compared = self._reference if compare else None
        player = Player(plan, settings, listeners, self._lanes, self._calibration, compared)
        tasks = [(n, stream, times[n] if times else ()) for n, stream in enumerate(streams)]
        full, common = None, 0.0
        for reports, own in results_of(player.play, tasks, executor):
            for report in reports:
                self._add(report)
            if own and all(site.get("scale") for site in self._sites):
                own = self._sited(own, reports[0])
                own = on_scale(own, common := common or full_scale(own))
            full = full + own if full and own else own

        snapshot = self._fusion.snapshot(final=True)
        if (spectrum := snapshot.solve()) is None:
            raise InputError(self._too_short(snapshot.status))
        reference = full and in_dbm(welch_spectrum(full, self._reference[1]), common, spectrum)
        return spectrum, replace(reference, interval=spectrum.interval) if reference else None

    def _sited(self, report: Report, like: Report) -> Report:
        site = self._sites[like.sensors[0].index % len(self._sites)]
        return report.with_sensors(**site) if any(site.values()) else report

    def _add(self, report: Report) -> None:
        try:
            self._fusion.accept(self._sited(report, report))
        except Refusal as refusal:
            raise InputError(
                f"cannot use what sensor {report.sensors[0].index} measured at {self._tuning}: "
                f"{refusal}"
            ) from None

    def _too_short(self, status: Status) -> str:
        plan, enough, missing = self._plan, self._bins, ""
        if isinstance(plan, Plan):
            blocks = block_lags(plan, max(status.lags, 2)) + 1
            enough = blocks * plan.block_length
            if plan.hop:
                dwell = checked_dwell(plan, self._bins, self._dwell) + plan.dither
                enough += (len(plan.groups) - 1) * dwell * plan.block_length
            missing = (
                f": {named('lag', status.missing_lags)} of {named('group', status.waiting_for)} "
                "went unmeasured"
            )
        invalid = sum(sensor.tally.invalid for sensor in status.sensors)
        spoilt = f"{counted(invalid, 'block')} held NaN, Inf or values over 1e12, and without them "
        return (spoilt if invalid else "") + (
            f"the record is too short for lags up to {status.lags - 1}{missing}. "
            f"{enough:,} samples in a row from each sensor would be enough: record for longer"
        )


class Player(NamedTuple):
    """Plays a stream through its `listeners`, which are sensors with these `settings`."""

    plan: AnyPlan
    settings: dict[str, Any]
    listeners: int = 1
    lanes: bool = False
    calibration: Calibration | None = None
    compared: tuple[int, Window] | None = None  # the bins and window of a full-rate sensor

    def play(self, task: tuple[int, Stream, Times]) -> tuple[list[Report], Report | None]:
        index, stream, times = task
        sensors, starts = [self._sensor(index + n) for n in range(self.listeners)], iter(times)
        if self.compared:
            bins, window = self.compared
            settings: dict[str, Any] = self.settings | {"bins": bins}
            sensors.append(ArraySensor(DutyCycle(1, window=window), **settings))
        for chunk in chain([None], stream):
            if chunk is None:
                start = next(starts, None)
                for sensor in sensors:
                    sensor.interrupt()
                    sensor.set_time(start)
                continue
            for piece in chunks(chunk):
                for sensor in sensors:
                    sensor.feed(as_complex(piece) if self.calibration and not self.lanes else piece)
        reports = [sensor.report() for sensor in sensors]
        return reports[: self.listeners], reports[-1] if self.compared else None

    def _sensor(self, index: int) -> ArraySensor:
        if self.lanes or self.calibration:
            plan = checked_lane_plan(self.plan)
            return LaneSensor(plan, self.calibration, index, **self.settings)
        return ArraySensor(self.plan, index=index, **self.settings)


def _require_enough_sensors(plan: AnyPlan, sensors: int) -> None:
    if not sensors:
        raise InputError("there are no samples")
    if isinstance(plan, DutyCycle) or plan.hop:
        return
    if lags := missing_lags(plan.block_length, plan.groups[:sensors]):
        raise InputError(
            f"the plan has {len(plan.groups)} groups, and with {counted(sensors, 'sensor')} nobody "
            f"is in {named('group', range(sensors, len(plan.groups)))} to measure "
            f"{named('lag', lags)}. Add sensors, hop, or show a single record to every group"
        )
