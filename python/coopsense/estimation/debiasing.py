# SPDX-License-Identifier: GPL-3.0-or-later
"""An estimate to test against a threshold, from the most likely densities.

Those are held above zero, so near it their errors are far from normal. Here they only choose the
weights of a least-squares fit, which is linear in the data and may go negative. While it finds one
density, the fit draws the row's other weak ones towards a level that they have in common. That
gains what staying positive gains over `ls`, and adds no bias where they are all noise. Where
some are weak signals it does, and that bias counts as part of the error.
"""

import numpy as np

from .coset_model import CosetModel, adjoint, overlaps, quadratic_forms

# A density may stray from the common level by its own size, or this many times the row's median.
# Less is more sensitive and more biased: the tests of false alarms and of detection bound it.
LEAST_SPREAD = 2.0


def debiased(
    model: CosetModel,
    densities: np.ndarray,
    matrices: np.ndarray,
    leakage: np.ndarray,
    snapshots: np.ndarray,
    ends: np.ndarray,
    deviations: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The estimate, its bias and its Gaussian variance, each [row, alias], and how `deviations`
    move it. The bias is what it would be if `densities` were the truth.

    Each group's `matrices` are worth `snapshots` independent observations, but the `leakage` from
    the ends of its runs only `ends`.
    """
    filters, information, covariance = _normal_equations(model, densities, leakage, snapshots, ends)
    scores = quadratic_forms(filters, np.concatenate([matrices[None], deviations]) * model.pairs)
    weights = _weights(densities, information)
    estimates = densities * (weights @ scores.transpose(1, 2, 0)).transpose(2, 0, 1)
    variance = densities**2 * np.abs(np.sum(weights @ covariance * weights, axis=-1))
    bias = densities * ((weights @ information.sum(axis=-1)[..., None])[..., 0] - 1)
    return estimates[0], bias, variance, estimates[1:]


def _normal_equations(
    model: CosetModel,
    densities: np.ndarray,
    leakage: np.ndarray,
    snapshots: np.ndarray,
    ends: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """J x = y, for x the true densities over `densities`.

    Returns the vectors v for which y = v^H C v, then J, and the covariance of y.
    """
    # In this basis the model's matrices are the identity, and the leakage is diagonal.
    whitener = model.whitener(densities, model.padding)
    leaked, axes = np.linalg.eigh(whitener @ (leakage * model.pairs) @ adjoint(whitener))
    basis, with_leakage = adjoint(axes) @ whitener, np.abs(1 + leaked[..., None])
    leaked = np.maximum(leaked[..., None], 0)  # the rest is power that has leaked away

    snapshots = snapshots[:, None, None]
    unsteadiness = np.maximum(snapshots / ends[:, None, None], 1)
    scatter = 1 + leaked * np.sqrt(unsteadiness)
    vectors = basis @ model.steering * np.sqrt(densities)[:, None, None] * snapshots**0.25 / scatter
    return (
        adjoint(basis) @ vectors * snapshots**0.25,
        overlaps(vectors * np.sqrt(scatter)),
        overlaps(vectors * np.sqrt(with_leakage))
        + overlaps(vectors * np.sqrt(leaked) * (unsteadiness - 1) ** 0.25),
    )


def _weights(densities: np.ndarray, information: np.ndarray) -> np.ndarray:
    """[row, n, m]: the weight of score m in density n, with all but n drawn to a common level."""
    spread = np.maximum(densities, LEAST_SPREAD * np.median(densities, axis=1, keepdims=True))
    level = 1 / spread / np.linalg.norm(1 / spread, axis=1, keepdims=True)
    # The pull on the densities is the matrix diag(own) - common common^T.
    own, common = (densities / spread) ** 2, densities / spread * level
    diagonal = np.arange(densities.shape[1])
    curvature = information - common[:, :, None] * common[:, None]
    curvature[:, diagonal, diagonal] += own

    # Letting go of one density changes the inverse by a matrix of rank one.
    inverse = np.linalg.inv(curvature)
    pulled = own[..., None] * inverse - common[..., None] * (common[:, None] @ inverse)
    alone = pulled[:, diagonal, diagonal]
    held = own * (1 - alone) - common * (common - (pulled @ common[..., None])[..., 0])
    return inverse + (alone / np.maximum(held, 1e-12))[..., None] * pulled
