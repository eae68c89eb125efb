# SPDX-License-Identifier: GPL-3.0-or-later
import gzip
import os

import numpy as np
import pytest
from gnuradio.coopsense import InputError, open_recording
from gnuradio.coopsense.recordings import common_tuning
from gnuradio.coopsense.recordings.names import read_name
from recording_files import chunk, encode, fmt, kiwi, riff, signal, write, write_pipe

SIGNAL = signal()
HALF_STEP = np.complex64((1 + 1j) / 256)  # unsigned 8-bit zero is 127.5


@pytest.mark.parametrize(
    ("extensions", "datatype"),
    [
        ("cf32 CF32 fc32 cfile complex complex64", "cf32"),
        ("cf64 fc64", "cf64"),
        ("cs16 Sc16 ci16 C16 complex32s", "ci16"),
        ("cs8 sc8 ci8 complex16s", "ci8"),
        ("cu8 CU8 complex16u", "cu8"),
    ],
)
def test_formats_under_their_usual_names(tmp_path, extensions, datatype):
    expected = SIGNAL + HALF_STEP * (datatype == "cu8")
    plain = write(tmp_path / "plain.bin", encode(SIGNAL, datatype))
    for extension in extensions.split():
        named = open_recording(write(tmp_path / f"x.{extension}", plain.read_bytes()))
        for recording in (named, open_recording(plain, extension)):
            np.testing.assert_array_equal(recording.read(), expected)
            assert recording.warnings == []


@pytest.mark.parametrize(
    ("name", "sample_format", "rate", "frequency"),
    [
        ("g001_868.3M_250k.cu8", "cu8", 250e3, 868.3e6),
        ("G017_433.92M_1024K.CS16", "cs16", 1024e3, 433.92e6),
        ("tone_433.92M_250k.cf32", "cf32", 250e3, 433.92e6),
        ("gqrx_20240101_120000_145800000_1800000_fc.raw", "cf32", 1.8e6, 145.8e6),
        ("SDRSharp_20150804_204139Z_101100000Hz_IQ.wav", None, None, 101.1e6),
        ("SDRSharp_20120101_120000Z_96700kHz_IQ.wav", None, None, 96.7e6),
        ("HDSDR_20190101_120000Z_7100kHz_RF.wav", None, None, 7.1e6),
        ("baseband_137100000Hz_12-00-00_01-01-2024.wav", None, None, 137.1e6),
        ("20200813T065220Z_77500_station_iq.wav", None, None, 77.5e3),
        ("HackRF-20200101_120000-433_920MHz-2_4MSps-1MHz.complex16s", "cs8", 2.4e6, 433.92e6),
        ("capture_915MHz_2.5Msps_sc16.bin", "cs16", 2.5e6, 915e6),
        ("lte_bw_20MHz_1.8GHz.cs8", "cs8", None, 1.8e9),
        ("sigdigger_20240101_120000Z_250000_7100000_float32_iq.raw", "cf32", 250e3, 7.1e6),
        ("sigdigger_2400000_433920000_float32_iq.raw", "cf32", 2.4e6, 433.92e6),
        ("2024-01-11_19-43-10_1024000SPS_1544500000Hz.cs16", "cs16", 1024e3, 1544.5e6),
        ("blade_SC16_Q11.bin", "sc16q11", None, None),
        ("SDRSharp_20150804_204139Z_101100000Hz_AF.wav", None, None, None),
        ("audio_145500000Hz_12-00-00_01-01-2024.wav", None, None, None),
        ("100M_250k/capture.iq", None, None, None),
        # Each of these could be read in two ways.
        ("capture_2.4M.cu8", "cu8", None, None),
        ("antenna_20m.cf32", "cf32", None, None),
        ("ssb_40m_48k.cf32", "cf32", None, None),
        ("audio_20m_busy_12k.cf32", "cf32", None, None),
        ("remote_433_92MHz.cf32", "cf32", None, None),
        ("remote_433_92M_250k.cf32", "cf32", None, None),
        ("tone_1kHz.wav", None, None, None),
        ("sweep_100MHz_to_200MHz.s16", None, None, None),
    ],
)
def test_file_names(name, sample_format, rate, frequency):
    hints = read_name(name)
    values = (claim and claim.value for claim in hints[1:3])
    assert (hints.format and str(hints.format), *values) == (sample_format, rate, frequency)


