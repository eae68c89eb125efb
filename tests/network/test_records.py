# SPDX-License-Identifier: GPL-3.0-or-later
"""Long records: seeking, days, checkpoints, thinning and a disk that fills up."""

import os
import random
from contextlib import closing
from dataclasses import replace

import pytest
from flowgraphs import wait_until
from gnuradio import coopsense
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.files import append_file
from gnuradio.coopsense.network import report_codec, report_log, wire
from gnuradio.coopsense.network.report_log import ReportRecorder, since_checkpoint
from gnuradio.coopsense.network.thinning import thin
from network.site import QUIET
from reference import assert_close, coloured
from reports import HOPPING, Clock, white

MIDNIGHT = 1_800_057_600.0


def timed(index, sequence, start, **fields):
    interval = Interval(start, start + 1, "host")
    return white(index, sequence, plan=HOPPING, interval=interval, block_length=13, **fields)


def record(path, arrivals):
    clock = Clock(arrivals[0][0])
    with closing(ReportRecorder(path, clock=clock)) as recorder:
        for clock.now, report in arrivals:
            recorder.append(wire.encode_report(report))


def keys(reports):
    return [(report.sender, report.sequence) for _, report in reports]


@pytest.mark.parametrize("seed", range(3))
def test_seeking_finds_what_reading_everything_finds(tmp_path, seed):
    """Some reports are very late, the clock is set back once, and the centre restarts."""
    chance, first = random.Random(seed), MIDNIGHT - 200
    made = [timed(n % 2, n // 2, first + n) for n in range(400)]
    late = [chance.choice([1] * 40 + [chance.uniform(0, 90)]) for _ in made]
    arrivals = sorted(
        ((each.interval.start + delay, each) for each, delay in zip(made, late, strict=True)),
        key=lambda pair: pair[0],
    )
    arrivals[100:] = [(when - 50, each) for when, each in arrivals[100:]]
    record(f"{tmp_path}/days/", arrivals[:333])
    record(tmp_path / "days", arrivals[333:])
    assert sorted(os.listdir(tmp_path / "days")) == ["2027-01-15.reports", "2027-01-16.reports"]
    for _ in range(15):
        start = first + chance.uniform(-20, 420)
        end = start + chance.uniform(0, 60)
        within = [pair for pair in arrivals if start - 1 <= pair[1].interval.start <= end]
        found = coopsense.read_reports(tmp_path / "days", pytest.fail, start=start, end=end)
        assert keys(found) == keys(within)


def test_seeking_reads_little_else(tmp_path, monkeypatch):
    record(tmp_path / "r", [(MIDNIGHT + n + 1, timed(0, n, MIDNIGHT + n)) for n in range(1000)])
    decoded, decode = [], report_codec.decode
    monkeypatch.setattr(report_codec, "decode", lambda *args: decoded.append(1) or decode(*args))
    times = {"start": MIDNIGHT + 500.5, "end": MIDNIGHT + 509.5}
    assert len(list(coopsense.read_reports(tmp_path / "r", **times))) == 10 < len(decoded) < 20


def test_a_damaged_start_costs_only_the_reports_in_it(tmp_path):
    path, warnings = tmp_path / "r", []
    record(path, [(MIDNIGHT + n, timed(0, n, MIDNIGHT + n)) for n in range(20)])
    size = path.stat().st_size // 20
    path.write_bytes(random.Random(0).randbytes(4096) + path.read_bytes()[4096:])
    record(path, [(MIDNIGHT + 20, timed(0, 20, MIDNIGHT + 20))])
    found = [report.sequence for _, report in coopsense.read_reports(path, warnings.append)]
    assert found == list(range(4096 // size + 1, 21)) and "damaged" in warnings[0]


def test_resuming_reads_only_what_follows_the_last_checkpoint(site, monkeypatch):
    monkeypatch.setattr(report_log, "BYTES_BETWEEN_CHECKPOINTS", 1)
    monkeypatch.setattr(report_log, "SHARE_FOR_CHECKPOINTS", 0.5)
    made = [timed(n % 2, n // 2, MIDNIGHT - 99 + n, power=1 + n) for n in range(200) if n != 7]
    record(f"{site.folder}/days/", [(each.interval.end, each) for each in made])
    assert 0 < len(list(since_checkpoint(site.folder / "days", pytest.fail)[1])) < 40
    centre = site.fuse("--record", "days", "--resume", plan="hopping").says("from 199 reports")
    site.deliver(made[0], new := timed(0, 100, MIDNIGHT + 101))  # a repeat, and a new one
    assert "GB a day, with room for" in centre.interrupt()
    final = site.spectrum()
    assert [sensor[1:3] for sensor in final.sensors] == [(101, 0), (99, 1)]
    assert_close(final.psd, coopsense.fuse([*made, new], HOPPING).psd)


@pytest.mark.parametrize("plan", [HOPPING.with_dither(), coopsense.DutyCycle(0.5)], ids=str)
def test_thinning_keeps_each_sensor_s_total_and_the_error_bars(tmp_path, plan):
    samples = [coloured(seed, 640_000) for seed in range(2)]
    settings = {"bins": 16, "sample_rate": 1e3, "start": MIDNIGHT, "seconds": 2}
    made = coopsense.measure(samples, plan, **settings)
    made.sort(key=lambda report: report.interval.end)
    record(path := tmp_path / "r", [(each.interval.end, each) for each in [*made, made[-1]]])
    before = coopsense.fuse(made, plan, by_sensor=True)
    sizes = thin(path, 20, pytest.fail)
    thinned = [report for _, report in coopsense.read_reports(path, pytest.fail)]
    after = coopsense.fuse(thinned, plan, by_sensor=True)
    assert len(thinned) in (64, 66) and sizes[1] == path.stat().st_size < sizes[0] / 5
    assert after.interval == before.interval
    assert [each[:7] for each in after.sensors] == [each[:7] for each in before.sensors]
    for index in range(2):
        assert after.by_sensor[index].psd == pytest.approx(before.by_sensor[index].psd, rel=1e-4)
    assert (after.stderr / before.stderr).mean() == pytest.approx(1, abs=0.25)
    ledger, later = since_checkpoint(path, pytest.fail)
    assert not list(later) and not ledger.add(made[-1], 0)


def test_thinning_leaves_the_day_in_hand_and_a_file_in_use(site):
    made = [timed(0, n, MIDNIGHT - 120 + n) for n in range(240)]
    record(f"{site.folder}/days/", [(each.interval.middle, each) for each in made])
    (site.folder / "days" / "2027-01-14.reports").touch()
    assert "2027-01-15" in site.start("coopsense", "thin", "days", "--interval", "1min").ends()
    counts = [each.span for _, each in coopsense.read_reports(site.folder / "days")]
    assert counts == [60, 60] + [1] * 120
    path = site.folder / "days" / "2027-01-16.reports"
    with closing(ReportRecorder(path)), pytest.raises(coopsense.InputError, match="another prog"):
        thin(path, 60, pytest.fail)


def test_a_record_is_synced_without_a_further_write(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(append_file, "SECONDS_BETWEEN_SYNCS", 0.01)
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file).st_size))
    with closing(ReportRecorder(tmp_path / "r", QUIET)) as recorder:
        for sequence in range(2):
            recorder.append(wire.encode_report(white(0, sequence)))
            wait_until(lambda: (tmp_path / "r").stat().st_size in synced)


@pytest.mark.parametrize("live", [False, True])
def test_a_retune_keeps_the_spectrum_of_each_tuning(site, live):
    stays = [(1e8, 1.0, 100), (2e8, 2.0, 3), (1e8, 3.0, 2)]
    made = [white(0, 0, power, HOPPING, freq=f) for f, power, count in stays for _ in range(count)]
    made = [replace(report, sequence=number) for number, report in enumerate(made)]
    if live:  # with --detect the live average is recent, and -o is not
        centre = site.fuse("--detect", plan="hopping")
        site.deliver(*made)
        centre.interrupt()
    else:
        record(site.folder / "r", [(MIDNIGHT, report) for report in made])
        site.command("fuse", "--replay", "r", "-o", "out.csv", plan="hopping").ends()
    for name, stay in zip(["out-100MHz.csv", "out-200MHz.csv", "out.csv"], stays, strict=True):
        found = coopsense.load_spectrum(site.folder / name)
        assert (found.center_freq, found.power, found.sensors[0].reports) == pytest.approx(stay)
