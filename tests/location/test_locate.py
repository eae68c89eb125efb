# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixes from tables of levels, against the places that the levels were made from."""

import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.coopsense import InputError, locate
from gnuradio.coopsense.cli.main import main
from gnuradio.coopsense.location.plane import Plane
from scipy import stats

HERE = Plane([52.0, 4.37])
RING = 500 * np.column_stack([np.cos(np.arange(8) * np.pi / 4), np.sin(np.arange(8) * np.pi / 4)])


def levels_of(places, sites, shadowing=4.0, power=25.0, gains=0.0, seed=0):
    """Over floors of 0 dB, and `power` over them at 500 m."""
    distances = np.linalg.norm(np.reshape(places, (-1, 1, 2)) - sites, axis=2)
    scatter = np.random.default_rng(seed).normal(0, shadowing, distances.shape)
    return 10 * np.log10(
        1 + 10 ** ((power + gains - 30 * np.log10(distances / 500) + scatter) / 10)
    )


def judged(fixes, places):
    errors = np.linalg.norm(
        HERE.metres([(f.latitude, f.longitude) for f in fixes]) - places, axis=1
    )
    return errors, np.array([fix.radius_m for fix in fixes])


def located(levels, sites, **options):
    return locate(levels, HERE.degrees(sites), **{"floors": np.zeros(len(sites))} | options)


def test_metres_are_those_of_the_ellipsoid_and_cross_the_date_line():
    # The lengths of a degree at 45° north, as tables of WGS 84 give them.
    assert Plane([45, 7]).metres([45.01, 7.01]) == pytest.approx([788.47, 1111.32], abs=0.01)
    fiji = Plane([-17, 179.999])
    assert fiji.metres([-17, -179.999])[0] == pytest.approx(213, abs=1)
    assert fiji.degrees([213, 0]) == pytest.approx([-17, -179.999], abs=1e-5)


def test_the_stand_in_for_a_silent_sensors_likelihood_is_as_close_as_stated():
    z = np.linspace(-3, 4, 71)
    assert abs(0.6 * np.minimum(z - 1.55, 0) ** 2 + 2 * stats.norm.logcdf(z)).max() < 0.8


@pytest.mark.parametrize(("shadowing", "median"), [(1, 50), (6, 200)])
def test_the_radius_holds_nine_in_ten_whatever_the_shadowing_and_the_power(shadowing, median):
    random = np.random.default_rng(1)
    places, powers = random.uniform(-600, 600, (120, 2)), random.uniform(10, 50, (120, 1))
    sites = random.uniform(-500, 500, (9, 2))
    errors, radii = judged(located(levels_of(places, sites, shadowing, powers), sites), places)
    assert np.nanmedian(errors) < median and 0.8 <= np.mean(errors < radii) <= 0.98


def test_a_ring_takes_the_place_inside_it_and_allows_for_its_twin_outside():
    inner, outer = levels_of([(100, 0), (2500, 0)], RING, 0, np.array([[40], [61]]))
    assert inner == pytest.approx(outer, abs=0.1)
    errors, radii = judged(located(inner, RING), (100, 0))
    assert errors < 40 and radii > 2000
    assert "inside the ring" in located(outer, RING)[0].caveat
    assert not located([*inner, 70], np.vstack([RING, (0, 0)]))[0].caveat


@pytest.mark.parametrize("distance", [1.4, 2.2, 4])
def test_a_transmitter_outside_a_ring_is_not_confidently_placed_inside(distance):
    places = (
        distance * np.linalg.norm(RING[0]) * np.array([[np.cos(n), np.sin(n)] for n in range(9)])
    )
    errors, radii = judged(located(levels_of(places, RING, shadowing=1, power=70), RING), places)
    assert np.median(radii / errors) > 0.8  # the radius reaches about as far as the twin


def test_sensors_round_a_room_do_not_take_a_distant_transmitter_to_be_in_it():
    fixes = located(levels_of([(900, 300)] * 9, RING / 50, shadowing=2, power=40), RING / 50)
    assert all(fix.reason or fix.radius_m > 100 for fix in fixes)


