# SPDX-License-Identifier: GPL-3.0-or-later
"""An aggregator between two links, which loses nothing that it has answered."""

import os
import time
from contextlib import closing, suppress

from ..core.errors import InputError
from ..core.log import Log
from ..core.report import Report
from ..files.atomic import check_output
from ..fusion.relay import Relay, RelaySettings
from .address import Address
from .journal import Journal, default_journal_path
from .outbox import Outbox
from .receiver import Receiver
from .sender import Sender
from .wire import SPARE_BYTES

SECONDS_BETWEEN_TRIES = 1.0


class _Unjournalled(Exception):
    """The report has been taken, but its sender must keep it."""


class Branch:
    """Listens at `below`, and sends merged reports to `above`. One thread uses it."""

    def __init__(
        self, settings: RelaySettings, below: Address, above: Address, outbox: Outbox, log: Log
    ) -> None:
        self.journal: Journal | None = None
        self.relay = Relay(settings, log, self._send, lambda: outbox.full)
        self.name = self.relay.settings.name
        self.sender = Sender(above, outbox, log)
        self._log, self._outbox = log, outbox
        outbox.may_drop = False
        self._paused = self._flushed = False
        self._retry_at = 0.0
        self.relay.intake.remark_on = self.sender.remark_on
        self._receiver = Receiver(below, self.relay.intake, self._take, log, self._keep)
        self.address = self._receiver.address
        self._receiver.pass_up = lambda frame: self.sender.pass_up(self.name, frame)
        self.sender.pass_down = self._pass_down

    @property
    def received(self) -> int:
        return self._receiver.received

    @property
    def stalled(self) -> bool:
        """Whether its journal cannot be written. After a kill, what it sent would count twice."""
        return bool(self.journal and self.journal.trouble)

    @property
    def outdated(self) -> bool:
        """Whether it has joined a fusion centre that now has another plan or other bins."""
        given, own = self.sender.joiner and self.sender.joiner.assignment, self.relay.settings
        return bool(given and (given.plan, given.bins) != (own.plan, own.bins))

    def default_journal(self) -> str:
        """A file that the same links and the same plan lead to again."""
        links = [
            os.path.abspath(address.host) if address.scheme == "ipc" else str(address)
            for address in (self.address, self.sender.address)
        ]
        path = default_journal_path(*links, self.relay.settings.plan.fingerprint)
        check_output(path)
        return str(path)

    def open_journal(self, path: str) -> None:
        self.journal = Journal(path, self.relay.settings.plan.fingerprint, self._outbox)
        if (age := self.journal.resume(self.relay)) is not None:
            self._log.warn(
                f"the last run left reports in {path} about {age:,.0f} s ago: delivering them"
            )

    def step(self, timeout: float) -> None:
        """Wait up to `timeout` seconds for reports, and pass on what is due."""
        if self.journal and self.journal.trouble:
            self._wait_for_room(self.journal, timeout)
            return
        # With no room left, the senders keep their reports, and know that they are not delivered.
        outbox = self._outbox
        unanswered = outbox.full and not outbox.crowded
        if unanswered and not self._paused:
            self._log.warn("the buffer is full: taking no more reports until there is an answer")
        self._paused = unanswered
        paused = unanswered or outbox.held_bytes >= 2 * outbox.buffer_bytes + SPARE_BYTES
        if not paused:
            with suppress(_Unjournalled):
                self._receiver.poll(timeout / 4 if outbox.frame_count else timeout)
        self.relay.update()
        self.sender.paused = self.stalled
        self.sender.pump(timeout if paused else 0)
        self.sender.notify(self.name, self.relay.intake.notice)
        self.relay.intake.clashes_above = self.sender.clashes
        if self.journal:
            self.journal.note_answers()

    def stop_listening(self) -> None:
        self.sender.pass_down = lambda answer, frame: None
        self._receiver.close()
        self.relay.flush()
        self._flushed = True
        self.sender.notify(self.name, self.relay.intake.notice, at_once=True)

    def close(self) -> None:
        self._receiver.close()
        self.sender.close()
        if self.journal:
            with closing(self.journal):
                if self._flushed:
                    self.journal.rewrite()

    def _wait_for_room(self, journal: Journal, timeout: float) -> None:
        problem = f"{journal.trouble}. The sensors hold their reports until there is room"
        if not self._retry_at:
            self._log.error(problem)
        if (now := time.monotonic()) >= self._retry_at:
            self._retry_at = now + SECONDS_BETWEEN_TRIES
            self.relay.flush()
            journal.rewrite()
        if not journal.trouble:
            self._log.info("the journal can be written again")
            self._retry_at, problem = 0.0, ""
        self.relay.intake.complain("the journal", problem)
        self.sender.paused = self.stalled
        self.sender.pump(timeout)
        self.sender.notify(self.name, self.relay.intake.notice)

    def _pass_down(self, answer: dict, frame: bytes) -> None:
        """If it follows the fusion centre, its sensors must not change before it does."""
        own = self.relay.settings
        fits = (answer.get("fingerprint"), answer.get("bins")) == (own.plan.fingerprint, own.bins)
        if fits or "problem" in answer or not self.sender.joiner:
            self._receiver.pass_down(answer["token"], frame)

    def _take(self, report: Report) -> None:
        if report.sender == self.name:
            raise InputError(f"reports of {report.sender} come back: --to leads to --listen")
        self.relay.accept(report)

    def _keep(self, report: Report, frame: bytes, repeat: bool) -> str:
        if self.journal and not repeat:
            self.journal.keep(report, frame)
        if self.stalled:
            raise _Unjournalled
        return ""

    def _send(self, reports: list[Report]) -> None:
        frames = [self.sender.put(report) for report in reports]
        if self.journal:
            self.journal.hold(frames)
