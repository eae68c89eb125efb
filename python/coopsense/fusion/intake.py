# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver, an aggregator or a fusion centre has turned away, and who is told of it."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ..core.log import Log, OncePerKind
from ..core.report import Refusal
from ..core.validation import SENDER_NAME
from .admission import Admission

SECONDS_TO_SHOW_A_PROBLEM = 10.0
# Sensors and centre take a new plan one after the other, with reports under way between them.
SECONDS_TO_CHANGE_PLAN = 2.0
MOST_PROBLEMS, MOST_SENDERS_NAMED, MOST_ORIGINS = 8, 12, 4096

# Repeats and stragglers are part of normal delivery.
_NOT_PROBLEMS = ("duplicate", "late")


@dataclass(frozen=True)
class Notice:
    """The trouble at one place in a network.

    Attributes:
        refused: Reports not used since it started, by cause.
        clashes: Names that two senders are using now.
        problems: What is wrong now, in words.
        remarks: For the senders: what is wrong with single sensors, by index.
    """

    refused: dict[str, int] = field(default_factory=dict)
    clashes: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    remarks: dict[int, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.refused or self.clashes or self.problems)


def combined(notices: Iterable[Notice]) -> Notice:
    refused, clashes, problems = Counter[str](), set[str](), dict[str, None]()
    for notice in notices:
        refused.update(notice.refused)
        clashes.update(notice.clashes)
        problems.update(dict.fromkeys(notice.problems))
    return Notice(dict(refused), tuple(sorted(clashes)), tuple(problems)[:MOST_PROBLEMS])


class Intake:
    """An `Admission` that can be replaced while running, and the notices of those who feed it.

    Any thread may call its methods.

    Attributes:
        lock: Guards `admission`, and whatever its owner keeps beside it.
        clashes_above: Names that clash further on, where this part's reports go.
        remark_on: Gives what the fusion centre finds wrong with the sensor of an index.
    """

    def __init__(
        self, admission: Admission, log: Log, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.admission = admission
        self.lock = threading.RLock()
        self.clashes_above: frozenset[str] = frozenset()
        self.remark_on: Callable[[int], str] = lambda index: ""
        self._clock = clock
        self._tell = OncePerKind(log.warn)
        self._changed = -math.inf
        self._problems: dict[str, tuple[float, str]] = {}  # by cause, with when it last occurred
        self._senders: dict[str, dict[str, float]] = {}  # by cause, oldest first
        self._heard: dict[str, tuple[float, Notice]] = {}

    def change(self, admission: Admission) -> None:
        with self.lock:
            self.admission, self._changed = admission, self._clock()
            self._problems.clear()

    def excuses(self, refusal: Refusal) -> bool:
        changing = self._clock() - self._changed < SECONDS_TO_CHANGE_PLAN
        return changing and refusal.cause in ("plan", "bins")

    def refuse(self, refusal: Refusal, sender: str = "") -> None:
        with self.lock:
            if not self.excuses(refusal):
                self.admission.refuse(refusal, sender)
                self._note_problem(refusal.cause)
                senders = self._senders.setdefault(refusal.cause, {})
                if SENDER_NAME.fullmatch(sender):
                    senders.pop(sender, None)
                    senders[sender] = self._clock()
                if len(senders) > MOST_SENDERS_NAMED:
                    del senders[next(iter(senders))]

    def is_clashing(self, name: str) -> bool:
        return name in self.admission.clashes or name in self.clashes_above

    def hear(self, origin: str, notice: Notice) -> None:
        """Take the latest notice of a part that feeds this one."""
        with self.lock:
            if origin in self._heard or (notice and len(self._heard) < MOST_ORIGINS):
                self._heard[origin] = self._clock(), notice

    def complain(self, origin: str, problem: str) -> None:
        """Show a problem of this machine's for a while, or end it with an empty text."""
        self.hear(origin, Notice(problems=(problem,) if problem else ()))

    def hear_from_afar(self, origin: str, notice: Notice) -> None:
        """Like `hear`, for a part whose log is on another machine."""
        problems = tuple(f"at {origin}: {text}" for text in notice.problems)
        self.hear(origin, Notice(notice.refused, notice.clashes, problems))
        for name in notice.clashes:
            self._tell(f"at {origin}: two senders are both called {name}: give each its own")
        for text in problems:
            self._tell(text)

    def notice(self, own: Notice | None = None) -> Notice:
        """The trouble here and before here. `own` replaces the admission's counts and clashes."""
        with self.lock:
            self._note_problem("bins")  # of reports that were taken, but are set aside
            recent = self._clock() - SECONDS_TO_SHOW_A_PROBLEM
            if own is None:
                own = Notice(dict(self.admission.refused), tuple(self.admission.clashes))
            texts = tuple(
                text + self._all_senders(cause, recent)
                for cause, (when, text) in self._problems.items()
                if when > recent
            )
            heard = [n if when > recent else Notice(n.refused) for when, n in self._heard.values()]
            return combined([own, Notice(problems=texts), *heard])

    def _all_senders(self, cause: str, since: float) -> str:
        """A problem's text names only the latest."""
        names = sorted(name for name, when in self._senders.get(cause, {}).items() if when > since)
        return f". This concerns {', '.join(names)}" if len(names) > 1 else ""

    def _note_problem(self, cause: str) -> None:
        if (text := self.admission.latest.pop(cause, "")) and cause not in _NOT_PROBLEMS:
            self._problems[cause] = self._clock(), text
