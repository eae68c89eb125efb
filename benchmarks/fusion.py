# SPDX-License-Identifier: GPL-3.0-or-later
"""What a fusion centre costs at 256 bins: reports, memory and solves.

    ./run python benchmarks/fusion.py        # N=103, M=3, through the block
    ./run python benchmarks/fusion.py any    # an "any" decision each second, at N=13, M=4

The process is held to one core, and times are its CPU time. Linux only.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense.estimation.methods import METHODS
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.aggregator import Aggregator
from gnuradio.coopsense.fusion.one_tuning import Fusion
from gnuradio.coopsense.fusion.settings import FusionSettings
from gnuradio.coopsense.kernel import ArraySensor
from gnuradio.coopsense.network import wire

BINS = 256
BLOCKS = 16 * 16 * 17  # sixteen hopping cycles, which fill every batch
REPORTS = 10_000
LONG_RUN = 10  # times as many, over which the first allocations and the last solve count for less
AVERAGING = 8  # seconds, which is as many reports: the window is full, and moves with each


def real_reports(plan: coopsense.Plan, rounds: int) -> list[list[coopsense.Report]]:
    """For each round, a report from one sensor of each group, in the paper's scene."""
    length, groups = BLOCKS * plan.block_length, len(plan.groups)
    records = coopsense.simulate(coopsense.paper_scene(), groups, rounds * length)
    settings = {"sample_rate": length, "blocks_per_report": BLOCKS}
    sensors = [ArraySensor(plan, index=index, **settings) for index in range(groups)]
    made = []
    for start in range(0, rounds * length, length):
        for sensor, record in zip(sensors, records, strict=True):
            sensor.feed(record[start : start + length])
        made.append([sensor.report(last=False) for sensor in sensors])
    return made


def traffic(models: list[coopsense.Report], sensors: int, rounds: int) -> list[coopsense.Report]:
    first = []
    for index in range(sensors):
        model = models[index % len(models)]
        tallies = (model.sensors[0]._replace(index=index),)
        first.append(replace(model, sender=f"sensor-{index}", sensors=tallies))
    return [replace(report, sequence=number) for number in range(rounds) for report in first]


def renumbered(pdu: Any, ahead: int) -> Any:
    """It shares the arrays of `pdu`, or a long run would not fit in memory."""
    meta, key = pmt.car(pdu), pmt.intern("sequence")
    sequence = pmt.to_long(pmt.dict_ref(meta, key, pmt.PMT_NIL)) + ahead
    return pmt.cons(pmt.dict_add(meta, key, pmt.from_long(sequence)), pmt.cdr(pdu))


def through_the_block(plan: coopsense.Plan, pdus: list, averaging: float) -> float:
    """Reports a second, from a full queue to the last spectrum, with solves along the way."""
    flowgraph, centre = gr.top_block(), coopsense.fusion_center(plan, averaging=averaging)
    flowgraph.msg_connect(centre, "spectra", blocks.message_debug(), "store")
    block, port = centre.to_basic_block(), pmt.intern("reports")
    for pdu in pdus:
        block._post(port, pdu)
    started = time.process_time()
    flowgraph.start()
    while block.nmsgs(port):
        time.sleep(0.005)
    flowgraph.stop()
    flowgraph.wait()
    seconds = time.process_time() - started
    assert sum(sensor.tally.reports for sensor in centre.status().sensors) == len(pdus)
    return len(pdus) / seconds


def milliseconds(action: Callable[[], object], times: int) -> float:
    spans = []
    for _ in range(times):
        started = time.process_time()
        action()
        spans.append(time.process_time() - started)
    return 1e3 * statistics.median(spans)


def intake_row(plan: coopsense.Plan, models: list, sensors: int, averaging: float) -> str:
    rounds = REPORTS // sensors
    pdus = [coopsense.report_to_pdu(report) for report in traffic(models, sensors, rounds)]
    rate = statistics.median(through_the_block(plan, pdus, averaging) for _ in range(3))
    longer = [renumbered(pdu, again * rounds) for again in range(LONG_RUN) for pdu in pdus]
    sustained = through_the_block(plan, longer, averaging)
    tracemalloc.start()
    fusion = Fusion(Admission(plan, BINS), Solver(plan), FusionSettings(averaging, stale_after=1e6))
    for pdu in pdus[: (AVERAGING + 1) * sensors if averaging else 2 * sensors]:
        fusion.add(coopsense.report_from_pdu(pdu))
    held = tracemalloc.get_traced_memory()[0] / 1e6
    tracemalloc.stop()
    solving = milliseconds(lambda: fusion.snapshot().solve(), 1)
    return (
        f"| {'hopping' if plan.hop else 'fixed'} | {'recent' if averaging else 'all-time'} "
        f"| {sensors:,} | {rate:,.0f} | {sustained:,.0f} | {solving:.0f} | {held:.1f} |"
    )


