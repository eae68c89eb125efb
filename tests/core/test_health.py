# SPDX-License-Identifier: GPL-3.0-or-later
"""Faulty sensors are named, honest ones are not, and `robust` finds what the good ones find."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense import DutyCycle, InputError, Plan
from gnuradio.coopsense.cli.sensor_table import SensorTable
from gnuradio.coopsense.files.spectrum_file import spectrum_text
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.aggregator import Aggregator
from gnuradio.coopsense.fusion.settings import FusionSettings
from gnuradio.coopsense.kernel import ArraySensor
from gnuradio.coopsense.network import wire
from reference import noise
from reports import HOPPING, PLAN, Centre, white
from scipy import signal

ONE_GROUP, DUTY_CYCLE = Plan(13, [[0, 1, 3, 9]], dither=True), DutyCycle(0.25)
BINS, SAMPLES, RATE, FREQ = 128, 120_000, 1e6, 868e6
GOOD, BAD = 6, 6  # how many good sensors there are, and so the next index


@cache
def qpsk(centre, samples_per_symbol, seed):
    """Of unit density in its band, which is 1 / `samples_per_symbol` wide."""
    symbols = 1j ** np.random.default_rng(seed).integers(4, size=SAMPLES // samples_per_symbol)
    shaped = signal.resample(symbols, SAMPLES) / samples_per_symbol**0.5
    return shaped * np.exp(2j * np.pi * centre * np.arange(SAMPLES))


def heard(index, gain_db=0.0, error=0.0):
    """Two users, 8 and 5 dB over the noise, at a sensor that is tuned `error` Hz too high."""
    users = 2.5 * qpsk(-0.2, 12, 1) + 1.8 * qpsk(0.3, 20, 2)
    users = np.roll(users, 977 * index) * np.exp(-2j * np.pi * error / RATE * np.arange(SAMPLES))
    return (users + noise(index, SAMPLES)) * 10 ** (gain_db / 20 - 2.5)


def reports_of(plan, index, samples, name="", pieces=4):
    settings = {"bins": BINS, "sample_rate": RATE, "center_freq": FREQ, "name": name}
    sensor = ArraySensor(plan, index=index, **settings)
    reports = []
    for piece in np.split(samples, pieces):
        sensor.feed(piece)
        reports.append(sensor.report(last=False))
    return reports


@cache
def good_reports(plan):
    gains = np.linspace(-5, 5, GOOD)
    return [r for index in range(GOOD) for r in reports_of(plan, index, heard(index, gains[index]))]


def centre_of(plan, reports, behind=False, **settings):
    centre = Centre(plan, BINS, **settings)
    if behind:
        aggregator = Aggregator(Admission(plan))
        for report in reports:
            aggregator.accept(report)
        reports = [wire.decode_report(wire.encode_report(each)) for each in aggregator.take()]
    assert all(centre.add(*reports))
    return centre


def clipped(samples):
    rail = 0.5 * samples.real.std()
    return samples.real.clip(-rail, rail) + 1j * samples.imag.clip(-rail, rail)


FAULTY = {
    "deaf": ("too loud", lambda: noise(99, SAMPLES) * 0.1),
    "zeros": ("stuck", lambda: np.zeros(SAMPLES, complex)),
    "constant": ("stuck", lambda: np.full(SAMPLES, 0.3 - 0.1j)),
    "clipping": ("saturated", lambda: clipped(heard(BAD, 10) + 0.1 * qpsk(0.1, 200, 3) * 30)),
    "mistuned": ("off frequency", lambda: heard(BAD, 5, 90e3)),
}


def occupied(spectrum):
    return spectrum.psd > coopsense.detect(spectrum, 1e-5).threshold


@pytest.mark.parametrize("behind", [False, True])
@pytest.mark.parametrize("plan", [ONE_GROUP, DUTY_CYCLE], ids=["cosets", "duty"])
@pytest.mark.parametrize("case", FAULTY)
def test_robust_finds_what_the_good_sensors_find(case, plan, behind):
    kind, make = FAULTY[case]
    reports = [*good_reports(plan), *reports_of(plan, BAD, make(), "shed")]
    centre = centre_of(plan, reports, behind, combine="robust")
    spectrum, alone = (
        centre.spectrum,
        centre_of(plan, good_reports(plan), combine="robust").spectrum,
    )

    (fault,) = spectrum.faults
    assert (fault.index, fault.kind, alone.faults) == (BAD, kind, ())
    assert fault.text.startswith(f"sensor 6 (shed) is {kind}: ") and fault.text in spectrum.warnings
    assert spectrum.psd == pytest.approx(alone.psd, rel=1e-5)
    assert spectrum.scale == alone.scale + ", without sensor 6"
    users = (abs(spectrum.frequencies - FREQ - centre) < 20e3 for centre in (-200e3, 300e3))
    assert occupied(spectrum)[np.logical_or(*users)].all()
    assert np.array_equal(occupied(spectrum), occupied(alone))

    assert centre.status.faults == (fault,)
    table = SensorTable(0).lines(centre.status, 1, 20)
    assert table[-1] == fault.text and kind in table[-2] and table[-2].endswith("(shed)")
    assert f"# fault: 6 {kind}: " in spectrum_text(spectrum)


def test_a_loud_sensor_drowns_the_mean_but_hides_no_user():
    reports = [*good_reports(ONE_GROUP), *reports_of(ONE_GROUP, BAD, FAULTY["deaf"][1]())]
    spectrum = centre_of(ONE_GROUP, reports).spectrum
    alone = centre_of(ONE_GROUP, good_reports(ONE_GROUP)).spectrum
    assert spectrum.power > 50 * alone.power and not spectrum.scale
    assert np.sum(occupied(spectrum) != occupied(alone)) <= 2 < occupied(alone).sum()
    assert "sensor 6 is too loud: its noise floor is 30 dB above" in spectrum.warnings[0]


def test_robust_is_on_the_scale_that_it_states():
    spectrum = centre_of(DUTY_CYCLE, good_reports(DUTY_CYCLE), combine="robust").spectrum
    stated = float(spectrum.scale.split()[-2][1:])
    assert spectrum.scale.endswith("dBFS/Hz)") and stated == pytest.approx(-50 - 60, abs=0.3)
    assert coopsense.detect(spectrum).noise_floor_db == pytest.approx(stated, abs=0.15)


@pytest.mark.parametrize("plan", [ONE_GROUP, DUTY_CYCLE, HOPPING], ids=str)
def test_a_sensor_that_alone_hears_a_strong_user_is_not_faulty(plan):
    samples = heard(BAD) + 10**-2.5 * 300 * qpsk(0.05, 10, 3)
    reports = [*good_reports(plan), *reports_of(plan, BAD, samples)]
    spectrum = centre_of(plan, reports, combine="robust", by_sensor=True).spectrum
    assert spectrum.faults == ()
    user = abs(spectrum.frequencies - FREQ - 50e3) < 40e3
    assert occupied(spectrum)[user].all()
    assert spectrum.by_sensor[BAD].psd[user].mean() == pytest.approx(0.9 / RATE, rel=0.15)
    assert spectrum.by_sensor[2].psd[user].mean() == pytest.approx(10**-5.1 / RATE, rel=0.15)


def test_on_a_fixed_plan_power_stands_for_the_floor():
    tone = 10 ** (-2.5 + 2) * np.exp(1j * np.arange(SAMPLES))
    for samples, kinds in (heard(BAD, 35), ["too loud"]), (heard(BAD) + tone, []):
        reports = [*good_reports(PLAN), *reports_of(PLAN, BAD, samples)]
        spectrum = centre_of(PLAN, reports, combine="robust", by_sensor=True).spectrum
        assert [fault.kind for fault in spectrum.faults] == kinds
        assert "median power" in spectrum.scale and spectrum.by_sensor == {}
        assert any("let the plan hop" in warning for warning in spectrum.warnings)


def test_a_faulty_sensor_stays_if_nobody_else_measures_its_lags():
    centre = Centre(combine="robust")
    centre.add(white(0), white(2), white(1, power=1e4))
    spectrum = centre.spectrum
    assert spectrum.power == pytest.approx(1)
    assert "sensor 1 cannot be left out" in spectrum.warnings[1]


@pytest.mark.parametrize("sensors", [2, 3, 5, 10, 30])
def test_gains_spread_over_20_db_are_no_fault(sensors):
    for seed in range(10):
        gains = np.append([0, 20], np.random.default_rng(seed).uniform(0, 20, sensors - 2))
        centre = Centre(HOPPING)
        centre.add(
            *(white(i, 0, 10 ** (gain / 10), HOPPING, 10**4) for i, gain in enumerate(gains))
        )
        assert centre.spectrum.faults == ()


def test_among_many_equals_less_gain_stands_out():
    centre = Centre(HOPPING)
    centre.add(*(white(i, 0, 100 if i == 4 else 1 + i / 20, HOPPING, 10**4) for i in range(11)))
    assert [(fault.index, fault.kind) for fault in centre.spectrum.faults] == [(4, "too loud")]


def test_a_sensor_that_sends_the_same_again_and_again_is_stuck():
    first = reports_of(ONE_GROUP, BAD, heard(BAD))[0]
    reports = [*good_reports(ONE_GROUP), *(replace(first, sequence=n) for n in range(3))]
    (fault,) = centre_of(ONE_GROUP, reports).spectrum.faults
    assert "stuck: its samples repeat" in fault.text


def test_a_fault_ends_with_its_cause():
    centre = Centre(HOPPING, averaging=0.1)
    for sequence, power, states in (0, 1e4, ["too loud", "alive"]), (1, 1, ["alive", "alive"]):
        centre.add(white(0, sequence, power, HOPPING), white(1, sequence, 1, HOPPING))
        assert centre.spectrum
        assert [sensor.state for sensor in centre.status.sensors] == states


@pytest.mark.parametrize("plan", [ONE_GROUP, DUTY_CYCLE], ids=["cosets", "duty"])
def test_tuning_errors_are_measured_to_a_fraction_of_a_bin(plan):
    errors = [0, -3e3, 2e3, 30e3, -1e3]
    reports = [r for i, e in enumerate(errors) for r in reports_of(plan, i, heard(i, 3 * i, e))]
    centre = centre_of(plan, [*reports, *reports_of(plan, 5, noise(5, SAMPLES) * 10**-2.5)])
    (fault,) = centre.spectrum.faults
    *found, deaf = (sensor.tuning_error for sensor in centre.status.sensors)
    assert found == pytest.approx(errors, abs=0.25 * RATE / BINS) and deaf is None
    assert fault.index == 3 and "above the others" in fault.text
    assert float(fault.text.split("Add ")[1].split()[0]) == pytest.approx(30e3 / 868, abs=2.5)


def test_of_two_sensors_that_are_tuned_apart_neither_is_blamed():
    reports = [r for i in (0, 1) for r in reports_of(DUTY_CYCLE, i, heard(i, 0, 40e3 * i))]
    spectrum = centre_of(DUTY_CYCLE, reports).spectrum
    assert spectrum.faults == () and "sensors 0, 1 are tuned" in spectrum.warnings[0]


def test_a_like_user_at_another_frequency_is_no_tuning_error():
    records = [noise(i, SAMPLES) + 5 * qpsk(0.3 if i == 3 else -0.2, 20, 1) for i in range(4)]
    reports = [r for i, x in enumerate(records) for r in reports_of(DUTY_CYCLE, i, x)]
    centre = centre_of(DUTY_CYCLE, reports)
    assert centre.spectrum.faults == () and centre.status.sensors[3].tuning_error is None


@pytest.mark.parametrize("seed", [14, 32, 57])
def test_users_that_fading_makes_look_like_others_are_no_tuning_error(seed):
    samples = coopsense.simulate(coopsense.paper_scene(), 17, 60_000, seed)
    assert coopsense.estimate(samples, coopsense.design(13, 4, dither=True)).faults == ()


def test_a_sensor_that_is_far_off_is_named_if_it_shows_signals_where_nobody_else_does():
    samples = coopsense.simulate(coopsense.paper_scene(fading="none"), 5, 60_000)
    samples[2] *= np.exp(2j * np.pi * 0.2 * np.arange(60_000))
    (fault,) = coopsense.estimate(samples, DUTY_CYCLE).faults
    assert fault.index == 2 and "0.2 of the span below" in fault.text


def test_a_sensor_on_another_tuning_is_off_frequency_once_it_has_had_time_to_retune():
    centre = Centre(HOPPING)
    centre.add(*(white(i, plan=HOPPING, freq=2e8 if i == 2 else 1e8) for i in range(3)))
    assert centre.spectrum.faults == ()
    centre.add(after=3)
    (fault,) = centre.spectrum.faults
    assert fault.kind == "off frequency" and "Set it to 100 MHz" in fault.text


def test_what_only_a_departed_sensor_heard_is_marked():
    samples = heard(BAD) + 10**-2.5 * 10 * qpsk(0.05, 20, 3)
    good = good_reports(DUTY_CYCLE)
    centre = centre_of(DUTY_CYCLE, [*reports_of(DUTY_CYCLE, BAD, samples), *good[::4]])
    assert not any(sensor.departed for sensor in centre.spectrum.sensors)
    centre.add(*good[1::4], after=11)
    spectrum = centre.spectrum
    assert [sensor.index for sensor in spectrum.sensors if sensor.departed] == [BAD]
    assert [fault.kind for fault in spectrum.faults] == ["silent"]
    assert spectrum.warnings[1].startswith("only sensor 6, now gone, heard 868.01")
    assert spectrum.warnings[1].count("MHz") == 2


def test_equalize_works_behind_an_aggregator_or_says_that_it_cannot():
    reports = [white(i, 0, power) for i, power in enumerate([1, 2, 9, 4])]
    direct = Centre(equalize=True)
    direct.add(*reports)
    for by_sensor in (True, False):
        aggregator, centre = Aggregator(Admission(PLAN), by_sensor=by_sensor), Centre(equalize=True)
        for report in reports:
            aggregator.add(report)
        centre.add(*aggregator.take())
        spectrum = centre.spectrum
        told = any("equalize cannot tell sensors 0-3 apart" in text for text in spectrum.warnings)
        assert told != by_sensor
        if by_sensor:
            assert spectrum.sensors == direct.spectrum.sensors
            assert [tally.power for tally in spectrum.sensors] == pytest.approx([4] * 4)


def test_an_unknown_combination_is_refused():
    with pytest.raises(InputError, match="mean or robust"):
        FusionSettings(combine="median")


@pytest.mark.parametrize("plan", [ONE_GROUP, DUTY_CYCLE, HOPPING], ids=str)
def test_three_real_receivers_give_three_spectra_and_no_fault(shared, plan):
    paths = sorted((shared / "recordings").glob("2017*.wav"))
    records = [coopsense.open_recording(path).read() for path in paths]
    tuning = {"sample_rate": 12001, "center_freq": 77500}
    spectrum = coopsense.estimate(records, plan, by_sensor=True, combine="robust", **tuning)
    assert spectrum.faults == () and list(spectrum.by_sensor) == [0, 1, 2]
    for own, record in zip(spectrum.by_sensor.values(), records, strict=True):
        assert own.nmse(coopsense.estimate_full_rate(record, **tuning)) < 0.01
