# SPDX-License-Identifier: GPL-3.0-or-later
"""How the N aliased densities p of a row show in each group's cosets: as A diag(p) A^H."""

import copy
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..core.plan import Plan

VALUES_AT_ONCE = 1 << 18
WIDEST_BY_FEATURES = 8


class CosetModel:
    """Matrices are [row, group, coset, coset]. A small group is padded to the size of the largest.

    Attributes:
        steering: A, as [group, coset, alias].
        pairs: Which entries of the matrices are not padding.
        padding: What makes a padded matrix invertible.
    """

    def __init__(self, plan: Plan) -> None:
        size = self.size = plan.block_length
        cosets = padded_cosets(plan)
        self.used = used_cosets(plan)
        roots = np.exp(2j * np.pi * np.arange(size) / size) / np.sqrt(size)
        self.steering = roots[cosets[..., None] * np.arange(size) % size] * self.used[..., None]
        self.pairs = self.used[:, :, None] & self.used[:, None, :]
        self.padding = np.eye(plan.cosets) * ~self.pairs
        self._differences: np.ndarray | None = pair_lags(cosets, size)

    def turned(self, turns: np.ndarray) -> "CosetModel":
        """The model with these turns, [group, coset, alias], added to the steering's phases."""
        model = copy.copy(self)
        model.steering, model._differences = self.steering * np.exp(2j * np.pi * turns), None
        return model

    def matrices(self, densities: np.ndarray) -> np.ndarray:
        if self._differences is None:
            return self.steering * densities[:, None, None] @ adjoint(self.steering)
        return np.fft.ifft(densities)[:, self._differences] * self.pairs

    def whitener(self, densities: np.ndarray, added: np.ndarray) -> np.ndarray:
        """The triangular W for which W R W^H is the identity. R is the matrices plus `added`."""
        model = self.matrices(densities) + added
        loading = 1e-13 * densities.mean(axis=1)[:, None, None, None] * np.eye(model.shape[-1])
        return np.linalg.inv(np.linalg.cholesky(model + loading))

    def chunks(self, rows: range, batches: int) -> Iterator[slice]:
        """As many rows at a time as stay in the cache."""
        widest = max(min(self.used.shape[1], WIDEST_BY_FEATURES), batches)
        at_once = max(VALUES_AT_ONCE // (self.size * max(self.size, widest * self.used.size)), 1)
        return (slice(first, min(first + at_once, rows.stop)) for first in rows[::at_once])


@lru_cache(maxsize=4)
def padded_cosets(plan: Plan) -> np.ndarray:
    """[group, coset]. A small group repeats its first coset, which must get no weight there."""
    return np.array([group + group[:1] * (plan.cosets - len(group)) for group in plan.groups])


@lru_cache(maxsize=4)
def used_cosets(plan: Plan) -> np.ndarray:
    """[group, coset]: which of `padded_cosets` are not padding."""
    return np.arange(plan.cosets) < np.array([[len(group)] for group in plan.groups])


def pair_lags(cosets: np.ndarray, block_length: int) -> np.ndarray:
    """[group, late coset, early coset]: the lag between the two, modulo N."""
    return (cosets[:, :, None] - cosets[:, None, :]) % block_length


def quadratic_forms(vectors: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """[batch, row, n]: v_n^H C v_n summed over the groups, for C [batch, row, group, ...]."""
    rows, groups, width, size = vectors.shape
    if width > WIDEST_BY_FEATURES or len(matrices) < width:
        return (vectors.conj() * (matrices @ vectors)).real.sum(axis=(-2, -3))
    outer = (vectors.conj()[:, :, :, None] * vectors[:, :, None]).reshape(rows, -1, size)
    flat = matrices.reshape(-1, rows, groups * width**2).swapaxes(0, 1)
    return (flat @ outer).real.swapaxes(0, 1)


def overlaps(vectors: np.ndarray) -> np.ndarray:
    """[row, n, m]: the sum over the groups of |v_n^H v_m|², from [row, group, coset, alias]."""
    rows, groups, width, size = vectors.shape
    if groups > 1 and width <= WIDEST_BY_FEATURES:
        # The same in less work: the real plus the imaginary part of each v v^H, dotted.
        real, imag = vectors.real.copy(), vectors.imag.copy()
        features = real[:, :, :, None] * (real - imag)[:, :, None]
        features += imag[:, :, :, None] * (real + imag)[:, :, None]
        features = features.reshape(rows, -1, size)
        return features.swapaxes(1, 2) @ features
    total = np.zeros((rows, size, size))
    for group in vectors.swapaxes(0, 1):
        inner = adjoint(group) @ group
        total += inner.real**2 + inner.imag**2
    return total


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)
