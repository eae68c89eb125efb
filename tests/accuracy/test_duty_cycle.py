# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense import DutyCycle, InputError, PlanError, detect, estimate
from gnuradio.coopsense.estimation.solver import Solver
from reference import coloured, noise
from trials.detection import occupied
from trials.intervals import covered
from trials.modulations import KINDS, false_bins, received
from trials.recordings import ALL_FILES, Recorded, welch
from trials.scenes import SCENES

PLAN = DutyCycle(0.07)


@pytest.mark.parametrize("window", ["hann", "blackmanharris", ("kaiser", 8)])
@pytest.mark.parametrize("bins", [64, 101])
def test_a_full_share_is_welchs_estimate(window, bins):
    samples = coloured(1, 50_000)
    spectrum = estimate(samples, DutyCycle(1), bins=bins, window=window, sample_rate=2e6)
    assert 2e6 * spectrum.psd == pytest.approx(welch(samples, bins, window), rel=1e-4)


@pytest.mark.parametrize("window", ["hann", "blackmanharris"])
def test_a_tone_90_db_over_the_noise_leaves_the_floor_where_welch_does(window):
    samples = np.exp(0.77j * np.arange(2_000_000)) + 10**-4.5 * noise(1, 2_000_000)
    ratio = estimate(samples, PLAN, window=window).psd / welch(samples, window=window)
    assert np.abs(10 * np.log10(ratio)).max() < 0.7


def test_recordings_are_as_close_to_welch_as_with_the_stock_blocks(shared):
    typical = []
    for name in ALL_FILES:
        recorded = Recorded(shared / "recordings", name)
        ours = np.array([recorded.error_db(s) for s in recorded.duty_cycle_spectra(0.07, starts=8)])
        stock = recorded.stock_errors(0.07, starts=8)
        chance = np.sqrt((ours.var(ddof=1) + stock.var(ddof=1)) / len(ours))
        assert ours.mean() < stock.mean() + 3 * chance, name
        typical.append(ours.mean())
    assert np.median(typical) < 1


@pytest.mark.parametrize("kind", KINDS)
def test_modulated_signals_give_no_false_bins(kind):
    samples = received(kind, 16, snr_db=40)
    assert false_bins(estimate(samples, PLAN), welch(samples)) == 0


def test_a_pulse_train_cannot_hide_between_the_runs():
    time = np.arange(8_000_000)
    samples = (np.abs(time % 5120 - 2560) < 640).astype(np.complex64)  # one pulse a period
    assert estimate(samples, DutyCycle(0.1)).power == pytest.approx(0.25, rel=0.15)


@pytest.mark.parametrize("window", ["hann", "blackmanharris", "boxcar"])
@pytest.mark.parametrize("length", [10_000, 60_000, 500_000])
def test_intervals_and_false_alarms(window, length):
    scene = SCENES["three users"]
    true = coopsense.true_spectrum(scene, 256, window=window).psd
    simulator = coopsense.Simulator(scene, 1, seed=3)
    spectra = [estimate(simulator.read(length), PLAN, window=window) for _ in range(10)]
    assert 0.92 <= np.mean([covered(spectrum, true) for spectrum in spectra]) <= 0.98
    spectra = [estimate(noise(seed, length), PLAN, window=window) for seed in range(20)]
    assert 0.005 < np.mean([occupied(spectrum, 0.01) for spectrum in spectra]) < 0.02


@pytest.mark.parametrize("share", [0.1, 1])
def test_overlap_counts_only_within_a_run(share):
    spectra = [estimate(noise(n, 100_000), DutyCycle(share), window="boxcar") for n in range(40)]
    stated = np.mean([spectrum.errors.debiased_stderr for spectrum in spectra])
    assert np.std([spectrum.psd for spectrum in spectra]) == pytest.approx(stated, rel=0.025)


def test_a_burst_that_one_run_caught_is_found_but_its_level_is_in_doubt():
    samples = noise(2, 1_000_000)
    samples[:512] += 10 * np.exp(1.5j * np.arange(512))
    spectrum = estimate(samples, PLAN)
    (band,) = detect(spectrum, 1e-6).occupied
    assert band.peak_frequency == pytest.approx(1.5 / (2 * np.pi), abs=0.004)
    assert spectrum.stderr.max() > spectrum.psd.max() / 2
    # It is no upper limit, and the interval reaches down to the level that one burst gives.
    peak, true = spectrum.psd.argmax(), welch(samples)
    assert not spectrum.is_upper_limit.any()
    assert true[peak] / 4 < spectrum.lower_limit[peak] < true[peak]


def bursts(seed, length, count):
    """Noise, and wide bursts of 240 samples whose strengths differ, like aircraft squitters."""
    random, gains = np.random.default_rng(seed), np.ones(length)
    for start in random.integers(length - 240, size=count):
        gains[start : start + 240] = 1 + 8 * random.exponential()
    return gains * noise(seed, length)


def test_a_level_that_rests_on_few_bursts_is_right_or_says_so():
    verdicts = []
    for seed in range(30):
        samples = bursts(seed, 400_000, 150)
        spectrum = estimate(samples, PLAN)
        held = covered(spectrum, coopsense.estimate_full_rate(samples).psd) >= 0.85
        verdicts.append((held, any("caught too few" in text for text in spectrum.warnings)))
    assert (False, True) in verdicts and (False, False) not in verdicts


def test_intervals_allow_for_bursts_between_the_runs():
    records = (bursts(seed, 400_000, 150) for seed in range(100, 160))
    held = [covered(estimate(x, PLAN), coopsense.estimate_full_rate(x).psd) for x in records]
    assert np.mean(held) >= 0.85


def test_a_click_between_the_runs_leaves_no_trace():
    """The limit that docs/accuracy.md states: no error bar could tell these two records apart."""
    quiet = noise(3, 100_000)
    clicked = quiet.copy()
    clicked[2000] = 1000
    one, other = estimate(quiet, PLAN), estimate(clicked, PLAN)
    assert np.array_equal(one.psd, other.psd) and np.array_equal(one.stderr, other.stderr)
    assert (welch(clicked) > 5 * welch(quiet)).all()


def test_neither_noise_nor_many_bursts_nor_a_full_rate_draws_that_warning():
    for seed, length in enumerate([80_000, 110_000, 200_000, 500_000] * 10):
        assert estimate(noise(seed, length), PLAN, bins=256).warnings == ()
    assert estimate(bursts(0, 400_000, 150), DutyCycle(1)).warnings == ()
    assert estimate(bursts(0, 8_000_000, 12_000), DutyCycle(0.5)).warnings == ()


def test_a_record_of_few_runs_says_so():
    assert "too few runs" in estimate(noise(1, 20_000), PLAN).warnings[0]
    with pytest.raises(InputError, match="256 samples in a row"):
        estimate(noise(1, 200), PLAN)


def test_what_a_duty_cycle_cannot_do_is_named():
    with pytest.raises(InputError, match="paper needs a multi-coset plan"):
        estimate(noise(1, 9000), PLAN, "paper")
    with pytest.raises(InputError, match="in the plan instead"):
        Solver(PLAN, "ls", "blackman")


@pytest.mark.parametrize("share", [0, 7, -1, np.nan, "7%", True])
def test_a_share_that_cannot_be(share):
    with pytest.raises(PlanError, match="share"):
        DutyCycle(share)
