# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion centre's end of joining: which sensor has which index, and so which group."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..core.limits import MAX_SENSORS
from ..core.sensor import Sensor
from ..fusion.intake import Intake
from .joining import Assignment, Request

USUAL_BINS = 256
# After a start, the sensors that are already running claim their indices before new ones get any.
SECONDS_FOR_CLAIMS = 2.5
SECONDS_TO_LEAVE = 4.0  # of silence, after which a sensor's name is free and its group may be empty
SECONDS_BETWEEN_COUNTS = 0.5


@dataclass(slots=True)
class _Seat:
    name: str
    token: str | None = None  # of the process that has joined here
    heard: float = -math.inf


class Registry:
    """Gives out the settings of `intake`, and an index for each name. None is given out twice."""

    def __init__(self, intake: Intake, clock: Callable[[], float] = time.monotonic) -> None:
        self.intake, self._clock, self._started = intake, clock, clock()
        self._seats: dict[int, _Seat] = {}
        self._named: dict[str, int] = {}
        self._sizes: list[int] = []  # the live sensors of each group
        self._counted = -math.inf

    def hear(self, sensors: Iterable[Sensor], live: bool = True) -> None:
        """These have reported, so their indices are taken, whether they have joined or not."""
        now = self._clock()
        for sensor in sensors:
            if (seat := self._seats.get(sensor.index)) is None:
                seat = self._seats[sensor.index] = _Seat(sensor.name)
                self._named.setdefault(sensor.name, sensor.index)
            seat.heard = now if live and not sensor.finished else -math.inf

    def assign(self, request: Request) -> Assignment | str:
        """Its settings, or the reason why it has to ask again."""
        admission, index = self.intake.admission, request.index
        if request.name and not request.fixed:
            groups = 1 if admission.plan.hop else admission.plan.group_count
            if isinstance(found := self._index_for(request, groups), str):
                return found
            index = self._named[request.name] = found
            self._seats[index] = _Seat(request.name, request.token, self._clock())
        tuning = admission.sample_rate, admission.center_freq
        return Assignment(admission.plan, admission.bins or USUAL_BINS, *tuning, index or 0)

    def _index_for(self, request: Request, groups: int) -> int | str:
        now, name, claim = self._clock(), request.name, request.index
        index = self._named.get(name)
        settled = index is not None and self._seats[index].token == request.token
        if not settled and claim is not None and self._is_free(claim, name):
            index = claim
        seat = None if index is None else self._seats.get(index)
        if seat and not settled and seat.heard > now - SECONDS_TO_LEAVE:
            reported_first = seat.token is None and claim == index
            if not reported_first:
                return f"another sensor is called {name}: give this one another name"
        if index is None and now - self._started < SECONDS_FOR_CLAIMS:
            return "it has only just started"
        sizes = self._group_sizes(groups, now)
        if index is not None:
            crowded = sizes[index % groups] == max(sizes) > 1 and not min(sizes)
            if not (settled and crowded and now - self._started > SECONDS_TO_LEAVE):
                self._counted = self._counted if settled else -math.inf
                return index
            self._seats[index].heard = -math.inf
        self._counted = -math.inf
        # The emptiest group, and among equals the one with the lowest index to spare.
        fewest = min(sizes)
        free = (
            i for i in range(MAX_SENSORS) if sizes[i % groups] == fewest and self._is_free(i, name)
        )
        return next(free, f"all {MAX_SENSORS:,} indices are taken")

    def _is_free(self, index: int, name: str) -> bool:
        return index not in self._seats or self._seats[index].name == name

    def _group_sizes(self, groups: int, now: float) -> list[int]:
        if len(self._sizes) != groups or (
            groups > 1 and now > self._counted + SECONDS_BETWEEN_COUNTS
        ):
            self._sizes, self._counted = [0] * groups, now
            for index, seat in self._seats.items():
                self._sizes[index % groups] += seat.heard > now - SECONDS_TO_LEAVE
        return self._sizes
