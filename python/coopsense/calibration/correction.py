# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the reports of mismatched lanes into those that matched lanes would have sent.

A sum of lanes a and b that should measure the autocorrelation r at a whole lag t has the mean

    gain_a gain_b r(t + skew_a - skew_b) + offset_a conj(offset_b).

The signal is band-limited, so r between whole lags follows from r at them, by a Taylor series
whose derivatives come from the FFT. That gives linear equations for r at the whole lags. Once
they are solved, each sum loses what its skews added. All this is linear in the sums and is done
to each batch too, so every method and its error bars work on the result as they are.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.duty_cycle import AnyPlan
from ..core.plan import Plan, checked_lane_plan
from ..core.report import Batches, Report
from ..core.sensor import Sensor
from ..core.text import named
from ..estimation.coset_model import padded_cosets, used_cosets
from .pair_errors import pair_errors
from .result import Calibration

_PRECISION = 1e-7  # of the power, which is that of a sensor's own sums
_MOST_STEPS = 200


class Correction:
    """Corrects `reports`, each of different sensors. Uncalibrated sensors count as matched.

    If the plan has several groups, `reports` must be all that there are, since only together do
    they measure every lag.

    Attributes:
        reports: Without the lanes' errors.
        skewed: Without their gains and offsets only. `ml` sees more beside a loud signal if it
            takes these, and puts `skews` in its steering vectors.
        skews: [group, coset]. None if they are all zero, or if a group has several sensors.
        warnings: What the calibration leaves uncorrected.
    """

    def __init__(
        self, calibration: Calibration | None, plan: AnyPlan, reports: Sequence[Report]
    ) -> None:
        self.reports = self.skewed = list(reports)
        self.skews: np.ndarray | None = None
        self.warnings: tuple[str, ...] = ()
        if calibration:
            self._correct(calibration, checked_lane_plan(plan), reports)

    def _correct(self, calibration: Calibration, plan: Plan, reports: Sequence[Report]) -> None:
        indices = sorted({tally.index for report in reports for tally in report.sensors})
        known = {i: calibration.sensors[i] for i in indices if i in calibration.sensors}
        spread = max((np.ptp(lanes.skews) for lanes in known.values()), default=0)
        sums = [_Sums(calibration, plan, report, _terms_needed(spread)) for report in reports]
        if spread:
            for together in [[each] for each in sums] if plan.group_count == 1 else [sums]:
                _find_skew_terms(together)
        self.skewed = [each.report(each.sums) for each in sums]
        self.reports = [each.report(each.sums - each.from_skews) for each in sums]
        if spread and len({plan.group_of(index) for index in indices}) == len(indices):
            self.skews = np.zeros((plan.group_count, plan.cosets))
            for index, lanes in known.items():
                self.skews[plan.group_of(index), : len(lanes.skews)] = lanes.skews

        if unknown := set(indices) - set(known):
            self.warnings += (f"the calibration does not cover {named('sensor', unknown)}",)
        self.warnings += tuple(f"from the calibration: {text}" for text in calibration.warnings)
        unknown = {index for index, lanes in known.items() if not lanes.skews_known}
        if unknown and not calibration.warnings:  # which would have said so
            self.warnings += (
                f"the calibration has no skews for {named('sensor', unknown)}, so a loud signal "
                "may show false images. Calibrate again with a loud signal or a tone",
            )


