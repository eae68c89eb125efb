# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense history`: what happened in a record of reports, or in another tool's log."""

import math
import os
import time
from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

import click

from ..core.channels import parse_channels
from ..core.errors import InputError
from ..core.text import counted, hertz
from ..core.units import parse_number
from . import options
from .results import ResultFiles, result_options, warn
from .timeline import TimelineFiles, timeline_options

if TYPE_CHECKING:
    from ..timeline.summary import Summary


def _time(text: str, name: str) -> float:
    try:
        if ":" in text or text.count("-") == 2:
            return datetime.fromisoformat(text.upper().replace("Z", "+00:00")).timestamp()
        return parse_number(text, name)
    except (ValueError, OverflowError):
        raise InputError(
            f'{text!r:.40} is not a time like "2025-01-31 22:00" or 2025-01-31T21:00Z'
        ) from None


TIME = options.Parsed("time", _time)


@click.command("history")
@click.argument("logs", nargs=-1, required=True, metavar="LOG...")
@click.option("--from", "start", type=TIME, help="Local time, UTC with a Z, or seconds since 1970.")
@click.option("--to", "end", type=TIME, help="The same.")
@click.option("--range", "band", metavar="LOW:HIGH", help="Only these frequencies.")
@click.option(
    "--threshold",
    type=options.NUMBER,
    metavar="DB",
    help="Busy is above this level, in the log's own unit.  [default: found as for bands]",
)
@click.option(
    "--channels",
    metavar="LIST",
    help="A raster LOW:HIGH:STEP, or NAME=LOW:HIGH with commas between.",
)
@click.option(
    "--plan", "plan_path", metavar="FILE", help="A record's plan, if it is not a usual one."
)
@timeline_options
@result_options
def command(
    logs: Sequence[str],
    start: float | None,
    end: float | None,
    band: str | None,
    threshold: float | None,
    channels: str | None,
    plan_path: str | None,
    timeline: TimelineFiles,
    results: ResultFiles,
) -> None:
    """Show what happened in a log: its events, occupancy, waterfall or mean spectrum.

    LOG is a file from fuse --record, or from rtl_power, hackrf_sweep or soapy_power, plain or in
    gzip. Several are joined.

    \b
    coopsense history night.csv --waterfall night.png --events events.csv
    coopsense history day.reports --from "2025-01-31 22:00" --to "2025-01-31 22:05" -o then.csv
    coopsense history *.csv.gz --threshold -70 --channels 433M:435M:25k --occupancy busy.csv
    """
    from ..detection.detector import Detector
    from ..files.plan_file import load_plan
    from ..offline.records import Record, is_record
    from ..recordings.sweep_logs import LOUDEST_DB, SweepLog, as_power

    say, warnings = partial(click.echo, err="-" in (*timeline.paths, results.output)), list[str]()
    inputs = [*logs, *filter(None, [plan_path])]
    results.check(inputs)
    timeline.check(inputs, [results.output, results.plot])
    detector = Detector(channels=channels)
    logs = list({os.path.realpath(p): p for p in logs}.values())
    times = -math.inf if start is None else start, math.inf if end is None else end
    low, high, _ = parse_channels(band, "--range")[0] if band else (-math.inf, math.inf, "")
    if threshold is not None and abs(threshold) >= LOUDEST_DB:
        raise InputError(f"--threshold is a level in dB, such as -70, and not {threshold:g}")
    if times[0] >= times[1]:
        raise InputError("--from must be before --to")

    def tell(text: str) -> None:
        warnings.extend(warn([text], shown=warnings))

    if len(kinds := set(map(is_record, logs))) > 1:
        raise InputError("records and other tools' logs differ in their units: give one kind")
    source: Record | SweepLog
    if kinds.pop():
        source = Record(logs, tell, times, (low, high), load_plan(plan_path) if plan_path else None)
    else:
        source = SweepLog(logs, tell, times, (low, high), bool(results.output or results.plot))
    level = None if threshold is None else float(as_power(threshold))
    only_lists = not (timeline.paths or results.output or results.plot)
    summaries: dict[Hashable, Summary] = {}
    for key, piece in source.pieces():
        if key not in summaries:
            summaries[key] = timeline.summary(detector, only_lists, threshold=level, pools=False)
        summaries[key].add(piece)
    if not summaries:
        raise InputError("nothing was measured within those times and frequencies")

    ordered = sorted(summaries.values(), key=lambda each: -each.seconds)
    main, title = ordered[0], click.format_filename(os.path.basename(logs[0]))
    say(f"{title}{f' and {len(logs) - 1} more' * (len(logs) > 1)}: {main.interval}")
    say(f"  {counted(main.slices, 'slice')}, in which {main.seconds:.6g} s were observed")
    say(f"  {len(main.edges) - 1:,} bins from {hertz(main.edges[0])} to {hertz(main.edges[-1])}")
    unit = f"{piece.unit}/Hz"
    if isinstance(source, SweepLog):
        say(f"  The log names no time zone, so {time.tzname[0]} is assumed. Set TZ for another.")
        unit = "dB, as logged"
    timeline.report(ordered, min(each.interval.start for each in ordered), title, unit, say)
    if results.output or results.plot:
        spectrum = source.spectrum()
        warn(spectrum.warnings, shown=warnings)
        results.save(
            replace(spectrum, warnings=(*warnings, *spectrum.warnings)), None, None, title, say
        )
    elif only_lists:
        say("Nothing was saved: add --events, --occupancy, --waterfall or -o")
