# SPDX-License-Identifier: GPL-3.0-or-later
"""The Channel Selector block, driving the stock blocks."""

import time
from dataclasses import replace

import pmt
import pytest
from flowgraphs import running, stored, wait_until
from gnuradio import analog, blocks, coopsense, filter, gr, soapy
from gnuradio.coopsense.core.interval import Interval
from gui.samples import flat

CHANNELS = {"A": "99.6M:99.8M", "B": "100.1M:100.3M"}
IN_A, IN_B = (dict.fromkeys(range(first, first + 15), -70) for first in (12, 62))


def send(selector, spectrum, channels=CHANNELS):
    pdu = coopsense.bands_to_pdu(coopsense.detect(spectrum, channels=channels))
    selector._post(pmt.intern("bands"), pdu)


def test_the_stock_blocks_take_its_commands(soapy_driver):
    offset = coopsense.channel_selector(offset=True, max_age=1000)
    absolute = coopsense.channel_selector(max_age=1000)
    carrier = analog.sig_source_c(1e6, analog.GR_COS_WAVE, 0, 1)
    shifter = filter.freq_xlating_fir_filter_ccf(1, [1], 0, 1e6)
    radio = soapy.source("driver=coopsense_test", "fc32", 1, "", "", [""], [""])
    mute, told, top = blocks.mute_cc(True), blocks.message_debug(), gr.top_block()
    top.connect(carrier, blocks.throttle(8, 1e6), shifter, mute, blocks.null_sink(8))
    top.connect(radio, blocks.throttle(8, 1e6), blocks.null_sink(8))
    top.msg_connect(offset, "cmd", carrier, "cmd")
    top.msg_connect(offset, "cmd", shifter, "freq")
    top.msg_connect(offset, "mute", mute, "set_mute")
    top.msg_connect(offset, "transmit", told, "store")
    top.msg_connect(absolute, "cmd", radio, "cmd")
    with running(top):
        for selector in (offset, absolute):
            send(selector, flat(peaks=IN_A))
        wait_until(lambda: not mute.mute() and carrier.frequency() == shifter.center_freq() == 2e5)
        wait_until(lambda: radio.get_frequency(0) == pytest.approx(100.2e6))
        wait_until(lambda: list(map(pmt.to_bool, stored(told))) == [False, True])


def test_it_goes_by_the_newest_reports_and_not_by_the_average():
    selector, told, top = (
        coopsense.channel_selector(max_age=1000),
        blocks.message_debug(),
        gr.top_block(),
    )
    top.msg_connect(selector, "cmd", told, "store")
    now = time.time()
    newest = flat(peaks=IN_A, interval=Interval(now - 0.1, now, "host"))
    with running(top):
        send(selector, flat(peaks=IN_B, interval=Interval(now - 2, now, "host"), slices=(newest,)))
        assert pmt.to_python(wait_until(lambda: stored(told))[0]) == {"freq": 100.2e6}


def test_old_decisions_and_missing_channels_leave_it_silent_and_are_named(monkeypatch):
    monkeypatch.setattr(
        "gnuradio.coopsense.blocks.channel_selector.SECONDS_LATE_BEFORE_WARNING", -1
    )
    selector, told, top = coopsense.channel_selector(), blocks.message_debug(), gr.top_block()
    top.msg_connect(selector, "transmit", told, "store")
    with running(top):
        send(selector, flat(), channels=())
        wait_until(lambda: "give the detector Channels" in str(selector.trouble()))
        send(selector, replace(flat(), interval=Interval(1.6e9, 1.6e9 + 1, "recording")))
        wait_until(lambda: "older than its Max Age" in str(selector.trouble()))
        assert selector.selection.channel is None
        assert [pmt.to_bool(each) for each in wait_until(lambda: stored(told))] == [False]
