# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts are real, gains make neither spectrum nor scatter, and dropped data is accounted for."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.coopsense import DutyCycle, Plan, detect
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.core.report import Batches, Sweep, merge
from gnuradio.coopsense.fusion import store
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.aggregator import Aggregator
from gnuradio.coopsense.fusion.pooling import pooled
from gnuradio.coopsense.kernel import ArraySensor
from reference import noise
from reports import HOPPING, PLAN, RATE, Centre, changed, periodograms, white

ONE_GROUP = Plan(13, [[0, 1, 3, 9]], dither=True)
DWELL = 16


def reports_of(plan, samples, index=0, pieces=1, bins=16, **settings):
    sensor = ArraySensor(plan, index=index, bins=bins, sample_rate=RATE, **settings)
    for number, piece in enumerate(np.array_split(samples, pieces)):
        sensor.feed(piece)
        yield sensor.report(last=number == pieces - 1)


def test_a_tone_that_has_ended_does_not_come_back_with_the_last_report():
    cycle = 2 * DWELL * 13
    samples = noise(0, 100 * cycle + cycle // 2)
    samples[: 30 * cycle] += 100 * np.exp(0.5j * np.pi * np.arange(30 * cycle))
    sensor, centre = ArraySensor(HOPPING, bins=16, sample_rate=RATE), Centre(HOPPING, averaging=0.5)
    for start in range(0, len(samples), 4 * cycle):
        sensor.feed(samples[start : start + 4 * cycle])
        centre.add(sensor.report(last=start + 4 * cycle >= len(samples)))
    assert centre.spectrum.psd.max() < 2 * np.mean(np.abs(samples[-cycle:]) ** 2) / RATE


def test_an_unfinished_cycle_is_counted_as_it_was_measured():
    """Filled in, 1.15 cycles counted as 2, and the error bars were too short."""
    false_alarms = []
    for seed in range(40):
        samples = noise(seed, int(1.15 * 2 * 400 * 13))
        (report,) = reports_of(HOPPING, samples, bins=64, dwell=400)
        centre = Centre(HOPPING, 64)
        centre.add(report)
        (held,) = centre.fusion.snapshot().windows
        assert np.array_equal(held.total().counts, report.counts)
        spectrum = centre.spectrum
        false_alarms.append(spectrum.psd > detect(spectrum, 0.01).threshold)
    assert np.mean(false_alarms) < 0.02


def test_sensors_that_stop_in_mid_cycle_do_not_turn_their_gains_into_spectrum():
    def tone(index, power, blocks):
        """The exact products of a tone at a quarter of the rate."""
        report, cosets = white(index, power=power, plan=HOPPING), np.array(HOPPING.groups)
        lags = 13 * np.arange(3)[:, None, None] + (cosets[..., None] - cosets[:, None])[:, None]
        counts = np.outer(blocks, np.ones(3))
        return replace(report, sums=power * 1j**lags * counts[..., None, None], counts=counts)

    uneven, even = Centre(HOPPING), Centre(HOPPING)
    uneven.add(tone(0, 1, [100, 50]), tone(1, 100, [50, 100]))
    even.add(tone(0, 50.5, [100, 100]))
    assert uneven.spectrum.psd == pytest.approx(even.spectrum.psd, abs=1e-12)


def in_batches(report, shares):
    """With no scatter at all."""
    shares = np.pad(shares, (0, 16 - len(shares))) / np.sum(shares)
    dealt = (np.multiply.outer(shares, whole) for whole in (report.sums, report.counts))
    return replace(report, batches=Batches(*dealt))


def test_gains_do_not_count_as_scatter():
    quiet = in_batches(white(0, power=1, plan=HOPPING), [3] * 8 + [1] * 8)
    loud = in_batches(white(1, power=100, plan=HOPPING), [1] * 8 + [3] * 8)
    total = pooled([quiet, loud], [0, 1])
    means = total.batches.sums[:, :, 0, 0, 0] / total.batches.counts[:, :, 0]
    assert means == pytest.approx(np.full((16, 2), 50.5))


def test_a_sender_whose_scatter_is_unknown_leaves_the_error_bars_to_the_formula():
    quiet = in_batches(white(0, power=1, plan=HOPPING), [1] * 16)
    assert pooled([quiet, white(1, power=0.1, plan=HOPPING)], [0, 1]).batches
    assert not pooled([quiet, white(1, power=1, plan=HOPPING)], [0, 1]).batches
    two = in_batches(white(1, power=100, plan=HOPPING), [1, 1])
    assert not pooled([quiet, two], [0, 1]).batches


@pytest.mark.parametrize("route", ["direct", "recent", "parts", "merged", "version 1"])
def test_the_error_bars_of_unequal_sensors_hold_the_truth(route):
    centre = Centre(ONE_GROUP, 128, averaging=100 if route == "recent" else 0)
    aggregator = Aggregator(Admission(ONE_GROUP), by_sensor=route == "parts")
    errors = []
    for trial in range(4):
        centre.fusion.reset()
        for index in range(16):
            samples = noise(16 * trial + index, 20_000) * 10 ** (index / 30)
            for report in reports_of(ONE_GROUP, samples, index, 4, 128, blocks_per_report=384):
                report = replace(
                    report, run=trial, batches=None if route == "version 1" else report.batches
                )
                # Sensors that started at different times fill different batches.
                report = replace(report, sequence=report.sequence + index)
                (aggregator if route in ("parts", "merged") else centre).add(report)
        centre.add(*aggregator.take())
        spectrum = centre.spectrum
        assert np.isfinite(spectrum.errors.stderr_dof)
        errors.append((spectrum.psd - spectrum.psd.mean()) / spectrum.margin)
    assert 0.9 < np.mean(np.abs(errors) < 1) < 0.99


def test_many_sensors_get_longer_chunks_and_not_more_memory(monkeypatch):
    monkeypatch.setattr(store, "MOST_BYTES", 40 * white(0, plan=HOPPING).most_bytes)
    centre = Centre(HOPPING, averaging=8)
    for sequence in range(200):
        centre.add(*(white(index, sequence, plan=HOPPING) for index in range(10)))
    windows = centre.fusion.snapshot().windows
    assert sum(len(window.chunks) for window in windows) <= 40
    assert all(8000 <= tally.blocks <= 11_000 for tally in centre.spectrum.sensors)


def test_a_snapshot_is_not_changed_by_later_reports():
    centre = Centre(HOPPING)
    centre.add(white(0, plan=HOPPING))
    snapshot = centre.fusion.snapshot()
    centre.add(white(0, 1, 9, HOPPING))
    assert snapshot.solve().power == pytest.approx(1)
    assert centre.spectrum.power == pytest.approx(5)


def test_duty_cycles_weigh_by_what_they_saw_and_their_bins_cannot_be_cut():
    plan, reports = DutyCycle(0.5), [periodograms(0, 0, 1, 900), periodograms(1, 0, 11, 100)]
    direct, behind, aggregator = Centre(plan), Centre(plan), Aggregator(Admission(plan))
    assert direct.add(*reports, periodograms(2, bins=32)) == [True, True, False]
    assert "set the same bins" in direct.log[0]
    for report in reports:
        aggregator.add(report)
    behind.add(*aggregator.take())
    assert direct.spectrum.power == behind.spectrum.power == pytest.approx(2)


GOOD = in_batches(white(0), [1, 1])
SUMS, COUNTS = GOOD.batches


@pytest.mark.parametrize(
    ("cause", "changes"),
    [
        ("malformed", {"batches": Batches(2 * SUMS, COUNTS)}),
        ("malformed", {"batches": Batches(SUMS, 2 * COUNTS)}),
        ("malformed", {"batches": Batches(SUMS[:8], COUNTS[:8])}),
        ("non-finite", {"batches": Batches(SUMS + np.nan, COUNTS)}),
        ("malformed", {"name": "a\nb"}),
        ("malformed", {"position": (91.0, 0.0)}),
        ("malformed", {"clipped": 10**6}),
        ("malformed", {"scale": ((2e8, 0.0), (1e8, 0.0))}),
        ("malformed", {"interval": Interval(2.0, 1.0, "host")}),
        ("malformed", {"interval": Interval(1.0, np.nan, "host")}),
        ("malformed", {"age": -1.0}),
        ("identity", {"parts": (GOOD,)}),
        ("malformed", {"sender": "east", "parts": (white(2),)}),
        ("malformed", {"sender": "east", "parts": (white(0, freq=2e8),)}),
        ("non-finite", {"sender": "east", "parts": (white(0, power=np.nan),)}),
        ("sweep", {"sweep": Sweep(((88e6, 108e6),), 0.8)}),
    ],
)
def test_what_sections_add_is_checked(cause, changes):
    centre = Centre()
    assert centre.add(changed(GOOD, **changes), GOOD) == [False, True]
    assert centre.status.refused == {cause: 1}


@pytest.mark.parametrize(
    ("report", "words"),
    [
        (white(0, plan=HOPPING), "N=13, M=3, 2 groups, hopping, and here"),
        (white(0, plan=HOPPING.with_dither()), "set hop and dither alike"),
        (white(0, plan=Plan(31, [[0, 1, 3, 8, 12, 18]]), block_length=31), "is N=31, M=6, and"),
        (white(0, plan=Plan(7, [[0, 1, 3]])), "is M=3 with another N or cosets"),
        (periodograms(0), "is a duty cycle"),
    ],
)
def test_another_plan_is_named_in_words(report, words):
    centre = Centre()
    centre.add(report)
    (line,) = centre.log
    assert words in line and str(PLAN) in line and report.fingerprint not in line


def test_what_a_retune_cuts_off_is_published_or_counted():
    centre = Centre(HOPPING)
    centre.add(white(0, 0, 1, HOPPING))
    assert centre.spectrum
    centre.add(white(0, 1, 3, HOPPING), white(0, 2, 5, HOPPING), white(0, 3, 1, HOPPING, freq=2e8))
    assert centre.status.discarded == 2
    (retired,) = centre.fusion.take_retired()
    spectrum = retired.solve()
    assert (spectrum.center_freq, spectrum.power) == (1e8, pytest.approx(3))
    assert (centre.status.discarded, centre.spectrum.center_freq) == (0, 2e8)
    centre.add(white(0, 4, 1, HOPPING, freq=3e8))
    assert centre.fusion.take_retired() == []  # all of that had been shown


def test_the_last_reports_of_sensors_that_retune_in_turn_are_published():
    centre = Centre(HOPPING)
    centre.add(*(white(index, 0, 1, HOPPING) for index in range(3)))
    assert centre.spectrum
    centre.add(*(white(index, 1, 1, HOPPING, freq=2e8) for index in range(2)))
    assert centre.spectrum.center_freq == 2e8
    centre.add(white(2, 1, 5, HOPPING), white(2, 2, 1, HOPPING, freq=2e8), after=0.5)
    (retired,) = centre.fusion.take_retired()
    assert retired.solve().power == pytest.approx(2)
    assert (centre.status.discarded, centre.status.refused) == (0, {})


def test_what_leaves_a_recent_average_unseen_is_counted_once():
    centre = Centre(averaging=5)
    centre.add(white(0, 0), white(0, 1))
    assert centre.spectrum is None
    centre.add(white(1), after=11)
    assert centre.status.discarded == centre.status.discarded == 2


def test_a_sensor_whose_input_has_ended_is_finished_and_not_silent():
    ended = [white(0, plan=HOPPING, last=True), white(1, plan=HOPPING, finished=True)]
    retuning = white(2, plan=HOPPING, last=True, block_length=13)
    aggregator, direct, behind = Aggregator(Admission(HOPPING)), Centre(HOPPING), Centre(HOPPING)
    for report in (*ended, retuning):
        aggregator.add(report)
        direct.add(report)
    behind.add(*aggregator.take())
    for centre in (direct, behind):
        centre.add(after=11)
        assert [sensor.state for sensor in centre.status.sensors] == ["finished"] * 2 + ["silent"]
        assert [(fault.index, fault.kind) for fault in centre.spectrum.faults] == [(2, "silent")]
    direct.add(white(0, plan=HOPPING, run=2))
    assert direct.status.sensors[0].state == "alive"
    assert merge([ended[1], white(1, plan=HOPPING)]).finished == ()
