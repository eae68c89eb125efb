# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs every check, and prints what it found."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial

from . import checks
from .asking import ProbeError
from .checks import FAIL, Finding


def diagnose(drivers: Sequence[str] = ()) -> int:
    """Print the report, and return the exit status. `drivers` replace the local SoapySDR ones."""
    failed: list[str] = []

    def run(name: str, check: Callable[[], Finding], needs: Sequence[str] = ()) -> None:
        if broken := [need for need in needs if need in failed]:
            finding = Finding("skip", f"needs {broken[0]}")
        else:
            try:
                finding = check()
            except (ProbeError, OSError) as error:
                finding = Finding(FAIL, str(error), "reinstall GNU Radio, then gr-coopsense")
        if finding.status == FAIL:
            failed.append(name)
        text = finding.text + (f"\nCure: {finding.cure}" if finding.cure else "")
        print(f"{finding.status:5} {name:16}", textwrap.indent(text, " " * 23).strip(), flush=True)

    run("gr-coopsense", checks.this_copy)
    run("Python", checks.interpreter)
    run("GNU Radio", checks.gnuradio, ["Python"])
    run("pybind11", checks.pybind11, ["Python", "GNU Radio"])
    run("NumPy", checks.numpy)
    run("Libraries", checks.libraries, ["NumPy"])
    run("Compiled module", checks.compiled, ["Python", "NumPy"])
    run("Companion", checks.companion)
    run("Duplicates", checks.duplicates)
    run("Qt", checks.qt, ["Python", "NumPy"])
    run("Radios", partial(checks.radios, drivers))
    run("Self-test", checks.self_test, ["Python", "NumPy", "Compiled module"])
    print(f"\nFailed: {', '.join(failed)}." if failed else "\nNothing failed.")
    return 1 if failed else 0
