# SPDX-License-Identifier: GPL-3.0-or-later
"""What the live view decides to show, without Qt."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.coopsense import InputError, detect
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.views.feed import Feed, State
from gnuradio.coopsense.views.levels import pooled, steady_range
from gnuradio.coopsense.views.readout import cursor_text
from gnuradio.coopsense.views.sensors import Health, lag_summary, sensor_summary
from gnuradio.coopsense.views.settings import Settings
from gnuradio.coopsense.views.summary import band_lines, has_centre_spike
from gui.samples import Timed, flat, status
from hypothesis import given
from hypothesis import strategies as st

SHORT = {"waiting_for": (2,), "missing_lags": (5, 6)}


def verdict(frame):
    return frame.state, frame.headline


def test_it_says_what_it_is_waiting_for():
    feed = Timed()
    assert verdict(feed.after(0)) == (State.WAITING, "waiting for a spectrum")
    assert verdict(feed.after(1, status(2, **SHORT))) == (State.WAITING, "waiting for group 2")
    feed.end("the input ended")
    assert verdict(feed.after(60)) == (State.ENDED, "the input ended while waiting for group 2")


def test_silence_makes_a_spectrum_stale_and_news_revives_it():
    feed = Timed(stale_after=3)
    feed.after(0, flat())
    assert verdict(feed.after(2.9)) == (State.LIVE, "100 MHz at 1 MS/s")
    assert verdict(feed.after(2.1)) == (State.STALE, "nothing new for 5 s")
    assert feed.after(0, flat()).state is State.LIVE


@pytest.mark.parametrize(
    ("news", "reason"),
    [
        ([flat(stale_groups=(1,))], "nothing new from group 1"),
        ([flat(), status(stale_groups=(0, 2))], "nothing new from groups 0, 2"),
        ([flat(), status(**SHORT)], "waiting for group 2"),
        ([flat(), status(centre=200e6)], "the sensors have moved to 200 MHz at 1 MS/s"),
        ([status(age=8), flat()], "nothing new for 8 s"),
    ],
)
def test_a_spectrum_that_has_just_come_can_be_stale(news, reason):
    assert verdict(Timed().after(0, *news)) == (State.STALE, reason)


def heard_at(date, peak):
    return flat(peaks={peak: -50}, interval=Interval(date - 1, date, "host"))


def ages_of(frame, column):
    rows = np.flatnonzero(frame.waterfall[:, column] > -60)
    return pytest.approx((rows[0] / 10, rows[-1] / 10), abs=0.25)


def test_a_backlog_is_in_the_waterfall_at_its_own_time():
    date = 1.6e9  # the spectrum is current, so its date does not matter
    live, late = heard_at(date, 10), heard_at(date - 9, 20)
    average = replace(heard_at(date, 30), slices=(late, live))
    frame = Timed().after(0, average)
    assert (ages_of(frame, 10), ages_of(frame, 20)) == ((0, 1), (9, 10))
    assert np.nanmax(frame.waterfall[:, 30]) < -60

    late = heard_at(time.time() - 17, 20)
    frame = Timed().after(0, replace(late, slices=(late,), stale_groups=(0,)))
    assert frame.state is State.STALE and np.isnan(frame.waterfall[:165]).all()
    assert np.nanmax(frame.waterfall[:, 20]) == pytest.approx(-50)


def test_a_spectrum_outranks_an_earlier_status():
    assert Timed().after(0, status(**SHORT), flat()).state is State.LIVE


def test_an_old_status_does_not_keep_sensors_alive():
    feed = Timed()
    assert feed.after(0, status()).status
    assert feed.after(5, flat()).status is None


def test_the_last_spectrum_is_final_rather_than_live_or_stale():
    feed = Timed()
    feed.after(0, flat())
    feed.end("the input ended")
    assert feed.after(0).state is feed.after(1000).state is State.ENDED
    assert np.isfinite(feed.frame().waterfall[0]).all()
    assert feed.after(0, flat(stale_groups=(0,))).state is State.STALE


def test_the_flowgraph_can_stop_while_a_frame_is_being_made():
    """As when a signal handler, which runs on Qt's thread, stops it and waits."""

    def interrupted():
        stopping = threading.Thread(target=feed.end, args=["the flowgraph stopped"])
        stopping.start()
        stopping.join(30)
        assert not stopping.is_alive()
        return 0.0

    feed = Feed(Settings(), interrupted)
    assert feed.frame().state is State.WAITING


def test_max_hold_has_the_spectra_that_no_frame_showed():
    frame = Timed(max_hold=True).after(0, flat(peaks={3: -50}), flat(peaks={7: -60}), flat(-95))
    assert frame.max_hold[[3, 7, 8]] == pytest.approx([-50, -60, -90])
    assert frame.waterfall[0, [3, 7, 8]] == pytest.approx([-50, -60, -90])


def test_noise_in_an_early_estimate_is_not_held():
    frame = Timed(max_hold=True).after(0, flat(-60, stderr=np.full(100, 1e-6)), flat(-90))
    assert frame.max_hold == pytest.approx(-90)


@pytest.mark.parametrize("change", [{"centre": 101e6}, {"rate": 2e6}, {"bins": 37}])
def test_the_history_starts_afresh_on_a_new_axis(change):
    feed = Timed(max_hold=True)
    feed.after(0, flat(-50))
    frame = feed.after(1, flat(-90, **change))
    assert frame.max_hold == pytest.approx(-90)
    assert np.nanmax(frame.waterfall) == pytest.approx(-90)
    assert np.isnan(frame.waterfall[1:]).all()


