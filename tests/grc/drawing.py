# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws flowgraphs with Companion's own canvas, which needs a display.

    python -m grc.drawing FOLDER FILE.grc...

saves a PNG of each in FOLDER, and prints {file: what is wrong with its layout} as JSON.
"""

import json
import sys
from itertools import combinations
from pathlib import Path
from unittest.mock import Mock

import gi

from .canvas import loaded


def boxes(block):
    """The left, top, right and bottom of the block with its ports, and of its comment."""
    yield block.name, block.get_extents()
    if block.comment:
        yield f"the comment of {block.name}", block.get_extents_comment()


def overlaps(flowgraph):
    for (name, a), (other, b) in combinations(
        [box for block in flowgraph.blocks for box in boxes(block)], 2
    ):
        if max(a[0], b[0]) < min(a[2], b[2]) and max(a[1], b[1]) < min(a[3], b[3]):
            yield f"{name} overlaps {other}"


def drawing_platform():
    """Companion's platform, with the view settings that a new user has."""
    gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})
    from gi.repository import Gtk
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform

    # isort: split
    from gnuradio.grc.gui import Actions, canvas  # circular, unless they come second

    Gtk.Application.get_default = Mock(return_value=Mock(get_windows=list))
    canvas.flowgraph._ContextMenu = Mock()  # it needs the main window
    for action in Actions.get_actions().values():
        if action.preference_name:
            action.set_active(bool(action.default))
    return loaded(Platform, install_prefix=gr.prefix())


def main(folder, *files):
    platform = drawing_platform()
    from gnuradio.grc.gui.Utils import make_screenshot

    faults = {}
    for file in files:
        flowgraph = platform.make_flow_graph()
        flowgraph.grc_file_path = file
        flowgraph.import_data(platform.parse_flow_graph(file))
        flowgraph.update()
        make_screenshot(flowgraph, str(Path(folder, f"{Path(file).stem}.png")))
        faults[file] = [*overlaps(flowgraph), *flowgraph.get_error_messages()]
    print(json.dumps(faults))


if __name__ == "__main__":
    main(*sys.argv[1:])
