# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios that have no stand-in for their hardware, each against one for its driver."""

from contextlib import ExitStack, closing

import numpy as np
import pytest
from gnuradio.coopsense import InputError
from gnuradio.coopsense.radio.receiver import Radio
from gnuradio.coopsense.radio.settings import RadioSettings
from gnuradio.coopsense.radio.sweeper import Sweeper, SweepSettings
from radio import drivers

REMOTE = "remote,remote=tcp://roof:55132"


@pytest.fixture
def clock(monkeypatch):
    return drivers.install(monkeypatch)


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def opened(clock, warnings):
    def open_radio(driver, sample_rate=2.5e6, native=False, **settings):
        settings = RadioSettings(f"driver={driver}", sample_rate, **settings)
        return stack.enter_context(closing(Radio(settings, warnings.append, native=native)))

    with ExitStack() as stack:
        yield open_radio


def first_samples(radio, frequency=None):
    if frequency:
        radio.set_frequency(frequency)
        radio.settle()
    samples = np.empty(50, radio.dtype)
    while not (count := radio.read(samples)):
        pass
    return samples[:count]


def test_a_lime_sweeps_without_a_bandwidth(opened):
    radio = opened("lime")
    assert Sweeper(radio, SweepSettings([(88e6, 108e6)]), print).sweep.usable == 0.75
    assert "filter" not in str(radio)


@pytest.mark.parametrize("driver", ["plutosdr", "bladerf", "hackrf", "lime", REMOTE])
def test_a_retune_drops_all_the_old_samples_and_few_others(opened, clock, driver):
    radio = opened(driver, 1e6)
    device = radio.controls.device
    first_samples(radio, 50e6)
    for megahertz, unread in enumerate([0, 0.01, 0, 3, 0.3, 0], 100):
        clock.now += unread
        began = clock.now
        assert set(first_samples(radio, megahertz * 1e6).real) == {megahertz}
        needed = (
            device.seconds_to_tune + radio.settling_time + max(1.5 * device.buffer, 16384) / 1e6
        )
        assert clock.now - began < needed + 0.005


@pytest.mark.parametrize("rate", [2.4e6, 10e6, 20e6, 4e6])
def test_a_b200_takes_rates_that_it_does_not_list(opened, rate):
    assert opened("uhd", rate).tuning.sample_rate == pytest.approx(rate, rel=1e-9)


@pytest.mark.parametrize(("driver", "rate"), [("uhd", 100e6), ("airspy", 2.4e6)])
def test_a_rate_that_is_changed_or_only_repeated_is_refused(opened, driver, rate):
    with pytest.raises(InputError, match=r"samples at .* not at"):
        opened(driver, rate)


@pytest.mark.parametrize(("gain", "reductions"), [(48, [20, 0]), (30, [38, 0]), (0, [59, 9])])
def test_more_gain_is_less_reduction_on_an_sdrplay(opened, gain, reductions):
    controls = opened("sdrplay", gain=gain).controls
    assert list(controls.device.gains.values()) == reductions and controls.gain == gain


def test_an_sdrplays_ppm_is_not_taken_off_its_frequency(opened):
    radio = opened("sdrplay", ppm=35)
    radio.set_frequency(100e6)
    assert radio.tuning.center_freq == radio.controls.device.tunings[-1][1] == 100e6
    assert radio.controls.device.ppm == 35


def test_an_airspys_gain_reaches_its_last_stage(opened):
    controls = opened("airspy", gain="auto").controls
    assert controls.device.agc and controls.device.gains["VGA"] == 9
    controls.set_gain(None)
    assert controls.device.gains == {"LNA": 9, "MIX": 9, "VGA": 9}
    for gain in range(46):
        controls.set_gain(gain)
        stages = controls.device.gains
        assert controls.gain == max(gain, 4) and stages["VGA"] >= 4
        assert min(stages.values()) >= 0 and max(stages.values()) <= 15


def test_remote_radios_differ_by_host_and_are_treated_as_what_they_are(opened):
    roof, _ = opened(REMOTE, None), opened("remote,remote=tcp://cellar:55132", None)
    assert roof.tuning.sample_rate == 2.4e6 and "roof" in roof.name
    with pytest.raises(InputError, match="asked for twice"):
        opened(REMOTE)


