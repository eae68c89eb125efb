# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of our Python message blocks: a timer, and an orderly end."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import pmt
from gnuradio import gr

from ..core.limits import positive_number
from .compiled import compiled
from .lifetime import KeptAlive
from .pdu import Pdu

SYSTEM = pmt.intern("system")
# Blocks stop all at once, so a sender's last message may still be on its way.
SECONDS_FOR_LAST_MESSAGES = 0.3


class MessageBlock(KeptAlive, gr.basic_block):
    """A block with message ports only.

    Handlers should be cheap, since GNU Radio's queues have no bound. Slow work goes in `tick`,
    which a thread of its own calls every `interval` seconds; `lock` guards what they share.

    When the last of its senders is done, the block handles what is still queued, waits while it
    is `busy`, calls `finish`, and only then tells its own subscribers that it is done. `finish`
    also runs when the flowgraph is stopped.
    """

    def __init__(self, name: str, outputs: Sequence[str] = (), interval: float = 0.1) -> None:
        super().__init__(name=name, in_sig=None, out_sig=None)
        self.lock = threading.RLock()
        self.interval = positive_number(interval, "interval")
        self.input_ended = False  # for `finish`: the senders are done, rather than stopped
        self._handlers: list[tuple[Any, Callable[[Pdu], None]]] = []
        self._outlets = {port: (pmt.intern(port), compiled.outlet()) for port in outputs}
        self._halt = threading.Event()
        self._postponed_end: Pdu = None
        self._timer: threading.Thread | None = None
        for port, _ in self._outlets.values():
            self.message_port_register_out(port)
        self.message_port_register_in(compiled.outlet.senders_port())
        self.set_msg_handler(SYSTEM, self._on_system)

    def tick(self) -> None:
        """Do the periodic work."""

    def busy(self) -> bool:
        """Whether the block should outlive its senders, to finish something in `tick`."""
        return False

    def finish(self) -> None:
        """Send or write whatever is left. No tick runs now or later."""

    def add_input(self, port: str, handler: Callable[[Pdu], None]) -> None:
        """`handler` must be a method of the block: GNU Radio looks it up by name."""
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handler)
        self._handlers.append((pmt.intern(port), handler))

    def publish(self, port: str, pdu: Pdu) -> None:
        self.message_port_pub(self._outlets[port][0], pdu)

    def congested(self, port: str, message_bytes: int) -> bool:
        """Whether a subscriber is so far behind that messages should be merged or skipped."""
        return self._outlets[port][1].congested(message_bytes)

    def start(self) -> bool:
        for port, outlet in self._outlets.values():
            outlet.open(self.gateway, port)
        self._halt.clear()
        self._postponed_end = None
        self._timer = threading.Thread(target=self._keep_ticking, name=self.name(), daemon=True)
        self._timer.start()
        return True

    def stop(self) -> bool:
        deadline = time.monotonic() + SECONDS_FOR_LAST_MESSAGES
        while self._timer and not self._senders_done() and time.monotonic() < deadline:
            time.sleep(0.005)
        self._wind_up(finished=False)
        return True

    def _keep_ticking(self) -> None:
        while not self._halt.wait(self.interval):
            self.tick()
            if self._postponed_end is not None and not self.busy():
                message, self._postponed_end = self._postponed_end, None
                self._post(SYSTEM, message)

    def _senders_done(self) -> bool:
        return self.empty_p(compiled.outlet.senders_port())

    def _on_system(self, message: Pdu) -> None:
        if not self._senders_done():
            return
        self._handle_queued()
        # Waiting here would keep the flowgraph from being stopped.
        if self._timer and self.busy():
            self._postponed_end = message
            return
        self._wind_up(finished=True)
        self.system_handler(message)

    def _handle_queued(self) -> None:
        for port, handler in self._handlers:
            for _ in range(self.nmsgs(port)):
                if (message := self.delete_head_nowait(port)) is not None:
                    handler(message)

    def _wind_up(self, finished: bool) -> None:
        if self._timer is None:
            return
        self._halt.set()
        self._timer.join()
        self._timer = None
        self.input_ended = finished
        try:
            self._handle_queued()
            self.finish()
        finally:
            for _, outlet in self._outlets.values():
                outlet.close(finished)
