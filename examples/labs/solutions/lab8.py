# SPDX-License-Identifier: GPL-3.0-or-later
"""Lab 8, worked. From the labs folder: python3 -m solutions.lab8"""

from typing import Any

import numpy as np
from gnuradio import coopsense
from labtools import picture, show

PLAN = coopsense.design(13, cosets=4, dither=True)
CHANNEL, NOISE_DB = (0.17, 0.31), -30
SCENE = coopsense.Scene([coopsense.User(CHANNEL, NOISE_DB)], NOISE_DB)
FADED = {"fading": "rayleigh", "shadowing_db": 6, "snr_db": -3, "samples": 10_000}
FAINT = {"fading": "none", "shadowing_db": 0, "snr_db": -7, "samples": 10_000}


def detection_at(absent: np.ndarray, present: np.ndarray, false_alarm: float) -> float:
    return np.mean(present > np.quantile(absent, 1 - false_alarm))


def sensors_needed(detection: float, wanted: float) -> int:
    return int(np.ceil(np.log(1 - wanted) / np.log(1 - detection)))


def share_over_the_wall(snr_db: float, uncertainty_db: float) -> float:
    """Of the sensors, those whose noise and owner together exceed the highest floor."""
    needed = 10 ** (uncertainty_db / 10) - 10 ** (snr_db / 10)
    noises = 10 ** (np.linspace(-uncertainty_db, uncertainty_db, 10_001) / 10)
    return np.mean(noises > needed)


def my_rule(z: np.ndarray) -> np.ndarray:
    together = z.sum(axis=0) / np.sqrt(len(z))
    return (z.max(axis=0) > 3.1) | (together > 2.6)


def run(trials: int, **settings: Any) -> coopsense.Results:
    return coopsense.experiment(SCENE, PLAN, bins=64, trials=trials, **settings)


def column(table: Any, name: str) -> np.ndarray:
    return np.array([row[name] for row in table.rows])


def channel_power(trial: coopsense.Trial) -> float:
    frequencies = trial.spectrum.frequencies
    return trial.spectrum.psd[(frequencies > CHANNEL[0]) & (frequencies < CHANNEL[1])].mean()


def part_a() -> None:
    levels, rates = [-90, -8], [0.01, 0.1, 0.3]
    results = run(
        200,
        sweep={"snr_db": levels},
        known_floor=True,
        tolerance_db=0,
        scores={"power": channel_power},
    )
    absent, present = results.values("power")
    show("From the two histograms", [detection_at(absent, present, rate) for rate in rates])
    rows = [row for row in results.roc.rows if row["snr_db"] == -8 and row["asked"] in rates]
    show("False alarms of the detector", [row["false_alarms"] for row in rows])
    show("Detections of the detector", [row["detected"] for row in rows])
    show("interval at 0.1", rows[1]["detected_low"], rows[1]["detected_high"])
    with picture("lab8-roc", "Probability of false alarm", "Probability of detection") as axes:
        results.roc.plot(axes)


def part_b() -> None:
    lengths = [10_000, 40_000, 160_000]
    ways = {"Floor trusted": (True, 0), "With tolerance": (True, 1), "Floor estimated": (False, 0)}
    points = [
        {"known_floor": known, "tolerance_db": tolerance, "samples": samples}
        for known, tolerance in ways.values()
        for samples in lengths
    ]
    table = run(30, sweep=points, snr_db=-6, noise_uncertainty_db=1).detection
    alarms, found = (column(table, name).reshape(3, 3) for name in ("false_alarms", "detected"))
    with picture("lab8-wall", "Samples", "Probability of detection") as axes:
        for row, name in enumerate(ways):
            show(f"{name}, false alarms", alarms[row])
            show(f"{name}, found", found[row])
            axes.semilogx(lengths, found[row], "o-", label=name)
    show("share over the wall", share_over_the_wall(-6, 1))


def part_c() -> None:
    rules = {"Pooled": "mean", "OR": 1}
    results = run(60, rules=rules, sweep={"sensors": [1, 2, 4, 8]}, **FADED)
    found = column(results.detection, "detected").reshape(2, 4)
    for name, shares in zip(rules, found, strict=True):
        show(name, shares)
    show("Predicted", 1 - (1 - found[1, 0]) ** np.array([1, 2, 4, 8]))
    show("sensors for 0.99", sensors_needed(found[1, 0], 0.99))
    with picture("lab8-sensors", "Sensors", "Probability of detection") as axes:
        results.plot(axes)


def part_d() -> None:
    rules = {"First sensor": lambda z: z[0] > 2.33, "AND": 4, "Any one": 1, "Mine": my_rule}
    table = run(60, rules=rules, sweep=[FADED, FAINT], sensors=4).detection
    for name, rows in zip(rules, np.reshape(table.rows, (4, 2)), strict=True):
        show(name, [row["detected"] for row in rows], rows[0]["false_alarms"])


if __name__ == "__main__":
    part_a()
    part_b()
    part_c()
    part_d()
