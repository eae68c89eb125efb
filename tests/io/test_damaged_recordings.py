# SPDX-License-Identifier: GPL-3.0-or-later
"""Cut, damaged and hostile files of the binary containers, in a process with a cap on memory."""

import gzip
import lzma
import os
import struct
import subprocess
import sys
import zlib

import numpy as np
import recording_files as files
from recording_files import encode, signal, write

SIGNAL = signal(300)
DATA = encode(SIGNAL, "ci16")
CAPPED = """
import resource, sys, warnings
from gnuradio import coopsense
warnings.simplefilter("error", RuntimeWarning)
resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for name in sys.argv[1:]:
    try:
        recording = coopsense.open_recording(name, follow_retunes=True)
        recording.describe()
        chunks = (chunk for chunk in recording.chunks() if chunk is not None)
        assert sum(map(len, chunks)) == recording.samples > 0, name
        print("warned" if recording.warnings else f"read {recording.samples}")
    except coopsense.InputError as error:
        print("refused", repr(str(error)))
"""


def outcomes(folder, names):
    result = subprocess.run(
        [sys.executable, "-c", CAPPED, *map(str, names)],
        cwd=folder,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, f"{names[result.stdout.count(chr(10))]}: {result.stderr}"
    return dict(zip(names, result.stdout.splitlines(), strict=True))


def sound_recordings(folder):
    """The files of each kind. The last is the one to damage."""
    tags = [(0, "rx_freq", 1e8), (150, "taps", np.ones(3, "f4"))]
    files.write_file_meta(folder / "a", SIGNAL, tags, segment=100)
    files.write_file_meta(folder / "b", SIGNAL, tags, segment=100, detached=True)
    variables = {"fs": 1e6, "s": {"fc": 1e8, "x": SIGNAL}}
    pair = [("x.sigmf-meta", files.metadata("ci16_le").encode()), ("x.sigmf-data", DATA)]
    return {
        "in line": {"a": (folder / "a").read_bytes()},
        "detached": {name: (folder / name).read_bytes() for name in ("b", "b.hdr")},
        "v6": {"x.mat": files.mat(variables)},
        "v7": {"x.mat": files.mat(variables, compressed=True)},
        "v7.3": {"x.mat": files.mat73(variables, compressed=True)},
        "gzip": {"x.cs16.gz": gzip.compress(DATA, mtime=0)},
        "xz": {"x.cs16.xz": lzma.compress(DATA, preset=0)},
        "zip": {"x.zip": files.zipped(pair)},
        "sdriq": {"x.sdriq": files.sdriq(DATA)},
        "sidecar": {"X.C16": DATA, "X.TXT": b"sample_rate=500000\ncenter_frequency=433920000\n"},
    }


def damaged(contents, random):
    data = bytearray(contents)
    used = np.flatnonzero(np.frombuffer(contents, np.uint8))
    for _ in range(random.integers(1, 4)):
        place = int(random.choice(used[: random.choice([100, len(used)])]) + random.integers(-3, 4))
        pieces = [random.bytes(1), random.bytes(4), bytes(4), b"\xff" * 4, b"\xff\xff\xff\x7f"]
        piece = pieces[random.integers(len(pieces))]
        data[max(place, 0) : max(place, 0) + len(piece) * (random.random() < 0.9)] = piece
    return bytes(data)


def test_cut_and_damaged_files(tmp_path):
    random = np.random.default_rng(0)
    cut, others = {}, []
    for kind, members in sound_recordings(tmp_path).items():
        *_, (target, contents) = members.items()
        for trial in range(100):
            (folder := tmp_path / f"{kind} {trial}").mkdir()
            for name, data in members.items():
                write(folder / name, data)
            path = folder / next(iter(members))
            if trial < 25:
                write(folder / target, contents[: random.integers(len(contents))])
                cut[path] = kind
            else:
                write(folder / target, damaged(contents, random))
                others.append(path)
    found = outcomes(tmp_path, [*cut, *others])
    assert {outcome.split()[0] for outcome in found.values()} == {"read", "warned", "refused"}
    # A .sdriq file states no length, and File Meta can be cut between two of its segments.
    for path, kind in cut.items():
        whole = ["read 300", *["read 100", "read 150", "read 250"] * (kind == "in line")]
        assert kind == "sdriq" or found[path] in whole or not found[path].startswith("read"), path


def test_input_past_a_limit_is_refused(tmp_path):
    zeros = gzip.compress(bytes(2**22))
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
    small = zlib.compress(files.mat({"x": 1.0})[128:])
    huge = bytearray(files.mat({"x": np.zeros(9, "u1")})[128:])
    struct.pack_into("<I", huge, 4, 2**31 + 48)
    struct.pack_into("<I", huge, 36, 2**31)
    struct.pack_into("<I", huge, 52, 2**31)
    huge = zlib.compress(huge)
    segment = files.write_file_meta(tmp_path / "x", SIGNAL[:1]).read_bytes()
    too_much = {
        "zeros.cs8.gz": (zeros * 2000, "limit of 256 MiB plus 100 times"),
        "twice.cs8.gz": (gzip.compress(zeros * 2000), "limit of 256 MiB plus 100 times"),
        "layers.gz": (files.tar([("x", DATA)]), "limit of 4 times"),
        "members.zip": (files.zipped([(str(n), b"") for n in range(10_001)]), "10,000 members"),
        "many.mat": (header + (struct.pack("<II", 15, len(small)) + small) * 10_001, "10,000 var"),
        "huge.mat": (header + struct.pack("<II", 15, len(huge)) + huge, "limit of 1,024 MiB"),
        "segments.dat": (segment * 100_001, "100,000 segments"),
        "deep.dat": (segment[:18] + b"\7" * 10**6, "header in deep.dat is damaged"),
    }
    for name, (contents, _) in too_much.items():
        for _ in range(5 * (name == "layers.gz")):
            contents = gzip.compress(contents)
        write(tmp_path / name, contents)
    for name, outcome in outcomes(tmp_path, list(too_much)).items():
        assert too_much[name][1] in outcome
