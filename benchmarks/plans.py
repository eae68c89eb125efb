# SPDX-License-Identifier: GPL-3.0-or-later
"""How good the designed plans are, and how long they take.

./run python benchmarks/plans.py [FOLDER]

FOLDER may hold fewest-groups-baseline.csv (N, M, bound, groups) and fewest-cosets-one-group.csv
(N, cosets) to compare with.
"""

import csv
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from gnuradio.coopsense import PlanError, design, extend_plan, find_plan
from gnuradio.coopsense.design.bounds import counting_bound
from gnuradio.coopsense.design.request import answer_once

FIRST_REQUEST = """
import time
from gnuradio.coopsense import design
start = time.perf_counter()
design(256, 4)
print(f"first request in a process: {1e3 * (time.perf_counter() - start):.1f} ms")
"""

# The slowest kinds of request: each search, the most groups, and the most cosets to add.
LARGE: list[dict[str, Any]] = [
    *({"block_length": n, "cosets": m} for n in (4093, 4096) for m in (3, 4, 8, 16)),
    *({"block_length": 4096, "groups": z} for z in (1, 2, 17, 8192)),
    {"block_length": 300, "groups": 1},
    {"block_length": 4096, "cosets": 1024},
    {"block_length": 4096, "cosets": 4, "spares": 1},
    {"block_length": 4096, "cosets": 8, "spares": 90},
    {"block_length": 4096, "groups": 8192, "spares": 200},
    {"block_length": 4096, "cosets": 55, "groups": 683},
    {"block_length": 4096, "cosets": 8, "groups": 88},
    {"block_length": 4096, "cosets": 8, "groups": 170, "spares": 1},
    {"block_length": 4096, "cosets": 1024, "method": "greedy"},
    {"groups": 30, "compression": 0.004},
]


def seconds(call: Callable[..., object], *arguments: Any, **options: Any) -> float:
    answer_once.cache_clear()
    start = time.perf_counter()
    with suppress(PlanError):  # a refusal has to be quick too
        call(*arguments, **options)
    return time.perf_counter() - start


def time_small_requests() -> None:
    subprocess.run([sys.executable, "-c", FIRST_REQUEST], check=True)
    kinds = {
        "M = 2..8": [{"cosets": cosets} for cosets in range(2, 9)],
        "1..8 groups": [{"groups": groups} for groups in range(1, 9)],
    }
    for name, requests in kinds.items():
        times = [1e3 * seconds(design, n, **each) for n in range(8, 257) for each in requests]
        print(
            f"N <= 256, {name}: median {statistics.median(times):.2f} ms, most {max(times):.1f} ms"
        )


def time_large_requests() -> None:
    for request in LARGE:
        taken = seconds(design, **request)
        try:
            result = find_plan(**request)
            outcome = f"{result.plan} (bound {result.lower_bound}; {result.source})"
        except PlanError:
            outcome = "refused"
        print(f"{taken:5.2f} s  {request}: {outcome}")
    print(f"{seconds(extend_plan, design(4096, 2), 32):5.2f} s  extend N=4096 from M=2 to M=32")


def count_optimal_entries() -> None:
    print("M  sizes  at the paper's bound  proved optimal  most above the proved bound")
    for cosets in range(4, 9):
        results = {n: find_plan(n, cosets) for n in range(cosets + 1, 257)}
        at_bound = sum(each.count == counting_bound(n, cosets) for n, each in results.items())
        proved = sum(each.optimal for each in results.values())
        excess = max(each.count - each.lower_bound for each in results.values())
        print(f"{cosets}  {len(results):5}  {at_bound:20}  {proved:14}  {excess:27}")
    single = [find_plan(n, groups=1).optimal for n in range(1, 257)]
    print(f"one group: {sum(single)} of 256 proved optimal, all up to N={single.index(False)}")


def compare(folder: Path) -> None:
    def rows(name: str) -> list[list[int]]:
        with (folder / name).open() as file:
            return [[int(cell) for cell in row] for row in list(csv.reader(file))[1:]]

    for wanted in range(4, 9):
        baseline = [row for row in rows("fewest-groups-baseline.csv") if row[1] == wanted]
        changes = Counter(len(design(n, m).groups) - groups for n, m, _, groups in baseline)
        at_bound = sum(bound == groups for *_, bound, groups in baseline)
        print(f"M={wanted}: baseline at the bound {at_bound}; ours less its groups {dict(changes)}")
    published = rows("fewest-cosets-one-group.csv")
    changes = {n: design(n, groups=1).cosets - size for n, size in published}
    unequal = {n: change for n, change in changes.items() if change}
    print(f"one group: {len(published) - len(unequal)} of {len(published)} equal; others {unequal}")


if __name__ == "__main__":
    time_small_requests()
    time_large_requests()
    count_optimal_entries()
    if len(sys.argv) > 1:
        compare(Path(sys.argv[1]))
