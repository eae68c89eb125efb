# SPDX-License-Identifier: GPL-3.0-or-later
"""An aggregator's own decision: which of its sensors the fusion centre needs to see singly.

For the rule "any", a few sensors that hear a band say as much as all that do. The aggregator passes
those on singly, and the others as one sum. The centre judges the few on the reports that follow.
"""

from collections.abc import Callable
from dataclasses import replace

from ..core.duty_cycle import AnyPlan
from ..core.errors import InputError
from ..core.report import Report
from ..detection.detector import Detector
from ..estimation.solver import Solver
from .admission import Admission
from .one_tuning import Fusion
from .settings import LIVE_AVERAGING, FusionSettings

HEARERS = 3  # of each band. As many are passed on when nothing is heard, for the centre to compare
MOST_CHOSEN = 64
SECONDS_BETWEEN_DECISIONS = 0.9
# By then a sensor's recent average at the centre holds no trace of what it last heard.
SECONDS_TO_KEEP = 10.0


class Screen:
    """Judges each sensor on its recent signal.

    Attributes:
        chosen: The sensors to pass on singly, each with the time when it last had to be.
    """

    def __init__(self, plan: AnyPlan, clock: Callable[[], float]) -> None:
        if not plan.one_sensor_suffices:
            raise InputError(
                f"deciding needs each sensor's own spectrum, and no sensor covers every lag of "
                f"this plan ({plan}): design one with --hop"
            )
        settings = FusionSettings(LIVE_AVERAGING, by_sensor=True)
        self._fusion = Fusion(Admission(plan), Solver(plan), settings, clock)
        self._clock, self._due, self._sequence = clock, -float("inf"), 0
        self.chosen: dict[int, float] = {}

    def note(self, report: Report) -> None:
        """Take a merged report with all its parts, and decide if that is due."""
        self._fusion.add(replace(report, sender="screen", sequence=self._sequence))
        self._sequence += 1
        if (now := self._clock()) < self._due or not (spectrum := self._fusion.snapshot().solve()):
            return
        self._due = now + SECONDS_BETWEEN_DECISIONS
        needed = set(list(spectrum.by_sensor)[:HEARERS])
        for band in Detector(rule="any").detect(spectrum).occupied if needed else ():
            # Those that are being passed on come first, so that the choice is steady.
            ranks = [(i in self.chosen, margin, i) for i, margin in band.heard_by.items()]
            needed.update(index for *_, index in sorted(ranks)[-HEARERS:])
        # The centre can leave out a faulty sensor only if it has that one's sums.
        needed.update(fault.index for fault in spectrum.faults[:MOST_CHOSEN])
        kept = sorted(self.chosen.items(), key=lambda entry: entry[1])[-MOST_CHOSEN:]
        self.chosen = {index: when for index, when in kept if when > now - SECONDS_TO_KEEP}
        self.chosen.update(dict.fromkeys(needed, now))
