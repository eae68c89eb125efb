# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimation methods by name, behind one interface."""

import numpy as np

from .errors import InputError
from .lags import equations
from .least_squares import autocorrelation, density, equation_weights
from .plan import Plan
from .report import Report
from .spectrum import Spectrum, frequency_grid
from .text import counted
from .windows import Window, checked_window, lag_taper, window_name

METHODS = ("paper", "ls")
DEFAULT_METHOD = "ls"


class Solver:
    """Turns a report that has a row for every group into a spectrum of the report's bins."""

    def __init__(self, plan: Plan, method: str = DEFAULT_METHOD, window: Window = "hann") -> None:
        if method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r:.40}")
        self.plan = plan
        self.method = method
        self.window = window if method == "paper" else checked_window(window)

    def lags(self, bins: int) -> int:
        """How many lags, from 0, the method needs."""
        return self.plan.block_length if self.method == "paper" else bins

    def shortfall(self, total: Report) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The lags that have no products, and the groups that could supply them."""
        system = equations(self.plan, self.lags(total.bins))
        missing = system.per_lag(system.counts(total.counts)) == 0
        groups = np.unique(system.group[missing[system.lag]])
        return tuple(np.flatnonzero(missing).tolist()), tuple(groups.tolist())

    def solve(self, total: Report) -> Spectrum:
        """The spectrum. There must be no shortfall."""
        system = equations(self.plan, self.lags(total.bins))
        paper = self.method == "paper"
        bins = 2 * system.lags - 1 if paper else total.bins
        taper = np.ones(system.lags) if paper else lag_taper(self.window, bins)
        weights = equation_weights(system, total, by_count=not paper)
        lags = autocorrelation(system, total, weights)

        # As for white noise of the same power.
        counts = np.maximum(system.counts(total.counts), 1)
        spread = taper**2 * system.per_lag(weights**2 / counts)
        stderr = np.full(bins, lags[0].real * np.sqrt(2 * spread.sum() - spread[0]))
        return Spectrum(
            frequency_grid(bins, *total.tuning),
            density(taper * lags, bins) / total.sample_rate,
            stderr / total.sample_rate,
            *total.tuning,
            method=self.method,
            window="none" if paper else window_name(self.window),
            plan=self.plan,
            sensors=total.sensors,
            warnings=_doubts(total),
        )


def _doubts(total: Report) -> tuple[str, ...]:
    if invalid := sum(tally.invalid for tally in total.sensors):
        return (f"left out {counted(invalid, 'block')} for holding NaN, Inf or values over 1e12",)
    return ()
