# SPDX-License-Identifier: GPL-3.0-or-later
"""What the script that pins a release shares with the tests that read it back."""

import dataclasses
import hashlib
import json
import re
import signal
import subprocess
from collections.abc import Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from gnuradio import coopsense
from release.adapter import attribute

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
RELEASES = sorted(path.parent for path in HERE.glob("*/values.json"))

BINS, RATE, FREQ = 32, 1e6, 100e6
SNIPPET = re.compile(r"^(<!-- not run -->\n+)?```(sh|python)\n(.*?)^```", re.S | re.M)


def plain(value):
    """`value` as JSON can hold it. A record becomes a dict of its fields."""
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return plain(value._asdict() | getattr(value, "__dict__", {}))
    if isinstance(value, (np.ndarray, np.generic)):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    return value


def digest(array):
    """Stands for the shape and the exact values of an array that is too long to pin."""
    return "sha256:" + hashlib.sha256(json.dumps(plain(array)).encode()).hexdigest()[:16]


def like(value, old):
    """`plain(value)`, with only the fields that `old` has: later releases may add some."""
    if isinstance(old, str) and old.startswith("sha256:"):
        return digest(value)
    if isinstance(old, dict) and isinstance(value, Mapping):
        return {str(key): like(item, old.get(str(key))) for key, item in value.items()}
    if isinstance(old, dict) and value is not None:
        return {key: like(attribute(value, key), item) for key, item in old.items()}
    if isinstance(old, list) and isinstance(value, (list, tuple)) and len(value) == len(old):
        return [like(*pair) for pair in zip(value, old, strict=True)]
    return plain(value)


def logged_reports(path):
    return [report for _, report in coopsense.read_reports(path)]


def snippets(page):
    return [[kind, text] for skip, kind, text in SNIPPET.findall(page.read_text()) if not skip]


@contextmanager
def listening(command, **options):
    """Runs a command that listens, and yields its address. It ends as with Ctrl-C."""
    arguments = ["coopsense", *map(str, command), "--listen", "tcp://127.0.0.1:0"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield next(filter(None, map(re.compile(r"tcp://[\d.:]+").search, process.stdout)))[0]
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate()