@pytest.mark.parametrize(
    "sites",
    [RING, RING[::2], RING / 8, RING / abs(RING).max(axis=1, keepdims=True) * (200, 150)],
    ids=["eight", "four", "small", "oblong"],
)
def test_the_middle_of_a_ring_gets_a_fix_near_the_middle(sites):
    size = np.linalg.norm(sites, axis=1).max()
    places = size * np.random.default_rng(4).uniform(-0.15, 0.15, (20, 2))
    rows = levels_of(places, sites, shadowing=2, power=40)
    for fixes in located(rows, sites), located(rows[:9], sites):  # nine are too few to learn from
        errors, radii = judged(fixes, places[: len(fixes)])
        assert np.mean(errors < radii) >= 0.8 and (errors < size / 2).all()


def test_inside_a_ring_the_caveats_radius_holds_nine_in_ten():
    random = np.random.default_rng(5)
    places = 500 * np.sqrt(random.random(120)) * np.exp(2j * np.pi * random.random(120))
    places = np.column_stack([places.real, places.imag])
    errors, _ = judged(fixes := located(levels_of(places, RING, power=40), RING), places)
    radii = [float(fix.caveat.split()[1].replace(",", "")) for fix in fixes]
    assert np.isfinite(errors).all() and 0.8 <= np.mean(errors < radii) <= 0.98


def test_a_sensor_that_hears_nothing_is_evidence():
    sites = np.array([(-200, 0), (0, 0), (200, 0), (-100, -300), (100, -300)])
    levels = levels_of([(0, 300)], sites, shadowing=0, power=2)[0]
    assert (levels[3:] < 4).all()
    (told,), (unasked,) = (located(row, sites) for row in (levels, [*levels[:3], np.nan, np.nan]))
    assert told.heard_by == 3 and HERE.metres([told.latitude, told.longitude])[1] > 50
    error, radius = judged([unasked], (0, 300))  # the line cannot tell its two sides apart
    assert radius > error > 250


@pytest.mark.parametrize(
    ("sites", "place"),
    [
        (np.column_stack([np.linspace(-500, 500, 6), np.zeros(6)]), (100, 400)),
        (np.random.default_rng(0).uniform(-50, 50, (8, 2)), (900, 300)),
        (RING[::3], (1500, -700)),
    ],
    ids=["a line", "a huddle", "three"],
)
def test_a_bad_geometry_gives_a_wide_radius_or_no_fix(sites, place):
    rows = levels_of([place] * 9, sites, shadowing=2, power=40)
    errors, radii = judged(located(rows, sites), place)
    assert not (radii < 400).any() and not (radii < errors / 2).any()


def test_without_evidence_there_is_no_fix():
    nothing, two = located([[1.0] * 8, [30, 20, *[np.nan] * 6]], RING)
    assert (nothing.reason, nothing.heard_by) == ("no sensor hears it", 0)
    assert "three places" in two.reason and np.isnan([two.latitude, two.radius_m]).all()
    assert "three places" in located([30, 20, 10], np.zeros((3, 2)))[0].reason


def test_floors_come_from_a_table_that_shows_them_and_never_from_a_steady_signal():
    random = np.random.default_rng(2)
    places, gains = random.uniform(-600, 600, (60, 2)), random.uniform(-20, 20, 8)
    moving = levels_of(places, RING, power=np.where(np.arange(60) % 3, 20, -40)[:, None]) + gains
    fixes = locate(moving, HERE.degrees(RING))
    assert [not fix.heard_by for fix in fixes] == [True, False, False] * 20
    assert np.nanmedian(judged(fixes, places)[0]) < 160
    steady = levels_of([(250, 100)] * 40, RING, shadowing=3)
    errors, radii = judged(locate(steady - 100, HERE.degrees(RING)), (250, 100))
    assert np.median(errors) < 80 and np.mean(errors < radii) > 0.8


