# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that the data is what every method assumes, with the likely cause if it is not.

Every coset of every group measures the same folded spectrum, pairs of cosets that lie equally far
apart measure the same lag, and no density is negative. A beat can pass all three, so on a plan that
allows one, any sign of modulation is a warning too.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..core.distributions import f_deviate, normal_quantile, t_quantile
from ..core.limits import MAX_BATCHED_SUMS
from ..core.plan import Plan
from ..core.report import BATCHES, Report
from .coset_model import used_cosets
from .fit import Fit
from .measurements import Measurements
from .transform import density_from_zero

# The chance that honest data fails any one of the checks.
FALSE_WARNING = 1e-3
# Sums in single precision differ by this share of the power, however long the average.
LEAST_SCATTER = 1e-5

UNMEASURED = (
    "the errors could not be measured, so the error bars assume a steady Gaussian signal, "
    "and bursts may show as false signals. "
)
_BEATS = "A modulated signal is probably beating with the blocks: use a plan with dither"
_OR_BEATS = "Dither cures a modulated signal that beats with the blocks"
_LANES = "If the samples come from several converters, calibrate them"
_SENSORS = (
    "The sensors probably differ in gain, in tuning or in what they hear: "
    "use a hopping plan, or equalize if only the gains differ"
)
_IN_STEP = "A periodic signal may have kept step with the dwells by chance: average for longer"
_MAY_BEAT = (
    "the signal is steadier than noise, so it may be modulated. It could then beat with blocks of "
    "{} samples, which makes false spectrum that no check can see. Use dither, or a prime N"
)


def misfit_warnings(
    plan: Plan, total: Report, data: Measurements, taper: np.ndarray, signed: Sequence[Fit]
) -> tuple[str, ...]:
    """`signed` are linear fits, whose expected values are never negative."""
    if not data.means.any():
        return ()
    if data.weights is None:
        return (unmeasured_warning(total),)
    folded, blocks = _folded_spectra(plan, total, data, taper)
    if (power := np.average(folded[0, ..., -1], weights=blocks)) <= 0:
        return ()
    folded /= power
    of_groups = np.einsum("bgaq,ga->bgq", folded, blocks / np.maximum(blocks.sum(1), 1)[:, None])
    of_all = np.einsum("bgq,g->bq", of_groups, blocks.sum(axis=1) / blocks.sum())
    periodic = _IN_STEP if plan.dither else _BEATS
    in_one_sensor, between_groups = f"{periodic}. {_LANES}", periodic if plan.hop else _SENSORS
    if not (plan.hop or plan.dither):
        between_groups += f". {_OR_BEATS}"
    if _beyond_chance(folded - of_groups[:, :, None], blocks, data):
        return (f"the cosets disagree, which makes false spectrum. {in_one_sensor}",)
    if len(blocks) > 1 and _beyond_chance(of_groups - of_all[:, None], blocks.sum(axis=1), data):
        how = _difference(of_groups[0, :, -1], blocks.any(axis=1))
        return (f"the groups disagree {how}, which makes false spectrum. {between_groups}",)
    cause = in_one_sensor if plan.one_sensor_suffices else between_groups
    if _pairs_disagree(data, power):
        return (f"pairs of cosets disagree about a lag, which makes false spectrum. {cause}",)
    if any(map(_far_below_zero, signed)):
        return (f"some bins lie far below zero, so others hold false spectrum. {cause}",)
    if plan.cautions and _steadier_than_noise(total, data, power):
        return (_MAY_BEAT.format(plan.block_length),)
    return ()


def unmeasured_warning(total: Report) -> str:
    too_large = total.sums.size > MAX_BATCHED_SUMS
    return UNMEASURED + ("Use fewer bins or cosets" if too_large else "Average for longer")


