# SPDX-License-Identifier: GPL-3.0-or-later
import json

import pytest
import yaml
from gnuradio.coopsense import DutyCycle, InputError, Plan, PlanError, design, load_plan, save_plan
from gnuradio.coopsense.files.documents import parse_document
from gnuradio.coopsense.files.plan_file import read_plan_fields
from hypothesis import given
from hypothesis import strategies as st
from recording_files import write

PLAN = Plan(13, [[0, 1, 10], [0, 2, 7]])
CLEAN = "block_length: 13\ngroups:\n  - [0, 1, 10]\n  - [0, 2, 7]\n"
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "a code page": f"# Zürich\n{CLEAN}".encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace("  ", "\t"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "key case": CLEAN.replace("block_length", "Block Length").replace("groups", "GROUPS"),
    "unsorted": CLEAN.replace("0, 2, 7", "7, 0, 2"),
    "quoted": CLEAN.replace("13", '"13"').replace("7", "'7'"),
    "exponents": CLEAN.replace("13", "1.3e1").replace("10", "1e1"),
    "a leading zero": CLEAN.replace("10", "010").replace("13", "013"),
    "defaults": f"---\n{CLEAN}hop: No\nversion: 1.0\n---\n",
    "JSON": json.dumps({"blockLength": 13, "groups": PLAN.groups, "hop": None}, indent="\t"),
    "flow style": "{block_length: 13, groups: [[0, 1, 10], [0, 2, 7],]}  # two",
    "dumped tuples": yaml.dump({"block_length": 13, "groups": PLAN.groups}),
}


@pytest.mark.parametrize("form", SAME)
def test_files_as_people_save_them(tmp_path, form):
    assert load_plan(write(tmp_path / "plan.yaml", SAME[form])) == PLAN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "hopp: true", "unknown key 'hopp'. Did you mean hop?"),
        (CLEAN + "colour: red", "Choose from block_length, groups, hop"),
        (CLEAN + "block_length: 7", "'block_length' appears twice"),
        (CLEAN + "Block_Length: 7", "block_length appears twice"),
        (CLEAN + "new_key: 1\nversion: 3", "version 3, which is newer"),
        (CLEAN + "dither:", "line 5: dither has no value"),
        ("hop:  # later\n" + CLEAN, "line 1: hop has no value"),
        ("duty_cycle: 7%\nwindow:\n", "window has no value"),
        (CLEAN + "hop: maybe", "hop must be true or false"),
        (CLEAN + "---\n" + CLEAN, "several YAML documents"),
        (CLEAN.replace("13", "13.5"), "block_length must be a whole number"),
        (CLEAN.replace("13", "1,300"), "no separator"),
        (CLEAN.replace("13", "1e9"), "from 1 to 16384"),
        (CLEAN.replace("10", "13"), "a coset of group 0 must be from 0 to 12"),
        (CLEAN.replace("10]", "10"), "line 4: not valid YAML"),
        ("block_length: 7\ngroups: [0, 1, 3]", r"groups look like \[\["),
        ("block_length: 7\ngroups: &a [*a]", "nested deeper"),
        ("block_length: !!python/name:math.pi ''", "is not allowed"),
        ("groups: [[0]]", "block_length is missing"),
        (CLEAN + "duty_cycle: 7%", "a duty cycle has no block_length"),
        (CLEAN + "window: hann", "only with duty_cycle"),
        ("duty_cycle: 7", "write 7% as 0.07"),
        ("duty_cycle: 7%\nwindow: hamm1ng", "cannot use the window"),
        ("# nothing", "empty"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=range(25),
)
def test_refusals_name_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause) as error:
        load_plan(write(tmp_path / "plan.yaml", text))
    assert str(error.value).count("plan.yaml: ") == 1


def test_fields_can_be_read_from_a_plan_that_misses_lags(tmp_path):
    path = write(tmp_path / "plan.yaml", "block_length: 7\ngroups: [[1, 0]]\nhop: yes")
    assert read_plan_fields(path) == (7, ((0, 1),), True, False)
    with pytest.raises(PlanError, match="misses lags 2-5"):
        load_plan(path)


@given(st.integers(3, 200), st.booleans())
def test_a_saved_plan_comes_back_and_is_plain_yaml(tmp_path_factory, block_length, hop):
    plan, path = design(block_length, 3, hop=hop), tmp_path_factory.getbasetemp() / "saved.yaml"
    save_plan(plan, path)
    fields = yaml.safe_load(path.read_text())
    assert fields.pop("version") == 2
    assert load_plan(path) == Plan(**fields) == plan


@pytest.mark.parametrize(
    "plan",
    [
        design(16, groups=1, dither=True),
        design(43, 3, hop=True, dither=True),
        DutyCycle(1 / 3),
        DutyCycle(1e-6, window=("kaiser", 8)),
        DutyCycle(1, window=("kaiser", 8.0)),
    ],
    ids=str,
)
def test_every_kind_of_plan_comes_back(tmp_path, plan):
    save_plan(plan, path := tmp_path / "plan.yaml")
    assert (load_plan(path), load_plan(path).fingerprint) == (plan, plan.fingerprint)


@pytest.mark.parametrize("share", ["0.007", "0.7%", "0.7 %", "7/1000", "7e-3"])
def test_a_duty_cycle_as_people_write_it(tmp_path, share):
    assert load_plan(write(tmp_path / "plan.yaml", f"Duty Cycle: {share}")) == DutyCycle(0.007)


def test_the_largest_plan_is_within_the_limits_of_a_file(tmp_path):
    plan = Plan(16384, [[0, lag, *range(16370, 16384)] for lag in range(1, 8193)])
    save_plan(plan, tmp_path / "plan.yaml")
    assert load_plan(tmp_path / "plan.yaml") == plan


def test_aliases_and_merges():
    document = parse_document("a: &base {x: 1, y: 2}\nb: {<<: *base, y: 3, z: ~}")
    assert document["b"] == {"x": "1", "y": "3", "z": None}
