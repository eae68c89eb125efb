# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains and skews by Gaussian maximum likelihood, fitted together with the spectrum.

In each row of the cross-spectra, a sensor's matrix C has the mean R = A diag(p) A^H, where
A[a, n] = gain_a exp(2j pi f_n (coset_a + skew_a)) / sqrt(N). Its cost is

    snapshots x (log det R + trace(R^-1 C)).

That alone cannot find skews. A plan that wastes no lags has as many densities as cross-products,
so any skew could be passed off as another spectrum: one with an image of each loud user at every
alias, some positive and some negative. A real spectrum is level but for a few edges. So each step
in log p from one alias to the next has a heavy-tailed (Cauchy) prior, which holds level stretches
together and leaves edges free. Weak priors on the gains and skews pin their common values.

Fisher scoring solves for all the lanes at once, with each row's densities eliminated.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.report import BATCHES
from ..estimation.coset_model import adjoint
from .lane_spectra import ROWS, LaneSpectra

RIPPLE = 0.12  # the scale of the prior on a step in log p: 0.5 dB
GAIN_PRIOR = 0.3  # standard deviations, far wider than any usable hardware's errors
SKEW_PRIOR = 0.1

# The model gives a whole row one frequency, and is wrong by up to this share of the power.
# Adding it to both C and R keeps a noiseless signal from demanding more.
_MODEL_ERROR = 1e-4
_MOST_STEPS = 60  # in each stage
_MOST_HALVINGS = 12
_LARGEST_STEP = 2.0  # in log p
_TOLERANCE = 0.3  # on the fall in cost. One parameter that moves by a standard error gives 0.5


class _Stage(NamedTuple):
    ripple: float
    lanes_held: bool = False


# The spectrum settles first, or the skews can carry a user to the wrong alias. The prior on its
# steps starts wide, so that images are not taken for users before the skews are near.
_STAGES = (_Stage(3.0, lanes_held=True), _Stage(3.0), _Stage(0.6), _Stage(RIPPLE))


class LaneFit(NamedTuple):
    """One sensor's result. Its skews, and the log gains of all the sensors, average zero."""

    gains: np.ndarray
    gain_stderr: np.ndarray
    skews: np.ndarray
    skew_stderr: np.ndarray
    misfit: float  # the mean square of the whitened residual, less what chance explains


class _Point(NamedTuple):
    lanes: np.ndarray  # each sensor's log gains, then its skews
    log_densities: np.ndarray  # [row, alias]


class _Scoring(NamedTuple):
    step: _Point
    information: np.ndarray  # on the lanes, with the densities eliminated
    follows: np.ndarray  # [row, alias, lane]: how far a log density falls as a lane's value rises
    pull: np.ndarray  # [row, alias, lane]: on the lanes' slope, of a true step in the spectrum


def fit_lanes(
    block_length: int, sensors: Sequence[LaneSpectra], progress: Callable[[float], None]
) -> list[LaneFit]:
    """Fit sensors that see one spectrum."""
    problem = _Problem(block_length, sensors)
    point = problem.start
    for done, stage in enumerate(_STAGES, 1):
        point = _descend(problem, point, stage)
        progress(done / len(_STAGES))
    return problem.results(point)


def _descend(problem: "_Problem", point: _Point, stage: _Stage) -> _Point:
    cost = problem.cost(point, stage)
    for _ in range(_MOST_STEPS):
        step = problem.scoring(point, stage).step
        for share in 0.5 ** np.arange(_MOST_HALVINGS):
            change = np.clip(share * step.log_densities, -_LARGEST_STEP, _LARGEST_STEP)
            trial = _Point(point.lanes + share * step.lanes, point.log_densities + change)
            if (trial_cost := problem.cost(trial, stage)) < cost:
                break
        else:
            break
        point, cost, fall = trial, trial_cost, cost - trial_cost
        if fall < _TOLERANCE:
            break
    return point


