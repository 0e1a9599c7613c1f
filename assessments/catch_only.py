"""What catches alone say of a stock, given beliefs about its productivity and depletion.

Catches are `(year, history)`, inputs `(draw, 1)`, and results `(draw, history)`.
"""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require, unknown

# The spreads in the example of the R package fishmethods, in the order of `Inputs`.
_USUAL_SD = (0.4, 0.2, 0.05, 0.1)
_HALVINGS = 44


class Inputs(NamedTuple):
    """`status` is the fall in B / K for DCAC, and the final B / K for DB-SRA."""

    natural_mortality: Any
    fmsy_over_m: Any
    bmsy_over_k: Any
    status: Any

    def drawn(self, draws: int | None, sd: Mapping[str, float] | None, status: str) -> "Inputs":
        """The rates are lognormal about these medians, and the shares beta about these means.

        The draws are the same at every call, so that they add no noise to the advice.
        """
        require(draws or not sd, "procedure.sd is for random draws. Give procedure.draws too.")
        names = [*self._fields[:-1], status]
        for name in sd or ():
            if name not in names:
                raise unknown("input in procedure.sd:", name, names)
        columns = []
        for place, (name, value) in enumerate(zip(names, self, strict=True)):
            spread, random = (sd or {}).get(name, _USUAL_SD[place]), np.random.default_rng(place)
            if not (draws and spread):
                columns.append(np.full(draws or 1, float(value)))
            elif place < 2:
                columns.append(value * np.exp(spread * random.standard_normal(draws)))
            else:
                size = value * (1 - value) / spread**2 - 1
                require(
                    size > 0,
                    f"A {name} of {value:g} cannot have an sd of {spread:g} and stay within 0 and "
                    f"1. Give a smaller procedure.sd.{name}.",
                )
                columns.append(random.beta(value * size, (1 - value) * size, draws))
        return Inputs(*(column[:, None] for column in columns))


def depletion_corrected_catch(catches: Floats, inputs: Inputs) -> dict[str, Floats]:
    """MacCall (2009). The windfall of running the stock down counts as further years of catch."""
    m, fmsy_over_m, peak, decline = inputs
    summed = np.cumsum(catches, axis=0)[-1]
    windfall = decline / (peak * fmsy_over_m * m)
    ones = np.ones((len(m), len(summed)))
    return {
        "total_catch": summed * ones,
        "years": len(catches) * ones,
        "windfall_years": windfall * ones,
        "sustainable_catch": summed / (len(catches) + windfall),
    }


def stock_reduction(catches: Floats, inputs: Inputs, delay: int) -> dict[str, Floats]:
    """Dick and MacCall (2011). All is NaN where no K gives the depletion with B always above 0."""
    m, fmsy_over_m, peak, depletion = inputs
    fmsy = fmsy_over_m * m
    rate = fmsy / (fmsy + m) * -np.expm1(-fmsy - m)
    # n^(1 / (1 - n)) = Bmsy / K.
    n = np.exp(_root(lambda x: -x / np.expm1(x) - np.log(peak), -9 + 0 * peak, 10 + 0 * peak))
    production = _production(n, peak, rate * peak)

    def excess(log_k: Floats) -> Floats:
        """Of the final B / K over the depletion."""
        k, b = np.exp(log_k), np.ones_like(log_k)
        earlier, lowest = deque([b] * (delay + 1), maxlen=delay + 1), b
        for catch in catches:
            b = b + production(earlier[0]) - catch / k
            lowest = np.minimum(lowest, b)
            b = np.clip(b, 1e-100, 10.0)
            earlier.append(b)
        return np.where(lowest > 0, b, 0.0) - depletion

    with np.errstate(all="ignore"):  # A history without catch has no root.
        most = np.log(10 * np.cumsum(catches, axis=0)[-1] / (1 - depletion))
        log_k = _root(excess, np.log(0.1 * catches.max(axis=0)) + 0 * most, most)
        kept = np.where(np.abs(excess(log_k)) < 1e-4 * depletion, 1.0, np.nan)
    k = np.exp(log_k) * kept
    return {
        "shape": n * kept,
        "k": k,
        "msy": rate * peak * k,
        "biomass": depletion * k,
        "harvest_rate": rate * kept,
        "ofl": rate * depletion * k,
    }


def _production(n: Floats, peak: Floats, msy: Floats) -> Callable[[Floats], Floats]:
    """P = g MSY (b - b^n), in units of K. Below a join, P / b is that curve's tangent there."""
    scale = n ** (n / (n - 1)) / (n - 1) * msy
    join = np.where(peak <= 0.3, 0.5 * peak, 0.75 * peak - 0.075)
    at_join, slope = scale * (1 - join ** (n - 1)), (1 - n) * scale * join ** (n - 2)
    below = np.where(peak < 0.5, join, 0.0)
    return lambda b: np.where(b < below, b * (at_join + slope * (b - join)), scale * (b - b**n))


def _root(rising: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """By a fixed number of halvings, so that no result depends on its neighbours."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        above = rising(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (low + high) / 2
