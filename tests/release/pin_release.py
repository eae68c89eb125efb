# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes tests/release/VERSION/ with the loaded build. The tests pick up every such folder.

    ./run python tests/release/pin_release.py [SOURCE]

SOURCE is the release's checkout, if it is not this one. Run it once, and never edit what it wrote.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import numpy as np
import pmt
from flowgraphs import run_to_the_end, stored
from gnuradio import blocks, coopsense, gr
from grc.canvas import grcc
from release.adapter import decode_frame
from release.pinned import (
    BINS,
    FREQ,
    HERE,
    RATE,
    ROOT,
    digest,
    listening,
    logged_reports,
    plain,
    snippets,
)

PLANS = {
    "fixed": coopsense.Plan(13, [[0, 1, 4], [0, 2, 7]]),
    "hopping": coopsense.Plan(13, [[0, 1, 4], [0, 2, 7]], hop=True),
    "dithered": coopsense.Plan(7, [[0, 1, 3]], dither=True),
    "duty": coopsense.DutyCycle(0.5, window=("kaiser", 8)),
    "lanes": coopsense.Plan(7, [[0, 1, 3]]),
}
USER = coopsense.User((0.1, 0.25), density_db=-12)
LANES = coopsense.LaneFaults(7, gain_error=0.03, skew=0.05, offset=0.01, jitter=0.001, bits=12)
SAMPLES = 8 * 4 * 13 * 2 * 16  # whole hopping cycles: N, groups and the default dwell
NAMES = "roof", "=café, 2"
# Each record's plan, and what `fuse` needs to replay it.
RECORDS = {name: [name] for name in ("fixed", "hopping", "dithered", "duty")}
RECORDS |= {"aggregated": ["dithered"], "swept": ["duty", "--panorama"]}


def cli(arguments, *more):
    subprocess.run(["coopsense", *arguments.split(), *more], check=True, stdout=subprocess.DEVNULL)


def common(plan):
    return f"--plan {plan}.yaml --bins {BINS}"


def write_inputs():
    for name, plan in PLANS.items():
        coopsense.save_plan(plan, f"{name}.yaml")
    bursts = coopsense.User(
        (-0.3, -0.2), -15, 3, on_samples=900, off_samples=300, start=7, name="b"
    )
    scenes = {
        "scene": coopsense.Scene([USER, bursts], -28, "rician", 9, 5000, 11, 1, 0.001, -45, seed=5),
        "scene-lanes": coopsense.Scene([USER], -40, lanes=LANES),
    }
    for name, scene in scenes.items():
        coopsense.save_scene(scene, f"{name}.yaml")
    (samples,) = coopsense.simulate(coopsense.Scene([USER]), sensors=1, samples=SAMPLES)
    np.round(128 * samples.view(np.float32)).astype(np.int8).tofile("samples.cs8")
    calibrations = {}
    for name, scene in [("", scenes["scene-lanes"]), ("-warned", coopsense.Scene(lanes=LANES))]:
        found = coopsense.calibrate(coopsense.simulate(scene, 2, 20_000), PLANS["lanes"])
        coopsense.save_calibration(found, file := f"calibration{name}.yaml")
        calibrations[file] = plain(coopsense.load_calibration(file))
    return {
        "plans": {name: plain(p) | {"fingerprint": p.fingerprint} for name, p in PLANS.items()},
        "scenes": plain(scenes),
        "calibrations": calibrations,
    }


def send(plan, url):
    for index, name in enumerate(NAMES):
        named = ["--name", name] if plan in ("dithered", "duty") else []
        tuning = f"--rate {RATE} --freq {FREQ} --interval {SAMPLES / 2 / RATE}"
        cli(f"sensor samples.cs8 {common(plan)} --index {index} --to {url} {tuning}", *named)


