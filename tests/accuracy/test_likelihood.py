# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace

import numpy as np
import pytest
from flowgraphs import run_to_the_end, source
from gnuradio import coopsense, gr
from gnuradio.coopsense import InputError, Plan, design, estimate, estimate_full_rate, simulate
from gnuradio.coopsense.core.report import merge
from gnuradio.coopsense.estimation import likelihood
from gnuradio.coopsense.estimation.likelihood import Likelihood
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.kernel import ArraySensor
from hypothesis import given
from hypothesis import strategies as st
from reference import coloured, covering_groups, noise
from scipy import signal
from trials.recordings import Recorded
from trials.scenes import SCENES

PLAN = Plan(13, [[0, 1, 4], [0, 2, 7]])
UNEQUAL = Plan(9, [[0, 1, 3], [2, 6]])


def tone(frequency, count=20_000):
    return np.exp(2j * np.pi * frequency * np.arange(count))


def total(records, plan, bins=256):
    sensors = [ArraySensor(plan, index=index, bins=bins) for index in range(len(records))]
    for sensor, record in zip(sensors, records, strict=True):
        sensor.feed(record)
    return merge(sensor.report() for sensor in sensors)


def multiplicative_updates(records, plan, segment):
    """The likelihood's maximum, from windowed transforms of each coset and with no lags."""
    size = plan.block_length
    bins, window = size * segment, signal.get_window("hann", size * segment)
    frequencies = np.arange(bins).reshape(size, segment).T / bins
    observed, steering = [], []
    for record, cosets in zip(records, plan.groups, strict=True):
        pieces = np.lib.stride_tricks.sliding_window_view(record, bins)[::size] * window
        shift = np.exp(-2j * np.pi * frequencies[:, :1] * np.array(cosets))
        spectra = np.fft.fft(pieces.reshape(-1, segment, size)[:, :, cosets], axis=1) * shift
        scale = size / (len(pieces) * window @ window)
        observed.append(scale * np.einsum("lqa,lqb->qab", spectra, spectra.conj()))
        steering.append(np.exp(2j * np.pi * np.outer(cosets, range(size)) / size) / size**0.5)
    densities = np.ones((segment, size))
    for _ in range(1500):
        above, below = 0, 0
        for matrix, a in zip(observed, steering, strict=True):
            whitened = np.linalg.solve(a * densities[:, None] @ a.conj().T, a[None])
            above += np.einsum("qan,qab,qbn->qn", whitened.conj(), matrix, whitened).real
            below += np.einsum("an,qan->qn", a.conj(), whitened).real
        densities *= above / below
    return np.fft.fftshift(densities.T.ravel())


@pytest.mark.parametrize("plan", [PLAN, UNEQUAL])
def test_it_finds_the_maximum_that_multiplicative_updates_do(monkeypatch, plan):
    monkeypatch.setattr(likelihood, "BARRIER", 1e-3)
    records = simulate(
        SCENES["one narrow"].replace(delay_samples=10**6), 2, plan.block_length * 8000, seed=3
    )
    spectrum = estimate(records, plan, "ml", bins=8 * plan.block_length)
    expected = multiplicative_updates(records, plan, 8)
    # The formula's errors make a steadier yardstick than measured ones.
    unbatched = replace(total(records, plan, 8 * plan.block_length), batches=None)
    stderr = Solver(plan, "ml").solve(unbatched).stderr
    assert np.abs((spectrum.psd - expected) / stderr).max() < 0.5
    linear = estimate(records, plan, "ls", bins=8 * plan.block_length)
    assert np.abs((linear.psd - expected) / stderr).max() > 1  # so the test can tell


@pytest.mark.parametrize(
    ("name", "ls_db", "ml_db"),
    [
        ("f1815.3", 0.5, 0.5),
        ("f1852.5", 2.1, 1.1),
        ("fm_2Msps", 0.3, 0.3),
        ("adsb", 3.9, 3.3),
        ("g001", 7.3, 3.2),
        ("homematic", 15.8, 3.2),
    ],
)
def test_recordings_come_out_as_well_as_with_a_prototype(shared, name, ls_db, ml_db):
    recorded = Recorded(shared / "recordings", name, 258, remove_dc=True)
    assert recorded.error_db(recorded.estimate("ls")) == pytest.approx(ls_db, abs=0.5)
    assert recorded.error_db(recorded.estimate("ml")) < ml_db + 0.5


