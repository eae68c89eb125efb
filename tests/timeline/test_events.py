# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from bursts import FULL, USUAL, add_qpsk, carrier, column, noise, run, table, through_a_receiver
from gnuradio import coopsense
from gnuradio.coopsense.timeline.events import EventFinder, in_order
from PIL import Image

BOTH = pytest.mark.parametrize("plan", [USUAL, FULL], ids=["cosets", "full"])
NAME = "x_100M_1000k.cf32"


def events(samples, plan, **options):
    return coopsense.find_events(coopsense.spectrogram(samples, plan), **options)


def boxes(found):
    return np.array([(each.start, each.end, each.low, each.high) for each in found])


def assert_boxes(found, expected, samples=2100):
    assert len(found) == len(expected), found
    assert (abs(boxes(found) - expected) <= [samples, samples, 0.02, 0.02]).all(), found


@pytest.mark.parametrize(("plan", "level_db"), [(FULL, 0), (USUAL, 6)], ids=["full", "cosets"])
def test_weak_bursts_are_found_once(plan, level_db):
    samples, starts = noise(1_200_000, 1), np.arange(30) * 39_100 + 9000
    centres = np.random.default_rng(2).uniform(-0.45, 0.45, 30)
    for start, centre in zip(starts, centres, strict=True):
        add_qpsk(samples, start, 4000, centre, level_db)
    found = events(samples, plan)
    which = [abs(starts - event.start).argmin() for event in found]
    assert len(set(which)) == len(found) >= 27
    truth = np.column_stack([starts, starts + 4000, centres - 0.025, centres + 0.025])
    assert (abs(boxes(found) - truth[which]) < [4000, 4000, 0.04, 0.04]).all()


@BOTH
def test_a_burst_beside_steady_signals_is_the_only_event(plan):
    samples = add_qpsk(add_qpsk(noise(400_000), 0, 400_000, -0.3, 12), 200_500, 3000, 0.2, 18)
    drift = np.cumsum(np.sin(np.arange(400_000) / 300)) * 0.015
    found = events(
        through_a_receiver(samples + np.exp(2j * np.pi * drift) * carrier(0.35, 400_000)), plan
    )
    assert_boxes(found, [(200_500, 203_500, 0.175, 0.225)])


@BOTH
def test_level_and_power_are_the_transmissions(plan):
    [event] = events(add_qpsk(noise(300_000), 50_000, 30_000, 0.1, 20), plan)
    assert event.power == pytest.approx(100 / 20, rel=0.1) and abs(event.level_db - 20) < 1.5
    assert abs(event.start - 50_000) < 400 and abs(event.end - 80_000) < 400


@BOTH
def test_transmissions_that_overlap_or_follow_each_other_stay_apart(plan):
    samples = noise(400_000)
    planned = [(20_000, 60_000, -0.2), (40_000, 90_000, -0.12), (90_000, 20_000, -0.2)]
    planned += [(200_000, 20_000, -0.3), (200_000, 20_000, 0.3)]
    for start, size, centre in planned:
        add_qpsk(samples, start, size, centre, 14)
    found = sorted(events(samples, plan), key=lambda each: (round(each.start, -4), each.low))
    assert_boxes(found, [(a, a + size, f - 0.025, f + 0.025) for a, size, f in planned])


@BOTH
def test_a_wide_burst_does_not_swallow_the_carrier_that_it_crosses(plan):
    samples = add_qpsk(add_qpsk(noise(400_000), 50_000, 200_000, 0.1, 15), 150_000, 6000, 0, 15, 2)
    assert_boxes(
        events(samples, plan), [(50_000, 250_000, 0.075, 0.125), (150_000, 156_000, -0.24, 0.24)]
    )


