# SPDX-License-Identifier: GPL-3.0-or-later
"""How much a secondary user's samples intrude on the users of a scene, who own their bands."""

from collections import deque
from typing import NamedTuple

import numpy as np

from .scene import Scene

BLOCK = 256  # samples that are judged together
BATCH = 128 * BLOCK  # and that are waited for, to make few calls
MOST_ONSETS_KEPT = 10_000
# A block intrudes where its density in a band is this share of its mean over the whole span.
LEAST_DENSITY = 0.5


class Score(NamedTuple):
    """Times are in seconds of signal."""

    onsets: int  # at which an owner met the stream
    last_to_vacate: float  # from such an onset to the last overlap with that burst
    most_to_vacate: float
    overlap: float  # the share of the owners' time on the air
    on_air: float  # the share of the time for which the stream is not silent


class Overlap:
    """`to_vacate` holds the samples that it took to leave after each onset, the latest last."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.to_vacate: deque[list[int]] = deque(maxlen=MOST_ONSETS_KEPT)
        self._bursts = [(-1, 0, [0]) for _ in scene.users]  # each one's latest: end, start, time
        self._rest = np.zeros(0, np.complex64)
        self._judged = self._on_air = self._owned = self._shared = self._onsets = 0
        # A bin is in a band if any part of it is.
        bins = np.fft.fftfreq(BLOCK, 1)[:, None]
        edges = np.reshape([u.band for u in scene.users], (-1, 2))
        within = (bins + 0.5 / BLOCK > edges[:, 0]) & (bins - 0.5 / BLOCK < edges[:, 1])
        self._means = within / np.maximum(within.sum(axis=0), 1)

    def add(self, stream: np.ndarray) -> None:
        samples = np.concatenate([self._rest, stream])
        start, count = self._judged, len(samples) // BATCH * BATCH
        blocks, self._rest = samples[:count].reshape(-1, BLOCK), samples[count:]
        if not count:
            return
        self._judged += count
        # The click of switching on or off is in every band, so such blocks are left out.
        sounding = np.flatnonzero(blocks[:, :8].any(axis=1) & blocks[:, -8:].any(axis=1))
        power = np.abs(np.fft.fft(blocks[sounding] * np.hanning(BLOCK))) ** 2
        intrudes = power @ self._means > LEAST_DENSITY * power.mean(axis=1, keepdims=True)
        self._on_air += BLOCK * len(sounding)
        for user in range(len(self._bursts)):
            ends = start + BLOCK * (sounding[intrudes[:, user]] + 1)
            for on, off in self._scene.bursts(user, start, start + count).tolist():
                self._count(user, on, off, ends[(ends > on) & (ends <= off)])

    def score(self, sample_rate: float) -> Score:
        times = [samples / sample_rate for (samples,) in self.to_vacate] or [0.0]
        shares = self._shared / max(self._owned, 1), self._on_air / max(self._judged, 1)
        return Score(self._onsets, times[-1], max(times), *shares)

    def _count(self, user: int, on: int, off: int, overlaps: np.ndarray) -> None:
        end, onset, taken = self._bursts[user]
        if on != end:
            onset, taken = on, [0]
        self._bursts[user] = off, onset, taken
        self._owned += off - on
        self._shared += BLOCK * len(overlaps)
        if len(overlaps):
            if not taken[0]:
                self._onsets += 1
                self.to_vacate.append(taken)
            taken[0] = int(overlaps[-1]) - onset
