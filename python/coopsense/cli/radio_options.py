# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a radio and of a sweep, which `sensor` and `sweep` share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..core.errors import InputError
from ..core.place import checked_scale
from ..core.units import parse_hertz, parse_number
from ..radio.settings import AUTOMATIC, RadioSettings
from . import options
from .network_options import PERIOD, refuse_given
from .options import option

if TYPE_CHECKING:
    from ..core.duty_cycle import AnyPlan
    from ..core.spectrum import Spectrum
    from ..radio.sweeper import SweepSettings


Ranges = tuple[tuple[float, float], ...]


def _parse_ranges(text: str, name: str) -> Ranges:
    """In any order. Those that overlap or touch become one."""
    ranges: list[tuple[float, float]] = []
    pairs = [[parse_hertz(edge, name) for edge in each.split(":")] for each in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        hint = ". --bins and --rate set the resolution" if len(pairs[0]) > 2 else ""
        raise InputError(f"{name} must be like 88M:108M or 1G:2G,5G:6G, not {text!r:.40}{hint}")
    for low, high in sorted(pairs):
        if ranges and low <= ranges[-1][1] and low < high:
            low, high = ranges[-1][0], max(ranges.pop()[1], high)
        ranges.append((low, high))
    return tuple(ranges)


BAND = options.Parsed("low:high", _parse_ranges)
SCALE = options.Parsed("dbm", checked_scale)
SCALE_HELP = "The dBm at full scale, for the gain in use: a number, or a table like 100M:-12,1G:-9."
scale_option = option("--scale", type=SCALE, help=SCALE_HELP)
_GAIN = options.Parsed(
    "db", lambda text, name: AUTOMATIC if text.lower() == AUTOMATIC else parse_number(text, name)
)


@dataclass(frozen=True)
class RadioFlags:
    gain: float | str | None = option(
        "--gain",
        type=_GAIN,
        metavar="DB|auto",
        help="The radio's gain, or auto for its AGC.  [default: fixed, 29.7 on an RTL-SDR]",
    )
    ppm: float | None = option(
        "--ppm",
        type=options.NUMBER,
        metavar="PPM",
        help="By how much the radio's crystal is fast, as for rtl_sdr.  [default: 0]",
    )
    bandwidth: float | None = option(
        "--bandwidth",
        type=options.RATE,
        help="That of the radio's analogue filter.  [default: to suit the rate]",
    )
    converter: float | None = option(
        "--converter",
        type=options.Parsed("hz", parse_hertz),
        help="The Hz that an up-converter adds, as 125M, or an LNB, as -9750M.  [default: 0]",
    )
    antenna: str | None = option("--antenna", metavar="NAME", help="The radio's antenna.")
    settle: float | None = option(
        "--settle",
        type=options.SECONDS,
        help="Signal to drop after a retune.  [default: 5ms for RTL-SDR and HackRF, else 50ms]",
    )

    def refuse(self) -> None:
        refuse_given("is for --device", **vars(self))

    def settings(self, device: str, sample_rate: float | None) -> RadioSettings:
        given = {name: value for name, value in vars(self).items() if value is not None}
        return RadioSettings(device, sample_rate, **given)


@dataclass(frozen=True)
class SweepFlags:
    listen: float | None = option(
        "--listen",
        type=PERIOD,
        help="Seconds at each tuning of a sweep.  [default: 0.1, and down to 0.01 in a wide one]",
    )
    usable: float | None = option(
        "--usable",
        type=options.NUMBER,
        metavar="SHARE",
        help="The share of each tuning's span that a sweep keeps.  [default: up to 0.75]",
    )

    def settings(
        self, band: Ranges, plan: "AnyPlan", bins: int, baseline: "Spectrum | None"
    ) -> "SweepSettings":
        from ..radio.sweeper import SweepSettings

        return SweepSettings(band, plan, bins, self.listen, self.usable, baseline)


radio_options = options.gathered("radio", RadioFlags)
sweep_options = options.gathered("sweep", SweepFlags)
