# SPDX-License-Identifier: GPL-3.0-or-later
"""A row of the table, how it is timed, and the inputs that rows share."""

import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import coopsense

DUTY = coopsense.DutyCycle(0.07)
USUAL = coopsense.Plan(13, [[0, 1, 3, 9]], dither=True)
SCENES = {
    "scene": coopsense.paper_scene(fading="none"),
    "bursts": coopsense.Scene(
        [coopsense.User((0.1, 0.2), -25, on_samples=20_000, off_samples=80_000)], -30
    ),
}
TWICE_AS_FAST = 0.5  # the goal, wherever a row has no other


class Cost(NamedTuple):
    """What an action returns if its cost is not that of this process while it ran."""

    seconds: float
    megabytes: float = 0


class Timing(NamedTuple):
    seconds: float
    ratio: float
    megabytes: float


Action = Callable[[], object]
Actions = Sequence[Action]  # ours, and then the alternative if there is one
Setup = Callable[[int], Actions]  # takes the scale, 1 or 10


class Row(NamedTuple):
    job: str
    beside: str
    target: float | None
    setup: Setup

    def timing(self, scale: int, seconds: float) -> Timing:
        """Medians over at least three turns, after one that warms up and gives the peak memory."""
        ours, *others = self.setup(scale)
        Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
        megabytes = _cost(ours).megabytes or _peak_megabytes()
        turns, end = [], time.monotonic() + seconds
        while len(turns) < 3 or time.monotonic() < end:
            turns.append([_cost(action).seconds for action in (ours, *others)])
        ratio = statistics.median(turn[0] / turn[-1] for turn in turns)
        return Timing(statistics.median(turn[0] for turn in turns), ratio, megabytes)


ROWS: list[Row] = []


def row(
    job: str, beside: str = "", target: float | None = TWICE_AS_FAST
) -> Callable[[Setup], Setup]:
    def add(setup: Setup) -> Setup:
        ROWS.append(Row(job, beside, target if beside else None, setup))
        return setup

    return add


def process(*command: object) -> Action:
    def run() -> Cost:
        timed = ["/usr/bin/time", "--format=%U %S %M", *map(str, command)]
        done = subprocess.run(timed, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        user, system, kilobytes = map(float, done.stderr.split()[-3:])
        return Cost(user + system, kilobytes / 1e3)

    return run


def script(text: str, *arguments: object) -> Action:
    return process(sys.executable, "-c", text, *arguments)


def recording(length: int, name: str = "scene") -> Path:
    if not (path := Path(f"{name}-{length}.cf32")).exists():
        simulator = coopsense.Simulator(SCENES[name], 1)
        with path.open("wb") as file:
            for start in range(0, length, 1 << 20):
                simulator.read(min(length - start, 1 << 20)).tofile(file)
    return path


def samples(length: int, name: str = "scene") -> np.ndarray:
    return np.fromfile(recording(length, name), np.complex64)


def many_bins(scale: int) -> int:
    return 65_536 if scale > 1 else 6_400


def _cost(action: Action) -> Cost:
    started = time.process_time()
    result = action()
    return result if isinstance(result, Cost) else Cost(time.process_time() - started)


def _peak_megabytes() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3
