# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's stream of samples, with nothing in it from before the latest retune."""

import math
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import Any
from weakref import WeakSet

import numpy as np

from ..core.errors import InputError, Warn
from ..core.report import Tuning
from ..core.units import parse_hertz, parse_number
from .controls import Controls
from .finding import find_radio, radio_name, soapy
from .sample_clock import SampleClock
from .settings import RadioError, RadioSettings

SECONDS_TO_READ = 0.1
# An unplugged radio gives nothing but time-outs. The count guards against a process that slept.
SECONDS_TO_BE_LOST, READS_TO_BE_LOST = 3.0, 10
SECONDS_TO_START = 0.05  # dropped as a stream begins, while the clock is learnt
# For each of the kernel's sample types: SoapySDR's name, and what holds one sample.
FORMATS: dict[str, tuple[str, np.dtype]] = {
    "cf32": ("CF32", np.dtype(np.complex64)),
    "cs16": ("CS16", np.dtype((np.int16, 2))),
    "cs8": ("CS8", np.dtype((np.int8, 2))),
    "cu8": ("CS8", np.dtype((np.uint8, 2))),
}

# SoapySDR would give a second user in this process the same device, and half of the samples.
_open_radios: WeakSet["Radio"] = WeakSet()


class Radio:
    """An open receiver. One thread at a time may use it. It streams from the first `settle` on.

    Args:
        sweeping: Use short buffers, which cost more CPU and make a retune quicker.
        native: Give the radio's own integers if it can, which saves converting every sample.

    Attributes:
        tuning: What it is really on.
        sample_type, dtype: The kernel's name for its samples, and NumPy's.
        gaps: How often samples have been lost. Those of the latest read follow the latest gap.
        buffer_seconds: How much signal the driver hands over at once, when it has streamed.
    """

    def __init__(
        self, settings: RadioSettings, warn: Warn, sweeping: bool = False, *, native: bool = False
    ) -> None:
        arguments = find_radio(settings.device, warn)
        self.name = radio_name(arguments)
        if "serial" in arguments and any(radio.name == self.name for radio in _open_radios):
            raise InputError(
                f"the radio {self.name} is asked for twice: give each its own serial= or index="
            )
        for key, parse in ("ppm", parse_number), ("converter", parse_hertz):
            if key in arguments:
                own: dict[str, Any] = {key: parse(arguments[key], key)}
                settings = replace(settings, **own)
        self.controls = controls = Controls(arguments, settings, warn)
        self.tuning = Tuning(controls.sample_rate, math.nan)
        self.settling_time = controls.driver.settle if settings.settle is None else settings.settle
        self.gaps, self.buffer_seconds = 0, 0.0
        self._soapy, self._device = soapy(), controls.device
        self._stream_arguments = dict(controls.driver.short_buffers) if sweeping else {}
        self._stream: Any = None
        self._unread: np.ndarray  # the rest of the latest buffer
        self.sample_type = controls.driver.sample_type if native else "cf32"
        if native and FORMATS[self.sample_type][0] not in controls.formats:
            self.sample_type = "cf32"
        self.dtype = FORMATS[self.sample_type][1]
        self._may_hide_gaps = not controls.driver.reports_gaps
        self._warn = warn
        _open_radios.add(self)

    def __str__(self) -> str:
        return f"{self.name}: {self.tuning}, {self.controls}"

    def set_frequency(self, frequency: float) -> None:
        """Retune. Call `settle` before reading on."""
        self.tuning = self.tuning._replace(center_freq=self.controls.set_frequency(frequency))

    def settle(self) -> None:
        """Drop every sample from before the latest change, and from the settling time after it."""
        # Even the promptest buffer is late by the time that the driver takes to copy it.
        settled = self.controls.changed_at + self.settling_time + self.buffer_seconds / 2
        if self._stream is None:
            self._start()
            settled = max(settled, time.monotonic() + SECONDS_TO_START)
        while (early := self._clock.samples_until(settled)) > 0:
            self._unread = self._buffer[: self._receive(self._buffer)]
        self._unread = self._unread[max(len(self._unread) + math.ceil(early), 0) :]

    def read(self, samples: np.ndarray) -> int:
        """Fill the start of an array of `dtype`, and return how far. 0 after a gap or a time-out.

        Raises:
            RadioError: It has given nothing for seconds.
        """
        # Only whole buffers are taken. While one is half read, SoapyHackRF files the next in the
        # wrong place, and later hands out an old one.
        if not len(self._unread) and len(samples) >= len(self._buffer):
            count = self._receive(samples[: len(self._buffer)])
        else:
            if not len(self._unread):
                self._unread = self._buffer[: self._receive(self._buffer)]
            count = min(len(samples), len(self._unread))
            samples[:count], self._unread = self._unread[:count], self._unread[count:]
        if self.sample_type == "cu8":
            # The driver subtracts 128 from bytes whose zero is at 127.4, which makes a DC spike.
            samples[:count] ^= 0x80
        elif self.sample_type == "cs16" and self.controls.driver.spare_bits:
            samples[:count] *= 2**self.controls.driver.spare_bits
        return count

    def _receive(self, samples: np.ndarray) -> int:
        with self.controls.driver_errors():
            result = self._device.readStream(
                self._stream, [samples], len(samples), timeoutUs=round(SECONDS_TO_READ * 1e6)
            )
        if result.ret > 0:
            self._empty_reads = 0
            if self._is_repeat(samples):
                return 0
            self._clock.note(result.ret, time.monotonic())
            self._follow_stamps(result)
            return result.ret
        if result.ret == self._soapy.SOAPY_SDR_OVERFLOW:
            self._count_gap()
            return 0
        if not self._empty_reads:
            self._empty_since = time.monotonic()
        self._empty_reads += 1
        silence = time.monotonic() - self._empty_since
        if self._empty_reads >= READS_TO_BE_LOST and silence >= SECONDS_TO_BE_LOST:
            raise RadioError(
                f"the radio {self.name} has given no samples for {silence:.0f} s: "
                "is it unplugged, or short of power?"
            )
        return 0

    def stop(self) -> None:
        """End the stream. `settle` starts another."""
        stream, self._stream = self._stream, None
        if stream is not None:
            with suppress(RuntimeError):  # the radio may be gone
                self._device.deactivateStream(stream)
                self._device.closeStream(stream)

    def close(self) -> None:
        self.stop()
        self._device.close()
        _open_radios.discard(self)

    def _start(self) -> None:
        formats = self._soapy.SOAPY_SDR_RX, FORMATS[self.sample_type][0]
        with self.controls.driver_errors():
            self._stream = self._device.setupStream(*formats, [0], self._stream_arguments)
            self._clock = SampleClock(self.tuning.sample_rate, time.monotonic())
            if failure := self._device.activateStream(self._stream):
                raise RuntimeError(f"its stream does not start ({self._soapy.errToStr(failure)})")
            self._buffer = np.empty(self._device.getStreamMTU(self._stream), self.dtype)
        self._unread = self._buffer[:0]
        self.buffer_seconds = len(self._buffer) / self.tuning.sample_rate
        self._empty_reads, self._empty_since = 0, 0.0
        self._stamp: int | None = None
        self._since_stamp = 0
        self._starts: deque[bytes] = deque(maxlen=4 * self.controls.driver.ring)

    def _follow_stamps(self, result: Any) -> None:
        """Count a gap if the hardware's time has run on further than the samples have."""
        stamped = result.flags & self._soapy.SOAPY_SDR_HAS_TIME
        if stamped and not self.controls.driver.false_stamps:
            self._may_hide_gaps = False
            if result.timeNs != self._stamp:  # the fragments of a buffer may share its stamp
                if self._stamp is not None:
                    taken = (result.timeNs - self._stamp) * 1e-9 * self.tuning.sample_rate
                    if not math.isclose(taken, self._since_stamp, rel_tol=1e-5, abs_tol=0.75):
                        self._count_gap()
                self._stamp, self._since_stamp = result.timeNs, 0
        elif self._may_hide_gaps:
            self._may_hide_gaps = False
            self._warn(
                f"the radio {self.name} has no time stamps, and may lose samples without saying "
                "so: its gaps cannot be counted. Keep to a rate that its link can carry"
            )
        self._since_stamp += result.ret

    def _is_repeat(self, samples: np.ndarray) -> bool:
        """Whether a buffer has come before. Then it has taken the place of one that is lost."""
        start = samples[:256].tobytes()
        if repeat := start in self._starts and start != self._starts[-1]:  # nor a constant input
            self._count_gap()
        self._starts.append(start)
        return repeat

    def _count_gap(self) -> None:
        if not self.gaps:
            self._warn(
                f"the radio {self.name} overflowed: samples are lost, and the gaps are "
                "counted. If it goes on, lower the sample rate"
            )
        self.gaps += 1
        self._stamp = None
