# SPDX-License-Identifier: GPL-3.0-or-later
"""Real windows on a virtual display: a view of its own, and one in a generated flowgraph."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import coopsense
from grc.canvas import Canvas
from grc.running import Running

PROGRAM = """
import signal, sys
from gnuradio import coopsense
from PyQt5 import QtCore
before = signal.getsignal(signal.SIGINT)
sink = coopsense.spectrum_sink(title="<b>Roof")

def announce():
    print(sink.qwidget().windowTitle(), flush=True)

coopsense.show_view(sink, until=lambda: True)
coopsense.show_view(sink, until=lambda: sink.qwidget().close() and False)
try:
    coopsense.show_view(sink, until=lambda: 1 / 0)
except ZeroDivisionError:
    for _ in range(2):
        QtCore.QTimer.singleShot(0, announce)
        coopsense.show_view(sink)
print(signal.getsignal(signal.SIGINT) is before, sink.qwidget().isVisible())
"""


def test_a_window_ends_on_its_condition_on_closing_and_on_either_signal(gui_environment):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, "-c", PROGRAM], env=gui_environment, **pipes) as child:
        try:
            for number in (signal.SIGINT, signal.SIGTERM):
                assert child.stdout.readline() == "<b>Roof\n"
                child.send_signal(number)
            assert (child.stdout.read(), child.wait(60)) == ("True False\n", 0)
        finally:
            child.kill()


@pytest.mark.parametrize("display", ["", "no such display"])
def test_a_missing_display_is_an_error_and_not_an_abort(monkeypatch, display):
    for name in ("WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("DISPLAY", display)
    with pytest.raises(coopsense.InputError, match="display"):
        coopsense.show_view(coopsense.spectrum_sink())


def test_the_view_needs_an_application():
    program = "from gnuradio import coopsense; coopsense.spectrum_sink().qwidget()"
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.returncode == 1 and "QApplication" in result.stderr.splitlines()[-1]


def chain(canvas, **sink):
    plan = canvas.add("coopsense_plan").name
    scene = canvas.add("coopsense_scene_source", sensors="3")
    bank = canvas.add("coopsense_sensor_bank", plan=plan, sensors="3")
    fusion = canvas.add("coopsense_fusion_center", plan=plan)
    sink = canvas.add("coopsense_spectrum_sink", "sink", **sink)
    for port in range(3):
        canvas.wire(scene, port, bank)
    canvas.wire(bank, "reports", fusion)
    canvas.wire(scene, "reference", sink)
    for port in ("spectra", "status"):
        canvas.wire(fusion, port, sink)
    return fusion


def test_every_callback_reaches_a_view_in_a_tab(tmp_path, gui_environment):
    canvas = Canvas(tmp_path / "embedded.grc", generate_options="qt_gui")
    changes = {  # parameter: at first, then
        "title": ("'A'", "<i>B"),
        "calibration_db": ("0", -7.5),
        "crop": ("0", 0.1),
        "y_min": ("-140", -120),
        "y_max": ("-40", -10),
        "autoscale": ("True", False),
        "error_band": ("True", False),
        "max_hold": ("False", True),
        "waterfall": ("True", False),
        "panel": ("True", False),
    }
    for name, (first, _) in changes.items():
        canvas.add("variable", f"my_{name}", value=first)
    canvas.add("variable", "in_db", value="True")
    canvas.add("qtgui_tab_widget", "tabs")
    variables = {name: f"my_{name}" for name in changes}
    fusion = chain(canvas, unit="dbm", gui_hint="tabs@0:1,0,1,2", **variables)
    vector = canvas.add(
        "coopsense_spectrum_to_vector", db="in_db", calibration_db="my_calibration_db"
    )
    canvas.wire(fusion, "spectra", vector)
    canvas.wire(vector, 0, canvas.add("qtgui_vector_sink_f", vlen="256"))
    canvas.wire(vector, 0, canvas.add("blocks_probe_signal_vx", "probe", type="float", vlen="256"))

    view = "top.sink.qwidget()"
    with Running(canvas.generate(), gui_environment) as flowgraph:
        flowgraph.wait_for(f"{view}.badge.text() == 'LIVE' and {view}.frame.reference")
        assert flowgraph.ask(f"{view}.width()") > 900
        assert flowgraph.ask(f"top.tabs_grid_layout_0.itemAtPosition(1, 1).widget() is {view}")
        flowgraph.wait_for("top.probe.level()", lambda level: np.median(level) < -20)
        for name, (_, then) in changes.items():
            flowgraph.ask(f"top.set_my_{name}({then!r})")
        flowgraph.ask("top.set_in_db(False)")
        shown = vars(flowgraph.wait_for(f"{view}.frame.settings", lambda s: not s.panel))
        expected = {name: then for name, (_, then) in changes.items() if name in shown}
        assert shown == shown | expected | {"y_range": (-120, -10)} and len(expected) == 7
        power = flowgraph.ask("top.sink.spectrum().power") * 10**-0.75
        rate = flowgraph.ask("top.samp_rate")
        flowgraph.wait_for("top.probe.level()", lambda v: abs(np.mean(v) * rate / power - 1) < 0.3)


@pytest.mark.parametrize("view", ["False", "True"])
def test_a_flowgraph_with_no_gui_writes_its_file_and_loads_no_qt(tmp_path, view):
    canvas = Canvas(tmp_path / "headless.grc", generate_options="no_gui")
    chain(canvas, view=view, csv_path=str(tmp_path / "out.csv"), calibration_db="5")
    with Running(canvas.generate(), None) as flowgraph:
        flowgraph.wait_for("top.sink.spectrum()")
        assert flowgraph.ask("top.sink.feed.settings.calibration_db") is None
        loaded = flowgraph.ask("list(__import__('sys').modules)")
    assert not [name for name in loaded if name.startswith(("PyQt", "pyqtgraph", "matplotlib"))]
    assert len(coopsense.load_spectrum(tmp_path / "out.csv").psd) == 256
