# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports of white signals, written out by hand, and a clock that tests move."""

from dataclasses import fields, is_dataclass, replace

import numpy as np
from gnuradio.coopsense import DutyCycle, Plan, Report, Spectrum
from gnuradio.coopsense.core.fault import Fault
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.core.sensor import Sensor
from gnuradio.coopsense.core.spectrum import Errors, Part
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.one_tuning import Fusion
from gnuradio.coopsense.fusion.settings import FusionSettings

PLAN = Plan(13, [[0, 1, 4], [0, 2, 7]])
HOPPING = PLAN.with_hop()
RATE = 13_000.0  # so that a block is a millisecond


def white(index, sequence=0, power=1.0, plan=PLAN, blocks=100, bins=16, freq=1e8, **fields):
    """What sensor `index` would report of white noise, with no random error."""
    groups = tuple(range(len(plan.groups))) if plan.hop else (index % len(plan.groups),)
    counts = np.full((len(groups), (bins - 2) // plan.block_length + 2), blocks / len(groups))
    sums = np.zeros((*counts.shape, plan.cosets, plan.cosets), complex)
    sums[:, 0] = np.eye(plan.cosets) * power * blocks / len(groups)
    samples = blocks * plan.cosets
    settings = {
        "fingerprint": plan.fingerprint,
        "bins": bins,
        "groups": groups,
        "sums": sums,
        "counts": counts,
        "sensors": (Sensor(index, 1, 0, blocks, 0, 0, samples, power * samples),),
        "sample_rate": RATE,
        "center_freq": freq,
        "sender": f"sensor-{index}",
        "run": 1,
        "sequence": sequence,
    }
    return changed(Report(**settings), **fields)


def changed(report, **fields):
    """`replace`, which also takes the fields of its sensors' records."""
    remarks = {key: fields.pop(key) for key in fields.keys() & set(Sensor._fields)}
    return replace(report, **fields).with_sensors(**remarks)


def periodograms(index, sequence=0, power=1.0, count=100, bins=16, **changes):
    """The same for a duty cycle's sensor, which has taken `count` periodograms."""
    sums = np.outer([count * power, (count // 3 - 1) * power**2], np.ones(bins))[None]
    samples = count * bins
    tally = Sensor(index, 1, 0, 10 * samples, 0, 0, samples, power * samples)
    counts = np.array([[count, count // 3 - 1.0]])
    contents = DutyCycle(1).fingerprint, bins, (0,), sums, counts, (tally,)
    return changed(Report(*contents, RATE, 1e8, f"sensor-{index}", 1, sequence), **changes)


def assert_same(found, expected):
    """Field by field, all the way down."""
    if is_dataclass(expected):
        for name in (field.name for field in fields(expected) if field.init):
            assert_same(getattr(found, name), getattr(expected, name))
    elif isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key, value in expected.items():
            assert_same(found[key], value)
    else:
        np.testing.assert_equal(found, expected)


_OWN = Spectrum(
    np.arange(98e6, 102e6, 1e6),
    np.array([1e-9, np.nan, 1 / 3, 0.0]),
    np.array([1e-10, np.nan, 0.1, 1e-8]),
    4e6,
    100e6,
    plan=HOPPING.with_dither(),
    sensors=(Sensor(9, 2, 1, 300, 4, 5, 900, 1 / 7),),
    warnings=("one of its own",),
    errors=Errors(80.5, 15.0, 0.25, np.array([1e-9, np.nan, -0.3, 0.0]), np.full(4, 0.2)),
    interval=Interval(1.6e9 + 0.1, 1.6e9 + 1 / 3, "radio"),
)
FULL_SPECTRUM = replace(
    _OWN,
    psd=2 * _OWN.psd,
    method="ml",
    warnings=(),
    sensors=(
        _OWN.sensors[0]._replace(
            clipped=3,
            name='屋顶;=cmd("x") it\'s',
            position=(-33.5, 1 / 3),
            scale=((1e8, -10.5), (2e8, -12.0)),
            finished=True,
            clock_error=-3600.25,
            departed=True,
            fault=Fault(9, "too loud", "sensor 9 is too loud: by far"),
            spectrum=_OWN,
        ),
    ),
    absent=(Sensor(12, name="a b", fault=Fault(12, "silent", "sensor 12 is silent")),),
    errors=Errors(7.0, debiased_psd=np.arange(4.0), debiased_stderr=np.ones(4)),
    interval=Interval(1.6e9, 1.6e9 + 1, "centre"),
    scale="each sensor is scaled, somehow",
    parts=(Part(0, 1, 98e6, 0.5), Part(1, 4, 100e6, np.inf)),
)


class Centre:
    """A fusion centre with its own clock and log."""

    def __init__(self, plan=PLAN, bins=16, freq=None, **settings):
        self.clock, self.log = Clock(), []
        admission = Admission(plan, bins, center_freq=freq, warn=self.log.append)
        solver = Solver(plan, "ls")
        self.fusion = Fusion(admission, solver, FusionSettings(**settings), clock=self.clock)

    def add(self, *reports, after=0.0):
        self.clock.now += after
        return [self.fusion.add(report) for report in reports]

    @property
    def status(self):
        return self.fusion.snapshot().status

    @property
    def spectrum(self):
        return self.fusion.snapshot().solve()


class Clock:
    def __init__(self, now=1000.0):
        self.now = now

    def __call__(self):
        return self.now
