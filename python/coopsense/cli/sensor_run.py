# SPDX-License-Identifier: GPL-3.0-or-later
"""The work of `coopsense sensor`: measuring, and following the fusion centre that it has joined."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from ..core.errors import InputError
from ..core.limits import MAX_BLOCKS
from ..core.place import Scale, checked_site
from ..core.report import BATCHES
from . import network_options as network
from . import options
from .console import Console
from .options import option
from .radio_options import scale_option
from .sensor_input import SensorInput

if TYPE_CHECKING:
    from ..core.duty_cycle import AnyPlan
    from ..network.joining import Assignment
    from ..network.sender import Sender
    from ..radio.sweep_team import SweepTeam

SECONDS_TO_POLL, SECONDS_TO_FLUSH = 0.02, 0.4
# A large report is by default sent less often: at about 320 kbit/s, unless that would take longer
# than a live view can wait.
USUAL_INTERVAL, LONGEST_INTERVAL, BYTES_A_SECOND = 0.1, 2.0, 40_000


@dataclass(frozen=True)
class SensorFlags:
    plan_path: str | None = network.plan_option
    index: int | None = option(
        "--index",
        type=options.SENSOR_INDEX,
        metavar="INDEX",
        help="This sensor's number, from 0. No two may share one.",
    )
    name: str = option(
        "--name",
        default="",
        help="What the fusion centre calls it, such as roof.  [with --join: the host name]",
    )
    position: str | None = option(
        "--position",
        metavar="LAT,LON|input",
        help="Sent with every report. 'input' sends that of the recording or the scene.",
    )
    scale: Scale | None = scale_option
    bins: int = options.bins_option
    remove_dc: bool = options.remove_dc_option
    dwell: int | None = options.dwell_option
    interval: float | None = option(
        "--interval",
        type=network.PERIOD,
        help="Seconds in each report.  [default: 0.1, or up to 2 for large reports]",
    )

    def site(self, of_input: tuple[float, float] | None = None) -> dict[str, Any]:
        """A recording's position stays here, unless its owner asks for it to be sent."""
        if self.position == "input" and of_input is None:
            raise InputError("the input has no position: give --position LAT,LON")
        return checked_site(of_input if self.position == "input" else self.position, self.scale)


