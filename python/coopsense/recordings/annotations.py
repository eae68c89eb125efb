# SPDX-License-Identifier: GPL-3.0-or-later
"""Bands and events as SigMF annotations, in a metadata file of their own."""

import bisect
import json
import os
from collections.abc import Iterable, Sequence
from typing import Any

from ..core.errors import InputError
from ..detection.detector import Band, Occupancy
from ..files.atomic import FilePath, atomic_output, check_output, same_file
from ..timeline.events import Event
from . import Recording
from .containers.sigmf import DATA, META
from .containers.sigmf_metadata import DATASET_KEY
from .folders import Disk, find
from .layout import Layout
from .reader import runs
from .sources import FileSource

SIGMF_VERSION = "1.2.0"
EXTENSION = {"name": "coopsense", "version": "1.0.0", "optional": True}
GENERATOR = "gr-coopsense"
DESCRIPTION = f"Occupied and free bands found by {GENERATOR}"

_BITS = {"f": (32, 64), "i": (8, 16, 32), "u": (8, 16, 32)}  # of SigMF's datatypes


def save_annotations(
    occupancy: Occupancy,
    path: FilePath,
    recording: Recording | None = None,
    *,
    events: Sequence[Event] = (),
) -> None:
    """Write the bands as a .sigmf-meta file, atomically.

    With a `recording`, a band spans the samples that were read. Each of its `events` has its own
    samples, and they stand for a band that comes and goes. If `path` is in the same folder, the
    file names the recording as its dataset, so that a SigMF viewer shows both.
    SigMF does not allow that for a .sigmf-data file, which is named under `coopsense:dataset`.

    Raises:
        InputError: The rate is not known, or `path` is the metadata of a recording.

    >>> import numpy as np, tempfile
    >>> from gnuradio.coopsense import Spectrum, detect
    >>> spectrum = Spectrum(np.array([-1e6, 0.0]), np.array([1.0, 9.0]), np.ones(2), 2e6)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_annotations(detect(spectrum, noise_floor_db=0), f"{folder}/bands.sigmf-meta")
    ...     os.listdir(folder)
    ['bands.sigmf-meta']
    """
    check_annotations_output(path, recording.files if recording else ())
    if not occupancy.rate_known:
        raise InputError("SigMF gives a band's edges in Hz, so annotations need the sample rate")
    overall: dict[str, Any] = {
        "core:description": DESCRIPTION,
        "core:version": SIGMF_VERSION,
        "core:datatype": "cf32_le",
        "core:sample_rate": occupancy.sample_rate,
        "core:extensions": [EXTENSION],
        "coopsense:false_alarm": occupancy.detector.false_alarm,
        "coopsense:noise_floor": occupancy.noise_floor,
    }
    captures = [{"core:sample_start": 0, "core:frequency": occupancy.center_freq}]
    span, dataset = {"core:sample_start": 0}, {}
    if recording is not None and recording.samples is not None:
        layout, read = recording.layout, recording.extents
        first, last = (_sample_number(layout, extent.position) for extent in (read[0], read[-1]))
        span = {"core:sample_start": first, "core:sample_count": last + read[-1].samples - first}
        if dataset := _dataset(layout, path):
            captures = _captures(layout, occupancy.center_freq)
    bands = [band for band in occupancy.bands if band.busy is None or not events]
    annotations = [span | _annotation(band, occupancy.unit) for band in bands]
    annotations += _of_events(events, occupancy, recording)
    annotations.sort(key=lambda each: each["core:sample_start"])
    if recording and recording.index_offset:
        overall["core:offset"] = recording.index_offset
        for each in (*captures, *annotations):
            each["core:sample_start"] += recording.index_offset
    document = {
        "global": overall | (dataset or {"core:metadata_only": True}),
        "captures": captures,
        "annotations": annotations,
    }
    with atomic_output(path) as file:
        file.write(json.dumps(document, indent=2, allow_nan=False) + "\n")


