"""Precision from the curvature of the objective at its minimum, by the delta method."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from assessments.catch_at_age.equations.population import Population
from assessments.catch_at_age.estimation.fitting import Solution
from assessments.catch_at_age.estimation.newton import hessian
from mse_base.arrays import Floats

# A direction in which the objective is flat gets a standard error of 1,000, not infinity: it then
# counts against the quantities that change along it, and not against those that do not.
_LEAST_CURVATURE = 1e-6
_SADDLE = -1e-2
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Precision:
    """`cv` is the standard error over the estimate, for each year of each series."""

    cv: dict[str, Floats]
    saddle: bool


def precision(solution: Solution, series: Callable[[Population], dict[str, Floats]]) -> Precision:
    """Parameters at their bounds are taken as known."""
    vector, objective = solution.minimum.vector, solution.objective
    among = solution.bounds.free & ~solution.bounds.reached(vector)
    curvatures, directions = np.linalg.eigh(hessian(objective, vector, among)[among][:, among])
    spread = directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))

    centre = series(objective.predict(vector).population)
    nudges = _NUDGE * np.eye(len(vector))[among]
    nudged = [series(objective.predict(vector + nudge).population) for nudge in nudges]
    cv = {}
    for name, values in centre.items():
        slopes = (np.array([each[name] for each in nudged]) - values) / _NUDGE
        errors = np.linalg.norm(slopes.T @ spread, axis=1)
        cv[name] = errors / np.where(values > 0, values, np.nan)
    return Precision(cv, bool(curvatures[0] < _SADDLE))
