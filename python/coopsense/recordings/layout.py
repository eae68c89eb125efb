# SPDX-License-Identifier: GPL-3.0-or-later
"""What the reader of each container finds out: where the samples lie, and what they mean."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.errors import InputError
from .claims import Claims
from .dates import plausible
from .folders import File
from .formats import SampleFormat
from .sources import Source

ENDLESS = 2**62  # the bytes in a pipe, whose end is not known


class Request(NamedTuple):
    """What the caller says about a file."""

    format: SampleFormat | None = None
    variable: str = ""  # what follows the name of the file in its path, as in data.mat/x
    lanes: int = 0  # the channels will be used as lanes, this many for each sensor


class StatedTuning(NamedTuple):
    """As far as a file says."""

    center_freq: float | None = None
    sample_rate: float | None = None


class Extent(NamedTuple):
    """Samples that lie side by side in the file."""

    position: int  # in bytes
    samples: int  # in each channel
    tuning: StatedTuning = StatedTuning()
    after_gap: bool = False
    time: float | None = None  # of its first sample, in seconds since 1970 UTC
    number: int = 0  # of its first sample, among all those in the file

    def later(self, samples: int) -> float | None:
        """The time of the sample so many after its first."""
        rate = self.tuning.sample_rate
        if self.time is None or not samples:
            return self.time
        return self.time + samples / rate if rate else None


@dataclass
class Layout:
    source: Source
    name: str  # of the file of samples, inside any archive and without any compression
    format: SampleFormat
    origin: str  # what stated the format, and the tuning of the extents
    warnings: list[str]
    channels: int = 1
    extents: list[Extent] = field(default_factory=list)
    claims: Claims = field(default_factory=Claims)  # on the tuning, besides that of the extents
    # Channels, and I and Q, are interleaved unless they lie this many bytes apart.
    channel_distance: int = 0
    quadrature_distance: int = 0
    format_is_certain: bool = False  # the writer cannot have got it wrong, so it needs no check
    only_header_states_format: bool = False
    format_origin: str = ""  # if that is not `origin`
    variable: str = ""
    are_pairs: bool = False  # I and Q are two real columns, which could be two signals instead
    metadata_files: list[str] = field(default_factory=list)
    start_time: float | None = None  # unless the first extent has its own
    index_offset: int = 0  # SigMF's number for the first sample in the file
    left_out: int = 0  # samples before the first extent
    position: tuple[float, float] | None = None

    @classmethod
    def of(cls, file: File, stored: SampleFormat, origin: str, channels: int = 1) -> "Layout":
        return cls(file.source, file.name, stored, origin, file.warnings, channels)

    @property
    def stride(self) -> int:
        """Bytes from one sample of a channel to its next."""
        if self.quadrature_distance:
            return self.format.part_bytes
        return self.format.sample_bytes * (1 if self.channel_distance else self.channels)

    def restate(self, stated: SampleFormat | None) -> None:
        """Let the caller's format say what the numbers of a header mean, but not how wide they are.

        It can change their kind, their full scale, and whether two channels are I and Q.
        """
        self.only_header_states_format = stated is None
        if stated is None:
            return
        stored, parts = self.format, self.channels * self.format.part_count
        stated = stated._replace(big_endian=stated.big_endian or stored.big_endian)
        # Writers give bytes the wrong sign, and call floats integers.
        kinds = {1: "iu", 4: stored.kind + "if"}.get(stored.part_bytes, stored.kind)
        same_width = (stated.part_bytes, stated.big_endian) == (
            stored.part_bytes,
            stored.big_endian,
        )
        if not same_width or stated.kind not in kinds or (parts > 1 and parts % stated.part_count):
            raise InputError(
                f"the format is given as {stated}, but its header says {stored}. Leave it out"
            )
        if stated != stored:
            self.format, self.channels = stated, max(parts // stated.part_count, 1)
            self.format_origin = f"the options; {self.origin} says {stored}"
            self.format_is_certain &= stated.kind == stored.kind and not stated.spare_bits

    def add(
        self,
        position: int,
        size: int,
        tuning: StatedTuning | None = None,
        after_gap: bool = False,
        time: float | None = None,
    ) -> None:
        """Note that the `size` bytes at `position` hold samples. `time` is as the file states."""
        samples, spare = divmod(size, self.stride)
        if spare and size != ENDLESS:
            self.warn(cut_sample(spare, self.stride))
        if samples:
            last = self.extents[-1] if self.extents else Extent(0, self.left_out)
            facts = tuning or StatedTuning(), after_gap, plausible(time), last.number + last.samples
            self.extents.append(Extent(position, samples, *facts))

    def add_rest(self, position: int, tuning: StatedTuning | None = None) -> None:
        """Note that all the bytes from `position` on hold samples."""
        size = self.source.size
        self.add(position, ENDLESS if size is None else max(size - position, 0), tuning)

    def add_metadata_file(self, file: File) -> None:
        if file.source.path not in (self.source.path, *self.metadata_files):
            self.metadata_files.append(file.source.path)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


def are_pairs(columns: int, request: Request) -> bool:
    """Whether so many real columns are pairs of I and Q, rather than a real signal each."""
    if request.format:
        return request.format.is_complex and columns % 2 == 0
    only_real_lanes_fit = (
        request.lanes and columns % request.lanes == 0 != columns // 2 % request.lanes
    )
    return columns % 2 == 0 and not only_real_lanes_fit


def cut_sample(spare: int, stride: int) -> str:
    return f"the data ends in the middle of a sample ({spare} of {stride} bytes), which is left out"
