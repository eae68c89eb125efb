# SPDX-License-Identifier: GPL-3.0-or-later
"""From samples to places, through the blocks and the commands."""

import csv
import json
from urllib.request import urlopen

import numpy as np
import pytest
from flowgraphs import run_to_the_end, source, stored
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense.location.plane import Plane
from network.site import Site
from reference import noise

HERE = Plane([52.0, 4.37])
SITES = [(-500, -400), (450, -500), (500, 350), (-350, 500), (50, 20)]
USERS = {(-0.3, -0.2): (200, -150), (0.1, 0.2): (-250, 200)}
SCENE = coopsense.Scene(
    [coopsense.User(band, density_db=50, position=place) for band, place in USERS.items()],
    noise_db=-50,
    sensor_positions=SITES,
    path_loss_exponent=3,
)


@pytest.fixture
def site(tmp_path, repository):
    site = Site(tmp_path, repository)
    yield site
    site.close()


def record(folder, gains):
    """A SigMF recording of each sensor, with its position."""
    samples = coopsense.simulate(SCENE, len(SITES), 20_000)
    for number, (latitude, longitude) in enumerate(HERE.degrees(SITES).tolist()):
        (samples[number] * gains[number]).astype(np.complex64).tofile(
            folder / f"{number}.sigmf-data"
        )
        where = {"type": "Point", "coordinates": [longitude, latitude]}
        facts = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:geolocation": where}
        meta = {"global": facts, "captures": [{"core:sample_start": 0, "core:frequency": 1e8}]}
        (folder / f"{number}.sigmf-meta").write_text(json.dumps(meta))
    return [folder / f"{number}.sigmf-meta" for number in range(len(SITES))]


def assert_both_are_placed(path, plane=HERE):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    places = plane.metres([(float(row["latitude"]), float(row["longitude"])) for row in rows])
    errors = np.linalg.norm(places - list(USERS.values()), axis=1)
    assert (errors < np.minimum(40, [float(row["radius_m"]) for row in rows])).all()


def test_recordings_of_unknown_gains_place_two_transmitters_and_keep_their_own_places(
    cli, tmp_path
):
    files = record(tmp_path, [1, 0.1, 3, 0.3, 0.05])
    common = "estimate", *files, "--duty-cycle", "100%", "--bins", 64, "-o", tmp_path / "out.csv"
    cli(*common, "--fixes", tmp_path / "fixes.csv", "--map", tmp_path / "map.svg")
    assert_both_are_placed(tmp_path / "fixes.csv")
    assert "2 of 2 placed" in (tmp_path / "map.svg").read_text()
    cli(*common, "--detect")
    assert not any(each.position for each in coopsense.load_spectrum(tmp_path / "out.csv").sensors)


def test_live_sensors_give_their_places_only_when_told_to(site):
    coopsense.save_plan(coopsense.DutyCycle(1), site.folder / "full.yaml")
    files, port = record(site.folder, [1] * 5), site.free_port()
    centre = site.fuse(
        "--bins", 64, "--fixes", "fixes.csv", "--web", port, "--stale-after", 0.5, plan="full"
    )
    positions = [None, "{},{}".format(*HERE.degrees(SITES[1]))] + ["input"] * 4
    for index, position in enumerate(positions):
        told = ["--position", position] if position else []
        site.sensor(index, files[index % 5], "--bins", 64, *told, plan="full").ends()
    spectrum = site.spectrum(lambda each: len(each.sensors) == 6)
    assert [bool(each.position) for each in spectrum.sensors] == [False] + [True] * 5
    url = f"http://127.0.0.1:{port}/view/map.svg"
    assert b"Metres north of" in urlopen(url).read()
    assert centre.interrupt().count("Place of") == 2
    assert_both_are_placed(site.folder / "fixes.csv")


def test_a_sensor_block_sends_its_position_and_scale_also_after_a_change():
    sensor = coopsense.sensor(coopsense.DutyCycle(1), position=(52, 4.37), scale="1G:-9,100M:-12")
    sensor.set_bins(32)
    top, store = gr.top_block(), blocks.message_debug()
    top.connect(source(noise(0, 1000)), sensor)
    top.msg_connect(sensor, "reports", store, "store")
    run_to_the_end(top)
    (own,) = coopsense.report_from_pdu(stored(store)[0]).sensors
    assert (own.position, own.scale) == ((52, 4.37), ((1e8, -12), (1e9, -9)))


@pytest.mark.parametrize(
    "given",
    [{"position": "52"}, {"position": (4, 190)}, {"scale": "1G:-9,1G:-8"}, {"scale": [1, 2, 3]}],
)
def test_a_position_or_a_scale_that_makes_no_sense_is_refused(given):
    with pytest.raises(coopsense.InputError, match=r"position|scale"):
        coopsense.sensor(coopsense.DutyCycle(1), **given)
