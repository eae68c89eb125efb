# SPDX-License-Identifier: GPL-3.0-or-later
"""With default settings, the list is the one that a person would read from the plot."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense import DutyCycle, InputError, Spectrum, User, detect, estimate
from gnuradio.coopsense.core.channels import parse_channels
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.core.spectrum import Errors, frequency_grid
from gnuradio.coopsense.radio.baseline import passband
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import noise
from trials.band_lists import PLAN, channel_rates, crowd, overlap, received, score, short_record

BINS = 256
F = frequency_grid(BINS)
GAIN = 10 ** (0.3 * F + 0.03 * np.cos(20 * F)) / (1 + (F / 0.45) ** 16)


def box(low, high, level_db, frequencies=F):
    return 10 ** (level_db / 10) * ((frequencies > low) & (frequencies < high))


def line(at, level_db):
    """As a Hann window shows it."""
    offsets = (F - at) * BINS + 1e-9
    return 10 ** (level_db / 10) * (np.sinc(offsets) / (1 - offsets**2)) ** 2


def drawn(density, seed=0, averages=2000, rate=1.0, centre=0.0):
    """A mean of periodograms that has this expected value."""
    psd = density * np.random.default_rng(seed).gamma(averages, 1 / averages, len(density))
    frequencies, errors = frequency_grid(len(psd), rate, centre), Errors(2.0 * averages)
    return Spectrum(frequencies, psd, psd / averages**0.5, rate, centre, errors=errors)


def edges(found):
    return [edge for band in found.occupied for edge in (band.low, band.high)]


def reasons(found):
    return [band.reason for band in found.unknown if "deaf" not in band.reason]


def test_each_transmitter_in_a_crowd_is_one_band():
    total = Counter()
    for seed in range(8):
        samples, users = crowd(seed, 200_000)
        for case in (PLAN, "ml"), (DutyCycle(0.3),):
            total.update(score(detect(estimate(samples, *case)), users))
    assert total["right"] >= 0.95 * total["transmitters"] > 20 and not total["false"]
    assert total["free"] > 16 * 0.5


@pytest.mark.parametrize(("bins", "looks"), [(32, 100), (256, 150), (65_536, 4)])
def test_an_empty_span_is_free_whatever_the_bins(bins, looks):
    gain = np.interp(frequency_grid(bins), F, GAIN)
    found = [detect(drawn(gain if n % 2 else gain**0, n, 300)) for n in range(looks)]
    assert sum(bool(each.occupied) for each in found) <= 0.02 * looks
    assert np.mean([sum(band.high - band.low for band in each.free) for each in found]) > 0.85


def test_few_averages_in_many_bins_do_not_lower_the_floor():
    found = [detect(drawn(np.ones(65_536), seed, averages=5)) for seed in range(5)]
    assert not any(each.occupied for each in found)
    assert np.mean([each.noise_floor for each in found]) == pytest.approx(1, abs=0.004)


@pytest.mark.parametrize(
    ("density", "occupied", "unknown"),
    [
        (GAIN + line(0, 20) + 1 / (1 + (F / 0.015) ** 2), [], ["the receiver's own line"]),
        (GAIN / (1 + (0.006 / (F + 1e-4)) ** 2), [], []),  # a notch that blocks the offset
        (GAIN * 10**-F * (1 + box(0.25, 0.29, 4)), [0.25, 0.29], []),
        (GAIN * (1 + box(-0.32, 0.32, 8)) + line(0, 20), [-0.32, 0.32], []),
        (GAIN * (1 + box(0.3, 0.6, 10)), [0.3, 0.5], []),
        (GAIN * (1 + box(-0.015, 0.015, 6)) + line(0, 20), [-0.015, 0.015], []),
        (GAIN + line(0.002, 20), [-0.006, 0.01], []),  # half a bin from the centre
        (
            1 + box(0.12, 0.2, 30) + box(-0.2, -0.12, 5),
            [0.12, 0.2],
            ["the receiver's mirror image"],
        ),
        (1 + box(0.12, 0.2, 30) + box(-0.17, -0.15, 5), [-0.17, -0.15, 0.12, 0.2], []),
        (1e-6 + box(-0.25, 0.25, 0) + line(0.1, 25), [0.09, 0.11], ["no floor found"] * 2),
        (GAIN * (1 + box(-0.43, 0.43, 10)), [], ["no floor found"]),
    ],
)
def test_the_receiver_is_told_from_the_transmitters(density, occupied, unknown):
    found = detect(drawn(density))
    assert edges(found) == pytest.approx(occupied, abs=0.012) and reasons(found) == unknown


def test_sidelobes_do_not_split_a_keyed_transmitter():
    found = detect(drawn(GAIN * (1 + 300 * np.sinc((F - 0.15) / 0.025) ** 2), averages=300))
    (band,) = found.occupied
    assert band.peak_frequency == pytest.approx(0.15, abs=0.005)
    assert band.low < 0.15 - 1.5 * 0.025 and band.high > 0.15 + 1.5 * 0.025


def test_a_band_has_its_bandwidth_and_a_free_one_says_what_would_be_seen():
    bell = 100 * np.exp(-0.5 * ((F - 0.2) / 0.02) ** 2)
    found = detect(drawn(1 + bell, averages=100))
    assert found.occupied[0].bandwidth == pytest.approx(2 * 2.576 * 0.02, rel=0.1)
    assert found.occupied[0].level_db == pytest.approx(20, abs=1)
    level = 10 ** (found.free[0].sensitivity_db / 10)
    seen = [detect(drawn(1 + level * (np.arange(BINS) == 40), n, 100)).occupied for n in range(40)]
    assert 0.6 < np.mean(list(map(bool, seen))) < 1


def test_ideal_noise_loses_nothing_to_the_default_tolerance():
    weak = [drawn(1 + box(0.1, 0.2, -10), seed, 300) for seed in range(20)]
    default, flat = ([bool(detect(s, tolerance_db=t).occupied) for s in weak] for t in (None, 0))
    assert sum(default) >= sum(flat) - 1 > 15


def test_frequencies_to_ignore_are_no_transmitters():
    spectrum = drawn(GAIN + line(0.2, 20) + line(-0.3, 15) + box(0.3, 0.34, 5))
    found = detect(spectrum, ignore="0.2,0.3:0.34")
    assert [round(band.peak_frequency, 2) for band in found.occupied] == [-0.3]
    assert reasons(found) == ["ignored"] * 2


def test_a_baseline_gives_the_floor_under_a_full_span_and_its_spur_spoils_nothing():
    baseline = drawn(GAIN + line(0.2, 30), seed=1)
    found = detect(drawn(1.3 * GAIN + line(0.2, 30) + box(0.23, 0.26, 0)), baseline=baseline)
    assert edges(found) == pytest.approx([0.23, 0.26], abs=0.005)
    assert reasons(found) == ["the receiver's own spur"] and found.floor_source == "baseline"
    assert len(detect(drawn(GAIN + line(0.2, 40)), baseline=baseline).occupied) == 1
    full = detect(drawn(GAIN * 10), baseline=baseline)
    assert not full.free and overlap(full.occupied, -0.1, 0.1) and "baseline" in full.warnings[0]
    with pytest.raises(InputError, match="other frequencies"):
        detect(drawn(GAIN, centre=0.5), baseline=baseline)


def test_the_command_takes_a_baseline_and_will_not_write_over_it(cli, tmp_path):
    received([], 100_000).tofile(tmp_path / "none.cf32")
    received([User((-0.43, 0.43), -20)], 100_000, seed=1).tofile(tmp_path / "wide.cf32")
    cli("estimate", "none.cf32", "-o", "base.csv")
    assert (
        "Bands: 0 occupied (0% of the span), 0 free"
        in cli("estimate", "wide.cf32", "--detect").stdout
    )
    assert "Bands: 1 occupied (8" in cli("estimate", "wide.cf32", "--baseline", "base.csv").stdout
    refused = cli("estimate", "wide.cf32", "--baseline", "base.csv", "-o", "base.csv", status=2)
    assert "will not write over" in refused.stderr


def swept(air, gains=(1,) * 8):
    tunings = [(1e6 * (1 + 1.8 * n), gain) for n, gain in enumerate(gains)]
    return coopsense.panorama(
        [
            drawn(gain * GAIN * (1 + air(frequency_grid(BINS, 2.4e6, at))), n, 300, 2.4e6, at)
            for n, (at, gain) in enumerate(tunings)
        ]
    )


@pytest.mark.parametrize("band", [(2.2e6, 9.8e6), (3.83e6, 5.37e6), (5e6, 11.5e6)])
def test_the_tunings_of_a_sweep_lend_each_other_their_floor(band):
    assert edges(detect(swept(lambda f: box(*band, 10, f)))) == pytest.approx(band, abs=2e4)


def test_a_step_in_gain_at_a_seam_is_no_signal_and_a_spur_is_no_passband():
    assert not detect(swept(lambda f: 0 * f, gains=[1, 1, 5, 5, 5, 1])).occupied
    plain, spur = (swept(lambda f, db=db: box(1.2e6, 1.25e6, db, f), [1]) for db in (-99, 60))
    assert passband(spur, 2.4e6, BINS) == pytest.approx(passband(plain, 2.4e6, BINS), rel=0.05)


@pytest.mark.parametrize("method", ["ls", "ml"])
@pytest.mark.parametrize("samples", [3000, 5000, 12_000, 50_000])
def test_a_user_in_a_short_record_is_found_and_never_free(samples, method):
    for seed in range(3):
        assert short_record(10, True, samples, method, seed) != "free"
        for level_db, burst in (10, False), (40, False), (35, True):
            assert short_record(level_db, burst, samples, method, seed) == "occupied"


def test_a_short_burst_over_half_the_span_is_occupied():
    samples = received([User((-0.1, 0.4), 10, 0, 5000, 10**6, 300_000)], 500_000)
    found = detect(estimate(samples, PLAN))
    assert overlap(found.occupied, 0.1, 0.2) == 1 and not overlap(found.occupied, -0.5, -0.12)


def test_a_weak_channel_is_found_by_its_sum_at_the_rate_asked_for():
    detected, false = channel_rates(60)
    assert detected >= 0.8 and 0.005 < false < 0.04


@pytest.mark.parametrize("rule", ["mean", "any", 2, lambda z: (z > 4).sum(axis=0) >= 2])
def test_channels_under_every_rule_survive_a_message_and_a_file(tmp_path, rule):
    samples = noise(1, 3, 40_000)
    samples[:2] += [[0.3], [0.6]] * np.exp(2j * np.pi * 0.15 * np.arange(40_000))
    spectrum = estimate(samples, PLAN, by_sensor=True, sample_rate=1e6)
    spectrum = replace(spectrum, interval=Interval(1.6e9, 1.6e9 + 0.04, "host"))
    channels = {'=a, "b"': (1e5, 2e5), "ü": "200k:300k", "far": (6e5, 7e5)}
    found = detect(spectrum, rule=rule, channels=channels, ignore=[-4e5])
    assert [each.state for each in found.channels] == ["occupied", "free", "unknown"]
    assert found.channels[0].received == pytest.approx({0: 0.09, 1: 0.36, 2: 0}, abs=0.03)
    coopsense.save_bands(found, tmp_path / "b.csv")
    message = coopsense.bands_from_pdu(coopsense.bands_to_pdu(found))
    for copy in message, coopsense.load_bands(tmp_path / "b.csv"):
        for name in "bands", "channels", "interval", "noise_floor", "listened", "floor_source":
            assert getattr(copy, name) == getattr(found, name)
        assert replace(copy.detector, rule=rule) == found.detector


@pytest.mark.parametrize(
    ("rule", "cause"), [(lambda z: z > 3, "256 booleans"), (lambda z: 1 / 0, "ZeroDivision")]
)
def test_a_faulty_rule_is_named(rule, cause):
    with pytest.raises(InputError, match=rf"the rule <lambda>\(\) .*{cause}"):
        detect(estimate(noise(1, 2, 9000), PLAN, by_sensor=True), rule=rule)


@pytest.mark.parametrize("text", ["1M", "2M:1M", "1M:2M:0", "1M:2M:3M", "0:1G:1", "a:b", [(1,)]])
def test_bad_channels_are_refused(text):
    with pytest.raises(InputError, match="channels"):
        parse_channels(text)


def test_old_files_of_bands_open(repository):
    for path in (repository / "tests" / "release").glob("*/bands*.csv"):
        rows = [row.split(",") for row in path.read_text().splitlines() if row[0] not in "#l"]
        expected = [(float(row[0]), row[2].replace("unmeasured", "unknown")) for row in rows]
        assert [(band.low, band.state) for band in coopsense.load_bands(path).bands] == expected
    assert rows


def test_a_spectrum_with_no_errors_says_so_and_is_not_all_bands():
    spectrum = drawn(1 + box(0.1, 0.2, 10), averages=50)
    found = detect(Spectrum(F, spectrum.psd, np.zeros(BINS)))
    assert edges(found) == pytest.approx([0.1, 0.2], abs=0.01) and "no errors" in found.warnings[0]


def test_a_duty_cycle_says_how_long_it_listened():
    assert detect(estimate(noise(1, 400_000), DutyCycle(0.1))).listened == pytest.approx(
        0.1, abs=0.01
    )


@settings(max_examples=60, deadline=None)
@given(st.integers(0, 2**32), st.integers(2, 300), st.sampled_from([0, 0.01, 1]))
@pytest.mark.filterwarnings("error")
def test_any_staircase_is_tiled_by_bands_with_finite_numbers(seed, bins, error):
    random = np.random.default_rng(seed)
    levels = 10 ** np.cumsum(random.normal(0, 2, bins) * (random.random(bins) < 4 / bins))
    levels[random.random(bins) < random.choice([0, 0.3])] = 0
    psd = levels + error * random.normal(size=bins)
    spectrum = Spectrum(frequency_grid(bins), psd, np.full(bins, float(error)))
    found = detect(spectrum, channels="-0.6:0.6:0.3")
    assert sum(band.high - band.low for band in found.bands) == pytest.approx(1)
    numbers = [
        x for b in found.bands + found.channels for x in vars(b).values() if type(x) is float
    ]
    assert np.isfinite(numbers).all()


@pytest.mark.parametrize(
    ("name", "inside"),
    [
        ("field/rtlsdr_868.950M_1M6_samples2.cu8", [0]),
        ("field/dmr_tier3_control_48k.sigmf-meta", [0]),
        ("recordings/homematic.complex32s", [0]),
        ("recordings/fm_2Msps.iq", [0.05]),
        ("recordings/20200813T065220Z_77500_station_iq.wav", [0]),
        ("recordings/g001_868.3M_250k.cu8", [-0.24, 0.14]),
    ],
)
def test_a_real_transmitter_is_one_band(shared, name, inside):
    samples = coopsense.open_recording(shared / name).read()
    for method in "ls", "ml":
        found = detect(estimate(samples, PLAN, method)).occupied
        assert len(found) == len(inside) and all(overlap(found, at, at) for at in inside)


def test_no_part_of_a_faded_lte_carrier_is_free(shared):
    path = shared / "recordings" / "f1815.3_s19.2_bw20_0.08s_hackrf-1.bin"
    samples = coopsense.open_recording(path, "cs8").read()
    for case in (PLAN, "ls"), (PLAN, "ml"), (DutyCycle(1),):
        assert not overlap(detect(estimate(samples, *case)).free, -0.465, 0.465)
