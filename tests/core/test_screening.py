# SPDX-License-Identifier: GPL-3.0-or-later
"""An aggregator that decides passes on few sensors singly, and the centre finds the same."""

import numpy as np
import pytest
from gnuradio import coopsense
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.aggregator import Aggregator
from gnuradio.coopsense.network import wire
from reference import noise
from reports import PLAN, Centre

ONE_GROUP = coopsense.Plan(13, [[0, 1, 3, 9]], dither=True)
SENSORS, RATE, SECONDS, HEARER = 40, 20_000, 8, 27


def test_a_user_that_one_sensor_hears_is_found_while_it_is_on_and_then_forgotten():
    samples, times = noise(0, SENSORS, SECONDS * RATE), np.arange(SECONDS * RATE)
    samples += 0.5 * np.exp(-0.5j * np.pi * times)  # which all hear
    samples[HEARER] += 0.25 * np.exp(0.3j * np.pi * times) * (times < 4 * RATE)
    reports = coopsense.measure(samples, ONE_GROUP, bins=64, sample_rate=RATE, seconds=1)
    centre = Centre(ONE_GROUP, 64, averaging=2, by_sensor=True)
    aggregator = Aggregator(Admission(ONE_GROUP), decide=True, clock=centre.clock)
    heard = []
    for second in range(SECONDS):
        for report in (each for each in reports if each.sequence == second):
            aggregator.accept(report)
        (merged,) = aggregator.take()
        assert len(merged.parts) <= 10 and len(merged.sensors) == SENSORS
        assert centre.add(wire.decode_report(wire.encode_report(merged)), after=1) == [True]
        bands = coopsense.detect(centre.spectrum, rule="any").occupied
        assert bands[0].low < -RATE / 4 < bands[0].high
        heard.append([list(band.heard_by) for band in bands[1:]])
    assert heard[2:4] == [[[HEARER]]] * 2 and heard[-1] == []
    assert not any("apart" in warning for warning in centre.spectrum.warnings)


def test_a_plan_on_which_no_sensor_can_be_judged_is_refused():
    with pytest.raises(coopsense.InputError, match="--hop"):
        Aggregator(Admission(PLAN), decide=True)
