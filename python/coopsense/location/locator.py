# SPDX-License-Identifier: GPL-3.0-or-later
"""From levels to fixes."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, spatial

from ..core.errors import InputError, Warn
from ..core.limits import positive_number
from ..core.place import checked_position
from .plane import Plane
from .posterior import (
    EXPONENT,
    Cells,
    log_distances,
    log_likelihood,
    posterior,
    ringness,
    spread_of,
)
from .survey import Maps

CONFIDENCE = 0.9
MOST_SENSORS, MOST_METRES_APART = 256, 300e3
# Exponents run from 2 in free space to over 4 in towns. A survey or the user knows better.
EXPONENT_SD, SURVEYED_EXPONENT_SD, GIVEN_EXPONENT_SD = 0.7, 0.5, 0.05
# The sizes that shadowing may have, each with its prior: in dB, or as a factor on a survey's.
SHADOWING = {0.5: 0.02, 1: 0.03, 2: 0.15, 4: 0.35, 8: 0.4, 16: 0.05}
SURVEYED_SHADOWING = {1.2: 0.7, 2: 0.3}
# From so many rows the size is learnt, by empirical Bayes, between these ends. They are
# empirical: a map is worse on another day, and what is over 9 dB on POWDER is the sensors' gains.
LEARNING_ROWS = range(10, 60)
SIZES, SURVEYED_SIZES = (0.5, 9), (1.35, 3)
FLOOR_PERCENTILE, HEARD_DB = 10, 4.0  # empirical: the floors of the POWDER survey wander by 1-3 dB
MISFIT = 2  # in log evidence a row, by which a survey may fit worse than none and still be used
FURTHEST = 2.5  # spreads of the sensors; further out, the range comes from the prior alone
ALIKE = 0.02  # of the sensors' spread: two that are so close share their shadowing
IN_THE_RING = "within {:,.0f} m if it is inside the ring of sensors"


@dataclass(frozen=True)
class Fix:
    """Where a transmitter is. With no fix, the numbers are NaN and `reason` says why.

    Attributes:
        radius_m: It is within so many metres, with a probability of 90%.
        heard_by: How many sensors heard it.
        region: The smallest area with that probability, as rectangles: their south-west and
            north-east corners, in degrees. None in a table of more than 100 rows.
        caveat: A smaller radius, for a case that no levels could confirm.
    """

    latitude: float = math.nan
    longitude: float = math.nan
    radius_m: float = math.nan
    heard_by: int = 0
    reason: str = ""
    region: np.ndarray | None = field(default=None, repr=False, compare=False)
    caveat: str = ""


class Locator:
    """Places one transmitter of unknown power at a time. `locate` describes the arguments."""

    def __init__(self, sensors: ArrayLike, exponent: float | None = None) -> None:
        positions = _positions(sensors, "a sensor's position")
        if not 0 < len(positions) <= MOST_SENSORS:
            raise InputError(f"there must be 1 to {MOST_SENSORS} sensors, not {len(positions)}")
        self.plane = Plane(positions[0])
        self.sensors = self.plane.metres(positions)
        if np.abs(self.sensors).max() > MOST_METRES_APART:
            raise InputError(
                "some sensors are over 300 km apart: are latitude and longitude swapped?"
            )
        self._exponent = EXPONENT if exponent is None else positive_number(exponent, "the exponent")
        self._exponent_sd = EXPONENT_SD if exponent is None else GIVEN_EXPONENT_SD
        self._shadowing: Mapping[float, float] = SHADOWING
        self._maps: Maps | None = None

    def survey(self, places: ArrayLike, powers: np.ndarray, heard: np.ndarray) -> None:
        """Learn from rows of powers, which came from a transmitter at each of `places`."""
        metres = self.plane.metres(np.reshape(places, (-1, 2)))
        spread = spread_of(self.sensors)
        if len(metres) != len(powers) or not spread:
            raise InputError(
                "a survey needs a position for each row, and sensors at several places"
            )
        # A GPS receiver with no fix says nothing, or 0, 0, which would stretch the map too far.
        near = np.linalg.norm(metres - self.sensors.mean(axis=0), axis=1) < 20 * spread
        self._maps = Maps(self.sensors, spread, metres[near], powers[near].T, heard[near].T)
        self._exponent, self._exponent_sd = self._maps.exponent, SURVEYED_EXPONENT_SD
        self._shadowing = SURVEYED_SHADOWING

    def learn_shadowing(self, powers: np.ndarray, heard: np.ndarray) -> float:
        """Take the size of shadowing that best explains some rows. Returns their mean evidence."""
        rows = [row for row in zip(powers, heard, strict=True) if not self._objection(*row)]
        if len(rows) < LEARNING_ROWS.start:
            return 0.0
        rows = rows[:: math.ceil(len(rows) / LEARNING_ROWS.stop)]
        best = optimize.minimize_scalar(
            lambda log: -sum(self._posterior(*row, {math.exp(log): 1})[1] for row in rows),
            bounds=np.log(SURVEYED_SIZES if self._maps else SIZES),
            method="bounded",
            options={"xatol": 0.12},
        )
        self._shadowing = {math.exp(best.x): 1}
        return -best.fun / len(rows)

    def fix(self, powers: np.ndarray, heard: np.ndarray, region: bool = True) -> Fix:
        """`powers` are in dB with no noise, an upper limit if not `heard`, or NaN if unmeasured."""
        count = int(heard.sum())
        if reason := self._objection(powers, heard):
            return Fix(heard_by=count, reason=reason)
        ring = ringness(self.sensors[np.isfinite(powers)])
        cells, _ = self._posterior(powers, heard, self._shadowing)
        inner = self._posterior(powers, heard, self._shadowing, ring)[0] if ring else cells
        # The point is the place inside a ring, and the radius allows for its twin outside.
        point, corners = inner.middle(), None
        if inner.radius(self.sensors.mean(axis=0), 0.35) > FURTHEST * spread_of(self.sensors):
            return Fix(heard_by=count, reason="it is probably far outside the sensors")
        if region:
            centers, sizes, _ = cells.likeliest(CONFIDENCE)
            corners = self.plane.degrees(
                np.stack([centers - sizes / 2, centers + sizes / 2], axis=1)
            )
        latitude, longitude = self.plane.degrees(point).tolist()
        caveat = IN_THE_RING.format(inner.radius(point, CONFIDENCE)) if ring else ""
        return Fix(latitude, longitude, cells.radius(point, CONFIDENCE), count, "", corners, caveat)

    def _objection(self, powers: np.ndarray, heard: np.ndarray) -> str:
        if len(set(map(tuple, self.sensors[np.isfinite(powers)].round().tolist()))) < 3:
            return "it needs sensors at three places or more"
        return "" if heard.any() else "no sensor hears it"

    def _posterior(
        self,
        powers: np.ndarray,
        heard: np.ndarray,
        shadowing: Mapping[float, float],
        ring: float = 0.0,
    ) -> tuple[Cells, float]:
        used = np.flatnonzero(np.isfinite(powers))
        sensors, spread = self.sensors[used], spread_of(self.sensors)
        powers = (powers[used, None] - powers[used].max()).astype(np.float32)
        weights = 1 / np.exp(-spatial.distance.cdist(sensors, sensors) / (ALIKE * spread)).sum(
            axis=1
        )

        def at(points: np.ndarray) -> np.ndarray:
            distances = log_distances(points, sensors, spread)
            mean, variance = (
                self._maps.at(points, used) if self._maps else (0, np.ones_like(powers))
            )
            model = powers + self._exponent * distances - mean, distances, heard[used], weights
            return np.logaddexp.reduce(
                [
                    log_likelihood(*model, variance * float(size) ** 2, self._exponent_sd)
                    + math.log(prior)
                    for size, prior in shadowing.items()
                ]
            )

        return posterior(self.sensors, ring, at)


def locate(
    levels: ArrayLike,
    sensors: ArrayLike,
    *,
    floors: ArrayLike | None = None,
    calibrated: bool = False,
    survey: tuple[ArrayLike, ArrayLike] | None = None,
    exponent: float | None = None,
    warn: Warn = warnings.warn,
) -> list[Fix]:
    """A fix for each row of `levels`, for one transmitter of unknown power.

    Args:
        levels: In dB with the noise, and a column for each sensor. NaN was not measured.
        sensors: The latitude and longitude of each, in degrees.
        floors: What each reads with no signal. None takes them from the levels, if those show them.
        calibrated: The levels share one scale, such as dBm. Otherwise a higher floor is more gain.
        survey: The positions of a transmitter that was carried about, and a row of levels for each.
        exponent: That of the path loss, if it is known.
        warn: Is told if the survey is set aside, because the levels fit better without it.

    >>> square = [(52.0, 4.0), (52.0, 4.01), (52.006, 4.0), (52.006, 4.01)]
    >>> fix, = locate([-40, -71, -70, -76], square, floors=[-100] * 4)
    >>> round(fix.latitude, 3), round(fix.longitude, 3), fix.heard_by
    (52.0, 4.0, 4)
    """
    locator = Locator(sensors, exponent)
    table = _table(levels, len(locator.sensors), "the levels")
    if floors is not None:
        floors = _table(floors, table.shape[1], "the floors")[0]
        if np.isnan(floors).any():
            raise InputError("give a floor for every sensor, or for none")
    floor = floors_of(table) if floors is None else np.asarray(floors)
    powers, heard = over_floor(table, floor)
    rows = powers if calibrated else powers - floor, heard
    evidence = locator.learn_shadowing(*rows)
    if survey is not None:
        known, surveyed = _table(survey[1], table.shape[1], "the survey's levels"), Locator(sensors)
        floor = floors_of(np.vstack([known, table])) if floors is None else floor
        surveyed.survey(survey[0], *over_floor(known, floor))
        if surveyed.learn_shadowing(*over_floor(table, floor)) >= evidence - MISFIT:
            locator, rows = surveyed, over_floor(table, floor)
        else:
            warn("the survey is not used, as the levels fit better without it: have gains changed?")
    return [locator.fix(*row, len(table) <= 100) for row in zip(*rows, strict=True)]


def floors_of(levels: np.ndarray) -> np.ndarray:
    """A floor is a low level at which a sensor's rows pile up, far below its loud ones.

    If most sensors show none, as when the transmitter stays put, they all get the lowest level.
    """
    floors = np.full(levels.shape[1], np.nanmin(levels, initial=np.inf))
    long = np.isfinite(levels).sum(axis=0) >= 20
    if long.any():
        least, floor, low, high = np.nanpercentile(
            levels[:, long], [5, FLOOR_PERCENTILE, 25, 99], axis=0
        )
        if np.median(high - low - 4 * (low - least)) > HEARD_DB:
            floors[:], floors[long] = np.median(floor), floor
    return floors


def over_floor(levels: np.ndarray, floors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The levels without their noise, and whether each was heard. If not, it is the limit."""
    above = np.maximum(levels - floors, HEARD_DB)
    return floors + above + 10 * np.log10(1 - 10 ** (-above / 10)), above > HEARD_DB


def _positions(positions: ArrayLike, name: str) -> np.ndarray:
    return np.reshape([checked_position(row, name) for row in np.atleast_2d(positions)], (-1, 2))


def _table(levels: ArrayLike, sensors: int, name: str) -> np.ndarray:
    table = np.atleast_2d(np.asarray(levels, float))
    if table.shape[1:] != (sensors,):
        raise InputError(f"{name} need a column for each of {sensors} sensors, not {table.shape}")
    if (np.abs(table[np.isfinite(table)]) > 200).any():
        raise InputError(f"{name} must be in dB, from -200 to 200: leave a missing one empty")
    return np.where(np.isfinite(table), table, np.nan)
