# SPDX-License-Identifier: GPL-3.0-or-later
"""Which reports an aggregator or a fusion centre takes, and in what form."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from ..core.duty_cycle import AnyPlan
from ..core.errors import Warn
from ..core.lags import checked_report_bins
from ..core.limits import MAX_SENSORS, finite_number, positive_number
from ..core.report import Refusal, Report, Tuning, only_block_lags
from ..core.validation import check_report
from .sequences import ClashDetector, SenderHistory, with_lost

MOST_SENDERS = 2 * MAX_SENSORS


class Setting(NamedTuple):
    """What reports of one plan must share to be added."""

    tuning: Tuning
    bins: int

    def fits(self, report: Report) -> bool:
        exact = self.tuning == (report.sample_rate, report.center_freq)
        return self.bins == report.bins and (exact or self.tuning.matches(report.tuning))


def refuse_sweep(report: Report) -> None:
    """For whatever keeps one tuning of each sensor."""
    if report.sweep:
        raise Refusal(
            "sweep", "it is part of a sweep: send it straight to a fusion centre with --panorama"
        )


class Refusals:
    """Counts refused reports by cause, and calls `warn` the first time that each occurs."""

    def __init__(self, warn: Warn | None = None) -> None:
        self.refused: Counter[str] = Counter()
        self.latest: dict[str, str] = {}  # the newest text for each cause
        self._warn = warn
        self._warned: set[str] = set()

    def refuse(self, refusal: Refusal, sender: str = "") -> None:
        self.refused[refusal.cause] += 1
        origin = f" from {sender!r:.80}" if sender else ""
        self.warn_once(refusal.cause, f"refused a report{origin}: {refusal}")

    def warn_once(self, cause: str, text: str) -> None:
        self.latest[cause] = text
        if cause not in self._warned and self._warn:
            self._warned.add(cause)
            self._warn(text)


class Admission(Refusals):
    """Lets in each sound report of one plan once, and counts the others by cause.

    Args:
        bins: Reports for more bins are cut to this, and those for fewer are refused.
            A duty cycle's cannot be cut. None lets in any, unchanged.
        sample_rate, center_freq: If given, reports that differ are refused.
        warn: Called with one line for each cause, the first time that it occurs.
    """

    def __init__(
        self,
        plan: AnyPlan,
        bins: int | None = None,
        sample_rate: float | None = None,
        center_freq: float | None = None,
        warn: Warn | None = None,
    ) -> None:
        super().__init__(warn)
        self.plan = plan
        self.bins = checked_report_bins(plan, bins) if bins else None
        self.lost_merged = 0  # aggregators' reports; a sensor's are in its tally
        self.clashes: set[str] = set()
        self.histories: dict[str, SenderHistory] = {}
        self.require_tuning(sample_rate, center_freq)

    def require_tuning(self, sample_rate: float | None, center_freq: float | None) -> None:
        rate = None if sample_rate is None else positive_number(sample_rate, "sample_rate")
        freq = None if center_freq is None else finite_number(center_freq, "center_freq")
        self.sample_rate, self.center_freq = rate, freq

    def required_like(self, tuning: Tuning) -> Tuning:
        """`tuning`, with whatever is required put in."""
        freq = tuning.center_freq if self.center_freq is None else self.center_freq
        return Tuning(self.sample_rate or tuning.sample_rate, freq)

    def screen(self, report: Report) -> SenderHistory:
        """Raise a `Refusal` for whatever is wrong with a report, other than when it came."""
        check_report(self.plan, report)
        self._check_settings(report)
        return self.history(report.sender)

    def admit(self, report: Report) -> tuple[Report, bool]:
        """The report as it is to be added, and whether its sender has sent newer ones.

        Raises:
            Refusal: For the caller to pass to `refuse`.
        """
        history = self.screen(report)
        made = report.interval.end if report.interval.clock in ("host", "radio") else None
        lost, late = history.note(report.run, report.sequence, report.span, made)
        self.watch_for_clash(report.sender, history.turns)

        if self.bins and report.bins > self.bins:
            report = only_block_lags(report, self.plan.sums_shape(self.bins)[0], self.bins)
        self.lost_merged += 0 if report.from_sensor else lost
        report = with_lost(report, lost)
        return report if report.block_length else self._from_version_1(report), late

    def _from_version_1(self, report: Report) -> Report:
        """It does not tell a stop from a retune, though a report that follows will. Nor N."""
        if report.from_sensor and report.last:
            report = report.with_sensors(finished=True)
        report = replace(report, block_length=self.plan.block_length)
        if report.interval.clock != "centre":
            return report
        start = max(report.interval.end - report.seconds, 0)
        return replace(report, interval=report.interval._replace(start=start))

    def watch_for_clash(self, name: str, turns: ClashDetector) -> None:
        if not turns.clash:
            self.clashes.discard(name)
        elif name not in self.clashes:
            self.clashes.add(name)
            cure = "index" if name.startswith("sensor-") else "name"
            self.warn_once("clash", f"two senders are both called {name}: give each its own {cure}")

    def _check_settings(self, report: Report) -> None:
        spare = report.bins - (self.bins or report.bins)
        if spare < 0 or (spare and report.holds_periodograms):
            raise Refusal(
                "bins",
                f"it is for {report.bins} bins, and {self.bins} are needed: "
                "set the same bins at both ends",
            )
        if self.sample_rate is None and self.center_freq is None:
            return
        wanted = self.required_like(report.tuning)
        if not wanted.matches(report.tuning):
            raise Refusal(
                "tuning",
                f"it is of {report.tuning}, not {wanted}: "
                "set the same centre frequency and sample rate at both ends",
            )

    def history(self, sender: str) -> SenderHistory:
        if sender not in self.histories:
            if len(self.histories) >= MOST_SENDERS:
                raise Refusal("senders", f"there are already {len(self.histories):,} senders")
            self.histories[sender] = SenderHistory()
        return self.histories[sender]
