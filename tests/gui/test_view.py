# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view's widgets, drawn off screen."""

import threading

import numpy as np
import pytest
from flowgraphs import wait_until
from gnuradio.coopsense import InputError, detect, load_spectrum
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.detection.selection import Link
from gnuradio.coopsense.simulation.overlap import Score
from gnuradio.coopsense.timeline.events import Event
from gnuradio.coopsense.views.colours import STATE_COLOURS
from gnuradio.coopsense.views.live import style
from gui.samples import flat, status
from gui.widgets import Qt, axis_label, colour_at, count_of, drawn, mouse, pixel_of, press, ranges
from PyQt5 import QtCore, QtGui, QtTest, QtWidgets, sip


def test_it_waits_in_words_and_then_draws_in_stated_units(show):
    view, feed = show(status(2, waiting_for=(2,), missing_lags=(5,)))
    said, advice = view.plots.notice.text().split("\n\n")
    assert (view.badge.text(), said) == ("WAITING", "Waiting for group 2")
    assert advice.endswith("each of its 3 groups. Add sensors, or let the plan hop.")
    feed.after(0, flat(peaks={60: -50}))
    drawn(view)
    x, y = view.plots.traces.pool.estimate.getData()
    assert (x[y.argmax()], y.max(), y.min()) == pytest.approx((100.1, -50, -90))
    assert view.badge.text() == "LIVE" and not view.plots.notice.isVisible()
    assert axis_label(view, "bottom") == "Frequency (MHz)"
    assert axis_label(view, "left") == "Density (dBFS/Hz)"


def test_dbm_comes_only_with_the_users_offset(show):
    view, feed = show(flat(), max_hold=True)
    feed.put_reference(flat())
    for offset, unit in ((-12.5, "dBm/Hz"), (0, "dBm/Hz"), (None, "dBFS/Hz")):
        feed.change(calibration_db=offset)
        traces = drawn(view).plots.traces
        assert axis_label(view, "left") == f"Density ({unit})"
        for curve in (traces.pool.estimate, traces.max_hold, traces.reference):
            assert curve.getData()[1] == pytest.approx(-90 + (offset or 0))


def test_an_unknown_rate_is_not_called_hertz(show):
    view, _ = show(flat(rate=1.0, centre=0))
    assert axis_label(view, "bottom") == "Frequency (cycles per sample)"
    assert "Hz" not in axis_label(view, "left") + view.headline.text() + view.panel.facts.text()


def test_the_axis_follows_a_retune_with_every_digit(show):
    view, feed = show(flat())
    feed.after(0, flat(rate=1e4, centre=10489.55e6))
    assert ranges(drawn(view))[0] == pytest.approx([10489.54495, 10489.55495], abs=1e-8)
    axis = view.plots.spectrum_plot.getAxis("bottom")
    ((spacing, ticks),) = axis.tickValues(*ranges(view)[0], axis.width())
    assert {"10489.550", "10489.552"} <= set(axis.tickStrings(ticks, 1, spacing))


def test_a_stale_spectrum_loses_its_colour_with_no_message_to_prompt_it(show):
    view, feed = show(flat(peaks=dict.fromkeys(range(0, 4000, 5), -60), bins=4000))
    assert count_of(style.ESTIMATE, view.plots) > 1000
    feed.now += 10
    wait_until(lambda: QtTest.QTest.qWait(20) or view.badge.text() == "STALE")
    assert count_of(style.ESTIMATE, view.plots) == 0 and view.plots.notice.isVisible()


def test_the_interval_and_the_upper_limits_are_where_they_belong(show):
    spectrum = flat()
    spectrum.stderr[:] = 0.5e-9 / 1.96
    spectrum.psd[:10] = -1e-9
    view, _ = show(spectrum, y_range=(-100, -80))
    x, y = view.plots.traces.pool.limits.getData()
    assert x[:10] == pytest.approx(spectrum.frequencies[:10] / 1e6)
    assert y[:10] == pytest.approx(-93.0103) and np.isnan(y[11:]).all()
    assert y[10] == view.plots.traces.pool.estimate.getData()[1][10]  # where the two styles meet
    shaded = [
        colour_at(view, 100.05, db).name() != style.PLOT for db in (-87.6, -88.7, -92.6, -93.4)
    ]
    assert shaded == [False, True, True, False]  # from -93.0 to -88.2
    view.controls.switches["error_band"].trigger()
    assert colour_at(view, 100.05, -88.7).name() == style.PLOT