def test_a_survey_learns_gains_and_shadowing_and_is_set_aside_once_they_change():
    random = np.random.default_rng(3)
    gains, waves = random.uniform(-10, 10, 8), random.normal(0, 1 / 200, (2, 8))

    def measured(places, power, seed):
        return levels_of(places, RING, 2, power, gains + 7 * np.sin(places @ waves), seed)

    walk, places = random.uniform(-500, 500, (300, 2)), random.uniform(-400, 400, (30, 2))
    survey = np.vstack([HERE.degrees(walk[1:]), (0, 0)]), np.roll(measured(walk, 20, 1), -1, axis=0)
    levels = measured(places, 35, 2)
    errors, radii = judged(located(levels, RING, survey=survey), places)
    assert np.median(errors) < 0.5 * np.median(judged(located(levels, RING), places)[0])
    assert np.mean(errors < radii) >= 0.8
    with pytest.warns(UserWarning, match="survey is not used"):
        located(levels_of(places, RING), RING, survey=survey)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (([1, 2], [(52, 4)] * 3), "a column for each of 3 sensors"),
        (([1, 2, -999], [(52, 4)] * 3), "leave a missing one empty"),
        (([1, 2], [(52, 4), (4, 52)]), "swapped"),
        (([1], [(95, 4)]), "latitude and longitude in degrees"),
    ],
)
def test_nonsense_is_refused(arguments, said):
    with pytest.raises(InputError, match=said):
        locate(*arguments)


def run(*words, status=0):
    result = CliRunner().invoke(main, ["locate", *map(str, words)])
    assert result.exit_code == status, result.output
    return result.output


def test_the_command_writes_csv_geojson_and_a_map(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sensors = [f"S{n};{lat};{lon};0" for n, (lat, lon) in enumerate(HERE.degrees(RING))]
    text = "\n".join(["Our site", "Name;Latitude;Longitude;floor_db", *sensors])
    (tmp_path / "sensors.csv").write_text(text.replace(".", ","))
    row = ",".join(map(str, levels_of([(100, -200)], RING, 0)[0, ::-1]))
    header = ",".join(f"s{n}" for n in range(7, -1, -1))
    (tmp_path / "levels.csv").write_text(f"time,{header},s9\n=1+1,{row},5\nlater,,,,0,0,0,0,0,\n")
    given = "levels.csv", "--sensors", "sensors.csv"
    assert "no sensor is called s9" in run(*given, "-o", "fixes.csv", "--map", "map.svg")
    first, second = csv.DictReader((tmp_path / "fixes.csv").read_text().splitlines())
    place = float(first["latitude"]), float(first["longitude"])
    assert HERE.metres(place) == pytest.approx((100, -200), abs=10) and first["time"] == "'=1+1"
    assert (second["latitude"], second["reason"]) == ("", "no sensor hears it")
    assert f"within {float(first['radius_m']):.0f} m" in (tmp_path / "map.svg").read_text()
    assert "inside the ring" in first["caveat"]
    for words in (
        first["caveat"],
        "Likeliest area (90%)",
        "90% radius",
        "latitude 52°, longitude 4.37°",
    ):
        assert words in (tmp_path / "map.svg").read_text()
    run(*given, "-o", "fixes.geojson")
    one, two = json.loads((tmp_path / "fixes.geojson").read_text())["features"]
    assert one["geometry"]["coordinates"] == [*place[::-1]] and two["geometry"] is None
    assert "will not write over" in run(*given, "-o", "levels.csv", status=2)
    assert "column named latitude" in run(*given, "--survey", "levels.csv", status=2)


def test_on_the_powder_survey_an_unseen_day_is_placed_better_than_by_the_loudest(shared, tmp_path):
    header, *rows = (shared / "field/powder/survey.csv").read_text().splitlines()
    day = [row for row in rows if row.startswith("2022-07-11")][::10]
    (tmp_path / "day.csv").write_text("\n".join([header, *day]))
    (tmp_path / "others.csv").write_text(
        "\n".join([header, *(r for r in rows if "07-11" not in r)])
    )
    sensors = shared / "field/powder/sensors.csv"
    said = run(tmp_path / "day.csv", "--sensors", sensors, "--survey", tmp_path / "others.csv")
    fixes = np.genfromtxt(said.splitlines()[1:], delimiter=",", usecols=(1, 2, 3))
    table = np.genfromtxt(day, delimiter=",")
    sites = np.loadtxt(sensors, delimiter=",", skiprows=1, usecols=(1, 2))
    plane = Plane(sites[0])
    ours, loudest = (
        np.linalg.norm(plane.metres(places) - plane.metres(table[:, 1:3]), axis=1)
        for places in (fixes[:, :2], sites[np.nanargmax(table[:, 3:], axis=1)])
    )
    assert np.nanmedian(ours) < 0.6 * np.median(loudest) and np.mean(ours < fixes[:, 2]) > 0.75
