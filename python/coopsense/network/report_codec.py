# SPDX-License-Identifier: GPL-3.0-or-later
"""The contents of a report's frame: a body, and from version 2 on tagged sections."""

import math
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, starmap
from typing import Any

import numpy as np

from ..core.interval import CLOCKS, LATEST_TIME, Interval
from ..core.limits import MAX_BATCHED_SUMS
from ..core.report import BATCHES, Batches, Refusal, Report, Sweep
from ..core.sensor import TALLY, Sensor
from ..core.validation import SENDER_NAME

TALLY_BYTES = struct.Struct("<7qd")
# flags, fingerprint, run, sequence, rate, frequency, bins, and the five sizes
_HEADING = struct.Struct("<I8sQQddIIIIII")
_SECTION = struct.Struct("<4sI")  # tag, bytes that follow it
_PLAN = struct.Struct("<II")  # block length, flags
_BATCHES = struct.Struct("<Q")  # bit b is set if batch b follows
_CLIPPED = struct.Struct("<QQ")  # index, samples
_TIME = struct.Struct("<ddQ")  # start, end, clock
STAMP = struct.Struct("<dd")  # the sender's clock when it made the report, or 0; and the age
_INDEX = struct.Struct("<Q")
_LAST = _DITHERED = 1
_SCREENED = 2  # in the flags of the plan's section
_SINGLE = 2  # the sums are in single precision
# Version 1 has the share of clipped samples in a byte of the flags.
_CLIPPED_SHIFT, _ALL_CLIPPED = 8, 255
# The contents start 4 bytes past a multiple of 8 in the frame, and sections at a multiple.
_OFFSET, _ALIGNMENT = 4, 8


def encode(report: Report) -> list[bytes]:
    """The contents, in pieces. Raises `Refusal` if a field does not fit."""
    try:
        pieces = _body(report)
        padding = bytes(-(_OFFSET + sum(map(len, pieces))) % _ALIGNMENT)
        return [*pieces, padding, *_framed(_sections(report))]
    except (ValueError, struct.error) as error:
        raise Refusal("malformed", f"it cannot be sent: {error}") from error


