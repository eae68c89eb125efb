# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a whole class on this computer: a `coopsense fuse`, and a `coopsense sensor` a student."""

import signal
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

from labtools import RESULTS

RATE, FREQUENCY = 1e6, 433.92e6
SIMULATOR = (
    f"--simulate --scene lab5-room.yaml --rate {RATE} --freq {FREQUENCY} --duration 1 --fast"
)
PATIENCE = 120  # seconds


def run_class(name: str, plan: str, students: list[str]) -> str:
    """Each student sends one second of the room, with these options. Returns what fuse printed.

    The reports are kept in results/NAME.reports, and the spectrum, if any, in results/NAME.csv.
    """
    spectrum, record = RESULTS / f"{name}.csv", RESULTS / f"{name}.reports"
    spectrum.unlink(missing_ok=True)
    record.unlink(missing_ok=True)  # --record adds to a file
    address = f"tcp://127.0.0.1:{_free_port()}"
    with ExitStack() as running:

        def start(options: str) -> subprocess.Popen:
            command = ["coopsense", *options.split()]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
            process = running.enter_context(subprocess.Popen(command, text=True, **pipes))
            running.callback(process.kill)
            return process

        # A student who is slow to start must not make the others look silent.
        patient = f"--stale-after {PATIENCE}"
        fuse = start(
            f"fuse --plan {plan} --listen {address} {patient} --record {record} -o {spectrum}"
        )
        if not (greeting := fuse.stdout.readline()).startswith("Listening"):
            raise RuntimeError(greeting + fuse.stdout.read())
        common = f"sensor {SIMULATOR} --plan {plan} --to {address} --timeout {PATIENCE}"
        for options, sensor in [(options, start(f"{common} {options}")) for options in students]:
            said, _ = sensor.communicate(timeout=2 * PATIENCE)
            if sensor.returncode:
                print(f"The student with {options} sees\n{said}")
        fuse.send_signal(signal.SIGINT)
        return fuse.communicate(timeout=PATIENCE)[0]


def replay(name: str, plan: str, *options: str) -> Path:
    """Fuse the reports of `run_class` again, with other options. Returns the new CSV file."""
    output = RESULTS / f"{name}-again.csv"
    command = ["coopsense", "fuse", "--plan", plan, "--replay", RESULTS / f"{name}.reports"]
    subprocess.run([*command, *options, "-o", output], check=True, stdout=subprocess.DEVNULL)
    return output


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
