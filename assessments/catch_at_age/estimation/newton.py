"""Minimising within bounds, by damped Newton steps (Levenberg and Marquardt's method).

As in ADMB, the Hessian is the finite difference of exact gradients. Between Hessians it is kept
up by BFGS updates, so a refit that is given an earlier fit's Hessian seldom needs its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import lapack

from mse_base.arrays import Bools, Floats

Function = Callable[[Floats], tuple[float, Floats]]

TOLERANCE = 1e-4
_STEPS_PER_HESSIAN = 60
_LONGEST_STEP = 2.0
_LEAST_DAMPING, _MOST_DAMPING = 1e-8, 1e12
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Bounds:
    """A parameter whose bounds are equal is fixed."""

    lower: Floats
    upper: Floats

    @property
    def free(self) -> Bools:
        return self.lower < self.upper

    def holding(self, held: Bools, vector: Floats) -> Self:
        """The same bounds, with the `held` parameters fixed at their values in `vector`."""
        return type(self)(np.where(held, vector, self.lower), np.where(held, vector, self.upper))

    def reached(self, vector: Floats) -> Bools:
        return self.free & ((vector <= self.lower) | (vector >= self.upper))

    def movable(self, vector: Floats, gradient: Floats) -> Bools:
        """The free parameters, but for those that press against a bound."""
        pressing = np.where(gradient > 0, vector <= self.lower, vector >= self.upper)
        return self.free & ~pressing


@dataclass(frozen=True, eq=False)
class Minimum:
    """`gradient` is the largest absolute derivative over the parameters that could still move.

    `curvature` is the search's last approximation to the Hessian, to start a refit with.
    """

    vector: Floats
    value: float
    gradient: float
    converged: bool
    curvature: Floats


def minimise(
    function: Function,
    start: Floats,
    bounds: Bounds,
    curvature: Floats | None = None,
    *,
    most_steps: int = 3000,
) -> Minimum:
    vector = np.clip(start, bounds.lower, bounds.upper)
    value, gradient = function(vector)
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        return Minimum(vector, np.inf, np.inf, False, np.eye(len(vector)))
    damping = 1e-2
    for count in range(most_steps):
        if _steepest(bounds, vector, gradient) <= TOLERANCE or damping > _MOST_DAMPING:
            break
        if curvature is None or (count + 1) % _STEPS_PER_HESSIAN == 0:
            curvature = _positive(hessian(function, vector, bounds.free, gradient))
        step, damping = _step(curvature, gradient, bounds.movable(vector, gradient), damping)
        trial = np.clip(vector + step, bounds.lower, bounds.upper)
        trial_value, trial_gradient = function(trial)
        if trial_value <= value + _ROUNDING * abs(value) and np.isfinite(trial_gradient).all():
            curvature = _updated(
                curvature, trial - vector, (trial_gradient - gradient) * bounds.free
            )
            vector, value, gradient = trial, trial_value, trial_gradient
            damping = max(damping / 3, _LEAST_DAMPING)
        else:
            damping = max(damping * 8, 1e-3)
    steepest = _steepest(bounds, vector, gradient)
    curvature = np.eye(len(vector)) if curvature is None else curvature
    return Minimum(vector, value, steepest, steepest <= TOLERANCE, curvature)


def hessian(function: Function, at: Floats, among: Bools, gradient: Floats | None = None) -> Floats:
    """Second derivatives `among` some parameters, and 0 for the others.

    Given the `gradient`, differences are one-sided: half the work, and good enough to search by.
    """
    rows = np.zeros((len(at), len(at)))
    for k in np.flatnonzero(among):
        nudge = np.zeros(len(at))
        nudge[k] = 1e-5 if gradient is None else 1e-7
        ahead = function(at + nudge)[1]
        change = (ahead - function(at - nudge)[1]) / 2 if gradient is None else ahead - gradient
        rows[k] = np.nan_to_num(change * among / nudge[k])
    return (rows + rows.T) / 2


def _steepest(bounds: Bounds, vector: Floats, gradient: Floats) -> float:
    return float(np.abs(gradient[bounds.movable(vector, gradient)]).max(initial=0.0))


def _positive(matrix: Floats) -> Floats:
    """Turn downward curvature upward, so that steps lead away from a saddle."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.abs(values)) @ vectors.T


def _step(
    curvature: Floats, gradient: Floats, movable: Bools, damping: float
) -> tuple[Floats, float]:
    """Solve (H + damping I) step = -gradient, with more damping until the step is modest."""
    step, block = np.zeros(len(gradient)), curvature[movable][:, movable]
    while damping <= _MOST_DAMPING:
        _, solved, failed = lapack.dposv(block + damping * np.eye(len(block)), -gradient[movable])
        if not failed and np.abs(solved).max() <= _LONGEST_STEP:
            step[movable] = solved
            break
        damping *= 4
    return step, damping


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, skipped where the slope did not rise along the step."""
    expected = curvature @ step
    rise, expected_rise = step @ change, step @ expected
    if expected_rise <= 0 or rise <= 1e-6 * expected_rise:
        return curvature
    return curvature + np.array([change / rise, -expected / expected_rise]).T @ [change, expected]
