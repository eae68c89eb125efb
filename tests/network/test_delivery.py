# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensors, aggregators, brokers and fusion centres as real processes."""

import re
import sys

import numpy as np
import pytest
from flowgraphs import wait_until
from gnuradio import coopsense
from gnuradio.coopsense.kernel import ArraySensor
from reference import assert_close, coloured, noise
from reports import HOPPING, PLAN, white

TUNING = "--rate", "130k", "--freq", "100M"
LIVE = "--simulate", "--rate", "13k"


def recordings(site, count, samples=30_000):
    records = [coloured(seed, samples + 1234 * seed).astype(np.complex64) for seed in range(count)]
    for index, record in enumerate(records):
        record.tofile(site.folder / f"{index}.cf32")
    return records


def in_one_process(records, plan, method="ls"):
    return coopsense.estimate(records, plan, method, bins=16, sample_rate=130e3, center_freq=1e8)


def reports_of(index):
    return lambda spectrum: sum(t.reports for t in spectrum.sensors if t.index == index)


@pytest.mark.parametrize(
    ("transport", "plan"),
    [("tcp", "fixed"), ("tcp", "hopping"), ("mqtts", "hopping"), ("mqtts, paho 2", "fixed")],
)
def test_files_give_the_spectrum_of_one_process_whoever_starts_first(site, transport, plan):
    records = recordings(site.use(transport), 2)
    early = site.sensor(0, "0.cf32", *TUNING, "--interval", "10ms", plan=plan).says("reporting to")
    centre = site.fuse("--record", "all.reports", plan=plan).says("Listening")
    site.sensor(1, "1.cf32", *TUNING, plan=plan).ends()
    assert "delivered, 0 waiting, 0 dropped, 0 refused" in early.ends()
    assert " 0 lost" in centre.interrupt()

    layout = HOPPING if plan == "hopping" else PLAN
    expected = in_one_process(records, layout)
    assert np.array_equal(site.spectrum().frequencies, expected.frequencies)
    assert_close(site.spectrum().psd, expected.psd)
    if transport == "tcp":
        replay = "--replay", "all.reports", "--method", "ml", "-o", "again.csv"
        site.command("fuse", *replay, plan=plan).ends()
        again = site.spectrum(name="again.csv")
        assert again.method == "ml"
        assert again.nmse(in_one_process(records, layout, "ml")) < 1e-6


def test_a_file_faster_than_its_link_loses_nothing(site):
    records = recordings(site, 1, 500_000)
    centre = site.fuse(plan="hopping")
    flags = "--interval", "1ms", "--buffer", "20k"
    said = site.sensor(0, "0.cf32", *TUNING, *flags, plan="hopping").ends()
    centre.interrupt()
    assert re.search(r"[\d,]{3,} delivered, 0 waiting, 0 dropped", said)
    assert_close(site.spectrum().psd, in_one_process(records, HOPPING).psd)


