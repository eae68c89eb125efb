# SPDX-License-Identifier: GPL-3.0-or-later
"""MAT-files of level 5 as SciPy writes them, and of version 7.3."""

import struct
import sys
from functools import partial

import numpy as np
import pytest
from gnuradio.coopsense import InputError, open_recording
from gnuradio.coopsense.recordings.containers import matlab_variables
from recording_files import mat, mat73, signal, write
from scipy.io import loadmat

SIGNAL = signal(3000)
PAIRS = np.stack([SIGNAL.real, SIGNAL.imag], axis=1)
THREE = np.stack([signal(3000, seed) for seed in range(3)])


@pytest.fixture(params=["v6", "v7", "v7.3"])
def save(request, tmp_path):
    if request.param == "v7.3":
        pytest.importorskip("h5py")
    make = partial(mat73 if request.param == "v7.3" else mat, compressed=request.param != "v6")
    return lambda **variables: write(tmp_path / "x.mat", make(variables))


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"x": SIGNAL}, [SIGNAL]),
        ({"x": SIGNAL[:, None].astype(complex)}, [SIGNAL]),
        ({"x": SIGNAL.real}, [SIGNAL.real]),
        ({"x": PAIRS}, [SIGNAL]),
        ({"x": (PAIRS.T * 2**15).astype("i2")}, [SIGNAL]),
        ({"x": THREE}, THREE),
        ({"x": THREE.T}, THREE),
        ({"I": SIGNAL.real, "Q": SIGNAL.imag}, [SIGNAL]),
        ({"rx_imag": SIGNAL.imag, "rx_real": SIGNAL.real}, [SIGNAL]),
        ({"t": np.arange(3000.0), "taps": np.ones(8), "rx": {"iq": SIGNAL}}, [SIGNAL]),
    ],
)
def test_shapes(save, variables, expected):
    recording = open_recording(save(**variables), offset="5samples")
    read = [recording.read(channel) for channel in range(recording.channels)]
    np.testing.assert_array_equal(read, np.array(expected)[:, 5:])
    assert recording.warnings == []


@pytest.mark.parametrize(
    ("variables", "tuning"),
    [
        ({"x": SIGNAL, "Fs": 2_000_000, "fc": 9.15e8}, (2e6, 9.15e8)),
        ({"fs": 1.0, "s": {"x": SIGNAL, "sampleRate": 2e6, "center_freq": 1e6}}, (2e6, 1e6)),
        ({"Y": SIGNAL, "XDelta": 5e-7, "InputCenter": 1e9}, (2e6, 1e9)),
        # In a simulation, fc is a carrier inside the band.
        ({"x": SIGNAL, "fs": 2e6, "fc": 2e5}, (2e6, None)),
        ({"x": SIGNAL.real, "fs": 2e6, "fc": 1e7}, (2e6, None)),
    ],
)
def test_the_tuning(save, variables, tuning):
    recording = open_recording(save(**variables))
    assert (recording.sample_rate, recording.center_freq) == tuning


def test_what_is_ambiguous_is_asked_about(save):
    path = save(tx=THREE[0], rx=THREE[1], fs=1e6, Fs=2e6)
    with pytest.raises(InputError, match=r"rx \(1x3000 complex\).* Name one, as in .*x\.mat/.x"):
        open_recording(path)
    with pytest.raises(InputError, match="Settle it with --rate"):
        open_recording(path / "rx")
    np.testing.assert_array_equal(open_recording(path / "rx", sample_rate=1e6).read(), THREE[1])
    with pytest.raises(InputError, match="no array of numbers"):
        open_recording(save(fs=1e6))
    with pytest.raises(InputError, match="3 real signals, give --format rf32"):
        open_recording(path := save(x=THREE.real))
    np.testing.assert_array_equal(open_recording(path, "rf32").read(2), THREE[2].real)


def test_whole_doubles_in_small_types_as_matlab_stores_them(tmp_path):
    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    real, imaginary = np.arange(-300, 0), np.arange(300) % 256
    matrix = element(6, struct.pack(">II", 0x806, 0)) + element(5, struct.pack(">II", 300, 1))
    matrix += struct.pack(">HH4s", 1, 1, b"x") + element(3, real.astype(">i2").tobytes())
    matrix += element(2, imaginary.astype("u1").tobytes())
    path = write(tmp_path / "x.mat", b"MATLAB 5.0".ljust(124) + b"\1\0MI" + element(14, matrix))
    np.testing.assert_array_equal(loadmat(path)["x"][:, 0], real + 1j * imaginary)
    np.testing.assert_array_equal(open_recording(path).read(), real + 1j * imaginary)


def test_text_cells_and_logicals_are_passed_over(tmp_path):
    others = {"note": "x" * 5000, "cell": np.array([SIGNAL, "a"], object), "on": SIGNAL.real > 0}
    path = write(tmp_path / "x.mat", mat(others | {"x": SIGNAL}, compressed=True))
    np.testing.assert_array_equal(open_recording(path).read(), SIGNAL)


def test_integers_keep_their_full_scale_and_whole_doubles_have_none(tmp_path):
    # SciPy writes no complex integers, and no doubles as integers: so change a variable's class.
    whole = (SIGNAL * 2**15).astype(complex)
    for values, matlab_class, expected in [
        (whole, 10, SIGNAL),
        (whole.real.astype("i2"), 6, whole.real),
    ]:
        stored = bytearray(mat({"x": values}))
        stored[144] = matlab_class
        np.testing.assert_array_equal(
            open_recording(write(tmp_path / "x", stored)).read(), expected
        )


def test_the_limit_on_size(save, monkeypatch):
    monkeypatch.setattr(matlab_variables, "MAX_MATLAB_BYTES", 1.5 * SIGNAL.nbytes)
    assert open_recording(save(x=SIGNAL)).samples == len(SIGNAL)
    with pytest.raises(InputError, match=r"more than the limit .* Write the samples with fwrite"):
        open_recording(save(s={"x": SIGNAL, "y": SIGNAL}))


def test_version_7_3_without_h5py(tmp_path, monkeypatch):
    pytest.importorskip("h5py")
    path = write(tmp_path / "x.mat", mat73({"x": SIGNAL}))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="install python3-h5py"):
        open_recording(path)
