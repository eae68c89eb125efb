# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that hold for every definition in grc/, made through the code that it generates."""

import inspect
import re
import runpy
import socket
from functools import cache
from pathlib import Path
from unittest.mock import Mock

import pytest
import yaml
from gnuradio import coopsense
from gnuradio.coopsense.calibration.result import Calibration, SensorCalibration
from gnuradio.coopsense.files.calibration_file import save_calibration
from gnuradio.grc.core import schema_checker
from grc.canvas import Canvas, platform

FILES = sorted(Path(__file__).parents[2].glob("grc/*.block.yml"))
DEFINITIONS = {
    file.name.removesuffix(".block.yml"): yaml.safe_load(file.read_text()) for file in FILES
}
AWKWARD = "it's \"50%s\" \\n ${x} {0} myself.é'); print('"
TEXT_TYPES = ("string", "file_open", "file_save")
CHANGED = {
    "channels": [(1, 2)],
    "changes": {"noise_db": -20},
    "redraw": 1000,
    "seed": 5,
    "y_max": -30,
    "y_min": -150,
}
CHANGED |= {"color_max": -30, "color_min": -150, "bins": 64}
MODES = {("coopsense_plan", "window"): {"source": "duty_cycle"}}  # in which a field is used
for own, driver in ("cs16", "uhd"), ("cs8", "hackrf"), ("cu8", "rtlsdr"):
    MODES["coopsense_radio_source", "output_type", own] = {
        "device": f"driver=coopsense_test,remote:driver={driver}"
    }

pytestmark = pytest.mark.usefixtures("soapy_driver")  # so that no test opens a real radio
each_definition = pytest.mark.parametrize("key", DEFINITIONS)


@cache
def listener():
    return socket.create_server(("127.0.0.1", 0))


def needed(key, folder):
    """The fields that have no default that a test can use."""
    if key == "coopsense_plan":
        coopsense.save_plan(coopsense.design(7, 3), folder / "plan.yaml")
        return {"path": "plan.yaml"}
    if key == "coopsense_scene_source":
        coopsense.save_scene(coopsense.Scene(), folder / "scene.yaml")
        return {"path": "scene.yaml"}
    if key == "coopsense_recording_source":
        (folder / "zeros.cf32").write_bytes(bytes(1024))
        return {"path": folder / "zeros.cf32"}
    if key in ("coopsense_radio_source", "coopsense_sweep"):
        return {"device": "driver=coopsense_test"}
    if key == "coopsense_report_receiver":
        return {"url": "tcp://127.0.0.1:0"}
    if key in ("coopsense_report_sender", "coopsense_joined_sensor"):
        return {"url": f"tcp://127.0.0.1:{listener().getsockname()[1]}"}
    assert "://" not in str(DEFINITIONS[key]["parameters"]), "give it an address of the test's own"
    return {}


