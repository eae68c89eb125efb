# SPDX-License-Identifier: GPL-3.0-or-later
"""The wire format against its specification, and the parser against damage."""

import contextlib
import struct
import zlib

import numpy as np
import pytest
from gnuradio.coopsense.core.report import Refusal
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.one_tuning import Fusion
from gnuradio.coopsense.kernel import ArraySensor
from gnuradio.coopsense.network import wire
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import noise
from reports import HOPPING, PLAN, assert_same, white

FRAME = wire.encode_report(white(0))


def resealed(frame):
    body = frame[:8] + struct.pack("<I", len(frame)) + frame[12:-4]
    return body + struct.pack("<I", zlib.crc32(body))


def cause_of(frame, **limit):
    with pytest.raises(Refusal) as caught:
        wire.decode_report(frame, **limit)
    return caught.value.cause


def test_the_bytes_are_those_of_the_specification():
    report = white(3, 7, power=2.0, bins=2, run=0x0102030405, last=True)
    expected = b"CPSN" + bytes.fromhex("0300 0100 84010000 03000000" + PLAN.fingerprint)
    expected += bytes.fromhex("0504030201000000 0700000000000000") + struct.pack("<2d", 13e3, 1e8)
    expected += struct.pack("<6I", 2, 1, 2, 3, 1, 8)
    assert len(expected) == 80
    for number in range(18):
        expected += struct.pack("<2f", 200 if number in (0, 4, 8) else 0, 0)
    expected += struct.pack("<2d7qdI", 100, 100, 3, 1, 0, 100, 0, 0, 300, 600, 1) + b"sensor-3"
    expected += bytes(4) + b"plan" + struct.pack("<3I", 8, 0, 0)
    expected += b"time" + struct.pack("<I2dQ2d", 40, 0, 0, 0, 0, 0)
    assert wire.encode_report(report) == resealed(expected + b"crc.")
    assert len(expected) + 4 == 0x184


@pytest.mark.parametrize("plan", [PLAN, HOPPING])
def test_a_report_arrives_bit_for_bit(plan):
    sensor = ArraySensor(plan, index=5, sample_rate=2.4e6, center_freq=-1.5)
    sensor.feed(noise(0, 5000))
    sent = sensor.report()
    received = wire.decode_report(wire.encode_report(sent))
    assert_same(received, sent)


def test_each_fault_has_its_cause():
    assert cause_of(b"") == cause_of(b"hello, world, how are you") == "junk"
    assert {cause_of(FRAME[:size]) for size in range(1, len(FRAME))} == {"truncated"}
    assert cause_of(FRAME, most_bytes=len(FRAME) - 1) == "oversized"
    assert cause_of(resealed(FRAME[:4] + b"\4\0" + FRAME[6:])) == "version"
    assert cause_of(FRAME[:100] + b"\xff" + FRAME[101:]) == "checksum"
    assert cause_of(FRAME + b"\0") == "malformed"
    assert cause_of(wire.encode_receipt(wire.Receipt("a", 1, 2))) == "malformed"


def test_every_flipped_bit_is_caught():
    for bit in range(8 * len(FRAME)):
        damaged = bytearray(FRAME)
        damaged[bit // 8] ^= 1 << bit % 8
        assert cause_of(bytes(damaged))


@pytest.mark.parametrize("offset", range(60, 80, 4))
@pytest.mark.parametrize("size", [0, 2**31, 2**32 - 1])
def test_a_false_size_is_refused_before_anything_is_allocated(offset, size):
    frame = FRAME[:offset] + struct.pack("<I", size) + FRAME[offset + 4 :]
    assert cause_of(resealed(frame)) == "malformed"


PATCHES = st.lists(
    st.tuples(
        st.integers(0, 19).map(lambda word: 4 * word) | st.integers(0, 2000),
        st.binary(min_size=1, max_size=8)
        | st.floats().map(struct.Struct("<d").pack)
        | st.integers(-(2**63), 2**63 - 1).map(struct.Struct("<q").pack),
    ),
    min_size=1,
    max_size=3,
)


@settings(max_examples=500)
@given(st.sampled_from([PLAN, HOPPING]), PATCHES, st.booleans())
def test_a_frame_with_a_right_checksum_is_refused_or_harmless(plan, patches, from_the_end):
    frame = bytearray(wire.encode_report(white(0, 5, plan=plan, last=True)))
    for offset, patch in patches:
        offset = (-offset if from_the_end else offset) % (len(frame) - len(patch))
        frame[offset : offset + len(patch)] = patch
    fusion = Fusion(Admission(plan), Solver(plan, "ls"))
    assert fusion.add(white(0, plan=plan)) and fusion.add(white(1, plan=plan))
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        with contextlib.suppress(Refusal):
            fusion.add(wire.decode_report(resealed(bytes(frame))))
        spectrum = fusion.snapshot().solve()
    assert spectrum is None or np.isfinite(spectrum.psd).all()


@settings(max_examples=200)
@given(st.integers(0, 5), st.binary(max_size=200))
def test_random_contents_raise_only_refusals(kind, contents):
    assert cause_of(contents) and cause_of(wire.framed(kind, contents))
    with contextlib.suppress(Refusal):
        assert wire.decode_receipt(wire.framed(kind, contents)).refusal.isprintable()
    assert bool(wire.decode_probe(wire.framed(kind, contents))) == (
        kind == 3 and len(contents) == 16
    )
