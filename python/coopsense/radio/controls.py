# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's controls: each value is checked against the device, set, and read back.

Drivers do not check. Told 2.44 GHz, an RTL-SDR tunes to 1.467 GHz and says that it has obeyed.
"""

import math
import time
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from ..core.errors import InputError, Warn
from ..core.limits import finite_number
from ..core.text import hertz
from .drivers import TUNER_GAINS, Arguments, driver_of
from .finding import open_radio, radio_name, soapy
from .settings import AUTOMATIC, RadioError, RadioSettings

# Of the range, for a radio whose driver would start with AGC. An RTL-SDR gets 29.7 dB.
DEFAULT_GAIN_SHARE = 0.6
# Some drivers list the ppm among the frequency's components, and would tune it with the rest.
_PPM = "CORR"
_MOST_RANGES_LISTED = 6
_SAME_RATE = 1e-6  # a rate that is divided down from a clock is seldom exact


class Controls:
    """An open device, set up as `settings` ask. It is not tuned yet.

    Attributes:
        sample_rate, bandwidth: What the radio really uses. The bandwidth is 0 if it does not say.
        gain: Likewise, in dB. None under AGC.
        formats: SoapySDR's names for the samples that it can give.
        changed_at: When the frequency or the gain was last set, by `time.monotonic`.
    """

    def __init__(self, arguments: Arguments, settings: RadioSettings, warn: Warn) -> None:
        self.name = radio_name(arguments)
        self.driver = driver_of(arguments)
        self.device = open_radio(arguments)
        # Left to itself, the device would try to close after Python has unloaded its module.
        weakref.finalize(self, self.device.close)
        self._channel = soapy().SOAPY_SDR_RX, 0
        self._warn, self._ppm, self._converter = warn, settings.ppm, settings.converter
        with self.driver_errors():
            for setting in self.device.getSettingInfo():  # such as biastee=true
                if setting.key in arguments:
                    self.device.writeSetting(setting.key, arguments[setting.key])
            self._set_antenna(settings.antenna)
            self._crystal = self._set_ppm(settings.ppm)
            self.sample_rate = self._set_rate(settings.sample_rate or self.driver.sample_rate)
            self.bandwidth = self._set_bandwidth(settings.bandwidth)
            self._frequencies = self._ranges("Frequency")
            self.formats = self._ask("getStreamFormats")
            self._components = self._ask("listFrequencies")
        bypass, highest = self.driver.direct_sampling
        if bypass and arguments.get(bypass, "0") != "0":
            self._frequencies = [(0.0, highest)]
        self.set_gain(settings.gain)

    def __str__(self) -> str:
        facts = ["AGC" if self.gain is None else f"gain {self.gain:g} dB"]
        if self.bandwidth:
            facts.append(f"filter {hertz(self.bandwidth)}")
        if self._ppm:
            facts.append(f"{self._ppm:g} ppm")
        if self._converter:
            facts.append(f"converter {hertz(self._converter)}")
        return ", ".join(facts)

    def check_frequency(self, frequency: float) -> None:
        bypass, highest = self.driver.direct_sampling
        hint = ""
        if 0 < finite_number(frequency, "the frequency") < 1e4:
            hint = ". For megahertz, write 433.9M"
        elif 0 < frequency + self._converter < highest:
            hint = f". For direct sampling, add {bypass}=2 to the device"
        shift = self._converter
        ranges = [(max(low - shift, 0), high - shift) for low, high in self._frequencies]
        self._check(frequency, ranges, "tunes", hint)

    def set_frequency(self, frequency: float) -> float:
        """Returns the frequency that the radio is then on. Both are at the antenna."""
        self.check_frequency(frequency)
        with self.driver_errors():
            wanted = round((frequency + self._converter) / self._crystal)
            try:
                self._ask("setFrequency", wanted, {_PPM: "IGNORE"})
            finally:  # one that fails may have gone half way
                self.changed_at = time.monotonic()
            if _PPM in self._components:  # which some drivers add to the whole, and some do not
                parts = (part for part in self._components if part != _PPM)
                tuned = sum(self._ask("getFrequency", part) for part in parts)
            else:
                tuned = self._ask("getFrequency")
        tuned = tuned * self._crystal - self._converter
        return float(frequency) if abs(tuned - frequency) <= 1 else tuned

    def set_gain(self, gain: float | str | None) -> None:
        with self.driver_errors():
            if gain == AUTOMATIC:
                self._set_agc()
            self.gain = None if gain == AUTOMATIC else self._set_fixed_gain(gain)
        self.changed_at = time.monotonic()

    @contextmanager
    def driver_errors(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            raise RadioError(f"the radio {self.name} failed: {error}") from None

    def _ask(self, call: str, *arguments: Any) -> Any:
        return getattr(self.device, call)(*self._channel, *arguments)

    def _ranges(self, quantity: str) -> list[tuple[float, float]]:
        return [(span.minimum(), span.maximum()) for span in self._ask(f"get{quantity}Range")]

    def _check(
        self, value: float, ranges: list[tuple[float, float]], verb: str, hint: str = ""
    ) -> None:
        if _holds(ranges, value):
            return
        nearest = sorted(ranges, key=lambda span: abs(span[0] - value))[:_MOST_RANGES_LISTED]
        spans = [
            f"at {hertz(low)}" if low == high else f"from {hertz(low, 4)} to {hertz(high, 4)}"
            for low, high in sorted(nearest)
        ]
        spans += ["others"] * (len(ranges) > len(nearest))
        raise InputError(
            f"the radio {self.name} {verb} {' or '.join(spans)}, not at {hertz(value)}{hint}"
        )

    def _set_antenna(self, antenna: str | None) -> None:
        if antenna is None:
            return
        if antenna not in (ports := self._ask("listAntennas")):
            raise InputError(
                f"the radio {self.name} has no antenna {antenna!r:.40}, only {', '.join(ports)}"
            )
        self._ask("setAntenna", antenna)

    def _set_rate(self, rate: float | None) -> float:
        if rate is None:
            raise InputError(f"give a sample rate for the radio {self.name}")
        listed = self._ranges("SampleRate")
        # Some drivers read back any rate, and a B200 lists only those of its present clock, which
        # it changes to suit. So a rate that is not listed must be both read back and then listed.
        if not _holds(listed, rate):
            with suppress(RuntimeError):
                self._ask("setSampleRate", rate)
                taken = self._ask("getSampleRate")
                is_listed = _holds(self._ranges("SampleRate"), taken)
                if is_listed and math.isclose(taken, rate, rel_tol=_SAME_RATE):
                    return taken
        self._check(rate, listed, "samples")
        self._ask("setSampleRate", rate)
        return self._ask("getSampleRate")

    def _set_bandwidth(self, bandwidth: float | None) -> float:
        if bandwidth is not None:
            if not (ranges := self._ranges("Bandwidth")):
                raise InputError(f"the radio {self.name} has no filter to set")
            self._check(bandwidth, ranges, "filters")
            self._ask("setBandwidth", bandwidth)
        return max(0.0, self._ask("getBandwidth"))  # a LimeSDR says -1 until it is set

    def _set_ppm(self, ppm: float) -> float:
        """Returns the error that the driver leaves, as a factor, for the tuning to undo."""
        if ppm and self._ask("hasFrequencyCorrection"):
            self._ask("setFrequencyCorrection", ppm)
            ppm -= self._ask("getFrequencyCorrection")
        return 1 + ppm * 1e-6

    def _set_agc(self) -> None:
        if not self._ask("hasGainMode"):
            raise InputError(f"the radio {self.name} has no AGC: give a gain in dB")
        if self.driver.least_gains:  # AGC leaves some stages alone
            self._set_fixed_gain(None)
        self._ask("setGainMode", True)
        self._warn("AGC is on: levels cannot be compared between sensors or over time")

    def _set_fixed_gain(self, gain: Any) -> float:
        has_agc, span = self._ask("hasGainMode"), self._ask("getGainRange")
        low, high = span.minimum(), span.maximum()
        if gain is None:
            gain = low + DEFAULT_GAIN_SHARE * (high - low) if has_agc else self._ask("getGain")
        elif not low <= finite_number(gain, "the gain") <= high:
            raise InputError(
                f"the radio {self.name} has gains from {low:g} to {high:g} dB, not {gain:g}"
            )
        if has_agc:
            self._ask("setGainMode", False)
        if gains := TUNER_GAINS.get(self.device.getHardwareKey()):
            gain = min(gains, key=lambda step: abs(step - gain))
        if self.driver.reduction in self._ask("listGains"):
            self._ask("setGain", float(low + high - gain))
            return low + high - self._ask("getGain")
        self._ask("setGain", float(gain))
        self._round_stages(self.driver.gain_steps)
        self._share_stages(gain, self.driver.least_gains)
        return self._ask("getGain")

    def _share_stages(self, gain: float, least_gains: Mapping[str, int]) -> None:
        """SoapySDR would fill the first stage before it gave any to the next."""
        for done, (stage, least) in enumerate(least_gains.items()):
            share = max(round(gain / (len(least_gains) - done)), least)
            self._ask("setGain", stage, float(share))
            gain -= share

    def _round_stages(self, steps: Mapping[str, int]) -> None:
        """The hardware would round each stage down. Let the finer ones make up for that."""
        most = {stage: self._ask("getGainRange", stage).maximum() for stage in steps}
        left = sum(self._ask("getGain", stage) for stage in steps)
        for stage, step in steps.items():
            own_most = most.pop(stage)
            wanted = self._ask("getGain", stage) if most else left
            count = max(wanted // step, round((left - sum(most.values())) / step))
            self._ask("setGain", stage, min(count * step, own_most))
            left -= self._ask("getGain", stage)


def _holds(ranges: list[tuple[float, float]], value: float) -> bool:
    """A driver that lists nothing allows anything."""
    return not ranges or any(low - 0.5 <= value <= high + 0.5 for low, high in ranges)
