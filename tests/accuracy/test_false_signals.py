# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts, modulation and sensors that differ must not show as signals that are not there."""

from dataclasses import replace

import numpy as np
import pytest
from flowgraphs import run_to_the_end, source
from gnuradio import coopsense, gr
from gnuradio.coopsense import DutyCycle, Plan, design, detect, estimate
from gnuradio.coopsense.estimation.misfit import UNMEASURED
from gnuradio.coopsense.files.bands_file import bands_text
from gnuradio.coopsense.files.rtl_power_file import rtl_power_row
from gnuradio.coopsense.offline.api import _log_once
from reference import noise
from scipy import signal
from trials.detection import drawn_false_alarms, occupied
from trials.intervals import covered
from trials.modulations import KINDS, drawn_records, false_bins, received
from trials.recordings import ALL_FILES, FILES, KIWI_FILES, Recorded, error_db, welch
from trials.scenes import SCENES, records

USUAL = design(13, 4, dither=True)
METHODS = ["ls", "ml"]


def through_the_blocks(samples, plan, method):
    top, fusion = gr.top_block(), coopsense.fusion_center(plan, method)
    sensor = coopsense.sensor(plan)
    top.connect(source(samples), sensor)
    top.msg_connect(sensor, "reports", fusion, "reports")
    run_to_the_end(top)
    return fusion.spectrum()


def tone(at, length=40_000):
    return 0.1 * np.exp(2j * np.pi * at * np.arange(length))


@pytest.mark.parametrize("name", ALL_FILES)
def test_recordings_have_no_false_bins_and_intervals_that_hold(shared, name):
    recorded = Recorded(shared / "recordings", name)
    for method in METHODS:
        for way in (estimate, through_the_blocks):
            spectrum = way(recorded.samples, USUAL, method)
            assert false_bins(spectrum, recorded.welch) <= 2
            assert covered(spectrum, recorded.welch) >= 0.85
            loudest = spectrum.frequencies[recorded.welch > recorded.welch.max() / 2]
            assert not any(b.low < f < b.high for b in detect(spectrum).free for f in loudest)
    assert name in KIWI_FILES or recorded.error_db(spectrum) < 5


@pytest.mark.parametrize("names", [["adsb"], ["Q1"], ["site a", "site b", "site c"]], ids=str)
def test_so_it_is_with_the_commands_defaults(shared, cli, tmp_path, names):
    cli("estimate", *(shared / "recordings" / ALL_FILES[name] for name in names), "-o", "out.csv")
    spectrum = coopsense.load_spectrum(tmp_path / "out.csv")
    each = [Recorded(shared / "recordings", name) for name in names]
    reference = np.average([r.welch for r in each], 0, [len(r.samples) for r in each])
    assert false_bins(spectrum, reference / spectrum.sample_rate) <= 2
    assert len(spectrum.sensors) == len(names) and spectrum.method == "ml"
    assert (
        names[0] not in FILES
        or each[0].error_db(replace(spectrum, psd=spectrum.psd * spectrum.sample_rate)) < 5
    )


@pytest.mark.parametrize("name", ALL_FILES)
def test_the_command_gives_a_usable_picture_of_each_recording(shared, cli, tmp_path, name):
    path, recorded = shared / "recordings" / ALL_FILES[name], Recorded(shared / "recordings", name)
    cli("estimate", path, "-o", "out.csv", *["--format", "cs8"] * (path.suffix == ".bin"))
    spectrum = coopsense.load_spectrum(tmp_path / "out.csv")
    assert error_db(spectrum.psd * spectrum.sample_rate, recorded.welch) < 5
    unusable = recorded.error_db(estimate(recorded.samples, USUAL, "ml")) > 5
    assert spectrum.plan == (DutyCycle(1) if unusable else USUAL)