@BOTH
@pytest.mark.parametrize("kind", ["fsk", "chirp", "pulse"])
def test_a_transmission_of_many_parts_is_one_event(plan, kind):
    size = 120 if kind == "pulse" else 40_000
    tones = np.repeat(np.random.default_rng(0).choice([-0.1, 0.25], 400), 100)
    frequency = tones if kind == "fsk" else np.linspace(0.1, 0.2, size)
    samples = noise(200_000)
    samples[60_000 : 60_000 + size] += (30 if kind == "pulse" else 3) * np.exp(
        2j * np.pi * np.cumsum(frequency)
    )
    [event] = events(through_a_receiver(samples), plan)
    assert abs(event.start - 60_000) < 2100 and abs(event.end - 60_000 - size) < 2100
    assert event.low < frequency.min() + 0.02 and event.high > frequency.max() - 0.02


@pytest.mark.parametrize("rows", [7, 60, 1000])
def test_pieces_of_any_length_give_the_same_events(rows):
    """One is on from the start, and one outlasts all that the background remembers."""
    samples = add_qpsk(add_qpsk(noise(1_500_000), 0, 400_000, -0.2, 15), 500_000, 800_000, 0.2, 15)
    whole, finder = (
        coopsense.spectrogram(add_qpsk(samples, 1_400_000, 100_000, 0, 15), FULL),
        EventFinder(),
    )
    found = [
        e for first in range(0, len(whole), rows) for e in finder.add(whole[first : first + rows])
    ]
    found = in_order(found + finder.finish())
    expected = [(0, 400_000, -0.225, -0.175), (500_000, 1_300_000, 0.175, 0.225)]
    assert_boxes(found, [*expected, (1_400_000, 1_500_000, -0.025, 0.025)])
    assert [event.ongoing for event in found] == [False, False, True]


def test_each_event_says_who_heard_it_and_whether_it_is_new():
    records = [noise(200_000, 0), 30 * noise(200_000, 1), noise(150_000, 2)]
    for index, start, centre in ((0, 30_000, 0.2), (2, 30_000, 0.2), (2, 90_000, -0.3)):
        add_qpsk(records[index], start, 10_000, centre, 12 + 3 * index)
    first, second = events(records, USUAL, known=[(0.17, 0.23)])
    assert first.heard_by == pytest.approx({0: 12, 2: 18}, abs=1.5) and not first.new
    assert list(second.heard_by) == [2] and second.new


def test_sensors_find_together_what_none_finds_alone():
    records = [add_qpsk(noise(200_000, seed), 100_000, 8000, 0.2, 0) for seed in range(8)]
    [event] = events(records, USUAL)
    assert event.low < 0.2 < event.high and not event.heard_by


@pytest.mark.parametrize(
    ("name", "ends"),
    [
        ("field/rtlsdr_868.950M_1M6_samples2.cu8", [382_800, 393_700, 729_100, 752_400]),
        ("recordings/homematic.complex32s", [17_600, 38_000, 70_300, 99_500]),
        ("recordings/g001_868.3M_250k.cu8", [75_000, 376_500]),
        ("recordings/fm_2Msps.sigmf-meta", []),
    ],
)
def test_real_packets(shared, name, ends):
    """The ends are model-labelled, from each file's envelope."""
    run("estimate", shared / name, "--rate", "1M", "--events", "events.csv")
    rows = table("events.csv")
    found = 1e6 * np.column_stack([column(rows, "start_s"), column(rows, "end_s")]).ravel()
    assert found == pytest.approx(ends, abs=2500)


