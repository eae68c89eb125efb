# SPDX-License-Identifier: GPL-3.0-or-later
"""Lab 6, worked. From the labs folder: python3 -m solutions.lab6"""

from functools import cache

import numpy as np
from gnuradio import coopsense
from labtools import FREQUENCY, decibels, picture, show
from signals import in_runs, on_cosets, qpsk

BINS = 64
RULERS = {7: [0, 1, 3], 13: [0, 1, 3, 9], 57: [0, 1, 3, 13, 32, 36, 43, 52]}
PLANS = [coopsense.Plan(length, [cosets]) for length, cosets in RULERS.items()]
DUTY_CYCLES = [coopsense.DutyCycle(plan.compression) for plan in PLANS]
NOISE = coopsense.Scene(noise_db=-30)


def listening_time(block_length: int, cosets: list[int]) -> float:
    lags = np.subtract.outer(cosets, cosets) % block_length
    return np.mean(block_length / np.bincount(lags.ravel(), minlength=block_length))


def chance_to_catch(kept: np.ndarray, length: int) -> float:
    so_far = np.concatenate([[0], np.cumsum(kept)])
    return np.mean(so_far[length:] > so_far[:-length])


def false_bins(psd: np.ndarray, stderr: np.ndarray, reference: np.ndarray) -> int:
    return np.sum((psd > reference + 4 * stderr) & (psd > 2 * reference))


@cache
def trials(scene: coopsense.Scene) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Independent records, their spectra at the full rate, and the true spectrum."""
    records = coopsense.simulate(scene.replace(delay_samples=10**6), 24, 40_000)
    full = np.array([coopsense.estimate_full_rate(record, BINS).psd for record in records])
    return records, full, coopsense.true_spectrum(scene, BINS, window="hann").psd


def price(scene: coopsense.Scene, plan: coopsense.Plan, bins: slice = slice(None)) -> float:
    """The plan's squared error in these bins, over that of the full rate."""
    records, full, truth = trials(scene)
    ours = np.array([coopsense.estimate(record, plan, bins=BINS).psd for record in records])
    return np.sum((ours - truth)[:, bins] ** 2) / np.sum((full - truth)[:, bins] ** 2)


def part_a() -> None:
    shares = np.array([plan.compression for plan in PLANS])
    bounds = [listening_time(*ruler) for ruler in RULERS.items()]
    cosets, runs = ([price(NOISE, plan) for plan in kind] for kind in (PLANS, DUTY_CYCLES))
    show("Kept, %", 100 * shares)
    show("Multi-coset, bound", bounds)
    show("Multi-coset, measured", cosets)
    show("Duty cycle, 1/share", 1 / shares)
    show("Duty cycle, measured", runs)
    with picture("lab6-price", "Samples kept (%)", "Listening time over the full rate's") as axes:
        axes.loglog(100 * shares, bounds, "C0--", label="Multi-coset, bound")
        axes.loglog(100 * shares, cosets, "C0o", label="Multi-coset, measured")
        axes.loglog(100 * shares, 1 / shares, "C1--", label="Duty cycle, 1/share")
        axes.loglog(100 * shares, runs, "C1o", label="Duty cycle, measured")
        axes.set_xticks([], minor=True)
        axes.set_xticks([15, 20, 30, 40], ["15", "20", "30", "40"])
        axes.set_yticks([2, 5, 10, 20, 50], ["2", "5", "10", "20", "50"])

    loud = NOISE.replace(users=[coopsense.User((0.1, 0.2), 0)])
    for label, plan in {"Multi-coset": PLANS[1], "Duty cycle": DUTY_CYCLES[1]}.items():
        show(label, price(loud, plan), price(loud, plan, slice(0, 24)))