def test_only_a_plan_that_the_command_chose_gives_way_to_every_sample(cli, tmp_path):
    stop_band = signal.firwin(255, 0.5, window=("kaiser", 10))
    samples = signal.lfilter(stop_band, 1, noise(1, 60_000)) + 1e-4 * noise(2, 60_000)
    samples.astype(np.complex64).tofile(tmp_path / "x.cf32")
    for method in METHODS:
        said = cli("estimate", "x.cf32", "--method", method, "-o", "out.csv").stdout
        assert "every sample is used; --compression 31% keeps the first" in said
        psd = coopsense.load_spectrum(tmp_path / "out.csv").psd
        assert psd == pytest.approx(welch(samples), rel=0.01)
    for asked in (["--compression", "31%"], ["--hop"], ["--dwell", "99"], ["--method", "paper"]):
        said = cli("estimate", "x.cf32", *asked).stdout
        assert "N=13, M=4" in said and "every sample" not in said and "only upper limits" in said
    samples[::250] = np.nan  # no segment is whole
    samples.astype(np.complex64).tofile(tmp_path / "x.cf32")
    assert "only upper limits" in cli("estimate", "x.cf32").stdout


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("plan", [design(16, groups=1), design(20, 3, hop=True)], ids=str)
def test_a_modulated_signal_needs_dither_and_says_so(kind, plan):
    samples = received(kind, 4)
    reference = welch(samples)
    for method in METHODS:
        dithered = estimate(samples, plan.with_dither(), method)
        assert false_bins(dithered, reference) <= 2 and not dithered.warnings
        plain = estimate(samples, plan, method)
        assert false_bins(plain, reference) <= 2 or "dither" in plain.warnings[0]
    assert plan.hop or false_bins(estimate(samples, plan), reference) > 10  # so the test can tell


@pytest.mark.parametrize(
    ("kind", "per_symbol", "snr_db", "size", "method", "sign"),
    [
        ("QPSK", 4, 20, 16, "ls", "the cosets disagree"),
        ("keyed", 8, 5, 8, "ls", "pairs of cosets"),
        ("keyed", 13, 20, 13, "ls", "far below zero"),
        ("keyed", 2, 30, 32, "ls", "steadier than noise"),
        ("GFSK", 16, 5, 32, "ml", "steadier than noise"),
    ],
)
def test_each_check_catches_what_those_before_it_miss(kind, per_symbol, snr_db, size, method, sign):
    spectrum = estimate(received(kind, per_symbol, snr_db), design(size, groups=1), method)
    assert sign in spectrum.warnings[0]


def test_a_plan_that_can_beat_is_cautioned_about_once(caplog):
    _log_once.cache_clear()
    samples, plan = received("keyed", 2, 30)[:200_000], design(32, groups=1)
    estimate(samples, plan.with_dither())
    assert not caplog.messages
    for method in METHODS:
        assert false_bins(estimate(samples, plan, method), welch(samples)) > 2
    (caution,) = caplog.messages
    assert "N=32 is not prime" in caution and "Add dither" in caution


@pytest.mark.parametrize("method", METHODS)
def test_two_sites_that_hear_a_tone_each(method):
    samples = 0.01 * noise(1, 2, 40_000) + [tone(0.125), tone(-0.2)]
    bands = detect(estimate(samples, USUAL, method), 1e-5).occupied
    assert [band.peak_frequency for band in bands] == pytest.approx([-0.2, 0.125], abs=0.004)
    (warning,) = estimate(samples, design(13, 3), method).warnings
    assert "the groups disagree in spectrum" in warning and "hopping plan" in warning


def test_sensors_that_are_tuned_a_tenth_of_a_bin_apart_raise_the_warning():
    scene = coopsense.Scene([coopsense.User((0.1, 0.14), -5)], -30)
    samples = coopsense.simulate(scene, 3, 400_000, seed=2)
    assert not estimate(samples, design(19, 3)).warnings
    samples *= 10 * np.array([tone(error / 2560, 400_000) for error in (-1, 0, 1)])
    assert "in tuning" in estimate(samples, design(19, 3)).warnings[0]


