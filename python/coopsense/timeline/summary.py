# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass over a long spectrogram, which keeps its events, its busy shares and a picture."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.channels import Channel
from ..core.interval import NO_TIME
from .background import typical
from .busy_shares import BusyShares
from .events import Event, EventFinder, in_order
from .spectrogram import Spectrogram, joined

MOST_ROWS, MOST_COLUMNS = 450, 512  # of a picture. It may have twice the rows


def resolution(piece: Spectrogram) -> float:
    return max(typical(abs(np.diff(piece.starts))), typical(piece.ends - piece.starts))


class Summary:
    """Keeps what is asked for. `channels` of None asks for no busy shares.

    Attributes:
        slices, seconds: Those that were observed.
        resolution: The seconds from one slice to the next.
    """

    def __init__(
        self, finder: EventFinder, events: bool, channels: Sequence[Channel] | None, picture: bool
    ) -> None:
        self._finder, self.searches, self._channels = finder, events, channels
        self._events: list[Event] = []
        self.busy: BusyShares | None = None
        self.overview = Overview() if picture else None
        self.edges, self.interval, self.slices, self.seconds = np.zeros(1), NO_TIME, 0, 0.0
        self.resolution = 0.0

    @property
    def rate_known(self) -> bool:
        return not math.isclose(self.edges[-1] - self.edges[0], 1)

    def add(self, piece: Spectrogram) -> None:
        self.edges, self.interval = piece.edges, self.interval.joined(piece.interval)
        self.slices += len(piece)
        self.resolution = self.resolution or resolution(piece)
        self.seconds += float(np.sum(piece.ends - piece.starts))
        if self.searches or self._channels is not None:
            parts = self._finder.backgrounds(piece)
        if self.searches:
            self._events += self._finder.search()
        if self._channels is not None:
            self.busy = self.busy or BusyShares(piece.edges, self._channels)
            self.busy.add(parts)
        if self.overview:
            self.overview.add(piece)

    def events(self) -> list[Event]:
        """Call it at the end."""
        self._events = in_order(self._events + (self._finder.finish() if self.searches else []))
        return self._events


class Overview:
    """A spectrogram of bounded size. Slices are averaged. Of adjacent bins the highest stays."""

    def __init__(self) -> None:
        self.spectrogram: Spectrogram | None = None
        self._counts = np.zeros(0)

    def add(self, piece: Spectrogram) -> None:
        firsts = np.arange(0, piece.psd.shape[1], math.ceil(piece.psd.shape[1] / MOST_COLUMNS))

        def narrowed(cells: Any) -> Any:
            is_narrow = cells is None or len(firsts) == cells.shape[1]
            return cells if is_narrow else np.fmax.reduceat(cells, firsts, axis=1)

        psd, leakage = narrowed(piece.psd), narrowed(piece.leakage)
        for own in piece.by_sensor.values():  # where the pool lacks a sensor, another stands in
            psd = np.where(np.isnan(psd), narrowed(own.psd), psd)
        edges = np.append(piece.edges[firsts], piece.edges[-1])
        rows = replace(piece, edges=edges, psd=psd, leakage=leakage, averages=None, by_sensor={})
        counts = 1 - np.isnan(psd).astype("f4")
        if self.spectrogram:
            rows, counts = joined([self.spectrogram, rows]), np.vstack([self._counts, counts])
        if len(rows) > 2 * MOST_ROWS:
            order = np.argsort(rows.starts, kind="stable")
            rows, counts = rows[order], counts[order]
            # A power of two, so that earlier rows fall whole into later ones.
            seconds = 2.0 ** math.ceil(math.log2(rows.interval.duration / MOST_ROWS))
            firsts = np.flatnonzero(np.diff(rows.starts // seconds, prepend=-1))

            def total(values: np.ndarray) -> np.ndarray:
                return np.add.reduceat(np.where(counts > 0, values, 0), firsts)

            with np.errstate(invalid="ignore"):
                totals, leakage = total(counts), rows.leakage
                if leakage is not None:
                    leakage = np.sqrt(total((counts * leakage) ** 2)) / totals
                psd = total(counts * rows.psd) / totals
                ends = np.maximum.reduceat(rows.ends, firsts)
            rows, counts = replace(rows[firsts], ends=ends, psd=psd, leakage=leakage), totals
        self.spectrogram, self._counts = rows, counts