@pytest.mark.parametrize("plan", [PLAN, UNEQUAL.with_hop(), Plan(16, [range(16)]), Plan(1, [[0]])])
@pytest.mark.parametrize("bins", [2, 9, 101, 256])
def test_a_noiseless_tone_has_welchs_shape_and_power(plan, bins):
    samples = 3e-6 * tone(0.1234)
    spectrum = estimate(samples, plan, "ml", bins, sample_rate=2e6)
    assert spectrum.nmse(estimate_full_rate(samples, bins, sample_rate=2e6)) < 1e-4
    assert spectrum.power == pytest.approx(9e-12, rel=0.01)


@pytest.mark.parametrize("method", ["paper", "ls", "ml"])
@pytest.mark.parametrize("hop", [False, True])
def test_silence_is_zero_with_no_error_and_is_named(method, hop):
    spectrum = estimate(np.zeros((2, 9000), complex), PLAN.with_hop(hop), method)
    assert not (spectrum.psd.any() or spectrum.stderr.any())
    assert ["samples are all zero" in text for text in spectrum.warnings] == [True, True]


@given(covering_groups(), st.integers(2, 70), st.booleans(), st.integers(0, 99))
def test_it_is_never_negative_even_on_short_and_uneven_records(drawn, bins, hop, seed):
    size, groups = drawn
    blocks = (bins // size + 2) * (1 + seed % 4) + hop * len(groups) * max(
        16, 4 * (bins // size + 2)
    )
    gains = 10.0 ** np.random.default_rng(seed).integers(-3, 3, (len(groups), 1))
    gains[1:] *= seed % 5 > 0  # and dead sensors
    records = gains * (coloured(seed, len(groups), blocks * size) + 30 * tone(0.3, blocks * size))
    with np.errstate(all="raise", under="ignore"):
        spectrum = estimate(records, Plan(size, groups, hop), "ml", bins)
    assert spectrum.psd.min() >= 0 and np.isfinite(spectrum.psd + spectrum.stderr).all()
    assert np.isfinite(spectrum.errors.debiased_psd + spectrum.errors.debiased_stderr).all()


def test_it_sees_a_floor_50_db_under_a_tone_where_least_squares_cannot():
    samples = 316 * tone(0.2, 200_000) + noise(1, 200_000)
    far = np.abs(np.arange(256) / 256 - 0.7) > 0.1
    likely, linear = (estimate(samples, PLAN, method).psd[far] for method in ("ml", "ls"))
    assert np.median(np.abs(likely - 1)) < 0.2
    assert np.mean(linear < 0) > 0.05


@pytest.mark.parametrize("amplitude", [10, 30, 300])
def test_the_ends_of_dwells_do_not_turn_a_strong_tone_into_false_bands(amplitude):
    samples = amplitude * tone(0.2, 200_000) + noise(2, 200_000)
    spectrum = estimate(samples, PLAN.with_hop(), "ml")
    assert len(coopsense.detect(spectrum, 1e-5).occupied) == 1


def test_a_warm_start_saves_steps_and_ends_where_a_cold_one_does(monkeypatch):
    steps, derivatives = [], Likelihood._derivatives
    monkeypatch.setattr(Likelihood, "_derivatives", lambda *a: steps.append(1) or derivatives(*a))
    records = simulate(SCENES["one narrow"], 2, 60_000)
    solver = Solver(PLAN, "ml")
    solver.solve(total(records[:, :57_000], PLAN))
    cold_steps = len(steps)
    # A little more of the same, then a scene in which what was empty is full.
    for later, most_steps in ((records, cold_steps / 2), (records.conj(), 2 * cold_steps)):
        steps.clear()
        warm = solver.solve(total(later, PLAN))
        assert len(steps) <= most_steps
        cold = estimate(later, PLAN, "ml")
        assert np.abs((warm.psd - cold.psd) / cold.stderr).max() < 0.3


def test_a_flowgraph_agrees_with_estimate():
    plan, records = PLAN.with_hop(), simulate(SCENES["wide and narrow"], 2, 50_000)
    top, fusion = gr.top_block(), coopsense.fusion_center(plan, "ml")
    for index, record in enumerate(records):
        sensor = coopsense.sensor(plan, index)
        top.connect(source(record), sensor)
        top.msg_connect(sensor, "reports", fusion, "reports")
    run_to_the_end(top)
    expected = estimate(records, plan, "ml")
    assert np.abs((fusion.spectrum().psd - expected.psd) / expected.stderr).max() < 0.3


def test_a_block_that_would_take_hours_is_refused():
    with pytest.raises(InputError, match="ml takes blocks of up to 1,024 samples, not 1,027"):
        estimate(np.ones(9), design(1027, cosets=3), "ml")
