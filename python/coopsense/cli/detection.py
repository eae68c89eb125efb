# SPDX-License-Identifier: GPL-3.0-or-later
"""`--detect` and its options, for any command that ends with a spectrum."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from ..core.fault import sensor_label
from ..core.text import counted, frequency_unit, hertz
from ..detection.bands import STATES, Band
from ..detection.detector import Detector, Occupancy
from .options import NUMBER, check_result_file
from .places import PLACE_OPTIONS, Places, asked_for
from .timeline import percent

if TYPE_CHECKING:
    from ..recordings import Recording
    from ..timeline.events import Event

MOST_LISTED = 40
MOST_LISTENERS = 3

_OPTIONS = [
    click.option("--detect", is_flag=True, help="List the bands. The options below imply it."),
    click.option(
        "--false-alarm",
        type=NUMBER,
        metavar="P",
        help="Chance that a bin of noise, or a channel, is called occupied.  "
        "[default: under 1% for the whole span]",
    ),
    click.option(
        "--channels",
        metavar="LIST",
        help="Test channels too: a raster LOW:HIGH:STEP, or NAME=LOW:HIGH with commas between.",
    ),
    click.option("--ignore", metavar="LIST", help="Frequencies or ranges that are no transmitter."),
    click.option(
        "--noise-floor",
        "noise_floor_db",
        type=NUMBER,
        metavar="DB",
        help="The density of a flat floor, in dBFS/Hz or dBm/Hz.  [default: estimated]",
    ),
    click.option(
        "--baseline",
        metavar="FILE",
        help="The spectrum with no antenna, from -o. It gives the floor and the spurs.",
    ),
    click.option(
        "--tolerance",
        "tolerance_db",
        type=NUMBER,
        metavar="DB",
        help="How far noise may rise above the floor. 0 says that it is flat.  "
        "[default: from its roughness]",
    ),
    click.option(
        "--crop",
        type=NUMBER,
        metavar="SHARE",
        help="The share of the span that detection ignores at each edge.  [default: 0]",
    ),
    click.option(
        "--rule",
        metavar="RULE",
        help="mean tests the pooled spectrum, any also each sensor's own, and a number is how "
        "many sensors must agree.  [default: mean]",
    ),
    click.option("--bands", metavar="FILE", help="Write the bands as CSV; - prints them."),
    click.option(
        "--annotations", metavar="FILE", help="Write bands and events as a .sigmf-meta file."
    ),
    *PLACE_OPTIONS,
]


@dataclass(frozen=True)
class Detection:
    """What the user asked for: the detector, and the files for its result."""

    detector: Detector
    bands: str | None
    annotations: str | None
    places: Places | None
    baseline: str | None

    @property
    def needs_sensors(self) -> bool:
        return self.detector.needs_sensors or self.places is not None

    @property
    def paths(self) -> list[str]:
        placed = (self.places.fixes, self.places.map) if self.places else ()
        return [path for path in (self.bands, self.annotations, *placed) if path is not None]

    def check_outputs(self, inputs: Sequence[str], other_outputs: Sequence[str | None]) -> None:
        """Refuse, before the work, files that cannot be written or that have another use."""
        from ..files.atomic import check_outputs
        from ..recordings.annotations import check_annotations_output

        inputs = [*inputs, *filter(None, [self.baseline])]
        if self.annotations is not None:
            check_annotations_output(self.annotations, inputs)
        if self.bands is not None and self.bands != "-":
            check_result_file(self.bands, inputs)
        if self.places:
            self.places.check(inputs)
        check_outputs([*other_outputs, *self.paths], inputs)

    def report(
        self,
        occupancy: Occupancy,
        say: Callable[[str], None],
        recording: "Recording | None" = None,
        events: Sequence["Event"] = (),
    ) -> None:
        """List the bands, and write the files."""
        from ..files.bands_file import bands_text, save_bands
        from ..recordings.annotations import save_annotations

        say("\n".join(band_lines(occupancy)))
        if self.bands == "-":
            click.echo(bands_text(occupancy), nl=False)
        elif self.bands:
            save_bands(occupancy, self.bands)
            say(f"Wrote {click.format_filename(self.bands)}")
        if self.annotations:
            save_annotations(occupancy, self.annotations, recording, events=events)
            say(f"Wrote {click.format_filename(self.annotations)}")


def detection_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options. `command` gets them as `detection`, which is None if none was given."""

    @wraps(command)
    def gathered(detect: bool, bands: str | None, annotations: str | None, **others: Any) -> None:
        given = {
            f.name: value for f in fields(Detector) if (value := others.pop(f.name)) is not None
        }
        if baseline := given.get("baseline"):
            from ..files.spectrum_file import load_spectrum

            given["baseline"] = load_spectrum(baseline)
        placed = asked_for(*map(others.pop, ("fixes", "map", "exponent")))
        wanted = detect or given or placed or bands is not None or annotations is not None
        detection = Detection(Detector(**given), bands, annotations, placed, baseline)
        command(detection=detection if wanted else None, **others)

    decorated: Callable[..., None] = gathered
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def band_lines(occupancy: Occupancy) -> Iterator[str]:
    detector, bands = occupancy.detector, occupancy.bands
    per = "Hz" if occupancy.rate_known else "(cycle/sample)"
    busy = sum(band.high - band.low for band in occupancy.occupied)
    tested = "channel" if occupancy.channels else "bin"
    rate = f", at {detector.false_alarm:g} false alarms a {tested}" if detector.false_alarm else ""
    yield (
        f"Bands: {len(occupancy.occupied)} occupied ({busy / (bands[-1].high - bands[0].low):.0%} "
        f"of the span), {len(occupancy.free)} free, {len(occupancy.unknown)} unknown{rate}"
    )
    floor = "the noise floor is too low for this estimate to show"
    if occupancy.noise_floor:
        level = f"{occupancy.noise_floor_db:.1f} {occupancy.unit}/{per}"
        floor = f"noise floor {level} ({occupancy.floor_source})"
    yield f"  {floor}; listened {100 * occupancy.listened:.3g}% of the time"
    yield from _table(bands, occupancy, "band")
    if channels := occupancy.channels:
        counts = (f"{sum(each.state == state for each in channels)} {state}" for state in STATES)
        yield f"Channels: {', '.join(counts)}"
        yield from _table(channels, occupancy, "channel")


