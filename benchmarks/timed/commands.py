# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows that go through the command line. Start-up is included, on both sides."""

import time
from contextlib import closing
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from gnuradio import coopsense
from gnuradio.coopsense.kernel import ArraySensor
from gnuradio.coopsense.network.report_log import ReportRecorder
from gnuradio.coopsense.network.wire import encode_report

from .row import USUAL, Action, Actions, many_bins, process, recording, row, samples, script

SECOND = 2_400_000  # samples of an RTL-SDR

WELCH = """
import sys, numpy as np, scipy.signal
x = np.fromfile(sys.argv[1], np.complex64)
np.savetxt("out.csv", scipy.signal.welch(x, nperseg=int(sys.argv[2]), detrend=False)[1])
"""
HISTORY = """
import sys, numpy as np, pandas, scipy.ndimage
levels = pandas.read_csv(sys.argv[1], header=None).iloc[:, 6:].to_numpy()
busy = levels > np.median(levels) + 3
scipy.ndimage.find_objects(scipy.ndimage.label(busy)[0])
np.savetxt("out.csv", busy.mean(axis=0))
"""
ARRAYS = """
import sys, numpy as np
from gnuradio import coopsense
records = [np.fromfile(name, np.complex64) for name in sys.argv[1:]]
spectrum = coopsense.estimate(records, coopsense.load_plan("plan.yaml"))
coopsense.save_spectrum(spectrum, "out.csv")
"""


def estimate(*arguments: object) -> Action:
    coopsense.save_plan(USUAL, "plan.yaml")
    return process("coopsense", "estimate", "-o", "out.csv", *arguments)


@row("`coopsense estimate --detect`, 2.4M", "`welch` script")
def one_file(scale: int) -> Actions:
    path = recording(scale * SECOND)
    return estimate(path, "--detect"), script(WELCH, path, 256)


@row("`--method ml`, many bins, 1M", "`welch` script", 2)
def one_file_of_many_bins(scale: int) -> Actions:
    path, bins = recording(scale * 1_000_000), many_bins(scale)
    ours = estimate(path, "--bins", bins, "--plan", "plan.yaml", "--method", "ml")
    return ours, script(WELCH, path, bins)


@row("`--compare`, 2.4M", "Without", 1.5)
def comparison(scale: int) -> Actions:
    path = recording(scale * SECOND)
    return estimate(path, "--compare"), estimate(path)


@row("`--events`, 2.4M", "Without", 1.5)
def events(scale: int) -> Actions:
    path = recording(scale * SECOND, "bursts")
    return estimate(path, "--rate", "2.4M", "--events", "events.csv"), estimate(path)


@row("`coopsense history`, 1M levels", "pandas script")
def history(scale: int) -> Actions:
    if not (path := Path(f"{scale}.log.csv")).exists():
        levels = np.random.default_rng(0).normal(-70, 0.5, (scale * 2000, 500))
        levels[:, 100:120] += 15 * (np.arange(len(levels))[:, None] % 200 < 20)
        with path.open("w") as file:
            for second, sweep in enumerate(levels):
                when = time.strftime("%Y-%m-%d, %H:%M:%S", time.gmtime(1.7e9 + second))
                file.write(f"{when}, 433000000, 435000000, 4000.00, 64, ")
                np.savetxt(file, sweep[None], "%.2f", ", ")
    outputs = "--events", "events.csv", "--occupancy", "out.csv"
    return process("coopsense", "history", path, *outputs), script(HISTORY, path)


@row("`coopsense estimate`, 100 files", "Our API", 1.5)
def small_files(scale: int) -> Actions:
    Path("small").mkdir(exist_ok=True)
    paths = [f"small/{number}.cf32" for number in range(scale * 100)]
    for path, record in zip(paths, samples(10_000_000).reshape(1000, -1), strict=False):
        record.tofile(path)
    return estimate(*paths, "--plan", "plan.yaml"), script(ARRAYS, *paths)


@row("`coopsense fuse --replay`, 6,000 reports")
def replay(scale: int) -> Actions:
    plan, blocks = coopsense.design(103, cosets=3, dither=True), 256  # they fill every batch
    coopsense.save_plan(plan, "plan.yaml")
    if not (path := Path(f"{scale}.reports")).exists():
        settings = {"sample_rate": 1030 * blocks, "blocks_per_report": blocks}
        sensors = cycle(ArraySensor(plan, index=index, **settings) for index in range(34))
        pieces = cycle(np.split(samples(10_000_000)[: 301 * 103 * blocks], 301))
        with closing(ReportRecorder(path)) as recorder:
            for sensor in islice(sensors, scale * 6000):
                sensor.feed(next(pieces))
                recorder.append(encode_report(sensor.report(last=False)))
    return [process("coopsense", "fuse", "--plan", "plan.yaml", "--replay", path, "-o", "out.csv")]
