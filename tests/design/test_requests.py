# SPDX-License-Identifier: GPL-3.0-or-later
import re
from itertools import combinations, pairwise

import numpy as np
import pytest
from gnuradio.coopsense import (
    InputError,
    Plan,
    PlanError,
    check_plan,
    design,
    extend_plan,
    find_plan,
)
from hypothesis import given
from hypothesis import strategies as st

QUICK = 0.002


def sizes(plan):
    return {len(group) for group in plan.groups}


@given(st.integers(2, 600), st.integers(2, 30), st.integers(0, 3))
def test_fewest_groups(times_measured, block_length, cosets, spares):
    cosets = min(cosets, block_length)
    result = find_plan(block_length, cosets, spares=spares, effort=QUICK)
    assert sizes(result.plan) == {cosets}
    assert result.lower_bound <= result.count == len(result.plan.groups)
    assert times_measured(block_length, result.plan.groups) > spares


@given(st.integers(1, 600), st.integers(1, 40), st.integers(0, 3))
def test_fewest_cosets(times_measured, block_length, groups, spares):
    result = find_plan(block_length, groups=groups + spares, spares=spares, effort=QUICK)
    assert len(result.plan.groups) == groups + spares
    assert sizes(result.plan) == {result.count}
    assert result.lower_bound <= result.count
    assert times_measured(block_length, result.plan.groups) > spares


def test_fewest_cosets_agrees_with_brute_force(true_fewest_groups):
    for block_length in range(2, 24):
        for groups in range(1, 5):
            fewest = next(m for m in range(2, 8) if true_fewest_groups(block_length, m) <= groups)
            result = find_plan(block_length, groups=groups)
            assert result.count == result.lower_bound == fewest


@given(st.integers(1, 30), st.floats(0.03, 1), st.integers(0, 2))
def test_radios_and_a_compression(times_measured, radios, compression, spares):
    result = find_plan(groups=radios + spares, compression=compression, spares=spares, effort=QUICK)
    assert result.plan.compression <= compression
    assert len(result.plan.groups) == radios + spares
    assert result.lower_bound <= result.plan.cosets
    assert times_measured(result.plan.block_length, result.plan.groups) > spares


@pytest.mark.parametrize(
    ("request_", "expected"),
    [
        ({"groups": 17, "compression": 3 / 103}, "N=103, M=3, 17 groups, fixed"),
        ({"groups": 1, "compression": 0.11}, "N=91, M=10, 1 group, fixed"),
        ({"groups": 1, "compression": 1}, "N=2, M=2, 1 group, fixed"),
        ({"cosets": 3, "compression": 0.1}, "N=30, M=3, 5 groups, fixed"),
        ({"block_length": 100, "compression": 0.07}, "N=100, M=7, 3 groups, fixed"),
        ({"block_length": 103, "cosets": 3, "groups": 40}, "N=103, M=3, 40 groups, fixed"),
        (
            {"block_length": np.int64(43), "cosets": 3.0, "hop": True},
            "N=43, M=3, 7 groups, hopping",
        ),
        ({"block_length": 1, "cosets": 1}, "N=1, M=1, 1 group, fixed"),
        ({"block_length": 64, "cosets": 64}, "N=64, M=64, 1 group, fixed"),
    ],
)
def test_sizes(request_, expected):
    assert str(design(**request_)) == expected


