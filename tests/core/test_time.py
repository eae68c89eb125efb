# SPDX-License-Identifier: GPL-3.0-or-later
"""Each report goes to its own time, whenever it arrives and whatever its sensor's clock says."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense import DutyCycle, InputError, Plan
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.core.report import Refusal, Sweep
from gnuradio.coopsense.fusion import slices
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.aggregator import Aggregator
from gnuradio.coopsense.fusion.stitching import sweep_centers
from gnuradio.coopsense.network.clocks import Clocks
from reference import noise
from reports import HOPPING, PLAN, Centre, Clock, white

DATE = 1.6e9
ONE_GROUP = Plan(13, [[0, 1, 3, 9]])


def timed(index, number, power=1.0, plan=HOPPING, ahead=0.0, **fields):
    """The report of the tenth of a second that begins `number` tenths after `DATE`."""
    start = DATE + ahead + number / 10
    interval = Interval(start, start + 0.1, "host")
    return white(index, number, power, plan, interval=interval, **fields)


def sliced(centre, **options):
    spectrum = centre.fusion.snapshot(sliced=True, **options).solve()
    return [(round(10 * (s.interval.start - DATE)), round(s.power, 6)) for s in spectrum.slices]


def test_a_backlog_has_its_own_slices_and_stays_out_of_the_live_average():
    centre = Centre(HOPPING, averaging=2, slices=True)
    centre.add(timed(0, 90), timed(1, 0, 50, age=9.0), timed(1, 1, 70, age=8.9))
    assert centre.spectrum.power == pytest.approx(1)
    assert centre.spectrum.interval.start == DATE + 9
    assert [sensor.state for sensor in centre.status.sensors] == ["alive", "late"]
    centre.add(after=1)
    assert sliced(centre) == [(0, 50), (1, 70), (90, 1)]
    centre.add(timed(1, 100, 3))
    assert centre.spectrum.power == pytest.approx(2)


@pytest.mark.parametrize("averaging", [0, 2])
@pytest.mark.parametrize("by_sensor", [None, True, False])
def test_old_reports_alone_give_a_stale_spectrum_and_no_live_sensor(averaging, by_sensor):
    centre, reports = Centre(HOPPING, averaging=averaging), [timed(0, 0, age=17.0)]
    if by_sensor is not None:
        clock = Clock()
        aggregator = Aggregator(Admission(HOPPING), by_sensor=by_sensor, clock=clock)
        aggregator.add(timed(0, 0, age=1.0))
        clock.now += 16
        reports = aggregator.take()
    centre.add(*reports)
    assert centre.spectrum.stale_groups and str(centre.status).startswith("stale")
    assert [(sensor.alive, sensor.age) for sensor in centre.status.sensors] == [(False, 17)]


def test_a_slice_waits_for_every_live_sensor_but_not_for_ever():
    centre = Centre(PLAN, slices=True)
    centre.add(timed(0, 0, 1, PLAN), timed(1, 0, 1, PLAN), timed(0, 1, 5, PLAN))
    assert sliced(centre) == [(0, 1)]
    centre.add(timed(1, 1, 5, PLAN))
    assert sliced(centre) == [(1, 5)] and sliced(centre) == []
    centre = Centre(HOPPING, slices=True)
    centre.add(timed(0, 0), timed(1, 0, 3), timed(0, 1, 7))
    assert sliced(centre) == [(0, 2)]
    centre.add(after=1)
    assert sliced(centre) == [(1, 7)]


def test_slices_that_nobody_takes_grow_longer_and_lose_nothing(monkeypatch):
    monkeypatch.setattr(slices, "MOST_WAITING_EACH", 8)
    centre = Centre(HOPPING, slices=True)
    centre.add(*(timed(0, number) for number in range(100)))
    found = centre.fusion.snapshot(final=True, sliced=True).solve().slices
    assert len(found) <= 8 and sum(each.sensors[0].reports for each in found) == 100


def test_a_recent_average_can_keep_the_whole_run_beside_it():
    centre = Centre(HOPPING, averaging=0.2, keep_all=True)
    centre.add(*(timed(0, number, 1 + 8 * (number < 5)) for number in range(10)))
    whole = centre.fusion.snapshot(whole=True).solve()
    assert (centre.spectrum.power, whole.power) == pytest.approx((1, 5))
    assert whole.interval[:2] == pytest.approx((DATE, DATE + 1), abs=1e-6)


@pytest.mark.parametrize("ahead", [-1.59e9, -30, 3600])
@pytest.mark.parametrize("averaging", [0, 0.5])
def test_a_wrong_clock_is_named_and_changes_no_spectrum(ahead, averaging):
    def run(ahead):
        centre, clocks = Centre(HOPPING, averaging=averaging, combine="robust"), Clocks()
        for number in range(20):
            for index, error in enumerate((0, 0, ahead)):
                waited = max(1 - number / 10, 0)  # the link came up after a second
                report = timed(index, number, 1 + index + number, ahead=error, age=waited)
                end = report.interval.end
                centre.add(clocks.place(report, end, end - error + waited + 0.01))
        return centre.spectrum

    right, wrong = run(0), run(ahead)
    assert np.array_equal(wrong.psd, right.psd)
    assert wrong.interval[:2] == pytest.approx(right.interval[:2], abs=0.02, rel=0)
    assert (right.interval.clock, wrong.interval.clock) == ("host", "centre")
    assert not right.faults and [fault[:2] for fault in wrong.faults] == [(2, "off time")]
    assert wrong.sensors[2].clock_error == pytest.approx(ahead, abs=0.02, rel=0)


def test_a_frame_that_was_held_up_is_late_and_a_clock_that_is_set_is_followed():
    clocks = Clocks()

    def place(number, ahead, delay):
        report = timed(0, number, ahead=ahead)
        end = report.interval.end
        placed = clocks.place(report, end, end - ahead + delay)
        return round(placed.interval.start - DATE, 1), round(placed.age), placed.interval.clock

    assert [place(0, 0, 0), place(1, 0, 9)] == [(0, 0, "host"), (0.1, 9, "host")]
    assert [place(100, -500, 0), place(101, 0, 0)] == [(10, 0, "centre"), (10.1, 0, "host")]


def test_a_recording_keeps_its_date_and_a_report_with_no_time_gets_its_arrival():
    dated = white(0, interval=Interval(1e9, 1e9 + 1, "recording"))
    assert Clocks().place(dated, 5e8, DATE).interval == dated.interval
    centre = Centre(HOPPING)
    centre.add(Clocks().place(white(0, plan=HOPPING), 0, DATE))
    assert centre.spectrum.interval == pytest.approx((DATE - 0.1, DATE, "centre"), abs=1e-4, rel=0)


def test_a_refused_sensor_is_listed_with_the_reason_while_it_sends():
    centre, report = Centre(HOPPING, freq=1e8), white(3, plan=HOPPING, freq=2e8, name="desk")
    with pytest.raises(Refusal) as refusal:
        centre.fusion.accept(report)
    centre.fusion.turn_away(report, refusal.value)
    (sensor,) = centre.status.sensors
    assert (sensor.name, sensor.state, sensor.in_tune) == ("desk", "off frequency", False)
    centre.add(after=11)
    assert centre.status.sensors == ()


@pytest.mark.parametrize("plan", [PLAN, HOPPING.with_dither(), DutyCycle(0.3)], ids=str)
def test_reports_of_arrays_fuse_to_the_estimate_and_can_be_chosen_by_time(plan):
    samples, tuning = noise(0, 2, 26_000), {"sample_rate": 13_000, "center_freq": 1e6, "bins": 16}
    samples[:, 13_000:] *= 3
    reports = coopsense.measure(samples, plan, **tuning, start=DATE, seconds=0.5)
    whole = coopsense.fuse(reports, plan)
    assert whole.psd == pytest.approx(coopsense.estimate(samples, plan, **tuning).psd, rel=1e-3)
    assert whole.interval == (DATE, DATE + 2, "recording")
    assert coopsense.fuse(reports, plan, start=DATE + 1).power == pytest.approx(
        9 * np.var(noise(0, 9999)), rel=0.1
    )
    with pytest.raises(InputError, match="no reports in that time"):
        coopsense.fuse(reports, plan, end=DATE)
    with pytest.raises(InputError, match="2 MHz"):
        coopsense.fuse([*reports, replace(reports[0], center_freq=2e6, run=1)], plan)


def test_a_calibrated_panorama_equals_its_calibrated_tunings():
    scene = coopsense.Scene(
        [coopsense.User((0.1, 0.2), -10)], -40, lanes={"count": 13, "skew": 0.05}
    )
    samples, sweep = coopsense.simulate(scene, 1, 60_000)[0], Sweep(((1e8, 1.03e8),), 0.75)
    calibration = coopsense.calibrate(samples, ONE_GROUP)
    reports = [
        replace(report, sweep=sweep)
        for center, part in zip(sweep_centers(sweep, 2e6, 32), np.split(samples, 2), strict=True)
        for report in coopsense.measure(
            part, ONE_GROUP, bins=32, sample_rate=2e6, center_freq=center
        )
    ]
    tunings = [
        coopsense.fuse([replace(report, sweep=None)], ONE_GROUP, calibration=calibration)
        for report in reports
    ]
    joined = coopsense.fuse(reports, ONE_GROUP, calibration=calibration)
    assert joined.psd == pytest.approx(coopsense.panorama(tunings).psd, rel=1e-9, abs=0)
    assert joined.psd != pytest.approx(coopsense.fuse(reports, ONE_GROUP).psd, rel=0.01, abs=0)


def test_errors_do_not_outlive_the_density_that_they_describe():
    samples = noise(1, 30_000) + np.exp(1j * np.arange(30_000))
    spectrum = coopsense.estimate(samples, ONE_GROUP, "ml", bins=32)
    flat = replace(spectrum, psd=np.full(32, np.median(spectrum.psd)))
    assert coopsense.detect(spectrum, 1e-4).occupied and not coopsense.detect(flat, 1e-4).occupied
    assert replace(spectrum, warnings=()).errors.debiased_psd is not None
