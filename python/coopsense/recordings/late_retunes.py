# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples of the tuning before, with which a capture starts if its recorder retuned late."""

import bisect
from collections.abc import Sequence

import numpy as np

from ..core.text import hertz
from .recording import Recording

_BINS, _SPOT = 128, 2048  # a spot of 16 periodograms shows each level to about 1 dB
_STANDS_OUT, _ALIKE = 10, 4  # ratios of power, and empirical


def without_late_retunes(tunings: Sequence[Recording]) -> list[Recording]:
    """`tunings` ascend. A start is cut off if it shows a signal where a neighbour ends with it."""
    ends = [_levels(each, (each.samples or 0) - _SPOT) for each in tunings]
    # A scan may go up or down, and round again.
    neighbours = np.maximum(np.roll(ends, 1, axis=0), np.roll(ends, -1, axis=0))
    return list(map(_settled, tunings, ends, neighbours))


def _settled(recording: Recording, end: np.ndarray, neighbours: np.ndarray) -> Recording:
    start, half = _levels(recording, 0), (recording.samples or 0) // 2
    ghosts = (np.minimum(start, neighbours) > _STANDS_OUT * end) & (_ALIKE * neighbours > start)
    limit = np.sqrt(start[ghosts].sum() * end[ghosts].sum())
    if not limit or _levels(recording, half)[ghosts].sum() > limit:
        return recording
    late = _SPOT + bisect.bisect(
        range(half), False, key=lambda first: _levels(recording, first)[ghosts].sum() < limit
    )
    recording.layout.warn(
        f"at {hertz(recording.center_freq or 0)}, its first {late:,} samples still show another "
        "tuning, and are left out. If the recorder retunes late, skip more with --offset"
    )
    return recording.after(late)


def _levels(recording: Recording, first: int) -> np.ndarray:
    if (recording.samples or 0) < 4 * _SPOT:
        return np.zeros(_BINS)
    rows = np.nan_to_num(recording.after(first, _SPOT).read()).reshape(-1, _BINS)
    return (np.abs(np.fft.fft((rows - rows.mean()) * np.hanning(_BINS))) ** 2).mean(axis=0)
