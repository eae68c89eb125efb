# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports are small on the wire, and their error bars still hold."""

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense.network import wire
from gnuradio.coopsense.network.compact import compact
from reference import noise
from reports import HOPPING, white

PLAN = coopsense.Plan(13, [[0, 1, 3, 9]], dither=True)


def test_a_tenth_of_a_second_is_small():
    first, _ = coopsense.measure(noise(0, 200_000), PLAN, sample_rate=1e6, seconds=0.1)[:2]
    assert len(wire.encode_report(compact(first))) <= 3200


@pytest.mark.parametrize("seconds", [0.1, 0.5, 1, 5])
def test_the_intervals_of_two_seconds_hold_the_truth(seconds):
    held = []
    for seed in range(12):
        samples = noise(seed, 60_000)
        reports = coopsense.measure(samples, PLAN, bins=64, sample_rate=3e4, seconds=seconds)
        sent = [wire.decode_report(wire.encode_report(compact(each))) for each in reports]
        spectrum, local = coopsense.fuse(sent, PLAN), coopsense.fuse(reports, PLAN)
        assert spectrum.psd == pytest.approx(local.psd, rel=1e-5)
        assert np.isfinite(spectrum.errors.stderr_dof) and not spectrum.warnings
        held.append(np.abs(spectrum.psd - spectrum.psd.mean()) < spectrum.margin)
    assert 0.93 < np.mean(held) < 0.99


def test_live_bands_forget_and_the_file_does_not(site):
    centre = site.fuse("--detect", plan="hopping")
    reports = [white(0, number, 1, HOPPING, blocks=1000) for number in range(10)]
    for report in reports[:5]:
        cosets = np.array(HOPPING.groups)
        lags = 13 * np.arange(3)[:, None, None] + (cosets[..., None] - cosets[:, None])[:, None]
        report.sums[:] += 10 * 1j**lags * report.counts[..., None, None]  # a carrier
    site.deliver(*reports)
    said = centre.interrupt()
    assert "0 occupied" in said
    assert site.spectrum().power == pytest.approx(6, rel=1e-5)
