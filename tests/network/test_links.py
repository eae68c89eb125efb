# SPDX-License-Identifier: GPL-3.0-or-later
"""Links that go wrong: each end recovers, or names the cause."""

import os
import resource
import select
import socket
import tracemalloc
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest
import zmq
from flowgraphs import wait_until
from gnuradio import coopsense
from gnuradio.coopsense.core.log import Log
from gnuradio.coopsense.core.report import Refusal
from gnuradio.coopsense.fusion.driver import CenterSettings, Driver
from gnuradio.coopsense.fusion.intake import Notice
from gnuradio.coopsense.fusion.relay import RelaySettings
from gnuradio.coopsense.kernel import ArraySensor
from gnuradio.coopsense.network import dealer, outbox, router, wire, zmtp
from gnuradio.coopsense.network.address import parse_address
from gnuradio.coopsense.network.branch import Branch
from gnuradio.coopsense.network.link import LinkError
from gnuradio.coopsense.network.notice_frame import decode_notice
from gnuradio.coopsense.network.receiver import Receiver
from gnuradio.coopsense.network.sender import Sender
from hypothesis import given
from hypothesis import strategies as st
from network.site import PATIENCE
from reference import assert_close, coloured
from reports import HOPPING, white

ANY_PORT = "tcp://127.0.0.1:0"
# A DEALER's greeting and READY command, written out from ZeroMQ's RFC 37.
HANDSHAKE = (b"\xff" + bytes(8) + b"\x7f\x03\x01NULL").ljust(64, b"\0")
HANDSHAKE += b"\x04\x1c\x05READY\x0bSocket-Type\0\0\0\x06DEALER"


class Bench(ExitStack):
    """Ends in this process, which all take a turn while a test waits."""

    def __init__(self):
        super().__init__()
        self.said, self.turns = [], []
        self.log = Log.to(self.said.append)

    def receiver(self, url=ANY_PORT, plan=HOPPING, take=None):
        self.centre = Driver(CenterSettings(plan), self.log)
        made = Receiver(
            parse_address(url), self.centre.intake, take or self.centre.accept, self.log
        )
        self.turns.append(lambda: made.poll(0))
        return self.enter_context(closing(made))

    def sender(self, url, *reports, buffer_bytes=2**20):
        made = Sender(parse_address(str(url)), outbox.Outbox(buffer_bytes), self.log)
        for report in reports or [white(0, plan=HOPPING)]:
            made.put(report)
        self.turns.append(lambda: made.pump(0))
        return self.enter_context(closing(made))

    def until(self, condition):
        return wait_until(lambda: [turn() for turn in self.turns] and condition(), PATIENCE)

    def has_said(self, words):
        return self.until(lambda: [text for text in self.said if words in text])


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr(outbox, "FIRST_PATIENCE", 0.05)
    monkeypatch.setattr(dealer, "SECONDS_UNCONNECTED", 0.1)
    with Bench() as made:
        yield made


def test_a_sender_that_met_the_wrong_kind_of_socket_finds_the_receiver_later(site, bench):
    url = site.link("")[0]
    with zmq.Context() as context, context.socket(zmq.PUB) as wrong:
        wrong.bind(url)
        with wrong.get_monitor_socket(zmq.EVENT_DISCONNECTED) as hung_up:
            sender = bench.sender(url)
            bench.until(lambda: hung_up.poll(0))
            wrong.disable_monitor()
    bench.receiver(url)
    bench.until(lambda: sender.delivery.delivered)


@pytest.mark.parametrize("cure", ["heartbeat", "reopening"])
def test_a_sender_gets_past_a_relay_that_has_stalled(bench, monkeypatch, cure):
    beat = 50 if cure == "heartbeat" else 0
    options = {zmq.HEARTBEAT_IVL: beat, zmq.HEARTBEAT_TIMEOUT: 10 * beat}
    monkeypatch.setattr(dealer, "_OPTIONS", dealer._OPTIONS | options)
    monkeypatch.setattr(dealer, "SECONDS_UNANSWERED", 1e6 if beat else 0.3)
    receiver, pairs = bench.receiver(), {}
    relay = bench.enter_context(socket.create_server(("127.0.0.1", 0)))

    def pass_on():
        for source in select.select([relay, *pairs], [], [], 0)[0]:
            if source is relay:
                ends = (
                    relay.accept()[0],
                    socket.create_connection(("127.0.0.1", receiver.address.port)),
                )
                pairs.update(zip(map(bench.enter_context, ends), ends[::-1], strict=True))
            else:
                try:
                    pairs[source].sendall(source.recv(65536))
                except OSError:
                    del pairs[source]

    bench.turns.append(pass_on)
    sender = bench.sender(f"tcp://127.0.0.1:{relay.getsockname()[1]}")
    bench.until(lambda: sender.delivery.delivered)
    pairs.clear()  # they stay open
    sender.put(white(0, 1, plan=HOPPING))
    bench.until(lambda: sender.delivery.delivered == 2)


