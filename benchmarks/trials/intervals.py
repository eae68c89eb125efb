# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the 95% intervals hold the truth."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from gnuradio.coopsense import Plan, Scene, Spectrum

from .scenes import scored, truth, viewed

METHODS = ("paper", "ls", "ml")


def covered(spectrum: Spectrum, true: np.ndarray) -> float:
    return float(np.mean(np.abs(spectrum.psd - true) <= 1.96 * spectrum.stderr))


def coverage(
    scene: Scene, plan: Plan, view: str, blocks: int, trials: int, methods: Sequence[str] = METHODS
) -> dict[tuple[str, bool], float]:
    """The share of bins covered, for each method, fixed (False) and hopping (True)."""
    truths = {method: truth(scene, plan, method) for method in methods}
    shares = scored(
        lambda trial: covered(trial.spectrum, truths[trial.spectrum.method]),
        *(scene, [plan.with_hop(False), plan.with_hop(True)], methods),
        trials=trials,
        **viewed(plan, blocks, view),
    )
    cases = [(method, hop) for hop, method in product((False, True), methods)]
    return dict(zip(cases, shares.mean(axis=1), strict=True))
