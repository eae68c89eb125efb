# SPDX-License-Identifier: GPL-3.0-or-later
"""A running fusion centre, for the blocks and the commands: when to solve, and what to say."""

import math
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..core.duty_cycle import AnyPlan
from ..core.fault import SILENT
from ..core.log import Failures, Log
from ..core.report import Refusal, Report
from ..core.spectrum import Spectrum
from ..core.status import Status
from ..core.windows import Window
from ..estimation.methods import DEFAULT_METHOD
from ..estimation.solver import Solver
from .admission import Admission
from .intake import Intake, Notice
from .one_tuning import Fusion
from .panorama import Panorama, PanoramaSnapshot
from .settings import FusionSettings
from .snapshot import Snapshot
from .status_log import StatusLog

SECONDS_BETWEEN_STATUSES = 0.5
# After a restart on request, the wait for the first new reports is not yet trouble.
SECONDS_TO_RESTART = 1.0
# The most of the time for each. Reports wait during a snapshot, and share the CPU with a solve.
SHARE_FOR_SNAPSHOTS, SHARE_FOR_SOLVES = 0.25, 0.75
SHARE_WHEN_BEHIND = 0.05  # for solves, while reports queue up

OUT_OF_DATE = "this spectrum is out of date: the solve of newer reports failed"


@dataclass(frozen=True)
class CenterSettings:
    """All that decides a fusion centre's spectrum. `ls_fusion` describes each."""

    plan: AnyPlan
    method: str = DEFAULT_METHOD
    bins: int | None = None
    window: Window = "hann"
    sample_rate: float | None = None
    center_freq: float | None = None
    fusion: FusionSettings = field(default_factory=FusionSettings)
    panorama: bool = False


class Update(NamedTuple):
    """What is to be shown now. Both may be empty."""

    status: Status | None = None
    spectra: tuple[Spectrum, ...] = ()  # oldest first


