# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.coopsense import Plan, Report
from gnuradio.coopsense.calibration.correction import Correction
from gnuradio.coopsense.calibration.result import Calibration
from gnuradio.coopsense.core.report import BATCHES, Batches, merge
from gnuradio.coopsense.core.sensor import Sensor
from mismatched_lanes import errors, matched

BINS = 128


def expected_report(plan, index, faults, centre=0.3, power=1.0):
    """The mean sums of a sensor that hears one Gaussian-shaped band, from its closed form."""
    group = plan.group_of(index)
    times = np.array(plan.groups[group]) + faults.skews
    steps = plan.block_length * np.arange((BINS - 2) // plan.block_length + 2)
    lags = steps[:, None, None] + np.subtract.outer(times, times)
    means = power * np.exp(2j * np.pi * centre * lags - (lags / 15) ** 2)
    means *= np.outer(faults.gains, faults.gains)
    means += np.outer(faults.offsets, faults.offsets.conj())
    sums = np.zeros((1, len(steps), plan.cosets, plan.cosets), complex)
    sums[0, :, : len(times), : len(times)] = 1600 * means
    counts = np.full(sums.shape[:2], 1600.0)
    tally = Sensor(index, 1, 0, 1600, 0, 0, 1600 * len(times), np.trace(sums[0, 0]).real)
    batches = Batches(*(np.repeat([each / BATCHES], BATCHES, axis=0) for each in (sums, counts)))
    return Report(plan.fingerprint, BINS, (group,), sums, counts, (tally,), batches=batches)


@pytest.mark.parametrize(
    ("plan", "scenes"),
    [
        (Plan(13, [[0, 1, 3, 9]]), [(0.3, 1), (-0.4, 5)]),  # each sensor hears its own
        (Plan(12, [[0, 1, 3], [0, 1, 5, 9], [0, 6]]), [(0.3, 1), (0.3, 2), (0.3, 1), (0.3, 4)]),
    ],
    ids=["one group", "uneven groups"],
)
def test_corrected_sums_are_those_of_matched_lanes(plan, scenes):
    cosets = [plan.groups[plan.group_of(index)] for index in range(len(scenes))]
    faults = [errors(index, len(each)) for index, each in enumerate(cosets)]
    known = {index: faults[index].known(each) for index, each in enumerate(cosets)}
    reports = [expected_report(plan, i, faults[i], *scene) for i, scene in enumerate(scenes)]
    correction = Correction(Calibration(plan.block_length, known), plan, reports)
    assert (correction.warnings, correction.skews) == ((), None)
    for index, (found, scene) in enumerate(zip(correction.reports, scenes, strict=True)):
        ideal = expected_report(plan, index, matched(len(cosets[index])), *scene)
        assert np.abs(reports[index].sums - ideal.sums).max() > 100
        np.testing.assert_allclose(found.sums, ideal.sums, atol=0.01)
        np.testing.assert_allclose(found.batches.sums, ideal.batches.sums, atol=0.001)
        assert found.sensors[0].energy == pytest.approx(ideal.sensors[0].energy)


def test_sensors_that_an_aggregator_has_merged_are_corrected_together():
    plan = Plan(7, [[0, 1, 3]])
    faults = [errors(0, 3, offset=0), errors(1, 3, offset=0), matched(3)]
    total, ideal = (
        merge(
            expected_report(plan, index, each, power=1 + index) for index, each in enumerate(lanes)
        )
        for lanes in (faults, [matched(3)] * 3)
    )
    calibration = Calibration(7, {index: faults[index].known((0, 1, 3)) for index in (0, 1)})
    correction = Correction(calibration, plan, [total])
    assert correction.warnings == ("the calibration does not cover sensor 2",)
    assert np.abs(total.sums - ideal.sums).max() > 100
    np.testing.assert_allclose(correction.reports[0].sums, ideal.sums, atol=2)


@pytest.mark.parametrize("name", ["gain", "skew", "offset"])
def test_the_batches_scatter_as_much_as_the_calibration_is_in_doubt(name):
    """Against the sums that lanes one standard error away would give."""
    plan, faults, stderr = Plan(7, [[0, 1, 3]]), errors(1, 3), 1e-3
    lanes = replace(faults.known((0, 1, 3)), **{f"{name}_stderr": [0, stderr, 0]})
    report = expected_report(plan, 0, faults)
    (found,) = Correction(Calibration(7, {0: lanes}), plan, [report]).reports
    jackknife = BATCHES**2 / (BATCHES - 1) * found.batches.sums.var(axis=0)
    moved = getattr(faults, f"{name}s") + np.array([0, stderr, 0])
    change = expected_report(plan, 0, faults._replace(**{f"{name}s": moved})).sums - report.sums
    assert jackknife[0, :3, 1, 0] == pytest.approx(np.abs(change[0, :3, 1, 0]) ** 2, rel=0.25)
    assert jackknife[0, 0, 2, 0] < 0.05 * jackknife[0, 0, 1, 0]
