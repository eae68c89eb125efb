# SPDX-License-Identifier: GPL-3.0-or-later
"""The sections of the wire format, and the same fields in PDUs."""

import contextlib
import struct
import subprocess
import sys
import zlib
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense import DutyCycle, Plan
from gnuradio.coopsense.blocks.pdu import status_from_pdu, status_to_pdu
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.core.report import Batches, Refusal, Sweep, merge
from gnuradio.coopsense.core.status import SensorStatus, Status
from gnuradio.coopsense.core.validation import check_report
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.aggregator import Aggregator
from gnuradio.coopsense.fusion.one_tuning import Fusion
from gnuradio.coopsense.kernel import ArraySensor
from gnuradio.coopsense.network import wire
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import noise
from reports import FULL_SPECTRUM, HOPPING, PLAN, Clock, assert_same, changed, periodograms, white

DITHERED = HOPPING.with_dither()


def measured(plan, index=5, samples=9000, **fields):
    sensor = ArraySensor(plan, index=index, bins=16, sample_rate=2.4e6)
    sensor.feed(noise(index, samples))
    return changed(sensor.report(), **fields)


def aggregated(plan, *reports, **settings):
    aggregator = Aggregator(Admission(plan), "east", clock=Clock(), **settings)
    for report in reports:
        aggregator.accept(report)
    return aggregator.take()


def sealed(contents):
    frame = b"CPSN" + struct.pack("<HHI", 3, 1, len(contents) + 16) + contents
    return frame + struct.pack("<I", zlib.crc32(frame))


def test_the_bytes_are_those_of_the_specification():
    plain = white(3, bins=2)
    dealt = Batches(np.zeros((16, 1, 2, 3, 3), np.complex64), np.zeros((16, 1, 2)))
    dealt.sums[9], dealt.counts[9] = plain.sums, plain.counts
    remarks = {"name": "tök", "clipped": 7, "finished": True, "position": (1.5, 2.5)}
    times = {"interval": Interval(5.0, 6.0, "host"), "age": 0.25}
    report = changed(plain, batches=dealt, block_length=13, **remarks, **times)
    expected = wire.encode_report(plain)[12:].partition(b"plan")[0]
    expected += b"plan" + struct.pack("<3I", 8, 13, 0)
    expected += b"btch" + struct.pack("<IQ2d", 168, 512, 100, 100)
    expected += b"".join(struct.pack("<2f", 100 * (n in (0, 4, 8)), 0) for n in range(18))
    expected += b"name" + struct.pack("<2I", 8, 3) + b"t\xc3\xb6k"
    expected += b"site" + struct.pack("<IQ2d", 24, 3, 1.5, 2.5)
    expected += b"clip" + struct.pack("<I2Q", 16, 3, 7) + b"done" + struct.pack("<3I", 4, 3, 0)
    expected += b"time" + struct.pack("<I2dQ2d", 40, 5, 6, 2, 0, 0.25)
    assert wire.encode_report(report) == sealed(expected)


@pytest.mark.parametrize(
    "make",
    [
        lambda: measured(DITHERED, name="屋顶, =1", clipped=3, finished=True),
        lambda: measured(DITHERED, samples=900, sweep=Sweep(((88e6, 108e6),), 0.8)),
        lambda: periodograms(
            2, name="mast", position=(1.0, 2.0), scale=((1e8, -3.0),), clock_error=9.0, age=2.0
        ),
    ],
)
def test_every_field_arrives(make):
    sent = make()
    assert_same(wire.decode_report(wire.encode_report(sent)), sent)
    assert_same(coopsense.report_from_pdu(coopsense.report_to_pdu(sent)), sent)


def test_an_aggregators_parts_arrive_with_their_batches():
    reports = [measured(DITHERED, index, name=f"n{index}") for index in range(3)]
    (sent,) = aggregated(DITHERED, *reports)
    over_pdu = coopsense.report_from_pdu(coopsense.report_to_pdu(sent))
    for received in (wire.decode_report(wire.encode_report(sent)), over_pdu):
        check_report(DITHERED, received)
        assert received.names == {0: "n0", 1: "n1", 2: "n2"}
        for part, report in zip(received.parts, reports, strict=True):
            assert_same(part, replace(report, last=False))


