# SPDX-License-Identifier: GPL-3.0-or-later
"""Warnings about clipping and wrong formats, on real recordings and on made ones."""

import csv
import itertools

import numpy as np
import pytest
from gnuradio.coopsense import InputError, open_recording
from gnuradio.coopsense.cli.recorded_sensors import RecordedSensors
from gnuradio.coopsense.recordings.banner import banner_length, leading_words
from recording_files import encode, write, write_pipe

FORMATS = ["cf32", "cf64", "ci16", "ci8", "cu8"]


def noise(level):
    return np.random.default_rng(0).normal(0, level, (20_000, 2)) @ [1, 1j]


def warnings(tmp_path, data, stated):
    return open_recording(write(tmp_path / "x.bin", data), stated).warnings


@pytest.mark.parametrize("level", [0.03, 0.15])
@pytest.mark.parametrize(("written", "stated"), list(itertools.permutations(FORMATS, 2)))
def test_every_wrong_format_is_noticed(tmp_path, written, stated, level):
    (warning,) = warnings(tmp_path, encode(noise(level), written), stated)
    assert "do not look like" in warning


def test_text_and_the_wrong_byte_order_are_noticed(tmp_path):
    assert "text" in warnings(tmp_path, b"0.25,-0.125\n" * 1000, "cs8")[0]
    assert "byte order" in warnings(tmp_path, encode(noise(0.05), "ci16_be"), "cs16")[0]


TIME = np.arange(20_000)
SOUND = {
    "faint noise": noise(0.002),
    "loud noise": noise(0.22),
    "a tone": 0.9 * np.exp(0.123j * TIME),
    "a tone at full scale": 0.985 * np.exp(0.0123j * TIME),
    "a faint tone": 0.1 * np.exp(0.0123j * TIME),
    "one burst": noise(0.1) * (abs(TIME - 9000) < 3000),
    "a real tone": 0.5 * np.cos(0.123 * TIME) + noise(0.001),
    "QPSK": 0.5 * (np.sign(noise(1).real) + 1j * np.sign(noise(1).imag)) + noise(0.01),
    "a DC offset": 0.5 - 0.4j + noise(0.01),
    "bursts": noise(0.1) * (TIME % 5000 < 500),
}


@pytest.mark.parametrize("datatype", FORMATS)
def test_sound_recordings_get_no_warning(tmp_path, datatype):
    for name, samples in SOUND.items():
        assert warnings(tmp_path, encode(samples, datatype), datatype) == [], name


def test_floats_may_have_any_scale(tmp_path):
    for samples in (noise(1e-7), noise(3e4), np.exp(0.5j * np.pi * TIME), np.exp(0.123j * TIME)):
        assert warnings(tmp_path, encode(samples, "cf32"), "cf32") == []


@pytest.mark.parametrize(
    ("datatype", "scale"), [("cu8", 1), ("ci8", 1), ("ci16", 1), ("ci16", 1 / 16), ("cf32", 1)]
)
def test_clipping(tmp_path, datatype, scale):
    clipped = np.clip(noise(0.608).view(float), -1, 0.9922).view(complex)  # 10% lie beyond 1.645 sd
    (warning,) = warnings(tmp_path, encode(scale * clipped, datatype), datatype)
    assert warning.startswith("19% of the samples checked are clipped")  # in I or Q


@pytest.mark.parametrize("datatype", ["ci16", "ci32", "cf32", "cu8"])
@pytest.mark.parametrize("rail", [0.97, 0.8])
def test_a_rail_short_of_the_limit(tmp_path, datatype, rail):
    clipped = rail * np.clip(noise(0.608).view(float), -1, 1)
    clipped[::500] = 0.99 * np.sign(clipped[::500])  # a filter's overshoot
    (warning,) = warnings(tmp_path, encode(clipped.view(complex), datatype), datatype)
    assert warning.startswith(("19% of the samples checked are clipped", "20% of"))


