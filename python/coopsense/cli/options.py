# SPDX-License-Identifier: GPL-3.0-or-later
"""Option types and options that several commands share. Each option is a decorator."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial, wraps
from typing import Any, TypeVar, cast

import click

from ..core.errors import InputError
from ..core.limits import (
    MAX_BLOCKS,
    MAX_SENSORS,
    checked_bins,
    whole_number,
)
from ..core.units import (
    parse_hertz,
    parse_number,
    parse_rate,
    parse_seconds,
    parse_span,
    parse_whole,
)
from ..estimation.methods import DEFAULT_METHOD, METHODS, find_method
from ..fusion.settings import COMBINATIONS

Command = TypeVar("Command", bound=Callable[..., Any])


class Parsed(click.ParamType):
    """A value that `parse(text, name)` reads and checks."""

    def __init__(self, name: str, parse: Callable[[Any, str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value, "it")
        except InputError as error:
            self.fail(str(error), param, ctx)


# Any, so that it can stand as the default of a field of any type.
option: Callable[..., Any] = click.option


def gathered(name: str, settings: Any) -> Callable[[Any], Any]:
    """Gives a command the dataclass `settings` under `name`. Each field's default is its option."""

    def decorate(command: Callable[..., Any]) -> Any:
        @wraps(command)
        def call(**given: Any) -> Any:
            values = {field.name: given.pop(field.name) for field in fields(settings)}
            return command(**{name: settings(**values)}, **given)

        decorated: Any = call
        for field in reversed(fields(settings)):
            decorated = cast(Any, field.default)(decorated)
        return decorated

    return decorate


def whole(low: int, high: int, prefixes: bool = True) -> Parsed:
    """The type of a whole number from `low` to `high`. It takes 1e6, and with `prefixes` 10k."""
    parse = partial(parse_whole, prefixes=prefixes)
    return Parsed("count", lambda text, name: whole_number(parse(text, name), name, low, high))


def _method(text: str, name: str) -> str:
    if ":" in text:
        sys.path.append(os.getcwd())  # last, so that no file there hides a library
    find_method(method := text if ":" in text else text.lower())
    return method


METHOD = Parsed("method", _method)
METHOD_HELP = f"The estimator: {', '.join(METHODS)}, or your own as MODULE:FUNCTION."
NUMBER = Parsed("number", parse_number)
FREQUENCY = Parsed("hz", parse_hertz)
RATE = Parsed("hz", parse_rate)
SECONDS = Parsed("seconds", parse_seconds)
SPAN = Parsed("length", parse_span)
SENSOR_INDEX = whole(0, MAX_SENSORS - 1)

bins_option = option(
    "--bins",
    # No prefixes: "4k" could mean 4000 or 4096.
    type=Parsed("count", lambda text, name: checked_bins(parse_whole(text, name))),
    default=256,
    show_default=True,
    help="Frequency bins.",
)
window_option = option(
    "--window", default="hann", show_default=True, help="The taper, as in Welch's method."
)
method_option = option(
    "--method",
    type=METHOD,
    default=DEFAULT_METHOD,
    show_default=True,
    help=METHOD_HELP,
)
combine_option = option(
    "--combine",
    type=click.Choice(COMBINATIONS, case_sensitive=False),
    default="mean",
    show_default=True,
    help="robust leaves out faulty sensors, and scales the others to one noise floor.",
)
by_sensor_option = option(
    "--by-sensor", is_flag=True, help="Add each sensor's own spectrum, and who hears each band."
)
remove_dc_option = option(
    "--remove-dc", is_flag=True, help="Subtract the mean, which removes the receiver's DC spike."
)
dwell_option = option(
    "--dwell",
    type=whole(1, MAX_BLOCKS),
    metavar="BLOCKS",
    help="Blocks between two hops or dithers.  [default: chosen to suit --bins]",
)

format_option = option(
    "--format",
    metavar="FORMAT",
    help="Sample format: cf32, cf64, cs16, cs8, cu8, sc16q11 or a SigMF datatype.  "
    "[default: from the file]",
)
rate_option = option(
    "--rate", "sample_rate", type=RATE, help="Sample rate, such as 2.4M.  [default: from the file]"
)
freq_option = option(
    "--freq",
    "center_freq",
    type=FREQUENCY,
    help="Centre frequency, such as 433.92M.  [default: from the file]",
)
offset_option = option(
    "--offset", type=SPAN, help="Skip this much: 2.5 (seconds), 500ms or 1000samples."
)
duration_option = option(
    "--duration", type=SPAN, help="Read only this much, in the same units as --offset."
)
swap_iq_option = option(
    "--swap-iq", is_flag=True, help="Exchange I and Q, which mirrors the spectrum."
)
channel_option = option(
    "--channel", type=SENSOR_INDEX, metavar="INDEX", help="Read only this channel, from 0."
)


def file_options(command: Command) -> Command:
    """The flags of a recording, under the names that `open_recording` takes.

    They are format, sample_rate, center_freq, offset, duration, swap_iq and channel.
    """
    options = [format_option, rate_option, freq_option, offset_option, duration_option]
    for each in reversed([*options, swap_iq_option, channel_option]):
        command = each(command)
    return command


def check_results(
    inputs: Sequence[str],
    texts: Sequence[str | None],
    picture: str | None,
    others: Sequence[str | None] = (),
) -> None:
    """Refuse, before the work, files that cannot be written or that have another use."""
    from ..files.atomic import check_outputs

    for path in (*texts, picture):
        if path is not None and path != "-":
            check_result_file(path, inputs, text=path != picture)
    check_outputs([*texts, picture, *others], inputs)
    if picture is not None:
        from ..views.plots.spectrum import picture_format

        picture_format(picture)


def check_result_file(path: str, inputs: Sequence[str], text: bool = True, kind: str = "") -> None:
    """Refuse an output that cannot be written, or that is an input or any other recording."""
    from ..files.atomic import check_kind, check_output
    from ..recordings import is_named_as_recording

    check_output(path, inputs, text)
    check_kind(path, kind)
    # In "-o *.cf32" with the output's name forgotten, the first recording takes its place.
    if os.path.isfile(path) and is_named_as_recording(path):
        raise InputError(f"will not write over the recording {path}: choose another output")
