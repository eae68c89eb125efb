# SPDX-License-Identifier: GPL-3.0-or-later
"""mqtt:// and mqtts://, through paho-mqtt 1.6 or 2.x.

Everything goes at QoS 0. A broker's acknowledgement would say nothing of whether anyone was
subscribed, so receipts come from the receiver itself.
"""

import contextlib
import random
import secrets
import select
import socket
import ssl
import threading
import time
from functools import lru_cache
from typing import Any

from paho.mqtt import __version__ as paho_version
from paho.mqtt import client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ..core.errors import InputError
from ..core.log import Log
from .address import PASSWORD_VARIABLE, Address
from .link import BATCH, BATCH_BYTES, LinkError, Message
from .wire import LARGEST_ANSWER

if tuple(map(int, paho_version.split(".")[:2])) < (1, 6):
    raise ImportError(f"MQTT needs paho-mqtt 1.6 or later, not {paho_version}")

KEEPALIVE_SECONDS = 20
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 0.1, 2.0

_LARGEST_PACKET, _PUBLISH_HEADER = 2**28, 8  # MQTT's own limit, and the most that it adds
# Return codes of MQTT 3.1.1 and reason codes of MQTT 5.
_WRONG_VERSION = (1, 132)
_WRONG_ACCOUNT = (4, 5, 134, 135)
_PASSING_REFUSALS = {
    3: "it is unavailable",
    136: "it is unavailable",
    137: "it is busy",
    151: "a quota is exceeded",
    159: "too many are connecting at once",
}
_LASTING_REFUSALS = {
    2: "it does not accept the client identifier",
    133: "it does not accept the client identifier",
    138: "this client is banned",
    140: "it wants another authentication method than a password",
    156: "it says to use another server",
    157: "it has moved to another server",
}


class MqttLink:
    """Subscribes to reports if `most_bytes` is given, and publishes them otherwise.

    Being turned away is a `LinkError` until the broker has once let us in. After that it is
    taken for a broker under repair, and tried again like any other fault.
    """

    def __init__(self, address: Address, log: Log, most_bytes: int | None) -> None:
        self.address = address
        self.problem = "not connected to the broker yet"
        self._log = log
        self._listening = most_bytes is not None
        self._largest_packet = most_bytes or LARGEST_ANSWER
        self._brokers_largest_packet = _LARGEST_PACKET
        self._tls = _tls_context(address.ca_file) if address.scheme == "mqtts" else None
        incoming, outgoing = ("reports", "receipts") if self._listening else ("receipts", "reports")
        self._incoming = f"{address.topic}/{incoming}/"
        self._outgoing = f"{address.topic}/{outgoing}/"
        self._protocol: Any = paho.MQTTv5
        self._dial: _Dial | None = None
        self._client: Any = None
        self._let_in = self._ever_let_in = False
        self._turned_away = self._put_off = ""  # a refusal that will last, and one that may pass
        self._subscribed: set[str] = set()
        self._messages: list[Message] = []
        self._retry_at = self._upkeep_at = 0.0
        self._retry_after = FIRST_RETRY_SECONDS
        self._said: set[str] = set()
        if address.password and not self._tls and not address.is_loopback:
            log.warn(f"{address} sends the password unencrypted: use mqtts://")

    def send(self, peer: Any, frame: bytes) -> bool:
        # Paho's own queue has no bound, so reports wait in the outbox while the socket is full.
        if not self._let_in or (not self._listening and self._client.want_write()):
            return False
        topic = self._outgoing + peer
        if len(frame) + len(topic) + _PUBLISH_HEADER > self._brokers_largest_packet:
            self.problem = (
                f"the broker takes packets of up to {self._brokers_largest_packet:,} bytes, and "
                f"a report has {len(frame):,}: raise its max_packet_size, or use fewer bins"
            )
            return False
        try:
            if not self._listening:
                self._subscribe(peer)
            return not self._client.publish(topic, frame).rc
        except OSError as error:  # paho 1.6 lets TLS errors through
            self._hang_up(f"the connection to the broker failed: {error}")
            return False

    def receive(self, timeout: float) -> list[Message]:
        if self._client is None:
            self._connect(timeout)
        else:
            try:
                self._exchange(timeout)
            except Exception as error:  # paho lets through whatever a strange packet causes
                self._hang_up(f"the connection to the broker failed: {error}")
        if self._turned_away and not self._ever_let_in:
            raise LinkError(f"{self.address}: {self._turned_away}")
        messages, self._messages = self._messages, []
        return messages

    def close(self) -> None:
        if self._dial:
            self._dial.abandon()
        if self._client:
            with contextlib.suppress(OSError):
                self._client.disconnect()
            _shut(self._client)
        self._dial, self._client, self._let_in = None, None, False

    def _connect(self, timeout: float) -> None:
        if self._dial is None and time.monotonic() < self._retry_at:
            time.sleep(timeout)
            return
        self._dial = dial = self._dial or _Dial(self._new_client(), self.address, self._options())
        dial.join(timeout)
        if dial.is_alive():
            return
        self._dial = None
        if dial.error is None:
            self._client = dial.client
        elif isinstance(dial.error, ssl.SSLCertVerificationError):
            reason = dial.error.verify_message
            self._turned_away = f"the broker's certificate is not trusted ({reason})"
            self._hang_up(self._turned_away)
        else:
            reason = getattr(dial.error, "strerror", None) or str(dial.error)
            if isinstance(dial.error, socket.gaierror):
                reason = f"the name {self.address.host} does not resolve: {reason}"
            self._hang_up(f"cannot reach the broker: {reason}")

    def _new_client(self) -> Any:
        # A random identifier: under a shared one, two namesakes would evict each other unseen.
        settings = {"client_id": f"coopsense{secrets.token_hex(7)}", "protocol": self._protocol}
        if hasattr(paho, "CallbackAPIVersion"):
            settings["callback_api_version"] = paho.CallbackAPIVersion.VERSION2
        client = paho.Client(reconnect_on_failure=False, **settings)
        if self._tls:
            client.tls_set_context(self._tls)
        if self.address.user:
            client.username_pw_set(self.address.user, self.address.password)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        return client

    def _options(self) -> dict[str, Any]:
        if self._protocol != paho.MQTTv5:
            return {}
        properties = Properties(PacketTypes.CONNECT)
        properties.MaximumPacketSize = self._largest_packet  # the broker keeps back the rest
        return {"clean_start": True, "properties": properties}

    def _exchange(self, timeout: float) -> None:
        client, size = self._client, 0
        for _ in range(BATCH):
            if size > BATCH_BYTES or not client.socket() or not _ready(client, timeout):
                break
            timeout, before = 0, len(self._messages)
            if client.want_write():
                client.loop_write()
            client.loop_read()
            size += sum(len(message.frame) for message in self._messages[before:])
        if (now := time.monotonic()) >= self._upkeep_at:
            self._upkeep_at = now + 1
            client.loop_misc()
        if not client.socket():
            hint = "" if self._let_in or self._tls else ": does it expect mqtts://?"
            refusal, self._put_off = self._put_off or self._turned_away, ""
            self._hang_up(refusal or f"the broker closed the connection{hint}")

    def _hang_up(self, problem: str) -> None:
        self.close()
        self.problem = problem
        # At random, so that a fleet does not come back to a restarted broker all at once.
        self._retry_at = time.monotonic() + self._retry_after * random.uniform(0.5, 1.5)
        self._retry_after = min(2 * self._retry_after, LONGEST_RETRY_SECONDS)
        fatal = self._turned_away and not self._ever_let_in
        # A sender's outbox says when reports are held up, and why.
        if self._listening and not fatal and problem not in self._said:
            self._said.add(problem)
            self._log.warn(f"{self.address}: {problem}. Trying again")

    def _subscribe(self, name: str) -> None:
        if name not in self._subscribed:
            self._subscribed.add(name)
            self._client.subscribe(self._incoming + name)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason: Any, *rest: Any) -> None:
        code = getattr(reason, "value", reason)
        if code in _WRONG_VERSION:
            self._protocol = paho.MQTTv311
        elif code in _WRONG_ACCOUNT:
            self._turned_away = _account_problem(self.address)
        elif code in _LASTING_REFUSALS:
            self._turned_away = f"the broker refused the connection: {_LASTING_REFUSALS[code]}"
        elif code:
            reason = _PASSING_REFUSALS.get(code, f"its reason is {reason}")
            self._put_off = f"the broker refused the connection: {reason}"
        else:
            if self._said:
                self._log.info(f"{self.address}: connected")
            self._let_in, self._turned_away, self.problem = True, "", ""
            self._retry_after, self._subscribed, self._said = FIRST_RETRY_SECONDS, set(), set()
            properties = rest[0] if rest else None  # only MQTT 5 states its limit
            self._brokers_largest_packet = getattr(properties, "MaximumPacketSize", _LARGEST_PACKET)
            client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._listening:
                self._subscribe("+")

    def _on_subscribe(self, client: Any, userdata: Any, number: int, reasons: Any, *_: Any) -> None:
        if any(getattr(reason, "value", reason) >= 128 for reason in reasons):
            self._turned_away = self.problem = f"the broker forbids reading {self._incoming}"
        else:
            self._ever_let_in = True

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        name = message.topic[len(self._incoming) :]
        self._messages.append(Message(bytes(message.payload), name, name, bool(message.retain)))


