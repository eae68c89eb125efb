# SPDX-License-Identifier: GPL-3.0-or-later
"""Modulations, random traffic, paths and receivers, each against its own law."""

import numpy as np
import pytest
from gnuradio.coopsense import InputError, Scene, Simulator, User, simulate, true_spectrum
from scipy import stats

BAND = (0.1, 0.2)


def sent(modulation, samples=60_000):
    """At baseband."""
    (record,) = simulate(Scene([User(BAND, 0, modulation=modulation)], None), 1, samples)
    return record * np.exp(-2j * np.pi * 0.15 * np.arange(samples))


@pytest.mark.parametrize(("kind", "kurtosis"), [("bpsk", 1), ("qpsk", 1), ("16qam", 1.32)])
def test_a_matched_filter_gives_the_constellation_back(kind, kurtosis):
    record = sent(kind)  # 13 samples a symbol, and so a roll-off of 0.3
    beyond = np.clip((abs(np.fft.fftfreq(len(record))) * 13 - 0.35) / 0.3, 0, 1)
    symbols = np.fft.ifft(np.fft.fft(record) * np.cos(np.pi / 2 * beyond))[260:-260:13]
    symbols /= symbols.std()
    assert np.mean(abs(symbols) ** 4) == pytest.approx(kurtosis, abs=0.03)
    assert abs(np.mean(symbols**2)) == pytest.approx(kind == "bpsk", abs=0.05)


def test_fm_has_a_constant_envelope_and_stays_in_its_band():
    record = sent("fm")
    assert abs(record).std() < 1e-5 * abs(record).mean()
    power = abs(np.fft.fft(record)) ** 2
    inside = power[abs(np.fft.fftfreq(len(record))) < 0.05].sum() / power.sum()
    assert inside == pytest.approx(0.99, abs=0.007)


def test_ofdm_repeats_its_prefix():
    record = sent("ofdm", 200_000)
    repeated = abs(np.vdot(record[:-1024], record[1024:])) / np.vdot(record, record).real
    assert repeated == pytest.approx(72 / 1096, abs=0.015)


@pytest.mark.parametrize("kind", ["qpsk", "ofdm", "fm"])
def test_the_middle_of_a_band_has_the_density_asked_for(kind):
    truth = true_spectrum(Scene([User(BAND, -10, modulation=kind)], None), 200, window="hann")
    assert np.interp(0.15, truth.frequencies, truth.psd) == pytest.approx(0.1, rel=0.03)


def test_random_times_are_exponential_and_are_what_is_sent():
    scene = Scene([User(BAND, 0, 0, 300, 900, random_times=True)] * 2, None, seed=3)
    bursts = scene.bursts(0, 0, 3_000_000)
    lengths = np.diff(bursts.ravel())[1:-1]
    assert stats.kstest(lengths[::2], "expon", (0, 900)).pvalue > 0.01
    assert stats.kstest(lengths[1::2], "expon", (0, 300)).pvalue > 0.01
    later = bursts.clip(70_000, 90_000)
    assert np.array_equal(scene.bursts(0, 70_000, 90_000), later[later[:, 0] < later[:, 1]])
    on = [scene.is_on(user, np.arange(40_000)) for user in (0, 1)]
    assert np.array_equal(simulate(scene, 1, 40_000)[0] != 0, on[0] | on[1])
    assert np.mean(on[0] != on[1]) > 0.2


def levels_db(scene, sensors, at):
    spectra = [true_spectrum(scene, 20, sensors=[index]) for index in range(sensors)]
    return 10 * np.log10([np.interp(at, each.frequencies, each.psd) for each in spectra])


def test_distance_and_losses_add_in_decibels():
    user = User(BAND, 0, 5, position=(30, 40), sensor_loss_db=[0, 7, 0])
    places = [(0, 0), (30, 140), (30, 40)]
    scene = Scene([user], None, sensor_positions=places, path_loss_exponent=2.5)
    expected = np.array([-5 - 25 * np.log10(50), -5 - 7 - 50, -5])
    np.testing.assert_allclose(levels_db(scene, 3, 0.15), expected, atol=1e-3)
    assert true_spectrum(scene).nmse(true_spectrum(scene, sensors=3)) < 1e-9
    with pytest.raises(InputError, match="for 3 sensors, so it has no sensor 3"):
        simulate(scene, 4, 10)


def test_shadowing_is_log_normal_and_the_noise_uniform():
    scene = Scene([User(BAND, 40)], -30, shadowing_db=3, noise_uncertainty_db=2, taps=63)
    assert stats.kstest(levels_db(scene, 300, 0.15), "norm", (40, 3)).pvalue > 0.01
    assert true_spectrum(scene, sensors=1000).nmse(true_spectrum(scene)) < 0.004
    floors = levels_db(scene.replace(users=[]), 300, 0)
    assert stats.kstest(floors, "uniform", (-32, 4)).pvalue > 0.01


def test_a_receiver_has_the_response_asked_for():
    def gain_db(**settings):
        truth = true_spectrum(Scene(**{"noise_db": 0} | settings), 200, sensors=1)
        return 10 * np.log10(truth.psd[10:191])

    frequencies = np.arange(-90, 91) / 200
    np.testing.assert_allclose(gain_db(slope_db=-10), -10 * frequencies, atol=0.03)
    butterworth = -10 * np.log10(1 + (frequencies / 0.4) ** 16)
    np.testing.assert_allclose(gain_db(roll_off=0.4), butterworth, atol=0.03)
    assert np.ptp(gain_db(ripple_db=0.5)) == pytest.approx(1, abs=0.01)
    mirrored = gain_db(users=[User(BAND, 0)], noise_db=-80, mirror_db=-25)
    np.testing.assert_allclose(mirrored[[60, 120]], [-25, 0], atol=0.01)


def test_a_sensors_samples_do_not_depend_on_how_they_are_read():
    kinds = ["qpsk", "ofdm", "fm"]
    users = [User(BAND, 0, 0, 900, 900, modulation=kind, random_times=True) for kind in kinds]
    scene = Scene(users, delay_samples=5000, shadowing_db=6, ripple_db=1, lanes={"count": 4})
    alone = Simulator(scene, index=2)
    pieces = np.hstack([alone.read(9_000), alone.read(11_000)])
    assert np.array_equal(pieces[0], simulate(scene, 3, 20_000)[2])


@pytest.mark.parametrize(
    ("user", "scene", "cause"),
    [
        ({"modulation": "am"}, {}, "one of gaussian, bpsk"),
        ({"modulation": "fm", "band": (0, 1e-5)}, {}, "at least 0.002 wide"),
        ({"random_times": True}, {}, "needs on_samples"),
        ({"sensor_loss_db": 3}, {}, "an entry for each sensor"),
        ({"sensor_loss_db": [-3]}, {}, "at least 0"),
        ({"position": (1, 2)}, {}, "needs sensor_positions"),
        ({}, {"sensor_positions": (1, 2)}, "east and north"),
        ({"sensor_loss_db": [1, 2]}, {"sensor_positions": [(1, 2)]}, "lengths are 1 and 2"),
        ({}, {"mirror_db": 25}, "from -120 to 0"),
    ],
)
def test_bad_input_is_named(user, scene, cause):
    with pytest.raises(InputError, match=cause):
        Scene([User(**{"band": BAND, "density_db": 0} | user)], **scene)
