# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a recording: what the file states, what the caller overrides, and which part to read."""

import os
from collections.abc import Sequence
from functools import partial
from itertools import groupby

from ..core.errors import InputError
from ..core.limits import whole_number
from ..core.text import hertz
from ..core.units import Span, parse_hertz, parse_rate, parse_span
from ..files.atomic import FilePath
from ..files.text_files import reading
from .claims import Claim, Claims, Settled, settle_frequency, settle_rate
from .dates import plausible, time_in_name
from .finding import find_layout
from .folders import plain_name
from .inspection import inspect_samples
from .layout import Extent, Layout, StatedTuning
from .names import read_name
from .reader import by_tuning, first_samples, skip
from .recording import Recording


def open_recording(
    path: FilePath,
    format: str | None = None,
    sample_rate: float | str | None = None,
    center_freq: float | str | None = None,
    offset: float | str | Span | None = None,
    duration: float | str | Span | None = None,
    swap_iq: bool = False,
    channel: int | None = None,
    follow_retunes: bool = False,
    *,
    lanes: int = 0,
) -> Recording:
    """Open a recording, or "-" for standard input.

    It reads SigMF, WAV, NumPy, MATLAB, GNU Radio File Meta, SDRangel and bare samples, also
    inside gzip, xz, bzip2, zip or tar. "all.zip/x.wav" names a member, and "data.mat/x" a variable.

    Args:
        format: Such as "cs16". Needed only if no metadata, header or file name states it.
        sample_rate: In Hz, or as text such as "2.4M". It overrides what the file states.
            If the rate changed during the recording, it picks the captures to read.
        center_freq: Likewise. If the recording was retuned, it picks the captures to read.
        offset: How much to skip: seconds, or text such as "500ms" or "1000samples".
        duration: How much to read, in the same units.
        swap_iq: Exchange I and Q.
        channel: Keep only this channel.
        follow_retunes: Keep the captures at every frequency, for `Recording.segments`.
            Otherwise only those at the first frequency are kept, with a warning.
        lanes: How many lanes a sensor has, if the channels are those of multi-coset hardware.

    Raises:
        InputError: The file cannot be read, or could be read in more than one way.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "g001_433.92M_250k.cs8")
    ...     _ = path.write_bytes(bytes([64, 0, 0, 32]))
    ...     recording = open_recording(path)
    ...     recording.sample_rate, recording.center_freq, recording.read().tolist()
    (250000.0, 433920000.0, [(0.5+0j), 0.25j])
    """
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(f"expected the name of a recording, not {type(path).__name__}")
    path = os.fsdecode(path)
    if not path:
        raise InputError("no recording is named")
    name = "standard input" if path == "-" else path
    given = StatedTuning(
        None if center_freq is None else parse_hertz(center_freq),
        None if sample_rate is None else parse_rate(sample_rate),
    )
    with reading(name):
        layout = find_layout(path, format, lanes)
        if not layout.extents:
            raise InputError("it holds no samples")
        extents, origins, wanted = _tuned(layout, given)
        extents = _timed(layout, extents)
        skipped = _samples(extents, parse_span(offset or 0, "the offset"), "the offset")
        extents = _shortened(layout, skip(extents, skipped, layout.stride), duration)
        extents = _chosen(layout, extents, wanted, follow_retunes)
        channels = _channels(layout, channel, lanes)
        inspect_samples(layout, extents, channels)
        layout.source.release()
    frequency, rate = extents[0].tuning
    known = (name, rate, frequency, origins, layout.warnings)
    options = format, sample_rate, center_freq, offset, duration, swap_iq, channel, follow_retunes
    again = partial(open_recording, os.path.abspath(path), *options, lanes=lanes)
    return Recording(*known, layout, extents, channels, swap_iq, skipped, again)


def _tuned(
    layout: Layout, given: StatedTuning
) -> tuple[list[Extent], dict[str, str], StatedTuning]:
    """The extents with their tuning settled, its origins, and what the caller wants of it.

    A value that is the same throughout is settled among all that state it. One that changes
    is the file's alone, and the caller's value then picks among the extents.
    """
    claims = layout.claims + _named(layout)
    frequencies, rates = map(set, zip(*(extent.tuning for extent in layout.extents), strict=True))

    def stored(values: set[float | None]) -> list[Claim]:
        return [Claim(value, layout.origin) for value in values if value is not None]

    settled: dict[str, Settled] = {}
    if len(rates) == 1:
        rate = settle_rate(given.sample_rate, stored(rates) + claims.rates, layout.warn)
        settled["sample_rate"], rates = rate, {rate.value}
    if len(frequencies) == 1:
        settled["center_freq"] = settle_frequency(
            given.center_freq,
            stored(frequencies) + claims.frequencies,
            max(filter(None, rates), default=None),
            not layout.format.is_complex,
            layout.warn,
        )
    values = {key: each.value for key, each in settled.items()}
    tunings = {old: old._replace(**values) for old in {each.tuning for each in layout.extents}}
    origins = dict.fromkeys(StatedTuning._fields, layout.origin)
    origins |= {"format": layout.format_origin or layout.origin}
    origins |= {key: each.origin for key, each in settled.items()}
    return (
        [extent._replace(tuning=tunings[extent.tuning]) for extent in layout.extents],
        {key: origin for key, origin in origins.items() if origin},
        given._replace(**dict.fromkeys(settled)),
    )


