# SPDX-License-Identifier: GPL-3.0-or-later
"""Records of reports, played through a fusion centre to give their spectrogram."""

import os
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, product

from ..core.duty_cycle import AnyPlan, DutyCycle
from ..core.errors import InputError, Warn
from ..core.log import Log
from ..core.plan import Plan
from ..core.report import Report
from ..core.spectrum import Spectrum
from ..core.text import counted
from ..design.known import known_plan
from ..design.marks import tidied
from ..files.text_files import reading
from ..fusion.driver import CenterSettings, Driver
from ..fusion.settings import FusionSettings
from ..network.report_log import read_reports
from ..network.wire import MAGIC
from ..timeline.live import Moments
from ..timeline.spectrogram import Spectrogram

REPORTS_AT_ONCE = 256
EARLIEST_DATE = 1e8


def is_record(path: str) -> bool:
    if os.path.isdir(path):  # of a record's days
        return True
    with reading(path), open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


class Record:
    """The reports of some records that lie within `times`. It is used as a `SweepLog` is."""

    def __init__(
        self,
        paths: Sequence[str],
        warn: Warn,
        times: tuple[float, float],
        band: tuple[float, float],
        plan: AnyPlan | None = None,
    ) -> None:
        def within(path: str) -> Iterator[tuple[float, Report]]:
            # Reports with no date count from the start of their signal, so cannot be sought.
            start, end = (time if time > EARLIEST_DATE else None for time in times)
            found = read_reports(path, warn, start=start, end=end)
            return (each for each in found if times[0] <= each[1].interval.middle < times[1])

        readers = map(within, paths)
        begun = [(first, rest) for rest in readers for first in islice(rest, 1)]
        if not begun:
            raise InputError("no report of the record lies within those times")
        begun.sort(key=lambda each: each[0][1].interval.start)
        self._reports = chain(*(chain([first], rest) for first, rest in begun))
        self._warn, self._band, self._now, report = warn, band, 0.0, begun[0][0][1]
        plan = plan or _usual_plan(report)
        if plan.fingerprint != report.fingerprint:
            raise InputError(f"the record was not made with this plan ({plan})")
        by_sensor = plan.one_sensor_suffices and not report.sweep
        # No sensor is stale in a record, however long it was silent.
        fusion = FusionSettings(stale_after=1e9, by_sensor=by_sensor, slices=True)
        settings = CenterSettings(plan, fusion=fusion, panorama=bool(report.sweep))
        self._driver = Driver(
            settings, Log(lambda _: None, lambda _: None, warn), lambda: self._now
        )

    def pieces(self) -> Iterator[tuple[Hashable, Spectrogram]]:
        """Those with the same key are of one tuning, and follow each other."""
        driver, moments = self._driver, Moments()
        while not driver.input_ended:
            driver.input_ended = True
            for arrival, report in islice(self._reports, REPORTS_AT_ONCE):
                self._now, driver.input_ended = arrival, False
                driver.add(report)
            slices = [each for spectrum in driver.refresh().spectra for each in spectrum.slices]
            for key, piece in moments.pieces(slices):
                if part := piece.between(*self._band):
                    yield key, part
        if missing := driver.status.lost + sum(driver.status.refused.values()):
            self._warn(f"{counted(missing, 'report')} of that time were lost, or could not be used")

    def spectrum(self) -> Spectrum:
        """That of the last tuning, once the pieces have been read."""
        if self._driver.spectrum is None:
            raise InputError(f"there is no spectrum: {self._driver.status}")
        return replace(self._driver.spectrum.with_own_spectra({}), slices=())


def _usual_plan(report: Report) -> AnyPlan:
    """A report holds only its plan's fingerprint, which one of the designed plans may have."""
    if report.holds_periodograms:
        sensor = report.sensors[0]
        candidates: list[AnyPlan] = [
            DutyCycle(min(max(sensor.samples / max(sensor.blocks, 1), 0.001), 1))
        ]
    else:
        size, cosets = report.block_length, report.sums.shape[-1]
        groups = tidied(size, known_plan(size, cosets).rulers, cosets) if size else ()
        candidates = [
            Plan(size, groups, *flags) for flags in product((False, True), repeat=2) if size
        ]
    for plan in candidates:
        if plan.fingerprint == report.fingerprint:
            return plan
    raise InputError("the record does not say what its plan was: give --plan")
