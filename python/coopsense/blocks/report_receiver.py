# SPDX-License-Identifier: GPL-3.0-or-later
"""The Report Receiver block."""

import time

from ..core.duty_cycle import AnyPlan
from ..core.report import Report
from ..files.atomic import FilePath
from ..fusion.admission import Admission
from ..fusion.intake import Intake, Notice, combined
from ..kernel import checked_plan
from ..network.address import DEFAULT_URL, parse_address
from ..network.receiver import Receiver
from ..network.registry import Registry
from ..network.report_log import ReportRecorder
from .message_block import MessageBlock
from .pdu import report_to_pdu

SECONDS_TO_POLL = 0.05
SECONDS_BETWEEN_CHECKS = 0.5


class report_receiver(MessageBlock):
    """Takes reports from other machines, and puts the sound ones out on its port "reports".

    While the next block is behind it stops reading, and the senders hold their reports.
    Sensors can join it if it feeds a Fusion Center, whose settings they are then given.

    Args:
        url: tcp://HOST:PORT to listen on, where a host of * is every interface and a port of 0
            any free one. Or a broker's mqtt:// or mqtts:// URL.
        bins: Refuse reports for fewer bins, and make room for this many.
        password_file, ca_file: As for `report_sender`.
        record_path: A file to add each report to, or a folder for a file a day,
            for `coopsense fuse --replay`.

    Attributes:
        url: With the port that is in use.
        error: The `OSError` after which it has stopped receiving, or None.

    >>> from gnuradio.coopsense import Plan
    >>> report_receiver(Plan(7, [[0, 1, 3]]), "tcp://127.0.0.1:0").refused()
    {}
    """

    def __init__(
        self,
        plan: AnyPlan,
        url: str = DEFAULT_URL,
        bins: int | None = None,
        *,
        password_file: FilePath = "",
        ca_file: FilePath = "",
        record_path: FilePath = "",
    ) -> None:
        super().__init__("report_receiver", ["reports"], 0.001)  # the waiting is done on the link
        self.error: OSError | None = None
        admission = Admission(checked_plan(plan), bins, warn=self.log.warn)
        self._intake = self.intake = Intake(admission, self.log)
        self._check_due = 0.0
        self._reopen = False
        self._address = parse_address(url, password_file, ca_file)
        self._record_path = record_path
        self._recorder: ReportRecorder | None = None
        self._report_bytes = 0
        self._receiver: Receiver | None = None
        self._open()  # now, so that a port in use is an error for whoever made the block
        self.url = str(self._address)

    def refused(self) -> dict[str, int]:
        """The messages not passed on so far, by cause."""
        return self._intake.notice().refused

    def set_plan(self, plan: AnyPlan) -> None:
        self._change(checked_plan(plan), self._intake.admission.bins)

    def set_bins(self, bins: int | None) -> None:
        self._change(self._intake.admission.plan, bins or None)

    def notice(self) -> Notice:
        stopped = (f"{self.alias()} is no longer receiving: {self.error}",) if self.error else ()
        return combined([Notice(problems=stopped), super().notice()])

    def start(self) -> bool:
        self._open_or_fail()
        return super().start()

    def tick(self) -> None:
        if self._reopen:  # with the limit on size that the new settings need
            self._reopen = False
            self.finish()
            self._open_or_fail()
        if (now := time.monotonic()) >= self._check_due:
            self._check_due = now + SECONDS_BETWEEN_CHECKS
            self._listen_to_subscribers()
        if self._receiver and not self.congested("reports", self._report_bytes):
            try:
                self._receiver.poll(SECONDS_TO_POLL)
            except OSError as error:
                self._fail(error)

    def finish(self) -> None:
        if self._receiver:
            self._receiver.close()
        if self._recorder:
            self._recorder.close()
        self._receiver = self._recorder = None

    def _listen_to_subscribers(self) -> None:
        """The senders are told what only the blocks after this one know."""
        self._intake.clashes_above = self.clashes_after()
        for block in self.subscribers("reports"):
            if self._receiver and block.intake and (share_of := vars(block).get("share_of")):
                self._receiver.share_of = share_of
                self._receiver.registry = self._receiver.registry or Registry(block.intake)
            if block.intake:
                self._intake.remark_on = block.intake.remark_on

    def _change(self, plan: AnyPlan, bins: int | None) -> None:
        if (plan, bins) != (self._intake.admission.plan, self._intake.admission.bins):
            self._intake.change(Admission(plan, bins, warn=self.log.warn))
            self._reopen = True

    def _open_or_fail(self) -> None:
        try:
            self.error = None
            self._open()
        except (OSError, ValueError) as error:
            self._fail(OSError(str(error)))

    def _open(self) -> None:
        if self._receiver:
            return
        self._recorder = ReportRecorder(path, self.log) if (path := self._record_path) else None
        try:
            keep = self._recorder.keep if self._recorder else None
            self._receiver = Receiver(self._address, self._intake, self._pass_on, self.log, keep)
        except BaseException:
            self.finish()
            raise
        self._address = self._receiver.address

    def _fail(self, error: OSError) -> None:
        self.error = error
        self.log.error(f"no longer receiving: {error}")
        self.finish()

    def _pass_on(self, report: Report) -> None:
        with self._intake.lock:
            self._intake.admission.screen(report)
        self._report_bytes = sum(part.most_bytes for part in report.parts or [report])
        self.publish("reports", report_to_pdu(report))
