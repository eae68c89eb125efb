# SPDX-License-Identifier: GPL-3.0-or-later
"""Where reports go: a URL, and the secrets that are kept out of it."""

import os
import re
import shlex
from dataclasses import dataclass, field, replace
from urllib.parse import unquote, urlsplit

from ..core.errors import InputError
from ..files.atomic import FilePath
from ..files.text_files import read_text, reading
from .sockets import own_host

LOOPBACK = "127.0.0.1"
PORTS = {"tcp": 5757, "mqtt": 1883, "mqtts": 8883}
DEFAULT_URL = f"tcp://{LOOPBACK}:{PORTS['tcp']}"
DEFAULT_TOPIC = "coopsense"
PASSWORD_VARIABLE = "COOPSENSE_MQTT_PASSWORD"

_HOST = re.compile(r"\*|[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-f:.]*:[0-9a-f:.]*(%\w+)?", re.ASCII)
_TOPIC = re.compile(r"[\w.-]+(/[\w.-]+)*", re.ASCII)
_EXAMPLES = "tcp://HOST:PORT, ipc://PATH, mqtt://HOST or mqtts://USER@HOST:PORT/TOPIC"


@dataclass(frozen=True)
class Address:
    """A checked URL. `str()` gives it back in full, and never holds the password."""

    scheme: str
    host: str  # or the path of an ipc:// socket
    port: int
    topic: str = ""
    user: str = ""
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None

    @property
    def authority(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        return self.host in ("localhost", "::1") or bool(re.fullmatch(r"127\.[\d.]+", self.host))

    @property
    def has_broker(self) -> bool:
        return self.scheme in ("mqtt", "mqtts")

    def join_line(self) -> str:
        """The command with which a sensor joins whatever listens here."""
        host = own_host() if self.host in ("*", "0.0.0.0", "::") else self.host
        if self.scheme == "ipc" and not host.startswith("@"):
            host = os.path.abspath(host)
        url = replace(self, host=host, user="sensor-N" if self.user else "")
        files = " --password-file FILE" * bool(self.user) + " --ca-file FILE" * bool(self.ca_file)
        return f"coopsense sensor --join {shlex.quote(str(url))}{files} --name NAME"

    def __str__(self) -> str:
        if self.scheme == "ipc":
            return f"ipc://{self.host}"
        user = f"{self.user}@" if self.user else ""
        return f"{self.scheme}://{user}{self.authority}{'/' if self.topic else ''}{self.topic}"


def parse_address(
    url: str, password_file: FilePath | None = None, ca_file: FilePath | None = None
) -> Address:
    """Check `url`, and read the password of the user that it names.

    >>> print(parse_address("tcp://:6000"), parse_address("mqtt://127.0.0.1"))
    tcp://127.0.0.1:6000 mqtt://127.0.0.1:1883/coopsense
    """
    address = _split(url)
    if ca_file and address.scheme != "mqtts":
        raise InputError(f"a CA file needs an mqtts:// URL, and {address} is not encrypted")
    if password_file and not address.user:
        raise InputError("a password needs a user: write the URL as mqtts://USER@HOST")
    if not address.user:
        password = None
    elif password_file:
        with reading(password_file):
            password = read_text(password_file, 2**20).strip("\n")
            if not password or "\n" in password or len(password) > 1024:
                raise InputError("it must hold the password alone, on one line")
    else:
        password = os.environ.get(PASSWORD_VARIABLE) or None
    return replace(address, password=password, ca_file=os.fspath(ca_file) if ca_file else None)


def _split(url: str) -> Address:
    # No message repeats the URL, which may hold a password however it is mistyped.
    if not isinstance(url, str) or len(url) > 1024:
        raise InputError(f"the URL must be like {_EXAMPLES}")
    scheme, _, rest = url.strip().partition("://")
    scheme = scheme.lower()
    if scheme == "ipc" and rest and rest.isprintable():
        return Address(scheme, rest, 0)
    if scheme not in PORTS:
        raise InputError(f"the URL must be like {_EXAMPLES}")
    if ":" in rest.rpartition("@")[0] or "?" in rest or "#" in rest:
        raise InputError(
            "a URL cannot hold a password or options. "
            f"Put the password in a file, or in {PASSWORD_VARIABLE}"
        )
    try:
        parts = urlsplit(f"//{rest}")
        host, port = parts.hostname or LOOPBACK, parts.port
    except ValueError:
        raise InputError("the URL must have a host, and a port from 0 to 65535") from None
    topic, user = parts.path.strip("/"), unquote(parts.username or "")
    if not _HOST.fullmatch(host) or not user.isprintable():
        raise InputError("the URL's host or user is not a usable name")
    if scheme == "tcp" and (topic or user):
        raise InputError("a tcp:// URL has only a host and a port. For accounts, use mqtts://")
    if scheme != "tcp" and not _TOPIC.fullmatch(topic := topic or DEFAULT_TOPIC):
        raise InputError("the URL's topic may hold only letters, digits and . _ - /")
    return Address(scheme, host, PORTS[scheme] if port is None else port, topic, user)
