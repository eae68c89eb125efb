# SPDX-License-Identifier: GPL-3.0-or-later
"""The Report Sender block."""

import secrets
import threading
from collections.abc import Iterable

from ..core.errors import Warn
from ..core.log import Log
from ..core.report import Refusal
from ..files.atomic import FilePath
from ..fusion.admission import Refusals
from ..fusion.intake import Notice, combined
from ..network.address import DEFAULT_URL, parse_address
from ..network.outbox import DEFAULT_BUFFER_BYTES, DEFAULT_TIMEOUT, Delivery, Outbox
from ..network.sender import Sender
from .message_block import MessageBlock
from .pdu import Pdu, report_from_pdu

SECONDS_TO_POLL, SECONDS_TO_IDLE = 0.02, 0.1
SECONDS_TO_FLUSH_WHEN_STOPPED = 0.4


class report_sender(MessageBlock):
    """Sends the reports on its port "reports" to another machine, and repeats the unanswered.

    It never holds up the blocks before it. When they are done, it keeps the flowgraph running
    until every report has been answered, or for `timeout` seconds with no answer.

    Args:
        url: tcp://HOST:PORT, or mqtt:// or mqtts:// with [USER@]HOST[:PORT][/TOPIC].
        password_file: Holds the password of the URL's user. Without it, the password is taken
            from the environment variable COOPSENSE_MQTT_PASSWORD.
        ca_file: The authority that signed the broker's certificate. The default is the system's.
        buffer_bytes: Room for unanswered reports. When it is full, a sensor's reports are merged.
        timeout: Seconds with no answer after which a full buffer drops its oldest reports.
        warn: Takes the place of the block's logger.

    >>> print(report_sender("tcp://127.0.0.1:5757").delivery())
    0 delivered, 0 waiting, 0 dropped, 0 refused
    """

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        password_file: FilePath = "",
        ca_file: FilePath = "",
        buffer_bytes: int = DEFAULT_BUFFER_BYTES,
        timeout: float = DEFAULT_TIMEOUT,
        warn: Warn | None = None,
    ) -> None:
        super().__init__("report_sender", interval=0.001)  # the waiting is done on the link
        log = Log.to(warn) if warn else self.log
        self._logs_failure = warn is None
        address = parse_address(url, password_file, ca_file)
        self.sender = Sender(address, Outbox(buffer_bytes, timeout), log)
        self._unsendable = Refusals(log.warn)
        self._name = address.user or f"flowgraph-{secrets.token_hex(4)}"  # in its notices
        self._given = threading.Event()
        self.add_input("reports", self._on_report)

    def delivery(self) -> Delivery:
        """How many reports have been delivered, are waiting, were dropped or were refused."""
        delivery = self.sender.delivery
        return delivery._replace(refused=delivery.refused + self._unsendable.refused.total())

    def clashes(self) -> Iterable[str]:
        return self.sender.clashes

    def tick(self) -> None:
        working = self.sender.error is None
        # Polling an idle link would cost a sensor more than all of its samples do.
        if idle := not self.sender.delivery.waiting:
            self._given.wait(SECONDS_TO_IDLE)
            self._given.clear()
        self.sender.pump(0 if idle else SECONDS_TO_POLL)
        if not self._name.startswith("sensor-"):
            self.sender.notify(self._name, self._notice_to_send)
        if working and self.sender.error and self._logs_failure:
            self.log.error(str(self.sender.error))

    def busy(self) -> bool:
        return bool(self.sender.delivery.waiting) and not self.sender.given_up

    def finish(self) -> None:
        self.sender.flush(SECONDS_TO_FLUSH_WHEN_STOPPED)
        self.sender.close()
        if self._logs_failure and not self.sender.error and (text := self.sender.shortfall()):
            self.log.warn(text)

    def _notice_to_send(self) -> Notice:
        return combined([self.notice(), *self.notices_before().values()])

    def _on_report(self, pdu: Pdu) -> None:
        try:
            self.sender.put(report_from_pdu(pdu))
            self._given.set()
        except Refusal as refusal:
            self._unsendable.refuse(refusal)
