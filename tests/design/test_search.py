# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys

import pytest
from gnuradio.coopsense import design, find_plan
from gnuradio.coopsense.design import engine
from gnuradio.coopsense.design.symmetry import Dice, multipliers, random_symmetry
from hypothesis import given
from hypothesis import strategies as st


@given(st.integers(2, 300), st.integers(2, 9), st.integers(1, 12), st.integers(0, 2))
def test_tabu_search_counts_truly_what_is_missing(block_length, cosets, groups, spares):
    dice = Dice(block_length)
    start = engine.random_rulers(block_length, cosets, groups, dice)
    missing, rulers, _ = engine.tabu(block_length, start, spares, dice, 300_000)
    lags = [{(a - b) % block_length for a in ruler for b in ruler} for ruler in rulers]
    measured = [sum(lag in each for each in lags) for lag in range(1, block_length // 2 + 1)]
    assert missing == sum(max(spares + 1 - times, 0) for times in measured)
    assert [len(ruler) for ruler in rulers] == [cosets] * groups


@given(st.integers(13, 200), st.integers(3, 10), st.integers(1, 8))
def test_a_symmetric_plan_misses_the_classes_that_the_search_says(block_length, cosets, groups):
    dice = Dice(block_length, cosets)
    symmetry = random_symmetry(block_length, cosets, groups, dice)
    if not symmetry.bases:
        return
    missing, rulers, _ = engine.symmetric_tabu(symmetry, dice, 100_000)
    lacking = set(range(block_length)) - {
        (a - b) % block_length for r in rulers for a in r for b in r
    }
    powers = [symmetry.multiplier.value**power for power in range(symmetry.multiplier.order)]
    classes = {min(s * p * lag % block_length for p in powers for s in (1, -1)) for lag in lacking}
    assert missing == len(classes) >= symmetry.multiplier.classes - symmetry.capacity()
    assert len(rulers) <= groups
    assert max(map(len, rulers)) <= cosets


def test_the_multipliers_of_a_prime_are_its_cyclotomic_classes():
    assert sorted((each.order, each.classes) for each in multipliers(37)) == [
        (2, 9), (3, 6), (6, 3), (9, 2), (18, 1),
    ]  # fmt: skip


def test_beam_search_finds_a_plan_that_wastes_nothing(times_measured):
    rulers = engine.compiled().beam(133, 4, 11, 1, 1_000_000)
    assert len(rulers) == 11
    assert times_measured(133, rulers) == 1


def test_an_exhaustive_search_that_runs_out_of_work_proves_nothing():
    assert engine.compiled().exhaustive(58, 6, 2, 1000) == (False, None)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("beam", (257, 4, 22, 0, 10)),
        ("exhaustive", (100, 17, 1, 10)),
        ("exhaustive", (20, 16, 1, 10)),
        ("tabu", (10, 2, 1, [(1, 0, [0, 1])], 0, 10, None)),
        ("tabu", (10, 1, 1, [(1, 0, [0, 10])], 0, 10, None)),
        ("tabu", (10, 1, 1, [], 0, 10, None)),
        ("tabu", (300, 1, 1, [(1, 0, list(range(128)))], 0, 10, None)),
    ],
)
def test_the_compiled_searches_refuse_what_they_cannot_hold(name, arguments):
    with pytest.raises(ValueError, match="search"):
        getattr(engine.compiled(), name)(*arguments)


def test_the_search_improves_on_the_construction_and_reports_progress():
    shares = []
    result = find_plan(1024, 4, progress=shares.append)
    assert (result.count, result.optimal) == (86, True)
    assert len(design(1024, 4, effort=0).groups) == 128
    assert shares == sorted(shares)
    assert 0 < shares[0] <= shares[-1] <= 1


def test_a_prime_block_length_reaches_the_bound_through_a_multiplier():
    result = find_plan(4093, 4, effort=0.3)
    assert (result.count, result.optimal, result.source) == (341, True, "cyclotomic search")


@pytest.mark.parametrize(
    ("request_", "fingerprint"),
    [
        ({"block_length": 103, "cosets": 3}, "e76645ed12937e45"),
        ({"block_length": 103, "groups": 20}, "3a354ec5615deb61"),
        ({"block_length": 500, "cosets": 6, "effort": 0.05}, "0a14e6848f762e1c"),
        ({"block_length": 1009, "groups": 9, "effort": 0.05}, "a30b728c5d546603"),
        ({"block_length": 103, "cosets": 5, "spares": 2, "effort": 0.05}, "7e6f48454dd43453"),
    ],
)
def test_every_machine_derives_the_same_plan(request_, fingerprint):
    """A change that moves these also changes users' plans: say so in the release notes."""
    assert design(**request_).fingerprint == fingerprint


def test_constructions_and_the_table_need_no_compiled_code():
    script = """
import sys
sys.modules["gnuradio.coopsense._search"] = None
from gnuradio import coopsense
assert not [name for name in sys.modules if name.startswith("gnuradio.coopsense.design.")]
print(coopsense.design(4096, 3), coopsense.design(256, 5), coopsense.design(999, 9, effort=0))
coopsense.design(999, 9)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "N=256, M=5, 13 groups" in result.stdout
    assert "needs the compiled search" in result.stderr
