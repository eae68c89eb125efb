# SPDX-License-Identifier: GPL-3.0-or-later
"""The barrier that holds the most likely densities above zero."""

import numpy as np

BARRIER = 0.3


def pushed(density: np.ndarray, rise: np.ndarray, stderr: np.ndarray) -> np.ndarray:
    """What `density` would be if its debiased value, of this `stderr`, were higher by `rise`."""
    strength = BARRIER * stderr**2
    free = density - strength / np.where(density > 0, density, np.inf) + rise
    larger = (np.abs(free) + np.sqrt(free**2 + 4 * strength)) / 2  # of the two roots, in size
    return np.where(free >= 0, larger, strength / np.where(larger > 0, larger, 1))
