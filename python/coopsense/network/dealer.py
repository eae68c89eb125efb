# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending end of tcp:// and ipc://: a ZeroMQ DEALER socket."""

import threading
import time
from dataclasses import replace
from typing import Any

import zmq

from .address import Address
from .link import BATCH, PADDED_FRAMES, PADDING, LinkError, Message
from .sockets import resolve
from .wire import LARGEST_ANSWER

# libzmq gives up for good on a peer of the wrong kind, so a socket that is not answered is
# replaced. The wait doubles each time, or a slow link would never finish a long frame.
SECONDS_UNCONNECTED, MOST_SECONDS_UNCONNECTED = 1.0, 6.0
SECONDS_UNANSWERED = 15.0

_OPTIONS = {
    zmq.LINGER: 0,
    zmq.IMMEDIATE: 1,  # queue nothing while unconnected: that is the outbox's job
    zmq.SNDHWM: 128,
    zmq.MAXMSGSIZE: LARGEST_ANSWER,
    zmq.RECONNECT_IVL_MAX: 1000,
    # In milliseconds. A relay that has stalled keeps TCP alive, but passes on no heartbeat.
    zmq.HEARTBEAT_IVL: 2000,
    zmq.HEARTBEAT_TIMEOUT: 8000,
}
_NO_CONNECTION = "no connection: is a receiver listening at that address, and no other program?"


class Dealer:
    def __init__(self, address: Address) -> None:
        self.address = address
        self.problem = ""
        self._socket: Any = None
        self._lookup: _Lookup | None = None
        self._sent = 0  # on this connection
        self._attempts = 0  # sockets opened, which take turns among the host's addresses
        self._failures = {True: 0, False: 0}  # sockets replaced in a row, by whether connected
        self._waiting_since: float | None = None

    def send(self, peer: Any, frame: bytes) -> bool:
        if self._waiting_since is None:
            self._waiting_since = time.monotonic()
        if not self._open(0):
            return False
        padding = [b""] * (PADDING if self._sent < PADDED_FRAMES else 0)
        try:
            self._socket.send_multipart([frame, *padding], zmq.NOBLOCK)
        except zmq.Again:
            self.problem, self._sent = _NO_CONNECTION, 0
            return False
        self.problem, self._sent = "", self._sent + 1
        return True

    def receive(self, timeout: float) -> list[Message]:
        messages: list[Message] = []
        if self._open(timeout) and self._socket.poll(timeout and max(round(1000 * timeout), 1)):
            try:
                while len(messages) < BATCH:
                    messages.append(Message(self._socket.recv_multipart(zmq.NOBLOCK)[0]))
            except zmq.Again:
                pass
        if messages:
            self._waiting_since, self._failures = None, {True: 0, False: 0}
        elif self._socket is not None and self._overdue():
            self._failures[bool(self._sent)] += 1
            self.close()
        return messages

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket, self._sent, self._waiting_since = None, 0, None

    def _overdue(self) -> bool:
        if self._waiting_since is None:
            return False
        factor = 2 ** min(self._failures[bool(self._sent)], 10)
        unconnected = min(SECONDS_UNCONNECTED * factor, MOST_SECONDS_UNCONNECTED)
        patience = SECONDS_UNANSWERED * factor if self._sent else unconnected
        return time.monotonic() - self._waiting_since > patience

    def _open(self, timeout: float) -> bool:
        """Whether there is a socket, after waiting up to `timeout` for the host's address."""
        if self._socket is not None:
            return True
        address = self.address
        if address.scheme == "tcp":
            if (host := self._numeric_host(timeout)) is None:
                return False
            address = replace(address, host=host)
        self._attempts += 1
        try:
            self._socket = zmq.Context.instance().socket(zmq.DEALER)
            for option, value in (_OPTIONS | {zmq.IPV6: ":" in address.host}).items():
                self._socket.setsockopt(option, value)
            self._socket.connect(str(address))
        except zmq.ZMQError as error:
            raise LinkError(f"cannot connect to {self.address}: {error}") from None
        if self._waiting_since is not None:
            self._waiting_since = time.monotonic()
        return True

    def _numeric_host(self, timeout: float) -> str | None:
        host = self.address.host
        if ":" in host or host.replace(".", "").isdigit():
            return host
        self._lookup = lookup = self._lookup or _Lookup(host)
        lookup.join(timeout)
        self.problem = lookup.problem or self.problem or f"still looking up the name {host}"
        if lookup.is_alive():
            return None
        self._lookup = None
        return lookup.found[self._attempts % len(lookup.found)] if lookup.found else None


class _Lookup(threading.Thread):
    """Resolves a name, which can take many seconds. libzmq would not say that it has failed."""

    def __init__(self, host: str) -> None:
        super().__init__(name="coopsense-lookup", daemon=True)
        self.found: list[str] = []
        self.problem = ""
        self._host = host
        self.start()

    def run(self) -> None:
        try:
            self.found = resolve(self._host)
        except OSError as error:
            self.problem = error.strerror or str(error)
            time.sleep(SECONDS_UNCONNECTED)  # before the next try
