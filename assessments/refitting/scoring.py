"""Fisher scoring from a start near the minimum, with quasi-Newton steps between its matrices."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from assessments.catch_at_age.estimation.newton import TOLERANCE, Bounds
from assessments.refitting.problem import Problem
from mse_base.arrays import Bools, Floats

# The most steps taken with each matrix in turn.
_STEPS = (22, 16, 16, 16, 16, 16, 16, 16)
_LONGEST_STEP = 1.5
_HALVINGS = 12
_DAMPING = 1e-4
# Large samples make the objective a small difference of large terms.
_ROUNDING = 1e-9


class Point(NamedTuple):
    """`movable` are the free parameters that do not press against a bound."""

    vector: Floats
    value: float
    gradient: Floats
    movable: Bools


class Found(NamedTuple):
    """`ssb_sigma` is the standard error of the last year's log SSB."""

    vector: Floats
    value: float
    converged: bool
    ssb_sigma: float


class _Inverse:
    """The inverse of the information over the `movable` parameters, with BFGS updates."""

    def __init__(self, problem: Problem, vector: Floats, movable: Bools) -> None:
        matrix, ssb = problem.information(vector)
        matrix[~movable] = matrix[:, ~movable] = 0.0
        matrix[np.diag_indices(len(matrix))] += _DAMPING
        self._movable = movable
        self._factor, failed = lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)
        self._updates: list[tuple[Floats, Floats, float]] = []
        self.ssb_sigma = np.inf if failed else float(np.sqrt(ssb @ self.times(ssb)))

    def times(self, gradient: Floats) -> Floats:
        """Nocedal's two loops."""
        rest, shares = gradient * self._movable, []
        for step, change, rise in reversed(self._updates):
            shares.append(blas.ddot(step, rest) / rise)
            rest = blas.daxpy(change, rest, a=-shares[-1])
        rest = lapack.dpotrs(self._factor, rest)[0]
        for (step, change, rise), share in zip(self._updates, reversed(shares), strict=True):
            rest = blas.daxpy(step, rest, a=share - blas.ddot(change, rest) / rise)
        return rest

    def update(self, before: Point, after: Point) -> None:
        step = after.vector - before.vector
        change = (after.gradient - before.gradient) * self._movable
        if (rise := blas.ddot(step, change)) > 0:
            self._updates.append((step, change, rise))


def search(problem: Problem, start: Floats, bounds: Bounds) -> Found:
    """It has converged, as in `mse fit`, when no movable parameter has a slope above TOLERANCE."""
    point, ssb_sigma = _at(problem, start, bounds), np.inf
    for steps in _STEPS:
        inverse = _Inverse(problem, point.vector, point.movable)
        if not np.isfinite(point.value + inverse.ssb_sigma):
            break
        ssb_sigma = inverse.ssb_sigma
        for _ in range(steps):
            if np.abs(point.gradient * point.movable).max() <= TOLERANCE:
                return Found(point.vector, point.value, True, ssb_sigma)
            lower = _downhill(problem, point, -inverse.times(point.gradient), bounds)
            if lower is None:
                break
            inverse.update(point, lower)
            before, point = point, lower
            if (point.movable != before.movable).any():
                break
    return Found(point.vector, point.value, False, ssb_sigma)


def _at(problem: Problem, vector: Floats, bounds: Bounds) -> Point:
    vector = np.minimum(np.maximum(vector, bounds.lower), bounds.upper)
    value, gradient = problem(vector)
    return Point(vector, value, gradient, bounds.movable(vector, gradient))


def _downhill(problem: Problem, point: Point, step: Floats, bounds: Bounds) -> Point | None:
    step = step * (_LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP))
    for _ in range(_HALVINGS):
        trial = _at(problem, point.vector + step, bounds)
        lower = trial.value <= point.value + _ROUNDING * abs(point.value)
        if lower and np.isfinite(trial.gradient).all():
            return trial
        step = step / 2
    return None
