# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.coopsense.core.duty_cycle import DutyCycle
from gnuradio.coopsense.core.report import merge
from gnuradio.coopsense.kernel import ArraySensor
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, coloured, duty_cycle_sums, noise, periodograms, run_starts
from scipy import signal


def report_of(x, plan, **settings):
    sensor = ArraySensor(plan, **settings)
    sensor.feed(x)
    return sensor.report()


def density(report):
    return report.sums[0, 0] / report.counts[0, 0]


def welch(x, bins, window="hann"):
    options = {"nperseg": bins, "detrend": False, "return_onesided": False}
    return np.fft.fftshift(signal.welch(x.astype(complex), 1, window, **options)[1])


@given(
    st.sampled_from([0.07, 0.3, 0.9, 0.99, 1]),
    st.integers(2, 70) | st.sampled_from([64, 128, 256, 512, 1024, 2048]),
    st.sampled_from(["hann", "boxcar", ("kaiser", 8)]),
    st.integers(0, 5),
    st.lists(st.floats(0, 1), max_size=6),
)
def test_reports_add_up_to_scipys_periodograms_of_the_runs(share, bins, window, index, cuts):
    plan, x = DutyCycle(share, window=window), coloured(bins, int(15.3 * bins / share))
    sensor, reports = ArraySensor(plan, index=index, bins=bins), []
    for chunk in np.split(x, sorted(int(cut * len(x)) for cut in cuts)):
        sensor.feed(chunk)
        reports.append(sensor.report())
    total, (sums, counts) = merge(reports), duty_cycle_sums(x, plan, index, bins)
    assert total.counts.tolist() == counts
    for row in range(2):
        assert_close(total.sums[0, row], sums[0, row])
    assert total.sensors[0].blocks == len(x)


@pytest.mark.parametrize("bins", [33, 256])
def test_a_share_of_one_is_welchs_estimate(bins):
    x = coloured(1, 20_000)
    report = report_of(x, DutyCycle(1), bins=bins)
    assert density(report) == pytest.approx(welch(x, bins), rel=1e-5)
    kept = report.sensors[0].samples
    assert len(x) - bins / 2 - 1 < kept <= len(x)
    assert report.sensors[0].energy == pytest.approx(np.sum(np.abs(x[:kept]) ** 2), rel=1e-5)


@pytest.mark.parametrize("bins", 2 ** np.arange(7, 16))
def test_so_it_is_at_each_size_that_has_its_own_transform_and_beyond(bins):
    x = coloured(2, 3 * bins)
    assert density(report_of(x, DutyCycle(1), bins=bins)) == pytest.approx(welch(x, bins), rel=1e-4)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.8])
def test_every_sample_of_a_period_is_as_likely_to_be_kept_and_none_twice(share):
    period = round(8 / share)
    starts = np.fromiter(run_starts(40_000 * period, 8, share, 0), int)
    assert np.diff(starts).min() >= 8
    kept = np.bincount((starts[:, None] + range(8)).ravel() % period) / len(starts)
    assert kept == pytest.approx(share, rel=0.06)


@pytest.mark.parametrize(("samples", "segments"), [(255, 0), (256, 1), (400, 2), (600, 3)])
def test_a_short_record_gives_the_segments_that_it_has(samples, segments):
    assert report_of(noise(2, samples), DutyCycle(1e-6)).counts.tolist() == [[segments, 0]]


@pytest.mark.parametrize("share", [0.07, 1])
@pytest.mark.parametrize("remove_dc", [False, True])
@pytest.mark.parametrize("bins", [256, 300])
def test_a_tone_90_db_over_the_noise_leaves_the_floor_where_welch_does(share, remove_dc, bins):
    count = 2**19
    x = (np.exp(2j * np.pi * 0.2013 * np.arange(count)) + noise(3, count) / 10**4.5).astype("c8")
    plan = DutyCycle(share, window="blackmanharris")
    ours = density(report_of(x, plan, bins=bins, remove_dc=remove_dc))
    excess = 10 * np.log10(ours / welch(x, bins, plan.window))
    assert abs(excess.mean()) < 0.1
    assert np.abs(excess).max() < (1.5 if share < 1 else 0.1)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30j])
def test_no_segment_spans_a_gap_or_an_invalid_sample(bad):
    x = noise(4, 3000)
    x[[700, 701, 2100]] = bad
    sensor = ArraySensor(DutyCycle(1), bins=64)
    sensor.feed(x[:1500])
    sensor.interrupt()
    sensor.feed(x[1500:])
    report = sensor.report()
    pieces = x[:700], x[702:1500], x[1500:2100], x[2101:]
    rows = np.concatenate([periodograms(piece, 64) for piece in pieces])
    assert report.counts[0, 0] == len(rows)
    assert_close(report.sums[0, 0], rows.sum(0))
    assert report.sensors[0][3:6] == (2997, 3, 1)


@pytest.mark.parametrize(
    ("dtype", "zero", "full_scale"),
    [(np.int16, 0, 32768), (np.int8, 0, 128), (np.uint8, 127.5, 128)],
)
def test_integers_give_the_sums_of_their_scaled_values(dtype, zero, full_scale):
    limits, plan = np.iinfo(dtype), DutyCycle(0.2)
    pairs = np.random.default_rng(5).integers(limits.min, limits.max, (9999, 2), dtype, True)
    scaled = (pairs.astype(float) - zero) / full_scale @ [1, 1j]
    assert_close(report_of(pairs, plan, bins=64).sums, duty_cycle_sums(scaled, plan, 0, 64)[0])


@pytest.mark.parametrize("bins", [50, 64])
def test_removing_dc_takes_out_the_long_run_mean_and_leaves_no_notch(bins):
    x = noise(6, 30_000)
    report = report_of(x + np.complex64(300 - 100j), DutyCycle(1), bins=bins, remove_dc=True)
    assert density(report) == pytest.approx(welch(x - x.mean(), bins), rel=0.01)
    assert report.sensors[0].power == pytest.approx(1, rel=0.02)


def test_a_retune_starts_a_run_and_forgets_the_mean_and_the_last_run():
    sensor = ArraySensor(DutyCycle(0.01), remove_dc=True)
    sensor.feed(noise(7, 200_000) + np.complex64(9))
    sensor.report()
    sensor.retune(5e6)
    sensor.feed(noise(8, 512))
    report = sensor.report()
    assert (report.counts.tolist(), report.center_freq, report.sequence) == ([[3, 0]], 5e6, 1)
    assert density(report).max() < 6
