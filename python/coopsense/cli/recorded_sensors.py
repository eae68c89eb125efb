# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of a command line, as one stream of samples for each sensor."""

import os
import re
import signal
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, cast

import numpy as np
from click import format_filename

from ..core.errors import InputError
from ..core.fault import SATURATED
from ..core.limits import MAX_SENSORS
from ..core.text import counted, hertz
from ..recordings import Recording, common_tuning, open_recording
from ..recordings.checks import CLIPPED
from ..recordings.lanes import open_lanes
from ..recordings.late_retunes import without_late_retunes
from ..recordings.recording import ChannelStream, distinct

Stream = Iterator[np.ndarray | None]

_MOST_DESCRIBED = 4


class RecordedSensors:
    """Each channel of each file is a sensor. `flags` are those of `options.file_options`.

    With `lanes`, which is (M, N) of the plan, each M channels are one sensor. Its stream then has
    arrays of shape (blocks, M), and `sample_rate` is the full rate. M may be given for each group.
    """

    def __init__(
        self,
        paths: Sequence[str] | Sequence[Recording],
        flags: Mapping[str, Any],
        lanes: tuple[int | Sequence[int], int] | None = None,
    ) -> None:
        if list(paths).count("-") > 1:
            raise InputError("standard input can be only one of the files")
        self._notes: list[str] = []
        self._interrupted = False
        self._lanes = open_lanes(cast(Sequence[str], paths), lanes[0], **flags) if lanes else []
        self._recordings = list(
            dict.fromkeys(each for sensor in self._lanes for each in sensor.recordings)
        ) or distinct(
            [p if isinstance(p, Recording) else open_recording(p, **flags) for p in paths]
        )
        self._channels = [(each, n) for each in self._recordings for n in range(each.channels)]
        # The recording that speaks for each sensor.
        self._firsts = [sensor.recordings[0] for sensor in self._lanes]
        self._firsts = self._firsts or [each for each, _ in self._channels]
        if len(self) > MAX_SENSORS:
            raise InputError(f"{len(self):,} sensors are more than the limit of {MAX_SENSORS:,}")
        self._refuse_silence()
        rate, frequency = common_tuning(self._recordings)
        self._note_borrowed("sample_rate", "sample rate", rate)
        self._note_borrowed("center_freq", "centre frequency", frequency)
        rate = rate * lanes[1] if rate and lanes else rate
        # Hertz cannot be added to cycles per sample.
        self.sample_rate, self.center_freq = (rate, frequency or 0.0) if rate else (1.0, 0.0)

    def __len__(self) -> int:
        return len(self._firsts)

    @property
    def age(self) -> float:
        """For one of `recorded_tunings`, the seconds that were recorded after its last sample."""
        return min(recording.age for recording in self._recordings)

    @property
    def times(self) -> list[Sequence[float | None]]:
        """For each sensor, when its stream starts and starts again, where that is known."""
        return [recording.segment_times for recording in self._firsts]

    @property
    def positions(self) -> list[tuple[float, float] | None]:
        return [recording.position for recording in self._firsts]

    @property
    def skipped(self) -> float:
        """The seconds of the first recording that lie before what is read."""
        return self._recordings[0].segment_starts[0] / self.sample_rate

    @property
    def can_be_read_again(self) -> bool:
        return all(recording.samples is not None for recording in self._recordings)

    @property
    def files(self) -> list[str]:
        return [file for recording in self._recordings for file in recording.files]

    @property
    def title(self) -> str:
        first, others = os.path.basename(self._recordings[0].name), len(self._recordings) - 1
        return format_filename(first + (f" and {counted(others, 'other file')}" if others else ""))

    @property
    def warnings(self) -> list[str]:
        own = [f"{each.name}: {warning}" for each in self._recordings for warning in each.warnings]
        return [format_filename(warning) for warning in own + self._notes]

    def repeats(self, warning: str) -> bool:
        """Whether a warning about a sensor says again that its file is clipped."""
        found = re.search(rf"sensor (\d+) is {SATURATED}:", warning)
        files = [each for each, _ in self._channels]
        return bool(found and CLIPPED in "".join(files[int(found[1]) % len(files)].warnings))

    def describe(self) -> str:
        lines = [recording.describe() for recording in self._recordings]
        # Later files get one line if the facts about them are the first file's.
        facts = lines[0].partition("\n")[2]
        if len(lines) > _MOST_DESCRIBED:
            lines[1:] = [
                text.replace(f"\n{facts}", ", otherwise as the first") for text in lines[1:]
            ]
        if self._lanes:
            kind = "real" if self._lanes[0].is_real else "complex"
            full = f", at a full rate of {hertz(self.sample_rate)}" * (self.sample_rate != 1)
            sensors = counted(len(self), "sensor")
            lines.append(
                f"The channels are the {kind} lanes of {sensors}{full.replace('Hz', 'S/s')}"
            )
        return format_filename("\n".join(lines))

    def streams_for_workers(self) -> list[ChannelStream]:
        if self._lanes or not self.can_be_read_again:
            raise InputError("--jobs and --scheduler need whole files: not pipes, nor --lanes")
        return [ChannelStream(*each) for each in self._channels]

    @contextmanager
    def streams(self) -> Iterator[list[Stream]]:
        """A stream for each sensor. A terminal shows progress, and Ctrl-C ends a pipe early."""
        inputs = [(sensor.blocks, sensor.chunks()) for sensor in self._lanes] or [
            (recording.samples, recording.chunks(channel)) for recording, channel in self._channels
        ]
        lengths = [length for length, _ in inputs]
        with ExitStack() as stack:
            bar = None
            if sys.stderr.isatty():
                from tqdm import tqdm

                total = None if None in lengths else sum(filter(None, lengths))
                bar = stack.enter_context(
                    tqdm(total=total, unit="S", unit_scale=True, delay=0.5, leave=False)
                )
            if None in lengths:
                previous = signal.signal(signal.SIGINT, self._interrupt)
                stack.callback(signal.signal, signal.SIGINT, previous)
            yield [self._stream(chunks, length is None, bar) for length, chunks in inputs]
        self._refuse_silence()  # which in a pipe shows only now

    def _stream(self, chunks: Stream, is_pipe: bool, bar: Any) -> Stream:
        for chunk in chunks:
            if chunk is None or len(chunk):
                yield chunk
            if bar is not None and chunk is not None:
                bar.update(len(chunk))
            if is_pipe and self._interrupted:
                return

    def _interrupt(self, *_: object) -> None:
        if self._interrupted:
            raise KeyboardInterrupt
        self._interrupted = True

    def _refuse_silence(self) -> None:
        if all(recording.is_silent for recording in self._recordings):
            others = ", and so do the other files" * (len(self._recordings) > 1)
            raise InputError(
                f"{format_filename(self._recordings[0].name)}: it holds only zeros{others}. "
                "Check that the recorder was getting samples"
            )

    def _note_borrowed(self, key: str, label: str, agreed: float | None) -> None:
        for recording in self._recordings:
            if agreed is not None and getattr(recording, key) is None:
                self._notes.append(
                    f"{recording.name}: it states no {label}, so {hertz(agreed)} is assumed"
                )


