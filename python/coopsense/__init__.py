# SPDX-License-Identifier: GPL-3.0-or-later
"""Cooperative sub-Nyquist power spectrum estimation for GNU Radio.

Names load on first use. The command line therefore starts quickly, and whatever needs no
compiled code works without it.
"""

from importlib import import_module
from typing import Any

from ._version import VERSION as __version__
from .core.duty_cycle import DutyCycle
from .core.errors import InputError, PlanError
from .core.plan import Plan

# Loaded at once, because the function has to hide the subpackage of the same name.
from .design import design

_HOMES = {
    "Report": ".core.report",
    "Interval": ".core.interval",
    "Status": ".core.status",
    "estimate": ".offline",
    "estimate_full_rate": ".offline",
    "estimate_streams": ".offline",
    "Measured": ".estimation.custom",
    "register_method": ".estimation.methods",
    "measure": ".offline",
    "fuse": ".offline",
    "experiment": ".study.experiment",
    "Results": ".study.results",
    "Trial": ".study.trials",
    "save_plot": ".views.plots.spectrum",
    "report_from_pdu": ".blocks.pdu",
    "report_to_pdu": ".blocks.pdu",
    "spectrum_from_pdu": ".blocks.pdu",
    "spectrum_to_pdu": ".blocks.pdu",
    "status_from_pdu": ".blocks.pdu",
    "coset_selector": ".blocks.coset_selector",
    "correlation_estimator": ".blocks.correlation_estimator",
    "sensor": ".blocks.sensor",
    "sensor_bank": ".blocks.sensor_bank",
    "group_aggregator": ".blocks.group_aggregator",
    "ls_fusion": ".blocks.ls_fusion",
    "fusion_center": ".blocks.fusion_center",
    "joined_sensor": ".blocks.joined_sensor",
    "report_sender": ".blocks.report_sender",
    "report_receiver": ".blocks.report_receiver",
    "radio_source": ".blocks.radio_source",
    "sweep": ".blocks.sweep",
    "panorama": ".fusion.stitching",
    "read_reports": ".network.report_log",
    "spectrum_sink": ".blocks.spectrum_sink",
    "Design": ".design.request",
    "find_plan": ".design",
    "extend_plan": ".design",
    "PlanCheck": ".design.check",
    "check_plan": ".design.check",
    "spectrum_to_vector": ".blocks.spectrum_to_vector",
    "show_view": ".views.live.window",
    "load_scene": ".files.scene_file",
    "save_scene": ".files.scene_file",
    "scene_source": ".blocks.scene_source",
    "save_spectrum": ".files.spectrum_file",
    "load_spectrum": ".files.spectrum_file",
    "save_plan": ".files.plan_file",
    "load_plan": ".files.plan_file",
    "open_recording": ".recordings",
    "recording_source": ".blocks.recording_source",
    "Scene": ".simulation",
    "Simulator": ".simulation",
    "User": ".simulation",
    "paper_scene": ".simulation",
    "simulate": ".simulation",
    "true_spectrum": ".simulation",
    "LaneFaults": ".simulation",
    "simulate_lanes": ".simulation",
    "widest_plan": ".design.widest",
    "calibrate": ".offline",
    "Calibration": ".calibration.result",
    "SensorCalibration": ".calibration.result",
    "load_calibration": ".files.calibration_file",
    "save_calibration": ".files.calibration_file",
    "Spectrum": ".core.spectrum",
    "Band": ".detection.bands",
    "Occupancy": ".detection.detector",
    "detect": ".detection.detector",
    "occupancy_detector": ".blocks.occupancy_detector",
    "channel_selector": ".blocks.channel_selector",
    "bands_from_pdu": ".blocks.bands_pdu",
    "bands_to_pdu": ".blocks.bands_pdu",
    "spectrogram": ".offline.spectrograms",
    "Spectrogram": ".timeline.spectrogram",
    "find_events": ".timeline.events",
    "locate": ".location.locator",
    "Fix": ".location.locator",
    "locate_bands": ".location.bands",
    "Event": ".timeline.events",
    "event_from_pdu": ".blocks.events_pdu",
    "save_waterfall": ".views.plots.waterfall",
    "load_bands": ".files.bands_file",
    "save_bands": ".files.bands_file",
    "save_annotations": ".recordings.annotations",
}

__all__ = ["DutyCycle", "InputError", "Plan", "PlanError", "__version__", "design"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
