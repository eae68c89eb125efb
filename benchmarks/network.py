# SPDX-License-Identifier: GPL-3.0-or-later
"""Many sensors, each on a connection of its own, reporting to `coopsense fuse` on loopback.

    ./run python benchmarks/network.py tcp
    ./run python benchmarks/network.py mqtts
    ./run python benchmarks/network.py tcp --any                    # N=13, M=4, --rule any
    ./run python benchmarks/network.py tcp --any --aggregators 4    # also with --merge or --decide
    ./run python benchmarks/network.py tcp --any --sensors 100 --viewers 100

The sensors take turns with a few real reports, so no time goes into samples. The broker is
Mosquitto as examples/network sets it up. It fails if a report is lost, memory grows, or the rate
of reports, decisions or pages is not held. Linux only.
"""

import argparse
import http.client
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import zmq
from gnuradio import coopsense
from gnuradio.coopsense.cli.network_options import allow_many_connections
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.core.log import Log
from gnuradio.coopsense.kernel import ArraySensor
from gnuradio.coopsense.network.address import Address, parse_address
from gnuradio.coopsense.network.compact import compact
from gnuradio.coopsense.network.link import PADDED_FRAMES
from gnuradio.coopsense.network.outbox import Outbox
from gnuradio.coopsense.network.sender import Sender
from gnuradio.coopsense.network.wire import encode_report

EXAMPLES = Path(__file__).resolve().parent.parent / "examples" / "network"
BLOCKS_IN_A_REPORT = 16 * 16 * 17  # sixteen hopping cycles, which fill every batch
MODELS = 13
ALLOWED_GROWTH = 1.1  # from a fifth of the way through to the end