def test_a_tree_over_both_transports(site):
    records = recordings(site.use("mqtts"), 2)
    centre, below = site.fuse(), f"tcp://127.0.0.1:{site.free_port()}"
    flags = "--listen", below, *site.flags("--to", "east"), "--duration", 250
    branch = site.command("aggregate", *flags)
    site.command("sensor", "0.cf32", *TUNING, "--index", 0, "--to", below).ends()
    site.sensor(1, "1.cf32", *TUNING).ends()
    site.spectrum(lambda spectrum: spectrum.sensors[0].blocks == len(records[0]) // 13)
    assert "as east" in branch.interrupt()
    centre.interrupt()
    assert_close(site.spectrum().psd, in_one_process(records, PLAN).psd)


@pytest.mark.parametrize("transport", ["tcp", "mqtts", "mqtts, paho 2"])
def test_each_part_can_be_killed_and_restarted(site, transport):
    site.use(transport)
    count, settings = reports_of(0), {"plan": "hopping"}
    centre, sensor = site.fuse(**settings), site.sensor(0, *LIVE, **settings)
    site.spectrum()
    centre.kill()
    (site.folder / "out.csv").unlink()
    centre = site.fuse("--record", "all.reports", **settings)
    site.spectrum()
    if site.broker:
        site.broker.kill()
        centre.says("Trying again")
        before = count(site.spectrum())
        site.start_broker()
        site.spectrum(lambda spectrum: count(spectrum) > before + 10)
    sensor.kill()
    sensor = site.sensor(0, *LIVE, **settings)

    def recorded():
        return [(r.run, r.sequence) for _, r in coopsense.read_reports(site.folder / "all.reports")]

    wait_until(lambda: len(dict(recorded())) == 2, 90)
    assert "0 dropped, 0 refused" in sensor.interrupt()
    said = centre.interrupt()
    assert " 0 lost" in said and "two senders" not in said
    assert count(site.spectrum()) == len(recorded()) == len(set(recorded()))


@pytest.mark.parametrize(
    ("transport", "hint"), [("tcp", "is a receiver listening"), ("mqtt", "no receiver answers")]
)
def test_a_file_that_nobody_takes_fails(site, transport, hint):
    recordings(site.use(transport), 1)
    said = site.sensor(0, "0.cf32", *TUNING, "--timeout", 4).ends(1)
    assert "16 reports not delivered" in said and hint in said


def test_a_radio_runs_on_while_the_link_is_down_and_says_what_it_dropped(site, soapy_driver):
    site.environment |= soapy_driver.environment
    radio = "--device", soapy_driver.device(tone=100.0325e6), *TUNING, "--gain", 10
    sensor = site.sensor(0, *radio, "--timeout", 0.5, "--buffer", "5k", plan="hopping")
    sensor.says("dropping the oldest")
    centre = site.fuse("--detect", "--bands", "bands.csv", plan="hopping")
    spectrum = site.spectrum(lambda spectrum: reports_of(0)(spectrum) > 5)
    assert spectrum.frequencies[spectrum.psd.argmax()] == 100.0325e6
    assert re.search(r" [1-9]\d* dropped", sensor.interrupt())
    assert "occupied" in centre.interrupt()
    assert "occupied" in (site.folder / "bands.csv").read_text()


def test_a_sensor_is_told_why_it_is_refused(site):
    recordings(site, 1)
    centre = site.fuse()
    assert "reports: its plan is" in site.sensor(0, "0.cf32", *TUNING, plan="hopping").ends(1)
    said = centre.interrupt(1)
    assert said.count("refused a report from 'sensor-0'") == 1
    assert "no spectrum: it ended while waiting for groups 0, 1" in said
    assert not (site.folder / "out.csv").exists()


def test_two_sensors_with_one_identity_are_reported(site):
    centre = site.use("mqtts").fuse(plan="hopping")
    for _ in range(2):
        site.sensor(3, *LIVE, plan="hopping")
    centre.says("two senders are both called sensor-3")
    assert "two sensors have this index" in centre.interrupt()


def test_a_silent_group_is_named_and_its_spectrum_marked(site):
    centre = site.fuse("--averaging", 1, "--stale-after", 2, "--rtl-power", "rows.csv")
    sensors = [site.sensor(index, *LIVE) for index in range(2)]
    site.spectrum(lambda spectrum: not spectrum.stale_groups)
    sensors[1].kill()
    site.spectrum(lambda spectrum: spectrum.stale_groups == (1,))
    rows = (site.folder / "rows.csv").read_text()
    centre.says("waiting for group 1")
    said = centre.interrupt()
    assert re.search(r"\n +1 +[\d.]+ s .* silent\n", said) and "marked as stale" in said
    assert rows and (site.folder / "rows.csv").read_text() == rows


def test_the_logs_hold_all_that_was_answered_when_the_centre_is_killed(site):
    centre = site.fuse("--record", "all.reports", "--rtl-power", "rows.csv", plan="hopping")
    site.deliver(*(white(0, sequence, plan=HOPPING) for sequence in range(50)))
    wait_until(lambda: (site.folder / "rows.csv").read_text())
    site.deliver(*(white(1, sequence, plan=HOPPING) for sequence in range(50)))
    centre.kill()
    assert len(list(coopsense.read_reports(site.folder / "all.reports"))) == 100
    assert {len(row.split(",")) for row in (site.folder / "rows.csv").read_text().splitlines()} == {
        22
    }


def test_a_full_disk_is_shown_and_does_not_end_the_service(site):
    centre = site.fuse("--record", "/dev/full", plan="hopping")
    sensor = site.sensor(0, *LIVE, plan="hopping")
    sensor.says("is not recording: cannot write /dev/full: No space left on device")
    site.spectrum(lambda spectrum: spectrum.sensors[0].reports > 2)
    assert "not recording: cannot write /dev/full" in centre.interrupt()
    for option in ("-o", "--rtl-power"):
        centre = site.fuse(option, "/dev/full", plan="hopping")
        centre.says("error: cannot write /dev/full: No space left on device. Trying again")
        assert "cannot write /dev/full" in centre.interrupt(1).rpartition("Error: ")[2]


def test_the_view_opens_beside_the_table(site, gui_environment):
    site.environment = gui_environment
    centre = site.fuse("--view", "--detect", plan="hopping")
    site.deliver(white(0, plan=HOPPING))
    assert site.spectrum().power == pytest.approx(1)
    assert "Wrote out.csv" in centre.interrupt()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("sensor", "give one input"),
        ("sensor --simulate --gain 3", "--gain is for --device"),
        ("sensor --device driver=coopsense_test", "a radio needs --freq"),
        ("sensor --simulate --duration 5samples", "shorter than one block"),
        ("fuse -o fixed.yaml", "will not write over"),
        ("fuse -o a --record a", "two outputs"),
        ("fuse --record hopping.yaml", "not a recording of reports"),
    ],
)
def test_bad_usage_names_its_cause(site, arguments, cause):
    name, *flags = arguments.split()
    process = site.sensor(0, *flags) if name == "sensor" else site.fuse(*flags)
    assert cause in process.ends(2)


