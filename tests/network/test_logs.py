# SPDX-License-Identifier: GPL-3.0-or-later
"""Report recordings and rtl_power logs that were cut short or damaged."""

import csv
import time
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest
from gnuradio.coopsense import InputError, Spectrum, read_reports
from gnuradio.coopsense.files.rtl_power_file import RtlPowerLog
from gnuradio.coopsense.network.report_log import ReportRecorder
from gnuradio.coopsense.network.wire import encode_report
from reports import white

FRAMES = [encode_report(white(0, sequence, bins=2)) for sequence in range(4)]
SPECTRUM = Spectrum(
    1e8 + np.arange(-2, 2) * 250e3,
    np.array([1e-3, 1e-6, -1e-9, 0]),
    np.array([1, 1, 1, 0]) / 1e8,
    1e6,
)


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


def record(path, *frames):
    with closing(ReportRecorder(path)) as recorder:
        for frame in frames:
            recorder.append(frame)


def sequences(path, warnings=None):
    warn = (warnings if warnings is not None else []).append
    return [report.sequence for _, report in read_reports(path, warn)]


def test_a_recording_has_each_report_with_its_time(tmp_path):
    before, warnings = time.time(), []
    record(tmp_path / "r", *FRAMES)
    assert (sequences(tmp_path / "r", warnings), warnings) == ([0, 1, 2, 3], [])
    assert all(before <= when <= time.time() for when, _ in read_reports(tmp_path / "r"))


def test_a_recording_cut_anywhere_opens_and_can_be_continued(tmp_path):
    path, whole = tmp_path / "r", FRAMES[0] + FRAMES[1]
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        complete, before, after = list(range(size // len(FRAMES[0]))), [], []
        assert sequences(path, before) == complete
        assert bool(before) == bool(size % len(FRAMES[0]))
        record(path, FRAMES[3])
        assert (sequences(path, after), after) == ([*complete, 3], [])


@pytest.mark.parametrize("offset", [0, 4, 10, 200])
def test_damage_costs_one_report(tmp_path, offset):
    data, warnings = bytearray(b"".join(FRAMES[:3])), []
    data[len(FRAMES[0]) + offset] ^= 0xFF
    (tmp_path / "r").write_bytes(data)
    record(tmp_path / "r", FRAMES[3])
    assert sequences(tmp_path / "r", warnings) == [0, 2, 3]
    assert f"skipped {len(FRAMES[0])} bytes" in warnings[0]


@pytest.mark.parametrize("log", [ReportRecorder, RtlPowerLog])
def test_another_kind_of_file_is_left_alone(tmp_path, log):
    (tmp_path / "notes").write_text("my notes")
    with pytest.raises(InputError, match="will not add to"):
        log(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "my notes"


@pytest.mark.parametrize("log", [ReportRecorder, RtlPowerLog])
def test_a_log_has_one_writer(tmp_path, log):
    with closing(log(tmp_path / "log")), pytest.raises(InputError, match="another program"):
        log(tmp_path / "log")


def test_rows_read_as_heat_map_tools_read_them_wherever_the_log_was_cut(tmp_path):
    path = tmp_path / "log.csv"
    with closing(RtlPowerLog(path)) as log:
        log.add(SPECTRUM, 1e9)
    row = path.read_bytes()
    for size in range(2 * len(row)):
        path.write_bytes((row * 2)[:size])
        with closing(RtlPowerLog(path)) as log:
            log.add(SPECTRUM, 1e9)
        assert path.read_bytes() == row * (1 + size // len(row))
    ((day, hour, low, high, step, _, *levels),) = csv.reader([row.decode()], skipinitialspace=True)
    assert datetime.strptime(f"{day} {hour}", "%Y-%m-%d %H:%M:%S").timestamp() == 1e9
    assert np.array_equal(np.arange(int(low), int(high), float(step)), SPECTRUM.frequencies)
    assert levels == ["-30.00", "-60.00", "-200.00", "-200.00"]
