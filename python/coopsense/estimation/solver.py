# SPDX-License-Identifier: GPL-3.0-or-later
"""From a report to a spectrum in the user's units, by any method."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..core.duty_cycle import AnyPlan
from ..core.report import Report
from ..core.spectrum import Errors, Spectrum, frequency_grid
from ..core.text import counted
from ..core.windows import Window
from .fit import Fit, Progress
from .methods import DEFAULT_METHOD, AnyMethod, make_method
from .threads import loaded_libraries, one_blas_thread


class Solver:
    """Turns a report that has a row for every group into a spectrum of the report's bins."""

    def __init__(
        self,
        plan: AnyPlan,
        method: AnyMethod = DEFAULT_METHOD,
        window: Window = "hann",
        progress: Progress | None = None,
    ) -> None:
        self.plan, self.window = plan, window
        self._method = make_method(method, plan, window)
        self.method = method if isinstance(method, str) else self._method.name
        self._progress = progress or (lambda share: None)
        loaded_libraries()  # now, since the first solve may be on another thread

    def lags(self, bins: int) -> int:
        """How many lags, from 0, the method needs."""
        return self._method.lags(bins)

    def shortfall(self, total: Report) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The lags that have no products, and the groups that could supply them."""
        return self._method.shortfall(total)

    def solve(self, total: Report) -> Spectrum:
        """The spectrum. There must be no shortfall."""
        with one_blas_thread():
            fit = self._method.fit(total, self._progress)
        frequencies = frequency_grid(len(fit.psd), *total.tuning)
        return self._spectrum(total, fit, self._method.name, frequencies)

    def solve_each(self, reports: Sequence[Report]) -> list[Spectrum]:
        """The spectra of many single sensors, by the method's linear form, which is quick."""
        with one_blas_thread():
            fits = self._method.fit_each(reports)
        name, grid = self._method.linear_name, cache(frequency_grid)
        return [
            self._spectrum(each, fit, name, grid(len(fit.psd), *each.tuning))
            for each, fit in zip(reports, fits, strict=True)
        ]

    def _spectrum(self, total: Report, fit: Fit, method: str, frequencies: np.ndarray) -> Spectrum:
        rate = total.sample_rate
        return Spectrum(
            frequencies,
            fit.psd / rate,
            np.sqrt(fit.variance) / rate,
            rate,
            total.center_freq,
            method=method,
            window=self._method.window_name,
            plan=self.plan,
            sensors=total.sensors,
            warnings=_invalid_input(total) + fit.warnings,
            errors=Errors(
                fit.degrees_of_freedom,
                fit.stderr_dof,
                fit.error_correlation,
                None if fit.debiased_psd is None else fit.debiased_psd / rate,
                None if fit.debiased_variance is None else np.sqrt(fit.debiased_variance) / rate,
                fit.debiased_dof,
                fit.span,
            ),
            interval=total.interval,
        )


def _invalid_input(total: Report) -> tuple[str, ...]:
    if invalid := sum(sensor.invalid for sensor in total.sensors):
        return (f"left out {counted(invalid, 'block')} for holding NaN, Inf or values over 1e12",)
    return ()
