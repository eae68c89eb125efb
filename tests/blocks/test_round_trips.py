# SPDX-License-Identifier: GPL-3.0-or-later
"""A PDU, a CSV and a record each give back what went in."""

import numpy as np
from gnuradio import coopsense
from gnuradio.coopsense import DutyCycle, Plan
from gnuradio.coopsense.network.report_log import ReportRecorder
from gnuradio.coopsense.network.wire import encode_report
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import noise
from reports import HOPPING, PLAN, assert_same

DATE = 1.6e9
ONE_GROUP = Plan(13, [[0, 1, 3, 9]])


@settings(max_examples=25)
@given(
    st.sampled_from([ONE_GROUP, HOPPING, HOPPING.with_dither(), DutyCycle(0.2), PLAN]),
    st.sampled_from(["ls", "ml"]),
    st.sampled_from(["mean", "any", 1, 2]),
    st.sampled_from(["", "tök, =1"]),
    st.integers(0, 99),
)
def test_no_pdu_file_or_record_changes_a_number_or_a_decision(
    tmp_path_factory, plan, method, rule, name, seed
):
    folder, own = tmp_path_factory.mktemp("trip"), plan.one_sensor_suffices
    samples = noise(seed, 2, 12_000)
    samples[0, :3000] += 3 * np.exp(1j * np.arange(3000))
    reports = coopsense.measure(samples, plan, bins=16, sample_rate=1e4, start=DATE, seconds=0.6)
    reports = [report.with_sensors(name=name) for report in reports]
    recorder = ReportRecorder(folder / "r")
    for report in reports:
        recorder.append(encode_report(report))
    recorder.close()
    over_pdu = [coopsense.report_from_pdu(coopsense.report_to_pdu(each)) for each in reports]
    spectrum, *copies = (
        coopsense.fuse(each, plan, method, by_sensor=own)
        for each in (reports, over_pdu, coopsense.read_reports(folder / "r"))
    )
    coopsense.save_spectrum(spectrum, folder / "s.csv")
    copies += [coopsense.load_spectrum(folder / "s.csv")]
    copies += [coopsense.spectrum_from_pdu(coopsense.spectrum_to_pdu(spectrum))]
    for copy in copies:
        assert_same(copy, spectrum)
        found = (coopsense.detect(s, 0.01, rule=rule if own else "mean") for s in (copy, spectrum))
        assert_same(*found)