def test_the_waterfall_is_in_seconds_and_blank_through_a_silence():
    feed = Timed(history=20)  # ten rows a second
    for seconds, db in ((0, -10), (1, -20), (5, -30), (2, -40)):
        frame = feed.after(seconds, flat(db))
    expected = [-40] * 20 + [-30] + [np.nan] * 49 + [-20] * 10 + [-10] + [np.nan] * 119
    np.testing.assert_allclose(frame.waterfall[:, 0], expected, atol=1e-4)
    assert np.isnan(feed.after(4, flat(stale_groups=(0,))).waterfall[:40]).all()
    assert np.isnan(feed.after(1e6).waterfall).all()


def test_overlays_of_another_tuning_are_not_shown():
    feed, old = Timed(), flat(peaks={9: -50})
    feed.put_reference(old)
    frame = feed.after(0, old, detect(old))
    assert frame.reference is old and len(frame.occupancy.occupied) == 1 and not frame.warnings
    frame = feed.after(0, flat(centre=101e6))
    assert frame.reference is None and frame.occupancy is None
    assert frame.warnings == ("the reference is not shown: it is of 100 MHz at 1 MS/s",)


def test_bands_go_when_the_detector_falls_silent():
    feed = Timed()
    assert feed.after(0, flat(), detect(flat())).occupancy
    assert feed.after(4, flat()).occupancy is None


@pytest.mark.parametrize(
    "fields",
    [{"sample_rate": 0.0}, {"center_freq": np.nan}, {"frequencies": np.arange(100.0)[::-1]}],
)
def test_a_spectrum_without_an_axis_is_refused(fields):
    with pytest.raises(InputError, match="ascending frequencies"):
        Timed().put_spectrum(flat(**fields))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("crop", 10),
        ("crop", -0.1),
        ("y_range", (0, -10)),
        ("y_range", -10),
        ("y_range", (np.nan, 0)),
        ("calibration_db", "3"),
        ("calibration_db", 1e300),
        ("history", 0),
        ("frame_rate", 0),
        ("stale_after", 0),
    ],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(InputError, match=name):
        Settings(**{name: value})


def test_the_cursor_reads_the_nearest_bin():
    feed, spectrum = Timed(max_hold=True, calibration_db=-10), flat(peaks={60: -50})
    feed.put_reference(flat(-70, bins=400))
    frame = feed.after(0, flat(-40), spectrum, detect(spectrum))
    assert cursor_text(frame, 100.104e6).split("    ") == [
        "100.10 MHz",
        "-60.0 dBm/Hz (-60.5 to -59.6)",
        "reference -80.0",
        "max -50.0",
        "occupied",
    ]
    assert cursor_text(frame, 100.106e6).startswith("100.11 MHz    -100.0 dBm/Hz")
    assert cursor_text(frame, 1e12).startswith("100.49 MHz")
    assert band_lines(frame) == ["100.09 to 100.11", "Floor -100.0 dBm/Hz"]


def test_the_cursor_gives_a_limit_where_the_estimate_is_negative():
    spectrum = flat(rate=1.0, centre=0, psd=np.full(100, -1.0), stderr=np.full(100, 10 / 1.96))
    text = cursor_text(Timed().after(0, spectrum), -0.25)
    assert text == "-0.25 cycles per sample    below 10.0 dBFS per cycle/sample"


def test_the_panel_names_each_kind_of_trouble():
    summary = sensor_summary(status(4, [1], [3], lost=2, refused={"plan": 5}), None)
    assert list(summary.health) == [Health.GOOD, Health.BAD, Health.GOOD, Health.MISTUNED]
    assert summary.lines == [
        "2 of 4 alive",
        "Silent: sensor 1",
        "Tuned elsewhere: sensor 3",
        "2 reports lost",
        "5 refused (plan)",
    ]
    assert summary.describe(3).startswith(
        "Sensor 3, group 0: tuned elsewhere\n100 MHz at 1 MS/s\n-20.0 dBFS"
    )
    assert sensor_summary(status(2, **SHORT), None).lines == ["2 of 2 alive", "Awaited: group 2"]
    lags = lag_summary(status(2, **SHORT), None)
    assert lags.lines == ["98 of 100 covered", "Missing: 5, 6"]
    assert np.flatnonzero(lags.health == Health.BAD).tolist() == [5, 6]


def test_without_a_status_the_panel_claims_no_more_than_the_spectrum_tells():
    summary = sensor_summary(None, flat(stale_groups=(1,)))
    assert summary.lines == ["3 in this spectrum", "Silent: group 1"]
    assert set(summary.health) == {Health.UNKNOWN}
    assert lag_summary(None, flat()).lines == ["All covered in this spectrum"]


def test_only_a_narrow_peak_at_the_centre_is_taken_for_dc():
    assert has_centre_spike(flat(peaks={50: -70}))
    assert not has_centre_spike(flat(peaks={50: -70, 51: -60}))
    assert not has_centre_spike(flat(peaks=dict.fromkeys(range(40, 60), -70)))
    assert not has_centre_spike(flat(bins=2))


@given(st.lists(st.floats(-300, 300), min_size=1, max_size=200), st.integers(1, 50))
def test_pooling_and_scaling_lose_no_peak(values, columns):
    values = np.array(values)
    kept = pooled(values, columns)
    assert len(kept) == min(columns, len(values)) and kept.max() == values.max()
    low, high = steady_range(values, None)
    assert low < max(values.min(), values.max() - 120) and values.max() < high
    assert steady_range(values + 0.5, (low, high)) == (low, high)
