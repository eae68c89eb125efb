# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports point one way, and the package is light to load."""

import ast
import graphlib
import subprocess
import sys

# A part may import from itself and from the ranks below it.
RANKS = [
    {"installation", "_version", "_build"},
    {"core"},
    {"estimation", "detection", "design", "simulation", "kernel"},
    {"calibration", "location"},
    {"fusion", "timeline"},
    {"files"},
    {"recordings", "network", "radio"},
    {"offline"},
    {"views"},
    {"blocks"},
    {"study"},
    {"cli"},
]


def imports(path, package):
    """Absolute names, with ours starting "coopsense."."""
    folder = ["coopsense", *path.relative_to(package).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = folder[: len(folder) - node.level + 1] if node.level else []
            for alias in node.names:
                yield ".".join([*base, *filter(None, [node.module]), alias.name])


def test_imports_point_one_way(repository):
    package = repository / "python" / "coopsense"
    rank = {part: number for number, parts in enumerate(RANKS) for part in parts}
    upward = []
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        # The doctor tries every part, and has to load GNU Radio to do so.
        for name in imports(path, package) if own not in ("__init__", "installation") else ():
            top, part, *_ = f"{name}.".split(".")
            needs_gnu_radio = top in ("gnuradio", "pmt") and rank[own] < rank["blocks"]
            not_below = top == "coopsense" and part != own and rank.get(part, 0) >= rank[own]
            if not_below or (needs_gnu_radio and own != "radio"):
                upward.append(f"{path.relative_to(package)} imports {name}")
    assert upward == []


def test_no_modules_import_each_other_in_a_circle(repository):
    package = repository / "python" / "coopsense"
    paths = {
        ".".join(["coopsense", *path.relative_to(package).with_suffix("").parts]): path
        for path in package.rglob("*.py")
    }
    needs = {}
    for module, path in paths.items():
        names = set(imports(path, package))
        needs[module] = (names | {name.rpartition(".")[0] for name in names}) & set(paths)
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(paths) > 100


def test_the_package_and_its_blocks_load_neither_qt_nor_matplotlib():
    script = """
import sys
from gnuradio import coopsense
plan = coopsense.design(103, cosets=3)
coopsense.estimate, coopsense.sensor(plan), coopsense.fusion_center(plan), coopsense.spectrum_sink()
print(sorted({"PyQt5", "pyqtgraph", "matplotlib", "scipy"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
