# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensors that are given only an address and a name."""

import json
import re
import shlex
import socket
import threading
from collections import Counter
from contextlib import closing

import numpy as np
import pmt
import pytest
from flowgraphs import wait_until
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense.core.interval import Interval
from gnuradio.coopsense.core.sensor import Sensor
from gnuradio.coopsense.fusion.admission import Admission
from gnuradio.coopsense.fusion.intake import Intake
from gnuradio.coopsense.network import registry, wire
from gnuradio.coopsense.network.address import parse_address
from gnuradio.coopsense.network.joining import Assignment, Joiner, Request, read_answer
from gnuradio.coopsense.network.outbox import Outbox
from gnuradio.coopsense.network.receiver import Receiver
from gnuradio.coopsense.network.sender import Sender
from network.site import PATIENCE, QUIET
from reference import assert_close, coloured
from reports import HOPPING, PLAN, Centre, Clock, white

THREE_GROUPS = coopsense.design(19, 3)


def centre(site, *arguments):
    flags = *site.flags("--listen", "fusion"), "--interval", 0.1, "-o", "out.csv", "--bins", 16
    return site.start("coopsense", "fuse", *flags, "--duration", 250, *arguments).says("To join")


def pasted(site, process, name, *arguments):
    line = re.search(r"To join: (.*)", process.output)[1].replace("NAME", shlex.quote(name))
    return site.start(*shlex.split(line), *arguments)


@pytest.mark.parametrize("transport", ["tcp", "mqtt"])
def test_sensors_join_and_follow_a_restart_with_another_plan_and_tuning(site, transport):
    """One of them is behind an aggregator, which has joined too."""
    fuse = centre(site.use(transport), "--rate", "13k", "--freq", "100M")
    below = f"{site.link('')[0]}/branch" if transport == "mqtt" else "ipc://branch"
    flags = "--join", site.link("")[0], "--listen", below, "--interval", 0.1
    branch = site.start("coopsense", "aggregate", *flags).says("To join")
    sensors = [pasted(site, fuse, "desk 1", "--simulate"), pasted(site, branch, "é", "--simulate")]
    first = site.spectrum(lambda spectrum: len(spectrum.sensors) == 2)
    assert (first.center_freq, first.sample_rate, first.plan.dither) == (1e8, 13e3, True)
    assert sorted(first.names.values()) == ["desk 1", "é"]
    fuse.kill()
    fuse = centre(site, "--rate", "26k", "--freq", "200M", "--plan", "fixed.yaml")
    second = site.spectrum(lambda spectrum: spectrum.center_freq == 2e8)
    assert (second.sample_rate, second.plan, second.names) == (26e3, PLAN, first.names)
    for sensor in sensors:
        assert " 0 waiting, 0 dropped" in sensor.interrupt()


def test_an_account_fixes_the_index_and_a_recording_keeps_its_tuning(site):
    centre(site.use("mqtts"), "--plan", "hopping.yaml")
    (samples := coloured(0, 30_000).astype(np.complex64)).tofile(site.folder / "a_100M_130k.cf32")
    flags = site.flags("--join", "sensor-2")
    site.start("coopsense", "sensor", "a_100M_130k.cf32", *flags, "--name", "roof").ends()
    found = site.spectrum(lambda spectrum: spectrum.sensors[0].finished)
    expected = coopsense.fuse(coopsense.measure(samples, HOPPING, bins=16, index=2), HOPPING)
    assert (found.names, found.center_freq) == ({2: "roof"}, 1e8)
    assert_close(found.psd * 130e3, expected.psd)


def test_the_block_loses_no_sample_and_retunes_its_source_only_if_connected(site):
    centre(site, "--freq", "100M")
    commands = blocks.message_debug()
    for name, own_frequency in ("wired", 0), ("mistuned", 99e6):
        top, source = gr.top_block(), blocks.vector_source_c(coloured(0, 13_000))
        tuning = {"sample_rate": 13e3, "center_freq": own_frequency}
        top.connect(source, block := coopsense.joined_sensor(site.link("")[0], name, **tuning))
        if name == "wired":
            top.msg_connect(block, "cmd", commands, "store")
        top.run()
        assert bool(block.delivery().refused) == (name == "mistuned")
    assert pmt.to_python(commands.get_message(0)) == {"freq": 1e8}
    found = site.spectrum(lambda spectrum: spectrum.sensors[0].finished)
    (whole,) = coopsense.measure(coloured(0, 13_000), found.plan, bins=16)
    assert found.sensors[0].samples == whole.sensors[0].samples


def test_reports_that_a_quick_restart_has_outdated_are_not_counted_as_refused():
    admission, address = Admission(PLAN, 16, center_freq=1e8), parse_address("tcp://127.0.0.1:0")
    intake = Intake(admission, QUIET)
    with (
        closing(Receiver(address, intake, admission.admit, QUIET)) as receiver,
        closing(Sender(receiver.address, Outbox(), QUIET)) as sender,
    ):

        def until(condition):
            wait_until(lambda: (sender.pump(0.01), receiver.poll(0.01), condition())[2], PATIENCE)

        receiver.registry = registry.Registry(intake, clock := Clock())
        clock.now += 10
        sender.join("a")
        until(lambda: sender.joiner.assignment)
        sender.on_assignment = lambda given: sender.abandon()
        admission.require_tuning(None, 2e8)
        sender.put(white(0))
        until(lambda: not sender.delivery.waiting)
        assert sender.joiner.assignment.center_freq == 2e8 and not sender.shortfall()
        sender.put(white(0, 1))  # as from a recording, which keeps its tuning
        until(lambda: sender.delivery.refused)


