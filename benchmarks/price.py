# SPDX-License-Identifier: GPL-3.0-or-later
"""What discarding samples costs in listening time and pulses: ./run python benchmarks/price.py

Errors are on the paper's scene without fading. They fall as 1 / time, so the ratio of an NMSE to
Welch's is how much longer a sensor must listen for an equal error. The stock chain is GNU Radio's
Keep M in N before an FFT.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from gnuradio import blocks, coopsense, fft, gr
from gnuradio.coopsense.core.duty_cycle import AnyPlan
from gnuradio.coopsense.kernel import ArraySensor
from gnuradio.coopsense.network.compact import compact
from gnuradio.coopsense.network.wire import encode_report

BINS = 256
RUN = 2 * BINS
SAMPLES = 300_000
TRIALS = 200
PULSES = 4000
PULSE_LENGTHS = (10, 100, 1000, 10_000)
SCENE = coopsense.paper_scene(fading="none")

Way = tuple[AnyPlan, str]  # with a method, or "stock" for the stock chain at the plan's share


def stock_chain(share: float, bins: int = BINS, run: int = RUN) -> list:
    return [
        blocks.keep_m_in_n(8, run, round(run / share), 0),
        blocks.stream_to_vector(8, bins),
        fft.fft_vcc(bins, True, fft.window.hann(bins), False),
        blocks.complex_to_mag_squared(bins),
    ]


def stock_density(samples: np.ndarray, share: float) -> np.ndarray:
    """What the stock chain's own blocks make of `samples`, on Welch's scale."""
    top, sink = gr.top_block(), blocks.vector_sink_f(BINS)
    top.connect(blocks.vector_source_c(samples), *stock_chain(share), sink)
    top.run()
    gain = np.sum(np.square(fft.window.hann(BINS)))
    return np.fft.fftshift(np.reshape(sink.data(), (-1, BINS)).mean(0)) / gain


def listening_times(ways: Sequence[Way]) -> np.ndarray:
    truth, errors = coopsense.true_spectrum(SCENE, window="hann"), np.zeros(1 + len(ways))
    for seed in range(TRIALS):
        (samples,) = coopsense.simulate(SCENE, 1, SAMPLES, seed)
        spectra = [coopsense.estimate_full_rate(samples)]
        for plan, method in ways:
            if method == "stock":
                spectra.append(replace(truth, psd=stock_density(samples, plan.compression)))
            else:
                spectra.append(coopsense.estimate(samples, plan, method))
        errors += [spectrum.nmse(truth) for spectrum in spectra]
    return errors[1:] / errors[0]


def caught_by_sensor(plan: AnyPlan, length: int) -> float:
    """The share of pulses, at random times, that put any energy into the sensor's report."""
    sensor, caught, silence = ArraySensor(plan), 0, np.zeros(20_000, np.complex64)
    for start in np.random.default_rng(length).integers(len(silence), size=PULSES):
        sensor.feed(silence[:start])
        sensor.feed(np.ones(length, np.complex64))
        sensor.feed(silence[: 4 * BINS])
        caught += sensor.report().sensors[0].energy > 0
    return caught / PULSES


def caught_by_stock(plan: AnyPlan, length: int) -> float:
    """The same, exactly, for runs at even intervals."""
    return min((RUN + length - 1) / round(RUN / plan.compression), 1)


def report_bytes(plan: AnyPlan) -> int:
    sensor = ArraySensor(plan)
    sensor.feed(coopsense.simulate(SCENE, 1, SAMPLES)[0])
    return len(encode_report(compact(sensor.report(last=False))))


def hopping(block_length: int, cosets: int) -> coopsense.Plan:
    return coopsense.design(block_length, cosets=cosets, hop=True, dither=True)


def main() -> None:
    print("| Way | Listening time | Bytes | Pulses caught, % |\n|---|--:|--:|---|")
    for cosets in (hopping(43, 3), hopping(13, 4)):
        duty = coopsense.DutyCycle(cosets.compression)
        ways = [(cosets, "ls"), (duty, "ls"), (duty, "stock")]
        for (plan, method), time in zip(ways, listening_times(ways), strict=True):
            stock = method == "stock"
            name, size = ("Stock", 4 * BINS) if stock else (plan, report_bytes(plan))
            caught = caught_by_stock if stock else caught_by_sensor
            pulses = "/".join(f"{100 * caught(plan, length):.0f}" for length in PULSE_LENGTHS)
            print(f"| {name} | {time:.1f} | {size:,} | {pulses} |", flush=True)
    shapes = [(7, 3), (13, 4), (103, 20), (57, 8), (43, 3), (103, 3)]
    print("\nN, M:", *shapes)
    for method in ("ls", "ml"):
        print(method, listening_times([(hopping(*shape), method) for shape in shapes]).round(1))


if __name__ == "__main__":
    main()