def part_b() -> None:
    lengths, plan, duty_cycle = [4, 16, 64, 256, 1024], PLANS[2], DUTY_CYCLES[2]
    kinds = {
        "Multi-coset": (plan, on_cosets(plan, 200_000)),
        "Duty cycle": (duty_cycle, in_runs(duty_cycle.share, 2 * BINS, 200_000)),
    }
    noise = coopsense.simulate(NOISE, 1, 20_000)[0]
    starts = np.random.default_rng(1).integers(1000, 18_000, 50)
    with picture("lab6-pulses", "Length of the pulse (samples)", "Chance to catch it") as axes:
        for colour, (label, (each, kept)) in enumerate(kinds.items()):
            quiet, caught = coopsense.estimate(noise, each, bins=BINS).power, []
            for length in lengths:
                powers = []
                for start in starts:
                    samples = noise.copy()
                    samples[start : start + length] += 10
                    powers.append(coopsense.estimate(samples, each, bins=BINS).power)
                caught.append(np.mean(np.array(powers) > 2 * quiet))
            show(f"{label}, predicted", [chance_to_catch(kept, length) for length in lengths])
            show(f"{label}, caught", caught)
            fine = np.unique(np.geomspace(1, 2048, 60).astype(int))
            chances = [chance_to_catch(kept, length) for length in fine]
            axes.semilogx(fine, chances, f"C{colour}", label=f"{label}, predicted")
            axes.semilogx(lengths, caught, f"C{colour}o", label=f"{label}, caught")
    gaps = [np.diff(np.flatnonzero(kept)).max() - 1 for _, kept in kinds.values()]
    show("longest gap", gaps)


def part_c() -> None:
    samples = qpsk(4, 200_000) + coopsense.simulate(NOISE, 1, 200_000)[0]
    full = coopsense.estimate_full_rate(samples)
    plans = {
        "N=16": coopsense.design(16, groups=1),
        "N=16, dithered": coopsense.design(16, groups=1, dither=True),
        "N=17": coopsense.design(17, groups=1),
        "Duty cycle of 5/16": coopsense.DutyCycle(5 / 16),
    }
    spectra = {label: coopsense.estimate(samples, plan) for label, plan in plans.items()}
    for label, each in spectra.items():
        wrong = false_bins(each.psd, each.stderr, full.psd)
        show(label, wrong, each.nmse(full), len(each.warnings))
    powers = np.mean(np.abs(samples.reshape(-1, 4)) ** 2, axis=0)
    show("Power over the mean", powers / powers.mean())
    show("Cosets of the plan for N=16", np.bincount(np.array(plans["N=16"].groups[0]) % 4, None, 4))
    with picture("lab6-dither", FREQUENCY, "Density") as axes:
        axes.plot(full.frequencies, full.psd, "k", lw=2, label="Every sample")
        for label in ("N=16", "N=16, dithered"):
            axes.plot(full.frequencies, spectra[label].psd, lw=1, label=label)


def part_d() -> None:
    plan = PLANS[1]
    scene = coopsense.load_scene("lab6-lanes.yaml")
    truth = coopsense.true_spectrum(scene, 128, window="hann")
    samples = coopsense.simulate(scene, 1, 400_000)[0]
    matched = coopsense.simulate(scene.replace(lanes=None), 1, 400_000)[0]
    calibration = coopsense.calibrate(samples, plan)
    spectra = {
        "Matched": coopsense.estimate(matched, plan, "ml", 128),
        "Mismatched": coopsense.estimate(samples, plan, "ml", 128),
        "Calibrated": coopsense.estimate(samples, plan, "ml", 128, calibration=calibration),
    }
    with picture("lab6-lanes", FREQUENCY, "Density (dB)") as axes:
        axes.plot(truth.frequencies, decibels(truth.psd), "k", lw=2, label="True")
        for label, each in spectra.items():
            error = np.sqrt(np.mean(decibels(each.psd / truth.psd) ** 2))
            bands = coopsense.detect(each).occupied
            show(label, error, len(bands), len(each.warnings))
            axes.plot(each.frequencies, decibels(each.psd), lw=1, label=label)

    clean, changes = coopsense.estimate(matched, plan, bins=128).psd, []
    for gain_error in (0.001, 0.01, 0.1):
        lanes = {"count": 13, "gain_error": gain_error}
        uneven = coopsense.simulate(scene.replace(lanes=lanes), 1, 400_000)[0]
        change = coopsense.estimate(uneven, plan, bins=128).psd - clean
        changes.append(np.abs(change[:64]).max() / truth.psd.max())
    show("Largest change, dB", decibels(np.array(changes)))


for part in (part_a, part_b, part_c, part_d):
    part()
