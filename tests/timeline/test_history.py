# SPDX-License-Identifier: GPL-3.0-or-later
import gzip
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from bursts import column, run, table
from gnuradio import coopsense
from gnuradio.coopsense.recordings import sweep_logs

START = datetime(2025, 1, 1, 11, 50)


def levels(sweeps=120):
    """30 bins of 1 MHz. Bin 12 is busy in every fourth sweep, and bin 20 always."""
    found = np.random.default_rng(0).normal(-70, 1, (sweeps, 30))
    found[::4, 12] += 30
    found[:, 20] += 20
    return found.round(2)


def rows(values, tool="rtl_power", seconds=10):
    for number, sweep in enumerate(values):
        for place, first in enumerate((0, 20, 10) if tool == "hackrf_sweep" else (0, 10, 20)):
            when = START + timedelta(seconds=seconds * (number + place / 3 * (tool != "rtl_power")))
            stamp = f"{when:%Y-%m-%d, %H:%M:%S}" + f".{when:%f}" * (tool == "hackrf_sweep")
            cells = [*sweep[first : first + 10], *[sweep[first + 9]] * (tool == "rtl_power")]
            edges = [f"{400 + first + n}000000{'.0' * (tool == 'soapy_power')}" for n in (0, 10)]
            yield (
                ", ".join([stamp, *edges, "1000000.00", "20", *(f"{c:.2f}" for c in cells)]) + "\n"
            )


def history(content, *options, name="log.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else "".join(content).encode())
    said = run("history", name, "--events", "e.csv", "--occupancy", "o.csv", *options)
    return table("e.csv"), table("o.csv"), said


@pytest.mark.parametrize("tool", ["rtl_power", "hackrf_sweep", "soapy_power"])
def test_each_tools_log(tool, monkeypatch):
    monkeypatch.setattr(sweep_logs, "_BYTES_AT_ONCE", 5000)
    events, shares, said = history(rows(levels(), tool), "-o", "s.csv", "--waterfall", "w.png")
    assert column(events, "start_s").tolist() == list(range(0, 1200, 40))
    assert {(row["low_hz"], row["high_hz"]) for row in events} == {("412000000", "413000000")}
    assert column(shares, "busy").tolist() == [{12: 0.25, 20: 1}.get(n, 0) for n in range(30)]
    assert column(shares, "observed_s").tolist() == [1200] * 30 and "Warning" not in said
    spectrum = coopsense.load_spectrum("s.csv")
    np.testing.assert_allclose(spectrum.psd, (10 ** (levels() / 10)).mean(axis=0), rtol=1e-4)
    # Noise that is normal in dB scatters by 0.23 of its level for each dB.
    assert np.median(spectrum.stderr / spectrum.psd) == pytest.approx(0.23 / 120**0.5, rel=0.25)


SAVED = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "semicolons": lambda text: text.replace(", ", ";").replace(".", ",").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "shuffled": lambda text: "".join(
        np.random.default_rng(0).permutation(text.splitlines(True))
    ).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_log_as_people_save_it(form):
    text = "".join(rows(levels(40), "hackrf_sweep"))
    assert history(SAVED[form](text)) == history(text)


def test_what_a_log_lacks_is_neither_free_nor_a_signal():
    values = levels()
    values[10:20, 3], values[30:40, 4] = np.nan, -np.inf
    lines = list(rows(values))
    lines[6] = lines[6].replace(f"{values[2, 5]:.2f}", "-1.#J")
    # A killed writer cuts -70.12 to -7, and its next run goes on in the same line.
    lines[15] = lines[15][: lines[15].index(", -") + 4] + lines.pop(16)
    del lines[150:210]
    text = "".join(lines)
    events, shares, _ = history(text[: text.rindex(", -", 0, -20) + 4])
    assert {row["low_hz"] for row in events} == {"412000000"}
    observed = column(shares, "observed_s")
    assert observed[[0, 3, 4, 5, 29]].tolist() == [990, 890, 890, 980, 990]
    assert np.flatnonzero(column(shares, "busy")).tolist() == [12, 20]


def test_times_ranges_channels_and_the_busiest_hour(monkeypatch):
    values = levels()
    values[70:100, 5] += 25  # from 12:01:40
    _, shares, _ = history(
        rows(values), "--channels", "A=404M:406M,=B=410M:420M", "--threshold", -60
    )
    assert column(shares, "busy").tolist() == [0.25, 0.25]
    assert (shares[0]["busiest_hour"], shares[0]["busiest_hour_busy"]) == (
        "2025-01-01T12:00:00.000Z",
        "0.5",
    )
    assert not shares[1]["name"].startswith("=")
    # One long transmission says far less about its channel than thirty short ones do.
    widths = column(shares, "busy_most") - column(shares, "busy_least")
    assert widths[0] > 3 * widths[1]

    monkeypatch.setenv("TZ", "EET-2")
    time.tzset()
    span = "--from", "2025-01-01 12:00", "--to", "2025-01-01T10:10Z", "--range", "400M:410M"
    [event], shares, _ = history(rows(values), *span)
    assert (event["start_utc"], event["end_s"]) == ("2025-01-01T10:01:40.000Z", "400")
    assert column(shares, "busy").tolist() == [0.5 * (n == 5) for n in range(10)]


def test_bins_that_begin_late_are_searched_from_then_on(monkeypatch):
    monkeypatch.setattr(sweep_logs, "_BYTES_AT_ONCE", 5000)
    values = levels(200)
    values[:130] = np.nan
    events, _, _ = history(rows(values))
    assert column(events, "start_s")[-12:].tolist() == list(range(1520, 2000, 40))


def test_sweeps_that_share_a_second_are_told_apart():
    _, shares, _ = history(rows(levels(), seconds=0.25))
    assert shares[12]["busy"] == "0.25" and float(shares[12]["observed_s"]) == pytest.approx(
        30, rel=0.05
    )


@pytest.mark.parametrize("threshold", [-90, -103.1])
def test_nine_days_equal_the_definition(shared, threshold):
    path = shared / "field" / "nine-days.csv"
    run("history", path, "--threshold", threshold, "--occupancy", "o.csv")
    values, shares = np.loadtxt(path, delimiter=",", usecols=range(6, 467)), table("o.csv")
    np.testing.assert_allclose(column(shares, "busy"), (values > threshold).mean(axis=0), atol=1e-6)
    assert set(column(shares, "observed_s")) == {634 * 900}


def test_a_steady_station_is_no_event(shared):
    assert "Events: 0" in run("history", shared / "field" / "nhkfm3.csv")


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("frequency,psd\n1,2\n", (), "nor a log"),
        ("", (), "nor a log"),
        ("".join(rows(levels(4))), ("--from", "2026-01-01"), "within those times"),
        ("".join(rows(levels(4))), ("--from", "yesterday"), "not a time"),
        ("".join(rows(levels(4))).replace("1000000.00", "2000000.00", 1), (), "cannot be compared"),
    ],
    ids=range(5),
)
def test_bad_input_is_named(content, options, cause):
    Path("log.csv").write_text(content)
    assert cause in run("history", "log.csv", *options, status=2)
