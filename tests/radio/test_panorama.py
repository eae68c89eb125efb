# SPDX-License-Identifier: GPL-3.0-or-later
"""Tunings, stitching and the fusion centre of a sweep, with no radio."""

import math
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense import InputError
from gnuradio.coopsense.core.report import Refusal, Sweep
from gnuradio.coopsense.core.spectrum import frequency_grid
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.panorama import Panorama
from gnuradio.coopsense.fusion.settings import FusionSettings
from gnuradio.coopsense.fusion.stitching import Tiling, panorama, sweep_centers
from gnuradio.coopsense.kernel import ArraySensor
from hypothesis import given
from hypothesis import strategies as st

RATE, BINS = 2e6, 32
SWEEP = Sweep(((100e6, 109e6),), 0.75)
CENTERS = sweep_centers(SWEEP, RATE, BINS)
PLAN = coopsense.Plan(7, [[0, 1, 3]], dither=True)


def labelled(center, bins=BINS, rate=RATE, **fields):
    """A spectrum whose density is its own frequency, and whose error is the offset from centre."""
    frequencies = frequency_grid(bins, rate, center)
    offsets = abs(frequencies - center)
    return coopsense.Spectrum(frequencies, frequencies, offsets, rate, center, **fields)


@given(st.floats(24e6, 2e9), st.floats(1e3, 5e7), st.floats(0.3, 1), st.integers(8, 700))
def test_a_sweep_takes_every_bin_from_the_middle_of_a_tuning(low, span, usable, bins):
    sweep, width = Sweep(((low, low + span),), usable), RATE / bins
    centers = sweep_centers(sweep, RATE, bins)
    layout = Tiling.of(sweep, centers, RATE, bins)
    joined = layout.stitch([labelled(center, bins) for center in centers], [0] * len(centers))
    np.testing.assert_allclose(joined.psd, joined.frequencies, rtol=0, atol=1)
    assert joined.stderr.max() <= usable * RATE / 2 + 1
    assert joined.frequencies[0] - width / 2 == pytest.approx(low, abs=0.01)
    assert -0.01 * width < joined.frequencies[-1] + width / 2 - sweep.high < width
    assert len(centers) <= span / (usable * RATE - 2 * width) + 2
    assert [part.first for part in joined.parts] == [0, *(p.end for p in joined.parts[:-1])]


@given(st.lists(st.floats(1, 5e6), min_size=3, max_size=7), st.integers(8, 100))
def test_several_ranges_are_measured_and_nothing_between_them(steps, bins):
    edges, width = (1e8 + np.cumsum([0, *steps])).tolist(), RATE / bins
    sweep = Sweep(tuple(zip(edges[::2], edges[1::2], strict=False)), 0.75)
    centers = sweep_centers(sweep, RATE, bins)
    layout = Tiling.of(sweep, centers, RATE, bins)
    joined = layout.stitch([labelled(center, bins) for center in centers], [0] * len(centers))
    away = np.min(
        [np.maximum(a - joined.frequencies, joined.frequencies - b) for a, b in sweep.ranges], 0
    )
    assert np.isnan(joined.psd[away > 0.51 * width]).all()
    inside = away < 0.49 * width
    np.testing.assert_allclose(joined.psd[inside], joined.frequencies[inside], rtol=0, atol=1)
    assert len(joined.parts) == len(centers)


def test_recorded_tunings_are_joined_in_any_order_and_a_gap_is_not_measured():
    centers = 104.51e6, 100e6, 101.5e6
    doubt = ["left out 3 blocks"], ["left out 1 block"], []
    spectra = [labelled(c, warnings=tuple(w)) for c, w in zip(centers, doubt, strict=True)]
    joined = panorama(spectra, ages=[1, 2, 3])
    assert [part.age for part in joined.parts] == [2, 3, math.inf, 1]
    gap = (joined.frequencies > 102.2e6) & (joined.frequencies < 103.72e6)
    assert np.array_equal(np.isnan(joined.psd), gap)
    assert abs(joined.psd - joined.frequencies)[~gap].max() <= joined.bin_width / 2
    assert joined.warnings == (
        "around 100 MHz and in 1 more tuning: left out 1 block",
        "not measured, which does not mean free: 102.219 MHz to 103.719 MHz",
    )


def test_tunings_that_only_touch_are_used_whole_with_a_warning():
    joined = panorama([labelled(100e6), labelled(102e6)])
    assert np.array_equal(joined.psd, joined.frequencies) and len(joined.psd) == 2 * BINS
    assert "overlap too little" in joined.warnings[0]


@pytest.mark.parametrize(
    ("spectra", "said"),
    [
        ([], "a list of spectra"),
        ([labelled(1e8), labelled(1e8)], "both at 100 MHz"),
        ([labelled(1e8), labelled(2e8, rate=1e6)], "one sample rate"),
        ([labelled(0, rate=1.0)], "needs the sample rate"),
        ([labelled(1e8), labelled(1e12)], "the limit is 1,048,576"),
    ],
)
def test_spectra_that_make_no_panorama_are_refused(spectra, said):
    with pytest.raises(InputError, match=said):
        panorama(spectra)


