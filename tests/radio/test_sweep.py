# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of the FM band on the real drivers, against the scene that the stand-in plays."""

import math
from contextlib import closing
from itertools import groupby

import numpy as np
import pytest
from flowgraphs import wait_until
from gnuradio import coopsense
from gnuradio.coopsense import InputError
from gnuradio.coopsense.cli.heat_map import HeatMap
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.core.sensor import Sensor
from gnuradio.coopsense.radio.settings import RadioSettings
from gnuradio.coopsense.radio.sweep_team import SweepTeam
from gnuradio.coopsense.radio.sweeper import SweepSettings
from radio.child import on_the_bus
from radio.stand_in import DONGLE, DONGLES, FM_BAND, HACKRF

EDGES = [(low, high) for low, high, _ in FM_BAND.bands]
SIGNALS = sorted(EDGES + [(tone, tone) for tone in FM_BAND.tones])


def sweep(site, *arguments, status=0, radios=(DONGLE,), band="88M:108M"):
    devices = [word for usb in radios for word in ("--device", usb.device)]
    said = site.start("coopsense", "sweep", band, *devices, "-o", "out.csv", *arguments).ends(
        status
    )
    return coopsense.load_spectrum(site.folder / "out.csv") if status < 2 else None, said


def whole_sweeps(path, tunings):
    """The rows of each time, once they have been checked as their readers need them."""
    rows = [line.split(", ") for line in path.read_text().splitlines()]
    sweeps = [list(group) for _, group in groupby(rows, lambda row: row[:2])]
    assert len({tuple(row[:2]) for row in rows}) == len(sweeps) > 0
    for each in sweeps:
        assert [row[2:5] for row in each] == [row[2:5] for row in rows[:tunings]]
        assert all(np.isfinite(np.array(row[6:], float)).all() for row in each)
    return sweeps


def over_noise_db(spectrum):
    return 10 * np.log10(np.maximum(spectrum.psd, 1e-30) / FM_BAND.noise_density)


def quiet_bins(spectrum):
    """Those beyond the window's leakage from any signal."""
    margin, frequencies = 6 * spectrum.bin_width, spectrum.frequencies
    near = [(frequencies > low - margin) & (frequencies < high + margin) for low, high in SIGNALS]
    return ~np.any(near, axis=0)


def assert_shows_the_scene(spectrum, ghost_db=2):
    frequencies, width = spectrum.frequencies, spectrum.bin_width
    assert frequencies[0] - width / 2 == pytest.approx(88e6, abs=1) and frequencies[-1] > 107.98e6
    for tone, decibels in FM_BAND.tones.items():
        near = abs(frequencies - tone) < 4 * width
        assert frequencies[near][spectrum.psd[near].argmax()] == pytest.approx(tone, abs=width)
        power = (spectrum.psd[near] - FM_BAND.noise_density).sum() * width
        assert 10 * np.log10(power) == pytest.approx(decibels, abs=1.5)
    for low, high, density in FM_BAND.bands:
        near = (frequencies > low - 5 * width) & (frequencies < high + 5 * width)
        above_half = frequencies[near & (spectrum.psd > FM_BAND.noise_density + 0.45 * density)]
        assert (above_half[0], above_half[-1]) == pytest.approx((low, high), abs=width * 1.01)
    # A tone of the tuning before, or a DC spike, would stand far above this.
    assert over_noise_db(spectrum)[quiet_bins(spectrum)].max() < ghost_db


