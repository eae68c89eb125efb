# SPDX-License-Identifier: GPL-3.0-or-later
"""An estimator that is a function: what it is given, its error bars, and its faults."""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from gnuradio import coopsense, gr
from gnuradio.coopsense import InputError, Scene, User, design, estimate, simulate
from gnuradio.coopsense.estimation import methods

PLAN = design(13, cosets=4, dither=True)
SCENE = Scene([User((0.1, 0.2), -22)], -30)
CHANNELS = [(low, low + 0.1) for low in (-0.45, -0.25, 0.15, 0.35)]
SAMPLES = simulate(SCENE, 1, 30_000)


def bartlett(measured):
    k = np.arange(len(measured.lags))
    turns = np.exp(-2j * np.pi * np.outer(measured.frequencies, k))
    return 2 * (turns @ (measured.lags * (1 - k / len(k)))).real - measured.lags[0].real


@pytest.fixture
def examples(repository, monkeypatch):
    monkeypatch.syspath_prepend(repository / "examples" / "research")


@pytest.mark.parametrize(("plan", "sensors"), [(PLAN, 1), (design(19, 3), 3)])
def test_bartlett_finds_a_user_and_its_error_bars_match_its_scatter(plan, sensors):
    spectra = [estimate(simulate(SCENE, sensors, 50_000, n), plan, bartlett, 32) for n in range(40)]
    scatter = np.var([each.psd for each in spectra], axis=0, ddof=1)
    stated = np.mean([each.stderr**2 for each in spectra], axis=0)
    inside = abs(spectra[0].frequencies - 0.15) < 0.05
    for bins in (inside, ~inside):
        assert 0.8 < np.sqrt(stated[bins].sum() / scatter[bins].sum()) < 1.3
    assert any(band.low < 0.15 < band.high for band in coopsense.detect(spectra[0]).occupied)
    assert (spectra[0].method, spectra[0].warnings) == ("bartlett", ())


def test_a_smooth_estimator_keeps_a_channels_false_alarm_rate():
    def smooth(measured):
        return measured.transform(measured.lags[:8] * np.hanning(17)[8:16])

    def p_values(trial):
        found = coopsense.detect(trial.spectrum, None, -30, tolerance_db=0, channels=CHANNELS)
        return [channel.p_value for channel in found.channels]

    settings = {"bins": 64, "trials": 100, "false_alarm": None, "scores": {"p": p_values}}
    results = coopsense.experiment(Scene(), PLAN, smooth, **settings)
    assert 0.025 < np.mean(results.values("p") < 0.05) < 0.1


def test_a_bursts_coming_and_going_is_not_taken_for_error():
    samples = simulate(Scene([User((0.1, 0.2), 5, 0, 1200, 10_800)]), 1, 12_000)
    occupied = coopsense.detect(estimate(samples, PLAN, bartlett)).occupied
    assert any(band.low < 0.15 < band.high for band in occupied)


def test_it_is_given_the_means_of_the_products_that_the_plan_keeps():
    given, plan = [], coopsense.Plan(7, [[0, 1, 3]])
    x = SAMPLES[0, : 7 * 4000].astype(complex)
    estimate(x, plan, lambda measured: given.append(measured) or bartlett(measured), 16)
    whole, kept = given[0], np.isin(np.arange(len(x)) % 7, [0, 1, 3])
    for k in range(16):
        both = kept[k:] & kept[: len(x) - k]
        assert whole.counts[k] == both.sum()
        assert whole.lags[k] == pytest.approx(np.mean((x[k:] * x[: len(x) - k].conj())[both]), 1e-3)
    weights = np.sqrt(whole.vector_counts)
    solved = np.linalg.lstsq(weights[:, None] * whole.matrix, weights * whole.vector, rcond=None)
    np.testing.assert_allclose(solved[0], whole.lags)
    tapered = whole.lags * (1 - np.arange(16) / 16)
    np.testing.assert_allclose(whole.transform(tapered), bartlett(whole))


def test_nnls_is_never_negative_and_claims_no_exact_bin(examples):
    scene = Scene([User((0.1, 0.2), 0)], -30)
    spectrum = estimate(simulate(scene, 1, 30_000), PLAN, "estimators:nnls", 64)
    truth = coopsense.true_spectrum(scene, 64)
    assert spectrum.psd.min() == 0 and np.all((spectrum.margin > truth.psd)[spectrum.psd == 0])
    assert spectrum.nmse(truth) < 0.02


def test_a_short_record_says_whose_error_bars_it_has():
    spectrum = estimate(SAMPLES[:, :1500], PLAN, bartlett, 32, dwell=100)
    assert "bartlett has the error bars of ls" in spectrum.warnings[-1]