class _Dial(threading.Thread):
    """Opens a client's socket. That can take many seconds, for which nobody should wait."""

    def __init__(self, client: Any, address: Address, options: dict[str, Any]) -> None:
        super().__init__(name="coopsense-dial", daemon=True)
        self.client = client
        self.error: Exception | None = None
        self._address, self._options, self._abandoned = address, options, False
        self.start()

    def run(self) -> None:
        try:
            host, port = self._address.host, self._address.port
            self.client.connect(host, port, KEEPALIVE_SECONDS, **self._options)
        except Exception as error:  # for the thread that waits to report
            self.error = error
        if self._abandoned:
            _shut(self.client)

    def abandon(self) -> None:
        self._abandoned = True
        _shut(self.client)


def _shut(client: Any) -> None:
    if connection := client.socket():
        connection.close()


def _ready(client: Any, timeout: float) -> bool:
    connection = client.socket()
    if isinstance(connection, ssl.SSLSocket) and connection.pending():
        return True
    # Not paho's loop, whose select() fails on descriptors from 1,024 up.
    poller = select.poll()
    poller.register(connection, select.POLLIN | (select.POLLOUT if client.want_write() else 0))
    return bool(poller.poll(1000 * timeout))


def _account_problem(address: Address) -> str:
    if not address.user:
        return f"the broker wants an account: write the URL as {address.scheme}://USER@HOST"
    if address.password is None:
        return f"the broker wants a password: put it in a file, or in {PASSWORD_VARIABLE}"
    return "the broker refused the user name or the password"


@lru_cache(maxsize=8)
def _tls_context(ca_file: str | None) -> ssl.SSLContext:
    """Verifies the chain and the host name, against `ca_file` or the system's authorities."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(f"{ca_file}: this is not a certificate in PEM form") from None
    except OSError as error:
        raise InputError(f"{ca_file}: cannot be read: {error.strerror}") from None
