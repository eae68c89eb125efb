# SPDX-License-Identifier: GPL-3.0-or-later
import os
import runpy
import subprocess
import sys
from shutil import which

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, coopsense, gr
from recording_files import encode, signal, write, write_pair

SIGNAL = signal(3000)


def play(source, most=10**9):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(source, blocks.head(gr.sizeof_gr_complex, most), sink)
    flowgraph.run(777)
    tags = sorted((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags())
    return np.array(sink.data()), tags


def test_samples_and_tags(tmp_path):
    path = write(tmp_path / "g001_868.3M_250k.cs16", encode(SIGNAL, "ci16"))
    samples, tags = play(coopsense.recording_source(path))
    np.testing.assert_array_equal(samples, SIGNAL)
    assert tags == [(0, "rx_freq", 868.3e6), (0, "rx_rate", 250e3)]


def test_each_gap_and_retune_is_tagged(tmp_path):
    captures = [
        {"sample_start": 0, "frequency": 1e8},
        {"sample_start": 1000, "frequency": 2e8},
        {"sample_start": 2500, "frequency": 2e8, "global_index": 9999},
    ]
    path = write_pair(tmp_path / "x", encode(SIGNAL, "cf32"), "cf32_le", captures)
    samples, tags = play(coopsense.recording_source(path))
    np.testing.assert_array_equal(samples, SIGNAL)
    assert tags == [(0, "rx_freq", 1e8), (1000, "rx_freq", 2e8), (2500, "rx_freq", 2e8)]


def test_a_repeat_is_a_break_even_with_no_rate(tmp_path):
    path = write(tmp_path / "x.cs8", encode(SIGNAL, "ci8"))
    samples, tags = play(coopsense.recording_source(path, repeat=True), 7000)
    np.testing.assert_array_equal(samples, np.tile(SIGNAL, 3)[:7000])
    assert [tag[:2] for tag in tags] == [(3000, "rx_time"), (6000, "rx_time")]


def test_a_file_that_goes_away_ends_the_flowgraph(tmp_path):
    source = coopsense.recording_source(path := write(tmp_path / "x.cs8", bytes(100)))
    path.unlink()
    assert len(play(source)[0]) == 0
    assert "x.cs8: cannot be read" in str(source.error)


@pytest.mark.timeout(60)
def test_a_silent_pipe_does_not_hold_up_a_stop(tmp_path):
    os.mkfifo(path := tmp_path / "x.cs8")
    with open(path, "r+b", buffering=0) as pipe:
        pipe.write(bytes(40_000))
        source, sink = coopsense.recording_source(path), blocks.vector_sink_c()
        flowgraph = gr.top_block()
        flowgraph.connect(source, sink)
        flowgraph.start()
        while source.nitems_written(0) < 20_000:
            os.sched_yield()
        flowgraph.stop()
        flowgraph.wait()
    assert source.error is None


def test_every_option_through_generated_code(tmp_path, repository):
    definition = yaml.safe_load(
        (repository / "grc/coopsense_recording_source.block.yml").read_text()
    )
    (formats,) = (each for each in definition["parameters"] if each["id"] == "sample_format")
    two = np.stack([0 * SIGNAL, SIGNAL], axis=1)
    pair = write_pair(tmp_path / "it's", encode(two, "ci16"), "ci16_le", num_channels=2)
    plain = write(tmp_path / "plain.bin", bytes(160))
    sources = {f"format{n}": {"sample_format": f} for n, f in enumerate(formats["options"]) if n}
    sources["defaults"] = {"path": str(pair)}
    sources["changed"] = sources["defaults"] | {
        **{"sample_rate": "1e3", "center_freq": "2e6", "offset": "0.5", "channel": "1"},
        **{"duration": '"100samples"', "swap_iq": "True", "repeat": "True"},
    }

    def block(name, kind, parameters):
        return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}

    document = {
        "options": {"parameters": {"id": "made", "generate_options": "no_gui"}, "states": {}},
        "blocks": [
            block("sink", "blocks_null_sink", {"num_inputs": str(len(sources))}),
            *(
                block(name, definition["id"], {"path": str(plain)} | p)
                for name, p in sources.items()
            ),
        ],
        "connections": [[name, "0", "sink", str(port)] for port, name in enumerate(sources)],
        "metadata": {"file_format": 1},
    }
    flowgraph = write(tmp_path / "made.grc", yaml.safe_dump(document))
    compiled = subprocess.run(
        [sys.executable, which("grcc"), "-o", tmp_path, flowgraph], capture_output=True, text=True
    )
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    made = runpy.run_path(tmp_path / "made.py")["made"]()
    for number, label in list(enumerate(formats["option_labels"]))[1:]:
        assert getattr(made, f"format{number}").recording.format == label.split()[0]
    assert (made.defaults.recording.samples, made.defaults.recording.sample_rate) == (3000, None)
    samples, tags = play(made.changed, 200)
    np.testing.assert_array_equal(samples, np.tile(1j * SIGNAL[500:600].conj(), 2))
    assert tags[:2] == [(0, "rx_freq", 2e6), (0, "rx_rate", 1e3)]