def test_an_ipc_path_is_taken_over_only_from_a_dead_receiver(bench, tmp_path):
    url = f"ipc://{tmp_path}/link"
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(f"{tmp_path}/link")
    first = bench.receiver(url)
    with pytest.raises(LinkError, match="Address already in use"):
        bench.receiver(url)
    bench.sender(url)
    bench.until(lambda: first.received)


def test_a_message_of_many_parts_is_skipped_without_being_held(bench):
    link = bench.enter_context(
        closing(router.Router(parse_address(ANY_PORT), bench.log.warn, 10**5))
    )
    with zmq.Context() as context, context.socket(zmq.DEALER) as peer:
        peer.connect(str(link.address))
        peer.send_multipart([bytes(90_000)] * 500)
        peer.send(b"next")
        tracemalloc.start()
        try:
            (message,) = wait_until(lambda: link.receive(0.1) or link.receive(0.1), PATIENCE)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert message.frame == b"next" and peak < 4e6
    assert "skipped a message of 45,000,000 bytes" in bench.said[0]


@given(
    st.lists(st.lists(st.sampled_from([0, 1, 255, 256, 700]), min_size=1, max_size=3)), st.data()
)
def test_messages_come_out_whole_wherever_the_stream_is_cut(sizes, data):
    def part(size, more):
        length = bytes([more, size]) if size < 256 else bytes([more | 2]) + size.to_bytes(8, "big")
        return length + b"x" * size

    stream = HANDSHAKE + b"".join(
        b"".join(part(size, n < len(parts) - 1) for n, size in enumerate(parts))
        + b"\x04\x07\x04PING\0\0"
        for parts in sizes
    )
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=8)))
    session = zmtp.Session(600)
    pieces = [stream[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    assert [message for piece in pieces for message in session.feed(piece)] == [
        (b"x" * parts[0] * (sum(parts) <= 600), sum(parts), len(parts)) for parts in sizes
    ]


def test_libzmqs_heartbeats_are_answered(bench):
    receiver = bench.receiver()
    with socket.create_connection(("127.0.0.1", receiver.address.port)) as peer:
        heard = bytearray()
        peer.sendall(HANDSHAKE)
        bench.turns.append(
            lambda: select.select([peer], [], [], 0)[0] and heard.extend(peer.recv(999))
        )
        bench.until(lambda: heard.endswith(b"ROUTER"))
        peer.sendall(b"\x04\x09\x04PING\0\0hi")
        bench.until(lambda: heard.endswith(b"\x04\x07\x04PONGhi"))


@pytest.mark.parametrize(
    ("sent", "words"),
    [
        (b"GET / HTTP/1.1\r\n\r\n", "not a socket of ZeroMQ"),
        (HANDSHAKE.replace(b"NULL\0", b"CURVE"), "security mechanism"),
        (HANDSHAKE.replace(b"DEALER", b"STREAM"), "another kind than DEALER"),
        (HANDSHAKE + b"\x06" + b"\xff" * 8, "does not follow"),
    ],
)
def test_another_kind_of_peer_is_turned_away_and_named(bench, sent, words):
    receiver = bench.receiver()
    with socket.create_connection(("127.0.0.1", receiver.address.port)) as peer:
        peer.sendall(sent)
        bench.has_said(words)
    bench.sender(receiver.address)
    bench.until(lambda: receiver.received)


def test_an_ipc_receiver_that_runs_out_of_descriptors_says_so_and_recovers(site):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (48, 48))

    centre = site.use("ipc").fuse(plan="hopping", preexec_fn=limit).says("Listening")
    first = site.deliver(white(0, plan=HOPPING))
    with ExitStack() as stack:
        for _ in range(60):
            stack.enter_context(socket.socket(socket.AF_UNIX)).connect(
                os.fspath(site.folder / "link")
            )
        centre.says("cannot take more senders")
        first.put(white(0, 1, plan=HOPPING))
        first.flush(PATIENCE)
        site.spectrum(lambda spectrum: spectrum.sensors[0].reports == 2)
    site.deliver(white(1, plan=HOPPING))
    assert "3 reports, 0 lost" in centre.interrupt()


@pytest.fixture
def names(monkeypatch):
    """Replaces the resolver, so that no name is ever asked of a real one."""
    known, real = {}, socket.getaddrinfo

    def lookup(host, *arguments, **options):
        if host.endswith(".invalid") and host not in known:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return real(known.get(host, host), *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", lookup)
    return known


@pytest.mark.parametrize("scheme", ["tcp", "mqtt"])
def test_a_name_that_does_not_resolve_is_named_and_tried_again(site, bench, names, scheme):
    bench.receiver(site.use(scheme).link("")[0])
    sender = bench.sender(f"{scheme}://centre.invalid:{site.port}")
    bench.until(lambda: "the name centre.invalid does not resolve" in sender.shortfall())
    names["centre.invalid"] = "127.0.0.1"
    bench.until(lambda: sender.delivery.delivered)


def test_a_name_with_only_an_ipv6_address_works_at_both_ends(bench, names):
    with pytest.raises(LinkError, match=r"six\.invalid does not resolve"):
        bench.receiver("tcp://six.invalid:0")
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 on loopback")
    names["six.invalid"] = "::1"
    sender = bench.sender(bench.receiver("tcp://six.invalid:0").address)
    bench.until(lambda: sender.delivery.delivered)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("max_packet_size 500", "the broker takes packets of up to 500 bytes"),
        ("message_size_limit 500", "short messages pass the broker, but reports of"),
    ],
)
def test_a_brokers_limit_on_size_is_blamed_on_the_broker(site, bench, setting, words):
    url = site.use("mqtt", setting=setting).link("")[0]
    bench.receiver(url)
    sender = bench.sender(url)
    bench.until(lambda: words in sender.shortfall())


