# SPDX-License-Identifier: GPL-3.0-or-later
"""Questions that are each put to a new interpreter, where a crash or a hang does no harm.

Usage: python probes.py NAME [ARGUMENTS]. The last line of the output is the answer, as JSON.
"""

import json
import os
import site
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def gnuradio() -> dict[str, str]:
    from gnuradio import gr

    return {
        "version": gr.version(),
        "library": gr.gr_python.__file__,
        "pybind11": _configured("--pybind") or "unknown",
    }


def modules(*names: str) -> dict[str, dict[str, str]]:
    """Each module's version and file, or the error that importing it gave."""
    found = {}
    for name in names:
        try:
            module = import_module(name)
            version = vars(module).get("__version__", "")
            found[name] = {"version": str(version), "file": module.__file__ or ""}
        except Exception as error:
            top = name.partition(".")[0]
            spec = find_spec(top)
            found[name] = {"error": _text(error), "file": (spec and spec.origin) or ""}
    return found


def compiled(package: str, *names: str) -> None:
    _prefer(package)
    from gnuradio.coopsense.installation.loading import load_compiled

    for name in names:
        load_compiled(name)


def copies() -> list[str]:
    """Every copy of the package on this interpreter's path, the one that it imports first."""
    folders = [os.path.join(folder, "coopsense") for folder in import_module("gnuradio").__path__]
    found = [folder for folder in folders if os.path.isfile(os.path.join(folder, "__init__.py"))]
    return list(dict.fromkeys(map(os.path.realpath, found)))


def companion() -> dict[str, Any]:
    """Where Companion looks, if this is its interpreter."""
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    return {
        "python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "copies": copies(),
        "block_path": Config(gr.version(), prefs=gr.prefs()).block_paths,
        "global_path": gr.prefs().get_string("grc", "global_blocks_path", ""),
        "local_path": gr.prefs().get_string("grc", "local_blocks_path", ""),
        "user_site": site.getusersitepackages(),
        "user_settings": _configured("--userprefsdir"),
    }


def qt() -> dict[str, str]:
    from PyQt5 import QtCore, QtWidgets

    application = QtWidgets.QApplication([])
    import_module("gnuradio.qtgui")
    return {
        "qt": QtCore.qVersion() or "",
        "pyqtgraph": import_module("pyqtgraph").__version__,
        "platform": application.platformName(),
    }


def radios(*wanted: str) -> dict[str, Any]:
    """SoapySDR's drivers, and the radios that the `wanted` ones see. No other driver is asked."""
    soapy = import_module("SoapySDR")
    soapy.loadModules()
    loaded = (dict(soapy.getLoaderResult(module)) for module in soapy.listModules())
    drivers = {driver for errors in loaded for driver, error in errors.items() if not error}
    asked = sorted(drivers & set(wanted))
    found = [dict(radio) for name in asked for radio in soapy.Device.enumerate(f"driver={name}")]
    return {"drivers": sorted(drivers), "radios": found}


def tone(package: str, hertz: str) -> dict[str, float]:
    """Where a flowgraph finds a tone of power 1, and the power that it finds."""
    _prefer(package)
    from gnuradio import analog, blocks, coopsense, gr

    plan = coopsense.Plan(13, [[0, 1, 4], [0, 2, 7]])
    flowgraph = gr.top_block()
    source = analog.sig_source_c(1e6, analog.GR_COS_WAVE, float(hertz), 1)
    head = blocks.head(gr.sizeof_gr_complex, 1_000_000)
    fusion, sink = coopsense.fusion_center(plan), coopsense.spectrum_sink()
    flowgraph.connect(source, head)
    for index in range(len(plan.groups)):
        sensor = coopsense.sensor(plan, index, sample_rate=1e6)
        flowgraph.connect(head, sensor)
        flowgraph.msg_connect(sensor, "reports", fusion, "reports")
    flowgraph.msg_connect(fusion, "spectra", sink, "spectra")
    flowgraph.run()
    if (spectrum := sink.spectrum()) is None:
        raise RuntimeError("the flowgraph gave no spectrum")
    return {"hertz": float(spectrum.frequencies[spectrum.psd.argmax()]), "power": spectrum.power}


def _prefer(package: str) -> None:
    """Make `package` the copy that is imported."""
    folder = os.path.dirname(package)
    sys.path.append(os.path.dirname(folder))
    parent = import_module("gnuradio")
    parent.__path__ = [folder, *parent.__path__]


def _configured(option: str) -> str:
    from gnuradio import gr

    program = os.path.join(gr.prefix(), "bin", "gnuradio-config-info")
    program = program if os.path.exists(program) else os.path.basename(program)
    try:
        return subprocess.run([program, option], capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def _text(error: Exception) -> str:
    return str(error).strip() or type(error).__name__


if __name__ == "__main__":
    try:
        reply = {"answer": globals()[sys.argv[1]](*sys.argv[2:])}
    except Exception as error:
        reply = {"error": _text(error)}
    print(f"\n{json.dumps(reply)}", flush=True)
    os._exit(0)  # a driver may hang while it unloads
