"""Levenberg and Marquardt's method within bounds, for each data set of a block on its own."""

import math
from typing import NamedTuple

import numpy as np

from assessments.production.objective import Point, Problem, empty_point, evaluate
from assessments.production.path import MSY, SIZE, K
from mse_base.arrays import Bools, Bools1, Floats, Floats1, Floats2, Floats3, Ints1
from mse_base.kernels.compiled import kernel, subroutine

_MAX_STEPS = 120
# A descent that is not done by then is taken to be in a narrow valley.
_PLAIN_STEPS = 15
# Between walls this steep, a change in the gradient says nothing of the valley's floor.
_STEEP = 1e4
# Converged: a full Newton step would lower the objective by less than this share of it.
CONVERGED = 1e-9
# Absolute values are reached through ever sharper corners.
_ROUNDINGS = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6)


class DataSets(NamedTuple):
    catch: Floats2  # (data set, year)
    indices: Floats3  # (data set, index, year)


class Criterion(NamedTuple):
    """How every data set is judged. The fields are those of `Model`."""

    weight: Floats2
    timing: Ints1
    log_q: Floats1
    max_f: float
    penalty: float
    absolute: bool


class Plan(NamedTuple):
    """Each data set descends from the `tries` most promising of its starts."""

    starts: Floats3  # (data set, start, parameter)
    lower: Floats2  # (data set, parameter)
    upper: Floats2
    tries: int
    tolerance: float


class Found(NamedTuple):
    """What `search` fills, with data sets on the first axis. The fields are as in `Solutions`."""

    vector: Floats2
    gradient: Floats2
    variance: Floats2
    log_q: Floats2
    biomass: Floats3
    converged: Bools1


class Descent(NamedTuple):
    """What stays the same on the way down from one start."""

    problem: Problem
    lower: Floats
    upper: Floats
    rounding: float
    tolerance: float


@subroutine
def _solve(matrix: Floats, free: Bools, right: Floats, answer: Floats) -> bool:
    """Cholesky's method over the free rows, in place. False unless positive definite."""
    for i in range(SIZE):
        for j in range(i + 1):
            rest = matrix[i, j] if free[i] and free[j] else 1.0 * (i == j)
            for m in range(j):
                rest -= matrix[i, m] * matrix[j, m]
            if i == j and not rest > 0.0:
                return False
            matrix[i, j] = math.sqrt(rest) if i == j else rest / matrix[j, j]
        answer[i] = right[i] if free[i] else 0.0
        for m in range(i):
            answer[i] -= matrix[i, m] * answer[m]
        answer[i] /= matrix[i, i]
    for i in range(SIZE - 1, -1, -1):
        for m in range(i + 1, SIZE):
            answer[i] -= matrix[m, i] * answer[m]
        answer[i] /= matrix[i, i]
    return True


@subroutine
def _newton(point: Point, extra: Floats, ridge: float, free: Bools, step: Floats) -> float:
    """Solve (curvature + extra + ridge I) step = gradient, for a step that is to be subtracted.

    Gives the fall that it promises, gradient . step / 2; NaN if there is none.
    """
    matrix = np.empty((SIZE, SIZE))
    for i in range(SIZE):
        for j in range(i + 1):
            matrix[i, j] = point.curvature[i, j] + extra[i, j] + ridge * (i == j)
    if not _solve(matrix, free, point.gradient, step):
        return math.nan
    fall = 0.0
    for p in range(SIZE):
        fall += point.gradient[p] * step[p] / 2
    return fall


@subroutine
def _learn(extra: Floats, moved: Floats, before: Point, after: Point, free: Bools) -> None:
    """A rank-one update of the Hessian's other part, which matters when residuals are large.

    extra += gap gap' / (gap . moved), with gap the change in gradient that was not foreseen.
    """
    gap, along, size, length = np.zeros(SIZE), 0.0, 0.0, 0.0
    for i in range(SIZE):
        if free[i]:
            gap[i] = after.gradient[i] - before.gradient[i]
            for j in range(SIZE):
                known = (before.curvature[i, j] + after.curvature[i, j]) / 2
                gap[i] -= (known + extra[i, j]) * moved[j]
            along += gap[i] * moved[i]
            size += gap[i] * gap[i]
            length += moved[i] * moved[i]
    if along * along > 1e-6 * size * length:
        for i in range(SIZE):
            for j in range(SIZE):
                extra[i, j] += gap[i] * gap[j] / along