def test_a_packet_reaches_the_band_list_the_annotations_and_the_waterfall(tmp_path):
    through_a_receiver(add_qpsk(noise(900_000), 700_000, 2400, 0.1, 14)).tofile("x.sigmf-data")
    captures = [
        {"core:sample_start": 5000, "core:frequency": 1e8, "core:datetime": "2020-01-01T00:00:00Z"},
        {
            "core:sample_start": 505_000,
            "core:frequency": 1e8,
            "core:datetime": "2020-01-01T00:01:00Z",
        },
    ]
    overall = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:offset": 5000}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps({"global": overall, "captures": captures}))
    outputs = "--events", "e.csv", "--bands", "b.csv", "--annotations", "a.sigmf-meta"
    outputs += "--waterfall", "w.png", "--channels", "100M:100.3M:150k"
    run("estimate", "x.sigmf-meta", "--offset", 0.1, *outputs)

    [event] = table("e.csv")
    assert float(event["start_s"]) == pytest.approx(60.2, abs=0.0025)
    assert event["start_utc"][:21] in ("2020-01-01T00:01:00.2", "2020-01-01T00:01:00.1")
    saved = coopsense.load_bands("b.csv")
    [band] = saved.occupied
    assert band.low < 100.1e6 < band.high and 0.002 < band.busy < 0.008
    assert [each.low for each in saved.bands[1:]] == [each.high for each in saved.bands[:-1]]
    assert [channel.state for channel in saved.channels] == ["occupied", "free"]
    document = json.loads((tmp_path / "a.sigmf-meta").read_text())
    [marked] = [
        each for each in document["annotations"] if each["core:label"] in ("event", "occupied")
    ]
    assert marked["core:sample_start"] == pytest.approx(705_000, abs=2100)
    assert marked["core:sample_count"] < 6200 and document["global"]["core:offset"] == 5000
    assert (
        (abs(np.asarray(Image.open("w.png"))[60:, :, :3] - [255, 140, 26]) < 60).all(axis=2).any()
    )

    add_qpsk(add_qpsk(noise(200_000), 50_000, 9000, 0.1, 14), 99_000, 9000, -0.2, 14).tofile(NAME)
    run("estimate", NAME, "--known", "b.csv", "--events", "e.csv")
    assert [row["new"] for row in table("e.csv")] == ["false", "true"]


@pytest.mark.parametrize(
    ("level_db", "options"), [(0, ()), (25, ()), (7, ("--compression", "31%"))]
)
def test_busy_shares(level_db, options):
    shares, samples, rng = [0.5, 0.1, 0, 1, 0.8], noise(1_000_000), np.random.default_rng(3)
    for number, share in enumerate(shares):
        signal = add_qpsk(
            np.zeros(1_000_000, complex), 0, 1_000_000, 0.1 * number - 0.15, level_db, 16
        )
        samples += signal * np.repeat(rng.permutation(20) < 20 * share, 50_000)
    through_a_receiver(samples).tofile(NAME)
    run(
        "estimate",
        NAME,
        "--channels",
        "99.8M:100.3M:100k,101M:102M",
        "--occupancy",
        "o.csv",
        *options,
    )
    *rows, outside = table("o.csv")
    assert column(rows, "busy") == pytest.approx(shares, abs=0.03)
    assert (column(rows, "busy_least") <= shares).all() and (
        column(rows, "busy_most") >= shares
    ).all()
    assert (outside["busy"], outside["observed_s"]) == ("", "0")


def test_time_that_a_strong_signal_hides_is_unknown_and_not_free():
    add_qpsk(noise(400_000), 100_000, 100_000, 0.2, 45).tofile(NAME)
    run(
        "estimate",
        NAME,
        "--compression",
        "31%",
        "--channels",
        "99.7M:99.8M",
        "--occupancy",
        "o.csv",
    )
    [row] = table("o.csv")
    assert float(row["busy"]) == 0 and float(row["busy_most"]) > 0.25
    assert column([row], "unknown_s") == pytest.approx(0.1, abs=0.005)


def test_outputs_that_cannot_be_made_are_refused_first():
    noise(10_000).tofile(NAME)
    assert "will not write over" in run("estimate", NAME, "--events", NAME, status=2)
    assert "same file" in run("estimate", NAME, "--events", "a.csv", "-o", "a.csv", status=2)
    assert "must end in" in run("estimate", NAME, "--waterfall", "a.csv", status=2)
    assert "do not go with" in run("estimate", NAME, "--events", "a.csv", "--panorama", status=2)
