# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense fuse`: a fusion centre for sensors on other machines."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from ..core.errors import InputError
from ..fusion.settings import LIVE_AVERAGING, FusionSettings
from . import network_options as network
from . import options
from .calibrate import calibration_option, read_calibration
from .options import option
from .output_options import OutputOptions, output_options

if TYPE_CHECKING:
    from ..core.duty_cycle import AnyPlan
    from ..core.report import Report
    from ..fusion.driver import CenterSettings, Driver
    from ..network.address import Address
    from .console import Console
    from .fusion_outputs import FusionOutputs

SECONDS_TO_POLL = 0.05


@dataclass(frozen=True)
class Source:
    """Where the reports come from."""

    listen: str | None = network.listen_option
    password_file: str | None = network.password_file_option
    ca_file: str | None = network.ca_file_option
    record: str | None = option(
        "--record", metavar="PATH", help="Add each report to this file, or to the day's in FOLDER/."
    )
    resume: bool = option(
        "--resume", is_flag=True, help="Start from the reports that --record holds."
    )
    replay: str | None = option(
        "--replay", metavar="PATH", help="Read a record from --record instead of listening."
    )
    duration: float | None = network.run_time_option


@dataclass(frozen=True)
class Estimate:
    """How they become a spectrum."""

    bins: int = options.bins_option
    method: str = options.method_option
    window: str = options.window_option
    calibration: tuple[str, ...] = calibration_option
    equalize: bool = option(
        "--equalize", is_flag=True, help="Even out the sensors' gains before fusing."
    )
    combine: str = options.combine_option
    panorama: bool = option(
        "--panorama", is_flag=True, help="Join the tunings of sensors that --sweep."
    )
    averaging: float | None = option(
        "--averaging",
        type=options.SECONDS,
        help="Average only this many seconds of recent signal; 0 is all of it.  "
        "[default: 2 for live bands and views, and all for -o]",
    )
    rate: float | None = option(
        "--rate", type=options.RATE, help="The sensors' rate. Any other is refused."
    )
    freq: float | None = option(
        "--freq", type=options.FREQUENCY, help="Their frequency. Any other is refused."
    )
    stale_after: float = option(
        "--stale-after",
        type=network.PERIOD,
        default=10,
        show_default=True,
        help="Seconds of silence after which a sensor counts as gone.",
    )

    def settings(self, plan: "AnyPlan", outputs: OutputOptions, live: bool) -> "CenterSettings":
        from ..fusion.driver import CenterSettings

        by_sensor = outputs.needs_sensors(plan, self.panorama)
        recent = self.averaging is None and live and (outputs.is_watched or bool(outputs.detection))
        fusion = FusionSettings(
            LIVE_AVERAGING if recent else self.averaging or 0.0,
            self.equalize,
            self.stale_after,
            self.combine,
            by_sensor,
            read_calibration(self.calibration),
            slices=outputs.needs_slices,
            keep_all=recent
            and bool(outputs.output or (outputs.detection and outputs.detection.places)),
        )
        solving = plan, self.method, self.bins, self.window
        return CenterSettings(*solving, self.rate, self.freq, fusion, self.panorama)


@click.command("fuse")
@network.plan_option
@options.gathered("source", Source)
@options.gathered("estimate", Estimate)
@output_options
def command(
    plan_path: str | None, source: Source, estimate: Estimate, outputs: OutputOptions
) -> None:
    """Fuse the reports of sensors on other machines.

    It prints the line with which a sensor joins, and gives those the plan, --bins, --rate and
    --freq. Without --plan, they keep 4 of every 13 samples, dithered.

    It shows each sensor's state until --duration or Ctrl-C, and then writes the final spectrum.
    It fails if there has never been one. tcp:// has no accounts: use it on a trusted network.

    \b
    coopsense fuse --listen 'tcp://*:5757' --freq 433.92M --view
    coopsense fuse --plan plan.yaml --listen mqtt://localhost --record day.reports --resume
    coopsense fuse --plan plan.yaml --replay day.reports --method paper -o again.csv
    """
    from ..design.share import plan_for_share
    from ..files.plan_file import load_plan
    from ..fusion.driver import Driver
    from ..network.address import DEFAULT_URL
    from ..network.report_log import is_folder
    from .console import Console
    from .fusion_outputs import FusionOutputs
    from .plan_choice import USUAL_SHARE

    if source.replay is not None:
        live = {name: getattr(source, name) for name in ("listen", "record", "resume", "duration")}
        network.refuse_given("is not for --replay", **live)
    if source.record is None:
        network.refuse_given("needs --record FILE", resume=source.resume)
    secrets = source.password_file, source.ca_file
    (address,) = network.addresses([source.listen or DEFAULT_URL], *secrets)
    outputs.check(
        list(filter(None, [plan_path, source.replay, *secrets, *estimate.calibration])),
        [None if source.record and is_folder(source.record) else source.record],
    )
    plan = plan_for_share(USUAL_SHARE) if plan_path is None else load_plan(plan_path)
    console, ending = Console(), network.Ending(source.duration)
    clock = _Clock()
    driver = Driver(estimate.settings(plan, outputs, source.replay is None), console.levels, clock)

    with closing(FusionOutputs(driver, outputs, console)) as files:
        center = _Center(driver, clock, files, console, ending)
        if source.replay is None:
            center.listen(address, source)
        else:
            center.replay(source.replay)
    files.conclude()


