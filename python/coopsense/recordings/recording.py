# SPDX-License-Identifier: GPL-3.0-or-later
"""An opened recording."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.errors import InputError
from ..core.limits import whole_number
from ..core.text import counted, hertz
from ..files.text_files import reading
from .checks import ONLY_ZEROS
from .formats import as_complex
from .layout import ENDLESS, Extent, Layout, StatedTuning, cut_sample
from .reader import by_tuning, first_samples, read_run, runs, skip
from .sources import PipeSource


@dataclass(eq=False)
class Recording:
    """What `open_recording` found. No samples are held: they are read when asked for.

    Attributes:
        name: The path as it was given, or "standard input".
        sample_rate: In Hz, or None if nothing states it.
        center_freq: That of the first sample in Hz, or None if nothing states it.
        origins: Where "format", "sample_rate" and "center_freq" each came from, in words.
        age: For one of `tunings`, the seconds of signal that were recorded after its end.
        warnings: Reasons to doubt the samples. A pipe can add one when it ends.
    """

    name: str
    sample_rate: float | None
    center_freq: float | None
    origins: dict[str, str]
    warnings: list[str]
    layout: Layout = field(repr=False)
    extents: Sequence[Extent] = field(repr=False)
    _channels: Sequence[int] = field(repr=False)
    _swap_iq: bool = field(repr=False)
    _skipped: int = field(repr=False)
    _open_again: Callable[[], "Recording"] = field(repr=False)
    age: float = 0.0

    @property
    def format(self) -> str:
        """Such as "cs16", or "rf32_be" for real big-endian floats."""
        return str(self.layout.format)

    @property
    def channels(self) -> int:
        return len(self._channels)

    @property
    def samples(self) -> int | None:
        """How many each channel gives. For a pipe that is not known, and this is None."""
        if self.layout.source.size is None:
            return None
        return sum(extent.samples for extent in self.extents)

    @property
    def start_time(self) -> float | None:
        """That of the first sample to be read, in seconds since 1970 UTC. None if not known."""
        return self.extents[0].time

    @property
    def segment_times(self) -> list[float | None]:
        """The same for each of `segments`. None also after a gap of unknown length."""
        return [run[0].time for run in runs(self.extents)]

    @property
    def segment_starts(self) -> list[int]:
        """The number of each segment's first sample, counted from the start of the file."""
        return [run[0].number for run in runs(self.extents)]

    @property
    def index_offset(self) -> int:
        """SigMF's core:offset, from which the metadata of this file counts its samples."""
        return self.layout.index_offset

    @property
    def position(self) -> tuple[float, float] | None:
        """The receiver's latitude and longitude in degrees, from SigMF's core:geolocation."""
        return self.layout.position

    @property
    def files(self) -> list[str]:
        """The file that holds the samples, and then any files of metadata."""
        path = self.layout.source.path
        return ["/dev/stdin" if path == "-" else path, *self.layout.metadata_files]

    @property
    def is_silent(self) -> bool:
        """Whether every channel is known to hold only zeros."""
        return sum(warning.endswith(ONLY_ZEROS) for warning in self.warnings) >= self.channels

    def tunings(self) -> list["Recording"]:
        """A recording for each frequency and rate, in order of appearance.

        There are several only if it was retuned, and was opened with `follow_retunes`.
        """
        ends, now = {}, 0.0
        for extent in self.extents:
            now += extent.samples / (extent.tuning.sample_rate or math.inf)
            ends[extent.tuning] = now
        return [
            replace(self, **tuning._asdict(), extents=extents, age=now - ends[tuning])
            for tuning, extents in by_tuning(self.extents).items()
        ]

    def after(self, skipped: int, length: int = ENDLESS) -> "Recording":
        """The part that follows so many samples."""
        extents = first_samples(skip(self.extents, skipped, self.layout.stride), length)
        return replace(self, extents=extents, _skipped=self._skipped + skipped)

    def segments(self, channel: int = 0) -> Iterator[tuple[float | None, Iterator[np.ndarray]]]:
        """For each stretch with no gap or retune in it, its centre frequency and its chunks."""
        return ((tuning.center_freq, chunks) for tuning, chunks in self.tuned_segments(channel))

    def tuned_segments(
        self, channel: int = 0
    ) -> Iterator[tuple[StatedTuning, Iterator[np.ndarray]]]:
        """As `segments`, with the sample rate beside the frequency."""
        stored = self._channels[whole_number(channel, "the channel", 0, self.channels - 1)]
        return ((run[0].tuning, self._read(run, stored)) for run in runs(self.extents))

    def frames(self, run: Sequence[Extent], channels: range) -> Iterator[np.ndarray]:
        """Several channels of one of the `runs`, as complex64 arrays with a column for each."""
        stored = [self._channels[channel] for channel in channels]
        if self.layout.channel_distance:
            for chunks in zip(*(self._read(run, channel) for channel in stored), strict=True):
                yield np.stack([as_complex(chunk) for chunk in chunks], axis=1)
        else:
            for chunk in self._read(run, None):
                yield as_complex(chunk).reshape(-1, self.layout.channels)[:, stored]

    def chunks(self, channel: int = 0) -> Iterator[np.ndarray | None]:
        """The samples in flat memory, as `estimate_streams` takes them.

        A chunk is a complex64 array, or an (n, 2) array of int16, int8 or uint8 that
        `as_complex` would scale. It may be a read-only view of the file. None marks a gap.
        A pipe that has nothing to give yields an empty chunk ten times a second.
        """
        for number, (_, chunks) in enumerate(self.segments(channel)):
            if number:
                yield None
            yield from chunks

    def read(self, channel: int = 0) -> np.ndarray:
        """All the samples as one complex64 array, in which gaps no longer show."""
        chunks = (as_complex(chunk) for chunk in self.chunks(channel) if chunk is not None)
        if self.samples is None:
            return np.concatenate(list(chunks))
        samples, filled = np.empty(self.samples, np.complex64), 0
        for chunk in chunks:
            samples[filled : filled + len(chunk)] = chunk
            filled += len(chunk)
        return samples

    def describe(self) -> str:
        """A few lines on what is read, and on what was taken from where."""
        rate, frequency = self.sample_rate, self.center_freq
        facts = {
            "format": (
                "format",
                self.format + ("" if self.layout.format.is_complex else ", real"),
            ),
            "sample_rate": ("sample rate", rate and hertz(rate).replace("Hz", "S/s")),
            "center_freq": ("frequency", None if frequency is None else hertz(frequency)),
        }
        lines = [f"{self.name}: {', '.join(self._contents())}"]
        for key, (label, value) in facts.items():
            remark = self.origins.get(key)
            said = f"{value} (from {remark})" if value else "not known"
            said += f" ({remark})" if remark and not value else ""
            lines.append(f"  {label:<12} {said}")
        return "\n".join(lines)

    def _contents(self) -> Iterator[str]:
        if self.samples is None:
            yield "a stream"
        else:
            length = f" ({self.samples / self.sample_rate:.4g} s)" if self.sample_rate else ""
            yield counted(self.samples, "sample") + length
        if self.layout.variable:
            yield f"in {self.layout.variable}"
        if self._skipped:
            yield f"from sample {self._skipped:,}"
        if self.channels > 1:
            yield f"in each of {self.channels} channels"
        elif self.layout.channels > 1:
            yield f"channel {self._channels[0]} of {self.layout.channels}"
        if gaps := sum(1 for _ in runs(self.extents)) - 1:
            yield counted(gaps, "gap")
        if self._swap_iq:
            yield "I and Q exchanged"

    def _read(self, run: Sequence[Extent], channel: int | None) -> Iterator[np.ndarray]:
        source = self.layout.source
        # A file was searched for a sample other than zero when it was opened.
        samples, is_silent = 0, source.size is None
        with reading(self.name):
            for chunk in read_run(self.layout, run, channel, self._swap_iq):
                samples += len(chunk)
                is_silent = is_silent and not chunk.any()
                yield chunk
            if not samples:
                raise InputError("it ended before the first sample to read")
        if isinstance(source, PipeSource) and source.spare:
            self.layout.warn(cut_sample(source.spare, self.layout.stride))
        if is_silent:
            self.layout.warn(ONLY_ZEROS)
        if run[-1].position >= self.layout.extents[-1].position:
            source.release()