def test_one_sweep_by_default_finds_every_signal_over_a_flat_floor(site):
    site.plug(DONGLE)
    outputs = "--bands", "bands.csv", "--false-alarm", 1e-5, "--rtl-power", "rows.csv"
    spectrum, said = sweep(site, *outputs, "--interval", 100)
    assert "12 tunings of 100 ms, about" in said and "1 of 1 sweeps" in said
    assert_shows_the_scene(spectrum)
    floor = over_noise_db(spectrum)[quiet_bins(spectrum)]
    assert np.ptp(floor) < 1.5 and np.median(floor) == pytest.approx(0, abs=0.2)
    ages = [part.age for part in spectrum.parts]
    assert ages == sorted(ages, reverse=True) and ages[0] - ages[-1] > 11 * 0.1

    rows = [line.split(",") for line in (site.folder / "bands.csv").read_text().splitlines()]
    occupied = [tuple(map(float, row[:2])) for row in rows if "occupied" in row]
    np.testing.assert_allclose(occupied, SIGNALS, rtol=0, atol=6 * spectrum.bin_width)
    rows = [line.split(", ") for line in (site.folder / "rows.csv").read_text().splitlines()][-12:]
    levels = [float(level) for row in rows for level in row[6:]]
    np.testing.assert_allclose(levels, 10 * np.log10(spectrum.psd), atol=0.01)


def test_a_baseline_takes_out_a_roll_off_that_would_show(site):
    site.plug(DONGLE)
    wide = "--usable", 0.9, "--listen", 0.05, "--bins", 128
    rolled, _ = sweep(site, *wide, band="200M:210.6M")
    (site.folder / "out.csv").rename(site.folder / "baseline.csv")
    flat, _ = sweep(site, *wide, "--baseline", "baseline.csv", band="300M:310.6M")
    assert np.ptp(over_noise_db(rolled)) > 3 and np.ptp(over_noise_db(flat)) < 1.2
    assert np.median(flat.stderr / flat.psd) == pytest.approx(
        np.median(rolled.stderr / rolled.psd), rel=0.1
    )


def test_a_multi_coset_plan_sweeps_too(site):
    site.plug(DONGLE)
    coopsense.save_plan(coopsense.Plan(7, [[0, 1, 3]], dither=True), site.folder / "plan.yaml")
    spectrum, _ = sweep(site, "--plan", "plan.yaml", "--method", "ml")
    assert spectrum.method == "ml"
    assert_shows_the_scene(spectrum, ghost_db=8)


def test_a_hackrf_sweeps_within_its_filter(site):
    site.plug(HACKRF)
    spectrum, said = sweep(site, "--rate", "8M", "--bins", 1024, radios=[HACKRF])
    assert "4 tunings" in said
    assert_shows_the_scene(spectrum)


def test_a_tuning_that_fails_is_not_called_free(site):
    site.plug(DONGLE).make("failing-at-97MHz")
    spectrum, said = sweep(site, "--listen", "10ms", "--detect", "--rtl-power", "rows.csv")
    (rows,) = whole_sweeps(site.folder / "rows.csv", 12)
    assert [set(row[5:]) == {"0", "-200.00"} for row in rows] == [n == 5 for n in range(12)]
    assert "97.1734 MHz is left unmeasured after 3 tries" in said and "97.994  unknown" in said
    assert [part.age == math.inf for part in spectrum.parts] == [n == 5 for n in range(12)]
    missing = spectrum.frequencies[np.isnan(spectrum.psd)]
    assert (missing[0], missing[-1]) == pytest.approx((88e6 + 5 * 20e6 / 12, 98e6), abs=2e4)
    assert "not measured, which does not mean free: 96.3" in spectrum.warnings[-1]


@pytest.mark.parametrize(
    "plan", [coopsense.DutyCycle(1), coopsense.Plan(13, [[0, 1, 3, 9]], dither=True)]
)
def test_the_rows_of_a_fast_sweep_hold_each_visit_once(plan, cli, tmp_path):
    coopsense.save_plan(plan, tmp_path / "plan.yaml")
    options = "--listen", "10ms", "--sweeps", 40, "--interval", "20ms", "--bins", 64
    files = "--plan", tmp_path / "plan.yaml", "--rtl-power", tmp_path / "rows.csv"
    cli("sweep", "100M:105M", "--simulate", *options, *files, "-o", tmp_path / "out.csv")
    sweeps = whole_sweeps(tmp_path / "rows.csv", 3)
    (sensor,) = coopsense.load_spectrum(tmp_path / "out.csv").sensors
    written = sum(int(row[5]) for rows in sweeps for row in rows)
    assert written == pytest.approx(sensor.samples, rel=0.005) and len(sweeps) > 1


