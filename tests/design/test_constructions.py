# SPDX-License-Identifier: GPL-3.0-or-later
from math import ceil

import numpy as np
import pytest
from gnuradio.coopsense import design, find_plan
from gnuradio.coopsense.design.bounds import argued_bound
from gnuradio.coopsense.design.constructions import constructed, wichmann_ruler
from gnuradio.coopsense.design.singer import singer_ruler
from gnuradio.coopsense.design.skolem import skolem_triples
from hypothesis import given
from hypothesis import strategies as st

PRIME_POWERS = [2, 3, 4, 5, 7, 8, 9, 11, 13, 16, 17, 19, 23, 25, 27, 29, 31, 32, 37, 41, 43, 47]
PRIME_POWERS += [49, 53, 59, 61, 64, 67, 71, 73, 79, 81, 83, 89, 97, 101, 103, 107, 109, 113]
PRIME_POWERS += [121, 125, 127]


def fewest_by_the_theorem(block_length, cosets):
    by_parity = cosets == 3 and block_length % 24 in (12, 18)
    return ceil((block_length - 1) / (cosets * (cosets - 1))) + by_parity


def test_skolem_triples_measure_each_distance_once():
    for order in [*range(1, 100), 2728, 2729, 2730, 2731]:
        distances = sorted(d for a, b, c in skolem_triples(order) for d in (b - a, c - b, c - a))
        assert distances == [*range(1, 3 * order), 3 * order + (order % 4 in (2, 3))]


@pytest.mark.parametrize("cosets", [2, 3])
def test_two_and_three_cosets_are_optimal_for_every_block_length(cosets):
    for block_length in range(cosets, 4097):
        marks = np.array(constructed(block_length, cosets).rulers)
        assert marks.shape == (fewest_by_the_theorem(block_length, cosets), cosets)
        lags = (marks[:, :, None] - marks[:, None]).ravel() % block_length
        assert np.bincount(lags, minlength=block_length).all()


@given(st.integers(3, 16_384), st.sampled_from([2, 3]))
def test_two_and_three_cosets_are_reported_as_optimal(block_length, cosets):
    result = find_plan(block_length, cosets, effort=0)
    assert result.optimal
    assert len(result.plan.groups) == fewest_by_the_theorem(block_length, cosets)
    assert {len(group) for group in result.plan.groups} == {cosets}


def test_twelve_is_the_smallest_block_that_misses_the_papers_bound(true_fewest_groups):
    misses = [n for n in range(3, 44) if true_fewest_groups(n, 3) > ceil((n - 1) / 6)]
    assert misses == [12, 18, 36, 42]


def test_parity_rules_out_the_sizes_that_the_docs_list():
    def ruled_out(cosets):
        return [n for n in range(cosets, 257) if argued_bound(n, cosets).proof == "parity"]

    assert ruled_out(2) == ruled_out(4) == []
    assert ruled_out(5) == [20, 60, 100, 140, 180, 220]
    assert ruled_out(6) == [60]
    assert ruled_out(7) == [42, 84, 210, 252]
    assert ruled_out(8) == [56]


def test_wichmann_rulers_measure_every_distance_up_to_their_length():
    for marks in range(3, 160):
        ruler = np.array(wichmann_ruler(marks))
        assert len(ruler) == marks
        assert np.bincount(abs(ruler[:, None] - ruler).ravel()).all()
    assert [wichmann_ruler(marks)[-1] for marks in (9, 10, 11, 12, 14)] == [29, 36, 43, 50, 68]


def test_singer_sets_measure_each_lag_once_and_exist_only_at_prime_powers():
    for order in range(1, 128):
        block_length = order**2 + order + 1
        if order not in PRIME_POWERS:
            assert singer_ruler(block_length) is None
            continue
        (ruler,) = design(block_length, groups=1).groups
        lags = sorted((a - b) % block_length for a in ruler for b in ruler if a != b)
        assert lags == list(range(1, block_length))


@given(st.integers(4, 5000), st.integers(4, 100))
def test_a_construction_exists_for_any_size(times_measured, block_length, cosets):
    rulers = constructed(block_length, min(cosets, block_length)).rulers
    assert times_measured(block_length, rulers) >= 1
    assert max(map(len, rulers)) <= cosets
