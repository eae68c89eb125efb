# SPDX-License-Identifier: GPL-3.0-or-later
"""The Channel Selector's logic, in a world of made-up decisions on a clock that the test moves."""

from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.detection.selection import Selection

TICK, REPORT, START = 0.01, 2, 1000.0  # a report is two ticks long
MAX_AGE, SETTLE, HOLD = 0.18, 0.1, 2.0


def world(seconds, owners, sensors=((True, True, 4),), lag=3, state=lambda *_: None, drowned=False):
    """The channel on the air at each tick, or -1, and the selector.

    `owners` has each channel's (on, off) times. A sensor is whether it hears the link, whether
    it hears the owners, and the ticks by which its reports are late. Commands take `lag` ticks.
    With `drowned`, no other channel's owner is heard while the link is on the air.
    """
    selection = Selection(hold=HOLD, max_age=MAX_AGE, settle=SETTLE)
    selection.shown = []  # the channels' states at each tick
    air, commands = [], deque([-1] * lag)
    for tick in range(round(seconds / TICK)):
        for hears_link, hears_owners, delay in sensors:
            if (end := tick - delay) >= REPORT and end % REPORT == 0:
                first, last = (end - REPORT) * TICK, end * TICK
                decisions = []
                for n, bursts in enumerate(owners):
                    owned = hears_owners and any(on < last and off > first for on, off in bursts)
                    owned &= not (drowned and max(air[end - REPORT : end]) not in (-1, n))
                    busy = owned or (hears_link and n in air[end - REPORT : end])
                    found = state(n, last) or ("occupied" if busy else "free")
                    decisions.append(SimpleNamespace(low=n, high=n + 1, name="", state=found))
                if decisions[0].state != "no report":
                    selection.hear(Interval(START + first, START + last, "host"), decisions)
        selection.step(START + tick * TICK)
        selection.shown.append([row[3] for row in selection.link(START + tick * TICK).channels])
        commands.append(selection.channel[0] if selection.transmitting else -1)
        air.append(commands.popleft())
    return np.array(air), selection


def during(air, start, end):
    return set(air[round(start / TICK) : round(end / TICK)].tolist())


@pytest.mark.parametrize("lag", [0, 3, 9])
@pytest.mark.parametrize("sensors", [[(True, True, 4)], [(True, True, 2), (False, True, 5)]])
def test_it_never_flees_from_its_own_signal(sensors, lag):
    air, selection = world(20, [[], []], sensors, lag)
    assert selection.moves == 0 and 0.2 < np.mean(air == 0) < 0.8


def test_a_link_that_no_sensor_hears_needs_no_quiet_periods_and_stops_at_once():
    air, _ = world(4, [[(2, 9)], []], [(False, True, 4)])
    assert during(air, 0.3, 2) == {0} and 0 not in during(air, 2.1, 4)
    assert during(air, 2.5, 4) == {1}


@pytest.mark.parametrize(
    ("sensors", "seconds"),
    # A deaf sensor that reports first ends one quiet period, until the other contradicts it.
    [([(True, True, 4)], 0.25), ([(True, False, 2), (True, True, 5)], 0.35)],
)
def test_it_notices_the_owner_under_its_own_signal(sensors, seconds):
    for onset in np.random.default_rng(1).uniform(1, 2, 30):
        air, _ = world(3.2, [[(onset, 9)], []], sensors)
        assert 0 not in during(air, onset + seconds, 9) and 1 in during(air, onset, onset + 0.9)


def test_it_takes_the_best_record_and_stays_while_that_is_free():
    air, selection = world(9, [[(5, 6)], [(0, 3)], [(0, 1)], [(0, 2)]])
    assert during(air, 0, 5) == {-1, 0} and during(air, 5.3, 9) == {-1, 2} and selection.moves == 1


def test_with_nothing_free_it_is_silent_until_the_hold_is_over_or_the_owner_has_gone():
    air, _ = world(5, [[(1, 1.6)], [(0, 9)]])
    assert during(air, 1.25, 1 + HOLD) == {-1} and 0 in during(air, 1 + HOLD, 1.6 + HOLD)
    air, _ = world(6, [[(1, 5)], [(0, 9)]])
    assert during(air, 1.25, 5) == {-1} and 0 in during(air, 5, 5.5)


def test_an_owner_that_the_link_drowns_is_not_taken_to_have_gone():
    air, selection = world(3, [[], [(0, 9)]], drowned=True)
    assert np.mean(air == 0) > 0.3 and {states[1] for states in selection.shown[50:]} == {
        "occupied"
    }


def test_its_own_samples_that_a_stall_has_delayed_are_not_the_owner():
    selection = Selection(hold=HOLD, max_age=MAX_AGE, settle=SETTLE)

    def hear(end, state):
        decision = SimpleNamespace(low=0, high=1, name="", state=state)
        selection.hear(Interval(START + end - 0.03, START + end, "host"), [decision])
        selection.step(START + end)

    for end, state in ((0, "free"), (0.11, "free"), (0.3, "occupied"), (0.9, "occupied")):
        hear(end, state)
    assert selection.channel and not selection.transmitting
    for end in (0.93, 0.96, 0.99, 1.02):
        hear(end, "occupied")
    assert selection.channel is None


def test_unknown_stale_and_late_are_not_free():
    air, _ = world(3, [[], []], state=lambda n, time: "unknown" * (n == 0 and time > 1))
    assert during(air, 1.25, 3) == {-1, 1}
    air, _ = world(3, [[], []], state=lambda n, time: "no report" * (time > 1))
    assert 0 in during(air, 0, 1) and during(air, 1.25, 3) == {-1}
    assert during(world(3, [[], []], [(True, True, 20)])[0], 0, 3) == {-1}
