# SPDX-License-Identifier: GPL-3.0-or-later
"""How near a fix comes: ./run python benchmarks/location.py [powder|simulated|iq]

The empirical constants were chosen on 500 rows of the POWDER survey, none of them from 11 July,
with squares of 300 m left out.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
from gnuradio.coopsense.files.location_files import read_levels, read_sensors
from gnuradio.coopsense.location.locator import Fix, Locator, floors_of, locate, over_floor
from gnuradio.coopsense.location.plane import Plane

SHARED = Path(os.environ.get("COOPSENSE_SHARED", Path(__file__).parents[2] / "shared"))
HERE = Plane(np.array([52.0, 4.37]))


def misses(fixes: list[Fix], truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The errors in metres, and whether each is within its radius. No fix is a miss."""
    plane = Plane(truth[0])
    places = np.array([(fix.latitude, fix.longitude) for fix in fixes])
    errors = np.linalg.norm(plane.metres(places) - plane.metres(truth), axis=1)
    return np.nan_to_num(errors, nan=np.inf), errors <= [fix.radius_m for fix in fixes]


def powder() -> None:
    names, sensors, _ = read_sensors(SHARED / "field/powder/sensors.csv")
    table = read_levels(SHARED / "field/powder/survey.csv", names, survey=True)
    levels, truth, days = table.levels, table.places, np.array([t[:10] for t in table.times])
    plane = Plane(sensors[0])
    at, sites = plane.metres(truth), plane.metres(sensors)
    weights = np.nan_to_num(10 ** (levels / 10))
    others = [sites[np.nanargmax(levels, axis=1)], weights @ sites / weights.sum(1, keepdims=True)]
    loudest, centroid = (np.linalg.norm(places - at, axis=1) for places in others)

    def show(title: str, rows: np.ndarray, fixes: list[Fix]) -> None:
        errors, held = misses(fixes, truth[rows])
        medians = " | ".join(
            f"{np.median(e):.0f} m" for e in (errors, loudest[rows], centroid[rows])
        )
        ratio = np.median(errors) / np.median(loudest[rows])
        print(f"| {title} | {medians} | {ratio:.0%} | {held.mean():.0%} |", flush=True)

    def left_out(rows: np.ndarray) -> list[Fix]:
        return locate(levels[rows], sensors, survey=(truth[~rows], levels[~rows]), warn=print)

    print("| Trial | Median error | Loudest | Centroid | Of the loudest's | Within the radius |")
    east, north = (at // 300).astype(int).T
    folds = [(east + 2 * north) % 5 == fold for fold in range(5)]  # no two squares of a fold touch
    order = np.concatenate([np.flatnonzero(rows) for rows in folds])
    fixes = np.array([fix for rows in folds for fix in left_out(rows)])
    show("Squares of 300 m left out", order, fixes)
    untuned = days[order] == "2022-07-11"
    show("The same, on 11 July alone", order[untuned], fixes[untuned])
    show("No survey", np.arange(len(levels)), locate(levels, sensors))
    for day in np.unique(days):
        show(f"{day} left out", days == day, left_out(days == day))

    locator, rows = Locator(sensors), over_floor(levels, floors_of(levels))
    for title in "with no survey", "with it":
        began = time.process_time()
        for row in list(zip(*rows, strict=True))[-100:]:
            locator.fix(*row)
        print(f"A single fix {title}: {10 * (time.process_time() - began):.1f} ms")
        began = time.process_time()
        locator.survey(truth, *rows)
    print(f"Fitting the survey: {time.process_time() - began:.1f} s")


def simulated() -> None:
    """Tables of 200 rows, from sensors at random in a square kilometre, and single rows."""
    print(
        "| Sensors | Exponent | Shadowing | Median error | Within the radius | One row at a time |"
    )
    for seed, (count, exponent, shadowing) in enumerate(
        [(4, 3, 4), (8, 2, 2), (8, 3, 4), (8, 4, 8), (8, 3, 12), (20, 3.5, 6)]
    ):
        random = np.random.default_rng(seed)
        sites, at = random.uniform(-500, 500, (count, 2)), random.uniform(-600, 600, (200, 2))
        loss = 10 * exponent * np.log10(np.linalg.norm(at[:, None] - sites, axis=2) / 500)
        powers = random.uniform(5, 30, (200, 1)) - loss + random.normal(0, shadowing, loss.shape)
        levels, floors = 10 * np.log10(1 + 10 ** (powers / 10)), np.zeros(count)
        sensors, truth = HERE.degrees(sites), HERE.degrees(at)
        errors, held = misses(locate(levels, sensors, floors=floors), truth)
        _, singly = misses([locate(row, sensors, floors=floors)[0] for row in levels], truth)
        figures = f"{np.median(errors):.0f} m | {held.mean():.0%} | {singly.mean():.0%}"
        print(f"| {count} | {exponent} | {shadowing} dB | {figures} |", flush=True)


if __name__ == "__main__":
    trials = {trial.__name__: trial for trial in (powder, simulated)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", nargs="?", choices=trials)
    chosen = parser.parse_args().trial
    for name in [chosen] if chosen else trials:
        trials[name]()
