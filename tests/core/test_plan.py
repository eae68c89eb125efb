# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import itertools

import numpy as np
import pytest
from gnuradio.coopsense import Plan, PlanError


def test_cosets_are_sorted_and_the_plan_is_immutable():
    plan = Plan(7, np.array([[3, 0, 1]]))
    assert plan.groups == ((0, 1, 3),)
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.hop = True


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((13, [[0, 1, 4]]), "misses lags 2, 5-8, 11"),
        ((7, [[0, 1, 7]]), "coset of group 0 must be from 0 to 6, not 7"),
        ((7, [[0, 1, 3], [-1, 2]]), "coset of group 1 must be from 0 to 6, not -1"),
        ((7, [[0, 1, 1, 3]]), "group 0 repeats coset 1"),
        ((7, [[0, 1.5, 3]]), "whole number, not 1.5"),
        ((7, [0, 1, 3]), "group 0 must be a list of cosets"),
        ((7, []), "groups is empty"),
        ((7, [[0, 1, 3], []]), "group 1 is empty"),
        ((0, [[0]]), "block_length must be from 1"),
        ((7, [[0, 1, 3]], "no"), "hop must be True or False"),
        ((7, itertools.repeat([0, 1, 3])), "more than the limit of 8,192 groups"),
        ((1024, [range(1024)] * 3), "sums that a report may hold"),
    ],
)
def test_a_bad_plan_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(PlanError, match=cause):
        Plan(*arguments)


def test_the_fingerprint_is_fixed_for_good():
    # printf '13:0,1,4;0,2,7:fixed' | sha256sum
    assert Plan(13, [[4, 1, 0], [0, 2, 7]]).fingerprint == "11755fbadb63832f"


def test_the_fingerprint_tells_plans_apart():
    groups = [[0, 1, 4], [0, 2, 7]]
    plans = [Plan(13, groups), Plan(13, groups, True), Plan(13, groups[::-1]), Plan(11, groups)]
    assert len({plan.fingerprint for plan in plans}) == 4


def test_vectors_are_padded_only_when_hopping():
    plan = Plan(9, [[0, 1, 3], [0, 4]])
    assert [plan.vector_length(index) for index in range(3)] == [3, 2, 3]
    assert plan.with_hop().vector_length(1) == 3
