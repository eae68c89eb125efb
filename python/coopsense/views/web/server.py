# SPDX-License-Identifier: GPL-3.0-or-later
"""Serves the page from a thread of its own. It only reads the feed, so no report waits for it."""

import asyncio
import ipaddress
import logging
import math
import re
import socket
import threading
import time
from importlib.util import find_spec
from typing import Any

from ...core.errors import InputError, Warn
from ...core.log import Failures
from ...network.address import LOOPBACK
from ...network.sockets import listen_on_port
from ..feed import Feed

# A browser that has gone without a word would hold its connection and its answer for ever.
SECONDS_IDLE, MOST_CONNECTIONS = 120.0, 1000
SECONDS_BETWEEN_CHECKS = 0.2
# An open page asks each second. It must hear of the end, or would take it for a failure.
SECONDS_TO_SAY_GOODBYE = 3.0

_ADDRESS = re.compile(r"(?:(\*|[\w.-]*|\[[\w:.%]+\]):)?(\d{1,5})", re.ASCII)


def parse_web_address(address: str | int) -> tuple[str, int]:
    """The host and the port in PORT or HOST:PORT.

    >>> parse_web_address(8080), parse_web_address("[::1]:80")
    (('127.0.0.1', 8080), ('::1', 80))
    """
    match = _ADDRESS.fullmatch(str(address).strip())
    if not match or int(match[2]) > 65535:
        raise InputError(
            f"the web page needs PORT or HOST:PORT, such as 8080 or *:8080, not {address!r:.60}"
        )
    return (match[1] or LOOPBACK).strip("[]"), int(match[2])


def require_libraries() -> None:
    modules = "aiohttp", "plotly", "prometheus_client"
    if missing := [name.replace("_", "-") for name in modules if find_spec(name) is None]:
        packages = " ".join(f"python3-{name}" for name in missing)
        raise ImportError(
            f"the web page needs {' and '.join(missing)}: "
            f"run apt install {packages}, or pip install {' '.join(missing)}"
        )


class WebPage:
    """Shows `feed` at `address` until it is closed. It is listening once it has been made.

    Args:
        address: PORT on 127.0.0.1, or HOST:PORT. A host of * is every interface, and a port of
            0 any free one.
        error: Is told if an answer cannot be made.

    Attributes:
        url: With the port that is in use.
    """

    def __init__(self, feed: Feed, address: str | int, error: Warn | None = None) -> None:
        host, port = parse_web_address(address)
        require_libraries()
        from plotly.offline import get_plotlyjs

        from .routes import Routes

        try:
            listener = listen_on_port(host, port)
        except OSError as cause:
            reason = cause.strerror or cause
            raise OSError(f"cannot serve the web page at {host}:{port}: {reason}") from None
        bound, port = listener.getsockname()[:2]
        numeric = ipaddress.ip_address(bound.partition("%")[0])
        shown = socket.gethostname() if numeric.is_unspecified else bound
        self.url = f"http://{f'[{shown}]' if ':' in shown else shown}:{port}/"
        self._failures = Failures(error or feed.complain)  # type: ignore[arg-type]
        self._closing = threading.Event()
        self._feed, self._watched = feed, -math.inf
        try:
            routes = Routes(feed, get_plotlyjs(), numeric.is_loopback, self._failures)
        except BaseException:
            listener.close()
            raise
        self._thread = threading.Thread(
            target=self._run, args=(routes, listener), name="coopsense-web", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        if self._feed.frame().ended and time.monotonic() - self._watched < SECONDS_TO_SAY_GOODBYE:
            time.sleep(SECONDS_TO_SAY_GOODBYE)
        self._closing.set()
        self._thread.join()

    def _run(self, routes: Any, listener: socket.socket) -> None:
        with listener, self._failures.guard("serving the web page"):
            asyncio.run(self._serve(routes, listener))

    async def _serve(self, routes: Any, listener: socket.socket) -> None:
        from aiohttp import web

        active: dict[Any, float] = {}  # when each connection last asked for something

        @web.middleware
        async def note_activity(request: web.Request, handler: Any) -> web.StreamResponse:
            active[request.protocol] = time.monotonic()
            if request.path == "/view":
                self._watched = time.monotonic()
            return await handler(request)

        application = web.Application(middlewares=[note_activity], client_max_size=1024)
        routes.add_to(application)
        # aiohttp would print a traceback for each malformed request.
        quiet = logging.Logger("coopsense.web", logging.CRITICAL)
        runner = web.AppRunner(application, access_log=None, logger=quiet)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        while not self._closing.is_set():
            await asyncio.sleep(SECONDS_BETWEEN_CHECKS)
            now, connections = time.monotonic(), runner.server.connections if runner.server else []
            active = {connection: active.get(connection, now) for connection in connections}
            for place, connection in enumerate(sorted(active, key=active.__getitem__)[::-1]):
                unwanted = place >= MOST_CONNECTIONS or now - active[connection] > SECONDS_IDLE
                if (unwanted or self._closing.is_set()) and connection.transport:
                    connection.transport.abort()
        await runner.cleanup()
