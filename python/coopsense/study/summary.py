# SPDX-License-Identifier: GPL-3.0-or-later
"""From the errors of single trials to means, trends and their 95% confidence intervals."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..core.spectrum import Spectrum
from ..simulation.presets import PAPER_FULL_SCALE_DBM
from .cases import Case, Study

SYMBOLS = {"cosets": "M", "sensors_per_group": "P", "blocks": "L"}


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.2g} ({self.low:.2g} to {self.high:.2g})"


class Step(NamedTuple):
    """What raising one of M, P and L from `start` to `to` multiplies the NMSE by."""

    symbol: str
    start: Case
    to: int
    factor: Interval

    @property
    def falls(self) -> bool:
        return self.factor.high < 1


def mean_interval(errors: np.ndarray) -> Interval:
    """Student's interval, taken on the logarithm of the mean because an NMSE is skewed.

    >>> print(mean_interval(np.array([0.6, 0.8, 0.9, 1.3])))
    0.9 (0.53 to 1.5)
    """
    mean = float(errors.mean())
    return _around(mean, errors / mean)


def factor_interval(before: np.ndarray, after: np.ndarray) -> Interval:
    """The geometric mean of after/before. Pairing the trials cancels the luck of each draw."""
    logarithms = np.log(after / before)
    return _around(float(np.exp(logarithms.mean())), logarithms)


def steps(study: Study, errors: Mapping[Case, np.ndarray]) -> list[Step]:
    """Every step between neighbours in the paper's figure: its own method, on fixed patterns."""
    found = []
    for name, symbol in SYMBOLS.items():
        following = dict(pairwise(getattr(study, name)))
        for case in study.sweep():
            if not case.hop and (to := following.get(getattr(case, name))):
                factor = factor_interval(errors[case], errors[case._replace(**{name: to})])
                found.append(Step(symbol, case, to, factor))
    return found


def in_paper_units(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in rad/sample, and densities in mW per rad/sample."""
    milliwatts = 10 ** (PAPER_FULL_SCALE_DBM / 10)
    return 2 * np.pi * spectrum.frequencies, milliwatts * spectrum.psd / (2 * np.pi)


def _around(value: float, logarithms: np.ndarray) -> Interval:
    trials = len(logarithms)
    spread = float(np.exp(stdtrit(trials - 1, 0.975) * logarithms.std(ddof=1) / np.sqrt(trials)))
    return Interval(value, value / spread, value * spread)
