# SPDX-License-Identifier: GPL-3.0-or-later
"""What earlier releases stored opens whole, and what was written for them still runs.

Each numbered folder is the work of `pin_release.py` under that release. If a test here fails, mend
the code or `adapter.py`, and not the folder. Whatever is computed anew from the stored sums may
change, except the densities.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
from functools import cache, reduce
from operator import add

import numpy as np
import pmt
import pytest
from click.testing import CliRunner
from flowgraphs import run_to_the_end, stored, wait_until
from gnuradio import blocks, coopsense, gr
from gnuradio.coopsense.cli.main import main
from grc.canvas import grcc
from release import adapter
from release.pinned import (
    BINS,
    FREQ,
    HERE,
    RATE,
    RELEASES,
    ROOT,
    like,
    listening,
    logged_reports,
    snippets,
)

FIRST, SECOND = HERE / "0.1.0", HERE / "0.2.0"
PLAN_OF_RECORD = {"aggregated": "dithered", "swept": "duty"}
NEED_A_RADIO_OR_A_PEER = ("one_radio", "several_radios", "sweep", "remote_")


@cache
def values(release):
    return json.loads((release / "values.json").read_text())


def each(section, only=lambda release, name, old: True):
    """Runs a test on each entry of that section, in every release."""
    cases = [
        pytest.param(release, name, old, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, old in values(release).get(section, {}).items()
        if only(release, name, old)
    ]
    return pytest.mark.parametrize(("release", "name", "old"), cases)


def assert_close(new, old, share=1e-5):
    """To within a share of the largest value, since the kernel multiplies in single precision."""
    old = np.array(old, dtype=float if isinstance(old, list) else None)
    np.testing.assert_allclose(new, old, rtol=0, atol=share * np.nanmax(np.abs(old)))


def assert_same_density(spectrum, old, share=1e-5):
    assert_close(spectrum.frequencies, old["frequencies"], 1e-12)
    assert_close(spectrum.psd, old["psd"], share)


def columns(path):
    lines = path.read_text().splitlines()
    header, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def replay(release, record, *flags):
    plan = release / f"{PLAN_OF_RECORD.get(record, record)}.yaml"
    command = ["fuse", "--plan", plan, "--replay", release / f"{record}.reports", "--bins", BINS]
    command += ["--panorama"] * (record == "swept")
    result = CliRunner().invoke(main, list(map(str, [*command, *flags])), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def test_both_releases_are_pinned():
    assert {FIRST, SECOND} <= set(RELEASES)


@each("plans")
def test_a_plan_loads_with_the_same_fingerprint(release, name, old):
    assert like(coopsense.load_plan(release / f"{name}.yaml"), old) == old


def test_scenes_load():
    for release in RELEASES:
        pinned = values(release).get("scenes") or {"scene": values(release)["scene"]}
        for name, old in pinned.items():
            assert like(coopsense.load_scene(release / f"{name}.yaml"), old) == old


@each("calibrations")
def test_a_calibration_loads(release, name, old):
    assert like(coopsense.load_calibration(release / name), old) == old


@each("spectra")
def test_a_spectrum_loads_whole(release, name, old):
    spectrum = coopsense.load_spectrum(release / name)
    assert like(spectrum, old) == old
    for title, cells in columns(release / name).items():
        if (loaded := adapter.column(spectrum, title)) is not None:
            np.testing.assert_array_equal(loaded, [float(cell or "nan") for cell in cells], title)


@each("logs")
def test_a_record_loads_whole(release, name, old):
    read = list(coopsense.read_reports(release / f"{name}.reports", pytest.fail))
    assert all(arrival > 0 for arrival, _ in read)
    assert like([report for _, report in read], old) == old


@each("spectra", lambda release, name, old: "-" in name)
def test_a_record_replays_to_the_same_density(release, name, old, tmp_path):
    record, method = name.removesuffix(".csv").split("-")
    flags = ["--equalize"] * (record == "aggregated")
    replay(release, record, "--method", method, *flags, "-o", tmp_path / "new.csv")
    spectrum = coopsense.load_spectrum(tmp_path / "new.csv")
    assert_same_density(spectrum, old, 1e-3 if method == "ml" else 1e-6)  # ml iterates
    assert [s.samples for s in spectrum.sensors] == [s["samples"] for s in old["sensors"]]
    assert like(spectrum.names, {}) == old.get("names", {})


def test_what_a_journal_holds_is_delivered(tmp_path):
    journal = shutil.copy(SECOND / "dithered.journal", tmp_path)
    common = "--plan", SECOND / "dithered.yaml", "--bins", BINS
    record, sent = tmp_path / "new.reports", logged_reports(SECOND / "dithered.reports")

    def samples(reports):
        return sum(sensor.samples for report in reports for sensor in report.sensors)

    with (
        listening(["fuse", *common, "--record", record]) as centre,
        listening(
            ["aggregate", *common, "--name", "floor-2", "--journal", journal, "--to", centre]
        ),
    ):
        wait_until(
            lambda: record.exists() and samples(logged_reports(record)) >= samples(sent), 120
        )
    new, old = reduce(add, logged_reports(record)), reduce(add, sent)
    np.testing.assert_array_equal(new.counts, old.counts)
    assert_close(new.sums, old.sums)


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_rtl_power_rows_are_continued_and_bands_keep_their_columns(release, tmp_path):
    before, log = (release / "rtl_power.csv").read_text(), tmp_path / "rows.csv"
    log.write_text(before)
    replay(release, "hopping", "--rtl-power", log, "--bands", tmp_path / "bands.csv")
    after = log.read_text()
    assert after.startswith(before) and after != before
    old, new = (text.splitlines()[-1].split(", ") for text in (before, after))
    assert (new[2:5], len(new)) == (old[2:5], len(old))
    assert columns(tmp_path / "bands.csv").keys() >= columns(release / "bands.csv").keys()


@each("logs", lambda release, name, old: name in ("fixed", "hopping"))
def test_a_sensor_measures_the_same_sums(release, name, old):
    source = coopsense.recording_source(release / "samples.cs8", sample_rate=RATE, center_freq=FREQ)
    sensor = coopsense.sensor(coopsense.load_plan(release / f"{name}.yaml"), 1, BINS)
    top, store = gr.top_block(), blocks.message_debug()
    top.connect(source, sensor)
    top.msg_connect(sensor, "reports", store, "store")
    run_to_the_end(top)
    new = reduce(add, map(coopsense.report_from_pdu, stored(store)))
    logged = logged_reports(release / f"{name}.reports")
    then = reduce(add, [report for report in logged if report.sender == "sensor-1"])
    assert (new.fingerprint, new.groups, new.tuning) == (then.fingerprint, then.groups, then.tuning)
    np.testing.assert_array_equal(new.counts, then.counts)
    assert_close(new.sums, then.sums)


@each("frames")
def test_a_frame_is_read(release, name, old):
    assert like(adapter.decode_frame(release / f"{name}.frame"), old) == old


@each("pdus")
def test_a_pdu_is_read(release, name, old):
    pdu = pmt.deserialize_str((release / f"{name}.pdu").read_bytes())
    assert like(getattr(coopsense, f"{name.split('-')[0]}_from_pdu")(pdu), old) == old


def run_python(arguments, folder):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    result = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]
    assert "Traceback" not in result.stderr, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def made_now(tmp_path_factory):
    """The programs of the old flowgraphs, but for those that are still among the examples."""
    folder = shutil.copytree(SECOND / "examples", tmp_path_factory.mktemp("old") / "examples")
    shutil.copytree(ROOT / "examples" / "recordings", folder / "recordings")
    changed = [
        file
        for file in sorted(folder.rglob("*.grc"))
        if not (now := ROOT / "examples" / file.relative_to(folder)).exists()
        or now.read_bytes() != file.read_bytes()
    ]
    first, _ = grcc(sorted(FIRST.glob("*.grc")), tmp_path_factory.mktemp("first"))
    second = grcc(changed, folder)[0] if changed else {}
    return folder, first, list(second.values())


@pytest.mark.parametrize("made", ["then", "now"])
@each("flowgraphs")
def test_a_flowgraph_gives_the_same_density(release, name, old, made, made_now, tmp_path):
    for file in ("hopping.yaml", "scene.yaml", "samples.cs8"):
        shutil.copy(release / file, tmp_path)
    script = made_now[1][release / f"{name}.grc"] if made == "now" else release / f"{name}.py.txt"
    run_python([script], tmp_path)
    assert_same_density(coopsense.load_spectrum(tmp_path / "spectrum.csv"), old)


def test_the_examples_run(made_now):
    """The programs that Companion made then and makes now. tests/grc runs the unchanged ones."""
    folder, _, changed = made_now
    scripts = [*folder.glob("*.py.txt"), *changed]
    scripts = [s for s in scripts if not s.name.startswith(NEED_A_RADIO_OR_A_PEER)]
    powers = json.loads(run_python([HERE / "play.py", *scripts], folder).splitlines()[-1])
    assert len(powers) >= 7
    assert all(found and min(found) > 0 for found in powers.values()), powers


def test_the_manual_s_snippets_run(tmp_path):
    """tests/test_docs.py runs the pages that still begin with the same snippets."""
    pages = values(SECOND)["manual"]
    assert len(pages) > 10
    for name, old in pages.items():
        if (page := ROOT / "docs" / name).exists() and snippets(page)[: len(old)] == old:
            continue
        steps = [
            text if kind == "python" else f"_shell(['bash', '-euo', 'pipefail', '-c', {text!r}])"
            for kind, text in old
        ]
        (folder := tmp_path / page.stem).mkdir()
        run_python(
            ["-c", "\n".join(["from subprocess import check_call as _shell", *steps])], folder
        )