def test_lost_datagrams_slow_only_the_next_few_retunes(opened, clock):
    radio, seconds = opened(REMOTE, 250e3), []
    first_samples(radio, 50e6)
    radio.controls.device.lose(0.5)
    for megahertz in range(100, 110):
        began = clock.now
        assert set(first_samples(radio, megahertz * 1e6).real) == {megahertz}
        seconds.append(clock.now - began)
    assert seconds[0] > 0.5 and max(seconds[-3:]) < 0.08


def test_time_stamps_show_each_gap_where_it_is(opened, warnings):
    radio = opened("lime")
    last = first_samples(radio, 100e6).imag[-1]
    for number in range(200):
        gaps = radio.gaps
        radio.controls.device.lose((number % 40 == 7) * (1 + number) / 2.5e6)
        counts = first_samples(radio).imag
        assert radio.gaps - gaps == (counts[0] != (last + 1) % 101)
        last = counts[-1]
    assert radio.gaps == 5 and len(warnings) == 1 and "samples are lost" in warnings[0]


def test_a_buffer_that_a_hackrf_hands_out_again_is_a_gap(opened):
    radio = opened("hackrf")
    first_samples(radio, 100e6)
    samples, device = np.empty(131072, radio.dtype), radio.controls.device
    assert all(radio.read(samples) for _ in range(20)) and not radio.gaps
    device.next -= 15 * 131072
    assert (radio.read(samples), radio.gaps) == (0, 1)


def test_no_segment_of_a_sweep_spans_a_gap_in_the_stamps(opened, monkeypatch):
    radio = opened("lime", native=True)
    sweeper = Sweeper(radio, SweepSettings([(88e6, 108e6)], listen=0.01), print)
    sweeper.tune(sweeper.centers[0])
    radio.settle()
    read, runs = radio.read, [[]]
    monkeypatch.setattr(radio, "read", lambda into: radio.controls.device.lose(1e-5) or read(into))
    monkeypatch.setattr(sweeper._sensor, "interrupt", lambda: runs.append([]))
    monkeypatch.setattr(sweeper._sensor, "feed", lambda samples: runs[-1].extend(samples[:, 1]))
    monkeypatch.setattr(sweeper._sensor, "report", lambda **_: None)
    sweeper._listen(25_000)
    assert len(runs) > 20 and sum(map(len, runs)) == 25_000
    assert all((np.diff(run) % 101 == 1).all() for run in runs)


@pytest.mark.parametrize(
    ("driver", "times"), [("plutosdr", 1), (REMOTE, 1), ("lime", 0), ("hackrf", 0)]
)
def test_a_driver_that_hides_gaps_is_named_once(opened, warnings, driver, times):
    radio = opened(driver)
    for frequency in 100e6, 200e6:
        first_samples(radio, frequency)
        radio.stop()
    assert ["gaps cannot be counted" in text for text in warnings] == [True] * times


@pytest.mark.parametrize(
    ("driver", "rate", "listen"),
    [("hackrf", 4e6, 0.01), ("hackrf", 10e6, 0.01), ("hackrf", 2e6, 0.1), ("plutosdr", 4e6, 0.02)],
)
def test_a_visit_takes_the_time_that_is_stated(opened, clock, driver, rate, listen):
    radio = opened(driver, rate, native=True)
    sweeper = Sweeper(radio, SweepSettings([(50e6, 50e6 + 4 * rate)], listen=listen), print)
    ends = []
    for center in sweeper.centers:
        sweeper.tune(center)
        sweeper.measure()
        ends.append(clock.now)
    assert np.diff(ends).mean() == pytest.approx(sweeper.seconds_a_visit, rel=0.1)
    retune = radio.controls.device.seconds_to_tune + radio.settling_time
    assert sweeper.seconds_a_visit < retune + listen + 2 * radio.buffer_seconds


@pytest.mark.parametrize(("driver", "full_scale"), [("plutosdr", 2048), ("lime", 32768)])
def test_integers_fill_their_format(opened, driver, full_scale):
    radio = opened(driver, native=True)
    assert first_samples(radio, 100e6)[0, 0] / 32768 == 100 / full_scale


def test_a_converters_offset_is_added_for_the_radio_alone(opened):
    for radio, frequency, tuned in [
        (opened("lime", converter=125e6), 7.1e6, 132.1e6),
        (opened("uhd,converter=-9750M"), 10.489e9, 739e6),
    ]:
        radio.set_frequency(frequency)
        assert (radio.tuning.center_freq, radio.controls.device.getFrequency()) == (
            frequency,
            tuned,
        )
    with pytest.raises(InputError, match=r"from 9.751 GHz to 15.75 GHz, not at 739 MHz"):
        radio.set_frequency(739e6)
