# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense sensor --device`, on the real drivers."""

import shlex
from configparser import ConfigParser

import pytest
from flowgraphs import wait_until
from gnuradio import coopsense
from radio.stand_in import DONGLE, HACKRF, Usb

TUNING = "--rate", "1.024M", "--freq", "100M"


def test_a_frequency_that_the_radio_lacks_sends_nothing(site):
    bus = site.plug(DONGLE)
    sensor = site.sensor(0, "--device", "driver=rtlsdr", "--rate", "2.4M", "--freq", "5.2G")
    assert "tunes from 24 MHz to 1.764 GHz, not at 5.2 GHz" in sensor.ends(2)
    assert bus.settings() == []


def test_the_only_radio_joins_and_follows_its_centre(site):
    site.plug(DONGLE)
    centre = site.fuse(*TUNING, plan="hopping")
    sensor = site.start("coopsense", "sensor", *site.flags("--join", ""), "--name", "desk 3")
    sensor.says("reporting to")
    assert site.spectrum().names == {0: "desk 3"}
    centre.kill()
    centre = site.fuse("--freq", "5.2G", plan="hopping")
    sensor.says("not at 5.2 GHz. Waiting for other settings")
    centre.kill()
    site.fuse("--rate", "2.048M", "--freq", "100.044M", plan="hopping")
    spectrum = site.spectrum(lambda spectrum: spectrum.sample_rate == 2.048e6)
    assert spectrum.frequencies[spectrum.psd.argmax()] == pytest.approx(100.3e6, abs=64e3)
    sensor.interrupt()


def test_dongles_with_different_crystals_are_on_one_tuning(site):
    dongles = [Usb(serial=str(number), ppm=ppm) for number, ppm in enumerate((0, 35, -20))]
    site.plug(*dongles)
    centre = site.fuse(plan="hopping")
    flags = *TUNING, "--duration", 0.2, "--remove-dc"
    sensors = [
        site.sensor(
            index,
            "--device",
            usb.device,
            "--ppm",
            usb.ppm,
            "--name",
            f"mast {index}",
            *flags,
            plan="hopping",
        )
        for index, usb in enumerate(dongles)
    ]
    said = [sensor.ends() for sensor in sensors]
    assert "serial=1: 100 MHz at 1.024 MS/s, gain 29.7 dB, filter 1.024 MHz, 35 ppm" in said[1]
    spectrum = site.spectrum(lambda spectrum: len(spectrum.sensors) == 3)
    assert (spectrum.center_freq, spectrum.names[2]) == (100e6, "mast 2")
    assert spectrum.frequencies[spectrum.psd.argmax()] == pytest.approx(100.3e6, abs=32e3)
    centre.interrupt()


@pytest.mark.parametrize("usb", [DONGLE, HACKRF], ids=lambda usb: usb.driver)
def test_an_unplugged_radio_ends_the_sensor_with_a_failure(site, usb):
    bus = site.plug(usb)
    tuning = "--rate", "1M", "--freq", "100M"
    sensor = site.sensor(0, "--device", usb.device, *tuning, "--duration", 200, "--timeout", 0.5)
    wait_until(lambda: bus.settings(usb), 90)
    bus.make("unplugged", usb)
    assert f"the radio {usb.device} has given no samples" in sensor.ends(1)


def test_a_radio_s_options_need_a_radio(site):
    assert "--ppm is for --device" in site.sensor(0, "--simulate", "--ppm", 0).ends(2)


def test_the_systemd_unit_restarts_a_sensor_whose_radio_is_absent(site, repository):
    folder, unit = repository / "examples" / "systemd", ConfigParser(interpolation=None)
    unit.read(folder / "coopsense-sensor@.service")
    service = unit["Service"]
    (setting,) = shlex.split((folder / "roof.env").read_text(), comments=True)
    line = service["ExecStart"].replace("$OPTIONS", setting.removeprefix("OPTIONS="))
    line = line.replace(":5757", f":{site.port}")
    site.plug()
    site.start("coopsense", "fuse", *site.flags("--listen", ""), "--freq", "100M")
    assert "finds no radio: plug it in" in site.start(*line.split()).ends(1)
    assert (service["Restart"], service["RestartPreventExitStatus"]) == ("on-failure", "2")


def test_by_default_large_reports_stay_within_a_modest_link(site):
    plan = coopsense.Plan(13, [[0, 1, 3, 9]], dither=True)
    coopsense.save_plan(plan, site.folder / "dithered.yaml")
    common = "--plan", "dithered.yaml"
    centre = site.start(
        "coopsense", "fuse", *common, *site.flags("--listen", ""), "--record", "all.reports"
    )
    scene = "--simulate", "--fast", "--rate", "100k", "--duration", 8, "--index", 0
    site.start("coopsense", "sensor", *common, *site.flags("--to", ""), *scene).ends()
    centre.interrupt()
    kilobits_a_second = (site.folder / "all.reports").stat().st_size * 8 / 1000 / 8
    assert 200 < kilobits_a_second < 256 * 6 / 5  # five whole reports, and the rest in a sixth
