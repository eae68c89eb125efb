# SPDX-License-Identifier: GPL-3.0-or-later
"""Small pieces for tests that run flowgraphs."""

import threading
import time
from contextlib import contextmanager

import pmt
from gnuradio import blocks, gr


def tag(offset, key, value):
    made = gr.tag_t()
    made.offset, made.key, made.value = offset, pmt.intern(key), pmt.to_pmt(value)
    return made


def source(samples, tags=(), chunk=None, vlen=1):
    block = blocks.vector_source_c(samples, False, vlen, list(tags))
    if not chunk:
        return block
    # With tags, the vector source insists on one chunk, so a second block does the cutting.
    signature = block.output_signature()
    cutter = blocks.copy(signature.sizeof_stream_item(0))
    cutter.set_max_noutput_items(chunk)
    both = gr.hier_block2("source", gr.io_signature(0, 0, 0), signature)
    both.connect(block, cutter, both)
    return both


@contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()


def run_to_the_end(top, timeout=60):
    """Runs a flowgraph that has to end by itself."""
    top.start()
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(timeout)
    ended = not waiter.is_alive()
    top.stop()
    assert ended, "the flowgraph did not end"


def wait_until(condition, timeout=30):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return result


def stored(debug):
    """The messages that a message_debug block has kept."""
    return [debug.get_message(number) for number in range(debug.num_messages())]
