# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that run until they are stopped have in common."""

import contextlib
import math
import resource
import signal
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from ..core.errors import InputError
from ..core.limits import positive_number
from ..core.units import parse_seconds
from . import options
from .options import option

if TYPE_CHECKING:
    from ..network.address import Address

PERIOD = options.Parsed(
    "seconds", lambda text, name: positive_number(parse_seconds(text, name), name)
)

plan_option = option(
    "--plan",
    "plan_path",
    metavar="FILE",
    help="The plan, the same on every machine that does not --join.",
)
listen_option = option(
    "--listen",
    metavar="URL",
    help="tcp://*:PORT for every interface, or a broker's mqtt:// or mqtts:// URL.  "
    "[default: tcp://127.0.0.1:5757]",
)
password_file_option = option(
    "--password-file",
    metavar="FILE",
    help="Holds the password of the URL's user.  [default: $COOPSENSE_MQTT_PASSWORD]",
)
ca_file_option = option(
    "--ca-file",
    metavar="FILE",
    help="The authority that signed the broker's certificate.  [default: the system's]",
)
run_time_option = option(
    "--duration", type=PERIOD, help="End after this many seconds.  [default: at Ctrl-C]"
)


@dataclass(frozen=True)
class Uplink:
    """Where a sensor or an aggregator sends its reports."""

    to: str | None = option(
        "--to",
        metavar="URL",
        help="Where reports go: tcp://HOST:PORT, or mqtt:// or mqtts://[USER@]HOST[:PORT][/TOPIC].",
    )
    join: str | None = option(
        "--join", metavar="URL", help="Like --to, and take the fusion centre's settings."
    )
    password_file: str | None = password_file_option
    ca_file: str | None = ca_file_option
    timeout: float = option(
        "--timeout",
        type=PERIOD,
        default=30,
        show_default=True,
        help="Seconds with no answer after which the receiver counts as gone.",
    )
    buffer_bytes: int = option(
        "--buffer",
        "buffer_bytes",
        type=options.whole(1, 2**40),
        default="16M",
        show_default=True,
        metavar="BYTES",
        help="Room for reports that have no answer yet.",
    )

    def url(self, **by_hand: object) -> str:
        """That of --to or --join. `by_hand` are the options that only the first needs."""
        needed = {"to": self.to} | by_hand
        if self.join is None:
            if missing := [name for name, value in needed.items() if value is None]:
                raise InputError(f"give --join URL, or else --{' and --'.join(missing)}")
            return str(self.to)
        bins_from = click.get_current_context().get_parameter_source("bins")
        bins = bins_from is not click.core.ParameterSource.DEFAULT
        refuse_given("is not for --join", to=self.to, bins=bins, **by_hand)
        return self.join


def addresses(urls: list[str], password_file: str | None, ca_file: str | None) -> list["Address"]:
    """Each URL takes the password and the authority if it can use them. One of them must."""
    from ..network.address import parse_address

    bare = [parse_address(url) for url in urls]
    no_user = not any(address.user for address in bare)
    no_tls = not any(address.scheme == "mqtts" for address in bare)
    return [
        parse_address(
            url,
            password_file if address.user or no_user else None,
            ca_file if address.scheme == "mqtts" or no_tls else None,
        )
        for url, address in zip(urls, bare, strict=True)
    ]


def allow_many_connections() -> None:
    """Each sensor takes a file descriptor, and the usual soft limit is 1,024."""
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def refuse_given(reason: str, **flags: object) -> None:
    """Raise `InputError` if any of these options was given."""
    for name, value in flags.items():
        if value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} {reason}")


class Ending:
    """True after Ctrl-C, SIGTERM or `seconds`. Make it on the main thread."""

    def __init__(self, seconds: float | None = None) -> None:
        self.interrupted = False
        self._deadline = time.monotonic() + (seconds or math.inf)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self.interrupt)

    def interrupt(self, *_: object) -> None:
        self.interrupted = True

    def __bool__(self) -> bool:
        return self.interrupted or time.monotonic() >= self._deadline
