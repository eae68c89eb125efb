# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/measurements.md, as Markdown tables.

./run python benchmarks/accuracy.py [--recordings FOLDER] [--pictures FOLDER] [PART...]
"""

import argparse
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.coopsense import DutyCycle, Trial, User, design, detect, estimate
from trials import band_lists, detection, hopping, intervals, modulations, recordings
from trials.scenes import SCENES, scored, viewed

Row = Sequence[object]
# For each panel, each curve's share of bins found at each level.
Curves = dict[str, dict[str, list[float]]]

USUAL = design(13, cosets=4, dither=True)
FIXED = design(43, cosets=3)
BLOCKS = 1176  # six cycles of the default dwell
METHODS = ("ls", "ml")
WINDOWS = ("hann", "blackmanharris", "boxcar")


def table(title: str, heading: Row, rows: Iterable[Row]) -> None:
    print(f"\n{title}\n\n| {' | '.join(map(str, heading))} |\n|{'---|' * len(heading)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def hopping_part(_: argparse.Namespace) -> None:
    lengths = (272, 1088, 4352)

    def rows() -> Iterator[Row]:
        for case in hopping.CASES:
            nmse, negative = hopping.errors(case, lengths, seeds=10)
            yield case, *(f"{error:#.2g}" for error in nmse), f"{negative[-1]:.0%}"

    heading = "Sensors", *(f"L={length}" for length in lengths), "Negative bins at the last"
    table("NMSE of `paper` against the same sensors' full-rate estimate", heading, rows())


def recordings_part(arguments: argparse.Namespace) -> None:
    if not arguments.recordings:
        print("\nThe recordings are left out: give --recordings FOLDER.")
        return

    def rows() -> Iterator[Row]:
        for name in recordings.ALL_FILES:
            each = recordings.Recorded(arguments.recordings, name)
            ways = [[estimate(each.samples, USUAL, method)] for method in METHODS]
            ways.append(each.duty_cycle_spectra(0.07))
            held = [np.mean([intervals.covered(s, each.welch) for s in way]) for way in ways]
            false = [max(modulations.false_bins(s, each.welch) for s in way) for way in ways]
            errors = [np.mean([each.error_db(s) for s in way]) for way in ways]
            errors.append(each.stock_errors(0.07).mean())
            yield (
                name,
                *(f"{error:.1f}" for error in errors),
                ", ".join(f"{100 * share:.0f}" for share in held),
                ", ".join(map(str, false)),
            )

    heading = "Recording", "`ls`", "`ml`", "Duty cycle", "Stock blocks", "Held, %", "False bins"
    table("RMS error against Welch in dB, intervals that hold it, and false bins", heading, rows())


def modulations_part(_: argparse.Namespace) -> None:
    plans = [design(size, groups=1) for size in (8, 13, 16, 32, 64)]
    plans += [design(20, 3, hop=True), design(24, 3), design(40, 4, hop=True)]

    def rows() -> Iterator[Row]:
        for kind in modulations.KINDS:
            plain, dithered, silent = [], [], 0
            for per_symbol, snr_db in product((4,) if kind == "OFDM" else (2, 4, 16), (5, 30)):
                samples = modulations.received(kind, per_symbol, snr_db, seed=7)[:200_000]
                welch = recordings.welch(samples)
                for plan, method in product(plans, METHODS):
                    spectrum = estimate(samples, plan, method)
                    plain.append(modulations.false_bins(spectrum, welch))
                    silent += plain[-1] > 2 and not spectrum.warnings
                    spectrum = estimate(samples, plan.with_dither(), method)
                    dithered.append(modulations.false_bins(spectrum, welch))
            yield kind, len(plain), max(dithered), sum(n > 2 for n in plain), silent

    heading = "Signal", "Runs", "Most with dither", "Runs with over 2 without", "Of those, unwarned"
    table("False bins", heading, rows())


def intervals_part(_: argparse.Namespace) -> None:
    def covered(trial: Trial) -> float:
        return intervals.covered(trial.spectrum, trial.truth(trial.spectrum.window).psd)

    def shares(plan: Any, method: str, length: int) -> np.ndarray:
        settings = {"sweep": {"window": WINDOWS}, "samples": length, "seed": length, "trials": 20}
        return scored(covered, SCENES, plan, method, **settings).mean(axis=1)

    def cell(shares: np.ndarray) -> str:
        single = 100 * shares.reshape(len(SCENES), len(WINDOWS))
        together = single.mean(axis=0)
        return (
            f"{together.min():.1f} to {together.max():.1f} "
            f"({single.min():.1f} to {single.max():.1f})"
        )

    def rows() -> Iterator[Row]:
        for length in (700, 2000, 6000, 20_000, 200_000):
            ways = (USUAL, "ls"), (USUAL, "ml"), (DutyCycle(0.3), "ls")
            yield f"{length:,}", *(cell(shares(*way, length)) for way in ways)

    heading = "Samples", "`ls`", "`ml`", "Duty cycle of 30%"
    title = "Percent of the 95% intervals that hold the truth, by window (and for single scenes)"
    table(title, heading, rows())


def false_alarms_part(arguments: argparse.Namespace) -> None:
    found = [
        detection.drawn_false_alarms(seed, 60) for seed in range(2000, 2000 + arguments.scenes)
    ]

    def rows() -> Iterator[Row]:
        for name in found[0]:
            ratios = np.array([each[name] for each in found])
            within = f"{np.sum(ratios <= 2)} of {len(found)}"
            yield name, within, f"{np.median(ratios):.1f}", f"{ratios.max():.1f}"

    heading = "Estimate", "Scenes with at most twice", "Median", "Highest"
    table("False alarms over the number asked for, in random scenes", heading, rows())


def band_lists_part(_: argparse.Namespace) -> None:
    cases = {"`ls`": (USUAL, "ls"), "`ml`": (USUAL, "ml"), "Every sample": (DutyCycle(1),)}
    totals: dict[str, Counter] = {name: Counter() for name in cases}
    for seed in range(1000, 1100):
        samples, users = band_lists.crowd(seed, 500_000)
        for name, case in cases.items():
            totals[name].update(band_lists.score(detect(estimate(samples, *case)), users))
    rows = ((name, *(round(count) for count in each.values())) for name, each in totals.items())
    table("100 crowded scenes", ("Estimate", "Users", "One band", "False bands", "Free, %"), rows)

    def states(level_db: float, burst: bool, method: str) -> Counter:
        runs = product((3000, 5000, 12_000, 25_000, 50_000), range(1000, 1020))
        return Counter(
            band_lists.short_record(level_db, burst, n, method, seed) for n, seed in runs
        )

    users = product((10, 35), (False, True), METHODS)
    table(
        "100 short records", ("dB", "Burst", "Method", "States"), ((*u, states(*u)) for u in users)
    )
    table("A channel at -8 dB", ("Found", "False alarms"), [band_lists.channel_rates(500)])


def warnings_part(_: argparse.Namespace) -> None:
    cases = [
        (USUAL, "delayed"),
        (design(19, 3), "independent"),
        (design(19, 3, hop=True), "delayed"),
        (design(16, groups=1), "delayed"),
        (design(20, 3), "delayed"),
    ]

    def rows() -> Iterator[Row]:
        for plan, view in cases:
            settings = viewed(plan, 3000, view) | {"trials": 60, "seed": 1000}
            warned = scored(lambda t: bool(t.spectrum.warnings), SCENES, plan, METHODS, **settings)
            warned = warned.reshape(len(SCENES), len(METHODS), -1)
            yield plan, warned[:, 0].size, *warned.sum(axis=(0, 2))

    table("Honest runs that raise a warning", ("Plan", "Runs", "`ls`", "`ml`"), rows())


def curves_part(arguments: argparse.Namespace) -> None:
    levels = np.arange(-16, 21, 2)
    scenes = {
        "Alone": [],
        "Beside a wide user, 20 dB up": [User((0.1, 0.2), -10)],
        "Beside a narrow user, 30 dB up": [User((0.2, 0.22), 0)],
    }
    curves = {}
    for name, neighbours in scenes.items():
        points = [
            detection.detection_rates(FIXED, float(level), neighbours, BLOCKS, trials=12, rate=0.01)
            for level in levels
        ]
        curves[name] = {detector: [point[detector] for point in points] for detector in points[0]}
    table(
        "Signal over noise density, in dB, at which 90% of a user's bins are found",
        ("Scene", *points[0]),
        (
            (name, *(f"{_crossing(levels, rates, 0.9):.1f}" for rates in found.values()))
            for name, found in curves.items()
        ),
    )
    if arguments.pictures:
        _draw([levels] * len(curves), curves, arguments.pictures / "detection-curves.png")


def rules_part(arguments: argparse.Namespace) -> None:
    panels = {
        "One sensor of 30 hears the user": (1, np.array([-9, -6, -4, -2, 0, 3, 6, 9, 12, 15])),
        "All 30 hear it": (30, np.array([-14, -12, -11, -10, -9, -8, -7, -6, -4, -2])),
    }
    curves: Curves = {}
    rows = []
    for name, (hearing, levels) in panels.items():
        points = [
            detection.cooperative_rates(USUAL, float(level), hearing, trials=8, seed=seed)
            for seed, level in enumerate(levels, 1000)
        ]
        curves[name] = {}
        for rule in ("mean", "any", 2):
            curves[name][f"rule {rule}"] = found = [point[rule, True] for point in points]
            alarms = np.mean([point[rule, False] for point in points]) / 0.001
            rows.append((name, rule, f"{_crossing(levels, found, 0.9):.1f}", f"{alarms:.1f}"))
    table("The rules", ("Scene", "Rule", "90% found at, dB", "False alarms over asked"), rows)
    if arguments.pictures:
        _draw([each for _, each in panels.values()], curves, arguments.pictures / "rule-curves.png")


def _crossing(levels: np.ndarray, rates: Sequence[float], wanted: float) -> float:
    return float(np.interp(wanted, np.maximum.accumulate(rates), levels, np.nan, np.nan))


def _draw(all_levels: Sequence[np.ndarray], curves: Curves, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10.5, 3.4), dpi=90, layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True)
    for axes, levels, (name, found) in zip(panels, all_levels, curves.items(), strict=True):
        for detector, rates in found.items():
            axes.plot(levels, rates, ".--" if "full" in detector else ".-", label=detector)
        axes.set(title=name, xlabel="User's density over the noise (dB)")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Share of the user's bins found")
    panels[0].legend(loc="lower right", fontsize=8)
    figure.savefig(path)


PARTS = {
    "hopping": hopping_part,
    "recordings": recordings_part,
    "modulations": modulations_part,
    "intervals": intervals_part,
    "false-alarms": false_alarms_part,
    "band-lists": band_lists_part,
    "warnings": warnings_part,
    "curves": curves_part,
    "rules": rules_part,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--recordings", type=Path, metavar="FOLDER")
    parser.add_argument("--pictures", type=Path, metavar="FOLDER", help="draw the curves")
    parser.add_argument("--scenes", type=int, default=20, help="random ones, for false alarms")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}: choose from {', '.join(PARTS)}")
    for part in given.parts or PARTS:
        PARTS[part](given)
