# SPDX-License-Identifier: GPL-3.0-or-later
"""One radio of a sweep: a visit to a tuning makes a report."""

import math
import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from typing import Any

import numpy as np

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError, Warn
from ..core.limits import checked_bins, finite_number, positive_number
from ..core.report import Report, Sweep
from ..core.spectrum import Spectrum
from ..core.text import hertz
from ..fusion.panorama import check_sweeping_plan
from ..fusion.stitching import USABLE, sweep_centers
from ..kernel import ArraySensor, checked_plan
from .baseline import flattened, passband
from .receiver import Radio
from .settings import RadioError
from .simulated import SimulatedRadio

# By default a sweep listens for this long in all, but within these limits at each tuning.
SECONDS_FOR_A_SWEEP, SHORTEST_LISTEN, LONGEST_LISTEN = 10.0, 0.01, 0.1
# A fusion centre takes a sensor for lost after 10 s. To listen for longer, average several sweeps.
MAX_LISTEN = 5.0
FLAT_SHARE_OF_FILTER = 0.8
TRIES = 3
CHUNK = 2**17  # samples
TRIAL_VISITS, SECONDS_OF_TRIALS = 5, 1.3


@dataclass(frozen=True)
class SweepSettings:
    """What to sweep, and how.

    Attributes:
        ranges: The low and high end of each in Hz, ascending and apart.
        bins: For each tuning, so that a bin is the sample rate over this.
        listen: Seconds at each tuning. None gives 0.1, or down to 0.01 in a wide sweep.
        usable: The share of each tuning's span that is kept. None gives 0.75, or less behind a
            narrow filter.
        baseline: A sweep with no antenna. The shape of its tunings is divided out.
    """

    ranges: Sequence[tuple[float, float]]
    plan: AnyPlan = field(default_factory=lambda: DutyCycle(1))
    bins: int = 256
    listen: float | None = None
    usable: float | None = None
    baseline: Spectrum | None = None

    def __post_init__(self) -> None:
        edges = (finite_number(edge, "a sweep's edge", 0) for each in self.ranges for edge in each)
        for low, high in pairwise(edges):
            if low >= high:
                raise InputError(
                    f"a sweep goes upwards, and not from {hertz(low)} to {hertz(high)}"
                )
        check_sweeping_plan(checked_plan(self.plan))
        checked_bins(self.bins)
        if self.listen is not None and positive_number(self.listen, "listen") > MAX_LISTEN:
            raise InputError(
                f"a visit to a tuning lasts at most {MAX_LISTEN:g} s, not {self.listen:g}: "
                "write milliseconds as 50ms, or average several sweeps"
            )
        if self.usable is not None and positive_number(self.usable, "usable") > 1:
            raise InputError(f"usable is a share of the span, up to 1, not {self.usable:g}")
        if self.baseline is not None and not isinstance(self.plan, DutyCycle):
            raise InputError("a baseline needs a duty cycle: a multi-coset sensor has no bins")


