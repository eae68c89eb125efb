# SPDX-License-Identifier: GPL-3.0-or-later
"""When a running fusion centre solves, and what it logs and shows."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.coopsense import InputError, Plan, Spectrum
from gnuradio.coopsense.core.fault import Fault
from gnuradio.coopsense.core.log import Log
from gnuradio.coopsense.core.sensor import Sensor
from gnuradio.coopsense.core.status import Status
from gnuradio.coopsense.estimation.solver import Solver
from gnuradio.coopsense.fusion.driver import CenterSettings, Driver
from gnuradio.coopsense.fusion.intake import Notice
from gnuradio.coopsense.fusion.settings import FusionSettings
from gnuradio.coopsense.fusion.status_log import StatusLog
from reports import HOPPING, PLAN, Clock, white

WELL, WAITING = Status(PLAN), Status(PLAN, waiting_for=(1,))


def logged():
    said = []
    return said, Log(*(lambda text, level=level: said.append((level, text)) for level in "iwe"))


class Centre:
    def __init__(self, plan=PLAN, **settings):
        self.clock, (self.said, log) = Clock(), logged()
        self.driver = Driver(
            CenterSettings(plan, fusion=FusionSettings(**settings)), log, self.clock
        )

    def step(self, *reports, after=0.6, behind=False, **options):
        self.clock.now += after
        self.driver.behind = behind
        for report in reports:
            self.driver.add(report)
        return self.driver.update(**options)


def test_lasting_trouble_is_a_warning_once_and_its_end_is_information():
    said, log = logged()
    watcher = StatusLog(log)
    for now, status in [(0, WAITING), (2, WELL), (3, WAITING), (5, WAITING)]:
        watcher.watch(status, now)
    assert said == []
    for now, status in [(7, WAITING), (8, WAITING), (9, WELL), (10, WELL)]:
        watcher.watch(status, now)
    assert said == [("w", "waiting for group 1"), ("i", "all lags covered, 0 sensors alive")]


def test_input_that_ends_too_soon_is_named_at_once():
    said, log = logged()
    StatusLog(log).watch(WAITING, 0, ended=True)
    assert said == [("w", "the input ended while waiting for group 1")]


def test_each_kind_of_warning_is_logged_once_whatever_its_numbers():
    (said, log), spectrum = logged(), Spectrum(*np.ones((3, 4)))
    watcher, stuck = StatusLog(log), Fault(3, "stuck", "sensor 3 is stuck")
    first = "groups 1, 2 read 3.5 dB high near 900 kHz", "too short"
    later = "group 7 read 12 dB high near 1.2 MHz", "a pulse train", stuck.text
    for warnings in [(), first, later, first]:
        watcher.tell_warnings(
            replace(spectrum, warnings=warnings, absent=(Sensor(stuck.index, fault=stuck),)), 0
        )
    assert [text for _, text in said] == [*first, "a pulse train"]


def test_errors_that_are_not_measured_yet_are_logged_only_if_that_lasts_or_at_the_end():
    brief, lasting, ended = Centre(HOPPING), Centre(HOPPING), Centre(HOPPING)
    for sequence in range(8):
        brief.step(white(0, sequence, plan=HOPPING))
    for sequence in range(2):
        lasting.step(white(0, sequence, plan=HOPPING), after=4)
    ended.step(white(0, plan=HOPPING))
    assert ended.said == brief.said == []
    ended.driver.finish()
    assert lasting.said == ended.said and "could not be measured" in ended.said[0][1]


def test_each_fault_is_logged_once_and_a_whole_fleets_in_a_few_lines():
    centre = Centre(HOPPING)
    centre.step(*(white(index, plan=HOPPING) for index in range(30)))
    for sequence in (1, 2):
        centre.step(white(0, sequence, plan=HOPPING), after=11)
    silent = [text for _, text in centre.said if "silent" in text]
    assert [text[:18] for text in silent[:-1]] == [f"sensor {n} is silent" for n in range(1, 6)]
    assert silent[-1] == "also silent: sensors 6-29"


def test_it_solves_only_what_is_new_and_a_skipped_turn_loses_nothing():
    centre = Centre()
    assert len(centre.step(white(0), white(1)).spectra) == 1
    assert centre.step().spectra == centre.step(white(0)).spectra == ()  # a repeat is not news
    assert centre.step(white(0, 1, power=3), white(1, 1, power=3), solve=False).spectra == ()
    assert centre.step().spectra[0].power == pytest.approx(2)


def test_a_plan_that_modulated_signals_can_beat_with_is_cautioned_about():
    plan = Plan(16, [[0, 1, 2, 5, 8]])
    assert ["N=16 is not prime" in text for _, text in Centre(plan).said] == [True]
    assert Centre(plan.with_dither()).said == Centre(Plan(7, [[0, 1, 3]])).said == []


def test_solves_give_way_to_queued_reports_but_never_stop(monkeypatch):
    centre, solve = Centre(), Solver.solve
    spent = [0.0]

    def taking_a_second(*arguments):
        spent[0] += 1
        return solve(*arguments)

    monkeypatch.setattr(Solver, "solve", taking_a_second)
    monkeypatch.setattr("time.thread_time", lambda: spent[0])
    assert centre.step(white(0), white(1)).spectra
    waiting = centre.step(white(0, 1), white(1, 1), behind=True)
    assert waiting.status and not waiting.spectra
    assert centre.step().spectra
    assert centre.step(white(0, 2), white(1, 2), after=20, behind=True).spectra


def test_a_recent_average_marks_its_last_spectrum_once_and_does_not_revive_old_data():
    centre = Centre(averaging=5)
    centre.step(white(0, power=100), white(1, power=100))
    (marked,) = centre.step(white(0, 1), after=11).spectra
    assert marked.stale_groups == (1,) and marked.power == pytest.approx(100)
    assert centre.step().spectra == ()
    assert centre.step(white(1, 1)).spectra[0].power == pytest.approx(1)


def test_a_solve_that_raises_shows_everywhere_until_one_succeeds(monkeypatch):
    centre = Centre()
    centre.step(white(0), white(1))
    with monkeypatch.context() as patch:
        patch.setattr(Solver, "solve", lambda *_, **__: 1 / 0)
        status, (marked,) = centre.step(white(0, 1, power=3), white(1, 1, power=3))
        assert str(status).startswith("solving failed: ZeroDivisionError: division by zero")
        assert "out of date" in marked.warnings[0] and centre.driver.out_of_date
        for _ in range(3):
            assert centre.step(after=1) == (centre.driver.status, ())
            assert centre.driver.status.failure
    status, (spectrum,) = centre.step(after=3)
    assert spectrum.power == pytest.approx(2) and not status.failure
    assert not centre.driver.out_of_date
    assert [level for level, _ in centre.said if level != "w"] == ["e", "i"]


def test_a_setting_that_changes_during_a_solve_does_not_wait_and_spoils_nothing(monkeypatch):
    centre, solve = Centre(), Solver.solve

    def interrupted(solver, *arguments, **options):
        monkeypatch.undo()
        centre.driver.change(method="paper")
        return solve(solver, *arguments, **options)

    monkeypatch.setattr(Solver, "solve", interrupted)
    assert centre.step(white(0), white(1)).spectra[0].method == "ls"
    assert centre.step().spectra[0].method == "paper"


def test_a_new_plan_starts_afresh_and_only_lasting_strays_are_refused():
    centre = Centre()
    centre.step(white(0, power=9), white(1, power=9))
    centre.driver.change(plan=PLAN, bins=0)
    assert centre.driver.spectrum_now().power == pytest.approx(9)
    centre.driver.change(plan=HOPPING)
    assert centre.step(white(0, 1), after=0.1) == (None, ())
    status, (spectrum,) = centre.step(white(0, 2, plan=HOPPING))
    assert (spectrum.plan, spectrum.power) == (HOPPING, pytest.approx(1))
    assert (status.refused, centre.said) == ({}, [])
    status, _ = centre.step(white(1, 5), after=3)
    assert status.refused == {"plan": 1} and "its plan is" in status.problems[0]
    assert centre.step(after=11).status.problems == ()


@pytest.mark.parametrize(
    "bad", [{"bins": 1}, {"method": "x"}, {"window": "x"}, {"sample_rate": -1}]
)
def test_a_bad_setting_changes_nothing(bad):
    centre = Centre()
    centre.step(white(0), white(1))
    before = centre.driver.settings
    with pytest.raises(InputError):
        centre.driver.change(**bad)
    assert centre.driver.settings is before
    assert centre.driver.spectrum_now().power == pytest.approx(1)


def test_an_aggregators_counts_stay_and_its_problems_pass():
    centre = Centre()
    for count in (1, 4):
        centre.driver.intake.hear_from_afar("east", Notice({"plan": count}, ("sensor-3",), ("no",)))
    status, _ = centre.step(white(0, plan=HOPPING))
    assert (status.refused, status.clashes) == ({"plan": 5}, ("sensor-3",))
    assert "at east: no" in status.problems
    status, _ = centre.step(after=11)
    assert (status.refused, status.clashes, status.problems) == ({"plan": 5}, (), ())
