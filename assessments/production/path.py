"""The biomass that a series of catches leaves, with its derivatives.

The dynamics are those of the operating model, with biomass and catch as shares of K:

    dB/dt = r B (1 - B^(n-1)) / (n - 1) - F B          catch = F * the year's mean B
"""

import math
from typing import NamedTuple

from mse_base.arrays import Floats
from mse_base.kernels.compiled import inline, subroutine
from operating_models.dynamics.production import SHARES, TIMES, integral_of_exp, one_year

# A parameter vector holds the logarithms of these.
PARAMETERS = ("msy", "k", "b1_over_k", "shape")
MSY, K, B1_OVER_K, SHAPE = range(4)
SIZE = len(PARAMETERS)
# The rows of a path.
START, MEAN = range(2)

_MAX_STEPS = 40
# Newton's last step is applied without another evaluation, which leaves an error of its square.
_LAST_STEP = 3e-6
_NUDGE = 1e-5

Four = tuple[float, float, float, float]


class Sloped(NamedTuple):
    """A biomass, and its derivatives by starting biomass, F and r."""

    biomass: float
    by_start: float
    by_f: float
    by_r: float


@inline
def plus(total: Four, times: float, term: Four) -> Four:
    return (
        total[0] + times * term[0],
        total[1] + times * term[1],
        total[2] + times * term[2],
        total[3] + times * term[3],
    )


@inline
def _growth_slope(rate: float, time: float, integral: float) -> float:
    """The derivative of `integral_of_exp` by its rate."""
    if abs(rate) < 1e-5:
        return time * time * (0.5 + rate * time / 3)
    return (time * (1.0 + rate * integral) - integral) / rate


@inline
def _logistic_year(start: float, f: float, r: float) -> tuple[Sloped, Sloped]:
    """End = B e^(r-F) / (1 + r B g) and mean = ln(1 + r B g) / r; g = (e^(r-F) - 1) / (r-F)."""
    # A fit spends its time here, and exp and log are twice as fast as expm1 and log1p.
    net, per_r = r - f, 1.0 / r
    if abs(net) < 1e-3:
        grown = 1.0 + net * (1 / 2 + net * (1 / 6 + net * (1 / 24)))
    else:
        grown = (math.exp(net) - 1.0) * (1.0 / net)
    slope = _growth_slope(net, 1.0, grown)
    crowding = r * start * grown
    room = 1.0 / (1.0 + crowding)
    multiple = (1.0 + net * grown) * room
    rounded_off = crowding - ((1.0 + crowding) - 1.0)
    end, mean = start * multiple, (math.log(1.0 + crowding) + rounded_off * room) * per_r
    by_f, by_r = -start * slope * room, start * (grown + r * slope) * room
    return (
        Sloped(end, multiple * room, -end * (1.0 + r * by_f), end * (1.0 - by_r)),
        Sloped(mean, grown * room, by_f, (by_r - mean) * per_r),
    )


@subroutine
def _general_year(start: float, f: float, r: float, shape: float) -> tuple[Sloped, Sloped]:
    """End and mean, through x = (B^(1-n) - 1) / (n - 1), for which dx/dt = F - (r - (n-1) F) x."""
    bend = shape - 1.0
    decay = r - bend * f
    first = integral_of_exp(bend, -math.log(start))
    end = mean = Sloped(0.0, 0.0, 0.0, 0.0)
    for point in range(len(TIMES) + 1):
        time, share = (TIMES[point], SHARES[point]) if point < len(TIMES) else (1.0, 0.0)
        spent = integral_of_exp(-decay, time)
        left = 1.0 - decay * spent
        x = first * left + f * spent
        x_by_decay = -time * first * left - f * _growth_slope(-decay, time, spent)
        biomass = math.exp(-x if bend == 0.0 else -math.log1p(bend * x) / bend)
        by_x = -biomass / (1.0 + bend * x)
        by_start = -by_x * left * (1.0 + bend * first) / start
        end = Sloped(biomass, by_start, by_x * (spent - bend * x_by_decay), by_x * x_by_decay)
        mean = Sloped(*plus(mean, share, end))
    return end, mean


