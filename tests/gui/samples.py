# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra and statuses with round numbers, and a feed on a clock that the test moves."""

from dataclasses import replace

import numpy as np
from gnuradio.coopsense import Plan, Spectrum, Status
from gnuradio.coopsense.core.report import Tuning
from gnuradio.coopsense.core.sensor import Sensor
from gnuradio.coopsense.core.status import SensorStatus
from gnuradio.coopsense.views.feed import Feed
from gnuradio.coopsense.views.settings import Settings

PLAN = Plan(19, [[0, 1, 4], [0, 2, 9], [0, 5, 11]])


def flat(db=-90, peaks=(), bins=100, rate=1e6, centre=100e6, **fields):
    """`peaks` maps bins to dBFS/Hz. Each 95% interval is a tenth of the density either way."""
    level = np.full(bins, float(db))
    for place, peak in dict(peaks).items():
        level[place] = peak
    psd = 10 ** (level / 10)
    frequencies = centre + np.fft.fftshift(np.fft.fftfreq(bins, 1 / rate))
    sensors = tuple(Sensor(index, reports=2, samples=10, energy=1.0) for index in range(3))
    made = Spectrum(frequencies, psd, psd / 19.6, rate, centre, plan=PLAN, sensors=sensors)
    own, names = fields.pop("by_sensor", {}), fields.pop("names", {})
    named = {index: Sensor(index) for index in names} | {each.index: each for each in sensors}
    sensors = tuple(each._replace(name=names.get(index, "")) for index, each in named.items())
    return replace(made, **{"sensors": sensors} | fields).with_own_spectra(own)


def status(sensors=3, silent=(), mistuned=(), age=0.1, centre=100e6, **fields):
    tuning = Tuning(1e6, centre)
    listed = tuple(
        SensorStatus(
            Sensor(index, 7), 0.01, tuning, age, index not in silent, index not in mistuned
        )
        for index in range(sensors)
    )
    return Status(PLAN, tuning, listed, 100, **fields)


class Timed(Feed):
    def __init__(self, **settings):
        self.now = 1000.05
        super().__init__(Settings(**settings), lambda: self.now)

    def after(self, seconds, *news):
        """Let time pass, deliver each piece of news in turn, and return the frame."""
        self.now += seconds
        for piece in news:
            self.now += 1e-6
            put = {Spectrum: self.put_spectrum, Status: self.put_status}
            put.get(type(piece), self.put_occupancy)(piece)
        return self.frame()
