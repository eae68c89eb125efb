# SPDX-License-Identifier: GPL-3.0-or-later
"""Detected bands as messages, files and pictures."""

import csv
import json
from dataclasses import astuple

import numpy as np
import pmt
import pytest
import sigmf
from flowgraphs import run_to_the_end, source, stored, wait_until
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense import InputError, Plan, Scene, User, detect, estimate, simulate
from gnuradio.coopsense.files.bands_file import load_bands
from gnuradio.coopsense.views.plots.spectrum import draw_spectrum
from matplotlib.figure import Figure
from recording_files import encode, kiwi, write, write_pair

PLAN = Plan(7, [[0, 1, 3]])
SAMPLES = simulate(Scene([User((0.1, 0.2), -15)]), 1, 100_000)[0]
TUNING = {"sample_rate": 1e6, "center_freq": 433e6}
SPECTRUM = estimate(SAMPLES, PLAN, **TUNING)
NAME = "capture_433M_1000k.cf32"


def rows(text):
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))


def valid(path):
    """The file as the `sigmf` package reads it."""
    found = sigmf.sigmffile.fromfile(str(path))
    found.validate()
    sigmf.validate.validate(json.loads(path.read_text()))
    return found


def assert_the_user(low, high):
    assert (float(low), float(high)) == pytest.approx((433.1e6, 433.2e6), abs=12e3)


@pytest.fixture
def capture(tmp_path):
    return write(tmp_path / NAME, SAMPLES.tobytes())


@pytest.mark.parametrize("floor", [None, -90])
def test_bands_survive_a_message(floor):
    sent = detect(SPECTRUM, 0.01, floor, tolerance_db=1, crop=0.1)
    received = coopsense.bands_from_pdu(coopsense.bands_to_pdu(sent))
    assert (received.bands, received.detector) == (sent.bands, sent.detector)
    assert np.array_equal(received.threshold, sent.threshold, equal_nan=True)
    assert (received.noise_floor, received.center_freq) == (sent.noise_floor, 433e6)
    with pytest.raises(InputError, match="not a bands"):
        coopsense.bands_from_pdu(coopsense.spectrum_to_pdu(SPECTRUM))


def test_a_flowgraph_ends_with_the_bands_of_its_last_spectrum(tmp_path):
    top, kept = gr.top_block(), blocks.message_debug()
    # One long report is dealt round the batches as `estimate` deals it.
    sensor = coopsense.sensor(PLAN, blocks_per_report=10**9, **TUNING)
    fusion = coopsense.fusion_center(PLAN)
    files = {"csv_path": tmp_path / "b.csv", "sigmf_path": tmp_path / "b.sigmf-meta"}
    detector = coopsense.occupancy_detector(1e-6, **files)
    top.connect(source(SAMPLES), sensor)
    top.msg_connect(sensor, "reports", fusion, "reports")
    top.msg_connect(fusion, "spectra", detector, "spectra")
    top.msg_connect(detector, "bands", kept, "store")
    run_to_the_end(top)

    bands = coopsense.bands_from_pdu(stored(kept)[-1]).bands
    for band, offline in zip(bands, detect(SPECTRUM, 1e-6).bands, strict=True):
        assert astuple(band)[:6] == pytest.approx(astuple(offline)[:6], rel=1e-3)
    assert load_bands(files["csv_path"]).bands == bands
    notes = valid(files["sigmf_path"]).get_annotations()
    assert [(n["core:freq_lower_edge"], n["core:label"], n["coopsense:power"]) for n in notes] == [
        (band.low, band.state, band.power) for band in bands
    ]


def test_each_setter_judges_the_spectrum_again_and_junk_is_ignored():
    top, detector = gr.top_block(), coopsense.occupancy_detector()
    strobe = blocks.message_strobe(pmt.intern("junk"), 20)
    top.msg_connect(strobe, "strobe", detector, "spectra")
    top.start()
    try:
        detector._post(pmt.intern("spectra"), coopsense.spectrum_to_pdu(SPECTRUM))
        settings = {"false_alarm": 0.1, "noise_floor_db": -95, "tolerance_db": 2, "crop": 0.2}
        for count, (name, value) in enumerate(settings.items(), 1):
            getattr(detector, f"set_{name}")(value)
            bands = detect(SPECTRUM, **dict(list(settings.items())[:count])).bands
            wait_until(lambda bands=bands: getattr(detector.occupancy(), "bands", ()) == bands)
        with pytest.raises(InputError, match="probability"):
            detector.set_false_alarm(2)
    finally:
        top.stop()
        top.wait()


