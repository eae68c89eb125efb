# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.coopsense import (
    InputError,
    Plan,
    design,
    estimate,
    estimate_full_rate,
    estimate_streams,
)
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, coloured, covering_groups, noise, paper_spectrum
from scipy import signal

PLAN = Plan(13, [[0, 1, 4], [0, 2, 7]])
LINEAR = ["paper", "ls"]


def welch(x, bins, window="hann", rate=1.0):
    frequencies, psd = signal.welch(
        x, rate, window, bins, detrend=False, return_onesided=False, scaling="density"
    )
    return np.fft.fftshift(frequencies), np.fft.fftshift(psd, axes=-1)


def test_paper_method_is_the_papers_for_its_whole_table(paper_rulers):
    assert len(paper_rulers) == 13
    for n, groups in paper_rulers.items():
        x = coloured(n, len(groups), 12 * n)
        assert_close(estimate(x, Plan(n, groups), "paper").psd, paper_spectrum(x, n, groups))


@given(covering_groups(), st.integers(2, 9), st.integers(0, 9), st.integers(0, 99))
def test_paper_method_is_the_papers_for_random_plans(drawn, blocks, extra_sensors, seed):
    n, groups = drawn
    x = coloured(seed, len(groups) + extra_sensors, blocks * n + seed % n)
    assert_close(estimate(x, Plan(n, groups), "paper").psd, paper_spectrum(x, n, groups))


@pytest.mark.parametrize(
    ("n", "groups", "sensors", "blocks"),
    [
        (9, [[0, 1, 3], [2, 6]], 2, 20),  # unequal sizes
        (8, [[0, 1, 2, 4], [1, 2, 5]], 2, 20),  # even N, repeated lags
        (13, PLAN.groups, 2, 2),  # L = 2
        (13, PLAN.groups, 7, 5),  # several sensors a group
        (16, [range(16)], 3, 6),  # all N cosets
    ],
)
def test_paper_method_is_the_papers_at_the_edges(n, groups, sensors, blocks):
    x = coloured(1, sensors, n * blocks)
    spectrum = estimate(x, Plan(n, groups), "paper", bins=7, window="ignored")
    assert_close(spectrum.psd, paper_spectrum(x, n, groups))
    assert_close(spectrum.frequencies, np.fft.fftshift(np.fft.fftfreq(2 * n - 1)))


@pytest.mark.parametrize("hop", [False, True])
@pytest.mark.parametrize(
    ("bins", "window"), [(8, "hann"), (64, "boxcar"), (101, "blackman"), (256, ("kaiser", 8))]
)
def test_ls_has_welchs_grid_scale_and_leakage(bins, window, hop):
    # Every product of a tone is exact, so the two estimates agree to rounding.
    tone = 3 * np.exp(2j * np.pi * 0.1234 * np.arange(20_000))
    spectrum = estimate(tone, PLAN.with_hop(hop), "ls", bins, window, 2e6, 1e8)
    frequencies, psd = welch(tone, bins, window, 2e6)
    assert_close(spectrum.frequencies, frequencies + 1e8, 1e-12)
    assert_close(spectrum.psd, psd)


def test_ls_approaches_welch_on_coloured_noise():
    x = coloured(2, 2, 1_000_000)
    psd = welch(x, 64)[1].mean(axis=0)
    assert np.sum((estimate(x, PLAN, "ls", 64).psd - psd) ** 2) / np.sum(psd**2) < 1e-3


@pytest.mark.parametrize("method", LINEAR)
@pytest.mark.parametrize("offset", [240e3, -320e3])
def test_a_tone_appears_at_its_own_frequency(method, offset):
    tone = np.exp(2j * np.pi * offset / 1e6 * np.arange(5000))
    spectrum = estimate(tone, PLAN, method, bins=100, sample_rate=1e6, center_freq=5e6)
    assert spectrum.frequencies[spectrum.psd.argmax()] == pytest.approx(5e6 + offset)


@pytest.mark.parametrize("method", LINEAR)
def test_the_density_of_noise_integrates_to_its_power(method):
    spectrum = estimate(0.5 * noise(3, 2, 400_000), PLAN, method, sample_rate=48e3)
    width = spectrum.frequencies[1] - spectrum.frequencies[0]
    assert spectrum.psd.sum() * width == pytest.approx(0.25, rel=0.01)


@pytest.mark.parametrize("remove_dc", [False, True])
def test_discarded_samples_change_nothing(remove_dc):
    x = noise(4, 2, 13 * 300)
    spoilt = np.full_like(x, np.nan)
    for sensor, cosets in enumerate(PLAN.groups):
        for coset in cosets:
            spoilt[sensor, coset::13] = x[sensor, coset::13]
    clean, other = (estimate(y, PLAN, remove_dc=remove_dc) for y in (x, spoilt))
    assert np.array_equal(clean.psd, other.psd)
    assert not other.warnings


