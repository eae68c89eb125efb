# SPDX-License-Identifier: GPL-3.0-or-later
"""A stand-in for SoapySDR's Python module, with drivers that behave as their sources do.

Time is simulated, so a test takes none and does not depend on the machine's load. A sample's I is
the megahertz that the radio was on when it was taken, and its Q counts samples, modulo 101.
"""

import math
import sys
import time
from types import SimpleNamespace

import numpy as np
from gnuradio.coopsense.radio import controls, receiver, sweeper

TIMEOUT, OVERFLOW, HAS_TIME = -1, -4, 4


def span(low, high=None):
    return SimpleNamespace(minimum=lambda: low, maximum=lambda: low if high is None else high)


class Device:
    """The defaults of SoapySDR's lib/Device.cpp, over a radio with a queue of whole buffers."""

    buffer, stamps, waits, seconds_to_tune = 4096, False, False, 0.001
    stages = {"RF": (0, 60)}  # noqa: RUF012
    formats = "CS16", "CF32"

    def __init__(self, clock):
        self.clock, self.rate, self.agc, self.bandwidth = clock, 1e6, False, 0.0
        self.gains = {stage: low for stage, (low, _) in self.stages.items()}
        self.tunings = [(-math.inf, 0.0)]

    def __getattr__(self, call):
        answers = {
            "getSettingInfo": (),
            "getHardwareKey": "",
            "hasFrequencyCorrection": False,
            "hasGainMode": True,
            "listFrequencies": ("RF",),
            "listGains": tuple(self.stages),
            "getFrequencyRange": [span(1e6, 6e9)],
            "getSampleRateRange": [span(1e5, 6e7)],
            "getSampleRate": self.rate,
            "getBandwidth": self.bandwidth,
            "getStreamFormats": self.formats,
            "getStreamMTU": self.buffer,
            **dict.fromkeys(["close", "closeStream", "deactivateStream"]),
        }
        answer = answers[call]
        return lambda *_: answer

    def setSampleRate(self, _, __, rate):
        self.rate = rate

    def setGainMode(self, _, __, agc):
        self.agc = agc

    def getGainRange(self, _, __, stage=None):
        whole = 0, sum(high - low for low, high in self.stages.values())
        return span(*self.stages.get(stage, whole))

    def getGain(self, _, __, stage=None):
        whole = sum(self.gains[name] - low for name, (low, _) in self.stages.items())
        return self.gains.get(stage, whole)

    def setGain(self, _, __, *arguments):
        *stage, left = arguments
        if stage:
            self.gains[stage[0]] = int(left)
            return
        for name, (low, high) in self.stages.items():
            self.gains[name] = int(low + min(left, high - low))
            left -= self.gains[name] - low

    def setFrequency(self, _, __, hertz, ___):
        self.clock.now += self.seconds_to_tune
        self.tunings.append((self.clock.now, hertz))

    def getFrequency(self, *_):
        return self.tunings[-1][1]

    def setupStream(self, _, format, *__):
        self.format = format
        return self

    def activateStream(self, _):
        self.began, self.next = self.clock.now + 0.002, 0

    def lose(self, seconds):
        self.next += round(seconds * self.rate)

    def arrival(self, sample):
        return self.began + (sample // self.buffer + 1) * self.buffer / self.rate

    def readStream(self, _, buffers, count, timeoutUs):
        wait = max(self.arrival(self.next) - self.clock.now, 0)
        if wait > timeoutUs * 1e-6 and not self.waits:
            self.clock.now += timeoutUs * 1e-6
            return SimpleNamespace(ret=TIMEOUT, flags=0, timeNs=0)
        self.clock.now += wait + 1e-6
        numbers = self.next + np.arange(min(count, self.buffer - self.next % self.buffer))
        times, hertz = np.array(self.tunings[-3:]).T
        tuned = hertz[np.searchsorted(times, self.began + numbers / self.rate) - 1] // 1e6
        samples = (
            buffers[0].view(np.float32).reshape(-1, 2) if self.format == "CF32" else buffers[0]
        )
        samples[: len(numbers)] = np.column_stack([tuned, numbers % 101])
        self.next += len(numbers)
        stamp = round(1e9 * numbers[0] / self.rate) * self.stamps
        return SimpleNamespace(ret=len(numbers), flags=HAS_TIME * self.stamps, timeNs=stamp)


class Lime(Device):
    """LimeSuite, SoapyLMS7/Settings.cpp and Streaming.cpp: only its stamps show an overrun."""

    stamps, buffer = True, 1020

    def __init__(self, clock):
        super().__init__(clock)
        self.bandwidth = -1.0


class Pluto(Device):
    """SoapyPlutoSDR, PlutoSDR_Streaming.cpp: a read waits for a buffer, whatever its time-out."""

    waits, buffer, seconds_to_tune = True, 65536, 0.02


class BladeRf(Device):
    """SoapyBladeRF, bladeRF_Streaming.cpp: a time-out of 0 means none."""

    waits, stamps = True, True


class B200(Device):
    """SoapyUHD, and UHD's b200_io_impl.cpp: it lists its clock's fractions, and moves the clock."""

    stamps, master = True, 16e6

    def getSampleRateRange(self, *_):
        return [span(self.master / decimation) for decimation in range(512, 0, -1)]

    def setSampleRate(self, _, __, rate):
        self.rate = min(rate, 61.44e6) * (1 + 1e-10)
        self.master = self.rate * 2 ** max(math.floor(math.log2(61.44e6 / self.rate)), 0)


class SdrPlay(Device):
    """SoapySDRPlay3, Settings.cpp: its stages reduce the gain, and the ppm is kept apart."""

    stages = {"IFGR": (20, 59), "RFGR": (0, 9)}  # noqa: RUF012
    ppm = 0.0

    def hasFrequencyCorrection(self, *_):
        return True

    def listFrequencies(self, *_):
        return "RF", "CORR"

    def setFrequencyCorrection(self, _, __, ppm):
        self.ppm = ppm

    def getFrequencyCorrection(self, *_):
        return self.ppm

    def getFrequency(self, _, __, component="RF"):
        return self.ppm if component == "CORR" else super().getFrequency()


class Airspy(Device):
    """SoapyAirspy, Settings.cpp: three stages, and any rate is read back, though two work."""

    stages = dict.fromkeys(["LNA", "MIX", "VGA"], (0, 15))

    def getSampleRateRange(self, *_):
        return [span(2.5e6), span(10e6)]


class HackRf(Device):
    """SoapyHackRF, and libhackrf's transfers of 262,144 bytes."""

    buffer, formats = 131072, ("CS8", "CF32")


class Remote(Device):
    """SoapyRemote's client/Streaming.cpp, before an RTL-SDR: a read is one datagram."""

    buffer, formats = 357, ("CS8", "CF32")

    def arrival(self, sample):
        """The server passes on each of the dongle's buffers in a burst."""
        return self.began + (sample // 16384 + 1) * 16384 / self.rate + 0.001


DEVICES = {
    "lime": Lime,
    "plutosdr": Pluto,
    "bladerf": BladeRf,
    "uhd": B200,
    "sdrplay": SdrPlay,
    "airspy": Airspy,
    "hackrf": HackRf,
    "remote": Remote,
}


def install(monkeypatch):
    """Returns the simulated clock."""
    clock = SimpleNamespace(now=1000.0, time=time.time)
    clock.monotonic = lambda: clock.now

    def parsed(text):
        return dict(pair.split("=") for pair in text.split(","))

    def make(text):
        return DEVICES[parsed(text)["driver"]](clock)

    def find(text):
        """As SoapyRemote's client/Registration.cpp does, it names the real driver apart."""
        found = {key: value for key, value in parsed(text).items() if key in ("driver", "remote")}
        return [
            found | {"serial": "1"} | ({"remote:driver": "rtlsdr"} if "remote" in found else {})
        ]

    make.enumerate = find
    names = {"RX": 1, "OVERFLOW": OVERFLOW, "HAS_TIME": HAS_TIME}
    module = SimpleNamespace(Device=make, **{f"SOAPY_SDR_{k}": v for k, v in names.items()})
    monkeypatch.setitem(sys.modules, "SoapySDR", module)
    for user in controls, receiver, sweeper:
        monkeypatch.setattr(user, "time", clock)
    return clock
