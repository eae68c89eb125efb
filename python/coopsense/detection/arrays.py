# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs of marks, and smoothing, along the bins."""

import numpy as np


def runs_of(marks: np.ndarray) -> list[tuple[int, int]]:
    """The first place of each run of marks, and the one after its last."""
    padded = np.concatenate([[False], marks, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def joined(seeds: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """The runs of `allowed` that hold a seed, along the last axis."""
    forward = last_mark(seeds) > last_mark(~allowed)
    return forward | (last_mark(seeds[..., ::-1]) > last_mark(~allowed[..., ::-1]))[..., ::-1]


def last_mark(marks: np.ndarray) -> np.ndarray:
    """The place of the latest mark so far, or -1."""
    return np.maximum.accumulate(np.where(marks, np.arange(marks.shape[-1]), -1), axis=-1)


def bridged(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Straight lines across what is not known, and level ones out to the ends of the last axis."""
    count = values.shape[-1]
    known = known | ~known.any(axis=-1, keepdims=True)
    before, after = last_mark(known), count - 1 - last_mark(known[..., ::-1])[..., ::-1]
    before, after = np.where(before < 0, after, before), np.where(after == count, before, after)
    starts = count * np.arange(len(known))[:, None]
    low, high = (values.reshape(*values.shape[:-2], -1)[..., starts + i] for i in (before, after))
    return low + (high - low) * ((np.arange(count) - before) / np.maximum(after - before, 1))


def moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    """Over `width` bins round each, along the last axis. There are zeros beyond the ends."""
    from scipy.ndimage import convolve1d, uniform_filter1d

    if width < 32:  # a running sum would carry the rounding of a strong bin along
        return convolve1d(values, np.full(width, 1 / width), mode="constant")
    return uniform_filter1d(values, width, mode="constant")


def smoothed(values: np.ndarray, cells: float) -> np.ndarray:
    """By a Gaussian kernel with this standard deviation."""
    places = np.arange(values.shape[1]) / cells
    kernel = np.exp(-0.5 * np.minimum(np.abs(places[:, None] - places), 12) ** 2)
    return values @ (kernel / kernel.sum(axis=0))
