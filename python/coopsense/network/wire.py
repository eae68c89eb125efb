# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports and receipts as bytes. docs/wire-format.md is the specification."""

import struct
import zlib
from typing import NamedTuple

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.lags import block_lags
from ..core.limits import MAX_BATCHED_SUMS, MAX_REPORT_SUMS, MAX_SENSORS
from ..core.report import BATCHES, Refusal, Report
from . import report_codec

VERSIONS = 1, 2, 3
MAGIC = b"CPSN"
REPORT, RECEIPT, PROBE, TIME_MARK, NOTICE, JOIN, ASSIGNMENT = range(1, 8)
CHECKPOINT = 19

PREFIX = struct.Struct("<4sHHI")  # magic, version, kind, bytes in the whole frame
_CHECKSUM = struct.Struct("<I")
_RECEIPT = struct.Struct("<QQ")
_SHARE = struct.Struct("<II")
_UNRECORDED = "unrecorded: "

SMALLEST_FRAME = PREFIX.size + _CHECKSUM.size
LARGEST_RECEIPT = 1024
LARGEST_ANSWER = 2**20  # of any kind: an assignment holds a plan
# Room for the tallies of the largest network, or for sensors that use more bins than asked.
SPARE_BYTES = 8 * 2**20
LARGEST_FRAME = 48 * MAX_REPORT_SUMS + SPARE_BYTES
assert MAX_SENSORS * report_codec.TALLY_BYTES.size < SPARE_BYTES


class Receipt(NamedTuple):
    """The answer to one report. `refusal` is empty if the report has been taken.

    `share` answers a sweep's report: the sensor's place among those that share the tunings,
    from 0, and their number. `unrecorded` says why one that was taken is not in the record.
    """

    sender: str
    run: int
    sequence: int
    refusal: str = ""
    share: tuple[int, int] | None = None
    unrecorded: str = ""


def size_limit(plan: AnyPlan, bins: int | None) -> int:
    """The most bytes in a frame that a receiver with these settings takes."""
    if isinstance(plan, DutyCycle):
        return SPARE_BYTES
    rows = len(plan.groups) * (block_lags(plan, bins or 2) + 1)
    size = rows * (16 * plan.cosets**2 + 8)
    batches = BATCHES * rows * (8 * plan.cosets**2 + 8)
    batched = rows * plan.cosets**2 <= MAX_BATCHED_SUMS
    # An aggregator's report has at least one part beside its own sums.
    return min(SPARE_BYTES + 2 * size + batched * batches, LARGEST_FRAME)


def framed(kind: int, *parts: bytes, version: int = 1) -> bytes:
    size = SMALLEST_FRAME + sum(map(len, parts))
    body = b"".join([PREFIX.pack(MAGIC, version, kind, size), *parts])
    return body + _checksum(body)


def _checksum(body: bytes | memoryview) -> bytes:
    return _CHECKSUM.pack(zlib.crc32(body))


def frame_kind(frame: bytes, most_bytes: int = LARGEST_FRAME) -> int:
    """The kind of a frame, once its size, version and checksum have been found right."""
    if len(frame) > most_bytes:
        raise Refusal("oversized", f"it has {len(frame):,} bytes, and the limit is {most_bytes:,}")
    if not frame or not MAGIC.startswith(frame[:4]):
        raise Refusal("junk", "it is not in the wire format of gr-coopsense")
    if len(frame) < SMALLEST_FRAME:
        raise Refusal("truncated", f"it ends after {len(frame)} bytes")
    _, version, kind, size = PREFIX.unpack_from(frame)
    if version not in VERSIONS:
        raise Refusal("version", f"it has version {version}, and this release reads 1 to 3")
    if size != len(frame):
        cause = "truncated" if size > len(frame) else "malformed"
        raise Refusal(cause, f"it has {len(frame):,} bytes, and states {size:,}")
    if _checksum(memoryview(frame)[:-4]) != frame[-4:]:
        raise Refusal("checksum", "its checksum is wrong")
    return kind


def stated(frame: bytes) -> tuple[int, int]:
    """The version and the kind that it claims to have, or zeros. Nothing is checked."""
    return PREFIX.unpack_from(frame)[1:3] if len(frame) >= PREFIX.size else (0, 0)


def encode_report(report: Report) -> bytes:
    """The frame of a report. Raises `Refusal` if a field does not fit into it."""
    return framed(REPORT, *report_codec.encode(report), version=VERSIONS[-1])


def decode_report(frame: bytes, most_bytes: int = LARGEST_FRAME) -> Report:
    """The report in a frame, whose arrays it shares. Raises `Refusal` if there is none.

    Whether its numbers make sense is for `check_report` to say.
    """
    if frame_kind(frame, most_bytes) != REPORT:
        raise Refusal("malformed", "the frame is not a report")
    return report_in(frame)


def report_in(frame: bytes) -> Report:
    """The same, for a frame that `frame_kind` has already found to be a sound report."""
    contents = memoryview(frame)[PREFIX.size : -_CHECKSUM.size]
    return report_codec.decode(contents, PREFIX.unpack_from(frame)[1])


def stamped(frame: bytes, made: float, age: float) -> bytes:
    """A frame from `encode_report`, with the sender's time when it was made, and its age now."""
    stamp = report_codec.STAMP
    body = frame[: -stamp.size - _CHECKSUM.size] + stamp.pack(made, age)
    return body + _checksum(body)


def made_in(frame: bytes) -> float:
    """The time with which a report's frame was stamped, or 0."""
    return report_codec.made_in(memoryview(frame)[: -_CHECKSUM.size])


def encode_probe(run: int, number: int) -> bytes:
    """A frame that the receiver sends back as it is."""
    return framed(PROBE, _RECEIPT.pack(run, number))


def decode_probe(frame: bytes) -> tuple[int, int] | None:
    """The run and the number of a probe. None for any other bytes."""
    if len(frame) != SMALLEST_FRAME + _RECEIPT.size:
        return None
    run, number = _RECEIPT.unpack_from(frame, PREFIX.size)
    return (run, number) if frame == encode_probe(run, number) else None


def encode_receipt(receipt: Receipt) -> bytes:
    verdict = _UNRECORDED + receipt.unrecorded if receipt.unrecorded else receipt.refusal
    text = f"{receipt.sender}\n{verdict}".encode("ascii", "replace")
    report = _RECEIPT.pack(receipt.run, receipt.sequence)
    if receipt.share:
        return framed(RECEIPT, report, _SHARE.pack(*receipt.share), text[:900], version=2)
    return framed(RECEIPT, report, text[:900])


def decode_receipt(frame: bytes) -> Receipt:
    kind = frame_kind(frame, LARGEST_RECEIPT)
    has_share = PREFIX.unpack_from(frame)[1] > 1
    text_at = PREFIX.size + _RECEIPT.size + has_share * _SHARE.size
    if kind != RECEIPT or len(frame) < text_at + _CHECKSUM.size:
        raise Refusal("malformed", "the frame is not a receipt")
    share = _SHARE.unpack_from(frame, text_at - _SHARE.size) if has_share else None
    if share and share[0] >= share[1]:
        raise Refusal("malformed", "its place is beyond the number of sensors")
    sender, _, refusal = frame[text_at:-4].decode("ascii", "replace").partition("\n")
    printable = "".join(letter if letter.isprintable() else "?" for letter in refusal)
    run, sequence = _RECEIPT.unpack_from(frame, PREFIX.size)
    if printable.startswith(_UNRECORDED):
        return Receipt(sender, run, sequence, "", share, printable.removeprefix(_UNRECORDED))
    return Receipt(sender, run, sequence, printable, share)
