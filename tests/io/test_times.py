# SPDX-License-Identifier: GPL-3.0-or-later
"""When and where a recording was made."""

import calendar
import struct

import pytest
import recording_files as files
from gnuradio.coopsense import open_recording
from recording_files import chunk, encode, signal, write, write_pair

SIGNAL = signal(3000)
DATA = encode(SIGNAL, "ci16")
NOON = calendar.timegm((2020, 8, 13, 12, 0, 0))


def at(*seconds):
    return pytest.approx([each and NOON + each for each in seconds], rel=0, abs=1e-6)


def sigmf(folder, *captures, **fields):
    return write_pair(folder / "x", DATA, "ci16_le", captures, sample_rate=1000, **fields)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("2020-08-13T12:00:00.25Z", 0.25),
        ("2020-08-13T12:00:01.123456789+00:00", 1.123456789),
        ("2020-08-13T09:30:02-02:30", 2),
        ("2020-08-13T12:00:00", None),
        ("2020-13-13T12:00:00Z", None),
        ("1970-01-01T00:00:05Z", None),
    ],
)
def test_sigmf_s_time_needs_a_zone(tmp_path, text, seconds):
    assert [open_recording(sigmf(tmp_path, {"datetime": text})).start_time] == at(seconds)
    assert [open_recording(sigmf(tmp_path, {}, datetime=text)).start_time] == at(seconds)


def test_the_time_after_an_offset_a_gap_and_a_retune(tmp_path):
    path = sigmf(
        tmp_path,
        {"sample_start": 500, "frequency": 1e6, "datetime": "2020-08-13T12:00:01Z"},
        {"sample_start": 1500, "frequency": 2e6},
        {"sample_start": 2000, "frequency": 1e6, "datetime": "2020-08-13T12:00:09Z"},
        {"sample_start": 2500, "global_index": 4500},
        offset=400,
    )
    whole = open_recording(path, offset="250ms", follow_retunes=True)
    assert whole.segment_times == at(1.25, 2, 9, 11.5)
    assert (whole.segment_starts, whole.index_offset) == ([350, 1100, 1600, 2100], 400)
    assert [tuning.start_time for tuning in whole.tunings()] == at(1.25, 2)
    assert [open_recording(path, offset=1.6).start_time] == at(9.1)


def test_the_position(tmp_path):
    here, there = ({"type": "Point", "coordinates": c} for c in ([-111.8, 40.7, 1400], [4, 52]))
    assert open_recording(sigmf(tmp_path, {}, geolocation=here)).position == (40.7, -111.8)
    assert open_recording(sigmf(tmp_path, {"geolocation": there})).position == (52, 4)
    for wrong in ({"coordinates": [40.7, -111.8]}, {"coordinates": "52"}, "Delft", [1]):
        recording = open_recording(sigmf(tmp_path, {}, geolocation=wrong))
        assert recording.position is None and "core:geolocation" in recording.warnings[0]


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("gqrx_20200813_120001_100000000_1000_fc.cs16", 1.5),
        ("SDRSharp_20200813_120001Z_7100kHz_IQ.cs16", 1.5),
        ("x_2020-08-13T12-00-01.25Z.cs16", 1.75),
        ("x_2020-08-13_12-00-01_UTC.cs16", 1.5),
        ("x_20200813_120001.cs16", None),
        ("x_20200813_120001zagreb.cs16", None),
    ],
)
def test_a_name_counts_only_if_it_is_in_utc(tmp_path, name, seconds):
    recording = open_recording(write(tmp_path / name, DATA), sample_rate=1000, offset=0.5)
    assert [recording.start_time] == at(seconds)


def test_with_no_rate_an_offset_loses_the_time(tmp_path):
    path = write(tmp_path / "20200813T120001Z.cs16", DATA)
    assert [open_recording(path, offset=n).start_time for n in (None, "5samples")] == at(1, None)


def auxi(hour):
    return chunk(b"auxi", struct.pack("<8H", 2020, 8, 4, 13, hour, 0, 1, 250).ljust(68, b"\0"))


@pytest.mark.parametrize(
    ("name", "header", "seconds"),
    [
        ("x.wav", auxi(12), 1.25),
        ("x_20200813_120001Z.wav", auxi(14), 1),
        ("x.wav", chunk(b"auxi", bytes(68)), None),
        ("x.wav", chunk(b"auxi", f'<?xml?><D UTCSeconds="{NOON + 3}"/>'.encode("utf-16-le")), 3),
        ("x.wav", chunk(b"rcvr", struct.pack("<III", 7_100_000, 1, NOON + 4)), 4),
    ],
)
def test_wav(tmp_path, name, header, seconds):
    path = write(tmp_path / name, files.riff(files.fmt(), header, chunk(b"data", DATA)))
    assert [open_recording(path).start_time] == at(seconds)


def test_a_kiwi_s_gps_time_refines_its_name(shared):
    recording = open_recording(shared / "recordings" / "20200813T065220Z_77500_station_iq.wav")
    # Its second chunk of 512 samples is stamped Thursday 06:52:38.62475 GPS, which is 18 s ahead.
    expected = calendar.timegm((2020, 8, 13, 6, 52, 20)) + 0.62475 - 512 / 12_000
    assert recording.start_time == pytest.approx(expected, rel=0, abs=1e-4)


def test_sdrangel(tmp_path):
    assert open_recording(write(tmp_path / "x.sdriq", files.sdriq(DATA))).start_time == 1.7e9


def test_file_meta(tmp_path):
    def times(*tags):
        path = files.write_file_meta(tmp_path / "x", SIGNAL, tags, segment=400)
        return open_recording(path, follow_retunes=True).segment_times

    start = 0, "rx_time", (NOON, 0.5)
    assert times(start, (1000, "rx_time", (NOON + 2, 0.25))) == at(0.5, 2.25)
    assert times(start, (1000, "rx_freq", 1e8)) == at(0.5, 0.501)
    assert times(start, (1000, "rx_rate", 1e6)) == at(0.5, None)  # an overflow of unknown length
    assert times((0, "rx_time", (86_400, 0.5))) == [None]  # since the radio was switched on
