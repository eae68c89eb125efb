# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/research.md: ./run python benchmarks/research.py [methods|energy|speed]"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from accuracy import table
from cluster import local_cluster
from distributed import Client
from gnuradio.coopsense import Scene, Trial, User, design, estimate, experiment, simulate
from trials import energy

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples" / "research"))
from estimators import bartlett, nnls

PLAN = design(13, cosets=4, dither=True)
WEAK, STRONG = User((0.1, 0.2), -35), User((-0.3, -0.2), -10, modulation="qpsk")


def _estimate_and_error(trial: Trial) -> tuple[np.ndarray, np.ndarray]:
    return trial.spectrum.psd, trial.spectrum.stderr


def methods() -> None:
    results = experiment(
        {"alone": Scene([WEAK]), "beside one 20 dB up": Scene([WEAK, STRONG])},
        PLAN,
        ["ls", "ml", bartlett, nnls],
        scores={"bins": _estimate_and_error},
        **{"trials": 300, "samples": 50_000, "bins": 64, "known_floor": True, "tolerance_db": 0},
    )
    print(results)
    psd, stderr = np.moveaxis(results.values("bins"), 2, 0)
    ratios = np.sqrt(np.mean(stderr**2, axis=1) / psd.var(axis=1, ddof=1))
    rows = [
        (case["scene"], case["method"], *(f"{x:.2f}" for x in np.percentile(each, [5, 50, 95])))
        for case, each in zip(results.cases, ratios, strict=True)
    ]
    table("Error bars over the true scatter", ("Scene", "Method", "5% of bins", "50%", "95%"), rows)


def energy_detector() -> None:
    def cells(row: dict[str, Any], name: str) -> list[str]:
        low, exact, high = (row[f"{name}_{end}"] for end in ("low", "exact", "high"))
        return [f"{low:.4f} to {high:.4f}", f"{exact:.4f}{'' if low <= exact <= high else ' OUT'}"]

    rows = [
        (row["curve"], *cells(row, "false_alarms"), *cells(row, "detected"))
        for row in energy.compared(trials=1000)
    ]
    table("The energy detector", ("Curve", "False alarms", "Exact", "Detected", "Exact"), rows)


def _seconds(ways: list[Callable[[], object]], clock: Callable[[], float]) -> np.ndarray:
    """The median of five rounds, after one to warm up."""
    found = np.zeros((6, len(ways)))
    for row in found:
        for column, way in enumerate(ways):
            start = clock()
            way()
            row[column] = clock() - start
    return np.median(found[1:], axis=0)


def _by_hand(trials: int, method: str, sensors: int, samples: int) -> None:
    """A trial has a record with the user, and one without."""
    for seed in range(trials):
        for scene in (Scene([WEAK]), Scene([User(WEAK.band, -120, 120)])):
            estimate(simulate(scene, sensors, samples, seed), PLAN, method)


def speed() -> None:
    run, rows = partial(experiment, Scene([WEAK]), PLAN, progress=False), []
    for method, sensors, samples in (("ls", 1, 20_000), ("ls", 4, 100_000), ("ml", 1, 20_000)):
        ours = partial(run, method, trials=20, sensors=sensors, samples=samples)
        ways = [ours, partial(_by_hand, 20, method, sensors, samples)]
        whole, bare = _seconds(ways, time.process_time) / 20
        rows.append((method, sensors, samples, f"{1e3 * whole:.1f}", f"{whole / bare:.2f}"))
    table("A trial's CPU time", ("Method", "Sensors", "Samples", "ms", "Over by hand"), rows)

    def dask(stack: ExitStack, workers: int) -> Any:
        cluster = stack.enter_context(local_cluster(workers))
        return stack.enter_context(Client(cluster, set_as_default=False)).get_executor(pure=False)

    rows = []
    pools = {
        "Processes": lambda stack, n: stack.enter_context(ProcessPoolExecutor(n)),
        "Dask": dask,
    }
    for name, pool in pools.items():
        with ExitStack() as stack:
            job = partial(run, trials=128, sensors=4, samples=100_000)
            ways = [partial(job, executor=pool(stack, workers)) for workers in (1, 2)]
            one, two = _seconds(ways, time.perf_counter)
        rows.append((name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"))
    table("Seconds for 128 trials", ("Executor", "One worker", "Two", "Speed-up"), rows)


if __name__ == "__main__":
    parts = {"methods": methods, "energy": energy_detector, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()