class Driver:
    """Takes reports and settings from any thread. One thread at a time asks for updates.

    Attributes:
        status, spectrum: The latest. The spectrum may have been marked as stale since.
        failures: What has raised an exception. The status carries the first.
        input_ended: Set it when no more reports will come, so that silence is no fault.
        behind: Set it while reports queue up. Solves then give way to them.
    """

    def __init__(
        self, settings: CenterSettings, log: Log, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.settings = settings
        self.failures = Failures(log.error, clock)
        self.input_ended = self.behind = False
        self.spectrum: Spectrum | None = None
        self._log, self._clock = log, clock
        self._fusion = self._new_fusion(settings)
        self.intake = Intake(self._fusion.admission, log, clock)
        self.intake.remark_on = self._remark_on
        self._remarks: dict[int, str] = {}
        self._status_log = StatusLog(log)
        self._solving = threading.Lock()  # a solver starts from its last result
        self._revision = 0  # counts the changes of settings
        self._news = False
        self._solved_from: object = None
        self._status_due = self._snapshot_due = self._restarted = -math.inf
        self._solve_due = self._overdue = -math.inf
        self.status = self._plain_status = self.status_now()

    @property
    def out_of_date(self) -> bool:
        """Whether the solve of newer reports than those in `spectrum` has failed."""
        return self.spectrum is not None and OUT_OF_DATE in self.spectrum.warnings

    def setting(self, name: str) -> Any:
        """One that `change` takes. The method comes as its name, even if it is a function."""
        if name == "method":
            return self._fusion.solver.method
        return (vars(self.settings) | vars(self.settings.fusion))[name]

    def change(self, **fields: Any) -> None:
        """Replace some settings, or some of `fusion`. After an `InputError` nothing has changed."""
        with self.intake.lock:
            if own := {key: fields.pop(key) for key in fields.keys() & vars(self.settings.fusion)}:
                fields["fusion"] = replace(self.settings.fusion, **own)
            old, new = self.settings, replace(self.settings, **fields)
            if (new.plan, new.bins or None) != (old.plan, old.bins or None):
                self._fusion = self._new_fusion(new)
                self.intake.change(self._fusion.admission)
                self._restarted = self._clock()
            elif not fields.keys() - {"plan", "bins"}:
                return
            if fields.keys() & {"method", "window"}:
                solver = Solver(new.plan, new.method, new.window)
                self._fusion.configure(self._fusion.settings, solver)
            if fields.keys() & {"sample_rate", "center_freq"}:
                self._fusion.require_tuning(new.sample_rate, new.center_freq)
            if new.fusion != old.fusion:
                self._fusion.configure(new.fusion)
                self._restarted = self._clock()
            self.settings, self._revision, self._news = new, self._revision + 1, True

    def reset(self) -> None:
        """Start the average afresh."""
        with self.intake.lock:
            self._fusion.reset()
            self._revision, self._restarted = self._revision + 1, self._clock()

    def begin(self) -> None:
        """The input starts, or starts again."""
        self.input_ended = False
        self._status_log.forget_trouble()

    def accept(self, report: Report) -> None:
        """Take a report, or raise a `Refusal` for the caller to pass to `intake.refuse`."""
        with self.intake.lock:
            try:
                self._fusion.accept(report)
            except Refusal as refusal:
                if not self.intake.excuses(refusal):
                    self._fusion.turn_away(report, refusal)
                raise
            self._news = True

    def add(self, report: Report) -> None:
        try:
            self.accept(report)
        except Refusal as refusal:
            self.intake.refuse(refusal, report.sender)

    def share_of(self, report: Report) -> tuple[int, int] | None:
        """For a report of a sweep: its sensor's place among those that share it, and how many."""
        with self.intake.lock:
            return self._fusion.share_of(report)

    def status_now(self) -> Status:
        return self._with_trouble(self._snapshot().status)

    def spectrum_now(self) -> Spectrum | None:
        """The estimate as of now, or None while some lag is not covered."""
        with self._solving:
            return self._snapshot().solve()

    def whole_now(self) -> Spectrum | None:
        """The same for all the reports of the present tuning, if the settings `keep_all`."""
        with self._solving:
            with self.intake.lock:
                snapshot = self._fusion.snapshot(self.input_ended, whole=True)
            return snapshot.solve()

    def earlier(self, final: bool = False) -> list[tuple[Hashable, Spectrum]]:
        """The spectra of tunings that are no longer shown. One replaces another of its key."""
        with self.intake.lock:
            snapshots = self._fusion.take_earlier(final)
        with self._solving:
            return [(key, spectrum) for key, each in snapshots if (spectrum := each.solve())]

    def update(self, solve: bool = True) -> Update:
        """Call it often. It does what is due, and leaves the reports their share of the time.

        Without `solve` no data is lost: the next spectrum has it all.
        """
        now = self._clock()
        solve = solve and now >= (self._overdue if self.behind else self._solve_due)
        if now < self._snapshot_due or not (now >= self._status_due or (solve and self._news)):
            return Update()
        before, shown = self.status, self.spectrum
        status, spectra = self.refresh(solve)
        if not self.status.ready and now - self._restarted < SECONDS_TO_RESTART:
            self.spectrum = shown  # and not yet marked as stale
            return Update()
        recovered = str(before) != str(status) and self.status.ready
        if not (recovered or now >= self._status_due):
            return Update(None, spectra)
        self._status_due = now + SECONDS_BETWEEN_STATUSES
        return Update(status, spectra)

    def finish(self) -> Update:
        """The last update."""
        update = self.refresh()
        self._status_log.tell_lasting_warnings()
        return update

    def refresh(self, solve: bool = True) -> Update:
        """The status now, and a spectrum if the last one no longer holds. It does not raise."""
        status, snapshot = self._plain_status, None
        spectra: list[Spectrum] = []
        with self._solving:
            with self.failures.guard("adding up the reports"):
                revision, self._news, started = self._revision, False, time.thread_time()
                snapshot = self._snapshot(sliced=solve)
                self._snapshot_due = self._after_rest(started, SHARE_FOR_SNAPSHOTS)
                status = snapshot.status
            source = revision, *_sources(status)
            if snapshot and (snapshot.moments or source != self._solved_from):
                if solve:
                    spectra = self._solve(snapshot, source)
                    status = snapshot.status  # now with the faults that the solve found
                else:
                    self._news = True
            failed = snapshot is None or (solve and source != self._solved_from)
        self._plain_status = status
        self.status = status = self._with_trouble(status)
        if not spectra and (marked := _marked_outdated(self.spectrum, status, failed)):
            spectra, self._solved_from = [marked], None
        for spectrum in spectra:
            self.spectrum = spectrum
            self._status_log.tell_warnings(spectrum, self._clock())
        absent = {sensor.index for sensor in self.spectrum.absent} if self.spectrum else ()
        self._remarks = {
            fault.index: fault.text + ". It is left out of the spectrum" * (fault.index in absent)
            for sensor in status.sensors
            if (fault := sensor.fault) and sensor.in_tune and fault.kind != SILENT
        }
        self._status_log.watch(status, self._clock(), self.input_ended)
        return Update(status, tuple(spectra))

    def _remark_on(self, index: int) -> str:
        with self.intake.lock:
            return self._fusion.why_unused(index) or self._remarks.get(index, "")

    def _new_fusion(self, settings: CenterSettings) -> Fusion | Panorama:
        plan, tuning = settings.plan, (settings.sample_rate, settings.center_freq)
        admission = Admission(plan, settings.bins, *tuning, self._log.warn)
        solver = Solver(plan, settings.method, settings.window)
        for caution in plan.cautions:
            self._log.warn(caution)  # since some of those signals leave no trace in the reports
        kind = Panorama if settings.panorama else Fusion
        return kind(admission, solver, settings.fusion, clock=self._clock)

    def _snapshot(self, sliced: bool = False) -> Snapshot | PanoramaSnapshot:
        with self.intake.lock:
            return self._fusion.snapshot(self.input_ended, sliced)

    def _solve(self, snapshot: Snapshot | PanoramaSnapshot, source: tuple) -> list[Spectrum]:
        """First the tunings that the sensors have left, so that no report goes unseen."""
        solved, started = [], time.thread_time()
        with self.failures.guard("solving"):
            with self.intake.lock:
                retired = self._fusion.take_retired()
            solved = [each.solve() for each in (*retired, snapshot)]
            self._solved_from = source
        self._solve_due = self._after_rest(started, SHARE_FOR_SOLVES)
        self._overdue = self._after_rest(started, SHARE_WHEN_BEHIND)
        return [spectrum for spectrum in solved if spectrum]

    def _after_rest(self, started: float, share: float) -> float:
        """When work that began at `started`, by this thread's CPU time, may be done again."""
        return self._clock() + (time.thread_time() - started) * (1 / share - 1)

    def _with_trouble(self, status: Status) -> Status:
        notice = self.intake.notice(Notice(status.refused, status.clashes))
        failure, *others = self.failures.texts or ("",)
        return replace(
            status,
            refused=notice.refused,
            clashes=notice.clashes,
            problems=(*others, *notice.problems),
            failure=failure,
        )


def _sources(status: Status) -> tuple:
    """Changes whenever the spectrum would."""
    used = [(sensor.tally, sensor.alive) for sensor in status.sensors if sensor.in_tune]
    return used, status.stale_groups, status.tuning


def _marked_outdated(shown: Spectrum | None, status: Status, failed: bool) -> Spectrum | None:
    """`shown` marked as stale, if no spectrum can follow it and it does not yet say so."""
    if shown and failed and OUT_OF_DATE not in shown.warnings:
        return replace(shown, warnings=(OUT_OF_DATE, *shown.warnings), slices=())
    if shown is None or status.ready:
        return None
    groups = status.stale_groups or status.waiting_for
    return replace(shown, stale_groups=groups, slices=()) if groups != shown.stale_groups else None
