# SPDX-License-Identifier: GPL-3.0-or-later
"""The Report Sender and the Report Receiver in flowgraphs, and the example flowgraphs."""

import gc
import shutil
import threading

import pmt
import pytest
from flowgraphs import run_to_the_end, running, source, stored, wait_until
from gnuradio import blocks, coopsense, gr, zeromq
from grc.canvas import Canvas
from grc.running import Running
from reference import assert_close, coloured
from reports import HOPPING, PLAN, white

RECORDS = [coloured(seed, 20_000) for seed in range(3)]


def sensors_into(block, port="reports"):
    top = gr.top_block()
    for index, record in enumerate(RECORDS):
        sensor = coopsense.sensor(PLAN, index, blocks_per_report=20)
        top.connect(source(record), sensor)
        top.msg_connect(sensor, "reports", block, port)
    return top


def centre_behind(receiver):
    top, centre = gr.top_block(), coopsense.fusion_center(PLAN)
    top.msg_connect(receiver, "reports", centre, "reports")
    return top, centre


@pytest.mark.parametrize("transport", ["tcp", "ipc", "mqtt"])
def test_the_blocks_give_the_spectrum_of_one_process(site, transport):
    url, path = site.use(transport).link("")[0], site.folder / "all.reports"
    sender, receiver = (
        coopsense.report_sender(url),
        coopsense.report_receiver(PLAN, url, record_path=path),
    )
    top, centre = centre_behind(receiver)
    with running(top):
        top.lock()
        top.unlock()
        run_to_the_end(sensors_into(sender))
    assert sender.delivery() == (231, 0, 0, 0)
    assert len({(r.sender, r.sequence) for _, r in coopsense.read_reports(path)}) == 231
    assert_close(centre.spectrum().psd, coopsense.estimate(RECORDS, PLAN).psd)


def test_the_receiver_refuses_another_plan_and_the_sender_hears_why(site):
    receiver = coopsense.report_receiver(PLAN, site.link("")[0])
    with running(centre_behind(receiver)[0]):
        assert "its plan is" in site.deliver(white(0, plan=HOPPING)).shortfall()
    assert receiver.refused() == {"plan": 1}


def test_a_port_is_in_use_until_its_receiver_is_collected():
    first = coopsense.report_receiver(PLAN, "tcp://127.0.0.1:0")
    with pytest.raises(OSError, match=f"cannot listen on {first.url}: Address already in use"):
        coopsense.report_receiver(PLAN, first.url)
    url, first = first.url, None
    gc.collect()
    assert coopsense.report_receiver(PLAN, url).url == url


def test_a_socket_does_not_replace_a_file(site):
    with pytest.raises(OSError, match="not a socket"):
        coopsense.report_receiver(PLAN, f"ipc://{site.folder}/fixed.yaml")
    assert coopsense.load_plan(site.folder / "fixed.yaml") == PLAN


@pytest.mark.parametrize("transport", ["tcp", "mqtt"])
def test_a_sender_that_waits_for_a_missing_peer_can_be_stopped(site, transport):
    sender = coopsense.report_sender(f"{transport}://127.0.0.1:{site.port}", timeout=1000)
    top = sensors_into(sender)
    top.start()
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    wait_until(lambda: sender.delivery().waiting == 231)
    waiter.join(0.3)
    assert waiter.is_alive()
    top.stop()
    waiter.join(30)
    assert not waiter.is_alive()


def test_a_sender_gives_up_after_its_time_out_and_survives_other_messages(site, capfd):
    sender = coopsense.report_sender(site.link("")[0], timeout=0.2)
    sender.to_basic_block()._post(pmt.intern("reports"), pmt.intern("hello"))
    run_to_the_end(sensors_into(sender))
    assert sender.delivery() == (0, 231, 0, 1)
    assert "231 reports not delivered" in "".join(capfd.readouterr())


def test_reports_pass_unchanged_through_the_stock_zeromq_blocks():
    push = zeromq.push_msg_sink("tcp://127.0.0.1:0", 100, True)
    pull = zeromq.pull_msg_source(push.last_endpoint().rstrip("\0"), 100, False)
    before, after, top = blocks.message_debug(), blocks.message_debug(), gr.top_block()
    sensor = coopsense.sensor(HOPPING, 1, sample_rate=1e5)
    top.connect(blocks.vector_source_c(RECORDS[0], True), blocks.throttle(8, 1e6), sensor)
    top.msg_connect(sensor, "reports", before, "store")
    top.msg_connect(sensor, "reports", push, "in")
    top.msg_connect(pull, "out", after, "store")
    with running(top):
        wait_until(lambda: after.num_messages() >= 3)
    for sent, received in zip(stored(before)[:3], stored(after)[:3], strict=True):
        assert pmt.serialize_str(sent) == pmt.serialize_str(received)
        first, second = map(coopsense.report_from_pdu, (sent, received))
        assert (first.sums == second.sums).all() and first.run == second.run


def test_the_example_flowgraphs_find_each_other(site, gui_environment):
    examples = shutil.copytree(site.repository / "examples", site.folder / "examples")
    names = "remote_sensor", "remote_fusion"
    sensor, centre = (Canvas(examples / "network" / f"{name}.grc").generate() for name in names)
    url = "--url", site.link("")[0]
    scene = coopsense.load_scene(examples / "scenes" / "three_users.yaml")
    truth = coopsense.true_spectrum(scene, 256, window="hann", sample_rate=1e6)
    with (
        Running(sensor, gui_environment, *url, "--index", 5, quiet=False),
        Running(centre, gui_environment, *url, quiet=False) as view,
    ):
        spectrum = view.wait_for("top.sink.spectrum()", lambda s: s.nmse(truth) < 0.01)
    assert [tally.index for tally in spectrum.sensors] == [5]


@pytest.mark.parametrize("block", ["sender", "receiver"])
def test_a_password_in_the_url_turns_the_block_red(repository, block):
    name = "remote_sensor" if block == "sender" else "remote_fusion"
    canvas = Canvas(repository / "examples" / "network" / f"{name}.grc")
    canvas.edit(block, url="mqtts://me@127.0.0.1:1")
    assert canvas.errors() == {}
    canvas.edit(block, url="mqtts://me:secret@127.0.0.1:1")
    assert list(canvas.errors()) == [block]