def test_bladerf_has_a_full_scale_of_2048(tmp_path):
    path = write(tmp_path / "x.sc16q11", encode(SIGNAL / 16, "ci16"))
    np.testing.assert_array_equal(open_recording(path).read(), SIGNAL)
    assert (open_recording(path).format, open_recording(path).warnings) == ("sc16q11", [])
    assert "as in cs16" in open_recording(write(path, encode(SIGNAL, "ci16"))).warnings[0]


@pytest.mark.parametrize("name", ["x.bin", "x.iq", "x.dat", "x.raw", "x"])
def test_an_unknown_format_is_not_guessed(tmp_path, name):
    with pytest.raises(InputError, match="Give --format"):
        open_recording(write(tmp_path / name, encode(SIGNAL, "cf32")))


def test_options_override_the_name_and_the_description_says_so(tmp_path):
    path = write(tmp_path / "g001_868.3M_250k.cu8", encode(SIGNAL, "ci8"))
    assert open_recording(path, "cs8", "1M").describe().splitlines()[1:] == [
        "  format       cs8 (from the options)",
        "  sample rate  1 MS/s (from the options; the file name says 250 kHz)",
        "  frequency    868.3 MHz (from the file name)",
    ]


@pytest.mark.parametrize("datatype", ["cf32", "ci16", "ci8", "cf64"])
def test_offset_duration_and_swap(tmp_path, datatype):
    path = write(tmp_path / f"x.{datatype}", encode(SIGNAL, datatype))
    part = open_recording(path, sample_rate=1e4, offset="250ms", duration=1, swap_iq=True)
    np.testing.assert_array_equal(part.read(), 1j * SIGNAL[2500:12500].conj())
    part = open_recording(path, offset="19999samples", duration="1k samples")
    np.testing.assert_array_equal(part.read(), SIGNAL[-1:])
    assert part.warnings == ["only 1 of the 1,000 samples asked for are there"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"offset": 1}, "sample rate is not known"),
        ({"offset": 100, "sample_rate": 1e3}, "only 20,000. A bare number is in seconds"),
        ({"offset": -1}, "at least 0"),
        ({"duration": 0}, "shorter than one sample"),
        ({"sample_rate": 0}, "above zero"),
        ({"center_freq": float("nan")}, "finite"),
        ({"channel": 1}, "from 0 to 0"),
        ({"format": "int16"}, "Choose cf32"),
        ({"format": "wav"}, "not a WAV file"),
    ],
)
def test_bad_options(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(write(tmp_path / "x.cf32", encode(SIGNAL, "cf32")), **options)


def test_files_that_hold_no_samples(tmp_path):
    for path, cause in [
        (tmp_path / "absent.cf32", "No such file"),
        (tmp_path, "folder"),
        (write(tmp_path / "empty.cf32", b""), "empty"),
        (write(tmp_path / "short.cf32", b"123"), "no samples"),
        (write(tmp_path / "x.cs8.gz", gzip.compress(b"")), "empty"),
        ("a\0b", "not a file name"),
    ]:
        with pytest.raises(InputError, match=cause):
            open_recording(path)


def test_a_file_cut_in_a_sample_is_read_with_a_warning(tmp_path):
    recording = open_recording(write(tmp_path / "x.cf32", encode(SIGNAL, "cf32")[:-3]))
    np.testing.assert_array_equal(recording.read(), SIGNAL[:-1])
    assert "middle of a sample (5 of 8 bytes)" in recording.warnings[0]


def test_a_file_that_shrinks_is_an_error(tmp_path):
    recording = open_recording(path := write(tmp_path / "x.cf32", bytes(2**20)))
    os.truncate(path, 100)
    with pytest.raises(InputError, match="became shorter"):
        recording.read()


def test_long_files_come_as_views_of_bounded_size(tmp_path):
    stored = np.arange(9_000_000, dtype="<u4")
    stored.tofile(tmp_path / "x.cs16")
    chunks = list(open_recording(tmp_path / "x.cs16", offset="3samples").chunks())
    assert all(c.dtype == np.int16 and not c.flags.writeable and c.nbytes <= 2**24 for c in chunks)
    np.testing.assert_array_equal(np.concatenate(chunks).view("<u4")[:, 0], stored[3:])


def test_files_that_disagree_are_refused_with_both_values(tmp_path):
    def opened(*names):
        return [open_recording(write(tmp_path / name, bytes(8))) for name in names]

    assert common_tuning(opened("a.cs8", "b_1M_250k.cs8")) == (250e3, 1e6)
    with pytest.raises(InputError, match=r"sample rate: .*250 kHz.*300 kHz"):
        common_tuning(opened("a_1M_250k.cs8", "b_1M_300k.cs8"))
    with pytest.raises(InputError, match=r"frequency: .*1 MHz.*2 MHz"):
        common_tuning(opened("a_1M_250k.cs8", "b_2M_250k.cs8"))


PAIRS = np.stack([SIGNAL.real, SIGNAL.imag], axis=1)
THREE = np.stack([signal(seed=seed) for seed in range(3)])


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (SIGNAL, [SIGNAL]),
        (SIGNAL.astype(">c16")[:, None], [SIGNAL]),
        (SIGNAL.real, [SIGNAL.real]),
        (PAIRS, [SIGNAL]),
        (np.asfortranarray(PAIRS), [SIGNAL]),
        (PAIRS.T.astype("f8", order="C"), [SIGNAL]),
        ((PAIRS * 32768).astype("i2"), [SIGNAL]),
        (THREE, THREE),
        (THREE.T, THREE),
        (THREE.T.copy(), THREE),
    ],
)
def test_npy(tmp_path, array, expected):
    np.save(tmp_path / "x.npy", array)
    recording = open_recording(tmp_path / "x.npy", offset="5samples")
    read = [recording.read(channel) for channel in range(recording.channels)]
    np.testing.assert_array_equal(read, np.array(expected)[:, 5:])


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{}, None]), "must hold complex numbers"),
        (np.zeros((9, 2), "i8"), "up to 32 bits"),
        (np.zeros((9, 3)), "cannot have that shape"),
        (np.zeros((2, 3, 4), complex), "3 axes"),
        (np.zeros(0), "empty"),
    ],
)
def test_npy_that_is_not_a_recording(tmp_path, array, cause):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / "x.npy")


