# SPDX-License-Identifier: GPL-3.0-or-later
"""How far each bin of the pool and of each sensor stands above its own floor."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..core.errors import InputError
from ..core.spectrum import Part, Spectrum
from .arrays import bridged
from .floor import TINY, Floor, find_floor
from .noise import NoiseModel, window_response

LEAST_ERROR = 1e-7  # no error is a smaller share of its bin
USUAL_CORRELATION = 0.12  # empirical: what batches measure beside a strong signal
SEAM_BINS, SEAM_DB = 4, 2.0  # a signal goes on across a seam if so many bins differ by less
DRIFT = 2.0  # by this much the floor may rise over a baseline, with heat and an antenna
FILLED = (
    "the whole span is over 3 dB above the baseline. One signal fills it, or the antenna brings "
    "that much noise, or the baseline was measured at another gain"
)
NO_ERRORS = (
    "the spectrum states no errors, so the scatter of neighbouring bins stands for them, and the "
    "false-alarm rate may not hold. Pass the estimator to estimate, which measures its errors"
)


@dataclass(frozen=True)
class Evidence:
    """Arrays are [row, bin]: the pool, then the sensors.

    Attributes:
        parts: The tunings, without what is cropped or not measured.
        centres: For each, its centre's place among the bins.
        judged: [bin]: those that the parts cover.
    """

    noise: NoiseModel
    floor: Floor
    parts: tuple[Part, ...]
    centres: tuple[int, ...]
    judged: np.ndarray
    warnings: tuple[str, ...] = ()

    @cached_property
    def stderr(self) -> np.ndarray:
        """The error that each bin would have if it held only noise."""
        return self.noise.stderr_at(self.floor.ceiling) + TINY

    @cached_property
    def excess(self) -> np.ndarray:
        return (self.noise.values - self.floor.ceiling) * self.judged

    @cached_property
    def signal(self) -> np.ndarray:
        """The density less the floor, with no tolerance."""
        return (self.noise.values - self.floor.level) * self.judged

    @cached_property
    def mean_density(self) -> np.ndarray:
        """That of the span, or the floor where that is higher."""
        mean = (self.noise.values @ self.judged)[:, None] / max(self.judged.sum(), 1)
        return np.maximum(self.floor.ceiling, mean)

    @cached_property
    def bins_of_a_tuning(self) -> float:
        return float(self.judged.sum()) / max(len(self.parts), 1)

    @property
    def lobe(self) -> int:
        return window_response(*self.noise.window)[1]


def gather(
    spectra: Sequence[Spectrum],
    kept: slice,
    ignored: np.ndarray,
    tolerance_db: float | None,
    known: Floor | None = None,
    baseline: Floor | None = None,
) -> Evidence:
    """Find the floors.

    Args:
        known: The floors of the first rows, or of all of them.
        baseline: The receiver's floor with no antenna. Its level is NaN where it has none.
    """
    pool, noise = spectra[0], NoiseModel.of(spectra, slice(None))
    finite = np.isfinite([pool.psd, noise.values[0], noise.stderr[0]]).all(axis=0)
    if not (pool.parts or finite.all()):
        raise InputError("detection needs a finite density and standard error in every bin")
    parts, judged = [], np.zeros(len(finite), bool)
    for part in pool.parts or (Part(0, len(finite), pool.center_freq),):
        first, end = max(part.first, kept.start), min(part.end, kept.stop)
        if first < end and finite[first:end].all():
            parts.append(part._replace(first=first, end=end))
            judged[first:end] = True
    centres = [round((part.center_freq - pool.frequencies[0]) / pool.bin_width) for part in parts]
    values, stderr = (np.where(np.isfinite(x), x, 0) for x in (noise.values, noise.stderr))
    warnings: tuple[str, ...] = ()
    if not stderr.any() and judged.sum() > 8 and (scatter := _scatter(values[0, judged])):
        stderr, warnings = stderr + scatter, (NO_ERRORS,) * (pool.method != "true")
    stderr = np.maximum(stderr, LEAST_ERROR * np.abs(values))
    noise = _widened(replace(noise, values=values, stderr=stderr))

    lobe = window_response(*noise.window)[1]
    usable = ~ignored
    for part, centre in zip(parts, centres, strict=True):  # a line, or a notch that blocks it
        reach, wider = lobe, lobe + 1 + (part.end - part.first) // 40
        if part.first <= centre - wider and centre + wider < part.end:
            sides = values[0, [centre - wider, centre + wider]].min()
            reach = wider if values[0, centre] + 5 * stderr[0, centre] < sides / 2 else lobe
        usable[max(centre - reach, part.first) : max(min(centre + reach + 1, part.end), 0)] = False
    floor = Floor(*(np.zeros(values.shape, kind) for kind in (float, float, bool, bool)))
    if known is None or len(known.level) < len(spectra):
        shape = 1.0 if baseline is None else np.where(baseline.level > 0, baseline.level, 1)
        flattened = replace(noise, values=noise.values / shape, stderr=noise.stderr / shape)
        whole = not pool.parts and baseline is None
        real = not whole or _has_line(noise, centres[0], lobe)
        for table in _tables(parts):
            found = find_floor(_cut(flattened, table, usable), tolerance_db, whole, real)
            for each, rows in zip(floor, found, strict=True):
                each[:, table] = rows.reshape(len(spectra), len(table), -1)
        if baseline is not None:
            # Far above the baseline, what passed for the floor is a signal.
            filled = (floor.level > DRIFT) & (baseline.level > 0) & ~baseline.deaf
            filled[1:] &= len(spectra) == 2  # the baseline's level is the pool's
            warnings += (FILLED,) * bool(filled[0, judged & ~baseline.deaf[0]].all())
            floor.level[filled], floor.ceiling[filled], floor.doubtful[filled] = 1, DRIFT, False
            floor = Floor(
                shape * floor.level,
                shape * floor.ceiling,
                floor.deaf | baseline.deaf,
                floor.doubtful,
            )
        _lend(floor, noise, parts)
    for each, rows in zip(floor, known or (), strict=False):
        each[: len(rows)] = rows
    return Evidence(noise, floor, tuple(parts), tuple(centres), judged, warnings)


def _has_line(noise: NoiseModel, centre: int, lobe: int) -> np.ndarray | bool:
    """For each row, whether it has a line or a hump on its centre, as only a real receiver has."""
    bins = noise.values.shape[1]
    offsets = np.array([lobe + 1, lobe + 1 + bins // 32])
    if not offsets[1] <= centre < bins - offsets[1]:
        return False
    beside = np.abs(noise.values[:, [centre - offsets, centre + offsets]]).max(axis=1).min(axis=1)
    return noise.values[:, centre] > 1.3 * beside + 5 * noise.stderr[:, centre]


def _scatter(values: np.ndarray) -> float:
    """A standard error from differences between bins, of which signals may swell a tenth."""
    return float(np.quantile(np.abs(values[3:] - values[:-3]), 0.9)) / (1.645 * 2**0.5)


def _widened(noise: NoiseModel) -> NoiseModel:
    """No density is negative, so bins far below zero show that the errors are understated.

    That happens where the formula for a short record, which is for steady signals, meets a burst.
    """
    count = np.sum(noise.values < 0, axis=1, keepdims=True)
    squares = np.square(np.minimum(noise.values, 0) / (noise.stderr + TINY)).sum(1, keepdims=True)
    beyond_chance = squares > count + 6 * np.sqrt(count) + 20
    factor = np.sqrt(np.where(beyond_chance, squares / np.maximum(count, 1), 1))
    # Nor does that formula give the correlation, which is high where strong signals set the errors.
    unmeasured = np.isinf(noise.stderr_dof) & (count > noise.values.shape[1] / 8)
    return replace(
        noise,
        stderr=noise.stderr + (factor - 1) * noise.stderr_at(0 * factor),
        correlation=np.maximum(noise.correlation, USUAL_CORRELATION * unmeasured),
    )


def _tables(parts: Sequence[Part]) -> list[np.ndarray]:
    """Tunings of one length are the rows of one table of bins, and are judged together."""
    firsts = defaultdict(list)
    for part in parts:
        firsts[part.end - part.first].append(part.first)
    return [np.add.outer(each, np.arange(length)) for length, each in firsts.items()]


def _cut(noise: NoiseModel, table: np.ndarray, usable: np.ndarray) -> NoiseModel:
    """A row for each spectrum and tuning, with the bins that are not `usable` filled in."""
    spectra, known = len(noise.values), usable[table]
    laws = replace(noise, values=noise.half_skew, stderr=noise.half_skew)
    values, stderr = (
        bridged(each[:, table], known).reshape(-1, table.shape[1])
        for each in (noise.values, noise.stderr)
    )
    return replace(laws.rows(np.arange(spectra).repeat(len(table))), values=values, stderr=stderr)


def _lend(floor: Floor, noise: NoiseModel, parts: Sequence[Part]) -> None:
    """A tuning that a signal fills takes the floor of the neighbour from which the signal comes.

    Radios and their bands differ in gain, so a floor that only steps at a seam is left alone.
    """
    step = 10 ** (SEAM_DB / 10)
    pairs = [(a, b) for a, b in pairwise(parts) if a.end == b.first]
    for giver, taker in pairs + [(b, a) for a, b in reversed(pairs)]:
        upwards = giver.first < taker.first
        seam, own = max(giver.first, taker.first), slice(taker.first, taker.end)
        lent, taken = (floor.level[:, seam - side, None] for side in (upwards, not upwards))
        if not (rows := (taken > step * lent)[:, 0]).any():
            continue
        sides = np.s_[:, max(seam - SEAM_BINS, 0) : seam], np.s_[:, seam : seam + SEAM_BINS]
        before = noise.values[sides[not upwards]].mean(axis=1)
        rows &= before > np.sqrt(step * np.maximum(lent * taken, 0)[:, 0])
        for each in floor[:2]:
            usual = np.median(each[rows, giver.first : giver.end], axis=1, keepdims=True)
            each[rows, own] = np.minimum(each[rows, own], usual)
        floor.doubtful[rows, own] = True  # whatever is not occupied there
