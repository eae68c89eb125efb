# SPDX-License-Identifier: GPL-3.0-or-later
"""What someone who places our blocks on a new canvas gets."""

import gc
import runpy

import numpy as np
import pytest
from flowgraphs import run_to_the_end, source, stored, wait_until
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense import DutyCycle, InputError, Plan
from grc.canvas import Canvas
from grc.running import Running

PLAN = "coopsense_plan_0"


def dragged(folder, mode="no_gui"):
    """Four blocks and a plan, with every field at its default."""
    canvas = Canvas(folder / "dragged.grc", generate_options=mode)
    canvas.add("coopsense_plan")
    scene, bank, fusion, sink = (
        canvas.add(f"coopsense_{key}", key)
        for key in ("scene_source", "sensor_bank", "fusion_center", "spectrum_sink")
    )
    canvas.wire(scene, 0, bank)
    canvas.wire(bank, "reports", fusion)
    canvas.wire(fusion, "spectra", sink)
    canvas.wire(scene, "reference", sink)
    return canvas


@pytest.fixture
def canvas(tmp_path):
    return dragged(tmp_path)


def made(canvas):
    return runpy.run_path(str(canvas.generate()))["dragged"]()


def test_the_defaults_give_a_correct_live_spectrum(tmp_path, gui_environment):
    truth = coopsense.true_spectrum(coopsense.paper_scene(), window="hann", sample_rate=32000)
    with Running(dragged(tmp_path, "qt_gui").generate(), gui_environment) as flowgraph:
        spectrum = flowgraph.wait_for(
            "top.spectrum_sink.spectrum()", lambda s: s.nmse(truth) < 0.05
        )
        assert flowgraph.ask("top.spectrum_sink.qwidget().isVisible()")
        flowgraph.ask("top.close()")
        flowgraph.wait_to_end()
    np.testing.assert_allclose(spectrum.frequencies, truth.frequencies)


@pytest.mark.parametrize("key", ["coopsense_plan", "coopsense_scene_source"])
def test_a_block_is_not_red_when_it_lands(canvas, key):
    assert not canvas.add(key).params["check"].get_error_messages()


@pytest.mark.parametrize(
    ("fields", "plan"),
    [
        ({"block_length": 103}, coopsense.design(103, cosets=4, hop=True, dither=True)),
        ({"source": "groups", "groups": 2, "hop": True}, coopsense.design(13, groups=2, hop=True)),
        ({"spares": 1, "hop": False}, coopsense.design(13, cosets=4, spares=1)),
        ({"source": "typed", "hop": "dither"}, Plan(13, [[0, 1, 4], [0, 2, 7]], dither=True)),
        ({"source": "file", "path": "plan.yaml"}, Plan(7, [[0, 1], [0, 2, 5]], hop=True)),
    ],
)
def test_the_canvas_and_the_code_have_the_same_plan_and_vectors_follow_it(tmp_path, fields, plan):
    coopsense.save_plan(plan, tmp_path / "plan.yaml")
    canvas = Canvas(tmp_path / "dragged.grc", generate_options="no_gui")
    canvas.add("coopsense_plan", **fields)
    assert made(canvas).coopsense_plan_0 == canvas.flowgraph.namespace[PLAN] == plan
    assert len(canvas.add("coopsense_sensor_bank").sinks) == 1
    ports = canvas.add("coopsense_scene_source").sources
    assert [port.key for port in ports if not port.hidden] == ["0", "reference"]
    assert len(canvas.add("coopsense_sensor_bank", sensors=f"len({PLAN}.groups)").sinks) == len(
        plan.groups
    )
    assert canvas.add("coopsense_coset_selector").sources[0].vlen == plan.cosets
    assert canvas.add("coopsense_correlation_estimator").sinks[0].vlen == plan.cosets


