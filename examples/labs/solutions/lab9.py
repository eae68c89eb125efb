# SPDX-License-Identifier: GPL-3.0-or-later
"""Lab 9, worked. From the labs folder: python3 -m solutions.lab9"""

import numpy as np
from field import FIELD, GRID, SENSORS, fixes, hunts, measured_levels
from gnuradio import coopsense
from labtools import RESULTS, picture, show

PLAN = coopsense.design(13, cosets=4, dither=True)


def repeat_time(starts: np.ndarray) -> float:
    return np.median(np.diff(starts))


def busy_share(spans: list[tuple[float, float]], seconds: float) -> float:
    busy, counted_to = 0.0, -np.inf
    for start, end in sorted(spans):
        busy += max(end - max(start, counted_to), 0)
        counted_to = max(counted_to, end)
    return busy / seconds


def weighted_centroid(sensors: np.ndarray, levels_db: np.ndarray) -> np.ndarray:
    return np.average(sensors, axis=0, weights=10 ** (levels_db / 10))


def misfit(place: np.ndarray, sensors: np.ndarray, levels_db: np.ndarray) -> float:
    """It also takes many places at once, as rows."""
    distances = np.linalg.norm(place[..., None, :] - sensors, axis=-1)
    return np.var(levels_db + 30 * np.log10(distances), axis=-1)


def parts_a_and_b() -> None:
    recording = coopsense.open_recording("../recordings/street.sigmf-meta")
    samples, rate, centre = recording.read(), recording.sample_rate, recording.center_freq
    tuning, seconds = {"sample_rate": rate, "center_freq": centre}, len(samples) / rate
    spectrogram = coopsense.spectrogram(samples, PLAN, **tuning)
    events = coopsense.find_events(spectrogram)
    coopsense.save_waterfall(spectrogram, RESULTS / "lab9-waterfall.png", events)
    show("events", len(events))
    for user in coopsense.load_scene("../scenes/street.yaml").users:
        low, high = centre + rate * np.array(user.band)
        if own := [event for event in events if low < event.peak_frequency < high]:
            spans = [(event.start, event.end) for event in own]
            starts, lasts = np.array(spans)[:, 0], np.mean(np.diff(spans))
            show(
                f"The {user.name}", round((low + high) / 2e3), len(own), lasts, repeat_time(starts)
            )
            show(f"Busy, {user.name}", busy_share(spans, seconds), user.duty)
    show("any of them", busy_share([(event.start, event.end) for event in events], seconds))

    plans = [coopsense.design(n, cosets=3, hop=True, dither=True) for n in (19, 43, 103)]
    others = [coopsense.spectrogram(samples, plan, **tuning) for plan in plans]
    show("A slice lasts, s", [np.median(each.ends - each.starts) for each in others])
    show("Events found", [len(coopsense.find_events(each)) for each in others])


def best_place(levels_db: np.ndarray) -> np.ndarray:
    return GRID[np.argmin(misfit(GRID, SENSORS, levels_db))]


def part_c() -> None:
    levels, fox = measured_levels(), np.array(FIELD.users[0].position)
    show("loudest over quietest, dB", np.ptp(levels))
    places = {
        "Loudest sensor": lambda row: SENSORS[np.argmax(row)],
        "Centroid": lambda row: weighted_centroid(SENSORS, row),
        "Least misfit": best_place,
    }
    show("this fox's errors", [np.linalg.norm(way(levels) - fox) for way in places.values()])
    with picture("lab9-misfit", "East (m)", "North (m)") as axes:
        spread = np.sqrt(misfit(GRID, SENSORS, levels))
        shades = axes.tricontourf(*GRID.T, spread, np.arange(0, 11), cmap="Blues_r", extend="max")
        axes.figure.colorbar(shades, location="left", label="Root of the misfit (dB)")
        axes.plot(*SENSORS.T, "k^", label="Sensors")
        axes.plot(*fox, "r*", ms=14, label="The fox")
        axes.plot(*weighted_centroid(SENSORS, levels), "s", color="orange", label="Centroid")
        axes.plot(*best_place(levels), "o", color="lime", label="Least misfit")
        axes.set_aspect("equal")

    runs = [hunts(shadowing_db) for shadowing_db in (2, 8)]
    for label, way in places.items():
        errors = [
            np.linalg.norm([way(row) for row in rows] - foxes, axis=1) for foxes, rows in runs
        ]
        show(label, np.median(errors, axis=1))
    found = [fixes(rows) for _, rows in runs]
    errors = np.array(
        [np.linalg.norm(f[0] - r[0], axis=1) for f, r in zip(found, runs, strict=True)]
    )
    radii = np.array([radius for _, radius in found])
    show("The product's fix", np.median(errors, axis=1))
    show("Its radius", np.median(radii, axis=1))
    show("Share within the radius", np.mean(errors <= radii, axis=1))


parts_a_and_b()
part_c()
