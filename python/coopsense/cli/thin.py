# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense thin`: makes an old record small."""

import os

import click

from . import network_options as network
from . import options


@click.command("thin")
@click.argument("records", nargs=-1, required=True)
@click.option("--interval", type=network.PERIOD, required=True, help="Seconds in each new report.")
@click.option(
    "--keep",
    type=options.whole(0, 100_000),
    default=1,
    show_default=True,
    metavar="DAYS",
    help="Leave this many of a folder's newest files as they are.",
)
def command(records: tuple[str, ...], interval: float, keep: int) -> None:
    """Merge a record's reports into longer ones.

    RECORDS are files or folders from fuse --record, and are rewritten. Each sensor's total stays
    the same, but what happened within an --interval is lost for good.

    \b
    coopsense thin month/ --interval 1min --keep 2
    """
    from ..network.report_log import record_files
    from ..network.thinning import thin

    for record in records:
        paths = record_files(record)
        for path in paths[: -keep or None] if os.path.isdir(record) else paths:
            before, after = thin(path, interval, lambda text: click.echo(text, err=True))
            click.echo(f"{path}: {before / 1e6:,.1f} MB are now {after / 1e6:,.1f} MB")
