# SPDX-License-Identifier: GPL-3.0-or-later
"""The time of a sweep: ./run python benchmarks/sweep.py [beside|radios|stated|wide]

Both drive the real librtlsdr over the tests' stand-in for libusb. A sweep's time is read from the
stand-in's log, from one arrival at the lowest tuning to the next, so start-up does not count.
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from radio.stand_in import DONGLES, HACKRF, Bus

READ = 8192  # samples that rtl_power takes in each visit to a tuning


def passes(command: list[object], radios: int = 1) -> np.ndarray:
    """The seconds of each pass over its tunings, for the slowest radio."""
    with tempfile.TemporaryDirectory() as folder:
        bus = Bus(folder)
        environment = os.environ | bus.plug(*DONGLES[:radios])
        words = list(map(str, command))
        subprocess.run(words, env=environment, cwd=folder, capture_output=True, check=True)
        each = []
        for usb in DONGLES[:radios]:
            times, frequencies = np.array([setting[:2] for setting in bus.settings(usb)]).T
            each.append(np.diff(times[1:][np.diff(frequencies) < -1e6]))
    return max(each, key=np.median)


def ours(*options: object, radios: int = 1, sweeps: int = 20, band: str = "88M:108M") -> float:
    devices = [word for usb in DONGLES[:radios] for word in ("--device", usb.device)]
    command = ["coopsense", "sweep", band, *devices, "--sweeps", sweeps, "-o", "out.csv", *options]
    return float(np.median(passes(command, radios)))


def beside() -> None:
    print("| rtl_power | Listening | Its time | Ours, same tunings | Ours, default tunings |")
    print("|---|---|---|---|---|")
    # The rates are those that rtl_power chooses for 88-108 MHz.
    for crop, rate in (0.0, 2.5e6), (0.25, 2_666_666):
        command = ["rtl_power", "-f", "88M:108M:11k", "-c", crop, "-g", 30, "-i", 4, "-1", "rows"]
        theirs = np.median(passes(command))
        for visits, sweeps in (1, 20), (30, 4):
            listen = visits * READ / rate
            same = ours("--listen", listen, "--rate", rate, "--usable", 1 - crop, sweeps=sweeps)
            default = ours("--listen", listen, sweeps=sweeps)
            times = " | ".join(f"{1e3 * each:,.0f} ms" for each in (visits * theirs, same, default))
            print(f"| `-c {crop:.0%}` | {1e3 * listen:.3g} ms | {times} |", flush=True)


def radios() -> None:
    one, three = (ours(radios=count, sweeps=5) for count in (1, 3))
    print(f"88-108 MHz by default: {one:.3f} s, and {three:.3f} s with three ({three / one:.2f})")


def stated() -> None:
    """One sweep's time, as the command states it beforehand and as it reports it afterwards."""
    for usb, rate, band in [
        (DONGLES[0], "2.4M", "88M:108M"),
        (HACKRF, "4M", "88M:108M --listen 20ms"),
        (HACKRF, "10M", "1M:6G"),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            command = ["coopsense", "sweep", *band.split(), "--device", usb.device, "--rate", rate]
            environment = os.environ | Bus(folder).plug(usb)
            said = subprocess.check_output(
                command, env=environment, text=True, stderr=subprocess.STDOUT
            )
        told, took = (
            re.findall(pattern, said)[-1] for pattern in (r"about (\S+) s", r"(\S+) s each")
        )
        print(f"{usb.driver} at {rate}S/s, {band}: stated {told} s, took {took} s", flush=True)


def wide() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | Bus(folder).plug(DONGLES[0]) | {"QT_QPA_PLATFORM": "offscreen"}
        command = [sys.executable, os.path.abspath(__file__), "watched"]
        subprocess.run(command, env=environment, cwd=folder, check=True)


def watched() -> None:
    """Two sweeps with every output, and a timer that shows how long the window is held up."""
    from gnuradio.coopsense.cli.main import main
    from PyQt5 import QtCore, QtWidgets

    application, timer, ticks = QtWidgets.QApplication([]), QtCore.QTimer(), []
    timer.timeout.connect(lambda: ticks.append(time.monotonic()))
    timer.start(10)
    outputs = ["--view", "-o", "out.csv", "--bands", "bands.csv", "--rtl-power", "rows.csv"]
    sweep = ["sweep", "24M:1700M", "--device", DONGLES[0].device, "--sweeps", "2"]
    main([*sweep, *outputs], standalone_mode=False)
    application.quit()
    waits, usage = 1e3 * np.diff(ticks), resource.getrusage(resource.RUSAGE_SELF)
    print(
        f"Peak memory {usage.ru_maxrss / 1e3:.0f} MB. The window answered within "
        f"{np.quantile(waits, 0.99):.0f} ms in 99% of tries, and {waits.max():.0f} ms at worst. "
        f"CPU {usage.ru_utime + usage.ru_stime:.0f} s in {ticks[-1] - ticks[0]:.0f} s"
    )


if __name__ == "__main__":
    trials = {trial.__name__: trial for trial in (beside, radios, stated, wide, watched)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", nargs="?", choices=trials)
    chosen = parser.parse_args().trial
    for name in [chosen] if chosen else ["beside", "radios", "stated", "wide"]:
        trials[name]()