@pytest.mark.parametrize("datatype", FORMATS)
def test_only_zeros(tmp_path, datatype):
    samples = np.zeros(200_000)
    assert warnings(tmp_path, encode(samples, datatype), datatype) == ["it holds only zeros"]
    with pytest.raises(InputError, match=r"x\.bin: it holds only zeros"):
        RecordedSensors([str(tmp_path / "x.bin")], {"format": datatype})
    samples[-1] = 0.5  # which the spot checks do not reach
    assert warnings(tmp_path, encode(samples, datatype), datatype) == []


def test_only_zeros_in_a_pipe(tmp_path):
    sensors = RecordedSensors([str(write_pipe(tmp_path / "x.cs16", bytes(50_000)))], {})
    with pytest.raises(InputError, match="only zeros"), sensors.streams() as (stream,):
        list(stream)


@pytest.mark.parametrize("datatype", FORMATS)
def test_zeros_after_bare_samples(tmp_path, datatype):
    data = encode(noise(0.1), datatype)
    (warning,) = warnings(tmp_path, data + bytes(len(data)), datatype)
    assert warning.startswith("about the last 50% of it is zero bytes")


BANNERS = [
    "ready to receive\n",
    "Found 1 device(s):\r\n  0:  Realtek, RTL2838UHIDIR, SN: 00000001\r\n\r\n",
    "\x1b[32m[INFO] [UHD] linux; GNU C++\x1b[0m\nEmpfänger läuft\n",
]


@pytest.mark.parametrize("datatype", FORMATS)
@pytest.mark.parametrize("banner", BANNERS, ids=range(3))
def test_text_ahead_of_the_samples(tmp_path, datatype, banner):
    data = encode(noise(0.1), datatype)
    expected = open_recording(write(tmp_path / f"plain.{datatype}", data)).read()
    for make, name in ((write, "file"), (write_pipe, "pipe")):
        recording = open_recording(make(tmp_path / f"{name}.{datatype}", banner.encode() + data))
        np.testing.assert_array_equal(recording.read(), expected)
        assert f"{len(banner.encode())} bytes of text" in recording.warnings[0]


def test_words_with_no_line_end(tmp_path):
    (warning,) = warnings(tmp_path, b"waiting for lock... " + encode(noise(0.1), "cu8"), "cu8")
    assert "the text 'waiting for lock" in warning


@pytest.mark.parametrize("datatype", ["ci8", "cu8", "ci16"])
def test_samples_are_not_taken_for_text(datatype):
    """Loud, slow tones give long runs of letters."""
    random = np.random.default_rng(0)
    for _ in range(40):
        level, turn, spread = random.uniform([0, -0.3, 0], [0.8, 0.3, 0.04])
        data = encode(level * np.exp(1j * turn * TIME[:4000]) + noise(spread)[:4000], datatype)
        heads = (data[start:] for start in range(0, 1000, 4))
        assert not any(banner_length(head) or leading_words(head) for head in heads)


def test_the_real_portapack_and_sdrangel_files(shared):
    pair = open_recording(shared / "recordings" / "Q1.C16")
    assert (pair.sample_rate, pair.center_freq, pair.samples) == (500e3, 433.92e6, 610_304)
    share = np.mean(np.abs(pair.read().view("f4")) > 0.99)
    assert int(pair.warnings[0].partition("%")[0]) / 100 == pytest.approx(share, abs=0.02)
    samples = open_recording(shared / "recordings" / "300samples.sdriq").read()
    assert len(samples) == 300
    assert 10 * np.log10(np.mean(np.abs(samples) ** 2)) == pytest.approx(-11.4, abs=0.05)


def test_every_real_recording_opens_whole(shared):
    with open(shared / "recordings" / "manifest.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) >= 7
    for row in rows:
        bare = row["file"].endswith(".bin")
        recording = open_recording(shared / "recordings" / row["file"], "cs8" if bare else None)
        assert recording.samples == len(recording.read()) == int(row["samples"])
        for key in ("sample_rate", "center_freq"):
            assert getattr(recording, key) == (float(row[key]) if row[key] and not bare else None)
        if row["file"].startswith("g001"):
            stored = np.fromfile(recording.files[0], np.uint8)
            share = int(recording.warnings[0].partition("%")[0]) / 100
            assert share == pytest.approx(
                np.isin(stored, (0, 255)).reshape(-1, 2).any(1).mean(), abs=0.05
            )
        else:
            assert recording.warnings == []
