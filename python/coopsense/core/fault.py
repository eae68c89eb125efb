# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be wrong with a single sensor."""

from typing import NamedTuple

TOO_LOUD = "too loud"
STUCK = "stuck"
SATURATED = "saturated"
SILENT = "silent"
OFF_FREQUENCY = "off frequency"
LATE = "late"
OFF_TIME = "off time"
REFUSED = "refused"


class Fault(NamedTuple):
    """`kind` is one of the names above. `text` names the sensor, the evidence and the cure."""

    index: int  # type: ignore[assignment]
    kind: str
    text: str


def sensor_label(index: int, name: str = "") -> str:
    """'sensor 3', or 'sensor 3 (roof)'."""
    return f"sensor {index} ({name})" if name else f"sensor {index}"
