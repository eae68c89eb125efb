# SPDX-License-Identifier: GPL-3.0-or-later
"""Radio Source, and GNU Radio's own Soapy source before a Sensor, on the real drivers."""

import numpy as np
import pytest
from flowgraphs import run_to_the_end, stored, wait_until
from gnuradio import blocks, coopsense, gr, soapy
from radio.child import on_the_bus
from radio.stand_in import DONGLE, FM_BAND, Usb

RATE = 1.024e6
FULL_RATE = coopsense.DutyCycle(1)


def stock_source(usb):
    """As Companion's Soapy Custom Source makes it."""
    source = soapy.source(usb.device, "fc32", 1, "", "", [""], [""])
    source.set_sample_rate(0, RATE)
    source.set_frequency(0, 100e6)
    source.set_frequency_correction(0, usb.ppm)
    return source


def assert_no_report_mixes_tunings(source, retune):
    """The carrier at 100.3 MHz is 42 dB over the noise in its bin, and 200 MHz has none."""
    top, store = gr.top_block(), blocks.message_debug()
    sensor = coopsense.sensor(FULL_RATE, remove_dc=True, blocks_per_report=20_000)
    top.connect(source, sensor)
    top.msg_connect(sensor, "reports", store, "store")

    def reports():
        return [r for r in map(coopsense.report_from_pdu, stored(store)) if r.counts.any()]

    top.start()
    for frequency in (100e6, 200e6, 100e6, 200e6):
        retune(frequency)
        wait_until(lambda f=frequency: [r.center_freq for r in reports()[-2:]] == [f, f], 90)
    top.stop()
    top.wait()
    for report in reports():
        periodogram = report.sums[0, 0]
        assert (periodogram.max() > 100 * np.median(periodogram)) == (report.center_freq == 100e6)


@on_the_bus(DONGLE)
def test_a_retune_shows_nothing_from_the_old_band(bus):
    ours = coopsense.radio_source(DONGLE.device, RATE, 100e6)
    assert_no_report_mixes_tunings(ours, ours.set_center_freq)
    ours.radio.close()
    # Naming the component makes every version of the stock source tag it, on old samples.
    stock = stock_source(DONGLE)
    assert_no_report_mixes_tunings(stock, lambda hertz: stock.set_frequency(0, "RF", hertz))


@on_the_bus(DONGLE)
def test_a_sensor_takes_the_radios_own_format(bus):
    with pytest.raises(coopsense.InputError, match="gives cf32 or cu8, not 'cs8'"):
        coopsense.radio_source(DONGLE.device, RATE, 100e6, output_type="cs8")
    source = coopsense.radio_source(DONGLE.device, RATE, 10e6, converter=90e6, output_type="cu8")
    top, fusion = gr.top_block(), coopsense.fusion_center(FULL_RATE)
    sensor = coopsense.sensor(FULL_RATE, input_type="cu8")
    top.connect(source, blocks.head(2, 100_000), sensor)
    top.msg_connect(sensor, "reports", fusion, "reports")
    run_to_the_end(top)
    spectrum = fusion.spectrum()
    power = spectrum.psd[abs(spectrum.frequencies - 10.3e6) < 20e3].sum() * spectrum.bin_width
    assert 10 * np.log10(power) == pytest.approx(FM_BAND.tones[100.3e6], abs=0.3)


CRYSTALS = [Usb(serial=str(number), ppm=ppm) for number, ppm in enumerate((0, 35, -20))]


@on_the_bus(*CRYSTALS)
def test_stock_sources_with_different_ppm_are_on_one_tuning(bus):
    top, fusion = gr.top_block(), coopsense.fusion_center(FULL_RATE)
    for index, usb in enumerate(CRYSTALS):
        source, sensor = stock_source(usb), coopsense.sensor(FULL_RATE, index)
        assert source.get_frequency(0) == 100e6 + usb.ppm
        top.connect(source, blocks.head(gr.sizeof_gr_complex, 100_000), sensor)
        top.msg_connect(sensor, "reports", fusion, "reports")
    run_to_the_end(top)
    assert len(fusion.spectrum().sensors) == 3
    assert all(abs(bus.settings(usb)[-1].frequency - 100e6) < 120 for usb in CRYSTALS)


def test_overflows_are_tagged_and_a_bad_change_leaves_the_radio_as_it_was(soapy_driver):
    device = soapy_driver.device(paced=False, overflow_every=5000, tone_db=0, noise_db=-120)
    source, sink, top = (
        coopsense.radio_source(device, 1e5, 100.09e6),
        blocks.vector_sink_c(),
        gr.top_block(),
    )
    source.set_center_freq(7e9)
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 22_000), sink)
    run_to_the_end(top)
    samples = np.array(sink.data())
    turns = np.angle(samples[1:] / samples[:-1]) / (2 * np.pi)
    jumps = (np.flatnonzero(abs(turns - 0.1) > 1e-3) + 1).tolist()
    tags = [tag for tag in map(gr.tag_to_python, sink.tags()) if tag.key == "rx_freq"]
    assert len(jumps) >= 4 and [tag.offset for tag in tags] == [0, *jumps]
    assert {tag.value for tag in tags} == {100.09e6}


def test_an_overflow_never_leaves_the_scheduler_with_nothing(soapy_driver):
    """It would rest the source for longer than a fast radio's buffers last."""
    device = soapy_driver.device(paced=False, overflow_every=5000)
    source, counts = coopsense.radio_source(device, 1e5, 100e6), []
    source.add_item_tag, source.nitems_written = lambda *tag: None, lambda port: 0
    source.work([], [np.empty(8192, np.complex64)])  # settles, and passes over some gaps
    settled = source.radio.gaps
    while source.radio.gaps < settled + 50:
        counts.append(source.work([], [np.empty(8192, np.complex64)]))
    source.stop()
    assert counts and min(counts) > 0


@on_the_bus(DONGLE)
def test_a_flowgraph_s_centre_tunes_a_joined_radio_and_hears_what_it_is_really_on(bus):
    here, there = gr.top_block(), gr.top_block()
    receiver = coopsense.report_receiver(FULL_RATE, "tcp://127.0.0.1:0")
    centre = coopsense.fusion_center(FULL_RATE, bins=64, center_freq=100e6)
    there.msg_connect(receiver, "reports", centre, "reports")
    radio = coopsense.radio_source(DONGLE.device, RATE, 200e6)
    here.connect(radio, joined := coopsense.joined_sensor(receiver.url, "desk", remove_dc=True))
    here.msg_connect(joined, "cmd", radio, "cmd")
    there.start(), here.start()
    spectrum = wait_until(centre.spectrum, 90)
    assert spectrum.frequencies[spectrum.psd.argmax()] == pytest.approx(100.3e6, abs=16e3)
    centre.set_center_freq(5e9)  # which the radio cannot do
    wait_until(lambda: "of 100 MHz" in str(centre.status().faults), 90)
    for top in here, there:
        top.stop(), top.wait()
