# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending end: an outbox, its link, and what to tell the user about them."""

import math
import threading
import time
from collections.abc import Callable

from ..core.log import Log, OncePerKind
from ..core.report import Refusal, Report
from ..core.text import counted
from ..fusion.intake import Notice
from . import wire
from .address import Address
from .compact import compact
from .joining import Assignment, Joiner, read_answer
from .link import LinkError
from .notice_frame import decode_notice, encode_notice
from .outbox import FIRST_PATIENCE, Delivery, Outbox
from .transports import connect
from .wire import decode_probe, decode_receipt

SECONDS_BEFORE_COMPLAINING = 3.0
SECONDS_TO_JOIN = 5.0  # a centre may first wait for a sensor of the same name to fall silent
MOST_KINDS_OF_REFUSAL, MOST_CLASHES = 32, 1024
SECONDS_BETWEEN_NOTICES = 2.0
SECONDS_TO_REMEMBER_A_CLASH = 10.0
SECONDS_TO_REMEMBER_A_REMARK = 1.0  # after which a receipt that comes without it ends it


class Sender:
    """Delivers reports to `address`. Any thread may `put`; one thread calls the rest.

    Attributes:
        error: The `LinkError` after which it has stopped trying, or None.
        share: From the latest receipt of a sweep: the sensor's place among those who share it,
            and their number.
        unrecorded: Why the receiver is not recording, if it has said so.
        joiner: Asks the fusion centre for its settings, once `join` has been called.
        on_assignment: Is called with each that differs from the one before.
        paused: Set it to send no reports for the time being.
        pass_down: Is given the fields and the frame of each answer to another's request to join.
    """

    def __init__(self, address: Address, outbox: Outbox, log: Log) -> None:
        self.address = address
        self.outbox = outbox
        self.error: LinkError | None = None
        self.share: tuple[int, int] | None = None
        self.unrecorded, self.paused = "", False
        self.joiner: Joiner | None = None
        self.pass_down: Callable[[dict, bytes], None] = lambda answer, frame: None
        self.on_assignment: Callable[[Assignment], None] = lambda assignment: None
        self._unassigned = 0.0  # since when the joiner has waited
        self._doubted = 0.0  # since when its reports have been refused for their settings
        self._remarks: dict[int, tuple[float, str]] = {}  # by index, with when each was last made
        self._log, self._warn_once = log, OncePerKind(log.warn)
        self._link = connect(address, log)
        self._lock = threading.Lock()
        self._refusals: dict[str, str] = {}
        self._held_up = self._dropping = False
        self._probes_returned = 0  # with a report lost before them, since the last receipt
        self._complaint = ""  # the receiver's, since the last receipt, about a frame it cannot read
        self._clashes: dict[str, float] = {}  # and when the receiver last said so
        self._notice_due, self._notified = -math.inf, Notice()
        self._stranger = ""  # a sender that is not the account in use

    @property
    def delivery(self) -> Delivery:
        with self._lock:
            return self.outbox.delivery

    @property
    def given_up(self) -> bool:
        """Whether the link has failed, or the receiver has been silent for the whole time-out."""
        return self.error is not None or self.outbox.silence >= self.outbox.timeout

    @property
    def clashes(self) -> frozenset[str]:
        """The names in its reports that another sender is using too."""
        recent = time.monotonic() - SECONDS_TO_REMEMBER_A_CLASH
        return frozenset(name for name, when in self._clashes.copy().items() if when > recent)

    def remark_on(self, index: int) -> str:
        """What the fusion centre finds wrong with that sensor now, if anything."""
        return self._remarks.get(index, (0, ""))[1]

    def put(self, report: Report) -> bytes:
        """Returns the report's frame."""
        if self.address.user not in ("", report.sender):
            self._stranger = report.sender
        given = self.joiner.assignment if self.joiner else None
        if given and report.last and given.index != report.sensors[0].index:
            report = report.with_sensors(finished=True)  # it has been moved to another group
        with self._lock:
            return self.outbox.put(compact(report))

    def join(self, name: str) -> None:
        """From now on, ask for the fusion centre's settings, and with a `name` for an index."""
        self.joiner, self._unassigned = Joiner(name, self.address.user), time.monotonic()

    def wait_to_join(self, stop: Callable[[], object], patient: bool) -> Assignment | None:
        """None if `stop()` came first. Unless `patient`, a time-out is a `LinkError` too."""
        began = time.monotonic()
        while self.joiner and not self.joiner.assignment and not stop():
            self.pump(0.02)
            if self.error:
                raise self.error
            if not patient and time.monotonic() > began + self.outbox.timeout:
                raise LinkError(self._why_not_joined(self.joiner))
        return self.joiner.assignment if self.joiner else None

    def pass_up(self, name: str, frame: bytes) -> None:
        """Send on another's request to join. If that fails, it asks again."""
        if not self.error:
            self._link.send(name, frame)

    def abandon(self) -> None:
        """Forget the reports that were made for settings which the fusion centre has left."""
        with self._lock:
            count, self._doubted = self.outbox.abandon(), 0.0
        if count:
            self._log.info(f"not sending {counted(count, 'report')} of the earlier settings")

    def notify(self, name: str, notice: Callable[[], Notice], at_once: bool = False) -> None:
        """Call it often. It tells the receiver of trouble here, for as long as that lasts."""
        if ((now := time.monotonic()) < self._notice_due and not at_once) or self.error:
            return
        self._notice_due, trouble = now + SECONDS_BETWEEN_NOTICES / 10, notice()
        news = trouble != self._notified or trouble.problems or trouble.clashes
        if news and self._link.send(name, encode_notice(name, trouble)):
            self._notice_due, self._notified = now + SECONDS_BETWEEN_NOTICES, trouble

    def pump(self, timeout: float) -> None:
        """Wait up to `timeout` seconds for receipts, and send what is due."""
        if self.error:
            time.sleep(timeout)
            return
        try:
            # In this order, so that a caller who has been away takes no delay for a silence.
            for message in self._link.receive(timeout):
                self._take_receipt(message.frame)
            if self.joiner:
                self.joiner.ask(self._link.send)
            with self._lock:
                if not (self.paused or self._may_have_new_settings()):
                    self.outbox.transmit(self._link.send)
        except LinkError as error:
            self.error = error
            return
        self._tell()

    def flush(self, seconds: float) -> None:
        """Go on for at most `seconds`, while anything is waiting."""
        deadline = time.monotonic() + seconds
        while self.delivery.waiting and not self.given_up and time.monotonic() < deadline:
            self.pump(0.02)

    def close(self) -> None:
        """Close the link. The reports stay, and `pump` opens it again."""
        self._link.close()

    def shortfall(self) -> str:
        """Why not every report has been delivered. Empty if all have."""
        delivery = self.delivery
        if self.error:
            return str(self.error)
        if delivery.waiting:
            return f"{counted(delivery.waiting, 'report')} not delivered: {self._silence()}"
        if delivery.refused:
            reasons = "; ".join(self._refusals.values())
            return f"{self.address} refused {counted(delivery.refused, 'report')}: {reasons}"
        if delivery.dropped:
            return f"{counted(delivery.dropped, 'report')} dropped from a full buffer"
        return ""

    def _take_receipt(self, frame: bytes) -> None:
        if probe := decode_probe(frame):
            with self._lock:
                lost = self.outbox.probe_returned(*probe)
            self._probes_returned += lost
            return
        try:
            if wire.stated(frame)[1] == wire.NOTICE:
                self._take_notice(decode_notice(frame)[1])
                return
            if wire.stated(frame)[1] == wire.ASSIGNMENT:
                self._take_answer(frame)
                return
            receipt = decode_receipt(frame)
        except Refusal:
            return
        cause, _, reason = receipt.refusal.partition(": ")
        if self.joiner and cause in ("plan", "bins", "tuning"):
            self._doubted = self._doubted or time.monotonic()
            if self._may_have_new_settings():
                return  # the report is sent again, unless the settings have changed
        with self._lock:
            awaited = self.outbox.answer(receipt)
        self._probes_returned, self._complaint = 0, ""
        if awaited and not receipt.refusal:
            self._doubted = 0.0
            self.share = receipt.share
            if receipt.unrecorded and not self.unrecorded:
                self._log.warn(f"{self.address} is {receipt.unrecorded}. Keeping copies meanwhile")
            self.unrecorded = receipt.unrecorded
            for index, (made, _) in list(self._remarks.items()):
                if made < time.monotonic() - SECONDS_TO_REMEMBER_A_REMARK:
                    del self._remarks[index]
                    self._log.info(f"the fusion centre now finds nothing wrong with sensor {index}")
        news = cause not in self._refusals and len(self._refusals) < MOST_KINDS_OF_REFUSAL
        if awaited and receipt.refusal and news:
            self._refusals[cause] = reason or cause
            self._log.warn(f"{self.address} refused a report: {reason or cause}")

    def _take_answer(self, frame: bytes) -> None:
        answer, joiner = read_answer(frame), self.joiner
        if joiner is None or answer["token"] != joiner.request.token:
            self.pass_down(answer, frame)
            return
        before = joiner.assignment
        joiner.take(answer)
        if joiner.assignment and not joiner.problem:
            self._unassigned = joiner.answered
            if joiner.assignment != before:
                self.on_assignment(joiner.assignment)

    def _may_have_new_settings(self) -> bool:
        """After a silence or a refusal, the centre must first say what it now wants."""
        if self.joiner is None:
            return False
        answered, silence = self.joiner.answered, self.outbox.silence
        return answered < self._doubted or FIRST_PATIENCE < silence < time.monotonic() - answered

    def _why_not_joined(self, joiner: Joiner) -> str:
        problem = self._link.problem or joiner.problem
        unanswered = f"{self._why_unanswered()}, or its release is older than 0.3"
        return f"cannot join {self.address}: {problem or unanswered}"

    def _take_notice(self, notice: Notice) -> None:
        self._complaint = "; ".join(notice.problems)
        for index, text in notice.remarks.items():
            if index not in self._remarks and len(self._remarks) < MOST_CLASHES:
                self._log.warn(f"the fusion centre says: {text}")
            if index in self._remarks or len(self._remarks) < MOST_CLASHES:
                self._remarks[index] = time.monotonic(), text
        for name in notice.clashes:
            if name in self._clashes or len(self._clashes) < MOST_CLASHES:
                self._clashes[name] = time.monotonic()
            what = "index" if name.startswith("sensor-") else "name"
            self._warn_once(
                f"the {what} of {name} is already in use at {self.address}: choose another {what}"
            )

    def _silence(self) -> str:
        problem = self._link.problem or self._why_unanswered()
        return f"no answer from {self.address} for {self.outbox.silence:.0f} s ({problem})"

    def _why_unanswered(self) -> str:
        if self._complaint:
            return f"the receiver is up, but cannot read a report: {self._complaint}"
        if self._probes_returned and self.address.has_broker:
            with self._lock:
                size = max(map(len, self.outbox.frames()[:1]), default=0)
            return (
                f"short messages pass the broker, but reports of {size:,} bytes do not: raise "
                "its limit on packet or message size. If it has none, see the receiver's log"
            )
        if self._probes_returned:
            return "the receiver is up, but cannot read these reports: upgrade it, or see its log"
        if not self.address.has_broker:
            return "something is listening, but it does not answer"
        problem = "the broker is up, but no receiver answers on this topic"
        if self._stranger:
            problem += f", or {self.address.user} may not publish as {self._stranger}"
        return problem

    def _tell(self) -> None:
        joiner, waited = self.joiner, time.monotonic() - self._unassigned
        if joiner and (joiner.problem or not joiner.assignment) and waited > SECONDS_TO_JOIN:
            self._warn_once(f"{self._why_not_joined(joiner)}. Trying again")
        held_up = self.outbox.silence > SECONDS_BEFORE_COMPLAINING
        if held_up and not self._held_up:
            self._log.warn(f"{self._silence()}. Holding the reports")
        elif self._held_up and not held_up:
            self._log.info(f"{self.address} answers again: {self.delivery}")
        self._held_up = held_up
        if not self._dropping and self.outbox.delivery.dropped:
            self._dropping = True
            self._log.warn("the buffer is full: dropping the oldest reports, and counting them")
