# SPDX-License-Identifier: GPL-3.0-or-later
"""What mismatched lanes cost, what calibration wins back, and how long it takes.

Run it as ./run python benchmarks/calibration.py [cure | tolerances | speed]. For the cure, each
scene has two users in random places: one 30 dB above the floor, and one 5 to 15 dB.
"""

import sys
import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from gnuradio import coopsense
from gnuradio.coopsense import Calibration, LaneFaults, Plan, Scene, Spectrum, User
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.one_tuning import Fusion
from gnuradio.coopsense.fusion.settings import FusionSettings
from gnuradio.coopsense.kernel import ArraySensor

PLANS = [coopsense.design(13, cosets=4), coopsense.design(57, cosets=8)]
FAULTS = {"gain_error": 0.03, "skew": 0.05, "offset": 0.01}
NOISE_DB = -40
SAMPLES = 2_000_000
FIRST_SEED = 1000  # the method was developed on seeds below this
FALSE_ALARM = 0.01

# Each from the largest down. The noise's RMS is 1% of full scale.
LADDERS = {
    "gain_error": [0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001],
    "skew": [0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001],
    "offset": [0.01, 0.003, 0.001, 0.0003, 0.0001, 0.00003],
    "jitter": [0.1, 0.03, 0.01, 0.003, 0.001],
    "bits": [7, 8, 9, 10, 11, 12],
}
CURABLE = {"gain_error": 0.3, "skew": 0.12, "offset": 0.1}  # tried first, with calibration


def drawn_scene(seed: int, loud_db: float) -> Scene:
    random = np.random.default_rng(seed)
    users = []
    for level in (loud_db, random.uniform(5, 15)):
        width = random.uniform(0.01, 0.08)
        low = random.uniform(-0.45, 0.45 - width)
        users.append(User((low, low + width), NOISE_DB + level))
    return Scene(users, NOISE_DB, seed=seed)


def lanes_of(scene: Scene, plan: Plan, samples: int, **faults: float) -> np.ndarray:
    lanes = LaneFaults(plan.block_length, **faults) if faults else None  # type: ignore[arg-type]
    blocks = samples // plan.block_length
    return coopsense.simulate_lanes(scene.replace(lanes=lanes), plan, blocks)[0]


def rms_db(spectrum: Spectrum, truth: Spectrum) -> float:
    return float(np.sqrt(np.mean((10 * np.log10(spectrum.psd / truth.psd)) ** 2)))


def alarm_ratio(spectrum: Spectrum, truth: Spectrum) -> float:
    """False alarms in the free bins, over those asked for."""
    occupied = spectrum.psd > coopsense.detect(spectrum, FALSE_ALARM).threshold
    return float(occupied[truth.psd < 1.05 * 10 ** (NOISE_DB / 10)].mean() / FALSE_ALARM)


def detected(spectrum: Spectrum, truth: Spectrum) -> float:
    """The share of the bins 3 dB or more above the floor that are called occupied."""
    occupied = spectrum.psd > coopsense.detect(spectrum, FALSE_ALARM).threshold
    return float(occupied[truth.psd > 2 * 10 ** (NOISE_DB / 10)].mean())


def at_a_centre(lanes: np.ndarray, plan: Plan, method: str, known: Calibration) -> Spectrum:
    """From the report alone, so the offsets' products with the signal stay in it."""
    sensor = ArraySensor(plan)
    sensor.feed_lanes(lanes)
    fusion = Fusion(Admission(plan, 256), Solver(plan, method), FusionSettings(calibration=known))
    fusion.accept(sensor.report())
    return fusion.snapshot(final=True).solve()


def trials(plan: Plan, seed: int) -> Iterator[tuple[str, str, Spectrum]]:
    scene = drawn_scene(seed, 30)
    ideal = lanes_of(scene, plan, SAMPLES)
    real, earlier = np.array_split(lanes_of(scene, plan, 2 * SAMPLES, **FAULTS), 2)
    blind, stored = (coopsense.calibrate(each, plan, lanes=True) for each in (real, earlier))
    cases = {
        "Matched": (ideal, None),
        "Not calibrated": (real, None),
        "Calibrated on this record": (real, blind),
        "Calibrated on another": (real, stored),
    }
    for method in ("ml", "ls"):
        for name, (lanes, known) in cases.items():
            yield (
                name,
                method,
                coopsense.estimate(lanes, plan, method, lanes=True, calibration=known),
            )
        yield "The same, at a fusion centre", method, at_a_centre(real, plan, method, stored)