def decode(contents: memoryview, version: int, is_part: bool = False) -> Report:
    """The report in `contents`, whose arrays it shares. Raises `Refusal` if there is none."""
    try:
        body, end = _read_body(contents, version)
        if version == 1:
            if end != len(contents):
                raise ValueError("there are bytes left over")
            return _with_clipping(Report(*body), contents[_CLIPPED_SHIFT // 8])
        end += -(_OFFSET + end) % _ALIGNMENT
        if end > len(contents):
            raise ValueError("its padding is missing")
        found, remarks = _read_sections(contents[end:], body[3].shape, is_part)
        if remarks:
            body[5] = tuple(each._replace(**remarks.pop(each.index, {})) for each in body[5])
        if remarks:
            raise Refusal("malformed", "it describes a sensor that it has no tally for")
        return Report(*body, **found)
    except Refusal:
        raise
    except (ValueError, TypeError, IndexError, struct.error) as error:
        raise Refusal("malformed", f"the sizes of its parts do not add up ({error})") from error


def made_in(contents: memoryview) -> float:
    """The first number of the stamp, or 0 if `contents` do not end with one."""
    size = _TIME.size + STAMP.size
    if contents[-size - _SECTION.size : -size] != _SECTION.pack(b"time", size):
        return 0.0
    made, _ = STAMP.unpack(contents[-STAMP.size :])
    return made if 0 < made < LATEST_TIME else 0.0


def encode_parts(parts: Iterable[Report]) -> bytes:
    """An aggregator's parts alone, as sections."""
    return b"".join(_framed(map(_part_section, parts)))


def decode_parts(sections: bytes) -> tuple[Report, ...]:
    try:
        return tuple(_read_part(payload) for _, payload in _split(memoryview(sections)))
    except (ValueError, struct.error) as error:
        raise Refusal("malformed", "one of its parts is cut short") from error


def _body(report: Report) -> list[bytes]:
    name, fingerprint = report.sender.encode(), bytes.fromhex(report.fingerprint)
    if len(fingerprint) != 8 or not SENDER_NAME.fullmatch(report.sender):
        raise ValueError("it has no usable sender or fingerprint")
    if report.holds_periodograms:
        (groups, rows, _), cosets = report.sums.shape, 0
    else:
        groups, rows, cosets, _ = report.sums.shape
    flags = _LAST if report.last else 0
    sums = report.sums.astype("<c16" if cosets else "<f8", copy=False)
    with np.errstate(over="ignore", invalid="ignore"):
        if cosets and np.array_equal(single := sums.astype("<c8"), sums):
            flags, sums = flags | _SINGLE, single
    identity = flags, fingerprint, report.run, report.sequence
    sizes = groups, rows, cosets, len(report.sensors), len(name)
    return [
        _HEADING.pack(*identity, *report.tuning, report.bins, *sizes),
        sums.tobytes(),
        report.counts.astype("<f8", copy=False).tobytes(),
        *(TALLY_BYTES.pack(*sensor[:TALLY]) for sensor in report.sensors),
        struct.pack(f"<{groups}I", *report.groups),
        name,
    ]


def _read_body(contents: memoryview, version: int) -> tuple[list[Any], int]:
    """The positional arguments of the report, and where the body ends."""
    flags, fingerprint, run, sequence, rate, freq, bins, *sizes = _HEADING.unpack_from(contents)
    groups, rows, cosets, sensors, name_bytes = sizes
    shape = (groups, rows, cosets, cosets) if cosets or version == 1 else (groups, rows, bins)
    single = cosets and version > 1 and flags & _SINGLE
    counts_at = _HEADING.size + (16 if cosets and not single else 8) * math.prod(shape)
    tallies_at = counts_at + 8 * groups * rows
    groups_at = tallies_at + TALLY_BYTES.size * sensors
    name_at = groups_at + 4 * groups
    end = name_at + name_bytes
    if not all((*shape, sensors, name_bytes)) or end > len(contents):
        raise ValueError("one is empty, or too long")
    sender = str(contents[name_at:end], "latin-1")
    if not SENDER_NAME.fullmatch(sender):
        raise Refusal("malformed", "its sender has no usable name")
    sums: np.ndarray = np.ndarray(
        shape, "<c8" if single else "<c16" if cosets else "<f8", contents, _HEADING.size
    )
    if single:
        with np.errstate(invalid="ignore"):  # a NaN is for `check_report` to find
            sums = sums.astype(complex)
    return [
        fingerprint.hex(),
        bins,
        struct.unpack_from(f"<{groups}I", contents, groups_at),
        sums,
        np.ndarray((groups, rows), "<f8", contents, counts_at),
        tuple(starmap(Sensor, TALLY_BYTES.iter_unpack(contents[tallies_at:groups_at]))),
        rate,
        freq,
        sender,
        run,
        sequence,
        bool(flags & _LAST),
    ], end


def _with_clipping(report: Report, share: int) -> Report:
    if not share or len(report.sensors) > 1:
        return report
    return report.with_sensors(clipped=report.sensors[0].samples * share // _ALL_CLIPPED)


def _sections(report: Report) -> Iterator[tuple[bytes, list[bytes]]]:
    """Each section's tag, and its payload in pieces."""
    yield (
        b"plan",
        [
            _PLAN.pack(
                report.block_length, _DITHERED * report.dithered + _SCREENED * report.screened
            )
        ],
    )
    if report.batches:
        sums, counts = report.batches
        # With DC removal, a batch that has no new products may still carry a correction.
        counted = counts.reshape(BATCHES, -1)[:, 0].tolist()
        used = [b for b in range(BATCHES) if counted[b] or counts[b].any() or sums[b].any()]
        mask = _BATCHES.pack(sum(1 << batch for batch in used))
        if len(used) < BATCHES:
            sums, counts = sums[used], counts[used]
        arrays = counts.astype("<f8", copy=False), sums.astype("<c8", copy=False)
        yield b"btch", [mask, *(array.tobytes() for array in arrays)]
    for sensor in report.sensors:
        index = _INDEX.pack(sensor.index)
        if sensor.name:
            yield b"name", [index[:4], sensor.name.encode()]
        if sensor.position:
            yield b"site", [index, _doubles(sensor.position)]
        if sensor.scale:
            yield b"scal", [index, _doubles(chain(*sensor.scale))]
        if sensor.clock_error:
            yield b"clck", [index, _doubles([sensor.clock_error])]
    if clipped := report.clipped:
        yield b"clip", list(starmap(_CLIPPED.pack, clipped.items()))
    if finished := report.finished:
        yield b"done", [struct.pack(f"<{len(finished)}I", *finished)]
    if report.sweep:
        yield b"SWEP", [_doubles(report.sweep.numbers())]
    yield from map(_part_section, report.parts)
    start, end, clock = report.interval
    # Last, so that a sender finds its stamp at the end of the frame.
    yield b"time", [_TIME.pack(start, end, CLOCKS.index(clock)), STAMP.pack(0, report.age)]


def _doubles(numbers: Iterable[float]) -> bytes:
    return np.fromiter(numbers, "<f8").tobytes()


def _read_sections(
    sections: memoryview, shape: tuple[int, ...], is_part: bool
) -> tuple[dict[str, Any], dict[int, dict[str, Any]]]:
    """The keyword arguments of a report whose sums have `shape`, and those of its sensors."""
    found: dict[str, Any] = {}
    remarks: dict[int, dict[str, Any]] = defaultdict(dict)
    parts = []
    for tag, payload in _split(sections):
        if tag == b"plan":
            found["block_length"], flags = _PLAN.unpack_from(payload)
            found |= {"dithered": bool(flags & _DITHERED), "screened": bool(flags & _SCREENED)}
        elif tag == b"time":
            start, end, clock = _TIME.unpack_from(payload)
            found["interval"] = Interval(start, end, CLOCKS[clock])
            _, found["age"] = STAMP.unpack_from(payload, _TIME.size)
        elif tag == b"btch" and "batches" not in found:
            found["batches"] = _read_batches(payload, shape)
        elif tag == b"name":
            remarks[struct.unpack_from("<I", payload)[0]]["name"] = str(payload[4:], "utf-8")
        elif tag == b"site":
            index, *position = struct.unpack("<Qdd", payload)
            remarks[index]["position"] = tuple(position)
        elif tag == b"scal":
            scale = tuple(struct.iter_unpack("<dd", payload[_INDEX.size :]))
            remarks[_INDEX.unpack_from(payload)[0]]["scale"] = scale
        elif tag == b"clck":
            index, error = struct.unpack("<Qd", payload)
            remarks[index]["clock_error"] = error
        elif tag == b"clip":
            for index, count in _CLIPPED.iter_unpack(payload):
                remarks[index]["clipped"] = count
        elif tag == b"done":
            for (index,) in struct.iter_unpack("<I", payload):
                remarks[index]["finished"] = True
        elif tag == b"SWEP":
            found["sweep"] = Sweep.of(np.frombuffer(payload, "<f8").tolist())
        elif tag == b"part" and not is_part:
            parts.append(_read_part(payload))
        elif tag[:1].isupper():
            raise Refusal("version", f"it has a section {tag!r} that this release cannot read")
    return found | {"parts": tuple(parts)}, remarks


def _read_batches(payload: memoryview, shape: tuple[int, ...]) -> Batches:
    (mask,) = _BATCHES.unpack_from(payload)
    count, size = mask.bit_count(), math.prod(shape)
    sums_at = _BATCHES.size + 8 * count * shape[0] * shape[1]
    if mask >> BATCHES or size > MAX_BATCHED_SUMS or len(payload) != sums_at + 8 * count * size:
        raise ValueError("its batches do not fit its sums")
    counts: np.ndarray = np.ndarray((count, *shape[:2]), "<f8", payload, _BATCHES.size)
    sums: np.ndarray = np.ndarray((count, *shape), "<c8", payload, sums_at)
    if count == BATCHES:
        return Batches(sums, counts)
    batches = Batches(np.zeros((BATCHES, *shape), np.complex64), np.zeros((BATCHES, *shape[:2])))
    used = [batch for batch in range(BATCHES) if mask >> batch & 1]
    batches.sums[used], batches.counts[used] = sums, counts
    return batches


def _part_section(part: Report) -> tuple[bytes, list[bytes]]:
    return b"part", [bytes(_OFFSET), *encode(part)]


def _read_part(payload: memoryview) -> Report:
    # A copy, so that a part which is kept does not keep the whole frame.
    return decode(memoryview(bytes(payload))[_OFFSET:], 2, is_part=True)


def _framed(sections: Iterable[tuple[bytes, list[bytes]]]) -> Iterator[bytes]:
    for tag, pieces in sections:
        size = sum(map(len, pieces))
        yield from (_SECTION.pack(tag, size), *pieces, bytes(-size % _ALIGNMENT))


def _split(sections: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    start = 0
    while start < len(sections):
        tag, size = _SECTION.unpack_from(sections, start)
        start += _SECTION.size
        end = start + size + -size % _ALIGNMENT
        if end > len(sections):
            raise ValueError(f"the section {tag!r} is cut short")
        yield tag, sections[start : start + size]
        start = end
