# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense sensor`: one sensor, which reports to another machine."""

import socket
from dataclasses import replace

import click

from ..core.errors import InputError
from . import network_options as network
from . import options
from .console import Console
from .radio_options import BAND, RadioFlags, Ranges, SweepFlags, radio_options, sweep_options
from .sensor_input import InputFlags, from_file, from_radio, from_scene
from .sensor_run import SensorFlags, SensorRun


@click.command("sensor")
@options.gathered("own", SensorFlags)
@options.gathered("link", network.Uplink)
@options.gathered("source", InputFlags)
@radio_options
@click.option("--sweep", "band", type=BAND, help="Sweep a band like 88M:108M for fuse --panorama.")
@sweep_options
@click.option(
    "--baseline",
    metavar="FILE",
    help="A sweep with no antenna, from -o. The receiver's roll-off is divided out.",
)
def command(
    own: SensorFlags,
    link: network.Uplink,
    source: InputFlags,
    radio: RadioFlags,
    band: Ranges | None,
    sweep: SweepFlags,
    baseline: str | None,
) -> None:
    """Run one sensor, and send its reports.

    With --join it takes the plan, the bins, the tuning and an index from the fusion centre, and
    follows it when they change. A FILE keeps its own tuning. The only radio needs no --device.

    It reads FILE (- for standard input), a radio or the simulator. If its input ends, it exits
    with 0 only once every report has been taken, and fails after --timeout with no answer.
    Otherwise it runs until Ctrl-C, whether the fusion centre is up or not. It exits with 1
    if its radio is absent or lost, and with 2 if the radio cannot do what is asked.

    \b
    coopsense sensor --join tcp://192.168.1.5:5757 --name "desk 3"
    coopsense sensor --device driver=rtlsdr --rate 2.4M --freq 433.9M --gain 30 \\
        --plan plan.yaml --index 1 --name roof --to mqtt://localhost
    coopsense sensor --sweep 88M:108M --join tcp://127.0.0.1:5757
    """
    from ..blocks.report_sender import report_sender
    from ..core.validation import checked_sensor_name
    from ..files.plan_file import load_plan
    from ..network.joining import Assignment
    from ..radio.finding import only_radio

    url = link.url(plan=own.plan_path, index=own.index)
    plan = None if own.plan_path is None else load_plan(own.plan_path)
    console, ending = Console(), network.Ending()
    if not checked_sensor_name(own.name) and link.join:
        own = replace(own, name=socket.gethostname())
    if source.file is None and source.device is None and not source.simulate:
        if link.join is None:
            raise InputError("give one input: a FILE, --device or --simulate")
        source = replace(source, device=only_radio())
    if own.dwell is not None and plan and not plan.hop:
        raise InputError("--dwell is for a hopping plan")
    if source.device is None:
        radio.refuse()
        network.refuse_given("is for --device", sweep=band)
    if band is None:
        network.refuse_given("is for --sweep", **vars(sweep), baseline=baseline)
    else:
        fixed = {"freq": source.center_freq, "interval": own.interval, "dwell": own.dwell}
        network.refuse_given("is not for --sweep", **fixed)
    sender = report_sender(
        url,
        password_file=link.password_file or "",
        ca_file=link.ca_file or "",
        buffer_bytes=link.buffer_bytes,
        timeout=link.timeout,
        warn=console.log,
    )
    run, warn = SensorRun(own, sender, console, ending), console.levels.warn
    recording = None if source.file is None else from_file(source.file, source)

    def measure(given: Assignment) -> None:
        freq = source.center_freq if given.center_freq is None else given.center_freq
        flags = replace(
            source, sample_rate=given.sample_rate or source.sample_rate, center_freq=freq
        )
        if flags.device is None:
            run.stream(recording or from_scene(given.index, flags), follows=bool(recording))
        elif band is None:
            run.stream(from_radio(radio.settings(flags.device, flags.sample_rate), flags, warn))
        else:
            from ..files.spectrum_file import load_spectrum
            from ..radio.sweep_team import SweepTeam

            radios = [radio.settings(flags.device, flags.sample_rate)]
            measured = load_spectrum(baseline) if baseline else None
            settings = sweep.settings(band, given.plan, given.bins, measured)
            team = SweepTeam(radios, settings, warn, given.index, own.name)
            run.sweep(team, flags.seconds(team.sweepers[0].radio.tuning.sample_rate))

    if plan is None:
        run.join(measure, patient=not (recording.ends if recording else source.duration))
    else:
        run.given = Assignment(plan, own.bins, index=own.index or 0)
        measure(run.given)
