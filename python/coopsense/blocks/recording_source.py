# SPDX-License-Identifier: GPL-3.0-or-later
"""Recording Source: plays any recording that `open_recording` reads."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..core.errors import InputError
from ..core.units import Span
from ..files.atomic import FilePath
from ..recordings import as_complex, open_recording
from .lifetime import KeptAlive

_DONE = -1
_BUFFER_SAMPLES = 2**18  # each call into Python costs as much as copying thousands of samples


class recording_source(KeptAlive, gr.sync_block):
    """Complex samples from any recording that can be opened, as fast as they are taken.

    The first sample carries `rx_rate` and `rx_freq` tags, where the values are known. So does
    the first sample after each gap, retune or repeat, so that no product spans one. If neither
    value is known, an `rx_time` of zero marks those places. A `recording_time` tag gives the
    recording's own date there, unless it is repeated.

    Args:
        path: The recording, or "-" for standard input.
        channel: Which channel to play.
        repeat: Start again at the end.

    The other arguments are those of `open_recording`. A recording that was retuned is played
    whole, unless `center_freq` picks one of its frequencies.

    Attributes:
        recording: What was opened, with its `sample_rate`, `center_freq` and `warnings`.
        error: The `InputError` that ended the playing early, or None.

    >>> import tempfile
    >>> with tempfile.NamedTemporaryFile(suffix="_433.92M_250k.cf32") as file:
    ...     np.ones(100, np.complex64).tofile(file.name)
    ...     recording_source(file.name).recording.sample_rate
    250000.0
    """

    def __init__(
        self,
        path: FilePath,
        format: str | None = None,
        sample_rate: float | str | None = None,
        center_freq: float | str | None = None,
        offset: float | str | Span | None = None,
        duration: float | str | Span | None = None,
        swap_iq: bool = False,
        channel: int | None = 0,
        repeat: bool = False,
    ) -> None:
        super().__init__("recording_source", in_sig=None, out_sig=[np.complex64])
        self.recording = open_recording(
            path,
            format,
            sample_rate,
            center_freq,
            offset,
            duration,
            swap_iq,
            channel or 0,
            follow_retunes=True,
        )
        if repeat and self.recording.samples is None:
            raise InputError(f"{self.recording.name}: a pipe cannot be repeated")
        self.error: InputError | None = None
        self._repeat = repeat
        self._chunks = self._play()
        self._chunk: np.ndarray = np.empty(0, np.complex64)
        self._tags: dict[str, Any] = {}
        self._log = gr.logger("recording_source")
        self._warned = 0
        self._warn()
        self.set_min_output_buffer(0, _BUFFER_SAMPLES)

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        if not len(self._chunk):
            try:
                self._chunk = next(self._chunks)
            except StopIteration:
                self._warn()
                return _DONE
            except InputError as error:
                self.error = error
                self._log.error(_loggable(str(error)))
                return _DONE
        count = min(len(self._chunk), len(output_items[0]))
        while count and self._tags:
            key, value = self._tags.popitem()
            self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)
        output_items[0][:count] = as_complex(self._chunk[:count])
        self._chunk = self._chunk[count:]
        return count

    def _play(self) -> Iterator[np.ndarray]:
        started = False
        while self._repeat or not started:
            segments = zip(
                self.recording.tuned_segments(), self.recording.segment_times, strict=True
            )
            for (tuning, chunks), date in segments:
                known = {"rx_rate": tuning.sample_rate, "rx_freq": tuning.center_freq}
                self._tags = {k: pmt.from_double(v) for k, v in known.items() if v is not None}
                if started and not self._tags:
                    self._tags["rx_time"] = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0))
                if date is not None and not self._repeat:
                    self._tags["recording_time"] = pmt.from_double(date)
                started = True
                yield from chunks

    def _warn(self) -> None:
        for warning in self.recording.warnings[self._warned :]:
            self._log.warn(_loggable(f"{self.recording.name}: {warning}"))
        self._warned = len(self.recording.warnings)


def _loggable(text: str) -> str:
    """File names may hold bytes that are not text, which the logger would refuse."""
    return text.encode(errors="replace").decode()
