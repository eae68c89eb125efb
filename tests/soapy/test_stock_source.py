# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's own Soapy source does with the test radio."""

import json
import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, soapy


def opened(device, rate=1e6, frequency=100e6):
    source = soapy.source(device, "fc32", 1, "", "", [""], [""])
    source.set_sample_rate(0, rate)
    source.set_frequency(0, frequency)
    return source


def captured(source, samples):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(source, blocks.head(gr.sizeof_gr_complex, samples), sink)
    flowgraph.run()
    return np.array(sink.data()), tags_of(sink)


def tags_of(sink):
    """{offset: {key: value}}"""
    tags = {}
    for tag in sink.tags():
        tags.setdefault(tag.offset, {})[str(tag.key)] = pmt.to_python(tag.value)
    return tags


def tone(cycles_per_sample, times):
    return np.exp(2j * np.pi * cycles_per_sample * np.asarray(times))


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_it_plays_a_tone_in_noise(soapy_driver):
    source = opened(soapy_driver.device(paced=False, tone_db=-20), 2e6, 100.3e6)
    samples, tags = captured(source, 50_000)
    noise = samples - 0.1 * tone(-0.1, range(50_000))
    assert np.mean(abs(noise) ** 2) == pytest.approx(1e-3, rel=0.03)
    assert tags == {0: {"rx_rate": 2e6, "rx_freq": 100.3e6}}


def test_a_tone_outside_the_band_is_absent(soapy_driver):
    samples, _ = captured(opened(soapy_driver.device(paced=False, tone=101e6, tone_db=0)), 20_000)
    assert np.mean(abs(samples) ** 2) == pytest.approx(1e-3, rel=0.05)


