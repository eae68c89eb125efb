# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibration from end to end: through the API, the blocks and the command line."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense import InputError, design, estimate
from gnuradio.coopsense.cli.main import main
from grc.canvas import grcc
from grc.running import Running
from mismatched_lanes import errors, matched, sampled, signal
from scipy.io import wavfile

SMALL = design(13, cosets=4)


@cache
def case(length, cosets, loud=30):
    """The plan, Welch's spectrum, and each board's lanes: matched, and not."""
    plan = design(length, cosets=cosets)
    samples = signal(length, length * 2**14, (0.245, 0.295, loud), (-0.37, -0.33, 15))
    groups = range(plan.group_count)
    ideal = [sampled(samples, plan, matched(cosets), group) for group in groups]
    real = [sampled(samples, plan, errors(length + group, cosets), group) for group in groups]
    return plan, coopsense.estimate_full_rate(samples), ideal, real


def rms_db(spectrum, welch):
    return np.sqrt(np.mean((10 * np.log10(spectrum.psd / welch.psd)) ** 2))


def false_bins(spectrum, welch):
    excess = spectrum.psd - welch.psd
    return np.sum((excess > 4 * spectrum.stderr) & (excess > welch.psd))


def disagree(spectrum):
    return any("calibrate them" in warning for warning in spectrum.warnings)


# At 45 dB, ml needs the skews in its steering vectors: undoing them in the report is not enough.
@pytest.mark.parametrize("sizes", [(13, 4), (57, 8), (57, 8, 45), (16, 5, 45), (19, 3)], ids=str)
def test_blind_calibration_brings_ml_within_half_a_decibel_of_matched_lanes(sizes):
    plan, welch, ideal, real = case(*sizes)
    calibration = coopsense.calibrate(real, plan, lanes=True)
    goal, spoilt = (estimate(lanes, plan, "ml", lanes=True) for lanes in (ideal, real))
    cured = estimate(real, plan, "ml", lanes=True, calibration=calibration)
    assert rms_db(spoilt, welch) > rms_db(goal, welch) + 3
    assert disagree(spoilt)
    assert rms_db(cured, welch) < rms_db(goal, welch) + 0.5
    assert (false_bins(cured, welch), cured.warnings) == (0, ())


def test_ls_is_cured_from_full_rate_samples_too():
    plan, welch, _, (lanes,) = case(13, 4)
    samples = np.zeros((len(lanes), 13), complex)
    samples[:, list(plan.groups[0])] = lanes
    samples = samples.ravel()
    cured = estimate(samples, plan, calibration=coopsense.calibrate(samples, plan))
    assert false_bins(estimate(samples, plan), welch) > 10
    assert (false_bins(cured, welch), cured.warnings) == (0, ())


@pytest.mark.parametrize("fault", ["gains", "skews", "offsets"])
def test_each_kind_of_mismatch_alone_raises_the_warning(fault):
    faults = matched(4)._replace(**{fault: getattr(errors(3, 4), fault)})
    lanes = sampled(signal(1, 13 * 2**14, (0.245, 0.295, 30)), SMALL, faults)
    assert disagree(estimate(lanes, SMALL, lanes=True))


@pytest.mark.parametrize("method", ["ls", "ml"])
def test_a_fusion_centre_undoes_each_sensors_own_errors(tmp_path, method):
    plan, welch, _, (first,) = case(13, 4)
    samples = signal(13, 13 * 2**14, (0.245, 0.295, 30), (-0.37, -0.33, 15))
    sensors = [first, sampled(samples, plan, errors(2, 4))]
    coopsense.save_calibration(coopsense.calibrate(sensors, plan, lanes=True), tmp_path / "c.yaml")
    flowgraph = gr.top_block()
    centre = coopsense.fusion_center(plan, method, calibration=tmp_path / "c.yaml", by_sensor=True)
    estimators = [coopsense.correlation_estimator(plan, index) for index in range(2)]
    for estimator, lanes in zip(estimators, sensors, strict=True):
        flowgraph.connect(blocks.vector_source_c(lanes.ravel(), vlen=4), estimator)
        flowgraph.msg_connect(estimator, "reports", centre, "reports")
    flowgraph.run()
    cured = centre.spectrum()
    assert [false_bins(each, welch) for each in (cured, *cured.by_sensor.values())] == [0, 0, 0]
    assert not disagree(cured)
    centre.set_calibration(None)
    spoilt = centre.spectrum()
    # By the same yardstick as the cured one: a ghost widens its own error bars.
    assert false_bins(replace(spoilt, stderr=cured.stderr), welch) > 10
    assert false_bins(spoilt, welch) and disagree(spoilt)


