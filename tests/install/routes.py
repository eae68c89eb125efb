# SPDX-License-Identifier: GPL-3.0-or-later
"""What every way of installing must give."""

import csv
from contextlib import contextmanager

import pytest
from install.account import PYTHON, findings


@contextmanager
def gone(folder):
    hidden = folder.rename(folder.with_name("hidden"))
    try:
        yield
    finally:
        hidden.rename(folder)


def check_that_it_works(account, repository, prefix, command="coopsense"):
    """It imports from `prefix`, shows its blocks in Companion, runs the demo, and finds events."""
    version = (repository / "VERSION").read_text().strip()
    assert account.run(command, "--version").split()[-1] == version
    code = "from gnuradio import coopsense as c; import os; [getattr(c, n) for n in c.__all__]\n"
    code += "print(c.__version__, os.path.realpath(c.__file__))"
    assert f"{version} {prefix}/" in account.python(code, QT_QPA_PLATFORM="offscreen")

    blocks = account.companion_blocks()
    assert sorted(file.name for file in blocks) == sorted(
        file.name for file in (repository / "grc").glob("coopsense_*.block.yml")
    )
    assert all(file.resolve().is_relative_to(prefix) for file in blocks)

    assert findings(account.run(command, "doctor"))["Duplicates"] == "ok none"
    assert "NMSE" in account.run(command, "demo")
    assert (account.home / "coopsense-demo.png").read_bytes().startswith(b"\x89PNG")
    # A table, and then a compiled search.
    for block_length in (100, 300):
        assert f"N={block_length}" in account.run(command, "design", "-N", block_length, "-M", 5)

    account.run(command, "examples", "mine")
    account.run(command, "estimate", "mine/recordings/street.sigmf-meta", "--events", "events.csv")
    with (account.home / "events.csv").open() as file:
        starts = [float(row["start_s"]) for row in csv.DictReader(file)]
    # Those of scenes/street.yaml.
    assert starts == pytest.approx([0.1, 0.24, 0.56, 0.74, 1.1, 1.24, 1.56, 1.74], abs=0.01)
    flowgraphs = sorted((account.home / "mine").rglob("*.grc"))
    assert len(flowgraphs) == len(list((repository / "examples").rglob("*.grc"))) > 0
    account.run("grcc", "-o", "compiled", min(flowgraphs, key=lambda file: len(file.parts)))
    (script,) = (account.home / "compiled").glob("*.py")
    assert "coopsense." in script.read_text()


def check_that_it_is_gone(account, *folders):
    assert account.run("find", *folders, "-mindepth", 1, "-name", "*coopsense*") == ""
    error = account.run(PYTHON, "-c", "from gnuradio import coopsense", status=1)
    assert "cannot import name 'coopsense'" in error
    assert account.companion_blocks() == []
