# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra and spectrograms in a notebook: on the user's axes, or as xarray and pandas data."""

from typing import Any

from ..core.interval import utc
from ..core.optional import optional
from ..core.spectrum import Spectrum
from ..timeline.spectrogram import Spectrogram


def axes_or_new(ax: Any, size: tuple[float, float] | None = None) -> Any:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # whose figures a notebook shows

    return pyplot.figure(figsize=size, layout="constrained").subplots()


def plot(spectrum: Spectrum, ax: Any, reference: Spectrum | None, occupancy: Any) -> Any:
    from .plots.spectrum import draw_spectrum

    draw_spectrum(ax := axes_or_new(ax, (9, 4.6)), spectrum, reference, occupancy=occupancy)
    return ax


def plot_spectrogram(found: Spectrogram, ax: Any, events: Any) -> Any:
    from .plots.waterfall import draw_waterfall

    unit = "dB" if _is_a_log(found) else f"{found.unit}/Hz"
    draw_waterfall(ax := axes_or_new(ax, (9, 4.6)), found, events, "", unit)
    return ax


def _is_a_log(found: Spectrogram) -> bool:
    return found.averages is None and found.leakage is None


def _units(rate_known: bool, unit: str) -> tuple[dict[str, str], dict[str, str]]:
    """The attributes of frequencies, and of densities."""
    hertz = "Hz" if rate_known else "(cycle/sample)"
    return {"units": hertz.strip("()")}, {
        "units": f"{'mW' if unit == 'dBm' else 'full-scale²'}/{hertz}"
    }


def to_xarray(spectrum: Spectrum) -> Any:
    frequency, density = _units(spectrum.rate_known, spectrum.unit)
    columns = {name: ("frequency", getattr(spectrum, name), density) for name in ("psd", "stderr")}
    axis = {"frequency": ("frequency", spectrum.frequencies, frequency)}
    return optional("xarray", "to_xarray").Dataset(columns, axis, _facts(spectrum))


def spectrogram_to_xarray(found: Spectrogram) -> Any:
    frequency, density = _units(rate_known := found.edges[-1] - found.edges[0] > 1.01, found.unit)
    time = found.times, {"units": "s" if rate_known else "sample"}
    if found.clock != "none":
        time = (found.times * 1e9).astype("datetime64[ns]"), {"clock": found.clock}
    axes = [("time", *time), ("frequency", found.frequencies, frequency)]
    attrs = {"units": "the log's own, linear"} if _is_a_log(found) else density
    return optional("xarray", "to_xarray").DataArray(found.psd, axes, name="psd", attrs=attrs)


def to_pandas(spectrum: Spectrum) -> Any:
    pandas = optional("pandas", "to_pandas")
    (frequency, density) = _units(spectrum.rate_known, spectrum.unit)
    index = pandas.Index(spectrum.frequencies, name="frequency")
    frame = pandas.DataFrame({"psd": spectrum.psd, "stderr": spectrum.stderr}, index)
    named = {"frequency": frequency["units"]} | dict.fromkeys(frame, density["units"])
    frame.attrs = _facts(spectrum) | {"units": named}
    return frame


def _facts(spectrum: Spectrum) -> dict[str, Any]:
    """Text and numbers only, so that NetCDF can hold them."""
    names, time = ("method", "window", "sample_rate", "center_freq"), spectrum.interval
    facts = {name: getattr(spectrum, name) for name in names}
    facts |= {"plan": str(spectrum.plan or ""), "warnings": "\n".join(spectrum.warnings)}
    return facts | ({"start": utc(time.start), "end": utc(time.end)} if time.known else {})
