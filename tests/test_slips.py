# SPDX-License-Identifier: GPL-3.0-or-later
"""Slips that newcomers make, and what they are told."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coopsense
from reference import noise

PLAN = coopsense.Plan(7, [[0, 1, 3]])


@pytest.fixture(scope="module")
def spectrum():
    return coopsense.estimate(noise(0, 9999), PLAN)


@pytest.mark.parametrize("what", ["plan", "scene", "spectrum", "plot", "bands", "annotations"])
def test_the_file_name_first(what, spectrum):
    things = {
        "plan": PLAN,
        "scene": coopsense.paper_scene(),
        "spectrum": spectrum,
        "plot": spectrum,
    }
    thing = things.get(what) or coopsense.detect(spectrum)
    with pytest.raises(coopsense.InputError, match="check the argument order"):
        getattr(coopsense, f"save_{what}")("name", thing)


def test_a_reference_of_another_kind_or_on_other_bins(spectrum):
    with pytest.raises(coopsense.InputError, match="must be a Spectrum, not ndarray"):
        spectrum.nmse(np.ones(256))
    with pytest.raises(coopsense.InputError, match=r"has 256 bins from -1e\+06"):
        spectrum.nmse(coopsense.estimate_full_rate(noise(0, 999), sample_rate=2e6))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--plot --compare", "looks like an option"), ("-o out.png", "named like a picture")],
)
def test_outputs_that_cannot_be_meant(cli, tmp_path, flags, cause):
    noise(1, 9999).tofile(tmp_path / "x.cf32")
    assert cause in cli("estimate", "x.cf32", *flags.split(), status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["x.cf32"]


def test_counting_hopping_radios_as_groups():
    with pytest.raises(coopsense.PlanError, match="leave out the groups"):
        coopsense.design(43, cosets=3, groups=2, hop=True)


@pytest.mark.parametrize(
    ("changes", "crop", "words"),
    [
        ({"warnings": ("costs $1 or $2",)}, 0, "Warning: costs"),
        ({"psd": np.zeros(256), "stderr": np.zeros(256)}, None, "Every bin is zero"),
        ({}, 0.1, "Unknown"),
    ],
)
def test_a_picture_says_what_not_to_trust(spectrum, tmp_path, changes, crop, words):
    occupancy = None if crop is None else coopsense.detect(spectrum, crop=crop)
    coopsense.save_plot(replace(spectrum, **changes), tmp_path / "a.svg", occupancy=occupancy)
    assert words in (tmp_path / "a.svg").read_text()
