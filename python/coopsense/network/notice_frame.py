# SPDX-License-Identifier: GPL-3.0-or-later
"""A `Notice` as a frame. docs/wire-format.md gives its layout."""

import json
import re

from ..core.report import Refusal
from ..core.validation import LARGEST_COUNT, SENDER_NAME
from ..fusion.intake import MOST_PROBLEMS, Notice
from . import wire

LARGEST_NOTICE = 2**16
LONGEST_TEXT, MOST_CLASHES, MOST_CAUSES = 400, 32, 32

_CAUSE = re.compile(r"[a-z-]{1,32}")


def encode_notice(sender: str, notice: Notice) -> bytes:
    fields: dict[str, object] = {
        "sender": sender,
        "refused": dict(list(notice.refused.items())[:MOST_CAUSES]),
        "clashes": notice.clashes[:MOST_CLASHES],
        "problems": [one_line(text) for text in notice.problems[:MOST_PROBLEMS]],
    }
    if notice.remarks:
        fields["remarks"] = [(index, one_line(text)) for index, text in notice.remarks.items()]
    return wire.framed(wire.NOTICE, json.dumps(fields, ensure_ascii=False).encode())


def decode_notice(frame: bytes) -> tuple[str, Notice]:
    """Its sender and the notice. Raises `Refusal` if there is none."""
    wire.frame_kind(frame, LARGEST_NOTICE)
    try:
        fields = json.loads(frame[wire.PREFIX.size : -4])
        sender, refused, clashes = fields["sender"], fields["refused"], tuple(fields["clashes"])
        problems = tuple(map(one_line, fields["problems"][:MOST_PROBLEMS]))
        remarks = {int(index): one_line(text) for index, text in fields.get("remarks", ())}
        sound = (
            all(map(SENDER_NAME.fullmatch, (sender, *clashes)))
            and len(refused) <= MOST_CAUSES
            and all(map(_CAUSE.fullmatch, refused))
            and all(type(n) is int and 0 < n <= LARGEST_COUNT for n in refused.values())
        )
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        sound = False
    if not sound:
        raise Refusal("malformed", "the frame is not a whole notice")
    return sender, Notice(refused, clashes[:MOST_CLASHES], problems, remarks)


def one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text[:LONGEST_TEXT])