class Bench:
    """One block on a canvas, with whatever its ports need."""

    def __init__(self, key, folder):
        self.canvas = Canvas(folder / "bench.grc", generate_options="no_gui")
        self.canvas.add("coopsense_plan", hop=False)
        self.canvas.add("coopsense_plan", hop=True)
        self.canvas.add("parameter", "knob", value=0)
        self.block = self.canvas.add(key, "block", **needed(key, folder))
        self.fields = [self.block.params[field["id"]] for field in DEFINITIONS[key]["parameters"]]
        self._start = {field.key: field.value for field in self.fields}
        self._ends = []

    def set(self, **changes):
        """Start again from the defaults."""
        for end in self._ends:
            self.canvas.flowgraph.remove_element(end)
        self.canvas.edit(self.block, **self._start | changes)
        self._ends = [self._end(port) for port in self.block.active_ports() if not port.optional]

    def _end(self, port):
        flowgraph = self.canvas.flowgraph
        if port.domain == "message":
            end = flowgraph.new_block("blocks_message_" + ("strobe" if port.is_sink else "debug"))
        else:
            end = flowgraph.new_block("blocks_null_" + ("source" if port.is_sink else "sink"))
            kind = {"sc16": "short", "sc8": "byte"}.get(port.dtype, port.dtype)
            end.params["type"].set_value(kind)
            end.params["vlen"].set_value(port.vlen * (1 if kind == port.dtype else 2))
        end.params["id"].set_value(f"end_{port.is_sink}_{port.key}")
        flowgraph.connect(*((end.sources[0], port) if port.is_sink else (port, end.sinks[0])))
        return end

    def generated(self):
        """The top block's class, and a record of its calls into the package."""
        top_class = runpy.run_path(str(self.canvas.generate()))["bench"]
        package = top_class.__init__.__globals__["coopsense"] = Mock(wraps=coopsense)
        return top_class, package

    def arguments(self, package):
        """What the block was last made with, by name."""
        name = self.block.key.removeprefix("coopsense_")
        call = getattr(package, name).call_args
        names = inspect.signature(getattr(coopsense, name)).parameters
        return dict(zip(names, call.args, strict=False)) | call.kwargs

    def modes(self):
        """The defaults, then each other option of each field that cannot take a variable."""
        enums = [field for field in self.fields if field.is_enum()]
        return [{}] + [{f.key: o} for f in enums for o in f.options if o != self._start[f.key]]


@each_definition
def test_it_is_well_formed_and_documented(key):
    definition, checker = DEFINITIONS[key], schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    assert checker.run(definition) and not checker.messages
    assert (definition["id"], definition["category"]) == (key, "[Coopsense]")
    assert Path(platform().blocks[key].loaded_from).resolve() in FILES
    text = definition["documentation"].lower()
    for field in definition["parameters"]:
        options = field.get("options", [])
        assert len(field.get("option_labels", options)) == len(options)
        if field.get("hide") != "all":
            assert field["label"].split(" (")[0].lower() in text
    for port in definition.get("inputs", []) + definition.get("outputs", []):
        assert port.get("id", "") in text


def test_ls_fusion_s_definition_is_that_of_the_fusion_center():
    script = runpy.run_path(str(FILES[0].with_name("derive.py")))
    assert script["TARGET"].read_text() == script["derived"](), "run python3 grc/derive.py"


def test_labels_are_our_own_and_spelt_as_gnu_radio_spells():
    labels = [block.label.lower() for block in platform().blocks.values()]
    assert "fusion center" in labels  # Companion's search looks for a part of the label
    for definition in DEFINITIONS.values():
        assert labels.count(definition["label"].lower()) == 1
        shown = [definition["label"], *(field["label"] for field in definition["parameters"])]
        assert not re.search("centre|colour|ise", " ".join(shown).lower().replace("noise", ""))


@each_definition
def test_every_option_makes_a_block_of_its_own(key, tmp_path):
    bench = Bench(key, tmp_path)
    bench.set()
    assert bench.generated()[0]().block
    for field in bench.fields:
        codes = set()
        for option in field.options:
            modes = MODES.get((key, field.key, option)) or MODES.get((key, field.key), {})
            bench.set(**modes | {field.key: option})
            assert bench.generated()[0]().block
            codes.add(bench.block.templates.render("make") + bench.block.get_var_make())
        assert len(codes) == len(field.options), field.key


def another(field):
    """A value for the field that is valid, and is not the one it has."""
    value = field.get_evaluated()
    if field.key in CHANGED:
        return CHANGED[field.key]
    if field.key == "calibration":
        lanes = SensorCalibration((0, 1, 3, 9), [1] * 4, *[[0] * 4] * 5)
        path = Path(field.parent_flowgraph.grc_file_path).with_name("lanes.yaml")
        save_calibration(Calibration(13, {0: lanes}), path)
        return str(path)
    if field.key == "plan":
        return coopsense.design(7, 3)
    if field.options:
        return next(new for new in map(eval, field.options) if new != value)
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        return "text"
    return value / 2 if value else 0.25


