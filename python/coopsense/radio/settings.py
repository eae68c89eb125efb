# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user asks of a radio."""

from dataclasses import dataclass

from ..core.errors import InputError
from ..core.limits import finite_number, positive_number

AUTOMATIC = "auto"
MAX_PPM = 1000
MAX_SETTLE_SECONDS = 10


class RadioError(OSError):
    """A radio that is absent, busy or lost. Trying again later may help."""


@dataclass(frozen=True)
class RadioSettings:
    """Settings that make sense for some radio. `Radio` checks them against the one it opens.

    Attributes:
        device: SoapySDR's device arguments. `index=1` picks the second radio that they match,
            and `ppm=35` or `converter=125M` replaces that field, for one radio among several.
        sample_rate: In Hz. None takes the usual rate of a radio that has one.
        gain: In dB, or "auto" for the radio's AGC. None is a fixed, moderate gain.
        ppm: By how many parts in a million the radio's crystal is fast, as for rtl_sdr.
        bandwidth: That of the analogue filter, in Hz. None leaves it to the driver.
        antenna: The port's name. None leaves it to the driver.
        settle: Seconds of signal to drop after a retune, besides all that was queued before it.
            None takes the driver's usual time.
        converter: The Hz that a converter before the radio adds: 125e6, or -9750e6 for an LNB.
    """

    device: str
    sample_rate: float | None = None
    gain: float | str | None = None
    ppm: float = 0.0
    bandwidth: float | None = None
    antenna: str | None = None
    settle: float | None = None
    converter: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.device, str) or not self.device.isprintable():
            raise InputError(f"the device must be text like driver=rtlsdr, not {self.device!r:.40}")
        if self.sample_rate is not None:
            positive_number(self.sample_rate, "the sample rate")
        if self.gain not in (None, AUTOMATIC):
            finite_number(self.gain, "the gain, unless it is 'auto',")
        if abs(finite_number(self.ppm, "ppm")) > MAX_PPM:
            raise InputError(f"ppm must be from -{MAX_PPM} to {MAX_PPM}, not {self.ppm:g}")
        finite_number(self.converter, "the converter's offset")
        if self.bandwidth is not None:
            positive_number(self.bandwidth, "the bandwidth")
        if finite_number(self.settle or 0, "the settling time", 0) > MAX_SETTLE_SECONDS:
            raise InputError(
                f"the settling time must be at most {MAX_SETTLE_SECONDS} s, not {self.settle:g}: "
                "write milliseconds as 5ms"
            )
