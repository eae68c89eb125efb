# SPDX-License-Identifier: GPL-3.0-or-later
"""The rules by which single sensors' decisions make one."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense import DutyCycle, InputError, design, detect, estimate
from gnuradio.coopsense.detection.rules import Vote
from gnuradio.coopsense.files.bands_file import bands_text
from reference import noise
from scipy import stats
from trials.detection import cooperative_rates, occupied

PLAN = design(13, 4, dither=True)


@pytest.fixture(scope="module")
def samples():
    """Sensors 1 and 2 hear a tone at 0.1, and sensor 3 alone one at -0.3."""
    samples, time = noise(1, 5, 60_000), np.arange(60_000)
    samples[1:3] += [[0.3], [0.15]] * np.exp(2j * np.pi * 0.1 * time)
    samples[3] += 0.2 * np.exp(-2j * np.pi * 0.3 * time)
    return samples


@pytest.fixture(scope="module")
def spectrum(samples):
    return estimate(samples, PLAN, by_sensor=True)


@pytest.mark.parametrize("plan", [PLAN, DutyCycle(0.3)], ids=str)
def test_any_finds_the_user_that_one_sensor_in_thirty_hears(plan):
    found = cooperative_rates(plan, 0 if plan.aliases else -2, hearing=1, trials=3)
    assert found["any", True] > 0.9 and found["mean", True] < 0.5 and found[2, True] < 0.3


@pytest.mark.parametrize("rule", ["any", 1, 3])
def test_the_false_alarm_probability_is_that_of_the_final_decision(rule):
    gains = 10 ** np.linspace(-0.5, 0.5, 8)[:, None]
    spectra = (estimate(gains * noise(n, 8, 40_000), PLAN, by_sensor=True) for n in range(12))
    assert 0.025 < np.mean([occupied(each, 0.05, rule) for each in spectra]) < 0.1


@pytest.mark.parametrize(("needed", "sensors"), [(1, 1), (1, 30), (2, 30), (7, 1000), (5, 5)])
def test_a_count_shares_out_the_probability_by_the_binomial_law(needed, sensors):
    each = Vote(needed, sensors).rates(1e-3)[1]
    assert stats.binom.sf(needed - 1, sensors, each) == pytest.approx(1e-3, rel=1e-4)


def test_each_band_says_who_hears_it_and_how_strongly(spectrum):
    found = detect(spectrum, 1e-5, rule="any")
    lone, shared = found.occupied
    assert (list(lone.heard_by), list(shared.heard_by)) == ([3], [1, 2])
    assert shared.heard_by[1] > shared.heard_by[2] > 0
    received = coopsense.bands_from_pdu(coopsense.bands_to_pdu(found))
    assert bands_text(received) == bands_text(found)
    assert f",3={lone.heard_by[3]},false" in bands_text(found)


def test_a_count_needs_that_many_to_agree(spectrum):
    assert [len(detect(spectrum, 1e-5, rule=n).occupied) for n in (1, "2", 3)] == [2, 1, 0]
    found = detect(spectrum, rule=6)
    assert not found.occupied and "only 5 sensors can vote" in found.warnings[0]


def test_a_band_that_only_a_departed_sensor_heard_is_marked(spectrum):
    sensors = tuple(each._replace(departed=each.index in (1, 3)) for each in spectrum.sensors)
    found = detect(replace(spectrum, sensors=sensors), 1e-5, rule="any")
    assert [band.outdated for band in found.occupied] == [True, False]


def test_a_rule_without_the_sensors_own_spectra_names_the_cure(samples):
    with pytest.raises(InputError, match="ask for by_sensor"):
        detect(estimate(samples, PLAN), rule="any")
    assert len(detect(estimate(samples[3], PLAN), 1e-5, rule="any").occupied) == 1


def test_the_command_takes_a_rule(cli, tmp_path, samples):
    for index, record in enumerate(samples):
        (0.1 * record).astype(np.complex64).tofile(tmp_path / f"{index}.cf32")
    files = [f"{index}.cf32" for index in range(len(samples))]
    said = cli("estimate", *files, "--rule", "any", "--false-alarm", 1e-5, "--combine", "robust")
    assert "Bands: 2 occupied" in said.stdout and "heard by sensor 3 +" in said.stdout