def write_records(scratch):
    from gnuradio.coopsense.core.report import Sweep
    from gnuradio.coopsense.fusion.stitching import sweep_centers
    from gnuradio.coopsense.network import report_log, wire

    for name in ("fixed", "hopping", "dithered", "duty"):
        with listening(f"fuse {common(name)} --record {name}.reports".split()) as url:
            send(name, url)
    aggregate = f"aggregate {common('dithered')} --name floor-2 --interval 0.2".split()
    with (
        listening(f"fuse {common('dithered')} --record aggregated.reports".split()) as centre,
        listening([*aggregate, "--no-journal", "--to", centre]) as url,
    ):
        send("dithered", url)
    # With no centre, everything stays in the journal.
    nowhere = f"ipc://{scratch}/nobody"
    with listening([*aggregate, "--journal", "dithered.journal", "--to", nowhere]) as url:
        send("dithered", url)
    # A sweep needs a radio, so one report stands for the visits to all its tunings but the second.
    visit, sweep = logged_reports("duty.reports")[0], Sweep(FREQ, FREQ + 3 * RATE, 0.75)
    centres = np.delete(sweep_centers(sweep, RATE, BINS), 1).tolist()
    recorder = report_log.ReportRecorder("swept.reports")
    for number, centre in enumerate(centres):
        report = replace(visit, center_freq=centre, sweep=sweep, sequence=number, last=True)
        recorder.append(wire.encode_report(report))
    recorder.close()
    return {"logs": {name: plain(logged_reports(f"{name}.reports")) for name in RECORDS}}


def write_spectra(scratch):
    replays = {
        f"{plan}-{m}": f"--method {m}" for plan in ("fixed", "hopping") for m in ("ls", "paper")
    }
    replays |= {
        "hopping-ls": "--rtl-power rtl_power.csv --bands bands.csv",
        "dithered-ml": "--method ml --by-sensor --rule any --bands bands-heard.csv",
        "aggregated-ls": "--by-sensor --equalize",
        "duty-ls": "--by-sensor",
        "swept-ls": "--bands bands-swept.csv --rtl-power rtl_power-swept.csv",
    }
    for name, flags in replays.items():
        plan, *more = RECORDS[record := name.split("-")[0]]
        cli(f"fuse {common(plan)} --replay {record}.reports {flags} -o {name}.csv", *more)
    samples = coopsense.open_recording("samples.cs8").read()
    np.save(f"{scratch}/two.npy", [samples, 4 * samples])
    cli(f"estimate {scratch}/two.npy {common('fixed')} --compare -o warned.csv")
    levels = np.array([[1], [1], [1], [1], [100], [0]])
    six = levels * coopsense.simulate(coopsense.Scene([USER]), 6, 20_000)
    faulty = coopsense.estimate(six, PLANS["dithered"], bins=BINS, combine="robust", by_sensor=True)
    assert faulty.faults and coopsense.load_spectrum("warned.csv").warnings
    coopsense.save_spectrum(faulty, "faulty.csv")
    coopsense.save_spectrum(coopsense.estimate_full_rate(samples, BINS), "welch.csv")
    files = [f"{name}.csv" for name in [*replays, "warned", "faulty", "welch"]]
    return {"spectra": {file: plain(coopsense.load_spectrum(file)) for file in files}}


def last_status():
    top, store = gr.top_block(), blocks.message_debug()
    source = coopsense.recording_source("samples.cs8", sample_rate=RATE, center_freq=FREQ)
    centre = coopsense.fusion_center(PLANS["dithered"], method="ml")
    sensors = [coopsense.sensor(PLANS["dithered"], n, BINS, name=NAMES[n]) for n in (0, 1)]
    for sensor in sensors:
        top.connect(source, sensor)
        top.msg_connect(sensor, "reports", centre, "reports")
    top.msg_connect(centre, "status", store, "store")
    run_to_the_end(top)
    return stored(store)[-1]


