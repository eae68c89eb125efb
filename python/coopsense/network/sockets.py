# SPDX-License-Identifier: GPL-3.0-or-later
"""Looking up a host, and opening a socket to listen on."""

import contextlib
import errno
import fcntl
import os
import socket
from pathlib import Path

_SIOCGIFADDR = 0x8915  # Linux: the IPv4 address of an interface


def own_host() -> str:
    """By which others can reach this machine. The kernel is asked, and nothing is sent."""
    with contextlib.suppress(OSError, ValueError), socket.socket() as unbound:
        routes = [line.split() for line in Path("/proc/net/route").read_text().splitlines()[1:]]
        # The interface of the default route if there is one, and then that of the least metric.
        interface = min(routes, key=lambda route: (int(route[7], 16), int(route[6])))[0]
        answer = fcntl.ioctl(unbound, _SIOCGIFADDR, interface.encode().ljust(40, b"\0"))
        return socket.inet_ntoa(answer[20:24])
    return socket.gethostname()


def resolve(host: str) -> list[str]:
    """A host's numeric addresses, those of IPv4 first. Raises `OSError` if it has none."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise OSError(0, f"the name {host} does not resolve: {reason}") from None
    numeric = dict.fromkeys(
        f"{where[0]}%{where[3]}" if len(where) == 4 and where[3] else str(where[0])
        for *_, where in found
    )
    return sorted(numeric, key=lambda address: ":" in address)


def listen_on_port(host: str, port: int) -> socket.socket:
    """A host of * is every interface, and a port of 0 any free one."""
    numeric = "0.0.0.0" if host == "*" else resolve(host)[0]
    family, _, _, _, where = socket.getaddrinfo(numeric, port, flags=socket.AI_NUMERICHOST)[0]
    listener = socket.socket(family)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if family == socket.AF_INET6:
        listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
    return _listening(listener, where)


def listen_on_path(path: str) -> socket.socket:
    """Takes the place of a socket that a killed process has left, and of nothing else."""
    if path.startswith("@"):  # ZeroMQ's spelling of a name in Linux's abstract namespace
        path = "\0" + path[1:]
    elif os.path.lexists(path):
        if not Path(path).is_socket():
            raise FileExistsError(0, "that is a file, not a socket")
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            if probe.connect_ex(path) != errno.ECONNREFUSED:
                raise OSError(errno.EADDRINUSE, os.strerror(errno.EADDRINUSE))
        os.unlink(path)
    return _listening(socket.socket(socket.AF_UNIX), path)


def _listening(listener: socket.socket, where: tuple | str) -> socket.socket:
    try:
        listener.bind(where)
        listener.listen(socket.SOMAXCONN)
    except OSError:
        listener.close()
        raise
    listener.setblocking(False)
    return listener
