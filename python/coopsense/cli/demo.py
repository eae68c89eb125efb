# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense demo`: the paper's scene through a flowgraph of the five blocks."""

from dataclasses import replace

import click
import numpy as np

from ..core.plan import Plan
from ..core.spectrum import Spectrum
from ..core.text import counted
from .options import method_option

SAMPLE_RATE = 20e6
CENTER_FREQ = 600e6
SAMPLES = 103 * 17 * 16 * 64  # 64 hopping cycles


@click.command("demo")
@click.option(
    "-o", "--plot", default="coopsense-demo.png", show_default=True, help="The picture to write."
)
@click.option(
    "--hop/--fixed",
    default=True,
    show_default=True,
    help="Fixed patterns, as in the paper, turn fading into false spectrum.",
)
@method_option
def command(plot: str, hop: bool, method: str) -> None:
    """Estimate the paper's six-user scene, with no radio or display."""
    from ..design import design
    from ..files.atomic import check_output
    from ..views.plots.spectrum import picture_format, save_plot

    check_output(plot)
    picture_format(plot)
    plan = design(103, cosets=3, hop=hop)
    click.echo(f"Plan: {plan}")
    click.echo(
        f"Simulating six users under Rayleigh fading. {counted(len(plan.groups), 'sensor')} each "
        f"keep {plan.compression:.1%} of {SAMPLES:,} samples."
    )
    spectrum = run_flowgraph(plan, method)
    reference = full_rate_estimate(len(plan.groups), len(spectrum.psd), method)
    save_plot(spectrum, plot, reference, f"Six users, from {plan.compression:.1%} of the samples")
    click.echo(f"NMSE against the full-rate estimate: {spectrum.nmse(reference):.2g}")
    click.echo(f"Wrote {plot}")


def run_flowgraph(plan: Plan, method: str) -> Spectrum:
    from gnuradio import gr

    from ..blocks.correlation_estimator import correlation_estimator
    from ..blocks.coset_selector import coset_selector
    from ..blocks.group_aggregator import group_aggregator
    from ..blocks.ls_fusion import ls_fusion
    from ..blocks.scene_source import scene_source
    from ..blocks.spectrum_sink import spectrum_sink

    flowgraph = gr.top_block()
    scene = scene_source("paper", len(plan.groups), SAMPLE_RATE, CENTER_FREQ, length=SAMPLES)
    aggregator = group_aggregator(plan)
    fusion = ls_fusion(plan, method, interval=1.0)
    sink = spectrum_sink()
    for index in range(len(plan.groups)):
        estimator = correlation_estimator(plan, index, blocks_per_report=1000)
        flowgraph.connect((scene, index), coset_selector(plan, index), estimator)
        flowgraph.msg_connect(estimator, "reports", aggregator, "reports")
    flowgraph.msg_connect(aggregator, "reports", fusion, "reports")
    flowgraph.msg_connect(fusion, "spectra", sink, "spectra")
    flowgraph.run()
    if not fusion.input_ended or (spectrum := sink.spectrum()) is None:
        raise click.Abort  # run() returns quietly on Ctrl-C
    return spectrum


def full_rate_estimate(sensors: int, bins: int, method: str) -> Spectrum:
    """From every sample that the sensors saw: the scene's seed makes them again."""
    from ..offline import estimate_full_rate
    from ..simulation import Simulator, paper_scene

    simulator = Simulator(paper_scene(), sensors)
    settings = bins, "boxcar" if method == "paper" else "hann", SAMPLE_RATE, CENTER_FREQ
    parts = [estimate_full_rate(simulator.read(SAMPLES // 16), *settings) for _ in range(16)]
    psd = np.mean([part.psd for part in parts], axis=0)
    return replace(parts[0], psd=psd, stderr=parts[0].stderr / 4)