class Sweeper:
    """A radio and its sensor.

    Attributes:
        sweep: As its reports state it.
        centers: The sweep's tunings.
        listen: Seconds at each.
        seconds_a_visit: That, with all that a retune costs on this radio and this machine.
        seconds_to_start: How much longer the first visit takes.
    """

    def __init__(
        self,
        radio: Radio | SimulatedRadio,
        settings: SweepSettings,
        warn: Warn,
        index: int = 0,
        name: str = "",
    ) -> None:
        self.radio = radio
        self._warn, self._run = warn, secrets.randbits(48)
        rate, bins, plan = radio.tuning.sample_rate, int(settings.bins), settings.plan
        flat = FLAT_SHARE_OF_FILTER * (radio.controls.bandwidth or rate) / rate
        self.sweep = Sweep(tuple(settings.ranges), settings.usable or min(USABLE, flat))
        for edge in self.sweep.low, self.sweep.high:
            radio.controls.check_frequency(edge)
        self.centers = sweep_centers(self.sweep, rate, bins)
        usual = min(max(SECONDS_FOR_A_SWEEP / len(self.centers), SHORTEST_LISTEN), LONGEST_LISTEN)
        self.bin_width = rate / bins
        self._gains = passband(settings.baseline, rate, bins) if settings.baseline else None
        self._buffer = np.empty(CHUNK, radio.dtype)

        def sensor(samples: int) -> ArraySensor:
            own: dict[str, Any] = {"index": index, "name": name, "bins": bins, "sample_rate": rate}
            blocks = max(samples // plan.block_length, 1)
            return ArraySensor(plan, remove_dc=True, blocks_per_report=blocks, **own)

        self._samples = max(round((settings.listen or usual) * rate), 1)
        asked = self._samples
        while not _suffices(sensor(self._samples), self._samples, plan):
            self._samples *= 2
            if self._samples > MAX_LISTEN * rate:
                raise InputError(f"a {plan} keeps too few samples to sweep with {bins} bins")
        if settings.listen and self._samples > asked:
            raise InputError(
                f"{settings.listen:g} s is too short for {bins} bins and the plan ({plan}): "
                f"listen for {self._samples / rate:.2g} s, or use fewer bins"
            )
        self.listen = self._samples / rate
        self._sensor = sensor(self._samples)
        self._warned = False
        self.seconds_to_start, self.seconds_a_visit = self._time_visits()

    def tune(self, center: float) -> bool:
        """False if the radio will not go there.

        Raises:
            RadioError: It has been lost.
        """
        for _ in range(TRIES):
            try:
                self.radio.set_frequency(center)
                if abs(self.radio.tuning.center_freq - center) < self.bin_width / 2:
                    return True
                reason = f"it went to {hertz(self.radio.tuning.center_freq)}"
            except (InputError, RadioError) as error:
                reason = str(error)
        self.radio.settle()  # which tells a lost radio from one that cannot tune here
        if not self._warned:
            self._warned = True
            self._warn(f"{hertz(center, 6)} is left unmeasured after {TRIES} tries: {reason}")
        return False

    def measure(self) -> Report:
        """Listen at the tuning that `tune` has set."""
        report = replace(self._listen(self._samples), run=self._run, sweep=self.sweep)
        return report if self._gains is None else flattened(report, self._gains)

    def _listen(self, left: int) -> Report:
        radio, sensor = self.radio, self._sensor
        sensor.retune(radio.tuning.center_freq)
        radio.settle()
        while left:
            chunk, gaps, filled, latest = self._buffer[:left], radio.gaps, 0, 0
            while filled < len(chunk) and radio.gaps == gaps:
                latest = radio.read(chunk[filled:])
                filled += latest
            before_gap = filled if radio.gaps == gaps else filled - latest
            sensor.feed(chunk[:before_gap])
            if radio.gaps != gaps:
                sensor.interrupt()
                sensor.feed(chunk[before_gap:filled])
            left -= filled
        return sensor.report(last=False)

    def _time_visits(self) -> tuple[float, float]:
        """Make a few visits, since drivers differ a hundredfold in what a retune costs.

        Samples come in whole buffers, so a visit that is shorter by some takes that much less.
        """
        radio, ends = self.radio, [time.monotonic()]
        # A stream drops more in its first second, which a long sweep would hardly notice.
        seconds = SECONDS_OF_TRIALS * (self.listen * len(self.centers) > 3 * SECONDS_OF_TRIALS)
        try:
            for trial in count():  # the first starts the stream
                if trial > TRIAL_VISITS and (len(ends) == 1 or ends[-1] - ends[0] >= seconds):
                    break
                with suppress(InputError, RadioError):  # which `tune` will deal with
                    radio.set_frequency(self.centers[trial % len(self.centers)])
                if math.isnan(radio.tuning.center_freq):
                    continue
                radio.settle()
                heard = self.listen % radio.buffer_seconds
                self._listen(round(heard * radio.tuning.sample_rate))
                ends.append(time.monotonic())
        finally:
            radio.stop()
        if len(ends) < 3:
            return 0.0, self.listen
        first, *others = np.diff(ends)
        usual = float(np.median(others[-TRIAL_VISITS:]))
        return max(first - usual, 0), usual + self.listen - heard


def _suffices(sensor: ArraySensor, samples: int, plan: AnyPlan) -> bool:
    """Whether so many samples give the sensor a product of every kind."""
    silence = np.zeros(min(samples, CHUNK), np.complex64)
    for start in range(0, samples, CHUNK):
        sensor.feed(silence[: samples - start])
    report = sensor.report()
    return len(report.groups) == plan.group_count and bool(report.counts.all())
