# SPDX-License-Identifier: GPL-3.0-or-later
"""Over-the-air recordings against their own Welch estimates."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio.coopsense import DutyCycle, Spectrum, estimate, estimate_streams, open_recording
from scipy import signal

from .hopping import paper_plan

BLOCK_LENGTH = 43
FILES = {
    "f1815.3": "f1815.3_s19.2_bw20_0.08s_hackrf-1.bin",
    "f1852.5": "f1852.5_s19.2_bw20_0.08s_hackrf_home.bin",
    "fm_2Msps": "fm_2Msps.iq",
    "adsb": "adsb_offair_2m.sigmf-data",
    "g001": "g001_868.3M_250k.cu8",
    "homematic": "homematic.complex32s",
    "Q1": "Q1.C16",
}
# A KiwiSDR's filter leaves half of the span empty, as much as 110 dB below the carrier.
KIWI_FILES = {
    "site a": "20171127T104156Z_77500_sitea_iq.wav",
    "site b": "20171127T104156Z_77500_siteb_iq.wav",
    "site c": "20171127T104156Z_77500_sitec_iq.wav",
    "station": "20200813T065220Z_77500_station_iq.wav",
}
ALL_FILES = FILES | KIWI_FILES


def welch(samples: np.ndarray, bins: int = 256, window: str = "hann") -> np.ndarray:
    settings = {"nperseg": bins, "detrend": False, "return_onesided": False}
    return np.fft.fftshift(signal.welch(samples.astype(complex), window=window, **settings)[1], -1)


def error_db(psd: np.ndarray, reference: np.ndarray) -> float:
    """The RMS error, with the estimate held above a tenth of the reference's 5th percentile."""
    floored = np.maximum(psd, np.percentile(reference, 5) / 10)
    return float(np.sqrt(np.mean((10 * np.log10(floored / reference)) ** 2)))


class Recorded:
    """One recording, as it is or with its mean removed."""

    def __init__(self, folder: Path, name: str, bins: int = 256, remove_dc: bool = False) -> None:
        file = ALL_FILES[name]
        samples = open_recording(folder / file, "cs8" if file.endswith(".bin") else None).read()
        self.samples = samples - samples.mean() if remove_dc else samples
        self.bins, self.welch = bins, welch(self.samples, bins)

    def estimate(self, method: str, hop: bool = False) -> Spectrum:
        """By the paper's plan for N=43: shown to every group, or to one hopping sensor."""
        return estimate(self.samples, paper_plan(BLOCK_LENGTH).with_hop(hop), method, self.bins)

    def error_db(self, spectrum: Spectrum) -> float:
        return error_db(spectrum.psd, self.welch)

    def rotations(self, starts: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The samples from different starting points, which decide what a duty cycle catches.

        The two parts stay apart. Joining them would make a click that the recording has not.
        """
        for number in range(starts):
            start = number * (len(self.samples) // starts + 37)
            yield self.samples[start:], self.samples[:start]

    def duty_cycle_spectra(self, share: float, starts: int = 16) -> list[Spectrum]:
        return [
            estimate_streams([[first, None, second]], DutyCycle(share), bins=self.bins)[0]
            for first, second in self.rotations(starts)
        ]

    def stock_errors(self, share: float, starts: int = 16) -> np.ndarray:
        """The RMS errors of Keep M in N, with runs as long as a duty cycle's at a fixed period."""
        run = 2 * self.bins
        period, errors = round(run / share), []
        for parts in self.rotations(starts):
            runs = [x[n : n + run] for x in parts for n in range(0, len(x) - run + 1, period)]
            frames = np.reshape(runs, (-1, self.bins))
            errors.append(error_db(welch(frames, self.bins).mean(axis=0), self.welch))
        return np.array(errors)
