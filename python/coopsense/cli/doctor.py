# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense doctor`: checks the installation."""

import sys

import click


@click.command("doctor")
@click.option(
    "--driver",
    "drivers",
    multiple=True,
    metavar="NAME",
    help="Look for radios with this SoapySDR driver. Some, such as uhd and remote, broadcast on "
    "the network. May be repeated.  [default: the USB drivers]",
)
def command(drivers: tuple[str, ...]) -> None:
    """Check the installation, and give a cure for each fault.

    The exit status is 1 if a check fails.
    """
    from ..installation.doctor import diagnose

    sys.exit(diagnose(drivers))
