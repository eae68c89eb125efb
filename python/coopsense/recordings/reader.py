# SPDX-License-Identifier: GPL-3.0-or-later
"""Turning the extents of a layout into chunks of samples."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.errors import InputError
from ..core.text import counted
from .folders import HEAD_BYTES
from .layout import Extent, Layout, StatedTuning

# A larger window maps no faster, and this much stays resident while the next is mapped.
_WINDOW_BYTES = 2**24
_CONVERTED_SAMPLES = 2**17  # conversions make copies, which should stay in the cache
_SMALL_SAMPLES = 2**13
_SPOTS, _SPOT_BYTES = 32, 4096
_UNPACKED_SPOT_RANGE = 2**25  # bytes. To reach a place in compressed data takes all before it


def runs(extents: Sequence[Extent]) -> Iterator[Sequence[Extent]]:
    """Split `extents` at each gap and each retune."""
    start = 0
    for index, (before, extent) in enumerate(itertools.pairwise(extents), 1):
        if extent.after_gap or extent.tuning != before.tuning:
            yield extents[start:index]
            start = index
    yield extents[start:]


def by_tuning(extents: Sequence[Extent]) -> dict[StatedTuning, list[Extent]]:
    """The extents at each tuning. A visit to another tuning leaves a gap."""
    found: dict[StatedTuning, list[Extent]] = {}
    for first, *rest in runs(extents):
        found.setdefault(first.tuning, []).extend([first._replace(after_gap=True), *rest])
    return found


def skip(extents: Sequence[Extent], skipped: int, stride: int) -> list[Extent]:
    start = 0
    for index, extent in enumerate(extents):
        if (first := skipped - start) < extent.samples:
            position = extent.position + first * stride
            cut = extent._replace(position=position, samples=extent.samples - first)
            cut = cut._replace(time=extent.later(first), number=extent.number + first)
            return [cut, *extents[index + 1 :]]
        start += extent.samples
    raise InputError(
        f"the offset skips {counted(skipped, 'sample')}, but there are only {start:,}. "
        "A bare number is in seconds: for samples write, say, 1000samples"
    )


def first_samples(extents: list[Extent], length: int) -> list[Extent]:
    for index, extent in enumerate(extents):
        if length <= extent.samples:
            return [*extents[:index], extent._replace(samples=length)]
        length -= extent.samples
    return extents


def read_run(
    layout: Layout, run: Sequence[Extent], channel: int | None, swap_iq: bool
) -> Iterator[np.ndarray]:
    """The samples of one channel, or for None those of all, as they are interleaved in the file.

    Small extents are joined, to spare the caller many calls.
    """
    in_place = str(layout.format) in ("cf32", "cs16", "cs8", "cu8") and not swap_iq
    step = max(_WINDOW_BYTES // layout.stride, 1)
    if not in_place or layout.stride != layout.format.sample_bytes:
        step = min(step, _CONVERTED_SAMPLES)
    for small, group in itertools.groupby(run, lambda extent: extent.samples < _SMALL_SAMPLES):
        stored = (rows for extent in group for rows in _stored(layout, extent, channel, step))
        for rows in _joined(stored) if small else stored:
            yield layout.format.decode(rows, swap_iq)


def spot_sample(layout: Layout, extents: Sequence[Extent], channel: int) -> np.ndarray:
    """Rows of bytes from places spread evenly over `extents`, or from the start of a pipe."""
    if layout.source.size is None:
        head = layout.source.read(layout.extents[0].position, HEAD_BYTES)
        whole = np.frombuffer(head, np.uint8, len(head) - len(head) % layout.stride)
        return _rows(layout, whole, channel)
    ends = np.cumsum([extent.samples for extent in extents])
    total, length = int(ends[-1]), max(_SPOT_BYTES // layout.format.sample_bytes, 1)
    if not layout.source.seeks_quickly:
        total = min(total, max(_UNPACKED_SPOT_RANGE // layout.stride, 1))
    if len(extents) == 1 and ends[-1] * layout.stride <= _SPOTS * _SPOT_BYTES:
        return np.concatenate([*map(np.array, stored_rows(layout, extents, channel))])
    found: list[np.ndarray] = []
    for first in range(0, total, max(total // _SPOTS, length)):
        index = int(np.searchsorted(ends, first, "right"))
        left = int(ends[index]) - first
        position = extents[index].position + (extents[index].samples - left) * layout.stride
        samples = min(left, length, max(_WINDOW_BYTES // _SPOTS // layout.stride, 1))
        found += map(np.array, _stored(layout, Extent(position, samples), channel, samples))
    return np.concatenate(found)


def stored_rows(layout: Layout, extents: Sequence[Extent], channel: int) -> Iterator[np.ndarray]:
    """All the rows of bytes of a channel."""
    step = max(min(_WINDOW_BYTES // layout.stride, _CONVERTED_SAMPLES), 1)
    return (rows for extent in extents for rows in _stored(layout, extent, channel, step))


def _stored(layout: Layout, extent: Extent, channel: int | None, step: int) -> Iterator[np.ndarray]:
    """Rows of bytes, one per sample, `step` rows at a time."""
    stride = layout.stride

    def windows(distance: int) -> Iterator[np.ndarray]:
        position = extent.position + (channel or 0) * layout.channel_distance + distance
        return layout.source.windows(position, extent.samples * stride, step * stride, stride)

    if layout.quadrature_distance:
        for pair in zip(windows(0), windows(layout.quadrature_distance), strict=True):
            yield np.hstack([window.reshape(-1, stride) for window in pair])
    else:
        for window in windows(0):
            yield _rows(layout, window, channel)


def _rows(layout: Layout, window: np.ndarray, channel: int | None) -> np.ndarray:
    width = layout.format.sample_bytes
    if layout.stride == width or channel is None:
        return window.reshape(-1, width)
    # Picking whole samples is several times faster than picking their bytes.
    picked = window.view(f"V{width}")[channel :: layout.channels].copy()
    return picked.view(np.uint8).reshape(-1, width)


def _joined(stored: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    while batch := list(itertools.islice(stored, _CONVERTED_SAMPLES // _SMALL_SAMPLES)):
        yield np.concatenate(batch)
