# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening, setting and reading a radio, against what the real driver told the hardware."""

import sys
import time
from contextlib import closing

import numpy as np
import pytest
from gnuradio.coopsense import InputError
from gnuradio.coopsense.radio.finding import find_radio
from gnuradio.coopsense.radio.receiver import Radio
from gnuradio.coopsense.radio.sample_clock import SampleClock
from gnuradio.coopsense.radio.settings import RadioError, RadioSettings
from radio.child import on_the_bus
from radio.stand_in import DONGLE, DONGLES, FM_BAND, HACKRF, Usb

STEP = 60  # Hz: the R820T's synthesiser has steps of 27 Hz or 55 Hz around 100 MHz


def opened(device, warn=pytest.fail, sweeping=False, native=False, **settings):
    return closing(Radio(RadioSettings(device, **settings), warn, sweeping, native=native))


def captured(radio, frequency, count=8192):
    radio.set_frequency(frequency)
    radio.settle()
    samples, filled = np.empty(count, radio.dtype), 0
    while filled < count:
        filled += radio.read(samples[filled:])
    return samples


def power_at(samples, offset, rate=2.4e6):
    """In dBFS, within 1 kHz or a bin of `offset`."""
    taper = np.hanning(len(samples))
    powers = abs(np.fft.fft(taper * samples) / taper.sum()) ** 2
    near = abs(np.fft.fftfreq(len(samples), 1 / rate) - offset) <= max(1e3, rate / len(samples))
    return 10 * np.log10(powers[near].max())


@on_the_bus(DONGLE, HACKRF)
def test_what_a_radio_cannot_do_is_refused_with_what_it_can(bus):
    with opened("driver=rtlsdr") as radio:
        for frequency, said in [(2.44e9, "2.44 GHz"), (5.2e9, "5.2 GHz"), (433.9, "write 433.9M")]:
            with pytest.raises(InputError, match=f"tunes from 24 MHz to 1.764 GHz, not at.*{said}"):
                radio.set_frequency(frequency)
    for driver, settings, said in [
        ("rtlsdr", {"gain": 50}, "gains from 0 to 49.6 dB, not 50"),
        ("rtlsdr", {"sample_rate": 500e3}, "225 kHz to 300 kHz or from 900 kHz to 3.2 MHz"),
        ("rtlsdr", {"bandwidth": 9e6}, "filters from 0 Hz to 8 MHz"),
        ("hackrf", {"antenna": "RX"}, "only TX/RX"),
        ("hackrf", {"gain": "auto"}, "has no AGC"),
        ("hackrf", {"sample_rate": 2.4e6}, "at 2 MHz or at 3 MHz"),
    ]:
        with pytest.raises(InputError, match=said):
            opened(f"driver={driver}", **settings)
    assert bus.settings() == bus.settings(HACKRF) == []
    with opened("driver=rtlsdr"), opened("driver=hackrf"):  # a refusal has left neither open
        pass


@on_the_bus(DONGLE, HACKRF)
def test_it_says_what_the_hardware_was_really_told(bus):
    warnings = []
    for usb, default, gains in [
        (DONGLE, 29.7, (0, 21, 31, 46, 49.6)),
        (HACKRF, 32, (7, 37, 70, 116)),
    ]:
        with opened(usb.device, warnings.append, sweeping=True) as radio:
            assert radio.controls.gain == pytest.approx(default)
            for gain in (None, *gains):
                if gain is not None:
                    radio.controls.set_gain(gain)
                captured(radio, 100e6, 100)
                told = bus.settings(usb)[-1]
                assert (told.gain, told.agc) == (pytest.approx(radio.controls.gain), False)
                assert told.gain == pytest.approx(default if gain is None else gain, abs=2)
            assert (told.rate, told.frequency) == pytest.approx(radio.tuning, abs=STEP)
    assert told.bandwidth == radio.controls.bandwidth >= 0.75 * told.rate
    with opened(HACKRF.device, bandwidth=5e6) as radio:
        captured(radio, 2.44e9, 100)
        assert bus.settings(HACKRF)[-1].bandwidth == 5e6
        assert str(radio).endswith("2.44 GHz at 10 MS/s, gain 32 dB, filter 5 MHz")

    with opened(DONGLE.device, warnings.append, gain="auto") as radio:
        captured(radio, 100e6, 100)
        assert bus.settings()[-1].agc and "AGC" in str(radio)
    assert sum("AGC is on: levels cannot be compared" in text for text in warnings) == 1


