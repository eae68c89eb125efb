# SPDX-License-Identifier: GPL-3.0-or-later
"""`--events`, `--occupancy` and `--waterfall`, for any command that has a spectrogram."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from ..core.errors import InputError
from ..core.interval import utc
from ..core.text import counted, hertz
from . import options
from .options import option
from .results import Say

if TYPE_CHECKING:
    from ..detection.detector import Detector
    from ..timeline.busy_shares import BusyShare
    from ..timeline.events import Event
    from ..timeline.summary import Summary

MOST_LISTED = 20

events_option = option(
    "--events", metavar="FILE", help="Write each transmission that came or went, as CSV."
)
known_option = option(
    "--known", metavar="FILE", help="An earlier file from --bands. Events outside it are new."
)


@dataclass(frozen=True)
class TimelineFiles:
    events: str | None = events_option
    known: str | None = known_option
    occupancy: str | None = option(
        "--occupancy",
        metavar="FILE",
        help="Write the busy share of each of --channels, or of each bin.",
    )
    waterfall: str | None = option(
        "--waterfall", metavar="FILE", help="Draw a waterfall, as .png, .svg or .pdf."
    )

    @property
    def paths(self) -> list[str]:
        return [path for path in (self.events, self.occupancy, self.waterfall) if path is not None]

    def check(self, inputs: Sequence[str], other_outputs: Sequence[str | None] = ()) -> None:
        inputs = [*inputs, *filter(None, [self.known])]
        options.check_results(inputs, [self.events, self.occupancy], self.waterfall, other_outputs)
        if self.waterfall == "-":
            raise InputError("--waterfall needs the name of a file")

    def summary(self, detector: "Detector", events: bool, **search: Any) -> "Summary":
        """One that keeps what the files need, and with `events` those in any case."""
        from ..files.bands_file import known_bands
        from ..timeline.events import EventFinder
        from ..timeline.summary import Summary

        finder = EventFinder(known=known_bands(self.known), detector=detector, **search)
        events = events or bool(self.events or self.waterfall or self.known)
        return Summary(
            finder, events, detector.channels if self.occupancy else None, bool(self.waterfall)
        )

    def report(
        self,
        summaries: Sequence["Summary"],
        origin: float,
        title: str,
        unit: str,
        say: Say,
        *,
        shares: Sequence["BusyShare"] | None = None,
    ) -> None:
        """List the events, and write the files. Each tuning has a summary, longest first.

        Args:
            shares: Stand in for those of the summaries.
        """
        from ..files.timeline_files import EVENT_COLUMNS, SHARE_COLUMNS, event_rows, share_rows
        from ..timeline.events import in_order

        main = summaries[0]
        events = in_order(event for each in summaries for event in each.events())
        if main.searches:
            marks_new = self.known is not None
            lines = event_lines(events, origin, main.resolution, main.rate_known, marks_new)
            say("\n".join(lines))
        if self.events:
            _write(EVENT_COLUMNS + event_rows(events, origin), self.events, say)
        if self.occupancy:
            shares = shares or _best(s for e in summaries if e.busy for s in e.busy.shares())
            say("\n".join(_share_lines(shares, main.rate_known)))
            _write(SHARE_COLUMNS + share_rows(shares, main.interval.known), self.occupancy, say)
        if self.waterfall and main.overview and (shown := main.overview.spectrogram):
            from ..views.plots.waterfall import save_waterfall

            save_waterfall(shown, self.waterfall, main.events(), title=title, unit=unit)
            others = f", of the longest of {len(summaries)} tunings" * (len(summaries) > 1)
            say(f"Wrote {click.format_filename(self.waterfall)}{others}")


timeline_options = options.gathered("timeline", TimelineFiles)


def event_lines(
    events: Sequence["Event"], origin: float, resolution: float, in_hertz: bool, marks_new: bool
) -> Iterator[str]:
    new = f", {sum(event.new for event in events)} of them new" * marks_new
    yield f"Events: {len(events)}{new}" + ("" if in_hertz else " (in samples, and cycles a sample)")
    if events:
        size = f"{float(f'{resolution:.2g}'):g} s" if in_hertz else f"{resolution:,.0f} samples"
        yield f"  Time is in slices of {size}, so each start and end may be off by that much."
    # Of too many, the new and the strong ones matter most.
    shown = sorted(events, key=lambda event: (not event.new, -event.level_db))[:MOST_LISTED]
    for event in sorted(shown, key=lambda event: event.start):
        start, lasted = event.start - origin, event.interval.duration
        when = utc(event.start) if event.interval.known else f"{start:10.4f} s"
        when = (
            f"{when} for {float(f'{lasted:.3g}'):g} s"
            if in_hertz
            else f"{start:12,.0f} to {start + lasted:,.0f}"
        )
        notes = [f"{event.level_db:.1f} dB up", *["new"] * event.new, *["goes on"] * event.ongoing]
        notes += [f"heard by sensor {', '.join(map(str, event.heard_by))}"] * bool(event.heard_by)
        yield f"  {when}: {_band(event.low, event.high, in_hertz)}, {', '.join(notes)}"
    if len(events) > MOST_LISTED:
        yield f"  and {counted(len(events) - MOST_LISTED, 'weaker one')}: --events FILE has all"


def _share_lines(shares: Sequence["BusyShare"], in_hertz: bool) -> Iterator[str]:
    used = [each for each in shares if each.in_use]
    unknown = sum(math.isnan(each.busy) and not each.in_use for each in shares)
    yield f"Occupancy: {counted(len(shares), 'channel')}, {len(used)} in use, {unknown} unknown"
    for each in sorted(sorted(used, key=lambda each: -each.most)[:MOST_LISTED]):
        name = f"{each.channel.name}: " if each.channel.name else ""
        band = _band(each.channel.low, each.channel.high, in_hertz)
        busy = f"busy {percent(each.busy)}" if each.busy > 0 else "in use, for an unknown share"
        yield f"  {name}{band} {busy} ({each.least:.1%} to {each.most:.1%})"
    parts = [e.unknown / (e.unknown + e.observed) for e in shares if e.unknown and e.observed]
    if (most := max(parts, default=0)) >= 0.01:
        yield f"  Up to {most:.0%} of a channel's time is unknown, and was not counted as free."
    if used:
        yield "  Any power over the floor counts, a strong neighbour's splatter too."
    if levels := [each.sensitivity_db for each in shares if math.isfinite(each.sensitivity_db)]:
        best, worst = (f"{math.ceil(level):+d}" for level in (min(levels), max(levels)))
        level = worst + " dB" if best == worst else f"{best} to {worst} dB, by channel,"
        yield f"  An SNR of {level} would have been seen. Weaker signals may count as free time."


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _band(low: float, high: float, in_hertz: bool) -> str:
    digits = 2 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low) + 1))
    return " to ".join(hertz(edge, digits) if in_hertz else f"{edge:.3f}" for edge in (low, high))


def _best(shares: Iterator["BusyShare"]) -> list["BusyShare"]:
    """Each channel once, from the tuning that observed it for longest."""
    ordered = sorted(shares, key=lambda share: (share.channel, share.observed))
    return list({share.channel: share for share in ordered}.values())


def _write(text: str, path: str, say: Say) -> None:
    from ..files.atomic import atomic_output

    if path == "-":
        click.echo(text, nl=False)
        return
    with atomic_output(path) as file:
        file.write(text)
    say(f"Wrote {click.format_filename(path)}")
