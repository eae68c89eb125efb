# SPDX-License-Identifier: GPL-3.0-or-later
"""From samples to a spectrum, through real flowgraphs."""

import gc
import weakref

import numpy as np
import pytest
from flowgraphs import run_to_the_end, source, stored, tag, wait_until
from gnuradio import blocks, coopsense, gr
from reference import assert_close, coloured, noise

PLAN = coopsense.Plan(13, [[0, 1, 4], [0, 2, 7], [3, 5]])


def five_blocks(top, sources, plan, fusion, sink, **settings):
    aggregators = [coopsense.group_aggregator(plan) for _ in range(3)]
    for index, samples in enumerate(sources):
        selector = coopsense.coset_selector(plan, index, settings.get("bins", 256))
        estimator = coopsense.correlation_estimator(plan, index, **settings)
        top.connect(samples, selector, estimator)
        top.msg_connect(estimator, "reports", aggregators[index % 2], "reports")
    # A tree: one aggregator feeds another.
    top.msg_connect(aggregators[0], "reports", aggregators[2], "reports")
    for aggregator in aggregators[1:]:
        top.msg_connect(aggregator, "reports", fusion, "reports")
    top.msg_connect(fusion, "spectra", sink, "spectra")


def wrapped(top, sources, plan, fusion, sink, **settings):
    for index, samples in enumerate(sources):
        sensor = coopsense.sensor(plan, index, **settings)
        top.connect(samples, sensor)
        top.msg_connect(sensor, "reports", fusion, "reports")
    top.msg_connect(fusion, "spectra", sink, "spectra")


def run(wire, sources, plan, fusion=None, **settings):
    """The blocks made in `wire` have no other owner than the flowgraph."""
    top, sink = gr.top_block(), coopsense.spectrum_sink()
    wire(top, sources, plan, fusion or coopsense.fusion_center(plan), sink, **settings)
    run_to_the_end(top)
    return sink.spectrum()


