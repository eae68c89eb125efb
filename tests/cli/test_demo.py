# SPDX-License-Identifier: GPL-3.0-or-later
import re

import numpy as np
import pytest
from flowgraphs import run_to_the_end
from gnuradio import blocks, coopsense, gr
from reference import assert_close, coloured


@pytest.mark.parametrize("flags", [[], ["--fixed"]])
def test_the_demo_finds_the_spectrum_and_each_burst(cli, tmp_path, monkeypatch, repository, flags):
    monkeypatch.delenv("DISPLAY", raising=False)
    result = cli("demo", *flags)
    assert 0 < float(re.search(r"NMSE.*: (\S+)", result.stdout)[1]) < 0.01
    assert "warning" not in result.stdout + result.stderr
    scene = coopsense.load_scene(repository / "examples/scenes/street.yaml")
    bursts = [scene.bursts(n, 0, 500_000) for n, user in enumerate(scene.users) if user.period]
    starts = [float(start) for start in re.findall(r"(\S+) s for", result.stdout)]
    assert starts == pytest.approx(np.sort(np.vstack(bursts)[:, 0]) / 250e3, abs=0.03)
    assert (tmp_path / "coopsense-demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_demo_s_recording_is_what_it_says(repository):
    scene = coopsense.load_scene(repository / "examples/scenes/street.yaml")
    samples = coopsense.open_recording(repository / "examples/recordings/street.sigmf-meta").read()
    assert abs(samples - coopsense.simulate(scene, 1, 500_000)[0]).max() < 1 / 128


def test_the_demo_refuses_a_bad_output_at_once(cli):
    assert "there is no folder" in cli("demo", "-o", "nowhere/demo.png", status=2).stderr


@pytest.mark.parametrize("method", ["paper", "ls", "ml"])
@pytest.mark.parametrize("hop", [False, True])
def test_the_command_line_a_flowgraph_and_estimate_agree(cli, tmp_path, method, hop):
    plan = coopsense.Plan(13, [[0, 1, 4], [0, 2, 7]], hop)
    coopsense.save_plan(plan, tmp_path / "plan.yaml")
    records = [0.1 * coloured(seed, 50_000 + 777 * seed).astype(np.complex64) for seed in range(3)]
    top, sink = gr.top_block(), coopsense.spectrum_sink()
    fusion = coopsense.fusion_center(plan, method, interval=100)
    top.msg_connect(fusion, "spectra", sink, "spectra")
    for index, record in enumerate(records):
        record.tofile(tmp_path / f"{index}.cf32")
        sensor = coopsense.sensor(plan, index, 64, remove_dc=True, blocks_per_report=500)
        top.connect(blocks.file_source(8, str(tmp_path / f"{index}.cf32")), sensor)
        top.msg_connect(sensor, "reports", fusion, "reports")
    run_to_the_end(top)
    flags = f"--plan plan.yaml --bins 64 --remove-dc --method {method} -o out.csv"
    cli("estimate", "0.cf32", "1.cf32", "2.cf32", *flags.split())

    expected = coopsense.estimate(records, plan, method, 64, remove_dc=True)
    assert_close(coopsense.load_spectrum(tmp_path / "out.csv").psd, expected.psd)
    assert_close(sink.spectrum().psd, expected.psd, 1e-4)
