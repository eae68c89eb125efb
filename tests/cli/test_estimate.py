# SPDX-License-Identifier: GPL-3.0-or-later
import fcntl
import os
import pty
import signal as signals
import struct
import subprocess
import sys
import termios

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import coopsense
from gnuradio.coopsense.cli.main import main
from recording_files import (
    DATATYPES,
    chunk,
    encode,
    fmt,
    kiwi,
    rf64,
    riff,
    signal,
    write,
    write_pair,
    write_with_sigmf_package,
)
from scipy.signal import welch

SIGNAL = signal()
NAME = "g001_868.3M_250k.cf32"
PLAN = coopsense.design(13, 4, dither=True)


@pytest.fixture
def estimate(tmp_path, monkeypatch):
    """Runs the command in this process, which is much quicker. Gives its text and its spectrum."""
    monkeypatch.chdir(tmp_path)
    write(tmp_path / NAME, encode(SIGNAL, "cf32"))

    def run(*arguments, status=0):
        words = ["estimate", "-o", "out.csv", "--method", "ls", *map(str, arguments)]
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output, None if status else coopsense.load_spectrum("out.csv")

    return run


def assert_close(spectrum, expected):
    np.testing.assert_allclose(spectrum.frequencies, expected.frequencies)
    np.testing.assert_allclose(spectrum.psd, expected.psd, atol=1e-5 * expected.psd.max())


def test_one_file_with_no_flags(cli, tmp_path):
    write(tmp_path / NAME, encode(SIGNAL, "cf32"))
    text = cli("estimate", NAME, "-o", "out.csv", "--plot", "out.png", "--compare").stdout
    for said in (
        "250 kS/s (from the file name)",
        "N=13, M=4",
        "dithered",
        "is one sensor",
        "Method: ml",
    ):
        assert said in text
    assert str([list(group) for group in PLAN.groups]) in text
    spectrum = coopsense.load_spectrum(tmp_path / "out.csv")
    assert_close(spectrum, coopsense.estimate(SIGNAL, PLAN, "ml", 256, "hann", 250e3, 868.3e6))
    assert spectrum.frequencies[spectrum.psd.argmax()] == pytest.approx(868.35e6, abs=500)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("--method paper", {"method": "paper"}),
        (
            "--bins 1e2 --window hamming --remove-dc",
            {"bins": 100, "window": "hamming", "remove_dc": True},
        ),
        ("--hop --dwell 30", {"plan": PLAN.with_hop(), "dwell": 30}),
        ("--compression 15%", {"plan": coopsense.design(57, 8, dither=True)}),
        ("--duty-cycle 1/4", {"plan": coopsense.DutyCycle(0.25)}),
        ("--rate 2.4M --freq 433.92MHz", {"sample_rate": 2.4e6, "center_freq": 433.92e6}),
        ("--offset 4ms --duration 9000samples", {"samples": SIGNAL[1000:10_000]}),
        ("--swap-iq", {"samples": 1j * SIGNAL.conj()}),
    ],
)
def test_flags_agree_with_the_python_function(estimate, flags, settings):
    usual = {"samples": SIGNAL, "plan": PLAN, "sample_rate": 250e3, "center_freq": 868.3e6}
    expected = coopsense.estimate(**usual | {"method": "ls"} | settings)
    assert_close(estimate(NAME, *flags.split())[1], expected)


@pytest.mark.parametrize("sensors", [2, 3, 4, 7, 20])
def test_several_files_are_one_sensor_each(estimate, tmp_path, sensors):
    records = [(1 + seed % 2) * signal(5000 + seed, seed) for seed in range(sensors)]
    paths = [write(tmp_path / f"{n}.cf32", encode(each, "cf32")) for n, each in enumerate(records)]
    text, spectrum = estimate(*paths, "--equalize")
    assert f"Each of the {sensors} sensors keeps 4 of every 13" in text
    assert_close(spectrum, coopsense.estimate(records, spectrum.plan, "ls", equalize=True))


def test_channels_are_sensors_and_a_pair_named_twice_is_one_recording(estimate, tmp_path):
    records = np.stack([signal(seed=1), signal(seed=2)])
    write_pair(tmp_path / "x", encode(records.T, "ci16"), "ci16_le", num_channels=2)
    coopsense.save_plan(plan := coopsense.Plan(13, [[0, 1, 4], [0, 2, 7]]), "plan.yaml")
    _, spectrum = estimate("x.sigmf-data", "x.sigmf-meta", "--plan", "plan.yaml")
    assert len(spectrum.sensors) == 2
    assert_close(spectrum, coopsense.estimate(records, plan, "ls"))


