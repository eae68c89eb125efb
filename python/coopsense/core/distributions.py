# SPDX-License-Identifier: GPL-3.0-or-later
"""Tails of the normal, t and F laws. SciPy is imported when used, to keep start-up quick."""

from statistics import NormalDist
from typing import Any

import numpy as np

_MOST_DOF = 1e7  # stands for infinity, which SciPy's t quantile does not take


def normal_quantile(tail: float) -> float:
    """The value that a standard normal variable exceeds with probability `tail`."""
    return -NormalDist().inv_cdf(tail)


def t_quantile(tail: Any, dof: Any) -> Any:
    """The same for Student's t."""
    from scipy.special import stdtrit

    return -stdtrit(np.clip(dof, 1, _MOST_DOF), tail)


def interval_widening(dof: Any) -> Any:
    """How much wider a 95% interval must be when its standard error has `dof` degrees."""
    return t_quantile(0.025, dof) / t_quantile(0.025, _MOST_DOF)


def f_deviate(ratio: np.ndarray, above: Any, below: Any) -> np.ndarray:
    """The normal deviate that is as rare as `ratio` under F(`above`, `below`)."""
    from scipy.special import chdtr, fdtr, ndtri

    ratio = np.minimum(ratio, 1e100)
    if np.all(np.isinf(below)):
        return ndtri(chdtr(above, above * ratio))
    return ndtri(fdtr(above, below, ratio))
