# SPDX-License-Identifier: GPL-3.0-or-later
"""An event as a PDU: its fields in the metadata, and rows of sensor and level as the data."""

import numpy as np

from ..core.interval import Interval
from ..timeline.events import Event
from .pdu import Pdu, pack, unpacked

_FIELDS = "low", "high", "level_db", "peak_frequency", "power", "new", "ongoing", "number"


def event_to_pdu(event: Event) -> Pdu:
    meta = {name: getattr(event, name) for name in _FIELDS} | event.interval._asdict()
    return pack("event", meta, np.array(list(event.heard_by.items()), float))


def event_from_pdu(pdu: Pdu) -> Event:
    """The event in a PDU. Raises `Refusal` if there is none.

    >>> event = Event(Interval(1.0, 1.5), 10.0, 20.0, 6.0, 12.0, 0.1, {3: 7.5})
    >>> event_from_pdu(event_to_pdu(event)) == event
    True
    """
    with unpacked("event", pdu) as (meta, table):
        return Event(
            Interval(*(meta[name] for name in Interval._fields)),
            heard_by={int(index): level for index, level in table.reshape(-1, 2).tolist()},
            **{name: meta[name] for name in _FIELDS},
        )
