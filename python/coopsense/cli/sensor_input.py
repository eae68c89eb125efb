# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples of `coopsense sensor`: a recording, a radio or the simulator."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from ..core.errors import InputError, Warn
from ..core.limits import MAX_SEED
from ..core.report import Tuning
from ..core.units import Span
from . import options
from .network_options import refuse_given
from .options import option

if TYPE_CHECKING:
    from ..radio.settings import RadioSettings

SIMULATED_RATE = 1e6


@dataclass(frozen=True)
class InputFlags:
    """The options that choose the input, and those of a file and of a scene."""

    file: str | None = click.argument("file", required=False)  # type: ignore[assignment]
    format: str | None = options.format_option
    sample_rate: float | None = options.rate_option
    center_freq: float | None = options.freq_option
    offset: Span | None = options.offset_option
    duration: Span | None = options.duration_option
    swap_iq: bool = options.swap_iq_option
    channel: int | None = options.channel_option
    repeat: bool = option(
        "--repeat", is_flag=True, help="Play the file, or its --duration, again and again."
    )
    realtime: bool | None = option(
        "--realtime/--fast",
        default=None,
        help="The pace.  [default: --fast for a file, --realtime for --simulate]",
    )
    simulate: bool = option(
        "--simulate", is_flag=True, help="Be sensor --index of a simulated scene."
    )
    scene: str | None = option(
        "--scene", metavar="NAME|FILE", help="What to simulate.  [default: paper]"
    )
    seed: int | None = option(
        "--seed", type=options.whole(0, MAX_SEED), help="Replaces the scene's seed."
    )
    device: str | None = option(
        "--device", metavar="ARGS", help="A SoapySDR radio, such as driver=rtlsdr."
    )

    def __post_init__(self) -> None:
        if (self.file is not None) + (self.device is not None) + self.simulate > 1:
            raise InputError("give one input: a FILE, --device or --simulate")
        if not self.simulate:
            refuse_given("is for --simulate", **self.only("scene", "seed"))
        if self.file is None:
            for_files = self.only("repeat", "format", "offset", "swap_iq", "channel")
            refuse_given("is for a FILE", **for_files)

    def seconds(self, sample_rate: float) -> float | None:
        length = _length(self.duration, sample_rate)
        return length and length / sample_rate

    def only(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


@dataclass
class SensorInput:
    blocks: list[Any]  # to be connected in this order
    tuning: Tuning
    description: str
    ends: bool  # by itself, so that there is a whole to deliver
    live: bool  # its samples will not wait, so there is no sense in giving up early
    length: int | None = None  # in samples, if it is known
    sample_type: str = "cf32"
    position: tuple[float, float] | None = None  # where it says that it was taken

    @property
    def error(self) -> Exception | None:
        return getattr(self.blocks[0], "error", None)

    def close(self) -> None:
        if radio := getattr(self.blocks[0], "radio", None):
            radio.close()


def from_file(path: str, flags: InputFlags) -> SensorInput:
    from gnuradio import blocks, gr

    from ..blocks.recording_source import recording_source

    layout = flags.only("format", "sample_rate", "center_freq", "swap_iq", "channel")
    source = recording_source(path, **layout, **flags.only("offset", "duration", "repeat"))
    recording = source.recording
    chain: list[Any] = [source]
    if flags.realtime:
        if recording.sample_rate is None:
            raise InputError("--realtime needs the sample rate: give --rate")
        chain.append(blocks.throttle(gr.sizeof_gr_complex, recording.sample_rate))
        # The throttle sleeps after each chunk, so a chunk must not be long.
        chain[-1].set_max_noutput_items(max(round(recording.sample_rate / 20), 1))
    tuning = Tuning(recording.sample_rate or 1.0, recording.center_freq or 0.0)
    pipe = recording.samples is None
    ends = not flags.repeat and (not pipe or flags.duration is not None)
    live = pipe or flags.repeat or bool(flags.realtime)
    length = recording.samples if ends else None
    return SensorInput(
        chain, tuning, recording.describe(), ends, live, length, position=recording.position
    )


def from_radio(settings: "RadioSettings", flags: InputFlags, warn: Warn) -> SensorInput:
    from gnuradio import blocks

    from ..blocks.radio_source import RadioStream
    from ..radio.receiver import Radio

    if flags.center_freq is None:
        raise InputError("a radio needs --freq or --sweep. With --join, give --freq to fuse")
    radio = Radio(settings, warn, native=True)
    try:
        radio.set_frequency(flags.center_freq)
    except InputError:
        radio.close()
        raise
    source = RadioStream(radio, warn)
    length = _length(flags.duration, radio.tuning.sample_rate)
    chain = [source, blocks.head(radio.dtype.itemsize, length)] if length else [source]
    return SensorInput(
        chain, radio.tuning, f"Radio {radio}", bool(length), True, length, radio.sample_type
    )


def from_scene(index: int, flags: InputFlags) -> SensorInput:
    from ..blocks.scene_source import scene_source
    from ..location.plane import Plane

    scene, realtime = flags.scene or "paper", flags.realtime is not False
    tuning = Tuning(flags.sample_rate or SIMULATED_RATE, flags.center_freq or 0.0)
    length = _length(flags.duration, tuning.sample_rate)
    source = scene_source(scene, 1, *tuning, index, flags.seed, length, realtime)
    description = f"Simulated scene {scene}: {tuning}"
    places = source.scene.sensor_positions  # in metres, from where the equator meets Greenwich
    position = tuple(Plane(np.zeros(2)).degrees(np.array(places[index]))) if places else None
    live = realtime or not length
    return SensorInput([source], tuning, description, bool(length), live, length, position=position)


def _length(duration: Span | None, sample_rate: float) -> int | None:
    length = duration.samples(sample_rate, "--duration") if duration is not None else None
    if length == 0:
        raise InputError("--duration must hold at least one sample")
    return length
