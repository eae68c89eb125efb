# SPDX-License-Identifier: GPL-3.0-or-later
"""A user with an empty home folder, who knows nothing of the checkout."""

import os
import re
import subprocess
from pathlib import Path

PYTHON = os.environ["COOPSENSE_PYTHON"]
BUILD = Path(os.environ.get("COOPSENSE_BUILD_DIR", Path(__file__).parents[2] / "build")).resolve()
DROPPED = ("GRC_", "GR_", "XDG_", "SOAPY_", "QT_", "PYTHONUSERBASE", "DISPLAY", "WAYLAND_DISPLAY")


class Account:
    def __init__(self, home):
        self.home = home
        home.mkdir()
        self.variables = {
            name: value for name, value in os.environ.items() if not name.startswith(DROPPED)
        }
        for name in ("PATH", "PYTHONPATH"):
            folders = os.environ.get(name, "").split(":")
            outside = (folder for folder in folders if not Path(folder).is_relative_to(BUILD))
            self.variables[name] = ":".join(outside)
        # With this root SoapySDR finds no driver, so no test can reach a real radio.
        self.variables |= {"HOME": str(home), "SOAPY_SDR_ROOT": str(home)}

    def run(self, *command, status=0, **variables):
        """The command's output and errors together. `status` None stands for any failure."""
        result = subprocess.run(
            list(map(str, command)),
            cwd=self.home,
            env=self.variables | {name: str(value) for name, value in variables.items()},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert result.returncode if status is None else result.returncode == status, result.stdout
        return result.stdout

    def python(self, code, **options):
        return self.run(PYTHON, "-c", code, **options)

    def follow(self, advice):
        """Set the variables as a shell would, given the `export` lines in `advice`."""
        exports = re.findall(r"export \w+=[^;\n]*", advice)
        assert exports, advice
        listing = self.run("sh", "-c", "; ".join([*exports, "env -0"]))
        self.variables = dict(entry.split("=", 1) for entry in listing.split("\0") if entry)

    def companion_blocks(self):
        """The file of each block of this module that Companion loads."""
        listing = self.python(
            "from gnuradio import gr\n"
            "from gnuradio.grc.core.platform import Platform\n"
            "platform = Platform(version=gr.version(), prefs=gr.prefs())\n"
            "platform.build_library()\n"
            "for key, block in platform.blocks.items():\n"
            "    if key.startswith('coopsense_'): print('block:', block.loaded_from)\n"
        )
        return [Path(file) for file in re.findall(r"^block: (.*)", listing, re.MULTILINE)]


def findings(report):
    """The doctor's status and text for each check."""
    assert "Traceback" not in report, report
    rows = re.findall(r"^(ok|note|skip|FAIL) +(.{16}) (.*(?:\n {23}.*)*)", report, re.MULTILINE)
    return {name.strip(): f"{status} {text}" for status, name, text in rows}