@inline
def _guess(start: float, catch: float, r: float, shape: float) -> float:
    """F, from the Taylor series of mean biomass in the logistic model: often all that is needed."""
    crowding, share = r * start, catch / start
    rate = r - crowding - share
    if not (shape == 2.0 and abs(rate) < 0.5 and share < 0.5 and crowding < 1.0):
        return share
    f = share * (1.0 - rate / 2)
    rate = r - crowding - f
    third = rate * (rate - 4 * crowding) + crowding * crowding
    mean = 1.0 + rate * (0.5 + (rate - crowding) * (1 / 6) + third * (1 / 24))
    return f + (share - f * mean) / (mean - f * (0.5 + (2 * rate - crowding) * (1 / 6)))


@inline
def _take(
    start: float, catch: float, r: float, shape: float, max_f: float
) -> tuple[float, float, Sloped, Sloped]:
    """Newton's method for F. Gives F (NaN if none takes `catch`), its last step, end and mean."""
    f = min(_guess(start, catch, r, shape), 1.0, max_f)
    end = mean = Sloped(0.0, 0.0, 0.0, 0.0)
    for _ in range(_MAX_STEPS):
        if shape == 2.0:
            end, mean = _logistic_year(start, f, r)
        else:
            end, mean = _general_year(start, f, r, shape)
        slope = mean.biomass + f * mean.by_f
        step = (catch - f * mean.biomass) / slope
        # Catch is concave in F, so a step from below never passes the root.
        if not (slope > 0.0 and f + step <= max_f):
            break
        if abs(step) < _LAST_STEP:
            return f + step, step, end, mean
        f = max(f + step, f / 4)
    return math.nan, 0.0, end, mean


@subroutine
def _r_over_yield(shape: float) -> float:
    """r K / MSY, which is n^(n/(n-1))."""
    bend = shape - 1.0
    return math.e if bend == 0.0 else shape * math.exp(math.log1p(bend) / bend)


@subroutine
def _by_shape(start: float, f: float, r: float, shape: float) -> tuple[float, float]:
    """Derivatives of end and mean biomass by the log of shape, at the same MSY and K."""
    up, down = shape * math.exp(_NUDGE), shape * math.exp(-_NUDGE)
    scale = r / _r_over_yield(shape)
    above = one_year(start, f, scale * _r_over_yield(up), 1.0, up)
    below = one_year(start, f, scale * _r_over_yield(down), 1.0, down)
    return (above[0] - below[0]) / (2 * _NUDGE), (above[1] - below[1]) / (2 * _NUDGE)


@subroutine
def trace(
    vector: Floats, catch: Floats, max_f: float, moving: int, biomass: Floats, slopes: Floats
) -> bool:
    """Fill `biomass` `(row, year)` and the `slopes` of its logarithm `(row, year, parameter)`.

    Both have a year more than `catch`. Slopes are for the first `moving` parameters. False if
    some catch cannot be taken.
    """
    k, start, shape = math.exp(vector[K]), math.exp(vector[B1_OVER_K]), math.exp(vector[SHAPE])
    r = math.exp(vector[MSY] - vector[K]) * _r_over_yield(shape)
    biomass[START, 0] = start * k
    for p in range(SIZE):
        slopes[START, 0, p] = 1.0 * (p in (K, B1_OVER_K))
    for year in range(len(catch)):
        taken = catch[year] / k
        f, step, end, mean = _take(start, taken, r, shape, max_f)
        after, average = end.biomass + step * end.by_f, mean.biomass + step * mean.by_f
        if not (f >= 0.0 and after > 0.0):
            return False
        biomass[START, year + 1], biomass[MEAN, year] = after * k, average * k
        end_by_shape, mean_by_shape = (
            _by_shape(start, f, r, shape) if moving > SHAPE else (0.0, 0.0)
        )
        per_f = 1.0 / (average + f * mean.by_f)
        per_mean, per_end = 1.0 / average, 1.0 / after
        for p in range(moving):
            # Derivatives by parameter p, at first with F held.
            d_k, d_shape = 1.0 * (p == K), 1.0 * (p == SHAPE)
            d_start, d_r = start * (slopes[START, year, p] - d_k), r * (1.0 * (p == MSY) - d_k)
            d_mean = mean.by_start * d_start + mean.by_r * d_r + mean_by_shape * d_shape
            d_end = end.by_start * d_start + end.by_r * d_r + end_by_shape * d_shape
            # F moves so that F times mean biomass is still the catch.
            d_f = -(taken * d_k + f * d_mean) * per_f
            slopes[MEAN, year, p] = d_k + (d_mean + mean.by_f * d_f) * per_mean
            slopes[START, year + 1, p] = d_k + (d_end + end.by_f * d_f) * per_end
        start = after
    return True
