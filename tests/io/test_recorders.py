# SPDX-License-Identifier: GPL-3.0-or-later
"""Other recorders' own layouts: no header and no second channel is read as samples."""

import contextlib
import struct

import numpy as np
import pytest
from gnuradio.coopsense import InputError, load_spectrum, open_recording
from gnuradio.coopsense.recordings.late_retunes import without_late_retunes
from hypothesis import given
from hypothesis import strategies as st
from recording_files import encode, signal, stretches, write, write_pair

FIVE = np.stack([signal(3000, seed) for seed in range(5)])
DATA = encode(FIVE[0], "ci16")
TWO = encode(FIVE[:2].T, "ci16")


def linrad(data=DATA, receivers=1, mark=-1, direction=1, mode=36):
    fields = mark, 1.7e9, 7.1, direction, mode, receivers, 2 * receivers, 2_000_000, 0
    return struct.pack("<iddiiiiiB", *fields) + data


def uff(data, stored='Container="int16" Bits="16"', order="IQ", offset=' Offset="5000"', gap=""):
    parts = "".join(f'<Channel Value="{part}"/>' for part in order)
    return (
        f'<?xml version="1.0"?>\n{gap}<SDR>\n<Sample><Samplerate Unit="Hz" Value="2000000"/>'
        f"<Channels {stored}>{parts}</Channels></Sample><Datablocks><Datablock{offset}>"
        '<Frequency Unit="KHz" Value="7100"/></Datablock></Datablocks></SDR>\n'
    ).encode().ljust(5000, b"\0") + data


def frame(rows, number, kind=0, frequency=7_100_000, noise_source=0):
    header = bytearray(1024)
    struct.pack_into("<II", header, 0, 0x2BF7B95A, kind)
    struct.pack_into("<I", header, 28, len(rows))
    struct.pack_into("<QQQI", header, 40, frequency, 4_000_000, 2_000_000, rows.shape[1])
    struct.pack_into("<QII", header, 72, 1_700_000_000_000 + 7 * number, 0, number)
    struct.pack_into("<II", header, 96, 3, 32)
    struct.pack_into("<I", header, 248, noise_source)
    return bytes(header) + rows.tobytes()


KRAKEN = b"".join(frame(rows, n) for n, rows in enumerate(np.split(FIVE, 3, axis=1)))
READ = {
    "iq_pcm16_ch1_cf7100000_sr2000000_dt20250101-120000.raw": (DATA, 1, "cs16"),
    "iq_pcm16_ch2_cf7100000_sr2000000_dt20250101-120000.raw": (TWO, 2, "cs16"),
    "linrad.raw": (linrad(), 1, "cs16"),
    "diversity.raw": (linrad(TWO, 2, direction=0, mode=0), 2, "cs16"),
    "block.uff": (uff(DATA), 1, "cs16"),
    "gap.raw": (b"\xef\xbb\xbf" + uff(DATA, gap="\n<!-- Qt-DAB -->\n")[:4997] + DATA, 1, "cs16"),
    "twelve.uff": (
        uff(encode(FIVE[0] / 16, "ci16_be"), 'Container="int16" Bits="12" Ordering="MSB"'),
        1,
        "sc16q11_be",
    ),
    "floats.uff": (uff(FIVE[0].tobytes(), 'Container="float32" Bits="32"'), 1, "cf32"),
    "kraken.iqf": (KRAKEN, 5, "cf32"),
}


@pytest.mark.parametrize("name", READ)
def test_with_no_options_and_with_the_obvious_ones(tmp_path, name):
    contents, sensors, stored = READ[name]
    path = write(tmp_path / name, contents)
    for options in ([], [stored, 2e6, 7.1e6]):
        recording = open_recording(path, *options, offset="1500samples")
        read = [recording.read(channel) for channel in range(recording.channels)]
        np.testing.assert_array_equal(read, FIVE[:sensors, 1500:])
        assert (recording.sample_rate, recording.warnings) == (2e6, [])
        assert stretches(recording) == [(7.1e6, 1500)]


def test_a_kraken_s_calibration_lost_frames_and_retunes(tmp_path):
    rows = FIVE[:, :1000]
    frames = [frame(rows[:, :0], 0, kind=1), frame(rows, 1), frame(rows, 2)]
    frames += [frame(9 * FIVE, 3, kind=3), frame(rows, 4, noise_source=1), frame(rows, 5)]
    frames += [frame(rows, 9), frame(rows, 10, frequency=9_000_000), frame(rows, 11)[:-8]]
    recording = open_recording(write(tmp_path / "x", b"".join(frames)), follow_retunes=True)
    assert stretches(recording) == [(7.1e6, 2000), (7.1e6, 1000), (7.1e6, 1000), (9e6, 1000)]
    assert np.array(recording.segment_times) - 1.7e9 == pytest.approx(
        [0.007, 0.035, 0.063, 0.0635], abs=1e-6
    )
    assert "no whole frame" in recording.warnings[0]


