# SPDX-License-Identifier: GPL-3.0-or-later
"""Each group's cross-spectral matrices between its cosets."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..core.lags import Equations
from ..core.plan import Plan
from .aliases import AliasGrid
from .coset_model import adjoint


def cross_spectra(
    plan: Plan, system: Equations, means: Iterable[np.ndarray], grid: AliasGrid
) -> Iterator[np.ndarray]:
    """Hermitian matrices [row of the grid, group, coset, coset], for each of the tapered `means`.

    The mean of entry (a, b) is that of p[n] exp(2j pi n (a - b) / N) over the row, where p is
    the spectrum as the window smooths it.
    """
    shape = len(plan.groups), plan.cosets, plan.cosets
    pair = system.group, system.late, system.early
    offsets = np.zeros(shape)
    offsets[pair] = system.lag - system.block_lag * grid.block_length
    phases = np.exp(-2j * np.pi * np.arange(grid.rows) / grid.size * offsets[..., None])
    # The mirror image below adds the other half of lag 0.
    halved = np.where(system.lag == 0, 0.5, 1)
    wraps = system.block_lag.max() // grid.rows + 1
    places = np.ravel_multi_index((*pair, system.block_lag), (*shape, wraps * grid.rows))
    lags = np.zeros((*shape, wraps, grid.rows), complex)
    for each in means:
        lags.put(places, each * halved)
        halves = np.moveaxis(np.fft.fft(lags.sum(axis=-2)) * phases, -1, 0)
        yield halves + adjoint(halves)