class _Problem:
    def __init__(self, block_length: int, sensors: Sequence[LaneSpectra]) -> None:
        self._sensors = sensors
        cells = np.arange(block_length) + np.arange(ROWS)[:, None] / ROWS
        self._frequencies = (cells / block_length + 0.5) % 1 - 0.5
        # Each lane is scaled to unit power, so the gains that remain to be fitted are near 1.
        self._scales = [np.sqrt(sensor.powers) for sensor in sensors]
        self._matrices = [
            sensor.matrices() / np.outer(scales, scales) + _MODEL_ERROR * np.eye(len(scales))
            for sensor, scales in zip(sensors, self._scales, strict=True)
        ]
        widths = [len(sensor.cosets) for sensor in sensors]
        self._places = np.split(np.arange(2 * sum(widths)), 2 * np.cumsum(widths)[:-1])
        self._precision = np.concatenate(
            [np.repeat([GAIN_PRIOR**-2, SKEW_PRIOR**-2], width) for width in widths]
        )
        # Matched lanes and white noise.
        self.start = _Point(np.zeros(len(self._precision)), np.zeros(cells.shape))

    def cost(self, point: _Point, stage: _Stage) -> float:
        total = self._precision @ point.lanes**2 / 2
        total += np.log1p((_steps(point.log_densities) / stage.ripple) ** 2).sum()
        for number, sensor in enumerate(self._sensors):
            try:
                _, whitener, residual = self._whitened(point, number)
            except np.linalg.LinAlgError:  # a step so long that R is singular to rounding
                return np.inf
            log_det = -2 * np.log(np.einsum("qaa->qa", whitener).real).sum()
            total += sensor.snapshots * (log_det - np.einsum("qaa->", residual).real)
        return float(total)

    def scoring(self, point: _Point, stage: _Stage) -> _Scoring:
        size, length = len(self._precision), self._frequencies.shape[1]
        slope, information = self._precision * point.lanes, np.diag(self._precision)
        coupling = np.zeros((ROWS, length, size))
        # The Cauchy prior, as a Gaussian one whose weights follow the steps.
        steps = _steps(point.log_densities)
        weights = 2 / (stage.ripple**2 + steps**2)
        differences = _steps(np.eye(length)[None])[0]
        cell_slope = (weights * steps) @ differences
        cell_information = differences.T @ (weights[:, :, None] * differences)
        cell_information += 1e-9 * np.eye(length)  # a silent row has no level
        for number, own in enumerate(self._places):
            terms = self._derivatives(point, number)
            slope[own] += terms[0]
            information[np.ix_(own, own)] += terms[1]
            coupling[:, :, own] = terms[2]
            cell_slope += terms[3]
            cell_information += terms[4]

        solved = np.linalg.solve(cell_information, np.dstack([coupling, cell_slope]))
        follows, cell_step = solved[..., :-1], solved[..., -1]
        information -= coupling.reshape(-1, size).T @ follows.reshape(-1, size)
        slope -= np.einsum("qni,qn->i", coupling, cell_step)
        step = np.zeros(size) if stage.lanes_held else -np.linalg.solve(information, slope)
        pull = weights[:, :, None] * _steps(follows)
        return _Scoring(_Point(step, -cell_step - follows @ step), information, follows, pull)

    def results(self, point: _Point) -> list[LaneFit]:
        _, information, follows, pull = self.scoring(point, _STAGES[-1])
        covariance = np.linalg.inv(information)
        # The prior treats the rows as independent, but a real spectrum's ripple is smooth and
        # does not average out. So allow too for steps that all the rows share.
        shifts = RIPPLE * pull.sum(axis=0) @ covariance
        # The likelihood is that of a steady signal. Bursts scatter more, which the batches show.
        moves = self._batch_slopes(point, follows) @ covariance

        values, centring = point.lanes.copy(), np.eye(len(point.lanes))
        places = [own.reshape(2, -1) for own in self._places]
        all_gains = np.concatenate([gains for gains, _ in places])
        for (gains, _), scales in zip(places, self._scales, strict=True):
            # Sensors are left with equal power, which `ls` needs more exactly than the fit gives.
            values[gains] += np.log(scales) - values[gains].mean()
        for common in [all_gains, *(skews for _, skews in places)]:
            centring[np.ix_(common, common)] -= 1 / len(common)
        values = centring @ values
        expected = (centring @ covariance * centring).sum(axis=1)
        measured, rippled = (np.square(each @ centring).sum(axis=0) for each in (moves, shifts))
        errors = np.sqrt(np.maximum(expected, measured) + rippled)
        fits = []
        for number, (sensor, own) in enumerate(zip(self._sensors, places, strict=True)):
            (log_gains, skews), (gain_stderr, skew_stderr) = values[own], errors[own]
            residual = self._whitened(point, number)[2]
            misfit = float(np.mean(np.abs(residual) ** 2)) - 1 / sensor.snapshots
            gains = np.exp(log_gains)
            fits.append(LaneFit(gains, gains * gain_stderr, skews, skew_stderr, misfit))
        return fits

    def _batch_slopes(self, point: _Point, follows: np.ndarray) -> np.ndarray:
        """[batch, lane]: what each batch's deviation adds to the slope, as the densities follow."""
        slopes = np.zeros((BATCHES, len(point.lanes)))
        for number, (own, scales) in enumerate(zip(self._places, self._scales, strict=True)):
            sensor = self._sensors[number]
            steering, whitener, _ = self._whitened(point, number)
            vectors = self._vectors(steering, whitener)
            for slope, deviation in zip(slopes, sensor.deviations(), strict=True):
                residual = whitener @ (deviation / np.outer(scales, scales)) @ adjoint(whitener)
                of_lanes, of_cells = _slopes(sensor.snapshots * residual, *vectors)
                slope[own] += of_lanes
                slope -= np.einsum("qni,qn->i", follows, of_cells)
        return slopes

    def _whitened(self, point: _Point, number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A sqrt(p); the triangular W for which W R W^H = I; and the residual I - W C W^H."""
        log_gains, skews = point.lanes[self._places[number]].reshape(2, -1, 1)
        times = np.array(self._sensors[number].cosets)[:, None] + skews
        log_amplitudes = (point.log_densities - np.log(self._frequencies.shape[1])) / 2
        phases = 2 * np.pi * self._frequencies[:, None] * times
        steering = np.exp(log_gains + log_amplitudes[:, None] + 1j * phases)
        identity = np.eye(len(times))
        model = steering @ adjoint(steering) + _MODEL_ERROR * identity
        whitener = np.linalg.inv(np.linalg.cholesky(model))
        return steering, whitener, identity - whitener @ self._matrices[number] @ adjoint(whitener)

    def _vectors(self, steering: np.ndarray, whitener: np.ndarray) -> tuple[np.ndarray, ...]:
        """Columns e, x and v, whitened.

        A lane's gain or skew changes R by e x^H + x e^H, where e picks out that lane. A log
        density changes it by v v^H.
        """
        v = whitener @ steering
        turned = 2j * np.pi * self._frequencies[:, None] * steering
        x = v @ adjoint(np.concatenate([steering, turned], axis=1))
        return np.dstack([whitener, whitener]), x, v

    def _derivatives(self, point: _Point, number: int) -> tuple[np.ndarray, ...]:
        """One sensor's slope and information for its lanes, the cross term, and those for log p.

        The information is trace(dR dR'), after whitening.
        """
        steering, whitener, residual = self._whitened(point, number)
        e, x, v = self._vectors(steering, whitener)
        of_lanes, of_cells = _slopes(residual, e, x, v)
        crossed, overlaps = adjoint(x) @ e, adjoint(v) @ v
        both = crossed * crossed.swapaxes(1, 2) + (adjoint(x) @ x) * (adjoint(e) @ e).conj()
        terms = (
            of_lanes,
            2 * both.real.sum(axis=0),
            2 * ((adjoint(v) @ e) * (adjoint(v) @ x).conj()).real,
            of_cells,
            overlaps.real**2 + overlaps.imag**2,
        )
        return tuple(self._sensors[number].snapshots * term for term in terms)


def _slopes(
    residual: np.ndarray, e: np.ndarray, x: np.ndarray, v: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """trace(residual dR), for the lanes and for the log densities."""
    of_lanes = 2 * (x.conj() * (residual @ e)).real.sum(axis=(0, 1))
    return of_lanes, (v.conj() * (residual @ v)).real.sum(axis=1)


def _steps(values: np.ndarray) -> np.ndarray:
    """From each alias to the next, round the circle. Aliases are the second axis."""
    return np.roll(values, -1, axis=1) - values
