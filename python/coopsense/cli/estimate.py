# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense estimate`: from recordings to a spectrum."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import click

from ..core.duty_cycle import AnyPlan
from ..core.errors import InputError
from ..core.place import Scale, checked_site
from ..core.report import Tuning
from ..core.spectrum import Spectrum
from ..core.text import counted
from ..fusion.settings import FusionSettings
from . import options
from .calibrate import calibration_option, lanes_of, lanes_option, read_calibration
from .console import progress_bar
from .detection import Detection, detection_options
from .fallback import usable_picture
from .jobs import Workers, worker_options
from .options import option
from .plan_choice import PlanChoice, plan_options
from .radio_options import SCALE, SCALE_HELP
from .results import ResultFiles, result_lines, result_options, warn
from .timeline import TimelineFiles, timeline_options

if TYPE_CHECKING:
    from ..offline.run import Settings
    from ..recordings import Recording
    from .recorded_sensors import RecordedSensors
    from .recorded_timeline import RecordedTimeline

MOST_FILES_SEARCHED = 16  # for events, unless those are asked for

_SOLVING = "Solving: {percentage:3.0f}%|{bar}| {remaining} left"


@dataclass(frozen=True)
class Analysis:
    bins: int = options.bins_option
    window: str = options.window_option
    remove_dc: bool = options.remove_dc_option
    equalize: bool = option(
        "--equalize", is_flag=True, help="Even out the sensors' gains before fusing."
    )
    combine: str = options.combine_option
    by_sensor: bool = options.by_sensor_option
    lanes: bool = lanes_option
    calibration: tuple[str, ...] = calibration_option
    compare: bool = option(
        "--compare", is_flag=True, help="Add the full-rate Welch estimate and the NMSE."
    )
    panorama: bool = option(
        "--panorama",
        is_flag=True,
        help="Join many tunings into one spectrum, with DC removed.",
    )
    position: tuple[str, ...] = option(
        "--position",
        multiple=True,
        metavar="LAT,LON",
        help="One for each sensor.  [default: SigMF's core:geolocation]",
    )
    scale: tuple[Scale, ...] = option(
        "--scale", multiple=True, type=SCALE, help=f"{SCALE_HELP} One for all, or each."
    )

    def sites(self, sensors: "RecordedSensors", placing: bool) -> list[dict[str, Any]]:
        """A recording's own position is private, and enters the result only to place things."""
        count = len(sensors)
        if len(self.position) not in (0, count) or len(self.scale) not in (0, 1, count):
            raise InputError(f"give --position and --scale once for each of the {count} sensors")
        positions = self.position or (sensors.positions if placing else [None] * count)
        return list(map(checked_site, positions, cycle(self.scale or [()])))

    def settings(
        self, plan: AnyPlan, choice: PlanChoice, detection: Detection | None
    ) -> "Settings":
        from ..offline.run import Settings

        by_sensor = self.by_sensor or bool(detection and detection.needs_sensors)
        fusion = FusionSettings(
            equalize=self.equalize,
            combine=self.combine,
            by_sensor=by_sensor,
            calibration=read_calibration(self.calibration),
        )
        method = choice.method_for(plan)
        # In a panorama, each tuning's DC spike would pass for a signal.
        remove_dc = self.remove_dc or self.panorama
        return Settings(
            plan, method, self.bins, self.window, remove_dc, choice.dwell, fusion, self.lanes
        )


