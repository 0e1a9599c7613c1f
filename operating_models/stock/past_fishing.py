"""Between a stock's past F and its past landings."""

from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.stock.age_stock import AgeStock

_LARGEST_F = 50.0


def split_f(f_at_age: Floats) -> tuple[Floats, Floats]:
    """Apical F and selectivity. A year without fishing has the selectivity of the last with."""
    f = f_at_age.max(axis=1)
    fished = np.flatnonzero(f > 0)
    if not len(fished):
        return f, np.ones_like(f_at_age)
    rows = fished[np.maximum(np.searchsorted(fished, np.arange(len(f)), side="right") - 1, 0)]
    return f, f_at_age[rows] / f[rows, None]


def implied_landings(stock: AgeStock) -> Floats:
    """What numbers, F and weights give, `(fleet, year)`."""
    f = np.array([fleet.f for fleet in stock.fleets])
    return f * _landings_per_f(stock, f)


def with_implied_landings(stock: AgeStock) -> AgeStock:
    pairs = zip(stock.fleets, implied_landings(stock), strict=True)
    return replace(stock, fleets=tuple(replace(fleet, landings=each) for fleet, each in pairs))


def with_implied_f(stock: AgeStock) -> AgeStock:
    """The stock with the Fs that jointly take its landings from its numbers."""
    landings = np.array([fleet.landings for fleet in stock.fleets])
    f = np.zeros_like(landings)
    # Each step raises F towards the root from below, so it cannot overshoot.
    for _ in range(5000):
        wanted = landings / np.maximum(_landings_per_f(stock, f), 1e-200)
        last, f = f, np.minimum(wanted, _LARGEST_F)
        if np.allclose(f, last, rtol=1e-13, atol=0):
            break
    unmet = ~np.isclose(f * _landings_per_f(stock, f), landings, rtol=1e-6, atol=0).all(axis=0)
    require(
        not unmet.any(),
        f"Stock {stock.name}: the landings of {stock.years[unmet.argmax()]} are more than its fish "
        "could give. Numbers times weight must be in the unit of the landings.",
    )
    pairs = zip(stock.fleets, f, strict=True)
    return replace(stock, fleets=tuple(replace(fleet, f=each) for fleet, each in pairs))


def _landings_per_f(stock: AgeStock, f: Floats) -> Floats:
    selectivity = np.array([fleet.selectivity for fleet in stock.fleets])
    if stock.pope:
        exposed = np.exp(-stock.natural_mortality / 2)
    else:
        total = stock.natural_mortality + (f[:, :, None] * selectivity).sum(axis=0)
        exposed = -np.expm1(-total) / total
    landed = np.array([fleet.retention * fleet.weight for fleet in stock.fleets])
    return (selectivity * landed * stock.numbers * exposed).sum(axis=2)
