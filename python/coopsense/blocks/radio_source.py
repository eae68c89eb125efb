# SPDX-License-Identifier: GPL-3.0-or-later
"""Radio Source: a SoapySDR receiver whose settings are checked, and whose tags are exact."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..core.errors import InputError, Warn
from ..radio.receiver import Radio
from ..radio.settings import RadioError, RadioSettings
from .lifetime import KeptAlive

_DONE, _CMD = -1, pmt.intern("cmd")
_BUFFER_SAMPLES = 2**19  # room for a whole buffer of the driver's in each call


class RadioStream(KeptAlive, gr.sync_block):
    """Streams a radio that is open and tuned. `warn` is told of each change that it refuses."""

    def __init__(self, radio: Radio, warn: Warn) -> None:
        super().__init__("radio_source", in_sig=None, out_sig=[radio.dtype])
        self.radio = radio
        self.error: RadioError | None = None
        self._warn = warn
        self._changes: dict[str, Any] = {}
        self._must_settle = True
        self._tagged_gaps: int | None = None
        self.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self.message_port_register_in(_CMD)
        self.set_msg_handler(_CMD, self._on_command)

    # The stream's thread makes the changes, so that it knows which sample is the first after them.
    def set_center_freq(self, center_freq: float) -> None:
        self._changes["frequency"] = center_freq

    def set_gain(self, gain: float | str | None) -> None:
        self._changes["gain"] = gain

    def stop(self) -> bool:
        self.radio.stop()
        self._must_settle = True
        return True

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        try:
            self._make_changes()
            # GNU Radio rests a source that gives nothing for 250 ms, and the radio would overflow.
            count = self.radio.read(output_items[0]) or self.radio.read(output_items[0])
        except RadioError as error:
            self.error = error
            self._on_loss(error)
            return _DONE
        if count and self._tagged_gaps != self.radio.gaps:
            self._tagged_gaps = self.radio.gaps
            for key, value in zip(("rx_rate", "rx_freq"), self.radio.tuning, strict=True):
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), pmt.to_pmt(value))
        return count

    def _on_command(self, message: Any) -> None:
        command = pmt.to_python(message) if pmt.is_dict(message) else None
        if not isinstance(command, dict):
            self._warn("a command must be a dictionary with the key freq")
            return
        if command.get("rate", rate := self.radio.tuning.sample_rate) != rate:
            self._warn(f"the rate cannot change while running, so it stays at {rate:,.0f} S/s")
        self._must_settle = True  # and to say again what it is really on
        if isinstance(command.get("freq"), int | float):
            self.set_center_freq(command["freq"])

    def _on_loss(self, error: RadioError) -> None:
        """For a block whose owner does not look at `error`."""

    def _make_changes(self) -> None:
        setters = {"frequency": self.radio.set_frequency, "gain": self.radio.controls.set_gain}
        while self._changes:
            name, value = self._changes.popitem()
            try:
                setters[name](value)
                self._must_settle = True
            except InputError as error:
                self._warn(f"{error}. It stays as it was")
        if self._must_settle:
            self.radio.settle()
            self._must_settle, self._tagged_gaps = False, None


class radio_source(RadioStream):
    """Complex samples from a radio.

    The first sample carries `rx_rate` and `rx_freq` tags, with what the radio really uses. So does
    the first after each overflow or change. Samples from before a change are dropped.
    A dictionary with "freq" on the port "cmd" retunes it.

    Args:
        device: SoapySDR's arguments, such as "driver=rtlsdr,serial=00000002".
        sample_rate, center_freq: In Hz.
        gain: In dB, or "auto" for AGC. None is a fixed, moderate gain.
        ppm: By how many parts in a million the radio's crystal is fast.
        bandwidth: That of the analogue filter, in Hz. None leaves it to the driver.
        antenna: The port's name. None leaves it to the driver.
        converter: The Hz that a converter before the radio adds: 125e6, or -9750e6 for an LNB.
        output_type: "cf32", or the radio's own "cs16", "cs8" or "cu8", for a Sensor's `input_type`.

    Attributes:
        radio: What was opened. `str()` says how it is set.
        error: The `RadioError` that ended the stream, or None.

    Raises:
        InputError: The radio cannot do what is asked. A setter logs that, and changes nothing.
        OSError: There is no such radio, or it is busy. The text lists those that were found.
    """

    def __init__(
        self,
        device: str,
        sample_rate: float,
        center_freq: float,
        *,
        gain: float | str | None = None,
        ppm: float = 0.0,
        bandwidth: float | None = None,
        antenna: str | None = None,
        converter: float = 0.0,
        output_type: str = "cf32",
    ) -> None:
        log = gr.logger("radio_source")
        settings = RadioSettings(
            device, sample_rate, gain, ppm, bandwidth, antenna, None, converter
        )
        radio = Radio(settings, log.warn, native=output_type != "cf32")
        if radio.sample_type != output_type:
            radio.close()
            types = " or ".join(sorted({"cf32", radio.sample_type}))
            raise InputError(f"the radio {radio.name} gives {types}, not {output_type!r:.40}")
        radio.set_frequency(center_freq)
        log.info(str(radio))
        super().__init__(radio, log.error)

    def _on_loss(self, error: RadioError) -> None:
        self._warn(str(error))
