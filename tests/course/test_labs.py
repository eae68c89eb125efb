# SPDX-License-Identifier: GPL-3.0-or-later
"""The labs, run as a student runs them: in a copy made by `coopsense examples`."""

import csv
import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.error import URLError
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from course.handouts import blocks, check_page, labelled, printed_rows, python_snippets
from flowgraphs import wait_until
from gnuradio import coopsense
from grc.canvas import Canvas
from grc.running import PATIENCE, Running

LABS = Path(__file__).parents[2] / "examples" / "labs"
NAMES = [f"lab{number}" for number in range(1, 10)]
# The solution's line of output for each bold number of a handout.
BOLD = {
    "lab1": ["band in use, %", "Magnitude from kept samples[1]", "Magnitude from all samples[1]"],
    "lab2": ["Complete"],
    "lab3": ["mean and its standard error"],
    "lab4": ["mean, scatter, stderr[1]"],
    "lab5": ["spread, dB", "Reports, fixed"],
    "lab6": ["Multi-coset, bound[1]", "N=16"],
    "lab7": ["Found in the mean[1]"],
    "lab8": ["From the two histograms[1]"],
    "lab9": ["events", "any of them", "loudest over quietest, dB"],
}
SCREENSHOTS = ("-flowgraph.png", "-window.png", "-page.png")


@pytest.fixture
def labs(cli, tmp_path):
    cli("examples", "my course", "--no-solutions")
    return tmp_path / "my course" / "labs"


