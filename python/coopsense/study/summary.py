# SPDX-License-Identifier: GPL-3.0-or-later
"""From single trials to means, shares, trends and their 95% confidence intervals."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtr, betaincinv, stdtrit

from ..core.spectrum import Spectrum
from ..simulation.presets import PAPER_FULL_SCALE_DBM
from .cases import Case, Study

SYMBOLS = {"cosets": "M", "sensors_per_group": "P", "blocks": "L"}


class Bounds(NamedTuple):
    value: float
    low: float
    high: float

    def columns(self, name: str) -> dict[str, Any]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    def __format__(self, digits: str) -> str:
        texts = (f"{x:,.0f}" if abs(x) >= 100 else f"{x:.{digits or 2}g}" for x in self)
        return "{} ({} to {})".format(*texts)


class Step(NamedTuple):
    """What raising one of M, P and L from `start` to `to` multiplies the NMSE by."""

    symbol: str
    start: Case
    to: int
    factor: Bounds

    @property
    def falls(self) -> bool:
        return self.factor.high < 1


def mean_interval(values: np.ndarray) -> Bounds:
    """Student's interval. Positive values, such as an NMSE, are skewed, so it is then on the log.

    >>> format(mean_interval(np.array([0.6, 0.8, 0.9, 1.3])))
    '0.9 (0.53 to 1.5)'
    """
    mean = float(values.mean())
    if values.min() > 0:
        return _around(mean, values / mean)
    return Bounds(mean, mean - _margin(values), mean + _margin(values))


def share_interval(happened: np.ndarray) -> Bounds:
    """Clopper and Pearson's interval, which holds even if it never or always happened."""
    count, rest = int(happened.sum()), int((~happened).sum())
    low = betaincinv(count, rest + 1, 0.025) if count else 0
    high = betaincinv(count + 1, rest, 0.975) if rest else 1
    return Bounds(count / len(happened), float(low), float(high))


def median_interval(values: np.ndarray) -> Bounds:
    """Between two order statistics, by the binomial law. The values are positive or infinite."""
    count, ordered = len(values), [0.0, *sorted(values.tolist()), np.inf]
    rank = int(np.sum(bdtr(np.arange(count), count, 0.5) <= 0.025))
    return Bounds(ordered[(count + 1) // 2], ordered[rank], ordered[-1 - rank])


def factor_interval(before: np.ndarray, after: np.ndarray) -> Bounds:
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


def _around(value: float, logarithms: np.ndarray) -> Bounds:
    spread = float(np.exp(_margin(logarithms)))
    return Bounds(value, value / spread, value * spread)


def _margin(values: np.ndarray) -> float:
    if len(values) < 2:
        return np.nan
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))