def test_any_groups_up_to_the_spares_may_fail_and_it_costs_less_than_copies():
    plan = design(64, 4, spares=2)
    assert len(plan.groups) == 16 < 3 * len(design(64, 4).groups)
    for survivors in combinations(plan.groups, len(plan.groups) - 2):
        Plan(64, survivors)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({}, "give a block length with"),
        ({"block_length": 103}, "give a block length with"),
        ({"cosets": 3, "groups": 4}, "give a block length with"),
        ({"block_length": 0, "cosets": 3}, "block_length must be from 1"),
        ({"block_length": 10**9, "cosets": 3}, "block_length must be from 1"),
        ({"block_length": 103, "cosets": 2.5}, "cosets must be a whole number"),
        ({"block_length": 103, "cosets": 1}, "nearest possible is M=2, with 51 groups"),
        ({"block_length": 5, "cosets": 6}, "nearest possible is M=5"),
        ({"block_length": 12, "cosets": 3, "groups": 2}, "parity .* 2 groups of 4 cosets, or 3 "),
        ({"block_length": 25, "cosets": 4, "groups": 2}, "exhaustive search shows"),
        ({"block_length": 225, "cosets": 8, "groups": 4}, "was found, though one may exist"),
        ({"block_length": 50, "groups": 2, "spares": 2}, "Ask for 3 groups, or 1 spare"),
        ({"block_length": 4096, "cosets": 2, "spares": 4}, "10,240 groups, and the limit"),
        ({"block_length": 4096, "cosets": 1000, "spares": 4}, "limit is 647 cosets"),
        ({"block_length": 50, "compression": 0.01}, "N=200 or more"),
        ({"block_length": 50, "cosets": 5, "compression": 0.1}, "at most two"),
        ({"cosets": 5, "compression": 1e-300}, "above the limit"),
        ({"groups": 2, "compression": 10}, "0.1 keeps one in ten"),
        ({"groups": 2, "compression": float("nan")}, "finite"),
        ({"block_length": 100, "method": "paper"}, "nearest is N=97, M=3"),
        ({"block_length": 103, "groups": 2, "method": "greedy"}, "no groups or spares"),
        ({"block_length": 103, "cosets": 3, "method": "magic"}, "best, paper, greedy"),
        ({"block_length": 103, "cosets": 3, "effort": -1}, "effort must be"),
        ({"block_length": 103, "cosets": 3, "hop": "no"}, "hop must be"),
    ],
)
def test_an_impossible_request_gets_the_reason(request_, message):
    with pytest.raises(InputError, match=message):
        design(**request_)


@pytest.mark.parametrize("groups", [1, 2, 50])
def test_the_compression_offered_instead_is_possible(groups):
    with pytest.raises(PlanError, match="no plan is known") as refusal:
        design(groups=groups, compression=5e-324)
    offered = float(re.search(r"ask for (\S+)", str(refusal.value))[1])
    assert design(groups=groups, compression=offered, effort=0).compression <= offered


@given(st.integers(2, 150), st.integers(2, 6))
def test_the_greedy_search_starts_as_the_paper_says(block_length, cosets):
    result = find_plan(block_length, min(cosets, block_length), method="greedy")
    bound = -(-(block_length - 1) // (result.plan.cosets * (result.plan.cosets - 1)))
    assert all({0, z + 1} <= set(result.plan.groups[z]) for z in range(bound))
    assert result.count >= len(design(block_length, result.plan.cosets).groups)


def test_extending_keeps_the_plan_and_lowers_the_noise():
    plans = [design(103, method="paper", hop=True)]
    plans += [extend_plan(plans[0], cosets) for cosets in (4, 8, 20, 103)]
    for smaller, larger in pairwise(plans):
        assert all(set(a) < set(b) for a, b in zip(smaller.groups, larger.groups, strict=True))
        assert check_plan(larger).noise_gain < check_plan(smaller).noise_gain
        assert larger.hop
    assert check_plan(plans[-1]).noise_gain == pytest.approx(1)
    assert extend_plan(plans[0], 3) == plans[0]


def test_extended_lags_are_nearly_even():
    """With every lag measured equally often, the gain would be N(N-1) / (M(M-1))."""
    plan = extend_plan(design(103, 3), 10)
    assert check_plan(plan).noise_gain < 1.01 * 103 * 102 / 90


@pytest.mark.parametrize(("cosets", "message"), [(2, "Ask for 3 or more"), (14, "M=13")])
def test_an_impossible_extension(cosets, message):
    with pytest.raises(PlanError, match=message):
        extend_plan(design(13, 3), cosets)
