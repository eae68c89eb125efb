# SPDX-License-Identifier: GPL-3.0-or-later
"""Random on and off times, which can be read from any position.

Exponential times of means `on` and `off` make a two-state Markov chain. That is the same as
drawing the state afresh at the points of a Poisson process of rate 1/on + 1/off.
"""

from functools import lru_cache

import numpy as np

from .randomness import Purpose, RandomSequence

# Time is cut into cells that each draw their own points: 16 on average, and at most 64.
# The chance of more, or of none in two cells, is under 1e-13.
_MEAN, _MOST = 16, 64


def random_switches(seed: int, user: int, on: int, off: int, start: int, stop: int) -> np.ndarray:
    """The samples at which a user switches on, off, on, ... They are right within the span."""
    gap = 1 / (1 / on + 1 / off)
    return _switches(seed, user, on, off, start // (_MEAN * gap), stop // (_MEAN * gap))


@lru_cache(maxsize=64)  # a stream asks for the same cells many times
def _switches(seed: int, user: int, on: int, off: int, first: float, last: float) -> np.ndarray:
    gap, random = 1 / (1 / on + 1 / off), RandomSequence(seed, Purpose.ACTIVITY, user)
    cells = np.arange(first - 2, last + 1)
    draws = np.abs(random.uniform(int(cells[0]) * 2 * _MOST, len(cells) * 2 * _MOST))
    waits, coins = draws.reshape(-1, 2, _MOST).transpose(1, 0, 2)
    within = np.cumsum(-np.log(waits), axis=1)
    kept = within < _MEAN
    times = np.ceil((cells[:, None] * _MEAN + within)[kept] * gap).astype(np.int64)
    final = np.diff(times, append=times[-1] + 1) > 0  # of several points in one sample
    states = coins[kept][final] < on / (on + off)
    return times[final][np.diff(states, prepend=False)]
