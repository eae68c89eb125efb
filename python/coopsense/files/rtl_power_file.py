# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra as the rows that rtl_power writes, for the heat-map tools that read them."""

import os
import re
import time
from contextlib import suppress
from typing import BinaryIO

import numpy as np

from ..core.errors import InputError
from ..core.spectrum import Part, Spectrum
from ..detection.noise import NoiseModel
from .append_file import AppendFile
from .atomic import FilePath

_START, _STAMP = b"0000-00-00, 00:00:00,", "%Y-%m-%d, %H:%M:%S"
_LONGEST_ROW = 2**20
# The chance that an error alone is written as a level far above the floor.
_FALSE_LEVEL = 1e-5
# For a bin that is not known. heatmap.py would paint nan at 0 dB, or as the bin before it.
NO_LEVEL_DB = -200.0


class RtlPowerLog(AppendFile):
    """Adds rows to a log, after cutting off a row that a killed writer left unfinished.

    Attributes:
        last_second: The time of its last row, since 1970.
    """

    def __init__(self, path: FilePath) -> None:
        self.last_second: int | None = None
        super().__init__(path, self._sound_length)

    def add(self, spectrum: Spectrum, when: float) -> None:
        self.append(rtl_power_row(spectrum, when).encode())
        self.last_second = int(when)

    def _sound_length(self, file: BinaryIO) -> int:
        if not _START.startswith(re.sub(rb"\d", b"0", file.read(len(_START)))):
            raise InputError("it does not hold rtl_power rows")
        start = file.seek(max(file.seek(0, os.SEEK_END) - _LONGEST_ROW, 0))
        rows, newline, _ = file.read().rpartition(b"\n")
        if start and not newline:
            raise InputError("it does not hold rtl_power rows")
        with suppress(ValueError):
            stamp = rows.rpartition(b"\n")[2][: len(_START) - 1].decode()
            self.last_second = int(time.mktime(time.strptime(stamp, _STAMP)))
        return start + len(rows + newline)


def rtl_power_row(spectrum: Spectrum, when: float) -> str:
    """Local date and time, lowest and highest Hz, step, samples, and dBFS/Hz for each bin.

    A panorama gives a row for every tuning, as rtl_power does. One not measured has no samples.
    """
    parts = spectrum.parts or (Part(0, len(spectrum.psd), spectrum.center_freq),)
    samples = sum(tally.samples for tally in spectrum.sensors) // len(parts)
    rows = []
    for bins in (slice(part.first, part.end) for part in parts):
        measured, low = np.isfinite(spectrum.psd[bins]).any(), round(spectrum.frequencies[bins][0])
        levels = _levels(spectrum, bins) if measured else [NO_LEVEL_DB] * (bins.stop - bins.start)
        fields = [
            time.strftime(_STAMP, time.localtime(when)),
            str(low),
            str(low + round(len(levels) * spectrum.bin_width)),
            f"{spectrum.bin_width:.10g}",
            str(samples if measured else 0),
            *(f"{level:.2f}" for level in levels),
        ]
        rows.append(", ".join(fields) + "\n")
    return "".join(rows)


def _levels(spectrum: Spectrum, bins: slice) -> np.ndarray:
    """In dB. A row has no place for an error bar, so a bin lost in its error is not known."""
    psd, noise = spectrum.psd[bins], NoiseModel.of([spectrum], bins)
    floor = noise.floor(allowance=1)
    # An error no larger than the floor cannot lift a bin by more than a few dB.
    known = (noise.values > noise.threshold(floor, _FALSE_LEVEL)) | ~(noise.stderr > floor)
    return 10 * np.log10(np.where(known[0] & (psd > 0), psd, 10 ** (NO_LEVEL_DB / 10)))
