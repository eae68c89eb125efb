# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import os
import subprocess
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense.study.cases import FULL, Case
from gnuradio.coopsense.study.paper_trials import _scored, _spectra, study_errors, study_plan
from gnuradio.coopsense.study.summary import factor_interval, mean_interval
from matplotlib.image import imread
from scipy import stats


def table(path):
    with open(path) as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


def key(row):
    return row["method"], row["patterns"], row["fading"], *(int(row[name]) for name in "MPL")


def fading_floor():
    """The NMSE of endless records at M=3 and P=1, from the paper's band table alone.

    Each lag but 0 comes from one sensor, whose power gain for each user has variance 1. The
    reference is the mean of 17 such sensors. Ideal filters stand in for the simulator's.
    """
    received = 10 ** (np.array([38 - 18, 40 - 19, 34 - 11, 34 - 17, 32 - 13, 35 - 19]) / 10)
    width, noise = np.pi / 9, 10**1.6
    power = received.sum() * width + noise
    users = 2 * np.pi * width * np.sum(received**2)  # Parseval: the sum of |r[k]|² over the lags
    at_lag_0 = np.sum((received * width) ** 2)
    reference = users * (1 + 1 / 17) + power**2 - (power - noise) ** 2
    return (users - at_lag_0) * (1 - 1 / 17) / reference


def check_rulers(rows):
    assert [int(row["N"]) for row in rows if row["source"] == "paper"] == list(range(43, 116, 6))
    for row in rows:
        length, groups = int(row["N"]), json.loads(row["groups"])
        lags = sorted((a - b) % length for group in groups for a in group for b in group if a != b)
        assert set(lags) == set(range(1, length))
        assert (int(row["Z"]), int(row["rank"])) == (len(groups), length - 1)
        if row["source"] != "greedy":
            assert lags == list(range(1, length))
            assert row["golomb"] == row["non_overlapping"] == "yes"
            assert row["Z"] == row["lower_bound"]


def check_trends(errors):
    def falls(before, after):
        """In a paired test that an estimator with no such trend passes once in 200 seeds."""
        test = stats.ttest_rel(np.log(errors[after]), np.log(errors[before]), alternative="less")
        assert test.pvalue < 0.005, (before, after, test)

    def paper(cosets, sensors, blocks, patterns="fixed", fading="held"):
        return "paper", patterns, fading, cosets, sensors, blocks

    for patterns in ("fixed", "hopping"):
        for sensors in (1, 4):
            for few, many in pairwise((3, 5, 8, 12, 20)):
                falls(paper(few, sensors, 68, patterns), paper(many, sensors, 68, patterns))
        for cosets in (3, 5, 8, 12, 20):
            falls(paper(cosets, 1, 68, patterns), paper(cosets, 4, 68, patterns))
            falls(paper(cosets, 1, 68, patterns), paper(cosets, 1, 1088, patterns))
    for cosets in (3, 8, 20):
        falls(paper(cosets, 1, 1088), paper(cosets, 1, 1088, "hopping"))
        falls(*[(method, "hopping", "held", cosets, 1, 1088) for method in ("ls", "ml")])

    for sensors in (1, 4):
        floor = np.mean(errors[paper(3, sensors, 4352)])
        assert 1 / 1.6 < floor / (fading_floor() / sensors) < 1.6
        assert floor > 0.8 * np.mean(errors[paper(3, sensors, 1088)])
    for curve in (("hopping", "held"), ("fixed", "redrawn")):
        short, long = (np.mean(errors[paper(3, 1, blocks, *curve)]) for blocks in (272, 4352))
        assert short / long == pytest.approx(16, rel=0.35)


def check_summaries(folder, errors):
    means = table(folder / "nmse.csv")
    assert {key(row) for row in means} == set(errors)
    for row in means:
        assert float(row["nmse"]) == pytest.approx(np.mean(errors[key(row)]), rel=1e-4)
        assert 0 < float(row["nmse_low"]) < float(row["nmse"]) < float(row["nmse_high"])
    trends = table(folder / "trends.csv")
    for row in trends:
        ratios = np.divide(errors[key(row | {row["raised"]: row["to"]})], errors[key(row)])
        logarithms = np.log(ratios)
        ends = stats.t.interval(0.95, len(ratios) - 1, logarithms.mean(), stats.sem(logarithms))
        written = [float(row[name]) for name in ("factor_low", "factor_high")]
        assert written == pytest.approx(np.exp(ends), rel=1e-3)
    return trends


