# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks of `coopsense doctor`. Each failure comes with its cure."""

import os
import shlex
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from .._version import VERSION
from .asking import ProbeError, ask, companion_python
from .layout import BLOCKS, BUILD, PACKAGE
from .loading import (
    REBUILD,
    RIGHT_PYTHON,
    library_cure,
    misreads_arrays,
    pybind11_abi,
    version_numbers,
)

OK, NOTE, FAIL = "ok", "note", "FAIL"

# Each module, and the Debian package that has it.
LIBRARIES = {
    "scipy.signal": "python3-scipy",
    "matplotlib.figure": "python3-matplotlib",
    "yaml": "python3-yaml",
    "charset_normalizer": "python3-charset-normalizer",
    "click": "python3-click",
    "threadpoolctl": "python3-threadpoolctl",
    "tqdm": "python3-tqdm",
    "zmq": "python3-zmq",
    "paho.mqtt.client": "python3-paho-mqtt",
}
# These SoapySDR drivers search USB or PCIe only. Others, such as uhd, broadcast on the network.
LOCAL_DRIVERS = ("airspy", "airspyhf", "bladerf", "hackrf", "lime", "miri", "rtlsdr", "sdrplay")


class Finding(NamedTuple):
    status: str
    text: str
    cure: str = ""


def this_copy() -> Finding:
    return Finding(OK, f"{VERSION} in {PACKAGE}")


def interpreter() -> Finding:
    text = f"{sys.version.split()[0]} at {sys.executable}"
    try:
        _gnuradio()
    except ProbeError as error:
        if "numpy" in str(error).lower() and "error" in _numpy() and _numpy()["file"]:
            return Finding(FAIL, f"{text} cannot import GNU Radio", "mend NumPy, as below")
        return Finding(FAIL, f"{text} cannot import GNU Radio: {error}", RIGHT_PYTHON)
    return Finding(OK, text)


def gnuradio() -> Finding:
    version = _gnuradio()["version"]
    # Its libraries are named after the first three numbers.
    if version_numbers(version)[:3] != version_numbers(BUILD.GNURADIO)[:3]:
        return Finding(FAIL, f"{version}, but this was built against {BUILD.GNURADIO}", REBUILD)
    return Finding(OK, version)


def pybind11() -> Finding:
    if not (module := next(PACKAGE.glob("_blocks.*.so"), None)):
        return Finding("skip", "needs the compiled module")
    text = f"{BUILD.PYBIND11} here, {_gnuradio()['pybind11']} in GNU Radio"
    ours, theirs = pybind11_abi(module), pybind11_abi(Path(_gnuradio()["library"]))
    if ours != theirs:
        return Finding(
            FAIL,
            f"{text}. The ABIs differ: {ours} and {theirs}",
            f"{REBUILD}, with what `gnuradio-config-info --pybind --cxx` names",
        )
    return Finding(OK, f"{text}, with the same ABI")


def numpy() -> Finding:
    found = _numpy()
    cure = library_cure("numpy", "python3-numpy", found["file"])
    if "error" in found:
        return Finding(FAIL, _last_line(found["error"]), cure)
    text = f"{found['version']} in {Path(found['file']).parent}"
    try:
        bindings = _gnuradio()["pybind11"]
    except ProbeError:
        bindings = BUILD.PYBIND11
    if misreads_arrays(bindings, found["version"]):
        return Finding(FAIL, f"{text}, but GNU Radio was built for NumPy 1", cure)
    return Finding(OK, text)


def libraries() -> Finding:
    faults, cures = [], []
    for module, found in ask("modules", *LIBRARIES).items():
        if "error" in found:
            name = module.partition(".")[0]
            faults.append(f"{name}: {_last_line(found['error'])}")
            cures.append(library_cure(name, LIBRARIES[module], found["file"]))
    if faults:
        return Finding(FAIL, "\n".join(faults), "\nand: ".join(cures))
    return Finding(OK, ", ".join(module.partition(".")[0] for module in LIBRARIES))


def compiled() -> Finding:
    present = {file.name.partition(".")[0] for file in PACKAGE.glob("_*.so")}
    names = list(dict.fromkeys(["_kernel", "_blocks", *sorted(present)]))
    try:
        ask("compiled", PACKAGE, *names)
    except ProbeError as error:
        text, _, cure = str(error).partition("\nCure: ")
        return Finding(FAIL, text, cure or REBUILD)
    return Finding(OK, f"{', '.join(names)}, built with {BUILD.COMPILER}")


def companion() -> Finding:
    python = shlex.join(companion_python())
    try:
        view = _companion()
    except ProbeError as error:
        cure = "mend any failure above, or install Companion (apt install gnuradio)"
        return Finding(FAIL, f"it does not load in {python}: {_last_line(str(error))}", cure)
    if not any(BLOCKS.glob("coopsense_*.block.yml")):
        return Finding(FAIL, f"the block definitions are missing from {BLOCKS}", REBUILD)
    faults, exports = [], []
    if BLOCKS not in _block_folders():
        faults.append(f"its block path lacks {BLOCKS}")
        exports.append(_export("GRC_BLOCKS_PATH", BLOCKS))
    if str(PACKAGE) not in view["copies"]:
        faults.append(f"its Python, {python}, does not find this package")
        exports.append(_export("PYTHONPATH", PACKAGE.parents[1]))
    if faults:
        return Finding(
            FAIL, "\n".join(faults), "\nor: ".join(["coopsense register", "; ".join(exports)])
        )
    return Finding(OK, f"finds the blocks in {BLOCKS}")


