# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense aggregate`: a branch of a tree of sensors."""

import math
import time
from contextlib import closing
from typing import TYPE_CHECKING

import click

from ..core.errors import InputError
from . import network_options as network
from . import options

if TYPE_CHECKING:
    from ..core.report import Report

SECONDS_TO_POLL = 0.02
SECONDS_TO_FLUSH_WHEN_STOPPED = 0.8


@click.command("aggregate")
@network.plan_option
@network.listen_option
@network.to_option
@network.password_file_option
@network.ca_file_option
@click.option("--name", help="Its identity further up.  [default: the user in --to, or a new one]")
@options.bins_option
@click.option(
    "--interval",
    type=network.PERIOD,
    default=0.5,
    show_default=True,
    help="Seconds between merged reports.",
)
@network.timeout_option
@network.buffer_option
@network.run_time_option
def command(
    plan_path: str,
    listen: str | None,
    to: str,
    password_file: str | None,
    ca_file: str | None,
    name: str | None,
    bins: int,
    interval: float,
    timeout: float,
    buffer_bytes: int,
    duration: float | None,
) -> None:
    """Merge many sensors' reports, and forward them.

    They go to a fusion centre or to another aggregator, on either transport.

    \b
    coopsense aggregate --plan plan.yaml --listen tcp://:5758 --to tcp://127.0.0.1:5757
    """
    from ..core.aggregator import Aggregator
    from ..core.intake import Intake
    from ..io.network.address import DEFAULT_URL
    from ..io.network.courier import Courier
    from ..io.network.inbox import Inbox
    from ..io.network.outbox import Outbox
    from ..io.plan_file import load_plan
    from .console import Console
    from .sensor_table import refusals_text

    below, above = network.addresses([listen or DEFAULT_URL, to], password_file, ca_file)
    plan, console, ending = load_plan(plan_path), Console(), network.Ending(duration)
    intake = Intake(plan, bins, warn=console.log)
    aggregator = Aggregator(intake, name or above.user)
    outbox = Outbox(buffer_bytes, timeout)
    courier = Courier(above, outbox, console.log)

    def take(report: "Report") -> None:
        if report.sender == aggregator.name:
            raise InputError(f"reports of {report.sender} come back: --to leads to --listen")
        for merged in aggregator.accept(report, math.inf if outbox.crowded else interval):
            courier.put(merged)

    def forward() -> None:
        for merged in aggregator.take():
            courier.put(merged)

    def state() -> list[str]:
        taken = f"{inbox.received:,} reports, {refusals_text(intake.refused)}"
        return [f"In: {taken}. Out: {courier.delivery}"]

    network.allow_many_connections()
    with closing(courier):
        with closing(Inbox(below, intake, take, console.log)) as inbox:
            click.echo(f"Listening on {inbox.address}, forwarding to {above} as {aggregator.name}")
            due = time.monotonic() + interval
            while not ending and not courier.error:
                inbox.poll(SECONDS_TO_POLL)
                if time.monotonic() >= due and not outbox.crowded:
                    due = time.monotonic() + interval
                    forward()
                courier.pump(0)
                console.refresh(state)
        forward()
        while courier.delivery.waiting and not (ending.interrupted or courier.given_up):
            courier.pump(SECONDS_TO_POLL)
        courier.flush(SECONDS_TO_FLUSH_WHEN_STOPPED)
    console.finish(state())
    if courier.error or courier.delivery.waiting or courier.delivery.refused:
        raise click.ClickException(courier.shortfall())
