# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs an experiment's trials. A scene is simulated once a trial, and its cases share that."""

import math
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from ..core.duty_cycle import AnyPlan
from ..core.limits import MAX_TRIALS
from ..core.spectrum import Spectrum
from ..core.windows import Window
from ..core.workers import results_of
from ..estimation.custom import Estimator
from ..simulation import Scene, simulate, true_spectrum

MOST_TASKS = 64  # enough to keep workers busy and the bar moving, and few enough to cost nothing


class Setup(NamedTuple):
    """How a spectrum is made from a scene."""

    plan: AnyPlan
    method: str | Estimator
    sensors: int
    samples: int
    estimate: Callable[..., Spectrum]
    options: tuple[tuple[str, Any], ...]


@dataclass(frozen=True, eq=False)
class Trial:
    """What a score is given: the scene with its seed, the sensors' samples, and their spectrum."""

    scene: Scene
    samples: np.ndarray
    spectrum: Spectrum
    _shared: dict[tuple, Any] = field(default_factory=dict, repr=False)

    def truth(self, window: Window | None = None) -> Spectrum:
        """What these sensors see, on the spectrum's bins. `window` is as for `true_spectrum`."""
        return self.shared(_truth, len(self.spectrum.psd), window)

    def shared(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """`function(trial, *arguments)`, worked out once for all cases with these samples."""
        if (key := (function, self.samples.shape, *arguments)) not in self._shared:
            self._shared[key] = function(self, *arguments)
        return self._shared[key]


def _truth(trial: Trial, bins: int, window: Window | None) -> Spectrum:
    return true_spectrum(trial.scene, bins, sensors=len(trial.samples), window=window)


Score = Callable[[Trial], Any]
Reading = tuple[Scene, Setup, Score]
Work = dict[Scene, dict[Setup, list[Score]]]


def run_trials(
    readings: Sequence[Reading], trials: int, seed: int, executor: Executor | None, progress: bool
) -> dict[Reading, tuple]:
    """Each reading's value in each trial. Readings that are equal are taken once."""
    work: Work = {}
    for scene, setup, score in dict.fromkeys(readings):
        work.setdefault(scene, {}).setdefault(setup, []).append(score)
    seeds = range(seed * MAX_TRIALS, seed * MAX_TRIALS + trials)
    size = math.ceil(trials / MOST_TASKS)
    tasks = [seeds[first : first + size] for first in range(0, trials, size)]
    found: list[list] = []
    # With None, the bar shows in a notebook or on a terminal, and not in a log.
    hidden = not progress or (False if "ipykernel" in sys.modules else None)
    with tqdm(total=trials, unit="trial", smoothing=0, leave=False, disable=hidden) as bar:
        for some in results_of(partial(_run, work), tasks, executor):
            found += some
            bar.update(len(some))
    order = [
        (scene, setup, s) for scene in work for setup in work[scene] for s in work[scene][setup]
    ]
    return dict(zip(order, zip(*found, strict=True), strict=True))


def _run(work: Work, seeds: range) -> list[list]:
    return [
        [value for scene in work for value in _scores(scene.replace(seed=seed), work[scene])]
        for seed in seeds
    ]


def _scores(scene: Scene, setups: dict[Setup, list[Score]]) -> list:
    records = simulate(scene, max(s.sensors for s in setups), max(s.samples for s in setups))
    records.flags.writeable = False  # the next case reads them too
    shared: dict[tuple, Any] = {}
    values = []
    for setup, scores in setups.items():
        samples = records[: setup.sensors, : setup.samples]
        spectrum = setup.estimate(samples, setup.plan, setup.method, **dict(setup.options))
        values += [score(Trial(scene, samples, spectrum, shared)) for score in scores]
    return values
