# SPDX-License-Identifier: GPL-3.0-or-later
"""check.py, for one student and for a class."""

import csv
import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

LABS = Path(__file__).parents[2] / "examples" / "labs"
NAMES = [f"lab{number}" for number in range(1, 10)]
RIGHT = (LABS / "solutions/lab1.py").read_text()


@pytest.fixture
def labs(tmp_path):
    shutil.copytree(LABS.parent / "scenes", tmp_path / "scenes")
    return shutil.copytree(LABS, tmp_path / "labs", ignore=shutil.ignore_patterns("images"))


@pytest.fixture
def verdicts(labs, monkeypatch):
    """Checks a lab's source in this process, which is far quicker than starting one for each."""
    monkeypatch.chdir(labs)
    monkeypatch.syspath_prepend(labs)
    check = importlib.import_module("check")

    def of(lab, source):
        (file := labs / "mine.py").write_text(source)
        namespace = check.load(file, [each.__name__ for each in check.CHECKS[lab]])
        return {each.__name__: check.verdict(each, namespace, file) for each in check.CHECKS[lab]}

    yield of
    for module in ("check", "checks", "labtools", "classroom", "signals", "field"):
        sys.modules.pop(module, None)


def run(labs, *arguments, status):
    command = [sys.executable, "check.py", *map(str, arguments)]
    result = subprocess.run(command, cwd=labs, capture_output=True, text=True)
    assert result.returncode == status and "Traceback" not in result.stderr, result
    return result.stdout


@pytest.mark.parametrize("lab", NAMES)
def test_the_solution_passes_and_the_starter_fails_throughout(verdicts, lab):
    solved = verdicts(lab, (LABS / f"solutions/{lab}.py").read_text())
    assert set(solved.values()) == {("ok", "")}
    started = verdicts(lab, (LABS / f"{lab}.py").read_text())
    assert {word for word, _ in started.values()} <= {"todo", "wrong"}
    handout = (LABS / f"{lab}.md").read_text()
    assert [name for name in solved if f"`{name}`" not in handout] == []


@pytest.mark.parametrize(
    ("lab", "right", "slip", "hint"),
    [
        ("lab1", "products[both_known(known, lag)]", "products", "did not keep"),
        ("lab1", "known, lag)].mean()", "known, lag)].mean().conj()", "conjugate"),
        ("lab1", "return np.fft.fftshift(", "return (", "lowest frequency"),
        ("lab2", "return ceil(", "return int(", "part of a group"),
        ("lab2", "return GROUPS", "return GROUPS + GROUPS", "fewer groups"),
        ("lab2", "groups), 1:]", "groups), :-1]", "single one"),
        ("lab3", "ddof=1", "ddof=0", "degree of freedom"),
        ("lab3", ".mean(axis=1) <", ".min(axis=1) <", "Average the gains"),
        ("lab4", "found.any(axis=1)", "found.any(axis=0)", "is a row"),
        ("lab4", "2 * uncertainty_db", "uncertainty_db", "either way"),
        ("lab5", "powers.mean() / powers", "np.sqrt(powers.mean() / powers)", "products"),
        ("lab5", "edges[::2], edges[1::2]", "edges[2::2], edges[3::2]", "an end of the span"),
        ("lab6", "minlength=block_length))", "minlength=block_length)[1:])", "lag 0"),
        ("lab6", "np.concatenate([[0], np.cumsum(kept)])", "np.cumsum(kept)", "one sample"),
        ("lab6", " & (psd > 2 * reference)", "", "slightly"),
        ("lab7", "decibels(np.mean(10 ** (levels_db / 10)))", "levels_db.mean()", "not decibels"),
        ("lab7", ">= needed", "> needed", "or more"),
        ("lab7", "range(needed, sensors + 1)", "[needed]", "exactly"),
        ("lab7", "np.median(psds, axis=1", "np.mean(psds, axis=1", "floor"),
        ("lab8", "1 - false_alarm", "false_alarm", "one tenth should"),
        ("lab8", "np.ceil(", "np.floor(", "round up"),
        ("lab8", " | (together > 2.6)", "", "all four"),
        ("lab8", "(z.max(axis=0) > 3.1) | ", "", "one sensor"),
        ("lab8", "> 3.1", "> 2.33", "false-alarm rate"),
        ("lab9", "np.median(np.diff(", "np.mean(np.diff(", "missed"),
        ("lab9", "max(start, counted_to)", "start", "count once"),
        ("lab9", "in sorted(spans)", "in spans", "any order"),
        ("lab9", "10 ** (levels_db / 10)", "levels_db", "not decibels"),
        ("lab9", "np.var(", "np.std(", "not the variance"),
    ],
)
def test_a_usual_slip_fails_one_function_with_its_hint(verdicts, lab, right, slip, hint):
    source = (LABS / f"solutions/{lab}.py").read_text()
    assert right in source
    found = verdicts(lab, source.replace(right, slip, 1)).values()
    ((word, reason),) = (each for each in found if each[0] != "ok")
    assert word == "wrong" and hint in reason


def test_a_student_checks_their_own_file(labs):
    assert "0 of 2 functions pass" in run(labs, "lab1", status=1)
    (labs / "lab1.py").write_text(RIGHT + "\nimport no_such_module\n1 / 0\n")
    assert "2 of 2 functions pass" in run(labs, "lab1.py", status=0)


def test_no_student_stops_the_table_of_a_class(labs):
    first = "def correlation(*_): return None\n"
    work = {
        "=1+1": ("def correlation(:", "crash", "crash"),
        "007": (first + "def spectrum_from_lags(_): raise SystemExit", "todo", "crash"),
        "aborts": (first + "import os\ndef spectrum_from_lags(_): os._exit(0)", "todo", "crash"),
        "asks": ("input()\n" + first, "crash", "crash"),
        "two\nlines": ("def correlation(*_): return 'text'", "wrong", "missing"),
        "Zoë, who prints": ("print('ok ok\\n' * 10**5)\n" + RIGHT, "ok", "ok"),
    }
    for name, (source, *_) in work.items():
        (labs / name / "labs").mkdir(parents=True)
        (labs / name / "labs/lab1.py").write_text(source)
    output = run(labs, "lab1", *work, "absent", "--csv", "marks.csv", "--timeout", 120, status=1)
    with (labs / "marks.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["folder", "correlation", "spectrum_from_lags", "passed"]
    names = ["'=1+1", "'007", "aborts", "asks", "two\\nlines", "Zoë, who prints", "absent"]
    wanted = [words for _, *words in work.values()] + [["missing", "missing"]]
    assert rows == [[n, *w, str(w.count("ok"))] for n, w in zip(names, wanted, strict=True)]
    assert len(output.split("\n\n")[0].splitlines()) == 8 and "SyntaxError" in output


def test_an_endless_loop_costs_only_its_own_row(labs):
    (labs / "lab1.py").write_text("import time\nwhile True: time.sleep(1)\ndef correlation(): pass")
    table = run(labs, "lab1", ".", "absent", "--timeout", 1, status=1).splitlines()
    assert [row.split()[:2] for row in table[1:3]] == [[".", "timeout"], ["absent", "missing"]]
