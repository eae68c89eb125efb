# SPDX-License-Identifier: GPL-3.0-or-later
"""An event as a PDU: its fields in the metadata, and rows of sensor, level and power."""

import numpy as np

from ..core.interval import Interval
from ..timeline.events import Event
from .pdu import Pdu, pack, unpacked

_FIELDS = "low", "high", "level_db", "peak_frequency", "power", "new", "ongoing", "number", "unit"


def event_to_pdu(event: Event) -> Pdu:
    meta = {name: getattr(event, name) for name in _FIELDS} | event.interval._asdict()
    rows = [(*heard, event.received[heard[0]]) for heard in event.heard_by.items()]
    return pack("event", meta, np.array(rows, float))


def event_from_pdu(pdu: Pdu) -> Event:
    """The event in a PDU. Raises `Refusal` if there is none.

    >>> event = Event(Interval(1.0, 1.5), 10.0, 20.0, 6.0, 12.0, 0.1, {3: 7.5}, received={3: 0.2})
    >>> event_from_pdu(event_to_pdu(event)) == event
    True
    """
    with unpacked("event", pdu) as (meta, table):
        rows = table.reshape(-1, 3).tolist()
        return Event(
            Interval(*(meta[name] for name in Interval._fields)),
            heard_by={int(index): level for index, level, _ in rows},
            received={int(index): power for index, _, power in rows},
            **{name: meta[name] for name in _FIELDS},
        )
