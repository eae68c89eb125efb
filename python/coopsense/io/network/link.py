# SPDX-License-Identifier: GPL-3.0-or-later
"""What the transports have in common. A link is used by one thread at a time."""

from typing import Any, NamedTuple, Protocol

from ...core.errors import InputError
from ...core.intake import Warn
from .address import Address

# The most that one `receive` returns, so that a flood cannot keep its caller away.
BATCH, BATCH_BYTES = 256, 2**20


class LinkError(OSError):
    """A link that trying again will not mend, or reports that were not delivered."""


class Message(NamedTuple):
    frame: bytes
    origin: Any = None  # where the answer goes
    vouched_for: str | None = None  # who sent it, if the transport knows
    retained: bool = False  # a broker has kept it from some earlier time


class Link(Protocol):
    address: Address
    problem: str  # why it is down, if that is known

    def send(self, peer: Any, frame: bytes) -> bool:
        """Send without waiting. False if that is not possible now.

        `peer` is the sender's name for a report, and the message's origin for a receipt.
        """

    def receive(self, timeout: float) -> list[Message]:
        """Wait for messages, and keep the connection up meanwhile."""

    def close(self) -> None: ...


def connect(address: Address, warn: Warn) -> Link:
    """The link of one that sends reports. It connects whenever it is used, even after `close`."""
    if address.has_broker:
        return _mqtt_link(address, warn, None)
    from .zeromq import Dealer

    _check_reachable(address)
    return Dealer(address)


def listen(address: Address, warn: Warn, most_bytes: int) -> Link:
    """The link of one that receives reports of up to `most_bytes`."""
    # What is just over the limit is let through to be counted. The transport stops the rest.
    if address.has_broker:
        return _mqtt_link(address, warn, 2 * most_bytes)
    from .zeromq import Router

    return Router(address, 2 * most_bytes)


def _mqtt_link(address: Address, warn: Warn, most_bytes: int | None) -> Link:
    from .mqtt import MqttLink

    _check_reachable(address)
    return MqttLink(address, warn, most_bytes)


def _check_reachable(address: Address) -> None:
    if address.scheme != "ipc" and (address.host == "*" or not address.port):
        raise InputError(f"cannot connect to {address}: name one host and one port")
