# SPDX-License-Identifier: GPL-3.0-or-later
"""Each sensor's gain and shadowing map, from a transmitter that was carried about.

A map is the kriging of what a path-loss law leaves (Rasmussen and Williams, "Gaussian Processes
for Machine Learning", equations 2.25 and 2.26), with Gudmundson's exponential correlation.
"""

import math

import numpy as np
from scipy import linalg, spatial, special

from ..core.errors import InputError
from .posterior import EXPONENT, log_distances

FEWEST_HEARD = 10  # rows, for a sensor to be learnt
MOST_PATCHES, MAP_SIDE = 800, 80  # they bound the time of a fit, however long the survey is
# Empirical, from the POWDER survey: the distance over which shadowing is alike, as a share of the
# sensors' spread, and the share of its variance that no map can hold.
CORRELATION, NUGGET = 0.5, 0.3
# The usual exponent counts for as much as ten rows that lie a factor of ten off in distance.
EXPONENT_WEIGHT = 1000
LEAST_SHADOWING_DB = 0.5
UNKNOWN_GAIN_DB = 8.0  # how far a sensor that was not learnt may be from the usual gain


class Maps:
    """What each sensor receives beyond a law with `exponent`, in dB, over a square grid.

    `powers` and `heard` have a row for each sensor and a column for each of `places`. A power that
    was not heard is an upper limit, and NaN was not measured.
    """

    def __init__(
        self,
        sensors: np.ndarray,
        spread: float,
        places: np.ndarray,
        powers: np.ndarray,
        heard: np.ndarray,
    ) -> None:
        learnt = heard.sum(axis=1) >= FEWEST_HEARD
        if learnt.sum() < 3:
            raise InputError(
                f"three sensors must each hear {FEWEST_HEARD} rows of a survey, "
                "from positions that are near them"
            )
        reach = CORRELATION * spread
        self._corner = places.min(axis=0) - 2 * reach
        self._step = (np.ptp(places, axis=0).max() + 4 * reach) / (MAP_SIDE - 1)
        nodes = self._corner + self._step * np.indices((MAP_SIDE, MAP_SIDE)).reshape(2, -1).T
        patch, centers = _patches(places, self._step)
        within, across = (
            np.exp(-spatial.distance.cdist(centers, others) / reach) for others in (centers, nodes)
        )
        distances, laws = log_distances(places, sensors, spread), {}
        self._mean, self._variance = np.full((2, len(sensors), len(nodes)), np.nan, np.float32)
        for i in np.flatnonzero(learnt):
            rows = np.isfinite(powers[i])
            gain, laws[i], deviation = _law(distances[i, rows], powers[i, rows], heard[i, rows])
            excess = (powers[i] - gain + laws[i] * distances[i])[rows]
            used, where, counts = np.unique(patch[rows], return_inverse=True, return_counts=True)
            # Half of the nugget is taken to be common to a patch, and half to differ by row.
            noise = NUGGET / (1 - NUGGET) * (1 + 1 / counts) / 2
            factor = linalg.cholesky(within[np.ix_(used, used)] + np.diag(noise), lower=True)
            mapped, scatter = np.zeros(len(used)), deviation
            for _ in range(3):  # EM, for the rows that were not heard
                filled, _ = _completed(excess, heard[i, rows], mapped[where], scatter)
                averages = np.bincount(where, filled) / counts
                weights = linalg.cho_solve((factor, True), averages)
                mapped, scatter = averages - noise * weights, deviation * math.sqrt(NUGGET)
            known = linalg.solve_triangular(
                np.float32(factor), np.float32(across[used]), lower=True
            )
            self._mean[i] = gain + weights @ across[used]
            self._variance[i] = deviation**2 * (1 - (1 - NUGGET) * (known**2).sum(axis=0))
        self.exponent = float(np.median(list(laws.values())))
        for i, from_sensor in zip(laws, log_distances(nodes, sensors[learnt], spread), strict=True):
            self._mean[i] += (self.exponent - laws[i]) * from_sensor
        self._mean[~learnt] = np.median(self._mean[learnt].mean(axis=1))
        self._variance[~learnt] = np.median(self._variance[learnt].max(axis=1)) + UNKNOWN_GAIN_DB**2

    def at(self, points: np.ndarray, sensors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The means and the variances, with a row for each of these sensors' numbers."""
        steps = np.clip(np.rint((points - self._corner) / self._step), 0, MAP_SIDE - 1)
        nodes = np.ix_(sensors, steps.astype(int) @ [MAP_SIDE, 1])
        return self._mean[nodes], self._variance[nodes]


def _patches(places: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Which small square each place is in, and the middle of the places in each."""
    while len(np.unique(squares := places // size @ [1, 1j])) > MOST_PATCHES:
        size *= 1.1
    _, patch, counts = np.unique(squares, return_inverse=True, return_counts=True)
    return patch, np.column_stack([np.bincount(patch, axis) / counts for axis in places.T])


def _law(
    distances: np.ndarray, powers: np.ndarray, heard: np.ndarray
) -> tuple[float, float, float]:
    """Gain, exponent and shadowing, by censored regression: Tobit's model, fitted by EM."""
    filled, unseen, levers = powers, np.zeros(1), distances - distances.mean()
    for _ in range(40):
        exponent = (EXPONENT * EXPONENT_WEIGHT - levers @ filled) / (
            levers @ levers + EXPONENT_WEIGHT
        )
        gain = np.mean(filled + exponent * distances)
        expected = gain - exponent * distances
        deviation = max(math.sqrt(np.mean((filled - expected) ** 2 + unseen)), LEAST_SHADOWING_DB)
        filled, unseen = _completed(powers, heard, expected, deviation)
    return gain, exponent, deviation


def _completed(
    values: np.ndarray, heard: np.ndarray, expected: np.ndarray, deviation: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each value's mean and variance. One that was not heard is normal, cut off at its limit."""
    z = (values - expected) / deviation
    mills = math.sqrt(2 / math.pi) / special.erfcx(-z / math.sqrt(2))
    variance = deviation**2 * (1 - mills * (z + mills))
    return np.where(heard, values, expected - deviation * mills), np.where(heard, 0, variance)
