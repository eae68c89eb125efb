# SPDX-License-Identifier: GPL-3.0-or-later
"""Gaussian maximum likelihood of the aliased densities, by Fisher scoring.

Each row of an `AliasGrid` is a problem of its own. With p its N densities and A a group's
steering vectors, the group's cross-spectral matrix C has the mean R = A diag(p) A^H. The cost is

    sum over groups of snapshots x (log det R + trace(R^-1 C))  -  barrier x sum of log p.

The weak barrier holds a density that the data cannot tell from zero at about half its
standard error. So the optimum lies inside p > 0, and a warm start ends where a cold one does.
"""

import numpy as np

from .coset_model import CosetModel, adjoint, overlaps

BARRIER = 0.3
MOST_STEPS = 60
MOST_HALVINGS = 12
LARGEST_FALL = 0.1  # the least share of a density that one step leaves
# A row is done after a step whose mean square, in standard errors, is below this.
TOLERANCE = 1e-2
LEAST_EIGENVALUE = 1e-8  # of the signal's power: less is rounding
MATRICES, KNOWN = 0, 1  # along the second axis of `observed`: C, and the known part of R


class Likelihood:
    """The fit for one plan. `snapshots` is each group's number of independent observations."""

    def __init__(self, model: CosetModel, snapshots: np.ndarray) -> None:
        self._model, self._size, self._snapshots = model, model.size, snapshots
        # However few the data, they outweigh the barrier.
        self._barrier = BARRIER * min(1.0, 0.1 * snapshots @ model.used.sum(axis=1) / model.size)

    def fit(
        self, matrices: np.ndarray, background: np.ndarray, start: np.ndarray | None
    ) -> np.ndarray:
        """The densities, [row, alias], for the matrices of `cross_spectra`.

        `background` holds densities whose mean is gone from the matrices, but not their scatter.
        They are put back, into both C and R.
        """
        known, pairs = self._model.matrices(background), self._model.pairs
        matrices = _positive(matrices * pairs + known) * pairs
        flat = np.einsum("qgaa->q", matrices).real / np.einsum("gaa->", pairs * 1.0)
        densities = np.repeat(flat[:, None], self._size, axis=1)
        observed = np.stack([matrices, known + self._model.padding], axis=1)
        if start is not None:  # unless the scene has changed so much that it is no help
            better = self._cost(start, observed) < self._cost(densities, observed)
            densities[better] = start[better]
        self._descend(densities, observed)
        return densities

    def _descend(self, densities: np.ndarray, observed: np.ndarray) -> None:
        """Improve `densities` in place."""
        diagonal = np.arange(self._size)
        cost = self._cost(densities, observed)
        rows = np.arange(len(densities))
        for _ in range(MOST_STEPS):
            slope, curvature = self._derivatives(densities[rows], observed[rows])
            # Extra curvature where a density is falling makes it approach zero and not cross it.
            curvature[:, diagonal, diagonal] += np.maximum(slope, 0)
            step = -np.linalg.solve(curvature, slope[..., None])[..., 0]
            far = -(step * slope).mean(axis=1) > TOLERANCE
            rows = rows[far & self._advance(densities, cost, observed, rows, step)]
            if not rows.size:
                break

    def _advance(
        self,
        densities: np.ndarray,
        cost: np.ndarray,
        observed: np.ndarray,
        rows: np.ndarray,
        step: np.ndarray,
    ) -> np.ndarray:
        """Take as much of each row's step as lowers its cost. Returns which rows moved."""
        waiting = rows
        for _ in range(MOST_HALVINGS):
            trial = densities[waiting] * np.maximum(1 + step, LARGEST_FALL)
            trial_cost = self._cost(trial, observed[waiting])
            lower = trial_cost < cost[waiting]
            densities[waiting[lower]], cost[waiting[lower]] = trial[lower], trial_cost[lower]
            waiting, step = waiting[~lower], step[~lower] / 2
            if not waiting.size:
                break
        return ~np.isin(rows, waiting)

    def _cost(self, densities: np.ndarray, observed: np.ndarray) -> np.ndarray:
        whitener = self._model.whitener(densities, observed[:, KNOWN])
        log_det = -2 * np.log(np.einsum("qgaa->qga", whitener).real).sum(axis=-1)
        trace = ((whitener @ observed[:, MATRICES]) * whitener.conj()).real.sum(axis=(-1, -2))
        return (log_det + trace) @ self._snapshots - self._barrier * np.log(densities).sum(axis=1)

    def _derivatives(
        self, densities: np.ndarray, observed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cost's slope and expected curvature, for relative changes of the densities."""
        whitener = self._model.whitener(densities, observed[:, KNOWN])
        misfit = np.eye(whitener.shape[-1]) - whitener @ observed[:, MATRICES] @ adjoint(whitener)
        vectors, curvature = self._information(densities, whitener)
        misfit *= self._snapshots[:, None, None] ** 0.5
        slope = (vectors.conj() * (misfit @ vectors)).real.sum(axis=(1, 2))
        return slope - self._barrier, curvature

    def _information(
        self, densities: np.ndarray, whitener: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The whitened and weighted steering vectors, and Fisher's matrix with the barrier."""
        weighted = whitener * self._snapshots[:, None, None] ** 0.25
        vectors = weighted @ self._model.steering * np.sqrt(densities)[:, None, None]
        curvature = overlaps(vectors)
        diagonal = np.arange(self._size)
        curvature[:, diagonal, diagonal] *= 1 + 1e-12
        curvature[:, diagonal, diagonal] += self._barrier
        return vectors, curvature


def _positive(matrices: np.ndarray) -> np.ndarray:
    """Dividing each lag by its own count is unbiased, but can leave negative eigenvalues.

    Their size shows the error in that direction, whereas zero would claim perfect silence.
    """
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * (np.abs(values) + LEAST_EIGENVALUE)[..., None, :]) @ adjoint(vectors)