def test_the_quick_run_shows_the_papers_trends(tmp_path):
    """One test, so that parallel workers do not each repeat the run."""
    result = subprocess.run(
        ["coopsense", "reproduce", "-o", "new/results"],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr) == (0, "")
    folder = tmp_path / "new" / "results"
    check_rulers(table(folder / "rulers.csv"))
    assert "13 of the paper's 13 plans" in result.stdout

    errors = defaultdict(list)
    for row in table(folder / "trials.csv"):
        errors[key(row)].append(float(row["nmse"]))
    check_trends(dict(errors))
    trends = check_summaries(folder, errors)
    for symbol in "MPL":
        falls = [float(row["factor_high"]) < 1 for row in trends if row["raised"] == symbol]
        (line,) = [line for line in result.stdout.splitlines() if f" {symbol} from " in line]
        assert falls and line.endswith(f" {sum(falls)} of {len(falls)}")

    # 16 dBm of noise, spread over 2 pi rad/sample.
    quiet = [
        row for row in table(folder / "spectra.csv") if abs(float(row["rad_per_sample"])) < 0.2
    ]
    density = np.mean([float(row["full_rate_mw_per_rad"]) for row in quiet])
    assert density == pytest.approx(10**1.6 / (2 * np.pi), rel=0.05)
    for name in ("rulers", "nmse", "methods", "floor", "spectra"):
        assert imread(folder / f"{name}.png").std() > 0.05


def test_a_case_depends_on_the_seed_and_not_on_the_other_cases():
    case = Case(3, 1, 68)
    alone, among, other = (
        study_errors(cases, 2, seed).against_full_rate[case]
        for cases, seed in (([case], 5), ([Case(4, 2, 136), case], 5), ([case], 6))
    )
    assert np.array_equal(alone, among)
    assert len({*alone, *other}) == 4


def test_the_reference_is_the_correlogram_of_every_sample():
    case = Case(3, 1, 68)
    samples = coopsense.simulate(coopsense.paper_scene(), 17, 103 * 68).astype(complex)
    lags = [np.mean(samples[:, k:] * samples[:, : 103 * 68 - k].conj()) for k in range(103)]
    expected = np.fft.fftshift(np.fft.fft([*lags, *np.conj(lags[:0:-1])]).real)
    # The paper weighs all pairs of cosets alike, although some have one product fewer.
    _, full_rate, _ = _scored([case], _spectra, trials=1)[case][0]
    assert full_rate.psd == pytest.approx(expected, abs=2e-3)


def test_every_plan_holds_the_papers_rulers():
    for cosets in FULL.cosets:
        groups = study_plan(cosets, False).groups
        assert [len(group) for group in groups] == [cosets] * 17
        assert {0, 1, 27} <= set(groups[0]) and {0, 17, 35} <= set(groups[16])


def test_hopping_sensors_spend_equally_long_on_every_pattern():
    assert all(case.blocks % 17 == 0 for case in FULL.cases())


def test_the_intervals_cover_the_truth_95_times_in_100():
    draws = np.random.default_rng(1).gamma(6, size=(1000, 2, 8))  # about as skewed as an NMSE
    means = [mean_interval(first) for first, _ in draws]
    factors = [factor_interval(first, second / 2) for first, second in draws]
    assert np.mean([low < 6 < high for _, low, high in means]) == pytest.approx(0.95, abs=0.025)
    assert np.mean([low < 0.5 < high for _, low, high in factors]) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-o", "taken"], "cannot make the folder"),
        (["-o", "."], "floor.png: it is a folder"),
        (["-o", ""], "DIR is empty"),
        (["--trials", "1"], "from 2 to"),
    ],
)
def test_bad_options_are_refused_before_the_work(cli, tmp_path, arguments, cause):
    (tmp_path / "taken").write_text("mine")
    (tmp_path / "floor.png").mkdir()
    result = cli("reproduce", *arguments, status=2)
    assert cause in result.stderr and not result.stdout
    assert (tmp_path / "taken").read_text() == "mine"
