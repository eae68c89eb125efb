# SPDX-License-Identifier: GPL-3.0-or-later
"""A class that joins, and a month's record, with real processes. docs/networks.md quotes it.

./run python benchmarks/service.py join --sensors 20
./run python benchmarks/service.py month --seconds 30
"""

import argparse
import resource
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import coopsense
from gnuradio.coopsense import Spectrum
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.design.share import plan_for_share
from gnuradio.coopsense.network.compact import compact
from gnuradio.coopsense.network.report_log import DAY, ReportRecorder
from gnuradio.coopsense.network.wire import encode_report

PLAN, SENSORS, RATE = plan_for_share(4 / 13), 10, 2.4e6
FIRST_DAY = 20_000 * DAY


def start(stack: ExitStack, folder: Path, *arguments: object) -> subprocess.Popen:
    command = ["coopsense", *map(str, arguments)]
    process = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def until_it_says(process: subprocess.Popen, text: str) -> None:
    if not any(text in line for line in process.stdout):
        raise SystemExit(f"{process.args} ended without saying {text!r}")


def stop(process: subprocess.Popen) -> None:
    process.send_signal(signal.SIGINT)
    process.communicate()


def spectrum_with(path: Path, condition: Callable[[Spectrum], bool]) -> Spectrum:
    while not (path.exists() and condition(spectrum := coopsense.load_spectrum(path))):
        time.sleep(0.5)
    return spectrum


def join(folder: Path, sensors: int) -> None:
    """Each sensor measures a fixed number of samples once it has the second tuning."""
    coopsense.save_plan(coopsense.design(19, 3), folder / "plan.yaml")
    fuse = "fuse", "--plan", "plan.yaml", "--listen", "ipc://link"
    first, second = ("--rate", "2k", "--freq", "100M"), ("--rate", "200k", "--freq", "433.92M")
    scene = "sensor", "--simulate", "--duration", "400000samples"

    def finished(spectrum: Spectrum) -> bool:
        return sum(sensor.finished for sensor in spectrum.sensors) == sensors

    with ExitStack() as stack:
        centre = start(stack, folder, *fuse, *first, "-o", "first.csv")
        joined = [
            start(stack, folder, *scene, "--join", "ipc://link", "--name", f"desk {number}")
            for number in range(sensors)
        ]
        before = spectrum_with(folder / "first.csv", lambda each: len(each.sensors) == sensors)
        centre.kill()
        centre = start(stack, folder, *fuse, *second, "-o", "joined.csv")
        after = spectrum_with(folder / "joined.csv", finished)
        statuses = [process.wait() for process in joined]
        stop(centre)
        centre = start(stack, folder, *fuse, "-o", "by-hand.csv")
        by_hand = *scene, *second, "--plan", "plan.yaml", "--to", "ipc://link", "--index"
        for sensor in after.sensors:
            start(stack, folder, *by_hand, sensor.index)
        expected = spectrum_with(folder / "by-hand.csv", finished)
    kept = len(before.names.items() & after.names.items())
    print(f"{kept} of {sensors} sensors kept their indices, and {statuses.count(0)} exited with 0")
    error = np.abs(after.psd - expected.psd).max() / expected.psd.max()
    print(f"The spectrum differs from that of sensors set by hand by {error:.1e} of its peak")


def month(folder: Path, days: float, seconds: float) -> None:
    """Reports are `seconds` apart, and hold short stretches of noise that come round again."""
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(SENSORS, 17 * 26_000, 2)).view(complex)[..., 0]
    made = coopsense.measure(noise, PLAN, sample_rate=RATE, seconds=26_000 / RATE)
    pool = [[compact(r) for r in made if r.sensors[0].index == i][:16] for i in range(SENSORS)]
    record, now = folder / "month", FIRST_DAY
    rounds = round(days * DAY / seconds)
    with closing(ReportRecorder(f"{record}/", clock=lambda: now)) as recorder:
        for number in range(rounds):
            now = FIRST_DAY + number * seconds + 1
            interval = Interval(now - 1, now - 1 + seconds, "host")
            for reports in pool:
                report = replace(reports[number % 15], sequence=number, interval=interval)
                recorder.keep(report, encode_report(report))

    def size() -> int:
        return sum(path.stat().st_size for path in record.iterdir())

    def resumed() -> tuple[float, Spectrum]:
        with ExitStack() as stack:
            began = time.monotonic()
            flags = "--record", record, "--resume", "--listen", "ipc://link", "-o", "out.csv"
            until_it_says(centre := start(stack, folder, "fuse", *flags), "Listening")
            took = time.monotonic() - began
            stop(centre)
        return took, coopsense.load_spectrum(folder / "out.csv")

    raw, (raw_resume, before) = size(), resumed()
    thinning = -resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    thin = "coopsense", "thin", record, "--interval", "1min", "--keep", "0"
    subprocess.run(thin, check=True, stdout=subprocess.DEVNULL)
    thinning += resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    resume, after = resumed()
    began = time.monotonic()
    times = {"start": (FIRST_DAY + now) / 2, "end": (FIRST_DAY + now) / 2 + 300}
    count = sum(1 for _ in coopsense.read_reports(record, **times))
    seeking = time.monotonic() - began
    replayed = coopsense.fuse(coopsense.read_reports(record), PLAN)
    print(f"{rounds * SENSORS:,} reports in {days:g} days: {raw / 1e9:.3f} GB")
    print(f"Thinned in {thinning:.0f} CPU s to {size() / 1e9:.3f} GB")
    print(
        f"From the start of fuse to listening: {raw_resume:.1f} s before, and {resume:.1f} s after"
    )
    print(f"Five minutes, {count} reports, are read in {seeking:.3f} s")
    for name, found in ("Resumed", after), ("Read whole", replayed):
        same = [each[:7] for each in found.sensors] == [each[:7] for each in before.sensors]
        error = np.abs(found.psd / before.psd - 1).max()
        print(f"{name}: the same tallies: {same}. The spectrum differs by {error:.1e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["join", "month"])
    parser.add_argument("--sensors", type=int, default=20, help="that join")
    parser.add_argument("--days", type=float, default=30)
    parser.add_argument("--seconds", type=float, default=20, help="between a sensor's reports")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.what == "join":
            join(Path(folder), given.sensors)
        else:
            month(Path(folder), given.days, given.seconds)


if __name__ == "__main__":
    main()
