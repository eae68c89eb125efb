# SPDX-License-Identifier: GPL-3.0-or-later
"""The table and the greedy search of the paper, for teaching.

D. D. Ariananda, D. Romero and G. Leus, "Cooperative Compressive Power Spectrum Estimation".
"""

import numpy as np

from ..core.errors import PlanError
from .constructions import Found, Rulers

# The paper's group z is {0, z + 1, x}. These are its x, for each N.
_THIRD_COSETS = {
    43: (17, 12, 24, 13, 28, 14, 32),
    49: (13, 20, 14, 30, 15, 27, 16, 25),
    55: (15, 23, 16, 33, 17, 31, 18, 28, 19),
    61: (16, 39, 17, 38, 18, 35, 19, 36, 20, 31),
    67: (18, 42, 19, 41, 20, 35, 21, 36, 22, 34, 23),
    73: (43, 20, 44, 21, 40, 22, 34, 23, 28, 24, 37, 25),
    79: (28, 21, 48, 22, 40, 23, 49, 24, 50, 25, 47, 26, 33),
    85: (32, 23, 50, 24, 51, 25, 48, 26, 49, 27, 33, 28, 43, 29),
    91: (59, 24, 54, 25, 41, 26, 56, 27, 52, 28, 57, 29, 60, 30, 38),
    97: (18, 21, 23, 26, 29, 31, 34, 36, 65, 60, 46, 67, 52, 54, 59, 64),
    103: (27, 39, 28, 62, 29, 65, 30, 57, 31, 50, 32, 60, 33, 56, 34, 52, 35),
    109: (28, 42, 29, 61, 30, 70, 31, 68, 32, 66, 33, 71, 34, 58, 35, 63, 36, 55),
    115: (30, 45, 31, 64, 32, 73, 33, 71, 34, 69, 35, 74, 36, 61, 37, 66, 38, 58, 39),
}


def paper_table(block_length: int, cosets: int) -> Found:
    """The paper's own plan of this size."""
    if cosets != 3 or block_length not in _THIRD_COSETS:
        nearest = min(_THIRD_COSETS, key=lambda length: abs(length - block_length))
        raise PlanError(
            "the paper's table has only M=3, and N = 43, 49, ..., 115. "
            f"The nearest is N={nearest}, M=3"
        )
    rulers = [[0, z + 1, third] for z, third in enumerate(_THIRD_COSETS[block_length])]
    return Found(rulers, "the paper's table")


def paper_greedy(block_length: int, cosets: int, least_groups: int) -> Found:
    """Start group z as {0, z + 1}, then add the cosets that measure the most new lags.

    The paper leaves ties open: here the lowest coset wins. While lags are missing, one more
    group is started from the shortest of them.
    """
    is_new = np.ones(block_length, dtype=bool)
    is_new[0] = False
    unused = np.ones(block_length, dtype=bool)

    def started(lag: int) -> list[int]:
        is_new[[lag, -lag]] = unused[[0, lag]] = False
        return [0, lag]

    def complete(ruler: list[int]) -> None:
        while len(ruler) < cosets and is_new.any():
            marks = np.array(ruler)
            lags = np.sort(_folded(np.arange(block_length)[:, None] - marks, block_length), axis=1)
            gains = (is_new[lags] & (np.diff(lags, axis=1, prepend=0) > 0)).sum(axis=1)
            gains[marks] = -1
            place = int((2 * gains + unused).argmax())
            is_new[place - marks] = is_new[marks - place] = unused[place] = False
            ruler.append(place)

    if block_length == 1:
        return Found([[0]], "the paper's greedy search")
    rulers: Rulers = [started(z + 1) for z in range(least_groups)]
    for ruler in rulers:
        complete(ruler)
    while is_new.any():
        rulers.append(started(int(is_new.argmax())))
        complete(rulers[-1])
    return Found(rulers, "the paper's greedy search")


def _folded(lags: np.ndarray, block_length: int) -> np.ndarray:
    return np.minimum(abs(lags), block_length - abs(lags))
