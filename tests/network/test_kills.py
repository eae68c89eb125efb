# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever is killed, each delivered report is counted exactly once."""

import random
import resource
import subprocess
import threading
import time
from contextlib import closing

import numpy as np
import pytest
from flowgraphs import wait_until
from gnuradio import coopsense
from gnuradio.coopsense.core.report import Refusal
from gnuradio.coopsense.fusion.driver import CenterSettings, Driver
from gnuradio.coopsense.fusion.relay import Relay, RelaySettings
from gnuradio.coopsense.network import journal, wire
from gnuradio.coopsense.network.address import parse_address
from gnuradio.coopsense.network.branch import Branch
from gnuradio.coopsense.network.outbox import Outbox
from gnuradio.coopsense.network.sender import Sender
from network.site import PATIENCE, QUIET
from reference import assert_close, coloured
from reports import HOPPING, PLAN, white

TUNING = "--rate", "130k", "--freq", "100M", "--interval", "20ms"


def test_sensor_aggregator_broker_and_centre_are_killed_at_random_and_disks_fill(site):
    """Sensor 0 reports through the aggregator, and has to arrive whole. Sensor 1 is killed."""
    site.use("mqtt")
    chance, hopping = random.Random(17), {"plan": "hopping"}
    above, below = site.link("")[0], f"{site.link('')[0]}/branch"
    branch = "--listen", below, "--to", above, "--interval", 0.1, "--timeout", PATIENCE
    record = "--record", "all.reports", "--resume", "--by-sensor"

    def broker():
        site.start_broker()
        return site.broker

    starts = {
        "sensor": lambda: site.sensor(1, "--simulate", *TUNING, **hopping).says("reporting"),
        "aggregator": lambda: site.command("aggregate", *branch, **hopping).says("Listening"),
        "centre": lambda: site.fuse(*record, **hopping).says("Listening"),
    }
    parts = {name: start() for name, start in starts.items()} | {"broker": site.broker}
    starts["broker"] = broker
    flags = "-", "--format", "cf32", *TUNING, "--index", 0, "--to", below, "--timeout", PATIENCE
    steady = site.command("sensor", *flags, stdin=subprocess.PIPE, **hopping)
    fed, enough = [], threading.Event()

    def feed():
        with steady.popen.stdin as pipe:
            while not enough.wait(0.02):
                fed.append(coloured(len(fed), 2600).astype(np.complex64))
                pipe.write(fed[-1].tobytes())

    def goes_on():
        """Sensor 0's reports reach the centre again, so the next kill hits work under way."""
        before = site.spectrum(lambda s: s.sensors[0].index == 0).sensors[0].reports
        site.spectrum(lambda spectrum: spectrum.sensors[0].reports > before)

    def room(name, size=resource.RLIM_INFINITY):
        limits = size, resource.RLIM_INFINITY
        resource.prlimit(parts[name].popen.pid, resource.RLIMIT_FSIZE, limits)

    def fill_the_record():
        room("centre", (site.folder / "all.reports").stat().st_size + chance.randrange(2000))
        parts["centre"].says("Fusing goes on")
        goes_on()

    feeder = threading.Thread(target=feed, daemon=True)
    feeder.start()
    for name in chance.sample([*starts, "aggregator"], 5):
        goes_on()
        time.sleep(chance.uniform(0, 0.2))
        if name == "centre":
            fill_the_record()
        elif name == "aggregator" and "hold their reports" not in parts["centre"].output:
            room("aggregator", 0)
            parts["centre"].says("The sensors hold their reports until there is room")
        parts[name].kill()
        parts[name] = starts[name]()
    fill_the_record()
    room("aggregator", 0)
    time.sleep(0.3)
    room("aggregator"), room("centre")
    parts["centre"].says("recording again")
    goes_on()
    enough.set()
    feeder.join()
    assert " 0 waiting, 0 dropped, 0 refused" in steady.ends()
    samples = np.concatenate(fed)
    site.spectrum(lambda spectrum: spectrum.sensors[0].blocks >= len(samples) // 13)
    last_run = int(
        parts["sensor"].interrupt().rpartition("Reports: ")[2].split()[0].replace(",", "")
    )
    parts["aggregator"].interrupt()
    assert "resumed from" in parts["centre"].interrupt()

    final = site.spectrum()
    assert (final.sensors[0].blocks, final.sensors[0].lost) == (len(samples) // 13, 0)
    whole = coopsense.estimate(samples, HOPPING, bins=16, sample_rate=130e3, center_freq=1e8)
    assert_close(final.by_sensor[0].psd, whole.psd)
    direct = [r for _, r in coopsense.read_reports(site.folder / "all.reports") if r.from_sensor]
    keys = [(report.run, report.sequence) for report in direct]
    assert final.sensors[1].reports == len(keys) == len(set(keys))
    assert {(keys[-1][0], sequence) for sequence in range(last_run)} <= set(keys)
    again = coopsense.fuse(coopsense.read_reports(site.folder / "all.reports"), HOPPING)
    assert again.sensors[0][:7] == final.sensors[0][:7]
    assert final.sensors[1].energy == pytest.approx(sum(r.sensors[0].energy for r in direct))


class Killed(Exception):
    pass


class Aggregator:
    """A relay and its journal with no links. A write may be cut short, as by a kill."""

    def __init__(self, path, chance):
        self.outbox, self.chance = Outbox(), chance
        self.relay = Relay(RelaySettings(HOPPING, 16, 0.25), QUIET, self.send, lambda: False)
        self.journal = journal.Journal(path, HOPPING.fingerprint, self.outbox)

    def send(self, reports):
        self.journal.hold([self.outbox.put(report) for report in reports])

    def take(self, report):
        try:
            self.relay.accept(report)
            self.journal.keep(report, wire.encode_report(report))
        except Refusal as refusal:
            assert refusal.cause == "duplicate"

    def deliver(self, centre, heard):
        for report in map(wire.decode_report, self.outbox.frames()):
            self.outbox.transmit(lambda *_: True)
            centre.add(report)
            if heard:
                self.outbox.answer(wire.Receipt(report.sender, report.run, report.sequence))
        self.journal.note_answers()


@pytest.mark.parametrize("seed", range(6))
def test_a_journal_that_is_cut_off_in_any_write_gives_each_report_once(tmp_path, monkeypatch, seed):
    chance, append = random.Random(seed), journal.AppendFile.append

    def torn(file, record):
        if chance.random() < 0.15:
            append(file, record[: chance.choice([len(record), chance.randrange(len(record))])])
            raise Killed
        append(file, record)

    monkeypatch.setattr(journal, "GROWTH_BYTES", 5000)
    monkeypatch.setattr(journal.AppendFile, "append", torn)
    centre, kills = Driver(CenterSettings(HOPPING), QUIET), 0
    unanswered = [white(n % 2, n // 2, 1 + n, HOPPING) for n in range(40)]
    while True:
        aggregator = Aggregator(tmp_path / "journal", chance)
        try:
            aggregator.journal.resume(aggregator.relay)
            while unanswered or aggregator.outbox.frame_count:
                for report in chance.sample(unanswered[:3], len(unanswered[:3])):
                    aggregator.take(report)
                    if chance.random() < 0.8:  # otherwise the receipt is lost
                        unanswered.remove(report)
                if chance.random() < 0.4 or not unanswered:
                    aggregator.relay.flush()
                aggregator.deliver(centre, heard=chance.random() < 0.7)
            break
        except Killed:
            kills += 1
        finally:
            aggregator.journal.close()
    spectrum = centre.spectrum_now()
    assert kills and [tally[1:3] for tally in spectrum.sensors] == [(20, 0), (20, 0)]
    assert spectrum.power == pytest.approx(20.5) and centre.status_now().lost == 0


def test_a_journal_is_not_written_over_another_file_plan_or_aggregator(tmp_path):
    def opened(name, plan=HOPPING):
        return journal.Journal(tmp_path / name, plan.fingerprint, Outbox())

    (tmp_path / "notes").write_text("my notes, which are long enough")
    with pytest.raises(coopsense.InputError, match="not an aggregator's journal"):
        opened("notes")
    with pytest.raises(coopsense.InputError, match="must be an ordinary file"):
        opened(".")
    first = Aggregator(tmp_path / "journal", None)
    with closing(first.journal):
        first.journal.resume(first.relay)
        first.take(white(0, plan=HOPPING))
        with pytest.raises(coopsense.InputError, match="another program"):
            opened("journal")
    with pytest.raises(coopsense.InputError, match="undelivered reports of another plan"):
        opened("journal", PLAN)


def test_an_aggregator_with_no_room_stops_answering_and_drops_nothing(site):
    nobody, below = parse_address(site.link("")[0]), parse_address("tcp://127.0.0.1:0")
    settings, outbox = RelaySettings(HOPPING, 16, 0.001), Outbox(4000, timeout=1e-3)
    with (
        closing(Branch(settings, below, nobody, outbox, QUIET)) as branch,
        closing(Sender(branch.address, Outbox(), QUIET)) as sensor,
    ):
        for sequence in range(100):
            sensor.put(white(0, sequence, plan=HOPPING))
            sensor.pump(0.002)
            branch.step(0.002)
        wait_until(lambda: sensor.pump(0.01) or branch.step(0) or outbox.full)
        branch.stop_listening()
        held = sum(wire.decode_report(frame).sensors[0].reports for frame in outbox.frames())
        assert sensor.delivery.delivered <= held == branch.received < 100


def test_a_restart_without_resume_warns_and_one_with_other_options_is_refused(site):
    (site.folder / "all.reports").write_bytes(wire.encode_report(white(0, plan=HOPPING)))
    record = "--record", "all.reports"
    assert "no report fits these options: its plan" in site.fuse(*record, "--resume").ends(2)
    site.fuse(*record, plan="hopping").says("--resume would carry on from all.reports")
