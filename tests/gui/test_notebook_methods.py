# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import nbformat
import numpy as np
import pytest
import xarray
from gnuradio import coopsense
from gnuradio.coopsense.kernel import ArraySensor
from matplotlib.figure import Figure
from nbclient import NotebookClient

PLAN = coopsense.design(13, cosets=4, dither=True)
SAMPLES = coopsense.simulate(coopsense.paper_scene(), 3, 20_000)


@pytest.fixture(scope="module")
def spectrum():
    return coopsense.estimate(SAMPLES, PLAN, sample_rate=2e6, center_freq=1e8, by_sensor=True)


def test_reprs_fit_on_a_line_or_two(spectrum):
    sensor = ArraySensor(PLAN)
    sensor.feed(SAMPLES[0])
    assert "256 bins" in repr(spectrum) and "3 sensors" in repr(spectrum)
    assert max(len(repr(each)) for each in (spectrum, sensor.report())) < 160


def test_a_spectrum_is_drawn_on_the_axes_given(spectrum):
    axes = Figure().subplots()
    assert spectrum.plot(axes, occupancy=coopsense.detect(spectrum)) is axes
    (line,) = [line for line in axes.lines if line.get_label() == "Estimate"]
    assert np.nanmax(line.get_ydata()) == pytest.approx(10 * np.log10(spectrum.psd.max()))


def test_exports_keep_the_values_and_their_units(spectrum, tmp_path):
    spectrum.to_xarray().to_netcdf(tmp_path / "spectrum.nc")
    data, frame = xarray.load_dataset(tmp_path / "spectrum.nc"), spectrum.to_pandas()
    assert (data.frequency.units, data.psd.units, data.method) == ("Hz", "full-scale²/Hz", "ls")
    assert data.psd.sel(frequency=1e8) == frame.psd[1e8] == spectrum.psd[128]
    assert np.array_equal(frame.stderr, spectrum.stderr) and np.array_equal(
        data.stderr, frame.stderr
    )
    assert frame.attrs["units"]["stderr"] == "full-scale²/Hz"
    assert coopsense.estimate(SAMPLES, PLAN).to_xarray().frequency.units == "cycle/sample"


def test_a_spectrogram_prints_plots_and_exports():
    found = coopsense.spectrogram(SAMPLES, PLAN, sample_rate=1e4, start=1.6e9)
    assert len(repr(found)) < 160 and "2020-09-13" in repr(found)
    axes, data = Figure().subplots(), found.to_xarray()
    assert found.plot(axes) is axes and axes.get_xlim() == pytest.approx((0, 2), abs=0.2)
    assert (data.dims, data.units) == (("time", "frequency"), "full-scale²/Hz")
    assert np.array_equal(data.sel(time="2020-09-13T12:26:41"), found.psd[found.times >= 1.6e9 + 1])


def test_a_missing_library_is_named(spectrum, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(coopsense.InputError, match="to_xarray needs xarray: apt install"):
        spectrum.to_xarray()


def test_the_notebook_runs_and_shows_its_plots(repository, tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(repository / "examples" / "research" / "own_estimator.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    ]
    assert sum("image/png" in each for each in shown) == 2
    assert max(len(each.get("text/plain", "")) for each in shown) < 2000