@pytest.mark.parametrize(("peak_hold", "level"), [(False, "7.40"), (True, "10.00")])
def test_a_log_that_is_continued_within_a_second_starts_a_new_one(tmp_path, peak_hold, level):
    for tenths in (0, 1), (3, 4):
        with closing(HeatMap(tmp_path / "rows.csv", 0.1, peak_hold)) as rows:
            for tenth, power in zip(tenths, (10.0, 1.0), strict=True):
                when = Interval(1e9 + tenth / 10, 1e9 + (tenth + 1) / 10, "host")
                arrays = np.arange(4.0), np.full(4, power), np.full(4, 0.01)
                sensors = (Sensor(0, samples=9),)
                rows.add([coopsense.Spectrum(*arrays, 4, 2, sensors=sensors, interval=when)])
    assert [row[6:] for (row,) in whole_sweeps(tmp_path / "rows.csv", 1)] == [[level] * 4] * 2


def test_several_ranges_of_a_simulated_scene_and_their_peaks(cli, tmp_path):
    scene = coopsense.Scene([coopsense.User((0.1, 0.13), density_db=-10)], noise_db=-30)
    coopsense.save_scene(scene, tmp_path / "scene.yaml")
    common = (
        "sweep",
        "430M:433M,140M:142M,141M:143M",
        "--simulate",
        "--scene",
        tmp_path / "scene.yaml",
    )
    common += "--listen", "5ms", "--sweeps", 6, "--rtl-power", tmp_path / "rows.csv"
    said = cli(*common, "-o", tmp_path / "mean.csv", "--bands", tmp_path / "bands.csv").stdout
    assert "140 MHz to 143 MHz and 430 MHz to 433 MHz" in said and "4 tunings" in said
    mean = coopsense.load_spectrum(tmp_path / "mean.csv")
    asked = (mean.frequencies < 143e6) | (mean.frequencies > 430e6 - mean.bin_width / 2)
    assert np.array_equal(np.isfinite(mean.psd), asked) and not mean.warnings
    assert 10 * np.log10(np.nanmedian(mean.psd)) == pytest.approx(-100, abs=0.2)
    found = coopsense.load_bands(tmp_path / "bands.csv")
    edges = [(band.low, band.high) for band in found.occupied]
    np.testing.assert_allclose(edges, [(141e6, 141.3e6), (431e6, 431.3e6)], atol=2e5)
    assert [band.measured for band in found.bands if band.low < 300e6 < band.high] == [False]
    whole_sweeps(tmp_path / "rows.csv", 4)

    cli(*common, "--peak-hold", "-o", tmp_path / "peak.csv", "--plot", tmp_path / "peak.svg")
    assert (tmp_path / "peak.svg").read_text().count("Frequency (MHz)") == 2
    peak = coopsense.load_spectrum(tmp_path / "peak.csv")
    # The highest of six normal values is on average 1.27 of their standard deviations up.
    lift = np.nanmean((peak.psd - mean.psd) / mean.stderr) / 6**0.5
    assert lift == pytest.approx(1.27, abs=0.2) and "peak hold" in peak.warnings[-1]


def team(*radios, warn=print, low=88e6, high=108e6, **settings):
    settings = {"ranges": [(low, high)], "listen": 0.005} | settings
    return SweepTeam([RadioSettings(usb.device) for usb in radios], SweepSettings(**settings), warn)


def visited(reports, index):
    return {report.center_freq for report in reports if report.sensors[0].index == index}