def test_a_calibrations_doubts_go_with_each_spectrum():
    lanes = sampled(signal(1, 13 * 2048), SMALL, errors(1, 4))
    calibration = coopsense.calibrate(lanes, SMALL, lanes=True)
    (warning,) = estimate(lanes, SMALL, lanes=True, calibration=calibration).warnings
    assert "does not determine the skews" in warning
    typed = replace(calibration, warnings=())
    assert "has no skews" in estimate(lanes, SMALL, lanes=True, calibration=typed).warnings[0]


def test_a_calibration_of_another_plan_is_refused():
    plan, _, _, real = case(13, 4)
    calibration = coopsense.calibrate(real, plan, lanes=True)
    other = coopsense.Plan(13, [[0, 1, 4, 6]])
    with pytest.raises(InputError, match="for another plan"):
        estimate(real, other, lanes=True, calibration=calibration)
    with pytest.raises(InputError, match="for another plan"):
        coopsense.fusion_center(other, calibration=calibration)
    with pytest.raises(InputError, match="neither hops nor dithers"):
        coopsense.fusion_center(plan.with_dither(), calibration=calibration)


@pytest.mark.parametrize("form", ["npy", "files", "real wav"])
def test_the_commands_calibrate_lanes_and_then_estimate_from_them(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    samples, truth = 0.01 * signal(4, 13 * 2**14, (0.245, 0.295, 30)), errors(4, 4, offset=0.01)
    samples = samples.real if form == "real wav" else samples
    lanes = sampled(samples, SMALL, truth)
    if form == "npy":
        np.save(names := "lanes.npy", lanes)
    elif form == "files":
        names = " ".join(f"{lane}.cf32" for lane in range(4))
        for name, column in zip(names.split(), lanes.T, strict=True):
            column.astype(np.complex64).tofile(name)
    else:
        wavfile.write(names := "lanes.wav", 50_000, np.round(32768 * lanes).astype(np.int16))
    coopsense.save_plan(SMALL, "plan.yaml")
    for command in ("calibrate -o c.yaml", "estimate --calibration c.yaml --method ml -o s.csv"):
        arguments = f"{command} {names} --plan plan.yaml --lanes --rate 50k".split()
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
    assert np.abs(coopsense.load_calibration("c.yaml")[0].skews - truth.skews).max() < 0.003
    spectrum = coopsense.load_spectrum("s.csv")
    assert (spectrum.sample_rate, disagree(spectrum)) == (650e3, False)
    assert false_bins(spectrum, coopsense.estimate_full_rate(samples, sample_rate=650e3)) == 0


def test_the_example_shows_false_signals_and_their_cure(repository, gui_environment, tmp_path):
    scene = coopsense.load_scene(repository / "examples" / "scenes" / "mismatched_lanes.yaml")
    truth = coopsense.true_spectrum(scene, window="hann", sample_rate=1.3e6)
    scripts, _ = grcc([repository / "examples" / "multicoset_hardware.grc"], tmp_path)
    with Running(*scripts.values(), gui_environment, quiet=False) as flowgraph:
        shown = "top.sink.spectrum()"
        flowgraph.wait_for(shown, lambda s: s.nmse(truth) < 1e-3 and not false_bins(s, truth))
        flowgraph.ask("top.set_calibration('')")
        flowgraph.wait_for(shown, lambda s: false_bins(s, truth) > 5 and disagree(s))