class SensorRun:
    """`block` is a Report Sender. Set `given` before `stream` or `sweep`, or let `join` do it."""

    given: "Assignment"

    def __init__(
        self, own: SensorFlags, block: Any, console: Console, ending: network.Ending
    ) -> None:
        self.own, self.block, self.console, self.ending = own, block, console, ending
        self.sender: Sender = block.sender
        self._next: Assignment | None = None  # for which the measuring has to start again

    def join(self, measure: Callable[["Assignment"], None], patient: bool) -> None:
        """Call `measure` for each assignment. Unless `patient`, give up after the time-out."""
        self.sender.join(self.own.name.strip())
        self._next, first = self.sender.wait_to_join(lambda: self.ending, patient), True
        while self._next and not self.ending:
            if self.sender.paused:
                self.sender.abandon()
            self.given, self._next, self.sender.paused = self._next, None, False
            self.sender.on_assignment = self._start_again
            try:
                measure(self.given)
            except InputError as error:
                if first:
                    raise
                self.console.levels.error(f"{error}. Waiting for other settings")
                while not (self._next or self.ending):
                    self.sender.pump(SECONDS_TO_POLL)
            first = False

    def stream(self, samples: SensorInput, follows: bool = False) -> None:
        """An input that `follows` plays on through a new assignment. Any other is closed."""
        from gnuradio import gr

        from ..blocks.sensor import sensor

        own, given, (sample_rate, center_freq) = self.own, self.given, samples.tuning
        correlator = sensor(
            given.plan,
            given.index,
            given.bins,
            sample_rate=sample_rate,
            center_freq=center_freq,
            remove_dc=own.remove_dc,
            blocks_per_report=self._blocks_per_report(samples),
            dwell=own.dwell if given.plan.hop else None,
            input_type=samples.sample_type,
            name=own.name,
            **own.site(samples.position),
        )

        def follow(given: "Assignment") -> None:
            self.given = given
            correlator.assign(given.plan, given.index, given.bins, self._blocks_per_report(samples))
            self.console.log(f"now sensor {given.index} of {given.plan}, with {given.bins} bins")

        if follows:
            self.sender.on_assignment = follow
        flowgraph = gr.top_block()
        flowgraph.connect(*samples.blocks, correlator)
        flowgraph.msg_connect(correlator, "reports", self.block, "reports")
        self._introduce([samples.description])
        whole = self._run_flowgraph(flowgraph, samples.live)
        if self._next and not self.ending:
            flowgraph.disconnect_all()
            samples.close()
            return
        self._conclude(samples.error, samples.ends, whole)
        if not self.ending and not self.block.delivery().delivered:
            length = self.given.plan.block_length
            raise InputError(f"the input is shorter than one block of {length} samples")

    def sweep(self, team: "SweepTeam", seconds: float | None) -> None:
        """The radio has a thread of its own, so this one tends the link, with no flowgraph."""
        sender, ending = self.sender, self.ending
        deadline = time.monotonic() + (seconds or math.inf)
        self._introduce(team.describe())
        team.share = lambda: sender.share
        site = self.own.site()
        team.start(lambda report: sender.put(report.with_sensors(**site)))
        try:
            while team.running and not (ending or sender.error or self._next):
                if time.monotonic() >= deadline:
                    break
                sender.pump(SECONDS_TO_POLL)
                self.console.refresh(self._state)
        finally:
            team.stop()
        if self._next and not ending:
            for sweeper in team.sweepers:
                sweeper.radio.close()
            return
        while sender.delivery.waiting and not (sender.given_up or ending.interrupted or team.error):
            sender.pump(SECONDS_TO_POLL)
        sender.flush(SECONDS_TO_FLUSH)
        sender.close()
        self._conclude(team.error, seconds is not None, not ending.interrupted)

    def _start_again(self, given: "Assignment") -> None:
        """Reports that suit the new settings are still sent."""
        self._next, self.sender.paused = given, given.settings != self.given.settings

    def _blocks_per_report(self, source: SensorInput) -> int | None:
        plan, sample_rate, length = self.given.plan, source.tuning.sample_rate, source.length
        if sample_rate == 1 and self.own.interval is not None:
            raise InputError("--interval needs the sample rate: give --rate")
        seconds = self.own.interval or default_interval(plan, self.given.bins)
        samples = seconds * sample_rate if sample_rate != 1 else None
        if length and self.own.interval is None:  # the reports are the batches of the error bars
            samples = min(samples or length, length / BATCHES)
        return math.ceil(min(samples / plan.block_length, MAX_BLOCKS)) if samples else None

    def _introduce(self, lines: list[str]) -> None:
        click.echo("\n".join(lines))
        name = f" ({self.own.name})" if self.own.name else ""
        where = self.sender.address
        click.echo(f"Sensor {self.given.index}{name} of {self.given.plan}, reporting to {where}")

    def _state(self) -> list[str]:
        lines = [f"Reports: {self.block.delivery()}"]
        if share := self.sender.share:
            lines.append(f"Sweeping part {share[0] + 1} of {share[1]}")
        if self.sender.unrecorded:
            lines.append(f"The fusion centre is {self.sender.unrecorded}")
        if remark := self.sender.remark_on(self.given.index):
            lines.append(f"The fusion centre says: {remark}")
        return lines

    def _run_flowgraph(self, flowgraph: Any, live: bool) -> bool:
        """True if it ended by itself."""
        flowgraph.start()
        waiter = threading.Thread(target=flowgraph.wait, daemon=True)
        waiter.start()
        try:
            while waiter.is_alive() and not (self.ending or self.sender.error or self._next):
                if self.sender.given_up and not live:
                    break
                self.console.refresh(self._state)
                waiter.join(0.05)
            return not waiter.is_alive()
        finally:
            flowgraph.stop()
            waiter.join()

    def _conclude(self, error: Exception | None, ends: bool, whole: bool) -> None:
        """`ends` says that the input has an end of its own, and `whole` that it was reached."""
        self.console.finish(self._state())
        if error:
            raise error
        if (shortfall := self.sender.shortfall()) and (self.sender.error or not self.ending):
            raise click.ClickException(shortfall)
        if ends and shortfall:
            raise click.ClickException("stopped before all of the input was delivered")
        if ends and not whole:
            self.console.log("stopped before the end of the input")


def default_interval(plan: "AnyPlan", bins: int) -> float:
    """Seconds in a report."""
    from ..kernel import ArraySensor
    from ..network.compact import compact
    from ..network.wire import encode_report

    size = len(encode_report(compact(ArraySensor(plan, bins=bins).report())))
    return min(max(size / BYTES_A_SECOND, USUAL_INTERVAL), LONGEST_INTERVAL)