@pytest.mark.parametrize("hardware_time", [False, True])
def test_an_overflow_repeats_the_tags_on_the_first_sample_after_it(
    soapy_driver, hardware_time, capfd
):
    device = soapy_driver.device(
        paced=False, tone_db=0, noise_db=-120, overflow_every=5000, hardware_time=hardware_time
    )
    samples, tags = captured(opened(device), 12_000)
    times = np.arange(12_000) + 1001 * (np.arange(12_000) // 5000)
    np.testing.assert_allclose(samples, tone(0.1, times), atol=1e-4)
    assert list(tags) == [0, 5000, 10_000]
    for offset, found in tags.items():
        if hardware_time:
            assert sum(found.pop("rx_time")) == pytest.approx(times[offset] / 1e6)
        assert found == {"rx_rate": 1e6, "rx_freq": 100e6}
    assert "sO" in capfd.readouterr().err


def command(source, key, value):
    message = pmt.dict_add(pmt.make_dict(), pmt.intern(key), pmt.from_double(value))
    source.to_basic_block()._post(pmt.intern("cmd"), message)


READ = 2000  # samples in a paced read at 100 kS/s


def changed_while_running(soapy_driver, change, cycles_after):
    """The first sample of the moved tone, and the tags after the opening ones."""
    source = opened(soapy_driver.device(tone_db=0, noise_db=-120), 1e5, 100.09e6)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(source, sink)

    def moved():
        samples = np.array(sink.data())
        cycles = np.angle(samples[1:] / samples[:-1]) / (2 * np.pi)
        return np.flatnonzero(abs(cycles - cycles_after) < 1e-4)

    flowgraph.start()
    try:
        wait_for(sink.data)
        change(source)
        changed_at = len(sink.data())
        wait_for(lambda: len(moved()) > max(changed_at, 2 * READ))
    finally:
        flowgraph.stop()
        flowgraph.wait()
    tags = tags_of(sink)
    assert tags.pop(0) == {"rx_rate": 1e5, "rx_freq": 100.09e6}
    return moved()[0], tags


@pytest.mark.parametrize(
    ("change", "rate", "frequency"),
    [
        (lambda source: source.set_frequency(0, "RF", 100.11e6), 1e5, 100.11e6),
        (lambda source: source.set_sample_rate(0, 2e5), 2e5, 100.09e6),
        (lambda source: command(source, "rate", 2e5), 2e5, 100.09e6),
    ],
    ids=["named frequency", "rate", "rate message"],
)
def test_a_change_repeats_both_tags_up_to_one_read_early(soapy_driver, change, rate, frequency):
    moved, tags = changed_while_running(soapy_driver, change, (100.1e6 - frequency) / rate)
    assert list(tags.values()) == [{"rx_rate": rate, "rx_freq": frequency}]
    assert min(tags) >= moved - READ


@pytest.mark.skipif(not gr.version().startswith("3.10.5."), reason="known only for 3.10.5")
@pytest.mark.parametrize(
    "retune",
    [
        lambda source: source.set_frequency(0, 100.11e6),
        lambda source: command(source, "freq", 100.11e6),
    ],
    ids=["as in Companion", "message"],
)
def test_an_ordinary_retune_moves_the_signal_but_sends_no_tag(soapy_driver, retune):
    """So a block cannot rely on rx_freq alone: a new frequency parameter has to count too."""
    _, tags = changed_while_running(soapy_driver, retune, -0.1)
    assert tags == {}


def test_a_paced_radio_never_runs_ahead(soapy_driver):
    source = opened(soapy_driver.device(), rate=1e4)
    began = time.monotonic()
    captured(source, 2000)
    assert time.monotonic() - began >= 0.2


def test_a_stalled_radio_gives_no_more_and_can_be_stopped(soapy_driver):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(opened(soapy_driver.device(stall_after=1234)), sink)
    flowgraph.start()
    wait_for(lambda: len(sink.data()) >= 1234)
    time.sleep(0.1)
    flowgraph.stop()
    flowgraph.wait()
    assert len(sink.data()) == 1234


def test_several_radios_are_separate(soapy_driver):
    devices = [soapy_driver.device(serial=serial, paced=False, tone_db=-120) for serial in (1, 2)]
    radios = [opened(devices[0], frequency=90e6), opened(devices[1], frequency=95e6)]
    assert [radio.get_frequency(0) for radio in radios] == [90e6, 95e6]
    first, second = (captured(radio, 10_000)[0] for radio in radios)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.05


def test_it_takes_every_call_of_the_custom_source_block(soapy_driver, capfd):
    source = opened(soapy_driver.device(paced=False))
    source.set_bandwidth(0, 0)
    source.set_antenna(0, "RX")
    source.set_frequency_correction(0, 0)
    source.set_gain_mode(0, True)
    source.set_gain(0, 10)
    source.set_dc_offset_mode(0, False)
    source.set_dc_offset(0, 0)
    source.set_iq_balance(0, 0)
    assert len(captured(source, 100)[0]) == 100
    assert capfd.readouterr() == ("", "")


LOOK_AROUND = """
import ctypes, ctypes.util, json, pathlib, sys
from gnuradio import soapy

source = soapy.source(sys.argv[1], "fc32", 1, "", "", [""], [""])
library, count = ctypes.CDLL(ctypes.util.find_library("SoapySDR")), ctypes.c_size_t()

def listed(function):
    function.restype = ctypes.POINTER(ctypes.c_char_p)
    names = function(ctypes.byref(count))
    return [name.decode() for name in names[: count.value]]

files = [file for file in pathlib.Path("/proc/self/fd").iterdir() if int(file.name) > 2]
print(json.dumps({
    "folders": listed(library.SoapySDR_listSearchPaths),
    "modules": listed(library.SoapySDR_listModules),
    "sockets": sum(file.is_socket() for file in files),
}))
"""


def test_opening_it_loads_no_other_module_and_opens_no_socket(soapy_driver):
    output = subprocess.check_output([sys.executable, "-c", LOOK_AROUND, soapy_driver.device()])
    found = json.loads(output)
    assert all(folder.startswith(str(soapy_driver.folder)) for folder in found["folders"])
    assert found["modules"] == [str(soapy_driver.folder / "libcoopsense_test.so")]
    assert found["sockets"] == 0
