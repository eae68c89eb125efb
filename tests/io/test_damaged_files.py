# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever a file holds, a parser ends in a result or an InputError, in bounded time and memory."""

import contextlib
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.coopsense import InputError, Plan, Spectrum, load_plan, load_spectrum, open_recording
from gnuradio.coopsense.core.sensor import Sensor
from gnuradio.coopsense.files.spectrum_file import spectrum_text
from gnuradio.coopsense.recordings.names import read_name
from hypothesis import given, settings
from hypothesis import strategies as st
from recording_files import chunk, encode, fmt, kiwi, metadata, npy, rf64, riff, signal, tar, write

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DATA = encode(signal(600), "ci16")
CAPTURES = [{"sample_start": 0, "frequency": 1e6}, {"sample_start": 90, "header_bytes": 4}]
META = metadata("ci16_le", CAPTURES, sample_rate=1e3, num_channels=2).encode()


def read_whole(path):
    recording = open_recording(path)
    assert recording.describe()
    assert len(recording.read(recording.channels - 1)) == recording.samples > 0


SPECTRUM = Spectrum(*np.arange(6.0).reshape(3, 2), plan=Plan(3, [[0, 1]]), sensors=(Sensor(0),))
SOUND = {
    "plain.wav": (read_whole, riff(fmt(24, extensible=True), chunk(b"data", DATA))),
    "rf64.wav": (read_whole, rf64(DATA, chunk(b"auxi", bytes(40)))),
    "kiwi.wav": (read_whole, kiwi(DATA)),
    "sensors.npy": (read_whole, npy(signal(600).reshape(2, -1))),
    "rows.npy": (read_whole, npy(np.ones((2, 300)))),
    "pair.sigmf-meta": (read_whole, META),
    "packed.sigmf": (read_whole, tar([("x.sigmf-meta", META), ("x.sigmf-data", DATA)])),
    "plan.yaml": (load_plan, b"version: 1\nblock_length: 7\ngroups:\n- &a [0, 1, 3]\n- *a\n"),
    "spectrum.csv": (load_spectrum, spectrum_text(SPECTRUM).encode()),
}
PIECES = [
    b"",
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"9" * 30,
    b"e999",
    *(bytes([c]) for c in b'-,:"[{\n'),
]
EDIT = st.tuples(
    st.integers(0, 130) | st.integers(0, 1200),
    st.binary(max_size=4) | st.sampled_from(PIECES),
    st.sampled_from(["overwrite", "overwrite", "insert", "cut"]),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write(tmp_path_factory.mktemp("damaged") / "pair.sigmf-data", DATA).parent


@pytest.mark.parametrize("name", SOUND)
@settings(max_examples=150)
@given(edits=st.lists(EDIT, max_size=3))
def test_damaged_files(folder, name, edits):
    load, contents = SOUND[name]
    for position, piece, action in edits:
        position %= len(contents) + 1
        rest = contents[position + (len(piece) if action == "overwrite" else 0) :]
        contents = contents[:position] + (b"" if action == "cut" else piece + rest)
    with contextlib.suppress(*([InputError] if edits else [])):
        load(write(folder / name, contents))


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.integers(0, 9)
    | st.floats()
    | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)


def fields(names):
    return st.dictionaries(st.sampled_from(names.split()), VALUES, max_size=2)


@settings(max_examples=150)
@given(
    fields("datatype version sample_rate num_channels offset dataset trailing_bytes frequency"),
    fields("sample_start global_index header_bytes datetime frequency sample_rate"),
)
def test_any_values_in_sigmf_metadata(folder, top, capture):
    text = metadata(captures=[CAPTURES[0], CAPTURES[1] | capture], **top)
    with contextlib.suppress(InputError):
        read_whole(write(folder / "pair.sigmf-meta", text))


@given(fields("block_length groups hop version"))
def test_any_values_in_a_plan(folder, changed):
    text = json.dumps({"block_length": 3, "groups": [[0, 1]]} | changed)
    with contextlib.suppress(InputError):
        assert load_plan(write(folder / "plan.json", text)).groups


@given(st.binary(min_size=8, max_size=64), st.sampled_from(["cf32", "cf64", "cs16", "cu8", "ri24"]))
def test_any_bytes_as_raw_samples(folder, pattern, extension):
    with contextlib.suppress(InputError):
        read_whole(write(folder / f"raw.{extension}", pattern * 200))


@given(
    st.lists(st.sampled_from([*"_-.0079Mk٣", "Hz", "sps", "433", "cs8"])).map("".join) | st.text()
)
def test_any_file_name(name):
    hints = read_name(name)
    assert hints.sample_rate is None or 0 < hints.sample_rate.value < 1e22


def aliases(template):
    lines = [f"a{n + 1}: &a{n + 1} " + template.replace("*", f"*a{n}") for n in range(40)]
    return "\n".join(["a0: &a0 {x: 1}", *lines])


TOO_MUCH = {
    "aliases.yaml": (lambda: aliases("[*, *, *, *, *]"), "250,000 values, with its aliases"),
    "merges.yaml": (lambda: aliases("{<<: [*, *, *, *]}"), "250,000 values, with its aliases"),
    "chain.yaml": (lambda: aliases("[*]"), "nested deeper"),
    "deep.yaml": (lambda: "[" * 10**6, "nested deeper"),
    "deep.json": (lambda: '{"a":' * 10**5, "nested deeper"),
    "long.yaml": (lambda: "[" + "0," * 10**6 + "]", "250,000 values"),
    "digits.json": (lambda: '{"block_length": ' + "9" * 10**6 + "}", "whole number"),
    "large.yaml": (None, "limit of 4 MiB"),
    "large.sigmf-meta": (None, "limit of 64 MiB"),
    "long.sigmf-meta": (lambda: "[" + "[]," * 2 * 10**6 + "]", "2,000,000 values"),
    "captures.sigmf-meta": (lambda: metadata(captures=[{}] * 100_001), "100,000 captures"),
    "members.sigmf": (lambda: tar([("x", b"")] * 10_001), "10,000 members"),
    "chunks.wav": (lambda: riff(fmt(), chunk(b"JUNK", b"") * 10**6), "1,000,000 chunks"),
    "large.csv": (None, "limit of 32 MiB"),
    "rows.csv": (lambda: "frequency_hz,psd\n" + "1,1\n" * 10**6, "65,536 bins"),
}
CAPPED = """
import resource, sys
from gnuradio import coopsense
resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
plan, spectrum = coopsense.load_plan, coopsense.load_spectrum
loaders = {"yaml": plan, "json": plan, "csv": spectrum}
for name in sys.argv[1:]:
    try:
        loaders.get(name.partition(".")[2], coopsense.open_recording)(name)
    except coopsense.InputError as error:
        print(error)
"""


def test_input_past_a_limit_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    for name, (contents, _) in TOO_MUCH.items():
        write(tmp_path / name, contents() if contents else "")
        if not contents:
            os.truncate(tmp_path / name, 2**32)
    result = subprocess.run(
        [sys.executable, "-c", CAPPED, *TOO_MUCH],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    for line, (name, (_, cause)) in zip(result.stdout.splitlines(), TOO_MUCH.items(), strict=True):
        assert line.startswith(name) and cause in line
