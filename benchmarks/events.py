# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/events.md: ./run python benchmarks/events.py [WORDS...]

WORDS choose the parts: found, false, cost, log and record. It needs GNU time, and 4 GB of disk.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed module has its bytecode

import statistics
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import coopsense
from gnuradio.coopsense.kernel import SensorSettings
from gnuradio.coopsense.network.report_log import ReportRecorder
from gnuradio.coopsense.network.wire import encode_report
from gnuradio.coopsense.timeline.events import EventFinder
from gnuradio.coopsense.timeline.slicing import Slicer
from scipy.signal import firwin, oaconvolve
from timed.row import USUAL, Action, Cost, process, script

FULL = coopsense.DutyCycle(1)
DATE = 1.7e9
READ = """
import csv, sys
for row in csv.reader(open(sys.argv[1])):
    levels = list(map(float, row[2:]))
"""
rng = np.random.default_rng(2027)


def noise(size: int) -> np.ndarray:
    return rng.standard_normal(2 * size, np.float32).view(np.complex64) * np.float32(0.5**0.5)


def bursts(count: int, spacing: int, level_db: float) -> tuple[np.ndarray, np.ndarray]:
    """QPSK for 4,000 samples in 0.05 of the span, and the start and the centre of each."""
    samples, starts = (
        noise(count * spacing),
        spacing * (np.arange(count) + rng.uniform(0.2, 0.6, count)),
    )
    truth = np.column_stack([starts.round(), rng.uniform(-0.45, 0.45, count)])
    for start, centre in truth:
        pulses = np.kron(1j ** rng.integers(0, 4, 200), np.arange(20) == 0)
        shaped = oaconvolve(pulses, firwin(241, 0.05), "same") * np.exp(
            2j * np.pi * centre * np.arange(4000)
        )
        samples[int(start) :][:4000] += (
            shaped * np.sqrt(0.05 * 10 ** (level_db / 10)) / shaped.std()
        )
    return samples, truth


def medians(*actions: Action, turns: int = 3) -> list[Cost]:
    costs = np.array([[action() for action in actions] for _ in range(turns)])
    return [Cost(*each) for each in np.median(costs, axis=0)]


def found() -> None:
    for plan, level_db in ((FULL, 0), (FULL, -2), (USUAL, 6), (USUAL, 4)):
        samples, truth = bursts(300, 40_000, level_db)
        events = coopsense.find_events(coopsense.spectrogram(samples, plan))
        hits = [
            sum(
                e.start < start + 4000 and e.end > start and e.low < centre < e.high for e in events
            )
            for start, centre in truth
        ]
        print(f"{plan}, {level_db} dB: {hits.count(1)} of 300 found once, in {len(events)} events")


def false() -> None:
    slicers = {plan: Slicer(SensorSettings(plan, bins=128)) for plan in (FULL, USUAL)}
    finders, counts = {plan: EventFinder() for plan in slicers}, dict.fromkeys(slicers, 0)
    for _ in range(1000):
        chunk = noise(1_000_000)
        for plan, slicer in slicers.items():
            counts[plan] += sum(len(finders[plan].add(piece)) for piece in slicer.feed(chunk))
    for plan, slicer in slicers.items():
        rest = [event for piece in slicer.finish() for event in finders[plan].add(piece)]
        print(f"{plan}: {counts[plan] + len(rest + finders[plan].finish())} events in 1e9 samples")


def cost() -> None:
    samples, _ = bursts(100, 240_000, 12)
    ratios = []
    for _ in range(7):
        times = [time.process_time()]
        for work in (
            coopsense.estimate,
            lambda *given: coopsense.find_events(coopsense.spectrogram(*given)),
        ):
            work(samples, USUAL)
            times.append(time.process_time())
        ratios.append((times[2] - times[1]) / (times[1] - times[0]))
    print(f"Python, 24M samples: events take {statistics.median(ratios):.2f} times the estimate")
    for copies in (1, 10):
        with open("bursts.cf32", "wb") as file:
            for _ in range(copies):
                samples.tofile(file)
        plain = "coopsense", "estimate", "bursts.cf32", "--rate", "2.4M"
        ours, other = medians(process(*plain, "--events", "e.csv"), process(*plain), turns=5)
        print(
            f"--events, {24 * copies}M samples: {ours.seconds:.2f} s and {ours.megabytes:.0f} MB, "
            f"{ours.seconds / other.seconds:.2f} times the {other.seconds:.2f} s without"
        )
    os.remove("bursts.cf32")


def log() -> None:
    """A sweep a second, of 10 rows of 512 bins. 20 channels come and go."""
    levels = rng.normal(-70, 1, (500, 5120))
    for first in rng.integers(0, 5100, 20):
        levels[:, first : first + 5] += 20 * np.repeat(rng.random(50) < 0.2, 10)[:, None]
    rows = [", ".join(f"{level:.2f}" for level in row) for row in levels.reshape(-1, 512)]
    with open("log.csv", "w") as file:
        for number in range(10**9 // len(rows[0])):
            when = time.strftime("%Y-%m-%d, %H:%M:%S", time.gmtime(DATE + number // 10))
            low = 430_000_000 + 2_048_000 * (number % 10)
            file.write(
                f"{when}, {low}, {low + 2_048_000}, 4000.00, 64, {rows[number % len(rows)]}\n"
            )
    outputs = {"occupancy": ("--occupancy", "o.csv"), "events": ("--events", "e.csv")}
    outputs["all three"] = (*outputs["occupancy"], *outputs["events"], "--waterfall", "w.png")
    actions = [process("coopsense", "history", "log.csv", *each) for each in outputs.values()]
    *ours, other = medians(*actions, script(READ, "log.csv"), turns=1)
    for name, each in zip(outputs, ours, strict=True):
        print(
            f"history, 1 GB, {name}: {each.seconds:.1f} s and {each.megabytes:.0f} MB, "
            f"{other.seconds / each.seconds:.1f} times as fast as csv and float"
        )
    os.remove("log.csv")


def record() -> None:
    """A day of two sensors that each send two reports a second."""
    made = coopsense.measure(
        [noise(6_000_000) for _ in range(2)],
        coopsense.DutyCycle(0.25),
        sample_rate=2e5,
        seconds=0.5,
    )
    now = DATE
    with closing(ReportRecorder("day.reports", clock=lambda: now)) as recorder:
        for number in range(2 * 86_400):
            now = DATE + (number + 1) / 2
            interval = coopsense.Interval(now - 0.5, now, "host")
            for report in made[number % 59 :: 60]:
                recorder.append(encode_report(replace(report, interval=interval, sequence=number)))
    span = "--from", DATE + 43_200, "--to", DATE + 43_500
    outputs = "--events", "e.csv", "--occupancy", "o.csv", "-o", "s.csv"
    command = "coopsense", "history", "day.reports", *span, *outputs
    plain, drawn = medians(process(*command), process(*command, "--waterfall", "w.png"))
    size = Path("day.reports").stat().st_size / 1e9
    print(f"5 minutes of {size:.1f} GB: {plain.seconds:.2f} s; {drawn.seconds:.2f} s drawn")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in (found, false, cost, log, record):
            if part.__name__ in (sys.argv[1:] or [part.__name__]):
                part()