class Class:
    def __init__(self, plan=THREE_GROUPS, age=10):
        self.clock, self.asking = Clock(), {}
        self.restart(plan, age)

    def restart(self, plan=THREE_GROUPS, age=0):
        self.registry = registry.Registry(Intake(Admission(plan, 16), QUIET), self.clock)
        self.clock.now += age

    def ask(self, name, process=0):
        joiner = self.asking.setdefault((name, process), Joiner(name))
        request = Request.read(joiner.request.frame())
        joiner.take(read_answer(request.answer(self.registry.assign(request))))
        return joiner.problem or joiner.assignment.index

    def goes_on(self, names, seconds):
        for _ in range(seconds):
            self.clock.now += 1
            indices = [self.ask(name) for name in names]
        return indices


def test_groups_are_dealt_evenly_and_again_when_one_empties():
    room, names, groups = Class(), list("abcdefg"), THREE_GROUPS.group_count
    room.registry.hear([Sensor(1, name="set by hand")])
    first = dict(zip(names, room.goes_on(names, 1), strict=True))
    assert sorted([*first.values(), 1]) == list(range(8))
    staying = [name for name in names if first[name] % groups]
    later = dict(zip(staying, room.goes_on(staying, 8), strict=True))
    assert len(later.items() - first.items()) == 1 and not set(later.values()) & {0, 1}
    assert len(Counter(index % groups for index in later.values())) == groups > 2
    gone = next(name for name in names if name not in staying)
    assert room.ask(gone, process=1) == first[gone]


def test_a_name_is_one_sensor_s_through_restarts_of_either_end():
    room = Class(HOPPING)
    assert room.goes_on("ab", 1) == [0, 1]
    assert "another sensor is called b" in room.ask("b", process=1)
    room.restart(HOPPING)
    room.registry.hear([Sensor(1, name="b")])  # its report comes before its request
    assert "only just started" in room.ask("new")
    assert room.goes_on("ba", 1) == [1, 0]
    room.goes_on("a", 5)
    assert (room.ask("b", process=1), room.ask("new")) == (1, 2)


@pytest.mark.parametrize(
    "field",
    [
        {"bins": 10**9},
        {"bins": "16"},
        {"index": -1},
        {"index": None},
        {"sample_rate": 0},
        {"center_freq": 10**400},
        {"center_freq": "driver=remote"},
        {"plan": "fixed.yaml"},
        {"plan": "block_length: 13\ngroups: [[0, 1]]"},
        {"plan": "duty_cycle: 0.5\nwindow: os:system"},
        {"plan": "!!python/object/apply:os.getcwd []"},
        {"plan": None},
    ],
    ids=lambda field: str(field)[:30],
)
def test_a_centre_s_settings_are_checked_as_if_typed(field):
    joiner, given = Joiner("a"), Assignment(PLAN, 16, 1e6, 1e8, 3)
    sound = read_answer(joiner.request.answer(given)) | {"device": "driver=remote", "file": "/x"}
    joiner.take(read_answer(wire.framed(wire.ASSIGNMENT, json.dumps(sound | field).encode())))
    assert joiner.assignment is None and "cannot be used" in joiner.problem
    joiner.take(sound)
    assert joiner.assignment == given


def test_a_sensor_that_is_set_aside_is_told_at_once_even_behind_an_aggregator(site):
    site.fuse(plan="hopping")
    flags = "--listen", "ipc://branch", "--to", site.link("")[0], "--interval", 0.05
    site.command("aggregate", *flags, plan="hopping").says("Listening")
    site.deliver(white(0, plan=HOPPING)), site.deliver(white(1, plan=HOPPING))
    site.spectrum()
    told = site.deliver(white(2, plan=HOPPING, freq=2e8)).remark_on(2)
    assert "not used: it is on 200 MHz" in told and "the spectrum is of 100 MHz" in told
    flags = "--simulate", "--rate", "13k", "--freq", "300M", "--index", 3, "--to", "ipc://branch"
    sensor = site.command("sensor", *flags, "--duration", 200, plan="hopping")
    assert "says: sensor 3 is not used: it is on 300 MHz" in sensor.says("not used").interrupt()


def test_a_clash_shows_at_its_first_overlap_and_a_restart_is_none():
    def report(run, sequence, end):
        return white(0, sequence, run=run, interval=Interval(end - 2, end, "host"))

    clash, restart = Centre(), Centre()
    clash.add(report(1, 0, 1002), report(2, 0, 1003), report(1, 1, 1004))
    restart.add(report(1, 0, 1002), report(2, 0, 1007), report(1, 1, 1004))
    assert (clash.status.clashes, restart.status.clashes) == (("sensor-0",), ())


@pytest.mark.parametrize(
    ("code", "words"),
    [(138, "banned"), (133, "identifier"), (151, "quota"), (140, "authentication method")],
)
def test_a_broker_s_refusal_is_named(code, words):
    def refuse():
        with listener.accept()[0] as connection:
            connection.recv(1024)
            connection.sendall(bytes([0x20, 3, 0, code, 0]))  # MQTT 5's CONNACK

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=refuse, daemon=True).start()
        address = parse_address(f"mqtt://127.0.0.1:{listener.getsockname()[1]}")
        with closing(Sender(address, Outbox(), QUIET)) as sender:
            sender.put(white(0))
            wait_until(lambda: sender.pump(0.02) or words in sender.shortfall(), PATIENCE)


def test_the_line_to_paste_names_this_machine_and_no_account_of_the_centre():
    line = parse_address("tcp://*:5757").join_line()
    assert re.fullmatch(r"coopsense sensor --join tcp://[\w.-]+:5757 --name NAME", line)
    line = parse_address("mqtts://fusion@broker.invalid/lab", None, "ca.crt").join_line()
    assert "//sensor-N@broker.invalid:8883/lab --password-file FILE --ca-file FILE" in line
