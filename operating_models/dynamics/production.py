"""Continuous-time Pella-Tomlinson dynamics, for operating models and for assessments.

    dB/dt = r B (1 - (B/K)^(n-1)) / (n - 1) - F B,    with r = n Fmsy and Fmsy = MSY / Bmsy.

The shape n is 2 for the logistic model. Its limit at 1 is Fox's, dB/dt = r B ln(K/B) - F B.
"""

import math

import numpy as np

from mse_base.arrays import Bools, Floats, Floats1, Floats2
from mse_base.kernels.compiled import kernel, subroutine

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
TIMES, SHARES = (_POINTS + 1) / 2, _WEIGHTS / 2
_MAX_STEPS = 100
_TOLERANCE = 1e-13


def bmsy_over_k(shape: Floats | float) -> Floats:
    """n^(1/(1-n)), which is 1/e at n = 1."""
    bend = np.asarray(shape, dtype=float) - 1.0
    safe = np.where(bend == 0.0, 1.0, bend)
    return np.exp(np.where(bend == 0.0, -1.0, -np.log1p(safe) / safe))


def shape_for(ratio: float) -> float:
    """The shape at which Bmsy / K is `ratio`."""
    from scipy.optimize import brentq

    return float(brentq(lambda shape: bmsy_over_k(shape) - ratio, 1e-6, 1e6, xtol=1e-14))


def growth_rate(msy: Floats | float, k: Floats | float, shape: Floats | float) -> Floats:
    return shape * msy / (k * bmsy_over_k(shape))


def surplus_production(biomass: Floats, r: Floats, k: Floats, shape: Floats) -> Floats:
    """The yield that would hold `biomass` where it is."""
    bend, depth = shape - 1.0, np.log(biomass / k)
    safe = np.where(bend == 0.0, 1.0, bend)
    return -r * biomass * np.where(bend == 0.0, depth, np.expm1(safe * depth) / safe)


@subroutine
def integral_of_exp(rate: float, time: float) -> float:
    return time if rate == 0.0 else math.expm1(rate * time) / rate


@subroutine
def _biomass_at(time: float, start: float, f: float, r: float, k: float, shape: float) -> float:
    # x = ((K/B)^(n-1) - 1) / (n - 1), which is ln(K/B) for Fox, obeys dx/dt = F - decay * x.
    bend = shape - 1.0
    decay = r - bend * f
    x = integral_of_exp(bend, math.log(k / start))
    x += (f - decay * x) * integral_of_exp(-decay, time)
    return k * math.exp(-x if bend == 0.0 else -math.log1p(bend * x) / bend)


@subroutine
def one_year(start: float, f: float, r: float, k: float, shape: float) -> tuple[float, float]:
    """Biomass at the end of a year of constant F, and its mean over the year."""
    if start <= 0.0:
        return 0.0, 0.0
    if shape == 2.0:
        net = r - f
        grown = integral_of_exp(net, 1.0)
        crowding = r / k * start * grown
        return start * math.exp(net) / (1.0 + crowding), k / r * math.log1p(crowding)
    mean = 0.0
    for point in range(len(TIMES)):
        mean += SHARES[point] * _biomass_at(TIMES[point], start, f, r, k, shape)
    return _biomass_at(1.0, start, f, r, k, shape), mean


@subroutine
def take_catch(
    start: float, catch: float, r: float, k: float, shape: float, max_f: float, other_f: float
) -> tuple[float, float, float, bool]:
    """The F that takes `catch` beside `other_f`, or `max_f`: with end and mean biomass, and
    whether it converged."""
    # F - catch / mean biomass is nearly linear in F, so the secant method needs few steps.
    f, last_f, last_gap = min(catch / start, max_f), 0.0, 0.0
    end = mean = start
    for step in range(_MAX_STEPS):
        end, mean = one_year(start, f + other_f, r, k, shape)
        gap = catch / mean - f
        if abs(gap) <= _TOLERANCE * f or (f == max_f and gap > 0.0):
            return f, end, mean, True
        slope = (last_gap - gap) / (f - last_f) if step > 0 else 1.0
        last_f, last_gap = f, gap
        f = min(max(f + gap / max(slope, 1e-3), f / 4), max_f)
    return last_f, end, mean, False


@subroutine
def take_catches(
    start: float, catches: Floats, limits: Floats, r: float, k: float, shape: float
) -> tuple[float, float, float, bool]:
    """The same for several fleets, each with its own limit of F.

    They reach their limits in the order of catch / limit, the greatest first.
    """
    fixed, ceiling = 0.0, np.inf
    while start > 0.0:
        rest = largest = 0.0
        for fleet in range(len(catches)):
            if limits[fleet] > 0.0 and catches[fleet] / limits[fleet] < ceiling:
                rest, largest = rest + catches[fleet], max(largest, catches[fleet] / limits[fleet])
        bound = rest / largest if rest else 0.0
        f, end, mean, converged = take_catch(start, rest, r, k, shape, bound, fixed)
        if f < bound or not rest:
            return f + fixed, end, mean, converged
        for fleet in range(len(catches)):
            fixed += limits[fleet] * (catches[fleet] / limits[fleet] == largest)
        ceiling = largest
    return 0.0, 0.0, 0.0, True


@kernel
def fish_at(start: Floats1, f: Floats1, r: Floats1, k: Floats1, shape: Floats1) -> Floats:
    """`one_year` for a block: rows are end biomass and mean biomass."""
    result = np.empty((2, len(start)))
    for i in range(len(start)):
        result[0, i], result[1, i] = one_year(start[i], f[i], r[i], k[i], shape[i])
    return result


@kernel
def fish_for(
    start: Floats1, catches: Floats2, r: Floats1, k: Floats1, shape: Floats1, limits: Floats2
) -> tuple[Floats, Bools]:
    """For a block, whose `catches` and `limits` are `(fleet, replicate)`.

    The rows are F, end biomass and mean biomass.
    """
    result, converged = np.empty((3, len(start))), np.empty(len(start), np.bool_)
    for i in range(len(start)):
        result[0, i], result[1, i], result[2, i], converged[i] = take_catches(
            start[i], catches[:, i], limits[:, i], r[i], k[i], shape[i]
        )
    return result, converged
