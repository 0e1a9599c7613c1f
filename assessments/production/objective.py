"""The weighted sum of squared, or absolute, log residuals, with catchability profiled out.

    objective = sum_iy w_iy loss(ln I_iy - ln q_i - ln B_y) + penalty max(0, ln(B1 / K))^2

B is the biomass at the start or the end of the year, or its mean, as the index's timing says.
"""

import math
from typing import NamedTuple

import numpy as np

from assessments.production.path import B1_OVER_K, MEAN, MSY, SHAPE, SIZE, START, K, plus, trace
from mse_base.arrays import Floats, Ints
from mse_base.kernels.compiled import inline, subroutine

TIMINGS = ("start", "mean", "end")
_MEAN, _END = TIMINGS.index("mean"), TIMINGS.index("end")


class Problem(NamedTuple):
    """One data set. `log_index` and `weight` are `(index, year)`; `log_q` is NaN unless fixed.

    `log_index` is 0 where it has no weight. Any parameter after the first `moving` is fixed.
    """

    catch: Floats
    log_index: Floats
    weight: Floats
    timing: Ints
    log_q: Floats
    max_f: float
    penalty: float
    absolute: bool
    moving: int


class Point(NamedTuple):
    """What `evaluate` leaves behind. `curvature` is Gauss and Newton's part of the Hessian."""

    biomass: Floats
    log_biomass: Floats
    slopes: Floats
    ratio: Floats
    log_q: Floats
    gradient: Floats
    curvature: Floats


@subroutine
def empty_point(indices: int, years: int) -> Point:
    return Point(
        np.zeros((2, years + 1)),
        np.zeros((2, years + 1)),
        np.zeros((2, years + 1, SIZE)),
        np.zeros(years),
        np.zeros(indices),
        np.zeros(SIZE),
        np.zeros((SIZE, SIZE)),
    )


@inline
def _loss(residual: float, rounding: float) -> tuple[float, float, float]:
    """A square, or an absolute value with its corner rounded; and the first two derivatives."""
    if rounding == 0.0:
        return residual * residual, 2.0 * residual, 2.0
    size = math.sqrt(residual * residual + rounding * rounding)
    return size, residual / size, rounding * rounding / (size * size * size)


@subroutine
def _best_log_q(ratio: Floats, weight: Floats, rounding: float) -> float:
    """The weighted mean of the log ratios for squares; their rounded median for absolute values."""
    total = weights = 0.0
    for year in range(len(ratio)):
        total += weight[year] * ratio[year]
        weights += weight[year]
    log_q = total / weights
    if rounding == 0.0 or weights == 0.0:
        return log_q
    low = high = log_q
    for each in ratio:
        low, high = min(low, each), max(high, each)
    for _ in range(100):
        pull, stiffness = 0.0, 0.0
        for year in range(len(ratio)):
            if weight[year] > 0.0:
                _, first, second = _loss(ratio[year] - log_q, rounding)
                pull += weight[year] * first
                stiffness += weight[year] * second
        if abs(pull) < 1e-9 * weights:
            break
        low, high = (log_q, high) if pull > 0.0 else (low, log_q)
        log_q += pull / stiffness
        if not low < log_q < high:
            log_q = (low + high) / 2
    return log_q


@subroutine
def _add_index(problem: Problem, i: int, rounding: float, point: Point) -> float:
    row, later = MEAN if problem.timing[i] == _MEAN else START, int(problem.timing[i] == _END)
    weight, log_index, ratio = problem.weight[i], problem.log_index[i], point.ratio
    log_biomass, slopes = point.log_biomass[row, later:], point.slopes[row, later:]
    for year in range(len(ratio)):
        ratio[year] = log_index[year] - log_biomass[year]
    free_q = math.isnan(problem.log_q[i])
    log_q = point.log_q[i] = _best_log_q(ratio, weight, rounding) if free_q else problem.log_q[i]
    # The sums are held in tuples, which stay in the processor's registers.
    total = stiffness = 0.0
    pull = centre = by_msy = by_k = by_b1 = by_shape = (0.0, 0.0, 0.0, 0.0)
    for year in range(len(ratio)):
        if weight[year] > 0.0:
            value, first, second = _loss(ratio[year] - log_q, rounding)
            slope = (slopes[year, 0], slopes[year, 1], slopes[year, 2], slopes[year, 3])
            second *= weight[year]
            total, stiffness = total + weight[year] * value, stiffness + second
            pull, centre = plus(pull, weight[year] * first, slope), plus(centre, second, slope)
            by_msy = plus(by_msy, second * slope[MSY], slope)
            by_k = plus(by_k, second * slope[K], slope)
            by_b1 = plus(by_b1, second * slope[B1_OVER_K], slope)
            by_shape = plus(by_shape, second * slope[SHAPE], slope)
    # Catchability takes up whatever moves all years alike.
    shared = 1.0 / stiffness if free_q and stiffness > 0.0 else 0.0
    for p, products in enumerate((by_msy, by_k, by_b1, by_shape)):
        point.gradient[p] -= pull[p]
        for other in range(SIZE):
            point.curvature[p, other] += products[other] - shared * centre[p] * centre[other]
    return total


@subroutine
def evaluate(problem: Problem, vector: Floats, rounding: float, point: Point) -> float:
    """The objective; infinite if the catches cannot be taken. `rounding` is 0 for squares."""
    catch, max_f = problem.catch, problem.max_f
    if not trace(vector, catch, max_f, problem.moving, point.biomass, point.slopes):
        return math.inf
    only_means = True
    for timing in problem.timing:
        only_means &= timing == _MEAN
    for row in range(MEAN if only_means else START, MEAN + 1):
        for year in range(len(catch) + (row == START)):
            point.log_biomass[row, year] = math.log(point.biomass[row, year])
    point.gradient[:] = 0.0
    point.curvature[:] = 0.0
    total = 0.0
    for i in range(len(problem.timing)):
        total += _add_index(problem, i, rounding, point)
    if vector[B1_OVER_K] > 0.0:
        total += problem.penalty * vector[B1_OVER_K] ** 2
        point.gradient[B1_OVER_K] += 2.0 * problem.penalty * vector[B1_OVER_K]
        point.curvature[B1_OVER_K, B1_OVER_K] += 2.0 * problem.penalty
    return total if total < math.inf else math.inf
