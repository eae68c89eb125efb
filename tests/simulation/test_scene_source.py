# SPDX-License-Identifier: GPL-3.0-or-later
import time
from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.coopsense import (
    InputError,
    Scene,
    User,
    paper_scene,
    save_scene,
    scene_source,
    simulate,
    true_spectrum,
)


def wired(source, outputs=1):
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(outputs)]
    for port, sink in enumerate(sinks):
        flowgraph.connect((source, port), sink)
    return flowgraph, sinks


@contextmanager
def running(source):
    flowgraph, (sink,) = wired(source)
    flowgraph.start()
    try:
        yield sink
    finally:
        flowgraph.stop()
        flowgraph.wait()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def tags_of(sink):
    return sorted((tag.offset, str(tag.key), pmt.to_double(tag.value)) for tag in sink.tags())


@pytest.mark.parametrize("most", [777, 10**7])
def test_a_finite_source_gives_the_simulators_samples_and_tags(most, capfd):
    source = scene_source("paper", 3, 2e6, 433.92e6, index=5, seed=8, length=70_001)
    flowgraph, sinks = wired(source, 3)
    flowgraph.run(most)
    expected = simulate(paper_scene(), 8, 70_001, seed=8)[5:]
    np.testing.assert_array_equal([sink.data() for sink in sinks], expected)
    for sink in sinks:
        assert tags_of(sink) == [(0, "rx_freq", 433.92e6), (0, "rx_rate", 2e6)]
    assert capfd.readouterr() == ("", "")


def test_the_truth_is_that_of_its_own_sensors(tmp_path):
    save_scene(paper_scene(seed=3), tmp_path / "scene.yaml")
    source = scene_source(tmp_path / "scene.yaml", 2, 1e3, 5e3, index=4)
    seen = true_spectrum(paper_scene(), 64, sensors=[4, 5], seed=3, window="hann")
    np.testing.assert_allclose(source.true_spectrum(64, "hann").psd, seen.psd / 1e3)
    mean = source.true_spectrum(mean=True)
    np.testing.assert_allclose(mean.psd, true_spectrum(paper_scene()).psd / 1e3)
    assert mean.frequencies[0] == 4500


@pytest.mark.parametrize("rate", [20, 200_000])
def test_pacing_never_runs_ahead_and_loses_nothing(rate):
    source = scene_source(sample_rate=rate, length=rate // 4, realtime=True)
    flowgraph, (sink,) = wired(source)
    began = time.monotonic()
    flowgraph.run()
    assert time.monotonic() - began >= 0.25
    np.testing.assert_array_equal(sink.data(), simulate(paper_scene(), 1, rate // 4)[0])


def test_a_slow_source_does_not_wait_to_fill_its_buffer():
    with running(scene_source(sample_rate=10, realtime=True)) as sink:
        wait_for(sink.data)  # a full chunk would take most of an hour


def test_a_source_stops_between_samples_that_are_days_apart():
    with running(scene_source(sample_rate=1e-6, realtime=True)) as sink:
        time.sleep(0.05)
    assert not sink.data()


def test_pacing_can_be_switched_off_while_running():
    source = scene_source(sample_rate=1e-6, length=1000, realtime=True)
    with running(source) as sink:
        source.set_realtime(False)
        wait_for(lambda: len(sink.data()) == 1000)


def test_each_change_is_tagged_where_it_takes_effect():
    other = Scene(noise_db=0)
    source = scene_source(sample_rate=1000, seed=2, realtime=True)
    changes = [
        lambda: source.set_center_freq(7e6),
        lambda: source.set_sample_rate(2000),
        lambda: source.set_scene(other),
        lambda: source.set_seed(5),
        lambda: None,
    ]
    with running(source) as sink:
        for number, change in enumerate(changes, 1):
            wait_for(lambda number=number: len(sink.tags()) == 2 * number)
            change()
    offsets, _, values = zip(*tags_of(sink), strict=True)
    assert values == (0, 1000, 7e6, 1000, *(7e6, 2000) * 3)
    first, second, third = np.split(np.array(sink.data()), [offsets[6], offsets[8]])
    for part, scene, seed in ((first, paper_scene(), 2), (second, other, 2), (third, other, 5)):
        np.testing.assert_array_equal(part, simulate(scene, 1, len(part), seed)[0])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scene": "absent.yaml"}, "neither a file nor a preset"),
        ({"sensors": 0}, "number of sensors"),
        ({"sample_rate": 0}, "sample rate"),
        ({"center_freq": float("nan")}, "centre frequency"),
        ({"length": -1}, "length"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        scene_source(**options)


def with_stream(scene, stream, sensors=1):
    source = scene_source(scene, sensors, stream_input=True)
    flowgraph, sinks = wired(source, sensors)
    flowgraph.connect(blocks.vector_source_c(stream), source)
    flowgraph.run()
    return source, np.array([sink.data() for sink in sinks])


def test_a_stream_is_one_more_transmitter_with_its_own_fading():
    scene = Scene([User((0.1, 0.2), -20)], fading="rayleigh", redraw_samples=100)
    stream = np.exp(0.3j * np.arange(40_000))
    gains = (with_stream(scene, stream, 2)[1] - simulate(scene, 2, 40_000)) / stream
    draws = gains.reshape(2, -1, 100)
    assert np.allclose(draws, draws[..., :1], atol=1e-5)
    assert np.mean(abs(draws) ** 2) == pytest.approx(1, abs=0.15)
    assert abs(np.mean(draws[0] * draws[1].conj())) < 0.15


def test_the_scene_counts_how_long_a_stream_overlaps_its_users():
    owner = User((0.1, 0.2), -20, on_samples=20_000, off_samples=20_000, start=10_000)
    times = np.arange(65_536)
    # It leaves 5,000 samples after the first onset, and falls silent 12,000 after the second.
    inside = (times < 15_000) | (times > 40_000)
    stream = np.exp(2j * np.pi * np.where(inside, 0.15, 0.25) * times) * (times < 62_000)
    score = with_stream(Scene([owner]), stream)[0].overlap.score(1000)
    assert score[:3] == pytest.approx((2, 12, 12), abs=0.3)
    assert score[3:] == pytest.approx((17 / 35.5, 62 / 65.5), abs=0.015)
