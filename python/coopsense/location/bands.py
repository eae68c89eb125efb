# SPDX-License-Identifier: GPL-3.0-or-later
"""A fix for each occupied band of a spectrum."""

import numpy as np

from ..core.fault import OFF_FREQUENCY, SATURATED, STUCK
from ..core.sensor import Sensor
from ..core.spectrum import Spectrum
from ..detection.bands import Band
from ..detection.detector import Occupancy
from .locator import MOST_SENSORS, Fix, Locator

MOST_BANDS = 16  # the strongest
# A power is heard if it is known to about 1 dB, and no error in the floor would explain it.
HEARD_STDERRS, HEARD_SHARE_OF_FLOOR = 4, 0.25


def placed_sensors(spectrum: Spectrum) -> list[Sensor]:
    """Those that have given their position, and whose levels can be trusted."""
    return [
        each
        for each in spectrum.records.values()
        if each.position
        and not each.departed
        and not (each.fault and each.fault.kind in (STUCK, SATURATED, OFF_FREQUENCY))
    ][:MOST_SENSORS]


def locate_bands(
    spectrum: Spectrum, occupancy: Occupancy, *, exponent: float | None = None
) -> dict[Band, Fix]:
    """Where the transmitter of each occupied band is. The spectrum needs `by_sensor`.

    Unless it is in dBm, a sensor with a higher floor is taken to have more gain.

    >>> from gnuradio.coopsense import Spectrum, detect
    >>> one = Spectrum(np.array([-0.5, 0.0]), np.array([10.0, 1.0]), np.full(2, 0.01))
    >>> [fix.reason for fix in locate_bands(one, detect(one, noise_floor_db=0)).values()]
    ['it needs three sensors that give their position']
    """
    bands = sorted(sorted(occupancy.occupied, key=lambda band: -band.power)[:MOST_BANDS])
    sensors = [each for each in placed_sensors(spectrum) if each.spectrum]
    if len(sensors) < 3:
        return dict.fromkeys(bands, Fix(reason="it needs three sensors that give their position"))
    locator, fixes = Locator([each.position or () for each in sensors], exponent), {}
    for band in bands:
        inside = (spectrum.frequencies > band.low) & (spectrum.frequencies < band.high)
        totals = np.array([each.spectrum.psd[inside].sum() for each in sensors])
        received, stderr = (
            np.array([known.get(each.index, np.nan) for each in sensors])
            for known in (band.received, band.received_stderr)
        )
        floors = np.maximum(totals * spectrum.bin_width - received, stderr)
        limits = np.maximum(HEARD_STDERRS * stderr, HEARD_SHARE_OF_FLOOR * floors)
        powers = np.maximum(received, limits)
        powers /= 1 if spectrum.unit == "dBm" else floors
        fixes[band] = locator.fix(10 * np.log10(powers), received > limits)
    return fixes
