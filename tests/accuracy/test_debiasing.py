# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear fit that `ml` is judged by, against its definition and against Wishart matrices."""

import numpy as np
import pytest
from gnuradio.coopsense import Plan
from gnuradio.coopsense.estimation.coset_model import CosetModel
from gnuradio.coopsense.estimation.debiasing import LEAST_SPREAD, debiased
from hypothesis import given
from hypothesis import strategies as st
from reference import covering_groups, noise

PLAN = Plan(13, [[0, 1, 4], [0, 2, 7]])


def steering(size, cosets):
    return np.exp(2j * np.pi * np.outer(cosets, range(size)) / size) / size**0.5


def least_squares_with_a_common_level(plan, likely, matrices, snapshots, alias):
    """The unknowns are the densities and the level, and every equation is written out."""
    size, rows, values = plan.block_length, [], []
    for cosets, matrix, count in zip(plan.groups, matrices, snapshots, strict=True):
        a, width = steering(size, cosets), len(cosets)
        white = np.linalg.inv(np.linalg.cholesky(a * likely @ a.conj().T)) * count**0.25
        terms = np.einsum("an,bn->abn", white @ a, (white @ a).conj()).reshape(-1, size)
        rows.append(np.pad(terms, [(0, 0), (0, 1)]))
        values.append((white @ matrix[:width, :width] @ white.conj().T).ravel())
    spread = np.maximum(likely, LEAST_SPREAD * np.median(likely))
    pulls = np.hstack([np.eye(size), -np.ones((size, 1))]) / spread[:, None]
    rows.append(np.delete(pulls, alias, axis=0))
    values.append(np.zeros(size - 1))
    return np.linalg.lstsq(np.vstack(rows), np.concatenate(values), rcond=None)[0][alias].real


@given(covering_groups(), st.integers(0, 99))
def test_each_density_is_that_of_a_fit_which_pulls_only_the_others(drawn, seed):
    plan, random = Plan(*drawn), np.random.default_rng(seed)
    model, groups = CosetModel(plan), len(plan.groups)
    likely = 10 ** random.uniform(-1, 2, (1, plan.block_length))
    matrices = model.matrices(likely * random.uniform(0.5, 2, likely.shape))
    snapshots = random.uniform(5, 500, groups)
    found, _, _, (moved,) = debiased(
        model, likely, matrices, 0 * matrices, snapshots, np.ones(groups), -0.5 * matrices[None]
    )
    assert moved == pytest.approx(-0.5 * found)
    expected = [
        least_squares_with_a_common_level(plan, likely[0], matrices[0], snapshots, alias)
        for alias in range(plan.block_length)
    ]
    assert found[0] == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_the_bias_is_the_error_on_exact_matrices():
    model, true = CosetModel(PLAN), np.ones((1, 13))
    true[0, :4] = 8
    matrices, steadiness = model.matrices(true), (np.full(2, 30), np.ones(2))
    found, bias, *_ = debiased(model, true, matrices, 0 * matrices, *steadiness, matrices[None])
    assert bias == pytest.approx(found - true) and np.abs(bias).max() > 0.1


def wishart(seed, densities, count, trials=2000):
    """[trial, group, coset, coset]: the mean of `count` snapshots."""
    sources = noise(seed, trials, len(PLAN.groups), len(densities), count)
    vectors = np.array([steering(13, cosets) * densities**0.5 for cosets in PLAN.groups]) @ sources
    return vectors @ vectors.conj().swapaxes(-1, -2) / count


@pytest.mark.parametrize("leaked", [0, 30])
def test_noise_beside_a_strong_alias_is_unbiased_and_scatters_as_it_says(leaked):
    model, snapshots, ends = CosetModel(PLAN), 60, 3
    true, leak = np.ones(13), np.zeros(13)
    true[4], leak[[5, 9]] = 1000, leaked
    leakage = model.matrices(np.tile(leak, (2000, 1)))
    # The leakage rides on the signal, and also scatters by itself over its few ends.
    matrices = wishart(1, true + leak, snapshots) - leakage
    matrices += (wishart(2, leak, ends) - leakage) * (1 - ends / snapshots) ** 0.5
    steadiness = np.full(2, snapshots), np.full(2, ends)
    found, _, variances, _ = debiased(
        model, np.tile(true, (2000, 1)), matrices, leakage, *steadiness, leakage[None][:0]
    )
    errors = np.delete((found - true) / variances**0.5, 4, axis=1)
    assert np.abs(errors.mean(axis=0)).max() < 0.1
    assert errors.std(axis=0) == pytest.approx(1, abs=0.08)
