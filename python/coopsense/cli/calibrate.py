# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense calibrate`: measure each lane's gain, skew and offset from a recording."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from .console import progress_bar
from .options import SENSOR_INDEX, check_result_file, file_options, option

if TYPE_CHECKING:
    from ..calibration.result import Calibration, SensorCalibration
    from ..core.duty_cycle import AnyPlan

lanes_option = option(
    "--lanes",
    is_flag=True,
    help="The channels are the slow lanes of multi-coset hardware, and --rate is theirs.",
)
calibration_option = option(
    "--calibration",
    multiple=True,
    metavar="FILE",
    help="Undo the lanes' errors, as `coopsense calibrate` measured them. It may be repeated.",
)


def lanes_of(plan: "AnyPlan", index: int = 0) -> tuple[list[int], int]:
    """What `RecordedSensors` needs to read lanes, from sensor `index` on."""
    from ..calibration.lanes import lane_counts

    return lane_counts(plan, index), plan.block_length


def read_calibration(paths: Sequence[str]) -> "Calibration | None":
    """The value of --calibration."""
    from ..files.calibration_file import load_calibration

    return load_calibration(*paths) if paths else None


@click.command("calibrate")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--plan", "plan_path", required=True, metavar="PLAN", help="The hardware's plan.")
@lanes_option
@click.option("--index", type=SENSOR_INDEX, default=0, help="The first sensor's index.")
@click.option("-o", "--output", metavar="FILE", help="Save the calibration as YAML; - prints it.")
@file_options
def command(
    files: tuple[str, ...],
    plan_path: str,
    lanes: bool,
    index: int,
    output: str | None,
    **flags: Any,
) -> None:
    """Measure the gain, skew and offset of each lane of multi-coset hardware.

    No test signal is needed, if something is 20 dB or more above the noise and away from the
    centre frequency. A tone serves too. Without --lanes, each channel of each file is one
    sensor's full-rate samples.

    \b
      coopsense calibrate board.sigmf-meta --plan plan.yaml --lanes -o calibration.yaml
      coopsense estimate board.sigmf-meta --plan plan.yaml --lanes --calibration calibration.yaml
    """
    from ..calibration.calibrator import Calibrator
    from ..core.plan import checked_lane_plan
    from ..files.calibration_file import calibration_text, save_calibration
    from ..files.plan_file import load_plan
    from ..recordings.formats import as_complex
    from .recorded_sensors import RecordedSensors

    plan = checked_lane_plan(load_plan(plan_path))
    sensors = RecordedSensors(files, flags, lanes_of(plan, index) if lanes else None)
    if output not in (None, "-"):
        check_result_file(str(output), [plan_path, *sensors.files], kind="calibration")
    indices = range(index, index + len(sensors))
    calibrator = Calibrator(plan, indices)
    click.echo(sensors.describe(), err=True)
    with sensors.streams() as streams:
        for each, stream in zip(indices, streams, strict=True):
            for chunk in stream:
                calibrator.feed(each, chunk if chunk is None or lanes else as_complex(chunk))
    with progress_bar("fitting {percentage:3.0f}% |{bar}|") as progress:
        calibration = calibrator.calibration(progress)

    if output == "-":
        sys.stdout.write(calibration_text(calibration))
    elif output:
        save_calibration(calibration, output)
    for each, found in calibration.sensors.items():
        click.echo(_table(each, found, sensors.sample_rate), err=output in ("-", "/dev/stdout"))
    for warning in [*sensors.warnings, *calibration.warnings]:
        click.echo(f"warning: {warning}", err=True)


def _table(index: int, lanes: "SensorCalibration", sample_rate: float) -> str:
    from .plan_summary import time_text

    timed = lanes.skews_known and sample_rate != 1
    rows = [["coset", "gain", "skew, samples", "offset, % of full scale", "skew, time" * timed]]
    for lane, coset in enumerate(lanes.cosets):
        skew, offset = lanes.skews[lane], 100 * lanes.offsets[lane]
        rows.append(
            [
                str(coset),
                f"{lanes.gains[lane]:.5f} +/- {lanes.gain_stderr[lane]:.5f}",
                f"{skew:+.5f} +/- {lanes.skew_stderr[lane]:.5f}"
                if lanes.skews_known
                else "unknown",
                f"{offset if lanes.offsets.imag.any() else offset.real:+.4f} "
                f"+/- {100 * lanes.offset_stderr[lane]:.4f}",
                time_text(skew / sample_rate, 3) * timed,
            ]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([f"sensor {index}", *lines])