@on_the_bus(*DONGLES)
def test_radios_share_the_tunings_retry_a_retune_and_cover_for_one_that_is_lost(bus):
    reports, warnings = [], []
    three = team(*DONGLES, warn=warnings.append)
    centers = three.centers
    bus.make("failing-once", DONGLES[2])
    three.start(reports.append, sweeps=2)
    wait_until(lambda: not three.running, 90)
    assert sorted(report.center_freq for report in reports) == sorted(centers * 2)
    assert [sorted(visited(reports, n)) for n in range(3)] == [
        centers[n : n + 4] for n in (0, 4, 8)
    ]

    reports.clear()
    three.start(reports.append)
    wait_until(lambda: visited(reports, 1), 90)
    bus.make("unplugged", DONGLES[1])
    wait_until(lambda: visited(reports, 0) | visited(reports, 2) == set(centers), 90)
    assert any("The other radios take over" in text for text in warnings) and not three.error
    assert not any("unmeasured" in text for text in warnings)
    bus.make("unplugged", DONGLES[0]), bus.make("unplugged", DONGLES[2])
    wait_until(lambda: not three.running, 90)
    assert "is it unplugged" in str(three.error)


@on_the_bus(DONGLE)
def test_a_sweep_that_cannot_be_made_is_refused_at_once(bus):
    other_bins = coopsense.panorama(
        [coopsense.estimate_full_rate(np.ones(4096, complex), 64, sample_rate=2.4e6)]
    )
    for settings, said in [
        ({"low": 108e6, "high": 88e6}, "goes upwards"),
        ({"low": 88, "high": 108}, "write 433.9M"),
        ({"high": 2e9}, "to 1.764 GHz, not at 2 GHz"),
        ({"high": 1.7e9, "bins": 4096}, "the limit is 1,048,576"),
        ({"listen": 50}, "write milliseconds as 50ms"),
        ({"bins": 16384}, "too short for 16384 bins"),
        ({"usable": 75}, "up to 1"),
        ({"plan": coopsense.Plan(13, [[0, 1, 4], [0, 2, 7]])}, "use a plan that hops"),
        ({"baseline": other_bins}, "in the same bins of 9.375 kHz"),
    ]:
        with pytest.raises(InputError, match=said):
            team(DONGLE, **settings)
    assert bus.settings() == []


def test_sensors_on_a_network_share_a_sweep_and_cover_for_one_that_is_lost(site):
    bus = site.plug(*DONGLES[:2])
    common = "--plan", "full.yaml"
    centre = site.start(
        *("coopsense", "fuse", *common, *site.flags("--listen", "fusion"), "--panorama"),
        *("--stale-after", 2, "--averaging", 1, "--interval", 0.2, "-o", "out.csv"),
    ).says("Listening")
    sensors = [
        site.start(
            *("coopsense", "sensor", *common, *site.flags("--to", ""), "--index", index),
            *("--device", usb.device, "--sweep", "88M:108M", "--listen", 0.05, "--name", name),
        )
        for index, (usb, name) in enumerate(zip(DONGLES, ("roof", "cellar"), strict=False))
    ]

    def keeps_to_its_half(usb, lower):
        recent = [setting.frequency for setting in bus.settings(usb)[-30:]]
        return len(recent) == 30 and all((hertz < 98e6) == lower for hertz in recent)

    wait_until(lambda: all(map(keeps_to_its_half, DONGLES, (True, False))), 90)
    spectrum = site.spectrum(lambda s: len(s.names) == 2 and np.isfinite(s.psd).all())
    assert spectrum.names == {0: "roof", 1: "cellar"}
    assert_shows_the_scene(spectrum)

    sensors[1].kill()
    spectrum = site.spectrum(
        lambda s: [tally.index for tally in s.sensors] == [0] and np.isfinite(s.psd).all()
    )
    assert_shows_the_scene(spectrum)
    sensors[0].interrupt()
    assert "finished" in centre.interrupt()
