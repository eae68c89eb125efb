# SPDX-License-Identifier: GPL-3.0-or-later
"""Lab 5, worked. From the labs folder: python3 -m solutions.lab5"""

import numpy as np
from classroom import FREQUENCY, RATE, replay, run_class
from gnuradio import coopsense
from labtools import RESULTS, decibels, picture, show


def equalizing_factors(powers: np.ndarray) -> np.ndarray:
    return powers.mean() / powers


def widest_gap(bands: list[tuple[float, float]], low: float, high: float) -> tuple[float, float]:
    edges = [low, *(edge for band in bands for edge in band), high]
    return max(zip(edges[::2], edges[1::2], strict=True), key=lambda gap: gap[1] - gap[0])


STUDENTS = 6
FIXED, HOPPING = "results/fixed.yaml", "results/hopping.yaml"
plan = coopsense.design(19, cosets=3)
coopsense.save_plan(plan, FIXED)
coopsense.save_plan(plan.with_hop(), HOPPING)
room = coopsense.load_scene("lab5-room.yaml")
tuning = {"sample_rate": RATE, "center_freq": FREQUENCY}
truth = coopsense.true_spectrum(
    room.replace(dc_offset_db=None), sensors=STUDENTS, window="hann", **tuning
)


def fused(name: str, plan_file: str) -> coopsense.Spectrum:
    run_class(name, plan_file, [f"--index {index} --remove-dc" for index in range(STUDENTS)])
    return coopsense.load_spectrum(RESULTS / f"{name}.csv")


def part_b() -> coopsense.Spectrum:
    fixed, hopping = fused("fixed", FIXED), fused("hopping", HOPPING)
    spectra = {
        "Fixed": fixed,
        "Fixed, equalized": coopsense.load_spectrum(replay("fixed", FIXED, "--equalize")),
        "Hopping": hopping,
    }
    samples = coopsense.simulate(room, STUDENTS, int(RATE))
    powers = decibels(np.var(samples, axis=1))
    show("Power, dBFS", powers)
    show("Equalising factor", equalizing_factors(10 ** (powers / 10)))
    show("spread, dB", np.ptp(powers))
    with picture("lab5-cures", "Frequency (MHz)", "Density (dBFS/Hz)") as axes:
        for label, spectrum in spectra.items():
            show(label, spectrum.nmse(truth))
            axes.plot(spectrum.frequencies / 1e6, decibels(spectrum.psd), lw=1, label=label)
        axes.plot(truth.frequencies / 1e6, decibels(truth.psd), "k--", lw=1, label="True")
        axes.set_ylim(-95, -68)

    # The network adds nothing and loses nothing: the same samples in one process agree with it.
    alone = coopsense.estimate(samples, plan.with_hop(), remove_dc=True, **tuning)
    assert hopping.nmse(alone) < 1e-5
    spiked = coopsense.estimate(samples, plan.with_hop(), **tuning)
    show("spike over the floor, dB", decibels(spiked.psd[128] / truth.psd[128]))
    return hopping


def part_c() -> None:
    said = run_class("mistaken", FIXED, ["--index 0", "--index 1", f"--index 2 --plan {HOPPING}"])
    print(said)
    assert "group 2" in said and not (RESULTS / "mistaken.csv").exists()
    show("lags that group 2 holds", len(coopsense.check_plan(19, plan.groups[:2]).missing_lags))

    print(run_class("mistuned", HOPPING, ["--index 0", "--index 1", "--index 2 --freq 434.5M"]))
    spectrum = coopsense.load_spectrum(RESULTS / "mistuned.csv")
    assert spectrum.center_freq == FREQUENCY


def part_d() -> None:
    raw = 2 * RATE / 1e3
    sizes = [(RESULTS / f"{name}.reports").stat().st_size for name in ("fixed", "hopping")]
    fixed, hopping = np.array(sizes) / STUDENTS / 1e3
    rates = {"Every sample": raw, "Kept samples": raw * plan.compression}
    for label, rate in (rates | {"Reports, fixed": fixed, "Reports, hopping": hopping}).items():
        show(label, rate, raw / rate)


def part_e(spectrum: coopsense.Spectrum) -> None:
    occupancy = coopsense.detect(spectrum)
    coopsense.save_plot(spectrum, RESULTS / "lab5-bands.png", occupancy=occupancy)
    for number, (band, user) in enumerate(zip(occupancy.occupied, room.users, strict=True), 1):
        edges = [band.low, band.high, *(FREQUENCY + RATE * np.array(user.band))]
        show(f"User {number}", np.array(edges) / 1e3 - FREQUENCY / 1e3)
    bands = [(band.low, band.high) for band in occupancy.occupied]
    low, high = widest_gap(bands, FREQUENCY - RATE / 2, FREQUENCY + RATE / 2)
    show("widest gap, kHz", (high - low) / 1e3)


best = part_b()
part_c()
part_d()
part_e(best)
