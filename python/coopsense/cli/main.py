# SPDX-License-Identifier: GPL-3.0-or-later
"""The entry point: finds the commands, and turns errors into messages and exit statuses."""

from importlib import import_module
from typing import Any

import click

from .. import __version__
from ..core.errors import InputError

# Each is a module beside this one, with a `command` in it.
COMMANDS: list[str] = [
    "estimate",
    "sensor",
    "fuse",
    "aggregate",
    "thin",
    "sweep",
    "history",
    "locate",
    "demo",
    "design",
    "calibrate",
    "reproduce",
    "examples",
    "register",
    "doctor",
]


class BadInput(click.ClickException):
    exit_code = 2


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f".{cmd_name}", __package__).command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise BadInput(str(error)) from error
        except BrokenPipeError:
            raise  # Click ends quietly when the reader of a pipe has gone
        except (OSError, ImportError) as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="coopsense")
def main() -> None:
    """Cooperative sub-Nyquist power spectrum estimation."""