def shell(script, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    result = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert not re.search("Warning|Traceback", result.stderr), result.stderr
    return result.stdout


@pytest.mark.parametrize("lab", NAMES)
def test_the_pages_quote_what_the_solution_prints(cli, tmp_path, lab):
    cli("examples", "teacher")
    labs = tmp_path / "teacher" / "labs"
    rows = printed_rows(shell(f"python3 -m solutions.{lab}", labs))
    handout, answers = ((LABS / page).read_text() for page in (f"{lab}.md", f"solutions/{lab}.md"))
    assert "<!--" not in handout
    for page, least in ((labelled(handout, BOLD[lab]), 1), (answers, 20)):
        count, faults = check_page(page, rows)
        assert not faults, "\n".join(faults)
        assert count >= least
    shown = set(re.findall(r"images/([\w-]+\.png)", handout + answers))
    drawn = {picture.name for picture in (labs / "results").glob("*.png")}
    assert drawn == {name for name in shown if not name.endswith(SCREENSHOTS)}


@pytest.mark.parametrize("lab", NAMES)
def test_every_snippet_runs_when_pasted_into_the_starter(labs, lab):
    handout = (labs / f"{lab}.md").read_text()
    snippets, commands = list(python_snippets(handout)), blocks(handout, "sh")
    assert snippets and f"python3 {lab}.py\n" in commands
    with (labs / f"{lab}.py").open("a") as starter:
        print(*snippets, sep="\n", file=starter)
    assert " nan" in shell("".join(commands), labs)  # and no plausible number
    assert list((labs / "results").glob(f"my-{lab}*.png"))


def test_the_set_up_gives_no_solutions(tmp_path):
    shell(*blocks((LABS / "README.md").read_text(), "sh"), tmp_path)
    assert (tmp_path / "course/labs/results/my-lab1-zeros.png").exists()
    assert not list(tmp_path.rglob("solutions"))


@contextmanager
def terminals(labs, lab, environment):
    """Starts the handout's blocks that need a terminal each, on free ports. Gives the web port."""
    handout = (labs / f"{lab}.md").read_text()
    shell("".join(code for code in blocks(handout, "sh") if "design" in code), labs)
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        link, web = (str(each.getsockname()[1]) for each in (one, two))
    with ExitStack() as running:
        log = running.enter_context((labs / "log").open("a"))
        for code in blocks(handout, "bash"):
            code = re.sub("5757|8080", lambda port: link if port[0] == "5757" else web, code)
            options = {"cwd": labs, "env": environment, "stdout": log, "stderr": log}
            process = subprocess.Popen(
                ["bash", "-c", code + "wait"], start_new_session=True, **options
            )
            running.enter_context(process)
            running.callback(os.killpg, process.pid, signal.SIGKILL)
        yield web


def test_lab_5_s_first_sensor_reaches_the_centre(labs, gui_environment):
    with terminals(labs, "lab5", gui_environment):
        wait_until(lambda: "waiting for groups 1, 2" in (labs / "log").read_text(), PATIENCE)


def test_lab_7_s_page_shows_the_hidden_user_and_the_faulty_sensor(labs):
    def ask(route):
        try:
            with build_opener(ProxyHandler({})).open(
                f"http://127.0.0.1:{web}/api/v1/{route}"
            ) as page:
                return json.load(page)
        except URLError:
            return {}

    def hearers():
        bands = ask("bands").get("bands", [])
        names = {str(each["index"]): each["name"] for each in ask("status").get("sensors", [])}
        occupied = [band for band in bands if band["state"] == "occupied"]
        return [set(map(names.get, band["heard_by"])) for band in occupied]

    def left_out():
        return [sensor["name"] for sensor in ask("status").get("sensors", []) if not sensor["used"]]

    with terminals(labs, "lab7", os.environ) as web:
        wanted = [{"door", "desk", "window"}, {"window"}]
        wait_until(lambda: hearers() == wanted and left_out() == ["shelf"], PATIENCE)


def test_lab_9_s_six_sensors_join_and_place_the_fox(labs):
    def is_found():
        rows = list(csv.DictReader(fixes.read_text().splitlines())) if fixes.exists() else []
        places = [(row["longitude"], row["latitude"]) for row in rows if row["heard_by"] == "6"]
        return any(np.hypot(*np.array(each, float) * 111e3 - (90, -40)) < 50 for each in places)

    fixes = labs / "results/fox.csv"
    fixes.parent.mkdir()
    with terminals(labs, "lab9", os.environ):
        wait_until(is_found, PATIENCE)


@pytest.mark.parametrize("lab", NAMES)
def test_every_question_has_an_answer(lab):
    asked = re.findall(r"^- ([A-F]\d)\. ", (LABS / f"{lab}.md").read_text(), re.M)
    answered = re.findall(r"^([A-F]\d)\. ", (LABS / f"solutions/{lab}.md").read_text(), re.M)
    assert asked and asked == answered


def test_the_links_hold():
    for page in LABS.rglob("*.md"):
        for link in re.findall(r"\]\(([\w./-]+)\)", page.read_text()):
            assert (page.parent / link).exists(), f"{link} in {page}"


@pytest.mark.parametrize(
    ("page", "right"),
    [
        ("**0.84**<!--floor--> and **0.017**<!--floor[1]-->, at `0.5`", True),
        ("| L | 0.5 | 2 |\n|---|---|---|\n| floor | 0.8 | 0.02 |", True),
        ("**0.86**<!--floor-->", False),
        ("**0.84**<!--floor[1]-->", False),
        ("**0.84**<!--ceiling-->", False),
        ("**999**<!--count-->", False),
        ("| floor | 0.84 | 0.03 |", False),
        ("| floor | 0.84 |", False),
        ("| ceiling | 3 |", False),
        ("about 0.84", False),
        ("**24** lags", False),
        ("6 dB lower", False),
    ],
)
def test_a_number_that_has_drifted_or_is_unchecked_is_found(page, right):
    _, faults = check_page(page, printed_rows("floor:  0.8412  0.01700\ncount:  1000\n"))
    assert (not faults) == right


def test_lab_2_s_flowgraph_breaks_as_the_handout_says(labs, gui_environment):
    canvas = Canvas(labs / "lab2.grc")
    scene = coopsense.load_scene(labs.parent / "scenes" / "three_users.yaml")
    truth = coopsense.true_spectrum(scene, window="hann", sample_rate=1e6)
    with Running(canvas.generate(), gui_environment) as flowgraph:
        flowgraph.wait_for("top.sink.spectrum()", lambda spectrum: spectrum.nmse(truth) < 0.01)

    right = canvas.edit("coopsense_plan_0").params["patterns"].get_value()
    canvas.edit("coopsense_plan_0", patterns=right.replace("11", "12"))
    assert "lags 6, 8, 11, 13" in canvas.errors()["coopsense_plan_0"]
    canvas.edit("coopsense_plan_0", patterns=right)
    canvas.edit("radios", value="2")
    with Running(canvas.generate(), gui_environment, quiet=False) as flowgraph:
        status = flowgraph.wait_for("top.sink.feed.frame().status", lambda s: len(s.sensors) == 2)
        assert status.waiting_for == (2,)
        assert flowgraph.ask("top.sink.spectrum()") is None


def test_lab_4_s_strong_user_hides_the_weak_one(labs, gui_environment):
    def found(occupancy, hertz):
        return any(band.low < hertz < band.high for band in occupancy.occupied)

    def threshold_over_floor(occupancy):
        return np.median(occupancy.threshold) / occupancy.noise_floor

    weak, strong, latest = 25e3, -25e3, "top.detector.occupancy()"
    with Running(Canvas(labs / "lab4.grc").generate(), gui_environment, quiet=False) as flowgraph:
        flowgraph.wait_for(latest, lambda o: found(o, weak) and found(o, strong))
        flowgraph.ask("top.set_strong_db(40)")
        flowgraph.wait_for(latest, lambda o: threshold_over_floor(o) > 300 and not found(o, weak))
        flowgraph.ask("top.set_method('ml'), top.set_averaging(5)")
        flowgraph.wait_for(latest, lambda o: threshold_over_floor(o) < 21 and found(o, weak))
    # If the step in power falls within a hopping cycle, the fusion centre rightly says so.
    assert [line for line in flowgraph.output.splitlines() if "groups disagree" not in line] == []


def test_lab_8_s_link_is_steered_by_the_students_rule(labs, gui_environment):
    """A rule that sees an owner in all but the third channel, whatever the sensors say."""
    with (labs / "lab8.py").open("a") as starter:
        print("def my_rule(z): return np.arange(z.shape[1]) != 2", file=starter)
    with Running(Canvas(labs / "lab8.grc").generate(), gui_environment, quiet=False) as flowgraph:
        flowgraph.ask("vars(top.selector.selection).update(max_age=2, settle=1)")  # for a busy CPU
        flowgraph.ask("top.scene.set_scene(top.scene.scene.replace(users=[]))")
        flowgraph.wait_for("top.scene.overlap.score(1e6).on_air")
        assert flowgraph.ask("top.carrier.frequency()") == 80e3
