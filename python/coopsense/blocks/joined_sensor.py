# SPDX-License-Identifier: GPL-3.0-or-later
"""The Joined Sensor block."""

import socket
import time
from typing import Any

import pmt
from gnuradio import gr

from ..core.limits import MAX_SENSORS
from ..core.plan import Plan
from ..core.validation import checked_sensor_name
from ..files.atomic import FilePath
from ..network.address import DEFAULT_URL
from ..network.joining import Assignment
from ..network.outbox import Delivery
from .pdu import Pdu, report_from_pdu
from .report_sender import report_sender
from .sensor import sensor

SECONDS_TO_HOLD_THE_START = 5.0
_CMD = pmt.intern("cmd")
_NO_INDEX = MAX_SENSORS - 1  # until it has joined


class joined_sensor(gr.hier_block2):
    """Samples in. It joins a fusion centre, which gives it the plan, the bins and an index.

    The flowgraph's start waits up to 5 s for that, and until then no samples are used.
    If the port "cmd" is connected, the centre's "freq" and "rate" go there, for the radio.

    Args:
        url, password_file, ca_file: As for `report_sender`.
        name: Its own in the network. The default is the machine's.
        settings: `sample_rate`, `center_freq` and the like, as for `sensor`.

    >>> joined_sensor("tcp://127.0.0.1:5757", "desk 3", sample_rate=2e6).delivery().waiting
    0
    """

    def __init__(
        self,
        url: str = DEFAULT_URL,
        name: str = "",
        *,
        password_file: FilePath = "",
        ca_file: FilePath = "",
        **settings: Any,
    ) -> None:
        name = checked_sensor_name(name) or socket.gethostname()
        meter = sensor(Plan(7, [[0, 1, 3]]), _NO_INDEX, name=name, **settings)
        super().__init__("joined_sensor", meter.input_signature(), gr.io_signature(0, 0, 0))
        self.sensor = meter
        self._link = _Link(meter, name, url, password_file=password_file, ca_file=ca_file)
        self.message_port_register_hier_out("cmd")
        self.connect(self, meter)
        self.msg_connect(meter, "reports", self._link, "reports")
        self.msg_connect(self._link, "cmd", self, "cmd")

    def delivery(self) -> Delivery:
        return self._link.delivery()

    def set_sample_rate(self, sample_rate: float) -> None:
        self.sensor.set_sample_rate(sample_rate)

    def set_center_freq(self, center_freq: float) -> None:
        self.sensor.set_center_freq(center_freq)


class _Link(report_sender):
    def __init__(self, meter: sensor, name: str, url: str, **secrets: Any) -> None:
        super().__init__(url, **secrets)
        self._meter = meter
        self.message_port_register_out(_CMD)
        self.sender.join(name)
        self.sender.on_assignment = self._follow

    def start(self) -> bool:
        """GNU Radio runs no block until all have started, so a recording loses no samples."""
        deadline = time.monotonic() + SECONDS_TO_HOLD_THE_START
        with self.failures.guard("joining"):
            self.sender.wait_to_join(lambda: time.monotonic() > deadline, patient=True)
        return super().start()

    def _follow(self, given: Assignment) -> None:
        if not pmt.is_null(self.message_subscribers(_CMD)):
            meter, wanted = self._meter, {"rate": given.sample_rate, "freq": given.center_freq}
            # First, so that the tags of a radio which cannot do it have the last word.
            meter.set_sample_rate(given.sample_rate or meter.sample_rate())
            meter.set_center_freq(meter.center_freq() if wanted["freq"] is None else wanted["freq"])
            if command := {key: value for key, value in wanted.items() if value is not None}:
                self.message_port_pub(_CMD, pmt.to_pmt(command))
        self._meter.assign(given.plan, given.index, given.bins)
        self.log.info(f"joined {self.sender.address} as sensor {given.index} of {given.plan}")

    def _on_report(self, pdu: Pdu) -> None:
        if (report := report_from_pdu(pdu)).sensors[0].index != _NO_INDEX:
            self.sender.put(report)
