# SPDX-License-Identifier: GPL-3.0-or-later
"""The web application. An answer is made once and shared, so more viewers cost little."""

import asyncio
import gzip
import hashlib
import ipaddress
import json
import math
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, NamedTuple

from aiohttp import web

from ...core.log import Failures
from ..export import csv_text
from ..feed import Feed, Frame
from . import documents, drawing
from .metrics import metrics_text

SECONDS_FRESH = 0.5
PIECE_BYTES = 2**17
SHARE_FOR_ANSWERS = 0.25  # the most of a core that goes into making them

_STATIC = Path(__file__).parent / "static"
_JSON, _SCRIPT = "application/json", "text/javascript; charset=utf-8"
_INDEX = r"{index:\d{1,9}}"
_HEADERS = {
    # Plotly sets styles from its script, and draws a heat map as an image in a data: URL.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class _Answer(NamedTuple):
    body: bytes
    zipped: bytes
    kind: str
    status: int = 200
    tag: str = ""  # for a browser's cache


class Routes:
    """The page and its data.

    Args:
        plotly: The text of Plotly's script.
        loopback: Whether the server listens on this machine only.
    """

    def __init__(self, feed: Feed, plotly: str, loopback: bool, failures: Failures) -> None:
        self._feed, self._loopback, self._failures = feed, loopback, failures
        self._answers: dict[tuple, _Answer] = {}
        self._frame: Frame | None = None
        self._fresh_until = self._rest_until = -math.inf
        self._making = asyncio.Lock()
        self._files = {
            "/": _fixed((_STATIC / "index.html").read_bytes(), "text/html; charset=utf-8"),
            "/page.css": _fixed((_STATIC / "page.css").read_bytes(), "text/css; charset=utf-8"),
            **{f"/{js.name}": _fixed(js.read_bytes(), _SCRIPT) for js in _STATIC.glob("*.js")},
            "/plotly.js": _fixed(plotly.encode(), _SCRIPT),
        }

    def add_to(self, application: web.Application) -> None:
        application.middlewares.append(self._guard)
        for path in self._files:
            application.router.add_get(path, self._file)
        # Each is given the frame, the index in the path if there is one, and the span if asked.
        live: list[tuple[str, Callable[..., Any], bool, str]] = [
            ("/api/v1/status", documents.status_document, False, _JSON),
            ("/api/v1/spectrum", documents.spectrum_document, False, _JSON),
            (f"/api/v1/sensors/{_INDEX}/spectrum", documents.spectrum_document, False, _JSON),
            ("/api/v1/bands", documents.bands_document, False, _JSON),
            ("/api/v1/events", documents.events_document, False, _JSON),
            ("/api/v1/waterfall", documents.waterfall_document, True, _JSON),
            ("/api/v1/spectrum.csv", _csv, False, "text/csv; charset=utf-8"),
            ("/metrics", metrics_text, False, "text/plain; version=0.0.4; charset=utf-8"),
            ("/view/map.svg", drawing.map_picture, False, "image/svg+xml"),
            ("/view", drawing.view_document, True, _JSON),
            (f"/view/sensors/{_INDEX}", drawing.sensor_document, True, _JSON),
        ]
        for path, make, spans, kind in live:
            application.router.add_get(path, self._live(make, spans, kind))

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        # Another site can point its own name at 127.0.0.1, and read this one through a browser.
        if self._loopback and not _names_this_machine(request.headers.get("Host", "localhost")):
            return await _response(
                request, _error(403, "ask for this page as localhost or 127.0.0.1")
            )
        return await handler(request)

    async def _file(self, request: web.Request) -> web.StreamResponse:
        return await _response(request, self._files[request.path])

    def _live(self, make: Callable[..., Any], spans: bool, kind: str) -> Handler:
        async def handle(request: web.Request) -> web.StreamResponse:
            arguments: list[Any] = [int(index) for index in request.match_info.values()]
            if spans:
                if (span := _span(request)) is None:
                    return await _response(
                        request, _error(400, "low and high must be in Hz, ascending")
                    )
                arguments.append(span)
            key = make, *arguments
            if not (answer := self._shared(key)):
                async with self._making:
                    if not self._shared(key):  # an earlier request may have made it meanwhile
                        await asyncio.sleep(self._rest_until - time.monotonic())
                    answer = self._shared(key) or self._make(key, kind)
            return await _response(request, answer)

        return handle

    def _shared(self, key: tuple) -> _Answer | None:
        return self._answers.get(key) if time.monotonic() < self._fresh_until else None

    def _make(self, key: tuple, kind: str) -> _Answer:
        make, *arguments = key
        answer, started = _error(500, "this could not be made: see the log"), time.thread_time()
        renew = self._frame is None or time.monotonic() >= self._fresh_until
        with self._failures.guard("making the web page"):
            if renew:
                self._frame, self._answers = self._feed.frame(), {}
            try:
                answer = _encoded(make(self._frame, *arguments), kind)
            except documents.Missing as missing:
                answer = _error(404, str(missing))
        now = time.monotonic()
        if renew:
            self._fresh_until = now + SECONDS_FRESH
        self._rest_until = now + (time.thread_time() - started) * (1 / SHARE_FOR_ANSWERS - 1)
        self._answers[key] = answer
        return answer


def _csv(frame: Frame) -> str:
    documents.shown_spectrum(frame)
    return csv_text(frame)


def _span(request: web.Request) -> tuple[float, float] | None:
    try:
        low, high = float(request.query.get("low", "-inf")), float(request.query.get("high", "inf"))
    except ValueError:
        return None
    return (low, high) if low < high else None


def _names_this_machine(header: str) -> bool:
    host = header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"


def _encoded(content: object, kind: str, status: int = 200) -> _Answer:
    if kind == _JSON:
        content = json.dumps(content, allow_nan=False, separators=(",", ":"))
    body = str(content).encode(errors="replace")
    return _Answer(body, gzip.compress(body, 1), kind, status)


def _error(status: int, text: str) -> _Answer:
    return _encoded({"error": text}, _JSON, status)


def _fixed(body: bytes, kind: str) -> _Answer:
    return _Answer(
        body, gzip.compress(body, 2), kind, tag=f'W/"{hashlib.sha256(body).hexdigest()}"'
    )


async def _response(request: web.Request, answer: _Answer) -> web.StreamResponse:
    headers, body = _HEADERS | {"Content-Type": answer.kind}, answer.body
    if answer.tag:
        headers["ETag"] = answer.tag
        if request.headers.get("If-None-Match") == answer.tag:
            return web.Response(status=304, headers=headers)
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        headers["Content-Encoding"], body = "gzip", answer.zipped
    if len(body) <= PIECE_BYTES or request.method == "HEAD":
        return web.Response(body=body, status=answer.status, headers=headers)
    # In pieces, or each browser that stops reading would hold a copy of the rest.
    response = web.StreamResponse(status=answer.status, headers=headers)
    response.content_length = len(body)
    await response.prepare(request)
    for start in range(0, len(body), PIECE_BYTES):
        await response.write(body[start : start + PIECE_BYTES])
    return response
