# SPDX-License-Identifier: GPL-3.0-or-later
"""The Spectrum to Vector block."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..core.limits import checked_bins
from ..core.report import Refusal
from ..core.spectrum import Spectrum
from ..views.levels import decibels, regridded, tuning_of
from ..views.settings import checked_calibration
from .compiled import compiled
from .lifetime import KeptAlive
from .message_block import SYSTEM
from .pdu import Pdu, spectrum_from_pdu

SPECTRA = pmt.intern("spectra")
FLOOR_DB = -200.0
MOST_WAITING = 64
_WORK_DONE = -1


class spectrum_to_vector(KeptAlive, gr.sync_block):
    """Spectra in on "spectra"; one vector of floats out for each.

    Element k is the density at `center_freq + (k - bins // 2) * sample_rate / bins`. The first
    vector, and the first after a retune, has rx_rate and rx_freq tags. The vector of a stale
    spectrum has a "stale" tag. If the reader falls 64 spectra behind, the oldest are dropped.

    Args:
        bins: The vector length. A spectrum with other bins is regridded, keeping its power.
            A power of two avoids GNU Radio's warning about buffer sizes.
        db: Give dBFS/Hz, with -200 for zero or less. Otherwise full-scale²/Hz.
            What a panorama has not measured is NaN in both.
        calibration_db: The dBm that a full-scale signal has, for dBm/Hz or mW/Hz.

    >>> spectrum_to_vector(256).output_signature().sizeof_stream_item(0)
    1024
    """

    def __init__(self, bins: int = 256, db: bool = True, calibration_db: float = 0.0) -> None:
        self._bins = checked_bins(bins)
        super().__init__("spectrum_to_vector", in_sig=None, out_sig=[(np.float32, self._bins)])
        self.set_db(db)
        self.set_calibration_db(calibration_db)
        self._waiting: deque[Spectrum] = deque(maxlen=MOST_WAITING)
        self._tagged: Spectrum | None = None
        self._input_ended = False
        self._complaint = ""
        self.message_port_register_in(SPECTRA)
        self.message_port_register_in(compiled.outlet.senders_port())
        self.set_msg_handler(SPECTRA, self._on_spectrum)
        self.set_msg_handler(SYSTEM, self._on_system)

    def set_db(self, db: bool) -> None:
        self._db = bool(db)

    def set_calibration_db(self, calibration_db: float) -> None:
        self._calibration_db = checked_calibration(calibration_db)

    def start(self) -> bool:
        self._input_ended, self._tagged = False, None
        return True

    def work(self, input_items: Any, output_items: list[np.ndarray]) -> int:
        if self._input_ended and not self._waiting:
            return _WORK_DONE
        count = min(len(self._waiting), len(output_items[0]))
        for position in range(count):
            spectrum = self._waiting.popleft()
            output_items[0][position] = self._vector(spectrum)
            self._tag(spectrum, self.nitems_written(0) + position)
        return count

    def _vector(self, spectrum: Spectrum) -> np.ndarray:
        density = regridded(spectrum.psd, self._bins)
        offset = 0.0 if spectrum.unit == "dBm" else self._calibration_db
        if self._db:
            return np.where(density <= 0, FLOOR_DB, decibels(density) + offset)
        return density * 10 ** (offset / 10)

    def _tag(self, spectrum: Spectrum, offset: int) -> None:
        tags: dict[str, float] = {"stale": True} if spectrum.stale_groups else {}
        if not (self._tagged and tuning_of(self._tagged) == tuning_of(spectrum)):
            tags |= {"rx_rate": spectrum.sample_rate, "rx_freq": spectrum.center_freq}
            self._tagged = spectrum
        for key, value in tags.items():
            self.add_item_tag(0, offset, pmt.intern(key), pmt.to_pmt(value))

    def _on_spectrum(self, pdu: Pdu) -> None:
        try:
            self._waiting.append(spectrum_from_pdu(pdu))
        except Refusal as refusal:
            if str(refusal) != self._complaint:
                self._complaint = str(refusal)
                self.logger.error(self._complaint)

    def _on_system(self, message: Pdu) -> None:
        """A sender is done. After the last one, `work` sends what is left and ends the stream."""
        if self.empty_p(compiled.outlet.senders_port()):
            while not self.empty_p(SPECTRA):
                self._on_spectrum(self.delete_head_nowait(SPECTRA))
            self._input_ended = True