def test_it_may_change_what_it_is_given():
    def in_place(measured):
        measured.lags[:] *= 1 - np.arange(32) / 32
        measured.counts[:] = measured.vector_counts[:] = 0
        return measured.transform(measured.lags)

    ours, theirs = (estimate(SAMPLES, PLAN, method, 32) for method in (in_place, bartlett))
    np.testing.assert_allclose(ours.stderr, theirs.stderr)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda psd: psd[1:], r"returned the shape \(31,\)"),
        (lambda psd: None, "returned None"),
        (lambda psd: (psd, psd), r"returned the shape \(2, 32\)"),
        (lambda psd: np.r_[np.nan, psd[1:]], "returned NaN or Inf in 1 of 32"),
        (lambda psd: 1j * psd, "returned complex"),
        (lambda psd: 1 / 0, r"raised ZeroDivisionError.*test_own_estimators.py, line \d+"),
    ],
)
def test_a_fault_is_reported_as_the_functions(change, fault):
    def mine(measured):
        return change(bartlett(measured))

    with pytest.raises(InputError, match=f"the estimator mine {fault}"):
        estimate(SAMPLES, PLAN, mine, 32)


@pytest.mark.parametrize(
    ("change", "warning"),
    [(np.fft.ifftshift, "shifted by half"), (np.flip, "mirrored"), (lambda x: x / 32, "to 0.031")],
)
def test_a_plausible_slip_is_warned_of(change, warning):
    (text,) = estimate(SAMPLES, PLAN, lambda measured: change(bartlett(measured)), 32).warnings
    assert warning in text


def test_names(monkeypatch):
    monkeypatch.setattr(methods, "_REGISTERED", {})
    coopsense.register_method("mine", bartlett)
    assert estimate(SAMPLES, PLAN, "mine", 32).method == "mine"
    assert estimate(SAMPLES, PLAN, partial(bartlett), 32).method == "bartlett"
    for call, cause in [
        (partial(coopsense.register_method, "ls", bartlett), "is taken"),
        (partial(estimate, SAMPLES, PLAN, "nine"), "ml, mine, a function"),
        (partial(estimate, SAMPLES, PLAN, "no_such_module:f"), "cannot load.*No module named"),
        (partial(estimate, SAMPLES, PLAN, "math:pi"), "not a function"),
        (partial(estimate, SAMPLES, coopsense.DutyCycle(1), "mine"), "mine needs a multi-coset"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()


def test_the_command_finds_a_module_in_its_folder(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "Short.py").write_text("def f(m):\n    return m.transform(m.lags[:20])\n")
    SAMPLES.tofile(tmp_path / "x.cf32")
    cli("estimate", "x.cf32", "--method", "Short:f", "-o", "x.csv")
    saved = coopsense.load_spectrum(tmp_path / "x.csv")
    assert saved.method == "Short:f" and saved.stderr.min() > 0


def test_a_file_that_names_code_does_not_load_it(tmp_path, monkeypatch):
    (tmp_path / "unasked.py").write_text("f = print\n")
    monkeypatch.syspath_prepend(tmp_path)
    coopsense.save_spectrum(
        replace(estimate(SAMPLES, PLAN), method="unasked:f"), tmp_path / "s.csv"
    )
    coopsense.detect(coopsense.load_spectrum(tmp_path / "s.csv"))
    coopsense.save_plan(PLAN, tmp_path / "plan.yaml")
    coopsense.save_scene(SCENE, tmp_path / "scene.yaml")
    for name, load in (("plan", coopsense.load_plan), ("scene", coopsense.load_scene)):
        with open(tmp_path / f"{name}.yaml", "a") as file:
            file.write("method: unasked:f\n")
        with pytest.raises(InputError, match="unknown key 'method'"):
            load(file.name)
    assert "unasked" not in sys.modules


@pytest.mark.parametrize("method", ["estimators:bartlett", bartlett])
def test_the_fusion_center_block_takes_one(examples, method):
    top, center = gr.top_block(), coopsense.fusion_center(PLAN, method, averaging=0)
    sensor = coopsense.sensor(PLAN, bins=32)
    top.connect(coopsense.scene_source(SCENE, length=30_000), sensor)
    top.msg_connect(sensor, "reports", center, "reports")
    top.run()
    assert center.spectrum().method.endswith("bartlett")
    assert center.status().method == center.spectrum().method
    offline = estimate(SAMPLES, PLAN, method, 32, sample_rate=1e6)
    assert center.spectrum().nmse(offline) < 1e-3