def test_one_signal_in_every_form_gives_one_spectrum(estimate, tmp_path):
    data = encode(SIGNAL, "ci16")
    files = {f"raw.{name}": encode(SIGNAL, name) for name in ("cf32", "cf64", "ci16", "ci8", "cu8")}
    for name, coding in {"cu8": 1, "ci16": 1, "ci24": 1, "ci32": 1, "cf32": 3, "cf64": 3}.items():
        for extensible in (False, True):
            header = fmt(int(name[2:]), coding, extensible=extensible)
            files[f"{name}{extensible}.wav"] = riff(header, chunk(b"data", encode(SIGNAL, name)))
    files |= {"rf64.wav": rf64(data), "kiwi.wav": kiwi(data)}
    files["unfinished.wav"] = riff(fmt(), chunk(b"data", data, 0))
    paths = [write(tmp_path / name, contents) for name, contents in files.items()]
    for datatype in (each for each in DATATYPES if each.startswith("c")):
        paths.append(write_pair(tmp_path / datatype, encode(SIGNAL, datatype), datatype))
    write_with_sigmf_package(tmp_path / "x", data, "ci16_le").archive("packed.sigmf")
    np.save("array.npy", SIGNAL)
    # Removing DC hides the half step by which unsigned formats differ.
    expected = coopsense.estimate(SIGNAL, PLAN, "ls", 256, "hann", 48e3, 7.1e6, remove_dc=True)
    for path in [*paths, "packed.sigmf", "array.npy"]:
        assert_close(estimate(path, "--rate", "48k", "--freq", "7.1M", "--remove-dc")[1], expected)


def test_no_product_spans_a_gap(estimate, tmp_path):
    """Turning the phase after the gap would change any product that reached across it."""
    captures = [{"sample_start": 0}, {"sample_start": 700, "global_index": 5000}]
    spectra = []
    for turn in (1, -1):
        samples = np.concatenate([SIGNAL[:700], turn * SIGNAL[700:1400]])
        path = write_pair(tmp_path / "x", encode(samples, "cf32"), "cf32_le", captures)
        spectra.append(estimate(path)[1])
    assert_close(*spectra)


def test_with_no_rate_the_axis_is_in_cycles_per_sample(estimate, tmp_path):
    text, spectrum = estimate(write(tmp_path / "x_100MHz.cs8", encode(SIGNAL, "ci8")))
    assert "the axis is in cycles per sample" in text
    assert (spectrum.frequencies[0], spectrum.rate_known) == (-0.5, False)


def test_warnings_are_printed_once_and_saved(estimate, tmp_path):
    damaged = SIGNAL.copy()
    damaged[:100] = np.nan
    text, spectrum = estimate(NAME, write(tmp_path / "x.cf32", encode(damaged, "cf32")[:-1]))
    for cause in ("middle of a sample", "states no sample rate", "NaN"):
        assert text.count(cause) == sum(cause in warning for warning in spectrum.warnings) == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("absent.cf32", "absent.cf32: cannot be read"),
        (f"{NAME} b_868.3M_300k.cs8", "has 250 kHz, and b_868.3M_300k.cs8 has 300 kHz"),
        ("b_868.3M_300k.cs8", "too short"),
        (f"{NAME} {NAME} --plan plan.yaml", "groups 2-6 empty"),
        (f"{NAME} --plan {NAME}", "not a text file"),
        (f"{NAME} --rate fast", "such as 2.4M"),
        (f"{NAME} --bins 1e9", "from 2 to 65536"),
        (f"{NAME} --window hanning2", "hanning2"),
        (f"{NAME} --plan plan.yaml --dwell 9", "add --hop"),
        (f"{NAME} --plan plan.yaml --compression 10%", "only one of"),
        (f"{NAME} --compression 10", "10%"),
        (f"{NAME} --duty-cycle 7% --hop", "no use for --hop"),
        (f"{NAME} --duty-cycle 7% --method paper", "needs a multi-coset plan"),
        (f"{NAME} --rule most", "mean, any or a count"),
        (f"{NAME} -o {NAME}", "will not write over the input"),
        (f"{NAME} --plan plan.yaml -o plan.yaml", "will not write over the input"),
        ("pair -o pair.sigmf-meta", "will not write over the input"),
        ("pair --plot pair.sigmf-data", "will not write over the input"),
        (f"-o b_868.3M_300k.cs8 {NAME}", "will not write over the recording"),
        (f"{NAME} -o a.png --plot a.png", "are both a.png"),
        (f"{NAME} --plot nowhere/a.png", "no folder"),
        (f"{NAME} --plot a.xyz", "png"),
        ("- -", "only one"),
    ],
)
def test_bad_input_is_named_and_changes_no_file(estimate, tmp_path, words, cause):
    write(tmp_path / "b_868.3M_300k.cs8", bytes(100))
    write_pair(tmp_path / "pair", encode(SIGNAL, "cf32"))
    coopsense.save_plan(coopsense.design(43, 3), "plan.yaml")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in estimate(*words.split(), status=2)[0]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_standard_input_to_standard_output(cli, tmp_path):
    with open(write(tmp_path / "piped", encode(SIGNAL, "cu8")), "rb") as samples:
        result = cli("estimate", "-", "-o", "-", "--remove-dc", stdin=samples)
    assert "cu8 (from an assumption: rtl_sdr writes it)" in result.stderr
    spectrum = coopsense.load_spectrum(write(tmp_path / "out.csv", result.stdout))
    assert_close(spectrum, coopsense.estimate(SIGNAL, PLAN, "ml", remove_dc=True))
    with open(write(tmp_path / "piped", encode(SIGNAL, "ci8")), "rb") as samples:
        assert "look like cs8" in cli("estimate", "-", stdin=samples, status=2).stderr


