# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows that go through the blocks. Ours always end in a Fusion Center.

A stream's cost is that of 24M samples, at the rate that the running flowgraph holds. Its source
never writes, so that neither side's cost is hidden behind that of a copy.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense.core.duty_cycle import AnyPlan
from gnuradio.coopsense.kernel import ArraySensor
from price import listening_times, stock_chain

from .row import DUTY, USUAL, Action, Actions, Cost, many_bins, recording, row, samples, script

SAMPLES = 24_000_000
LARGE_BUFFER = 8 << 20
FAST_RADIO = 100e6  # only sets how often reports are sent

FLOWGRAPH = """
import sys
from gnuradio import blocks, coopsense, gr
top, plan = gr.top_block(), coopsense.Plan(13, [[0, 1, 3, 9]], dither=True)
sensor = coopsense.sensor(plan, 0, int(sys.argv[2]), sample_rate=2.4e6)
top.connect(blocks.file_source(8, sys.argv[1]), sensor)
top.msg_connect(sensor, "reports", coopsense.fusion_center(plan), "reports")
top.run()
"""


def sensing(top: gr.top_block, plan: AnyPlan, bins: int) -> list:
    sensor = coopsense.sensor(plan, 0, bins, sample_rate=FAST_RADIO)
    centre = coopsense.fusion_center(plan, interval=10)
    centre.set_log_level("error")  # it would rightly call a constant input stuck
    top.msg_connect(sensor, "reports", centre, "reports")
    return [sensor]


def stock(top: gr.top_block, share: float, bins: int, run: int) -> list:
    sums = blocks.integrate_ff(16, bins), blocks.null_sink(4 * bins)
    return [*stock_chain(share, bins, run), *sums]


def stream(
    make: Callable[..., list],
    *arguments: object,
    clock: Callable[[], float] = time.process_time,
    times: float = 1,
    large: bool = True,
) -> Action:
    def cost() -> Cost:
        top = gr.top_block()
        chain = [blocks.null_source(8), *make(top, *arguments)]
        for block in chain[:-1] if large else ():
            item_size = block.output_signature().sizeof_stream_item(0)
            block.set_min_output_buffer(0, LARGE_BUFFER // item_size)
        top.connect(*chain)
        top.start()
        marks = []
        for seconds in (0.1, 0.25):  # the first fills the buffers
            time.sleep(seconds)
            marks.append((clock(), chain[1].nitems_read(0)))
        top.stop()
        top.wait()
        elapsed, taken = np.subtract(marks[1], marks[0])
        return Cost(times * elapsed * SAMPLES / taken)

    return cost


def at_equal_error(plan: AnyPlan, scale: int, large: bool = True) -> Actions:
    bins, share = 256 if scale == 1 else 2048, plan.compression
    if not (path := Path(f"longer-{plan.fingerprint}.txt")).exists():
        path.write_text(str(np.divide(*listening_times([(plan, "stock"), (plan, "ls")]))))
    longer = float(path.read_text())
    ours = stream(sensing, plan, bins, large=large)
    return ours, stream(stock, share, bins, 2 * bins, times=longer, large=large)


@row("Sensor, duty cycle, default buffers", "Stock")
def duty_cycle_as_it_comes(scale: int) -> Actions:
    return at_equal_error(DUTY, scale, large=False)


@row("Sensor, duty cycle", "Stock", 0.25)
def duty_cycle(scale: int) -> Actions:
    return at_equal_error(DUTY, scale)


@row("Sensor, duty cycle, elapsed", "Stock, single segments", 1)
def duty_cycle_by_the_clock(scale: int) -> Actions:
    bins, elapsed = 256 if scale == 1 else 2048, partial(stream, clock=time.perf_counter)
    return elapsed(sensing, DUTY, bins), elapsed(stock, DUTY.share, bins, bins)


@row("Sensor, `ls`", "Stock")
def cosets(scale: int) -> Actions:
    return at_equal_error(USUAL, scale)


@row("File flowgraph, many bins, 2.4M", "256 bins", 4)
def file_at_many_bins(scale: int) -> Actions:
    path = recording(scale * 2_400_000)
    return script(FLOWGRAPH, path, many_bins(scale)), script(FLOWGRAPH, path, 256)


@row("Fusion Center, detector, 100 sensors")
def centre(scale: int) -> Actions:
    sensor = ArraySensor(USUAL, sample_rate=1e6)
    sensor.feed(samples(100_000))
    model, pdus = sensor.report(last=False), []
    for sequence in range(10):
        for index in range(100 * scale):
            own = {
                "sender": f"sensor-{index}",
                "sensors": (model.sensors[0]._replace(index=index),),
            }
            pdus.append(coopsense.report_to_pdu(replace(model, sequence=sequence, **own)))

    def run() -> None:
        top, centre = gr.top_block(), coopsense.fusion_center(USUAL)
        top.msg_connect(centre, "spectra", coopsense.occupancy_detector(), "spectra")
        block, port = centre.to_basic_block(), pmt.intern("reports")
        for pdu in pdus:
            block._post(port, pdu)
        top.start()
        while block.nmsgs(port):
            time.sleep(0.005)
        top.stop()
        top.wait()
        assert len(centre.spectrum().sensors) == 100 * scale

    return [run]
