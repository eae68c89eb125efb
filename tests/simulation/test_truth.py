# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.coopsense import InputError, Scene, User, paper_scene, simulate, true_spectrum
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

FAST_BURSTS = [User((-0.2, -0.1), 0, on_samples=7, off_samples=12), User((0.2, 0.4), -3)]
MODULATED = [
    User((low, low + 0.13), -10, modulation=kind)
    for low, kind in zip(
        np.arange(-0.45, 0.4, 0.19), ["bpsk", "qpsk", "16qam", "ofdm", "fm"], strict=True
    )
]
CHEAP_RECEIVER = {"slope_db": -8, "ripple_db": 1, "roll_off": 0.4, "mirror_db": -12}
PLACED = User((0.1, 0.2), 20, position=(5, 40), sensor_loss_db=range(7))


def test_the_papers_scene_has_the_levels_of_its_table():
    spectrum = true_spectrum(paper_scene(), bins=36)
    milliwatts_per_radian = 1000 * spectrum.psd / (2 * np.pi)
    radians = 2 * np.pi * spectrum.frequencies
    noise = 10**1.6 / (2 * np.pi)
    received_dbm = {-7.5: 20, -5.5: 21, 1.5: 23, 3.5: 17, 4.5: 19, 6.5: 16, -2.5: -np.inf}
    for ninths, level in received_dbm.items():
        found = np.interp(ninths * np.pi / 9, radians, milliwatts_per_radian)
        assert found == pytest.approx(10 ** (level / 10) + noise, rel=1e-3)


@pytest.mark.parametrize(
    ("scene", "window", "bins"),
    [
        (paper_scene(), "hann", 64),
        (paper_scene(gain_error_db=10, frequency_error=0.03, dc_offset_db=-15), "boxcar", 45),
        (paper_scene(fading="rician", redraw_samples=9, gain_error_db=3), "hann", 128),
        (Scene(FAST_BURSTS, fading="rayleigh"), ("kaiser", 8), 64),
        (Scene(MODULATED, shadowing_db=4, noise_uncertainty_db=3), "hann", 64),
        (Scene([User((0.1, 0.2), -10, 0, 9, 20, random_times=True)]), "hann", 64),
        (paper_scene(**CHEAP_RECEIVER, dc_offset_db=-10, frequency_error=0.02), "hann", 64),
        (Scene([PLACED], -50, sensor_positions=[(0, 9 * n) for n in range(7)]), "hann", 64),
    ],
)
def test_welch_converges_on_the_truth(scene, window, bins):
    samples = simulate(scene, 3, 300_000, seed=2, index=4)
    frequencies, densities = signal.welch(
        samples, 2e6, window, bins, detrend=False, return_onesided=False
    )
    truth = true_spectrum(
        scene, bins, sensors=[4, 5, 6], seed=2, window=window, sample_rate=2e6, center_freq=1e8
    )
    np.testing.assert_allclose(truth.frequencies, 1e8 + np.fft.fftshift(frequencies))
    np.testing.assert_allclose(np.fft.fftshift(densities.mean(axis=0)), truth.psd, rtol=0.05)


def test_many_sensors_see_the_mean():
    mean = true_spectrum(paper_scene())
    assert true_spectrum(paper_scene(), sensors=1).nmse(mean) > 0.05
    assert true_spectrum(paper_scene(), sensors=2000).nmse(mean) < 0.002


@given(bins=st.integers(2, 300), taps=st.integers(2, 200), low=st.floats(-0.5, 0.3))
def test_any_grid_samples_the_filters_response(bins, taps, low):
    truth = true_spectrum(Scene([User((low, low + 0.1), 0)], noise_db=None, taps=taps), bins)
    _, response = signal.freqz(
        signal.firwin(taps, 0.05, fs=1), worN=truth.frequencies - low - 0.05, fs=1
    )
    np.testing.assert_allclose(truth.psd, abs(response) ** 2, atol=1e-9)
    assert truth.psd.min() >= 0


@pytest.mark.parametrize("window", [None, "hann"])
def test_noise_and_dc_integrate_to_their_power(window):
    scene = Scene(noise_db=-10, dc_offset_db=-20)
    truth = true_spectrum(scene, 33, sensors=2, window=window, sample_rate=48e3)
    assert truth.power == pytest.approx(0.11)
    assert truth.frequencies[truth.psd.argmax()] == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sensors": []}, "empty"),
        ({"sensors": [-1]}, "sensor index"),
        ({"window": "hahn"}, "window"),
        ({"sample_rate": 0}, "sample rate"),
        ({"bins": 1}, "bins"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        true_spectrum(paper_scene(), **options)