def test_a_pipe_shows_progress_and_an_interrupt_keeps_the_result(tmp_path):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    words = ["coopsense", "estimate", "-", "-o", tmp_path / "out.csv"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=terminal, bufsize=0) as process:
        os.close(terminal)
        process.stdin.write(encode(SIGNAL, "cu8"))
        shown = b""
        while b"20.0kS" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signals.SIGINT)
        assert process.wait() == 0
    os.close(screen)
    assert coopsense.load_spectrum(tmp_path / "out.csv").sensors[0].blocks == (
        coopsense.estimate(SIGNAL, PLAN).sensors[0].blocks
    )


def test_nothing_heavy_is_imported(tmp_path):
    write(tmp_path / NAME, encode(SIGNAL, "cf32"))
    script = (
        "import sys; from gnuradio.coopsense.cli.main import main; "
        "main(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    )
    words = [sys.executable, "-c", script, "estimate", NAME, "--method", "ls", "-o", "out.csv"]
    loaded = set(subprocess.check_output(words, cwd=tmp_path, text=True).split())
    assert "gnuradio.coopsense.offline" in loaded
    assert not loaded & {"scipy.signal", "scipy.stats", "matplotlib", "gnuradio.gr", "PyQt5"}


@pytest.mark.parametrize(
    ("name", "dtype", "zero", "full_scale", "prototype"),
    [
        ("f1815.3_s19.2_bw20_0.08s_hackrf-1.bin", "i1", 0, 128, 0.0044),
        ("f1852.5_s19.2_bw20_0.08s_hackrf_home.bin", "i1", 0, 128, 0.0007),
        ("fm_2Msps.iq", "i1", 0, 128, 0.0047),
        ("adsb_offair_2m.sigmf-data", "f4", 0, 1, 0.019),
        ("g001_868.3M_250k.cu8", "u1", 127.5, 128, 0.0004),
        ("homematic.complex32s", "i2", 0, 32768, 0.0002),
    ],
)
def test_real_recordings_against_scipy(
    estimate, shared, paper_rulers, name, dtype, zero, full_scale, prototype
):
    path = shared / "recordings" / name
    coopsense.save_plan(coopsense.Plan(43, paper_rulers[43]), "plan.yaml")
    flags = ["--format", "cs8", "--rate", "19.2M"] if name.endswith(".bin") else []
    text, spectrum = estimate(
        path, "--plan", "plan.yaml", "--bins", 256, "--remove-dc", "--compare", *flags
    )
    samples = ((np.fromfile(path, dtype).astype(float) - zero) / full_scale).view(complex)
    settings = {"nperseg": 256, "detrend": False, "return_onesided": False}
    reference = np.fft.fftshift(
        welch(samples - samples.mean(), spectrum.sample_rate, **settings)[1]
    )
    nmse = np.sum((spectrum.psd - reference) ** 2) / np.sum(reference**2)
    print(f"NMSE {nmse:.5f}")
    assert nmse <= 1.5 * prototype + 0.0005
    printed = text.partition("Welch estimate: ")[2].split()[0]
    # Ours follows an offset that drifts, so the three bins of the centre may differ.
    assert float(printed) == pytest.approx(spectrum.nmse(spectrum.reference), rel=0.01)
    ours, theirs = (np.delete(psd, [127, 128, 129]) for psd in (spectrum.reference.psd, reference))
    assert ours == pytest.approx(theirs, rel=1e-4)
