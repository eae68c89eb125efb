# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion centre's compiled loops, against the same sums written out in NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.coopsense import Plan
from gnuradio.coopsense.core.lags import equations
from gnuradio.coopsense.core.report import BATCHES, Batches
from gnuradio.coopsense.estimation.measurements import measure, measure_each
from gnuradio.coopsense.installation.loading import load_compiled
from reports import white

kernel = load_compiled("_kernel")
PLANS = Plan(13, [[0, 1, 3, 9]]), Plan(13, [[0, 1, 4], [0, 2, 7]], hop=True)


def scattered(plan, bins, chance, precision=np.complex64, scale=1.0):
    """A report whose batches have random sums and unequal counts."""
    report = white(0, plan=plan, bins=bins)
    counts = chance.integers(20, 90, (BATCHES, *report.counts.shape)).astype(float)
    counts[3] = 0
    sums = chance.normal(0, scale, (BATCHES, *report.sums.shape, 2)) @ [1, 1j]
    batches = Batches(sums.astype(precision), counts)
    return replace(report, sums=sums.sum(axis=0), counts=counts.sum(axis=0), batches=batches)


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("bins", [13, 16, 37, 256])
@pytest.mark.parametrize("scale", [1e-25, 1.0, 1e25])
def test_the_deviations_of_bins_are_the_fourier_sums_of_those_of_the_lags(plan, bins, scale):
    chance, system = np.random.default_rng(bins), equations(plan, bins)
    reports = [scattered(plan, bins, chance, each, scale) for each in (np.complex64, complex)]
    gains = chance.uniform(size=(2, len(system.lag)))
    found = measure_each(system, reports).deviations_of_bins(gains, bins)
    phasors = np.exp(-2j * np.pi * np.outer(system.lag, np.fft.fftshift(np.fft.fftfreq(bins))))
    phasors[system.lag > 0] *= 2  # for the negative lags
    for report, own_gains, own in zip(reports, gains, found, strict=True):
        expected = ((own_gains * measure(system, report).deviations) @ phasors).real
        np.testing.assert_allclose(own, expected, atol=1e-5 * abs(expected).max())


@pytest.mark.parametrize("plan", PLANS)
def test_the_scatter_is_the_batches_less_their_share_of_the_whole(plan):
    chance, scales = np.random.default_rng(0), [0.5, 3.0, 1.0]
    reports = [scattered(plan, 40, chance, each) for each in (np.complex64, complex, complex)]
    expected = sum(
        scale
        * (each.batches.sums - (each.batches.counts / each.counts)[..., None, None] * each.sums)
        for each, scale in zip(reports, scales, strict=True)
    )
    found = kernel.summed_scatter(reports, scales).reshape(expected.shape)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_products_of_batches_go_round():
    chance = np.random.default_rng(0)
    own, weights, lift = (chance.normal(size=n) for n in [(3, BATCHES, 21), (3, BATCHES), (3, 21)])
    below = np.minimum(own + weights[:, :, None] * lift[:, None], 0)
    products = [own * np.roll(own, apart, axis=1) for apart in range(3)] + [below**2]
    expected = np.stack(products, axis=1).sum(axis=2)
    np.testing.assert_allclose(kernel.batch_products(own, weights, lift), expected, atol=1e-12)


@pytest.mark.parametrize("types", ["dd", "FF", "DF", "DD"])
@pytest.mark.parametrize("in_place", [False, True])
def test_adding_changes_the_total_only_when_asked_to(types, in_place):
    values = np.random.default_rng(0).normal(size=(2, 5, 7, 2)) @ [1, 1j if "d" not in types else 0]
    total, part = (each.astype(kind) for each, kind in zip(values, types, strict=True))
    before, found = total.copy(), kernel.plus(total, part, in_place)
    assert found.dtype == total.dtype
    np.testing.assert_array_equal(found, before + part)
    np.testing.assert_array_equal(total, found if in_place else before)


def test_arrays_that_do_not_fit_are_refused():
    chance = np.random.default_rng(0)
    small, large = (scattered(PLANS[0], bins, chance) for bins in (16, 64))
    for call in (
        lambda: kernel.summed_scatter([small, large], [1, 1]),
        lambda: kernel.summed_scatter([], []),
        lambda: kernel.deviations_of_bins([small], [small.sums.size], [0], [1.0], 16),
        lambda: kernel.deviations_of_bins([small], [0], [16], [1.0], 16),
        lambda: kernel.plus(small.sums, large.sums, False),
    ):
        with pytest.raises(ValueError, match="differ in size"):
            call()
