# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import astuple, replace
from itertools import pairwise

import numpy as np
import pytest
from gnuradio.coopsense import InputError, Plan, Scene, Spectrum, User, design, detect, estimate
from gnuradio.coopsense.core.spectrum import Errors, frequency_grid
from gnuradio.coopsense.detection.noise import FREE_SHARE, _low_quantile
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from trials.detection import detection_rates, false_alarms
from trials.scenes import SCENES, VIEWS, records, truth

PLAN = design(43, cosets=3)


def assert_within_twice_the_rate(found):
    """Erring on the safe side is no fault: `test_the_detection_curves_hold` bounds its price."""
    assert all(measured <= 2 * rate for (rate, _), measured in found.items()), found
    assert any(found.values())


def spectrum_of(psd, stderr, **fields):
    """Its receiver was tuned far away, so none of its bins is the receiver's own."""
    psd = np.asarray(psd, dtype=float)
    frequencies = frequency_grid(len(psd), 1000.0, 1e6)
    return Spectrum(frequencies, psd, stderr * np.ones(len(psd)), 1000.0, 0.0, **fields)


@pytest.mark.parametrize(
    ("scene", "plan", "blocks"),
    [
        ("noise", PLAN, 392),
        ("noise", Plan(7, [[0, 1, 3]]), 400),  # few averages, so a marked skew
        ("six users", PLAN, 392),
        ("wide and narrow", PLAN.with_hop(), 392),
        ("wide and narrow", PLAN.with_hop(), 1176),
        ("wide and narrow", Plan(7, [[0, 1, 3]]), 400),  # few averages, but little skew
    ],
)
def test_false_alarms_come_at_the_rate_asked_for(scene, plan, blocks):
    assert_within_twice_the_rate(false_alarms(SCENES[scene], plan, "ls", blocks, 400))


def test_so_they_do_beside_one_narrow_user_that_differs_at_each_sensor():
    found = false_alarms(SCENES["one narrow"], PLAN, "ls", 392, 200, "independent")
    assert_within_twice_the_rate(found)


@pytest.mark.parametrize("view", ["delayed", "same samples"])
def test_so_they_do_beside_one_narrow_user_that_all_the_sensors_hear(view):
    found = false_alarms(SCENES["one narrow"], PLAN, "ls", 1176, 500, view)
    assert_within_twice_the_rate(found)


@pytest.mark.parametrize("view", VIEWS)
def test_so_they_do_beside_a_carrier_that_is_narrower_than_a_bin(view):
    found = false_alarms(SCENES["carrier"], PLAN, "ls", 1176, 300, view)
    assert_within_twice_the_rate(found)


@pytest.mark.parametrize(
    ("scene", "plan", "blocks"),
    [
        ("six users", PLAN, 392),
        ("wide and narrow", PLAN, 392),
        ("wide and narrow", Plan(7, [[0, 1, 3]]), 400),  # few aliases to share a bias among
        ("wide and narrow", Plan(7, [[0, 1, 3]]), 4000),
    ],
)
def test_so_they_do_for_maximum_likelihood_beside_strong_users(scene, plan, blocks):
    found = false_alarms(SCENES[scene], plan, "ml", blocks, 200)
    assert_within_twice_the_rate(found)


