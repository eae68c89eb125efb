# SPDX-License-Identifier: GPL-3.0-or-later
"""Duty cycles in the blocks, and changes to a running sensor."""

import numpy as np
import pmt
import pytest
from flowgraphs import run_to_the_end, running, source, stored, tag, wait_until
from gnuradio import blocks, coopsense, gr, pdu, soapy
from gnuradio.coopsense.core.duty_cycle import DutyCycle
from gnuradio.coopsense.core.report import merge
from reference import assert_close, duty_cycle_sums, noise, periodograms, report_sums

PLAN = coopsense.Plan(7, [[0, 1, 3]])


def connected(*chain):
    top, debug = gr.top_block(), blocks.message_debug()
    top.connect(*chain)
    top.msg_connect(chain[-1], "reports", debug, "store")
    return top, lambda: [coopsense.report_from_pdu(message) for message in stored(debug)]


def reports_of(*chain):
    top, reports = connected(*chain)
    run_to_the_end(top)
    return reports()


@pytest.mark.parametrize("share", [0.07, 1])
def test_a_duty_cycle_reports_on_time_and_says_when_it_has_finished(share):
    x, plan = noise(1, 30_000), DutyCycle(share)
    sensor = coopsense.sensor(plan, 4, 64, sample_rate=1e5, name="Dach Süd")
    reports = reports_of(source(x, chunk=61), sensor)
    assert [(r.sensors[0].blocks, r.last, r.finished) for r in reports] == [
        (10_000, False, ()),
        (10_000, False, ()),
        (10_000, True, (4,)),
    ]
    assert reports[0].names == {4: "Dach Süd"}
    total, (sums, counts) = merge(reports), duty_cycle_sums(x, plan, 4, 64)
    assert total.counts.tolist() == counts
    assert_close(total.sums, sums)


def test_a_duty_cycle_follows_a_recordings_tags_and_loses_no_sample_to_them():
    x = noise(2, 3000)
    tags = [tag(1001, "rx_time", (1, 0.5)), tag(2002, "rx_freq", 5e6)]
    first, second = reports_of(source(x, tags), coopsense.sensor(DutyCycle(1), bins=64))
    assert (first.last, first.finished, first.sensors[0].breaks) == (True, (), 1)
    rows = [periodograms(piece, 64).sum(0) for piece in np.split(x, [1001, 2002])]
    assert_close(first.sums[0, 0], rows[0] + rows[1])
    assert_close(second.sums[0, 0], rows[2])
    assert second.center_freq == 5e6


def test_a_clipped_input_is_reported():
    x = np.clip(noise(3, 20_000).view(np.float32), -0.5, 0.5).view(np.complex64)
    (report,) = reports_of(source(x), coopsense.sensor(PLAN, 2))
    assert report.clipped[2] / report.sensors[0].samples == pytest.approx(0.73, abs=0.08)


@pytest.mark.parametrize("block", [coopsense.coset_selector, coopsense.correlation_estimator])
def test_the_blocks_with_vectors_refuse_a_duty_cycle_and_any_change(block):
    with pytest.raises(coopsense.InputError, match="duty cycle of 7% has no cosets"):
        block(DutyCycle(0.07))
    with pytest.raises(coopsense.InputError, match="cannot change its plan"):
        block(PLAN).set_plan(PLAN.with_dither())
    with pytest.raises(coopsense.InputError, match="cannot change its bins"):
        block(PLAN).set_bins(64)


def test_a_running_bank_changes_plan_and_bins_and_keeps_its_tuning():
    x, duty = noise(4, 4201), DutyCycle(0.5)
    radio = pdu.pdu_to_tagged_stream(gr.types.complex_t, "length")
    bank = coopsense.sensor_bank(PLAN, 1, bins=16)
    top, reports = connected(radio, bank)

    def play(first, end, **tags):
        samples = pmt.init_c32vector(end - first, x[first:end].tolist())
        radio._post(pmt.intern("pdus"), pmt.cons(pmt.to_pmt(tags), samples))
        wait_until(lambda: bank.sensors[0].nitems_read(0) == end - 1)  # it holds one back

    with running(top):
        play(0, 701, rx_freq=5e6)
        bank.set_plan(coopsense.Plan(7, [[0, 1, 3]]))  # no change, so the report goes on
        with pytest.raises(coopsense.InputError, match="bins"):
            bank.set_bins(1)
        play(701, 1401)
        bank.set_plan(duty)
        play(1401, 2801)
        bank.set_bins(30)
        bank.set_plan(PLAN)
        play(2801, 4201)
        bank.set_bins(31)
        first, second, third = wait_until(lambda: len(reports()) == 3 and reports())
    assert_close(first.sums, report_sums(x[:1400], PLAN, 0, 3)[0])
    assert_close(second.sums, duty_cycle_sums(x[1400:2800], duty, 0, 16)[0])
    assert_close(third.sums, report_sums(x[2800:4200], PLAN, 0, 5)[0])
    assert [(r.sequence, r.last, r.center_freq, r.fingerprint) for r in (first, second, third)] == [
        (sequence, True, 5e6, plan.fingerprint) for sequence, plan in enumerate([PLAN, duty, PLAN])
    ]


class _Tagger(gr.sync_block):
    def __init__(self, tags):
        super().__init__("tagger", [np.complex64], [np.complex64])
        self._tags = tags

    def work(self, inputs, outputs):
        while self._tags:
            self.add_item_tag(0, self._tags.pop(0))
        outputs[0][:] = inputs[0]
        return len(outputs[0])


@pytest.mark.parametrize(
    ("keys", "settling"),
    [(["rx_freq"], 262_144), (["rx_time"], 0), (["rx_freq", "coopsense_settled"], 0)],
)
def test_a_soapy_radio_settles_after_a_tag_that_retunes_it(soapy_driver, keys, settling):
    radio = soapy.source(soapy_driver.device(paced=False), "fc32", 1, "", "", [""], [""])
    tagger = _Tagger([tag(100_000, key, 5e6) for key in keys])
    reports = reports_of(radio, blocks.head(8, 500_000), tagger, coopsense.sensor(DutyCycle(0.1)))
    assert sum(report.sensors[0].blocks for report in reports) == 500_000 - settling
