# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ blocks."""

import os
import subprocess
import sys

import numpy as np
import pmt
import pytest
from flowgraphs import run_to_the_end, source, stored, tag, wait_until
from gnuradio import blocks, coopsense, gr, pdu
from gnuradio.coopsense.core.report import merge
from reference import assert_close, batch_of_blocks, block_starts, block_sums, noise, report_sums

PLAN = coopsense.Plan(13, [[0, 1, 4], [0, 2, 7], [3, 5]])


def selected(plan, index, samples, tags=(), **settings):
    top, sink = gr.top_block(), blocks.vector_sink_c(plan.vector_length(index))
    top.connect(source(samples, tags), coopsense.coset_selector(plan, index, **settings), sink)
    run_to_the_end(top)
    return np.reshape(sink.data(), (-1, plan.vector_length(index))), sink.tags()


def reports_of(*chain):
    top, debug = gr.top_block(), blocks.message_debug()
    top.connect(*chain)
    top.msg_connect(chain[-1], "reports", debug, "store")
    run_to_the_end(top)
    return [coopsense.report_from_pdu(message) for message in stored(debug)]


def separate(plan, bins, **settings):
    selector = coopsense.coset_selector(plan, 0, bins, dwell=settings.get("dwell"))
    return selector, coopsense.correlation_estimator(plan, 0, bins, **settings)


def fused(plan, bins, **settings):
    return (coopsense.sensor(plan, 0, bins, **settings),)


def test_the_selector_keeps_its_groups_cosets():
    vectors, _ = selected(PLAN, 4, np.arange(13 * 3 + 12))
    assert vectors.real.tolist() == [[0, 2, 7], [13, 15, 20], [26, 28, 33]]


def test_a_hopping_selector_starts_at_its_own_group_and_pads():
    vectors, _ = selected(PLAN.with_hop(), 2, np.arange(13 * 5) % 13 + 1, bins=8, dwell=2)
    assert vectors.real.tolist() == [[4, 6, 0]] * 2 + [[1, 2, 5]] * 2 + [[1, 3, 8]]


def test_tags_move_to_the_vector_of_their_block():
    tags = [tag(offset, "mark", offset) for offset in (0, 12, 13, 25, 129)]
    _, carried = selected(PLAN, 0, np.zeros(130), tags)
    marks = [(t.offset, pmt.to_long(t.value)) for t in carried if str(t.key) == "mark"]
    assert sorted(marks) == [(0, 0), (0, 12), (1, 13), (1, 25), (9, 129)]


def test_the_estimator_takes_vectors_from_anywhere_and_reports_every_l_blocks():
    x = noise(1, 13 * 250)
    vectors = x.reshape(-1, 13)[:, [3, 5]]
    estimator = coopsense.correlation_estimator(PLAN, 5, 40, blocks_per_report=100)
    reports = reports_of(source(vectors.ravel(), vlen=2), estimator)
    assert [(r.sequence, r.sensors[0].blocks, r.last) for r in reports] == [
        (0, 100, False),
        (1, 100, False),
        (2, 50, True),
    ]
    assert {(r.sender, r.fingerprint, r.groups) for r in reports} == {
        ("sensor-5", PLAN.fingerprint, (2,))
    }
    assert_close(merge(reports).sums[0], report_sums(x, PLAN, 5, 3)[0][2])


@pytest.mark.parametrize("make", [separate, fused])
@pytest.mark.parametrize("hop", [False, True])
@pytest.mark.parametrize(
    ("key", "value"), [("rx_time", (1, 0.5)), ("rx_rate", 1.0), ("rx_freq", 0.0)]
)
def test_no_product_spans_an_overflow(make, hop, key, value):
    plan, x = PLAN.with_hop(hop), noise(2, 13 * 300)
    tags = [tag(13 * 50, key, value), tag(13 * 123 + 2, key, value), tag(13 * 200, "other", 0)]
    total = merge(reports_of(source(x, tags, chunk=61), *make(plan, 40, dwell=20)))
    sums, counts = report_sums(x, plan, 0, 3, 20, breaks={50}, unused={123})
    assert np.array_equal(total.counts, counts[list(total.groups)])
    assert_close(total.sums, sums[list(total.groups)])
    assert total.sensors[0].breaks == 2


