# SPDX-License-Identifier: GPL-3.0-or-later
"""Which channel a secondary user takes, and when it may transmit.

A decision of "free" is a permit that runs out. Sensors that hear the link itself cannot renew it,
so the link falls silent until they can. That is the quiet period of IEEE 802.22: whatever is
still heard in it is the owner.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..core.interval import NO_TIME, Interval
from ..core.limits import finite_number, positive_number

Channel = tuple[float, float, str]  # its edges in Hz, and its name

SECONDS_OF_RECORD = 60.0  # the time constant of a channel's busy share


class Link(NamedTuple):
    """What a view shows of a selector."""

    channels: list[tuple[float, float, str, str]]  # low, high, name and state, or "held"
    chosen: int | None  # a place in `channels`
    transmitting: bool
    moves: int


@dataclass
class _Record:
    free: Interval = NO_TIME  # the latest unbroken stretch in which the channel was free
    state: str = "unknown"  # the latest, apart from the link's own doing
    occupied: float = -math.inf  # when something other than the link was last heard in it
    held_until: float = -math.inf
    busy_share: float = 0.0
    counted: float = -math.inf  # the time up to which that share is known


class Selection:
    """The logic of `channel_selector`, which describes the settings. Times are on one clock.

    Attributes:
        channel: The one to be tuned to, or None if there is none.
        moves: How often it has gone from one channel to another.
    """

    def __init__(self, *, hold: float, max_age: float, settle: float) -> None:
        self.hold = finite_number(hold, "hold", 0)
        self.max_age = positive_number(max_age, "max_age")
        self.settle = finite_number(settle, "settle", 0)
        self.channel: Channel | None = None
        self.transmitting, self.moves = False, 0
        self.newest = -math.inf  # the end of the latest reports
        self._records: dict[Channel, _Record] = {}
        self._tuned: Channel | None = None
        self._tuned_at = self._on_air_from = self._muted_at = -math.inf
        self._unsettled = 0.0  # seconds of signal that may still hold the link's own
        self._quiet = -math.inf, math.inf  # the latest stretch that surely lacks the link's signal

    def hear(self, interval: Interval, decisions: Iterable[Any]) -> None:
        """Take the state of each channel in `interval`. Any other channel is forgotten."""
        states = {(each.low, each.high, each.name): each.state for each in decisions}
        self._records = {channel: self._records.get(channel, _Record()) for channel in states}
        self.newest = max(self.newest, interval.end)
        # A flowgraph that has stalled sends its queued samples late, so count the signal too.
        if self._unsettled > 0 and interval.end > self._muted_at:
            self._unsettled -= interval.duration
            self._quiet = max(self._quiet[0], interval.middle), self._quiet[1]
        quiet = self._quiet[0] <= interval.start and interval.end <= self._quiet[1]
        # The link's signal widens every error, so a weak owner may seem to have gone.
        sent = interval.start < self._muted_at + self.settle / 2 or interval.end > self._quiet[1]
        masked = sent and self.channel in states and states[self.channel] != "free"
        for channel, state in states.items():
            record, mine = self._records[channel], channel == self.channel
            if state == "free" and masked and record.state == "occupied":
                continue
            if state == "free":
                if interval.start > record.free.end + interval.duration / 2:
                    record.free = interval
                elif interval.end > record.free.end:
                    record.free = record.free._replace(end=interval.end)
            elif mine and not quiet and self._explains(record, interval):
                continue
            elif state == "occupied":
                record.occupied = max(record.occupied, interval.end)
                if mine and quiet:
                    self.channel, record.held_until = None, interval.end + self.hold
            elif interval.end >= record.free.end:
                record.free = NO_TIME
            record.state = state
            seconds = min(max(interval.end - record.counted, 0), self.max_age)
            weight = -math.expm1(-seconds / SECONDS_OF_RECORD)
            record.busy_share += weight * ((state != "free") - record.busy_share)
            record.counted = max(record.counted, interval.end)

    def step(self, now: float) -> None:
        """Bring `channel` and `transmitting` up to date. Call it often."""
        free = [channel for channel in self._records if self._state(channel, now) == "free"]
        # A whole quiet period has not shown its channel to be free.
        lost = not self.transmitting and self.newest > self._quiet[0] + self.max_age
        if self.channel not in free and (self.channel is None or lost):
            self.channel = min(free, key=lambda each: self._records[each].busy_share, default=None)
        if self.channel and self.channel != self._tuned:
            self.moves += self._tuned is not None
            self._tuned, self._tuned_at = self.channel, now
        # Samples for the old channel may still be queued, and must not go out.
        allowed = self.channel in free and now >= self._tuned_at + self.settle
        if allowed and not self.transmitting:
            self._quiet, self._on_air_from = (self._quiet[0], self.newest), now + self.settle
        elif self.transmitting and not allowed:
            self._quiet = now + self.settle, math.inf
            self._muted_at, self._unsettled = now, self.settle
        self.transmitting = allowed

    def link(self, now: float) -> Link:
        channels = list(self._records)
        chosen = channels.index(self.channel) if self.channel in channels else None
        rows = [(*channel, self._state(channel, now)) for channel in channels]
        return Link(rows, chosen, self.transmitting, self.moves)

    def _explains(self, record: _Record, interval: Interval) -> bool:
        """Whether the link's own signal can be what was heard in `interval`.

        Not if other sensors found the channel free at that time, or if they cannot hear the link.
        """
        unheard = self.transmitting and record.free.end - interval.duration > self._on_air_from
        return not (unheard or record.free.start < interval.middle < record.free.end)

    def _state(self, channel: Channel, now: float) -> str:
        """An owner must have been away for `max_age`, since its only hearer may report late."""
        record = self._records[channel]
        if now - record.occupied <= self.max_age:
            return "occupied"
        if now - record.free.end > self.max_age or record.free.end <= record.occupied:
            known = record.state == "occupied" and now - self.newest <= self.max_age
            return "occupied" if known else "unknown"
        return "held" if now < record.held_until else "free"
