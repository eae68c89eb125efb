# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense demo`: a simulated recording through the five blocks, with its bands and events."""

from dataclasses import replace
from pathlib import Path

import click

from ..core.plan import Plan
from ..core.spectrum import Spectrum
from .options import method_option
from .timeline import event_lines


@click.command("demo")
@click.option(
    "-o", "--plot", default="coopsense-demo.png", show_default=True, help="The picture to write."
)
@click.option(
    "--hop/--fixed",
    default=True,
    show_default=True,
    help="One sensor that hops, or as in the paper one for each fixed pattern.",
)
@method_option
def command(plot: str, hop: bool, method: str) -> None:
    """Draw the spectrum, bands and events of a simulated recording, with no radio or display."""
    from gnuradio import coopsense
    from matplotlib.figure import Figure

    from ..files.atomic import check_output
    from ..installation.layout import EXAMPLES
    from ..timeline.summary import resolution
    from ..views.plots.spectrum import draw_spectrum, picture_format, save_figure

    check_output(plot)
    picture_format(plot)
    path, plan = EXAMPLES / "recordings/street.sigmf-meta", coopsense.design(19, cosets=3, hop=hop)
    click.echo(f"Recording: {path}\nPlan: {plan}")
    spectrum, recording = run_flowgraph(path, plan, method), coopsense.open_recording(path)
    samples = recording.read()
    tuning = {"sample_rate": recording.sample_rate, "center_freq": recording.center_freq}
    window = "boxcar" if method == "paper" else "hann"
    reference = coopsense.estimate_full_rate(samples, len(spectrum.psd), window, **tuning)
    spectrogram = coopsense.spectrogram(samples, plan, **tuning)
    events = coopsense.find_events(spectrogram)
    spectrum = replace(spectrum, interval=spectrogram.interval)  # and not when it was played

    figure = Figure(figsize=(9, 7.2), dpi=110, layout="constrained")
    upper, lower = figure.subplots(2)
    title = f"A simulated recording, from {plan.compression:.0%} of its samples"
    draw_spectrum(upper, spectrum, reference, title, coopsense.detect(spectrum))
    spectrogram.plot(lower, events=events)
    save_figure(figure, plot)
    click.echo(f"NMSE against the full-rate estimate: {spectrum.nmse(reference):.2g}")
    click.echo(
        "\n".join([*event_lines(events, 0, resolution(spectrogram), True, False), f"Wrote {plot}"])
    )


def run_flowgraph(path: Path, plan: Plan, method: str) -> Spectrum:
    from gnuradio import coopsense, gr

    flowgraph, source = gr.top_block(), coopsense.recording_source(path)
    aggregator = coopsense.group_aggregator(plan)
    fusion, sink = coopsense.ls_fusion(plan, method, interval=100), coopsense.spectrum_sink()
    for index in range(1 if plan.hop else len(plan.groups)):
        estimator = coopsense.correlation_estimator(plan, index, blocks_per_report=1000)
        flowgraph.connect(source, coopsense.coset_selector(plan, index), estimator)
        flowgraph.msg_connect(estimator, "reports", aggregator, "reports")
    flowgraph.msg_connect(aggregator, "reports", fusion, "reports")
    flowgraph.msg_connect(fusion, "spectra", sink, "spectra")
    flowgraph.run()
    if not fusion.input_ended or (spectrum := sink.spectrum()) is None:
        raise click.Abort  # run() returns quietly on Ctrl-C
    return spectrum
