# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command says and saves when it ends with one spectrum."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import click
import numpy as np

from ..core.spectrum import Spectrum
from ..core.text import counted, hertz
from ..core.units import in_decibels
from ..detection.detector import Occupancy
from . import options
from .options import option

Say = Callable[[str], None]

MANY_UPPER_LIMITS = 0.25  # of the bins


@dataclass(frozen=True)
class ResultFiles:
    output: str | None = option(
        "-o", "--output", metavar="FILE", help="Write the spectrum as CSV; - prints it."
    )
    plot: str | None = option(
        "--plot", metavar="FILE", help="Draw the spectrum, as .png, .svg or .pdf."
    )

    def check(self, inputs: Sequence[str]) -> None:
        options.check_results(inputs, [self.output], self.plot)

    def save(
        self,
        spectrum: Spectrum,
        reference: Spectrum | None,
        occupancy: Occupancy | None,
        title: str,
        say: Say,
    ) -> None:
        from ..files.spectrum_file import save_spectrum, spectrum_text

        if self.output == "-":
            click.echo(spectrum_text(spectrum, reference), nl=False)
        elif self.output:
            save_spectrum(spectrum, self.output, reference)
            say(f"Wrote {click.format_filename(self.output)}")
        if self.plot:
            from ..views.plots.spectrum import save_plot

            save_plot(spectrum, self.plot, reference, title=title, occupancy=occupancy)
            say(f"Wrote {click.format_filename(self.plot)}")


result_options = options.gathered("results", ResultFiles)


def result_lines(spectrum: Spectrum, reference: Spectrum | None = None) -> Iterator[str]:
    def place(hz: float) -> str:
        """To about a hundredth of a bin."""
        if not spectrum.rate_known:
            return f"{hz:.4g} cycles/sample"
        return hertz(hz, 3 + math.ceil(math.log10(max(abs(hz) / spectrum.bin_width, 10))))

    per = "Hz" if spectrum.rate_known else "(cycle/sample)"
    yield (
        f"Spectrum: {counted(len(spectrum.psd), 'bin')} of {place(spectrum.bin_width)}, "
        f"method {spectrum.method}, window {spectrum.window}"
    )
    yield f"  from {place(spectrum.frequencies[0])} to {place(spectrum.frequencies[-1])}"
    if not spectrum.rate_known:
        yield "  The sample rate is not known, so the axis is in cycles per sample. Give --rate."
    if spectrum.interval.known:
        yield f"  measured {spectrum.interval}"
    if spectrum.scale:
        yield f"  scale: {spectrum.scale}"
    psd = np.nan_to_num(spectrum.psd)
    if not psd.any():
        yield "  It holds no power at all."
        return
    yield f"  total power {in_decibels(psd.sum() * spectrum.bin_width):.1f} {spectrum.unit}"
    peak = place(spectrum.frequencies[psd.argmax()])
    yield f"  peak {in_decibels(psd.max()):.1f} {spectrum.unit}/{per} at {peak}"
    if reference is not None:
        yield f"  NMSE against the full-rate Welch estimate: {spectrum.nmse(reference):.3g}"
    if (hidden := share_of_upper_limits(spectrum)) > MANY_UPPER_LIMITS:
        yield f"  {hidden:.0%} of the bins are lost in their errors, and are only upper limits."
        yield f"  To see further down, {_what_would_help(spectrum)}."


def share_of_upper_limits(spectrum: Spectrum) -> float:
    return float(spectrum.is_upper_limit[np.isfinite(spectrum.psd)].mean())


def _what_would_help(spectrum: Spectrum) -> str:
    if not (spectrum.plan and spectrum.plan.aliases):
        return "keep a larger share, or use a longer record"
    method = "try --method ml, " if spectrum.method != "ml" else ""
    return f"{method}keep more samples (--compression), or keep them in runs (--duty-cycle)"


def warn(warnings: Sequence[str], shown: Sequence[str] = ()) -> list[str]:
    """Print the `warnings` that have not been `shown`, and return them."""
    new = [warning for warning in dict.fromkeys(warnings) if warning not in shown]
    for warning in new:
        click.echo(f"Warning: {warning}", err=True)
    return new