def test_the_view_has_the_channels_the_link_the_reasons_and_the_events(show):
    spectrum = flat(peaks={60: -50})
    view, feed = show(spectrum, detect(spectrum, crop=0.1, ignore="100.2M:100.25M"))
    feed.put_link(
        Link([(99.6e6, 99.8e6, "A", "free"), (100e6, 100.2e6, "B", "occupied")], 0, True, 3)
    )
    feed.put_link(Score(2, 0.12, 0.2, 0.01, 0.5))
    feed.put_event(Event(Interval(1, 1.5), 99.9e6, 99.95e6, 25, 99.9e6, 1))
    panel, image = drawn(view).panel, view.plots.viewport().grab().toImage()
    top = pixel_of(view, 100.01, view.plots.y_range[1])
    assert image.pixelColor(top.x(), top.y() + 5).name() == STATE_COLOURS["occupied"]
    assert [cell.text for cell in view.plots.strip.cells] == ["A in use", "B occupied"]
    assert "On A\n3 moves" in panel.link_text.text() and "in 0.12 s" in panel.link_text.text()
    assert "ignored" in panel.band_text.text() and "for 0.5 s" in panel.event_text.text()
    assert len(view.plots.traces.unknown.rectangles) == 3


def test_one_bin_in_65536_shows_in_the_trace_the_waterfall_and_the_bands(show):
    spectrum = flat(peaks={49152: -50}, bins=65536)
    view, feed = show(spectrum)
    feed.after(2, spectrum, detect(spectrum))
    traces = drawn(view).plots.traces
    x, y = traces.pool.estimate.getData()
    assert len(x) < 2000 and y.max() == pytest.approx(-50)
    assert x[y.argmax()] == pytest.approx(100.25, abs=0.002)
    (band,) = traces.bands.rectangles
    assert band.left() <= 100.2501 and band.right() >= 100.2499 and band.width() < 0.002
    row = view.plots.viewport().grab().toImage()
    at = pixel_of(view, 100.25, 1, "waterfall_plot")
    greens = [row.pixelColor(at.x() + step, at.y()).green() for step in range(-9, 10)]
    assert max(greens[7:12]) > 180 and max(greens[:5] + greens[-5:]) < 80
    assert colour_at(view, 100.2, 12, "waterfall_plot").name() == style.PLOT


def test_a_crop_hides_the_roll_off_and_rescales_without_it(show):
    view, _ = show(flat(peaks=dict.fromkeys([*range(9), *range(91, 100)], -140)))
    assert ranges(view)[1][0] < -140
    next(a for a in view.controls.crop.actions() if a.text().startswith("10%")).trigger()
    assert ranges(view)[0] == pytest.approx([99.595, 100.395]) and ranges(view)[1][0] > -100
    assert view.controls.crop.title() == "Crop 10% ▾"


def test_the_pointer_reads_and_zooms_and_the_zoom_outlasts_new_spectra(show):
    view, feed = show(flat(peaks={60: -50}))
    at, viewport = pixel_of(view, 100.1, -70), view.plots.viewport()
    mouse(view, QtCore.QEvent.MouseMove, at)
    assert view.footer.isVisible() and view.footer.text().startswith("100.10 MHz    -50.0 dBFS/Hz")
    whole, levels = ranges(view)
    turned = QtGui.QWheelEvent(
        at,
        viewport.mapToGlobal(at),
        QtCore.QPoint(),
        QtCore.QPoint(0, 480),
        Qt.NoButton,
        Qt.NoModifier,
        Qt.NoScrollPhase,
        False,
    )
    QtWidgets.QApplication.sendEvent(viewport, turned)
    feed.after(0, flat(peaks={60: -50}))
    (low, high), same_levels = ranges(drawn(view))
    assert low < 100.1 < high and high - low < 0.5 and same_levels == levels
    assert view.plots.waterfall_plot.vb.viewRange()[0] == pytest.approx([low, high])
    press(view, "Fit")
    assert ranges(drawn(view))[0] == pytest.approx(whole)


def test_the_buttons_and_the_settings_follow_each_other(show):
    view, feed = show(flat(-50))
    view.controls.switches["max_hold"].trigger()
    feed.after(0, flat(-70), flat(-90))
    assert drawn(view).plots.traces.max_hold.getData()[1] == pytest.approx(-70)
    press(view, "Clear")
    feed.after(0, flat(-90))
    assert drawn(view).plots.traces.max_hold.getData()[1] == pytest.approx(-90)
    feed.change(waterfall=False, panel=False)
    assert not drawn(view).panel.isVisible() and view.plots.waterfall_plot.scene() is None
    assert view.plots.spectrum_plot.getAxis("bottom").label.isVisible()
    view.controls.switches["waterfall"].trigger()
    assert feed.settings.waterfall and view.plots.waterfall_plot.scene()


def test_users_words_are_not_read_as_html(show):
    words = "<h1>A &amp; B</h1><img src='x'>"
    view, _ = show(flat(warnings=(words,), method=words), title=words)
    holders = [label for label in view.findChildren(QtWidgets.QLabel) if words in label.text()]
    assert set(holders) == {view.title, view.warnings, view.panel.facts}
    assert all(label.isVisible() and label.textFormat() == Qt.PlainText for label in holders)


