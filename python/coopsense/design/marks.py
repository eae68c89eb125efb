# SPDX-License-Identifier: GPL-3.0-or-later
"""Adding cosets and groups where they lower the noise most."""

from collections.abc import Iterable, Sequence
from math import comb

import numpy as np

from .constructions import Rulers

_MOST_TRIALS = 50_000_000  # pairs looked at in one call; past that, only some places are tried


def pair_counts(block_length: int, groups: Iterable[Sequence[int]]) -> np.ndarray:
    """How many ordered pairs of cosets are each lag apart, from 0 to N-1.

    >>> pair_counts(6, [[0, 1, 3]]).tolist()
    [3, 1, 1, 2, 1, 1]
    """
    lags = np.concatenate([np.subtract.outer(group, group).ravel() for group in groups])
    return np.bincount(lags % block_length, minlength=block_length)


def filled(block_length: int, rulers: Iterable[Sequence[int]], cosets: int) -> Rulers:
    """`rulers` with marks added, to one after another in turn, until each has `cosets`.

    A lag that c pairs measure has a variance in proportion to 1/c. Each mark goes where it
    lowers the sum of those most. The sums are whole numbers, so that no machine rounds otherwise.
    """
    groups = [sorted(set(ruler)) for ruler in rulers]
    smallest = min(map(len, groups))
    if smallest >= cosets:
        return groups
    counts = pair_counts(block_length, groups)
    worth = _worth(counts)
    new_pairs = sum(comb(cosets, 2) - comb(len(group), 2) for group in groups)
    stride = -(-block_length // max(8, _MOST_TRIALS // new_pairs))
    for size in range(smallest, cosets):
        for number, group in enumerate(groups):
            if len(group) > size:
                continue
            marks = np.array(group)
            free = np.ones(block_length, dtype=bool)
            free[marks] = False
            places = np.flatnonzero(free)
            places = places[(size + number) % min(stride, len(places)) :: stride]
            # A negative lag indexes from the end, which is the same as working modulo N.
            place = places[worth[places - marks[:, None]].sum(axis=0).argmax()]
            for lags in (place - marks, marks - place):
                counts[lags] += 1
                worth[lags] = _worth(counts[lags])
            group.append(int(place))
    return [sorted(group) for group in groups]


def tidied(block_length: int, rulers: Rulers, cosets: int, groups: int = 0) -> Rulers:
    """`rulers` as a plan's groups: in order, starting at 0, and made up to these sizes."""
    copies, extra = divmod(max(groups, len(rulers)), len(rulers))
    whole = filled(block_length, rulers, cosets)
    whole = sorted([mark - group[0] for mark in group] for group in whole)
    added = filled(block_length, whole + [[0]] * extra, cosets)[len(whole) :] if extra else []
    return whole * copies + added


def _worth(counts: np.ndarray) -> np.ndarray:
    """1/c - 1/(c+1), scaled. A lag that nothing measures is worth twice one measured once."""
    return 2**50 // np.maximum(counts.astype(np.int64) * (counts + 1), 1)
