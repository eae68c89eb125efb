# SPDX-License-Identifier: GPL-3.0-or-later
"""Times, through real processes and flowgraphs."""

import json
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.network.journal import Journal
from gnuradio.coopsense.network.outbox import Outbox
from gnuradio.coopsense.network.wire import decode_report
from reference import noise
from reports import HOPPING, white

IN_2020 = 1_597_301_540.25


def test_a_recordings_date_reaches_the_files_of_estimate_and_of_fuse(site, cli):
    noise(0, 100_000).astype(np.complex64).tofile(site.folder / "x.sigmf-data")
    meta = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 1e5},
        "captures": [{"core:sample_start": 0, "core:datetime": "2020-08-13T06:52:20.25Z"}],
    }
    (site.folder / "x.sigmf-meta").write_text(json.dumps(meta))
    centre = site.fuse("--rtl-power", "rows.csv", "--interval", 1, plan="hopping")
    site.sensor(0, "x.sigmf-meta", plan="hopping").ends()
    centre.interrupt()
    cli("estimate", site.folder / "x.sigmf-meta", "--offset", "500ms", "-o", site.folder / "e.csv")
    for name, start in ("out.csv", IN_2020), ("e.csv", IN_2020 + 0.5):
        interval = coopsense.load_spectrum(site.folder / name).interval
        assert interval == pytest.approx((start, IN_2020 + 1, "recording"), abs=0.001, rel=0)
    assert [when for when, _ in rows_of(site.folder / "rows.csv")] == [
        IN_2020 - 0.25,
        IN_2020 + 0.75,
    ]


def rows_of(path):
    """The time of each row, and its first level."""
    rows = [line.split(", ") for line in path.read_text().splitlines()]
    dates = (time.strptime(f"{row[0]} {row[1][:8]}", "%Y-%m-%d %H:%M:%S") for row in rows)
    return [(time.mktime(date), float(row[8])) for date, row in zip(dates, rows, strict=True)]


def test_a_backlog_shows_at_its_own_time_live_and_replayed(site):
    flags = "--interval", 1, "--averaging", 1
    centre = site.fuse("--rtl-power", "live.csv", "--record", "r", *flags, plan="hopping")
    centre.says("Listening")
    first = int(now := time.time()) - 12

    def report(second):
        interval = Interval(first + second, first + second + 1, "host")
        power, age = 100 if second in (1, 2) else 1, now - interval.end
        return white(0, second, power, HOPPING, blocks=1000, interval=interval, age=age)

    site.deliver(*map(report, range(12)))
    centre.interrupt()
    site.command("fuse", "--replay", "r", "--rtl-power", "again.csv", *flags, plan="hopping").ends()
    for name in "live.csv", "again.csv":
        rows = rows_of(site.folder / name)
        assert [when - first for when, _ in rows] == list(range(12))
        assert [round(level - rows[0][1]) for _, level in rows] == [0, 20, 20] + [0] * 9


def test_what_a_journal_held_keeps_its_age(tmp_path, monkeypatch):
    before = Outbox()
    journal = Journal(tmp_path / "j", HOPPING.fingerprint, before)
    before.put(white(0, plan=HOPPING, sender="east", age=2.0))
    journal.rewrite()
    journal.close()
    later = time.time() + 15
    monkeypatch.setattr(time, "time", lambda: later)
    Journal(tmp_path / "j", HOPPING.fingerprint, after := Outbox()).close()
    assert 17 <= decode_report(after.frames()[0]).age < 27


@pytest.mark.parametrize(("seconds", "clock"), [(1_700_000_000, "radio"), (12, "host")])
def test_a_sensor_dates_its_reports_by_time_tags_that_hold_a_date(seconds, clock):
    def tag(offset, later):
        value = pmt.make_tuple(pmt.from_uint64(seconds + later), pmt.from_double(0.5))
        return gr.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_NIL))

    source = blocks.vector_source_c(noise(0, 3000), tags=[tag(0, 0), tag(2000, 60)])
    sensor = coopsense.sensor(coopsense.DutyCycle(1), bins=16, sample_rate=1e4)
    sink, flowgraph, began = blocks.message_debug(), gr.top_block(), time.time()
    flowgraph.connect(source, sensor)
    flowgraph.msg_connect(sensor, "reports", sink, "store")
    flowgraph.run()
    found = [coopsense.report_from_pdu(sink.get_message(n)).interval for n in range(3)]
    assert [(round(each.duration, 3), each.clock) for each in found] == [(0.1, clock)] * 3
    if clock == "radio":
        assert [each.start - seconds for each in found] == pytest.approx([0.5, 0.6, 60.5], abs=1e-5)
    else:
        assert began - 1 < found[0].start < found[2].end < time.time() + 1