@pytest.mark.parametrize("make", [separate, fused])
@pytest.mark.parametrize("hop", [False, True])
@pytest.mark.parametrize("chunk", [5, 4000])
def test_dither_and_batches_follow_the_schedule_written_out(make, hop, chunk):
    plan, x = PLAN.with_hop(hop).with_dither(), noise(9, 13 * 3000)
    starts = block_starts(len(x), plan, 0, 4)
    skipped = 30 + np.argmax(np.diff(starts)[29:] > 14)
    # In a skip, on a block's first sample, and within a block.
    tags = [tag(int(at), "rx_time", (1, 0.5)) for at in starts[[skipped, 70, 101]] + [-1, 0, 2]]
    chain = make(plan, 30, dwell=4, blocks_per_report=395)
    reports = reports_of(source(x, tags, chunk=chunk), *chain)
    total, batch_of = merge(reports), batch_of_blocks(len(starts), plan, 4, 396)
    sums, counts = block_sums(x, plan, 0, 3, 4, {skipped, 70}, {101}, batch_of=batch_of)
    assert np.array_equal(total.batches.counts, counts[:, list(total.groups)])
    assert_close(total.batches.sums, sums[:, list(total.groups)])
    assert_close(total.sums, sums.sum(0)[list(total.groups)])
    assert [r.sensors[0].blocks for r in reports[:-1]] == [395] + [396] * (len(reports) - 2)
    assert all(report.batches.counts[..., 0].all() for report in reports[:-1])
    assert total.sensors[0].breaks == 3


def test_the_shortest_report_meets_every_lag_of_every_group_though_the_dwells_vary():
    plan = PLAN.with_hop().with_dither()
    reports = reports_of(source(noise(9, 13 * 5000)), *fused(plan, 30, blocks_per_report=1))
    assert len(reports) > 50 and all(report.counts.all() for report in reports[:-1])


@pytest.mark.parametrize("make", [separate, fused])
def test_a_retune_ends_the_report_and_the_mean(make):
    x = noise(3, 13 * 300) + np.repeat([5, -5], 13 * 150).astype(np.complex64)
    tags = [tag(0, "rx_freq", 1e6), tag(13 * 150, "rx_freq", 2e6), tag(13 * 150, "rx_rate", 9e5)]
    first, second = reports_of(source(x, tags), *make(PLAN, 40, remove_dc=True))
    assert (first.tuning, second.tuning) == ((1, 1e6), (9e5, 2e6))
    assert_close(second.sums, report_sums(x[13 * 150 :], PLAN, 0, 3, remove_dc=True)[0][:1], 1e-4)


def test_a_setter_outranks_an_earlier_tag_and_lets_the_radio_settle():
    top, debug = gr.top_block(), blocks.message_debug()
    radio = pdu.pdu_to_tagged_stream(gr.types.complex_t, "length")
    sensor = coopsense.sensor(PLAN, bins=8, sample_rate=13e3, blocks_per_report=50)
    top.connect(radio, sensor)
    top.msg_connect(sensor, "reports", debug, "store")

    def play(level, blocks, **tags):
        total = sensor.nitems_read(0) + 13 * blocks
        samples = pmt.init_c32vector(13 * blocks, [level] * 13 * blocks)
        radio._post(pmt.intern("pdus"), pmt.cons(pmt.to_pmt(tags), samples))
        wait_until(lambda: sensor.nitems_read(0) >= total - 13)

    top.start()
    try:
        play(9, 60, rx_freq=5e6)
        sensor.set_center_freq(6e6)
        play(9, 90)  # under 0.1 s of the old signal, still on its way
        play(1, 300)
        wait_until(lambda: debug.num_messages() > 2)
    finally:
        top.stop()
        top.wait()
    reports = map(coopsense.report_from_pdu, stored(debug))
    assert {(r.center_freq, r.sensors[0].power) for r in reports} == {(5e6, 81), (6e6, 1)}


@pytest.mark.parametrize("make", [separate, fused])
def test_a_nan_is_counted_and_spoils_no_report(make):
    x = noise(5, 13 * 300)
    x[13 * 150] = np.nan
    chain = make(PLAN, 40, blocks_per_report=100)
    reports = reports_of(source(x), *chain)
    assert [report.sensors[0].invalid for report in reports] == [0, 1, 0]
    assert chain[-1].invalid_blocks() == 1
    assert_close(merge(reports).sums, report_sums(x, PLAN, 0, 3, unused={150})[0][:1])


