# SPDX-License-Identifier: GPL-3.0-or-later
"""What SoapySDR's drivers do not tell about themselves. A driver needs no row to work."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

Arguments = dict[str, str]


@dataclass(frozen=True)
class Driver:
    """
    Attributes:
        package: Its Debian package.
        sample_rate: A rate that the radio keeps up without losing samples.
        settle: Seconds from the end of a retune to good samples.
        short_buffers: Stream arguments with which a sweep does not wait for long buffers to fill.
        sample_type: The radio's own format, which SoapySDR's Python module cannot ask for.
        spare_bits: By how many bits its integers fall short of filling that format.
        reports_gaps: A read says so when samples have been lost.
        false_stamps: Its time stamps do not count samples.
        ring: Its number of buffers, if a busy machine can make it hand out an old one again.
        gain_steps: For each stage that the hardware sets in steps, their size in dB. Coarse first.
        least_gains: Stages that should share the gain evenly, each with the least that it needs.
        reduction: A stage whose presence shows that a higher value means less gain.
        direct_sampling: The setting that bypasses the tuner, and the highest frequency then.
    """

    package: str = ""
    sample_rate: float | None = None
    settle: float = 0.05
    short_buffers: Mapping[str, str] = field(default_factory=dict)
    sample_type: str = "cf32"
    spare_bits: int = 0
    reports_gaps: bool = False
    false_stamps: bool = False
    ring: int = 0
    gain_steps: Mapping[str, int] = field(default_factory=dict)
    least_gains: Mapping[str, int] = field(default_factory=dict)
    reduction: str = ""
    direct_sampling: tuple[str, float] = ("", 0.0)


DRIVERS = {
    "rtlsdr": Driver(
        "soapysdr-module-rtlsdr",
        sample_rate=2.4e6,
        settle=0.005,  # as rtl_power waits
        # Each buffer holds 2,048 samples, and all of them a second's.
        short_buffers={"bufflen": "4096", "buffers": "1024", "asyncBuffs": "128"},
        sample_type="cu8",
        reports_gaps=True,
        false_stamps=True,  # they count bytes
        direct_sampling=("direct_samp", 28.8e6),
    ),
    "hackrf": Driver(
        "soapysdr-module-hackrf",
        sample_rate=10e6,
        settle=0.005,
        sample_type="cs8",
        reports_gaps=True,
        ring=15,
        gain_steps={"LNA": 8, "VGA": 2},
    ),
    "airspy": Driver(
        "soapysdr-module-airspy",
        sample_type="cs16",
        reports_gaps=True,
        least_gains={"VGA": 4, "LNA": 0, "MIX": 0},  # libairspy's tables have no VGA below 4
    ),
    "bladerf": Driver(
        "soapysdr-module-bladerf", sample_type="cs16", spare_bits=4, reports_gaps=True
    ),
    "lime": Driver("soapysdr-module-lms7", sample_type="cs16"),
    "miri": Driver("soapysdr-module-mirisdr"),
    "plutosdr": Driver(sample_type="cs16", spare_bits=4),
    "remote": Driver("soapysdr-module-remote"),
    "sdrplay": Driver(sample_type="cs16", reports_gaps=True, reduction="IFGR"),
    "uhd": Driver("soapysdr-module-uhd", sample_type="cs16", reports_gaps=True),
}


def driver_of(arguments: Arguments) -> Driver:
    """The row of the driver that has the hardware, which may be on another machine."""
    row = DRIVERS.get(arguments.get("remote:driver", arguments.get("driver", "")), Driver())
    # SoapyRemote does not tell its reader of a lost datagram.
    return replace(row, reports_gaps=False) if "remote" in arguments else row


# The only gains that a tuner has, by SoapySDR's hardware key. Asked for another, librtlsdr takes
# the next one up, and SoapySDR reads back what was asked.
_RAFAEL_GAINS = (
    *(0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4),
    *(28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6),
)
TUNER_GAINS = {"R820T": _RAFAEL_GAINS, "R828D": _RAFAEL_GAINS}
