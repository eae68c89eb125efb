# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated radio scenes: who transmits, what each sensor receives, and the true spectrum."""

from .modulations import MODULATIONS
from .presets import PRESETS, paper_scene
from .scene import FADINGS, LaneFaults, Scene, User
from .simulator import Simulator, simulate, simulate_lanes
from .truth import true_spectrum

__all__ = [
    "FADINGS",
    "MODULATIONS",
    "PRESETS",
    "LaneFaults",
    "Scene",
    "Simulator",
    "User",
    "paper_scene",
    "simulate",
    "simulate_lanes",
    "true_spectrum",
]
