# SPDX-License-Identifier: GPL-3.0-or-later
"""`--fixes` and `--map`, for any command that detects bands with several sensors."""

from collections.abc import Sequence
from dataclasses import dataclass

import click

from ..core.errors import InputError
from ..core.interval import utc
from ..core.spectrum import Spectrum
from ..core.text import hertz
from ..detection.detector import Occupancy
from .options import RATE, check_results

NO_MAP = "There is no map, since no sensor has given its position"

exponent_option = click.option(
    "--exponent",
    type=RATE,
    metavar="N",
    help="That of the path loss, if known.  [default: about 3]",
)
PLACE_OPTIONS = [
    click.option(
        "--fixes", metavar="FILE", help="Place each band's transmitter: .csv or .geojson."
    ),
    click.option("--map", metavar="FILE", help="Draw those places, as .png, .svg or .pdf."),
    exponent_option,
]


def asked_for(fixes: str | None, picture: str | None, exponent: float | None) -> "Places | None":
    return Places(fixes, picture, exponent) if fixes or picture or exponent else None


@dataclass(frozen=True)
class Places:
    fixes: str | None
    map: str | None
    exponent: float | None

    def check(self, inputs: Sequence[str]) -> None:
        if "-" in (self.fixes, self.map):
            raise InputError("--fixes and --map need the name of a file")
        check_results(inputs, [self.fixes], self.map)

    def save(self, spectrum: Spectrum, occupancy: Occupancy) -> str:
        """Write the files, and return what to tell of it."""
        from ..files.location_files import save_fixes
        from ..location.bands import locate_bands

        fixes, lines = locate_bands(spectrum, occupancy, exponent=self.exponent), []
        when = {"time": utc(spectrum.interval.end)} if spectrum.interval.known else {}
        for band, fix in fixes.items():
            place = f"{fix.latitude:.6f},{fix.longitude:.6f}, within {fix.radius_m:,.0f} m (90%)"
            place = "; ".join(filter(None, [place, fix.caveat]))
            lines.append(f"Place of {hertz((band.low + band.high) / 2, 6)}: {fix.reason or place}")
        if self.fixes:
            rows = [(when | {"low_hz": b.low, "high_hz": b.high}, fix) for b, fix in fixes.items()]
            save_fixes(rows, self.fixes)
            lines.append(f"Wrote {click.format_filename(self.fixes)}")
        if self.map:
            from ..views.plots.map import bands_map
            from ..views.plots.spectrum import save_figure

            if figure := bands_map(spectrum, fixes):
                save_figure(figure, self.map)
            lines.append(f"Wrote {click.format_filename(self.map)}" if figure else NO_MAP)
        return "\n".join(lines)
