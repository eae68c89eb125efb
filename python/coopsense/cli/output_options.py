# SPDX-License-Identifier: GPL-3.0-or-later
"""The options for the outputs of a command that runs a fusion centre."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..core.errors import InputError
from . import network_options as network
from . import options
from .detection import Detection, detection_options
from .options import option
from .timeline import events_option, known_option

if TYPE_CHECKING:
    from ..core.duty_cycle import AnyPlan


@dataclass(frozen=True)
class OutputOptions:
    output: str | None = option(
        "-o", "--output", metavar="FILE", help="Keep the latest spectrum here, as CSV."
    )
    rtl_power: str | None = option(
        "--rtl-power", metavar="FILE", help="Add a row like rtl_power's for each --interval."
    )
    events: str | None = events_option
    known: str | None = known_option
    interval: float = option(
        "--interval",
        type=network.PERIOD,
        default=1,
        show_default=True,
        help="Seconds between writes.",
    )
    peak_hold: bool = option(
        "--peak-hold", is_flag=True, help="Save each bin's highest level, and not its mean."
    )
    by_sensor: bool = options.by_sensor_option
    view: bool = option(
        "--view", is_flag=True, help="Open the live view. Closing it ends the command."
    )
    web: str | None = option(
        "--web",
        metavar="[HOST:]PORT",
        help="Serve a live, read-only page: on 127.0.0.1, or with *:PORT to anyone.",
    )
    detection: Detection | None = detection_options  # type: ignore[assignment]

    @property
    def is_watched(self) -> bool:
        """Whether somebody can see the spectra as they come."""
        return self.view or self.web is not None

    @property
    def needs_slices(self) -> bool:
        """Whether anything shows each moment apart from the average."""
        return self.is_watched or self.peak_hold or bool(self.rtl_power or self.events)

    def check(self, inputs: Sequence[str], other_outputs: Sequence[str | None] = ()) -> None:
        """Refuse, before the work, an output that cannot be made."""
        from ..files.atomic import check_outputs

        paths = [self.output, self.rtl_power, self.events, *other_outputs]
        inputs = [*inputs, *filter(None, [self.known])]
        if "-" in paths or (self.detection and self.detection.bands == "-"):
            raise InputError("standard output shows the sensors: name a file instead of -")
        for place, path in enumerate(paths):
            if path is not None:
                options.check_result_file(path, inputs, kind="record" if place > 2 else "")
        check_outputs(paths, inputs)
        if self.detection:
            self.detection.check_outputs(inputs, paths)
        if self.view:
            from ..views.live.window import require_display

            require_display()
        if self.web is not None:
            from ..views.web.server import parse_web_address, require_libraries

            parse_web_address(self.web)
            require_libraries()

    def needs_sensors(self, plan: "AnyPlan", panorama: bool = False) -> bool:
        """Whether each sensor's own spectrum has to be solved."""
        by_rule = bool(self.detection and self.detection.needs_sensors)
        if (self.by_sensor or by_rule) and not plan.one_sensor_suffices:
            raise InputError(
                "--rule, --fixes and --by-sensor need each sensor's own spectrum, and "
                f"no sensor covers every lag of this plan ({plan}): design one with --hop"
            )
        shown = (self.web or self.events) is not None and plan.one_sensor_suffices and not panorama
        return self.by_sensor or by_rule or shown


# The command gets them as `outputs`.
output_options = options.gathered("outputs", OutputOptions)