@pytest.mark.parametrize("key", sorted(DEFINITIONS.keys() - {"coopsense_plan"}))
def test_every_callback_sets_what_a_new_block_would_be_given(key, tmp_path):
    bench = Bench(key, tmp_path)
    callbacks = DEFINITIONS[key]["templates"].get("callbacks", [])
    templates = "\n".join(callback for callback in callbacks if "cannot_change" not in callback)
    untried = {
        field
        for field in bench.fields
        if re.search(rf"\${{[^}}]*\b{field.key}\b", templates) and not field.is_enum()
    }
    setters = set(re.findall(r"\bset_\w+", templates))
    if key == "coopsense_scene_source":  # test_blocks.py changes the file and the users
        untried -= {bench.block.params[name] for name in ("path", "scene", "companion")}
    modes = bench.modes() + [
        {auto: False} for auto in ("autoscale", "auto_colors") if auto in bench.block.params
    ]
    for mode in modes:
        for field in sorted(untried, key=str):
            bench.set(**mode)
            old, new = field.get_evaluated(), another(field)
            bench.canvas.edit("knob", value="coopsense." * (field.key == "plan") + repr(old))
            bench.set(**mode | {field.key: "knob"})
            top_class, package = bench.generated()
            top, before = top_class(), bench.arguments(package)
            top_class(knob=new)
            wanted = bench.arguments(package)
            if wanted == before:
                continue  # this mode does not use the field
            top.block = spy = Mock(wraps=top.block)
            top.set_knob(new)
            told = {name.removeprefix("set_"): values[0] for name, values, _ in spy.mock_calls}
            assert before | told == wanted, field.key
            setters -= {name for name, _, _ in spy.mock_calls}
            untried.remove(field)
    assert not untried and not setters


@pytest.mark.parametrize(
    ("source", "field", "old", "new"),
    [
        ("cosets", "block_length", 13, 31),
        ("cosets", "spares", 0, 1),
        ("groups", "groups", 1, 2),
        ("typed", "patterns", [[0, 1, 3, 9]], [[0, 1, 4, 6]]),
        ("duty_cycle", "share", 0.1, 0.5),
        ("duty_cycle", "window", "hann", "flattop"),
    ],
)
def test_a_changed_plan_is_what_a_new_flowgraph_would_have(tmp_path, source, field, old, new):
    bench = Bench("coopsense_plan", tmp_path)
    bench.canvas.edit("knob", value=repr(old))
    bench.set(source=source, **{field: "knob"})
    top_class = bench.generated()[0]
    top = top_class()
    top.set_knob(new)
    assert top.block == top_class(knob=new).block != top_class().block


@each_definition
def test_text_stays_text(key, tmp_path):
    if key in ("coopsense_plan", "coopsense_scene_source"):
        return check_awkward_file(key, tmp_path)
    bench = Bench(key, tmp_path)
    for field in bench.fields:
        if field.dtype in TEXT_TYPES:
            text = f"tcp://{AWKWARD}" if field.key == "url" else AWKWARD
            bench.set(**{field.key: text})
            top_class, package = bench.generated()
            getattr(package, key.removeprefix("coopsense_")).side_effect = InterruptedError
            with pytest.raises(InterruptedError):
                top_class()
            assert text in bench.arguments(package).values(), field.key


def check_awkward_file(key, tmp_path):
    """These two read their file while the flowgraph is edited, and write its folder down."""
    folder = tmp_path / AWKWARD
    folder.mkdir()
    bench = Bench(key, folder)
    (folder / bench.block.params["path"].value).rename(folder / AWKWARD)
    bench.set(source="file", path=AWKWARD)
    block = bench.generated()[0]().block
    assert block.block_length == 7 if key == "coopsense_plan" else block.scene.users == ()
