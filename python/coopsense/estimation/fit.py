# SPDX-License-Identifier: GPL-3.0-or-later
"""What every estimation method is, and what it returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..core.report import Report

# Is told the share of a long solve that is done.
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Fit:
    """A method's result on ascending bins, per cycle per sample. `Spectrum` explains the fields."""

    psd: np.ndarray
    variance: np.ndarray
    degrees_of_freedom: float = math.inf
    stderr_dof: float = math.inf
    error_correlation: float = 0.0
    warnings: tuple[str, ...] = ()
    debiased_psd: np.ndarray | None = None
    debiased_variance: np.ndarray | None = None
    debiased_dof: float = 0.0
    span: float = 0.0


class Method(Protocol):
    """An estimator for one plan and window. Each report has a row for every group."""

    name: str
    linear_name: str  # that of the estimate from `fit_each`
    window_name: str

    def lags(self, bins: int) -> int:
        """How many lags, from 0, it needs."""

    def shortfall(self, total: Report) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The lags that are not measured yet, and the groups that could supply them."""

    def fit(self, total: Report, progress: Progress) -> Fit:
        """The estimate. There must be no shortfall."""

    def fit_each(self, reports: Sequence[Report]) -> list[Fit]:
        """A quick, linear estimate of each of many reports, with no checks on the data."""
