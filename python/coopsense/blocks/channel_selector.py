# SPDX-License-Identifier: GPL-3.0-or-later
"""The Channel Selector block."""

import math
import time
from dataclasses import replace

import pmt

from ..core.errors import InputError
from ..core.log import OncePerKind
from ..detection.selection import Selection
from ..fusion.intake import Notice
from .bands_pdu import bands_from_pdu
from .message_block import MessageBlock
from .pdu import Pdu

SECONDS_BETWEEN_STEPS, SECONDS_BETWEEN_LINKS = 0.01, 0.1
SECONDS_LATE_BEFORE_WARNING = 3.0
LATE = (
    "the link stays silent, since decisions reach the selector older than its Max Age: "
    "shorten the reports, check the sensors' clocks and the CPU's load, or raise Max Age"
)


class channel_selector(MessageBlock):
    """Decisions on channels in on "bands"; where and when a secondary user may transmit out.

    "cmd" gets the dictionary {"freq": Hz}, which the stock Signal Source, Frequency Xlating FIR
    Filter, Soapy and UHD blocks take. "transmit" gets true or false, and "mute" the opposite, for
    the stock Mute. "link" is for a Spectrum Sink.

    Args:
        offset: Give the channel's centre relative to the sensors' centre frequency.
        hold: Seconds from leaving a channel to its owner until it may be taken again.
        max_age: Seconds for which a decision of "free" lets the link transmit. It bounds the time
            to vacate, and must exceed a report's length and its delay together.
        settle: Seconds that a retune or a muting may take to reach the air.

    >>> channel_selector(offset=True).selection.transmitting
    False
    """

    def __init__(
        self, *, offset: bool = False, hold: float = 2.0, max_age: float = 0.3, settle: float = 0.1
    ) -> None:
        super().__init__(
            "channel_selector", ["cmd", "transmit", "mute", "link"], SECONDS_BETWEEN_STEPS
        )
        self.selection = Selection(hold=hold, max_age=max_age, settle=settle)
        self._offset, self._origin = bool(offset), 0.0
        self._frequency: float | None = None
        self._transmitting: bool | None = None
        self._sliced = self._late = False
        self._warn = OncePerKind(self.log.warn)
        self._link_due, self._late_since = 0.0, math.inf
        self.add_input("bands", self._on_bands)

    def tick(self) -> None:
        with self.lock:
            now, selection = time.time(), self.selection
            selection.step(now)
            self._tell(selection.transmitting)
            if channel := selection.channel:
                frequency = (channel[0] + channel[1]) / 2 - self._origin
                if frequency != self._frequency:
                    self._frequency = frequency
                    self.publish("cmd", pmt.to_pmt({"freq": float(frequency)}))
            if abs(now - self._link_due) >= SECONDS_BETWEEN_LINKS:
                self._link_due = now
                self.publish("link", pmt.to_pmt(selection.link(now)._asdict()))

    def finish(self) -> None:
        self._tell(False)

    def notice(self) -> Notice:
        notice = super().notice()
        return replace(notice, problems=notice.problems + (LATE,) * self._late)

    def _tell(self, transmitting: bool) -> None:
        if transmitting != self._transmitting:
            self._transmitting = transmitting
            self.publish("transmit", pmt.from_bool(transmitting))
            self.publish("mute", pmt.from_bool(not transmitting))

    def _on_bands(self, pdu: Pdu) -> None:
        found = bands_from_pdu(pdu)
        if not found.channels:
            raise InputError("there are no channels to choose from: give the detector Channels")
        self._sliced |= bool(found.slices)  # the average then never stands in for them
        if found.stale or (self._sliced and not found.slices):
            return
        looks = found.slices or [(found.interval, found.channels)]
        now, latest = time.time(), max(interval.end for interval, _ in looks)
        # Reports with no date, or dated ahead of this machine, are as new as their arrival.
        shift = min(now - latest, 0) if found.interval.known else now - latest
        with self.lock:
            self._origin = found.center_freq * self._offset
            for interval, channels in looks:
                self.selection.hear(interval.shifted(shift, interval.clock), channels)
        self.tick()
        late = now - latest - shift > self.selection.max_age
        self._late_since = min(self._late_since, now) if late else math.inf
        self._late = now - self._late_since > SECONDS_LATE_BEFORE_WARNING
        if self._late:
            self._warn(LATE)
