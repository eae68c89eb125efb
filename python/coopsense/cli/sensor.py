# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense sensor`: one sensor, which reports to another machine."""

import math
import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from ..core.errors import InputError
from ..core.limits import MAX_BLOCKS, MAX_SEED
from ..core.place import Scale, checked_site
from ..core.report import BATCHES
from . import network_options as network
from . import options
from .console import Console
from .radio_options import (
    BAND,
    SCALE,
    SCALE_HELP,
    RadioFlags,
    Ranges,
    SweepFlags,
    radio_options,
    sweep_options,
)
from .sensor_input import InputFlags, SensorInput, from_file, from_radio, from_scene

if TYPE_CHECKING:
    from ..core.duty_cycle import AnyPlan
    from ..network.sender import Sender
    from ..radio.sweep_team import SweepTeam

SECONDS_TO_POLL, SECONDS_TO_FLUSH = 0.02, 0.4
# A large report is by default sent less often: at about 320 kbit/s, unless that would take longer
# than a live view can wait.
USUAL_INTERVAL, LONGEST_INTERVAL, BYTES_A_SECOND = 0.1, 2.0, 40_000


@dataclass(frozen=True)
class SensorFlags:
    plan_path: str
    index: int
    name: str
    position: str | None
    scale: Scale | None
    bins: int
    remove_dc: bool
    dwell: int | None
    interval: float | None

    def site(self, of_input: tuple[float, float] | None = None) -> dict[str, Any]:
        """A recording's position stays here, unless its owner asks for it to be sent."""
        if self.position == "input" and of_input is None:
            raise InputError("the input has no position: give --position LAT,LON")
        return checked_site(of_input if self.position == "input" else self.position, self.scale)


@dataclass(frozen=True)
class LinkFlags:
    to: str
    password_file: str | None
    ca_file: str | None
    timeout: float
    buffer_bytes: int


@click.command("sensor")
@options.gathered(
    "own",
    SensorFlags,
    network.plan_option,
    click.option(
        "--index",
        type=options.SENSOR_INDEX,
        required=True,
        metavar="INDEX",
        help="This sensor's number, from 0. No two may share one.",
    ),
    click.option("--name", default="", help="What the fusion centre calls it, such as roof."),
    click.option(
        "--position",
        metavar="LAT,LON|input",
        help="Sent with every report. 'input' sends that of the recording or the scene.",
    ),
    click.option("--scale", type=SCALE, help=SCALE_HELP),
    options.bins_option,
    options.remove_dc_option,
    options.dwell_option,
    click.option(
        "--interval",
        type=network.PERIOD,
        help="Seconds in each report.  [default: 0.1, or up to 2 for large reports]",
    ),
)
@options.gathered(
    "link",
    LinkFlags,
    network.to_option,
    network.password_file_option,
    network.ca_file_option,
    network.timeout_option,
    network.buffer_option,
)
@options.gathered(
    "source",
    InputFlags,
    click.argument("file", required=False),
    options.file_options,
    click.option(
        "--repeat", is_flag=True, help="Play the file, or its --duration, again and again."
    ),
    click.option(
        "--realtime/--fast",
        default=None,
        help="The pace.  [default: --fast for a file, --realtime for --simulate]",
    ),
    click.option("--simulate", is_flag=True, help="Be sensor --index of a simulated scene."),
    click.option("--scene", metavar="NAME|FILE", help="What to simulate.  [default: paper]"),
    click.option("--seed", type=options.whole(0, MAX_SEED), help="Replaces the scene's seed."),
    click.option("--device", metavar="ARGS", help="A SoapySDR radio, such as driver=rtlsdr."),
)
@radio_options
@click.option("--sweep", "band", type=BAND, help="Sweep a band like 88M:108M for fuse --panorama.")
@sweep_options
def command(
    own: SensorFlags,
    link: LinkFlags,
    source: InputFlags,
    radio: RadioFlags,
    band: Ranges | None,
    sweep: SweepFlags,
) -> None:
    """Run one sensor, and send its reports.

    It reads FILE (- for standard input), a radio or the simulator. If its input ends, it exits
    with 0 only once every report has been taken, and fails after --timeout with no answer.
    Otherwise it runs until Ctrl-C, whether the fusion centre is up or not. It exits with 1
    if its radio is absent or lost, and with 2 if the radio cannot do what is asked.

    \b
    coopsense sensor --simulate --plan plan.yaml --index 0 --to tcp://127.0.0.1:5757
    coopsense sensor --device driver=rtlsdr --rate 2.4M --freq 433.9M --gain 30 \\
        --plan plan.yaml --index 1 --name roof --to mqtt://localhost
    coopsense sensor --device driver=rtlsdr --sweep 88M:108M \\
        --plan plan.yaml --index 2 --to tcp://127.0.0.1:5757
    """
    from ..blocks.report_sender import report_sender
    from ..core.validation import checked_sensor_name
    from ..files.plan_file import load_plan

    plan, console, ending = load_plan(own.plan_path), Console(), network.Ending()
    checked_sensor_name(own.name)
    if own.dwell is not None and not plan.hop:
        raise InputError("--dwell is for a hopping plan")
    if source.device is None:
        radio.refuse()
        network.refuse_given("is for --device", sweep=band)
    if band is None:
        sweep.refuse()
    else:
        fixed = {"freq": source.center_freq, "interval": own.interval, "dwell": own.dwell}
        network.refuse_given("is not for --sweep", **fixed)
    sender = report_sender(
        link.to,
        password_file=link.password_file or "",
        ca_file=link.ca_file or "",
        buffer_bytes=link.buffer_bytes,
        timeout=link.timeout,
        warn=console.log,
    )
    run, warn = _Run(own, plan, sender, console, ending), console.levels.warn
    if source.device is None:
        run.stream(
            from_scene(own.index, source) if source.file is None else from_file(source.file, source)
        )
    elif band is None:
        run.stream(from_radio(radio.settings(source.device, source.sample_rate), source, warn))
    else:
        from ..radio.sweep_team import SweepTeam

        radios = [radio.settings(source.device, source.sample_rate)]
        team = SweepTeam(radios, sweep.settings(band, plan, own.bins), warn, own.index, own.name)
        run.sweep(team, source.seconds(team.sweepers[0].radio.tuning.sample_rate))