class _Clock:
    """The time that has been set, and otherwise the real one."""

    now: float | None = None

    def __call__(self) -> float:
        return time.monotonic() if self.now is None else self.now


@dataclass(frozen=True)
class _Center:
    driver: "Driver"
    clock: _Clock
    outputs: "FusionOutputs"
    console: "Console"
    ending: network.Ending

    def listen(self, address: "Address", source: Source) -> None:
        from ..network.receiver import Receiver
        from ..network.registry import Registry
        from ..network.report_log import ReportRecorder
        from .sensor_table import SensorTable

        driver, console, settings = self.driver, self.console, self.driver.settings
        network.allow_many_connections()
        with ExitStack() as stack:
            recorder = ReportRecorder(source.record, console.levels) if source.record else None
            keep = stack.enter_context(closing(recorder)).keep if recorder else None
            receiver = Receiver(address, driver.intake, driver.accept, console.levels, keep)
            stack.callback(receiver.close)
            receiver.share_of = driver.share_of
            if recorder and not recorder.was_empty and source.resume:
                self._resume(str(source.record))
            elif recorder and not recorder.was_empty:
                console.levels.warn(
                    f"the average starts afresh: --resume would carry on from {source.record}"
                )
            table = SensorTable(time.monotonic(), driver.status)
            click.echo(f"Listening on {receiver.address} for {settings.plan}, {settings.bins} bins")
            receiver.registry = Registry(driver.intake)
            receiver.registry.hear((sensor.tally for sensor in driver.status.sensors), live=False)
            line, local = receiver.address.join_line(), source.listen is None
            click.echo(f"To join{' from this machine' * local}: {line}")
            if self.outputs.feed:
                self.outputs.feed.change(join=line)

            def state() -> list[str]:
                growth = [line] if recorder and (line := recorder.growth()) else []
                return table.lines(driver.status, time.monotonic(), console.rows - 1) + growth

            def receive() -> None:
                while not self.ending:
                    driver.behind = receiver.poll(SECONDS_TO_POLL)
                    console.refresh(state)
                receiver.close()  # the last solve may be long, and senders should not wait on it

            self.outputs.run(receive, self.ending)
        console.finish(state())

    def replay(self, path: str) -> None:
        from ..network.report_log import read_reports
        from .sensor_table import SensorTable

        times: list[float] = []

        def play() -> None:
            for now, report in read_reports(path, self.console.levels.warn):
                if self.ending:
                    break
                self.clock.now = now
                times[1:] = [now]
                self.outputs.replayed(now)
                self.driver.add(report)
            if not times:
                raise InputError(f"{path}: it holds no reports")

        self.outputs.run_replay(play, self.ending)
        table = SensorTable(times[0])
        self.console.finish(table.lines(self.driver.status, times[-1], self.console.rows))

    def _resume(self, path: str) -> None:
        """Take the last checkpoint and the reports after it, each at the time when it came."""
        from ..core.report import Refusal
        from ..network.report_log import since_checkpoint

        now, date = time.monotonic(), time.time()
        taken, refused = 0, None
        ledger, later = since_checkpoint(path, self.console.levels.warn)

        def recorded() -> "Iterator[tuple[float, Report]]":
            yield from ledger.totals()
            self.driver.intake.admission.histories = dict(ledger.histories)
            yield from later

        for arrival, report in recorded():
            if self.ending.interrupted:
                raise click.Abort  # before a shorter average can replace the output
            self.clock.now = now - max(date - arrival, 0)
            try:
                self.driver.accept(report)
                taken += sum(sensor.reports for sensor in report.sensors)
            except Refusal as refusal:
                self.driver.intake.refuse(refused := refusal, report.sender)
        self.clock.now = None
        if refused and not taken:
            raise InputError(f"cannot resume from {path}: no report fits these options: {refused}")
        self.outputs.resumed()
        self.console.log(f"resumed from {taken:,} reports in {path}")
