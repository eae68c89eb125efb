# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of docs/speed.md: ./run python benchmarks/speed.py [WORDS...]

Each feature is timed at a usual size and at ten times it, in turns with the best thing that a user
could do instead. Each size of each row gets a fresh process. WORDS choose the rows that hold them.
The rows are in timed/. It needs Linux, and GNU time.
"""

import os

# As on most users' machines: no AVX-512. Debian's FFTW has none, nor has VOLK 2.5 for our calls.
if "avx512f" in open("/proc/cpuinfo").read():  # noqa: SIM115
    os.environ["COOPSENSE_NO_AVX512"] = "1"
    os.environ["OPENBLAS_CORETYPE"] = "Haswell"
    os.environ["NPY_DISABLE_CPU_FEATURES"] = (
        "AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL"
    )
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed module has its bytecode

import argparse
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from timed import arrays, commands, flowgraphs  # noqa: F401  (they fill ROWS)
from timed.row import ROWS, TWICE_AS_FAST, Row, Timing


def timing(number: int, scale: int, seconds: float) -> Timing:
    return ROWS[number].timing(scale, seconds)


def in_a_fresh_process(*arguments: float) -> Timing:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(timing, *arguments).result()


def rounded(*values: float) -> str:
    return "/".join(f"{float(f'{value:.2g}'):,g}" for value in values)


def ratios(row: Row, usual: Timing, large: Timing) -> str:
    """In bold if the larger size misses its target, which is named unless it is the usual one."""
    if row.target is None:
        return ""
    text = rounded(usual.ratio, large.ratio)
    text = f"**{text}**" if large.ratio > row.target else text
    return text if row.target == TWICE_AS_FAST else f"{text} ({row.target})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seconds", type=float, default=1.5, help="to repeat each row for")
    parser.add_argument("--inputs", type=Path, help="a folder that keeps the inputs between runs")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as temporary:
        os.chdir(arguments.inputs or temporary)
        print("| Job | ms | MB | Beside | Ratio |\n|---|--:|--:|---|--:|")
        for number, row in enumerate(ROWS):
            if all(word in row.job for word in arguments.words):
                usual, large = (in_a_fresh_process(number, n, arguments.seconds) for n in (1, 10))
                cells = [row.job, rounded(1e3 * usual.seconds, 1e3 * large.seconds)]
                cells += [f"{large.megabytes:.0f}", row.beside, ratios(row, usual, large)]
                print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