def cure(plan: Plan, scenes: int = 20) -> None:
    errors, alarms, hits, warned = (defaultdict(list) for _ in range(4))
    for seed in range(FIRST_SEED, FIRST_SEED + scenes):
        truth = coopsense.true_spectrum(drawn_scene(seed, 30), window="hann")
        for name, method, spectrum in trials(plan, seed):
            alarms[name, method].append(alarm_ratio(spectrum, truth))
            if method == "ml":
                errors[name].append(rms_db(spectrum, truth))
                hits[name].append(detected(spectrum, truth))
                warned[name].append(bool(spectrum.warnings))
    print(f"\n{plan}\n")
    print("| Lanes | `ml`, dB RMS | Worst loss | Alarms, `ml` | Alarms, `ls` | Found | Warned |")
    print("|---" * 7 + "|")
    for name, found in errors.items():
        cells = [f"{np.mean(found):.2f}", f"{np.subtract(found, errors['Matched']).max():+.2f}"]
        cells += [f"{np.mean(alarms[name, method]):.2f}" for method in ("ml", "ls")]
        cells.append(f"{np.mean(hits[name]):.1%}")
        print(f"| {name} | {' | '.join(cells)} | {sum(warned[name])} of {scenes} |", flush=True)


def tolerances(plan: Plan, loud_db: float, calibrated: bool, seeds: int = 4) -> None:
    """The largest of each fault, alone, that `ml` can bear. The loud user is near the edge.

    It must add under 0.5 dB RMS, and leave the false alarms within twice those asked for.
    """
    users = [User((0.36, 0.41), NOISE_DB + loud_db), User((-0.2, -0.15), NOISE_DB + 10)]
    truth = coopsense.true_spectrum(Scene(users, NOISE_DB), window="hann")

    def measured(**faults: float) -> np.ndarray:
        found = []
        for seed in range(FIRST_SEED, FIRST_SEED + seeds):
            lanes = lanes_of(Scene(users, NOISE_DB, seed=seed), plan, SAMPLES // 2, **faults)
            known = coopsense.calibrate(lanes, plan, lanes=True) if calibrated and faults else None
            spectrum = coopsense.estimate(lanes, plan, "ml", lanes=True, calibration=known)
            found.append((rms_db(spectrum, truth), alarm_ratio(spectrum, truth)))
        return np.mean(found, axis=0)

    allowed = measured()[0] + 0.5, 2
    cells = [f"{plan.block_length}, {plan.cosets}", f"{loud_db} dB", "yes" if calibrated else "no"]
    for fault, ladder in LADDERS.items():
        sizes = [CURABLE[fault], *ladder] if calibrated and fault in CURABLE else ladder
        borne = (size for size in sizes if (measured(**{fault: size}) < allowed).all())
        cells.append(str(next(borne, "none")))
    print(f"| {' | '.join(cells)} |", flush=True)


def speed(plan: Plan) -> None:
    scene = drawn_scene(FIRST_SEED, 30).replace(lanes={"count": plan.block_length, **FAULTS})
    samples, seconds = coopsense.simulate(scene, plan.group_count, SAMPLES), []
    for _ in range(3):
        start = time.perf_counter()
        coopsense.calibrate(samples, plan)
        seconds.append(time.perf_counter() - start)
    print(f"{plan}: {np.median(seconds):.2f} s for {SAMPLES:,} samples a sensor", flush=True)


def main(parts: list[str]) -> None:
    for plan in PLANS if "cure" in parts else ():
        cure(plan)
    if "tolerances" in parts:
        print(f"\n| N, M | Loud user | Calibrated | {' | '.join(LADDERS)} |\n" + "|---" * 8 + "|")
        for plan in PLANS:
            for loud_db, calibrated in ((20, False), (30, False), (40, False), (40, True)):
                tolerances(plan, loud_db, calibrated)
    if "speed" in parts:
        for plan in [*PLANS, coopsense.design(37, cosets=4), coopsense.design(103, cosets=3)]:
            speed(plan)


if __name__ == "__main__":
    main(sys.argv[1:] or ["cure", "tolerances", "speed"])
