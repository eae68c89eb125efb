# SPDX-License-Identifier: GPL-3.0-or-later
"""What a view shows of the channels, and of the secondary user that chooses among them."""

from typing import NamedTuple

from ..core.text import counted, hertz
from .colours import STATE_COLOURS
from .feed import Frame

MOST_CELLS = 256
COLOURS = STATE_COLOURS | {"held": "#b8860b", "in use": "#2f7fd0"}


class Cell(NamedTuple):
    """One channel of the strip, with its edges in Hz."""

    low: float
    high: float
    text: str
    colour: str


def channel_cells(frame: Frame, span: tuple[float, float]) -> list[Cell]:
    """Those in `span`, unless they are too many to draw. A selector's states are the newer."""
    found = frame.occupancy.channels if frame.occupancy else ()
    rows = frame.link.channels if frame.link else [(c.low, c.high, c.name, c.state) for c in found]
    cells = []
    for place, (low, high, name, state) in enumerate(rows):
        shown = "in use" if frame.link and place == frame.link.chosen else state
        if low < span[1] and high > span[0]:
            cells.append(Cell(low, high, f"{name} {shown}".strip(), COLOURS[shown]))
    return cells if len(cells) <= MOST_CELLS else []


def link_lines(frame: Frame) -> list[str]:
    lines = []
    if link := frame.link:
        lines.append("Silent: no channel is free")
        if link.chosen is not None:
            low, high, name, _ = link.channels[link.chosen]
            lines[0] = f"On {name or hertz((low + high) / 2)}{', quiet' * (not link.transmitting)}"
        lines.append(counted(link.moves, "move"))
    if score := frame.score:
        lines.append(f"On the air {score.on_air:.0%} of the time")
        lines.append(f"Met an owner {counted(score.onsets, 'time')}")
        if score.onsets:
            lines.append(f"Vacated in {score.last_to_vacate:.2f} s")
            lines.append(f"At worst in {score.most_to_vacate:.2f} s")
        lines.append(f"Overlap {score.overlap:.1%} of owners' time")
    return lines
