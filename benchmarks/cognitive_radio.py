# SPDX-License-Identifier: GPL-3.0-or-later
"""The cognitive radio example: xvfb-run -a ./run python benchmarks/cognitive_radio.py WHAT

onsets   how soon it leaves a channel to an owner at 0 dB, and finds it free once that has gone
alone    how often it moves with no owner, while the sensors hear its own signal at 20 dB

Each runs the code that grcc generates, with its window and in real time, and changes only the
owners' times. The times are of the signal.
"""

import argparse
import runpy
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from shutil import which
from typing import Any

import numpy as np

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "cognitive_radio.grc"
RATE = 1e6
TURN = 1_013_000  # samples from one onset to the next, in step with nothing in the radio


def in_turns(users: Any) -> list:
    """Each owner is on for two turns of four, so the link is always chased on."""
    times = {"on_samples": 2 * TURN, "off_samples": 2 * TURN, "random_times": False}
    return [replace(user, start=n * TURN, **times) for n, user in enumerate(users)]


def spread(seconds: list[float], limit: float) -> str:
    within = np.mean(np.array(seconds) <= limit)
    levels = ", ".join(f"{np.percentile(seconds, p):.3f}" for p in (50, 99, 100))
    return f"{within:.1%} of {len(seconds)} within {limit} s (median, 99%, most: {levels} s)"


def watch(top: Any, options: argparse.Namespace) -> None:
    from PyQt5 import QtCore, QtWidgets

    scene = top.scene.scene
    users = in_turns(scene.users) if options.what == "onsets" else []
    scene = scene.replace(users=users, fading=options.fading or scene.fading, seed=options.seed)
    top.scene.set_scene(scene)
    selection, began = top.selector.selection, np.array([time.process_time(), time.monotonic()])
    gone_at: dict[int, int | None] = {}
    to_free: list[float] = []

    def look() -> None:
        position, overlap = top.scene.nitems_written(0), top.scene.overlap
        with top.selector.lock:
            channels = selection.link(time.time()).channels
        for n, (*_, state) in enumerate(channels if users else ()):
            since_onset = (position - n * TURN) % (4 * TURN)
            gone = gone_at.get(n)
            if since_onset < 2 * TURN and gone is None:
                gone_at[n] = position - since_onset + 2 * TURN
            elif gone and position > gone and state in ("free", "held"):
                to_free.append((position - gone) / RATE)
                gone_at[n] = None
        # The last onset may still be under way.
        if len(overlap.to_vacate) <= options.onsets and position < options.seconds * RATE:
            return
        timer.stop()
        if options.picture:
            top.sink.qwidget().grab().save(options.picture)
        top.stop()
        top.wait()
        cpu, wall = np.array([time.process_time(), time.monotonic()]) - began
        print(f"{position / RATE:.0f} s of signal in {wall:.0f} s, on {cpu / wall:.2f} cores")
        print(f"{selection.moves} moves")
        print(f"On the air for {overlap.score(RATE).on_air:.0%} of the time")
        if users:
            print("Vacated:", spread([n / RATE for (n,) in list(overlap.to_vacate)[:-1]], 0.25))
            print("Free again:", spread(to_free, 0.5))
        QtWidgets.QApplication.quit()

    timer = QtCore.QTimer(top)
    timer.timeout.connect(look)
    timer.start(20)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["onsets", "alone"])
    parser.add_argument("--onsets", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=600, help="the most, of signal")
    parser.add_argument("--fading", choices=["none", "rician", "rayleigh"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--picture", help="save the view at the end")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        grcc = [sys.executable, str(which("grcc")), "-o", folder, str(EXAMPLE)]
        subprocess.run(grcc, check=True, capture_output=True)
        module = runpy.run_path(f"{folder}/{EXAMPLE.stem}.py")

        def made() -> Any:
            top = module[EXAMPLE.stem]()
            watch(top, options)
            return top

        module["main"](made)


if __name__ == "__main__":
    main()
