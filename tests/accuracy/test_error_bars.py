# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense import Plan, design, estimate
from gnuradio.coopsense.estimation.jackknife import Aliases, _moderated
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.kernel import ArraySensor
from reference import assert_close, coloured, noise
from scipy import signal, stats
from trials.intervals import coverage
from trials.scenes import SCENES, VIEWS

PLAN = Plan(13, [[0, 1, 4], [0, 2, 7]])


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("scene", ["six users", "wide and narrow"])
def test_intervals_hold_the_truth_as_often_as_they_say(scene, view):
    shares = coverage(SCENES[scene], design(43, cosets=3), view, 784, 25, ["paper", "ls"])
    assert all(0.92 <= share <= 0.98 for share in shares.values()), shares


@pytest.mark.parametrize("view", ["delayed", "independent"])
def test_so_they_do_beside_one_narrow_user_whether_or_not_the_sensors_share_it(view):
    shares = coverage(SCENES["one narrow"], design(43, cosets=3), view, 784, 40, ["ls"])
    assert all(0.93 <= share <= 0.975 for share in shares.values()), shares


def test_those_of_maximum_likelihood_hold_it_at_least_as_often():
    shares = coverage(SCENES["wide and narrow"], design(43, cosets=3), "delayed", 784, 10, ["ml"])
    assert all(share >= 0.95 for share in shares.values()), shares


def scatter_over_stderr(draw, plan, method, trials=300, **settings):
    spectra = [estimate(draw(seed), plan, method, **settings) for seed in range(trials)]
    # Measured errors are widened, by Student's t, to give 95% intervals.
    claimed = np.mean(
        [
            (s.stderr * 1.96 / stats.t.isf(0.025, min(s.errors.stderr_dof, 1e9))) ** 2
            for s in spectra
        ],
        axis=0,
    )
    return np.sqrt(np.var([spectrum.psd for spectrum in spectra], axis=0) / claimed)


@pytest.mark.parametrize("method", ["paper", "ls"])
@pytest.mark.parametrize(
    ("plan", "shape"),
    [
        (PLAN, (2,)),
        (PLAN, ()),  # the same samples
        (PLAN.with_hop(), (3,)),
        (Plan(9, [[0, 1, 3], [2, 6]]), (5,)),
        (Plan(12, [range(12)]), ()),
    ],
)
def test_each_bin_of_a_resonance_scatters_by_its_standard_error(plan, shape, method):
    def draw(seed):
        return signal.lfilter([1], [1, -0.9j], noise(seed, *shape, 8000))

    ratios = scatter_over_stderr(draw, plan, method, bins=128)
    assert ratios.min() > 0.8 and ratios.max() < 1.2


def test_one_loud_sensor_among_many_counts_as_one():
    gains = np.array([[1.0]] * 7 + [[30.0]])
    ratios = scatter_over_stderr(
        lambda seed: gains * noise(seed, 8, 2600), PLAN.with_hop(), "ls", 60, bins=32
    )
    assert ratios.mean() == pytest.approx(1, abs=0.08)


def test_hopping_beside_a_strong_narrow_signal_widens_the_intervals_enough():
    plan, scene = design(43, cosets=3), SCENES["one narrow"]
    shares = coverage(scene, plan, "same samples", 1176, 40, ["paper", "ls"])
    assert all(0.92 <= share <= 0.98 for share in shares.values()), shares


def by_formula(record, plan, bins=256):
    sensor = ArraySensor(plan, bins=bins)
    sensor.feed(record)
    return Solver(plan).solve(replace(sensor.report(), batches=None))


def test_with_every_coset_the_error_and_the_skew_are_those_of_a_periodogram():
    window = signal.get_window("hann", 64)
    taper = np.correlate(window, window, "full") / (window @ window)
    averages = 400_000 / np.sum(taper**2)
    plan = Plan(8, [range(8)])
    measured = estimate(noise(1, 400_000), plan, bins=64)
    assert np.mean(measured.stderr / measured.psd) == pytest.approx(averages**-0.5, rel=0.1)
    spectrum = by_formula(noise(1, 400_000), plan, 64)
    assert np.mean(spectrum.stderr / spectrum.psd) == pytest.approx(averages**-0.5, rel=0.01)
    assert spectrum.errors.degrees_of_freedom == pytest.approx(2 * averages, rel=0.02)


def test_the_degrees_of_freedom_give_the_skew_of_a_short_record():
    spectra = [estimate(noise(seed, 2100), Plan(7, [[0, 1, 3]])) for seed in range(200)]
    skew = stats.skew(np.concatenate([spectrum.psd for spectrum in spectra]))
    assert skew == pytest.approx((8 / spectra[0].errors.degrees_of_freedom) ** 0.5, rel=0.25)


@pytest.mark.parametrize("blocks", [40, 200])
def test_very_long_blocks_have_the_right_errors_too(blocks):
    plan = design(2257, groups=1)
    spectra = [estimate(coloured(seed, 2257 * blocks), plan, bins=64) for seed in range(40)]
    assert bool(spectra[0].warnings) == (blocks == 40)  # the formula, or the jackknife
    scatter = np.std([spectrum.psd for spectrum in spectra], axis=0, ddof=1)
    ratios = scatter / np.mean([spectrum.stderr for spectrum in spectra], axis=0)
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("dof", [3.0, 5.0])
def test_with_few_batches_no_variance_is_left_tiny_by_chance(dof):
    variance = stats.chi2.rvs(dof, size=(1000, 256), random_state=0) / dof
    moderated, dofs = _moderated(variance, 0 * variance, Aliases(256, 19), np.full((1000, 1), dof))
    limit = stats.t.isf(1e-5, stats.hmean(dofs, axis=1)[:, None])
    assert stats.norm.sf(limit * np.sqrt(moderated)).mean() < 2e-5
    assert moderated.mean() == pytest.approx(1, abs=0.1)


def test_the_error_scales_as_the_density_does():
    records = coloured(3, 2, 20_000)
    plain, scaled = estimate(records, PLAN), estimate(1e-9 * records, PLAN, sample_rate=4e6)
    assert_close(scaled.stderr * 4e6 * 1e18, plain.stderr, 1e-4)


def test_the_degrees_of_freedom_travel_in_messages_and_files(tmp_path):
    spectrum = estimate(noise(4, 9000), PLAN)
    coopsense.save_spectrum(spectrum, tmp_path / "s.csv")
    for copy in (
        coopsense.load_spectrum(tmp_path / "s.csv"),
        coopsense.spectrum_from_pdu(coopsense.spectrum_to_pdu(spectrum)),
    ):
        assert copy.errors.degrees_of_freedom == spectrum.errors.degrees_of_freedom < np.inf


@pytest.mark.parametrize("method", ["ls", "ml"])
def test_a_spectrum_from_a_message_or_a_file_gives_the_same_thresholds(tmp_path, method):
    spectrum = estimate(coloured(4, 2, 9000), PLAN, method, sample_rate=2e6)
    coopsense.save_spectrum(spectrum, tmp_path / "s.csv", reference=spectrum)
    for copy in (
        coopsense.load_spectrum(tmp_path / "s.csv"),
        coopsense.spectrum_from_pdu(coopsense.spectrum_to_pdu(spectrum)),
    ):
        assert (copy.errors.debiased_psd is None) == (method == "ls")
        assert np.array_equal(
            coopsense.detect(copy).threshold, coopsense.detect(spectrum).threshold
        )
