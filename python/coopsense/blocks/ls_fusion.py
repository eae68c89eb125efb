# SPDX-License-Identifier: GPL-3.0-or-later
"""The LS Fusion block."""

import time

from ..calibration.result import Calibration
from ..core.duty_cycle import AnyPlan
from ..core.report import Refusal
from ..core.spectrum import Spectrum
from ..core.status import Status
from ..core.windows import Window
from ..estimation.methods import DEFAULT_METHOD
from ..files.atomic import FilePath
from ..files.calibration_file import find_calibration
from ..fusion.driver import SECONDS_BETWEEN_STATUSES, CenterSettings, Driver, Update
from ..fusion.settings import FusionSettings
from ..kernel import checked_plan
from .message_block import MessageBlock
from .pdu import Pdu, report_from_pdu, spectrum_to_pdu, status_to_pdu

PDU_BYTES = 2**20  # taken as the size of a spectrum or a status, to bound a subscriber's queue
MOST_WAITING = 100  # more reports than this in the queue go before the next solve


class ls_fusion(MessageBlock):
    """Reports in on "reports"; spectra out on "spectra", and its state on "status".

    It sends a spectrum once every lag is covered, and then whenever there is something new.
    If silent groups leave it without one, it sends the last again, marked as stale.

    Args:
        method, window: As for `estimate`.
        bins: At most the sensors' own. None follows what most sensors send.
        averaging: Seconds of recent signal to average, or 0 for all of it.
        equalize: Scale each sensor to the mean power of them all. Sensors that an aggregator
            has merged are scaled together, group by group.
        sample_rate, center_freq: In Hz. If given, other reports are refused. Otherwise the
            spectrum follows the tuning that most live sensors are on.
        interval: The least seconds between spectra.
        stale_after: Seconds of silence after which a sensor counts as gone.
        combine: "mean" adds up all the sensors. "robust" weighs each by its own noise floor,
            and leaves out the faulty.
        by_sensor: Put each sensor's own spectrum into the spectra too.
        calibration: A `Calibration` or its file: undo each lane's gain, skew and offset.
        panorama: Join the tunings of sensors that sweep into one wide spectrum.
    """

    block_name = "ls_fusion"
    sends_status = True

    def __init__(
        self,
        plan: AnyPlan,
        method: str = DEFAULT_METHOD,
        bins: int | None = None,
        window: Window = "hann",
        *,
        averaging: float = 0.0,
        equalize: bool = False,
        sample_rate: float | None = None,
        center_freq: float | None = None,
        interval: float = 0.05,
        stale_after: float = 10.0,
        combine: str = "mean",
        by_sensor: bool = False,
        calibration: Calibration | FilePath | None = None,
        panorama: bool = False,
    ) -> None:
        super().__init__(self.block_name, ["spectra", "status"], interval)
        fusion = FusionSettings(
            averaging,
            bool(equalize),
            stale_after,
            combine,
            bool(by_sensor),
            find_calibration(calibration),
            slices=True,
        )
        tuning = sample_rate, center_freq
        settings = CenterSettings(
            checked_plan(plan), method, bins, window, *tuning, fusion, panorama
        )
        self._driver = Driver(settings, self.log)
        self.intake, self.failures = self._driver.intake, self._driver.failures
        self.share_of = self._driver.share_of  # for a Report Receiver before it
        self._notices_due = 0.0
        self.add_input("reports", self._on_report)

    def spectrum(self) -> Spectrum | None:
        """The estimate as of now, or None while some lag is not covered."""
        return self._driver.spectrum_now()

    def status(self) -> Status:
        """The sensors heard, the groups awaited, the reports refused, and any failure."""
        self._hear_notices()
        return self._driver.status_now()

    def set_plan(self, plan: AnyPlan) -> None:
        """Start afresh with another plan. The sensors need it too."""
        self._driver.change(plan=checked_plan(plan))

    def set_bins(self, bins: int | None) -> None:
        """Start afresh with other bins."""
        self._driver.change(bins=bins)

    def set_method(self, method: str) -> None:
        self._driver.change(method=method)

    def set_window(self, window: Window) -> None:
        self._driver.change(window=window)

    def set_averaging(self, averaging: float) -> None:
        self._driver.change(averaging=averaging)

    def set_equalize(self, equalize: bool) -> None:
        self._driver.change(equalize=bool(equalize))

    def set_combine(self, combine: str) -> None:
        self._driver.change(combine=combine)

    def set_by_sensor(self, by_sensor: bool) -> None:
        self._driver.change(by_sensor=bool(by_sensor))

    def set_calibration(self, calibration: Calibration | FilePath | None) -> None:
        """It applies to the whole average, from the next spectrum on."""
        self._driver.change(calibration=find_calibration(calibration))

    def set_sample_rate(self, sample_rate: float | None) -> None:
        self._driver.change(sample_rate=sample_rate)

    def set_center_freq(self, center_freq: float | None) -> None:
        self._driver.change(center_freq=center_freq)

    def reset(self) -> None:
        """Start the average afresh."""
        self._driver.reset()

    def start(self) -> bool:
        self._driver.begin()
        started = super().start()
        for block in self.subscribers("spectra"):
            if feed := vars(block).get("feed"):  # a Spectrum Sink, whose window has controls
                feed.control = self._driver
        return started

    def tick(self) -> None:
        if (now := time.monotonic()) >= self._notices_due:
            self._notices_due = now + SECONDS_BETWEEN_STATUSES
            self._hear_notices()
        self._driver.behind = self.queued() > MOST_WAITING
        self._publish(self._driver.update(not self.congested("spectra", PDU_BYTES)))

    def finish(self) -> None:
        self._driver.input_ended = self.input_ended
        self._hear_notices()
        self._publish(self._driver.finish(), closing=True)

    def _on_report(self, pdu: Pdu) -> None:
        try:
            self._driver.add(report_from_pdu(pdu))
        except Refusal as refusal:
            self._driver.intake.refuse(refusal)

    def _hear_notices(self) -> None:
        for origin, notice in self.notices_before().items():
            self._driver.intake.hear(origin, notice)

    def _publish(self, update: Update, closing: bool = False) -> None:
        if update.status and (closing or not self.congested("status", PDU_BYTES)):
            self.publish("status", status_to_pdu(update.status))
        for spectrum in update.spectra:
            self.publish("spectra", spectrum_to_pdu(spectrum))
