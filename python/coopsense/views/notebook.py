# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra in a notebook: drawn on the user's axes, or handed to xarray and pandas."""

from typing import Any

from ..core.interval import utc
from ..core.optional import optional
from ..core.spectrum import Spectrum


def axes_or_new(ax: Any, size: tuple[float, float] | None = None) -> Any:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # whose figures a notebook shows

    return pyplot.figure(figsize=size, layout="constrained").subplots()


def plot(spectrum: Spectrum, ax: Any, reference: Spectrum | None, occupancy: Any) -> Any:
    from .plots.spectrum import draw_spectrum

    draw_spectrum(ax := axes_or_new(ax, (9, 4.6)), spectrum, reference, occupancy=occupancy)
    return ax


def units(rate_known: bool) -> tuple[dict[str, str], dict[str, str]]:
    """The attributes of frequencies, and of densities."""
    hertz = "Hz" if rate_known else "(cycle/sample)"
    return {"units": hertz.strip("()")}, {"units": f"full-scale²/{hertz}"}


def to_xarray(spectrum: Spectrum) -> Any:
    frequency, density = units(spectrum.rate_known)
    columns = {name: ("frequency", getattr(spectrum, name), density) for name in ("psd", "stderr")}
    axis = {"frequency": ("frequency", spectrum.frequencies, frequency)}
    return optional("xarray", "to_xarray").Dataset(columns, axis, _facts(spectrum))


def to_pandas(spectrum: Spectrum) -> Any:
    pandas, (frequency, density) = optional("pandas", "to_pandas"), units(spectrum.rate_known)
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