@pytest.fixture
def pipe(tmp_path):
    return lambda name, data: write_pipe(tmp_path / name, data)


def test_a_pipe(pipe):
    recording = open_recording(pipe("x.cf32", encode(SIGNAL, "cf32") + b"\0"), offset="9000samples")
    assert recording.samples is None
    np.testing.assert_array_equal(recording.read(), SIGNAL[9000:])
    assert "middle of a sample" in recording.warnings[0]
    with pytest.raises(InputError, match="only once"):
        recording.read()


@pytest.mark.parametrize("size", [None, 0, 2**32 - 1])
def test_a_wav_in_a_pipe(pipe, size):
    data = riff(fmt(), chunk(b"data", encode(SIGNAL, "ci16"), size))
    recording = open_recording(pipe("x", data), duration=0.25)
    np.testing.assert_array_equal(recording.read(), SIGNAL[:12_000])


def test_what_a_pipe_cannot_carry_is_refused(pipe):
    with pytest.raises(InputError, match="give its name"):
        open_recording(pipe("a", kiwi(encode(SIGNAL, "ci16"))))
    with pytest.raises(InputError, match="give --channel"):
        open_recording(pipe("b", riff(fmt(channels=4), chunk(b"data", bytes(80)))))
    with pytest.raises(InputError, match="before the first sample"):
        open_recording(pipe("c.cs8", bytes(80)), offset="40samples").read()


def test_digits_of_other_scripts_in_a_name_mean_nothing():
    assert read_name("\u0663Hz.cf32") == read_name("x.cf32")