@subroutine
def _settle(descent: Descent, vector: Floats, length: float, enough: float, point: Point) -> float:
    """Move MSY alone (or K) to its best value, by Newton's method within a bracket.

    Where a stock only just survives its catches, the objective is a narrow, curved valley beside a
    cliff. Any step along it leaves its floor, and this comes back. It goes no further than
    the `length` of that step, and ends when less than `enough` is left to gain.
    """
    problem, lower, upper, rounding, _ = descent
    p = MSY if lower[MSY] < upper[MSY] else K
    low, high, reach, origin = -math.inf, math.inf, length**2 / 30, vector[p]
    value = evaluate(problem, vector, rounding, point)
    for _ in range(_MAX_STEPS // 2):
        # A stock that cannot give its catches needs more production.
        move = -point.gradient[p] / point.curvature[p, p] if value < math.inf else reach
        if value < math.inf and not abs(move * point.gradient[p]) > enough:
            break
        low, high = (vector[p], high) if move > 0.0 else (low, vector[p])
        target = min(max(vector[p] + min(max(move, -reach), reach), lower[p]), upper[p])
        if target == vector[p] or abs(target - origin) > length:
            break
        vector[p], reach = target if low < target < high else (low + high) / 2, 3 * reach
        value = evaluate(problem, vector, rounding, point)
    return value


@subroutine
def _stride(descent: Descent, vector: Floats, step: Floats, trial: Floats) -> float:
    """Fill `trial`, within the bounds and no more than a factor of e away. Gives how far it is."""
    longest = 0.0
    for p in range(SIZE):
        longest = max(longest, abs(step[p]))
    for p in range(SIZE):
        target = vector[p] - step[p] / max(longest, 1.0)
        trial[p] = min(max(target, descent.lower[p]), descent.upper[p])
    return min(longest, 1.0)


@subroutine
def _descend(
    descent: Descent, vector: Floats, here: Point, there: Point
) -> tuple[float, bool, Point]:
    """Move `vector` to a minimum. Gives the objective, whether it converged, and the point."""
    problem, lower, upper, rounding, tolerance = descent
    value = evaluate(problem, vector, rounding, here)
    if value == math.inf:
        return value, False, here
    extra, free = np.zeros((SIZE, SIZE)), np.empty(SIZE, np.bool_)
    step, trial = np.zeros(SIZE), np.empty(SIZE)
    # Data without error fit exactly, so the objective alone cannot set the scale.
    floor, damping, fall = 1e-7 * problem.weight.sum(), 0.0, math.inf
    # Along a crease of absolute values, Gauss and Newton see no curvature at all.
    least = 1e-9 if rounding == 0.0 else 1e-3
    for taken in range(_MAX_STEPS):
        for p in range(SIZE):
            stopped = lower[p] if here.gradient[p] > 0.0 else upper[p]
            free[p] = vector[p] != stopped
        scale = value + floor
        fall = _newton(here, extra, least * scale, free, step)
        if math.isnan(fall):
            extra[:] = 0.0
            fall = _newton(here, extra, least * scale, free, step)
        if fall <= tolerance * scale or damping > 1e12:
            break
        if damping > 0.0:
            _newton(here, extra, (least + damping) * scale, free, step)
        length = _stride(descent, vector, step, trial)
        if taken < _PLAIN_STEPS:
            tried = evaluate(problem, trial, rounding, there)
        else:
            tried = _settle(descent, trial, length, fall / 100, there)
        # So near the minimum a fall is lost in rounding error, but the gradient still guides.
        near = fall <= CONVERGED * scale
        if near:
            level = tried < value + CONVERGED * scale
            if not (level and _newton(there, extra, least * scale, free, step) < fall):
                break
        if near or tried < value:
            for p in range(SIZE):
                step[p], vector[p] = trial[p] - vector[p], trial[p]
            # The first step is long, and would teach the Hessian of somewhere else.
            if taken and rounding == 0.0 and there.curvature[MSY, MSY] < _STEEP * scale:
                _learn(extra, step, here, there, free)
            else:
                extra[:] = 0.0
            value, here, there = tried, there, here
            damping = damping / 5 if damping > 1e-5 else 0.0
        else:
            extra[:] = 0.0
            damping = max(4 * damping, 1e-3)
    return value, fall <= CONVERGED * (value + floor), here


@subroutine
def _variances(point: Point, lower: Floats, upper: Floats, variances: Floats) -> None:
    """The diagonal of the inverse of half the curvature, over the estimated parameters."""
    free, unit, column = np.empty(SIZE, np.bool_), np.zeros(SIZE), np.empty(SIZE)
    for p in range(SIZE):
        free[p] = lower[p] < upper[p]
    for p in range(SIZE):
        unit[:] = 0.0
        unit[p] = 2.0
        variances[p] = column[p] if _solve(point.curvature.copy(), free, unit, column) else math.inf


@subroutine
def _copy(source: Floats, target: Floats) -> None:
    # A loop compiles in a fraction of the time that assigning to a slice takes.
    for i in range(len(source)):
        target[i] = source[i]


@subroutine
def _best_of(
    problem: Problem, plan: Plan, n: int, points: tuple[Point, Point], best: Floats
) -> tuple[float, bool, Point]:
    """Descend from data set `n`'s most promising starts, and leave the lowest minimum in `best`."""
    starts, tries, absolute = plan.starts[n], plan.tries, problem.absolute
    here, there = points
    promise, vector = np.zeros(len(starts)), np.empty(SIZE)
    if tries < len(starts):
        for s in range(len(starts)):
            promise[s] = evaluate(problem, starts[s], _ROUNDINGS[0] * absolute, here)
    lowest, converged, point, last_is_best = math.inf, False, here, True
    for _ in range(min(tries, len(starts))):
        chosen = promise.argmin()
        promise[chosen] = math.inf
        _copy(starts[chosen], vector)
        value, done = math.inf, False
        for stage in range(len(_ROUNDINGS) if absolute else 1):
            rounding = _ROUNDINGS[stage] * absolute
            descent = Descent(problem, plan.lower[n], plan.upper[n], rounding, plan.tolerance)
            value, done, point = _descend(descent, vector, here, there)
        # Between two ends that are as low, prefer one that converged.
        last_is_best = value < lowest * (1.0 + 10 * CONVERGED * (int(done) - int(converged)))
        if last_is_best:
            lowest, converged = value, done
            _copy(vector, best)
    if lowest < math.inf and not last_is_best:
        evaluate(problem, best, _ROUNDINGS[-1] * absolute, point)
    return lowest, converged, point


@subroutine
def _pose(data: DataSets, criterion: Criterion, plan: Plan, n: int) -> tuple[Problem, int]:
    """Data set `n` as a problem, and its degrees of freedom: observations less parameters."""
    weight, timing, log_q, max_f, penalty, absolute = criterion
    index, log_index, counted = data.indices[n], np.zeros(weight.shape), np.zeros(weight.shape)
    spare = moving = 0
    for i in range(len(index)):
        seen = 0
        for year in range(index.shape[1]):
            if weight[i, year] > 0.0 and 0.0 < index[i, year] < math.inf:
                log_index[i, year], counted[i, year] = math.log(index[i, year]), weight[i, year]
                seen += 1
        spare += seen - (seen > 0 and math.isnan(log_q[i]))
    for p in range(SIZE):
        if plan.lower[n, p] < plan.upper[n, p]:
            spare, moving = spare - 1, p + 1
    catch = data.catch[n]
    return Problem(
        catch, log_index, counted, timing, log_q, max_f, penalty, absolute, moving
    ), spare


@kernel
def search(data: DataSets, criterion: Criterion, plan: Plan, found: Found) -> None:
    """Fit each data set. The covariance is 2 curvature^-1 * objective / degrees of freedom."""
    indices, years = criterion.weight.shape
    points = empty_point(indices, years), empty_point(indices, years)
    for n in range(len(data.catch)):
        problem, spare = _pose(data, criterion, plan, n)
        value, found.converged[n], point = _best_of(problem, plan, n, points, found.vector[n])
        if value == math.inf:
            continue
        _copy(point.gradient, found.gradient[n])
        _copy(point.log_q, found.log_q[n])
        for row in range(2):
            _copy(point.biomass[row], found.biomass[n, row])
        if criterion.absolute:
            value = evaluate(problem, found.vector[n], 0.0, point)
        _variances(point, plan.lower[n], plan.upper[n], found.variance[n])
        for p in range(SIZE):
            found.variance[n, p] *= value / spare if spare > 0 else math.inf