ROW = "2025-01-01, 12:00:00.001250, 2400000000, 2405000000, 1000000.00, 20, -70.1, -69.8\n"
REFUSED = {
    "mirrored": (linrad(direction=-1), "Linrad"),
    "18 bits": (linrad(mode=5), "Linrad"),
    "Perseus": (struct.pack("<ii", -3, 34) + bytes(34) + linrad()[4:], "Linrad"),
    "Q first": (uff(DATA, order="QI"), "QIRX"),
    "no offset": (uff(DATA, offset=""), "QIRX"),
    "other XML": (b"<?xml version='1.0'?>\n<iq/>".ljust(999, b" ") + DATA, "XML"),
    "padded text": (b"Recorder: one of many\nRate: 2000000\n".ljust(1023, b"\0") + DATA, "padding"),
    "only calibration": (frame(FIVE, 0, kind=3), "KrakenSDR"),
    "rfcap": (b"RFCAP1".ljust(48, b"\1") + DATA, "rfcap"),
    "hackrf_sweep": ((ROW * 50).encode(), "coopsense history"),
    "rtl_power": (ROW.replace(".001250", "").encode("utf-16"), "coopsense history"),
    "a spreadsheet's": (("A log\n" + ROW.replace(", ", ";") * 50).encode(), "coopsense history"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_the_rest_is_refused_by_name_whatever_the_options(tmp_path, name):
    contents, cause = REFUSED[name]
    for options in ([], ["cs16", 2e6, 7.1e6]):
        with pytest.raises(InputError, match=cause):
            open_recording(write(tmp_path / "x.raw", contents), *options)


@pytest.mark.parametrize("name", ["linrad.raw", "block.uff", "kraken.iqf"])
@given(
    place=st.integers(0, 110) | st.integers(0, 330), piece=st.binary(max_size=4), cut=st.booleans()
)
def test_a_damaged_header_is_read_or_refused(tmp_path_factory, name, place, piece, cut):
    sound = READ[name][0]
    damaged = sound[:place] + piece + (b"" if cut else sound[place + len(piece) :])
    with contextlib.suppress(InputError):
        recording = open_recording(write(tmp_path_factory.getbasetemp() / name, damaged))
        assert len(recording.read()) == recording.samples


def test_a_sidecar_s_count_of_channels_is_not_passed_over(tmp_path):
    write(tmp_path / "x.json", '{"num_channels": 2}')
    assert "num_channels = 2" in open_recording(write(tmp_path / "x.cs16", TWO)).warnings[0]


def test_a_lone_number_that_could_be_the_rate_is_no_centre(tmp_path):
    path = write(tmp_path / "L1_10ms_4MHz_cs16.iq", DATA)
    assert [open_recording(path, sample_rate=r).center_freq for r in (None, 4e6)] == [None, None]
    assert open_recording(write(tmp_path / "x_433.92MHz.cs16", DATA)).center_freq == 433.92e6


@pytest.mark.parametrize(
    ("name", "warnings"), [("audio_20m_busy_12k", 0), ("x_20MHz", 1), ("x_433.92M_12k", 1)]
)
def test_no_name_overrides_a_stated_zero(tmp_path, name, warnings):
    write(tmp_path / f"{name}.sigmf-data", DATA)
    meta = write_pair(tmp_path / "x", DATA, "ci16_le", [{"frequency": 0}], sample_rate=12_000)
    recording = open_recording(meta.rename(tmp_path / f"{name}.sigmf-meta"))
    assert (recording.center_freq, len(recording.warnings)) == (0, warnings)


@pytest.mark.parametrize(("late", "step"), [(0, 1), (700, 1), (9000, 1), (9000, -1)])
def test_samples_of_the_tuning_before_are_left_out(tmp_path, late, step):
    time, random, tunings = np.arange(60_000), np.random.default_rng(late), []
    for megahertz in (99, 100, 101):
        at = (100.3 - megahertz + step * (time < late)) / 2
        samples = 0.1 * np.exp(2j * np.pi * at * time) * (abs(at) < 0.5)
        samples += random.normal(0, 0.01, (len(time), 2)) @ [1, 1j]
        samples += 0.1 * np.exp(-2.5j * time) * (time < 3000) * (megahertz == 99)  # a real burst
        path = write(tmp_path / f"x_{megahertz}MHz_2Msps.cf32", encode(samples, "cf32"))
        tunings.append(open_recording(path))
    settled = without_late_retunes(tunings)
    ghostly = [1 + step] if late else []  # there the signal's neighbour shows it in the wrong place
    for number, (before, after) in enumerate(zip(tunings, settled, strict=True)):
        skipped = before.samples - after.samples
        if number in ghostly or skipped:
            assert 0 < late <= skipped < late + 2100 and "--offset" in after.warnings[0]


def test_a_panorama_of_late_retunes_has_no_ghost(cli, tmp_path):
    time = np.arange(40_000)
    for megahertz in (99, 100, 101):
        at = (100.3 - megahertz + (time < 4000)) / 2
        samples = 0.1 * np.exp(2j * np.pi * at * time) * (abs(at) < 0.5)
        samples += np.random.default_rng(megahertz).normal(0, 0.01, (len(time), 2)) @ [1, 1j]
        write(tmp_path / f"x_{megahertz}MHz_2Msps.cf32", encode(samples, "cf32"))
    result = cli(
        "estimate", *tmp_path.glob("x_*"), "--panorama", "--duty-cycle", 1, "-o", "out.csv"
    )
    spectrum = load_spectrum(tmp_path / "out.csv")
    strong = spectrum.frequencies[spectrum.psd > 5 * np.median(spectrum.psd)]
    assert len(strong) and np.abs(strong - 100.3e6).max() < 50e3 and "--offset" in result.stderr


def test_a_clipped_file_gets_one_warning(cli, tmp_path):
    noise = np.random.default_rng(0).normal(0, 128 / 1.645, 80_000)  # 10% of I and of Q clip
    write(tmp_path / "x.cs8", noise.round().clip(-128, 127).astype("i1").tobytes())
    (line,) = [each for each in cli("estimate", "x.cs8").stderr.splitlines() if "clipped" in each]
    assert 18 <= int(line.partition("%")[0].split()[-1]) <= 20
