# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports that are held, in bounded memory, until the receiver has answered them."""

import secrets
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..core.limits import positive_number, whole_number
from ..core.report import Report, merge
from ..fusion.sequences import REMEMBERED_REPORTS
from .wire import Receipt, decode_report, encode_probe, encode_report, stamped

DEFAULT_BUFFER_BYTES = 16 * 2**20
DEFAULT_TIMEOUT = 30.0

# How far sending runs ahead of the oldest report that has no answer.
WINDOW_FRAMES, WINDOW_BYTES, WINDOW_REPORTS = 64, 2**20, REMEMBERED_REPORTS // 2
FIRST_PATIENCE, LONGEST_PATIENCE = 0.5, 2.0  # seconds of silence before a probe
BOOKKEEPING_BYTES = 300  # what Python needs for each frame held


class Delivery(NamedTuple):
    """What has become of the reports given to a sender. Each is in one of these counts."""

    delivered: int = 0
    waiting: int = 0
    dropped: int = 0  # to make room, while the receiver was not answering
    refused: int = 0

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {name}" for name, count in self._asdict().items())


@dataclass(slots=True, eq=False)
class _Entry:
    key: tuple[str, int, int]  # sender, run, sequence
    frame: bytes
    last: bool
    made: float  # by the outbox's clock
    date: float  # the same by the host's, which may be wrong, or be set meanwhile
    reports: int = 1  # how many have been merged into it
    turn: int = 0  # its place in the order of sending, or 0 if it is due
    ever_sent: bool = False
    answered: bool = False
    unrecorded: bool = False