@pytest.mark.parametrize(
    ("method", "plan", "view"),
    [
        ("ml", PLAN, "delayed"),
        ("ls", PLAN, "same samples"),
        ("ls", Plan(7, [[0, 1, 3]]), "delayed"),
    ],
)
def test_beside_a_loud_user_no_free_bin_is_far_off_or_often_occupied(method, plan, view):
    scene, alarms, worst = SCENES["loud"], 0, 0
    true = truth(scene, plan, method)
    free = true < 1.05e-3
    for samples in records(scene, plan, 40_000 // plan.block_length, 100, view):
        spectrum = estimate(samples, plan, method)
        alarms += (spectrum.psd > detect(spectrum, 0.01, -30).threshold)[free]
        worst = max(worst, ((spectrum.psd - true) / spectrum.stderr)[free].max())
    assert alarms.max() < 15 and worst < 8, (alarms.max(), worst)


def test_maximum_likelihood_is_judged_by_its_debiased_bins_and_keeps_its_floor():
    (samples,) = records(SCENES["wide and narrow"], PLAN, 1176, 1)
    spectrum = estimate(samples, PLAN, "ml")
    found = detect(spectrum, 0.1)
    plain = Spectrum(
        spectrum.frequencies,
        spectrum.errors.debiased_psd,
        spectrum.errors.debiased_stderr,
        errors=replace(spectrum.errors, debiased_psd=None, debiased_stderr=None),
    )
    assert np.array_equal(spectrum.psd > found.threshold, plain.psd > detect(plain, 0.1).threshold)
    assert found.threshold.min() > 0
    assert found.noise_floor_db == pytest.approx(-30, abs=3)


def test_the_threshold_moves_only_where_the_shown_and_the_judged_bins_disagree():
    judged = {"errors": Errors(debiased_psd=np.array([0.0, 9, 8, 3]), debiased_stderr=np.ones(4))}
    found = detect(spectrum_of([1, 7, 2, 5], 1.0, **judged), stats.norm.sf(3), 0)
    assert found.threshold == pytest.approx([4, 4, 1, 5 * 4 / 3], rel=1e-5)  # by the margins
    assert [band.occupied for band in found.bands] == [False, True, False]


@pytest.mark.parametrize(
    ("neighbours", "method", "released_db"),
    [([], "ls", 1.8), ([User((0.1, 0.2), -10)], "ls", 11.9), ([User((0.2, 0.22), 0)], "ml", 7.7)],
)
def test_the_detection_curves_hold(neighbours, method, released_db):
    """Release 0.1.0 found 90% of a user's bins at these levels."""
    assert detection_rates(PLAN, released_db + 1, neighbours, 1176, 12, 0.01)[method] >= 0.9


def test_beside_a_strong_user_maximum_likelihood_finds_what_least_squares_misses():
    found = detection_rates(PLAN, 7.0, [User((0.2, 0.22), 0)], 1176, 3, 0.01)
    assert found["full rate, one sensor"] == 1 and found["ml"] > found["ls"] + 0.2


@pytest.mark.parametrize("method", ["paper", "ls", "ml"])
def test_the_bands_of_a_scene_have_its_edges_powers_and_floor(method):
    scene = Scene([User((-0.3, -0.1), -24), User((0.2, 0.3), -22)], noise_db=-30)
    (samples,) = records(scene, PLAN, 20_000, 1)
    found = detect(estimate(samples, PLAN, method, sample_rate=1e6, center_freq=1e8), 1e-6)
    assert found.noise_floor_db == pytest.approx(-90, abs=0.3)
    assert [band.state for band in found.bands] == ["free", "occupied"] * 2 + ["free"]
    for band, user in zip(found.occupied, scene.users, strict=True):
        low, high = user.band
        assert (band.low, band.high) == pytest.approx((1e8 + 1e6 * low, 1e8 + 1e6 * high), abs=15e3)
        assert band.power == pytest.approx((user.received_density + 1e-3) * (high - low), rel=0.06)


@pytest.mark.parametrize("bins", [1, 2, 6, 11, 256])
def test_the_floors_quantile_is_numpys(bins):
    values = np.random.default_rng(bins).normal(size=(5, bins))
    assert _low_quantile(values)[:, 0] == pytest.approx(np.quantile(values, FREE_SHARE, axis=1))


def test_a_worked_example():
    found = detect(spectrum_of([1, 1, 8, 16, 1, -3, 1, 2], 1.0), stats.norm.sf(3), 0)
    assert found.threshold == pytest.approx(4)
    expected = [
        (999_437.5, 999_687.5, False, 250, -6.0206, 999_500),
        (999_687.5, 999_937.5, True, 3000, 6.0206, 999_875),
        (999_937.5, 1_000_437.5, False, 125, -3.0103, 1_000_375),
    ]
    rows = [(b.low, b.high, b.occupied, *astuple(b)[3:6]) for b in found.bands]
    assert np.array(rows) == pytest.approx(np.array(expected), abs=1e-3)


@pytest.mark.parametrize("averages", [5, 40, 3000])
@pytest.mark.parametrize("rate", [0.1, 1e-3])
def test_for_a_chi_squared_spectrum_the_threshold_is_the_energy_detectors(averages, rate):
    psd = np.array([0.3, 1.0, 7.0])
    spectrum = spectrum_of(psd, psd / averages**0.5, errors=Errors(2 * averages))
    expected = stats.gamma.isf(rate, averages) / averages
    assert detect(spectrum, rate, 0).threshold == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("level", "share"), [(100, 0.75), (1.25, 0.5)])
