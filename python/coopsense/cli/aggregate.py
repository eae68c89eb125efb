# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense aggregate`: a branch of a tree of sensors."""

from contextlib import closing
from typing import TYPE_CHECKING, Any

import click

from ..core.errors import InputError
from . import network_options as network
from . import options

if TYPE_CHECKING:
    from ..network.branch import Branch
    from .console import Console

SECONDS_TO_POLL = 0.02
SECONDS_TO_FLUSH_WHEN_STOPPED = 0.8


@click.command("aggregate")
@network.plan_option
@network.listen_option
@options.gathered("link", network.Uplink)
@click.option("--name", help="Its identity further up.  [default: the user in --to, or a new one]")
@options.bins_option
@click.option(
    "--interval",
    type=network.PERIOD,
    default=0.5,
    show_default=True,
    help="Seconds between merged reports.",
)
@click.option(
    "--by-sensor/--merge",
    default=True,
    help="--merge sends far less, but the fusion centre can then no longer scale, check or show "
    "single sensors.  [default: --by-sensor]",
)
@click.option(
    "--decide",
    is_flag=True,
    help="Judge each sensor here, and pass on singly only those that --rule any needs.",
)
@click.option(
    "--journal",
    metavar="FILE",
    help="Keeps what is not yet delivered, for a restart.  [default: in ~/.local/state/coopsense]",
)
@click.option("--no-journal", is_flag=True, help="Write no file. A kill then loses reports.")
@network.run_time_option
def command(
    plan_path: str | None,
    listen: str | None,
    link: network.Uplink,
    name: str | None,
    journal: str | None,
    no_journal: bool,
    duration: float | None,
    **merging: Any,
) -> None:
    """Merge many sensors' reports, and forward them.

    They go to a fusion centre or to another aggregator, on either transport. After a kill, run
    the same command again: it delivers what it had answered and not yet forwarded.

    \b
    coopsense aggregate --listen tcp://:5758 --join tcp://127.0.0.1:5757
    """
    from ..files.atomic import check_outputs
    from ..files.plan_file import load_plan
    from ..fusion.relay import RelaySettings
    from ..network.address import DEFAULT_URL
    from ..network.branch import Branch
    from ..network.outbox import Outbox
    from ..network.sender import Sender
    from .console import Console

    if not merging["by_sensor"]:
        network.refuse_given("is not for --merge", decide=merging["decide"])
    if no_journal:
        network.refuse_given("is not for --no-journal", journal=journal)
    secrets = link.password_file, link.ca_file
    url = link.url(plan=plan_path)
    below, above = network.addresses([listen or DEFAULT_URL, url], *secrets)
    check_outputs([journal], list(filter(None, [plan_path, *secrets])))
    console, ending = Console(), network.Ending(duration)
    network.allow_many_connections()
    while True:
        outbox = Outbox(link.buffer_bytes, link.timeout)
        if plan_path is None:
            with closing(Sender(above, outbox, console.levels)) as sender:
                sender.join("")
                if not (given := sender.wait_to_join(lambda: ending, patient=True)):
                    return
            plan, merging["bins"] = given.plan, given.bins
        else:
            plan = load_plan(plan_path)
        settings = RelaySettings(plan, name=name or above.user, **merging)
        with closing(Branch(settings, below, above, outbox, console.levels)) as branch:
            below, sender = branch.address, branch.sender
            if not no_journal:
                _open_journal(branch, journal, console)
            if plan_path is None:
                sender.join("")
            click.echo(f"Listening on {below}, forwarding to {above} as {branch.name}")
            click.echo(f"To join: {below.join_line()}")
            _forward(branch, ending, console)
        if ending or not branch.outdated:
            break
    console.finish(_state(branch))
    if sender.error or sender.delivery.waiting or sender.delivery.refused:
        kept = branch.journal and sender.delivery.waiting
        hint = ". The same command will deliver them from its journal" if kept else ""
        raise click.ClickException(sender.shortfall() + hint)


def _forward(branch: "Branch", ending: network.Ending, console: "Console") -> None:
    sender = branch.sender
    while not (ending or sender.error or branch.outdated):
        branch.step(SECONDS_TO_POLL)
        console.refresh(lambda: _state(branch))
    branch.stop_listening()
    if branch.journal and branch.stalled:
        raise click.ClickException(f"{branch.journal.trouble}: run it again once there is room")
    while sender.delivery.waiting and not (ending.interrupted or sender.given_up):
        sender.pump(SECONDS_TO_POLL)
    sender.flush(SECONDS_TO_FLUSH_WHEN_STOPPED)


def _open_journal(branch: "Branch", path: str | None, console: "Console") -> None:
    if path is None:
        try:
            path = branch.default_journal()
        except (OSError, InputError) as error:
            console.levels.warn(f"a kill would lose reports: give --journal FILE ({error})")
            return
    branch.open_journal(path)


def _state(branch: "Branch") -> list[str]:
    from .sensor_table import refusals_text

    refused = refusals_text(branch.relay.intake.notice().refused)
    return [f"In: {branch.received:,} reports, {refused}. Out: {branch.sender.delivery}"]
