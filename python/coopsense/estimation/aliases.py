# SPDX-License-Identifier: GPL-3.0-or-later
"""A fine frequency grid, arranged by which frequencies a coset cannot tell apart."""

import math
from functools import lru_cache

import numpy as np

from .transform import density_from_zero

POINTS_PER_BIN = 3


class AliasGrid:
    """Row q, column n is the frequency (n + q / rows) / N, in cycles per sample.

    A coset is sampled once a block, so the N frequencies of a row fall on one another.
    """

    def __init__(self, block_length: int, rows: int) -> None:
        self.block_length = block_length
        self.rows = rows
        self.size = rows * block_length

    def density(self, lags: np.ndarray) -> np.ndarray:
        """The density that has these first lags, on the grid."""
        values = density_from_zero(lags, self.size)
        return values.reshape(*lags.shape[:-1], -1, self.rows).swapaxes(-1, -2)


class BinnedGrid(AliasGrid):
    """A grid that is fine enough to give `bins` bins."""

    def __init__(self, block_length: int, bins: int) -> None:
        rows_that_hit_every_bin = bins // math.gcd(bins, block_length)
        fine_enough = math.ceil(POINTS_PER_BIN * bins / block_length)
        step = 1 << max(fine_enough.bit_length() - 4, 0)  # small prime factors make quick FFTs
        fine_enough += -fine_enough % step
        super().__init__(block_length, min(rows_that_hit_every_bin, fine_enough))
        whole, part = np.divmod((np.arange(bins) - bins // 2) * self.size, bins)
        x = part / bins
        self._neighbours = (whole + np.arange(-1, 3)[:, None]) % self.size
        self._remainder = (x + 1) * x * (x - 1) * (x - 2) / 24
        self._cubic = np.array(
            [
                -x * (x - 1) * (x - 2) / 6,
                (x + 1) * (x - 1) * (x - 2) / 2,
                -(x + 1) * x * (x - 2) / 2,
                (x + 1) * x * (x - 1) / 6,
            ]
        )

    def at_bins(self, values: np.ndarray) -> np.ndarray:
        """Values that are not negative, from the grid to the ascending bins.

        Interpolating the square root keeps them so, and follows a window's steep skirts.
        """
        return self.signed_at_bins(np.sqrt(values)) ** 2

    def signed_at_bins(self, values: np.ndarray) -> np.ndarray:
        """Any values [..., row, alias], from the grid to the ascending bins."""
        ordered = values.swapaxes(-1, -2).reshape(*values.shape[:-2], self.size)
        terms = zip(self._cubic, self._neighbours, strict=True)
        return sum(weights * ordered.take(near, axis=-1) for weights, near in terms)  # type: ignore

    def interpolation_error(self, values: np.ndarray) -> np.ndarray:
        """How far `signed_at_bins` may be off: Lagrange's remainder, by the fourth difference."""
        ordered = values.T.ravel()
        fourth = np.abs(np.diff(np.pad(ordered, 2, "wrap"), 4))
        return self._remainder * fourth[self._neighbours].max(axis=0)


binned_grid = lru_cache(maxsize=8)(BinnedGrid)
