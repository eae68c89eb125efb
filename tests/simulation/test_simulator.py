# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.coopsense import InputError, Scene, Simulator, User, paper_scene, simulate
from gnuradio.coopsense.simulation.randomness import Purpose, RandomSequence
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

ONE_USER = Scene([User((0.1, 0.3), density_db=0)], noise_db=None, taps=63)
EVERYTHING = Scene(
    [User((-0.3, -0.1), 0, 3), User((0.2, 0.25), 5, on_samples=700, off_samples=900, start=11)],
    fading="rician",
    redraw_samples=1000,
    delay_samples=3000,
    gain_error_db=6,
    frequency_error=0.01,
    dc_offset_db=-10,
)


def test_gaussian_values_are_circular_white_and_normal():
    values = RandomSequence(1, Purpose.NOISE, 0).gaussian(-5, 200_000, power=2).astype(complex)
    assert stats.kstest(values.real, "norm").pvalue > 0.01
    assert stats.kstest(values.imag, "norm").pvalue > 0.01
    assert abs(np.mean(values**2)) < 0.02
    assert abs(np.mean(values[1:] * values[:-1].conj())) < 0.02


@pytest.mark.parametrize("taps", [1, 64, 103, 2049])
def test_a_user_is_white_noise_through_scipys_filter(taps):
    scene = Scene([User((0.1, 0.3), 10, path_loss_db=4)], noise_db=None, taps=taps, seed=3)
    white = RandomSequence(3, Purpose.SIGNAL, 0).gaussian(1 - taps, 40_000 + taps - 1)
    shift = np.exp(2j * np.pi * 0.2 * (np.arange(taps) - (taps - 1) / 2))
    response = 10 ** (6 / 20) * signal.firwin(taps, 0.1, fs=1) * shift
    expected = signal.fftconvolve(white, response, "valid")
    np.testing.assert_allclose(simulate(scene, 1, 40_000)[0], expected, atol=1e-5)


@settings(max_examples=15)
@given(
    scene=st.sampled_from([paper_scene(), EVERYTHING]),
    chunks=st.lists(st.integers(0, 9000) | st.just(8192), min_size=1, max_size=5),
    index=st.integers(0, 4),
)
def test_samples_depend_on_neither_the_chunks_nor_the_other_sensors(scene, chunks, index):
    alone = Simulator(scene, seed=7, index=index)
    pieces = np.concatenate([alone.read(chunk) for chunk in chunks], axis=1)
    np.testing.assert_array_equal(pieces[0], simulate(scene, 5, sum(chunks), seed=7)[index])
    assert pieces.dtype == np.complex64
    assert alone.position == sum(chunks)


def test_the_seed_argument_replaces_the_scenes():
    own = simulate(paper_scene(seed=4), 1, 100)
    np.testing.assert_array_equal(own, simulate(paper_scene(seed=9), 1, 100, seed=4))
    assert not np.any(own == simulate(paper_scene(seed=4), 1, 100, seed=0))


@pytest.mark.parametrize("delay", [0, 14, 5000, 9000])
def test_each_sensor_sees_what_the_one_before_saw_earlier(delay):
    samples = simulate(ONE_USER.replace(delay_samples=delay), 4, 20_000)
    np.testing.assert_array_equal(samples[1:, delay:], samples[:-1, : 20_000 - delay])
    assert np.all(samples[3, :50] != 0)


def test_the_last_sensor_of_the_largest_network_starts_at_once():
    scene = ONE_USER.replace(delay_samples=2**40)
    assert np.var(simulate(scene, 1, 20_000, index=99_999)) == pytest.approx(0.19, rel=0.1)


def test_sensors_have_independent_noise_of_the_stated_power():
    samples = simulate(Scene(noise_db=-20), 3, 100_000)
    np.testing.assert_allclose(np.cov(samples), 0.01 * np.eye(3), atol=1.5e-4)


def fading_of(scene, sensors, samples):
    return simulate(scene, sensors, samples) / simulate(scene.replace(fading="none"), 1, samples)


