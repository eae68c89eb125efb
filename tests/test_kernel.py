# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.coopsense import InputError, Plan
from gnuradio.coopsense.core.duty_cycle import DutyCycle
from gnuradio.coopsense.core.lags import checked_dwell
from gnuradio.coopsense.core.limits import MAX_BATCHED_SUMS
from gnuradio.coopsense.core.report import merge
from gnuradio.coopsense.kernel import ArraySensor
from hypothesis import given
from hypothesis import strategies as st
from reference import (
    assert_close,
    batch_of_blocks,
    block_sums,
    covering_groups,
    noise,
    report_sums,
    splitmix64,
)

PLAN = Plan(7, [[0, 1, 3]])


@given(
    covering_groups(longest=12),
    st.sampled_from(["direct", "fft"]),
    st.integers(2, 90),
    st.tuples(st.booleans(), st.booleans()),
    st.booleans(),
    st.integers(0, 5),
    st.lists(st.floats(0, 1), max_size=6),
)
def test_reports_add_up_to_the_sums_written_out(drawn, products, bins, kind, dc, index, cuts):
    plan = Plan(*drawn, *kind)
    n = plan.block_length
    lags = -(-(bins - 1) // n)
    dwell = lags + 1 + index**3
    x = noise(bins, 700 * n + 1) + 0.5j
    sensor = ArraySensor(plan, products, index=index, bins=bins, remove_dc=dc, dwell=dwell)
    reports = []
    for chunk in np.split(x, sorted(int(cut * len(x)) for cut in cuts)):
        sensor.feed(chunk)
        reports.append(sensor.report())
    total = merge(reports)

    dwell = checked_dwell(plan, bins, dwell)  # a plan without dwells ignores the one given
    batch_of = batch_of_blocks(700, plan, dwell)
    sums, counts = block_sums(x, plan, index, lags, dwell, remove_dc=dc, batch_of=batch_of)
    assert np.array_equal(total.batches.counts, counts[:, list(total.groups)])
    assert_close(total.batches.sums, sums[:, list(total.groups)])
    sums, counts = sums.sum(0), counts.sum(0)
    assert np.array_equal(total.counts, counts[list(total.groups)])
    assert_close(total.sums, sums[list(total.groups)])
    assert total.sensors[0].energy == pytest.approx(np.einsum("gaa", sums[:, 0]).sum().real, 1e-5)


@pytest.mark.parametrize("bins", [256, 1024, 4096, 16384])
@pytest.mark.parametrize("dither", [False, True])
def test_long_transforms_give_the_sums_of_direct_products(bins, dither):
    plan, x, sums = PLAN.with_dither(dither), noise(bins, 12 * bins), []
    for products in ("direct", "fft"):
        sensor = ArraySensor(plan, products, bins=bins)
        sensor.feed(x)
        sums.append(sensor.report().sums)
    assert_close(*sums)


def test_the_generator_is_splitmix64():
    assert next(splitmix64(0)) == 0xE220A8397B1DCDAF


def test_only_a_report_within_the_limit_has_batches():
    plan = Plan(3, [[0, 1], [0, 2]] * 2)  # 16 sums at each block lag, though a sensor has only 4
    bins = 3 * (MAX_BATCHED_SUMS // 16 - 1) + 1
    assert ArraySensor(plan, bins=bins).report().batches
    assert ArraySensor(plan, bins=bins + 1).report().batches is None


@pytest.mark.parametrize("products", ["direct", "fft"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30j])
@pytest.mark.parametrize("hop", [False, True])
def test_no_product_spans_a_gap_or_an_invalid_block(products, bad, hop):
    plan = Plan(13, [[0, 1, 4], [0, 2, 7]], hop)
    x = noise(1, 13 * 900)
    x[[13 * 40, 13 * 41, 13 * 600]] = bad
    sensor = ArraySensor(plan, products, bins=64, dwell=30, remove_dc=True)
    sensor.feed(x[: 13 * 100])
    sensor.interrupt()
    sensor.feed(x[13 * 100 :])
    report = sensor.report()

    sums, counts = report_sums(x, plan, 0, 5, 30, {100}, {40, 41, 600}, remove_dc=True)
    assert np.array_equal(report.counts, counts[list(report.groups)])
    assert_close(report.sums, sums[list(report.groups)])
    assert (report.sensors[0].invalid, report.sensors[0].breaks) == (3, 1)


@pytest.mark.parametrize(
    ("dtype", "zero", "full_scale"),
    [(np.int16, 0, 32768), (np.int8, 0, 128), (np.uint8, 127.5, 128)],
)
def test_integers_give_the_sums_of_their_scaled_values(dtype, zero, full_scale):
    limits = np.iinfo(dtype)
    pairs = np.random.default_rng(2).integers(limits.min, limits.max, (999, 2), dtype, True)
    sensor = ArraySensor(PLAN, bins=16)
    for chunk in np.split(pairs, [3, 500]):
        sensor.feed(chunk)
    scaled = (pairs.astype(float) - zero) / full_scale @ [1, 1j]
    assert_close(sensor.report().sums, report_sums(scaled, PLAN, 0, 3)[0])


def test_sums_do_not_drift_over_ten_billion_samples():
    # A constant is the worst case: its rounding errors all fall one way.
    plan = Plan(1000, [[0, 1]] + [[0, lag] for lag in range(2, 501)])
    value = np.complex64(0.1 + 0.7j)
    chunk = np.full(100_000, value)
    sensor = ArraySensor(plan)
    for _ in range(100_000):
        sensor.feed(chunk)
    report = sensor.report()
    assert report.counts.tolist() == [[10**7, 10**7 - 1]]
    assert_close(report.sums[0, 0] / 10**7, np.full((2, 2), abs(complex(value)) ** 2))


def test_the_mean_follows_an_offset_that_changes():
    sensor = ArraySensor(PLAN, bins=8, remove_dc=True)
    for offset in (5, -3j):
        sensor.feed(noise(3, 7 * 65536) + np.complex64(offset))
    assert sensor.report().sensors[0].power == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("switch", ["VOLK_GENERIC", "COOPSENSE_NO_AVX512"])
def test_other_processors_get_the_same_sums(repository, switch):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__]
    command += [str(repository / "tests" / "test_kernel_duty_cycle.py")]
    command += ["-k", "not other_processors and not clip and not every_sample and not 90_db"]
    environment = os.environ | {switch: "1"}
    result = subprocess.run(
        command, env=environment, cwd=repository, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("products", ["direct", "fft"])
@pytest.mark.parametrize("hop", [False, True])
def test_a_huge_offset_costs_no_precision_across_the_ends_of_means(products, hop):
    plan = Plan(5, [[0, 1], [0, 2]], hop)
    # On a grid, so that adding the offset does not itself round the samples.
    x = np.round(64 * noise(4, 5 * 140_000)) / np.float32(64)
    sums = []
    for offset in (0, 3000 - 1000j):
        sensor = ArraySensor(plan, products, bins=32, remove_dc=True)
        sensor.feed(x + np.complex64(offset))
        sums.append(sensor.report().sums)
    assert_close(sums[1], sums[0], 1e-6)


def test_lanes_give_the_sums_of_the_stream_that_they_came_from():
    x, sensor = noise(5, 7 * 200), ArraySensor(PLAN, bins=16)
    sensor.feed_lanes(x.reshape(-1, 7)[:, [0, 1, 3]])
    assert_close(sensor.report().sums, report_sums(x, PLAN, 0, 3)[0])
    with pytest.raises(InputError, match=r"shape \(blocks, 3\)"):
        sensor.feed_lanes(x.reshape(-1, 2))


def clipped_share(x, plan):
    sensor = ArraySensor(plan, index=3)
    sensor.feed(x)
    report = sensor.report()
    return report.clipped.get(3, 0) / report.sensors[0].samples


@pytest.mark.parametrize("plan", [PLAN, DutyCycle(0.2)])
@pytest.mark.parametrize("deviations", [0.01, 0.5, 1, 1.7])
@pytest.mark.parametrize("scale", [1e-3, 1, 128])
def test_clipping_is_found_at_any_level(plan, deviations, scale):
    values = noise(6, 100_000).view(np.float32) * 2**0.5 / deviations
    values = np.clip(np.round(128 * values), -128, 127)
    share = np.isin(values, [-128, 127]).reshape(-1, 2).any(1).mean()
    if deviations < 0.1 and scale < 1:
        scale = 0.05  # a smaller signal with two values could be a quiet converter's
    x = (scale * values / 128).astype(np.float32).view(np.complex64)
    assert clipped_share(x, plan) == pytest.approx(share, abs=0.08)


@pytest.mark.parametrize("plan", [PLAN, DutyCycle(0.2)])
def test_signals_with_few_levels_or_flat_peaks_are_not_taken_for_clipped(plan):
    white, turns = noise(7, 50_000), 2j * np.pi * np.arange(50_000)
    signals = [white, np.zeros(50_000), np.full(50_000, 0.3 - 0.2j)]
    signals += [np.exp(turns / period) for period in (4, 8, 16, 32, 100, 37.7, 9999)]
    for steps in (0.2, 0.5, 1, 2, 5, 30):  # as an 8-bit converter gives noise, and a tone in it
        for x in (steps * white, steps * np.exp(turns / 37.7) + white):
            signals.append((np.floor(x.real) + 1j * np.floor(x.imag) + 0.5 + 0.5j) / 128)
    assert [clipped_share(x, plan) for x in signals] == [0] * len(signals)


@pytest.mark.parametrize("plan", [PLAN, DutyCycle(0.2)])
@pytest.mark.parametrize("bins", [33, 256])
def test_the_callers_floating_point_mode_is_left_alone(plan, bins):
    tiny = np.float64(5e-324)
    ArraySensor(plan, bins=bins, remove_dc=True).feed(noise(8, 9999))
    assert (tiny + tiny).tobytes() != bytes(8)  # flush-to-zero is off


@pytest.mark.parametrize("samples", [1500, 20_000])
def test_quantised_noise_is_not_taken_for_clipped_by_chance(samples):
    sensor, rng = ArraySensor(DutyCycle(1)), np.random.default_rng(9)
    for steps in (1, 2, 3, 5, 9, 15):
        pairs = np.rint(rng.normal(0, steps, (60_000, 2))).astype(np.int8)
        for start in rng.integers(40_000, size=100):
            sensor.feed(pairs[start : start + samples])
            assert not sensor.report().clipped
