# SPDX-License-Identifier: GPL-3.0-or-later
"""A periodic signal must not fall into step with a dithered plan's dwells."""

import numpy as np
import pytest
from gnuradio.coopsense import design, estimate
from reference import noise
from trials.modulations import false_bins
from trials.recordings import welch

# With its mean skip, a usual cycle is 1,098 samples at N=13, and 3,447 at N=19 with 3 groups.
CASES = [(design(13, 4, dither=True), period) for period in (157, 183, 220, 366, 549, 732, 1098)]
CASES += [(design(19, 3, hop=True, dither=True), period) for period in (383, 1149, 1724)]


@pytest.mark.parametrize(("plan", "period"), CASES)
def test_a_period_that_divides_the_usual_cycle_gives_no_false_bins(plan, period):
    time = np.arange(400_000)
    phase = 2 * np.pi * 0.15 * time + 0.03 * period * np.sin(2 * np.pi * time / period)
    samples = 0.3 * np.exp(1j * phase) + 0.01 * noise(period, len(time))
    reference = welch(samples)
    for method in ("ls", "ml"):
        spectrum = estimate(samples, plan, method)
        assert false_bins(spectrum, reference) <= 2 and not spectrum.warnings