def test_a_large_network_goes_out_in_frames_that_a_receiver_takes():
    sensor = ArraySensor(DITHERED)
    sensor.feed(noise(0, 40_000))
    model = sensor.report()
    tally = model.sensors[0]
    reports = [
        replace(model, sender=f"sensor-{i}", sensors=(tally._replace(index=i),)) for i in range(200)
    ]
    sizes = [len(wire.encode_report(report)) for report in aggregated(DITHERED, *reports)]
    assert max(sizes) < wire.size_limit(DITHERED, None) < sum(sizes)


def test_an_unknown_section_is_skipped_unless_it_is_essential():
    report = measured(DITHERED)
    contents = wire.encode_report(report)[12:-4]
    assert_same(wire.decode_report(sealed(contents + b"lane\3\0\0\0abc" + bytes(5))), report)
    with pytest.raises(Refusal, match="LANE") as caught:
        wire.decode_report(sealed(contents + b"LANE" + bytes(4)))
    assert caught.value.cause == "version"


def test_only_a_sweeps_receipt_has_version_2():
    for receipt, number in (wire.Receipt("a", 1, 2), 1), (wire.Receipt("a", 1, 2, "", (2, 3)), 2):
        frame = wire.encode_receipt(receipt)
        assert (frame[4], wire.decode_receipt(frame)) == (number, receipt)


def test_merging_many_times_over_the_wire_keeps_the_batches_sound():
    """A steady signal rounds the same way each time, which is the worst case."""
    held = one = replace(measured(DITHERED), sequence=2**40)
    for _ in range(300):
        both = replace(merge([held, one]), sender=one.sender, sequence=one.sequence)
        held = wire.decode_report(wire.encode_report(both))
    assert np.abs(held.batches.sums.sum(0) - held.sums).max() < 3e-7 * np.abs(held.sums).max()


@pytest.fixture(scope="module")
def frames():
    named = measured(DITHERED, 1, 1200, name="roof", clipped=2, finished=True)
    reports = [named, *aggregated(DITHERED, named, measured(DITHERED, 2, 600))]
    return [wire.encode_report(report)[12:-4] for report in reports]


@settings(max_examples=150)
@given(st.integers(0, 1), st.integers(0, 10**4), st.binary(min_size=1, max_size=8), st.booleans())
def test_a_frame_with_a_right_checksum_is_refused_or_harmless(frames, which, at, patch, cut):
    contents = bytearray(frames[which])
    at = -4 * at % len(contents)
    contents[at : None if cut else at + len(patch)] = patch
    fusion = Fusion(Admission(DITHERED), Solver(DITHERED))
    assert fusion.add(white(0, plan=DITHERED, sample_rate=2.4e6, freq=0.0))
    with contextlib.suppress(Refusal):
        fusion.add(wire.decode_report(sealed(bytes(contents))))
    spectrum = fusion.snapshot().solve()
    assert np.isfinite([spectrum.psd, spectrum.stderr]).all()


@pytest.mark.parametrize(
    "plan", [PLAN.with_dither(), DutyCycle(0.07, window=("kaiser", 8)), Plan(3, [[0, 1]])]
)
def test_a_spectrum_and_a_status_survive_a_pdu(plan):
    spectrum = replace(FULL_SPECTRUM, plan=plan)
    own = {index: replace(each, plan=plan) for index, each in spectrum.by_sensor.items()}
    spectrum = replace(spectrum.with_own_spectra(own), slices=(spectrum, own[9]))
    assert_same(coopsense.spectrum_from_pdu(coopsense.spectrum_to_pdu(spectrum)), spectrum)

    record = spectrum.sensors[0]._replace(spectrum=None)
    sensor = SensorStatus(record, 1.0, white(0).tuning, 0.5, True, True, tuning_error=-2.5)
    details = {"method": "ml", "window": "hann", "averaging": 2.0, "discarded": 3}
    status = Status(plan, sensors=(sensor,), problems=("a", "b"), failure="c", **details)
    assert status_from_pdu(status_to_pdu(status)) == status


def test_a_sensor_written_from_the_specification_is_understood(repository, tmp_path):
    script = repository / "examples" / "network" / "bare_sensor.py"
    said = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True)
    assert said.endswith("Peak at 100250000.0 Hz\n")