def test_reports_are_answered_during_a_solve_that_never_ends(site):
    script = """
import threading
from gnuradio.coopsense.cli.main import main
from gnuradio.coopsense.estimation.solver import Solver
Solver.solve = lambda *_, **__: print("solving", flush=True) or threading.Event().wait()
main()
"""
    flags = "fuse", "--plan", "hopping.yaml", "--bins", 16, *site.flags("--listen", "fusion")
    centre = site.start(sys.executable, "-c", script, *flags)
    site.deliver(white(0, plan=HOPPING))
    centre.says("solving")
    assert site.deliver(*(white(1, n, plan=HOPPING) for n in range(20))).delivery.delivered == 20


def test_the_rule_any_finds_what_one_sensor_alone_hears(site):
    plan, tuning = coopsense.design(13, groups=1, dither=True), {"bins": 16, "sample_rate": 16e3}
    coopsense.save_plan(plan, site.folder / "dithered.yaml")
    flags = "--rule", "any", "--combine", "robust", "--bands", "bands.csv", "--false-alarm", 1e-6
    centre = site.fuse(*flags, plan="dithered")
    for index in range(6):
        sensor = ArraySensor(plan, index=index, name=f"desk {index}", **tuning)
        tone = 0.2 * (index == 4) * np.exp(0.5j * np.pi * np.arange(200_000))
        sensor.feed((1 + index) * (noise(index, 200_000) + tone))
        site.deliver(sensor.report(last=True))
    (band,) = [line for line in centre.interrupt().splitlines() if " occupied  " in line]
    low, high = map(float, band.split()[:2])
    assert low < 4 < high and "desk 4" in band and band.count("desk") == 1
    assert not site.spectrum().by_sensor and site.spectrum().scale
