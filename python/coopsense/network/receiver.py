# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving end: checks each frame, hands on its report, and answers it."""

import time
from collections.abc import Callable

from ..core.errors import InputError
from ..core.limits import MAX_SENSORS
from ..core.log import Log, described
from ..core.report import Refusal, Report, sensor_name
from ..fusion.intake import Intake, Notice
from . import wire
from .address import Address
from .clocks import LARGEST_CLOCK_ERROR, Clocks
from .joining import Request
from .link import BATCH, BATCH_BYTES, Message
from .notice_frame import decode_notice, encode_notice
from .registry import Registry
from .transports import listen
from .wire import Receipt, decode_probe, decode_report, encode_receipt, made_in, size_limit

MOST_CLASHES_TOLD = 8  # a sender of release 0.2.0 takes no frame over `LARGEST_RECEIPT`
MOST_REMARKS_TOLD = 32


class Receiver:
    """Listens at `address`. One thread at a time may use it.

    Args:
        intake: Sets the limit on size, and is told of refusals and of aggregators' notices.
        take: Is given each report, and may raise a `Refusal`, which its sender is told.
        log: Is told when the link goes down or comes back.
        keep: Is given each report that was taken, and its frame, before its sender hears of that,
            and whether it is a repeat. It returns why it could not keep it, or nothing.

    Attributes:
        share_of: Gives the `Receipt.share` for a report that was taken.
        registry: Answers those that ask to join, at a fusion centre.
        pass_up: Is given their requests instead, at an aggregator. The answers go to `pass_down`.
    """

    def __init__(
        self,
        address: Address,
        intake: Intake,
        take: Callable[[Report], object],
        log: Log,
        keep: Callable[[Report, bytes, bool], str] | None = None,
    ) -> None:
        self.received = 0
        self.share_of: Callable[[Report], tuple[int, int] | None] = lambda report: None
        self.registry: Registry | None = None
        self.pass_up: Callable[[bytes], object] | None = None
        self._asking: dict[str, object] = {}  # where each answer goes, by token
        self._intake, self._take, self._keep = intake, take, keep
        self._most_bytes = size_limit(intake.admission.plan, intake.admission.bins)
        self._link = listen(address, log, self._most_bytes)
        self._clocks, self._booted = Clocks(), time.time() - time.monotonic()
        self.address = self._link.address  # with the port, if the system chose it

    def poll(self, timeout: float) -> bool:
        """Wait up to `timeout` seconds for messages, and deal with them. True if they pile up."""
        messages = self._link.receive(timeout)
        booted, self._booted = self._booted, time.time() - time.monotonic()
        if abs(booted - self._booted) > LARGEST_CLOCK_ERROR / 2:  # this machine's clock was set
            self._clocks.forget()
        for message in messages:
            try:
                if decode_probe(message.frame):
                    self._link.send(message.origin, message.frame)
                elif (kind := wire.stated(message.frame)[1]) == wire.NOTICE:
                    self._take_notice(message)
                elif kind == wire.JOIN:
                    self._take_request(message)
                else:
                    self._take_report(message)
            except Refusal as refusal:
                self._intake.refuse(refusal, message.vouched_for or "")
                # No receipt can name such a report, but a real sender may have made it.
                if refusal.cause in ("oversized", "version"):
                    self._notify(message, Notice(problems=(str(refusal),)))
        size = sum(len(message.frame) for message in messages)
        return 2 * len(messages) > BATCH or 2 * size > BATCH_BYTES

    def pass_down(self, token: str, frame: bytes) -> None:
        if (origin := self._asking.pop(token, None)) is not None:
            self._link.send(origin, frame)

    def close(self) -> None:
        self._link.close()

    def _take_request(self, message: Message) -> None:
        request = Request.read(message.frame)
        if message.retained:
            return
        if self.pass_up:
            self._asking[request.token] = message.origin
            if len(self._asking) > MAX_SENSORS:
                del self._asking[next(iter(self._asking))]
            self.pass_up(message.frame)
        else:
            given = self.registry.assign(request) if self.registry else "no fusion centre is there"
            self._link.send(message.origin, request.answer(given))

    def _take_notice(self, message: Message) -> None:
        sender, notice = decode_notice(message.frame)
        _check_origin(sender, message)
        if sender.startswith("sensor-"):
            raise Refusal("identity", "only an aggregator sends notices")
        self._intake.hear_from_afar(sender, notice)

    def _take_report(self, message: Message) -> None:
        report = decode_report(message.frame, self._most_bytes)
        _check_origin(report.sender, message)
        report = self._clocks.place(report, made_in(message.frame), time.time())
        verdict, unrecorded = self._offer(report, message.frame)
        if self.registry and not verdict:
            self.registry.hear(report.sensors)
        current = wire.stated(message.frame)[0] > 2  # older senders know only taken and refused
        names = {report.sender, *(sensor_name(tally.index) for tally in report.sensors)}
        clashes = tuple(filter(self._intake.is_clashing, names))[:MOST_CLASHES_TOLD]
        told = report.sensors if current and not (verdict and report.from_sensor) else ()
        remarks = [(s.index, text) for s in told if (text := self._intake.remark_on(s.index))]
        if clashes or remarks:
            self._notify(message, Notice({}, clashes, (), dict(remarks[:MOST_REMARKS_TOLD])))
        share = None if verdict else self.share_of(report)
        identity = report.sender, report.run, report.sequence
        receipt = Receipt(*identity, verdict, share, unrecorded if current else "")
        self._link.send(message.origin, encode_receipt(receipt))

    def _offer(self, report: Report, frame: bytes) -> tuple[str, str]:
        """Why the report is refused, and why it is taken but not kept. Both may be empty."""
        refusal = None
        try:
            self._take(report)
        except Refusal as error:
            refusal = error
        except (InputError, OSError):
            raise
        except Exception as error:  # one report must not end the service for all
            refusal = Refusal("error", f"taking it failed: {described(error)}")
        if refusal is None:
            self.received += 1
        else:
            self._intake.refuse(refusal, report.sender)
            if refusal.cause != "duplicate":  # a repeat is answered as the first time
                return f"{refusal.cause}: {refusal}", ""
        if self._keep is None:
            return "", ""
        unrecorded = self._keep(report, frame, refusal is not None)
        self._intake.complain("the record", unrecorded)
        return "", unrecorded

    def _notify(self, message: Message, notice: Notice) -> None:
        self._link.send(message.origin, encode_notice("receiver", notice))


def _check_origin(sender: str, message: Message) -> None:
    if message.vouched_for not in (None, sender):
        raise Refusal("identity", f"it claims to be from {sender}, on another's topic")
    if message.retained:
        raise Refusal("retained", "the broker has retained it, so it may be of any age")