OFF_TUNE = [Usb(serial="1", ppm=35), Usb(serial="2", ppm=-20.5), HACKRF._replace(ppm=12)]


@on_the_bus(*OFF_TUNE)
def test_ppm_corrects_the_tuning_but_not_its_label_and_outlasts_a_retune(bus):
    for usb in OFF_TUNE:
        # It may come among the device's arguments too.
        given = (f"{usb.device},ppm=35", 0) if usb.ppm == 35 else (usb.device, usb.ppm)
        with opened(given[0], print, sweeping=True, ppm=given[1]) as radio:
            for frequency in (100e6, 433.92e6):
                captured(radio, frequency, 100)
                assert radio.tuning.center_freq == frequency
                assert bus.settings(usb)[-1].frequency == pytest.approx(frequency, rel=5e-7)


@on_the_bus(DONGLE, HACKRF)
def test_no_sample_is_from_before_a_retune_however_much_was_queued(bus):
    for usb, sweeping in [(DONGLE, True), (DONGLE, False), (HACKRF, False)]:
        with opened(usb.device, print, sweeping) as radio:
            rate = radio.tuning.sample_rate
            for queued in (0, 0.03, 0, 0.15):
                tone = power_at(captured(radio, 100e6, 1024), 300e3, rate)
                assert tone == pytest.approx(FM_BAND.tones[100.3e6], abs=2)
                time.sleep(queued)
                assert power_at(captured(radio, 200e6, 1024), 300e3, rate) < tone - 20


@on_the_bus(DONGLE, HACKRF)
def test_a_radios_own_format_has_the_levels_and_the_zero_of_its_drivers_floats(bus):
    for usb, sample_type, zero in (DONGLE, "cu8", 127.5), (HACKRF, "cs8", 0):
        with opened(usb.device, print, sample_rate=2e6) as radio:
            floats = captured(radio, 100e6, 300_000)
        with opened(usb.device, print, sample_rate=2e6, native=True) as radio:
            own = (captured(radio, 100e6, 300_000) - zero) @ [1, 1j] / 128
            assert radio.sample_type == sample_type
            assert not radio.gaps  # though an RTL-SDR's time stamps jump at each buffer
        assert own.mean() == pytest.approx(floats.mean(), abs=0.3 / 128)
        assert own.std() == pytest.approx(floats.std(), rel=0.015)


@on_the_bus(HACKRF)
def test_a_pause_in_the_middle_of_a_hackrfs_buffer_brings_no_old_one_back(bus):
    with opened(HACKRF.device, print, sample_rate=4e6) as radio:
        captured(radio, 100e6, 16 * 131072)  # which fills the driver's ring with the carrier
        samples = captured(radio, 200e6, 1024)
        for _ in range(3):
            time.sleep(0.04)
            for _ in range(140):
                if count := radio.read(samples):
                    assert count < 1024 or power_at(samples, 300e3, 4e6) < -35


@on_the_bus(DONGLE)
def test_direct_sampling_receives_below_the_tuners_range(bus):
    with opened(DONGLE.device) as radio, pytest.raises(InputError, match="add direct_samp=2"):
        radio.set_frequency(7.1e6)
    with opened(f"{DONGLE.device},direct_samp=2", print, sweeping=True) as radio:
        for frequency in 1e6, 7.1e6, 21e6:
            captured(radio, frequency, 100)
            assert radio.tuning.center_freq == frequency
            assert bus.settings()[-1].frequency == pytest.approx(frequency, abs=7)
        with pytest.raises(InputError, match=r"to 28\.8 MHz, not at 100 MHz"):
            radio.set_frequency(100e6)


