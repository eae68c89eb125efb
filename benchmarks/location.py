# SPDX-License-Identifier: GPL-3.0-or-later
"""How near a fix comes: ./run python benchmarks/location.py [powder|simulated|iq]

The empirical constants were chosen on 500 rows of the POWDER survey, none of them from 11 July,
with squares of 300 m left out. The prior and the limits of the shadowing were then adjusted
while looking at all four days, and at the simulated tables. So was what counts as a ring.
"""

import argparse
import os
import signal
import socket
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import coopsense
from gnuradio.coopsense import Scene, User
from gnuradio.coopsense.files.location_files import read_levels, read_sensors
from gnuradio.coopsense.location.bands import locate_bands
from gnuradio.coopsense.location.locator import Fix, Locator, floors_of, locate, over_floor
from gnuradio.coopsense.location.plane import Plane

SHARED = Path(os.environ.get("COOPSENSE_SHARED", Path(__file__).parents[2] / "shared"))
PLAN, RATE, SAMPLES = coopsense.DutyCycle(0.25), 1e6, 50_000
BANDS = (-0.3, -0.2), (0.1, 0.2)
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


def iq() -> None:
    """Two transmitters at random among 8 sensors, with 4 dB of shadowing, and default settings.

    The bound is for an unknown power and a known exponent (Patwari et al., 2003).
    """
    turns = np.exp(2j * np.pi * np.arange(8) / 8)
    grid = [(east, north) for east in (-500, 0, 500) for north in (-500, 0, 500) if east or north]
    scattered = [(-480, -350), (60, -520), (510, -280), (430, 410), (-90, 490), (-520, 230)]
    print("| Sensors | Through | Fixes | RMS error | Bound | Ratio | Within the radius |")
    for title, sites, through, scenes in [
        ("On a ring", 500 * np.column_stack([turns.real, turns.imag]), in_python, 60),
        ("Round a square", np.array(grid), in_python, 60),
        ("Scattered", np.array([*scattered, (-130, -60), (190, 110)]), in_python, 60),
        ("Round a square", np.array(grid), in_commands, 10),
    ]:
        fixes, places = [], np.random.default_rng(1).uniform(-300, 300, (scenes, 2, 2))
        for seed, pair in enumerate(places.tolist()):
            users = [User(band, 55, position=at) for band, at in zip(BANDS, pair, strict=True)]
            paths = {"sensor_positions": sites.tolist(), "path_loss_exponent": 3, "shadowing_db": 4}
            found = through(Scene(users, -50, seed=seed, **paths), HERE.degrees(sites))
            for middle in np.mean(BANDS, axis=1) * RATE:
                fixes.append(next((fix for low, high, fix in found if low < middle < high), Fix()))
        away = places.reshape(-1, 1, 2) - sites
        slopes = 30 / np.log(10) * away / (away**2).sum(axis=2, keepdims=True) / 4
        slopes -= slopes.mean(axis=1, keepdims=True)  # which is what not knowing the power costs
        information = np.einsum("nsi,nsj->nij", slopes, slopes)
        bound = np.sqrt(np.trace(np.linalg.inv(information), axis1=1, axis2=2).mean())
        errors, held = misses(fixes, HERE.degrees(places.reshape(-1, 2)))
        rms = np.sqrt(np.mean(errors[errors < np.inf] ** 2))
        figures = f"{rms:.0f} m | {bound:.0f} m | {rms / bound:.2f} | {held.mean():.0%}"
        placed = f"{np.isfinite(errors).sum()} of {len(errors)}"
        print(f"| {title} | {through.__name__[3:]} | {placed} | {figures} |", flush=True)


def in_python(scene: Scene, positions: np.ndarray) -> list[tuple[float, float, Fix]]:
    reports = coopsense.measure(coopsense.simulate(scene, 8, SAMPLES), PLAN, sample_rate=RATE)
    placed = [r.with_sensors(position=tuple(p)) for r, p in zip(reports, positions, strict=True)]
    spectrum = coopsense.fuse(placed, PLAN, by_sensor=True)
    fixes = locate_bands(spectrum, coopsense.detect(spectrum))
    return [(band.low, band.high, fix) for band, fix in fixes.items()]


def in_commands(scene: Scene, positions: np.ndarray) -> list[tuple[float, float, Fix]]:
    with tempfile.TemporaryDirectory() as folder:
        coopsense.save_plan(PLAN, f"{folder}/plan.yaml")
        coopsense.save_scene(scene, f"{folder}/scene.yaml")
        with socket.create_server(("127.0.0.1", 0)) as free:
            url = f"tcp://127.0.0.1:{free.getsockname()[1]}"
        run = partial(subprocess.Popen, cwd=folder, stdout=subprocess.DEVNULL)
        fuse = f"coopsense fuse --plan plan.yaml --listen {url} --averaging 0 --fixes fixes.csv"
        with run(fuse.split(), stderr=subprocess.DEVNULL) as centre:
            for index, (latitude, longitude) in enumerate(positions):
                sensor = f"coopsense sensor --plan plan.yaml --to {url} --index {index} --fast "
                sensor += f"--simulate --scene scene.yaml --duration {SAMPLES / RATE}s "
                run(
                    f"{sensor} --position {latitude},{longitude}".split(), stderr=subprocess.DEVNULL
                ).wait()
            centre.send_signal(signal.SIGINT)
        rows = np.genfromtxt(f"{folder}/fixes.csv", delimiter=",", names=True, ndmin=1)
    return [
        (r["low_hz"], r["high_hz"], Fix(r["latitude"], r["longitude"], r["radius_m"])) for r in rows
    ]


if __name__ == "__main__":
    trials = {trial.__name__: trial for trial in (powder, simulated, iq)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", nargs="?", choices=trials)
    chosen = parser.parse_args().trial
    for name in [chosen] if chosen else trials:
        trials[name]()
