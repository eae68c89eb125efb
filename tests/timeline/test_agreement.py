# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of one run agree, and say what they could not have seen."""

import re

import pytest
from bursts import USUAL, add_qpsk, column, noise, run, table
from gnuradio import coopsense
from gnuradio.coopsense.installation.layout import EXAMPLES
from matplotlib.figure import Figure

NAME = "x_100M_1000k.cf32"
OUTPUTS = "--occupancy", "o.csv", "--bands", "b.csv"


def homematic(shared, *options):
    path = shared / "recordings" / "homematic.complex32s"
    tuning = "--rate", "1M", "--freq", "868.3M", "--remove-dc"
    return run("estimate", path, *tuning, "--channels", "867.9M:868.7M:100k", *options)


@pytest.mark.parametrize("plan", [(), ("--compression", "31%")], ids=["ours", "named"])
def test_a_channel_has_one_share_and_is_not_both_free_and_busy(shared, plan):
    said = homematic(shared, *OUTPUTS, *plan)
    saved, rows = coopsense.load_bands("b.csv"), table("o.csv")
    assert said.count("Plan:") == 1 and ("time is unknown" in said or not plan)
    for channel, row in zip(saved.channels, rows, strict=True):
        assert (channel.busy or 0) == pytest.approx(float(row["busy"] or 0), abs=1e-3)
        if float(row["busy_least"]) > 0:
            assert channel.state != "free"
            assert not any(b.low <= channel.low and channel.high <= b.high for b in saved.free)
    assert float(rows[3]["busy_least"]) < 0.417 < float(rows[3]["busy_most"])
    assert plan or saved.channels[3].busy == pytest.approx(0.417, abs=0.03)
    listed, counted = (re.findall(r"busy ([\d.]+%)", part) for part in said.split("Occupancy:"))
    assert listed == counted and (plan or len(listed) == 8)


def test_an_event_on_a_border_counts_for_both_channels(shared):
    homematic(shared, "--bands", "b.csv")
    shares = [channel.busy for channel in coopsense.load_bands("b.csv").channels[3:5]]
    assert shares == pytest.approx([0.417, 0.417], abs=0.01)


def test_noise_puts_no_channel_in_use_but_one_short_burst_does():
    add_qpsk(noise(3_000_000), 1_000_000, 1500, 0.205, 20).tofile(NAME)
    run("estimate", NAME, "--tolerance", 0, "--channels", "99.6M:100.4M:10k", *OUTPUTS)
    rows = table("o.csv")
    used = column(rows, "low_hz")[column(rows, "busy") > 0]
    assert 100.2e6 in used and (abs(used - 100.2e6) < 60e3).all()


@pytest.mark.parametrize("plan", [(), ("--compression", "31%"), ("--compression", "15%")])
def test_a_signal_of_the_stated_sensitivity_is_counted(plan):
    def counted(samples):
        samples.tofile(NAME)
        said = run("estimate", NAME, "--channels", "100.175M:100.225M", *OUTPUTS, *plan)
        return said, table("o.csv")[0]

    said, row = counted(noise(600_000))
    level_db = float(row["sensitivity_db"])
    assert "would have been seen" in said and -3 < level_db < 12
    samples = noise(600_000)
    for start in range(30_000, 600_000, 100_000):
        add_qpsk(samples, start, 40_000, 0.2, level_db)
    assert float(counted(samples)[1]["busy"]) == pytest.approx(0.4, abs=0.03)


def test_a_channel_that_only_the_average_shows_is_not_called_idle():
    add_qpsk(noise(2_000_000), 0, 2_000_000, 0.2, -14).tofile(NAME)
    options = "--duty-cycle", "100%", "--tolerance", 0, "--channels", "100.175M:100.225M"
    run("estimate", NAME, *options, *OUTPUTS)
    assert coopsense.load_bands("b.csv").channels[0].occupied
    assert table("o.csv")[0]["busy"] == ""


def test_events_say_their_resolution():
    add_qpsk(noise(200_000), 50_000, 9000, 0.1, 14).tofile(NAME)
    assert "slices of 0.002 s" in run("estimate", NAME, "--detect", "--duty-cycle", "100%")


def test_the_legend_has_hidden_cells_only_beside_a_strong_signal():
    def legend(samples):
        axes = Figure().subplots()
        coopsense.spectrogram(samples, USUAL).plot(axes)
        return [text.get_text() for text in axes.get_legend().texts] if axes.get_legend() else []

    street = coopsense.open_recording(EXAMPLES / "recordings/street.sigmf-meta").read()
    assert legend(street) == []
    strong = add_qpsk(noise(400_000), 100_000, 100_000, 0.2, 45)
    assert legend(strong) == ["Hidden by a strong signal"]
