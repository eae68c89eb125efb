# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of frequencies, and what was found there."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from ..core.units import in_decibels

STATES = OCCUPIED, FREE, UNKNOWN = "occupied", "free", "unknown"

NOT_MEASURED = "not measured"
IGNORED = "ignored"
CENTRE = "the receiver's own line"
MIRROR = "the receiver's mirror image"
SPUR = "the receiver's own spur"
DEAF = "the receiver is deaf"
NO_FLOOR = "no floor found"
WIDE_ERRORS = "errors too wide"
UNSTEADY = "something may come and go"
TOO_FEW = "too few sensors"


@dataclass(frozen=True, order=True)
class Band:
    """A run of bins in one state, or a channel. A number that does not apply is None.

    Attributes:
        low, high: Its edges, in Hz.
        state: "occupied", "free" or "unknown".
        power: The integral of the density, noise included, in full-scale². Never negative.
        margin_db: The most by which a bin, or a channel's sum, exceeds its threshold. Negative if
            it is free, and 0 if only a sum of bins shows it.
        peak_frequency: The centre of its highest bin over the floor, in Hz.
        reason: Why it is unknown.
        name: A channel's name.
        level_db: If occupied: how far its peak stands above the floor.
        bandwidth: If occupied: the Hz that hold 99% of its power over the floor.
        sensitivity_db: If free: a steady signal of this density, relative to the floor, would have
            been seen nine times in ten. It would have to fill one bin, or the channel.
        busy: If it comes and goes: the share of the time that events filled.
        p_value: For a channel, the least `false_alarm` at which its sum is occupied.
        heard_by: The sensors that find it by themselves, each with its own margin in dB. This and
            the next two are empty unless it is occupied and the spectrum has `by_sensor`.
        received, received_stderr: Each sensor's power over its own floor, in full-scale², and the
            standard error of that under noise alone.
        outdated: Whether all of `heard_by` have finished or fallen silent.
    """

    low: float
    high: float
    state: str
    power: float = 0.0
    margin_db: float = 0.0
    peak_frequency: float = 0.0
    _: KW_ONLY
    reason: str = ""
    name: str = ""
    level_db: float | None = None
    bandwidth: float | None = None
    sensitivity_db: float | None = None
    busy: float | None = None
    p_value: float | None = None
    heard_by: Mapping[int, float] = field(default_factory=dict, hash=False)
    received: Mapping[int, float] = field(default_factory=dict, hash=False)
    received_stderr: Mapping[int, float] = field(default_factory=dict, hash=False)
    outdated: bool = False

    @property
    def occupied(self) -> bool:
        return self.state == OCCUPIED

    @property
    def measured(self) -> bool:
        """False where a sweep has not been."""
        return self.reason != NOT_MEASURED

    @property
    def power_db(self) -> float:
        """In dBFS."""
        return in_decibels(self.power)
