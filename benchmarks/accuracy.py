# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/accuracy.md, as Markdown tables. It takes about ten minutes.

./run python benchmarks/accuracy.py [--recordings FOLDER] [--plot FILE] [PART...]
"""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from gnuradio.coopsense import Plan, User, design
from trials import detection, hopping, intervals, recordings
from trials.scenes import SCENES, VIEWS, drawn_case

Row = Sequence[object]

PLAN = design(43, cosets=3)
BLOCKS = 1176  # six cycles of the default dwell
SMALL_PLAN = Plan(7, [[0, 1, 3]])
OTHER_PLANS = design(25, cosets=3), Plan(13, [[0, 1, 4], [0, 2, 7]])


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
    found = {name: recordings.Recorded(arguments.recordings, name) for name in recordings.FILES}
    cases = [(method, hop) for hop in (False, True) for method in ("ls", "ml")]
    heading = "Recording", *(f"`{method}`{', hopping' * hop}" for method, hop in cases)
    spectra = {name: [each.estimate(*case) for case in cases] for name, each in found.items()}
    table(
        "RMS error against Welch, in dB",
        heading,
        ((n, *(f"{found[n].error_db(s):.1f}" for s in spectra[n])) for n in found),
    )
    table(
        "Share of the 95% intervals that hold Welch's value",
        heading,
        ((n, *(f"{intervals.covered(s, found[n].welch):.0%}" for s in spectra[n])) for n in found),
    )
    dwells = (7, 14, 20, 28, 56, 112, 224, 336)
    table(
        "NMSE of one hopping sensor, by dwell in blocks",
        ("Recording", *dwells),
        ((n, *(f"{found[n].hopping_error(d):#.2g}" for d in dwells)) for n in recordings.BURSTY),
    )


def intervals_part(_: argparse.Namespace) -> None:
    def rows() -> Iterator[Row]:
        for name in list(SCENES)[1:]:
            for view in VIEWS:
                shares = intervals.coverage(SCENES[name], PLAN, view, BLOCKS, trials=100)
                yield (
                    name,
                    view,
                    *(
                        f"{100 * shares[method, False]:.1f}, {100 * shares[method, True]:.1f}"
                        for method in intervals.METHODS
                    ),
                )

    heading = "Scene", "Sensors' signals", *(f"`{method}`" for method in intervals.METHODS)
    table("Percent of the 95% intervals that hold the truth: fixed, hopping", heading, rows())


def false_alarms_part(_: argparse.Namespace) -> None:
    usual = ("noise", "six users", "wide and narrow")
    cases = [
        (name, PLAN.with_hop(hop), BLOCKS, "delayed") for name in usual for hop in (False, True)
    ]
    cases += [(name, PLAN, BLOCKS, view) for name in ("one narrow", "carrier") for view in VIEWS]
    cases += [(name, SMALL_PLAN, n, "delayed") for n in (4000, 400) for name in usual[::2]]
    cases += [("wide and narrow", PLAN.with_hop(), 392, "delayed")]
    cases += [("three users", plan, 800, view) for plan in OTHER_PLANS for view in VIEWS[:2]]
    _false_alarm_table("False alarms over the number asked for: at 0.01, at 0.001", cases)

    hard = [("carrier", PLAN.with_hop(), BLOCKS, view) for view in VIEWS[:2]]
    hard += [("loud", PLAN, BLOCKS, view) for view in VIEWS]
    _false_alarm_table("The same at the limits", [*hard, ("loud", SMALL_PLAN, 4000, "delayed")])


def _false_alarm_table(title: str, cases: Sequence[tuple[str, Plan, int, str]]) -> None:
    def rows() -> Iterator[Row]:
        for name, plan, blocks, view in cases:
            ls, ml = (
                detection.false_alarms(SCENES[name], plan, method, blocks, trials, view)
                for method, trials in (("ls", 500), ("ml", 200))
            )
            yield (
                name + (f", {view}" if view != "delayed" else ""),
                f"N={plan.block_length}, L={blocks}{', hopping' * plan.hop}",
                *(
                    ", ".join(f"{found[rate, supplied] / rate:.2f}" for rate in detection.RATES)
                    for found, supplied in ((ls, False), (ls, True), (ml, False), (ml, True))
                ),
            )

    heading = "Scene", "Plan", "`ls`", "`ls`, floor supplied", "`ml`", "`ml`, floor supplied"
    table(title, heading, rows())


def survey_part(_: argparse.Namespace) -> None:
    def rows() -> Iterator[Row]:
        for levels, seeds in (((10, 30), range(24)), ((30, 45), range(24, 40))):
            cases = [drawn_case(seed, levels) for seed in seeds]
            for method in ("ls", "ml"):
                found = [
                    detection.false_alarms(scene, plan, method, blocks, 200, view)
                    for scene, plan, blocks, view in cases
                ]
                ratios = np.array([[n / rate for (rate, _), n in each.items()] for each in found])
                within = (ratios.min(axis=1) >= 0.5) & (ratios.max(axis=1) <= 2)
                yield (
                    "{} to {} dB".format(*levels),
                    f"`{method}`",
                    f"{within.sum()} of {len(cases)}",
                    *(f"{ratio:.2f}" for ratio in np.quantile(ratios, [0, 0.5, 1])),
                )

    heading = "Users", "Method", "Within a factor of two", "Lowest", "Median", "Highest"
    table("False alarms over the number asked for, in random scenes", heading, rows())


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
            detection.detection_rates(PLAN, float(level), neighbours, BLOCKS, trials=12, rate=0.01)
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
    if arguments.plot:
        _draw(levels, curves, arguments.plot)


def _crossing(levels: np.ndarray, rates: Sequence[float], wanted: float) -> float:
    return float(np.interp(wanted, np.maximum.accumulate(rates), levels, np.nan, np.nan))


def _draw(levels: np.ndarray, curves: dict[str, dict[str, list[float]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10.5, 3.4), dpi=90, layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True)
    for axes, (name, found) in zip(panels, curves.items(), strict=True):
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
    "intervals": intervals_part,
    "false-alarms": false_alarms_part,
    "survey": survey_part,
    "curves": curves_part,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--recordings", type=Path, metavar="FOLDER")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the detection curves")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}: choose from {', '.join(PARTS)}")
    for part in given.parts or PARTS:
        PARTS[part](given)
