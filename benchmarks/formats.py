# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and memory to read each format at two sizes: ./run python benchmarks/formats.py

Each file is opened and read through in a fresh process. The time leaves out Python's start-up.
The memory is the peak resident size of that process, plus that of its fork for MATLAB.
"""

import argparse
import gzip
import lzma
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
import recording_files as files

READ = """
import re, resource, sys, time
from gnuradio.coopsense import open_recording
began = time.perf_counter()
samples = 0
for chunk in open_recording(sys.argv[1]).chunks():
    samples += 0 if chunk is None else len(chunk)
seconds = time.perf_counter() - began
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(samples, seconds, (int(peak) + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1000)
"""
BLOCK = 100_000  # samples, which are repeated


def recordings(folder: Path, blocks: int) -> Iterator[tuple[str, Path]]:
    block = np.random.default_rng(0).normal(0, 0.05, 2 * BLOCK).astype("f4").view("c8")
    data, samples = files.encode(block, "ci16"), np.tile(block, blocks)
    segments = files.write_file_meta(folder / "block", block, segment=10_001).read_bytes()
    for label, name, make in [
        ("File Meta, 10,000 samples a segment", "x.dat", lambda: segments * blocks),
        (
            "`.sdriq`, 24 bits",
            "x.sdriq",
            lambda: files.sdriq(files.encode(samples / 256, "ci32"), 24),
        ),
        ("`sc16q11`", "x.sc16q11", lambda: files.encode(samples / 16, "ci16")),
        ("MATLAB `-v6`", "x.mat", lambda: files.mat({"x": samples})),
        ("MATLAB `-v7`", "x.mat", lambda: files.mat({"x": samples}, compressed=True)),
        ("MATLAB `-v7.3`", "x.mat", lambda: files.mat73({"x": samples}, compressed=True)),
        ("`cs16` in gzip", "x.cs16.gz", lambda: gzip.compress(data) * blocks),
        ("`cs16` in xz", "x.cs16.xz", lambda: lzma.compress(data) * blocks),
        ("`cs16` in zip", "x.zip", lambda: files.zipped([("x.cs16", data * blocks)])),
    ]:
        yield label, files.write(folder / name, make())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=4e5, help="In the smaller size.")
    smaller = round(parser.parse_args().samples / BLOCK)
    rows: dict[str, list[str]] = {}
    for blocks in (smaller, 10 * smaller):
        with tempfile.TemporaryDirectory() as folder:
            for label, path in recordings(Path(folder), blocks):
                printed = subprocess.check_output([sys.executable, "-c", READ, path])
                samples, seconds, megabytes = map(float, printed.split())
                assert samples == blocks * BLOCK
                rows.setdefault(label, []).append(f"{seconds:.2g} s, {megabytes:.0f} MB")
    print(f"| Format | {smaller * BLOCK:,} samples | {10 * smaller * BLOCK:,} samples |")
    print("|---|---|---|")
    for label, cells in rows.items():
        print(f"| {label} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
