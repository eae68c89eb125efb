# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates from arrays and streams of arrays, with no flowgraph."""

from .api import calibrate, estimate, estimate_full_rate, estimate_streams
from .reports import fuse, measure

__all__ = ["calibrate", "estimate", "estimate_full_rate", "estimate_streams", "fuse", "measure"]
