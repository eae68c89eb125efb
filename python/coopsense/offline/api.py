# SPDX-License-Identifier: GPL-3.0-or-later
"""The public functions that estimate from arrays and recordings."""

import logging
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np

from ..calibration.calibrator import Calibrator
from ..calibration.lanes import lane_counts
from ..calibration.result import Calibration
from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.plan import Plan, checked_lane_plan
from ..core.report import Tuning
from ..core.spectrum import Spectrum
from ..core.windows import Window
from ..estimation.methods import DEFAULT_METHOD, AnyMethod
from ..estimation.welch import welch_spectrum
from ..fusion.settings import FusionSettings
from ..recordings import Recording, common_tuning, open_recording
from ..recordings.arrays import as_lanes, as_records, as_streams, chunks
from ..recordings.recording import ChannelStream, distinct
from .run import Player, Run, Settings, Stream


def estimate(
    samples: Any,
    plan: AnyPlan,
    method: AnyMethod = DEFAULT_METHOD,
    bins: int = 256,
    window: Window = "hann",
    sample_rate: float = 1.0,
    center_freq: float = 0.0,
    remove_dc: bool = False,
    *,
    dwell: int | None = None,
    equalize: bool = False,
    combine: str = "mean",
    by_sensor: bool = False,
    calibration: Calibration | None = None,
    lanes: bool = False,
    executor: Executor | None = None,
) -> Spectrum:
    """Estimate the power spectral density from the samples that `plan` keeps.

    Args:
        samples: One full-rate array for each sensor, of any lengths. Sensor s is in group
            s % Z. A single 1-D array is shown to every group, or to one sensor if it hops.
            Or recordings, by path or from `open_recording`: each channel is then a sensor.
        plan: A `Plan` or a `DutyCycle`.
        method: "ls" estimates what `scipy.signal.welch(nperseg=bins, scaling="density",
            return_onesided=False)` does. "paper" gives 2N-1 bins, whatever `bins` and `window`.
            "ml" estimates the same as "ls", is never negative, and sees more beside strong signals.
            Or a function of your own: see `Measured`.
        window: Any name or tuple that `scipy.signal.get_window` knows.
        sample_rate, center_freq: In Hz. Recordings give their own.
        remove_dc: Take out the mean of each sensor's kept samples.
        dwell: Blocks between two hops or dithers. None chooses it from `bins`.
        equalize: Scale each sensor to the mean power of them all.
        combine: "robust" leaves out faulty sensors, and scales the others to one noise floor.
        by_sensor: Fill in `Spectrum.by_sensor`. Each sensor must cover all the lags alone.
        calibration: From `calibrate`: undo the gain, skew and offset of each lane.
        lanes: Each sensor's samples are its slow lanes, as an array (blocks, cosets) or a list
            of 1-D arrays. `sample_rate` is still the full rate, which is N times a lane's.
        executor: Measures the sensors, one in each task. Its workers open recordings themselves.

    Returns:
        The density in full-scale²/Hz. It integrates to the mean of |x|².

    Raises:
        InputError: There are too few sensors or samples to cover the lags.

    >>> from gnuradio.coopsense import Plan
    >>> import numpy as np
    >>> tone = np.exp(2j * np.pi * 0.25 * np.arange(10_000))
    >>> spectrum = estimate(tone, Plan(7, [[0, 1, 3]]), sample_rate=1e6)
    >>> float(spectrum.frequencies[spectrum.psd.argmax()]), round(spectrum.power, 3)
    (250000.0, 1.0)
    """
    fusion = FusionSettings(
        equalize=equalize, combine=combine, by_sensor=by_sensor, calibration=calibration
    )
    settings = Settings(plan, method, bins, window, remove_dc, dwell, fusion, bool(lanes))
    named = samples if isinstance(samples, list | tuple) else [samples]
    if named and not lanes and all(isinstance(x, str | os.PathLike | Recording) for x in named):
        opened = [x if isinstance(x, Recording) else open_recording(x) for x in named]
        return _of_recordings(
            distinct(opened), settings, Tuning(sample_rate, center_freq), executor
        )
    records, single = (
        (as_lanes(samples, lane_counts(plan)), False) if lanes else as_records(samples)
    )
    run = _run(settings, Tuning(sample_rate, center_freq))
    return run.estimate([[record] for record in records], single, executor=executor)[0]


