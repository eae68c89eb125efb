# SPDX-License-Identifier: GPL-3.0-or-later
"""A sensor at 7%, beside reading a radio and discarding: ./run python benchmarks/radio_cpu.py

The real drivers run over the tests' stand-in for libusb. Its thread, which is the busiest, is left
out of every figure, and with it the driver's copy of each transfer.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gnuradio import coopsense

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from radio.stand_in import DONGLE, HACKRF, Bus

SECONDS_TO_START, SECONDS = 3, 5
STOCK = """
from gnuradio import blocks, gr, soapy
source, top = soapy.source("{device}", "{format}", 1, "", "", [""], [""]), gr.top_block()
source.set_sample_rate(0, {rate})
source.set_frequency(0, 200e6)
source.set_min_output_buffer(0, 2**19)
top.connect(source, blocks.null_sink({size}))
top.run()
"""


def threads(process: subprocess.Popen) -> dict[str, int]:
    """Each thread's nanoseconds on a CPU."""
    files = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return {file.parent.name: int(file.read_text().split()[0]) for file in files}


def cost(command: list[object], folder: str, environment: dict[str, str]) -> float:
    """Milliseconds of CPU in each second, once it has started."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(list(map(str, command)), cwd=folder, env=environment, **quiet) as process:
        time.sleep(SECONDS_TO_START)
        before = threads(process)
        time.sleep(SECONDS)
        spent = sorted(now - before.get(thread, 0) for thread, now in threads(process).items())
        assert process.poll() is None, command
        process.kill()
    return sum(spent[:-1]) / SECONDS / 1e6


def main() -> None:
    print("| Radio | Sensor | Discarding floats | Ratio | Discarding bytes | Ratio |")
    with tempfile.TemporaryDirectory() as folder, socket.create_server(("127.0.0.1", 0)) as free:
        coopsense.save_plan(coopsense.DutyCycle(0.07), f"{folder}/plan.yaml")
        environment = os.environ | Bus(folder).plug(DONGLE, HACKRF)
        url = f"tcp://127.0.0.1:{free.getsockname()[1]}"
        free.close()
        for usb, rate in (DONGLE, 2.4e6), (HACKRF, 10e6):
            fuse = ["coopsense", "fuse", "--plan", "plan.yaml", "--listen", url]
            sensor = ["coopsense", "sensor", "--plan", "plan.yaml", "--to", url, "--index", 0]
            sensor += ["--device", usb.device, "--rate", rate, "--freq", "200M"]
            with subprocess.Popen(fuse, cwd=folder, stdout=subprocess.DEVNULL) as centre:
                ours = cost(sensor, folder, environment)
                centre.kill()
            cells = [f"{usb.driver} at {rate / 1e6:g} MS/s", f"{ours:.1f} ms/s"]
            for format, size in ("fc32", 8), ("sc8", 2):
                script = STOCK.format(device=usb.device, format=format, rate=rate, size=size)
                theirs = cost([sys.executable, "-c", script], folder, environment)
                cells += [f"{theirs:.1f} ms/s", f"{ours / theirs:.1f}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