class Outbox:
    """Decides what to send and when. It does no I/O, and takes no lock.

    Links keep their order. So a report is known to be lost, and is sent again, when something
    sent after it has been answered. In a silence that something is a probe, which costs a slow
    receiver next to nothing, where repeating the reports would swamp it.

    When it is full, a sensor's new reports are merged into its newest unsent one, which loses
    nothing. But once the receiver has been silent for `timeout` seconds the oldest are dropped
    instead, so that what arrives in the end is recent.

    Reports that were taken while the receiver's disk was full are held too, as far as there is
    room, and sent again once it records.

    Attributes:
        may_drop: Clear it if the owner itself stops putting reports in when it is `full`.
    """

    def __init__(
        self,
        buffer_bytes: int = DEFAULT_BUFFER_BYTES,
        timeout: float = DEFAULT_TIMEOUT,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.buffer_bytes = whole_number(buffer_bytes, "the buffer, in bytes,", 1, 2**40)
        self.timeout = positive_number(timeout, "the time-out")
        self.held_bytes = 0
        self.may_drop = True
        self._heaviest = 0
        self._clock = clock
        self._entries: deque[_Entry] = deque()
        self._unrecorded: deque[_Entry] = deque()  # they come before the other entries
        self._newest: dict[str, _Entry] = {}
        self._sent: dict[tuple[str, int, int], _Entry] = {}
        self._delivered = self._waiting = self._dropped = self._refused = 0
        self._turn = self._unrecorded_load = 0
        self._flowing = False  # until an answer comes, only the oldest report goes out
        self._token = secrets.randbits(64)  # tells its probes from a namesake's
        self._patience = FIRST_PATIENCE
        self._quiet_since = self._probe_at = 0.0

    @property
    def delivery(self) -> Delivery:
        return Delivery(self._delivered, self._waiting, self._dropped, self._refused)

    @property
    def silence(self) -> float:
        """Seconds for which reports have waited with no answer to any."""
        return self._clock() - self._quiet_since if self._entries else 0.0

    @property
    def full(self) -> bool:
        return self.held_bytes >= self.buffer_bytes

    @property
    def crowded(self) -> bool:
        """Whether it is full, and reports should be merged rather than dropped."""
        return self.full and self.silence < self.timeout

    def frames(self) -> list[bytes]:
        """Those that it holds, from the oldest that is not yet safe."""
        return [self._stamped(entry) for entry in (*self._unrecorded, *self._entries)]

    @property
    def frame_count(self) -> int:
        return len(self._unrecorded) + len(self._entries)

    def put(self, report: Report) -> bytes:
        """Returns the report's frame."""
        made, date = self._clock() - report.age, time.time() - report.age
        frame = stamped(encode_report(report), date, report.age)
        if not self._entries:
            self._quiet_since = self._clock()
        self._waiting += 1
        newest = self._newest.get(report.sender)
        if newest and self.crowded:
            before = len(newest.frame)
            if _merge_into(newest, report):
                self.held_bytes += len(newest.frame) - before  # more batches may be in use
                self._heaviest = max(self._heaviest, _weight(newest.frame))
                newest.made, newest.date = made, date
                return frame
        entry = _Entry((report.sender, report.run, report.sequence), frame, report.last, made, date)
        self._entries.append(entry)
        self._newest[report.sender] = entry
        self.held_bytes += _weight(frame)
        self._heaviest = max(self._heaviest, _weight(frame))
        # While the receiver answers, each sensor may need one report more to merge into.
        limit = self.buffer_bytes
        if self.silence < self.timeout:
            limit = 2 * limit + 3 * self._heaviest
        while self.may_drop and self.held_bytes > limit and len(self._entries) > 1:
            self._dropped += self._settle(self._entries[0])
        return frame

    def transmit(self, send: Callable[[str, bytes], bool]) -> None:
        """Pass the frames that are due to `send(sender, frame)`, until it returns False."""
        now = self._clock()
        if self._sent and now >= self._probe_at:
            self._flowing = False
            self._patience = min(2 * self._patience, LONGEST_PATIENCE)
            self._probe_at = now + self._patience
            self._turn += 1
            send(self._entries[0].key[0], encode_probe(self._token, self._turn))
        size = reports = 0
        # What has been sent cannot be merged into.
        most_bytes = min(WINDOW_BYTES, self.buffer_bytes)
        for place, entry in enumerate(self._entries):
            size, reports = size + _weight(entry.frame), reports + entry.reports
            beyond = place >= WINDOW_FRAMES or size > most_bytes or reports > WINDOW_REPORTS
            # A receiver completes a sensor's last report from those before it.
            if place and (beyond or not self._flowing or entry.last):
                return
            if entry.turn or entry.answered:
                continue
            if self._sent.get(entry.key, entry) is not entry or not send(
                entry.key[0], self._stamped(entry)
            ):
                return
            if not place:
                self._probe_at = now + self._patience
            self._turn += 1
            entry.turn, entry.ever_sent = self._turn, True
            self._sent.pop(entry.key, None)  # to keep them in the order of their turns
            self._sent[entry.key] = entry

    def answer(self, receipt: Receipt) -> bool:
        """Take a receipt. False if no report here was waiting for it."""
        if (answered := self._sent.get(receipt[:3])) is None:
            return False
        self._lost_before(answered.turn)
        answered.unrecorded = bool(receipt.unrecorded)
        while self._unrecorded and not (receipt.refusal or receipt.unrecorded):
            self._entries.appendleft(entry := self._unrecorded.pop())
            entry.answered, entry.unrecorded, entry.turn = False, False, 0
            self._delivered -= entry.reports
            self._waiting += entry.reports
            self.held_bytes, self._unrecorded_load = self.held_bytes + _weight(entry.frame), 0
        if receipt.refusal:
            self._refused += self._settle(answered)
        else:
            self._delivered += self._settle(answered)
        self._flowing, self._patience, self._quiet_since = True, FIRST_PATIENCE, self._clock()
        self._probe_at = self._quiet_since + self._patience
        return True

    def abandon(self) -> int:
        """Forget all that it holds. Returns the number of reports that had no answer."""
        self._unrecorded.clear()
        self._unrecorded_load = 0
        for entry in self._entries:
            entry.unrecorded = False
        return sum(self._settle(entry) for entry in list(self._entries) if not entry.answered)

    def probe_returned(self, token: int, turn: int) -> bool:
        """Whether that shows a report to be lost."""
        return token == self._token and self._lost_before(turn)

    def _stamped(self, entry: _Entry) -> bytes:
        return stamped(entry.frame, entry.date, self._clock() - entry.made)

    def _lost_before(self, turn: int) -> bool:
        lost = False
        for entry in self._sent.values():
            if entry.turn >= turn:
                break
            lost, entry.turn = lost or entry.turn > 0, 0
        return lost

    def _settle(self, entry: _Entry) -> int:
        """Let go of an entry, and return the number of reports in it."""
        entry.answered = True
        self._waiting -= entry.reports
        if self._sent.get(entry.key) is entry:
            del self._sent[entry.key]
        if self._newest.get(entry.key[0]) is entry:
            del self._newest[entry.key[0]]
        while self._entries and self._entries[0].answered:
            self.held_bytes -= _weight((first := self._entries.popleft()).frame)
            if first.unrecorded:
                self._unrecorded.append(first)
                self._unrecorded_load += self._load(first)
        while self._unrecorded_load > self.buffer_bytes // 2:
            self._unrecorded_load -= self._load(self._unrecorded.popleft())
        return entry.reports

    def _load(self, entry: _Entry) -> int:
        """Bytes, or more if so many reports would be too late for the receiver to tell apart."""
        return max(_weight(entry.frame), entry.reports * self.buffer_bytes // REMEMBERED_REPORTS)


def _weight(frame: bytes) -> int:
    return len(frame) + BOOKKEEPING_BYTES


def _merge_into(entry: _Entry, report: Report) -> bool:
    """Add a sensor's report to the one before it. Its tally then says how many it stands for."""
    if entry.ever_sent or entry.last or not report.from_sensor:
        return False
    held = decode_report(entry.frame)
    if not (
        held.from_sensor
        and entry.key[1:] == (report.run, report.sequence - report.sensors[0].reports)
        and (held.fingerprint, held.bins) == (report.fingerprint, report.bins)
        and (held.tuning, held.groups) == (report.tuning, report.groups)
        and held.sums.shape == report.sums.shape
    ):
        return False
    both = merge([held, report])
    entry.frame = encode_report(
        replace(
            both, sender=report.sender, run=report.run, sequence=report.sequence, last=report.last
        ),
    )
    entry.key, entry.last = (report.sender, report.run, report.sequence), report.last
    entry.reports += 1
    return True