@pytest.mark.parametrize(
    ("input_type", "dtype", "zero", "full_scale"),
    [("cs16", np.int16, 0, 32768), ("cs8", np.int8, 0, 128), ("cu8", np.uint8, 127.5, 128)],
)
def test_the_sensor_takes_integers(input_type, dtype, zero, full_scale, tmp_path):
    limits = np.iinfo(dtype)
    pairs = np.random.default_rng(6).integers(limits.min, limits.max, (999, 2), dtype, True)
    pairs.tofile(tmp_path / "samples")
    file = blocks.file_source(2 * pairs.itemsize, str(tmp_path / "samples"))
    (report,) = reports_of(file, coopsense.sensor(PLAN, bins=40, input_type=input_type))
    scaled = (pairs.astype(float) - zero) / full_scale @ [1, 1j]
    assert_close(report.sums, report_sums(scaled, PLAN, 0, 3)[0][:1])


@pytest.mark.parametrize("make", [separate, fused])
@pytest.mark.parametrize(("n", "bins"), [(3, 65536), (16384, 65536), (103, 256)])
def test_the_limits_run_without_a_warning(make, n, bins, capfd):
    plan = coopsense.Plan(n, [[0, lag, n - 1][: 2 + (n == 103)] for lag in range(1, n // 2 + 1)])
    total = merge(reports_of(source(np.ones(6 * 16384)), *make(plan, bins)))
    assert total.counts[0, -1] == 6 * 16384 // n - -(-(bins - 1) // n)
    assert_close(total.sums[0, :, 1, 0], total.counts[0])
    assert capfd.readouterr() == ("", "")


def test_a_selector_and_an_estimator_that_disagree_stop_with_the_reason(capfd):
    selector, estimator = (
        coopsense.coset_selector(PLAN, 0),
        coopsense.correlation_estimator(PLAN, 1),
    )
    assert reports_of(source(noise(7, 9999)), selector, estimator) == []
    assert "give both the same plan, index, bins and dwell" in "".join(capfd.readouterr())


def test_reports_merge_instead_of_flooding_a_subscriber_that_is_behind():
    stuck = gr.basic_block("stuck", None, None)
    port = pmt.intern("in")
    stuck.message_port_register_in(port)  # with no handler, so nothing leaves the queue
    top, sensor = gr.top_block(), coopsense.sensor(PLAN, bins=8, blocks_per_report=1)
    top.connect(source(np.ones(13 * 20_000)), sensor)
    top.msg_connect(sensor, "reports", stuck, "in")
    run_to_the_end(top)
    queued = [stuck.delete_head_nowait(port) for _ in range(stuck.nmsgs(port))]
    assert len(queued) <= 1025
    assert sum(coopsense.report_from_pdu(message).sensors[0].blocks for message in queued) == 20_000


@pytest.mark.parametrize("make", [separate, fused])
def test_a_slow_stream_is_not_held_back_for_a_large_chunk(make):
    # 4,000 samples and then silence: far less than the buffer that the blocks ask for.
    top, debug = gr.top_block(), blocks.message_debug()
    burst = pdu.pdu_to_tagged_stream(gr.types.complex_t, "length")
    chain = make(PLAN, 40, blocks_per_report=100)
    top.connect(burst, *chain)
    top.msg_connect(chain[-1], "reports", debug, "store")
    top.start()
    try:
        samples = pmt.init_c32vector(4000, noise(8, 4000).tolist())
        burst._post(pmt.intern("pdus"), pmt.cons(pmt.make_dict(), samples))
        assert wait_until(lambda: debug.num_messages() == 3)
    finally:
        top.stop()
        top.wait()


def test_a_subscriber_that_has_ended_does_not_hold_back_the_others():
    top, sensor = gr.top_block(), coopsense.sensor(PLAN, bins=8, blocks_per_report=1)
    ended, counter = blocks.message_debug(), blocks.message_debug()
    ended._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    top.connect(blocks.null_source(8), blocks.throttle(8, 50e3), sensor)
    for subscriber in (ended, counter):
        top.msg_connect(sensor, "reports", subscriber, "store")
    top.start()
    try:
        wait_until(lambda: counter.num_messages() > 2500)
    finally:
        top.stop()
        top.wait()
    assert ended.num_messages() < 1000
    assert ended.nmsgs(pmt.intern("store")) <= 1025


def test_gnu_radios_own_fft_keeps_its_wisdom_after_ours_has_run(tmp_path):
    stock = "from gnuradio import fft; fft.fft_vcc(64, True, [])"
    ours = "from gnuradio import coopsense as c; c.sensor(c.Plan(7, [[0, 1, 3]]), bins=4096)"
    for script in (stock, f"{ours}; {stock}"):
        home = {"HOME": str(tmp_path), "APPDATA": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
        command = [sys.executable, "-c", script]
        output = subprocess.check_output(command, env=os.environ | home, stderr=subprocess.STDOUT)
        assert b"wisdom" not in output