class _Sums:
    """A report's sums and counts, free of offsets and gains, as [part, row, block lag, a, b].

    Part 0 is the whole, and the others are its batches.

    Attributes:
        lags: [row, block lag, a, b]: the whole lag that a sum should measure. It may be negative.
        series: [term, row, 1, a, b]: the Taylor coefficients (skew_a - skew_b)^term / term!.
        power: The mean power of the samples.
        from_skews: What the skews have added to the sums, once that is known.
    """

    def __init__(self, calibration: Calibration, plan: Plan, report: Report, terms: int) -> None:
        self._report, self.bins = report, report.bins
        sums, counts = report.sums[None], report.counts[None]
        if batches := report.batches:
            sums, counts = np.vstack([sums, batches.sums]), np.vstack([counts, batches.counts])
        rows = [
            pair_errors(calibration, _members(plan, report, group), plan.cosets, terms)
            for group in report.groups
        ]
        offsets, series, gain_draws, skew_draws = (
            np.stack(each, axis=1)[:, :, None] for each in zip(*rows, strict=True)
        )
        parts, groups = slice(len(sums)), list(report.groups)
        cosets, used = padded_cosets(plan)[groups], used_cosets(plan)[groups]
        steps = plan.block_length * np.arange(sums.shape[2])[:, None, None]
        self.lags = steps + (cosets[:, :, None] - cosets[:, None])[:, None]
        self.counts = counts[..., None, None] * (used[:, :, None] & used[:, None])[:, None]
        self.sums = (sums - self.counts * offsets[parts]) * (1 + gain_draws[parts]) / series[0]
        self.series, self.skew_draws = series / series[0], skew_draws[parts]
        energy, samples = (np.einsum("raa->", each[0, :, 0]) for each in (self.sums, self.counts))
        self.power = max(energy.real, 0) / samples if samples else 0.0
        self.from_skews = np.zeros(1)

    def report(self, sums: np.ndarray) -> Report:
        """The report with these sums in place of its own."""
        report, whole, parts = self._report, sums[0], sums[1:]
        batches = None
        if report.batches:  # they must still add up to the whole
            shares = self.counts[1:] / np.where(self.counts[0] > 0, self.counts[0], 1)
            batches = Batches(parts + shares * (whole - parts.sum(axis=0)), report.batches.counts)
        energy = sum(tally.energy for tally in report.sensors)
        scale = self.power * sum(tally.samples for tally in report.sensors) / (energy or 1)
        tallies = tuple(tally._replace(energy=scale * tally.energy) for tally in report.sensors)
        return replace(report, sums=whole, batches=batches, sensors=tallies, parts=())


def _members(plan: Plan, report: Report, group: int) -> list[Sensor]:
    return [tally for tally in report.sensors if plan.group_of(tally.index) == group]


def _terms_needed(spread: float) -> int:
    """At the edge of the band, a skew turns the phase by pi times itself."""
    terms = 2
    while (math.pi * spread) ** terms / math.factorial(terms) > _PRECISION:
        terms += 1
    return terms


def _find_skew_terms(reports: list[_Sums]) -> None:
    """For reports that together measure every lag of one spectrum."""
    measured, series = _lag_means(reports)
    lags = measured
    for _ in range(_MOST_STEPS):  # each gains a factor of about pi times the skews' spread
        derivatives = _derivatives(lags, len(series))
        added = np.einsum("ot,opt->pt", series[1:], derivatives[..., : lags.shape[1]])
        lags, before = measured - added, lags
        if np.abs(lags - before).max() < _PRECISION:
            break
    for each in reports:
        scale = each.power * each.counts
        at_lags = (d[: len(each.sums)].take(each.lags, axis=1, mode="wrap") for d in derivatives)
        each.from_skews = scale * sum(map(np.multiply, each.series[1:], at_lags))
        each.sums += scale * each.skew_draws * derivatives[0, 0].take(each.lags, mode="wrap")


def _lag_means(reports: list[_Sums]) -> tuple[np.ndarray, np.ndarray]:
    """The mean product [part, lag] over the power, and the mean Taylor coefficients [term, lag]."""
    size, parts = reports[0].bins, max(len(each.sums) for each in reports)
    sums, counts = np.zeros((parts, size), dtype=complex), np.zeros((parts, size))
    series = np.zeros((len(reports[0].series), size))
    for each in reports:
        wanted = (each.lags >= 0) & (each.lags < size)
        lags, weights = each.lags[wanted], each.power * each.counts
        own = slice(len(each.sums))
        np.add.at(sums[own].T, lags, each.sums[:, wanted].T)
        np.add.at(counts[own].T, lags, weights[:, wanted].T)
        np.add.at(series.T, lags, (each.series * weights[0])[:, wanted].T)
    divisors = np.where(counts > 0, counts, 1)
    # Where a batch has no products, the whole stands in.
    return np.where(counts > 0, sums / divisors, sums[0] / divisors[0]), series / divisors[0]


def _derivatives(lags: np.ndarray, terms: int) -> np.ndarray:
    """[order - 1, part, lag], of the Hermitian sequences with these first lags.

    Negative lags are at the end. The transform is long enough that they do not wrap round.
    """
    size = 4 * lags.shape[1]
    slope = 2j * np.pi * np.fft.fftfreq(size, 1)
    slope[size // 2] = 0  # the edge of the band is as much +1/2 as -1/2
    return np.fft.ifft(np.fft.hfft(lags, size) * slope ** np.arange(1, terms)[:, None, None])