def write_messages():
    from gnuradio.coopsense.fusion.intake import Notice
    from gnuradio.coopsense.network import notice_frame, wire

    reports = {f"report-{name}": logged_reports(f"{name}.reports")[-1] for name in RECORDS}
    reports["report-clipped"] = replace(reports["report-dithered"], clipped={1: 17})
    pdus = {name: coopsense.report_to_pdu(report) for name, report in reports.items()}
    for name in ("dithered-ml", "duty-ls", "swept-ls", "faulty"):
        spectrum = coopsense.load_spectrum(f"{name}.csv")
        pdus[f"spectrum-{name}"] = coopsense.spectrum_to_pdu(spectrum)
        found = coopsense.detect(spectrum, rule="any" if spectrum.by_sensor else "mean")
        pdus[f"bands-{name}"] = coopsense.bands_to_pdu(found)
    pdus["status"] = last_status()
    for name, pdu in pdus.items():
        Path(f"{name}.pdu").write_bytes(pmt.serialize_str(pdu))
    notice = Notice({"plan": 3}, ("sensor-1",), ("sensor 2 follows another plan",))
    frames = {name: wire.encode_report(report) for name, report in reports.items()} | {
        "receipt": wire.encode_receipt(wire.Receipt("sensor-1", 2**40 + 3, 7)),
        "receipt-refused": wire.encode_receipt(wire.Receipt("roof", 5, 0, "plan: another")),
        "receipt-swept": wire.encode_receipt(wire.Receipt("sensor-1", 5, 2, share=(1, 3))),
        "probe": wire.encode_probe(2**40 + 3, 9),
        "notice": notice_frame.encode_notice("floor-2", notice),
    }
    for name, frame in frames.items():
        Path(f"{name}.frame").write_bytes(frame)
    read = {n: getattr(coopsense, f"{n.split('-')[0]}_from_pdu")(pdu) for n, pdu in pdus.items()}
    decoded = {name: decode_frame(Path(f"{name}.frame")) for name in frames}
    return {"pdus": plain(read), "frames": plain(decoded)}


def write_examples(source, scratch):
    """The flowgraphs, the small files that they open, and the programs made from them."""
    for pattern in ("*.grc", "network/*.grc", "scenes/*.yaml", "*.calibration.yaml"):
        for file in (source / "examples").glob(pattern):
            (copy := file.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)
    whole = Path(shutil.copytree(source / "examples", f"{scratch}/examples"))
    for script in grcc(sorted(whole.glob("*.grc")), scratch)[0].values():
        # The one edit: the flowgraph's absolute folder becomes the current one.
        Path(f"examples/{script.name}.txt").write_text(script.read_text().replace(str(whole), "."))
    pages = {page.name: snippets(page) for page in sorted((source / "docs").glob("*.md"))}
    return {"manual": {name: found for name, found in pages.items() if found}}


def shortened(value):
    """Long arrays of numbers become digests, except the two that tests compare to a tolerance."""
    if isinstance(value, dict):
        return {k: v if k in ("psd", "frequencies") else shortened(v) for k, v in value.items()}
    if isinstance(value, list):
        text = json.dumps(value)
        long = len(text) > 300 and '"' not in text.replace('"nan"', "")
        return digest(value) if long else [shortened(item) for item in value]
    return value


def write_json(path, sections):
    """One line for each entry of each section."""
    parts = [
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for title, entries in sections.items()
    ]
    Path(path).write_text("{\n" + ",\n".join(parts) + "\n}\n")


def main(source=ROOT):
    source = Path(source).resolve()
    (folder := HERE / coopsense.__version__).mkdir()
    os.chdir(folder)
    os.environ["TZ"] = "UTC"
    with tempfile.TemporaryDirectory() as scratch:
        values = write_inputs() | write_records(scratch) | write_spectra(scratch)
        values |= write_messages() | write_examples(source, scratch)
    write_json("values.json", shortened(values))


if __name__ == "__main__":
    main(*sys.argv[1:])