@pytest.mark.parametrize(
    ("plan", "view"),
    [
        (USUAL, "delayed"),
        (design(19, 3), "independent"),
        (design(19, 3, hop=True), "delayed"),
        (design(16, groups=1), "delayed"),
        (design(20, 3), "delayed"),
    ],
)
def test_honest_data_is_warned_of_in_under_one_run_in_a_hundred(plan, view):
    warned = [
        bool(estimate(samples, plan).warnings)
        for name in ("noise", "three users", "loud")
        for samples in records(SCENES[name], plan, 3000, 70, view)
    ]
    assert np.mean(warned) < 0.01


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("length", [100, 300, 4000, 20_000])
def test_one_burst_is_found_and_its_aliases_are_not(method, length):
    samples = 0.01 * noise(length, 200_000)
    samples[50_000:][:length] += 10 * tone(0.2, length) * np.hanning(length)
    spectrum = estimate(samples, USUAL, method)
    found = spectrum.frequencies[occupied(spectrum, 1e-5)]
    assert np.abs(found - 0.2).min() < 0.002 and np.abs(found - 0.2).max() < 0.05
    assert false_bins(spectrum, welch(samples)) == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_wide_burst_that_fills_a_tenth_of_the_record_is_found(method):
    scene = coopsense.Scene([coopsense.User((-0.4, 0.2), -10)], -100)
    shares = []
    for seed in range(5):
        samples = 0.03 * noise(5 + seed, 400_000)
        samples[300_000:340_000] += coopsense.simulate(scene, 1, 40_000, seed)[0]
        spectrum = estimate(samples, USUAL, method)
        found = occupied(spectrum, 1e-3)
        shares.append(found[np.abs(spectrum.frequencies + 0.1) < 0.29].mean())
        assert found[np.abs(spectrum.frequencies + 0.1) > 0.32].sum() <= 1
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize("window", ["hann", "blackmanharris", "boxcar"])
@pytest.mark.parametrize("blocks", [200, 700, 5000])
def test_gaussian_intervals_hold_with_any_window_and_length(window, blocks):
    scene = SCENES["three users"]
    true = coopsense.true_spectrum(scene, 256, window=window).psd
    spectra = [
        [estimate(samples, USUAL, method, window=window) for method in METHODS]
        for samples in records(scene, USUAL, blocks, 12, seed=blocks)
    ]
    shares = np.mean([[covered(each, true) for each in pair] for pair in spectra], axis=0)
    assert shares.min() >= 0.92 and shares[0] <= 0.98, shares  # ml's hold at least as often
    assert [text.startswith(UNMEASURED) for text in spectra[0][0].warnings] == [True] * (
        blocks < 300
    )


@pytest.mark.parametrize(("window", "length"), [("blackmanharris", 2000), ("hann", 3500)])
def test_mls_intervals_reach_up_to_the_noise_in_a_short_record(window, length):
    spectra = [estimate(noise(seed, length), USUAL, "ml", window=window) for seed in range(40)]
    assert np.mean([covered(spectrum, 1) for spectrum in spectra]) >= 0.95


def test_a_wide_weak_user_beside_a_strong_one_brings_ml_no_false_alarms_or_warnings():
    users = [coopsense.User((-0.3, -0.2), 10), coopsense.User((0.15, 0.35), -18)]
    scene, plan = coopsense.Scene(users, -30), design(19, 3, hop=True)
    free = coopsense.true_spectrum(scene, 256, window="hann").psd < 1.05e-3
    simulator = coopsense.Simulator(scene, 1, seed=5)
    long, short = (
        [estimate(simulator.read(length), plan, "ml") for _ in range(100)]
        for length in (100_000, 20_000)
    )
    assert np.mean([(each.psd > detect(each, 1e-3, -30).threshold)[free] for each in long]) < 2e-3
    assert sum(bool(each.warnings) for each in long + short) <= 2


