# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion without its window: place and wire blocks, see what is red, and generate code."""

import subprocess
from functools import cache
from pathlib import Path
from shutil import which
from sys import executable
from unittest.mock import Mock

import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform


def loaded(platform_class, **settings):
    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    made = platform_class(version=gr.version(), version_parts=parts, prefs=gr.prefs(), **settings)
    made._docstring_extractor = Mock()  # it would import every module of GNU Radio
    made.build_library()
    return made


@cache
def platform():
    return loaded(Platform)


def grcc(flowgraphs, folder):
    """Compile .grc files into `folder`, in one call. Returns {file: script}, and what it said."""
    command = [executable, which("grcc"), "-o", folder, *flowgraphs]
    result = subprocess.run(command, capture_output=True, text=True, timeout=250)
    said = result.stdout + result.stderr
    assert result.returncode == 0, said
    options = {file: yaml.safe_load(Path(file).read_text())["options"] for file in flowgraphs}
    return {file: Path(folder, f"{o['parameters']['id']}.py") for file, o in options.items()}, said


class Canvas:
    """A saved flowgraph, or Companion's new one with its `samp_rate`. `path` is where it lives."""

    def __init__(self, path, **options):
        self.path = Path(path)
        self.flowgraph = platform().make_flow_graph()
        self.flowgraph.grc_file_path = str(path)
        self.flowgraph.import_data(platform().parse_flow_graph(self.path.exists() and str(path)))
        if not self.path.exists():
            options = {"id": self.path.stem} | options
        self.edit(self.flowgraph.options_block, **options)

    def add(self, key, name=None, **parameters):
        """Drop a block. It gets the ID that Companion would give it."""
        taken = {block.name for block in self.flowgraph.blocks}
        name = name or next(f"{key}_{n}" for n in range(1000) if f"{key}_{n}" not in taken)
        block = self.flowgraph.new_block(key)
        assert block, f"there is no block {key}"
        return self.edit(block, id=name, **parameters)

    def edit(self, block, /, **parameters):
        """Type into the fields of a block, or of the block with this ID."""
        block = self.flowgraph.get_block(block) if isinstance(block, str) else block
        for key, value in parameters.items():
            block.params[key].set_value(value)
        self.flowgraph.rewrite()
        return block

    def wire(self, source, output, sink, input=None):
        """A port is a number or a name. `input` defaults to the same as `output`."""
        input = output if input is None else input
        self.flowgraph.connect(source.get_source(str(output)), sink.get_sink(str(input)))

    def errors(self):
        """{ID: reasons} for the blocks that are red. Red wires are under "wires"."""
        self.flowgraph.rewrite()
        self.flowgraph.validate()
        red = {b.name: b.get_error_messages() for b in self.flowgraph.blocks if not b.is_valid()}
        wires = [w for w in self.flowgraph.connections if not w.is_valid()]
        if wires:
            red["wires"] = [reason for wire in wires for reason in wire.get_error_messages()]
        return {name: "\n".join(reasons) for name, reasons in red.items()}

    def save(self):
        platform().save_flow_graph(self.path, self.flowgraph)
        return self.path

    def generate(self):
        """Write the Python script beside the flowgraph, and return its path."""
        assert not self.errors(), self.errors()
        generator = platform().Generator(self.flowgraph, str(self.path.parent))
        generator.write()
        return Path(generator.file_path)
