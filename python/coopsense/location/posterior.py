# SPDX-License-Identifier: GPL-3.0-or-later
"""The posterior of a transmitter's place, on a grid of cells that is finer where it is likely.

Sensor i receives P - 10 n log10(d_i) + m_i + e_i, in dB: an unknown power, a path-loss law, what a
survey has mapped, and shadowing (Patwari et al., "Locating the nodes", IEEE Signal Processing
Magazine 22(4), 2005). P and n are integrated out in each cell.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

EXPONENT = 3.0  # n, where nothing better is known
HEIGHT = 0.02  # of the sensors above the transmitter, as a share of their spread
TAIL_DOF = 15  # of the Student's t that shadowing follows, so that one odd sensor does not decide
# A silent sensor z standard deviations under its limit has the likelihood Phi(z), and
# -2 ln Phi(z) is within 0.8 of 0.6 (1.55 - z)^2 from z = -3 to 1.55, and of 0 above that.
SILENT_WEIGHT, SILENT_MARGIN = 0.6, 1.55
SIDE, REACH = 40, 4.0  # cells across, and out to sinh(REACH) = 27 times the sensors' spread
# Empirical: the prior's shares outside its disc, by width in spreads. Those for a ring keep a
# place's twin under a tenth as likely as the place, so that the fix is the place inside.
WIDTHS, SHARES, RING_SHARES = (1.5, 5, 15), (0.38, 0.04, 0.03), (0.04, 0.001, 0.0001)
MOST_IN_A_CELL, MOST_SPLITS = 0.005, 8
_THIRDS = np.array([(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)]) / 3


class Cells(NamedTuple):
    """Rectangles, as east and north in metres, and the probability of each."""

    centers: np.ndarray
    sizes: np.ndarray
    mass: np.ndarray

    def middle(self) -> np.ndarray:
        """The mean of the main mode, by mean shift. A plain mean could lie between two modes."""
        likely = self.likeliest(0.99)
        point = likely.centers[0]
        for _ in range(8):
            distances = likely._distances(point)
            width = likely._quantile(distances, 0.4)
            near = likely.mass * np.exp(-0.5 * (distances / width) ** 2)
            point = near @ likely.centers / near.sum()
        return point

    def radius(self, point: np.ndarray, share: float) -> float:
        return self._quantile(self._distances(point), share)

    def likeliest(self, share: float) -> "Cells":
        """The smallest area that holds so much of the probability."""
        order = np.argsort(-self.mass / self.sizes.prod(axis=1))
        kept = order[: np.searchsorted(self.mass[order].cumsum(), share) + 1]
        return Cells(*(column[kept] for column in self))

    def _quantile(self, values: np.ndarray, share: float) -> float:
        order = values.argsort()
        return float(np.interp(share, self.mass[order].cumsum(), values[order]))

    def _distances(self, point: np.ndarray) -> np.ndarray:
        """The root mean square over each cell."""
        return np.sqrt(((self.centers - point) ** 2 + self.sizes**2 / 12) @ [1.0, 1.0])


def spread_of(sensors: np.ndarray) -> float:
    """Their root-mean-square distance from their middle."""
    return float(np.sqrt(sensors.var(axis=0).sum()))


def log_distances(points: np.ndarray, sensors: np.ndarray, spread: float) -> np.ndarray:
    """10 log10 of metres, with a row for each sensor."""
    (east, north), own = points.T.astype(np.float32), sensors.astype(np.float32)
    return 5 * np.log10(
        (east - own[:, :1]) ** 2 + (north - own[:, 1:]) ** 2 + (HEIGHT * spread) ** 2
    )


def ringness(sensors: np.ndarray) -> float:
    """1 if they surround an empty area, and 0 if they are scattered, few or in a huddle.

    The limits are empirical. A square with a sensor at each corner is a ring.
    """
    around = (sensors - sensors.mean(axis=0)) @ [1, 1j]
    bearings = np.sort(np.angle(around, deg=True))
    gap = np.diff(bearings, append=bearings[0] + 360).max()
    return float(
        np.interp(abs(around).std() / abs(around).mean(), [0.2, 0.28], [1, 0])
        * np.interp(gap, [110, 135], [1, 0])
        * np.interp(abs(around).mean(), [20, 50], [0, 1])  # metres
    )


def log_prior(points: np.ndarray, sensors: np.ndarray, ring: float) -> np.ndarray:
    """A disc that just holds the sensors, a Student's t about their middle, and far wider ones.

    Seen from a ring of sensors, each place inside has a twin outside, for a stronger transmitter.
    No levels can tell them apart, and `ring`, from 0 to 1, favours the place inside.
    """
    middle, spread = sensors.mean(axis=0), spread_of(sensors)
    squares = (points - middle) ** 2 @ [1.0, 1.0]
    disc = 1.2 * ((sensors - middle) ** 2).sum(axis=1).max()
    shares = np.power(SHARES, 1 - ring) * np.power(RING_SHARES, ring)
    density = (1 - shares.sum()) * np.exp(-((squares / disc) ** 4)) / (disc * math.gamma(1.25))
    for width, share in zip(WIDTHS, shares, strict=True):
        density += share * 2 / (width * spread) ** 2 * (1 + squares / (width * spread) ** 2) ** -3
    return np.log(density)


def posterior(
    sensors: np.ndarray, ring: float, log_likelihood: Callable[[np.ndarray], np.ndarray]
) -> tuple[Cells, float]:
    """The cells, and the log of the evidence."""

    def log_density(points: np.ndarray) -> np.ndarray:
        return log_likelihood(points) + log_prior(points, sensors, ring)

    middle, spread = sensors.mean(axis=0), spread_of(sensors)
    edges = spread * np.sinh(np.linspace(-REACH, REACH, SIDE + 1))
    centers, sizes = (
        np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
        for line in ((edges[1:] + edges[:-1]) / 2, np.diff(edges))
    )
    centers += middle
    logs = log_density(centers)
    for splits in range(MOST_SPLITS + 1):
        mass = np.exp(logs - logs.max()) * sizes[:, 0] * sizes[:, 1]
        heavy = mass > MOST_IN_A_CELL * mass.sum()
        if splits == MOST_SPLITS or not heavy.any():
            break
        parts = (centers[heavy, None] + sizes[heavy, None] * _THIRDS).reshape(-1, 2)
        centers = np.concatenate([centers[~heavy], parts])
        sizes = np.concatenate([sizes[~heavy], np.repeat(sizes[heavy] / 3, len(_THIRDS), axis=0)])
        logs = np.concatenate([logs[~heavy], log_density(parts)])
    return Cells(centers, sizes, mass / mass.sum()), logs.max() + np.log(mass.sum())


def log_likelihood(
    excess: np.ndarray,
    distances: np.ndarray,
    heard: np.ndarray,
    weights: np.ndarray,
    variance: np.ndarray,
    exponent_sd: float,
) -> np.ndarray:
    """For each column, which is a place. A row is a sensor.

    Args:
        excess: Its power less what the law and the map expect, in dB. If it has not `heard`, the
            most that it could have missed stands for its power.
        distances: As `log_distances` gives them, for a change in the law's exponent.
        weights: Less than 1 for sensors that are so close that they repeat each other.
        variance: That of the excess, in dB squared.
    """
    heard, weights = heard[:, None], weights[:, None].astype(np.float32)
    excess = excess - ~heard * (SILENT_MARGIN * np.sqrt(variance))
    precision = np.where(heard, 1, np.float32(SILENT_WEIGHT)) / variance
    ceiling = np.where(heard, np.float32(np.inf), 0)
    # Reweighted least squares finds the power and the exponent. Laplace's method integrates them.
    pull = weights * heard * precision
    for _ in range(3):
        total = pull.sum(axis=0)
        errors = excess - (pull * excess).sum(axis=0) / total
        levers = distances - (pull * distances).sum(axis=0) / total
        torque = pull * levers
        stiffness = (torque * levers).sum(axis=0) + exponent_sd**-2
        change = (torque * errors).sum(axis=0) / stiffness
        squares = precision * np.minimum(errors - change * levers, ceiling) ** 2
        pull = weights * precision * (heard | (squares > 0)) / (1 + squares / TAIL_DOF)
    misfit = (TAIL_DOF + 1) * (weights * np.log1p(squares / TAIL_DOF)).sum(axis=0)
    misfit += (change / exponent_sd) ** 2
    widths = (weights * heard * np.log(variance)).sum(axis=0) + np.log(total * stiffness)
    return -0.5 * (misfit + widths).astype(float)
