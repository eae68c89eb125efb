# SPDX-License-Identifier: GPL-3.0-or-later
"""What an aggregator has answered and not yet delivered, on disk, so that a kill loses nothing.

The file is a run of frames:

- SEEN, first: the plan, and the sequence numbers taken so far, by which repeats are known.
- A report, written before its sender is answered.
- BEGIN, merged reports, END, written before those are sent. They replace all the reports
  before them. END holds how many of the newest merged reports still have no answer.

After a restart, merged reports are sent again under their old numbers, so the next receiver
counts each once.
"""

import contextlib
import hashlib
import json
import os
import socket
import struct
import time
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..core.errors import InputError
from ..core.report import Refusal, Report
from ..files.append_file import AppendFile
from ..files.atomic import FilePath
from ..fusion.relay import Relay
from . import wire
from .clocks import Clocks
from .frame_file import sound_frames
from .outbox import WINDOW_FRAMES, Outbox

SEEN, BEGIN, END = 16, 17, 18
GROWTH_BYTES = 2**22  # it is rewritten once it has doubled, and grown by this much

_COUNT = struct.Struct("<Q")


def default_journal_path(*identity: object) -> Path:
    """In the user's state folder, and the same for the same `identity` on this machine."""
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    folder = Path(state) / "coopsense"
    folder.mkdir(0o700, parents=True, exist_ok=True)
    key = hashlib.sha256(repr((socket.gethostname(), *identity)).encode()).hexdigest()
    return folder / f"aggregate-{key[:16]}.journal"


class Journal:
    """Opens `path`, and puts the merged reports that it holds back into `outbox`.

    Attributes:
        trouble: Why it cannot be written. Nothing may be answered or sent until `rewrite` succeeds.
    """

    def __init__(self, path: FilePath, fingerprint: str, outbox: Outbox) -> None:
        self.path = os.path.realpath(path)
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise InputError(f"the journal must be an ordinary file, and {path} is not")
        self._fingerprint, self._outbox = fingerprint, outbox
        self._seen: dict[str, list[list[int]]] = {}  # by sender: [run, first, last] of each stretch
        self._unmerged: list[Report] = []
        self._held, self.trouble = 0, ""
        self._rewrite_at: int | None = None  # None until it has resumed
        self._written = os.path.getmtime(self.path) if os.path.exists(self.path) else 0.0
        self._file = AppendFile(self.path, self._read)

    def resume(self, relay: Relay) -> float | None:
        """Give `relay` what the last run knew. Returns the age of what is still to be delivered."""
        for sender, stretches in self._seen.items():
            for run, first, last in stretches:
                with contextlib.suppress(Refusal):
                    relay.intake.admission.history(sender).note(run, last, last - first + 1)
        for report in self._unmerged:
            try:
                relay.accept(report)
            except Refusal as refusal:
                relay.intake.refuse(refusal, report.sender)
        self._note_merged()
        relay.flush()
        self.rewrite()
        return time.time() - self._written if self._held else None

    def keep(self, report: Report, frame: bytes) -> None:
        """`report` may have another time than the frame in which it came, so it is made anew."""
        self._append(wire.stamped(wire.encode_report(report), time.time() - report.age, 0))
        self._note(report)

    def hold(self, frames: list[bytes]) -> None:
        """`frames` have just gone into the outbox, and stand for all the reports kept so far."""
        if self._rewrite_at is None:
            return  # the reports that are still to be taken again must stay in the file
        if (self._file.length or 0) > self._rewrite_at:
            self.rewrite()
        else:
            self._append(self._merged(frames))

    def note_answers(self) -> None:
        """Call it often, so that a restart does not repeat what has been delivered."""
        if self._outbox.frame_count != self._held:
            self._append(self._end())

    def close(self) -> None:
        self._file.close()

    def _append(self, record: bytes) -> None:
        try:
            if not self.trouble:
                self._file.append(record)
        except OSError as error:
            self.trouble = str(error)

    def _merged(self, frames: list[bytes]) -> bytes:
        return b"".join([wire.framed(BEGIN), *frames, self._end()])

    def _end(self) -> bytes:
        self._held = self._outbox.frame_count
        return wire.framed(END, _COUNT.pack(self._held))

    def _note_merged(self) -> None:
        for report in self._unmerged:
            self._note(report)
        self._unmerged = []

    def _note(self, report: Report) -> None:
        first = report.sequence - report.span + 1
        stretches = self._seen.setdefault(report.sender, [])
        if stretches and stretches[-1][0] == report.run and stretches[-1][2] + 1 == first:
            stretches[-1][2] = report.sequence
        else:
            stretches.append([report.run, first, report.sequence])
            del stretches[: -2 * WINDOW_FRAMES]  # a sender repeats nothing older

    def rewrite(self) -> None:
        """Keep only what is still needed. Every report that was kept must be in a merged one."""
        heading = json.dumps({"plan": self._fingerprint, "seen": self._seen}).encode()
        draft = f"{self.path}.new"
        with contextlib.suppress(FileNotFoundError):
            os.unlink(draft)
        file = None
        try:
            file = AppendFile(draft, lambda _: 0)
            file.append(wire.framed(SEEN, heading) + self._merged(self._outbox.frames()))
            file.sync()
            os.replace(draft, self.path)
        except OSError as error:
            self.trouble = str(error)
            if file:
                file.close()
            return
        self._file.close()
        self._file, file.path, self.trouble = file, self.path, ""
        self._rewrite_at = 2 * (file.length or 0) + GROWTH_BYTES

    def _aged(self, frame: bytes) -> Report:
        """A frame with no stamp is at least as old as the last write to the journal."""
        made = wire.made_in(frame) or self._written
        report = Clocks().place(replace(wire.decode_report(frame), age=0), 0, made)
        return replace(report, age=max(time.time() - made, 0))

    def _read(self, file: BinaryIO) -> int:
        """Returns the length without a group of merged reports that was left unfinished."""
        if not (prefix := file.read(wire.PREFIX.size)):
            return 0
        if len(prefix) < wire.PREFIX.size or wire.PREFIX.unpack(prefix)[::2] != (wire.MAGIC, SEEN):
            raise InputError("it is not an aggregator's journal")
        file.seek(0)
        held: list[bytes] = []
        group: list[bytes] | None = None
        length, plan = 0, self._fingerprint
        for kind, frame, end in sound_frames(file):
            body = frame[wire.PREFIX.size : -4]
            if kind == SEEN:
                heading = json.loads(body)
                plan, self._seen = heading["plan"], heading["seen"]
            elif kind == BEGIN:
                group = []
            elif kind == END:
                held += group or ()
                del held[: max(len(held) - _COUNT.unpack(body)[0], 0)]
                if group is not None:
                    self._note_merged()
                group = None
            elif group is None:
                self._unmerged.append(self._aged(frame))
            else:
                group.append(frame)
            length = end if group is None else length
        if plan != self._fingerprint:
            if held or self._unmerged:
                raise InputError("it holds undelivered reports of another plan")
            self._seen = {}
            return 0
        for frame in held:
            self._outbox.put(self._aged(frame))
        return length
