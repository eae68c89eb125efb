# SPDX-License-Identifier: GPL-3.0-or-later
"""Levels in dBm, against the powers that were put in before each sensor's gain."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense.core.place import checked_scale
from gnuradio.coopsense.views.feed import Feed
from gnuradio.coopsense.views.settings import Settings
from reference import noise

RATE, CENTRE, GAINS_DB = 1e6, 100e6, (0, 20, -13)
PLANS = coopsense.DutyCycle(1), coopsense.Plan(7, [[0, 1, 3]], dither=True)


def air(seed):
    """In the root of mW: noise of -90 dBm, and a carrier of -80 dBm."""
    white = noise(seed, 60_000)
    return 10**-4.5 * white / white.std() + 1e-4 * np.exp(0.5j * np.pi * np.arange(60_000))


def reports(plan, scales):
    samples = [air(n) * 10 ** ((60 + gain) / 20) for n, gain in enumerate(GAINS_DB)]
    found = coopsense.measure(samples, plan, bins=32, sample_rate=RATE, center_freq=CENTRE)
    return [
        each.with_sensors(scale=checked_scale(scale)) if scale else each
        for each, scale in zip(found, scales, strict=True)
    ]


def db(power):
    return 10 * np.log10(power)


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("options", [{}, {"equalize": True}, {"combine": "robust"}])
def test_sensors_of_unlike_gains_agree_in_dbm(plan, options, tmp_path):
    given = reports(plan, [-60 - gain for gain in GAINS_DB])
    spectrum = coopsense.fuse(given, plan, by_sensor=True, **options)
    coopsense.save_spectrum(spectrum, tmp_path / "out.csv")
    copies = coopsense.load_spectrum(tmp_path / "out.csv"), spectrum
    for copy in (*copies, coopsense.spectrum_from_pdu(coopsense.spectrum_to_pdu(spectrum))):
        for each in copy, *copy.by_sensor.values():
            assert (each.unit, db(each.power)) == ("dBm", pytest.approx(db(1.1e-8), abs=0.1))
    assert not spectrum.faults
    assert [s.power for s in spectrum.sensors] == pytest.approx([r.sensors[0].power for r in given])
    found = coopsense.detect(spectrum)
    band = max(found.occupied, key=lambda band: band.power)
    assert db(list(band.received.values())) == pytest.approx([-80] * 3, abs=0.2)
    assert (found.unit, found.noise_floor_db) == ("dBm", pytest.approx(-150, abs=1))


def test_one_sensor_without_a_scale_leaves_all_in_full_scale():
    mixed, plain = (
        coopsense.fuse(reports(PLANS[0], scales), PLANS[0], by_sensor=True)
        for scales in ([-60, -80, None], [None] * 3)
    )
    assert {each.unit for each in (mixed, *mixed.by_sensor.values())} == {"dBFS"}
    assert np.array_equal(mixed.psd, plain.psd)
    scaled = coopsense.fuse(reports(PLANS[0], [-60, 1, 1])[:1], PLANS[0])
    own = plain.by_sensor[0]
    beside = replace(own, center_freq=CENTRE + 0.75e6, frequencies=own.frequencies + 0.75e6)
    joined = coopsense.panorama([scaled, beside])
    assert joined.unit == "dBFS" and joined.psd[:24] == pytest.approx(joined.psd[24:])


def test_a_table_is_followed_across_the_span_and_a_views_own_offset_is_not_added():
    flat, sloped = (
        coopsense.fuse(reports(PLANS[0], [scale, 1, 1])[:1], PLANS[0])
        for scale in (-60, "100.25M:-50,100M:-60")
    )
    expected = np.clip((flat.frequencies - CENTRE) / 25e3, 0, 10)
    assert db(sloped.psd / flat.psd) == pytest.approx(expected, abs=1e-9)
    feed = Feed(Settings(calibration_db=30))
    feed.put_spectrum(flat)
    assert np.median(feed.frame().levels.estimate) == pytest.approx(-150, abs=0.2)


def test_estimate_gives_its_reference_and_its_events_in_dbm(cli, tmp_path):
    files = [tmp_path / f"{n}.cf32" for n in range(2)]
    for n, (path, gain) in enumerate(zip(files, (1e3, 1e4), strict=True)):
        samples = air(n)
        samples[20_000:30_000] += 10 ** (-3.5 - n / 2) * np.exp(-1j * np.arange(10_000))
        (samples * gain).astype(np.complex64).tofile(path)
    options = "--rate", RATE, "--duty-cycle", "100%", "--scale", -60, "--scale", -80, "--compare"
    outputs = "--events", tmp_path / "events.csv", "-o", tmp_path / "out.csv", "--detect"
    said = cli("estimate", *files, *options, *outputs).stdout
    assert "dBm/Hz" in said and "power dBm" in said and "dBFS" not in said
    spectrum = coopsense.load_spectrum(tmp_path / "out.csv")
    assert spectrum.nmse(spectrum.reference) < 1e-3
    (event,) = csv.DictReader((tmp_path / "events.csv").read_text().splitlines())
    received = [float(each[2:]) for each in event["received"].split()]
    assert db(received) == pytest.approx([-70, -80], abs=0.7) and event["power_unit"] == "mW"
