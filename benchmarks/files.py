# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense estimate` beside SciPy's Welch on a large file: ./run python benchmarks/files.py

Ours is the whole command, start-up included. SciPy is timed inside this process, on pieces
of the same cached file, since the whole file at once needs many times its size.
The memory is measured by GNU time (the `time` package).
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import welch

PIECE = 1 << 20  # samples


def write_noise(path: Path, size: int) -> None:
    piece = np.random.default_rng(0).normal(0, 0.1, 2 * PIECE).astype(np.float32).tobytes()
    with path.open("wb") as file:
        for _ in range(size // len(piece)):
            file.write(piece)
        os.fsync(file.fileno())


def command(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak resident megabytes with the file's mapped pages included."""
    # An installed module has its bytecode cached.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    began = time.perf_counter()
    result = subprocess.run(
        ["/usr/bin/time", "--format=%M", "coopsense", *map(str, arguments)],
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return time.perf_counter() - began, int(result.stderr.split()[-1]) / 1000


def scipy_seconds(path: Path, detrend: str | bool) -> float:
    began = time.perf_counter()
    for piece in np.memmap(path, np.complex64, "r").reshape(-1, PIECE):
        welch(piece, nperseg=256, detrend=detrend, return_onesided=False)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=2.0)
    parser.add_argument("--pairs", type=int, default=5)
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as name:
        plan, large, small = (Path(name, n) for n in ("plan.yaml", "large.cf32", "small.cf32"))
        write_noise(large, int(arguments.gigabytes * 1e9))
        write_noise(small, int(arguments.gigabytes * 1e8))
        command("design", "-N", 103, "-M", 3, "--hop", "-o", plan)
        estimate = "estimate", "--plan", plan, "-o", Path(name, "out.csv")
        _, small_memory = command(*estimate, small)
        runs = [
            (*command(*estimate, large), *(scipy_seconds(large, d) for d in ("constant", False)))
            for _ in range(arguments.pairs)
        ]
    ours, memory, default, plain = map(statistics.median, zip(*runs, strict=True))
    print(f"coopsense estimate: {ours:.3f} s, {memory:.0f} MB ({small_memory:.0f} MB for a tenth)")
    print(f"welch as it comes: {default:.1f} s, {default / ours:.1f} times as long")
    print(f"welch with detrend=False: {plain:.1f} s, {plain / ours:.1f} times as long")
    print(f"coopsense --help: {statistics.median(command('--help')[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main()
