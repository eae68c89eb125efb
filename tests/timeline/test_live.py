# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import closing

import numpy as np
import pytest
from bursts import FULL, USUAL, add_qpsk, column, noise, run, table, through_a_receiver
from flowgraphs import run_to_the_end, source, stored, tag
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense.network.report_log import ReportRecorder
from gnuradio.coopsense.network.wire import encode_report
from gnuradio.coopsense.timeline.live import EventLog

RATE, DATE = 200_000, 1.7e9
BOTH = pytest.mark.parametrize("plan", [USUAL, FULL], ids=["cosets", "full"])


def air(seed=0, key=True):
    """Five seconds: a steady signal, a key for 10 ms at 1.53 s, and a call from 2.5 to 3.7 s."""
    samples = add_qpsk(
        add_qpsk(noise(5 * RATE, seed), 0, 5 * RATE, -0.3, 10), 500_000, 240_000, 0.1, 12
    )
    return through_a_receiver(add_qpsk(samples, 306_000, 2000, 0.3, 25) if key else samples)


def reports(records, plan):
    made = coopsense.measure(
        records, plan, sample_rate=RATE, center_freq=1e8, start=DATE, seconds=0.1
    )
    return sorted(made, key=lambda report: report.interval.end)


def record(path, made):
    with closing(ReportRecorder(path)) as recorder:
        for report in made:
            recorder.append(encode_report(report))


def check(starts, ends, peaks):
    assert starts == pytest.approx([1.5, 2.5], abs=0.11) and ends == pytest.approx(
        [1.6, 3.7], abs=0.11
    )
    assert peaks == pytest.approx([1e8 + 0.3 * RATE, 1e8 + 0.1 * RATE], abs=0.03 * RATE)


@BOTH
def test_the_detectors_events_port(plan):
    spectrum = coopsense.estimate(air(key=False), plan, sample_rate=RATE, center_freq=1e8)
    coopsense.save_bands(coopsense.detect(spectrum), "known.csv")
    top, kept = gr.top_block(), blocks.message_debug()
    sensor = coopsense.sensor(plan, sample_rate=RATE, center_freq=1e8)
    center, detector = (
        coopsense.fusion_center(plan),
        coopsense.occupancy_detector(known="known.csv"),
    )
    time = tag(0, "rx_time", (int(DATE), 0.0))
    top.connect(source(air(), [time]), sensor)
    top.msg_connect(sensor, "reports", center, "reports")
    top.msg_connect(center, "spectra", detector, "spectra")
    top.msg_connect(detector, "events", kept, "store")
    run_to_the_end(top)
    told = {event.number: event for event in map(coopsense.event_from_pdu, stored(kept))}
    key, call = sorted(told.values(), key=lambda event: event.start)
    check(*np.transpose([(e.start - DATE, e.end - DATE, e.peak_frequency) for e in (key, call)]))
    assert (key.new, call.new, call.ongoing) == (True, False, False)


def test_a_weak_event_just_after_a_strong_one_is_its_own():
    samples = add_qpsk(add_qpsk(noise(2 * RATE), 100_000, 40_000, 0.3, 35), 145_000, 5000, -0.1, 14)
    log = EventLog()
    strong, weak = log.add([coopsense.fuse([each], FULL) for each in reports(samples, FULL)])
    assert strong.end == pytest.approx(weak.start) and weak.high < 1e8 < strong.low


def test_a_long_event_is_told_before_it_ends_and_a_new_sensor_is_none():
    records, log, told = [air(0, key=False), 3 * air(1, key=False)], EventLog(known=[]), []
    made = reports(records, FULL)
    for moment, pair in enumerate(zip(made[::2], made[1::2], strict=True)):
        found = log.add([coopsense.fuse(pair if moment > 10 else pair[:1], FULL)])
        told += [(moment, event) for event in found]
    assert log.finish() == []
    (early, begun), (late, ended) = told
    assert early < 37 < late < 46 and begun.ongoing and not ended.ongoing
    assert begun.number == ended.number and begun.new


@BOTH
def test_history_of_a_record(plan):
    made = reports([air(0), air(1, key=False)], plan)
    record("day.reports", made)
    channels = "--channels", "99.93M:99.95M,100.01M:100.03M,100.03M:100.05M"
    run(
        "history",
        "day.reports",
        "--events",
        "e.csv",
        "--occupancy",
        "o.csv",
        *channels,
        "--waterfall",
        "w.png",
    )
    events = table("e.csv")
    check(*(column(events, name) for name in ("start_s", "end_s", "peak_hz")))
    assert [[each[0] for each in row["heard_by"].split()] for row in events] == [["0"], ["0", "1"]]
    assert column(table("o.csv"), "busy") == pytest.approx([1, 0.24, 0], abs=0.03)

    run("history", "day.reports", "--from", DATE + 1, "--to", DATE + 2, "-o", "s.csv")
    expected = coopsense.fuse(made, plan, start=DATE + 1, end=DATE + 2)
    np.testing.assert_allclose(
        coopsense.load_spectrum("s.csv").psd, expected.psd, rtol=1e-3, atol=1e-13
    )


def test_fuse_adds_each_event_to_its_file():
    record("day.reports", reports(air(), USUAL))
    coopsense.save_plan(USUAL, "plan.yaml")
    for _ in range(2):
        run("fuse", "--plan", "plan.yaml", "--replay", "day.reports", "--events", "e.csv")
    events = table("e.csv")
    assert events[:2] == events[2:] and events[0]["start_utc"].startswith("2023-11-14T22:13:21.5")
    check(*(column(events[:2], name) for name in ("start_s", "end_s", "peak_hz")))


def test_fuse_calls_no_band_free_that_it_lists_an_event_in():
    samples = noise(4 * RATE)
    samples[RATE : RATE + RATE // 50] += (
        np.exp(0.4j * np.pi * np.arange(RATE // 50)) * samples.std() / 2
    )
    record("day.reports", reports(samples, USUAL))
    coopsense.save_plan(USUAL, "plan.yaml")
    run(
        "fuse",
        "--plan",
        "plan.yaml",
        "--replay",
        "day.reports",
        "--events",
        "e.csv",
        "--bands",
        "b.csv",
    )
    (peak,) = column(table("e.csv"), "peak_hz")
    (band,) = coopsense.load_bands("b.csv").occupied
    assert band.low < peak < band.high and band.busy < 0.1


def test_a_record_of_an_unusual_plan_asks_for_it():
    plan = coopsense.Plan(13, [[0, 2, 3, 7]])
    record("day.reports", reports(noise(RATE), plan))
    assert "give --plan" in run("history", "day.reports", status=2)
    coopsense.save_plan(plan, "plan.yaml")
    assert "Events: 0" in run("history", "day.reports", "--plan", "plan.yaml")