@pytest.mark.parametrize("wire", [five_blocks, wrapped])
@pytest.mark.parametrize("method", ["paper", "ls"])
@pytest.mark.parametrize(
    ("hop", "chunk", "blocks_per_report", "remove_dc"),
    [
        (False, None, None, False),
        (False, 7, 2, True),
        (True, 1000, 100, True),
        (True, 97, None, False),
    ],
)
def test_a_flowgraph_agrees_with_estimate(wire, method, hop, chunk, blocks_per_report, remove_dc):
    plan = PLAN.with_hop(hop)
    records = [coloured(seed, 6000 + 1234 * seed) + 0.3 for seed in range(5)]
    common = {"bins": 64, "sample_rate": 2e6, "center_freq": 1e8, "remove_dc": remove_dc}
    sources = [source(record, chunk=chunk) for record in records]
    fusion = coopsense.ls_fusion(plan, method)
    spectrum = run(wire, sources, plan, fusion, blocks_per_report=blocks_per_report, **common)

    expected = coopsense.estimate(records, plan, method, **common)
    assert np.array_equal(spectrum.frequencies, expected.frequencies)
    assert_close(spectrum.psd, expected.psd)
    assert_close(spectrum.stderr, expected.stderr, 1e-3)
    assert [tally.blocks for tally in spectrum.sensors] == [len(r) // 13 for r in records]


@pytest.mark.parametrize("wire", [five_blocks, wrapped])
def test_the_last_block_counts(wire):
    record = np.zeros(13 * 1001, np.complex64)
    record[-13:] = 1
    spectrum = run(wire, [source(record) for _ in range(3)], PLAN, blocks_per_report=100)
    assert spectrum.power == pytest.approx(1 / 1001)


@pytest.mark.parametrize("wire", [five_blocks, wrapped])
@pytest.mark.parametrize("length", [0, 5, 13])
def test_too_few_samples_end_the_flowgraph_and_name_the_groups(wire, length, capfd):
    fusion = coopsense.ls_fusion(PLAN)
    sources = [source(noise(0, size)) for size in (9999, length, 9999)]
    assert run(wire, sources, PLAN, fusion) is None
    assert 1 in fusion.status().waiting_for
    assert "the input ended while waiting for group" in "".join(capfd.readouterr())


@pytest.mark.parametrize("wire", [five_blocks, wrapped])
def test_a_retune_starts_afresh(wire):
    before, after = 30 * noise(1, 13 * 500), coloured(2, 13 * 400)
    tags = [tag(0, "rx_rate", 1e6), tag(0, "rx_freq", 1e8), tag(len(before), "rx_freq", 2e8)]
    sources = [source(np.concatenate([before, after]), tags) for _ in range(3)]
    spectrum = run(wire, sources, PLAN, blocks_per_report=64)
    expected = coopsense.estimate(after, PLAN, sample_rate=1e6, center_freq=2e8)
    assert np.array_equal(spectrum.frequencies, expected.frequencies)
    assert_close(spectrum.psd, expected.psd)


@pytest.mark.parametrize("wire", [five_blocks, wrapped])
def test_a_recent_average_forgets_the_past_at_any_playback_speed(wire):
    record = np.concatenate([10 * np.ones(130_000), np.ones(130_000)])
    fusion = coopsense.ls_fusion(PLAN, averaging=0.5)
    spectrum = run(wire, [source(record) for _ in range(3)], PLAN, fusion, sample_rate=130e3)
    assert spectrum.power == pytest.approx(1)
    assert all(5000 <= tally.blocks <= 7000 for tally in spectrum.sensors)


def test_a_stock_block_gets_the_last_spectrum():
    top, debug = gr.top_block(), blocks.message_debug()
    fusion = coopsense.fusion_center(PLAN, interval=100)
    wrapped(top, [source(noise(3, 9000))] * 3, PLAN, fusion, coopsense.spectrum_sink())
    top.msg_connect(fusion, "spectra", debug, "store")
    run_to_the_end(top)
    (spectrum,) = map(coopsense.spectrum_from_pdu, stored(debug))
    assert spectrum.plan == PLAN
    assert_close(spectrum.psd, coopsense.estimate(noise(3, 9000), PLAN).psd)


def test_a_live_flowgraph_takes_new_settings_and_survives_a_lock():
    plan = coopsense.Plan(7, [[0, 1, 3]])
    top, sink = gr.top_block(), coopsense.spectrum_sink()
    sensor = coopsense.sensor(plan, sample_rate=1e5)
    fusion = coopsense.fusion_center(plan)
    top.connect(blocks.vector_source_c(noise(4, 9999), True), blocks.throttle(8, 1e5), sensor)
    top.msg_connect(sensor, "reports", fusion, "reports")
    top.msg_connect(fusion, "spectra", sink, "spectra")
    top.start()
    try:
        wait_until(sink.spectrum)
        fusion.set_method("paper")
        wait_until(lambda: len(sink.spectrum().psd) == 13)
        top.lock()
        top.unlock()
        sensor.set_center_freq(7e6)
        wait_until(lambda: sink.spectrum().center_freq == 7e6)
    finally:
        top.stop()
        top.wait()


def test_the_sink_writes_its_files_with_no_display(tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    top = gr.top_block()
    sink = coopsense.spectrum_sink(tmp_path / "a.csv", tmp_path / "a.png", title=r"$\bad{$")
    wrapped(top, [source(noise(5, 9000))] * 3, PLAN, coopsense.fusion_center(PLAN), sink)
    run_to_the_end(top)
    assert np.array_equal(coopsense.load_spectrum(tmp_path / "a.csv").psd, sink.spectrum().psd)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_block_is_freed_once_its_flowgraph_is_gone():
    fusion = coopsense.fusion_center(PLAN)
    run(wrapped, [source(noise(6, 999))], PLAN, fusion)
    watch = weakref.ref(fusion)
    del fusion
    gc.collect()
    coopsense.spectrum_sink().to_basic_block()
    gc.collect()
    assert watch() is None
