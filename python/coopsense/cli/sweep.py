# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense sweep`: a band that is wider than one tuning, with this machine's radios."""

import time
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.place import Scale
from ..fusion.settings import FusionSettings
from . import network_options as network
from . import options
from .console import Console
from .options import option
from .output_options import OutputOptions, output_options
from .radio_options import (
    BAND,
    RadioFlags,
    Ranges,
    SweepFlags,
    radio_options,
    scale_option,
    sweep_options,
)
from .results import ResultFiles

if TYPE_CHECKING:
    from ..fusion.driver import Driver
    from ..radio.settings import RadioSettings
    from ..radio.simulated import SimulatedRadio
    from ..radio.sweep_team import SweepTeam

SECONDS_TO_POLL = 0.02


@dataclass(frozen=True)
class Devices:
    devices: tuple[str, ...] = option(
        "--device",
        "devices",
        metavar="ARGS",
        multiple=True,
        help="A SoapySDR radio, such as driver=rtlsdr. Several share out the tunings.",
    )
    sample_rate: float | None = option(
        "--rate",
        "sample_rate",
        type=options.RATE,
        help="The sample rate.  [default: 2.4M on an RTL-SDR, 10M on a HackRF]",
    )
    scale: Scale | None = scale_option
    simulate: bool = option(
        "--simulate", is_flag=True, help="Sweep a scene, which repeats every 10 MHz."
    )
    scene: str | None = option(
        "--scene", metavar="NAME|FILE", help="What to simulate.  [default: paper]"
    )

    def radios(self, flags: RadioFlags) -> list["RadioSettings | SimulatedRadio"]:
        from ..files.scene_file import find_scene
        from ..radio.simulated import SimulatedRadio

        if bool(self.devices) == self.simulate:
            raise InputError("give either --device or --simulate")
        if self.devices:
            network.refuse_given("is for --simulate", scene=self.scene)
            return [flags.settings(device, self.sample_rate) for device in self.devices]
        flags.refuse()
        return [SimulatedRadio(find_scene(self.scene or "paper"), self.sample_rate)]


@dataclass(frozen=True)
class Estimate:
    """How the samples become a spectrum, and for how long."""

    plan_path: str | None = option(
        "--plan", "plan_path", metavar="FILE", help="Which samples to keep.  [default: all]"
    )
    bins: int = options.bins_option
    method: str = options.method_option
    window: str = options.window_option
    averaging: float | None = option(
        "--averaging",
        type=options.SECONDS,
        help="Average the visits of so many seconds; 0 is all.  "
        "[default: 1 for a view or the bands of an endless sweep, else 0]",
    )
    sweeps: int | None = option(
        "--sweeps",
        type=options.whole(0, 2**31),
        help="End after so many; 0 is never.  [default: 1, or 0 with a view or --duration]",
    )
    duration: float | None = option(
        "--duration", type=network.PERIOD, help="End after this many seconds."
    )

    def plan(self) -> AnyPlan:
        from ..files.plan_file import load_plan

        return load_plan(self.plan_path) if self.plan_path else DutyCycle(1, window=self.window)


@click.command("sweep")
@click.argument("band", type=BAND, metavar="LOW:HIGH[,...]")
@options.gathered("devices", Devices)
@radio_options
@sweep_options
@options.gathered("estimate", Estimate)
@click.option("--plot", metavar="FILE", help="Draw the last panorama, as .png, .svg or .pdf.")
@output_options
def command(
    band: Ranges,
    devices: Devices,
    radio: RadioFlags,
    sweep: SweepFlags,
    estimate: Estimate,
    plot: str | None,
    outputs: OutputOptions,
) -> None:
    """Sweep a band that is wider than one tuning.

    --bins is for each tuning, so a bin is --rate over --bins wide. For radios on several
    machines, use sensor --sweep and fuse --panorama.

    \b
    coopsense sweep 88M:108M --device driver=rtlsdr --detect --plot fm.png
    coopsense sweep 24M:1700M --device driver=rtlsdr,index=0 --device driver=rtlsdr,index=1 --view
    coopsense sweep 144M:146M,430M:440M --device driver=rtlsdr --duration 1h --rtl-power rows.csv
    """
    from ..files.atomic import check_outputs
    from ..fusion.driver import CenterSettings, Driver
    from ..radio.sweep_team import SweepTeam
    from .fusion_outputs import FusionOutputs

    baseline = outputs.detection.baseline if outputs.detection else None
    inputs = list(filter(None, [estimate.plan_path, baseline, devices.scene]))
    picture = ResultFiles(None, plot)
    outputs.check(inputs)
    picture.check(inputs)
    check_outputs([outputs.output, outputs.rtl_power, outputs.events, plot])
    plan, console, watched = estimate.plan(), Console(), outputs.is_watched
    sweeps = int(not (watched or estimate.duration)) if estimate.sweeps is None else estimate.sweeps
    recent = estimate.averaging is None and (watched or bool(outputs.detection and not sweeps))
    fusion = FusionSettings(
        1.0 if recent else estimate.averaging or 0.0,
        by_sensor=outputs.needs_sensors(plan, panorama=True),
        slices=outputs.needs_slices,
        keep_all=recent and outputs.output is not None,
    )
    center = CenterSettings(plan, estimate.method, estimate.bins, estimate.window, fusion=fusion)
    driver = Driver(replace(center, panorama=True), console.levels)
    measured = (
        outputs.detection.detector.baseline if outputs.detection and not plan.aliases else None
    )
    settings = sweep.settings(band, plan, estimate.bins, measured)
    team = SweepTeam(devices.radios(radio), settings, console.levels.warn)
    click.echo("\n".join(team.describe(sweeps)))

    source = click.get_current_context().get_parameter_source("interval")
    if source is ParameterSource.DEFAULT and not outputs.rtl_power:
        outputs = replace(outputs, interval=max(team.seconds_a_sweep, outputs.interval))
    ending = network.Ending(estimate.duration)
    with closing(FusionOutputs(driver, outputs, console, title="Sweep")) as files:
        files.run(
            lambda: _sweep(team, sweeps, devices.scale or (), driver, console, ending), ending
        )
    try:
        spectrum = files.conclude()
        if plot:
            occupancy = outputs.detection.detector.detect(spectrum) if outputs.detection else None
            picture.save(files.as_saved(spectrum), None, occupancy, "Sweep", click.echo)
        elif not (outputs.output or outputs.needs_slices or outputs.detection):
            click.echo("Nothing was saved: add -o panorama.csv or --plot panorama.png")
    finally:
        if team.error:  # which is also why there may be no spectrum
            raise team.error


def _sweep(
    team: "SweepTeam",
    sweeps: int,
    scale: Scale,
    driver: "Driver",
    console: Console,
    ending: network.Ending,
) -> None:
    def state() -> list[str]:
        seconds, done = time.monotonic() - began, team.sweeps_done
        pace = f", {seconds / done:.3g} s each" if done else ""
        return [f"{round(done, 2):g} of {sweeps or 'endless'} sweeps in {seconds:.1f} s{pace}"]

    began = time.monotonic()
    team.start(lambda report: driver.add(report.with_sensors(scale=scale)), sweeps)
    try:
        while team.running and not ending:
            time.sleep(SECONDS_TO_POLL)
            console.refresh(state)
    finally:
        team.stop()
    driver.input_ended = True
    console.finish(state())
