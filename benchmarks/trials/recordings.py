# SPDX-License-Identifier: GPL-3.0-or-later
"""Over-the-air recordings against their own Welch estimates."""

from pathlib import Path

import numpy as np
from gnuradio.coopsense import Spectrum, estimate, open_recording
from scipy import signal

from .hopping import paper_plan

BLOCK_LENGTH, BINS = 43, 258
FILES = {
    "f1815.3": ("f1815.3_s19.2_bw20_0.08s_hackrf-1.bin", "cs8"),
    "f1852.5": ("f1852.5_s19.2_bw20_0.08s_hackrf_home.bin", "cs8"),
    "fm_2Msps": ("fm_2Msps.iq", None),
    "adsb": ("adsb_offair_2m.sigmf-data", None),
    "g001": ("g001_868.3M_250k.cu8", None),
    "homematic": ("homematic.complex32s", None),
}
BURSTY = ("adsb", "g001", "homematic")


class Recorded:
    """One recording, with its mean removed."""

    def __init__(self, folder: Path, name: str) -> None:
        file, sample_format = FILES[name]
        samples = open_recording(folder / file, sample_format).read()
        self.samples = samples - samples.mean()
        _, psd = signal.welch(self.samples, nperseg=BINS, detrend=False, return_onesided=False)
        self.welch = np.fft.fftshift(psd)

    def estimate(self, method: str, hop: bool = False) -> Spectrum:
        """Shown to every group, or to one hopping sensor."""
        return estimate(self.samples, paper_plan(BLOCK_LENGTH).with_hop(hop), method, BINS)

    def error_db(self, spectrum: Spectrum) -> float:
        """The RMS error, with the estimate held above a tenth of Welch's 5th percentile."""
        floored = np.maximum(spectrum.psd, np.percentile(self.welch, 5) / 10)
        return float(np.sqrt(np.mean((10 * np.log10(floored / self.welch)) ** 2)))

    def hopping_error(self, dwell: int, starts: int = 8) -> float:
        """The mean NMSE of one hopping sensor, over starting points spread through its cycle."""
        plan = paper_plan(BLOCK_LENGTH).with_hop()
        cycle = dwell * len(plan.groups) * BLOCK_LENGTH
        errors = [
            estimate(
                np.roll(self.samples, start * cycle // starts), plan, "ls", BINS, dwell=dwell
            ).psd
            - self.welch
            for start in range(starts)
        ]
        return float(np.mean(np.square(errors)) / np.mean(self.welch**2))
