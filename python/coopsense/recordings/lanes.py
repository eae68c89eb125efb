# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of multi-coset hardware, which has a slow converter, or lane, for each coset."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.text import counted
from ..files.atomic import FilePath
from .opening import open_recording
from .reader import runs
from .recording import Recording, common_tuning, distinct


@dataclass(frozen=True)
class Lanes:
    """The lanes of one sensor, in the order of its cosets."""

    parts: tuple[tuple[Recording, range], ...]  # each recording, and its channels that are used
    lane_rate: float | None  # in Hz. The full rate is N times this
    center_freq: float | None

    @property
    def recordings(self) -> list[Recording]:
        return [recording for recording, _ in self.parts]

    @property
    def is_real(self) -> bool:
        return not self.recordings[0].layout.format.is_complex

    @property
    def blocks(self) -> int | None:
        """The samples in each lane, or None for a pipe."""
        lengths = [recording.samples for recording in self.recordings]
        return None if None in lengths else min(filter(None, lengths))

    def chunks(self) -> Iterator[np.ndarray | None]:
        """complex64 arrays of shape (blocks, lanes), in flat memory. None marks a gap."""
        all_runs = zip(*(runs(recording.extents) for recording in self.recordings), strict=True)
        for number, stretches in enumerate(all_runs):
            if number:
                yield None
            parts = zip(self.parts, stretches, strict=True)
            yield from _side_by_side([each.frames(run, used) for (each, used), run in parts])


def open_lanes(paths: Sequence[FilePath], lanes: int | Sequence[int], **flags: Any) -> list[Lanes]:
    """The sensors in these recordings. Their channels are dealt out in order, `lanes` to each.

    Args:
        lanes: How many a sensor has. With a sequence, sensor s has `lanes[s % len(lanes)]`.
        flags: As for `open_recording`. The rate, the offset and the duration are a lane's.
    """
    widths = [lanes] if isinstance(lanes, int) else list(lanes)
    # Stereo files are I and Q wherever there is one for each lane.
    per_file = 1 if widths[0] == 2 and len(paths) % 2 == 0 else widths[0]
    return _deal(
        distinct([open_recording(path, **flags, lanes=per_file) for path in paths]), widths
    )


def _deal(recordings: Sequence[Recording], widths: Sequence[int]) -> list[Lanes]:
    tuning = common_tuning(recordings)
    channels = [(each, channel) for each in recordings for channel in range(each.channels)]
    sensors, start = [], 0
    for width in itertools.cycle(widths):
        if start + width > len(channels):
            raise InputError(_miscounted(recordings, len(channels), widths))
        by_file = itertools.groupby(channels[start : start + width], lambda pair: pair[0])
        used = [(each, [channel for _, channel in pairs]) for each, pairs in by_file]
        parts = tuple((each, range(numbers[0], numbers[-1] + 1)) for each, numbers in used)
        _check(parts)
        sensors.append(Lanes(parts, *tuning))
        if (start := start + width) == len(channels):
            break
    return sensors


def _miscounted(recordings: Sequence[Recording], channels: int, widths: Sequence[int]) -> str:
    stored = recordings[0].layout.format
    needed = " or ".join(map(str, sorted(set(widths))))
    text = (
        f"the plan needs {needed} lanes for each sensor, but the recordings have "
        f"{counted(channels, 'complex channel' if stored.is_complex else 'real channel')}"
    )
    if stored.is_complex and 2 * channels % widths[0] == 0 and recordings[0].layout.are_pairs:
        text += (
            f". If each column is a real lane, give --format {stored._replace(is_complex=False)}"
        )
    return text


def _check(parts: Sequence[tuple[Recording, range]]) -> None:
    first = parts[0][0]
    for each, used in parts:
        if each.samples is None and len(used) < each.channels:
            raise InputError(f"{each.name}: a pipe can carry the lanes of only one sensor")
        if each.layout.format.is_complex != first.layout.format.is_complex:
            raise InputError(f"of the lanes {first.name} and {each.name}, only one is real")
        if _gaps(each) != _gaps(first):
            raise InputError(
                f"the lanes {first.name} and {each.name} have gaps in different places, "
                "so their samples cannot be lined up"
            )
    shortest = min((each.samples for each, _ in parts if each.samples), default=0)
    for each, _ in parts:
        if extra := (each.samples or shortest) - shortest:
            each.layout.warn(
                f"it has {counted(extra, 'sample')} more than the shortest lane, which are left "
                "out at its end. The lanes must start at the same block"
            )


def _gaps(recording: Recording) -> list[int]:
    return [sum(extent.samples for extent in run) for run in runs(recording.extents)][:-1]


def _side_by_side(streams: list[Iterator[np.ndarray]]) -> Iterator[np.ndarray]:
    """Arrays joined by their columns, until the shortest stream ends."""
    held: list[Any] = [()] * len(streams)
    while True:
        for index, stream in enumerate(streams):
            if not len(held[index]):
                held[index] = next(stream, None)
                if held[index] is None:
                    return
        rows = min(map(len, held))
        yield np.concatenate([each[:rows] for each in held], axis=1)
        held = [each[rows:] for each in held]
