# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports point one way, and the package is light to load."""

import ast
import subprocess
import sys

# A part may import from its own rank and from those below it.
RANKS = [
    {"core"},
    {"io", "design", "simulation", "kernel"},
    {"blocks", "gui", "offline"},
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
        for name in imports(path, package) if own in rank else ():
            top, part, *_ = f"{name}.".split(".")
            needs_gnu_radio = top in ("gnuradio", "pmt") and rank[own] < rank["blocks"]
            if needs_gnu_radio or (top == "coopsense" and rank.get(part, 0) > rank[own]):
                upward.append(f"{path.relative_to(package)} imports {name}")
    assert upward == []


def test_the_package_and_its_blocks_load_neither_qt_nor_matplotlib():
    script = """
import sys
from gnuradio import coopsense
plan = coopsense.design(103, cosets=3)
coopsense.estimate, coopsense.sensor(plan), coopsense.fusion_center(plan), coopsense.spectrum_sink()
print(sorted({"PyQt5", "pyqtgraph", "matplotlib", "scipy"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
