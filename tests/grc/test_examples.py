# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples, copied elsewhere, compiled with grcc into a third folder, and run."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import coopsense
from grc.canvas import Canvas, grcc
from grc.running import Running

EXAMPLES = Path(__file__).parents[2] / "examples"
FLOWGRAPHS = sorted(file.relative_to(EXAMPLES) for file in EXAMPLES.rglob("*.grc"))
THREE_USERS = coopsense.load_scene(EXAMPLES / "scenes" / "three_users.yaml")
SPECTRUM = "top.sink.spectrum()"


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    copy = shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("copy") / "my examples")
    return grcc([copy / file for file in FLOWGRAPHS], tmp_path_factory.mktemp("scripts"))


@pytest.fixture
def run(compiled, gui_environment, soapy_driver):
    """Every example runs with the test radio as the only one that SoapySDR can load."""
    scripts = {file.stem: script for file, script in compiled[0].items()}
    environment = gui_environment | soapy_driver.environment
    return lambda name, *arguments, **options: Running(
        scripts[name], environment, *arguments, **options
    )


def near(scene, nmse, bins=256, **settings):
    truth = coopsense.true_spectrum(scene, bins, **{"window": "hann"} | settings)
    return lambda spectrum: (
        np.array_equal(spectrum.frequencies, truth.frequencies) and spectrum.nmse(truth) < nmse
    )


def test_they_compile_without_a_warning(compiled):
    scripts, said = compiled
    assert len(set(scripts.values())) == len(FLOWGRAPHS) >= 9
    # GNU Radio 3.10.5 does not have the block that later replaced it.
    said = said.replace("Warning: The block 'throttle' is deprecated.", "")
    assert not re.search("Warning|Error|Traceback", said), said


def test_no_block_is_red_or_covers_another(gui_environment, tmp_path):
    moved = Canvas(EXAMPLES / "first_spectrum.grc")
    moved.edit("sink").states["coordinate"] = moved.edit("fusion").states["coordinate"]
    moved.edit("scene", source="paper")
    moved.edit("sensors", bins=1)
    moved.path = tmp_path / "moved.grc"
    files = [moved.save(), *(EXAMPLES / file for file in FLOWGRAPHS)]
    drawn = subprocess.run(
        [sys.executable, "-m", "grc.drawing", tmp_path, *files],
        env=gui_environment,
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
    )
    assert drawn.returncode == 0, drawn.stderr
    faults = json.loads(drawn.stdout)
    assert re.search("fusion overlaps sink.*2 <= bins", str(faults.pop(str(moved.path))))
    assert {file: found for file, found in faults.items() if found} == {}


@pytest.mark.skipif(
    not all(map(importlib.util.find_spec, ["qtpy", "gnuradio.grc.gui_qt"])),
    reason="the Qt Companion or QtPy is not installed",
)
def test_the_qt_companion_opens_them_and_finds_their_files(tmp_path):
    copy = shutil.copytree(EXAMPLES, tmp_path / "examples")
    coopsense.save_plan(coopsense.design(19, 3), copy / "plan.yaml")
    counted = Canvas(copy / "counted.grc")  # its ports, and so its wires, need the plan's file
    counted.add("coopsense_plan", "plan", source="file", path="plan.yaml")
    scene = counted.add("coopsense_scene_source", sensors="len(plan.groups)")
    bank = counted.add("coopsense_sensor_bank", plan="plan", sensors="len(plan.groups)")
    for port in range(3):
        counted.wire(scene, port, bank)
    counted.wire(bank, "reports", counted.add("blocks_message_debug"), "store")
    for block in counted.flowgraph.blocks:
        block.states |= {"coordinate": [0, 0], "rotation": 0}
    files = [counted.save(), *(copy / file for file in FLOWGRAPHS)]
    opened = subprocess.run(
        [sys.executable, "-m", "grc.qt_companion", *files],
        env=os.environ | {"HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"},
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
    )
    assert opened.returncode == 0, opened.stderr
    assert json.loads(opened.stdout.splitlines()[-1]) == {str(file): [] for file in files}


def test_the_index_lists_them_all_and_its_links_hold():
    links = set(re.findall(r"\]\(([^)#]+)", (EXAMPLES / "README.md").read_text()))
    assert {str(file) for file in FLOWGRAPHS if file.parts[0] != "labs"} <= links
    assert [link for link in links if not (EXAMPLES / link).exists()] == []


@pytest.mark.parametrize(
    ("name", "rate"),
    [("five_blocks", 1e6), ("multicoset_hardware", 1.3e6)],
)
def test_three_users_come_out_under_their_true_spectrum(run, name, rate):
    with run(name) as flowgraph:
        flowgraph.wait_for(SPECTRUM, near(THREE_USERS, 0.003, sample_rate=rate))
        assert flowgraph.wait_for("top.sink.feed.frame().reference").sample_rate == rate


