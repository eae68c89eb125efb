# SPDX-License-Identifier: GPL-3.0-or-later
"""Experiments, against closed forms and against loops written out."""

import numpy as np
import pytest
from gnuradio.coopsense import (
    InputError,
    Scene,
    User,
    design,
    detect,
    estimate,
    experiment,
    simulate,
    true_spectrum,
)
from gnuradio.coopsense.study.summary import median_interval, share_interval
from matplotlib.figure import Figure
from scipy import stats
from trials import energy

PLAN = design(13, cosets=4, dither=True)
SCENE = Scene([User((0.1, 0.2), -33)], -30)
SMALL = {"samples": 6000, "bins": 32, "trials": 6}


def test_the_energy_detector_and_the_or_and_and_rules_match_their_closed_forms():
    rows = list(energy.compared(trials=60))
    assert {row["curve"] for row in rows} == {"one sensor", "OR", "AND"}
    for name in ("detected", "false_alarms"):
        held = [row[f"{name}_low"] <= row[f"{name}_exact"] <= row[f"{name}_high"] for row in rows]
        assert np.mean(held) >= 0.9
    assert any(0.3 < row["detected"] < 0.7 for row in rows)


def test_it_gives_what_a_loop_would():
    results = experiment(SCENE, PLAN, ["ls", "ml"], sweep={"snr_db": [-4, 0]}, seed=2, **SMALL)
    assert [(case["method"], case["snr_db"]) for case in results.cases][2] == ("ml", -4)
    errors, found = [], []
    for number in range(6):
        scene = Scene([User((0.1, 0.2), -34)], -30, seed=20_000 + number)
        spectrum = estimate(simulate(scene, 1, 6000), PLAN, "ml", 32)
        errors.append(spectrum.nmse(true_spectrum(scene, 32)))
        found.append(detect(spectrum, 0.1, channels=[(0.1, 0.2)]).channels[0].occupied)
    np.testing.assert_allclose(results.values("nmse")[2], errors, rtol=1e-5)
    case = {"method": "ml", "snr_db": -4, "asked": 0.1}
    (row,) = [row for row in results.roc.rows if row.items() >= case.items()]
    assert row["detected"] == np.mean(found)


def test_a_case_depends_on_the_seed_and_not_on_the_other_cases():
    alone, other = (experiment(SCENE, PLAN, seed=n, **SMALL).values("nmse")[0] for n in (1, 2))
    sweep = {"sensors": [3, 1], "fading": ["none", "rician"]}
    among = experiment(SCENE, PLAN, sweep=sweep, seed=1, **SMALL).values("nmse")[2]
    assert np.array_equal(alone, among) and len({*alone, *other}) == 12


def test_the_snr_of_a_user_with_a_place_is_that_at_its_best_sensor():
    scene = Scene([User((0.1, 0.2), 0, position=(0, 0))], sensor_positions=[(80, 0), (0, 200)])
    level = {"level": lambda trial: trial.truth().psd.max() / 1e-3}
    results = experiment(scene, PLAN, snr_db=10, sensors=1, scores=level, **SMALL)
    assert results.table("level").rows[0]["level"] == pytest.approx(11, rel=0.02)


def test_a_rule_may_be_a_function():
    rules = {"never": lambda z: z[0] > 99, "always": lambda z: z[0] > -99}
    rows = experiment(SCENE, PLAN, rules=rules, sensors=2, **SMALL).detection.rows
    found = [(row["rule"], row["detected"], row["false_alarms"]) for row in rows]
    assert found == [("never", 0, 0), ("always", 1, 1)]


def test_a_weaker_user_takes_longer_to_find():
    sweep = {"samples": [4000, 16_000, 64_000], "snr_db": [-30, -6, 8]}
    results = experiment(SCENE, PLAN, sweep=sweep, trials=7, bins=32, tolerance_db=0)
    never, weak, strong = (row["time"] for row in results.time_to_detect.rows)
    assert (never, strong) == (np.inf, 4000) and strong < weak < never


def test_results_print_plot_and_export():
    results = experiment(SCENE, PLAN, ["ls", "ml"], sweep={"snr_db": np.arange(-6, 1, 3)}, **SMALL)
    assert len(repr(results).splitlines()) == 8
    axes = results.plot(Figure().subplots())
    frame = results.to_pandas()
    assert [line.get_label() for line in axes.lines] == ["ls", "ml"]
    assert np.array_equal(axes.lines[1].get_xydata(), frame[["snr_db", "detected"]][3:])
    assert "dB" in axes.get_xlabel() and "dB" in frame.attrs["snr_db"]


def test_a_spectrums_warnings_are_not_lost():
    results = experiment(SCENE, PLAN, samples=2000, trials=2, false_alarm=None)
    assert "Warning: 2 trials" in repr(results) and "Average for longer" in results.warnings[0]


@pytest.mark.parametrize("count", [0, 1, 17, 40])
def test_a_shares_interval_is_clopper_and_pearsons(count):
    exact = stats.binomtest(count, 40).proportion_ci()
    assert share_interval(np.arange(40) < count)[1:] == pytest.approx(exact, abs=1e-9)


def test_a_medians_interval_has_the_ranks_of_the_tables():
    assert median_interval(np.arange(1.0, 101)) == (50, 40, 61)
    assert median_interval(np.arange(1.0, 4)) == (2, 0, np.inf)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"snr": 3}, "no setting snr. Did you mean snr_db"),
        ({"sweep": {"samples": [100]}, "samples": 5}, "both swept and fixed"),
        ({"sweep": {"snr_db": []}}, "one of the lists is empty"),
        ({"sweep": [1, 2]}, "sweep must look like"),
        ({"users": []}, "no user to detect"),
        ({"noise_db": None, "snr_db": 0}, "need a scene with noise"),
        ({"executor": 2}, "concurrent.futures.Executor"),
        ({"scores": {"nmse": abs}}, "scores must"),
        ({"rules": 2}, "needs so many sensors"),
        ({"trials": 0}, "trials must be from 1"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        experiment(SCENE, PLAN, **options)