def _folded_spectra(
    plan: Plan, total: Report, data: Measurements, taper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[1 + batch, group, coset, frequency], and the blocks behind each [group, coset].

    The estimate comes first, then its deviations. The last frequency stands for the whole power.
    """
    system, taper = data.system, taper[:: plan.block_length]
    own = np.flatnonzero(system.late == system.early)
    lags = np.zeros((1 + BATCHES, *total.sums.shape[::2], len(taper)), dtype=complex)
    lags[:, system.group[own], system.late[own], system.block_lag[own]] = np.vstack(
        [data.means[own], data.deviations_of(own)]
    )
    folded = density_from_zero(lags * taper, len(taper))
    complete = total.counts[:, : len(taper)].all(axis=1)
    blocks = used_cosets(plan) * (total.counts[:, 0] * (complete | ~complete.any()))[:, None]
    return np.concatenate([folded, lags[..., :1].real], axis=-1), blocks


def _beyond_chance(differences: np.ndarray, blocks: np.ndarray, data: Measurements) -> bool:
    """Whether, at some frequency, the differences exceed their own scatter by an F test."""
    assert data.dof is not None
    weighted = differences * np.sqrt(blocks / blocks.sum())[..., None]
    weighted = weighted.reshape(len(weighted), -1, weighted.shape[-1]).transpose(2, 0, 1)
    products = weighted[:, 1:] @ weighted[:, 1:].swapaxes(1, 2)
    scatter = np.einsum("qbb->q", products) + LEAST_SCATTER**2
    # The differences are correlated, and Satterthwaite's formula says how many they are worth.
    dof = np.maximum(scatter**2 / (np.square(products).sum(axis=(1, 2)) + LEAST_SCATTER**4), 1)
    dof = np.minimum(dof, data.dof)
    # Consecutive batches may share an error: see `jackknife`.
    shared = np.einsum("qbb->q", np.roll(products, 1, axis=1)) + scatter / data.dof
    scatter += 2 * np.maximum(shared, 0)
    ratio = np.square(weighted[:, 0]).sum(axis=1) / scatter
    limit = normal_quantile(FALSE_WARNING / len(ratio))
    return bool(f_deviate(ratio, dof, dof * data.dof).max() > limit)


def _pairs_disagree(data: Measurements, power: float) -> bool:
    """Whether the equations of some lag differ by more than their scatter, by a t test."""
    system, sizes = data.system, np.bincount(data.system.lag)
    some, sizes = np.flatnonzero(sizes[system.lag] > 1), sizes[sizes > 1]  # one cannot differ
    if not some.size:
        return False
    per_lag = partial(np.add.reduceat, indices=sizes.cumsum() - sizes, axis=-1)
    values = np.vstack([data.means[some], data.deviations_of(some)]) / power
    shares = data.counts[some] / per_lag(data.counts[some]).repeat(sizes)
    values -= per_lag(shares * values).repeat(sizes, axis=1)
    squares = per_lag(shares * (values.real**2 + values.imag**2))
    limit = t_quantile(FALSE_WARNING / (2 * system.lags), data.dof)
    return bool((squares[0] > limit**2 * (squares[1:].sum(axis=0) + LEAST_SCATTER**2)).any())


def _far_below_zero(fit: Fit) -> bool:
    limit = t_quantile(FALSE_WARNING / len(fit.psd), fit.stderr_dof)
    return bool((fit.psd < -limit * np.sqrt(fit.variance)).any())


def _steadier_than_noise(total: Report, data: Measurements, power: float) -> bool:
    """Whether the groups' powers scatter less than those of Gaussian noise of the same spectrum.

    Carriers and PSK, QAM and FSK signals do. For noise, the covariance of two samples' powers is
    their squared correlation (Isserlis' theorem). Lags beyond the report's would only add to that.
    """
    assert data.deviations is not None and data.dof is not None
    system, deviations = data.system, data.deviations / power
    own, groups = system.lag == 0, len(total.groups)
    scatter = np.array([np.bincount(system.group[own], d.real, groups) for d in deviations[:, own]])
    squares = np.abs(data.means / power) ** 2 - np.sum(np.abs(deviations) ** 2, axis=0)
    expected = np.bincount(system.group, (2 - own) * data.counts * squares, groups)
    expected = expected / np.maximum(total.counts[:, 0], 1) ** 2
    if expected.sum() <= 0:
        return False
    # Sensors that hear one signal at once, in different groups, repeat each other's scatter.
    independent = max(expected.sum() ** 2 / (expected @ expected) / len(total.sensors), 1)
    ratio = np.square(scatter).sum() / expected.sum()
    return bool(f_deviate(ratio, independent * data.dof, np.inf) < -normal_quantile(FALSE_WARNING))


def _difference(powers: np.ndarray, heard: np.ndarray) -> str:
    groups = np.flatnonzero(heard)
    weakest, strongest = groups[powers[heard].argmin()], groups[powers[heard].argmax()]
    if powers[weakest] <= 0:
        return f"in power (group {weakest} has none)"
    decibels = 10 * np.log10(powers[strongest] / powers[weakest])
    if decibels < 0.1:
        return "in spectrum"
    return f"in power (group {strongest} is {decibels:.2g} dB above group {weakest})"