@pytest.mark.parametrize(
    ("block", "fields", "reason"),
    [
        (PLAN, {"source": "typed", "patterns": "[[0, 1, 4], [0, 2]]"}, "misses lags 5-8"),
        (PLAN, {"source": "typed", "patterns": "[[0, 1, 19]]"}, "from 0 to 12, not 19"),
        (PLAN, {"source": "typed", "patterns": "[0, 1, 4]"}, "groups look like"),
        (PLAN, {"cosets": 1}, "one coset measures no lag but 0"),
        (PLAN, {"block_length": "19 +"}, "cannot be evaluated"),
        (PLAN, {"block_length": "[19]"}, "whole number"),
        (PLAN, {"source": "duty_cycle", "share": 7}, "write 7% as 0.07"),
        ("sensor_bank", {"plan": "samp_rate"}, "Plan must be the ID of a Sampling Plan block"),
        (PLAN, {"source": "file"}, "no file is named"),
        (PLAN, {"source": "file", "path": "absent.yaml"}, "absent.yaml"),
        ("scene_source", {"source": "file", "path": "absent.yaml"}, "absent.yaml"),
        ("scene_source", {"changes": "{'noise': -20}"}, "a scene has no 'noise'"),
        ("scene_source", {"changes": "3"}, "the changes must look like"),
        ("scene_source", {"fading": "'fast'"}, "fading must be one of"),
        ("sensor_bank", {"bins": 1}, "2 <= bins"),
        ("fusion_center", {"method": "'welch'"}, "method in"),
    ],
)
def test_a_mistake_turns_only_its_block_red_and_costs_no_wire(
    canvas, caplog, block, fields, reason
):
    wires = len(canvas.flowgraph.connections)
    canvas.edit(block, **fields)
    errors = canvas.errors()
    assert list(errors) == [block] and reason in errors[block]
    assert len(canvas.flowgraph.connections) == wires
    assert not caplog.records


def test_a_duty_cycle_suits_every_block_but_the_two_that_handle_cosets(canvas):
    canvas.edit(PLAN, source="duty_cycle", share=0.07, window="'flattop'")
    assert not canvas.errors()
    assert canvas.flowgraph.namespace[PLAN] == DutyCycle(0.07, window="flattop")
    for key in ("coopsense_coset_selector", "coopsense_correlation_estimator"):
        name = canvas.add(key).name
        assert "A duty cycle has no cosets" in canvas.errors()[name]


def test_a_plan_that_was_never_sound_gives_its_reason(tmp_path):
    canvas = Canvas(tmp_path / "new.grc")
    canvas.add("coopsense_plan", "never_sound", source="typed", patterns="[[0, 1]]")
    assert "misses lags 2-11" in canvas.errors()["never_sound"]


def test_variables_may_be_named_like_arguments(canvas):
    canvas.add("variable", "groups", value=f"len({PLAN}.groups)")
    canvas.add("variable", "hop", value=f"{PLAN}.hop")
    assert made(canvas).groups == 1


def test_labels_name_their_options(canvas):
    def options(block, key):
        return {label: o for o, label in canvas.edit(block).params[key].options.items()}

    for label, option in options(PLAN, "hop").items():
        plan = canvas.edit(PLAN, hop=option).parent_flowgraph.namespace[PLAN]
        assert (plan.hop, plan.dither) == ("Hopping" in label, "dither" in label)
    for label, option in options("fusion_center", "averaging").items():
        assert label == (f"Last {option} s" if float(option) else "All so far")
    assert options("fusion_center", "method") == {
        "Least squares": "'ls'",
        "Maximum likelihood": "'ml'",
        "As in the paper": "'paper'",
    }
    for label, option in options("fusion_center", "window").items():
        spelt = "".join(filter(str.isalpha, label.lower()))
        assert eval(option) == {"rectangular": "boxcar"}.get(spelt, spelt)
    for label, option in options("scene_source", "fading").items():
        assert eval(option) == (None if label == "As in the scene" else label.lower())
    assert options("sensor_bank", "input_type") == {
        "Complex Float32": "cf32",
        "Complex Int16": "cs16",
        "Complex Int8": "cs8",
        "Complex UInt8": "cu8",
    }


@pytest.mark.parametrize(("choice", "fading"), [("unfaded", "none"), ("paper", "rayleigh")])
def test_the_presets_differ_in_fading(canvas, choice, fading):
    canvas.edit("scene_source", source=choice)
    assert made(canvas).scene_source.scene == coopsense.paper_scene(fading=fading)


def test_a_scene_s_file_and_users_can_change(canvas, tmp_path):
    for noise_db in (-10, -20):
        coopsense.save_scene(coopsense.Scene(noise_db=noise_db), tmp_path / f"self.{-noise_db}")
    canvas.add("variable", "level", value=10)
    for fields in (
        {"source": "file", "path": "'self.' + str(level)"},
        {"source": "typed", "scene": "coopsense.Scene(noise_db=-level)"},
    ):
        canvas.edit("scene_source", redraw=500, fading="'rician'", **fields)
        top = made(canvas)
        top.set_level(20)
        expected = coopsense.Scene(noise_db=-20, fading="rician", redraw_samples=500)
        assert top.scene_source.scene == expected