def test_a_warning_stays_long_enough_to_read_and_then_goes(show, monkeypatch):
    monkeypatch.setattr("gnuradio.coopsense.views.live.view.SECONDS_A_WARNING_LINGERS", 1e6)
    view, feed = show(flat(warnings=tuple("abcde")))
    feed.after(0, flat())
    assert drawn(view).warnings.text() == "⚠ a\n⚠ b\n⚠ c (and 2 more)"
    monkeypatch.setattr("gnuradio.coopsense.views.live.view.SECONDS_A_WARNING_LINGERS", 0)
    assert not drawn(view).warnings.isVisible()


@pytest.mark.parametrize("sensors", [3, 1000, 20_000])
def test_one_silent_sensor_shows_among_any_number(show, sensors):
    view, feed = show(flat(), status(sensors))
    cells = view.panel.sensors
    assert count_of(style.BAD, cells) == 0 and cells.height() <= 126
    feed.after(0, status(sensors, silent=[sensors - 1]))
    assert count_of(style.BAD, drawn(view).panel.sensors) >= 4
    told = (cells.description_at(x, cells.height() - 2) for x in range(cells.width()))
    assert [text for text in told if text][-1].startswith(f"Sensor {sensors - 1},")


def test_a_small_window_keeps_the_spectrum_whatever_the_title(show):
    view, _ = show(flat(), status(), size=(100, 100), title="A long title " * 50)
    assert view.width() < 540 and view.height() < 300
    assert not view.panel.isVisible() and not view.plots.waterfall_shown
    view.resize(900, 600)
    assert drawn(view).panel.isVisible() and view.plots.waterfall_shown


def test_warnings_do_not_push_the_buttons_out_of_companion_s_window(show):
    view, _ = show(flat(warnings=("a long warning " * 12,)))
    window, contents = QtWidgets.QScrollArea(widgetResizable=True), QtWidgets.QWidget()
    QtWidgets.QVBoxLayout(contents).addWidget(view)
    window.setWidget(contents)
    window.resize(700, 450)
    window.show()
    drawn(view)
    scrolls, fitted = window.verticalScrollBar().maximum(), view.warnings.height()
    needed = view.warnings.heightForWidth(view.warnings.width())
    view.setParent(None)
    sip.delete(window)
    assert scrolls == 0 and fitted >= needed


def test_it_draws_whatever_the_numbers(show):
    view, feed = show(max_hold=True)
    for value in (0.0, -1.0, np.nan, np.inf, 1e300, 1e-300):
        for bins in (1, 2, 3000):
            odd = flat(bins=bins, psd=np.full(bins, value), stderr=np.zeros(bins))
            feed.put_reference(odd)
            with np.errstate(all="ignore"):
                feed.after(0, odd)
                assert np.isfinite(ranges(drawn(view))).all()
            assert view.frame.spectrum is odd


def test_other_threads_only_leave_news_and_the_view_skips_to_the_newest(show, monkeypatch):
    view, feed = show(flat())
    draws, draw = [], view.plots.draw

    def recorded(frame):
        draws.append((threading.current_thread(), frame.spectrum))
        draw(frame)

    monkeypatch.setattr(view.plots, "draw", recorded)
    flood = [flat(-db) for db in range(200)]
    sender = threading.Thread(target=lambda: (feed.after(0, *flood), feed.change(title="New")))
    sender.start()
    sender.join()
    assert not draws and view.title.text() == ""
    wait_until(lambda: QtTest.QTest.qWait(20) or draws)
    assert draws[0] == (threading.main_thread(), flood[-1]) and view.title.text() == "New"


def test_export_saves_what_was_on_show_when_it_was_asked_for(show, tmp_path):
    view, feed = show(flat(-70), calibration_db=5)
    press(view, "Export")
    feed.after(0, flat(-90))
    dialog = drawn(view).findChild(QtWidgets.QFileDialog)
    dialog.findChild(QtWidgets.QLineEdit).setText(str(tmp_path / "kept"))
    dialog.accept()
    assert load_spectrum(tmp_path / "kept.csv").psd == pytest.approx(1e-7)
    view.export(tmp_path / "view.PNG")
    assert QtGui.QImage(str(tmp_path / "view.PNG")).width() == 900
    with pytest.raises(InputError, match=r"\.csv or \.png"):
        view.export(tmp_path / "view.txt")


def test_a_failed_export_is_explained(show, tmp_path):
    view, _ = show()
    press(view, "Export")
    dialog = view.findChild(QtWidgets.QFileDialog)
    dialog.findChild(QtWidgets.QLineEdit).setText(str(tmp_path / "early.csv"))
    dialog.accept()
    assert view.findChild(QtWidgets.QMessageBox).text() == "there is no spectrum to export yet"
    assert not list(tmp_path.iterdir())
