# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimate from a duty cycle: the mean of its periodograms, as in Welch's method."""

from collections.abc import Sequence

import numpy as np

from ..core.distributions import f_deviate, normal_quantile
from ..core.duty_cycle import DutyCycle
from ..core.errors import InputError
from ..core.report import BATCHES, Report
from ..core.windows import Window, overlap_factor, window_name
from .fit import Fit, Progress
from .gaussian import effective_counts
from .misfit import FALSE_WARNING

FEW_RUNS = (
    "too few runs to measure the errors, so the error bars assume a steady Gaussian signal. "
    "Average for longer, or keep a larger share"
)
FEW_BURSTS = (
    "a signal comes in bursts, and the duty cycle has caught too few to know their mean level. "
    "Its bins may read low, by more than their error bars if it missed the strongest. "
    "Average for longer, keep a larger share, or use a multi-coset plan"
)
# By Cochran's rule, a sum is nearly normal from 25 times its terms' squared skewness. For bursts
# of exponential size at random times, its mean is then 7.5 standard errors.
ENOUGH_BURSTS = 7.5**2
FEWEST_BINS = 3  # a tone fills as many through a Hann window, and chance seldom does
# One Poisson event allows a mean of up to 5.57, where exp(-m) (1 + m) is 0.025. That is this many
# times as far above it as a normal interval reaches.
ONE_BURST = (5.57 - 1) / 1.96
NEIGHBOURS = 4  # on each side. A burst's periodogram has chance nulls, which span up to four bins


class Periodogram:
    name = linear_name = "periodogram"

    def __init__(self, plan: DutyCycle, window: Window) -> None:
        if window not in ("hann", plan.window):
            raise InputError(
                f"a duty cycle's sensors apply the window, and this plan's is "
                f"{window_name(plan.window)}: set the window {window!r:.40} in the plan instead"
            )
        self._window, self.window_name = plan.window, window_name(plan.window)

    def lags(self, bins: int) -> int:
        return bins

    def shortfall(self, total: Report) -> tuple[tuple[int, ...], tuple[int, ...]]:
        return ((), ()) if total.counts[0, 0] else (tuple(range(total.bins)), (0,))

    def fit(self, total: Report, progress: Progress | None = None) -> Fit:
        (powers, squares), (segments, differences) = total.sums[0], total.counts[0]
        psd = np.maximum(powers, 0) / segments
        kept, gone_by = np.sum([(tally.samples, tally.blocks) for tally in total.sensors], axis=0)
        overlapping = np.clip((total.bins - kept / segments) / (total.bins // 2), 0, 1)
        averages = effective_counts(total, 1)[0, 0]
        averages /= overlap_factor(self._window, total.bins, overlapping)
        # Nothing aliases, so a bin of noise alone is chi-squared whatever the other bins hold.
        steady = psd**2 / averages
        # Differences between runs also show the bursts that one run caught and the next missed.
        measured = squares / (max(differences, 1) * segments)
        missed = 1 - kept / max(gone_by, 1)
        warnings: tuple[str, ...] = (FEW_RUNS,) if differences < BATCHES // 2 else ()
        if not warnings and _rests_on_few_bursts(psd, measured, steady, differences, missed):
            warnings = (FEW_BURSTS,)
            measured = measured + missed * (ONE_BURST**2 - 1) * _of_bursts(psd, measured, steady)
        return Fit(
            psd,
            np.maximum(measured, steady * _widening(averages) ** 2),
            float(2 * averages),
            warnings=warnings,
            debiased_psd=psd,
            debiased_variance=steady,
        )

    def fit_each(self, reports: Sequence[Report]) -> list[Fit]:
        return [self.fit(report) for report in reports]


def _rests_on_few_bursts(
    psd: np.ndarray, measured: np.ndarray, steady: np.ndarray, differences: float, missed: float
) -> bool:
    """Whether the bursts between the runs could make a difference that the runs do not show."""
    # A variance from n successive differences has a relative variance of (3 + excess kurtosis) / n,
    # and the power of a run of noise has an excess kurtosis of 2.
    dof = 2 * differences / 5
    unsteady = f_deviate(measured / np.maximum(steady, np.finfo(float).tiny), dof, np.inf)
    bursty = unsteady > normal_quantile(FALSE_WARNING / len(psd))
    few = ENOUGH_BURSTS * missed * measured > psd**2
    return bool(np.count_nonzero(bursty & few) >= FEWEST_BINS)


def _of_bursts(psd: np.ndarray, measured: np.ndarray, steady: np.ndarray) -> np.ndarray:
    """The variance beyond a steady signal's, by a bin's own scatter or that of its neighbours."""
    relative = np.pad(measured / np.maximum(psd**2, np.finfo(float).tiny), NEIGHBOURS, "wrap")
    width = 2 * NEIGHBOURS + 1
    around = np.convolve(relative, np.ones(width) / width, "valid")
    return np.maximum(np.maximum(measured, around * psd**2) - steady, 0)


def _widening(averages: float) -> float:
    """A mean of few periodograms often comes out low, and takes its standard error down with it.

    This factor lets the interval reach the truth from the mean's 5th percentile, which Wilson and
    Hilferty's cube root gives.
    """
    spread = 1 / (3 * max(averages, 1) ** 0.5)
    lowest = (1 - spread**2 - normal_quantile(0.05) * spread) ** 3
    return max((1 / lowest - 1) / (3 * spread * normal_quantile(0.025)), 1)
