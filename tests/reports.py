# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports of white signals, written out by hand, and a clock that tests move."""

import numpy as np
from gnuradio.coopsense import Plan, Report
from gnuradio.coopsense.core.tally import Tally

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
        "sensors": (Tally(index, 1, 0, blocks, 0, 0, samples, power * samples),),
        "sample_rate": RATE,
        "center_freq": freq,
        "sender": f"sensor-{index}",
        "run": 1,
        "sequence": sequence,
    }
    return Report(**settings | fields)


class Clock:
    def __init__(self, now=1000.0):
        self.now = now

    def __call__(self):
        return self.now
