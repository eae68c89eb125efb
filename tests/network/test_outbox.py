# SPDX-License-Identifier: GPL-3.0-or-later
"""The outbox, over an imagined link that keeps its order and may lose anything."""

import random
from collections import deque
from dataclasses import replace

import pytest
from gnuradio.coopsense.core.report import merge
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.one_tuning import Fusion
from gnuradio.coopsense.network import wire
from gnuradio.coopsense.network.outbox import BOOKKEEPING_BYTES, Outbox
from hypothesis import given
from hypothesis import strategies as st
from reports import HOPPING, Clock, white


class Line:
    def __init__(self, buffer_bytes=2**20, timeout=1e6, loss=0.0, seed=0):
        self.clock, self.loss, self.random = Clock(), loss, random.Random(seed)
        self.outbox = Outbox(buffer_bytes, timeout, self.clock)
        self.fusion = Fusion(Admission(HOPPING), Solver(HOPPING, "ls"), clock=Clock())
        self.under_way, self.arrived = deque(), []

    def put(self, sequence, index=0, **fields):
        self.outbox.put(white(index, sequence, 1 + sequence, HOPPING, **fields))

    def step(self, frames=1000, seconds=0.1):
        self.clock.now += seconds
        self.outbox.transmit(lambda sender, frame: self.under_way.append(frame) or True)
        for _ in range(min(frames, len(self.under_way))):
            if (frame := self.under_way.popleft()) and self.random.random() >= self.loss:
                self._answer(frame, heard=self.random.random() >= self.loss)

    def drain(self, **pace):
        for _ in range(20_000):
            if not self.outbox.delivery.waiting:
                return self.fusion.snapshot().status
            self.step(**pace)
        raise AssertionError(f"stuck with {self.outbox.delivery}")

    def _answer(self, frame, heard):
        if probe := wire.decode_probe(frame):
            return heard and self.outbox.probe_returned(*probe)
        report = wire.decode_report(frame)
        self.fusion.add(report)
        self.arrived.append(report.sequence)
        return heard and self.outbox.answer(wire.Receipt(report.sender, 1, report.sequence))

    @property
    def power(self):
        return self.fusion.snapshot().solve().power


@given(st.integers(0, 999), st.sampled_from([0, 0.1, 0.5]), st.sampled_from([1, 9000, 2**20]))
def test_every_report_counts_once_whatever_is_lost(seed, loss, buffer_bytes):
    line = Line(buffer_bytes, loss=loss, seed=seed)
    with_every_batch = merge(white(0, n, plan=HOPPING) for n in range(16))
    weight = len(wire.encode_report(replace(with_every_batch, sender="a"))) + BOOKKEEPING_BYTES
    for sequence in range(60):
        line.put(sequence, last=sequence == 59)
        assert line.outbox.held_bytes <= 2 * buffer_bytes + 3 * weight
        if line.random.random() < 0.3:
            line.step()
    status = line.drain()
    assert line.outbox.delivery == (60, 0, 0, 0)
    assert (status.sensors[0].tally.reports, status.lost) == (60, 0)
    assert line.power == pytest.approx(30.5)
    assert line.arrived[-1] == 59
    assert line.outbox.held_bytes == 0


def test_sensors_that_share_a_full_outbox_are_merged_apart():
    line = Line(20_000)
    for sequence in range(100):
        for index in range(3):
            line.put(sequence, index)
    status = line.drain()
    assert len(line.arrived) < 25
    assert [sensor.tally.reports for sensor in status.sensors] == [100] * 3


def test_a_retune_is_not_merged_over():
    line = Line(1)
    for sequence in range(6):
        line.put(sequence, freq=1e8 if sequence < 3 else 2e8, last=sequence == 2)
    line.drain()
    assert line.power == pytest.approx(5)


def test_a_slow_receiver_is_sent_nothing_twice():
    line = Line()
    for sequence in range(100):
        line.put(sequence)
    for _ in range(30):
        line.step(frames=0, seconds=1)
    line.drain(frames=2, seconds=3)
    assert line.arrived == list(range(100))


def test_a_long_silence_drops_the_oldest_and_counts_them():
    line = Line(20_000, timeout=1)
    line.put(0)
    line.step()
    line.loss = 1
    for sequence in range(1, 1000):
        line.put(sequence)
        line.step()
        assert line.outbox.held_bytes <= 20_000
    line.loss = 0
    status = line.drain()
    delivered, _, dropped, _ = line.outbox.delivery
    assert line.arrived == [0, *range(1001 - delivered, 1000)]
    assert status.lost == dropped == 1000 - delivered > 900


def test_a_report_given_twice_is_answered_twice():
    line = Line()
    for sequence in (0, 1, 1, 2):
        line.put(sequence)
    assert line.drain().refused == {"duplicate": 1}


def test_only_its_own_receipts_and_probes_count():
    line = Line()
    line.put(0)
    line.step(frames=0)
    assert not line.outbox.answer(wire.Receipt("sensor-0", 2, 0))
    line.outbox.probe_returned(5, 99)
    line.step(frames=0)
    assert len(line.under_way) == 1
    assert line.outbox.answer(wire.Receipt("sensor-0", 1, 0, "plan: no"))
    assert line.outbox.delivery == (0, 0, 0, 1)
