# SPDX-License-Identifier: GPL-3.0-or-later
"""Message blocks in a live flowgraph: changes, slips and exceptions."""

from contextlib import contextmanager
from dataclasses import replace
from itertools import count, pairwise

import pytest
from flowgraphs import wait_until
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense.blocks.message_block import MessageBlock
from gnuradio.coopsense.core.report import Sweep
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.fusion.stitching import sweep_centers
from gnuradio.coopsense.network import wire
from gnuradio.coopsense.network.address import parse_address
from gnuradio.coopsense.network.transports import connect
from network.site import QUIET
from reference import noise
from reports import HOPPING, white

ONE_GROUP = coopsense.Plan(7, [[0, 1, 3]])


@contextmanager
def live(*chain, plan=ONE_GROUP, status=True):
    """A sensor, then `chain` and a sink. With `plan=None`, no sensor."""
    top, sink, sensor = gr.top_block(), coopsense.spectrum_sink(), None
    if plan:
        sensor = coopsense.sensor(plan, bins=32, sample_rate=1e5)
        top.connect(blocks.vector_source_c(noise(4, 9999), True), blocks.throttle(8, 1e5), sensor)
        chain = sensor, *chain
    for source, target in pairwise(chain):
        top.msg_connect(source, "reports", target, "reports")
    for port in ["spectra", "status"][: 1 + status]:
        top.msg_connect(chain[-1], port, sink, port)
    top.start()
    try:
        yield sensor, sink
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize("plan", [HOPPING, coopsense.DutyCycle(0.5)], ids=str)
def test_plan_and_bins_change_while_running_and_nothing_is_refused(plan):
    chain = coopsense.group_aggregator(ONE_GROUP, 32), coopsense.fusion_center(ONE_GROUP, bins=32)
    with live(*chain) as (sensor, sink):
        wait_until(sink.spectrum)
        for block in (*chain[::-1], sensor):
            block.set_plan(plan)
        wait_until(lambda: sink.spectrum().plan == plan)
        for block in (*chain[::-1], sensor):
            block.set_bins(64)
        wait_until(lambda: len(sink.spectrum().psd) == 64)
    assert chain[1].status().refused == {}
    assert sink.spectrum().power == pytest.approx(1, rel=0.1)


def test_the_window_controls_the_fusion_block_with_only_spectra_wired():
    fusion = coopsense.fusion_center(ONE_GROUP)
    with live(fusion, status=False) as (_, sink):
        before = wait_until(lambda: (s := sink.spectrum()) and s.sensors[0].reports > 3 and s)
        sink.feed.control.reset()
        assert sum(s.tally.reports for s in fusion.status().sensors) < before.sensors[0].reports
        sink.feed.control.change(window="boxcar")
        sink.feed.control.change(averaging=2)
        wait_until(lambda: sink.spectrum().window == "boxcar" and fusion.status().averaging == 2)


def test_a_solve_that_raises_reaches_the_view_and_the_block_recovers(monkeypatch):
    fusion = coopsense.fusion_center(ONE_GROUP)
    with live(fusion) as (_, sink):
        wait_until(sink.spectrum)
        with monkeypatch.context() as patch:
            patch.setattr(Solver, "solve", lambda *_, **__: 1 / 0)
            wait_until(lambda: "solving failed: ZeroDivisionError" in sink.feed.frame().headline)
            assert fusion.status().failure
        wait_until(lambda: sink.feed.frame().state.value == "LIVE" and not fusion.status().failure)


class Fragile(MessageBlock):
    """Passes reports on. Each of its parts raises the first time."""

    def __init__(self):
        super().__init__("fragile", ["reports"], 0.01)
        self.ticks, self.messages = count(), count()
        self.add_input(
            "reports", lambda pdu: 1 / next(self.messages) and self.publish("reports", pdu)
        )

    def tick(self):
        self.ticked = 1 / next(self.ticks)

    def finish(self):
        raise RuntimeError("at the end")


def test_an_exception_ends_no_timer_or_handler_and_shows_in_the_status(monkeypatch, capfd):
    monkeypatch.setattr("gnuradio.coopsense.core.log.SECONDS_TO_SHOW_A_FAILURE", 1000)
    fragile, fusion = Fragile(), coopsense.fusion_center(ONE_GROUP)
    with live(fragile, fusion) as (_, sink):
        wait_until(lambda: sink.spectrum() and "ticked" in vars(fragile))
        shown = " ".join(fusion.status().problems)
    assert "periodic work failed" in shown and 'handling a message on "reports" failed' in shown
    assert "finishing failed: RuntimeError: at the end" in "".join(capfd.readouterr())


def test_a_receivers_refusals_reach_the_panel_and_a_clash_reaches_the_sender():
    receiver = coopsense.report_receiver(ONE_GROUP, "tcp://127.0.0.1:0")
    chain = receiver, coopsense.group_aggregator(ONE_GROUP), coopsense.fusion_center(ONE_GROUP)
    link, numbers = connect(parse_address(receiver.url), QUIET), count()

    def answers(**fields):
        number = next(numbers)
        report = white(3, number // 2, run=number % 2, **fields)
        link.send("sensor-3", wire.encode_report(report))
        return b"".join(message.frame for message in link.receive(0.05))

    with live(*chain, plan=None) as (_, sink):
        wait_until(lambda: b"its plan is" in answers(plan=HOPPING))
        wait_until(lambda: any("its plan is" in text for text in sink.feed.frame().warnings))
        for block in chain:
            block.set_plan(HOPPING)
        wait_until(lambda: b'"clashes": ["sensor-3"]' in answers(plan=HOPPING))
        wait_until(lambda: (s := sink.feed.frame().status) and s.clashes == ("sensor-3",))
    link.close()
    assert sink.spectrum().plan == HOPPING


def test_a_flowgraph_shares_out_a_sweep_and_joins_it(site):
    receiver = coopsense.report_receiver(ONE_GROUP, site.link("")[0])
    sweep, numbers = Sweep(((100e6, 102.9e6),), 0.75), count()
    centers = sweep_centers(sweep, 2e6, 16)

    def visit(index):
        report = white(index, next(numbers), 1 + index, ONE_GROUP, freq=centers[index], sweep=sweep)
        return site.deliver(replace(report, sample_rate=2e6)).share

    with live(receiver, coopsense.fusion_center(ONE_GROUP, panorama=True), plan=None) as (_, sink):
        wait_until(lambda: (visit(0), visit(1)) == ((0, 2), (1, 2)))
    assert sink.spectrum().psd[[0, -1]] * 2e6 == pytest.approx([1, 2])