def _table(bands: Sequence[Band], occupancy: Occupancy, noun: str) -> Iterator[str]:
    scale, unit = 1.0, "cycles/sample"
    if occupancy.rate_known:
        scale, unit = frequency_unit(min(max(-bands[0].low, bands[-1].high), 1e6))
    half_bin = occupancy.sample_rate / len(occupancy.threshold) / 2 / scale
    places = max(math.ceil(-math.log10(half_bin)), 0)
    width = max(len(unit) + 6, places + 7)
    yield f"  {'from ' + unit:>{width}} {'to ' + unit:>{width}}  state     power {occupancy.unit}"
    # Of too many, the occupied ones matter most.
    for band in sorted(sorted(bands, key=lambda band: not band.occupied)[:MOST_LISTED]):
        edges = (f"{edge / scale:{width}.{places}f}" for edge in (band.low, band.high))
        power = f"{band.power_db:.1f}" if band.power > 0 else "too low" * band.measured
        note = band.reason
        if band.bandwidth is not None:
            wide = hertz(band.bandwidth, 3) if occupancy.rate_known else f"{band.bandwidth:.3g}"
            note = f"{band.level_db:.1f} dB up at {band.peak_frequency / scale:.{places}f}, "
            note += f"99% in {wide}{_listeners(band, occupancy)}"
        elif band.sensitivity_db is not None:
            note = f"would show an SNR of {round(band.sensitivity_db):+d} dB"
        if band.busy is not None:
            measure = "busy" if noun == "channel" else "its events fill"
            note += f"{'; ' * bool(note)}{measure} {percent(band.busy)} of the time"
        name = f"{band.name}: " if band.name else ""
        yield f"  {' '.join(edges)}  {band.state:8}  {power:>10}  {name}{note}"
    if len(bands) > MOST_LISTED:
        yield f"  and {counted(len(bands) - MOST_LISTED, 'more ' + noun)}: --bands FILE has all"


def _listeners(band: Band, occupancy: Occupancy) -> str:
    """Who hears a band, the best first."""
    best = sorted(band.heard_by.items(), key=lambda item: -item[1])
    shown = [
        f"{sensor_label(index, occupancy.names.get(index, ''))} {margin:+.1f}"
        for index, margin in best[:MOST_LISTENERS]
    ]
    more = f" and {len(best) - len(shown)} more" if len(best) > len(shown) else ""
    gone = ", no longer reporting" if band.outdated else ""
    return f"; heard by {', '.join(shown)}{more}{gone}" if best else ""
