# SPDX-License-Identifier: GPL-3.0-or-later
"""The field of lab 9's fox hunt. Places are in metres, east and north of its middle."""

import numpy as np
from gnuradio import coopsense

FIELD = coopsense.load_scene("lab9-field.yaml")
SENSORS = np.array(FIELD.sensor_positions)
GRID = np.mgrid[-300:301:10, -300:301:10].reshape(2, -1).T + 5.0  # places to try
# The simulator's field lies where the equator meets the Greenwich meridian.
METRES_A_DEGREE = np.array([111_319.5, 110_574.3])


def metres(latitude: float, longitude: float) -> np.ndarray:
    return np.array([longitude, latitude]) * METRES_A_DEGREE


def measured_levels() -> np.ndarray:
    """The fox's power at each sensor in dB, without the noise, from 4 of every 13 samples."""
    samples = coopsense.simulate(FIELD, len(SENSORS), 100_000)
    plan = coopsense.design(13, cosets=4, dither=True)
    occupancy = coopsense.detect(coopsense.estimate(samples, plan, bins=64, by_sensor=True))
    fox = max(occupancy.occupied, key=lambda band: band.power)
    return 10 * np.log10([fox.received[index] for index in range(len(SENSORS))])


def hunts(shadowing_db: float, count: int = 60) -> tuple[np.ndarray, np.ndarray]:
    """Foxes at random places and of random power, and a row of levels for each, by the law."""
    random = np.random.default_rng(9)
    foxes = random.uniform(-150, 150, (count, 2))
    distances = np.linalg.norm(foxes[:, None] - SENSORS, axis=2)
    powers = random.uniform(0, 20, (count, 1))
    return foxes, powers - 30 * np.log10(distances) + random.normal(
        0, shadowing_db, distances.shape
    )


def fixes(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places that `coopsense.locate` gives for rows of levels, and their 90% radii."""
    degrees = (SENSORS / METRES_A_DEGREE)[:, ::-1]
    found = coopsense.locate(levels, degrees, floors=[-150] * len(SENSORS))
    places = [metres(fix.latitude, fix.longitude) for fix in found]
    return np.array(places), np.array([fix.radius_m for fix in found])
