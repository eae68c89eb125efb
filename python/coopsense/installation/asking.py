# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the probes, in this interpreter or in Companion's."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

PROBES = Path(__file__).with_name("probes.py")
PATIENCE = 120  # seconds


class ProbeError(Exception):
    """A probe raised an error, crashed or hung."""


def ask(
    probe: str, *arguments: object, python: Sequence[str] = (sys.executable,), **variables: str
) -> Any:
    """The answer of the function `probe` in probes.py, with `variables` in its environment."""
    try:
        result = subprocess.run(
            [*python, str(PROBES), probe, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PATIENCE,
            env=os.environ | variables,
        )
    except subprocess.TimeoutExpired:
        raise ProbeError(f"no answer in {PATIENCE} s") from None
    except OSError as error:
        raise ProbeError(str(error)) from error
    try:
        reply = json.loads(result.stdout.splitlines()[-1])
    except (IndexError, ValueError):
        said = result.stderr.strip().partition("\n")[0]
        raise ProbeError(f"Python crashed with status {result.returncode}. {said}") from None
    if "error" in reply:
        raise ProbeError(reply["error"])
    return reply["answer"]


@cache
def companion_python() -> tuple[str, ...]:
    """The interpreter that Companion's script names. It also runs the flowgraphs."""
    if script := shutil.which("gnuradio-companion") or shutil.which("grcc"):
        with open(script, errors="replace") as file:
            line = file.readline(500)
        if line.startswith("#!") and "python" in line:
            return tuple(line[2:].split())
    return (sys.executable,)