class Bench:
    """A fusion centre with a clock of the test's own, and sensors that hear white noise."""

    def __init__(self, plan=PLAN, method="ls", **settings):
        self.now, self.plan, self.sensors = 0.0, plan, {}
        self.random = np.random.default_rng(1)
        parts = Admission(plan), Solver(plan, method), FusionSettings(**settings)
        self.centre = Panorama(*parts, clock=lambda: self.now)

    def report(self, center, index=0, power=1.0, sweep=SWEEP, tone=None):
        settings = {"index": index, "bins": BINS, "sample_rate": RATE, "blocks_per_report": 2000}
        sensor = self.sensors.setdefault(index, ArraySensor(self.plan, **settings))
        sensor.retune(center)
        sensor.set_time(self.now + 1e9)
        samples = self.random.normal(0, (power / 2) ** 0.5, 28_000).view(complex)
        if tone and abs(tone - center) < RATE / 2:
            samples += np.exp(2j * np.pi * (tone - center) / RATE * np.arange(len(samples)))
        sensor.feed(samples)
        return replace(sensor.report(last=False), sweep=sweep)

    def visit(self, *centers, **settings):
        for center in centers:
            self.now += 1
            self.centre.accept(report := self.report(center, **settings))
        return report

    def spectrum(self):
        return self.centre.snapshot().solve()

    def powers(self):
        spectrum = self.spectrum()
        return [RATE * spectrum.psd[part.first : part.end].mean() for part in spectrum.parts]


@pytest.mark.parametrize("method", ["ls", "ml"])
def test_a_tone_is_in_its_place_and_each_part_knows_its_age(method):
    bench = Bench(method=method)
    assert bench.spectrum() is None
    bench.visit(*CENTERS[:4], tone=103.3e6)
    spectrum = bench.spectrum()
    assert [part.age for part in spectrum.parts] == [3, 2, 1, 0, math.inf, math.inf]
    peak = spectrum.frequencies[np.nanargmax(spectrum.psd)]
    assert peak == pytest.approx(103.3e6, abs=spectrum.bin_width / 2)
    assert np.array_equal(np.isnan(spectrum.psd), spectrum.frequencies > 106e6)
    assert not any("not measured" in text for text in spectrum.warnings)
    ended = bench.centre.snapshot(final=True).solve()
    assert ended.warnings[-1].endswith("does not mean free: 106 MHz to 109 MHz")


def test_slices_are_whole_sweeps_whatever_fails_and_whoever_is_faster():
    def taken(final=False):
        slices = bench.centre.snapshot(final, sliced=True).solve().slices
        return [[round(RATE * np.mean(s.psd[p.first : p.end]), 0) for p in s.parts] for s in slices]

    bench = Bench(slices=True)
    bench.visit(*CENTERS[:5])
    assert taken() == []
    bench.visit(CENTERS[5], *CENTERS[:2])
    assert taken() == [[1] * 6]
    bench.visit(*CENTERS[3:], CENTERS[0])  # the third has failed
    np.testing.assert_equal(taken(), [[1, 1, np.nan, 1, 1, 1]])
    bench.visit(CENTERS[3], index=1, power=2)
    bench.visit(*CENTERS[1:3], *CENTERS[:3], power=1)
    bench.visit(*CENTERS[4:], CENTERS[3], index=1, power=2)
    assert taken(final=True) == [[1, 1, 1, 2, 2, 2]]


@pytest.mark.parametrize(("averaging", "power"), [(0, 4), (1, 7), (8, 5.5)])
def test_a_tuning_averages_its_recent_visits_and_always_keeps_the_latest(averaging, power):
    bench = Bench(averaging=averaging)
    for level in (1, 4, 7):
        bench.visit(*CENTERS, power=level)
    assert bench.powers() == pytest.approx([power] * 6, rel=0.1)


@pytest.mark.parametrize(("averaging", "said"), [(1, "not measured"), (0, "not been visited")])
def test_a_tuning_that_is_no_longer_visited_does_not_pass_for_current(averaging, said):
    bench = Bench(averaging=averaging)
    bench.visit(*CENTERS, *CENTERS[1:] * 4)
    assert said in bench.spectrum().warnings[-1]
    assert np.isnan(bench.powers()).tolist() == [bool(averaging)] + [False] * 5
    bench.now += 100
    assert bench.spectrum().stale_groups == (0,) and bench.spectrum().sensors[0].departed


def test_the_live_sensors_share_the_tunings():
    bench = Bench(stale_after=5)
    reports = [bench.visit(CENTERS[0], index=index) for index in (7, 2, 4)]
    assert list(map(bench.centre.share_of, reports)) == [(2, 3), (0, 3), (1, 3)]
    for _ in range(3):
        bench.visit(CENTERS[0], index=7), bench.visit(CENTERS[1], index=4)
    assert list(map(bench.centre.share_of, reports)) == [(1, 2), None, (0, 2)]
    states = [sensor.state for sensor in bench.centre.snapshot().status.sensors]
    assert states == ["silent", "alive", "alive"]


def test_only_a_sweep_s_own_reports_are_taken_until_its_sensors_have_left():
    bench, other = Bench(), SWEEP._replace(ranges=((99e6, 109e6),))
    taken = bench.visit(CENTERS[0])
    start = sweep_centers(other, RATE, BINS)[0]
    for report, said in [
        (taken, "duplicate"),
        (bench.report(CENTERS[0], sweep=None), "sweep"),
        (bench.report(CENTERS[0] + 1e5), "tuning"),
        (bench.report(start, index=1, sweep=other), "sweep"),
        (bench.report(start, sweep=SWEEP._replace(ranges=((100e6, 1e15),))), "sweep"),
    ]:
        with pytest.raises(Refusal) as refusal:
            bench.centre.accept(report)
        assert refusal.value.cause == said
    assert bench.spectrum().sensors[0].reports == 1
    bench.now += 11
    bench.visit(start, index=1, sweep=other)
    assert bench.spectrum().frequencies[0] < 99.1e6


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"plan": coopsense.Plan(13, [[0, 1, 4], [0, 2, 7]])}, "use a plan that hops"),
        ({"method": "paper"}, "needs ls or ml"),
        ({"combine": "robust"}, "has one sensor"),
    ],
)
def test_settings_that_a_panorama_cannot_follow_are_refused(settings, said):
    with pytest.raises(InputError, match=said):
        Bench(**settings)