@on_the_bus(DONGLE)
def test_the_stand_in_has_old_samples_queued(bus):
    """Otherwise the test above would prove nothing."""
    with opened(DONGLE.device, print, sample_rate=1e6) as radio:  # 2 s of buffers
        samples = captured(radio, 100e6)
        time.sleep(0.1)
        radio.set_frequency(200e6)
        count = radio.read(samples)
        assert power_at(samples[:count], 300e3, 1e6) > -20


@on_the_bus(*DONGLES[:2], DONGLES[1])
def test_radios_are_listed_and_told_apart(bus):
    listed = "serial=00000001; driver=rtlsdr,serial=00000002; driver=rtlsdr,serial=00000002"
    warnings = []
    assert find_radio("driver=rtlsdr", warnings.append)["serial"] == "00000001"
    assert find_radio("driver=rtlsdr, index=1", pytest.fail)["serial"] == "00000002"
    find_radio("driver=rtlsdr,serial=00000002", warnings.append)
    assert listed in warnings[0] and "Add its serial" in warnings[0] and "rtl_eeprom" in warnings[1]
    for device, said in [
        ("driver=rtlsdr,serial=1", f"no radio matches .* Found: .*{listed}"),
        ("driver=rtlsdr,index=3", "no radio matches"),
        ("driver=hackrf", "finds no radio: plug it in"),
        ("driver=lime", "install soapysdr-module-lms7. Installed: hackrf, rtlsdr"),
    ]:
        with pytest.raises(RadioError, match=said):
            find_radio(device, pytest.fail)
    # Recent drivers can open a dongle by its place on the bus.
    try:
        assert find_radio("driver=rtlsdr,index=2", pytest.fail)["index"] == "2"
    except RadioError as error:
        assert listed in str(error) and "rtl_eeprom -s" in str(error)

    with opened(DONGLE.device), pytest.raises(InputError, match="asked for twice"):
        opened("driver=rtlsdr,index=0")
    bus.make("busy")
    with pytest.raises(RadioError, match="Close any other program"):
        opened(DONGLE.device)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"device": None}, "must be text"),
        ({"gain": "high"}, "unless it is 'auto'"),
        ({"ppm": 5000}, "from -1000 to 1000"),
        ({"bandwidth": 0}, "above zero"),
        ({"settle": 50}, "write milliseconds as 5ms"),
        ({"device": "rtlsdr"}, "pairs like driver=rtlsdr"),
        ({"device": "driver=rtlsdr,index=-1"}, "counts from 0"),
    ],
)
def test_nonsense_is_refused_before_any_driver_is_asked(settings, said, monkeypatch):
    monkeypatch.setitem(sys.modules, "SoapySDR", None)
    with pytest.raises(InputError, match=said):
        opened(**{"device": "driver=rtlsdr"} | settings)


def test_without_soapysdr_it_names_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "SoapySDR", None)
    with pytest.raises(ImportError, match="python3-soapysdr"):
        opened("driver=rtlsdr")


@pytest.mark.parametrize("drift", [-1e-4, 1e-4])
def test_the_clock_follows_a_drifting_crystal_and_lost_samples_through_late_arrivals(drift):
    random, clock, taken = np.random.default_rng(1), SampleClock(1e6, 499.9), 500.0
    for number in range(6000):
        taken += 0.01 * (1 + drift) + (number == 3000) * 0.5
        clock.note(10_000, taken + random.exponential(0.005))
        if 200 < number < 3000 or number > 3200:
            assert clock.samples_until(taken + 0.1) == pytest.approx(100_000, abs=500)
        elif number >= 3000:  # just after the loss it may drop too much, but never too little
            assert clock.samples_until(taken + 0.1) > 99_500


def test_the_clock_doubts_a_stream_that_is_late_for_seconds_until_it_runs_evenly():
    clock = SampleClock(1e6, started=10.0)
    for number in range(1, 501):
        clock.note(10_000, 10.02 + 0.01 * number + 0.06 + 0.03 * np.sin(number / 9))
    assert clock.samples_until(15.12) == pytest.approx(120_000)
    for number in range(501, 611):
        clock.note(10_000, max(10.02 + 0.01 * number, 15.11))
    assert clock.samples_until(16.22) == pytest.approx(100_000)