def test_the_first_example_s_slider_degrades_the_estimate(run):
    facts = "top.sink.qwidget().panel.facts.text()"

    def nmse(text):
        return float((re.findall(r"NMSE (\S+)", text) or ["nan"])[0])

    with run("first_spectrum") as flowgraph:
        flowgraph.wait_for(SPECTRUM, near(THREE_USERS, 0.003, sample_rate=1e6))
        flowgraph.wait_for(facts, lambda text: "N=13," in text and nmse(text) < 0.001)
        assert flowgraph.ask("top.sink.feed.frame().reference.plan") == coopsense.DutyCycle(1)
        flowgraph.ask("top.set_kept(2)")
        assert nmse(flowgraph.wait_for(facts, lambda t: "N=200," in t and nmse(t) > 0)) > 0.002
        # A centre that stops on an average too short to measure its errors says so.
        flowgraph.wait_for(SPECTRUM, lambda s: s.plan.block_length == 200 and not s.warnings)


def test_the_first_example_s_ports_do_not_follow_its_plan():
    canvas = Canvas(EXAMPLES / "first_spectrum.grc")
    canvas.edit("coopsense_plan_0", block_length=103, cosets=3)
    assert not canvas.errors() and len(canvas.edit("sensors").sinks) == 3


def test_the_paper_s_scene_by_each_method(run):
    scene = coopsense.paper_scene(redraw_samples=103)
    with run("paper_scene") as flowgraph:
        spectrum = flowgraph.wait_for(SPECTRUM, near(scene, 0.1, sample_rate=250e3))
        assert len(spectrum.sensors) == 17
        flowgraph.ask("top.set_method('paper')")
        flowgraph.wait_for(SPECTRUM, near(scene, 0.2, 205, sample_rate=250e3, window=None))
        flowgraph.ask("top.set_method('ml')")
        assert flowgraph.wait_for(SPECTRUM, lambda s: s.method == "ml").psd.min() >= 0


def test_hopping_is_right_under_fading_where_fixed_is_not(run):
    scene = THREE_USERS.replace(fading="rayleigh")
    settings = {"sensors": 3, "sample_rate": 500e3}
    with run("fixed_and_hopping", quiet=False) as flowgraph:
        flowgraph.wait_for("top.hopping_sink.spectrum()", near(scene, 0.004, seed=1, **settings))
        fixed = flowgraph.wait_for("top.fixed_sink.spectrum()")
        assert not near(scene, 0.04, seed=1, **settings)(fixed)
        flowgraph.ask("top.set_seed(2)")
        flowgraph.wait_for("top.hopping_sink.spectrum()", near(scene, 0.004, seed=2, **settings))
    (warning,) = flowgraph.output.splitlines()
    assert "the groups disagree in power" in warning


def test_the_occupied_bands_follow_the_users_turns(run):
    beacon, caller, answerer = (-400e3, -320e3), (-150e3, -50e3), (150e3, 300e3)

    def shows(*users):
        def holds(occupancy):
            edges = [(band.low, band.high) for band in occupancy.occupied]
            return len(edges) == len(users) and np.allclose(edges, users, rtol=0, atol=12e3)

        return holds

    with run("occupancy") as flowgraph:
        flowgraph.wait_for("top.detector.occupancy()", shows(beacon, caller))
        flowgraph.ask("top.set_false_alarm(1e-6)")
        found = flowgraph.wait_for("top.sink.qwidget().frame.occupancy", shows(beacon, answerer))
    assert found.detector.false_alarm == 1e-6


def test_the_cognitive_radio_takes_the_free_channel_and_leaves_it_to_its_owner(run):
    def owned(*numbers):
        users = f"[top.owners[n] for n in {numbers}]"
        flowgraph.ask(f"top.scene.set_scene(top.scene.scene.replace(users={users}))")

    def on_air(name):
        flowgraph.wait_for("top.sink.qwidget().panel.link_text.text()", re.compile(name).match)
        flowgraph.wait_for("top.scene.overlap.score(1e6).on_air")

    # A loaded machine makes decisions late, which the selector says.
    with run("cognitive_radio", quiet=False) as flowgraph:
        flowgraph.ask("vars(top.selector.selection).update(max_age=2, settle=1)")
        steady = "[type(user)(user.band, -24) for user in top.scene.scene.users]"
        flowgraph.ask(f"setattr(top, 'owners', {steady})")
        owned(0, 1, 3)
        on_air("On C")
        assert flowgraph.ask("top.carrier.frequency()") == 80e3
        owned(1, 2, 3)
        on_air("On A")
        assert flowgraph.ask("top.carrier.frequency()") == -240e3
    assert not re.search("error|unsupported", flowgraph.output)


def test_the_recording_is_played_to_its_end(run):
    with run("recording") as flowgraph:
        flowgraph.wait_for("top.sink.feed.frame().state.value == 'ENDED'")
        spectrum = flowgraph.ask(SPECTRUM)
    samples = coopsense.open_recording(EXAMPLES / "recordings" / "three_users.sigmf-meta").read()
    assert (
        spectrum.sensors[0].blocks
        == coopsense.estimate(samples, spectrum.plan, bins=128).sensors[0].blocks
    )
    assert near(THREE_USERS, 0.03, 128, sample_rate=250e3, center_freq=433.92e6)(spectrum)
