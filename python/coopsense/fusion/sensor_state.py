# SPDX-License-Identifier: GPL-3.0-or-later
"""What a fusion centre remembers of one sensor, apart from its sums."""

from dataclasses import dataclass

import numpy as np

from ..core.report import Report
from ..core.sensor import Sensor
from .sequences import ClashDetector

# A signal counts as constant if no more of its power than this varies. The kernel's rounding
# is a tenth of it.
MOST_VARYING = 1e-5


@dataclass(eq=False)
class SensorState:
    tally: Sensor  # since the fusion centre started
    routes: ClashDetector  # the senders through which it is heard
    heard: float = 0.0
    name: str = ""
    finished: bool = False
    accounted: int = 0  # its reports that a spectrum has held, or that were counted otherwise
    # From its latest report:
    power: float = 0.0
    constant: bool = False  # all its samples were the same
    repeats: int = 0  # how many reports before it had exactly the same power

    def note(self, tally: Sensor, report: Report) -> None:
        """Take what `report`, the sensor's newest, says about it."""
        self.name = tally.name
        self.finished = tally.finished
        if not tally.samples or ((report.last or self.finished) and self.power):
            return  # a last report may be very short
        power = tally.power
        self.repeats = self.repeats + 1 if power == self.power else 0
        self.power = power
        self.constant = not power or (len(report.sensors) == 1 and _is_constant(report, power))


def _is_constant(report: Report, power: float) -> bool:
    least = (1 - MOST_VARYING) * power
    if report.holds_periodograms:
        periodogram, middle = report.sums[0, 0], report.bins // 2
        # The main lobes of the usual windows reach four bins either way.
        at_zero = periodogram[max(middle - 4, 0) : middle + 5].sum()
        return bool(
            report.bins > 16
            and periodogram.argmax() == middle
            and at_zero > (1 - MOST_VARYING) * periodogram.sum()
        )
    if report.sums.item(0, 1, 0, 0).real < least * report.counts.item(0, 1):
        return False
    # Then every product equals the power. Small groups are padded with zeros.
    products = report.sums.real
    enough = (products >= least * report.counts[:, :, None, None]) | (report.sums == 0)
    return bool(np.all(enough) and products[:, 1:].any())
