# SPDX-License-Identifier: GPL-3.0-or-later
"""Throughput of a sensor beside GNU Radio's stock FFT chain: ./run python benchmarks/sensor.py

Both read a Null Source, in alternation, with the same buffer settings. The sensor's reports
go to a Fusion Centre, whose cost is included. In the row "copied", a Copy block first writes
every sample anew, as a real source must.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from gnuradio import blocks, coopsense, fft, gr

SAMPLE_RATE = 100e6  # only sets how often reports are sent
LARGE_BUFFER = 8 << 20
SHAPES = [(7, 3), (13, 4), (43, 3), (57, 8), (103, 20)]
ITEM_SIZES = {"cf32": 8, "cs16": 4, "cs8": 2}

Chain = Callable[[gr.top_block], list[Any]]


def stock(bins: int, _: gr.top_block) -> list[Any]:
    return [
        blocks.null_source(8),
        blocks.stream_to_vector(8, bins),
        fft.fft_vcc(bins, True, fft.window.hann(bins), False),
        blocks.complex_to_mag_squared(bins),
        blocks.integrate_ff(16, bins),
        blocks.null_sink(4 * bins),
    ]


def ours(plan: coopsense.Plan, bins: int, form: str, top: gr.top_block) -> list[Any]:
    input_type = form if form in ITEM_SIZES else "cf32"
    if form == "separate":
        chain = [
            blocks.null_source(8),
            coopsense.coset_selector(plan, 0, bins),
            coopsense.correlation_estimator(plan, 0, bins, sample_rate=SAMPLE_RATE),
        ]
    else:
        chain = [
            blocks.null_source(ITEM_SIZES[input_type]),
            coopsense.sensor(plan, 0, bins, sample_rate=SAMPLE_RATE, input_type=input_type),
        ]
    top.msg_connect(chain[-1], "reports", coopsense.fusion_center(plan, interval=10), "reports")
    return chain


def throughput(make: Chain, large_buffers: bool, seconds: float, copied: bool) -> float:
    """Millions of samples a second that the first block after the source takes."""
    top = gr.top_block()
    chain = make(top)
    if copied:
        chain.insert(1, blocks.copy(8))
    for block in chain[:-1] if large_buffers else ():
        item_size = block.output_signature().sizeof_stream_item(0)
        block.set_min_output_buffer(0, LARGE_BUFFER // item_size)
    top.connect(*chain)
    top.start()
    time.sleep(0.1)  # fills the buffers
    began, before = time.perf_counter(), chain[1].nitems_read(0)
    time.sleep(seconds)
    rate = (chain[1].nitems_read(0) - before) / (time.perf_counter() - began)
    top.stop()
    top.wait()
    return rate / 1e6


def row(plan: coopsense.Plan, bins: int, form: str, pairs: int, seconds: float) -> str:
    cells = [f"{plan.block_length}, {plan.cosets}", "hop" if plan.hop else "fixed", form, bins]
    chains = partial(ours, plan, bins, form), partial(stock, bins)
    for large_buffers in (False, True):
        runs = [
            [throughput(c, large_buffers, seconds, form == "copied") for c in chains]
            for _ in range(pairs)
        ]
        cells += [f"{statistics.median(rates):,.0f}" for rates in zip(*runs, strict=True)]
        cells.append(f"**{statistics.median(mine / peer for mine, peer in runs):.1f}**")
    return "| " + " | ".join(map(str, cells)) + " |"


def spectra_per_second(hop: bool, sample_rate: float = 250e3, seconds: float = 3) -> float:
    """Whether the large buffers hold back a slow stream."""
    plan, top = coopsense.design(103, cosets=3, hop=hop), gr.top_block()
    source, throttle = blocks.null_source(8), blocks.throttle(8, sample_rate)
    bank = coopsense.sensor_bank(plan, 1 if hop else None, sample_rate=sample_rate)
    fusion, counter = coopsense.fusion_center(plan), blocks.message_debug()
    top.connect(source, throttle)
    for port in range(len(bank.sensors)):
        top.connect(throttle, (bank, port))
    top.msg_connect(bank, "reports", fusion, "reports")
    top.msg_connect(fusion, "spectra", counter, "store")
    top.start()
    time.sleep(seconds)
    count = counter.num_messages()
    top.stop()
    top.wait()
    return count / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["paper", "shapes", "slow"])
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=0.3)
    arguments = parser.parse_args()

    cases = []
    if arguments.only in (None, "paper"):
        for form in ("cf32", "separate", "cs16", "cs8", "copied"):
            for hop in (False, True) if form in ("cf32", "separate") else (False,):
                cases.append((coopsense.design(103, cosets=3, hop=hop), 256, form))
    if arguments.only in (None, "shapes"):
        for block_length, cosets in SHAPES:
            plan = coopsense.design(block_length, cosets=cosets)
            cases += [(plan, bins, "cf32") for bins in (256, 1024, 4096)]
    print(
        "| N, M | Plan | Input | Bins | Ours | Stock | Ratio | Ours, 8 MiB | Stock, 8 MiB | Ratio |"
    )
    print("|---" * 10 + "|")
    for case in cases:
        print(row(*case, arguments.pairs, arguments.seconds), flush=True)
    if arguments.only in (None, "slow"):
        fixed, hopping = map(spectra_per_second, (False, True))
        print(f"\nSpectra a second at 250 kS/s: {fixed:.1f} fixed, {hopping:.1f} hopping")


if __name__ == "__main__":
    main()