class ChannelStream:
    """One channel's `chunks`, for a worker. Only the path travels, and it opens the file itself."""

    def __init__(self, recording: Recording, channel: int) -> None:
        self._open, self._size = recording._open_again, recording.layout.source.size
        self._extents, self._channel = recording.extents, channel

    def __iter__(self) -> Iterator[np.ndarray | None]:
        if (recording := self._open()).layout.source.size != self._size:
            raise InputError(f"{recording.name}: a worker finds a file of another size there")
        return replace(recording, extents=self._extents).chunks(self._channel)


def distinct(recordings: Sequence[Recording]) -> list[Recording]:
    """Without those named again by their metadata files, as a pattern such as x.* does."""
    names: dict[tuple[str, ...], str] = {}
    kept = []
    for each in recordings:
        layout = each.layout
        key = (os.path.realpath(each.files[0]), os.path.basename(layout.name), layout.variable)
        if names.setdefault(key, each.name) == each.name or not layout.metadata_files:
            kept.append(each)
    return kept


def common_tuning(recordings: Sequence[Recording]) -> tuple[float | None, float | None]:
    """The sample rate and the centre frequency, from those of `recordings` that state them.

    Raises:
        InputError: Two recordings disagree.
    """
    agreed = []
    for key, label in (("sample_rate", "sample rate"), ("center_freq", "centre frequency")):
        names = {getattr(recording, key): recording.name for recording in reversed(recordings)}
        names.pop(None, None)
        if len(names) > 1:
            one, other, *_ = sorted(names)
            raise InputError(
                f"the files disagree on the {label}: "
                f"{names[one]} has {hertz(one)}, and {names[other]} has {hertz(other)}"
            )
        agreed.append(next(iter(names), None))
    return agreed[0], agreed[1]
