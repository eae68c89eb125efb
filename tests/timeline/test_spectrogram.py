# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from bursts import FULL, USUAL, add_qpsk, carrier, noise
from gnuradio import coopsense
from gnuradio.coopsense.kernel import SensorSettings
from gnuradio.coopsense.timeline.slicing import Slicer
from gnuradio.coopsense.timeline.spectrogram import joined
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import welch

PLANS = [
    USUAL,
    coopsense.DutyCycle(0.2),
    coopsense.design(19, cosets=3),
    coopsense.design(19, cosets=3, hop=True, dither=True),
    coopsense.Plan(13, [[0, 1, 4, 6], [0, 2, 7]], hop=True),
]


def test_with_every_sample_a_slice_is_welchs_estimate():
    samples = add_qpsk(noise(8192), 0, 8192, 0.2, 20)
    found = coopsense.spectrogram(samples, FULL, slice_samples=4096, sample_rate=1e3, start=1e9)
    # The segment that straddles a boundary goes to the later slice.
    for row, part in zip(found.psd, (samples[:4096], samples[4096 - 64 :]), strict=True):
        frequencies, psd = welch(part, 1e3, nperseg=128, detrend=False, return_onesided=False)
        np.testing.assert_allclose(row, np.fft.fftshift(psd), rtol=1e-3)
    np.testing.assert_allclose(found.frequencies, np.fft.fftshift(frequencies))
    assert found.interval == pytest.approx((1e9, 1e9 + 8.192, "recording"))


@pytest.mark.parametrize("bins", [31, 128])
def test_a_multi_coset_slice_is_the_mean_of_each_lags_products(bins):
    samples, cosets = noise(13 * 200).astype(complex) + 3 * carrier(0.3, 2600), [0, 1, 3, 9]
    plan = coopsense.Plan(13, [cosets])
    [psd] = coopsense.spectrogram(samples, plan, bins=bins, slice_samples=2600).psd
    kept, window = np.isin(np.arange(2600) % 13, cosets), np.hanning(bins + 1)[:-1]
    lags = np.arange(1 - bins, bins)
    sums, counts = (np.correlate(x, x, "full")[2599 + lags] for x in (samples * kept, 1.0 * kept))
    tapered = sums / counts * np.correlate(window, window, "full") / (window @ window)
    turns = np.exp(-2j * np.pi * np.outer(np.arange(bins) - bins // 2, lags) / bins)
    np.testing.assert_allclose(psd, (turns @ tapered).real, atol=0.01)


@pytest.mark.parametrize("plan", PLANS, ids=str)
def test_the_slices_average_to_the_spectrum_and_scatter_as_they_say(plan):
    samples = add_qpsk(noise(600_000), 0, 600_000, 0.2, 3) + 2
    found = coopsense.spectrogram(samples, plan)[1:-1]
    _, truth = welch(samples, nperseg=128, detrend=False, return_onesided=False)
    truth = np.fft.fftshift(truth)
    stderr = truth / np.sqrt(found.averages[:, None]) if found.leakage is None else found.leakage
    scores = np.delete((found.psd - truth) / stderr, range(62, 67), axis=1)
    assert 0.8 < scores.std() < 1.15
    assert abs(found.psd.mean(axis=0) / truth - 1).max() < 0.25


@settings(max_examples=15)
@given(st.sampled_from(PLANS), st.lists(st.integers(0, 30_000), max_size=5))
def test_how_a_stream_is_cut_changes_nothing(plan, cuts):
    pairs = (20 * noise(30_000)).view(np.float32).astype(np.int8).reshape(-1, 2)
    slicer = Slicer(SensorSettings(plan, bins=128))
    found = joined(list(slicer.pieces(np.split(pairs, sorted(cuts)))))
    whole = coopsense.spectrogram(pairs @ [1, 1j] / 128, plan)
    np.testing.assert_allclose(found.psd, whole.psd, atol=1e-5)
    assert np.array_equal(found.ends, whole.ends) and found.ends[-1] == 30_000


@pytest.mark.parametrize("plan", [USUAL, FULL], ids=str)
def test_invalid_samples_and_silence_are_unmeasured_and_no_event(plan):
    samples = noise(300_000)
    samples[:20_480], samples[100_000:110_000] = 0, np.nan
    found = coopsense.spectrogram(samples, plan)
    assert np.isnan(found.psd[[0, 9, 50]]).all() and np.isfinite(found.psd[56:140]).all()
    assert coopsense.find_events(found) == []


@pytest.mark.parametrize("plan", [USUAL, FULL], ids=str)
def test_a_burst_with_no_noise_at_all_is_an_event(plan):
    samples = add_qpsk(np.zeros(200_000, complex), 50_000, 10_000, 0.2, 0)
    [event] = coopsense.find_events(coopsense.spectrogram(samples, plan))
    assert event.interval[:2] == pytest.approx((50_000, 60_000), abs=1024)
    assert (event.low, event.high) == pytest.approx((0.175, 0.225), abs=0.015)


def test_bad_arguments_are_named():
    with pytest.raises(coopsense.InputError, match="no samples"):
        coopsense.spectrogram(np.zeros(0, complex), USUAL)
    with pytest.raises(coopsense.InputError, match="samples in a slice"):
        coopsense.spectrogram(noise(5000), USUAL, slice_samples=10)
    with pytest.raises(coopsense.InputError, match="each of the plan's 3 groups"):
        coopsense.spectrogram([noise(5000)] * 2, PLANS[2])
    with pytest.raises(coopsense.InputError, match="what spectrogram returns"):
        coopsense.find_events(noise(10))