def duplicates() -> Finding:
    views, blocks = [], []
    try:
        views.append(ask("copies"))
        views.append(_companion()["copies"])
        blocks = _block_folders()
    except ProbeError:
        pass  # an earlier check has said why
    hiding = {copies[0] for copies in views if copies} - {str(PACKAGE)}
    others = {copy for copies in views for copy in copies} - {str(PACKAGE)} - hiding
    lines = [f"Python imports {copy} instead of this copy" for copy in sorted(hiding)]
    lines += [f"another copy is in {copy}" for copy in sorted(others)]
    lines += [f"more block definitions are in {folder}" for folder in blocks if folder != BLOCKS]
    if not lines:
        return Finding(OK, "none")
    cure = (
        "keep one install. Remove the others with `apt remove gr-coopsense`, `pip uninstall "
        "gr-coopsense`,\n`cmake --build build --target uninstall` or `coopsense register --undo`"
    )
    return Finding(FAIL if hiding else NOTE, "\n".join(lines), cure)


def qt() -> Finding:
    display = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    try:
        found = ask("qt", QT_QPA_PLATFORM="offscreen")
    except ProbeError as error:
        cure = (
            "apt install --reinstall python3-pyqt5 python3-pyqtgraph, and pip uninstall any PyQt5"
        )
        return Finding(FAIL, _last_line(str(error)), cure)
    text = f"{found['qt']}, pyqtgraph {found['pyqtgraph']}"
    if not display:
        return Finding(NOTE, f"{text}. With no display, there are files but no live view")
    try:
        return Finding(OK, f"{text}, on {ask('qt')['platform']}")
    except ProbeError as error:
        cure = "check DISPLAY and QT_QPA_PLATFORM, or unset them. Over SSH, log in with ssh -X"
        return Finding(FAIL, f"{text}, but no window opens. {error}", cure)


def radios(drivers: Sequence[str]) -> Finding:
    wanted = drivers or LOCAL_DRIVERS
    install = "install python3-soapysdr and the radio's module, such as soapysdr-module-rtlsdr"
    try:
        found = ask("radios", *wanted)
    except ProbeError as error:
        return Finding(FAIL if drivers else NOTE, str(error), install)
    if missing := sorted(set(drivers) - set(found["drivers"])):
        known = ", ".join(found["drivers"]) or "none"
        return Finding(
            FAIL, f"no SoapySDR driver {', '.join(missing)}. Installed: {known}", install
        )
    lines = [_radio_name(radio) for radio in found["radios"]]
    asked = [driver for driver in found["drivers"] if driver in wanted]
    if not lines:
        lines.append(f"none seen by {', '.join(asked)}" if asked else "no local SoapySDR driver")
    if unasked := [driver for driver in found["drivers"] if driver not in wanted]:
        lines.append(f"not asked, as they may search the network: {', '.join(unasked)}")
        lines.append("to ask one: coopsense doctor --driver NAME")
    if found["radios"]:
        return Finding(OK, "\n".join(lines))
    cure = "plug it in, and check that your user may open it (udev rules)" if asked else install
    return Finding(NOTE, "\n".join(lines), f"to use a radio, {cure}")


def self_test() -> Finding:
    hertz = 125e3
    cure = "mend any failure above. If there is none, " + REBUILD
    try:
        found = ask("tone", PACKAGE, hertz)
    except ProbeError as error:
        return Finding(FAIL, _last_line(str(error)), cure)
    text = (
        f"a flowgraph measured a tone at {found['hertz'] / 1e3:g} kHz "
        f"with power {found['power']:.3f}"
    )
    if found["hertz"] != hertz or not abs(found["power"] - 1) < 0.01:
        return Finding(FAIL, f"{text}, not at {hertz / 1e3:g} kHz with power 1", cure)
    return Finding(OK, text)


@cache
def _gnuradio() -> Any:
    return ask("gnuradio")


@cache
def _numpy() -> Any:
    return ask("modules", "numpy")["numpy"]


@cache
def _companion() -> Any:
    return ask("companion", python=companion_python())


def _block_folders() -> list[Path]:
    """The folders on Companion's path that define this module's blocks."""
    roots = map(Path, _companion()["block_path"])
    files = (file for root in roots for file in root.rglob("coopsense_*.block.yml"))
    return sorted({file.parent.resolve() for file in files})


def _radio_name(radio: dict[str, str]) -> str:
    arguments = ",".join(f"{key}={radio[key]}" for key in ("driver", "serial") if key in radio)
    return f"{arguments}  {radio.get('label', '')}".strip()


def _export(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}${{{variable}:+:${variable}}}"


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]