def solve_time(plan: coopsense.Plan, rounds: list[list[coopsense.Report]], method: str) -> float:
    """Each solve has a new round of reports, and the previous solve to start from."""
    fusion = Fusion(Admission(plan, BINS), Solver(plan, method), FusionSettings(stale_after=1e6))
    snapshots = []
    for reports in rounds:
        for report in reports:
            fusion.add(report)
        snapshots.append(fusion.snapshot())
    snapshots.pop(0).solve()
    return milliseconds(lambda: snapshots.pop(0).solve(), len(snapshots))


def any_row(sensors: int, route: str, seconds: int = 6) -> str:
    """Each sensor sends 2 reports a second. Frames are decoded, but cross no socket."""
    plan, rate = coopsense.Plan(13, [[0, 1, 3, 9]], dither=True), 2 * 13 * BLOCKS
    models = []
    for index, record in enumerate(coopsense.simulate(coopsense.paper_scene(), 20, rate // 2)):
        sensor = ArraySensor(plan, index=index, sample_rate=rate, blocks_per_report=BLOCKS)
        sensor.feed(record)
        models.append(sensor.report(last=False).with_sensors(clipped=0))
    settings = FusionSettings(averaging=2, by_sensor=route != "merged")
    fusion = Fusion(Admission(plan, BINS), Solver(plan), settings)
    aggregators = [
        Aggregator(Admission(plan), by_sensor=route == "parts")
        for _ in range(sensors // 250 * (route != "direct"))
    ]
    first, spans = traffic(models, sensors, 1), []
    for second in range(seconds):
        reports = (replace(each, sequence=2 * second + half) for half in (0, 1) for each in first)
        frames = [wire.encode_report(report) for report in reports]
        times = [time.process_time()]
        if aggregators:
            for number, frame in enumerate(frames):
                aggregators[number % len(aggregators)].accept(wire.decode_report(frame))
            frames = [wire.encode_report(report) for each in aggregators for report in each.take()]
        times.append(time.process_time())
        for frame in frames:
            fusion.accept(wire.decode_report(frame))
        times.append(time.process_time())
        spectrum = fusion.snapshot().solve()
        coopsense.detect(spectrum, rule="any" if settings.by_sensor else "mean")
        spans.append(np.diff([*times, time.process_time()]))
    below, intake, deciding = 1e3 * np.median(spans[2:], axis=0)
    held = sum(part.most_bytes for window in fusion.snapshot().windows for part in window.slices)
    return (
        f"| {sensors:,} | {route} | {below / max(len(aggregators), 1):.0f} | {intake:.0f} "
        f"| {deciding:.0f} | {sum(map(len, frames)) / 1e6:.1f} | {held / 1e6:.0f} |"
    )


def any_table() -> None:
    print("CPU in ms for each second of signal. An aggregator serves 250 sensors.\n")
    print("| Sensors | Route | Each aggregator | Intake | Deciding | MB a second | MB of sums |")
    print("|--:|---|--:|--:|--:|--:|--:|")
    for sensors in (1000, 2000):
        for route in ("direct", "parts", "merged"):
            print(any_row(sensors, route), flush=True)


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    if sys.argv[1:] == ["any"]:
        any_table()
        return
    gr.logging().set_default_level(gr.log_levels.err)  # so short a signal draws warnings
    rates = f"Reports a second, of {REPORTS:,} | Of {LONG_RUN * REPORTS:,}"
    print(f"| Plan | Average | Sensors | {rates} | Solve with health, ms | Memory, MB |")
    print("|---|---|--:|--:|--:|--:|--:|")
    solves = []
    for hop in (False, True):
        plan = coopsense.design(103, cosets=3, hop=hop)
        rounds = real_reports(plan, 5)
        for averaging in (0, AVERAGING):
            for sensors in (100, 1000):
                print(intake_row(plan, rounds[0], sensors, averaging), flush=True)
        times = [f"{method} {solve_time(plan, rounds, method):.2f} ms" for method in METHODS]
        solves.append(f"Warm solves, {plan}: {', '.join(times)}")
    print("", *solves, sep="\n")


if __name__ == "__main__":
    main()