def _named(layout: Layout) -> Claims:
    """From the name of the file, or else from that of the archive around it."""
    hints = [read_name(layout.name), read_name(plain_name(layout.source.path))]
    rates = [each.sample_rate for each in hints if each.sample_rate]
    return Claims(rates[:1], [each.center_freq for each in hints if each.center_freq][:1])


def _timed(layout: Layout, extents: list[Extent]) -> list[Extent]:
    """Time is counted on from the last one stated, up to a gap of unknown length."""
    start = plausible(layout.start_time) or time_in_name(layout.name)
    timed = [extents[0]._replace(time=extents[0].time or start)]
    for extent in extents[1:]:
        counted_on = None if extent.after_gap else timed[-1].later(timed[-1].samples)
        timed.append(extent._replace(time=extent.time or counted_on))
    return timed


def _samples(extents: list[Extent], span: Span, name: str) -> int:
    """The samples in `span` from the start of `extents`, whose rates may differ."""
    *earlier, (last_rate, _) = (
        (rate, sum(extent.samples for extent in stretch))
        for rate, stretch in groupby(extents, lambda extent: extent.tuning.sample_rate)
    )
    before = 0
    for rate, samples in () if span.in_samples else earlier:
        if not rate or span.amount * rate <= samples:
            return before + span.samples(rate, name)
        before, span = before + samples, Span(span.amount - samples / rate)
    return before + span.samples(last_rate, name)


def _shortened(
    layout: Layout, extents: list[Extent], duration: float | str | Span | None
) -> list[Extent]:
    if duration is None:
        return extents
    length = _samples(extents, parse_span(duration, "the duration"), "the duration")
    if not length:
        raise InputError("the duration is shorter than one sample")
    present = sum(extent.samples for extent in extents)
    if present < length and layout.source.size is not None:
        layout.warn(f"only {present:,} of the {length:,} samples asked for are there")
    return first_samples(extents, length)


def _chosen(
    layout: Layout, extents: list[Extent], wanted: StatedTuning, follow_retunes: bool
) -> list[Extent]:
    """The extents at one tuning: spectra at different tunings must not be averaged."""
    found = by_tuning(extents)
    # Messages round a frequency to ten digits, and users type what they read.
    tunings = [tuning for tuning in found if _distance(tuning, wanted) <= 1e-9]
    rates_differ = len({tuning.sample_rate for tuning in found}) > 1
    if not tunings:
        listed = _listed(list(found), rates_differ or wanted.sample_rate is not None)
        asked = " and ".join(hertz(value) for value in wanted if value is not None)
        raise InputError(f"no capture is at {asked}. They are at {listed}")
    if follow_retunes and wanted == StatedTuning():
        return extents
    if follow_retunes and len(tunings) > 1:
        kept = (extent for tuning in tunings for extent in found[tuning])
        return sorted(kept, key=lambda extent: extent.position)
    # A sink may get a few samples before the first tag that tells it the frequency.
    tunings.sort(key=lambda tuning: (tuning.center_freq is None, _distance(tuning, wanted)))
    if len(tunings) > 1 and _distance(tunings[0], wanted) == _distance(tunings[1], wanted):
        layout.warn(
            f"it has captures at {_listed(tunings, rates_differ)}. Only the first is read: "
            f"choose with --freq{' and --rate' * rates_differ}, or use --panorama"
        )
    return found[tunings[0]]


def _distance(tuning: StatedTuning, wanted: StatedTuning) -> float:
    """The largest relative difference from the values that are wanted."""
    pairs = [(a, b) for a, b in zip(tuning, wanted, strict=True) if b is not None]
    differences = (1 if a is None else abs(a - b) / (abs(b) or 1) for a, b in pairs)
    return max(differences, default=0)


def _listed(tunings: list[StatedTuning], with_rates: bool) -> str:
    names = [
        ("an unstated frequency" if frequency is None else hertz(frequency))
        + (f" ({hertz(rate).replace('Hz', 'S/s')})" if with_rates and rate else "")
        for frequency, rate in tunings[:8]
    ]
    return ", ".join(names) + (f" and {len(tunings) - 8} more" if len(tunings) > 8 else "")


def _channels(layout: Layout, channel: int | None, lanes: int) -> Sequence[int]:
    if channel is not None:
        return [whole_number(channel, "the channel", 0, layout.channels - 1)]
    if layout.channels > 1 and layout.source.size is None and not lanes:
        raise InputError(f"a pipe gives only one of its {layout.channels} channels: give --channel")
    return range(layout.channels)