@pytest.mark.parametrize("method", METHODS)
def test_leakage_that_lowers_a_stretch_of_bins_does_not_lower_the_floor(method):
    users = [coopsense.User((-0.3, -0.2), -27), coopsense.User((0.3, 0.32), 8)]
    scene = coopsense.Scene(users, -30)
    free = coopsense.true_spectrum(scene, 256, window="hann").psd < 1.05e-3
    simulator = coopsense.Simulator(scene, 1, seed=8)
    spectra = [estimate(simulator.read(60_000), USUAL, method) for _ in range(100)]
    assert np.mean([occupied(each, 1e-3)[free] for each in spectra]) < 2e-3
    ignorant = [replace(each, errors=replace(each.errors, correlation=0)) for each in spectra]
    assert np.mean([occupied(each, 1e-3)[free] for each in ignorant]) > 3e-3  # so the test can tell


def test_ml_shows_no_false_bins_where_leakage_holds_their_aliases_at_zero():
    for samples, _ in drawn_records(5012, 96_749, 30):
        assert false_bins(estimate(samples, USUAL, "ml"), welch(samples)) <= 2


def test_noise_has_independent_errors():
    found = [estimate(noise(seed, 60_000), USUAL).errors.correlation for seed in range(20)]
    assert np.mean(found) < 0.03


def test_a_report_too_large_to_batch_says_what_would_help():
    (warning,) = estimate(noise(1, 300_000), Plan(600, [range(600)])).warnings
    assert warning.startswith(UNMEASURED) and "fewer bins or cosets" in warning


@pytest.mark.parametrize("seed", [100, 101])
def test_false_alarms_in_random_scenes_of_modulated_and_bursty_users(seed):
    assert max(drawn_false_alarms(seed, 30).values()) <= 2


@pytest.mark.parametrize("method", METHODS)
def test_rows_for_a_heat_map_hold_no_error_as_a_level(method):
    samples = received("QPSK", 16, snr_db=45)
    spectrum, reference = estimate(samples, design(43, 3, hop=True), method), welch(samples)
    excess = np.array(rtl_power_row(spectrum, 0).split(", ")[6:], float) - 10 * np.log10(reference)
    assert np.nanmax(excess) < 6
    assert np.isfinite(excess[reference > reference.max() / 2]).all()
    assert (spectrum.psd > 10 * reference).any()  # so the test can tell


def test_bands_carry_the_doubts_of_their_spectrum_and_have_finite_margins():
    spectrum = estimate(received("QPSK", 4, snr_db=45), design(16, groups=1))
    found = detect(replace(spectrum, stale_groups=(0,), warnings=('=1+1, "so"\nthere',)))
    for each in (found, coopsense.bands_from_pdu(coopsense.bands_to_pdu(found))):
        lines = bands_text(each).splitlines()
        assert "# stale: true" in lines and "# warning: =1+1, %22so%22%0Athere" in lines
    assert min(band.margin_db for band in found.bands) > -15


def test_the_command_says_what_would_help_when_many_bins_are_upper_limits(cli, tmp_path):
    received("QPSK", 16, snr_db=45).astype(np.complex64).tofile(tmp_path / "x.cf32")
    assert "(--duty-cycle)" in cli("estimate", "x.cf32", "--compression", "10%").stdout
    assert "upper limits" not in cli("estimate", "x.cf32", "--duty-cycle", "10%").stdout


@pytest.mark.parametrize("window", ["hann", "flattop"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("at", [1 / 4, 1 / 32, 1 / 13, 0.1234, -0.37])
def test_a_tone_with_no_noise_is_one_band_and_raises_no_warning(at, method, window):
    spectrum = estimate(tone(at, 64_000), USUAL, method, window=window)
    found = spectrum.frequencies[occupied(spectrum, 1e-3)]
    assert not spectrum.warnings and np.abs(found - at).max() < 0.1