def test_a_sender_is_told_of_a_report_that_is_too_large(bench, monkeypatch):
    monkeypatch.setattr("gnuradio.coopsense.network.receiver.size_limit", lambda *_: 600)
    sender = bench.sender(bench.receiver().address)
    bench.until(lambda: "and the limit is 600" in sender.shortfall())


def test_one_report_that_raises_is_refused_and_the_next_is_taken(bench):
    receiver = bench.receiver(take=lambda report: 1 / report.sequence)
    sender = bench.sender(receiver.address, *(white(0, n, plan=HOPPING) for n in range(2)))
    bench.until(lambda: sender.delivery == (1, 0, 0, 1))
    assert "ZeroDivisionError" in bench.centre.status_now().problems[0]


@pytest.mark.parametrize("other_route", [False, True])
def test_slips_behind_an_aggregator_reach_the_centre_and_the_sensors(bench, other_route):
    above = bench.receiver().address
    settings = RelaySettings(HOPPING, 16, 0.01, "east")
    branch = Branch(settings, parse_address(ANY_PORT), above, outbox.Outbox(), bench.log)
    bench.turns.append(lambda: branch.step(0))
    bench.callback(branch.close)
    bench.sender(branch.address, white(5), white(6))
    twins = [
        bench.sender(url, white(3, plan=HOPPING, run=run))
        for run, url in enumerate([branch.address, above if other_route else branch.address])
    ]

    def report():
        for run, twin in enumerate(twins):
            if not twin.delivery.waiting:
                twin.put(white(3, twin.delivery.delivered, plan=HOPPING, run=run))

    bench.turns.append(report)
    bench.until(lambda: all(twin.clashes == {"sensor-3"} for twin in twins))
    bench.has_said("the index of sensor-3 is already in use")
    bench.until(lambda: (s := bench.centre.status_now()).clashes and s.refused.get("plan") == 2)
    problems = " ".join(bench.centre.status_now().problems)
    assert "at east: refused a report" in problems and "sensor-5, sensor-6" in problems


@pytest.mark.parametrize(
    "body",
    [b"", b"[]", b"[" * 9999, b'{"sender":"a","refused":{"plan":-1},"clashes":[],"problems":[]}'],
)
def test_a_malformed_notice_is_refused(body):
    with pytest.raises(Refusal, match="not a whole notice"):
        decode_notice(wire.framed(wire.NOTICE, body))


def test_a_notice_is_as_the_manual_says_and_cannot_steer_a_terminal():
    body = b'{"sender":"a","refused":{"plan":2},"clashes":["sensor-1"],"problems":["\\u001b[2J"]}'
    assert decode_notice(wire.framed(5, body)) == (
        "a",
        Notice({"plan": 2}, ("sensor-1",), ("?[2J",)),
    )


def test_dithered_reports_keep_their_batches_when_a_full_outbox_merges_them(bench):
    plan = coopsense.design(13, groups=1, dither=True)
    sensor, reports = ArraySensor(plan, blocks_per_report=20_000, sample_rate=50e3), []
    for seed in range(8):
        sensor.feed(coloured(seed, 13 * 20_000))
        reports.append(sensor.report(last=False))
    receiver = bench.receiver(plan=plan)
    sender = bench.sender(receiver.address, *reports, buffer_bytes=60_000)
    assert 40_000 < len(wire.encode_report(reports[0])) < sender.outbox.held_bytes < 120_000
    assert sender.outbox.held_bytes == sum(len(frame) + 300 for frame in sender.outbox.frames())
    bench.until(lambda: sender.delivery == (8, 0, 0, 0))
    direct = Driver(replace(bench.centre.settings), bench.log)
    for report in reports:
        direct.add(report)
    merged, apart = bench.centre.spectrum_now(), direct.spectrum_now()
    assert receiver.received == 2 and np.isfinite(merged.errors.stderr_dof)
    assert_close(merged.psd, apart.psd)
    assert_close(merged.stderr, apart.stderr, 1e-3)