def check_annotations_output(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """As `check_output`. The only metadata that may be replaced is an earlier list of bands."""
    check_output(path, inputs)
    name = os.fspath(path)
    if not name.endswith(META):
        raise InputError(f"cannot write annotations to {name}: the name must end in {META}")
    foreign = find(Disk(), name.removesuffix(META), DATA) is not None
    if os.path.isfile(name) and not foreign:
        with open(name, "rb") as file:
            head = file.read(4096)
        foreign = bool(head) and DESCRIPTION.encode() not in head
    if foreign:
        raise InputError(f"{name} is the metadata of a recording: choose another name")


def _annotation(band: Band, unit: str) -> dict[str, Any]:
    return {
        "core:freq_lower_edge": band.low,
        "core:freq_upper_edge": band.high,
        "core:label": band.state,
        "core:comment": band.reason
        or f"power {band.power_db:.1f} {unit}, margin {band.margin_db:+.1f} dB",
        "core:generator": GENERATOR,
        "coopsense:power": band.power,
        "coopsense:margin_db": band.margin_db,
        "coopsense:peak_frequency": band.peak_frequency,
    } | {
        f"coopsense:{name}": getattr(band, name)
        for name in ("level_db", "bandwidth", "sensitivity_db")
        if getattr(band, name) is not None
    }


def _of_events(
    events: Sequence[Event], occupancy: Occupancy, recording: Recording | None
) -> list[dict[str, Any]]:
    rate, dated = occupancy.sample_rate, bool(events) and events[0].interval.known
    numbers, times = [0], [occupancy.interval.start * dated]  # where each unbroken run starts
    if recording:
        numbers, times[0] = recording.segment_starts, (dated and recording.start_time) or times[0]
        for run, time in zip(runs(recording.extents), recording.segment_times[1:], strict=False):
            times.append((dated and time) or times[-1] + sum(each.samples for each in run) / rate)

    def annotation(event: Event) -> dict[str, Any]:
        def sample(time: float, run: int) -> int:
            return max(numbers[max(run, 0)] + round((time - times[max(run, 0)]) * rate), 0)

        first = sample(event.start, bisect.bisect_right(times, event.start + 1 / rate) - 1)
        end = sample(event.end, bisect.bisect_left(times, event.end - 1 / rate) - 1)
        return {
            "core:sample_start": first,
            "core:sample_count": max(end - first, 1),
            "core:freq_lower_edge": event.low,
            "core:freq_upper_edge": event.high,
            "core:label": "new event" if event.new else "event",
            "core:comment": f"{event.level_db:.1f} dB over the floor",
            "core:generator": GENERATOR,
        } | {
            f"coopsense:{name}": getattr(event, name)
            for name in ("power", "level_db", "peak_frequency")
        }

    return list(map(annotation, events))


def _dataset(layout: Layout, path: FilePath) -> dict[str, Any]:
    """The fields that lead to the samples, unless they lie elsewhere or SigMF cannot say how."""
    folder, name = os.path.split(os.path.abspath(layout.source.path))
    stored = layout.format
    planar = layout.channel_distance or layout.quadrature_distance
    beside = same_file(folder, os.path.dirname(os.path.abspath(path)))
    is_datatype = 8 * stored.part_bytes in _BITS[stored.kind] and not stored.spare_bits
    one_rate = len({extent.tuning.sample_rate for extent in layout.extents}) == 1
    if planar or not (is_datatype and one_rate and beside and type(layout.source) is FileSource):
        return {}
    order = "" if stored.part_bytes == 1 else "_be" if stored.big_endian else "_le"
    datatype = f"{'c' if stored.is_complex else 'r'}{stored.kind}{8 * stored.part_bytes}{order}"
    fields = {"core:datatype": datatype, "core:num_channels": layout.channels}
    if name.lower().endswith(DATA):  # the specification keeps core:dataset for other files
        fields |= {"core:metadata_only": True, DATASET_KEY: name}
    else:
        fields |= {"core:dataset": name}
    end = layout.extents[-1].position + layout.extents[-1].samples * layout.stride
    spare = (layout.source.size or end) - end
    return fields | ({"core:trailing_bytes": spare} if spare else {})


def _captures(layout: Layout, center_freq: float) -> list[dict[str, Any]]:
    retuned = len({extent.tuning.center_freq for extent in layout.extents}) > 1
    captures, start, end = [], 0, 0
    for extent in layout.extents:
        capture = {
            "core:sample_start": start,
            "core:frequency": extent.tuning.center_freq if retuned else center_freq,
            "core:header_bytes": extent.position - end or None,
        }
        captures.append({key: value for key, value in capture.items() if value is not None})
        start, end = start + extent.samples, extent.position + extent.samples * layout.stride
    return captures


def _sample_number(layout: Layout, position: int) -> int:
    """How many samples lie before this byte."""
    return sum(
        min(max(position - extent.position, 0) // layout.stride, extent.samples)
        for extent in layout.extents
    )
