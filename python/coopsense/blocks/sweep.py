# SPDX-License-Identifier: GPL-3.0-or-later
"""The Sweep block."""

from collections.abc import Sequence

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError
from ..core.spectrum import Spectrum
from ..fusion.driver import CenterSettings, Driver, Update
from ..fusion.settings import FusionSettings
from ..radio.settings import RadioSettings
from ..radio.sweep_team import SweepTeam
from ..radio.sweeper import SweepSettings
from .message_block import MessageBlock
from .pdu import spectrum_to_pdu, status_to_pdu

SECONDS_BETWEEN_SPECTRA = 0.1
PDU_BYTES = 2**22  # taken as the size of a panorama, to bound a subscriber's queue


class sweep(MessageBlock):
    """Sweeps a band with one radio or several. Panoramas out on "spectra", its state on "status".

    Args:
        device: SoapySDR's arguments, such as "driver=rtlsdr,ppm=35". Radios that share out the
            tunings are separated by semicolons.
        low, high: The band, in Hz. `more_ranges` holds further such pairs.
        sample_rate, gain, converter: As for `radio_source`. None takes the radio's usual rate.
        bins: For each tuning, so that a bin is the sample rate over this.
        listen: Seconds at each tuning. None gives 0.1, or down to 0.01 in a wide sweep.
        averaging: Average the visits of so many seconds, or 0 for all. The latest always counts.
        plan: A duty cycle, or a plan whose sensors cover all lags alone. None keeps every sample.
    """

    sends_status = True

    def __init__(
        self,
        device: str,
        low: float,
        high: float,
        *,
        sample_rate: float | None = None,
        gain: float | str | None = None,
        bins: int = 256,
        listen: float | None = None,
        averaging: float = 1.0,
        plan: AnyPlan | None = None,
        converter: float = 0.0,
        more_ranges: Sequence[tuple[float, float]] = (),
    ) -> None:
        super().__init__("sweep", ["spectra", "status"], SECONDS_BETWEEN_SPECTRA)
        if not isinstance(device, str):
            raise InputError(f"the device must be text like driver=rtlsdr, not {device!r:.40}")
        ranges = sorted([(low, high), *((a, b) for a, b in more_ranges)])
        settings = SweepSettings(ranges, DutyCycle(1) if plan is None else plan, bins, listen)
        fusion = FusionSettings(averaging, slices=True)
        center = CenterSettings(settings.plan, bins=bins, fusion=fusion, panorama=True)
        self._driver = Driver(center, self.log)
        self.failures = self._driver.failures
        devices = [each for each in device.split(";") if each.strip()] or [""]
        radios = [RadioSettings(each, sample_rate, gain, converter=converter) for each in devices]
        self._team = SweepTeam(radios, settings, self.log.warn)
        for line in self._team.describe():
            self.log.info(line)

    def spectrum(self) -> Spectrum | None:
        """The panorama as of now, or None before the first tuning has been measured."""
        return self._driver.spectrum_now()

    def set_averaging(self, averaging: float) -> None:
        self._driver.change(averaging=averaging)

    def start(self) -> bool:
        self._driver.begin()
        started = super().start()
        for block in self.subscribers("spectra"):
            if feed := vars(block).get("feed"):  # a Spectrum Sink, whose window has controls
                feed.control = self._driver
        self._team.start(self._driver.add)
        return started

    def tick(self) -> None:
        with self.failures.guard("sweeping"):
            if self._team.error:
                raise self._team.error.with_traceback(None)
        self._publish(self._driver.update(not self.congested("spectra", PDU_BYTES)))

    def finish(self) -> None:
        self._team.stop()
        self._publish(self._driver.finish())

    def _publish(self, update: Update) -> None:
        if update.status and not self.congested("status", PDU_BYTES):
            self.publish("status", status_to_pdu(update.status))
        for spectrum in update.spectra:
            self.publish("spectra", spectrum_to_pdu(spectrum))
