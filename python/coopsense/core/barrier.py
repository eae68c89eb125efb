# SPDX-License-Identifier: GPL-3.0-or-later
"""What the barrier at zero does to the most likely densities, and how to undo it.

A density near zero is squeezed against the barrier, so its error is far from normal and no
multiple of its standard error makes a threshold. Lifting the barrier from that density alone
gives a value that is nearly normal and unbiased. Its aliases stay positive, which keeps the
advantage over least squares.
"""

import numpy as np

BARRIER = 0.3


def errors_and_debiased(
    densities: np.ndarray, curvature: np.ndarray, barrier: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """[row, alias]: the variances, the debiased densities, and their variances.

    `curvature` is the cost's, with the barrier, for relative changes of a row's densities.
    """
    diagonal = np.arange(densities.shape[1])
    inverse = np.linalg.inv(curvature)
    held = inverse[:, diagonal, diagonal]
    freed = held / np.maximum(1 - barrier * held, 1e-9)  # the same without the density's barrier
    push = barrier * freed

    # The barrier lifts the aliases too, and they take that power from the density. So a mean
    # of their pushes is given back, weighted by how far each can stand in for it.
    overlap = curvature.copy()
    overlap[:, diagonal, diagonal] -= barrier
    overlap *= freed[:, None, :]
    response = overlap * (push * densities / np.einsum("qnm,qm->qn", overlap, densities))[..., None]
    response[:, diagonal, diagonal] = 0
    debiased = densities * (1 - push + response.sum(axis=-1))
    doubt = np.sum(response**2, axis=-1)  # only the mean is right, which tells with few aliases

    # The densities' covariance is inverse - barrier x inverse², and `response` passes it on.
    response[:, diagonal, diagonal] = -1 - push
    passed = response @ inverse
    variances = np.abs(np.sum(passed * (response - barrier * passed), axis=-1))
    return densities**2 * held, debiased, densities**2 * (variances + doubt)


def pushed(density: np.ndarray, rise: np.ndarray, stderr: np.ndarray) -> np.ndarray:
    """What `density` would be if its debiased value, of this `stderr`, were higher by `rise`."""
    strength = BARRIER * stderr**2
    free = density - strength / np.where(density > 0, density, np.inf) + rise
    larger = (np.abs(free) + np.sqrt(free**2 + 4 * strength)) / 2  # of the two roots, in size
    return np.where(free >= 0, larger, strength / np.where(larger > 0, larger, 1))
