# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a command that runs a fusion centre puts its spectra, and the threads that do it."""

import gc
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import click

from ..core.errors import InputError
from ..core.spectrum import Spectrum
from ..core.text import hertz
from ..detection.detector import Occupancy
from ..files.bands_file import known_bands, save_bands
from ..files.spectrum_file import save_spectrum
from ..files.timeline_files import EventFile
from ..fusion.driver import SHARE_FOR_SOLVES, Driver, Update
from ..timeline.event_bands import with_events
from ..timeline.events import Event
from ..timeline.live import EventLog
from .console import Console
from .heat_map import HeatMap, PeakHold
from .network_options import Ending
from .output_options import OutputOptions

SECONDS_BETWEEN_UPDATES, SECONDS_BETWEEN_FRAMES, SECONDS_BETWEEN_PAGES = 0.02, 0.1, 0.5
SECONDS_BETWEEN_SLICES = 1.0  # at most, or those that wait would be merged
# A thread that receives gives up Python's lock at each system call, and by default waits 5 ms
# for a solve to give it back.
SECONDS_BETWEEN_THREAD_SWITCHES = 0.0005
# Reports make no cycles, and with thousands of sensors each search for one is long.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
MOST_EVENTS_KEPT = 1000  # for the band list


class FusionOutputs:
    """Keeps the files, the view and the web page up to date. Close it after use.

    Attributes:
        feed: What the view and the page show, if there is either.
    """

    def __init__(
        self, driver: Driver, options: OutputOptions, console: Console, title: str = "Fusion centre"
    ) -> None:
        self.feed: Any = None
        self._driver, self._options, self._console = driver, options, console
        self._sink: Any = None
        self._written: Spectrum | None = None
        self._saved: Spectrum | None = None  # in the CSV, which may cover more than is shown
        self._detected: tuple[Spectrum | None, Occupancy | None] = None, None
        self._unwritten: dict[str, str] = {}  # the files whose last write failed, and why
        self._earlier_paths: dict[Hashable, str] = {}
        self._solve_at = self._write_at = -math.inf
        self._peaks = PeakHold()
        self._latest_events: dict[int, Event] = {}  # by number, oldest first
        with ExitStack() as stack:
            path = options.rtl_power
            self._rows = HeatMap(path, options.interval, options.peak_hold) if path else None
            if self._rows:
                stack.callback(self._rows.log.close)
            detector = options.detection.detector if options.detection else None
            self._events = EventLog(known_bands(options.known), detector)
            self._event_file = EventFile(options.events) if options.events else None
            if self._event_file:
                stack.callback(self._event_file.close)
            self._open_views(title, stack)
            self.close = stack.pop_all().close

    def run(self, work: Callable[[], None], ending: Ending) -> None:
        """Solve on another thread while `work` gives the driver reports, and then write the last.

        `work` must return once `ending` is true. Call this on the main thread.
        """
        sys.setswitchinterval(SECONDS_BETWEEN_THREAD_SWITCHES)
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        self._beside_the_view(lambda: self._work_and_solve(work, ending), ending, stay=False)

    def run_replay(self, work: Callable[[], None], ending: Ending) -> None:
        """`work` calls `replayed` as its clock advances.

        A view or a page stays afterwards, until the user ends it.
        """

        def play() -> None:
            work()
            self._finish()

        self._beside_the_view(play, ending, stay=True)
        if self._options.web is not None and not ending:
            self._console.log("the recording has ended: the page stays until Ctrl-C")
            while not ending:
                time.sleep(SECONDS_BETWEEN_FRAMES)

    def replayed(self, now: float) -> None:
        """Only what is made from slices needs the spectra along the way."""
        self._keep_earlier()
        period = min(self._options.interval, SECONDS_BETWEEN_SLICES)
        if self._options.needs_slices and not 0 < self._solve_at - now <= period:
            self._solve_at = now + period
            self._show(self._driver.refresh())

    def resumed(self) -> None:
        """The driver holds the reports of an earlier run, whose rows have been written."""
        status, spectra = self._driver.refresh()
        self._show(Update(status, tuple(replace(each, slices=()) for each in spectra[-1:])))

    def as_saved(self, spectrum: Spectrum) -> Spectrum:
        return self._peaks.over(spectrum) if self._options.peak_hold else spectrum

    def conclude(self) -> Spectrum:
        """Say what was written, and list the bands. Fails if there is no current spectrum."""
        spectrum, status, options = self._driver.spectrum, self._driver.status, self._options
        if spectrum is None:
            reason = status.failure or f"it ended while {status}"
            raise click.ClickException(f"no spectrum: {reason}")
        if options.output and options.output not in self._unwritten and (saved := self._saved):
            stale = ", marked as stale" if saved.stale_groups else ""
            click.echo(f"Wrote {click.format_filename(options.output)}{stale}: {saved.interval}")
        if options.events and options.events not in self._unwritten:
            click.echo(f"Wrote {click.format_filename(options.events)}")
        if detection := options.detection:
            click.echo(f"The bands are of {spectrum.interval}")
            if spectrum.stale_groups:
                self._console.levels.warn("these bands are from a stale spectrum")
            # If it has failed, it fails again here, and ends the command.
            occupancy = self._detect(spectrum) or detection.detector.detect(spectrum)
            detection.report(occupancy, click.echo)
            if detection.places:
                placed = self._with_every_sensor(spectrum)
                click.echo(detection.places.save(placed, detection.detector.detect(placed)))
        if self._unwritten:
            raise click.ClickException("; ".join(self._unwritten.values()))
        if self._driver.out_of_date:
            raise click.ClickException(f"the spectrum is out of date: {status.failure}")
        return spectrum

    def _with_every_sensor(self, recent: Spectrum) -> Spectrum:
        """Recordings that were played one after another are only together in the whole run."""
        whole = self._driver.whole_now() if self._driver.settings.fusion.keep_all else None
        ended = whole and all(sensor.finished for sensor in whole.sensors)
        return whole if whole and ended and len(whole.sensors) > len(recent.sensors) else recent

    def _open_views(self, title: str, stack: ExitStack) -> None:
        stale_after = self._driver.settings.fusion.stale_after
        if self._options.view:
            from ..blocks.spectrum_sink import spectrum_sink

            self._sink = spectrum_sink(title=title, stale_after=stale_after)
            self.feed = self._sink.feed
            self.feed.control = self._driver
        if self._options.web is not None:
            from ..views.feed import Feed
            from ..views.settings import Settings
            from ..views.web.server import WebPage

            self.feed = self.feed or Feed(Settings(title=title, stale_after=stale_after))
            page = WebPage(self.feed, self._options.web, self._console.levels.error)
            stack.callback(page.close)
            click.echo(f"The web page is at {page.url}")

    def _beside_the_view(self, work: Callable[[], None], ending: Ending, stay: bool) -> None:
        """Qt needs the main thread, so `work` gets another."""
        if self._sink is None:
            work()
            return
        from ..views.live.window import show_view

        with ThreadPoolExecutor(1) as pool:
            job = pool.submit(work)
            try:
                show_view(self._sink, until=lambda: job.done() and (not stay or job.exception()))
            finally:
                ending.interrupt()
            job.result()

    def _work_and_solve(self, work: Callable[[], None], ending: Ending) -> None:
        done = threading.Event()

        def keep_updating() -> None:
            while not done.wait(SECONDS_BETWEEN_UPDATES):
                self._update(time.monotonic())

        with ThreadPoolExecutor(1) as pool:
            updating = pool.submit(keep_updating)
            updating.add_done_callback(ending.interrupt)  # so that a fault there ends `work`
            try:
                work()
            finally:
                done.set()
                if not updating.exception():
                    self._finish()
            updating.result()

    def _update(self, now: float) -> None:
        interval = period = self._options.interval
        if self._options.needs_slices:
            period = min(period, SECONDS_BETWEEN_SLICES)
        if self.feed:
            period = min(period, SECONDS_BETWEEN_FRAMES if self._sink else SECONDS_BETWEEN_PAGES)
        update = self._driver.update(solve=now >= self._solve_at)
        started = time.thread_time()
        self._show(update)
        self._keep_earlier()
        if now >= self._write_at and (spectrum := self._driver.spectrum) is not self._written:
            self._write_at, self._written = _next(self._write_at, now, interval), spectrum
            self._write(spectrum)
        if update.spectra:  # detection and writing, too, leave the reports their share
            rested = time.monotonic() + (time.thread_time() - started) * (1 / SHARE_FOR_SOLVES - 1)
            self._solve_at = max(_next(self._solve_at, now, period), rested)

    def _finish(self) -> None:
        self._show(self._driver.finish())
        self._keep_earlier(final=True)
        self._add_events([], last=True)
        self._write(self._driver.spectrum)
        self._add_rows(None)
        if self.feed:
            self.feed.end("the reports ended")

    def _show(self, update: Update) -> None:
        slices = [each for spectrum in update.spectra for each in spectrum.slices]
        self._add_rows(slices)
        self._add_events(slices)
        if self._options.peak_hold:
            self._peaks.add(slices)
        if not self.feed:
            return
        for spectrum in update.spectra:
            self.feed.put_spectrum(spectrum)
            if occupancy := self._detect(spectrum):
                self.feed.put_occupancy(occupancy)
        if update.status:
            self.feed.put_status(update.status)

    def _write(self, spectrum: Spectrum | None) -> None:
        if spectrum is None:
            return
        if path := self._options.output:
            self._saved = spectrum
            if self._driver.settings.fusion.keep_all:
                with self._driver.failures.guard("solving"):
                    self._saved = self._driver.whole_now() or spectrum
            self._save(self._saved, path)
        path = self._options.detection.bands if self._options.detection else None
        if path and (occupancy := self._detect(spectrum)):
            with self._writing(path):
                save_bands(occupancy, path)
        places = self._options.detection.places if self._options.detection else None
        if places and places.fixes and (occupancy := self._detect(spectrum)):
            with self._driver.failures.guard("placing"), self._writing(places.fixes):
                replace(places, map=None).save(spectrum, occupancy)

    def _add_rows(self, slices: list[Spectrum] | None) -> None:
        """None writes the last rows."""
        if self._rows:
            length = (log := self._rows.log).length
            with self._writing(log.path, lambda: log.length != length):
                self._rows.close() if slices is None else self._rows.add(slices)

    def _add_events(self, slices: list[Spectrum], last: bool = False) -> None:
        events, file = [], self._event_file
        if file or self.feed:
            with self._driver.failures.guard("finding events"):
                events = self._events.add(slices) + (self._events.finish() if last else [])
        for event in events:
            self._latest_events.pop(event.number, None)  # one that went on is told again
            self._latest_events[event.number] = event
            if len(self._latest_events) > MOST_EVENTS_KEPT:
                del self._latest_events[next(iter(self._latest_events))]
            self._detected = None, None
            if self.feed:
                self.feed.put_event(event)
        if file and (slices or last):
            length = file.length
            with self._writing(file.path, lambda: file.length != length):
                file.add(events, self._events.origin or 0.0, last)

    def _save(self, spectrum: Spectrum, path: str) -> None:
        with self._writing(path):
            spectrum = self.as_saved(spectrum)
            wanted = self._options.by_sensor  # a view or a rule may need them too
            save_spectrum(spectrum if wanted else spectrum.with_own_spectra({}), path)

    def _keep_earlier(self, final: bool = False) -> None:
        """After a retune, the spectrum of the tuning before goes to a file of its own."""
        output = self._options.output
        if not output or (os.path.exists(output) and not os.path.isfile(output)):
            return
        with self._driver.failures.guard("solving an earlier tuning"):
            for key, spectrum in self._driver.earlier(final):
                if (path := self._earlier_paths.get(key)) is None:
                    path = self._earlier_paths[key] = _free_name(Path(output), spectrum.center_freq)
                    self._console.log(f"keeping the spectrum of another tuning in {path}")
                self._save(spectrum, path)

    @contextmanager
    def _writing(self, path: str, wrote: Callable[[], bool] = lambda: True) -> Iterator[None]:
        """A write that fails is shown until one succeeds, and does not end the service."""
        try:
            yield
        except (OSError, InputError) as error:
            reason = getattr(error, "strerror", None)
            problem = f"cannot write {path}: {reason}" if reason else str(error)
            if path not in self._unwritten:
                self._console.levels.error(f"{problem}. Trying again")
            self._unwritten[path] = problem
            self._driver.intake.complain(path, problem)
        else:
            if path in self._unwritten and wrote():
                del self._unwritten[path]
                self._console.log(f"writing {path} again")
                self._driver.intake.complain(path, "")

    def _detect(self, spectrum: Spectrum) -> Occupancy | None:
        """Once for each spectrum. If that fails, the status says so, and the next may succeed."""
        if (detection := self._options.detection) and self._detected[0] is not spectrum:
            self._detected = spectrum, None
            with self._driver.failures.guard("detection"):
                found, (start, end, _) = detection.detector.detect(spectrum), spectrum.interval
                events = [
                    e for e in self._latest_events.values() if start < e.interval.middle < end
                ]
                self._detected = (
                    spectrum,
                    with_events(found, events, end - start) if events else found,
                )
        return self._detected[1]


def _next(due: float, now: float, period: float) -> float:
    """Counted from when it was due, so that small delays do not add up."""
    return (due if now - due < period / 2 else now) + period


def _free_name(output: Path, center_freq: float) -> str:
    """out-433.92MHz.csv, or else out-433.92MHz-2.csv and so on."""
    stem = f"{output.stem}-{hertz(center_freq).replace(' ', '')}"
    names = (output.with_stem(f"{stem}-{number}" if number > 1 else stem) for number in count(1))
    return str(next(name for name in names if not name.exists()))
