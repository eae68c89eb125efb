# SPDX-License-Identifier: GPL-3.0-or-later
"""The door of an aggregator or a fusion centre: which reports come in, and in what form."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .lags import block_lags, checked_report_bins
from .limits import MAX_BINS, MAX_SENSORS, finite_number, positive_number
from .plan import Plan
from .report import Refusal, Report, ReportSum, Tuning
from .sequences import SenderHistory

Warn = Callable[[str], None]

# Far above any sum that a sensor can make, and low enough for its square to stay finite.
LARGEST_SUM = 1e100


class Intake:
    """Lets in each sound report of one plan once, and counts the others by cause.

    Args:
        bins: Reports for more bins are cut to this, and those for fewer are refused.
            None takes the first report's.
        sample_rate, center_freq: If given, reports that differ are refused.
        warn: Called with one line for each cause, the first time that it occurs.
    """

    def __init__(
        self,
        plan: Plan,
        bins: int | None = None,
        sample_rate: float | None = None,
        center_freq: float | None = None,
        warn: Warn | None = None,
    ) -> None:
        self.plan = plan
        self.bins = checked_report_bins(plan, bins) if bins else None
        self.refused: Counter[str] = Counter()
        self.lost_merged = 0  # aggregators' reports; a sensor's are in its tally
        self.clashes: set[str] = set()
        self._warn = warn
        self._warned: set[str] = set()
        self._histories: dict[str, SenderHistory] = {}
        self._hopping_totals: dict[str, tuple[int, ReportSum, Tuning]] = {}
        self.require_tuning(sample_rate, center_freq)

    def require_tuning(self, sample_rate: float | None, center_freq: float | None) -> None:
        rate = None if sample_rate is None else positive_number(sample_rate, "sample_rate")
        freq = None if center_freq is None else finite_number(center_freq, "center_freq")
        self.sample_rate, self.center_freq = rate, freq

    def admit(self, report: Report) -> tuple[Report, bool] | None:
        """The report as it is to be added, and whether it came late. None if refused."""
        try:
            self._check_form(report)
            self._check_settings(report)
            arrival = self._history(report.sender).note(report.run, report.sequence)
        except Refusal as refusal:
            self.refuse(refusal, report.sender)
            return None
        if self._histories[report.sender].clashes and report.sender not in self.clashes:
            self.clashes.add(report.sender)
            self.warn_once("clash", f"two senders are both called {report.sender}: rename one")

        self.bins = self.bins or report.bins
        if report.bins > self.bins:
            kept = block_lags(self.plan, self.bins) + 1
            sums, counts = report.sums[:, :kept], report.counts[:, :kept]
            report = replace(report, bins=self.bins, sums=sums, counts=counts)
        if not report.from_sensor:
            self.lost_merged += arrival.lost
        elif arrival.lost:
            report = replace(report, sensors=(report.sensors[0]._replace(lost=arrival.lost),))
        if self.plan.hop and report.from_sensor:
            report = self._with_whole_cycles(report)
        return report, arrival.late

    def refuse(self, refusal: Refusal, sender: str = "") -> None:
        self.refused[refusal.cause] += 1
        origin = f" from {sender!r:.80}" if sender else ""
        self.warn_once(refusal.cause, f"refused a report{origin}: {refusal}")

    def warn_once(self, cause: str, text: str) -> None:
        if cause not in self._warned and self._warn:
            self._warned.add(cause)
            self._warn(text)

    def _check_form(self, report: Report) -> None:
        plan, groups = self.plan, report.groups
        if report.fingerprint != plan.fingerprint:
            raise Refusal(
                "plan", f"its plan is {report.fingerprint!r:.20}, not {plan.fingerprint} ({plan})"
            )
        if not (
            2 <= report.bins <= MAX_BINS
            and report.counts.shape == (len(groups), block_lags(plan, report.bins) + 1)
            and report.sums.shape == (*report.counts.shape, plan.cosets, plan.cosets)
            and groups
            and list(groups) == sorted(set(groups))
            and groups[0] >= 0
            and groups[-1] < len(plan.groups)
            and (len(groups) == len(plan.groups) or not plan.hop)
            and report.sensors
        ):
            raise Refusal("malformed", "its shape does not fit the plan")
        if not (
            np.vdot(report.sums, report.sums).real < LARGEST_SUM**2
            and np.vdot(report.counts, report.counts) < LARGEST_SUM**2
            and math.isfinite(report.sample_rate + report.center_freq)
            and all(tally.energy < LARGEST_SUM for tally in report.sensors)
        ):
            raise Refusal("non-finite", "it holds a NaN, an Inf or an impossibly large value")
        if not (
            report.sample_rate > 0
            and report.counts.min() >= 0
            and all(0 <= t.index < MAX_SENSORS and min(t[3:]) >= 0 for t in report.sensors)
        ):
            raise Refusal("malformed", "a count, a rate or a sensor index is out of range")

    def _check_settings(self, report: Report) -> None:
        if self.bins and report.bins < self.bins:
            raise Refusal("bins", f"it is for {report.bins} bins, and {self.bins} are needed")
        if not self.bins:
            try:
                checked_report_bins(self.plan, report.bins)
            except ValueError as error:
                raise Refusal("bins", str(error)) from error
        wanted = self.required_like(report.tuning)
        if not wanted.matches(report.tuning):
            raise Refusal("tuning", f"it is of {report.tuning}, not {wanted}")

    def required_like(self, tuning: Tuning) -> Tuning:
        """`tuning`, with whatever is required put in."""
        freq = tuning.center_freq if self.center_freq is None else self.center_freq
        return Tuning(self.sample_rate or tuning.sample_rate, freq)

    def _history(self, sender: str) -> SenderHistory:
        if sender not in self._histories:
            if len(self._histories) >= 2 * MAX_SENSORS:
                raise Refusal("senders", f"there are already {len(self._histories):,} senders")
            self._histories[sender] = SenderHistory()
        return self._histories[sender]

    def _with_whole_cycles(self, report: Report) -> Report:
        """Complete a hopping sensor's last cycle with its own averages.

        A sensor that stops in mid-cycle would weigh more in some lags than in others, and
        its gain would turn into false spectrum. All its other reports hold whole cycles.
        """
        run, total, tuning = self._hopping_totals.get(report.sender, (None, None, None))
        if total is None or run != report.run or tuning != report.tuning:
            total = ReportSum(report, report.groups)
            self._hopping_totals[report.sender] = report.run, total, report.tuning
        total.sums += report.sums
        total.counts += report.counts
        if not report.last:
            return report
        del self._hopping_totals[report.sender]
        if not total.counts.all():
            return report
        missing = total.counts.max(axis=0) - total.counts
        filling = total.sums * (missing / total.counts)[:, :, None, None]
        return replace(report, sums=report.sums + filling, counts=report.counts + missing)