@pytest.mark.parametrize(("fading", "k"), [("rayleigh", 0), ("rician", 10**0.6)])
def test_held_fading_is_constant_and_follows_its_law(fading, k):
    gains = fading_of(ONE_USER.replace(fading=fading), 600, 10)
    np.testing.assert_allclose(gains, np.repeat(gains[:, :1], 10, axis=1), rtol=1e-4)
    law = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(abs(gains[:, 0]), law.cdf).pvalue > 0.01


@pytest.mark.parametrize("interval", [1, 103, 8192, 10_000])
def test_fading_is_redrawn_at_each_interval_only(interval):
    gains = fading_of(ONE_USER.replace(fading="rayleigh", redraw_samples=interval), 1, 30_000)[0]
    changes = np.flatnonzero(abs(np.diff(gains)) > 1e-4) + 1
    np.testing.assert_array_equal(changes, np.arange(interval, 30_000, interval))


def test_a_bursty_user_is_silent_exactly_when_off():
    user = User((0.1, 0.3), 0, on_samples=3000, off_samples=7000, start=500)
    samples = simulate(ONE_USER.replace(users=[user]), 1, 20_000)[0]
    np.testing.assert_array_equal(np.flatnonzero(samples), np.r_[500:3500, 10_500:13_500])


def test_faults_fill_their_stated_ranges():
    clean = simulate(ONE_USER, 1, 2)
    gains = 20 * np.log10(abs(simulate(ONE_USER.replace(gain_error_db=10), 200, 2) / clean))
    assert stats.kstest(gains[:, 0], stats.uniform(-10, 20).cdf).pvalue > 0.01
    turns = simulate(ONE_USER.replace(frequency_error=0.01), 200, 2) / clean
    offsets = np.angle(turns[:, 1]) / (2 * np.pi)
    assert stats.kstest(offsets, stats.uniform(-0.01, 0.02).cdf).pvalue > 0.01
    constants = simulate(Scene(noise_db=None, dc_offset_db=-20), 200, 2)
    np.testing.assert_allclose(abs(constants), 0.1, rtol=1e-6)
    assert abs(constants.mean()) < 0.02


def test_a_frequency_offset_has_no_phase_jumps():
    turns = simulate(ONE_USER.replace(frequency_error=0.1), 1, 30_000) / simulate(
        ONE_USER, 1, 30_000
    )
    assert np.ptp(np.angle(turns[0, 1:] / turns[0, :-1])) < 1e-5


def test_the_loudest_scene_stays_finite():
    users = [User((-0.5, 0.5), 120)] * 256
    scene = Scene(users, 120, "rayleigh", gain_error_db=120, dc_offset_db=120, taps=3)
    assert np.isfinite(abs(simulate(scene, 8, 100)) ** 2).all()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: User((1e5, 2e5), 0), "divide the offset"),
        (lambda: User((0.2, 0.1), 0), "lower edge first"),
        (lambda: User(0.1, 0), "a lower and an upper edge"),
        (lambda: User((0, 0.1), float("nan")), "density_db must be a finite"),
        (lambda: User((0, 0.1), 0, path_loss_db=-18), "write 18"),
        (lambda: User((0, 0.1), 0, on_samples=5), "both on_samples and off_samples"),
        (lambda: User((0, 0.1), 0, start=5), "start needs"),
        (lambda: Scene([(0, 0.1)]), "must be a User"),
        (lambda: Scene(User((0, 0.1), 0)), "list of User"),
        (lambda: Scene([User((0, 0.1), 0)] * 257), "at most 256"),
        (lambda: Scene(fading="raleigh"), "none, rayleigh, rician"),
        (lambda: Scene(frequency_error=1000), "cycles per sample"),
        (lambda: Scene(delay_samples=1.5), "delay_samples must be a whole"),
        (lambda: Scene(taps=0), "taps must be from 1"),
        (lambda: simulate("paper", 1, 1), "must be a Scene"),
        (lambda: simulate(Scene(), 0, 1), "number of sensors"),
        (lambda: simulate(Scene(), 100, 10**9), "number of samples"),
        (lambda: simulate(Scene(), 1, 1, seed=-1), "seed must be"),
        (lambda: simulate(Scene(), 2, 1, index=99_999), "first sensor index"),
        (lambda: Simulator(Scene(), 2).fill([np.empty(3), np.empty(4)]), "of one length"),
    ],
)
def test_bad_input_is_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
