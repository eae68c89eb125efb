# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs generated flowgraphs in turn, each until all its Spectrum Sinks hold a spectrum.

Prints the power in those spectra as JSON, by script. One process spares the start-ups.
"""

import json
import runpy
import sys
import time
from pathlib import Path

from gnuradio import coopsense
from PyQt5.QtWidgets import QApplication

PATIENCE = 120  # seconds, for a loaded machine


def play(script, application):
    top = runpy.run_path(str(script))[script.name.split(".")[0]]()
    sinks = [block for block in vars(top).values() if isinstance(block, coopsense.spectrum_sink)]
    top.start()
    deadline = time.monotonic() + PATIENCE
    while not all(sink.spectrum() for sink in sinks):
        assert time.monotonic() < deadline, f"{script} gave no spectrum"
        application.processEvents()
        time.sleep(0.01)
    top.stop()
    top.wait()
    return [sink.spectrum().power for sink in sinks]


if __name__ == "__main__":
    application = QApplication([])
    print(json.dumps({script: play(Path(script), application) for script in sys.argv[1:]}))