@contextmanager
def running(command: list[str], folder: Path, log: str) -> Iterator[subprocess.Popen]:
    with open(folder / log, "w") as file:
        process = subprocess.Popen(command, cwd=folder, stdout=file, stderr=file)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def usage(pid: int) -> tuple[float, float]:
    """Resident megabytes, and seconds of CPU so far."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return int(fields[21]) * os.sysconf("SC_PAGESIZE") / 1e6, seconds


def model_reports(plan: coopsense.Plan, bins: int, rate: float) -> list[list[coopsense.Report]]:
    """For each group, a few reports that each stand for 1 / `rate` seconds of noise."""
    blocks, models = BLOCKS_IN_A_REPORT, []
    length, chance = blocks * plan.block_length, np.random.default_rng(0)
    for index in range(1 if plan.one_sensor_suffices else plan.group_count):
        sensor = ArraySensor(
            plan, index=index, bins=bins, sample_rate=length * rate, blocks_per_report=blocks
        )
        models.append([])
        for _ in range(MODELS):
            sensor.feed(chance.normal(0, 0.1, (length, 2)) @ [1, 1j])
            models[-1].append(sensor.report(last=False))
    return models


class Fleet:
    def __init__(self, models: list[list[coopsense.Report]], addresses: list[Address]) -> None:
        self.senders = [Sender(each, Outbox(), Log.to(lambda text: None)) for each in addresses]
        self.rounds = 0
        self._models = models

    def report(self, index: int) -> coopsense.Report:
        model = self._models[index % len(self._models)][(index + self.rounds) % MODELS]
        tallies = (model.sensors[0]._replace(index=index),)
        interval = Interval((now := time.time()) - model.interval.duration, now, "host")
        identity = {"sender": f"sensor-{index}", "sequence": self.rounds}
        return replace(model, **identity, sensors=tallies, interval=interval)

    def connect(self) -> None:
        for index, sender in enumerate(self.senders):
            sender.put(self.report(index))
        self.rounds += 1
        for start in range(0, len(self.senders), 20):  # one process cannot shake all hands at once
            drain(self.senders[start : start + 20])

    def play(self, rate: float, seconds: float, meanwhile: Callable[[], None]) -> None:
        """Spreads the sensors evenly over each round. A slow machine plays fewer rounds."""
        start = time.monotonic()
        for number in range(round(seconds * rate)):
            if time.monotonic() > start + seconds:
                return
            for index, sender in enumerate(self.senders):
                early = start + (number + index / len(self.senders)) / rate - time.monotonic()
                if early > 0.005:
                    time.sleep(early)
                if index % 20 == 0:
                    meanwhile()
                sender.put(self.report(index))
                sender.pump(0)
            self.rounds += 1


class Viewers:
    """Each loads the page, and asks each second for what it shows, with a sensor of its own.

    Ten more ask for Plotly's script and never read it.
    """

    def __init__(self, port: int, count: int, stack: ExitStack) -> None:
        self.waits: list[float] = []
        self.failures = 0
        self._ended = threading.Event()
        stack.callback(self._ended.set)
        for _ in range(10 * bool(count)):
            stalled = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            stalled.sendall(b"GET /plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n")
        for index in range(count):
            threading.Thread(target=self._watch, args=(port, index, count), daemon=True).start()

    def _watch(self, port: int, index: int, count: int) -> None:
        link, paths = http.client.HTTPConnection("127.0.0.1", port), ["/", "/page.js", "/plotly.js"]
        pause = index / count
        with closing(link), suppress(OSError):
            while not self._ended.wait(pause):
                started = time.monotonic()
                for path in paths:
                    link.request("GET", path, headers={"Accept-Encoding": "gzip"})
                    with link.getresponse() as response:
                        self.failures += not response.read() or response.status != 200
                self.waits.append(time.monotonic() - started)
                paths, pause = ["/view", "/api/v1/waterfall", f"/view/sensors/{index}"], 1.0


def drain(senders: list[Sender]) -> None:
    deadline = time.monotonic() + 120
    while (waiting := [c for c in senders if c.delivery.waiting]) and time.monotonic() < deadline:
        for sender in waiting:
            sender.pump(0)
        time.sleep(0.01)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def start_broker(folder: Path, port: int, sensors: int, stack: ExitStack) -> subprocess.Popen:
    script = [EXAMPLES / "make-broker.sh", folder, "127.0.0.1", str(sensors)]
    subprocess.run(script, check=True, stdout=subprocess.DEVNULL)
    settings = (folder / "mosquitto.conf").read_text()
    settings = settings.replace("listener 8883", f"listener {port} 127.0.0.1")
    (folder / "mosquitto.conf").write_text(settings)
    return stack.enter_context(running(["mosquitto", "-c", "mosquitto.conf"], folder, "broker.log"))


def start_servers(
    options: argparse.Namespace, folder: Path, web_port: int, stack: ExitStack
) -> tuple[dict[str, subprocess.Popen], list[Address]]:
    """The processes by name, with `fuse` last, and the address for each sensor."""
    servers, port, indices = {}, free_port(), range(options.sensors)
    common = ["--plan", "plan.yaml", "--bins", str(options.bins)]
    common += ["--duration", str(options.seconds + 600)]
    fuse = ["coopsense", "fuse", *common, "--averaging", str(options.averaging), "-o", "out.csv"]
    if options.any:
        fuse += ["--rule", "mean" if options.merge else "any", "--bands", "bands.csv"]
    if options.viewers is not None:
        fuse += ["--web", str(web_port)]
    if options.transport == "mqtts":
        broker = folder / "broker"
        servers["broker"] = start_broker(broker, port, options.sensors, stack)
        fuse += ["--listen", f"mqtts://fusion@127.0.0.1:{port}", "--ca-file", "broker/ca.crt"]
        fuse += ["--password-file", "broker/secrets/fusion"]
        addresses = [
            parse_address(
                f"mqtts://{name}@127.0.0.1:{port}", broker / "secrets" / name, broker / "ca.crt"
            )
            for name in (f"sensor-{index}" for index in indices)
        ]
    else:
        centre = f"tcp://127.0.0.1:{port}"
        fuse += ["--listen", centre]
        urls = [f"tcp://127.0.0.1:{free_port()}" for _ in range(options.aggregators)]
        for number, url in enumerate(urls):
            command = ["coopsense", "aggregate", *common, "--listen", url, "--to", centre]
            command += ["--journal", f"{number}.journal", "--interval", str(options.interval)]
            command += ["--merge"] * options.merge + ["--decide"] * options.decide
            servers[f"branch {number}"] = stack.enter_context(
                running(command, folder, f"{number}.log")
            )
        addresses = [
            parse_address(urls[index % len(urls)] if urls else centre) for index in indices
        ]
    servers["fuse"] = stack.enter_context(running(fuse, folder, "fuse.log"))
    return servers, addresses


def measure(options: argparse.Namespace, stack: ExitStack) -> bool:
    folder, web_port = Path(stack.enter_context(tempfile.TemporaryDirectory())), free_port()
    plan = coopsense.design(103, cosets=3, hop=options.hop)
    if options.any:
        plan = coopsense.Plan(13, [[0, 1, 3, 9]], dither=True)
    coopsense.save_plan(plan, folder / "plan.yaml")
    servers, addresses = start_servers(options, folder, web_port, stack)
    pids = {"sensors": os.getpid()} | {name: server.pid for name, server in servers.items()}
    fleet = Fleet(model_reports(plan, options.bins, options.rate), addresses)
    for sender in fleet.senders:
        stack.callback(sender.close)
    fleet.connect()
    while not (folder / "out.csv").exists():
        time.sleep(0.1)
    # Until the first, padded frames have passed, and the centre's window is full.
    fleet.play(options.rate, max(PADDED_FRAMES / options.rate, options.averaging) + 2, lambda: None)
    drain(fleet.senders)
    watching = stack.enter_context(ExitStack())
    viewers, written = Viewers(web_port, options.viewers or 0, watching), set()

    def note_writes() -> None:
        with suppress(FileNotFoundError):
            written.add((folder / ("bands.csv" if options.any else "out.csv")).stat().st_mtime)

    warm_up = fleet.rounds
    started, usages = time.monotonic(), {name: [usage(pid)] for name, pid in pids.items()}
    for _ in range(5):
        fleet.play(options.rate, options.seconds / 5, note_writes)
        for name, pid in pids.items():
            usages[name].append(usage(pid))
    drain(fleet.senders)
    seconds = time.monotonic() - started
    watching.close()
    for name, server in servers.items():
        if name != "broker":
            server.terminate()
            server.wait(60)

    totals = re.findall(r"^(([\d,]+) reports, .*)$", (folder / "fuse.log").read_text(), re.M)[-1]
    sent, pace = fleet.rounds * options.sensors, (fleet.rounds - warm_up) / seconds
    answered = sum(sender.delivery.delivered for sender in fleet.senders)
    gaps = np.diff(sorted(written))
    print(f"{options.transport}: {options.sensors:,} sensors, {plan}, {options.bins} bins")
    size = len(encode_report(compact(fleet.report(0))))
    print(f"  {pace:.2f} reports a second each for {seconds:.0f} s, of {size:,} bytes")
    print(f"  sent {sent:,}, answered {answered:,}; the fusion centre counts {totals[0]}")
    print(f"  a result every {gaps.mean():.2f} s, and at worst {gaps.max():.2f} s")
    passed = pace >= 0.98 * options.rate and gaps.mean() < 1.05
    if options.viewers:
        wait = np.quantile(viewers.waits, 0.99)
        print(f"  {len(viewers.waits):,} pages, {viewers.failures} failed, 99% in {wait:.2f} s")
        passed &= not viewers.failures and len(viewers.waits) > 0.8 * options.viewers * seconds
    for name, ((_, cpu), *fifths) in usages.items():
        sizes = ", ".join(f"{megabytes:.0f}" for megabytes, _ in fifths)
        load = (fifths[-1][1] - cpu) / seconds
        print(f"  {name:9}{load:5.0%} of a core; MB after each fifth of the time: {sizes}")
        passed &= fifths[-1][0] <= ALLOWED_GROWTH * fifths[0][0]
    return passed and sent == answered == int(totals[1].replace(",", ""))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("transport", choices=["tcp", "mqtts"])
    parser.add_argument("--sensors", type=int, default=1000)
    parser.add_argument("--rate", type=float, default=2, help="reports a second from each")
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--bins", type=int, default=256)
    parser.add_argument("--hop", action="store_true")
    parser.add_argument("--any", action="store_true", help="a dithered plan, and --rule any")
    parser.add_argument("--averaging", type=float, default=5)
    parser.add_argument("--aggregators", type=int, default=0, help="over tcp")
    parser.add_argument("--interval", type=float, default=1, help="the aggregators'")
    parser.add_argument("--merge", action="store_true", help="in the aggregators; the rule is mean")
    parser.add_argument("--decide", action="store_true", help="in the aggregators")
    parser.add_argument("--viewers", type=int, help="of the web page")
    options = parser.parse_args()

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the servers end too
    allow_many_connections()
    zmq.Context.instance().set(zmq.MAX_SOCKETS, 2 * options.sensors + 16)  # some get replaced
    os.environ["PATH"] += ":/usr/sbin"  # where Debian keeps Mosquitto
    with ExitStack() as stack:
        passed = measure(options, stack)
    sys.exit(0 if passed else "FAILED: reports were lost, memory grew, or a rate was not held")


if __name__ == "__main__":
    main()
