# SPDX-License-Identifier: GPL-3.0-or-later
"""Pause, markers, holds, colours, export and the choice of a sensor, by mouse and menu."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.coopsense import DutyCycle, load_spectrum
from gnuradio.coopsense.core.fault import Fault
from gnuradio.coopsense.core.spectrum import Part
from gnuradio.coopsense.views.live import style
from gnuradio.coopsense.views.readout import cursor_text
from gui.samples import PLAN, flat, status
from gui.widgets import Qt, colour_at, count_of, drag, drawn, pixel_of, press, ranges
from PyQt5 import QtCore, QtTest


def readings(view):
    return view.readout.text().split("      ")


def test_a_pause_holds_the_picture_while_the_holds_go_on(show):
    view, feed = show(flat(-70), max_hold=True)
    press(view, "Pause")
    feed.after(10, flat(-50), flat(-90))
    feed.change(calibration_db=5)
    assert drawn(view).badge.text() == "PAUSED"
    assert view.plots.traces.pool.estimate.getData()[1] == pytest.approx(-65)
    press(view, "Pause")
    assert view.badge.text() == "LIVE"
    assert view.plots.traces.max_hold.getData()[1] == pytest.approx(-45)


def test_peak_search_goes_down_the_peaks_and_skips_limits_and_shoulders(show):
    spectrum = flat(peaks={0: -70, 20: -60, 60: -50, 61: -54, 62: -52})
    spectrum.stderr[80] = 1.0  # an upper limit far above every peak
    view, _ = show(spectrum)
    press(view, "Peak")
    assert readings(view) == ["Marker 100.10 MHz: -50.0 dBFS/Hz (-50.5 to -49.6)"]
    press(view, "Delta from here")
    deltas = []
    for _ in range(3):
        press(view, "Next peak")
        deltas.append(readings(view)[1])
    assert deltas == [
        "Delta -400 kHz: -10.0 dB",
        "Delta -600 kHz: -20.0 dB",
        "Delta +0 Hz: +0.0 dB",
    ]
    drag(view, *[pixel_of(view, 100.3, -80)] * 2)
    assert readings(view) == [
        "Marker 100.30 MHz: below 2.9 dBFS/Hz",
        "Delta +200 kHz: at most +52.9 dB",
    ]
    press(view, "Remove all")
    assert not view.readout.isVisible() and not view.plots.marks.points.isVisible()


def test_a_marker_follows_the_level_and_goes_with_a_retune(show):
    view, feed = show(flat(peaks={60: -50}))
    press(view, "Peak")
    feed.after(0, flat(peaks={60: -55}))
    assert np.ravel(drawn(view).plots.marks.points.getData()) == pytest.approx([100.1, -55])
    feed.after(0, flat(centre=200e6))
    assert not drawn(view).readout.isVisible()


@pytest.mark.parametrize("how", [{"keys": Qt.ShiftModifier}, {"button": Qt.RightButton}])
def test_a_dragged_band_gives_its_power(show, how):
    view, _ = show(flat(peaks={60: -50}), calibration_db=3)
    before = ranges(view)
    drag(view, pixel_of(view, 100.2, -70), pixel_of(view, 100.0, -70), **how)
    assert view.plots.marks.markers.band == pytest.approx((100e6, 100.2e6), abs=2e3)
    # One bin of 10 kHz at -50 dBFS/Hz, and a floor that adds 0.01 dB.
    assert readings(view)[0].endswith("kHz: -7.0 dBm (-7.4 to -6.6)") and ranges(view) == before
    drag(view, pixel_of(view, 100.15, -70), pixel_of(view, 100.35, -70))
    assert ": -34.0 dBm" in readings(view)[0]  # the floor over 200 kHz


def test_min_hold_keeps_the_lowest_since_it_was_turned_on(show):
    view, feed = show(flat(-120))
    view.controls.switches["min_hold"].trigger()
    feed.after(0, flat(-80, peaks={3: -95}), flat(-90), flat(-70))
    assert drawn(view).plots.traces.min_hold.getData()[1][2:5] == pytest.approx([-90, -95, -90])


def test_dragging_the_key_sets_the_colours_and_leaves_the_axis(show):
    view, feed = show(flat(), y_range=(-100, -40))
    feed.after(2, flat())
    assert colour_at(drawn(view), 100.05, 1, "waterfall_plot").green() < 80
    x = view.plots.mapFromScene(view.plots.key.sceneBoundingRect().center()).x()
    drag(view, *(QtCore.QPoint(x, pixel_of(view, 100, db).y()) for db in (-42, -90)))
    assert feed.settings.color_range == pytest.approx((-100, -90), abs=0.3)
    assert colour_at(view, 100.05, 1, "waterfall_plot").green() > 220
    assert ranges(view)[1] == [-100, -40]


def test_the_export_has_the_levels_in_decibels_and_still_loads(show, tmp_path):
    spectrum = flat(-70)
    spectrum.psd[0] = -1.0
    view, feed = show(spectrum, calibration_db=5)
    feed.put_reference(flat(-60, bins=400))
    drawn(view).export(tmp_path / "a.csv")
    lines = (tmp_path / "a.csv").read_text().splitlines()
    limit, level = list(csv.DictReader(line for line in lines if line[0] != "#"))[:2]
    assert (level["psd_dbm"], level["limit_dbm"]) == ("-65.0", "nan")
    assert (limit["psd_dbm"], limit["limit_dbm"]) == ("nan", "-75.0")
    assert float(level["reference_psd"]) == pytest.approx(1e-6)
    assert load_spectrum(tmp_path / "a.csv").psd.tolist() == spectrum.psd.tolist()


def click_sensor(view, place):
    QtTest.QTest.mouseClick(view.panel.sensors, Qt.LeftButton, pos=QtCore.QPoint(21 * place + 9, 9))
    return drawn(view)


def test_a_clicked_sensor_is_overlaid_or_says_why_not(show):
    hopping = flat(plan=PLAN.with_hop())
    view, feed = show(hopping.with_own_spectra({1: flat(peaks={9: -50})}), status())
    curve = click_sensor(view, 1).plots.traces.sensor.estimate
    assert curve.isVisible() and curve.getData()[1][9] == pytest.approx(-50)
    assert ranges(view)[1][1] > -50 and "sensor 1 -50.0" in cursor_text(view.frame, 99.59e6)
    for spectrum, reason in ((hopping, "turn on By Sensor"), (flat(), "let the plan hop")):
        feed.after(0, spectrum)
        assert reason in drawn(view).panel.chosen_text.text() and not curve.isVisible()
    assert not click_sensor(view, 1).panel.chosen_text.isVisible()


def test_the_panel_gives_names_faults_and_a_duty_cycle(show):
    good, loud, done = status().sensors
    fault = Fault(1, "too loud", "sensor 1 is too loud: lower its gain")
    sensors = (
        replace(good, tally=good.tally._replace(name="<b>roof")),
        replace(loud, tally=loud.tally._replace(fault=fault)),
        replace(done, tally=done.tally._replace(finished=True)),
    )
    plan = DutyCycle(0.07)
    view, _ = show(flat(plan=plan), replace(status(), plan=plan, sensors=sensors))
    lines = ["2 of 3 alive", "Finished: sensor 2", "Too loud: sensor 1", "0: <b>roof"]
    assert view.panel.sensor_text.text().splitlines() == lines
    assert count_of(style.BAD, view.panel.sensors) > 200 and fault.text in view.warnings.text()
    assert view.panel.facts.text().startswith("duty cycle of 7%")
    assert not view.panel.lag_text.isVisible()


def test_a_panorama_shows_its_one_bin_signal_and_what_was_not_measured(show):
    parts = Part(0, 100_000, 500e6, 1.0), Part(120_000, 170_000, 1400e6, 42.0)
    spectrum = flat(peaks={50_000: -50}, bins=170_000, rate=1700e6, centre=874e6, parts=parts)
    spectrum.psd[100_000:120_000] = spectrum.stderr[100_000:120_000] = np.nan
    view, feed = show(spectrum)
    feed.after(2, spectrum)
    press(view, "Peak")
    assert readings(view)[0].startswith("Marker 524.00 MHz: -50.0")
    x, y = view.plots.traces.pool.estimate.getData()
    assert len(x) < 2000 and np.isnan(y[(x > 1030) & (x < 1220)]).all()
    (gap,) = view.plots.traces.unmeasured.rectangles
    assert (gap.left(), gap.right()) == pytest.approx((1024, 1224), abs=3)
    assert colour_at(view, 1100, 1, "waterfall_plot").name() == style.PLOT
    assert colour_at(view, 900, 1, "waterfall_plot").name() != style.PLOT
    assert cursor_text(view.frame, 1100e6).endswith("not measured")
    assert cursor_text(view.frame, 1300e6).endswith("42.0 s old")
    assert "2 tunings, up to 42.0 s old\n20,000 bins not measured" in view.panel.facts.text()
    view.plots.marks.select(1000, 1100)
    assert readings(drawn(view))[1].endswith("with 76.005 MHz not measured")