def recorded_tunings(paths: Sequence[str], flags: Mapping[str, Any]) -> list[RecordedSensors]:
    """The sensors at each centre frequency of these files, in ascending order."""
    found: dict[float, list[Recording]] = {}
    for recording in distinct([open_recording(p, **flags, follow_retunes=True) for p in paths]):
        name = format_filename(recording.name)
        if recording.samples is None:
            raise InputError(f"{name}: a panorama is made from files, not from a pipe")
        tunings = recording.tunings()
        tuned = [each for each in tunings if each.center_freq is not None]
        if not tuned:
            raise InputError(
                f"{name}: it states no centre frequency, which a panorama needs. "
                "Put that in its name, as in x_433.92M_250k.cu8"
            )
        if len(tuned) < len(tunings):
            recording.layout.warn("the samples at no stated frequency are left out")
        if len({each.center_freq for each in tuned}) < len(tuned):
            raise InputError(f"{name}: it has one frequency at several rates: choose with --rate")
        for each in tuned:
            if each.sample_rate is None:
                raise InputError(f"{name}: it states no sample rate: give --rate")
            found.setdefault(each.center_freq or 0.0, []).append(each)
    ascending = [found[frequency] for frequency in sorted(found)]
    for sensor in range(min(map(len, ascending))):
        settled = without_late_retunes([each[sensor] for each in ascending])
        for recordings, recording in zip(ascending, settled, strict=True):
            recordings[sensor] = recording
    return [RecordedSensors(recordings, {}) for recordings in ascending]