@click.command("estimate")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@plan_options
@options.gathered("analysis", Analysis)
@options.file_options
@result_options
@detection_options
@timeline_options
@worker_options
def command(
    files: Sequence[str],
    choice: PlanChoice,
    analysis: Analysis,
    results: ResultFiles,
    detection: Detection | None,
    timeline: TimelineFiles,
    workers: Workers,
    **file_flags: Any,
) -> None:
    """Estimate the power spectrum of recordings.

    FILE is SigMF, WAV, .npy, .mat, .sdriq, GNU Radio File Meta or raw samples, plain or in gzip,
    xz or zip, or - for standard input. Each file, and each channel in a file, is one sensor. With
    a fixed plan of several groups, a single one is shown to every group. Ctrl-C ends the reading
    of a pipe, and keeps the result.

    \b
    coopsense estimate g001_868.3M_250k.cu8 --compare --plot spectrum.png
    coopsense estimate capture.bin --format cs8 --rate 19.2M --freq 1815.3M -o spectrum.csv
    coopsense estimate capture.sigmf-meta --compression 10% --tolerance 2 --bands bands.csv
    coopsense estimate night.sigmf-meta --events events.csv --waterfall night.png
    rtl_sdr -f 100M -s 2.4M - | coopsense estimate - --rate 2.4M --freq 100M --duration 5
    """
    from .recorded_sensors import RecordedSensors, recorded_tunings

    # When a CSV is printed, standard output is for it alone.
    texts = [results.output, detection and detection.bands, *timeline.paths]
    say = partial(click.echo, err="-" in texts)
    if (analysis.lanes or analysis.calibration) and choice.plan_path is None:
        raise InputError("--lanes and --calibration need the hardware's own plan: give --plan")
    if analysis.lanes and analysis.panorama:
        raise InputError("--lanes does not go with --panorama")
    if analysis.panorama:
        tunings = recorded_tunings(files, file_flags)
    else:
        lanes = lanes_of(choice.plan(1)) if analysis.lanes else None
        tunings = [RecordedSensors(files, file_flags, lanes)]
    sensors = tunings[0]
    inputs = [file for each in tunings for file in each.files]
    inputs += [choice.plan_path, *analysis.calibration] if choice.plan_path else []
    results.check(inputs)
    timeline.check(inputs, [results.output, results.plot, *(detection.paths if detection else ())])
    annotated = None
    if detection:
        detection.check_outputs(inputs, [results.output, results.plot])
    if detection and detection.annotations:
        if sensors.sample_rate == 1:
            raise InputError("--annotations gives the edges in Hz, so it needs --rate")
        if not analysis.panorama:
            annotated = _reopened(files[0], inputs[0], file_flags)
    say(sensors.describe())
    if len(tunings) > 1:
        say(f"and {counted(len(tunings) - 1, 'more tuning')}")
    warnings = warn([text for each in tunings for text in each.warnings])
    plan = choice.plan(len(sensors))
    say("\n".join(choice.lines(plan, len(sensors))))

    sites = analysis.sites(sensors, bool(detection and detection.places))
    settings = replace(analysis.settings(plan, choice, detection), sites=sites)
    watched = _watched(timeline, detection, sensors, settings, analysis)
    with workers.executor() as executor:
        spectrum, reference = _estimate(tunings, settings, analysis, executor, watched)
    # Several files stand for a network, and what it would see is then the question.
    if may_change := choice.is_ours and len(sensors) == 1 and sensors.can_be_read_again:
        plain = replace(analysis, compare=False)
        spectrum = usable_picture(
            spectrum,
            lambda other: _estimate(tunings, replace(settings, plan=other), plain)[0],
            say,
            detection.detector if detection else None,
        )
    if watched:
        watched.complete(spectrum.plan or plan, may_change, say)
    found = [text for each in tunings for text in each.warnings]
    found += [text for text in spectrum.warnings if not sensors.repeats(text)]
    warnings += warn(found, shown=warnings)
    spectrum = replace(spectrum, warnings=tuple(warnings))

    say("\n".join(result_lines(spectrum, reference)))
    occupancy = None
    shares = watched.summary.busy.shares() if watched and watched.summary.busy else None
    if detection:
        occupancy = detection.detector.detect(spectrum)
        events = watched.summary.events() if watched else []
        if watched and events:
            from ..timeline.event_bands import with_events

            occupancy = with_events(occupancy, events, watched.summary.seconds)
        if shares:
            from ..timeline.event_bands import with_shares

            occupancy, shares = with_shares(occupancy, shares)
        warn(occupancy.warnings, shown=warnings)
        detection.report(occupancy, say, annotated, events)
        if detection.places:
            say(detection.places.save(spectrum, occupancy))
    if watched:
        origin = watched.summary.interval.start - sensors.skipped
        unit = f"{spectrum.unit}/Hz"
        timeline.report([watched.summary], origin, sensors.title, unit, say, shares=shares)
    results.save(spectrum, reference, occupancy, sensors.title, say)
    if not (results.output or results.plot or timeline.paths or (detection and detection.paths)):
        say("Nothing was saved: add -o spectrum.csv or --plot spectrum.png")


def _estimate(
    tunings: Sequence["RecordedSensors"],
    settings: "Settings",
    analysis: Analysis,
    executor: Executor | None = None,
    watched: "RecordedTimeline | None" = None,
) -> tuple[Spectrum, Spectrum | None]:
    from ..fusion.stitching import panorama
    from ..offline.run import Run

    results = []
    for sensors in tunings:
        reading: Any = nullcontext(sensors.streams_for_workers()) if executor else sensors.streams()
        with reading as streams, progress_bar(_SOLVING) as progress:
            streams = watched.tap(streams) if watched and not executor else streams
            run = Run(settings, Tuning(sensors.sample_rate, sensors.center_freq), progress)
            results.append(
                run.estimate(streams, len(streams) == 1, analysis.compare, sensors.times, executor)
            )
    if not analysis.panorama:
        return results[0]
    spectra, references = zip(*results, strict=True)
    ages = [sensors.age for sensors in tunings]
    return panorama(spectra, ages), panorama(references) if analysis.compare else None


def _watched(
    files: TimelineFiles,
    detection: Detection | None,
    sensors: "RecordedSensors",
    settings: "Settings",
    analysis: Analysis,
) -> "RecordedTimeline | None":
    """Events are sought for a band list too, since the average of a long file hides a short one."""
    hindrance = ""
    if analysis.panorama or analysis.lanes or analysis.calibration:
        hindrance = "do not go with --panorama, --lanes or --calibration"
    elif len(sensors) > 1 and not sensors.can_be_read_again:
        hindrance = "of several sensors need files, and not a pipe"
    if files.paths or files.known:
        if hindrance:
            raise InputError(f"events, occupancy and waterfalls {hindrance}")
    elif hindrance or not detection or len(sensors) > MOST_FILES_SEARCHED:
        return None
    from .recorded_timeline import RecordedTimeline

    return RecordedTimeline(files, detection.detector if detection else None, sensors, settings)


def _reopened(name: str, path: str, file_flags: dict[str, Any]) -> "Recording | None":
    """None for a pipe, which cannot be opened twice."""
    from ..recordings import open_recording

    return open_recording(name, **file_flags) if name != "-" and os.path.isfile(path) else None