def test_the_floor_is_found_under_strong_and_weak_users(level, share):
    psd = np.where(np.arange(1000) < 1000 * share, level, 1.0)
    psd += np.random.default_rng(1).normal(0, 0.1, 1000)
    assert detect(spectrum_of(psd, 0.1), tolerance_db=0).noise_floor == pytest.approx(1, abs=0.02)


def test_cropped_edges_are_neither_noise_nor_free():
    psd = np.ones(100)
    psd[:15] = psd[-15:] = 0.1
    assert detect(
        spectrum_of(psd, 0.01), tolerance_db=0
    ).occupied  # the roll-off is taken for the floor
    found = detect(spectrum_of(psd, 0.01), crop=0.15)
    assert found.noise_floor == pytest.approx(1)
    assert [astuple(band)[:3] for band in found.bands] == [(999_645, 1_000_345, "free")]
    assert np.array_equal(np.isnan(found.threshold), psd < 1)


@pytest.mark.parametrize("method", ["paper", "ls", "ml"])
def test_cropped_edges_have_no_threshold_with_any_method(method):
    (samples,) = records(SCENES["noise"], PLAN, 400, 1)
    spectrum = estimate(samples, PLAN, method)
    edge = round(0.1 * len(spectrum.psd))
    known = np.flatnonzero(~np.isnan(detect(spectrum, crop=0.1).threshold))
    assert known.tolist() == list(range(edge, len(spectrum.psd) - edge))


def test_a_tolerance_lets_a_rippled_floor_pass():
    psd = 1 + 0.2 * np.sin(np.arange(200) / 9)
    psd[50] = 3
    assert len(detect(spectrum_of(psd, 0.001), tolerance_db=0).occupied) > 1
    (band,) = detect(spectrum_of(psd, 0.001), tolerance_db=2).occupied
    assert band.high - band.low == 5


def test_silence_is_one_unknown_band():
    (band,) = detect(estimate(np.zeros(9000), PLAN)).bands
    assert (band.state, band.reason, band.power) == ("unknown", "the receiver is deaf", 0)


@given(
    st.lists(st.tuples(st.floats(-1e3, 1e6), st.floats(0, 1e3)), min_size=1, max_size=40),
    st.floats(0, 0.49),
    st.sampled_from([None, -20, 30]),
    st.sampled_from([0.1, 8, np.inf]),
)
def test_bands_alternate_and_tile_the_span(bins, crop, floor, degrees):
    psd, stderr = np.array(bins).T
    found = detect(spectrum_of(psd, stderr, errors=Errors(degrees)), 0.01, floor, crop=crop)
    assert all(
        a.high == b.low and (a.state, a.reason) != (b.state, b.reason)
        for a, b in pairwise(found.bands)
    )
    kept = np.isfinite(found.threshold).sum()
    assert found.bands[-1].high - found.bands[0].low == pytest.approx(1000 * kept / len(psd))
    assert np.isfinite([(b.low, b.high, *astuple(b)[3:6]) for b in found.bands]).all()
    assert all(
        band.margin_db >= 0 if band.occupied else band.margin_db <= 0
        for band in found.occupied + found.free
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"false_alarm": 0}, "probability from 1e-15 to 0.5, not 0"),
        ({"false_alarm": 5}, "probability"),
        ({"false_alarm": "1%"}, "false_alarm must be a finite number"),
        ({"noise_floor_db": np.nan}, "noise_floor_db must be a finite number"),
        ({"noise_floor_db": 1e6}, "in dBFS/Hz"),
        ({"tolerance_db": -1}, "tolerance_db must be at least 0"),
        ({"tolerance_db": 1e9}, "tolerance_db must be at most"),
        ({"crop": 10}, "below 0.5"),
        ({"spectrum": np.ones(9)}, "needs a Spectrum"),
        (
            {"spectrum": replace(spectrum_of([1, 2], 1), stderr=np.full(2, np.nan))},
            "standard error",
        ),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        detect(**{"spectrum": spectrum_of([1, 2], 1)} | arguments)