def test_each_sensors_own_offset_is_removed_and_a_tone_at_the_block_rate_is_not():
    x = noise(5, 2, 130_000) + np.exp(2j * np.pi * 3 / 13 * np.arange(130_000))
    offsets = np.array([[4 + 1j], [-2j]])
    with_offsets = estimate(x + offsets, PLAN, "ls", bins=130, remove_dc=True)
    assert_close(with_offsets.psd, estimate(x, PLAN, "ls", bins=130, remove_dc=True).psd, 1e-4)
    assert with_offsets.frequencies[with_offsets.psd.argmax()] == pytest.approx(3 / 13)


def test_sensors_weigh_by_how_much_they_have_seen():
    plan = Plan(7, [[0, 1, 3]])
    spectrum = estimate([np.ones(7 * 100), 2 * np.ones(7 * 300)], plan, "ls", bins=8)
    assert spectrum.power == pytest.approx((100 * 1 + 300 * 4) / 400)


def test_a_nan_costs_one_block_and_is_reported():
    x = noise(6, 13 * 500)
    x[13 * 7] = np.inf
    spectrum = estimate(x, PLAN)
    assert np.isfinite(spectrum.psd).all()
    assert [(tally.blocks, tally.invalid) for tally in spectrum.sensors] == [(499, 1)] * 2
    assert "2 blocks" in spectrum.warnings[0]


@pytest.mark.parametrize("method", LINEAR)
@pytest.mark.parametrize("cycles", [1.1, 2.5])
def test_an_unfinished_cycle_does_not_turn_gains_into_spectrum(method, cycles):
    plan = design(43, cosets=3, hop=True)
    tone = np.exp(2j * np.pi * 0.2 * np.arange(int(cycles * 7 * 40) * 43))
    gains = np.array([[0.3], [3.0], [1.0]])
    spectrum = estimate(gains * tone, plan, method, dwell=40)
    alone = estimate(tone, plan, method, dwell=40)
    assert_close(spectrum.psd, np.mean(gains**2) * alone.psd, 1e-4)


def test_equalising_cancels_gains_and_keeps_the_mean_power():
    x = coloured(7, 4, 20_000)
    gains = np.array([[0.1], [3.0], [1.0], [7.0]], dtype=np.float32)
    level, uneven = (estimate(y, PLAN, "ls", equalize=True) for y in (x, gains * x))
    assert_close(uneven.psd / uneven.power, level.psd / level.power)
    assert uneven.power == pytest.approx(estimate(gains * x, PLAN, "ls").power)


@pytest.mark.parametrize("hop", [False, True])
def test_a_short_record_is_refused_with_a_length_that_is_enough(hop):
    plan = PLAN.with_hop(hop)
    with pytest.raises(InputError, match=r"too short for lags up to 255: lags \d+") as refusal:
        estimate(noise(8, 200), plan)
    enough = int(str(refusal.value).split(". ")[1].split()[0].replace(",", ""))
    assert len(estimate(noise(8, enough), plan).psd) == 256


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"samples": [np.ones(999)]}, "nobody is in group 1 to measure lags 2, 5-8, 11"),
        ({"samples": []}, "no samples"),
        ({"samples": 5}, "an array for each sensor"),
        ({"samples": "file.cf32"}, "file.cf32: cannot be read"),
        ({"samples": np.ones((2, 3, 4))}, "1-D array"),
        ({"samples": np.ones((999, 2))}, r"shape \(999, 2\) would be 999 sensors"),
        ({"samples": np.full(999, np.nan)}, "held NaN"),
        ({"plan": [[0, 1, 3]]}, "plan must be a Plan"),
        ({"method": "music"}, "method must be one of"),
        ({"window": "hanning2"}, "cannot use the window"),
        ({"bins": 1}, "bins must be from 2"),
        ({"bins": 60_000, "plan": Plan(90, [range(90)])}, "sums in a report"),
        ({"sample_rate": 0}, "sample_rate must be above zero"),
        ({"center_freq": np.nan}, "center_freq must be a finite number"),
        ({"plan": PLAN.with_hop(), "dwell": 3}, "256 bins need a dwell of at least 21"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        estimate(**{"samples": np.ones(999), "plan": PLAN} | arguments)


@pytest.mark.parametrize(("bins", "remove_dc"), [(64, False), (33, True)])
def test_the_full_rate_estimate_is_scipys_however_it_is_cut(bins, remove_dc):
    x = coloured(9, 30_001) + 2
    chunks = np.split(x, [1, 5, 1000, 1001, 20_000])
    _, reference = estimate_streams(
        [chunks], PLAN, bins=bins, sample_rate=8, remove_dc=remove_dc, shared=True, compare=True
    )
    expected = welch(x - remove_dc * x.mean(), bins, rate=8)[1]
    # The mean is a running one, which shows in the three bins of the centre.
    exact = np.abs(np.arange(bins) - bins // 2) >= 2 * remove_dc
    for found in (reference, estimate_full_rate(x, bins, sample_rate=8, remove_dc=remove_dc)):
        assert_close(found.psd[exact], expected[exact])
        assert found.psd == pytest.approx(expected, rel=0.01)
