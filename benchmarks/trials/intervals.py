# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the 95% intervals hold the truth."""

from collections.abc import Sequence

import numpy as np
from gnuradio.coopsense import Plan, Scene, Spectrum, estimate

from .scenes import records, truth

METHODS = ("paper", "ls", "ml")


def covered(spectrum: Spectrum, true: np.ndarray) -> float:
    return float(np.mean(np.abs(spectrum.psd - true) <= 1.96 * spectrum.stderr))


def coverage(
    scene: Scene, plan: Plan, view: str, blocks: int, trials: int, methods: Sequence[str] = METHODS
) -> dict[tuple[str, bool], float]:
    """The share of bins covered, for each method, fixed (False) and hopping (True)."""
    truths = {method: truth(scene, plan, method) for method in methods}
    shares = {(method, hop): 0.0 for method in methods for hop in (False, True)}
    for samples in records(scene, plan, blocks, trials, view):
        for method, hop in shares:
            spectrum = estimate(samples, plan.with_hop(hop), method)
            shares[method, hop] += covered(spectrum, truths[method]) / trials
    return shares