@dataclass(frozen=True)
class _Run:
    own: SensorFlags
    plan: "AnyPlan"
    block: Any  # a Report Sender
    console: Console
    ending: network.Ending

    @property
    def sender(self) -> "Sender":
        return self.block.sender

    def stream(self, samples: SensorInput) -> None:
        from gnuradio import gr

        from ..blocks.sensor import sensor

        own, (sample_rate, center_freq) = self.own, samples.tuning
        correlator = sensor(
            self.plan,
            own.index,
            own.bins,
            sample_rate=sample_rate,
            center_freq=center_freq,
            remove_dc=own.remove_dc,
            blocks_per_report=self._blocks_per_report(sample_rate, samples.length),
            dwell=own.dwell,
            input_type=samples.sample_type,
            name=own.name,
            **own.site(samples.position),
        )
        flowgraph = gr.top_block()
        flowgraph.connect(*samples.blocks, correlator)
        flowgraph.msg_connect(correlator, "reports", self.block, "reports")
        self._introduce([samples.description])
        whole = self._run_flowgraph(flowgraph, samples.live)
        self._conclude(samples.error, samples.ends, whole)
        if not self.ending and not self.block.delivery().delivered:
            length = self.plan.block_length
            raise InputError(f"the input is shorter than one block of {length} samples")

    def sweep(self, team: "SweepTeam", seconds: float | None) -> None:
        """The radio has a thread of its own, so this one tends the link, with no flowgraph."""
        sender, ending = self.sender, network.Ending(seconds)
        self._introduce(team.describe())
        team.share = lambda: sender.share
        site = self.own.site()
        team.start(lambda report: sender.put(report.with_sensors(**site)))
        try:
            while team.running and not ending and not sender.error:
                sender.pump(SECONDS_TO_POLL)
                self.console.refresh(self._state)
        finally:
            team.stop()
        while sender.delivery.waiting and not (sender.given_up or ending.interrupted or team.error):
            sender.pump(SECONDS_TO_POLL)
        sender.flush(SECONDS_TO_FLUSH)
        sender.close()
        self.ending.interrupted = ending.interrupted
        self._conclude(team.error, seconds is not None, not ending.interrupted)

    def _blocks_per_report(self, sample_rate: float, length: int | None) -> int | None:
        if sample_rate == 1 and self.own.interval is not None:
            raise InputError("--interval needs the sample rate: give --rate")
        seconds = self.own.interval or default_interval(self.plan, self.own.bins)
        samples = seconds * sample_rate if sample_rate != 1 else None
        if length and self.own.interval is None:  # the reports are the batches of the error bars
            samples = min(samples or length, length / BATCHES)
        return math.ceil(min(samples / self.plan.block_length, MAX_BLOCKS)) if samples else None

    def _introduce(self, lines: list[str]) -> None:
        click.echo("\n".join(lines))
        name = f" ({self.own.name})" if self.own.name else ""
        where = self.sender.address
        click.echo(f"Sensor {self.own.index}{name} of {self.plan}, reporting to {where}")

    def _state(self) -> list[str]:
        lines = [f"Reports: {self.block.delivery()}"]
        if share := self.sender.share:
            lines.append(f"Sweeping part {share[0] + 1} of {share[1]}")
        return lines

    def _run_flowgraph(self, flowgraph: Any, live: bool) -> bool:
        """True if it ended by itself."""
        flowgraph.start()
        waiter = threading.Thread(target=flowgraph.wait, daemon=True)
        waiter.start()
        try:
            while waiter.is_alive() and not self.ending and not self.sender.error:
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
        if ends and (shortfall or not whole):
            raise click.ClickException("stopped before all of the input was delivered")


def default_interval(plan: "AnyPlan", bins: int) -> float:
    """Seconds in a report."""
    from ..kernel import ArraySensor
    from ..network.compact import compact
    from ..network.wire import encode_report

    size = len(encode_report(compact(ArraySensor(plan, bins=bins).report())))
    return min(max(size / BYTES_A_SECOND, USUAL_INTERVAL), LONGEST_INTERVAL)