def test_the_command_lists_writes_and_annotates(cli, capture, tmp_path):
    flags = ["--false-alarm", "1e-6", "--offset", "1000samples", "--duration", "0.09"]
    outputs = ["--bands", "b.csv", "--annotations", "b.sigmf-meta", "--plot", "b.svg"]
    for _ in range(2):  # its own results may be replaced
        said = cli("estimate", NAME, "--method", "ml", *flags, *outputs).stdout
    assert "Bands: 1 occupied" in said and "dBFS/Hz (estimated)" in said
    _, row, _ = rows((tmp_path / "b.csv").read_text())
    assert_the_user(row["low_hz"], row["high_hz"])
    annotated = valid(tmp_path / "b.sigmf-meta")
    _, note, _ = annotated.get_annotations()
    assert_the_user(note["core:freq_lower_edge"], note["core:freq_upper_edge"])
    assert (note["core:sample_start"], note["core:sample_count"]) == (1000, 90_000)
    assert np.array_equal(annotated.read_samples(), SAMPLES)
    assert "Occupied" in (tmp_path / "b.svg").read_text()


def test_printed_bands_have_standard_output_to_themselves(cli, capture):
    said = cli("estimate", NAME, "--noise-floor", "-90", "--tolerance", "3", "--bands", "-").stdout
    assert said.startswith("# gr-coopsense bands") and "# noise_floor: 1e-09" in said
    assert [row["state"] for row in rows(said)] == ["free", "occupied", "free"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([NAME, "--bands", NAME], "will not write over the input"),
        ([NAME, "--bands", "pair.sigmf-data"], "will not write over the recording"),
        ([NAME, "--bands", "a.csv", "-o", "./a.csv"], "both a.csv"),
        ([NAME, "--bands", "-", "-o", "-"], "both -"),
        (["pair.sigmf-data", "--annotations", "pair.sigmf-meta"], "will not write over the input"),
        ([NAME, "--annotations", "pair.sigmf-meta"], "metadata of a recording"),
        ([NAME, "--annotations", "lone.sigmf-meta"], "metadata of a recording"),
        ([NAME, "--annotations", "a.json"], "must end in .sigmf-meta"),
        (["pair.sigmf-meta", "--annotations", "a.sigmf-meta"], "needs --rate"),
        ([NAME, "--false-alarm", "5"], "probability"),
    ],
)
def test_the_command_refuses_and_touches_nothing(cli, capture, tmp_path, arguments, cause):
    write(
        tmp_path / "lone.sigmf-meta", write_pair(tmp_path / "pair", SAMPLES.tobytes()).read_text()
    )
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in cli("estimate", *arguments, status=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("kind", ["wav", "sigmf", "npy"])
def test_annotations_lead_back_to_the_samples_of_any_container(tmp_path, kind):
    if kind == "wav":
        path = write(tmp_path / "a.wav", kiwi(encode(SAMPLES, "ci16_le")))
    elif kind == "sigmf":
        path = write_pair(tmp_path / "a", encode(SAMPLES, "cu16_be"), "cu16_be")
    else:
        np.save(path := tmp_path / "a.npy", SAMPLES)
    recording = coopsense.open_recording(path, offset="700samples")
    coopsense.save_annotations(detect(SPECTRUM), tmp_path / "b.sigmf-meta", recording)
    document = json.loads((tmp_path / "b.sigmf-meta").read_text())
    sigmf.validate.validate(document)
    assert document["annotations"][0]["core:sample_start"] == 700
    again = coopsense.open_recording(tmp_path / "b.sigmf-meta", offset="700samples")
    assert np.array_equal(again.read(), recording.read())


def test_annotations_in_another_folder_name_no_dataset(capture, tmp_path):
    (tmp_path / "results").mkdir()
    path = tmp_path / "results" / "b.sigmf-meta"
    coopsense.save_annotations(detect(SPECTRUM), path, coopsense.open_recording(capture))
    assert valid(path).get_global_field("core:metadata_only")


def test_a_plot_shades_the_occupied_band():
    axes = Figure().subplots()
    draw_spectrum(axes, SPECTRUM, occupancy=detect(SPECTRUM, 1e-6))
    (shading,) = (drawn for drawn in axes.collections if drawn.get_label() == "Occupied")
    (outline,) = shading.get_paths()
    assert_the_user(1e6 * outline.vertices[:, 0].min(), 1e6 * outline.vertices[:, 0].max())
