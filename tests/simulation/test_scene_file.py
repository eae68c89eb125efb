# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import dataclasses

import pytest
import yaml
from gnuradio.coopsense import InputError, Scene, User, load_scene, paper_scene, save_scene
from gnuradio.coopsense.files.scene_file import find_scene
from hypothesis import example, given
from hypothesis import strategies as st

CLEAN = """\
noise_db: -20
fading: rician
redraw_samples: 2000000
delay_samples: 10
users:
  - band: [-0.25, 0.1]
    density_db: -3
"""
MEANT = Scene([User((-0.25, 0.1), -3)], -20, "rician", redraw_samples=2 * 10**6, delay_samples=10)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("scenes") / "scene.yaml"


def loaded(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return load_scene(path)


levels, lengths = st.floats(0, 120), st.integers(1, 2**40)
users = st.builds(
    User,
    band=st.tuples(st.floats(-0.5, 0), st.floats(1e-9, 0.5)),
    density_db=st.floats(-120, 120),
    path_loss_db=levels,
    on_samples=lengths,
    off_samples=lengths,
    start=lengths,
    name=st.sampled_from(["", "null", "no", "010", "a: b # c", "Zürich", "two\nlines", "*x"]),
)
scenes = st.builds(
    Scene,
    users=st.lists(users, max_size=3),
    noise_db=st.none() | levels,
    fading=st.sampled_from(["none", "rayleigh", "rician"]),
    rician_k_db=levels,
    redraw_samples=lengths,
    delay_samples=lengths,
    gain_error_db=levels,
    frequency_error=st.floats(0, 0.5),
    dc_offset_db=st.none() | levels,
    taps=st.integers(1, 8192),
    seed=st.integers(0, 2**64 - 1),
)


PLACED = Scene(
    [
        User((0, 0.1), 0, 0, 5, 9, modulation="16qam", random_times=True, position=(-3, 4.5)),
        User((0, 0.1), 0, sensor_loss_db=[0, 2.5]),
    ],
    sensor_positions=[(0, 0), (1e3, -2)],
    **dict.fromkeys(["shadowing_db", "path_loss_exponent", "noise_uncertainty_db", "ripple_db"], 2),
    **{"slope_db": -3, "roll_off": 0.4, "mirror_db": -25},
)


@example(PLACED)
@given(scenes | st.just(paper_scene()))
def test_a_saved_scene_loads_unchanged_and_is_plain_yaml(path, scene):
    save_scene(scene, path)
    assert load_scene(path) == scene
    keys = {field.name for field in dataclasses.fields(Scene)}
    assert set(yaml.safe_load(path.read_text())) == keys - {"lanes"} | {"version"}
    assert "version: 3" in path.read_text()


def test_lanes_are_read_as_percentages_and_saved(path):
    scene = loaded(path, CLEAN + "lanes: {count: 13, gain_error: 3%, skew: 0.05, Bits: 12}")
    assert scene == MEANT.replace(lanes={"count": 13, "gain_error": 0.03, "skew": 0.05, "bits": 12})
    save_scene(scene, path)
    assert (load_scene(path), yaml.safe_load(path.read_text())["version"]) == (scene, 3)
    with pytest.raises(InputError, match="count of lanes is missing"):
        loaded(path, CLEAN + "lanes: {skew: 0.05}")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        (CLEAN.upper(), "utf-8"),
        (CLEAN.replace("2000000", "2e6").replace(": 10", ": 010"), "utf-8"),
        (CLEAN.replace("2000000", "2M").replace("-20", '"-20"'), "utf-8"),
    ],
)
def test_files_as_people_save_them(path, text, encoding):
    assert loaded(path, text, encoding) == MEANT


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("fading", "fadeing", "Did you mean fading"),
        ("rician", "ricean", "Did you mean rician"),
        ("density_db", "density", "of user 1. Did you mean density_db"),
        ("    density_db: -3\n", "", "density_db of user 1 is missing"),
        ("fading", "Noise_dB: 3\nfading", "appears twice"),
        ("fading", "version: 4\ndoppler: 1\nfading", "newer than version 3"),
        ("-20", "null", "or write none"),
        ("[-0.25, 0.1]", "[100k, 200k]", "cycles per sample"),
        ("[-0.25, 0.1]", "[1e5, 2e5]", "user 1: .* divide the offset"),
        ("[-0.25, 0.1]", "[-0,25, 0,1]", "user 1: band must be a lower and an upper edge"),
        (": 10", ": -1", "delay_samples must be from 0"),
    ],
)
def test_a_fault_is_named_with_its_file(path, old, new, cause):
    with pytest.raises(InputError, match=f"scene.yaml: .*{cause}"):
        loaded(path, CLEAN.replace(old, new))


@given(
    st.sampled_from(["-20", "rician", "2000000", "[-0.25, 0.1]", "0.1", "-3", "band", "  - "]),
    st.sampled_from(["[]", "{}", "[[1]]", "1e999", ".nan", "~", "9" * 90]) | st.text(max_size=6),
)
def test_any_damage_ends_in_a_scene_or_a_clear_error(path, old, new):
    with contextlib.suppress(InputError):
        assert isinstance(loaded(path, CLEAN.replace(old, new)), Scene)


def test_the_examples_load(repository):
    folder = repository / "examples" / "scenes"
    users = {file.stem: len(find_scene(file).users) for file in folder.glob("*.yaml")}
    assert users.items() >= {"three_users": 3, "bursts": 3, "cheap_radios": 2}.items()
    scene = load_scene(folder / "bursts.yaml")
    times = range(0, 12_000_000, 500_000)
    assert all(scene.is_on(1, times) != scene.is_on(2, times))


def test_a_scene_is_found_by_name_or_refused():
    assert find_scene("Paper") == paper_scene()
    with pytest.raises(InputError, match=r"neither a file nor a preset \(paper\)"):
        find_scene("papre")
    with pytest.raises(InputError, match="must be a Scene"):
        find_scene(3)


@pytest.mark.parametrize("text", ["fading:", "users:\n- band: [0, 0.1]\n  density_db:", "lanes:"])
def test_an_empty_key_is_not_the_default(tmp_path, text):
    (path := tmp_path / "scene.yaml").write_text(f"noise_db: -30\n{text}\n")
    with pytest.raises(InputError, match="has no value"):
        load_scene(path)