def test_a_finite_scene_ends_the_flowgraph_with_all_its_samples_counted(canvas, tmp_path):
    canvas.edit("scene_source", length=19_000, realtime=False)
    canvas.edit("sensor_bank", bins=64)
    canvas.edit(PLAN, hop=False)
    canvas.edit("spectrum_sink", csv_path=tmp_path / "last.csv")
    top = made(canvas)
    run_to_the_end(top)
    samples = coopsense.simulate(top.scene_source.scene, 1, 19_000)
    expected = coopsense.estimate(samples, top.coopsense_plan_0, bins=64, sample_rate=32000)
    assert coopsense.load_spectrum(tmp_path / "last.csv").nmse(expected) < 1e-9
    assert top.spectrum_sink.feed.frame().reference.method == "true"


def test_the_reference_comes_again_after_each_change():
    scene = coopsense.scene_source(
        sensors=1, sample_rate=1e4, realtime=True, reference_bins=64, reference_window="hann"
    )
    top, debug = gr.top_block(), blocks.message_debug()
    top.connect(scene, blocks.null_sink(gr.sizeof_gr_complex))
    top.msg_connect(scene, "reference", debug, "store")
    top.start()
    try:
        for count, change in enumerate([scene.set_center_freq, scene.set_seed], 1):
            wait_until(lambda count=count: debug.num_messages() == count)
            change(5000)
        wait_until(lambda: debug.num_messages() == 3)
    finally:
        top.stop()
        top.wait()
    settings = {"sensors": 1, "window": "hann", "sample_rate": 1e4}
    for pdu, (freq, seed) in zip(stored(debug), [(0, 0), (5000, 0), (5000, 5000)], strict=True):
        sent = coopsense.spectrum_from_pdu(pdu)
        truth = coopsense.true_spectrum(scene.scene, 64, seed=seed, center_freq=freq, **settings)
        np.testing.assert_allclose([sent.frequencies, sent.psd], [truth.frequencies, truth.psd])


@pytest.mark.parametrize("settings", [{"reference_bins": 1}, {"reference_window": "round"}])
def test_a_bad_reference_is_refused_at_once(settings):
    with pytest.raises(InputError):
        coopsense.scene_source(**settings)


@pytest.mark.parametrize("kind", ["scene", "recording", "bank"])
def test_a_block_that_only_the_flowgraph_holds_still_runs(kind, tmp_path):
    top, fusion = gr.top_block(), coopsense.fusion_center(plan := Plan(7, [[0, 1, 3]]))
    np.ones(7000, np.complex64).tofile(tmp_path / "ones.cf32")
    first = {
        "scene": lambda: coopsense.scene_source(length=7000),
        "recording": lambda: coopsense.recording_source(tmp_path / "ones.cf32"),
        "bank": lambda: blocks.vector_source_c(np.ones(7000)),
    }[kind]()
    bank = coopsense.sensor_bank(plan, bins=8)
    top.connect(first, bank)
    top.msg_connect(bank, "reports", fusion, "reports")
    del first, bank
    gc.collect()
    run_to_the_end(top)
    assert fusion.spectrum().sensors[0].blocks == 1000


def test_a_bank_is_its_sensors_counted_from_the_first_index():
    plan = Plan(13, [[0, 1, 4], [0, 2, 7]])
    samples = coopsense.simulate(coopsense.paper_scene(), 4, 13_000)
    samples[3, 1] = samples[3, 2] = np.nan
    top, fusion = gr.top_block(), coopsense.fusion_center(plan)
    bank = coopsense.sensor_bank(plan, 4, index=2, bins=32)
    bank.set_sample_rate(2e6)
    bank.set_center_freq(1e8)
    for port, stream in enumerate(samples):
        top.connect(source(stream), (bank, port))
    top.msg_connect(bank, "reports", fusion, "reports")
    run_to_the_end(top)
    spectrum = fusion.spectrum()
    assert (
        spectrum.nmse(coopsense.estimate(samples, plan, bins=32, sample_rate=2e6, center_freq=1e8))
        < 1e-9
    )
    assert [tally.index for tally in spectrum.sensors] == [2, 3, 4, 5]
    assert (spectrum.center_freq, bank.invalid_blocks()) == (1e8, 1)


@pytest.mark.parametrize(
    "settings", [{"sensors": 0}, {"sensors": 1025}, {"index": -1}, {"bins": 1}]
)
def test_a_bad_bank_is_refused(settings):
    with pytest.raises(InputError):
        coopsense.sensor_bank(Plan(7, [[0, 1, 3]]), **settings)
