# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a radio and of a sweep, which `sensor` and `sweep` share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from ..core.errors import InputError
from ..core.units import parse_hertz, parse_number
from ..radio.settings import AUTOMATIC, RadioSettings
from . import options
from .network_options import PERIOD, refuse_given

if TYPE_CHECKING:
    from ..core.duty_cycle import AnyPlan
    from ..radio.sweeper import SweepSettings


def _parse_band(text: str, name: str) -> tuple[float, float]:
    if text.count(":") != 1:
        hint = ". --bins and --rate set the resolution" if ":" in text else ""
        raise InputError(f"{name} must be two frequencies like 88M:108M, not {text!r:.40}{hint}")
    low, high = (parse_hertz(edge, name) for edge in text.split(":"))
    return low, high


BAND = options.Parsed("low:high", _parse_band)
_GAIN = options.Parsed(
    "db", lambda text, name: AUTOMATIC if text.lower() == AUTOMATIC else parse_number(text, name)
)
_RADIO_OPTIONS = [
    click.option(
        "--gain",
        type=_GAIN,
        metavar="DB|auto",
        help="The radio's gain, or auto for its AGC.  [default: fixed, 29.7 on an RTL-SDR]",
    ),
    click.option(
        "--ppm",
        type=options.NUMBER,
        metavar="PPM",
        help="By how much the radio's crystal is fast, as for rtl_sdr.  [default: 0]",
    ),
    click.option(
        "--bandwidth",
        type=options.RATE,
        help="That of the radio's analogue filter.  [default: to suit the rate]",
    ),
    click.option(
        "--converter",
        type=options.Parsed("hz", parse_hertz),
        help="The Hz that an up-converter adds, as 125M, or an LNB, as -9750M.  [default: 0]",
    ),
    click.option("--antenna", metavar="NAME", help="The radio's antenna."),
    click.option(
        "--settle",
        type=options.SECONDS,
        help="Signal to drop after a retune.  [default: 5ms for RTL-SDR and HackRF, else 50ms]",
    ),
]


@dataclass(frozen=True)
class RadioFlags:
    gain: float | str | None
    ppm: float | None
    bandwidth: float | None
    antenna: str | None
    settle: float | None
    converter: float | None

    def refuse(self) -> None:
        refuse_given("is for --device", **vars(self))

    def settings(self, device: str, sample_rate: float | None) -> RadioSettings:
        given = {name: value for name, value in vars(self).items() if value is not None}
        return RadioSettings(device, sample_rate, **given)


@dataclass(frozen=True)
class SweepFlags:
    listen: float | None
    usable: float | None
    baseline: str | None

    def refuse(self) -> None:
        refuse_given("is for --sweep", **vars(self))

    def settings(self, band: tuple[float, float], plan: "AnyPlan", bins: int) -> "SweepSettings":
        from ..files.spectrum_file import load_spectrum
        from ..radio.sweeper import SweepSettings

        baseline = None if self.baseline is None else load_spectrum(self.baseline)
        return SweepSettings(*band, plan, bins, self.listen, self.usable, baseline)


radio_options = options.gathered("radio", RadioFlags, *_RADIO_OPTIONS)
sweep_options = options.gathered(
    "sweep",
    SweepFlags,
    click.option(
        "--listen",
        type=PERIOD,
        help="Seconds at each tuning of a sweep.  [default: 0.1, and down to 0.01 in a wide one]",
    ),
    click.option(
        "--usable",
        type=options.NUMBER,
        metavar="SHARE",
        help="The share of each tuning's span that a sweep keeps.  [default: up to 0.75]",
    ),
    click.option(
        "--baseline",
        metavar="FILE",
        help="A sweep with no antenna, from -o. The receiver's roll-off is divided out.",
    ),
)