def _of_recordings(
    recordings: list[Recording], settings: Settings, given: Tuning, executor: Executor | None
) -> Spectrum:
    if given != (1, 0):
        raise InputError("to set a recording's rate or frequency, give them to open_recording")
    rate, frequency = common_tuning(recordings)
    executor = executor if all(each.samples is not None for each in recordings) else None
    channels = [(each, channel) for each in recordings for channel in range(each.channels)]
    streams = [ChannelStream(*each) if executor else each[0].chunks(each[1]) for each in channels]
    times = [recording.segment_times for recording, _ in channels]
    run = _run(settings, Tuning(rate, frequency or 0.0) if rate else given)
    spectrum, _ = run.estimate(streams, len(streams) == 1, False, times, executor)
    doubts = [f"{each.name}: {warning}" for each in recordings for warning in each.warnings]
    return replace(spectrum, warnings=(*doubts, *spectrum.warnings))


def calibrate(samples: Any, plan: Plan, *, lanes: bool = False, index: int = 0) -> Calibration:
    """Measure each lane's gain, skew and offset, from the signal of interest or from a tone.

    Read the result's `warnings`: they say what this signal does not determine.

    Args:
        samples, lanes: As for `estimate`.
        plan: A plan that neither hops nor dithers. If it has several groups, it takes a sensor
            in each, and they must hear the same spectrum.
        index: The index of the first sensor.

    >>> from gnuradio.coopsense import Scene, User, simulate
    >>> scene = Scene([User((0.2, 0.3), -10)], -40, lanes={"count": 7, "skew": 0.05})
    >>> calibration = calibrate(simulate(scene, 1, 20_000), Plan(7, [[0, 1, 3]]))
    >>> bool(calibration[0].skew_stderr.max() < 0.005), calibration.warnings
    (True, ())
    """
    plan = checked_lane_plan(plan)
    plan.group_of(index)
    records, single = (
        (as_lanes(samples, lane_counts(plan, index)), False) if lanes else as_records(samples)
    )
    records = records * plan.group_count if single else records
    calibrator = Calibrator(plan, range(index, index + len(records)))
    for number, record in enumerate(records, index):
        for chunk in chunks(record):
            calibrator.feed(number, chunk)
    return calibrator.calibration()


def estimate_full_rate(
    samples: Any,
    bins: int = 256,
    window: Window = "hann",
    sample_rate: float = 1.0,
    center_freq: float = 0.0,
    remove_dc: bool = False,
) -> Spectrum:
    """Welch's estimate from all the samples of all the sensors, to compare `estimate` with.

    >>> import numpy as np
    >>> round(estimate_full_rate(np.full(1000, 2.0)).power, 6)
    4.0
    """
    settings: dict[str, Any] = {"sample_rate": sample_rate, "center_freq": center_freq}
    settings |= {"bins": bins, "remove_dc": remove_dc}
    player = Player(DutyCycle(1, window=window), settings)
    records = as_records(samples)[0] or [np.zeros(0)]
    reports = (player.play((0, [record], ()))[0][0] for record in records)
    return welch_spectrum(reduce(add, reports), window)


def estimate_streams(
    streams: Sequence[Stream],
    plan: AnyPlan,
    method: AnyMethod = DEFAULT_METHOD,
    bins: int = 256,
    window: Window = "hann",
    sample_rate: float = 1.0,
    center_freq: float = 0.0,
    remove_dc: bool = False,
    *,
    dwell: int | None = None,
    equalize: bool = False,
    combine: str = "mean",
    by_sensor: bool = False,
    calibration: Calibration | None = None,
    lanes: bool = False,
    shared: bool = False,
    compare: bool = False,
) -> tuple[Spectrum, Spectrum | None]:
    """Like `estimate`, for records that do not fit in memory. Each stream is read once.

    A stream yields complex arrays, (n, 2) arrays of int16, int8 or uint8, or None at a gap.
    With `lanes` its arrays have the shape (blocks, cosets).
    `shared` shows one stream to every group of a fixed plan. With `compare`, the second
    result is the full-rate Welch estimate on the same bins.
    """
    fusion = FusionSettings(
        equalize=equalize, combine=combine, by_sensor=by_sensor, calibration=calibration
    )
    settings = Settings(plan, method, bins, window, remove_dc, dwell, fusion, bool(lanes))
    run = _run(settings, Tuning(sample_rate, center_freq))
    return run.estimate(streams if lanes else as_streams(streams), shared, compare)


def _run(settings: Settings, tuning: Tuning) -> Run:
    run = Run(settings, tuning)
    # Slow lanes cannot dither, and their N is the hardware's.
    if not settings.lanes:
        for caution in settings.plan.cautions:
            _log_once(caution)
    return run


@cache
def _log_once(caution: str) -> None:
    """It is about the plan, and so does not belong among a spectrum's warnings about the data."""
    logging.getLogger("gnuradio.coopsense").warning("coopsense: %s", caution)
