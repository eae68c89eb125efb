# SPDX-License-Identifier: GPL-3.0-or-later
"""`coopsense locate`: where a transmitter is, from a table of levels."""

import click

from .places import exponent_option


@click.command("locate")
@click.argument("levels", metavar="LEVELS.csv")
@click.option(
    "--sensors",
    required=True,
    metavar="FILE",
    help="Columns: name, latitude, longitude, and floor_db if known.",
)
@click.option(
    "--survey", metavar="FILE", help="Levels with the transmitter's latitude and longitude."
)
@click.option("--calibrated", is_flag=True, help="The levels share one scale, such as dBm.")
@exponent_option
@click.option(
    "-o", "--output", default="-", metavar="FILE", help="Save the fixes, as .csv or .geojson."
)
@click.option("--map", "picture", metavar="FILE", help="Draw them, as .png, .svg or .pdf.")
def command(
    levels: str,
    sensors: str,
    survey: str | None,
    calibrated: bool,
    exponent: float | None,
    output: str,
    picture: str | None,
) -> None:
    """Place a transmitter by how strongly sensors hear it.

    LEVELS.csv has a column for each sensor, in dB, and may have one of times. Each row gets a
    position and a 90% radius. For recordings and live sensors, give --fixes to estimate or fuse.

    \b
    coopsense locate levels.csv --sensors sensors.csv --survey survey.csv -o fixes.csv
    """
    from ..files.atomic import check_outputs
    from ..files.location_files import Levels, fixes_text, read_levels, read_sensors, save_fixes
    from ..location.locator import locate

    def warn(text: str) -> None:
        click.echo(f"Warning: {text}", err=True)

    def read(path: str, survey: bool = False) -> Levels:
        table = read_levels(path, names, survey)
        if table.ignored:
            warn(f"{path}: no sensor is called {', '.join(table.ignored):.200}")
        return table

    check_outputs([output, picture], filter(None, [levels, sensors, survey]))
    if picture:
        from ..views.plots.map import map_figure
        from ..views.plots.spectrum import picture_format, save_figure

        picture_format(picture)
    names, positions, floors = read_sensors(sensors)
    table, known = read(levels), read(survey, True) if survey else None
    fixes = locate(
        table.levels,
        positions,
        floors=floors,
        calibrated=calibrated,
        survey=known and (known.places, known.levels),
        exponent=exponent,
        warn=warn,
    )
    rows = [({"time": table.times[n]} if table.times else {}, fix) for n, fix in enumerate(fixes)]
    if output == "-":
        click.echo(fixes_text(rows), nl=False)
    else:
        save_fixes(rows, output)
        placed = sum(not fix.reason for fix in fixes)
        click.echo(f"Placed {placed:,} of {len(fixes):,} rows. Saved {output}")
    if picture:
        labelled = {f"Row {number}": fix for number, fix in enumerate(fixes, 1)}
        save_figure(map_figure(dict(zip(names, positions, strict=True)), labelled), picture)
