# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import subprocess
import sys
from math import ceil

import pytest
from gnuradio.coopsense import design, find_plan
from gnuradio.coopsense.design import engine, table

SHIPPED = table.entries(table.PATH.read_text())


def read_rows(path):
    with path.open() as file:
        return [tuple(map(int, row)) for row in list(csv.reader(file))[1:]]


def tabulate(*arguments):
    command = [sys.executable, "-m", "gnuradio.coopsense.design.tabulate", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_every_shipped_plan_measures_every_lag(times_measured):
    for block_length, cosets, least_groups, _, rulers in SHIPPED:
        assert times_measured(block_length, rulers) >= 1
        assert all(len(set(ruler)) == cosets and max(ruler) < block_length for ruler in rulers)
        assert least_groups <= len(rulers)


def test_each_block_length_runs_from_four_cosets_down_to_one_group():
    for block_length in range(4, 257):
        row = [entry for entry in SHIPPED if entry.block_length == block_length]
        groups = [len(entry.rulers) for entry in row]
        assert [entry.cosets for entry in row] == list(range(4, 4 + len(row)))
        assert groups == sorted(groups, reverse=True)
        assert groups.index(1) == len(row) - 1


def test_four_cosets_are_optimal_up_to_256():
    for block_length in range(4, 257):
        result = find_plan(block_length, 4)
        assert result.optimal
        assert result.count == ceil((block_length - 1) / 12) + (block_length in (24, 25, 36))


@pytest.mark.parametrize(("cosets", "longest"), [(4, 38), (5, 26), (6, 22)])
def test_small_entries_agree_with_brute_force(true_fewest_groups, cosets, longest):
    for block_length in range(cosets, longest + 1):
        result = find_plan(block_length, cosets)
        assert result.count == result.lower_bound == true_fewest_groups(block_length, cosets)


def test_exhaustive_search_proves_the_known_failures_again():
    failures = {4: [24, 25, 36], 5: [20, 40, 60], 6: [29, 30, 58, 59, 60, 61]}
    for cosets, expected in failures.items():
        failed = []
        for block_length in range(cosets, 63):
            groups = ceil((block_length - 1) / (cosets * (cosets - 1)))
            finished, rulers = engine.compiled().exhaustive(block_length, cosets, groups, 10**9)
            assert finished
            failed += [block_length] * (rulers is None)
            result = find_plan(block_length, cosets)
            assert result.count == result.lower_bound == groups + (rulers is None)
        assert failed == expected


def test_no_entry_is_worse_than_the_baseline(shared):
    at_bound = 0
    for block_length, cosets, bound, baseline in read_rows(
        shared / "plans" / "fewest-groups-baseline.csv"
    ):
        result = find_plan(block_length, cosets)
        assert bound <= result.lower_bound <= result.count <= baseline
        at_bound += cosets > 4 and result.count == bound
    assert at_bound >= 890


def test_one_group_against_the_published_sizes(shared):
    for block_length, size in read_rows(shared / "plans" / "fewest-cosets-one-group.csv"):
        result = find_plan(block_length, groups=1)
        assert result.lower_bound <= size
        exact = block_length <= 79 or block_length in (91, 133)
        assert result.count <= size + (not exact)


def test_the_command_writes_the_shipped_entries_again_and_can_resume(tmp_path):
    lengths = [12, 25, 40, 57, 64]
    options = [word for length in lengths for word in ("-N", length)]
    assert tabulate(tmp_path / "table.txt", *options, "--rounds", 1).returncode == 0
    assert tabulate(tmp_path / "table.txt", *options).returncode == 0
    written = table.entries((tmp_path / "table.txt").read_text())
    assert written == [entry for entry in SHIPPED if entry.block_length in lengths]


def test_the_command_leaves_another_file_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result = tabulate(tmp_path / "notes.txt")
    assert result.returncode == 2
    assert "not a table of plans" in result.stderr
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_the_papers_table_is_as_published(paper_rulers):
    assert len(paper_rulers) == 13
    for block_length, groups in paper_rulers.items():
        assert [list(group) for group in design(block_length, method="paper").groups] == groups
