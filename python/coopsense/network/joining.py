# SPDX-License-Identifier: GPL-3.0-or-later
"""Joining a network: a sensor asks each second, and the fusion centre answers with its settings.

The answer holds a plan, bins, a tuning and an index, and nothing else is read from it.
"""

import json
import math
import re
import secrets
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ..core.duty_cycle import AnyPlan
from ..core.errors import InputError
from ..core.limits import MAX_SENSORS, checked_bins, finite_number, positive_number, whole_number
from ..core.report import Refusal
from ..core.validation import checked_sensor_name
from ..files.documents import parse_json
from ..files.plan_file import parse_plan, plan_text
from . import wire
from .notice_frame import one_line

SECONDS_BETWEEN_REQUESTS, SECONDS_BETWEEN_FIRST_REQUESTS = 1.0, 0.25
LARGEST_REQUEST = 2048


class Request(NamedTuple):
    """
    Attributes:
        token: Drawn at each start. It tells namesakes apart, and leads the answer back.
        name: Empty for an aggregator, which needs no index.
        index: The one that it has so far, which a restarted centre gives it again.
        fixed: Its account allows no other index.
        plan: The fingerprint of the plan that it has, which the answer then leaves out.
    """

    token: str
    name: str = ""
    index: int | None = None  # type: ignore[assignment]
    fixed: bool = False
    plan: str = ""

    @classmethod
    def read(cls, frame: bytes) -> "Request":
        fields = _fields(frame, LARGEST_REQUEST)
        try:
            name, index = checked_sensor_name(fields.get("name", "")), _index(fields)
        except InputError as error:
            raise Refusal("malformed", f"a request to join: {error}") from None
        return cls(
            fields["token"], name, index, fields.get("fixed") is True, fields.get("plan", "")
        )

    def frame(self) -> bytes:
        return wire.framed(wire.JOIN, json.dumps(self._asdict()).encode())

    def answer(self, given: "Assignment | str") -> bytes:
        """The frame with an assignment, or with the reason why there is none."""
        fields: dict[str, Any] = {"problem": given}
        if isinstance(given, Assignment):
            known = given.plan.fingerprint == self.plan
            fields = given._asdict() | {"plan": None if known else plan_text(given.plan)}
            fields["fingerprint"] = given.plan.fingerprint
        return wire.framed(wire.ASSIGNMENT, json.dumps({"token": self.token} | fields).encode())


class Assignment(NamedTuple):
    """A rate or a frequency of None is left to the sensor. An aggregator ignores the index."""

    plan: AnyPlan
    bins: int
    sample_rate: float | None = None
    center_freq: float | None = None
    index: int = 0  # type: ignore[assignment]

    @property
    def settings(self) -> tuple:
        """All that the network shares."""
        return self[:-1]


class Joiner:
    """The asking end. It does no I/O.

    Attributes:
        assignment: The latest, or None before the first.
        answered: When that came, by `time.monotonic`.
        problem: Why the latest answer held no assignment that could be used.
    """

    def __init__(self, name: str, user: str = "") -> None:
        self.assignment: Assignment | None = None
        self.answered, self.problem, self._due = -math.inf, "", -math.inf
        token, account = secrets.token_hex(8), re.fullmatch(r"sensor-(\d{1,5})", user)
        self.request = Request(token, name, int(account[1]) if account else None, bool(account))
        # A broker's rules may let an account use only the topic of its own name.
        self._sender = user if user and (account or not name) else f"join-{token}"

    def ask(self, send: Callable[[str, bytes], bool]) -> None:
        """Call it often."""
        if (now := time.monotonic()) >= self._due and send(self._sender, self.request.frame()):
            settled = self.assignment is not None
            self._due = now + (
                SECONDS_BETWEEN_REQUESTS if settled else SECONDS_BETWEEN_FIRST_REQUESTS
            )

    def take(self, answer: dict[str, Any]) -> None:
        if "problem" in answer:
            self.problem = one_line(str(answer["problem"]))
            return
        try:
            self.assignment = given = self._checked(answer)
        except InputError as error:
            self.problem = one_line(f"its settings cannot be used: {error}")
            return
        self.answered, self.problem = time.monotonic(), ""
        self.request = self.request._replace(index=given.index, plan=given.plan.fingerprint)

    def _checked(self, answer: dict[str, Any]) -> Assignment:
        if isinstance(text := answer.get("plan"), str):
            plan = parse_plan(text)
        elif self.assignment and answer.get("fingerprint") == self.request.plan:
            plan = self.assignment.plan
        else:
            raise InputError("there is no plan")
        rate, freq, index = answer.get("sample_rate"), answer.get("center_freq"), _index(answer)
        if self.request.name and index is None:
            raise InputError("there is no index")
        return Assignment(
            plan,
            checked_bins(answer.get("bins")),
            None if rate is None else positive_number(rate, "the sample rate"),
            None if freq is None else finite_number(freq, "the centre frequency"),
            index or 0,
        )


def read_answer(frame: bytes) -> dict[str, Any]:
    """Its fields, of which only the token has been checked."""
    return _fields(frame, wire.LARGEST_ANSWER)


def _fields(frame: bytes, most_bytes: int) -> dict[str, Any]:
    wire.frame_kind(frame, most_bytes)
    try:
        fields = parse_json(frame[wire.PREFIX.size : -4].decode(), most_bytes)
        if re.fullmatch(r"[0-9a-f]{1,32}", fields["token"]):
            return fields
    except (ValueError, TypeError, LookupError):
        pass
    raise Refusal("malformed", "the frame is not a whole request to join, or answer to one")


def _index(fields: dict[str, Any]) -> int | None:
    index = fields.get("index")
    return None if index is None else whole_number(index, "the index", 0, MAX_SENSORS - 1)
