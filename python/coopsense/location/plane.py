# SPDX-License-Identifier: GPL-3.0-or-later
"""Latitude and longitude as metres east and north of a point, for a site of some kilometres."""

import numpy as np

RADIUS, FLATTENING = 6378137.0, 1 / 298.257223563  # WGS 84


class Plane:
    """Positions are arrays whose last axis holds latitude and longitude, in degrees."""

    def __init__(self, origin: np.ndarray) -> None:
        self.origin = np.asarray(origin, float)
        latitude, squared = np.radians(self.origin[0]), FLATTENING * (2 - FLATTENING)
        bend = 1 - squared * np.sin(latitude) ** 2
        radii = RADIUS * np.array([(1 - squared) / bend**1.5, np.cos(latitude) / bend**0.5])
        self._metres_a_degree = np.radians(radii)

    def metres(self, positions: np.ndarray) -> np.ndarray:
        return (_wrapped(positions - self.origin) * self._metres_a_degree)[..., ::-1]

    def degrees(self, metres: np.ndarray) -> np.ndarray:
        return _wrapped(self.origin + np.asarray(metres)[..., ::-1] / self._metres_a_degree)


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 180) % 360 - 180
